package configs

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"dartlab/internal/files/input"
)

// Overrides changes a study as it is loaded.
type Overrides struct {
	// Set holds assignments such as "agent.trader.count=5", applied in order. A list entry is addressed by
	// its name, or by its position from 1 if it has none; a glob such as * addresses every entry that it matches.
	// A value is TOML; a bare word is a string.
	Set []string
	// Seed takes the place of the study's seed.
	Seed *uint64
	// LoadScale multiplies network.load_scale, and so each bus's Pd and each written load's mw.
	LoadScale *float64
}

const setFlag = "--set"

// apply makes the assignments and sets the seed. LoadScale waits until the study's own scale is read.
func (o Overrides) apply(top value) {
	for _, assignment := range o.Set {
		if path, err := assign(top.node, assignment); err != nil {
			top.record(&input.Error{File: top.d.files.study, Key: setFlag + " " + path, Message: err.Error()})
		}
	}
	if o.Seed != nil {
		top.node.set("seed", seedNode(*o.Seed))
	}
}

// seedNode writes a seed as text if it is too large for a TOML integer.
func seedNode(seed uint64) *node {
	if seed > math.MaxInt64 {
		return &node{scalar: strconv.FormatUint(seed, 10)}
	}
	return &node{scalar: int64(seed)}
}

// assign carries out one key.path=value. With an error it returns the path as typed.
func assign(root *node, assignment string) (path string, err error) {
	steps, path, text, err := input.SplitAssignment(assignment)
	if err != nil {
		return path, err
	}
	assigned, err := parseAssigned(text)
	if err != nil {
		return path, err
	}
	addEntry(root, steps)
	return path, assignBelow(root, steps, 0, assigned)
}

// assignBelow follows the steps from one on. Each place gets its own copy of the value.
func assignBelow(at *node, steps []string, next int, assigned *node) error {
	step, above, isLast := steps[next], strings.Join(steps[:next], "."), next == len(steps)-1
	switch {
	case at.isList():
		positions, err := findEntries(at, above, step)
		for i := 0; i < len(positions) && err == nil; i++ {
			if isLast {
				at.items[positions[i]] = assigned.clone()
			} else {
				err = assignBelow(at.items[positions[i]], steps, next+1, assigned)
			}
		}
		return err
	case !at.isTable():
		return fmt.Errorf("%s is %s, which has no key %q; set it whole, as in %s={%s=…}", above, describe(at), step, above, step)
	case isLast:
		at.set(step, assigned.clone())
		return nil
	case at.fields[step] == nil && next+1 < len(steps) && steps[next+1] == "*":
		return fmt.Errorf("the study has no [[%s]] for * to stand for; add one", step)
	case at.fields[step] == nil:
		at.set(step, flagged(newTable()))
	}
	return assignBelow(at.fields[step], steps, next+1, assigned)
}

// pathStep spells a key as an assignment must.
func pathStep(key string) string {
	if key == "" || key != strings.TrimSpace(key) || strings.ContainsAny(key, ".=\"\n") {
		return strconv.Quote(key)
	}
	return key
}

func parseAssigned(text string) (*node, error) {
	if text == "" {
		return nil, errors.New(`there is no value after "="; write one, or "" for empty text`)
	}
	document, fault := parseTree("", "value = "+text)
	switch {
	case fault == nil && len(document.keys) == 1:
		return flagged(document.fields["value"]), nil
	case fault == nil:
		return nil, errors.New("the value runs over several keys; give each its own " + setFlag)
	case strings.ContainsAny(text[:1], `[{"'`):
		return nil, errors.New(fault.Message)
	}
	return flagged(&node{scalar: text}), nil
}

// flagged marks a node and all below it as given by --set.
func flagged(n *node) *node {
	n.line, n.flag = 0, setFlag
	for _, item := range n.items {
		flagged(item)
	}
	for _, key := range n.keys {
		flagged(n.fields[key])
	}
	return n
}

// findEntries returns the position of the entry that a step names, or of each that it matches as a glob.
func findEntries(list *node, path, step string) (positions []int, err error) {
	names := entryNames(path, list)
	for i, name := range names {
		if name == "" {
			names[i] = strconv.Itoa(i + 1)
		}
	}
	if position := slices.Index(names, step); position >= 0 {
		return []int{position}, nil
	}
	for position, name := range names {
		if matches, _ := matchGlob(step, name); matches {
			positions = append(positions, position)
		}
	}
	if positions != nil {
		return positions, nil
	}
	return nil, fmt.Errorf("%s has no entry %q; %s", path, step, suggest(step, names))
}
