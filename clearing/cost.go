package clearing

import (
	"dartlab/internal/numeric"
	"dartlab/internal/solver/piecewise"
)

// addCost adds factor times a generator's true cost of an output, in the worker's scenario.
func (l *ledger) addCost(sum *piecewise.Quadratic, factor float64, hour, g int, output differential) {
	unit := &l.market.Generators[g]
	sum.Value += factor * unit.FixedCost
	if unit.Commitment != nil {
		sum.Affine = sum.Plus(factor, l.commitmentCost(l.finalStage(g), hour, g))
	} else if unit.Storage != nil {
		output = l.discharge(l.finalStage(g), hour, g)
	}
	l.addEnergyCost(sum, factor, hour, g, output)
}

// hasOwnCurve reports whether a change from the schedule leaves the unit's day-ahead curve.
func (r *Redispatch) hasOwnCurve() bool {
	return r.Adjust != nil || r.UpSlope != nil || r.Peaker != nil
}

// addEnergyCost is the part of addCost that lies under the unit's curves.
func (l *ledger) addEnergyCost(sum *piecewise.Quadratic, factor float64, hour, g int, output differential) {
	unit, period := &l.market.Generators[g], l.first+hour
	cost, redispatch := unit.Cost.At(period, l.state), &unit.RealTime
	if !redispatch.hasOwnCurve() || l.market.Forecast != nil {
		l.addArea(sum, factor, cost, output)
		return
	}
	schedule := l.schedule(hour, g)
	if redispatch.Adjust != nil {
		l.addArea(sum, factor, cost, schedule)
		l.addArea(sum, factor, inRealTime(l.window, redispatch.Adjust, hour), output.Plus(-1, schedule))
		return
	}
	lo, hi := l.bounds(l.realTime, unit, l.step(l.realTime, hour))
	kink := l.clamp(schedule, lo, hi)
	above := output.Plus(-1, kink)
	if !l.isPositive(above) || redispatch.Peaker == nil && !numeric.IsFinite(inRealTime(l.window, redispatch.UpSlope, hour)) {
		l.addArea(sum, factor, cost, output)
		return
	}
	l.addArea(sum, factor, cost, kink)
	sum.AddProduct(factor, l.price(cost, kink), above)
	if redispatch.Peaker == nil {
		sum.AddProduct(factor*inRealTime(l.window, redispatch.UpSlope, hour)/2, above, above)
		return
	}
	used := l.peakerUsed(redispatch.Peaker, kink)
	l.addArea(sum, factor, redispatch.Peaker.Curve, used.Plus(1, above))
	l.addArea(sum, -factor, redispatch.Peaker.Curve, used)
	sum.AddProduct(-factor, l.price(redispatch.Peaker.Curve, used), above)
}

// plainCost is addCost without the rates, and with a short cut for a unit that has only its curve.
func (l *ledger) plainCost(hour, g int, output float64) float64 {
	unit := &l.market.Generators[g]
	if unit.Commitment == nil && unit.Storage == nil && !unit.RealTime.hasOwnCurve() {
		return unit.FixedCost + unit.Cost.At(l.first+hour, l.state).Area(output)
	}
	var cost piecewise.Quadratic
	l.addCost(&cost, 1, hour, g, fixed(output))
	return cost.Value
}

// addValue adds factor times what a load's consumption is worth to it. Unserved demand is worth the price cap.
func (l *ledger) addValue(sum *piecewise.Quadratic, factor float64, hour, i int, served, unserved differential) {
	if bid := l.market.Loads[i].Bid; bid != nil {
		l.addArea(sum, factor, bid.At(l.first+hour, l.state), served.Plus(1, unserved))
		sum.Affine = sum.Plus(factor*inRealTime(l.window, l.market.Loads[i].BidDeviation, hour), served.Plus(1, unserved))
	}
	if unserved != (differential{}) {
		sum.Affine = sum.Plus(-factor*l.market.PriceCap, unserved)
	}
}

// scheduleCost returns the true cost of a generator's day-ahead schedule.
func (l *ledger) scheduleCost(hour, g int, mw float64) float64 {
	unit := &l.market.Generators[g]
	cost := unit.FixedCost
	if unit.Commitment != nil {
		cost += l.commitmentCost(l.dayAhead, hour, g).Value
	} else if unit.Storage != nil {
		mw = l.discharge(l.dayAhead, hour, g).Value
	}
	return cost + unit.Cost.At(l.first+hour, l.state).Area(mw)
}
