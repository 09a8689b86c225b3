package clearing

import "dartlab/internal/solver/piecewise"

// A portfolio's profit in one scenario is
//
//	Σ day-ahead positions × (day-ahead price − real-time price) + real-time earnings + FTRs − fees,
//
// where real-time earnings value its whole real-time output and consumption at real-time prices, less its costs.
// These functions write that in differentials; the settlement does the same sums for everyone, without rates.

// addPositions adds factor times a portfolio's day-ahead net sales, valued at some prices.
func (l *worker) addPositions(sum *piecewise.Quadratic, factor float64, p int, price func(hour, bus int) differential) {
	portfolio := &l.bids[p]
	for hour := range l.plan.hours {
		for _, offer := range portfolio.Offers {
			sum.AddProduct(factor, l.schedule(hour, offer.Generator), price(hour, l.market.Generators[offer.Generator].Bus))
		}
		for _, purchase := range portfolio.Purchases {
			sum.AddProduct(-factor, l.purchase(hour, purchase.Load), price(hour, l.market.Loads[purchase.Load].Bus))
		}
		for v := range portfolio.Virtuals {
			bid := &portfolio.Virtuals[v]
			paid := price(hour, bid.Bus)
			if bid.UpToCongestion {
				paid = paid.Plus(-1, price(hour, bid.Sink))
			}
			sum.AddProduct(factor, l.dayAhead.mw(l.virtualSlot(l.dayAhead, hour, p, v)), paid)
		}
	}
}

func (l *worker) addRealTimeEarnings(sum *piecewise.Quadratic, factor float64, p int) {
	portfolio := &l.bids[p]
	for hour := range l.plan.hours {
		for _, offer := range portfolio.Offers {
			output := l.output(hour, offer.Generator)
			sum.AddProduct(factor, output, l.realTimePrice(hour, l.market.Generators[offer.Generator].Bus))
			l.addCost(sum, -factor, hour, offer.Generator, output)
		}
		for _, purchase := range portfolio.Purchases {
			served, unserved := l.consumption(hour, purchase.Load)
			sum.AddProduct(-factor, served, l.realTimePrice(hour, l.market.Loads[purchase.Load].Bus))
			l.addValue(sum, factor, hour, purchase.Load, served, unserved)
		}
	}
}

func (l *worker) addRightsAndFees(sum *piecewise.Quadratic, factor float64, p int) error {
	if err := l.findForfeits(p); err != nil {
		return err
	}
	fee := l.market.Rules.VirtualFee
	for hour := range l.plan.hours {
		for f := range l.bids[p].FTRs {
			if profit, isForfeited := l.ftrProfit(p, f, hour); !isForfeited {
				sum.Add(factor, &profit)
			}
		}
		for v := 0; fee != 0 && v < len(l.bids[p].Virtuals); v++ {
			cleared := l.dayAhead.mw(l.virtualSlot(l.dayAhead, hour, p, v))
			sum.Affine = sum.Plus(-factor*fee, l.max(cleared, cleared.Times(-1)))
		}
	}
	return nil
}
