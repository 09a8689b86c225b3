package configs

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"dartlab/internal/files/input"
)

// node is a TOML value and where it came from. It is a table, a list or a scalar.
type node struct {
	fields map[string]*node // not nil for a table
	keys   []string         // of fields, in the order of the file
	items  []*node          // not nil for a list
	scalar any              // string, int64, float64, bool or time.Time

	line int    // from 1; 0 if it is not in the file
	flag string // the command-line flag that gave it, if one did

	joint joint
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
	var document map[string]any
	_, places, fault := input.DecodeTOML(name, text, &document)
	if fault != nil {
		return nil, fault
	}
	return newNode(text, document, places), nil
}

func newNode(text string, parsed any, at *input.Place) *node {
	n := &node{line: at.Line, joint: jointBefore(text, at.Offset)}
	orHere := func(p *input.Place) *input.Place {
		if p == nil {
			return &input.Place{Line: at.Line}
		}
		return p
	}
	addItem := func(item any) {
		var p *input.Place
		if len(n.items) < len(at.Items) {
			p = at.Items[len(n.items)]
		}
		n.items = append(n.items, newNode(text, item, orHere(p)))
	}
	switch parsed := parsed.(type) {
	case map[string]any:
		n.fields = make(map[string]*node, len(parsed))
		for _, key := range slices.SortedFunc(maps.Keys(parsed), func(a, b string) int {
			return cmp.Or(orHere(at.Fields[a]).Offset-orHere(at.Fields[b]).Offset, strings.Compare(a, b))
		}) {
			n.set(key, newNode(text, parsed[key], orHere(at.Fields[key])))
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
