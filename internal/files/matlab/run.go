// Package matlab runs the small part of MATLAB that MATPOWER case files are written in:
// assignments, matrices, indexing, arithmetic and if blocks. Whatever else it meets on the path
// that it runs is refused at its line. There are no loops, and nothing outside the text is touched.
package matlab

import (
	"fmt"
	"slices"

	"dartlab/internal/files/input"
)

const (
	// MaxNumbers is the most numbers that a file may write and compute, all told. A 10,000-bus
	// case has about 350,000.
	MaxNumbers = 30_000_000
	// MaxNesting is how deep brackets, signs, fields and if blocks may nest.
	MaxNesting = 64
	// maxNames is the most variables and fields that a file may make.
	maxNames = 10_000
)

const plainDataAdvice = "write the values out, or load the case in MATPOWER and save it with savecase"

// Result is what a file leaves behind.
type Result struct {
	Outputs   []string // the names that its function returns; none for a script
	Variables Struct
}

// interpreter evaluates as it parses, so a large matrix is never held as a syntax tree.
type interpreter struct {
	file        string
	scanner     scanner
	token, next token
	variables   Struct
	ends        []int // what "end" stands for in each subscript now open
	depth       int
	names       int
	spent       float64
	returned    bool
}

// refusal unwinds the parser's recursion to Run.
type refusal struct{ fault *input.Error }

// Run executes a function file or a script whose lines end in "\n". The name is for messages, and
// a fault is an *input.Error.
func Run(name, text string) (result *Result, err error) {
	defer func() {
		switch stopped := recover().(type) {
		case nil:
		case refusal:
			result, err = nil, stopped.fault
		default:
			panic(stopped)
		}
	}()
	in := &interpreter{file: name, scanner: scanner{text: plainSpaces(text), line: 1}, variables: Struct{}}
	in.next = in.scanner.scan()
	in.advance()
	in.skipSeparators()
	isFunction := in.token.isWord("function")
	result = &Result{Variables: in.variables}
	if isFunction {
		result.Outputs = in.functionHeader()
	}
	in.block()
	if in.returned {
		return result, nil
	}
	if isFunction && (in.token.isWord("end") || in.token.isWord("endfunction")) {
		in.advance()
		in.skipSeparators()
	}
	if in.token.kind != endOfFile {
		in.fail("%s stands outside the case's function or any if block; delete it", in.token)
	}
	return result, nil
}

func (in *interpreter) fail(format string, args ...any) { in.failAt(in.token.line, format, args...) }

func (in *interpreter) failAt(line int, format string, args ...any) {
	panic(refusal{&input.Error{File: in.file, Line: line, Message: fmt.Sprintf(format, args...)}})
}

// advance returns the current token and moves past it.
func (in *interpreter) advance() token {
	passed := in.token
	in.token, in.next = in.next, in.scanner.scan()
	if in.token.kind == faultToken {
		in.fail("%s", in.token.text)
	}
	return passed
}

func (in *interpreter) accept(symbol string) bool {
	found := in.token.is(symbol)
	if found {
		in.advance()
	}
	return found
}

func (in *interpreter) expect(symbol string) {
	if !in.accept(symbol) {
		in.fail("expected %q, but found %s", symbol, in.token)
	}
}

func (in *interpreter) name() string {
	if in.token.kind != nameToken {
		in.fail("expected a name, but found %s", in.token)
	}
	return in.advance().text
}

func (in *interpreter) checkDepth(depth int) {
	if depth > MaxNesting {
		in.fail("this nests deeper than the limit of %d levels", MaxNesting)
	}
}

func (in *interpreter) descend() {
	in.depth++
	in.checkDepth(in.depth)
}

func (in *interpreter) ascend() { in.depth-- }

func (in *interpreter) skipSeparators() {
	for in.token.kind != endOfFile && in.token.endsStatement() {
		in.advance()
	}
}

func (in *interpreter) endStatement() {
	if !in.token.endsStatement() {
		in.fail("expected the statement to end, but found %s", in.token)
	}
}

func (in *interpreter) functionHeader() (outputs []string) {
	in.advance()
	if in.token.is("[") {
		outputs = in.nameList()
	} else {
		outputs = []string{in.name()}
	}
	in.expect("=")
	// MATLAB goes by the file's name, so the function's own may be anything, such as case-2.1.
	for !in.token.endsStatement() && !in.token.is("(") {
		in.advance()
	}
	if in.accept("(") && !in.accept(")") {
		in.fail("a case that takes arguments cannot be read; %s", plainDataAdvice)
	}
	in.endStatement()
	return outputs
}

// nameList reads [a, b, ~].
func (in *interpreter) nameList() (names []string) {
	in.expect("[")
	for !in.accept("]") {
		if len(names) == maxNames {
			in.fail("the list has more than the limit of %d names", maxNames)
		}
		if in.accept("~") {
			names = append(names, "~")
		} else {
			names = append(names, in.name())
		}
		in.accept(",")
	}
	return names
}

var (
	blockOpeners = []string{"if", "for", "parfor", "while", "switch", "try", "spmd", "function", "do", "unwind_protect"}
	blockClosers = []string{"end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction"}
	branchWords  = []string{"elseif", "else"}
)

func (t token) isOneOf(words []string) bool {
	return t.kind == nameToken && slices.Contains(words, t.text)
}

// block runs statements up to the word that ends them.
func (in *interpreter) block() {
	for !in.returned {
		in.skipSeparators()
		if in.token.kind == endOfFile || in.token.isOneOf(blockClosers) || in.token.isOneOf(branchWords) {
			return
		}
		in.statement()
	}
}

func (in *interpreter) statement() {
	switch first := in.token; {
	case first.isWord("if"):
		if in.ifBlock(); in.returned {
			return
		}
	case first.isWord("return"):
		in.advance()
		in.returned = true
	case first.isOneOf(blockOpeners):
		in.fail("a %s block is not supported; %s", first, plainDataAdvice)
	case first.is("["):
		in.assignConstants()
	case first.isWord("define_constants"):
		in.defineConstants()
	case first.kind == nameToken:
		in.assignment()
	default:
		in.fail("a statement cannot start with %s; start a comment with %%, and keep rows inside their [ ]", first)
	}
	in.endStatement()
}

func (in *interpreter) ifBlock() {
	in.descend()
	defer in.ascend()
	line := in.token.line
	for taken, sawElse := false, false; ; {
		word := in.advance()
		sawElse = sawElse || word.isWord("else")
		if !taken && (sawElse || in.condition()) {
			taken = true
			in.block()
		} else {
			in.skipBranch()
		}
		switch {
		case in.returned:
			return
		case in.token.isWord("end"), in.token.isWord("endif"):
			in.advance()
			return
		case sawElse || !in.token.isOneOf(branchWords):
			in.failAt(line, "this if block has no end")
		}
	}
}

func (in *interpreter) condition() bool {
	m := in.matrix(in.expression())
	if len(m.data) == 0 {
		in.fail("the condition is empty; test it with isempty")
	}
	in.endStatement()
	in.refuseNaN(m)
	return !slices.Contains(m.data, 0)
}

// skipBranch passes a branch that is not taken, which may hold statements that could not be run.
func (in *interpreter) skipBranch() {
	blocks, brackets := 0, 0
	for previous := (token{}); in.token.kind != endOfFile; previous = in.advance() {
		t := in.token
		opens, closes, branches := t.isOneOf(blockOpeners), t.isOneOf(blockClosers), t.isOneOf(branchWords)
		switch {
		case t.is("("), t.is("["), t.is("{"):
			brackets++
			in.checkDepth(brackets)
		case t.is(")"), t.is("]"), t.is("}"):
			brackets--
		case brackets > 0, previous.is("."), !opens && !closes && !branches:
		case !previous.endsStatement() && !previous.isWord("else"):
			in.fail("put %s on a line of its own", t)
		case opens:
			blocks++
		case blocks == 0:
			return
		case closes:
			blocks--
		}
	}
}

// assignment runs name.field(subscripts) = expression, where fields and subscripts are optional.
func (in *interpreter) assignment() {
	first := in.token
	owner, name := in.variables, in.name()
	for depth := 1; in.accept("."); depth++ {
		if owner[name] == nil {
			in.set(owner, name, Struct{})
		}
		inner, ok := owner[name].(Struct)
		if in.checkDepth(depth); !ok {
			in.fail("%.40q is %s that cannot be given a field", name, owner[name].describe())
		}
		owner, name = inner, in.name()
	}
	target, isMatrix := owner[name].(*Matrix)
	var subscripts []subscript
	if isMatrix && in.token.is("(") {
		subscripts = in.subscripts(target)
	}
	if !in.accept("=") {
		in.failAt(first.line, "the statement that starts with %s is not supported, as it does not assign to a "+
			"variable or to part of an existing matrix; delete it, or %s", first, plainDataAdvice)
	}
	switch {
	case subscripts == nil:
		in.set(owner, name, in.ownCopy(in.expression(), first.line))
	case in.token.is("[") && in.next.is("]"):
		in.advance()
		in.advance()
		in.deletePart(target, subscripts)
	default:
		in.assignPart(target, subscripts, in.matrix(in.expression()), first.line)
	}
}

func (in *interpreter) set(owner Struct, name string, value Value) {
	if owner[name] == nil {
		if in.names++; in.names > maxNames {
			in.fail("the file makes more than the limit of %d variables and fields", maxNames)
		}
	}
	owner[name] = value
}

// ownCopy returns a value that no other variable shares, since parts are assigned in place.
func (in *interpreter) ownCopy(value Value, line int) Value {
	switch value := value.(type) {
	case Struct:
		in.failAt(line, "copying a whole struct is not supported; assign its fields one by one")
	case *Matrix:
		own := *value
		if isShared := value.line > 0; isShared {
			in.spend(float64(len(own.data)))
			own.data, own.rowLines = slices.Clone(own.data), slices.Clone(own.rowLines)
		}
		own.line = line
		return &own
	}
	return value
}
