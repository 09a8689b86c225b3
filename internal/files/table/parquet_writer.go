package table

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/parquet-go/parquet-go"
)

const (
	// A row group is held in memory until it is whole. It has about groupCells cells, and at least leastGroupRows
	// rows, since the footer grows with groups × columns.
	groupCells     = 1 << 19
	leastGroupRows = 128
	batchCells     = 1 << 13 // handed to the library at once
)

type parquetWriter struct {
	to      *parquet.GenericWriter[any]
	columns []Column
	cells   []parquet.Value // of the batch's rows, then of the unfinished row
	rows    []parquet.Row
	err     error
}

// orderedGroup keeps its fields in the table's order. A plain group sorts them by name.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func (g orderedGroup) Fields() []parquet.Field { return g.fields }

func newParquetWriter(out io.Writer, columns []Column) *parquetWriter {
	types := map[Kind]parquet.Node{Number: parquet.Leaf(parquet.DoubleType), Integer: parquet.Int(64), Text: parquet.String()}
	root := orderedGroup{Group: parquet.Group{}}
	for _, column := range columns {
		name, node := column.Name, parquet.Optional(types[column.Kind])
		for n := 2; root.Group[name] != nil; n++ { // unlike CSV, Parquet cannot repeat a name
			name = column.Name + "#" + strconv.Itoa(n)
		}
		root.Group[name] = node
		root.fields = append(root.fields, parquet.Group{name: node}.Fields()...)
	}
	groupRows := max(leastGroupRows, groupCells/len(columns))
	// The library's own buffers are 32 kB for each column, which is a gigabyte for the prices of 10,000 buses.
	pageBytes := min(32<<10, 12*groupRows)
	return &parquetWriter{columns: columns, to: parquet.NewGenericWriter[any](out,
		parquet.NewSchema("table", root), parquet.Compression(&parquet.Snappy), parquet.CreatedBy("dartlab", "1", "1"),
		parquet.MaxRowsPerRowGroup(int64(groupRows)), parquet.PageBufferSize(pageBytes),
		parquet.ColumnPageBuffers(parquet.NewChunkBufferPool(pageBytes)))}
}

// next returns the place of the row's next cell, and checks that its column holds text, or does not.
func (w *parquetWriter) next(isText bool) int {
	c := len(w.cells) - len(w.rows)*len(w.columns)
	if c >= len(w.columns) || (w.columns[c].Kind == Text) != isText {
		w.err = cmp.Or(w.err, fmt.Errorf("cell %d of a row does not fit the table's columns", c+1))
		return 0
	}
	return c
}

func (w *parquetWriter) Text(cells ...string) {
	for _, cell := range cells {
		w.cells = append(w.cells, parquet.ByteArrayValue([]byte(cell)).Level(0, 1, w.next(true)))
	}
}

func (w *parquetWriter) Numbers(values ...float64) {
	for _, value := range values {
		c := w.next(false)
		switch {
		case math.IsNaN(value) || math.IsInf(value, 0):
			w.cells = append(w.cells, parquet.NullValue().Level(0, 0, c))
		case w.columns[c].Kind == Integer:
			w.cells = append(w.cells, parquet.Int64Value(int64(value)).Level(0, 1, c))
		default:
			w.cells = append(w.cells, parquet.DoubleValue(value+0).Level(0, 1, c)) // adding zero turns −0 into 0
		}
	}
}

func (w *parquetWriter) EndRow() error {
	row := w.cells[len(w.rows)*len(w.columns):]
	if len(row) != len(w.columns) {
		w.err = cmp.Or(w.err, fmt.Errorf("a row has %d cells, and the table %d columns", len(row), len(w.columns)))
	}
	if w.err != nil {
		w.cells, w.rows = w.cells[:0], w.rows[:0]
		return w.err
	}
	if w.rows = append(w.rows, row); len(w.cells) >= batchCells {
		w.writeBatch()
	}
	return w.err
}

func (w *parquetWriter) writeBatch() {
	if w.err == nil {
		_, w.err = w.to.WriteRows(w.rows)
	}
	w.cells, w.rows = w.cells[:0], w.rows[:0]
}

// Flush writes nothing: where a row group ends must not depend on the clock.
func (w *parquetWriter) Flush() error { return w.err }

func (w *parquetWriter) Close() error {
	if w.writeBatch(); w.err == nil {
		w.err = w.to.Close()
	}
	return w.err
}
