package matlab

import (
	"math"
	"slices"
)

var arithmetic = map[string]func(x, y float64) float64{
	"+":  func(x, y float64) float64 { return x + y },
	"-":  func(x, y float64) float64 { return x - y },
	".*": func(x, y float64) float64 { return x * y },
	"./": func(x, y float64) float64 { return x / y },
	".^": math.Pow,
}

var logic = map[string]func(x, y float64) bool{
	"==": func(x, y float64) bool { return x == y },
	"~=": func(x, y float64) bool { return x != y },
	"<":  func(x, y float64) bool { return x < y },
	"<=": func(x, y float64) bool { return x <= y },
	">":  func(x, y float64) bool { return x > y },
	">=": func(x, y float64) bool { return x >= y },
	"&":  func(x, y float64) bool { return x != 0 && y != 0 },
	"|":  func(x, y float64) bool { return x != 0 || y != 0 },
}

func (in *interpreter) combine(operator string, a, b *Matrix) *Matrix {
	switch operator {
	case "*", "/", "^":
		// With scalars in these places, matrix algebra is the same as working element by element.
		byScalar := b.isScalar() && (operator != "^" || a.isScalar()) || a.isScalar() && operator == "*"
		if !byScalar {
			in.fail("%q between matrices is not supported; write %q to work element by element", operator, "."+operator)
		}
		operator = "." + operator
	case "&&", "||":
		a, b, operator = scalar(in.number(a)), scalar(in.number(b)), operator[:1]
	}
	if operator == "&" || operator == "|" {
		in.refuseNaN(a)
		in.refuseNaN(b)
	}
	if holds, isLogic := logic[operator]; isLogic {
		result := in.pairwise(a, b, func(x, y float64) float64 { return truth(holds(x, y)) })
		result.logical = true
		return result
	}
	result := in.pairwise(a, b, arithmetic[operator])
	if operator == ".^" {
		in.refuseComplex(result)
	}
	return result
}

// pairwise applies f to matching elements; a single row or column is repeated to fit the other side.
func (in *interpreter) pairwise(a, b *Matrix, f func(x, y float64) float64) *Matrix {
	common := func(m, n int) int {
		if m != n && m != 1 && n != 1 {
			in.fail("a %d by %d matrix does not match a %d by %d one", a.Rows, a.Columns, b.Rows, b.Columns)
		}
		if m == 1 {
			return n
		}
		return m
	}
	result := in.newMatrix(common(a.Rows, b.Rows), common(a.Columns, b.Columns))
	for r := range result.Rows {
		left, right, row := a.Row(r%a.Rows), b.Row(r%b.Rows), result.Row(r)
		for c := range row {
			row[c] = f(left[c%a.Columns], right[c%b.Columns])
		}
	}
	return result
}

func (in *interpreter) apply(m *Matrix, f func(float64) float64) *Matrix {
	result := in.newMatrix(m.Rows, m.Columns)
	for i, x := range m.data {
		result.data[i] = f(x)
	}
	return result
}

func (in *interpreter) transpose(m *Matrix) *Matrix {
	result := in.newMatrix(m.Columns, m.Rows)
	result.logical = m.logical
	for position := range m.data {
		result.data[position] = m.data[m.offset(position)]
	}
	return result
}

// sequence evaluates first:step:last. Where a fractional step ends depends on MATLAB's own
// rounding, so only whole numbers are taken.
func (in *interpreter) sequence(first, step, last float64) *Matrix {
	if !isWhole(first) || !isWhole(step) || !isWhole(last) {
		in.fail("only ranges of whole numbers are supported; scale one, as in (0:10)/10")
	}
	count := 0.0
	if step != 0 {
		count = max(math.Floor((last-first)/step)+1, 0)
	}
	result := in.newMatrix(1, int(min(count, MaxNumbers+1)))
	for i := range result.data {
		result.data[i] = first + float64(i)*step
	}
	return result
}

func isWhole(x float64) bool { return x == math.Trunc(x) && !math.IsInf(x, 0) }

func (in *interpreter) refuseNaN(m *Matrix) {
	if in.spend(float64(len(m.data))); slices.ContainsFunc(m.data, math.IsNaN) {
		in.fail("NaN is neither true nor false")
	}
}

// refuseComplex stops where Go gave NaN and MATLAB may have gone on with a complex number.
func (in *interpreter) refuseComplex(m *Matrix) {
	if slices.ContainsFunc(m.data, math.IsNaN) {
		in.fail("the result is not a real number")
	}
}
