package clearing

import "dartlab/internal/solver/piecewise"

// With binary commitment, prices do not pay for starting up or staying on. So a unit whose two settlements fall
// short of its true costs over the window is paid the shortfall. That is booked over its hours by commitment, and
// charged to each hour's loads by their real-time consumption.

// findMakeWhole fills makeWhole for the worker's scenario.
func (l *ledger) findMakeWhole() {
	count, each := len(l.market.Generators), 1/float64(l.intervals)
	l.makeWhole = emptied(l.makeWhole, l.kept*count)
	for g := range l.market.Generators {
		if l.market.Generators[g].Commitment == nil {
			continue
		}
		l.total = piecewise.Quadratic{}
		loss, hoursOn := &l.total, 0.0
		for hour := range l.kept {
			l.payGenerator(loss, -1, dayAheadLeg, hour, g)
			for l.interval = range l.intervals {
				l.addCost(loss, each, hour, g, l.output(hour, g))
				l.payGenerator(loss, -each, realTimeLeg, hour, g)
				l.payReserves(loss, -each, hour, g)
			}
			hoursOn += l.committed(l.finalStage(g), hour, g).Value
		}
		for hour := 0; hour < l.kept && hoursOn > 0 && loss.Value > 0; hour++ {
			l.makeWhole[hour*count+g] = loss.Times(l.committed(l.finalStage(g), hour, g).Value / hoursOn)
		}
	}
}

// uplift returns the make-whole charge for each MW consumed in an hour. If nothing is, the operator bears it.
func (l *ledger) uplift(hour int) differential {
	var paid, consumed differential
	for _, payment := range inHour(l.makeWhole, hour, len(l.market.Generators)) {
		paid = paid.Plus(1, payment)
	}
	for l.interval = range l.intervals {
		consumed = consumed.Plus(1/float64(l.intervals), l.allChargeable(hour))
	}
	if consumed.Value <= 0 {
		return differential{}
	}
	return l.share(paid, consumed)
}

func (l *ledger) chargeable(hour, load int) differential {
	served, _ := l.consumption(hour, load)
	return l.max(served, differential{})
}

func (l *ledger) allChargeable(hour int) (mw differential) {
	for i := range l.market.Loads {
		mw = mw.Plus(1, l.chargeable(hour, i))
	}
	return mw
}

// chargeableInHour is the mean of chargeable over the hour's intervals.
func (l *ledger) chargeableInHour(hour, load int) (mw differential) {
	for l.interval = range l.intervals {
		mw = mw.Plus(1/float64(l.intervals), l.chargeable(hour, load))
	}
	return mw
}

func (r *recorder) settleMakeWhole(hours []Hour, weight float64) {
	r.ledger.findMakeWhole()
	for hour := range hours {
		for g, payment := range inHour(r.ledger.makeWhole, hour, len(r.market.Generators)) {
			hours[hour].Generators[g].MakeWhole += weight * payment.Value
		}
		uplift := r.ledger.uplift(hour).Value
		for i := range r.market.Loads {
			hours[hour].Loads[i].MakeWhole -= weight * uplift * r.ledger.chargeableInHour(hour, i).Value
		}
	}
}

// addMakeWhole adds factor times a portfolio's make-whole payments, less its charges, to first order.
func (l *ledger) addMakeWhole(sum *piecewise.Quadratic, factor float64, p int) {
	if !l.market.BinaryCommitment {
		return
	}
	l.findMakeWhole()
	for hour := range l.kept {
		for _, offer := range l.bids[p].Offers {
			sum.Affine = sum.Plus(factor, l.makeWhole[hour*len(l.market.Generators)+offer.Generator])
		}
		for _, purchase := range l.bids[p].Purchases {
			sum.AddProduct(-factor, l.uplift(hour), l.chargeableInHour(hour, purchase.Load))
		}
	}
}
