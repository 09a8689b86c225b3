package input

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Table is a CSV file, or a sheet of a workbook, with a header. It is safe for concurrent use.
type Table struct {
	file      string
	separator rune
	title     []record
	header    record
	rows      []record
	notation  func() notation // what the whole file shows; worked out when first needed

	sheet    string // its name in a workbook; empty for a CSV file
	from1904 bool   // its workbook counts days from 1904
	// notNumbers gives what a sheet shows for each date, time or truth value, which it stores as a number. It is by line
	// and column, and is nil for a CSV file.
	notNumbers func() map[[2]int]string
	added      int // columns in front of the file's own
}

// Cell is the text of one cell, without surrounding spaces, and the line that its row starts on.
type Cell struct {
	Text string
	Line int
}

// ReadTable reads a CSV file as people save it: separated by commas, semicolons or tabs, perhaps
// with a title above the header and with empty rows.
func ReadTable(path string) (*Table, error) {
	text, err := ReadText(path)
	if err != nil {
		return nil, err
	}
	return ParseTable(path, text)
}

// ParseTable is ReadTable for decoded text. The name is for messages.
func ParseTable(name, text string) (*Table, error) {
	records, separator, err := splitRecords(name, text)
	if err != nil {
		return nil, err
	}
	return newTable(name, records, separator)
}

func newTable(name string, records []record, separator rune) (*Table, error) {
	if len(records) == 0 {
		return nil, &Error{File: name, Message: "the file is empty; write a header and a row for each entry"}
	}
	records, h := untagged(records)
	if h < 0 {
		h = findHeader(records)
	}
	t := &Table{file: name, separator: separator, title: records[:h], header: records[h], rows: records[h+1:]}
	t.notation = sync.OnceValue(t.notationOfFile)
	for c, title := range t.header.cells {
		t.header.cells[c] = strings.Join(strings.Fields(title), " ")
	}
	if err := t.checkShape(); err != nil {
		return nil, err
	}
	return t, nil
}

func (t *Table) checkShape() error {
	faults := Faults{File: t.file}
	if len(t.rows) == 0 {
		faults.Add(t.header.line, "", "there are no rows under the header")
	}
	advice := "give each column a name"
	if t.separator == ',' {
		advice = "put quotes around a cell that holds a comma, or separate the cells with semicolons"
	}
	for _, row := range t.rows {
		if len(row.cells) > len(t.header.cells) {
			faults.Add(row.line, "", "the row has %d cells, but the header on line %d has %d; %s",
				len(row.cells), t.header.line, len(t.header.cells), advice)
		}
	}
	return faults.Err()
}

// Columns returns the names in the header, with each run of spaces or line breaks made one space.
func (t *Table) Columns() []string { return slices.Clone(t.header.cells) }

// Name returns the table's file, and its sheet in brackets if it has one.
func (t *Table) Name() string { return t.file }

// Title returns the cells above the header.
func (t *Table) Title() (cells []string) {
	for _, row := range t.title {
		cells = append(cells, slices.DeleteFunc(slices.Clone(row.cells), func(cell string) bool { return cell == "" })...)
	}
	return cells
}

// Len returns the number of rows under the header, empty ones left out.
func (t *Table) Len() int { return len(t.rows) }

// Cells returns a column as text. Its name may differ from the header's in letter case, spaces,
// underscores and hyphens.
func (t *Table) Cells(column string) ([]Cell, error) {
	c, err := t.find(column)
	if err != nil {
		return nil, err
	}
	cells := make([]Cell, len(t.rows))
	for r, row := range t.rows {
		cells[r].Line = row.line
		if c < len(row.cells) {
			cells[r].Text = row.cells[c]
		}
	}
	return cells, nil
}

func (t *Table) find(column string) (int, error) {
	fault := &Error{File: t.file, Line: t.header.line, Key: column}
	for _, form := range []func(string) string{strings.TrimSpace, looseName} {
		wanted := form(column)
		matches := func(title string) bool { return form(title) == wanted }
		first := slices.IndexFunc(t.header.cells, matches)
		if first < 0 {
			continue
		}
		if slices.ContainsFunc(t.header.cells[first+1:], matches) {
			fault.Message = "two columns have this name; rename one"
			return 0, fault
		}
		return first, nil
	}
	fault.Message = "there is no such column; " + t.suggest(column)
	return 0, fault
}

func looseName(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || r == '_' || r == '-' {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKC.String(name))
}

func (t *Table) suggest(column string) string {
	const mostShown = 12
	isWanted := func(cell string) bool { return looseName(cell) == looseName(column) && !isValue(cell) }
	for _, row := range t.title {
		if slices.ContainsFunc(row.cells, isWanted) {
			return fmt.Sprintf("line %d was taken for a title, since this line has no number; "+
				"if that is the header, write numbers here or delete this line", row.line)
		}
	}
	for _, row := range t.rows[:min(len(t.rows), mostShown)] {
		if slices.ContainsFunc(row.cells, isWanted) {
			return fmt.Sprintf("if line %d is the header, delete the lines above it", row.line)
		}
	}
	if slices.ContainsFunc(t.header.cells, IsGarbled) {
		return OtherCodePage
	}
	if nearest, ok := Nearest(column, t.header.cells); ok {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	var names []string
	for _, title := range t.header.cells[:min(len(t.header.cells), mostShown)] {
		names = append(names, quote(title))
	}
	if len(t.header.cells) > mostShown {
		names = append(names, "…")
	}
	return "the header has " + strings.Join(names, ", ")
}

// quote shows a cell in a message, shortened if it is long.
func quote(cell string) string {
	const mostRunes = 40
	if runes := []rune(cell); len(runes) > mostRunes {
		cell = string(runes[:mostRunes]) + "…"
	}
	return strconv.Quote(cell)
}
