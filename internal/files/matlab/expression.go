package matlab

// MATLAB's binary operators, from the loosest. Signs bind tighter, and powers tighter still.
const (
	orElseLevel = iota + 1
	andAlsoLevel
	orLevel
	andLevel
	comparisonLevel
	rangeLevel
	sumLevel
	productLevel
)

// level returns 0 for a token that does not join two operands.
func (t token) level() int {
	if t.kind != symbolToken || t.apart {
		return 0
	}
	switch t.text {
	case "||":
		return orElseLevel
	case "&&":
		return andAlsoLevel
	case "|":
		return orLevel
	case "&":
		return andLevel
	case "==", "~=", "<", "<=", ">", ">=":
		return comparisonLevel
	case ":":
		return rangeLevel
	case "+", "-":
		return sumLevel
	case "*", "/", ".*", "./":
		return productLevel
	}
	return 0
}

func (in *interpreter) expression() Value { return in.binary(orElseLevel) }

// binary evaluates operators of that level and tighter ones, from left to right.
func (in *interpreter) binary(loosest int) Value {
	left := in.signed(in.power)
	for in.token.level() >= loosest {
		operator := in.advance()
		right := in.binary(operator.level() + 1)
		switch {
		case !operator.is(":"):
			left = in.combine(operator.text, in.matrix(left), in.matrix(right))
		case in.accept(":"):
			left = in.sequence(in.number(left), in.number(right), in.number(in.binary(sumLevel)))
		default:
			left = in.sequence(in.number(left), 1, in.number(right))
		}
	}
	return left
}

// signed applies any leading signs to an operand.
func (in *interpreter) signed(operand func() Value) Value {
	in.descend()
	defer in.ascend()
	switch {
	case in.accept("-"):
		return in.apply(in.matrix(in.signed(operand)), func(x float64) float64 { return -x })
	case in.accept("+"):
		return in.apply(in.matrix(in.signed(operand)), func(x float64) float64 { return x })
	case in.accept("~"):
		m := in.matrix(in.signed(operand))
		in.refuseNaN(m)
		return in.combine("==", m, scalar(0))
	}
	return operand()
}

func (in *interpreter) power() Value {
	base := in.primary()
	for {
		switch {
		case in.token.is("^"), in.token.is(".^"):
			operator := in.advance().text
			isSigned := in.token.kind == symbolToken && !in.token.is("(") && !in.token.is("[")
			base = in.combine(operator, in.matrix(base), in.matrix(in.signed(in.primary)))
			if isSigned && (in.token.is("^") || in.token.is(".^")) {
				in.fail("a power after a signed exponent is ambiguous; add parentheses")
			}
		case in.accept("'"), in.accept(".'"):
			base = in.transpose(in.matrix(base))
		default:
			return base
		}
	}
}

func (in *interpreter) primary() Value {
	switch t := in.token; {
	case t.kind == numberToken:
		return scalar(in.advance().value)
	case t.kind == textToken:
		return Text(in.advance().text)
	case t.isWord("end") && len(in.ends) > 0:
		in.advance()
		return scalar(float64(in.ends[len(in.ends)-1]))
	case t.kind == nameToken:
		return in.reference()
	case t.is("["):
		return in.matrixLiteral()
	case t.is("{"):
		return in.cellLiteral()
	case !t.is("("):
		in.fail("expected a value, but found %s", t)
	}
	in.advance()
	value := in.expression()
	in.expect(")")
	return value
}

func (in *interpreter) opensArguments() bool { return in.token.is("(") && !in.token.apart }

// reference evaluates a variable with its fields and subscripts, or else a call.
func (in *interpreter) reference() Value {
	name := in.advance()
	value := in.variables[name.text]
	if value == nil {
		return in.call(name)
	}
	for in.accept(".") {
		fields, _ := value.(Struct)
		field := in.name()
		if value = fields[field]; value == nil {
			in.failAt(name.line, "the field %.40q of %s is used before it is set", field, name)
		}
	}
	if in.opensArguments() {
		m := in.matrix(value)
		return in.part(m, in.subscripts(m))
	}
	return value
}
