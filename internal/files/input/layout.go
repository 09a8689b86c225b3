package input

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
)

const (
	// MaxTableCells is the most cells that a table may have. Ten years of hours at 200 buses are 17.5 million.
	MaxTableCells = 20_000_000
	// sampleRecords is how many rows decide the separator and the header.
	sampleRecords = 200
	// noSeparator makes each line one cell; Decode lets no control character through.
	noSeparator = '\x1F'
)

// record is a row that is not empty, without its trailing empty cells.
type record struct {
	cells          []string
	line, lastLine int
}

// splitRecords finds the separator and splits the text by it.
func splitRecords(name, text string) ([]record, rune, error) {
	var separator rune
	// Excel may name the separator on a first line such as "sep=;".
	first, _, _ := strings.Cut(text, "\n")
	if named, ok := strings.CutPrefix(strings.ToLower(first), "sep="); ok && len(named) == 1 && strings.Contains(",;\t|", named) {
		separator, text = rune(named[0]), text[len(first):]
	} else {
		separator = detectSeparator(text)
	}
	if strings.Count(text, string(separator))+strings.Count(text, "\n") > MaxTableCells {
		return nil, 0, &Error{File: name, Message: fmt.Sprintf(
			"the table has more than the limit of %d cells; keep only the part that is needed", MaxTableCells)}
	}
	records, err := readRecords(text, separator, -1)
	if fault, ok := errors.AsType[*csv.ParseError](err); ok {
		return nil, 0, &Error{File: name, Line: fault.StartLine,
			Message: `a quotation mark is not paired; put quotes around the whole cell, and write "" for one inside it`}
	}
	if separator == noSeparator {
		separator = ',' // one column is read by the rules of plain CSV
	}
	return records, separator, err
}

// readRecords returns up to limit records, or all if it is negative; after a fault, those before it.
func readRecords(text string, separator rune, limit int) ([]record, error) {
	records, err := readQuoted(text, separator, limit, false)
	if !errors.Is(err, csv.ErrBareQuote) {
		return records, err
	}
	// A quote inside a cell is harmless, unless allowing it lets an open quote swallow the next rows.
	lenient, lenientErr := readQuoted(text, separator, limit, true)
	if lenientErr != nil || slices.ContainsFunc(lenient, func(r record) bool { return r.lastLine > r.line }) {
		return records, err
	}
	return lenient, nil
}

func readQuoted(text string, separator rune, limit int, lazyQuotes bool) ([]record, error) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes = separator, -1, lazyQuotes
	reader.TrimLeadingSpace = separator != '\t' // it would swallow the tab after an empty cell
	var records []record
	for len(records) != limit {
		cells, err := reader.Read()
		if err == io.EOF {
			break
		}
		if err != nil {
			return records, err
		}
		used, breaks := 0, 0
		for c, cell := range cells {
			breaks += strings.Count(cell, "\n")
			if cells[c] = strings.TrimFunc(cell, isBlank); cells[c] != "" {
				used = c + 1
			}
		}
		if used > 0 {
			line, _ := reader.FieldPos(0)
			records = append(records, record{cells[:used], line, line + breaks})
		}
	}
	return records, nil
}

func isBlank(r rune) bool { return unicode.IsSpace(r) || r == '\u200B' || r == '\uFEFF' }

// detectSeparator takes the mark that splits the most rows. The comma comes last, since it also
// stands inside numbers.
func detectSeparator(text string) rune {
	const sampleBytes = 1 << 20
	if len(text) > sampleBytes {
		text = text[:sampleBytes]
	}
	best, mostSplit := ',', 0
	for _, separator := range "\t;|," {
		records, _ := readRecords(text, separator, sampleRecords)
		split := 0
		for _, row := range records {
			if len(row.cells) > 1 {
				split++
			}
		}
		// A title with a comma in it must not outvote a mark that splits the header and its rows.
		if split > mostSplit && (mostSplit < 2 || split > 2*mostSplit) {
			best, mostSplit = separator, split
		}
	}
	if isOneColumn(text) {
		return noSeparator
	}
	return best
}

// isOneColumn reports whether the text is a name with one number on each line under it, so that any
// commas are inside the numbers.
func isOneColumn(text string) bool {
	lines, err := readRecords(text, noSeparator, sampleRecords)
	first := slices.IndexFunc(lines, record.hasValue)
	if err != nil || first < 1 || strings.ContainsAny(lines[first-1].cells[0], ",;\t|") {
		return false
	}
	return !slices.ContainsFunc(lines[first:], func(row record) bool {
		return !row.hasValue() && strings.ContainsAny(row.cells[0], ",;\t|")
	})
}

func (r record) hasValue() bool { return slices.ContainsFunc(r.cells, isValue) }

// findHeader returns the position of the first record that is not part of a title.
func findHeader(records []record) int {
	records = records[:min(len(records), sampleRecords)]
	for i := 0; i+2 < len(records); i++ {
		if !isTitle(records[i], records[i+1:]) {
			return i
		}
	}
	return max(len(records)-2, 0)
}

func isTitle(row record, below []record) bool {
	next := below[0]
	if len(row.cells) == 1 && slices.ContainsFunc(below, func(r record) bool { return len(r.cells) > 1 }) {
		return true
	}
	// Otherwise a title shows by a row of names under it, which has numbers under it in turn.
	if next.hasValue() || !slices.ContainsFunc(below, record.hasValue) {
		return false
	}
	return len(row.cells) == 1 || len(row.cells) < len(next.cells) || next.line > row.lastLine+1 ||
		strings.HasPrefix(row.cells[0], "#")
}
