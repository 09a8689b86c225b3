package cases

import (
	"strconv"
	"strings"

	"dartlab/internal/files/input"
	"dartlab/internal/numeric"
)

// maxRecords is the most lines in a RAW file. One of a whole interconnection has about half a million.
const maxRecords = 5_000_000

// record is one line of a RAW file. A field that is left out has its default.
type record struct {
	faults  *input.Faults
	section string
	line    int
	fields  []string
	comment string
}

// splitFields cuts a line at commas and blanks, outside quotes, up to the slash that starts a comment.
func splitFields(line string) (fields []string, comment string) {
	for line = strings.TrimSpace(line); line != "" && line[0] != '/'; {
		end := strings.IndexAny(line, ", \t/")
		if quote := line[0]; quote == '\'' || quote == '"' {
			end = closingQuote(line)
			fields = append(fields, strings.TrimSpace(strings.ReplaceAll(line[1:end], "''", "'")))
			end = min(end+1, len(line))
		} else {
			if end < 0 {
				end = len(line)
			}
			fields = append(fields, line[:end])
		}
		line = strings.TrimLeft(strings.TrimPrefix(strings.TrimLeft(line[end:], " \t"), ","), " \t")
	}
	return fields, line
}

// closingQuote returns where the text that starts a line ends. A quote that no separator follows is part of it.
func closingQuote(line string) int {
	for at := 1; at < len(line); at++ {
		if line[at] == line[0] && at+2 < len(line) && line[at+1] == line[0] && line[at+2] != ',' {
			at++ // a doubled quote
		} else if line[at] == line[0] && (at+1 == len(line) || strings.IndexByte(", \t/", line[at+1]) >= 0) {
			return at
		}
	}
	return len(line)
}

func (r record) fail(format string, args ...any) { r.faults.Add(r.line, r.section, format, args...) }

func (r record) text(field int, otherwise string) string {
	if field >= len(r.fields) || r.fields[field] == "" {
		return otherwise
	}
	return r.fields[field]
}

// fortranExponent lets 1.0D-3 be read.
var fortranExponent = strings.NewReplacer("D", "E", "d", "e")

func (r record) number(field int, name string, otherwise float64) float64 {
	text := r.text(field, "")
	if text == "" {
		return otherwise
	}
	x, err := strconv.ParseFloat(fortranExponent.Replace(text), 64)
	if err != nil || !numeric.IsFinite(x) {
		r.fail("%s, field %d, is %.40q; write a number, and check the version on the file's first line", name, field+1, text)
		return otherwise
	}
	return x
}

func (r record) isEnd() bool { return len(r.fields) == 1 && r.fields[0] == "0" }

// rawFile hands out a RAW file's lines in turn.
type rawFile struct {
	faults  input.Faults
	lines   []string
	read    int
	section string
	isOver  bool // at the mark Q, or past the last line
	hasMark bool
}

// next returns the next line, which may be blank. Lines that start with @! are headings.
func (f *rawFile) next() record {
	for f.read < len(f.lines) && strings.HasPrefix(strings.TrimSpace(f.lines[f.read]), "@!") {
		f.read++
	}
	r := record{faults: &f.faults, section: f.section, line: f.read + 1}
	if f.isOver = f.isOver || f.read == len(f.lines); !f.isOver {
		r.fields, r.comment = splitFields(f.lines[f.read])
		f.read++
	}
	return r
}

// nextEntry returns the first line of the next entry, or the line that ends the section.
func (f *rawFile) nextEntry() (r record, isEntry bool) {
	for r = f.next(); len(r.fields) == 0 && !f.isOver; {
		r = f.next()
	}
	if len(r.fields) == 1 && strings.EqualFold(r.fields[0], "Q") {
		f.isOver, f.hasMark = true, true
	}
	return r, !f.isOver && !r.isEnd()
}
