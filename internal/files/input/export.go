package input

import (
	"math"
	"strconv"
	"strings"
	"sync"
)

// ParseExport is [ParseTable] for a table that a program wrote. Its header is its first row, and it may have no other.
func ParseExport(name, text string) (*Table, error) {
	records, separator, err := splitRecords(name, text)
	if err != nil {
		return nil, err
	}
	if len(records) == 0 {
		return nil, &Error{File: name, Message: "the file is empty; export it again, or delete it"}
	}
	t := &Table{file: name, separator: separator, header: records[0], rows: records[1:]}
	t.notation = sync.OnceValue(t.notationOfFile)
	for c, title := range t.header.cells {
		t.header.cells[c] = strings.Join(strings.Fields(title), " ")
	}
	if len(t.rows) == 0 {
		return t, nil
	}
	return t, t.checkShape()
}

// Cell returns the cell in a row under the header and a column, both from 0.
func (t *Table) Cell(row, column int) Cell {
	cell := Cell{Line: t.rows[row].line}
	if column < len(t.rows[row].cells) {
		cell.Text = t.rows[row].cells[column]
	}
	return cell
}

// ExportedNumbers returns a column by its place. A number may be infinite. A cell that holds none gives NaN, and what is wrong
// with it by row.
func (t *Table) ExportedNumbers(column int) (numbers []float64, problems map[int]string) {
	numbers, problems = make([]float64, len(t.rows)), map[int]string{}
	notationOfColumn := sync.OnceValues(func() (notation, Cell) {
		for row := range t.rows {
			if cell := t.Cell(row, column); notationsOf(cell.Text) == decimalPoint || notationsOf(cell.Text) == decimalComma {
				return notationsOf(cell.Text), cell
			}
		}
		return eitherNotation, Cell{}
	})
	for row := range numbers {
		text := t.Cell(row, column).Text
		x, err := strconv.ParseFloat(text, 64)
		if isPlain := t.separator == ',' && !strings.ContainsAny(text, "xX_") || math.IsInf(x, 0); err == nil && isPlain && !math.IsNaN(x) {
			numbers[row] = x
			continue
		}
		style, witness := notationOfColumn()
		var problem string
		if numbers[row], problem = t.number(text, style, witness); problem != "" {
			numbers[row], problems[row] = math.NaN(), problem
		}
	}
	return numbers, problems
}
