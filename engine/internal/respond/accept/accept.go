// Package accept lets a best-response method list what it models. Whatever a study uses beyond that list is refused, so
// that a new field, conduct or kind of bid is never silently left out of a proved bound.
package accept

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/clearing/grid"
)

// List is what one method accepts. It must not be copied or changed once it is in use.
type List struct {
	// Fields names the exported fields that the method models, or that cannot affect its answer, by struct:
	// "Link": "Name From To". Any other field of the market, its lines or the bids must hold its zero value.
	Fields   map[string]string
	Conducts []clearing.Conduct   // of any portfolio
	Kinds    []clearing.LeverKind // of the responding agent's decisions

	// Refused gives the reason for a refusal and its remedy. Its keys are fields ("Generator.Storage"), the names of
	// kinds of lever ("markup"), and "conduct". What has no entry is refused in general words.
	Refused map[string]string

	once      sync.Once
	fields    map[reflect.Type][]field // those that are refused, or that lead to one
	undecided []string
	unknown   []string
}

type field struct {
	index      int
	name       string // "Generator.Storage"
	isAccepted bool
}

// Check returns the reason why the method cannot serve an agent with this space, or nil if all is on the list.
func (l *List) Check(market *clearing.Market, bids clearing.Bids, space *agents.Space) error {
	l.once.Do(l.index)
	for p := range bids {
		if !slices.Contains(l.Conducts, bids[p].Conduct) {
			return l.refusal("conduct", fmt.Sprintf("the conduct of agent %q", bids[p].Name))
		}
	}
	for _, part := range []any{market, market.Network.Lines(), bids} {
		if name := l.firstRefused(reflect.ValueOf(part)); name != "" {
			return l.refusal(name, name)
		}
	}
	for d := range space.Decisions {
		if decision := &space.Decisions[d]; !slices.Contains(l.Kinds, decision.Lever.Kind) {
			return l.refusal(decision.Lever.Kind.Info().Name, fmt.Sprintf("the decision %q", decision.Name))
		} else if decision.Lever.MoreItems > 0 || decision.Lever.AllPeriods {
			return errors.New("one of its numbers stands for several units or hours; remove offer.per and offer.hours")
		}
	}
	return nil
}

// Complete reports each field that the list neither accepts nor refuses with a reason, and each name on the list that
// is no field. A method's tests call it, so that they fail when a field is added.
func (l *List) Complete() error {
	l.once.Do(l.index)
	var faults []error
	for _, name := range l.undecided {
		faults = append(faults, fmt.Errorf("%s is not listed; model it and add it to Fields, or give a reason in Refused", name))
	}
	for _, name := range l.unknown {
		faults = append(faults, fmt.Errorf("%s is listed, but is not a field that a market or its bids can reach", name))
	}
	return errors.Join(faults...)
}

func (l *List) refusal(key, what string) error {
	if reason, ok := l.Refused[key]; ok {
		return errors.New(reason)
	}
	return fmt.Errorf("this method does not model %s", what)
}

// index finds, for each struct, the fields that Check must look at.
func (l *List) index() {
	l.fields = map[reflect.Type][]field{}
	seen := map[string]bool{}
	for _, root := range []reflect.Type{reflect.TypeFor[clearing.Market](), reflect.TypeFor[grid.Line](), reflect.TypeFor[clearing.Portfolio]()} {
		l.indexStruct(root, seen)
	}
	for structName, names := range l.Fields {
		for name := range strings.FieldsSeq(names) {
			if name = structName + "." + name; !seen[name] {
				l.unknown = append(l.unknown, name)
			}
		}
	}
	for name := range l.Refused {
		if strings.Contains(name, ".") && !seen[name] {
			l.unknown = append(l.unknown, name)
		}
	}
	slices.Sort(l.unknown)
}

func (l *List) indexStruct(t reflect.Type, seen map[string]bool) {
	if _, isDone := l.fields[t]; isDone || t.Kind() != reflect.Struct {
		return
	}
	l.fields[t] = nil
	accepted := strings.Fields(l.Fields[t.Name()])
	for i := range t.NumField() {
		declared := t.Field(i)
		if !declared.IsExported() {
			continue
		}
		f := field{i, t.Name() + "." + declared.Name, slices.Contains(accepted, declared.Name)}
		if seen[f.name] = true; f.isAccepted {
			l.indexStruct(innermost(declared.Type), seen)
		} else if _, hasReason := l.Refused[f.name]; !hasReason {
			l.undecided = append(l.undecided, f.name)
		}
		if !f.isAccepted || l.fields[innermost(declared.Type)] != nil {
			l.fields[t] = append(l.fields[t], f)
		}
	}
}

// innermost returns the type behind any pointers, lists and maps.
func innermost(t reflect.Type) reflect.Type {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice || t.Kind() == reflect.Array || t.Kind() == reflect.Map {
		t = t.Elem()
	}
	return t
}

// firstRefused returns the name of a field under v that is set and not accepted, or "".
func (l *List) firstRefused(v reflect.Value) (name string) {
	if l.fields[innermost(v.Type())] == nil {
		return ""
	}
	switch v.Kind() {
	case reflect.Pointer:
		if !v.IsNil() {
			return l.firstRefused(v.Elem())
		}
	case reflect.Slice, reflect.Array:
		for i := 0; i < v.Len() && name == ""; i++ {
			name = l.firstRefused(v.Index(i))
		}
	case reflect.Map: // the first in the alphabet, so that the order of the map does not reach the message
		for _, element := range v.Seq2() {
			if found := l.firstRefused(element); found != "" && (name == "" || found < name) {
				name = found
			}
		}
	case reflect.Struct:
		for _, f := range l.fields[v.Type()] {
			if value := v.Field(f.index); f.isAccepted {
				name = l.firstRefused(value)
			} else if isSet(value) {
				name = f.name
			}
			if name != "" {
				break
			}
		}
	}
	return name
}

func isSet(v reflect.Value) bool {
	if v.Kind() == reflect.Slice || v.Kind() == reflect.Map {
		return v.Len() > 0
	}
	return !v.IsZero()
}
