package matlab

// Value is a *Matrix, a Text, a Struct or a Cell.
type Value interface{ describe() string }

// Matrix is a real or logical matrix; a scalar is 1 by 1.
type Matrix struct {
	Rows, Columns int
	data          []float64 // row by row
	logical       bool
	rowLines      []int // where each row was written; may be shorter than Rows
	line          int   // where the matrix was last assigned
}

// Text is a quoted string.
type Text string

// Struct holds values by name.
type Struct map[string]Value

// Cell is a cell array. Cases keep only labels in them, so the contents are checked and dropped.
type Cell struct{}

func (*Matrix) describe() string { return "a matrix" }
func (Text) describe() string    { return "text" }
func (Struct) describe() string  { return "a struct" }
func (Cell) describe() string    { return "a cell array" }

// Row returns a row, counted from 0. The caller must not change it.
func (m *Matrix) Row(r int) []float64 { return m.data[r*m.Columns : (r+1)*m.Columns] }

// Line returns the line of the file on which a row was written, or else the matrix assigned.
func (m *Matrix) Line(row int) int {
	if row < len(m.rowLines) {
		return m.rowLines[row]
	}
	return m.line
}

func scalar(x float64) *Matrix { return &Matrix{Rows: 1, Columns: 1, data: []float64{x}} }

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func boolean(holds bool) *Matrix {
	m := scalar(truth(holds))
	m.logical = true
	return m
}

func (m *Matrix) isScalar() bool { return len(m.data) == 1 }
func (m *Matrix) isVector() bool { return m.Rows == 1 || m.Columns == 1 }

// offset converts a position counted down the columns, as MATLAB counts, to one in data.
func (m *Matrix) offset(position int) int { return position%m.Rows*m.Columns + position/m.Rows }

// spend charges numbers about to be made or moved against MaxNumbers, which bounds memory and time.
func (in *interpreter) spend(numbers float64) {
	if in.spent += numbers; !(in.spent <= MaxNumbers) {
		in.fail("the file makes more than the limit of %d numbers", MaxNumbers)
	}
}

func (in *interpreter) newMatrix(rows, columns int) *Matrix {
	in.spend(float64(max(rows, 1)) * float64(max(columns, 1)))
	return &Matrix{Rows: rows, Columns: columns, data: make([]float64, rows*columns)}
}

func (in *interpreter) matrix(value Value) *Matrix {
	m, ok := value.(*Matrix)
	if !ok {
		in.fail("a number or a matrix is needed here, not %s", value.describe())
	}
	return m
}

func (in *interpreter) number(value Value) float64 {
	m := in.matrix(value)
	if !m.isScalar() {
		in.fail("one number is needed here, not a %d by %d matrix", m.Rows, m.Columns)
	}
	return m.data[0]
}
