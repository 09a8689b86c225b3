package configs

import (
	"cmp"
	"slices"
	"strings"

	"dartlab/clearing"
	"dartlab/internal/files/input"
	"dartlab/internal/words"
)

// readCosts prices the grid file's units. An entry of network.costs replaces a unit's cost, and network.cost is for those
// that then have none. A [[generator]] entry comes after both.
func (d *decoder) readCosts(network *table, generators value) {
	cost, costs := network.get("cost"), network.get("costs")
	if !network.get("file").given() {
		cost.refuse("applies only to the generators of a file; give each [[generator]] its own cost")
		costs.refuse("applies only to the generators of a file; give each [[generator]] its own cost")
		return
	}
	if d.grid == nil {
		return
	}
	units, assets := d.generators, newOwnership(d)
	curveOf, isPriced := make([]value, len(units)), make([]bool, len(units))
	if costs.node.field("file") != nil {
		d.readCostTable(costs, assets, isPriced)
	} else if t, isGiven := costs.table(`a cost for each unit, as in { gen1 = 20, "gen2*" = 35 }, or { file = "costs.csv" }`); isGiven {
		for _, pattern := range t.node.keys {
			key := t.get(pattern)
			for _, g := range assets.generators(key, pattern) {
				curveOf[g], isPriced[g] = t.child(units[g].Name, key.node), true
			}
		}
	}
	for _, entry := range generators.items() {
		for g := 0; entry.field("cost") != nil && g < len(units); g++ {
			matches, _ := matchGlob(entry.field("name").name(), units[g].Name)
			isPriced[g] = isPriced[g] || matches || entry.field("name").name() == units[g].Name
		}
	}

	var unpriced []string
	for g, unit := range units {
		if unit.Cost == nil && !isPriced[g] {
			curveOf[g], unpriced = cost, append(unpriced, unit.Name)
		}
		if curveOf[g].given() {
			unit.FixedCost = 0
			curveOf[g].curve(curveUse{d.dayAhead, supply, func() (float64, float64) { return spanOf(unit.Minimum, unit.Capacity) }}, &unit.Cost)
		} else if unit.Cost == nil {
			unit.Cost = clearing.Constant(clearing.Flat(0)) // so that no further fault follows
		}
	}
	switch {
	case unpriced == nil && cost.given():
		cost.curve(curveUse{d.dayAhead, supply, func() (float64, float64) { return 0, 0 }}, new(clearing.Table[clearing.Curve]))
		d.warn("network.cost has no effect, since every unit of %s has a cost. network.costs replaces those.", d.gridName)
	case unpriced != nil && !cost.given() && !d.faulty[costs.node]:
		cost.fail("is missing, and %s gives no generator costs for %s, such as %s; write one curve for them all, as in --set 'network.cost={ intercept = 20, slope = 0.05 }', "+
			`or each unit's own, as in costs = { file = "costs.csv" } with the columns unit and cost`,
			d.gridName, words.Count(len(unpriced), "unit"), unpriced[0])
	}
}

// readCostTable reads a row for each unit, with its price at 0 MW and perhaps a slope.
func (d *decoder) readCostTable(v value, assets *ownership, isPriced []bool) {
	t, _ := v.table("")
	unitColumn, costColumn, slopeColumn := cmp.Or(t.get("unit_column").name(), "unit"), t.get("cost_column").name(), t.get("slope_column").name()
	table := t.sheetWith(unitColumn)
	if table == nil {
		d.faulty[v.node] = true
		return
	}
	has := func(column string) bool {
		return slices.ContainsFunc(table.Columns(), func(header string) bool { return strings.EqualFold(header, column) })
	}
	if costColumn == "" && has("intercept") && !has("cost") {
		costColumn = "intercept"
	}
	units, unitFault := table.Cells(unitColumn)
	prices, priceFault := table.Numbers(cmp.Or(costColumn, "cost"))
	slopes, slopeFault := make([]float64, table.Len()), error(nil)
	if slopeColumn != "" || has("slope") {
		slopes, slopeFault = table.Expect(cmp.Or(slopeColumn, "slope"), input.Expectation{Allows: notNegative.allows, Want: notNegative.want})
	}
	if fault := cmp.Or(unitFault, priceFault, slopeFault); fault != nil {
		v.record(fault)
		return
	}
	for row, unit := range units {
		names, problem := assets.match(v, unit.Text)
		if unit.Text == "" {
			problem = "the row names no unit; name one, or remove the row"
		}
		for _, name := range names {
			a := assets.byName[name]
			if !a.isGenerator || isPriced[a.position] {
				problem = "\"" + name + "\" is no generator, or already has a cost on an earlier line; give each unit one row"
				break
			}
			g := d.generators[a.position]
			g.Cost, g.FixedCost, isPriced[a.position] = clearing.Constant(clearing.Linear(prices[row], slopes[row])), 0, true
		}
		if problem != "" {
			v.record(&input.Error{File: table.Name(), Line: unit.Line, Message: problem})
		}
	}
}
