package configs

import (
	"slices"
	"strings"
)

// spellings finds a name that was typed in another letter case or with stray spaces. It holds "" where
// that could mean two names.
type spellings map[string]string

func folded(name string) string { return strings.ToLower(strings.Join(strings.Fields(name), "")) }

func newSpellings(names []string) spellings {
	s := make(spellings, len(names))
	for _, name := range names {
		key := folded(name)
		if _, isTaken := s[key]; isTaken {
			name = ""
		}
		s[key] = name
	}
	return s
}

// resolve returns the one name that is meant, or else the name as typed.
func (s spellings) resolve(typed string) string {
	if name := s[folded(typed)]; name != "" {
		return name
	}
	return typed
}

// respellKeys gives a table's keys the names that they mean, unless two would then be the same.
func (s spellings) respellKeys(n *node) {
	for i, typed := range n.keys {
		if name := s.resolve(typed); n.fields[name] == nil {
			n.keys[i], n.fields[name] = name, n.fields[typed]
			delete(n.fields, typed)
		}
	}
}

// busSpellings is made on first use, since most studies spell their buses as the network does.
func (d *decoder) busSpellings() spellings {
	if d.buses == nil {
		d.buses = newSpellings(d.market.Network.Buses())
	}
	return d.buses
}

// respellBus writes a bus's own name in place of the one typed, so that lines and paths are named after it.
func (d *decoder) respellBus(n *node) {
	typed := n.name()
	if typed == "" || d.busesUnread {
		return
	}
	if _, found := d.market.Network.Bus(typed); !found {
		n.scalar = d.busSpellings().resolve(typed)
	}
}

// joint is how an entry of a list follows the number before it.
type joint uint8

const (
	tightComma  joint = iota + 1 // 79,5
	spacedComma                  // 79, 5
)

func jointBefore(text string, offset int) joint {
	isDigit := func(at int) bool { return at >= 0 && at < len(text) && text[at] >= '0' && text[at] <= '9' }
	switch {
	case strings.HasSuffix(text[:offset], ",") && isDigit(offset-2) && isDigit(offset):
		return tightComma
	case strings.HasSuffix(text[:offset], ", ") && isDigit(offset-3):
		return spacedComma
	}
	return 0
}

const commaAdvice = "write numbers with a decimal point and no thousands separator, and a space after each comma"

// mayHaveCommasInNumbers reports a list such as [79,5, 60,5], at or below n. It is valid TOML, but hardly
// meant as four numbers.
func (n *node) mayHaveCommasInNumbers() bool {
	has := func(j joint) bool {
		return slices.ContainsFunc(n.items, func(item *node) bool { return item.joint == j })
	}
	values := n.field("values")
	return has(tightComma) && has(spacedComma) || slices.ContainsFunc(n.items, (*node).mayHaveCommasInNumbers) ||
		values != nil && values.mayHaveCommasInNumbers()
}

// lengthAdvice says what to do about a list of the wrong length.
func (v value) lengthAdvice() string {
	if v.given() && v.node.mayHaveCommasInNumbers() {
		return commaAdvice
	}
	return "make them agree"
}
