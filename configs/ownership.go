package configs

import (
	"cmp"
	"path"
	"slices"
	"strings"
	"sync"

	"dartlab/agents"
)

// asset is a generator or a load that an agent may own.
type asset struct {
	name        string
	isGenerator bool
	position    int // among the market's generators or loads
}

func (a asset) giveTo(agent *agents.Agent) {
	if a.isGenerator {
		agent.Generators = append(agent.Generators, a.position)
	} else {
		agent.Loads = append(agent.Loads, a.position)
	}
}

// ownership hands each asset to at most one entry of the agents.
type ownership struct {
	byName  map[string]asset
	names   []string // shorter first, so that gen2 comes before gen10 however the file is ordered
	ownerOf map[string]value

	spellings func() spellings
}

func newOwnership(d *decoder) *ownership {
	o := &ownership{byName: map[string]asset{}, ownerOf: map[string]value{}}
	add := func(a asset) {
		o.byName[a.name], o.names = a, append(o.names, a.name)
	}
	for g, generator := range d.generators {
		add(asset{generator.Name, true, g})
	}
	for l, load := range d.loads {
		add(asset{load.Name, false, l})
	}
	slices.SortFunc(o.names, func(a, b string) int { return cmp.Or(len(a)-len(b), strings.Compare(a, b)) })
	o.spellings = sync.OnceValue(func() spellings { return newSpellings(o.names) })
	return o
}

// claim returns the assets that a list of names and globs gives to an entry, each once.
func (o *ownership) claim(owns, entry value) []asset {
	const want = `a list of names or globs, as in ["G1", "wind*"]`
	if owns.node.isList() && len(owns.node.items) == 0 {
		owns.expect(want)
	}
	var assets []asset
	for _, pattern := range owns.list(want) {
		for _, name := range o.match(pattern) {
			owner, isOwned := o.ownerOf[name]
			if !isOwned {
				o.ownerOf[name], assets = entry, append(assets, o.byName[name])
			} else if owner.node != entry.node {
				pattern.fail("%q is already owned by %s; give it one owner", name, owner.where())
				break
			}
		}
	}
	return assets
}

func (o *ownership) match(v value) []string {
	pattern := v.name()
	if pattern == "" {
		return nil
	}
	if _, found := o.byName[pattern]; found {
		return []string{pattern}
	}
	if !v.d.reserve(v, float64(len(o.names))) { // bounds the work of many globs on many assets
		return nil
	}
	// To path.Match a slash is a separator, which it is not in a name.
	unslashed := func(text string) string { return strings.ReplaceAll(text, "/", "\x00") }
	if _, err := path.Match(unslashed(pattern), ""); err != nil {
		v.fail("%q is not a well-formed glob; use * for any text, ? for one letter and [1-3] for a range", pattern)
		return nil
	}
	var names []string
	for _, name := range o.names {
		if matches, _ := path.Match(unslashed(pattern), unslashed(name)); matches {
			names = append(names, name)
		}
	}
	if names != nil {
		return names
	}
	if name := o.spellings().resolve(pattern); name != pattern {
		return []string{name}
	}
	if !v.d.assetsUnread {
		v.fail("%q matches no generator or load; %s", pattern, v.d.suggest(pattern, o.names))
	}
	return nil
}
