package milp

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
)

// entry is a column's weight in a row. Row −1 is the objective.
type entry struct {
	row    int
	weight float64
}

// WriteMPS writes the model as free MPS, in the part of the format that glpsol, cbc, lp_solve, HiGHS, Gurobi and
// CPLEX read alike: it always minimises, bounds every variable explicitly, and carries the objective's constant on a
// last variable fixed at 1, since solvers disagree on the sign of a right-hand side in the objective row.
func (m *Model) WriteMPS(to io.Writer) error {
	columns, err := m.columns()
	if err != nil {
		return err
	}
	w := bufio.NewWriter(to)
	line := func(fields ...string) { _, _ = w.WriteString(strings.Join(fields, " ") + "\n") } // Flush reports errors
	line("NAME", plainName(m.Name), "FREE")
	line("ROWS")
	line(" N", "objective")
	rowNames := make([]string, len(m.rows))
	for i, r := range m.rows {
		rowNames[i] = plainName(r.name) + "_r" + strconv.Itoa(i+1)
		kind, _ := r.sense()
		line(" "+kind, rowNames[i])
	}
	line(" E", "constant_row") // some solvers refuse a model with no rows
	line("COLUMNS")
	for j, v := range m.variables {
		name := m.columnName(j)
		if v.isInteger {
			line(" MARKER 'MARKER' 'INTORG'")
		}
		for _, e := range columns[j] {
			if e.row < 0 {
				line("", name, "objective", number(e.weight))
			} else if e.weight != 0 {
				line("", name, rowNames[e.row], number(e.weight))
			}
		}
		if v.isInteger {
			line(" MARKER 'MARKER' 'INTEND'")
		}
	}
	line(" constant objective", number(m.Objective.Constant), "constant_row 1")
	line("RHS")
	for i, r := range m.rows {
		if _, side := r.sense(); side != 0 {
			line(" RHS", rowNames[i], number(side))
		}
	}
	line(" RHS constant_row 1")
	line("RANGES")
	for i, r := range m.rows {
		if width := r.hi - r.lo; width > 0 && !math.IsInf(width, 0) {
			line(" RANGE", rowNames[i], number(width))
		}
	}
	line("BOUNDS")
	for j, v := range m.variables {
		v.writeBounds(m.columnName(j), line)
	}
	line("ENDATA")
	return w.Flush()
}

// noLimit stands for infinity where the format needs a number.
const noLimit = 1e30

func (r *row) sense() (kind string, side float64) {
	switch {
	case r.lo == r.hi:
		return "E", r.lo
	case math.IsInf(r.lo, -1):
		return "L", min(r.hi, noLimit) // a free row would be dropped, and shift the others' positions
	}
	return "G", r.lo
}

func (v *variable) writeBounds(name string, line func(...string)) {
	hasLo, hasHi := !math.IsInf(v.lo, -1), !math.IsInf(v.hi, 1)
	switch {
	case v.lo == v.hi:
		line(" FX BOUND", name, number(v.lo))
		return
	case !hasLo && !hasHi:
		line(" FR BOUND", name)
		return
	case hasLo:
		line(" LO BOUND", name, number(v.lo))
	default:
		line(" MI BOUND", name)
	}
	if hasHi {
		line(" UP BOUND", name, number(v.hi))
	} else if v.isInteger { // or cbc and glpsol would take it for a binary
		line(" PL BOUND", name)
	}
}

// columns returns each variable's weights with repeats summed, its cost first. It fails on a model that is not well
// formed.
func (m *Model) columns() ([][]entry, error) {
	columns := make([][]entry, len(m.variables))
	for j, v := range m.variables {
		if !isInterval(v.lo, v.hi) {
			return nil, fmt.Errorf("variable %q has the bounds [%g, %g]", v.name, v.lo, v.hi)
		}
		columns[j] = []entry{{row: -1}}
	}
	objective := row{name: "objective", terms: m.Objective.Terms, lo: m.Objective.Constant, hi: m.Objective.Constant}
	for i := -1; i < len(m.rows); i++ {
		r := &objective
		if i >= 0 {
			r = &m.rows[i]
		}
		if !isInterval(r.lo, r.hi) {
			return nil, fmt.Errorf("row %q has the bounds [%g, %g]", r.name, r.lo, r.hi)
		}
		for _, term := range r.terms {
			if term.Weight-term.Weight != 0 {
				return nil, fmt.Errorf("row %q has the weight %g", r.name, term.Weight)
			}
			column := columns[term.Var]
			if last := &column[len(column)-1]; last.row == i {
				last.weight += term.Weight
			} else {
				columns[term.Var] = append(column, entry{i, term.Weight})
			}
		}
	}
	return columns, nil
}

func isInterval(lo, hi float64) bool { return lo <= hi && !math.IsInf(lo, 1) && !math.IsInf(hi, -1) }

func (m *Model) columnName(j int) string {
	return plainName(m.variables[j].name) + "_c" + strconv.Itoa(j+1)
}

func number(x float64) string { return strconv.FormatFloat(x+0, 'g', -1, 64) }

// plainName keeps what every reader takes in a name: letters, digits and underscores, with a letter first.
func plainName(name string) string {
	const longest = 40
	isLetter := func(r rune) bool { return r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' }
	name = strings.Map(func(r rune) rune {
		if isLetter(r) || r >= '0' && r <= '9' {
			return r
		}
		return '_'
	}, name)
	if name == "" || !isLetter(rune(name[0])) {
		name = "x" + name
	}
	return name[:min(len(name), longest)]
}
