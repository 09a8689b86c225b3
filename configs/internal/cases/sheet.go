package cases

import (
	"math"
	"slices"
	"strings"

	"dartlab/internal/files/input"
	"dartlab/internal/numeric"
)

// sheet is a table of a folder. A cell that is absent, empty or NA has its default.
type sheet struct {
	table   *input.Table // nil if there is none
	faults  input.Faults
	headers []string
	columns map[string]int // by header, and by that in lower case without separators
	asked   map[string]int // what column has found for other spellings
	parsed  map[int][]float64
}

var looseHeader = strings.NewReplacer(" ", "", "_", "", "-", "")

func (s *sheet) index() {
	s.headers, s.columns, s.parsed = s.table.Columns(), map[string]int{}, map[int][]float64{}
	s.asked = map[string]int{}
	for c, header := range s.headers {
		if _, isSeen := s.columns[header]; isSeen && header != "" {
			s.faults.Add(1, header, "two columns have this name; rename one")
		}
		s.columns[header] = c
	}
	for c, header := range s.headers {
		if _, isSeen := s.columns[looseHeader.Replace(strings.ToLower(header))]; !isSeen {
			s.columns[looseHeader.Replace(strings.ToLower(header))] = c
		}
	}
}

func (s *sheet) len() int {
	if s.table == nil {
		return 0
	}
	return s.table.Len()
}

// column returns the place of a column, or −1.
func (s *sheet) column(header string) int {
	if c, isKnown := s.columns[header]; isKnown {
		return c
	}
	c, isKnown := s.asked[header]
	if !isKnown && s.table != nil {
		if c, isKnown = s.columns[looseHeader.Replace(strings.ToLower(header))]; !isKnown {
			c = -1
		}
		s.asked[header] = c
	} else if !isKnown {
		return -1
	}
	return c
}

// assetColumn is column for an asset's name, whose letter case counts.
func (s *sheet) assetColumn(name string) int {
	name = strings.Join(strings.Fields(name), " ")
	if c, isKnown := s.columns[name]; isKnown && s.headers[c] == name {
		return c
	}
	return -1
}

// require reports whether the table has some columns, and records a fault for each that it lacks.
func (s *sheet) require(headers ...string) (hasAll bool) {
	hasAll = s.table != nil
	for _, header := range headers {
		if s.len() > 0 && s.column(header) < 0 {
			hasAll = false
			s.faults.Add(1, header, "there is no such column; add it, and keep the header on the first line")
		}
	}
	return hasAll
}

func (s *sheet) rows() []row {
	rows := make([]row, s.len())
	for i := range rows {
		rows[i] = row{s, i}
	}
	return rows
}

var missing = []string{"", "na", "nan", "n/a", "none", "null"}

// numbers returns a column, with NaN where a cell is missing.
func (s *sheet) numbers(c int) []float64 {
	if s.parsed[c] != nil {
		return s.parsed[c]
	}
	numbers, problems := s.table.ExportedNumbers(c)
	for i, x := range numbers {
		if cell := s.table.Cell(i, c); math.IsNaN(x) && !slices.Contains(missing, strings.ToLower(cell.Text)) {
			s.faults.Add(cell.Line, s.headers[c], "%s", problems[i])
		}
	}
	s.parsed[c] = numbers
	return numbers
}

type row struct {
	*sheet
	at int
}

func (r row) fail(header, format string, args ...any) {
	r.faults.Add(r.table.Cell(r.at, 0).Line, header, format, args...)
}

func (r row) text(header string) string {
	if c := r.column(header); c >= 0 {
		return r.table.Cell(r.at, c).Text
	}
	return ""
}

// label is text for a cell that names something, where 101.0 is 101.
func (r row) label(header string) string { return strings.TrimSuffix(r.text(header), ".0") }

// limit is number for a cell that may be infinite.
func (r row) limit(header string, otherwise float64) float64 {
	if c := r.column(header); c >= 0 && !math.IsNaN(r.numbers(c)[r.at]) {
		return r.numbers(c)[r.at]
	}
	return otherwise
}

func (r row) number(header string, otherwise float64) float64 {
	x := r.limit(header, math.NaN())
	if math.IsInf(x, 0) {
		r.fail(header, "is %g; write a finite number", x)
	}
	if !numeric.IsFinite(x) {
		return otherwise
	}
	return x
}

// needed is number for a cell that has no default.
func (r row) needed(header string) float64 {
	x := r.number(header, math.NaN())
	if math.IsNaN(x) && slices.Contains(missing, strings.ToLower(r.text(header))) {
		r.fail(header, "the cell is empty; write a number")
	}
	if math.IsNaN(x) {
		return 1
	}
	return x
}

func (r row) flag(header string, otherwise bool) bool {
	switch text := strings.ToLower(r.text(header)); text {
	case "true", "1", "1.0":
		return true
	case "false", "0", "0.0":
		return false
	case "":
	default:
		r.fail(header, "is %.40q; write True or False", text)
	}
	return otherwise
}

// bus returns the place of the bus that a cell names.
func (r row) bus(header, name string, position map[string]int) int {
	at, isKnown := position[name]
	if !isKnown && len(position) > 0 {
		r.fail(header, "there is no bus %.60q; add it to the table of buses, or correct the name", name)
	}
	return at
}
