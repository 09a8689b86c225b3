package gas

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"dartlab/internal/files/input"
)

// assign carries out one key.path=value. A * stands for every name under which the rest of the path leads to a table.
func (e *entry) assign(assignment string) {
	steps, path, text, err := input.SplitAssignment(assignment)
	var holder struct{ Value any }
	read := func() any { // anew for each place, so that none shares a table
		if holder.Value = nil; text != "" {
			if meta, _, fault := input.DecodeTOML("", "value = "+text, &holder); fault != nil && !strings.ContainsAny(text[:1], `[{"'`) {
				holder.Value = text
			} else if fault != nil || slices.ContainsFunc(meta.Keys(), func(key toml.Key) bool { return key[0] != "value" }) {
				holder.Value = nil
			}
		}
		return holder.Value
	}
	switch {
	case err != nil:
		e.faults.Add(0, "--set "+path, "write key.path=value, as in zone.city.demand.elasticity=-0.3")
	case read() == nil:
		e.faults.Add(0, "--set "+path, "%q is not one TOML value; write a number, a list, a table or a text", text)
	case e.assignBelow(steps, read, true) == 0:
		e.faults.Add(0, "--set "+path, "leads to no table of the study; check the names, or set the table whole")
	}
}

// assignBelow returns how many places took the value. Only a path without a * adds the tables that it lacks.
func (e *entry) assignBelow(steps []string, read func() any, mayAdd bool) (count int) {
	if !e.isTable() {
		return 0
	}
	names := steps[:1]
	if mayAdd = mayAdd && !slices.Contains(steps, "*"); steps[0] == "*" {
		names = e.names("")
	}
	for _, name := range names {
		child := e.get(name)
		if len(steps) == 1 {
			e.fields()[name], e.isSet[child.path], count = read(), true, count+1
			continue
		}
		if !child.given() && mayAdd {
			child.held, e.isSet[child.path] = map[string]any{}, true
			e.fields()[name] = child.held
		}
		count += child.assignBelow(steps[1:], read, mayAdd)
	}
	return count
}

// spell writes the document again, with zones and arcs in their order.
func (e *entry) spell() string {
	var plain, tables strings.Builder
	for _, key := range e.names("") {
		table := e.get(key)
		if !table.isTable() {
			fmt.Fprintf(&plain, "%s = %s\n", toml.Key{key}, inline(table.held))
			continue
		}
		fmt.Fprintf(&tables, "\n[%s]\n", toml.Key{key})
		for _, name := range table.names("") {
			fmt.Fprintf(&tables, "%s = %s\n", toml.Key{name}, inline(table.get(name).held))
		}
	}
	return plain.String() + tables.String()
}

// inline writes a TOML value on one line.
func inline(value any) string {
	var parts []string
	switch value := value.(type) {
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(value)) {
			parts = append(parts, fmt.Sprintf("%s = %s", toml.Key{key}, inline(value[key])))
		}
		return "{ " + strings.Join(parts, ", ") + " }"
	case []any:
		for _, item := range value {
			parts = append(parts, inline(item))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	}
	text, _ := toml.Marshal(map[string]any{"v": value}) // it was read from TOML
	return strings.TrimSpace(strings.TrimPrefix(string(text), "v = "))
}
