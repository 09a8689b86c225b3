package matlab

import "slices"

// matrixLiteral evaluates [ … ], whose elements may be matrices themselves.
func (in *interpreter) matrixLiteral() *Matrix {
	opened := in.advance().line
	whole := &Matrix{logical: true}
	var row literalRow
	for {
		switch t := in.token; {
		case t.kind == endOfFile, t.is("="):
			in.failAt(opened, "this [ is never closed; end the matrix with ];")
		case t.is(";"), t.is("\n"), t.is("]"):
			in.appendRow(whole, &row)
			if in.advance(); t.is("]") {
				whole.logical = whole.logical && len(whole.data) > 0
				return whole
			}
		case t.kind == nameToken && in.startsAssignment():
			in.failAt(opened, "this [ is not closed before line %d; end the matrix with ];", t.line)
		default:
			in.element(&row)
		}
	}
}

// startsAssignment looks ahead for name.field =, the sign of a matrix whose ] was forgotten.
func (in *interpreter) startsAssignment() bool {
	ahead := in.scanner
	ahead.brackets = nil
	t := in.next
	for t.is(".") && ahead.scan().kind == nameToken {
		t = ahead.scan()
	}
	return t.is("=")
}

// literalRow gathers the elements between two row ends.
type literalRow struct {
	data     []float64 // column by column
	height   int
	line     int
	rowLines []int // of a first element that is a matrix with lines of its own
	numeric  bool  // some element is not logical
	// A row with both of these is legal, but far more likely written with decimal commas.
	commaInDigits, spaceOnly bool
}

func (in *interpreter) element(row *literalRow) {
	if row.line == 0 {
		row.line = in.token.line
	}
	endsInNumber := false
	if next := in.next; in.token.kind == numberToken && (next.apart || next.endsStatement() || next.is("]")) {
		// Nearly all of a case is bare numbers, which need no matrix of their own.
		in.spend(1)
		in.fitHeight(row, 1)
		row.data, row.numeric, endsInNumber = append(row.data, in.advance().value), true, true
	} else if m := in.matrix(in.expression()); len(m.data) > 0 {
		in.spend(float64(len(m.data)))
		if row.height == 0 && m.Columns > 1 {
			row.rowLines = m.rowLines
		}
		in.fitHeight(row, m.Rows)
		for position := range m.data {
			row.data = append(row.data, m.data[m.offset(position)])
		}
		row.numeric, endsInNumber = row.numeric || !m.logical, m.isScalar()
	}
	switch t := in.token; {
	case in.accept(","):
		row.commaInDigits = row.commaInDigits || endsInNumber && in.token.kind == numberToken && !in.token.apart
	case t.endsStatement(), t.is("]"), t.is("="):
	case t.apart:
		row.spaceOnly = true
	default:
		in.fail("expected a space, a comma or the end of the row, but found %s", t)
	}
}

func (in *interpreter) fitHeight(row *literalRow, height int) {
	if row.height != 0 && row.height != height {
		in.fail("a matrix of %d rows cannot stand beside one of %d", height, row.height)
	}
	row.height = height
}

// appendRow moves a finished row to the foot of the matrix.
func (in *interpreter) appendRow(whole *Matrix, row *literalRow) {
	if row.commaInDigits && row.spaceOnly {
		in.failAt(row.line, "the row is separated by spaces but has a comma between digits; "+
			"write decimals with a point, and no thousands separators")
	}
	if row.height > 0 {
		width := len(row.data) / row.height
		if whole.Rows > 0 && width != whole.Columns {
			in.failAt(row.line, "the row has %d values, but the one on line %d has %d; "+
				"give every row the same number (pad a short cost with zeros)", width, whole.Line(whole.Rows-1), whole.Columns)
		}
		if cap(whole.data)-len(whole.data) < len(row.data) {
			whole.data = slices.Grow(whole.data, len(whole.data)+len(row.data)) // append's smaller steps copy more
		}
		for r := range row.height {
			for c := range width {
				whole.data = append(whole.data, row.data[c*row.height+r])
			}
			line := row.line
			if r < len(row.rowLines) {
				line = row.rowLines[r]
			}
			whole.rowLines = append(whole.rowLines, line)
		}
		whole.Rows, whole.Columns, whole.logical = whole.Rows+row.height, width, whole.logical && !row.numeric
	}
	*row = literalRow{data: row.data[:0]}
}

func (in *interpreter) cellLiteral() Cell {
	opened := in.advance().line
	for {
		in.skipSeparators()
		if in.accept("}") {
			return Cell{}
		}
		if in.token.kind == endOfFile || in.token.kind == nameToken && in.startsAssignment() {
			in.failAt(opened, "this { is never closed; end the list with };")
		}
		in.expression()
	}
}
