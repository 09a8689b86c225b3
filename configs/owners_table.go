package configs

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"dartlab/agents"
	"dartlab/internal/files/input"
)

// holding is one owner in a table of owners, with its assets.
type holding struct {
	name   string
	assets []asset
}

// readOwners returns the firms of a table with a row for each unit, in the order in which it first names them. A row
// with no owner leaves its unit without one.
func (o *ownership) readOwners(v, entry value) (firms []holding) {
	if folded(v.node.name()) == "network" {
		return o.ownersOfGrid(v, entry)
	}
	t, ok := v.table(`{ file = "owners.csv" }, a table with the columns unit and owner, or "network" for those that a PSS/E file names`)
	if !ok {
		return nil
	}
	unitColumn, ownerColumn := cmp.Or(t.get("unit_column").name(), "unit"), cmp.Or(t.get("owner_column").name(), "owner")
	table := t.sheetWith(ownerColumn)
	if table == nil {
		return nil
	}
	units, unitFault := table.Cells(unitColumn)
	owners, ownerFault := table.Cells(ownerColumn)
	if fault := cmp.Or(unitFault, ownerFault); fault != nil {
		v.record(fault)
		return nil
	}
	type listing struct {
		owner string
		line  int
	}
	listed, placeOf := map[string]listing{}, map[string]int{}
	for row, unit := range units {
		fail := func(message string) {
			v.record(&input.Error{File: table.Name(), Line: unit.Line, Message: message})
		}
		owner, pattern := strings.TrimSpace(owners[row].Text), strings.TrimSpace(unit.Text)
		names, problem := o.match(v, pattern)
		if pattern == "" && owner != "" {
			problem = fmt.Sprintf("%q has no unit beside it; name one, or remove the row", owner)
		}
		if problem != "" {
			fail(problem)
		}
		for _, name := range names {
			earlier, isListed := listed[name]
			other, isOwned := o.ownerOf[name]
			switch {
			case isListed && earlier.owner != owner:
				fail(fmt.Sprintf("%q is already listed on line %d, with another owner; give it one owner", name, earlier.line))
			case isListed:
			case owner == "":
				listed[name] = listing{owner, unit.Line}
			case isOwned:
				fail(fmt.Sprintf("%q is already owned by %s; give it one owner", name, other.where()))
			default:
				if _, isKnown := placeOf[owner]; !isKnown {
					placeOf[owner], firms = len(firms), append(firms, holding{name: owner})
				}
				listed[name], o.ownerOf[name] = listing{owner, unit.Line}, entry
				firms[placeOf[owner]].assets = append(firms[placeOf[owner]].assets, o.byName[name])
			}
		}
	}
	if len(firms) == 0 && len(v.d.faults) == 0 {
		v.fail("%s names no owner; give each unit's row one", table.Name())
	}
	checkSpellings(v, table, firms)
	return firms
}

// ownersOfGrid returns the firms that the grid file names, less the units that an earlier entry owns.
func (o *ownership) ownersOfGrid(v, entry value) (firms []holding) {
	if v.d.assetsUnread {
		return nil
	}
	placeOf := map[string]int{}
	for g := 0; v.d.grid != nil && g < len(v.d.grid.Owners); g++ {
		owner, name := v.d.grid.Owners[g], v.d.generators[g].Name
		if _, isOwned := o.ownerOf[name]; isOwned || owner == "" {
			continue
		}
		if _, isKnown := placeOf[owner]; !isKnown {
			placeOf[owner], firms = len(firms), append(firms, holding{name: owner})
		}
		o.ownerOf[name], firms[placeOf[owner]].assets = entry, append(firms[placeOf[owner]].assets, o.byName[name])
	}
	if firms == nil {
		v.fail(`"network" needs a PSS/E file whose generators have owners; list them in a table, as in owners = { file = "owners.csv" }`)
	}
	return firms
}

// checkSpellings refuses two owners that differ only in case or spacing, as one firm split in two would hide its power.
func checkSpellings(v value, table *input.Table, firms []holding) {
	spelled := map[string]string{}
	for _, f := range firms {
		loose := strings.ToLower(strings.Join(strings.Fields(f.name), ""))
		if other, isTaken := spelled[loose]; isTaken {
			v.fail("%s has both %q and %q as owners; spell one firm one way, or tell two firms apart", table.Name(), other, f.name)
		}
		spelled[loose] = f.name
	}
}

// mergeFirms joins each group of firms into one, which is named after them all and stands in the place of the first.
func mergeFirms(v value, firms []holding) []holding {
	const want = `a list of groups of owners, as in [["north", "south"]]`
	for _, group := range v.list(want) {
		if len(group.node.items) < 2 {
			group.expect(`two or more owners, as in merge = [["north", "south"]]`)
			continue
		}
		into := ""
		for _, member := range group.list(want) {
			names := make([]string, len(firms))
			for i := range firms {
				names[i] = firms[i].name
			}
			at := slices.Index(names, member.name())
			switch to := slices.Index(names, into); {
			case at < 0 || at == to:
				member.fail("%q is not an owner that is left to merge; %s", member.name(), v.d.suggest(member.name(), names))
			case to < 0:
				into = names[at]
			default:
				into += "+" + names[at]
				firms[to] = holding{into, append(firms[to].assets, firms[at].assets...)}
				firms = slices.Delete(firms, at, at+1)
			}
		}
	}
	return firms
}

// agentsOf returns a copy of an agent for each firm.
func (d *decoder) agentsOf(v value, agent agents.Agent, firms []holding) []agents.Agent {
	if !d.admit(v, agent, len(firms)) {
		return nil
	}
	each := slices.Repeat([]agents.Agent{agent}, len(firms))
	for i, f := range firms {
		each[i].Name = f.name
		for _, a := range f.assets {
			a.giveTo(&each[i])
		}
		if each[i].Generators == nil {
			each[i].Offer = agents.OfferRange{}
		}
	}
	return each
}
