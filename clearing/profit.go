package clearing

import "dartlab/internal/solver/piecewise"

// A portfolio's profit in one scenario is
//
//	receipts day-ahead + receipts in real time + make-whole payments + reserves − true costs + FTRs + forwards − fees.

// addReceipts adds factor times what a portfolio's assets and virtual bids receive on a leg.
func (l *ledger) addReceipts(sum *piecewise.Quadratic, factor float64, p int, on *leg) {
	portfolio := &l.bids[p]
	for hour := range l.kept {
		for _, offer := range portfolio.Offers {
			l.payGenerator(sum, factor, on, hour, offer.Generator)
		}
		for _, purchase := range portfolio.Purchases {
			l.payLoad(sum, factor, on, hour, purchase.Load)
		}
		for v := range portfolio.Virtuals {
			l.payVirtual(sum, factor, on, hour, p, v)
		}
	}
}

// addSurplus adds factor times the value of a portfolio's real-time consumption, less the cost of its output.
func (l *ledger) addSurplus(sum *piecewise.Quadratic, factor float64, p int) {
	portfolio := &l.bids[p]
	for hour := range l.kept {
		for _, offer := range portfolio.Offers {
			l.addCost(sum, -factor, hour, offer.Generator, l.output(hour, offer.Generator))
		}
		for _, purchase := range portfolio.Purchases {
			served, unserved := l.consumption(hour, purchase.Load)
			l.addValue(sum, factor, hour, purchase.Load, served, unserved)
		}
	}
}

func (l *ledger) addRightsAndFees(sum *piecewise.Quadratic, factor float64, p int) error {
	if err := l.findForfeits(p); err != nil {
		return err
	}
	for hour := range l.kept {
		for f := range l.bids[p].FTRs {
			if profit, isForfeited := l.ftrProfit(p, f, hour); !isForfeited {
				sum.Add(factor, &profit)
			}
		}
		for f := range l.bids[p].Forwards {
			l.addForward(sum, factor, p, f, hour)
		}
		for v := range l.bids[p].Virtuals {
			sum.Affine = sum.Plus(-factor, l.virtualFee(hour, p, v))
		}
	}
	return nil
}

// addRealTimeMoney adds factor times all of a portfolio's money that depends on the scenario.
func (l *ledger) addRealTimeMoney(sum *piecewise.Quadratic, factor float64, p int) {
	l.addMakeWhole(sum, factor, p)
	factor /= float64(l.intervals)
	for l.interval = range l.intervals {
		l.addReceipts(sum, factor, p, realTimeLeg)
		l.addSurplus(sum, factor, p)
		l.addReserveMoney(sum, factor, p)
	}
}
