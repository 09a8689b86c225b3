package table

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/parquet-go/parquet-go"
)

// parquetSource decodes a column of a row group when a cell of it is first asked for.
type parquetSource struct {
	groups    []parquet.RowGroup // those still to come
	chunks    []parquet.ColumnChunk
	row, rows int
	values    [][]parquet.Value // by column; empty until decoded
}

func openParquet(file *os.File) (source, []string, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, nil, err
	}
	opened, err := parquet.OpenFile(file, info.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return nil, nil, err
	}
	var columns []string
	for _, field := range opened.Schema().Fields() {
		if !field.Leaf() || field.Repeated() {
			return nil, nil, fmt.Errorf("column %q is nested", field.Name())
		}
		columns = append(columns, field.Name())
	}
	return &parquetSource{groups: opened.RowGroups(), values: make([][]parquet.Value, len(columns))}, columns, nil
}

func (s *parquetSource) next() (bool, error) {
	for s.row++; s.row >= s.rows; s.groups = s.groups[1:] {
		if len(s.groups) == 0 {
			return false, nil
		}
		s.chunks, s.row, s.rows = s.groups[0].ColumnChunks(), 0, int(s.groups[0].NumRows())
		for c := range s.values {
			s.values[c] = s.values[c][:0]
		}
	}
	return true, nil
}

func (s *parquetSource) line() int { return 0 }

func (s *parquetSource) cell(column int) (parquet.Value, error) {
	if len(s.values[column]) == 0 {
		if err := s.decode(column); err != nil {
			return parquet.Value{}, err
		}
	}
	if s.row >= len(s.values[column]) {
		return parquet.Value{}, errors.New("the column ends early")
	}
	return s.values[column][s.row], nil
}

func (s *parquetSource) decode(column int) error {
	const batch = 128
	reader := parquet.NewColumnChunkValueReader(s.chunks[column])
	for values := s.values[column]; ; {
		values = slices.Grow(values, batch)
		read := values[len(values):cap(values)]
		n, err := reader.ReadValues(read)
		for i := 0; i < n && s.chunks[column].Type().Kind() == parquet.ByteArray; i++ {
			read[i] = read[i].Clone() // text points into a page, which the next read reuses
		}
		if values = values[:len(values)+n]; errors.Is(err, io.EOF) {
			s.values[column] = values
			return reader.Close()
		} else if err != nil {
			return errors.Join(err, reader.Close())
		}
	}
}

func (s *parquetSource) isEmpty(column int) (bool, error) {
	value, err := s.cell(column)
	return value.IsNull(), err
}

func (s *parquetSource) text(column int) (string, error) {
	value, err := s.cell(column)
	if value.IsNull() {
		return "", err
	}
	return value.String(), nil
}

func (s *parquetSource) number(column int) (float64, error) {
	switch value, err := s.cell(column); {
	case value.IsNull():
		return math.NaN(), err
	case value.Kind() == parquet.Double:
		return value.Double(), nil
	case value.Kind() == parquet.Int64:
		return float64(value.Int64()), nil
	default:
		return 0, fmt.Errorf("%.40q is not a number", value.String())
	}
}
