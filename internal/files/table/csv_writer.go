package table

import (
	"io"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	flushBytes = 64 << 10
	memoBits   = 12
)

// CSVWriter writes CSV that is fast to make, loses no digit and is safe to open in a spreadsheet.
// It builds rows cell by cell. It hands only whole rows to its destination, and does not allocate
// once its buffer has grown.
type CSVWriter struct {
	out    io.Writer
	buffer []byte // each cell is followed by a comma, until EndRow turns the last into a newline
	whole  int    // bytes of the buffer that are finished rows
	err    error

	// Finding a number's digits is most of the work, and tables repeat their numbers: day-ahead
	// figures in every scenario, one price at every uncongested bus.
	memo [1 << memoBits]spelling
}

type spelling struct {
	bits   uint64
	length uint8
	digits [31]byte
}

// NewCSVWriter returns a writer to out. The caller must Flush it.
func NewCSVWriter(out io.Writer) *CSVWriter { return &CSVWriter{out: out} }

// Label is a run of cells, encoded once for use in many rows.
type Label []byte

// NewLabel encodes text cells.
func NewLabel(cells ...string) Label {
	var label Label
	for _, cell := range cells {
		label = appendText(label, cell)
	}
	return label
}

// NewNumberLabel encodes numbers.
func NewNumberLabel(values ...float64) Label {
	var label Label
	for _, value := range values {
		label = appendNumber(label, value)
	}
	return label
}

// Label adds encoded cells to the row.
func (w *CSVWriter) Label(label Label) { w.buffer = append(w.buffer, label...) }

// Text adds text cells to the row.
func (w *CSVWriter) Text(cells ...string) {
	for _, cell := range cells {
		w.buffer = appendText(w.buffer, cell)
	}
}

// Numbers adds each value in the fewest digits that read back exactly. One that is not finite leaves
// its cell empty.
func (w *CSVWriter) Numbers(values ...float64) {
	for _, value := range values {
		const scramble = 0x9e3779b97f4a7c15 // 2⁶⁴ over the golden ratio
		bits := math.Float64bits(value)
		known := &w.memo[bits*scramble>>(64-memoBits)]
		if known.bits != bits || known.length == 0 {
			known.bits, known.length = bits, uint8(len(appendNumber(known.digits[:0], value)))
		}
		w.buffer = append(w.buffer, known.digits[:known.length]...)
	}
}

// EndRow finishes a row of one or more cells. It returns the first error of any write so far.
func (w *CSVWriter) EndRow() error {
	w.buffer[len(w.buffer)-1] = '\n'
	w.whole = len(w.buffer)
	if w.whole >= flushBytes {
		return w.Flush()
	}
	return w.err
}

// Flush writes the finished rows. It returns the first error of any write so far.
func (w *CSVWriter) Flush() error {
	if w.err == nil && w.whole > 0 {
		_, w.err = w.out.Write(w.buffer[:w.whole])
	}
	w.buffer, w.whole = append(w.buffer[:0], w.buffer[w.whole:]...), 0
	return w.err
}

func appendNumber(to []byte, value float64) []byte {
	switch size := math.Abs(value); {
	case size == 0:
		to = append(to, '0')
	case size >= 1e-6 && size < 1e21:
		to = strconv.AppendFloat(to, value, 'f', -1, 64)
	case size <= math.MaxFloat64:
		to = strconv.AppendFloat(to, value, 'e', -1, 64)
	}
	return append(to, ',')
}

func appendText(to []byte, cell string) []byte {
	if needsApostrophe(cell) {
		cell = "'" + cell
	}
	// Some locales' spreadsheets split at semicolons or tabs.
	if strings.ContainsAny(cell, ",;\t\"\r\n") {
		cell = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
	}
	return append(append(to, cell...), ',')
}

// needsApostrophe reports whether a spreadsheet could take the cell for a formula. A cell that starts
// with an apostrophe gets a second, so that dropping the first always gives the text back.
func needsApostrophe(cell string) bool {
	first, _ := utf8.DecodeRuneInString(strings.TrimLeft(cell, " "))
	return strings.ContainsRune("=+-@＝＋－＠'", first) || unicode.IsControl(first)
}

// Close is Flush. It does not close the destination.
func (w *CSVWriter) Close() error { return w.Flush() }
