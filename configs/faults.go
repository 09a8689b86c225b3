package configs

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"dartlab/clearing"
	"dartlab/internal/files/input"
)

// maxFaults keeps a study that is wrong on every line from burying the first message.
const maxFaults = 50

// fault is an error and the line of the study that it is sorted by. The error itself may lie in a file
// that the line names.
type fault struct {
	line int
	err  error
}

// fail records a fault of the key.
func (v value) fail(format string, args ...any) {
	at, key := v.origin(), v.path
	if at.flag != "" {
		key = at.flag + " " + key
	}
	v.record(&input.Error{File: v.d.files.study, Line: at.line, Key: key, Message: fmt.Sprintf(format, args...)})
}

// record keeps each of the joined errors as a fault of the key.
func (v value) record(err error) {
	if v.given() {
		v.d.faulty[v.node] = true
	}
	if v.entry != nil {
		v.d.faulty[v.entry] = true
	}
	for _, one := range flatten(err) {
		v.d.faults = append(v.d.faults, fault{v.origin().line, one})
	}
}

// warn adds a warning to the study, once.
func (d *decoder) warn(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(d.study.Warnings, text) {
		d.study.Warnings = append(d.study.Warnings, text)
	}
}

func flatten(err error) []error {
	joined, ok := err.(interface{ Unwrap() []error })
	if !ok {
		if err == nil {
			return nil
		}
		return []error{err}
	}
	var all []error
	for _, part := range joined.Unwrap() {
		all = append(all, flatten(part)...)
	}
	return all
}

// err joins the faults in the order of their lines, each once.
func (d *decoder) err() error {
	slices.SortStableFunc(d.faults, func(a, b fault) int { return a.line - b.line })
	var all []error
	seen := map[string]bool{}
	for _, f := range d.faults {
		if message := f.err.Error(); !seen[message] {
			all, seen[message] = append(all, f.err), true
		}
	}
	if more := len(all) - maxFaults; more > 0 {
		all = append(all[:maxFaults], &input.Error{File: d.files.study, Message: fmt.Sprintf("and %d more", more)})
	}
	return errors.Join(all...)
}

// suggest says what to write in place of an unknown word.
func (d *decoder) suggest(word string, known []string) string {
	if len(d.faults) > 4*maxFaults { // the search is too slow to repeat without end
		return "check its spelling"
	}
	return suggest(word, known)
}

func suggest(word string, known []string) string {
	if nearest, ok := input.Nearest(word, known); ok {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	if len(known) == 0 {
		return "there is nothing to choose from"
	}
	const mostShown = 12
	var shown []string
	for _, name := range known[:min(len(known), mostShown)] {
		shown = append(shown, strconv.Quote(name))
	}
	if len(known) > mostShown {
		shown = append(shown, "…")
	}
	return "choose from " + strings.Join(shown, ", ")
}

// describe shows a value in a message.
func describe(n *node) string {
	const mostRunes = 40
	switch {
	case n.isTable():
		return "a table"
	case n.isList() && len(n.items) == 0:
		return "an empty list"
	case n.isList():
		return fmt.Sprintf("a list of %d", len(n.items))
	}
	text := []rune(formatScalar(n.scalar))
	if len(text) > mostRunes {
		return string(text[:mostRunes]) + "…"
	}
	return string(text)
}

// where says where a value was given, for a message about another.
func (v value) where() string {
	if at := v.origin(); at.line > 0 {
		return fmt.Sprintf("%s on line %d", v.path, at.line)
	}
	return v.path
}

// part names a generator, load or agent as a [clearing.InvalidError] does.
type part struct{ kind, name string }

// validate has the study check itself, and traces what it finds back to lines. What merely follows from
// a fault that is already recorded is left out.
func (d *decoder) validate(top value) {
	wasClean := len(d.faults) == 0
	check := d.study.Validate
	if !wasClean {
		check = d.market.Validate // agents are judged against a market, so it must be whole
	}
	var traced []func()
	for _, err := range flatten(check()) {
		invalid, ok := errors.AsType[*clearing.InvalidError](err)
		if !ok {
			top.fail("%v", err)
			continue
		}
		v, message := d.trace(top, invalid)
		if wasClean || invalid.Field != "name" && !d.faulty[v.entry] && !d.faulty[v.node] {
			traced = append(traced, func() { v.fail("%s", message) })
		}
	}
	for _, record := range traced {
		record()
	}
}

func (d *decoder) trace(top value, invalid *clearing.InvalidError) (v value, message string) {
	v, isWritten := d.parts[part{invalid.Kind, invalid.Name}]
	switch {
	case isWritten:
	case invalid.Name != "":
		return top.descend("network.file"), invalid.Error()
	case strings.HasPrefix(invalid.Field, "price_"), slices.Contains([]string{"pricing", "zones", "transfer", "redispatch"}, invalid.Field):
		v = top.descend("market")
	default:
		v = top
	}
	return v.descend(invalid.Field), invalid.Message
}

// descend follows a dotted path of keys, given or not.
func (v value) descend(path string) value {
	for key := range strings.SplitSeq(path, ".") {
		v = v.child(key, v.node.field(key))
	}
	return v
}
