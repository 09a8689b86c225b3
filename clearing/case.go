package clearing

import (
	"fmt"
	"math"

	"dartlab/clearing/grid"
	"dartlab/internal/solver/dispatch"
)

// FromCase returns a one-period market on a MATPOWER case, with no price limits. Generators are named
// gen1, gen2… by row, loads load<bus>, shunts shunt<bus> and DC lines dcline1…. loadScale multiplies
// each bus's Pd.
func FromCase(c *grid.Case, loadScale float64) *Market {
	m := &Market{Network: c.Network, Periods: 1, PriceCap: math.Inf(1), PriceFloor: math.Inf(-1)}
	for _, unit := range c.Generators {
		cost, fixed := marginalCost(unit.Cost, unit.Minimum, unit.Capacity)
		m.Generators = append(m.Generators, Generator{
			Name: fmt.Sprintf("gen%d", unit.Row), Bus: unit.Bus,
			Minimum: Constant(unit.Minimum), Capacity: Constant(unit.Capacity),
			Cost: Constant(cost), FixedCost: fixed,
		})
	}
	for bus, name := range c.Network.Buses() {
		if mw := c.Demand[bus]; mw != 0 {
			m.Loads = append(m.Loads, Load{Name: "load" + name, Bus: bus, MW: Constant(mw * loadScale)})
		}
		if mw := c.Shunt[bus]; mw != 0 {
			m.Loads = append(m.Loads, Load{Name: "shunt" + name, Bus: bus, MW: Constant(mw)})
		}
	}
	for _, line := range c.DCLines {
		cost, fixed := marginalCost(line.Cost, line.Minimum, line.Capacity)
		m.Links = append(m.Links, Link{
			Name: fmt.Sprintf("dcline%d", line.Row), From: line.From, To: line.To,
			Minimum: line.Minimum, Capacity: line.Capacity,
			LossMW: line.LossMW, LossShare: line.LossShare, Cost: cost, FixedCost: fixed,
		})
	}
	return m
}

// marginalCost splits a total cost into its derivative and the constant left over.
func marginalCost(total grid.CaseCost, from, to float64) (curve Curve, fixed float64) {
	if len(total.Points) > 0 {
		curve = staircaseThrough(total.Points)
		return curve, total.Points[0].Cost - curve.Area(total.Points[0].MW)
	}
	terms := append([]float64(nil), total.Polynomial...)
	for len(terms) > 3 && terms[len(terms)-1] == 0 {
		terms = terms[:len(terms)-1]
	}
	if len(terms) <= 3 {
		terms = append(terms, 0, 0, 0)
		return Linear(terms[1], 2*terms[2]), terms[0]
	}
	evaluate := func(mw float64) (cost, price float64) {
		for power := len(terms) - 1; power >= 0; power-- {
			cost, price = cost*mw+terms[power], price*mw+cost
		}
		return cost, price
	}
	const farMW = 1e6 // stands in for a bound that the case leaves infinite
	from, to = max(from, -farMW), min(to, farMW)
	curve = Smooth(func(mw float64) float64 { _, price := evaluate(mw); return price }, from, to)
	anchor := min(max(0, from), to)
	cost, _ := evaluate(anchor)
	return curve, cost - curve.Area(anchor)
}

// staircaseThrough returns the slopes of the points' convex hull. The reader has refused any cost that
// leaves its hull by more than the rounding of its digits.
func staircaseThrough(points []grid.CostPoint) Curve {
	slope := func(a, b grid.CostPoint) float64 { return (b.Cost - a.Cost) / (b.MW - a.MW) }
	var hull []grid.CostPoint
	for _, point := range points {
		for n := len(hull); n >= 2 && slope(hull[n-2], hull[n-1]) >= slope(hull[n-1], point); n-- {
			hull = hull[:n-1]
		}
		hull = append(hull, point)
	}
	segments := make([]dispatch.Segment, len(hull)-1)
	for i := range segments {
		segments[i] = dispatch.Segment{From: hull[i].MW, To: hull[i+1].MW, Intercept: slope(hull[i], hull[i+1])}
	}
	segments[0].From, segments[len(segments)-1].To = math.Inf(-1), math.Inf(1)
	return newCurve(segments)
}
