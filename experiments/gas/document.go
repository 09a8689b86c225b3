package gas

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"dartlab/internal/files/input"
)

// document is a parsed study file and the faults found in it.
type document struct {
	meta   toml.MetaData
	faults input.Faults
	isSet  map[string]bool // by path: the keys that were changed
}

// entry is a key of the document, given or not.
type entry struct {
	*document
	path   string
	raw    *toml.Primitive // nil if the file does not give the key
	held   any             // as the library reads it, after any changes; nil if it is not given
	parent *entry
}

func parseDocument(name, text string) (*entry, error) {
	d := &document{faults: input.Faults{File: name}, isSet: map[string]bool{}}
	var root toml.Primitive
	var fault *input.Error
	if d.meta, _, fault = input.DecodeTOML(name, text, &root); fault != nil {
		return nil, fault
	}
	held := map[string]any{}
	_ = d.meta.PrimitiveDecode(root, &held) // a document is a table
	return &entry{document: d, raw: &root, held: held}, nil
}

// refuser fails to decode anything, since the library tells a key's line only in an error.
type refuser struct{}

func (refuser) UnmarshalTOML(any) error { return errors.ErrUnsupported }

func (e *entry) line() int {
	if e.parent == nil || e.isSet[e.path] {
		return 0
	}
	if e.raw != nil {
		if parse, ok := errors.AsType[toml.ParseError](e.meta.PrimitiveDecode(*e.raw, &refuser{})); ok && parse.Position.Line > 0 {
			return parse.Position.Line
		}
	}
	return e.parent.line()
}

func (e *entry) given() bool { return e.held != nil }

func (e *entry) fail(format string, args ...any) {
	key := e.path
	for at := e; at != nil; at = at.parent {
		if e.isSet[at.path] {
			key = "--set " + e.path
		}
	}
	e.faults.Add(e.line(), key, format, args...)
}

func (e *entry) value() any { return e.held }

func (e *entry) isTable() bool { return e.fields() != nil }

func (e *entry) fields() map[string]any {
	fields, _ := e.held.(map[string]any)
	return fields
}

func (e *entry) get(key string) *entry {
	child := &entry{document: e.document, path: strings.TrimPrefix(e.path+"."+toml.Key{key}.String(), "."), parent: e, held: e.fields()[key]}
	var raws map[string]toml.Primitive
	if e.raw != nil && child.given() && !e.isSet[e.path] && e.meta.PrimitiveDecode(*e.raw, &raws) == nil {
		if raw, isInFile := raws[key]; isInFile {
			child.raw = &raw
		}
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
		if lines[name] = e.get(name).line(); lines[name] == 0 {
			lines[name] = math.MaxInt32 // what was added comes last
		}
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
