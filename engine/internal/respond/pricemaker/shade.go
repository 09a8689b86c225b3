package pricemaker

import "math"

// The optimum of a cell stands on its faces, where the firm ties with a rival and may lose. Shading steps back inside,
// and asks a tick less than the rate.

// shading is one way to turn a cell into orders, in steps of MW.
type shading struct {
	margin float64 // kept from every face
	extra  float64 // added to each leg that clears
	setter float64 // added to each leg that sets the price from its lowest ask, and so must not clear whole
}

var shadings = []shading{{margin: 1}, {margin: 4}, {margin: 4, setter: 2}, {margin: 32}, {}, {extra: -1}, {extra: 1}, {extra: 1, setter: 2}, {margin: 256}}

// shadedCells is how many of the best cells are tried, in case the best cannot be reached from inside.
const shadedCells = 4

// multiple returns count·step, with no rounding error where 1/step is whole.
func multiple(count, step float64) float64 {
	if parts := math.Round(1 / step); math.Abs(parts*step-1) < 1e-12 {
		return count/parts + 0
	}
	return count*step + 0
}

// below returns the highest ask on the grid that is clearly less than a rate.
func (p *Problem) below(rate float64) float64 {
	return multiple(math.Ceil(rate/p.PriceTick-1e-2)-1, p.PriceTick)
}

// above returns the lowest ask on the grid that is clearly more than a rate.
func (p *Problem) above(rate float64) float64 { return -p.below(-rate) + 0 }

// roundDown returns MW on the grid, some steps on, and within a leg's size. The size itself need not be on the grid.
func (p *Problem) roundDown(mw, steps, size float64) float64 {
	if mw+(steps+gridTolerance)*p.StepMW >= size {
		return size
	}
	return max(0, multiple(math.Floor(mw/p.StepMW+gridTolerance)+steps, p.StepMW))
}

// shade returns orders that aim at a cell, or nil if it has no room for the margin.
func (p *Problem) shade(b *book, c *cell, how shading) []order {
	mw := c.mw
	if mw != nil && how.margin > 0 {
		mw = b.regionOf(c, how.margin*p.StepMW).solve()
	}
	if mw == nil {
		return nil
	}
	orders, tolerance := b.idle(), b.tolerance(c.price)
	for i, l := range b.legs {
		rate, steps := l.at.rate(c.price), 0.0
		if mw[i] > p.StepMW/2 {
			steps = how.extra
		}
		if side(rate-l.lo, tolerance) == 0 {
			steps += how.setter
		}
		if size := p.roundDown(mw[i], steps, l.size); size > 0 && l.kind != minimumLeg {
			orders[i] = order{size, min(max(p.below(rate), l.lo), l.hi)}
		}
		if i > 0 && l.sameUnit(&b.legs[i-1]) { // an offer's prices must rise
			orders[i].ask = min(max(orders[i].ask, orders[i-1].ask), l.hi)
		}
	}
	return orders
}

// realise returns, for each set of regions, the shaded orders that really earn the most, and what they earn. earn clears one set
// of orders for each set of regions at once, and returns nil if it cannot. Orders are nil where nothing could be cleared.
func (p *Problem) realise(regionSets []*priceRegions, earn func([][]order) []float64) (best [][]order, profits []float64) {
	best, profits = make([][]order, len(regionSets)), make([]float64, len(regionSets))
	ranked, trial := make([][]*cell, len(regionSets)), make([][]order, len(regionSets))
	for t, a := range regionSets {
		ranked[t], profits[t] = a.ranked(), math.Inf(-1)
	}
	for rank := range shadedCells {
		for _, how := range shadings {
			isNew := false
			for t, a := range regionSets {
				if trial[t] = best[t]; trial[t] == nil {
					trial[t] = a.idle()
				}
				if rank >= len(ranked[t]) || profits[t] >= ranked[t][rank].value-p.shadingCost(a.book, how) {
					continue
				}
				if orders := p.shade(a.book, ranked[t][rank], how); orders != nil {
					trial[t], isNew = orders, true
				}
			}
			if !isNew {
				continue
			}
			for t, profit := range earn(trial) {
				if profit > profits[t] {
					best[t], profits[t] = trial[t], profit
				}
			}
		}
	}
	return best, profits
}

// shadingCost returns a loss in $ that is not worth trying a shading for, as its own steps would cost about as much.
func (p *Problem) shadingCost(b *book, how shading) float64 {
	const ordinaryMargin = 30 // in units of price
	return ordinaryMargin * b.unit * p.StepMW * max(4, how.margin)
}
