package pricemaker

import (
	"context"
	"math"
	"slices"

	"dartlab/internal/solver/activeset"
)

// A change of one leg seldom raises the least of several profits. With its asks and each scenario's prices held, though, the
// best MW of all legs together are one linear program's.

// resize takes those MW, and climbs on from there, while that gains.
func (d *scenarioGeneration) resize(ctx context.Context, best attempt) attempt {
	const rounds = 4
	for round := 0; round < rounds && !d.MustOffer && !d.TwoSided && ctx.Err() == nil; round++ {
		before := best.value
		if orders := d.bestSizes(best.orders); orders != nil {
			d.moveTowards(&best, orders)
		}
		for i, l := range d.legs {
			for _, mw := range [2]float64{0, l.size} {
				if target := slices.Clone(best.orders); target[i].mw > 0 {
					d.set(target, i, order{mw, target[i].ask})
					d.moveTowards(&best, target)
				}
			}
		}
		if best.value <= before+d.slack(before)/4 {
			break
		}
		best = d.climb(ctx, best.orders)
	}
	return best
}

// moveTowards searches the line from some orders to others with other MW, since stored prices show no steps to aim at.
func (d *scenarioGeneration) moveTowards(best *attempt, target []order) {
	const halvings = 7
	from, reached := slices.Clone(best.orders), 0.0
	try := func(share float64) {
		before := best.value
		d.try(best, from, func(trial []order) {
			for i := range trial {
				trial[i].mw = d.roundDown(from[i].mw+share*(target[i].mw-from[i].mw), 0, d.legs[i].size)
			}
		})
		if best.value > before {
			reached = share
		}
	}
	for _, share := range []float64{1, 0.75, 0.5, 0.25, 0.1, 0.03} {
		try(share)
	}
	for step, width := 0, 0.125; step < halvings && reached > 0; step, width = step+1, width/2 {
		centre := reached
		try(max(0, centre-width))
		try(min(1, centre+width))
	}
}

// harden raises each ask that is below its leg's cost as far as that costs next to nothing against what is
// stored. What such bids could lose in other markets is then the least.
func (d *scenarioGeneration) harden(best attempt) attempt {
	least := best.value - d.slack(best.value)/8
	keeps := func(i int, o order) bool {
		trial := slices.Clone(best.orders)
		d.set(trial, i, o)
		value := d.valueAbove(trial, least)
		if value > least {
			best = attempt{trial, value}
		}
		return value > least
	}
	for i, l := range d.legs {
		o, high := best.orders[i], min(d.above(l.cost), l.hi)
		if o.mw == 0 || o.ask >= high || keeps(i, order{o.mw, high}) {
			continue
		}
		for low := o.ask; high-low > 2*d.PriceTick; {
			if middle := d.below(max((low+high)/2, 2*high-l.cost-math.Abs(l.cost)-d.unit) + d.PriceTick/2); keeps(i, order{o.mw, middle}) {
				low = middle
			} else {
				high = middle
			}
		}
	}
	return best
}

// bestSizes returns nil if it finds none.
func (d *scenarioGeneration) bestSizes(orders []order) []order {
	const far = 1e9
	var lp linearProgram
	lp.Reset()
	lp.QuantityTolerance, lp.Forgiven, lp.PriceTolerance = walkToleranceMW/100, walkToleranceMW/10, 1e-9
	add := func(lo, hi, cost float64) int32 {
		lp.Pieces, lp.Columns = append(lp.Pieces, activeset.Piece{Lo: lo, Hi: hi, Cost: cost, Column: int32(lp.Columns)}), lp.Columns+1
		return int32(lp.Columns - 1)
	}
	for i, l := range d.legs {
		if isOtherSide := l.kind == virtualLeg && orders[i].mw == 0; l.kind == minimumLeg || isOtherSide {
			add(orders[i].mw, orders[i].mw, 0)
		} else {
			add(0, l.size, 0)
		}
		lp.Rows.Add(int32(i), l.reference)
	}
	lp.EndRow(-far, min(d.budget, far))
	worst := add(-far, far, -1)
	for _, m := range d.markets {
		solution := m.clear(orders)
		if solution == nil {
			return nil
		}
		d.holdPrices(&lp, m, orders, &cell{price: solution.Price, linePrice: solution.LinePrice, mw: solution.X}, worst, add)
	}
	if !lp.solve() {
		return nil
	}
	resized := slices.Clone(orders)
	for i, l := range d.legs {
		resized[i].mw = d.roundDown(lp.solver.X[i], 0, l.size)
	}
	return d.allowed(resized)
}

// holdPrices adds the rows that keep a market at a cell's prices, with some room to spare, and the worst profit below its own.
func (d *scenarioGeneration) holdPrices(lp *linearProgram, m *market, orders []order, c *cell, worst int32, add func(lo, hi, cost float64) int32) {
	const far = 1e9
	type member struct {
		variable int32
		on       column
	}
	var members []member
	fixed, tolerance, margin := slices.Clone(m.fixed), m.tolerance(c.price), 4*d.StepMW
	for i, l := range m.legs {
		variable := int32(i)
		switch side(l.at.rate(c.price)-orders[i].ask, tolerance) {
		case -1:
			continue
		case 0: // it sets the price, and so needs more MW than clear
			variable = add(0, l.size, 0)
			defer func() {
				lp.Rows.Add(int32(i), 1)
				lp.Rows.Add(variable, -1)
				lp.EndRow(min(margin, orders[i].mw-c.mw[i]), far)
			}()
		}
		members = append(members, member{variable, l.at})
		lp.Rows.Add(variable, l.pay(c.price)-l.cost)
	}
	lp.Rows.Add(worst, -1)
	lp.EndRow(-m.constant-dot(m.payout, c.price), far)
	for _, rival := range m.rivals {
		if above := side(rival.at.rate(c.price)-rival.ask, tolerance); above > 0 {
			rival.at.inject(fixed, rival.size)
		} else if spare := min(margin, rival.size/2); above == 0 {
			members = append(members, member{add(spare, rival.size-spare, 0), rival.at})
		}
	}
	flows := make([]float64, len(m.rows.lines))
	m.rows.Flows(flows, fixed)
	for row := range m.rows.islands + len(flows) {
		var lo, hi float64
		if l := row - m.rows.islands; l < 0 {
			for node, mw := range fixed {
				lo -= mw * m.rows.weight(row, node)
			}
			hi = lo
		} else if limit, binds := m.rows.lines[l].limit, side(c.linePrice[l], tolerance); binds != 0 {
			lo, hi = -binds*limit-flows[l], -binds*limit-flows[l]
		} else {
			lo, hi = -max(0, limit-margin)-flows[l], max(0, limit-margin)-flows[l]
		}
		for _, each := range members {
			if weight := m.rows.columnWeight(row, each.on); weight != 0 {
				lp.Rows.Add(each.variable, weight)
			}
		}
		lp.EndRow(lo, hi)
	}
}
