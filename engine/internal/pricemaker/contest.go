package pricemaker

import "slices"

// Many bids earn the same, and against other price makers it matters which one is made. A bid a tick under the price
// invites the others to undercut it, and new bids in an hour that was settled unsettle it. So of bids that earn as
// much, a contested firm prefers its standing ones, and then those that ask their cost.

// calm returns such orders in place of the best, by atlas. earn is as for realise.
func (d *day) calm(best, standing [][]order, earn func([][]order) []float64) [][]order {
	atlases, atCost := d.atlases(), make([][]order, len(best))
	for t, a := range atlases {
		atCost[t] = slices.Clone(best[t])
		for i, l := range a.legs {
			atCost[t][i].ask = max(min(best[t][i].ask, d.above(l.cost)), l.lo)
		}
	}
	earnsAsMuch := func(profit, reached float64) bool { return profit >= reached-1e-6*d.noise(reached) }
	reached := earn(best)
	for _, preferred := range [2][][]order{atCost, standing} {
		mixed, posted := slices.Clone(best), 0.0
		for t, profit := range earn(preferred) {
			if reached != nil && earnsAsMuch(profit, reached[t]) {
				mixed[t] = preferred[t]
			}
		}
		for t, a := range atlases {
			posted += a.posted(mixed[t])
		}
		if posted > d.collateral() {
			continue
		}
		if profits := earn(mixed); profits != nil && earnsAsMuch(sum(profits), sum(reached)) { // a ramp may bind between them
			best, reached = mixed, profits
		}
	}
	return best
}
