package input

import (
	"fmt"
	"strings"

	"github.com/BurntSushi/toml"
)

// Place is where a key or a list entry stands in a TOML text, which the parser does not tell.
type Place struct {
	Line, Offset int
	Fields       map[string]*Place
	Items        []*Place
}

// locator skims TOML for its structure. It runs before the parser, to keep from it what is past the limits,
// so it takes any text and always moves forward.
type locator struct {
	text             string
	at, line, values int
	fault            *Error // the first found
}

// locate returns the places of a document's keys, or a fault that the parser would not catch.
func locate(text string) (*Place, *Error) {
	l := &locator{text: text, line: 1}
	root := &Place{}
	table, depth := root, 0
	for l.skipBlank(); l.more(); l.skipBlank() {
		if l.text[l.at] == '[' {
			table, depth = l.header(root)
		} else {
			l.assignment(table, depth)
		}
	}
	return root, l.fault
}

func (l *locator) more() bool { return l.at < len(l.text) && l.fault == nil }

func (l *locator) refuse(format string, limit int) {
	if l.fault == nil {
		l.fault = &Error{Line: l.line, Message: fmt.Sprintf(format, limit)}
	}
}

func (l *locator) here() *Place {
	if l.values++; l.values > MaxTOMLValues {
		l.refuse("the study has more than the limit of %d keys and list entries; move its long lists to CSV files", MaxTOMLValues)
	}
	return &Place{Line: l.line, Offset: l.at}
}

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
	if depth > MaxTOMLNesting {
		l.refuse("tables and lists nest deeper than the limit of %d; close the brackets before this point", MaxTOMLNesting)
	}
}

// header reads [a.b] or [[a.b]] and returns the table that it opens.
func (l *locator) header(root *Place) (*Place, int) {
	l.take("[")
	isList := l.take("[")
	table, depth := l.keyPath(root, 0)
	if isList {
		table.Items = append(table.Items, l.here())
		table = table.Items[len(table.Items)-1]
	}
	l.take("]")
	l.take("]")
	return table, depth
}

// keyPath reads a dotted key. A list of tables on the way stands for its last entry.
func (l *locator) keyPath(p *Place, depth int) (*Place, int) {
	for l.more() {
		if n := len(p.Items); n > 0 {
			p = p.Items[n-1]
		}
		l.skipBlank()
		start, key := l.here(), l.key()
		if p.Fields == nil {
			p.Fields = map[string]*Place{}
		}
		if p.Fields[key] == nil {
			p.Fields[key] = start
		}
		p, depth = p.Fields[key], depth+1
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
	if l.fault == nil && (quoted == `""` || quoted == "''") { // under such a key the parser loses entries of a list
		l.fault = &Error{Line: l.line, Message: "a key is empty; write its name between the quotes"}
	}
	if quoted[0] == '"' && strings.Contains(quoted, `\`) { // TOML's escapes are not quite Go's
		var unescaped struct{ Key string }
		_, _ = toml.Decode("Key = "+quoted, &unescaped) // the parser reports a bad one at its line
		return unescaped.Key
	}
	return strings.Trim(quoted, quoted[:1])
}

// skipString passes a string in any of TOML's four kinds of quotes, if one starts here.
func (l *locator) skipString() bool {
	start, line := l.at, l.line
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
		if l.fault == nil && IsGarbled(l.text[start:l.at]) {
			l.fault = &Error{Line: line, Message: "the text in quotes has lost letters: " + OtherCodePage}
		}
		return true
	}
	return false
}

func (l *locator) assignment(table *Place, depth int) {
	start := l.at
	p, depth := l.keyPath(table, depth)
	if l.take("=") {
		l.skipBlank()
		l.value(p, depth)
	} else if l.at == start {
		l.step()
	}
}

func (l *locator) value(p *Place, depth int) {
	l.checkDepth(depth)
	switch {
	case l.take("["):
		l.sequence("]", func() {
			p.Items = append(p.Items, l.here())
			l.value(p.Items[len(p.Items)-1], depth+1)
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
