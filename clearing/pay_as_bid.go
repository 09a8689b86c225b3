package clearing

import (
	"cmp"
	"slices"

	"dartlab/internal/solver/piecewise"
)

// payAsBid pays a generator the area under its offer: day-ahead up to its schedule, and in real time from there to its
// output. Output that must run is paid its true cost, since no price of its own was accepted. A store, whose offer is
// not a price for energy, is paid the price at its bus. The operator's links are paid nothing.
type payAsBid struct{ rule }

func (payAsBid) paysBusPrice() bool { return false }

func (r payAsBid) pay(l *ledger, to *piecewise.Quadratic, factor float64, t trade) {
	switch {
	case t.by == linkParty, t.by == loadParty && t.in == dayAheadStage: // loadsPayOutlay charges loads
	case t.by != generatorParty || l.market.Generators[t.asset].Storage != nil:
		r.rule.pay(l, to, factor, t)
	case t.in == dayAheadStage:
		l.addOfferArea(to, factor, l.dayAhead, t.hour, t.asset, t.mw)
	case l.market.Forecast == nil && (!l.market.Generators[t.asset].RealTime.Fixed || l.market.Generators[t.asset].RealTimeCapacity != nil):
		l.addOfferedChange(to, factor, t.hour, t.asset)
	}
}

// addOfferedChange adds factor times the area under a generator's real-time offer, from its schedule to its output.
func (l *ledger) addOfferedChange(sum *piecewise.Quadratic, factor float64, hour, g int) {
	unit, period := &l.market.Generators[g], l.first+hour
	schedule, output := l.schedule(hour, g), l.output(hour, g)
	if !unit.RealTime.hasOwnCurve() {
		l.addOfferArea(sum, factor, l.realTime, hour, g, output)
		l.addOfferArea(sum, -factor, l.realTime, hour, g, schedule)
		return
	}
	offer, cost := l.offerIn(realTimeStage, g, period), unit.Cost.At(period, l.state)
	var change piecewise.Quadratic
	l.addEnergyCost(&change, 1, hour, g, output)
	l.addArea(&change, -1, cost, schedule)
	if unit.RealTime.Adjust != nil {
		cost = inRealTime(l.window, unit.RealTime.Adjust, hour)
	}
	scale, shift := l.offeredPrices(&offer, cost)
	l.addTimes(sum, factor, scale, &change)
	sum.AddProduct(factor, shift, output.Plus(-1, schedule))
}

// addOfferArea adds factor times the area under a generator's offer in a stage, from 0 MW to mw.
func (l *ledger) addOfferArea(sum *piecewise.Quadratic, factor float64, s *stage, hour, g int, mw differential) {
	unit, period := &l.market.Generators[g], l.first+hour
	offer, cost := l.offerIn(s.kind, g, period), unit.Cost.At(period, l.state)
	if offer.hasBlocks() {
		l.addBlockArea(sum, factor, s, l.generatorSlot(s, hour, g), cost, mw)
		return
	}
	mustRun := fixed(nearestZero(l.bounds(s, unit, l.step(s, hour))))
	if mustRun.Value > 0 && mw.Value < mustRun.Value-boundToleranceMW { // the rest was spilled
		mustRun = mw
	}
	var above piecewise.Quadratic
	l.addArea(&above, 1, cost, mw)
	l.addArea(&above, -1, cost, mustRun)
	scale, shift := l.offeredPrices(&offer, cost)
	l.addArea(sum, factor, cost, mustRun)
	l.addTimes(sum, factor, scale, &above)
	sum.AddProduct(factor, shift, mw.Plus(-1, mustRun))
}

// addBlockArea is addOfferArea for an offer of blocks, which fill from the cheapest. MW outside them count at true cost.
func (l *ledger) addBlockArea(sum *piecewise.Quadratic, factor float64, s *stage, of *slot, cost Curve, mw differential) {
	blocks := l.blocks[:0]
	for j := of.first; j < of.end; j++ {
		blocks = append(blocks, s.curveOf(j))
	}
	slices.SortStableFunc(blocks, func(a, b curve) int { return cmp.Compare(a.shift.Value, b.shift.Value) })
	l.blocks = blocks
	if mw.Value < of.base.Value-boundToleranceMW {
		l.addArea(sum, factor, cost, mw)
		return
	}
	l.addArea(sum, factor, cost, of.base)
	left := mw.Plus(-1, of.base)
	for b, block := range blocks {
		if b > 0 {
			l.keepNonNegative(block.shift.Plus(-1, blocks[b-1].shift))
		}
		taken := l.min(left, block.hi)
		sum.AddProduct(factor, block.shift, taken)
		left = left.Plus(-1, taken)
	}
	if left.Value > boundToleranceMW { // it sold more day-ahead than its real-time offer holds
		l.addArea(sum, factor, cost, mw)
		l.addArea(sum, -factor, cost, mw.Plus(-1, left))
	}
}

// underPayAsBid refuses what has no meaning where there is no market price to be paid.
func (c *checker) underPayAsBid(p *Portfolio) {
	const mend = `; remove it, or set payment = "uniform" under [market]`
	c.require(len(p.Virtuals) == 0, "virtual", "has no meaning under pay-as-bid, where a trader would name what it is paid and deliver nothing"+mend)
	c.require(len(p.FTRs) == 0, "ftr", "has no meaning under pay-as-bid, which collects no congestion rent to pay it from"+mend)
	c.require(len(p.Forwards) == 0, "forward", "has no meaning under pay-as-bid, where no one day-ahead price is paid for it to settle against"+mend)
	c.require(p.Conduct == Strategic, "conduct", `must be "strategic" under pay-as-bid: a Cournot or competitive agent chooses a quantity for a market price, and none is paid`)
	c.require(!p.DominantInRealTime, "real_time_conduct", "has no meaning under pay-as-bid, where selling more lowers no price that is paid"+mend)
}
