package clearing

import "dartlab/internal/solver/piecewise"

// addCost adds factor times a generator's true cost of an output, in the lane's scenario.
func (l *lane) addCost(sum *piecewise.Quadratic, factor float64, hour, g int, output number) {
	unit, period := &l.market.Generators[g], l.first+hour
	cost, way := unit.Cost.At(period, l.state), &unit.RealTime
	sum.Value += factor * unit.FixedCost
	if unit.Commitment != nil {
		sum.Affine = sum.Plus(factor, l.commitmentCost(l.finalStage(g), hour, g))
	} else if unit.Storage != nil {
		output = l.discharge(l.finalStage(g), hour, g)
	}
	if way.Adjust == nil && way.UpSlope == nil && way.Peaker == nil || l.market.Forecast != nil {
		l.addArea(sum, factor, cost, output)
		return
	}
	schedule := l.schedule(hour, g)
	if way.Adjust != nil {
		l.addArea(sum, factor, cost, schedule)
		l.addArea(sum, factor, way.Adjust.At(period, l.scenario), output.Plus(-1, schedule))
		return
	}
	lo, hi := unit.Bounds(period, l.state)
	kink := l.clamp(schedule, lo, hi)
	above := output.Plus(-1, kink)
	if !l.isPositive(above) || way.Peaker == nil && !isFinite(way.UpSlope.At(period, l.scenario)) {
		l.addArea(sum, factor, cost, output)
		return
	}
	l.addArea(sum, factor, cost, kink)
	sum.AddProduct(factor, l.price(cost, kink), above)
	if way.Peaker == nil {
		sum.AddProduct(factor*way.UpSlope.At(period, l.scenario)/2, above, above)
		return
	}
	used := l.peakerUsed(way.Peaker, kink)
	l.addArea(sum, factor, way.Peaker.Curve, used.Plus(1, above))
	l.addArea(sum, -factor, way.Peaker.Curve, used)
	sum.AddProduct(-factor, l.price(way.Peaker.Curve, used), above)
}

// plainCost is addCost without the rates, and with a short cut for a unit that has only its curve.
func (l *lane) plainCost(hour, g int, output float64) float64 {
	unit := &l.market.Generators[g]
	if way := &unit.RealTime; unit.Commitment == nil && unit.Storage == nil && way.Adjust == nil && way.UpSlope == nil && way.Peaker == nil {
		return unit.FixedCost + unit.Cost.At(l.first+hour, l.state).Area(output)
	}
	var cost piecewise.Quadratic
	l.addCost(&cost, 1, hour, g, fixed(output))
	return cost.Value
}

// addValue adds factor times what a load's consumption is worth to it. Unserved demand is worth the price cap.
func (l *lane) addValue(sum *piecewise.Quadratic, factor float64, hour, i int, served, unserved number) {
	if bid := l.market.Loads[i].Bid; bid != nil {
		l.addArea(sum, factor, bid.At(l.first+hour, l.state), served.Plus(1, unserved))
		sum.Affine = sum.Plus(factor*l.market.Loads[i].BidDeviation.At(l.first+hour, l.scenario), served.Plus(1, unserved))
	}
	if unserved != (number{}) {
		sum.Affine = sum.Plus(-factor*l.market.PriceCap, unserved)
	}
}

// scheduleCost returns the true cost of a generator's day-ahead schedule.
func (l *lane) scheduleCost(hour, g int, mw float64) float64 {
	unit := &l.market.Generators[g]
	cost := unit.FixedCost
	if unit.Commitment != nil {
		cost += l.commitmentCost(l.dayAhead, hour, g).Value
	} else if unit.Storage != nil {
		mw = l.discharge(l.dayAhead, hour, g).Value
	}
	return cost + unit.Cost.At(l.first+hour, l.state).Area(mw)
}
