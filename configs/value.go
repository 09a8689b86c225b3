package configs

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"dartlab/internal/numeric"
)

// value is a key of the study, given or not. Its methods read it as one type. Where that fails they record
// a fault and return a stand-in, so that reading goes on and one pass finds every fault.
type value struct {
	d      *decoder
	node   *node  // nil if the key is not given
	parent *node  // the nearest node above that is given
	entry  *node  // the generator, load or agent that it is part of, if any
	path   string // as --set spells it
}

func (v value) given() bool { return v.node != nil }

func (v value) child(key string, n *node) value {
	c := value{d: v.d, node: n, parent: v.origin(), entry: v.entry, path: pathStep(key)}
	if v.path != "" {
		c.path = v.path + "." + c.path
	}
	return c
}

// origin returns the node that a fault in v points to.
func (v value) origin() *node {
	if v.given() {
		return v.node
	}
	return v.parent
}

// need records a fault if the key is not given. The example shows what to write.
func (v value) need(example string) value {
	if !v.given() {
		v.fail("is missing; write %s", example)
	}
	return v
}

// refuse records a fault if the key is given.
func (v value) refuse(reason string) {
	if v.given() {
		v.fail("%s", reason)
	}
}

// expect records that the value is not what the key takes.
func (v value) expect(want string) { v.fail("is %s; write %s", describe(v.node), want) }

// rule says which numbers a key takes.
type rule struct {
	allows func(float64) bool
	want   string
}

func (r rule) reject(v value) {
	text, _ := v.node.scalar.(string)
	if x, err := strconv.ParseFloat(text, 64); err == nil && r.allows(x) {
		v.expect(strings.TrimSuffix(formatFloat(x), ".0") + ", without quotes")
		return
	}
	v.expect(r.want)
}

var (
	finite         = rule{numeric.IsFinite, "a finite number"}
	notNegative    = rule{func(x float64) bool { return x >= 0 && numeric.IsFinite(x) }, "a finite number, zero or more"}
	positive       = rule{func(x float64) bool { return x > 0 && numeric.IsFinite(x) }, "a finite number above zero"}
	limitMW        = rule{func(x float64) bool { return x >= 0 }, "zero or more MW, or inf for no limit"}
	finiteOrInf    = rule{func(x float64) bool { return x > math.Inf(-1) }, "a number, or inf for no limit"}
	finiteOrNegInf = rule{func(x float64) bool { return x < math.Inf(1) }, "a number, or -inf for no limit"}
	fraction       = rule{func(x float64) bool { return x >= 0 && x <= 1 }, "a number from 0 to 1"}
)

func (n *node) number() (float64, bool) {
	if n == nil {
		return 0, false
	}
	if whole, ok := n.scalar.(int64); ok {
		return float64(whole), true
	}
	x, ok := n.scalar.(float64)
	return x, ok
}

// validNumber reports false if the key is not given or at fault.
func (v value) validNumber(r rule) (float64, bool) {
	x, ok := v.node.number()
	if ok = ok && r.allows(x); !ok && v.given() {
		r.reject(v)
	}
	return x, ok
}

func (v value) number(r rule, otherwise float64) float64 {
	if x, ok := v.validNumber(r); ok {
		return x
	}
	return otherwise
}

// optionalNumber is nil if the key is not given or at fault.
func (v value) optionalNumber(r rule) *float64 {
	if number, ok := v.validNumber(r); ok {
		return &number
	}
	return nil
}

func (v value) integer(least, most, otherwise int) int {
	return int(v.number(rule{
		func(x float64) bool { return x == math.Trunc(x) && x >= float64(least) && x <= float64(most) },
		"a whole number from " + strconv.Itoa(least) + " to the limit of " + strconv.Itoa(most),
	}, float64(otherwise)))
}

// numbers reads a list with at least one entry. It is nil if the key is not given or at fault.
func (v value) numbers(r rule) []float64 {
	if !v.given() {
		return nil
	}
	if len(v.node.items) == 0 {
		v.expect("a list of numbers")
		return nil
	}
	numbers, valid := make([]float64, len(v.node.items)), true
	for i, item := range v.node.items {
		var ok bool
		if numbers[i], ok = item.number(); !ok || !r.allows(numbers[i]) {
			r.reject(v.item(i))
			valid = false
		}
	}
	if !valid {
		return nil
	}
	return numbers
}

func scalarOf[T any](v value, otherwise T, want string) T {
	if !v.given() {
		return otherwise
	}
	scalar, ok := v.node.scalar.(T)
	if !ok {
		v.expect(want)
		return otherwise
	}
	return scalar
}

func (v value) boolean(otherwise bool) bool {
	return scalarOf(v, otherwise, "true or false, without quotes")
}

func (v value) text() string { return scalarOf(v, "", "text in quotes") }

// name returns text or a whole number as a name, and "" for anything else.
func (n *node) name() string {
	if n == nil {
		return ""
	}
	switch scalar := n.scalar.(type) {
	case int64:
		return strconv.FormatInt(scalar, 10)
	case float64:
		if numeric.IsFinite(scalar) && scalar == math.Trunc(scalar) {
			return strconv.FormatFloat(scalar, 'f', 0, 64)
		}
	case string:
		return strings.TrimSpace(scalar)
	}
	return ""
}

// name is empty if the key is not given or at fault.
func (v value) name() string {
	name := v.node.name()
	if name == "" && v.given() {
		v.expect("a name in quotes")
	}
	return name
}

// choice returns the position of the word among the options, in any letter case. The first is the default.
func (v value) choice(options ...string) int {
	if !v.given() {
		return 0
	}
	word, _ := v.node.scalar.(string)
	at := slices.IndexFunc(options, func(option string) bool { return folded(option) == folded(word) })
	if at < 0 {
		v.fail("is %s; %s", describe(v.node), v.d.suggest(word, options))
	}
	return max(at, 0)
}

func (v value) item(i int) value { return v.child(strconv.Itoa(i+1), v.node.items[i]) }

// list returns the entries of a list, or none if the key is not given or at fault.
func (v value) list(want string) []value {
	if !v.node.isList() {
		if v.given() {
			v.expect(want)
		}
		return nil
	}
	items := make([]value, len(v.node.items))
	for i := range items {
		items[i] = v.item(i)
	}
	return items
}

// entries returns the tables of a list, each under its name if it has one.
func (v value) entries(want string) []*table {
	if v.node.isTable() && v.node.flag != "" && len(v.node.keys) > 0 {
		v.fail("has no entry %q, since the study writes none; write %s", v.node.keys[0], want)
		return nil
	}
	var tables []*table
	items := v.list(want)
	for i, name := range entryNames(v.path, v.node) {
		item := items[i]
		if name != "" {
			item = v.child(name, item.node)
		}
		if item.entry == nil {
			item.entry = item.node
		}
		if t, ok := item.table(want); ok {
			tables = append(tables, t)
		}
	}
	return tables
}

// entryNames returns the name of each entry of the list at a path, "" where it has none.
func entryNames(path string, list *node) []string {
	if !list.isList() {
		return nil
	}
	if path == "network.lines" {
		return lineNames(list)
	}
	names := make([]string, len(list.items))
	for i, item := range list.items {
		names[i] = item.field("name").name()
	}
	return names
}

// table remembers which keys its reader asked for. Any other key in it is a fault.
type table struct {
	value
	asked []string
}

// table reports whether the key is given as a table. If not, it returns one with no keys.
func (v value) table(want string) (*table, bool) {
	t := &table{value: v}
	if v.node.isTable() {
		v.d.tables = append(v.d.tables, t)
	} else if v.given() {
		v.expect(want)
	}
	return t, v.node.isTable()
}

// section returns a table of the top level, whose keys are all optional.
func (t *table) section(key string) *table {
	section, _ := t.get(key).table("a table, under the header [" + key + "]")
	return section
}

// get makes a key known and returns its value.
func (t *table) get(key string) value {
	t.asked = append(t.asked, key)
	return t.child(key, t.node.field(key))
}

// oneOf returns the one key that is given of several that exclude each other, or "".
func (t *table) oneOf(keys ...string) (key string, v value) {
	for _, other := range keys {
		if candidate := t.get(other); key != "" {
			candidate.refuse("cannot stand beside " + key + "; keep one")
		} else if candidate.given() {
			key, v = other, candidate
		}
	}
	return key, v
}

func (t *table) refuseUnknownKeys() {
	var known []string
	isKnown := map[string]bool{}
	for _, key := range t.asked {
		if !isKnown[key] {
			known, isKnown[key] = append(known, key), true
		}
	}
	for _, key := range t.node.keys {
		if !isKnown[key] {
			t.child(key, t.node.fields[key]).fail("is not a known key; %s", t.d.suggest(key, known))
		}
	}
}
