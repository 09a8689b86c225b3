package cases

import (
	"math"

	"dartlab/clearing"
	"dartlab/internal/numeric"
)

func at(series []float64, hour int) float64 { return series[min(hour, len(series)-1)] }

// readGenerators reads units that inject sign·p, at the cost marginal_cost·p + marginal_cost_quadratic·p².
func (r *pypsaReader) readGenerators() {
	for _, c := range r.components("generators", "bus") {
		g := clearing.Generator{Name: c.claim(r.assetNames), Bus: c.busAt("bus")}
		sign := c.number("sign", 1)
		if sign == 0 {
			c.fail("sign", "is 0; give 1 for a unit that produces")
			continue
		}
		nominal := sign * c.nominal("p_nom")
		least, most := scaled(nominal, c.series("p_min_pu", 0)), scaled(nominal, c.series("p_max_pu", 1))
		if sign < 0 {
			least, most = most, least
		}
		if set := c.series("p_set", math.NaN()); r.holdsPSet {
			least, most = heldAt(least, set, sign), heldAt(most, set, sign)
		}
		g.Minimum, g.Capacity = byRow(least), byRow(most)

		prices, curvatures := c.series("marginal_cost", 0), c.series("marginal_cost_quadratic", 0)
		const numbersPerCurve = 4
		for hour, hours := 0, max(len(prices), len(curvatures)); hour < hours && (hour > 0 || r.reserve(numbersPerCurve*hours)); hour++ {
			g.Cost = append(g.Cost, []clearing.Curve{clearing.Linear(at(prices, hour)/sign, 2*at(curvatures, hour)/(sign*sign))})
		}
		if initial := c.number("p_init", math.NaN()); !math.IsNaN(initial) {
			g.InitialMW = new(sign * initial)
		}
		readRamp(c, &g, math.Abs(nominal))
		if c.flag("committable", false) {
			readCommitment(c, &g)
		}
		c.nameUnread(unread{"e_sum_min", math.Inf(-1)}, unread{"e_sum_max", math.Inf(1)})
		r.c.Market.Generators = append(r.c.Market.Generators, g)
	}
}

// heldAt returns bounds that are a set output in each hour that has one.
func heldAt(bounds, set []float64, sign float64) []float64 {
	held := make([]float64, max(len(bounds), len(set)))
	for hour := range held {
		if held[hour] = at(bounds, hour); !math.IsNaN(at(set, hour)) {
			held[hour] = sign * at(set, hour)
		}
	}
	return held
}

func readRamp(c component, g *clearing.Generator, nominal float64) {
	up, down := c.series("ramp_limit_up", math.NaN()), c.series("ramp_limit_down", math.NaN())
	ramps, isLimited := make([]float64, max(len(up), len(down))), false
	for hour := range ramps {
		ways := []float64{at(up, hour), at(down, hour)}
		for way, share := range ways {
			if math.IsNaN(share) {
				ways[way] = math.Inf(1)
			}
		}
		if min(ways[0], 1) != min(ways[1], 1) {
			c.remark("generators: a unit has one ramp for both directions, so the lower of ramp_limit_up and ramp_limit_down is taken")
		}
		if ramps[hour] = min(ways[0], ways[1]); numeric.IsFinite(ramps[hour]) {
			ramps[hour], isLimited = scaled(nominal, ramps[hour:hour+1])[0], true
		}
	}
	if isLimited {
		g.Ramp = byRow(ramps)
	}
}

func readCommitment(c component, g *clearing.Generator) {
	hours := func(attribute string, otherwise float64) int {
		return int(min(max(c.number(attribute, otherwise), 0), maxHours))
	}
	g.Commitment = &clearing.Commitment{
		StartUpCost: c.mean("start_up_cost", 0), NoLoadCost: c.mean("stand_by_cost", 0),
		MinUp: hours("min_up_time", 0), MinDown: hours("min_down_time", 0), InitiallyOn: hours("up_time_before", 1) > 0,
	}
	if costs := g.Commitment; costs.InitiallyOn && hours("up_time_before", 1) < costs.MinUp || !costs.InitiallyOn && hours("down_time_before", 0) < costs.MinDown {
		c.remark("generators: a least time on or off that began before the first snapshot is not held")
	}
	if !g.Commitment.InitiallyOn {
		g.InitialMW = nil
	}
	if g.Ramp != nil || c.number("ramp_limit_start_up", 1) < 1 || c.number("ramp_limit_shut_down", 1) < 1 {
		c.remark("generators: ramp_limit_start_up and ramp_limit_shut_down are not read, so a unit starts and stops within its ramp of its minimum")
	}
	c.nameUnread(unread{"shut_down_cost", 0})
}

// readStores counts a store's energy as what it can deliver, so that both of its efficiencies become one.
func (r *pypsaReader) readStores() {
	add := func(c component, mw, cost float64, store clearing.Storage, isCyclic bool) {
		if store.Initial = min(store.Initial, store.Energy); isCyclic {
			store.Final = store.Initial
			c.remark(c.kind + ": a cyclic level is not chosen freely, but starts at the initial one and ends no lower")
		}
		c.nameUnread(unread{"standing_loss", 0}, unread{"marginal_cost_storage", 0}, unread{"marginal_cost_quadratic", 0})
		if r.holdsPSet {
			c.nameUnread(unread{"p_set", math.NaN()})
		}
		r.c.Market.Generators = append(r.c.Market.Generators, clearing.Generator{
			Name: c.claim(r.assetNames), Bus: c.busAt("bus"), Capacity: clearing.Constant(mw), Cost: clearing.Constant(clearing.Flat(cost)), Storage: &store,
		})
	}
	for _, c := range r.components("storage_units", "bus") {
		nominal, out := c.nominal("p_nom"), c.mean("efficiency_dispatch", 1)
		store := clearing.Storage{
			ChargeMW: max(0, -nominal*c.mean("p_min_pu", -1)), Efficiency: out * c.mean("efficiency_store", 1),
			Energy: out * nominal * c.number("max_hours", 1), Initial: out * c.number("state_of_charge_initial", 0),
		}
		if store.Efficiency == 0 { // as PyPSA writes a reservoir without pumps
			store.ChargeMW, store.Efficiency = 0, 1
		}
		if store.Initial > store.Energy {
			c.remark("storage_units: state_of_charge_initial is above what the unit holds, so it starts full")
		}
		c.nameUnread(unread{"inflow", 0}, unread{"sign", 1}, unread{"state_of_charge_set", math.NaN()}, unread{"p_dispatch_set", math.NaN()}, unread{"p_store_set", math.NaN()})
		add(c, nominal*c.mean("p_max_pu", 1), c.mean("marginal_cost", 0), store, c.flag("cyclic_state_of_charge", false))
	}
	for _, c := range r.components("stores", "bus") {
		energy := c.nominal("e_nom") * c.mean("e_max_pu", 1)
		if c.number("e_initial", 0) > energy {
			c.remark("stores: e_initial is above what the store holds, so it starts full")
		}
		c.nameUnread(unread{"e_min_pu", 0}, unread{"sign", 1}, unread{"marginal_cost", 0}, unread{"e_set", math.NaN()})
		add(c, energy, 0, clearing.Storage{ChargeMW: energy, Efficiency: 1, Energy: energy, Initial: c.number("e_initial", 0)}, c.flag("e_cyclic", false))
	}
}

func (r *pypsaReader) readLoads() {
	for _, c := range r.components("loads", "bus") {
		mw := scaled(-c.number("sign", -1), c.series("p_set", 0))
		if len(mw) < r.hours() && c.text("p_set") == "" {
			c.remark("loads: no p_set is given, so they take nothing")
		}
		r.c.Market.Loads = append(r.c.Market.Loads, clearing.Load{Name: c.claim(r.assetNames), Bus: c.busAt("bus"), MW: byRow(mw)})
	}
}
