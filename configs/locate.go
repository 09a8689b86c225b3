package configs

import (
	"strconv"
	"strings"
)

// place is where a key or a list entry stands in the text, which the TOML parser does not tell.
type place struct {
	line, offset int
	fields       map[string]*place
	items        []*place
}

// locator skims TOML for its structure. It runs before the parser, to keep deep nesting from it, so it
// takes any text and always moves forward.
type locator struct {
	text     string
	at, line int
	deepLine int // the first line nested past the limit; 0 for none
}

// locate returns the places of a document's keys, or the line on which it nests too deeply.
func locate(text string) (root *place, deepLine int) {
	l := &locator{text: text, line: 1}
	root = &place{}
	table, depth := root, 0
	for l.skipBlank(); l.more(); l.skipBlank() {
		if l.text[l.at] == '[' {
			table, depth = l.header(root)
		} else {
			l.assignment(table, depth)
		}
	}
	return root, l.deepLine
}

func (l *locator) more() bool { return l.at < len(l.text) && l.deepLine == 0 }

func (l *locator) here() *place { return &place{line: l.line, offset: l.at} }

func (l *locator) take(prefix string) bool {
	found := strings.HasPrefix(l.text[l.at:], prefix)
	if found {
		l.at += len(prefix)
	}
	return found
}

func (l *locator) step() {
	if l.at < len(l.text) {
		if l.text[l.at] == '\n' {
			l.line++
		}
		l.at++
	}
}

func (l *locator) skipUntil(stops string) {
	for l.more() && strings.IndexByte(stops, l.text[l.at]) < 0 {
		l.step()
	}
}

func (l *locator) skipBlank() {
	for l.more() {
		switch l.text[l.at] {
		case '#':
			l.skipUntil("\n")
		case ' ', '\t', '\r', '\n':
			l.step()
		default:
			return
		}
	}
}

func (l *locator) checkDepth(depth int) {
	if depth > maxNesting && l.deepLine == 0 {
		l.deepLine = l.line
	}
}

// header reads [a.b] or [[a.b]] and returns the table that it opens.
func (l *locator) header(root *place) (*place, int) {
	l.take("[")
	isList := l.take("[")
	table, depth := l.keyPath(root, 0)
	if isList {
		table.items = append(table.items, l.here())
		table = table.items[len(table.items)-1]
	}
	l.take("]")
	l.take("]")
	return table, depth
}

// keyPath reads a dotted key. A list of tables on the way stands for its last entry.
func (l *locator) keyPath(p *place, depth int) (*place, int) {
	for l.more() {
		if n := len(p.items); n > 0 {
			p = p.items[n-1]
		}
		l.skipBlank()
		start, key := l.here(), l.key()
		if p.fields == nil {
			p.fields = map[string]*place{}
		}
		if p.fields[key] == nil {
			p.fields[key] = start
		}
		p, depth = p.fields[key], depth+1
		l.checkDepth(depth)
		if l.skipBlank(); !l.take(".") {
			break
		}
	}
	return p, depth
}

func (l *locator) key() string {
	start := l.at
	if !l.skipString() {
		l.skipUntil(" \t\r\n.=[]{},#\"'")
		return l.text[start:l.at]
	}
	quoted := l.text[start:l.at]
	if key, err := strconv.Unquote(quoted); err == nil && quoted[0] == '"' {
		return key
	}
	return strings.Trim(quoted, quoted[:1])
}

// skipString passes a string in any of TOML's four kinds of quotes, if one starts here.
func (l *locator) skipString() bool {
	for _, quote := range []string{`"""`, `'''`, `"`, `'`} {
		if !l.take(quote) {
			continue
		}
		for l.more() && !l.take(quote) {
			if quote[0] == '"' {
				l.take(`\`)
			}
			l.step()
		}
		if len(quote) == 3 { // up to two quotes before the closing three belong to the string
			l.take(quote[:1])
			l.take(quote[:1])
		}
		return true
	}
	return false
}

func (l *locator) assignment(table *place, depth int) {
	start := l.at
	p, depth := l.keyPath(table, depth)
	if l.take("=") {
		l.skipBlank()
		l.value(p, depth)
	} else if l.at == start {
		l.step()
	}
}

func (l *locator) value(p *place, depth int) {
	l.checkDepth(depth)
	switch {
	case l.take("["):
		l.sequence("]", func() {
			p.items = append(p.items, l.here())
			l.value(p.items[len(p.items)-1], depth+1)
		})
	case l.take("{"):
		l.sequence("}", func() { l.assignment(p, depth) })
	case !l.skipString():
		l.step()
		l.skipUntil(",]}#\n")
	}
}

func (l *locator) sequence(closer string, element func()) {
	for l.skipBlank(); l.more() && !l.take(closer); l.skipBlank() {
		if !l.take(",") {
			element()
		}
	}
}
