package pricemaker

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Many bids earn the same, and against other price makers it matters which one is made. A bid a tick under the price
// invites the others to undercut it, and new bids in an hour that was settled unsettle it. So of bids that earn as
// much, a contested firm prefers its standing ones, and then those that ask their cost. A gain within the cost of
// shading is no reason to move: firms would take each other's margins, a step at a time, without end.

// preferStandingBids breaks ties among best responses, hour by hour: it keeps the standing bid, or else bids at cost,
// if that loses no more than shading does. earn clears bids in the real market.
func (d *day) preferStandingBids(best, standing [][]order, earn func([][]order) []float64) [][]order {
	regionSets, atCost := d.regionSets(), make([][]order, len(best))
	for t, a := range regionSets {
		atCost[t] = slices.Clone(best[t])
		for i, l := range a.legs {
			atCost[t][i].ask = max(min(best[t][i].ask, d.above(l.cost)), l.lo)
		}
	}
	reached := earn(best)
	for _, preferred := range [2]struct {
		orders [][]order
		loss   float64 // $ that a set of regions may give up for them
	}{{atCost, 1e-3 * d.noise(0)}, {standing, d.shadingCost(regionSets[0].book, shading{})}} {
		mixed, posted := slices.Clone(best), 0.0
		for t, profit := range earn(preferred.orders) {
			if reached != nil && profit >= reached[t]-preferred.loss {
				mixed[t] = preferred.orders[t]
			}
		}
		for t, a := range regionSets {
			posted += a.posted(mixed[t])
		}
		if posted > d.collateral() {
			continue
		}
		// A ramp may bind between hours that were chosen one by one.
		if profits := earn(mixed); profits != nil && floats.Sum(profits) >= floats.Sum(reached)-float64(len(regionSets))*preferred.loss {
			best, reached = mixed, profits
		}
	}
	return best
}
