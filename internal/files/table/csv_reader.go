package table

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
)

// csvSource splits a row into cells only when one past the first is asked for.
type csvSource struct {
	lines   *bufio.Scanner
	count   int // of lines read
	columns int
	row     []byte
	cells   [][]byte // empty until the row is split
}

func openCSV(file *os.File) (source, []string, error) {
	s := &csvSource{lines: bufio.NewScanner(file)}
	s.lines.Buffer(make([]byte, 64<<10), math.MaxInt)
	s.lines.Split(s.scanRow)
	if more, err := s.next(); !more {
		if err == nil {
			err = errors.New("the file is empty")
		}
		return nil, nil, err
	}
	s.row = bytes.TrimPrefix(s.row, []byte("\ufeff"))
	if err := s.split(); err != nil {
		return nil, nil, err
	}
	columns := make([]string, len(s.cells))
	for c, cell := range s.cells {
		columns[c] = strings.TrimPrefix(string(cell), "'")
	}
	s.columns = len(columns)
	return s, columns, nil
}

// scanRow is a [bufio.SplitFunc] that does not break at a newline inside quotes.
func (s *csvSource) scanRow(data []byte, atEOF bool) (advance int, row []byte, err error) {
	for quotes, lines := 0, 1; ; lines++ {
		length := bytes.IndexByte(data[advance:], '\n') + 1
		if length == 0 {
			if !atEOF || len(data) == 0 {
				return 0, nil, nil
			}
			s.count += lines
			return len(data), data, nil
		}
		quotes += bytes.Count(data[advance:advance+length], []byte{'"'})
		if advance += length; quotes%2 == 0 {
			s.count += lines
			return advance, bytes.TrimSuffix(data[:advance-1], []byte{'\r'}), nil
		}
	}
}

func (s *csvSource) next() (bool, error) {
	for s.lines.Scan() {
		if s.row, s.cells = s.lines.Bytes(), s.cells[:0]; len(s.row) > 0 {
			return true, nil
		}
	}
	return false, s.lines.Err()
}

func (s *csvSource) line() int { return s.count }

func (s *csvSource) split() error {
	if bytes.IndexByte(s.row, '"') < 0 {
		for cell := range bytes.SplitSeq(s.row, []byte{','}) {
			s.cells = append(s.cells, cell)
		}
		return nil
	}
	record, err := csv.NewReader(bytes.NewReader(s.row)).Read()
	if err != nil {
		return errors.New("a quote is out of place")
	}
	for _, cell := range record {
		s.cells = append(s.cells, []byte(cell))
	}
	return nil
}

func (s *csvSource) cell(column int) ([]byte, error) {
	if len(s.cells) == 0 {
		if column == 0 && s.row[0] != '"' {
			first, _, _ := bytes.Cut(s.row, []byte{','})
			return first, nil
		}
		if err := s.split(); err != nil {
			return nil, err
		}
	}
	if len(s.cells) != s.columns {
		return nil, fmt.Errorf("the row has %d cells, and the header %d", len(s.cells), s.columns)
	}
	return s.cells[column], nil
}

func (s *csvSource) isEmpty(column int) (bool, error) {
	if last := s.row[len(s.row)-1]; column == s.columns-1 && last != '"' {
		return last == ',', nil
	}
	cell, err := s.cell(column)
	return len(cell) == 0, err
}

func (s *csvSource) text(column int) (string, error) {
	cell, err := s.cell(column)
	return strings.TrimPrefix(string(cell), "'"), err
}

func (s *csvSource) number(column int) (float64, error) {
	cell, err := s.cell(column)
	if len(cell) == 0 {
		return math.NaN(), err
	}
	value, err := strconv.ParseFloat(string(cell), 64)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a number", cell)
	}
	return value, nil
}
