package configs

import (
	"slices"
	"strings"

	"dartlab/clearing"
)

// An entry that names assets of a grid file changes them. Its keys take the place of theirs, and the rest stay.

// fileAssets returns the positions, among names, of the file's assets that an entry stands for. isAmendment is false for
// an entry that makes an asset of its own.
func (d *decoder) fileAssets(t *table, kind string, names []string, busOf func(int) int) (found []int, isAmendment bool) {
	typed, bus := t.node.field("name").name(), t.node.field("bus")
	if at := slices.Index(names, typed); at >= 0 {
		if bus != nil && bus.name() != d.market.Network.Buses()[busOf(at)] {
			return nil, false // its name is taken
		}
		found = []int{at}
	} else if names == nil || typed == "" || bus != nil {
		return nil, false
	}
	for at := 0; at < len(names) && bus == nil && (found == nil || names[found[0]] != typed); at++ {
		if matches, _ := matchGlob(typed, names[at]); matches {
			found = append(found, at)
		}
	}
	if t.get("bus"); found == nil && (t.node.flag != "" || strings.ContainsAny(typed, "*?[")) {
		t.get("name").fail("the study and its grid file have no %s %q; %s", kind, typed, d.suggest(typed, names))
		t.asked = t.node.keys
		return nil, true
	}
	t.get("name")
	return found, found != nil
}

// amend reads an entry once for each asset, under that asset's own name, so that each has its own draws.
func (d *decoder) amend(t *table, kind, name string, read func()) {
	path := t.path
	t.path = kind + "." + pathStep(name)
	d.parts[part{kind, name}] = t.value
	read()
	t.path = path
}

func (d *decoder) amendGenerators(t *table, names []string) (isAmendment bool) {
	found, isAmendment := d.fileAssets(t, "generator", names, func(g int) int { return d.generators[g].Bus })
	for _, g := range found {
		d.amend(t, "generator", names[g], func() { d.readGeneratorKeys(t, d.generators[g]) })
	}
	return isAmendment
}

func (d *decoder) amendLoads(t *table, names []string) (isAmendment bool) {
	found, isAmendment := d.fileAssets(t, "load", names, func(l int) int { return d.loads[l].Bus })
	for _, l := range found {
		load := d.loads[l]
		if t.node.field("deviation") != nil || t.node.field("actual") != nil {
			d.hasOwnDeviation[load], load.Deviation, load.Actual = true, nil, nil
			d.realTime.forget(&load.Deviation)
			d.realTime.forget(&load.Actual)
		}
		if t.node.field("bid") != nil {
			delete(d.elastic.loads, load.Name)
		}
		d.amend(t, "load", load.Name, func() { d.readLoadKeys(t, load) })
	}
	return isAmendment
}

// takeOutOfService leaves a unit in the results, with nothing to sell and no cost.
func takeOutOfService(g *clearing.Generator) {
	*g = clearing.Generator{Name: g.Name, Bus: g.Bus, Capacity: clearing.Constant(0.0), Cost: clearing.Constant(clearing.Flat(0))}
}

// addEntry lets --set change an asset or a line of a grid file that the study has no entry for yet.
func addEntry(root *node, steps []string) {
	holder, at := root, 0
	if steps[0] == "network" {
		holder, at = root.field("network"), 1
	}
	if root.field("network").field("file") == nil || len(steps) < at+3 ||
		!slices.Contains([]string{"generator", "load", "reserve", "network.lines"}, strings.Join(steps[:at+1], ".")) {
		return
	}
	if holder.field(steps[at]) == nil {
		holder.set(steps[at], flagged(&node{items: []*node{}}))
	}
	list := holder.field(steps[at])
	if _, err := findEntries(list, strings.Join(steps[:at+1], "."), steps[at+1]); err != nil && list.isList() {
		entry := newTable()
		entry.set("name", &node{scalar: steps[at+1]})
		list.items = append(list.items, flagged(entry))
	}
}
