package matlab

import "slices"

// subscript is one index, as positions from 0.
type subscript struct {
	positions     []int
	rows, columns int  // the shape that it was written in
	all           bool // a bare colon
}

// reach returns the least extent that holds every position.
func (s subscript) reach() int {
	if len(s.positions) == 0 {
		return 0
	}
	return slices.Max(s.positions) + 1
}

// subscripts reads (position) or (row, column).
func (in *interpreter) subscripts(m *Matrix) []subscript {
	in.expect("(")
	extents := []int{len(m.data)}
	if in.hasSecondSubscript() {
		extents = []int{m.Rows, m.Columns}
	}
	var all []subscript
	for i, extent := range extents {
		if i > 0 {
			in.expect(",")
		}
		all = append(all, in.subscript(extent))
	}
	in.expect(")")
	return all
}

// hasSecondSubscript looks ahead for a comma, since "end" in the first subscript depends on it.
func (in *interpreter) hasSecondSubscript() bool {
	ahead := in.scanner
	ahead.brackets = slices.Clone(ahead.brackets)
	depth := 0
	for t, next := in.token, in.next; t.kind != endOfFile && depth >= 0 && depth <= MaxNesting; t, next = next, ahead.scan() {
		in.spend(1)
		switch {
		case t.is("("), t.is("["), t.is("{"):
			depth++
		case t.is(")"), t.is("]"), t.is("}"):
			depth--
		case t.is(",") && depth == 0:
			return true
		}
	}
	return false
}

func (in *interpreter) subscript(extent int) subscript {
	var index *Matrix
	all := in.accept(":")
	if all {
		index = in.transpose(in.sequence(1, 1, float64(extent)))
	} else {
		in.ends = append(in.ends, extent)
		index = in.matrix(in.expression())
		in.ends = in.ends[:len(in.ends)-1]
	}
	if index.logical {
		index = in.find(index)
	}
	in.spend(float64(len(index.data)))
	s := subscript{make([]int, len(index.data)), index.Rows, index.Columns, all}
	for i := range s.positions {
		position := index.data[index.offset(i)]
		if !isWhole(position) || position < 1 || position > MaxNumbers {
			in.fail("%g cannot be an index; rows and columns are counted 1, 2, 3 and so on", position)
		}
		s.positions[i] = int(position) - 1
	}
	return s
}

func (in *interpreter) checkReach(s subscript, extent int, unit string) {
	if s.reach() > extent {
		in.fail("there is no %s %d; the matrix has %d", unit, s.reach(), extent)
	}
}

// part evaluates m(subscripts).
func (in *interpreter) part(m *Matrix, subscripts []subscript) *Matrix {
	if len(subscripts) == 1 {
		return in.elements(m, subscripts[0])
	}
	rows, columns := subscripts[0], subscripts[1]
	in.checkReach(rows, m.Rows, "row")
	in.checkReach(columns, m.Columns, "column")
	result := in.newMatrix(len(rows.positions), len(columns.positions))
	result.logical = m.logical
	for i, r := range rows.positions {
		for j, c := range columns.positions {
			result.Row(i)[j] = m.Row(r)[c]
		}
		if columns.all {
			result.rowLines = append(result.rowLines, m.Line(r))
		}
	}
	return result
}

// elements evaluates m(s), which has the shape of s, except that a vector keeps its direction.
func (in *interpreter) elements(m *Matrix, s subscript) *Matrix {
	in.checkReach(s, len(m.data), "element")
	result := in.newMatrix(s.rows, s.columns)
	result.logical = m.logical
	if !s.all && m.isVector() && !m.isScalar() && result.isVector() && (m.Rows == 1) != (result.Rows == 1) {
		result.Rows, result.Columns = result.Columns, result.Rows
	}
	for i, position := range s.positions {
		result.data[result.offset(i)] = m.data[m.offset(position)]
	}
	return result
}

// assignPart runs m(subscripts) = source. With two subscripts, m grows with zeros as needed.
func (in *interpreter) assignPart(m *Matrix, subscripts []subscript, source *Matrix, line int) {
	if m.logical && !source.logical {
		in.fail("numbers cannot be assigned into a logical mask")
	}
	source = in.apply(source, func(x float64) float64 { return x }) // it may be m itself
	if len(subscripts) == 1 {
		s := subscripts[0]
		in.checkReach(s, len(m.data), "element")
		if !source.isScalar() && len(source.data) != len(s.positions) {
			in.fail("%d values cannot be assigned to %d places", len(source.data), len(s.positions))
		}
		for i, position := range s.positions {
			m.data[m.offset(position)] = source.data[source.offset(i%len(source.data))]
		}
		return
	}
	rows, columns := subscripts[0], subscripts[1]
	height, width := len(rows.positions), len(columns.positions)
	in.spend(float64(height) * float64(width))
	fits := source.isScalar() || source.Rows == height && source.Columns == width ||
		source.isVector() && source.Rows == width && source.Columns == height
	if !fits || len(m.data) == 0 && (rows.all || columns.all) {
		in.fail("a %d by %d matrix cannot be assigned to %d by %d places", source.Rows, source.Columns, height, width)
	}
	in.grow(m, max(m.Rows, rows.reach()), max(m.Columns, columns.reach()), line)
	for i, r := range rows.positions {
		for j, c := range columns.positions {
			m.Row(r)[c] = source.data[(i*width+j)%len(source.data)]
		}
	}
}

func (in *interpreter) grow(m *Matrix, rows, columns, line int) {
	if rows == m.Rows && columns == m.Columns {
		return
	}
	grown := in.newMatrix(rows, columns)
	for r := range rows {
		rowLine := line
		if r < m.Rows {
			copy(grown.Row(r), m.Row(r))
			rowLine = m.Line(r)
		}
		grown.rowLines = append(grown.rowLines, rowLine)
	}
	grown.logical, grown.line = m.logical, m.line
	*m = *grown
}

// deletePart runs m(rows, :) = [] or m(:, columns) = [].
func (in *interpreter) deletePart(m *Matrix, subscripts []subscript) {
	if len(subscripts) != 2 || !subscripts[0].all && !subscripts[1].all {
		in.fail("only whole rows or columns can be deleted, as in mpc.gen(3, :) = []")
	}
	axis, extent, unit := 0, m.Rows, "row"
	if !subscripts[1].all {
		axis, extent, unit = 1, m.Columns, "column"
	}
	in.checkReach(subscripts[axis], extent, unit)
	in.spend(float64(extent))
	deleted := make([]bool, extent)
	for _, position := range subscripts[axis].positions {
		deleted[position] = true
	}
	subscripts[axis].positions = nil
	for position, isDeleted := range deleted {
		if !isDeleted {
			subscripts[axis].positions = append(subscripts[axis].positions, position)
		}
	}
	subscripts[1].all = true // so that the rows keep their lines
	kept := in.part(m, subscripts)
	kept.line = m.line
	*m = *kept
}
