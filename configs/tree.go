package configs

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"dartlab/internal/input"
)

// node is a TOML value and where it came from. It is a table, a list or a scalar.
type node struct {
	fields map[string]*node // not nil for a table
	keys   []string         // of fields, in the order of the file
	items  []*node          // not nil for a list
	scalar any              // string, int64, float64, bool or time.Time

	line int    // from 1; 0 if it is not in the file
	flag string // the command-line flag that gave it, if one did
}

func newTable() *node { return &node{fields: map[string]*node{}} }

func (n *node) isTable() bool { return n != nil && n.fields != nil }
func (n *node) isList() bool  { return n != nil && n.items != nil }

// field returns nil if n is not a table or lacks the key.
func (n *node) field(key string) *node {
	if n == nil {
		return nil
	}
	return n.fields[key]
}

func (n *node) set(key string, child *node) {
	if n.fields[key] == nil {
		n.keys = append(n.keys, key)
	}
	n.fields[key] = child
}

func (n *node) clone() *node {
	c := *n
	c.keys, c.items, c.fields = slices.Clone(n.keys), slices.Clone(n.items), maps.Clone(n.fields)
	for i, item := range n.items {
		c.items[i] = item.clone()
	}
	for _, key := range n.keys {
		c.fields[key] = n.fields[key].clone()
	}
	return &c
}

// parseTree parses a TOML document. The name is for messages.
func parseTree(name, text string) (*node, *input.Error) {
	if len(text) > maxStudyBytes {
		return nil, &input.Error{File: name, Message: fmt.Sprintf(
			"the study is larger than the limit of %d MiB; move its long lists to CSV files", maxStudyBytes>>20)}
	}
	places, deepLine := locate(text)
	if deepLine > 0 {
		return nil, &input.Error{File: name, Line: deepLine, Message: fmt.Sprintf(
			"tables and lists nest deeper than the limit of %d; close the brackets before this point", maxNesting)}
	}
	var document map[string]any
	if _, err := toml.Decode(text, &document); err != nil {
		return nil, syntaxError(name, text, err)
	}
	return newNode(document, places), nil
}

func newNode(parsed any, at *place) *node {
	n := &node{line: at.line}
	orHere := func(p *place) *place { return cmp.Or(p, &place{line: at.line}) }
	addItem := func(item any) {
		var p *place
		if len(n.items) < len(at.items) {
			p = at.items[len(n.items)]
		}
		n.items = append(n.items, newNode(item, orHere(p)))
	}
	switch parsed := parsed.(type) {
	case map[string]any:
		n.fields = make(map[string]*node, len(parsed))
		for _, key := range slices.SortedFunc(maps.Keys(parsed), func(a, b string) int {
			return cmp.Or(orHere(at.fields[a]).offset-orHere(at.fields[b]).offset, strings.Compare(a, b))
		}) {
			n.set(key, newNode(parsed[key], orHere(at.fields[key])))
		}
	case []map[string]any:
		n.items = make([]*node, 0, len(parsed))
		for _, item := range parsed {
			addItem(item)
		}
	case []any:
		n.items = make([]*node, 0, len(parsed))
		for _, item := range parsed {
			addItem(item)
		}
	default:
		n.scalar = parsed
	}
	return n
}

// syntaxHints name the slips that people make most, by the look of the line at fault.
var syntaxHints = []struct {
	pattern *regexp.Regexp
	advice  string
}{
	{regexp.MustCompile("^```"), "delete the lines of backticks around the study"},
	{regexp.MustCompile(`[“”‘’„]`), `write straight quotes (")`},
	{regexp.MustCompile(`[\x{00A0}\x{202F}\x{2009}\x{200B}\x{3000}]`), "the line holds a special space; type an ordinary one"},
	{regexp.MustCompile(`[−–—]\s*\d`), "write a plain minus sign (-)"},
	{regexp.MustCompile(`=\s*[-+]?[\d.]+[, ']\d`), "write numbers with a decimal point and no thousands separator"},
	{regexp.MustCompile(`[=\[,]\s*[-+]?\.\d`), "write a zero before the decimal point"},
	{regexp.MustCompile(`"[^"]*\\`), "write paths with / in place of \\"},
	{regexp.MustCompile(`=\s*(True|TRUE|False|FALSE|-?Inf|-?INF)\b`), "write true, false and inf in lower case"},
	{regexp.MustCompile(`^[^=]*=\s*\pL`), `put quotes around text, as in bus = "A"`},
	{regexp.MustCompile(`^\s*[\w.]+\s*:`), "write key = value"},
}

func syntaxError(name, text string, err error) *input.Error {
	parseError, ok := errors.AsType[toml.ParseError](err)
	if !ok {
		return &input.Error{File: name, Message: "this is not valid TOML: " + err.Error()}
	}
	start := min(max(0, parseError.Position.Start), len(text))
	fault := &input.Error{
		File: name, Line: 1 + strings.Count(text[:start], "\n"),
		Message: "this is not valid TOML: " + strings.TrimSuffix(parseError.Message, "."),
	}
	if strings.Contains(parseError.Message, "already") {
		fault.Message += "; keep one of the two"
		return fault
	}
	line := text[strings.LastIndexByte(text[:start], '\n')+1:]
	if end := strings.IndexAny(line, "#\n"); end >= 0 {
		line = line[:end]
	}
	for _, hint := range syntaxHints {
		if hint.pattern.MatchString(line) {
			fault.Message += "; " + hint.advice
			break
		}
	}
	return fault
}
