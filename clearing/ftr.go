package clearing

import "dartlab/internal/solver/piecewise"

// forfeitureThreshold is the rise in an FTR's payout, in $/MWh, above which its holder's bids count as having
// raised it.
const forfeitureThreshold = 1e-6

// ftrRate returns what one MW of a right pays in a day-ahead market.
func (l *ledger) ftrRate(s *stage, right *FTR, hour int) differential {
	rate := s.price(l.node(hour, right.Sink)).Plus(-1, s.price(l.node(hour, right.Source)))
	if right.Option {
		return l.max(rate, differential{})
	}
	return rate
}

// findForfeits decides which of a portfolio's FTRs lose their profit, in each hour of the worker's window.
func (l *ledger) findForfeits(p int) error {
	portfolio := &l.bids[p]
	l.forfeits = l.forfeits[:0]
	if !l.market.Rules.Forfeiture || len(portfolio.Virtuals) == 0 || len(portfolio.FTRs) == 0 {
		return nil
	}
	counterfactual, err := l.clearer.clearWithout(p)
	if err != nil {
		return err
	}
	for hour := range l.kept {
		for f := range portfolio.FTRs {
			right, side := &portfolio.FTRs[f], -1.0
			if l.isPositive(l.ftrSize(p, f, hour)) {
				side = 1
			}
			rate := l.ftrRate(l.dayAhead, right, hour)
			rise := rate.Plus(-1, l.ftrRate(counterfactual, right, hour)).Times(side)
			l.forfeits = append(l.forfeits, l.isPositive(rise.Plus(-1, fixed(forfeitureThreshold))) &&
				l.isPositive(rate.Plus(-1, fixed(right.Price)).Times(side)))
		}
	}
	return nil
}

// ftrProfit returns a right's payout less its price, and whether that is forfeited. findForfeits must have been
// called for its portfolio.
func (l *ledger) ftrProfit(p, f, hour int) (profit piecewise.Quadratic, isForfeited bool) {
	right := &l.bids[p].FTRs[f]
	profit.AddProduct(1, l.ftrSize(p, f, hour), l.ftrRate(l.dayAhead, right, hour).Plus(-1, fixed(right.Price)))
	return profit, len(l.forfeits) > 0 && l.forfeits[hour*len(l.bids[p].FTRs)+f]
}
