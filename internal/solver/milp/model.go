// Package milp builds mixed-integer linear programs, writes them as free MPS, and solves them with highs, glpsol, cbc
// or lp_solve, run as programs.
package milp

import (
	"math"
	"slices"
)

// Var is a variable's position in its model.
type Var int

// Term is a variable with a weight.
type Term struct {
	Var    Var
	Weight float64
}

// Expr is a linear expression. The zero value is 0, and a variable may appear more than once.
type Expr struct {
	Terms    []Term
	Constant float64
}

// Constant returns an expression with no variables.
func Constant(value float64) Expr { return Expr{Constant: value} }

// Times returns weight·v.
func (v Var) Times(weight float64) Expr { return Expr{Terms: []Term{{v, weight}}} }

// Add adds weight·v.
func (e *Expr) Add(weight float64, v Var) { e.Terms = append(e.Terms, Term{v, weight}) }

// AddExpr adds weight times another expression.
func (e *Expr) AddExpr(weight float64, other Expr) {
	for _, term := range other.Terms {
		e.Add(weight*term.Weight, term.Var)
	}
	e.Constant += weight * other.Constant
}

// Plus returns e + weight·other, and leaves both as they are.
func (e Expr) Plus(weight float64, other Expr) Expr {
	e.Terms = slices.Clone(e.Terms)
	e.AddExpr(weight, other)
	return e
}

// At returns the expression's value at a point.
func (e Expr) At(x []float64) float64 {
	value := e.Constant
	for _, term := range e.Terms {
		value += term.Weight * x[term.Var]
	}
	return value
}

// Model is a program that minimises Objective. Names need not be unique; they only make the MPS file readable.
type Model struct {
	Name      string
	Objective Expr

	variables []variable
	rows      []row
}

type variable struct {
	name      string
	lo, hi    float64
	isInteger bool
}

type row struct {
	name   string
	terms  []Term
	lo, hi float64
}

// Continuous adds a variable in [lo, hi]. Either bound may be infinite.
func (m *Model) Continuous(name string, lo, hi float64) Var {
	m.variables = append(m.variables, variable{name: name, lo: lo, hi: hi})
	return Var(len(m.variables) - 1)
}

// Integer adds a whole variable in [lo, hi].
func (m *Model) Integer(name string, lo, hi float64) Var {
	v := m.Continuous(name, lo, hi)
	m.variables[v].isInteger = true
	return v
}

// Binary adds a variable that is 0 or 1.
func (m *Model) Binary(name string) Var { return m.Integer(name, 0, 1) }

// Between adds the row lo ≤ e ≤ hi, and returns its position. Either bound may be infinite.
func (m *Model) Between(name string, lo float64, e Expr, hi float64) int {
	m.rows = append(m.rows, row{name, slices.Clone(e.Terms), lo - e.Constant, hi - e.Constant})
	return len(m.rows) - 1
}

// AtMost adds the row e ≤ hi.
func (m *Model) AtMost(name string, e Expr, hi float64) int {
	return m.Between(name, math.Inf(-1), e, hi)
}

// AtLeast adds the row e ≥ lo.
func (m *Model) AtLeast(name string, e Expr, lo float64) int {
	return m.Between(name, lo, e, math.Inf(1))
}

// Equal adds the row e = value.
func (m *Model) Equal(name string, e Expr, value float64) int {
	return m.Between(name, value, e, value)
}

// Size returns the number of variables, of the integers among them, and of rows.
func (m *Model) Size() (variables, integers, rows int) {
	for _, v := range m.variables {
		if v.isInteger {
			integers++
		}
	}
	return len(m.variables), integers, len(m.rows)
}

// around returns the linear program of a step from origin, in which the integers do not move.
func (m *Model) around(origin []float64) *Model {
	step := &Model{Name: m.Name, Objective: Expr{m.Objective.Terms, m.Objective.At(origin)}, rows: slices.Clone(m.rows)}
	for j, v := range m.variables {
		if v.isInteger {
			step.Continuous(v.name, 0, 0)
		} else {
			step.Continuous(v.name, v.lo-origin[j], v.hi-origin[j])
		}
	}
	for i := range step.rows {
		r := &step.rows[i]
		used := Expr{Terms: r.terms}.At(origin)
		r.lo, r.hi = r.lo-used, r.hi-used
	}
	return step
}
