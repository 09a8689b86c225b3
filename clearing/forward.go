package clearing

import "dartlab/internal/solver/piecewise"

func (w *window) forwardMW(p, f, hour int) differential {
	return w.read(Lever{Kind: ForwardMW, Portfolio: p, Item: f, Period: w.first + hour})
}

// addForward adds factor times what a forward contract pays its holder in an hour.
func (l *ledger) addForward(sum *piecewise.Quadratic, factor float64, p, f, hour int) {
	if contract := &l.bids[p].Forwards[f]; contract.Price != nil {
		sum.AddProduct(factor, l.forwardMW(p, f, hour), fixed(contract.Price[l.first+hour]).Plus(-1, l.dayAhead.price(l.node(hour, contract.Bus))))
	}
}

// addForward moves a contract's payment from consumers to its holder's group.
func (w *Welfare) addForward(holder *Portfolio, payment float64) {
	switch {
	case len(holder.Offers) > 0:
		w.Producers, w.Consumers = w.Producers+payment, w.Consumers-payment
	case len(holder.Purchases) == 0:
		w.Traders, w.Consumers = w.Traders+payment, w.Consumers-payment
	}
}
