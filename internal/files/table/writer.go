// Package table streams result tables to and from CSV and Parquet. The same rows always give the same bytes,
// and memory does not grow with their number.
package table

import (
	"fmt"
	"io"
)

// Format is a file format, spelt as its file name's extension.
type Format string

// The formats of a table.
const (
	CSV     Format = ".csv"
	Parquet Format = ".parquet"
)

// Kind is what a column holds.
type Kind int

// The kinds of column.
const (
	Number Kind = iota
	Integer
	Text
)

// Column describes one column.
type Column struct {
	Name string
	Kind Kind
}

// Columns returns columns of one kind.
func Columns(kind Kind, names ...string) []Column {
	columns := make([]Column, len(names))
	for c, name := range names {
		columns[c] = Column{name, kind}
	}
	return columns
}

// Writer builds rows cell by cell, from left to right.
type Writer interface {
	// Text adds cells of Text columns. In CSV, text that a spreadsheet would run gets an apostrophe in front.
	Text(cells ...string)
	// Numbers adds cells of Number or Integer columns. A value that is not finite leaves its cell empty.
	Numbers(values ...float64)
	// EndRow finishes a row. It returns the first error so far.
	EndRow() error
	// Flush lets a reader see the rows so far, where the format allows that: Parquet does not.
	Flush() error
	// Close finishes the table. It does not close the destination.
	Close() error
}

// NewWriter starts a table of one or more columns. The caller must Close it.
func NewWriter(out io.Writer, format Format, columns []Column) (Writer, error) {
	switch format {
	case Parquet:
		return newParquetWriter(out, columns), nil
	case CSV:
		w := NewCSVWriter(out)
		for _, column := range columns {
			w.Text(column.Name)
		}
		return w, w.EndRow()
	}
	return nil, fmt.Errorf("no table format has the extension %q", format)
}
