package matlab

import (
	"maps"
	"math"
	"slices"

	"dartlab/internal/files/input"
)

var namedNumbers = map[string]float64{
	"pi": math.Pi, "eps": 0x1p-52, "Inf": math.Inf(1), "inf": math.Inf(1), "NaN": math.NaN(), "nan": math.NaN(),
}

var elementFunctions = map[string]func(float64) float64{
	"sqrt": math.Sqrt, "exp": math.Exp, "log": math.Log, "abs": math.Abs,
	"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "asin": math.Asin, "acos": math.Acos, "atan": math.Atan,
	"round": math.Round, "floor": math.Floor, "ceil": math.Ceil,
}

// otherFunctions gives the number of arguments in the one form of each that is supported.
var otherFunctions = map[string]int{
	"true": 0, "false": 0, "isinf": 1, "isnan": 1, "isempty": 1, "find": 1, "numel": 1, "length": 1,
	"size": 2, "zeros": 2, "ones": 2,
}

func (in *interpreter) call(name token) Value {
	if value, known := namedNumbers[name.text]; known {
		in.arguments(name, 0)
		return scalar(value)
	}
	if f, known := elementFunctions[name.text]; known {
		result := in.apply(in.arguments(name, 1)[0], f)
		in.refuseComplex(result)
		return result
	}
	count, known := otherFunctions[name.text]
	if !known {
		advice := plainDataAdvice
		if nearest, ok := input.Nearest(name.text, slices.Sorted(maps.Keys(in.variables))); ok && !in.opensArguments() {
			advice = "did you mean " + nearest + "?"
		}
		in.failAt(name.line, "%s is not a variable set above, nor a supported function; %s", name, advice)
	}
	return in.callOther(name.text, in.arguments(name, count))
}

func (in *interpreter) arguments(name token, count int) (values []*Matrix) {
	if in.opensArguments() {
		for in.advance(); !in.accept(")") && len(values) <= count; {
			if len(values) > 0 {
				in.expect(",")
			}
			values = append(values, in.matrix(in.expression()))
		}
	}
	if len(values) != count {
		in.failAt(name.line, "%s is supported only with %s", name, [...]string{"no argument", "one argument", "two arguments"}[count])
	}
	return values
}

func (in *interpreter) callOther(name string, arguments []*Matrix) *Matrix {
	if len(arguments) == 0 {
		return boolean(name == "true")
	}
	m := arguments[0]
	switch name {
	case "isinf":
		return in.combine("==", in.apply(m, math.Abs), scalar(math.Inf(1)))
	case "isnan":
		return in.combine("~=", m, m)
	case "isempty":
		return boolean(len(m.data) == 0)
	case "find":
		return in.find(m)
	case "numel":
		return scalar(float64(len(m.data)))
	case "length":
		return scalar(float64(min(max(m.Rows, m.Columns), len(m.data))))
	case "size":
		dimension := in.number(arguments[1])
		if dimension != 1 && dimension != 2 {
			in.fail("size is supported along dimensions 1 and 2")
		}
		return scalar(float64([...]int{m.Rows, m.Columns}[int(dimension)-1]))
	}
	filled := in.newMatrix(in.extent(m), in.extent(arguments[1]))
	for i := range filled.data {
		filled.data[i] = truth(name == "ones")
	}
	return filled
}

func (in *interpreter) extent(m *Matrix) int {
	n := in.number(m)
	if !isWhole(n) {
		in.fail("a size must be a whole number, not %g", n)
	}
	return int(min(max(n, 0), MaxNumbers+1))
}

// find returns the positions, from 1, of the elements that are not zero.
func (in *interpreter) find(m *Matrix) *Matrix {
	in.spend(float64(len(m.data)))
	found := &Matrix{Columns: 1}
	for position := range m.data {
		if m.data[m.offset(position)] != 0 {
			found.data = append(found.data, float64(position+1))
		}
	}
	found.Rows = len(found.data)
	switch {
	case found.Rows == 0 && m.Rows == m.Columns && m.Rows <= 1:
		found.Columns = 0
	case m.Rows == 1:
		found.Rows, found.Columns = 1, found.Rows
	}
	return found
}
