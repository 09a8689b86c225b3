package clearing

import "dartlab/internal/solver/piecewise"

// With binary commitment, prices do not pay for starting up or staying on. So a unit whose two settlements fall
// short of its true costs over the window is paid the shortfall. That is booked over its hours by commitment, and
// charged to each hour's loads by their real-time consumption.

// findMakeWhole fills payments for the worker's scenario.
func (l *worker) findMakeWhole() {
	count := len(l.market.Generators)
	l.payments = emptied(l.payments, l.plan.hours*count)
	for g := range l.market.Generators {
		unit := &l.market.Generators[g]
		if unit.Commitment == nil {
			continue
		}
		var loss piecewise.Quadratic
		hoursOn := 0.0
		for hour := range l.plan.hours {
			schedule, output := l.schedule(hour, g), l.output(hour, g)
			l.addCost(&loss, 1, hour, g, output)
			loss.AddProduct(-1, schedule, l.dayAhead.price(l.node(hour, unit.Bus)))
			loss.AddProduct(-1, output.Plus(-1, schedule), l.realTimePrice(hour, unit.Bus))
			hoursOn += l.committed(l.finalStage(g), hour, g).Value
		}
		for hour := 0; hour < l.plan.hours && hoursOn > 0 && loss.Value > 0; hour++ {
			l.payments[hour*count+g] = loss.Times(l.committed(l.finalStage(g), hour, g).Value / hoursOn)
		}
	}
}

// uplift returns the make-whole charge for each MW consumed in an hour. If nothing is, the operator bears it.
func (l *worker) uplift(hour int) differential {
	var paid, consumed differential
	for _, payment := range inHour(l.payments, hour, len(l.market.Generators)) {
		paid = paid.Plus(1, payment)
	}
	for i := range l.market.Loads {
		consumed = consumed.Plus(1, l.chargeable(hour, i))
	}
	if consumed.Value <= 0 {
		return differential{}
	}
	return l.share(paid, consumed)
}

func (l *worker) chargeable(hour, load int) differential {
	served, _ := l.consumption(hour, load)
	return l.max(served, differential{})
}

func (l *worker) settleMakeWhole(hours []Hour, weight float64) {
	l.findMakeWhole()
	for hour := range hours {
		for g, payment := range inHour(l.payments, hour, len(l.market.Generators)) {
			hours[hour].Generators[g].MakeWhole += weight * payment.Value
		}
		uplift := l.uplift(hour).Value
		for i := range l.market.Loads {
			hours[hour].Loads[i].MakeWhole -= weight * uplift * l.chargeable(hour, i).Value
		}
	}
}

// addMakeWhole adds factor times a portfolio's make-whole payments, less its charges, to first order.
func (l *worker) addMakeWhole(sum *piecewise.Quadratic, factor float64, p int) {
	if !l.market.BinaryCommitment {
		return
	}
	l.findMakeWhole()
	for hour := range l.plan.hours {
		for _, offer := range l.bids[p].Offers {
			sum.Affine = sum.Plus(factor, l.payments[hour*len(l.market.Generators)+offer.Generator])
		}
		for _, purchase := range l.bids[p].Purchases {
			sum.AddProduct(-factor, l.uplift(hour), l.chargeable(hour, purchase.Load))
		}
	}
}
