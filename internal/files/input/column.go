package input

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
)

// Expectation is what the reader of a column knows of it beforehand. Its zero value takes any finite numbers.
type Expectation struct {
	Rows   int // how many there should be, if that is known; the reader checks it
	Allows func(float64) bool
	Want   string // what Allows takes, in words

	allowGaps bool
}

// Numbers returns a column of finite numbers. Decimal commas and thousands separators are read where
// the column, or else the rest of the file, shows which mark is which.
func (t *Table) Numbers(column string) ([]float64, error) { return t.Expect(column, Expectation{}) }

// Readings is Numbers for measurements, which have gaps: a cell that holds no number gives NaN.
func (t *Table) Readings(column string) ([]float64, error) {
	return t.Expect(column, Expectation{allowGaps: true})
}

// Expect is Numbers, and lists the cells that are not as expected among the faults.
func (t *Table) Expect(column string, expected Expectation) ([]float64, error) {
	cells, err := t.Cells(column)
	if err != nil {
		return nil, err
	}
	faults := Faults{File: t.file}
	position, _ := t.find(column) // Cells has found it
	style, witness := eitherNotation, Cell{}
	for _, cell := range cells {
		if fits := notationsOf(cell.Text); fits == decimalPoint || fits == decimalComma {
			style, witness = fits, cell
			break
		}
	}
	// With one column, an empty row may be a missing value, and skipping it would shift the rest.
	mayLackValues := len(t.header.cells) == 1 && len(cells) != expected.Rows
	numbers, lineAbove := make([]float64, len(cells)), t.header.lastLine
	for r, cell := range cells {
		shown := t.shownIfNotNumber(cell.Line, position)
		if expected.allowGaps && (shown != "" || notationsOf(cell.Text) == 0) {
			numbers[r] = math.NaN()
			continue
		}
		if mayLackValues && cell.Line > lineAbove+1 {
			faults.Add(cell.Line-1, column, "the cell is empty; write a number, or delete the line")
		}
		lineAbove = t.rows[r].lastLine
		var problem string
		switch numbers[r], problem = t.number(cell.Text, style, witness); {
		case shown != "" && problem == "":
			faults.Add(cell.Line, column, "the cell holds %s, which is a date, a time or a truth value; write a number, and format it as one", quote(shown))
		case problem != "" && r == 0 && len(t.header.cells) > 1 && !t.rows[r].hasValue():
			faults.Add(cell.Line, column, "%s, or delete the row if it gives units", problem)
		case problem != "" && r == len(cells)-1 && len(t.header.cells) > 1 && !t.rows[r].hasValue():
			faults.Add(cell.Line, column, "%s, or delete the row if it is a note", problem)
		case problem != "":
			faults.Add(cell.Line, column, "%s", problem)
		case expected.Allows != nil && !expected.Allows(numbers[r]):
			faults.Add(cell.Line, column, "is %g; write %s", numbers[r], expected.Want)
		}
	}
	if label := t.summaryLabel(); label != "" && !expected.allowGaps {
		faults.Add(cells[len(cells)-1].Line, column, "the row %s seems to sum up the others; delete it, or label it otherwise", quote(label))
	}
	if err := faults.Err(); err != nil {
		return nil, err
	}
	return numbers, nil
}

var summaryWord = regexp.MustCompile(`(?i)^(grand )?(totals?|sum|average|mean):?$`)

// summaryLabel returns the word that marks the last row as a total, or "". Among rows that have names,
// "mean" may be one more of them.
func (t *Table) summaryLabel() string {
	last := t.rows[len(t.rows)-1].cells
	c := slices.IndexFunc(last, func(cell string) bool { return cell != "" })
	if len(t.rows) < 2 || !summaryWord.MatchString(last[c]) {
		return ""
	}
	above := t.rows[len(t.rows)-2].cells
	isTotal := strings.Contains(strings.ToLower(last[c]), "total")
	if isTotal || c >= len(above) || above[c] == "" || strings.ContainsAny(above[c][:1], "0123456789") {
		return last[c]
	}
	return ""
}

// number reads a cell in its column's notation, which the witness showed.
func (t *Table) number(cell string, style notation, witness Cell) (value float64, problem string) {
	withPoint, fitsPoint := parseNumber(cell, decimalPoint)
	withComma, fitsComma := parseNumber(cell, decimalComma)
	if style == eitherNotation && withPoint != withComma {
		style = t.notation()
	}
	switch {
	case cell == "":
		return 0, "the cell is empty; write a number"
	case !fitsPoint && !fitsComma:
		return 0, quote(cell) + " is not a finite number; write one such as 12.5"
	case style == decimalPoint && !fitsPoint, style == decimalComma && !fitsComma:
		return 0, fmt.Sprintf("%s and %s on line %d have different decimal marks; use one throughout",
			quote(cell), quote(witness.Text), witness.Line)
	case style == decimalComma:
		return withComma, ""
	case style == decimalPoint, withPoint == withComma, t.separator == ',' && !strings.Contains(cell, ","):
		return withPoint, ""
	}
	small, large := withPoint, withComma
	if strings.Contains(cell, ",") {
		small, large = large, small
	}
	return 0, fmt.Sprintf("%s may mean %g or %g, and no other cell shows the decimal mark; "+
		"leave out thousands separators, or write a fourth decimal (%s0)", quote(cell), small, large, cell)
}

// notationOfFile returns the one notation that fits all numbers in the file, if just one does.
func (t *Table) notationOfFile() notation {
	common := eitherNotation
	for _, row := range t.rows {
		for _, cell := range row.cells {
			if !strings.ContainsAny(cell, ".,") {
				continue
			}
			if fits := notationsOf(cell); fits != 0 {
				common &= fits
			}
		}
	}
	if common == 0 {
		return eitherNotation
	}
	return common
}
