package checkpoint

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"os"

	"dartlab/internal/files/resultdir"
)

const numberBytes = 8

// Rows is a copy of a table of numbers, from which the table can be written again in any format.
type Rows struct {
	file     *os.File
	buffered *bufio.Writer
	bytes    []byte // of one row
	count    int
}

// OpenRows visits the first rows of a file, drops any others, and lets more be added.
func OpenRows(path string, count, columns int, visit func(row []float64) error) (*Rows, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, resultdir.FileMode)
	if err != nil {
		return nil, err
	}
	r := &Rows{file, bufio.NewWriterSize(file, 1<<16), make([]byte, numberBytes*columns), count}
	from, row := bufio.NewReader(file), make([]float64, columns)
	for i := 0; i < count && err == nil; i++ {
		if _, err = io.ReadFull(from, r.bytes); err != nil {
			return nil, errors.Join(Damaged(path, err), file.Close())
		}
		for c := range row {
			row[c] = math.Float64frombits(binary.LittleEndian.Uint64(r.bytes[numberBytes*c:]))
		}
		err = visit(row)
	}
	if err == nil {
		err = file.Truncate(int64(count) * int64(len(r.bytes)))
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return r, nil
}

// Add adds a row. Sync reports a failure.
func (r *Rows) Add(row []float64) {
	for c, value := range row {
		binary.LittleEndian.PutUint64(r.bytes[numberBytes*c:], math.Float64bits(value))
	}
	_, _ = r.buffered.Write(r.bytes) // the buffer keeps its error
	r.count++
}

// Sync puts all rows on the disk, and returns how many they are.
func (r *Rows) Sync() (count int, err error) {
	return r.count, resultdir.WriteError("a checkpoint", errors.Join(r.buffered.Flush(), r.file.Sync()))
}

// Close closes the file. Rows since the last Sync may be lost.
func (r *Rows) Close() error { return r.file.Close() }
