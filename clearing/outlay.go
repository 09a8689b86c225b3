package clearing

import "dartlab/internal/solver/piecewise"

// loadsPayOutlay has the operator break even in one market. What it pays out there in an hour, less what it takes in, is
// charged to the loads in proportion to their MW. If they take none, the operator bears it.
type loadsPayOutlay struct {
	rule
	in stageKind
}

// outlay is one hour's sums for such a charge, as of some clearing.
type outlay struct {
	paid     piecewise.Quadratic
	consumed differential

	clearings, hour, interval int
}

func (loadsPayOutlay) paysBusPrice() bool { return false }

func (r loadsPayOutlay) pay(l *ledger, to *piecewise.Quadratic, factor float64, t trade) {
	if r.rule.pay(l, to, factor, t); t.in != r.in || t.by != loadParty {
		return
	}
	if sums := r.outlay(l, t.hour); sums.consumed.Value > boundToleranceMW {
		l.addTimes(to, -factor, l.share(r.charged(l, t.hour, t.asset), sums.consumed), &sums.paid)
	}
}

func (r loadsPayOutlay) rent(l *ledger, in stageKind, hour int) float64 {
	if in != r.in {
		return r.rule.rent(l, in, hour)
	}
	if sums := r.outlay(l, hour); sums.consumed.Value <= boundToleranceMW {
		return -sums.paid.Value
	}
	return 0
}

// charged returns the MW on which a load is charged. One that injects is charged nothing for a redispatch, and under
// pay-as-bid is paid the average day-ahead.
func (r loadsPayOutlay) charged(l *ledger, hour, load int) differential {
	if r.in == dayAheadStage {
		return l.purchase(hour, load)
	}
	return l.chargeable(hour, load)
}

func (r loadsPayOutlay) outlay(l *ledger, hour int) *outlay {
	sums := &l.outlays[r.in]
	if sums.clearings == l.clearings && sums.hour == hour && sums.interval == l.interval {
		return sums
	}
	*sums = outlay{clearings: l.clearings, hour: hour, interval: l.interval}
	on := *dayAheadLeg
	if r.in == realTimeStage {
		on = *realTimeLeg
	}
	on.under = r.rule
	for g := range l.market.Generators {
		l.payGenerator(&sums.paid, 1, &on, hour, g)
	}
	for i := range l.market.Loads {
		l.payLoad(&sums.paid, 1, &on, hour, i)
		sums.consumed = sums.consumed.Plus(1, r.charged(l, hour, i))
	}
	for i := range l.market.Links {
		l.payLink(&sums.paid, 1, &on, hour, i)
	}
	for p := range l.bids {
		for v := range l.bids[p].Virtuals {
			l.payVirtual(&sums.paid, 1, &on, hour, p, v)
		}
	}
	return sums
}
