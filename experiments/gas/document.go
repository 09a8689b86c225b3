package gas

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"dartlab/internal/files/input"
)

// document is a parsed study file and the faults found in it.
type document struct {
	meta   toml.MetaData
	faults input.Faults
}

// entry is a key of the document, given or not.
type entry struct {
	*document
	path   string
	raw    *toml.Primitive // nil if the key is not given
	parent *entry
}

func parseDocument(name, text string) (*entry, error) {
	d := &document{faults: input.Faults{File: name}}
	var root toml.Primitive
	var fault *input.Error
	if d.meta, _, fault = input.DecodeTOML(name, text, &root); fault != nil {
		return nil, fault
	}
	return &entry{document: d, raw: &root}, nil
}

// refuser fails to decode anything, since the library tells a key's line only in an error.
type refuser struct{}

func (refuser) UnmarshalTOML(any) error { return errors.ErrUnsupported }

func (e *entry) line() int {
	if e.parent == nil {
		return 0
	}
	if e.given() {
		if parse, ok := errors.AsType[toml.ParseError](e.meta.PrimitiveDecode(*e.raw, &refuser{})); ok && parse.Position.Line > 0 {
			return parse.Position.Line
		}
	}
	return e.parent.line()
}

func (e *entry) given() bool { return e.raw != nil }

func (e *entry) fail(format string, args ...any) { e.faults.Add(e.line(), e.path, format, args...) }

// value returns the key as the library reads it, or nil.
func (e *entry) value() (value any) {
	if e.given() {
		_ = e.meta.PrimitiveDecode(*e.raw, &value) // anything fits
	}
	return value
}

func (e *entry) isTable() bool {
	_, is := e.value().(map[string]any)
	return is
}

func (e *entry) fields() (fields map[string]toml.Primitive) {
	if e.isTable() {
		_ = e.meta.PrimitiveDecode(*e.raw, &fields) // a table fits
	}
	return fields
}

func (e *entry) get(key string) *entry {
	child := &entry{document: e.document, path: strings.TrimPrefix(e.path+"."+toml.Key{key}.String(), "."), parent: e}
	if raw, given := e.fields()[key]; given {
		child.raw = &raw
	}
	return child
}

// names returns the keys of a table in the order of the file.
func (e *entry) names(example string) []string {
	if e.given() && !e.isTable() {
		e.fail("is not a table; write %s", example)
	}
	names := slices.Sorted(maps.Keys(e.fields()))
	lines := map[string]int{}
	for _, name := range names {
		lines[name] = e.get(name).line()
	}
	slices.SortStableFunc(names, func(a, b string) int { return lines[a] - lines[b] })
	return names
}

// allow refuses any other key of a table.
func (e *entry) allow(known ...string) {
	for _, name := range e.names(fmt.Sprintf("one with the keys %s", strings.Join(known, ", "))) {
		if !slices.Contains(known, name) {
			e.get(name).fail("is not a known key; %s", suggest(name, known))
		}
	}
}

func suggest(word string, known []string) string {
	if nearest, ok := input.Nearest(word, known); ok {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	return fmt.Sprintf("choose from %q", known)
}

// text takes a whole number for a name too.
func (e *entry) text() string {
	switch value := e.value().(type) {
	case string, int64:
		return fmt.Sprint(value)
	case nil:
	default:
		e.fail("is not text; write it in quotes")
	}
	return ""
}

func (e *entry) flag() bool {
	is, ok := e.value().(bool)
	if !ok && e.given() {
		e.fail("must be true or false, without quotes")
	}
	return is
}
