package report

import (
	"fmt"
	"math"

	"dartlab/internal/report/chart"
)

// Page is a report. All its strings are plain text, so a name from a study can stand in any of them.
type Page struct {
	Title    string
	Subtitle string
	Findings []string // the result in plain words, the most important first
	Sections []*Section
}

// Find adds a finding.
func (p *Page) Find(format string, args ...any) {
	p.Findings = append(p.Findings, fmt.Sprintf(format, args...))
}

// Section adds a section. One that stays empty is not shown.
func (p *Page) Section(title string) *Section {
	section := &Section{Title: title}
	p.Sections = append(p.Sections, section)
	return section
}

// Section is a heading, and the paragraphs, figures and tables under it.
type Section struct {
	Title  string
	Blocks []Block
}

// Block is one of a paragraph, a figure and a table.
type Block struct {
	Text   string
	Figure *Figure
	Table  *Table
}

// Figure is a chart with its words.
type Figure struct {
	Name    string // of its files, figures/NAME.svg and .pdf; it is made safe and unique
	Title   string
	Caption string // how to read it; may be empty
	Chart   chart.Chart
}

// Table is rows of text under a header. The first column is set to the left, and the others to the right. A long
// table scrolls, and only its first [MaxRows] rows are shown.
type Table struct {
	Title   string
	Caption string
	Header  []string
	Rows    [][]string
}

// MaxRows is the most rows that a page shows of a table.
const MaxRows = 250

// Text adds a paragraph.
func (s *Section) Text(format string, args ...any) {
	s.Blocks = append(s.Blocks, Block{Text: fmt.Sprintf(format, args...)})
}

// Figure adds a figure, unless all that it would show is zero.
func (s *Section) Figure(figure Figure) {
	if !chart.IsZero(figure.Chart) {
		s.Blocks = append(s.Blocks, Block{Figure: &figure})
	}
}

// Table adds a table, unless it has no rows.
func (s *Section) Table(table Table) {
	if len(table.Rows) > 0 {
		s.Blocks = append(s.Blocks, Block{Table: &table})
	}
}

// Number spells a price, a sum of money or MW for a table: to two decimals, and as nothing if it is NaN.
func Number(value float64) string {
	if math.IsNaN(value) {
		return ""
	}
	return chart.Fixed(value, 2)
}

// Money spells a sum for a sentence, such as "$12.50" or "−$1,204".
func Money(value float64) string {
	digits := Number(math.Abs(value))
	if math.Abs(value) >= 1000 {
		digits = chart.Fixed(math.Abs(value), 0)
	}
	if value < 0 && digits != Number(0) {
		return "−$" + digits
	}
	return "$" + digits
}
