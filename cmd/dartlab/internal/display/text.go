// Package display prints for people: short aligned summaries, and progress on a terminal. Whatever it
// prints passes through [Printable], so a name from a study cannot steer the terminal.
package display

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"dartlab/internal/words"

	"github.com/rivo/uniseg"
)

const (
	maxCellWidth = 32 // columns
	maxRows      = 10 // of a table that could have any number
)

// Printable spells out control characters, and those that reorder text, as escapes such as \x1b.
func Printable(text string) string {
	var safe strings.Builder
	for _, r := range strings.ToValidUTF8(text, string(utf8.RuneError)) {
		if unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			safe.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			safe.WriteRune(r)
		}
	}
	return safe.String()
}

// Page collects text to print.
type Page struct{ text strings.Builder }

func (p *Page) String() string { return p.text.String() }

// Line adds one line.
func (p *Page) Line(format string, args ...any) {
	p.text.WriteString(Printable(fmt.Sprintf(format, args...)) + "\n")
}

// Lines adds sentences, each from a new line, and breaks those that are too long for a terminal.
func (p *Page) Lines(sentences []string) {
	const width = 100
	for _, sentence := range sentences {
		line := ""
		for word := range strings.FieldsSeq(sentence) {
			if line != "" && uniseg.StringWidth(line+word) > width {
				p.Line("%s", strings.TrimSpace(line))
				line = ""
			}
			line += word + " "
		}
		p.Line("%s", strings.TrimSpace(line))
	}
}

// Table adds an empty line, then rows in columns: the first to the left, the others to the right.
func (p *Page) Table(rows [][]string) {
	var widths []int
	for _, row := range rows {
		for c, cell := range row {
			if c == len(widths) {
				widths = append(widths, 0)
			}
			widths[c] = max(widths[c], uniseg.StringWidth(shorten(cell)))
		}
	}
	p.Line("")
	for _, row := range rows {
		line := ""
		for c, cell := range row {
			cell = shorten(cell)
			if padding := strings.Repeat(" ", widths[c]-uniseg.StringWidth(cell)); c == 0 {
				line = cell + padding
			} else {
				line += "  " + padding + cell
			}
		}
		p.Line("%s", strings.TrimRight(line, " "))
	}
}

// shorten cuts the middle out of a long name, since names that differ mostly do so at their ends.
func shorten(name string) string {
	name = Printable(name)
	if runes := []rune(name); len(runes) > maxCellWidth {
		const half = (maxCellWidth - 1) / 2
		return string(runes[:half]) + "…" + string(runes[len(runes)-half:])
	}
	return name
}

// extremes cuts sorted rows down to the first and last few, and says how many stand between.
func extremes[T any](items []T, row func(T) []string) (rows [][]string) {
	const each = (maxRows - 1) / 2
	for i, item := range items {
		switch {
		case len(items) <= maxRows || i < each || i >= len(items)-each:
			rows = append(rows, row(item))
		case i == each:
			rows = append(rows, []string{"… " + words.Grouped(strconv.Itoa(len(items)-2*each)) + " more"})
		}
	}
	return rows
}

// Figure spells a price, a sum of money or MW to two decimals, with commas between thousands.
func Figure(value float64) string {
	const tooLong = 1e15
	if !(math.Abs(value) < tooLong) {
		return fmt.Sprintf("%.4g", value)
	}
	whole, cents, _ := strings.Cut(fmt.Sprintf("%.2f", math.Abs(value)), ".")
	text := words.Grouped(whole) + "." + cents
	if value < 0 && text != "0.00" {
		return "-" + text
	}
	return text
}

// fixed spells a number to so many decimals, and a speck below zero as zero.
func fixed(value float64, decimals int) string {
	text := strconv.FormatFloat(value, 'f', decimals, 64)
	if strings.Trim(text, "-0.") == "" {
		return strings.TrimPrefix(text, "-")
	}
	return text
}
