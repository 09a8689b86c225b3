package configs

import (
	"cmp"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strconv"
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

// claim returns the assets that a list of names, globs and ranges gives to an entry, each once.
func (o *ownership) claim(owns, entry value) []asset {
	const want = `a list of names, globs or ranges, as in ["G1", "wind*", "gen5..gen9"]`
	if owns.node.isList() && len(owns.node.items) == 0 {
		owns.expect(want)
	}
	var assets []asset
	for _, pattern := range owns.list(want) {
		names, problem := o.match(pattern, pattern.name())
		if problem != "" {
			pattern.fail("%s", problem)
		}
		for _, name := range names {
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

// matchGlob is [path.Match] for names, in which a slash is no separator.
func matchGlob(pattern, name string) (bool, error) {
	return path.Match(strings.ReplaceAll(pattern, "/", "\x00"), strings.ReplaceAll(name, "/", "\x00"))
}

// match returns the assets that a pattern stands for, or what is wrong with it. The work is charged to a key.
func (o *ownership) match(key value, pattern string) (names []string, problem string) {
	if _, found := o.byName[pattern]; found {
		return []string{pattern}, ""
	}
	if pattern == "" || !key.d.reserve(key, float64(len(o.names))) { // bounds the work of many globs on many assets
		return nil, ""
	}
	if _, err := matchGlob(pattern, ""); err != nil {
		return nil, fmt.Sprintf("%q is not a well-formed glob; use * for any text, ? for one letter and [1-3] for a range", pattern)
	}
	for _, name := range o.names {
		if matches, _ := matchGlob(pattern, name); matches {
			names = append(names, name)
		}
	}
	if names != nil {
		return names, ""
	}
	if name := o.spellings().resolve(pattern); name != pattern {
		return []string{name}, ""
	}
	if names, problem = o.matchRange(pattern); names != nil || problem != "" || key.d.assetsUnread {
		return names, problem
	}
	return nil, fmt.Sprintf("%q matches no generator or load; %s", pattern, key.d.suggest(pattern, o.names))
}

// numberedRange is "gen5..gen9", in which the second prefix may be left out, and a dash may stand for the dots.
var numberedRange = regexp.MustCompile(`^(.*?)(\d{1,9}) *(?:\.\.|-|–) *(.*?)(\d{1,9})$`)

// matchRange returns the assets whose names are a prefix and a number within a range. Numbers may be missing from it,
// as units out of service are. It returns nothing for a pattern that is no range of any asset's prefix.
func (o *ownership) matchRange(pattern string) (names []string, problem string) {
	parts := numberedRange.FindStringSubmatch(pattern)
	if parts == nil || parts[3] != "" && parts[3] != parts[1] {
		return nil, ""
	}
	first, _ := strconv.Atoi(parts[2]) // the pattern admits only digits
	last, _ := strconv.Atoi(parts[4])
	highest := -1
	for _, name := range o.names {
		digits, hasPrefix := strings.CutPrefix(name, parts[1])
		if number, err := strconv.ParseUint(digits, 10, 31); hasPrefix && err == nil {
			if highest = max(highest, int(number)); int(number) >= first && int(number) <= last {
				names = append(names, name)
			}
		}
	}
	switch {
	case highest < 0:
		return nil, ""
	case first > last:
		return nil, fmt.Sprintf("%q runs backwards; write the lower number first", pattern)
	case last > highest:
		return nil, fmt.Sprintf("%q goes past %s%d, which is the last of that name; end the range there", pattern, parts[1], highest)
	case names == nil:
		return nil, fmt.Sprintf("%q holds no generator or load that is in service; remove it", pattern)
	}
	return names, ""
}
