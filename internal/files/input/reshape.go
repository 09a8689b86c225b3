package input

import (
	"slices"
	"strings"
)

// untagged reads a file in which each row starts with a letter for its kind: C for a comment, H or I for a header, D
// for data and T for a trailer. It returns the comments, the first header and the data without their tags, and the
// header's position. For any other file it returns the records as they are, and −1.
func untagged(records []record) (plain []record, header int) {
	isTag := func(row record, tags string) bool {
		return len(row.cells[0]) == 1 && strings.Contains(tags, row.cells[0])
	}
	header = slices.IndexFunc(records, func(row record) bool { return !isTag(row, "C") })
	if header < 0 || !isTag(records[header], "HI") || len(records[header].cells) < 2 ||
		!slices.ContainsFunc(records, func(row record) bool { return isTag(row, "D") }) ||
		slices.ContainsFunc(records, func(row record) bool { return !isTag(row, "CHIDT") }) {
		return records, -1
	}
	above := 0
	for r, row := range records {
		if len(row.cells) > 1 && (r <= header || isTag(row, "D")) {
			if plain = append(plain, record{row.cells[1:], row.line, row.lastLine}); r < header {
				above++
			}
		}
	}
	return plain, above
}

// Stacked returns a table with a row for each cell in some columns. It keeps the other columns, and adds two: the
// label that was given for the cell's column, and the cell.
func (t *Table) Stacked(labels map[int]string, labelColumn, valueColumn string) *Table {
	kept := func(cells []string) (others []string) {
		for c := range t.header.cells {
			if _, isStacked := labels[c]; !isStacked && c < len(cells) {
				others = append(others, cells[c])
			} else if !isStacked {
				others = append(others, "")
			}
		}
		return slices.Clip(others)
	}
	stacked := *t
	stacked.header.cells, stacked.rows, stacked.notNumbers, stacked.added = append(kept(t.header.cells), labelColumn, valueColumn), nil, nil, 0
	for _, row := range t.rows {
		others := kept(row.cells)
		for c := range t.header.cells {
			label, isStacked := labels[c]
			if !isStacked {
				continue
			}
			cell := t.shownIfNotNumber(row.line, c)
			if cell == "" && c < len(row.cells) {
				cell = row.cells[c]
			}
			stacked.rows = append(stacked.rows, record{append(others, label, cell), row.line, row.lastLine})
		}
	}
	return &stacked
}

// WithColumn returns a table with one more column, in front, whose cells a function gives by row.
func (t *Table) WithColumn(name string, cell func(row int) string) *Table {
	wider := *t
	wider.header.cells, wider.rows = append([]string{name}, t.header.cells...), slices.Clone(t.rows)
	for r := range wider.rows {
		wider.rows[r].cells = append([]string{cell(r)}, t.rows[r].cells...)
	}
	wider.added++
	return &wider
}

// shownIfNotNumber returns what a sheet shows in a cell that it stores as a number but that is none, or "".
func (t *Table) shownIfNotNumber(line, column int) string {
	if t.notNumbers == nil {
		return ""
	}
	return t.notNumbers()[[2]int{line, column - t.added}]
}
