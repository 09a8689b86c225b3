package table

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"

	"dartlab/internal/files/input"
)

// Reader steps through a table that a [Writer] made. A cell costs nothing until it is asked for, so that a long
// table can be thinned as it is read. After a fault Next returns false, and Close returns the fault.
type Reader struct {
	Columns []string

	file   *os.File
	source source
	err    error
}

// source is one format's rows.
type source interface {
	next() (bool, error)
	isEmpty(column int) (bool, error)
	text(column int) (string, error)
	number(column int) (float64, error)
	line() int // 0 where the format has none
}

// Open opens the table stem+".csv", or failing that stem+".parquet". If there is neither, the error is an
// [fs.ErrNotExist].
func Open(stem string) (*Reader, error) {
	open := openCSV
	file, err := os.Open(stem + string(CSV))
	if errors.Is(err, fs.ErrNotExist) {
		if other, otherErr := os.Open(stem + string(Parquet)); !errors.Is(otherErr, fs.ErrNotExist) {
			open, file, err = openParquet, other, otherErr
		}
	}
	if err != nil {
		return nil, err
	}
	r := &Reader{file: file}
	if r.source, r.Columns, err = open(file); err != nil {
		r.fail("", err)
		return nil, r.Close()
	}
	return r, nil
}

func (r *Reader) fail(column string, err error) {
	if err == nil || r.err != nil {
		return
	}
	fault := &input.Error{File: r.file.Name(), Key: column, Message: fmt.Sprintf("%v; the table is not as dartlab wrote it, so run the study again", err)}
	if r.source != nil {
		fault.Line = r.source.line()
	}
	r.err = fault
}

// Index returns the place of a column that the table must have.
func (r *Reader) Index(name string) int {
	c := slices.Index(r.Columns, name)
	if c < 0 {
		r.fail(name, errors.New("there is no such column"))
	}
	return c
}

// Next moves to the next row, and reports whether there is one.
func (r *Reader) Next() bool {
	if r.err != nil {
		return false
	}
	more, err := r.source.next()
	r.fail("", err)
	return more && err == nil
}

// IsEmpty reports whether a cell of the row is empty.
func (r *Reader) IsEmpty(column int) bool {
	isEmpty, err := r.source.isEmpty(column)
	r.fail(r.Columns[column], err)
	return isEmpty
}

// Text returns a cell of the row, without the apostrophe that kept it from being a formula.
func (r *Reader) Text(column int) string {
	text, err := r.source.text(column)
	r.fail(r.Columns[column], err)
	return text
}

// Number returns a cell of the row, or NaN if it is empty.
func (r *Reader) Number(column int) float64 {
	value, err := r.source.number(column)
	if r.fail(r.Columns[column], err); err != nil {
		return math.NaN()
	}
	return value
}

// Close closes the file, and returns the first fault that reading met.
func (r *Reader) Close() error { return cmp.Or(r.err, r.file.Close()) }
