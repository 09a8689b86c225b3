package clearing

import (
	"cmp"

	"dartlab/internal/solver/piecewise"
)

// ledger works out each asset's and bid's money, with its rates. Both the settlement and a probe's profit read it, so
// that each payment is written once. cost.go, ftr.go and make_whole.go have the rest of it.
type ledger struct {
	*window
	clearer      *clearer
	paysBusPrice bool // the rule's answer, which is asked for at every payment

	makeWhole []differential // by hour and generator
	forfeits  []bool         // by hour and FTR of the portfolio last asked about

	outlays [2]outlay // by market
	blocks  []curve

	// A sum that is handed to the rule lives here, so that it is not allocated anew.
	total piecewise.Quadratic
}

// party is the kind of asset or bid that makes a trade.
type party int

const (
	generatorParty party = iota
	loadParty
	linkParty
	virtualParty
)

// trade is a net sale at one bus, in one market and hour. In real time it is the change from the schedule. A link and
// an up-to-congestion bid each make two.
type trade struct {
	in        stageKind
	by        party
	asset     int // its position among the market's generators, loads or links
	hour      int
	mw, price differential // price is the bus's
}

// leg says which MW are settled, and in which market: scheduled·(day-ahead MW) + delivered·(real-time MW).
type leg struct {
	in                   stageKind
	scheduled, delivered float64
	prices               []differential // by node; nil for the market's own
	under                rule           // nil for the market's own
}

var (
	dayAheadLeg = &leg{in: dayAheadStage, scheduled: 1}
	realTimeLeg = &leg{in: realTimeStage, scheduled: -1, delivered: 1}

	// deliveryLeg is the part of realTimeLeg that does not depend on the schedule. The rest is buyBackLeg.
	deliveryLeg = &leg{in: realTimeStage, delivered: 1}
)

func buyBackLeg(meanPrices []differential) leg {
	return leg{in: realTimeStage, scheduled: -1, prices: meanPrices}
}

// post has the rule pay one trade.
func (l *ledger) post(to *piecewise.Quadratic, factor float64, on *leg, by party, asset, hour, bus int, mw differential) {
	var price differential
	switch {
	case on.prices != nil:
		price = on.prices[l.node(hour, bus)]
	case on.in == dayAheadStage:
		price = l.dayAhead.price(l.node(hour, bus))
	default:
		price = l.realTimePrice(hour, bus)
	}
	if l.paysBusPrice {
		to.AddProduct(factor, mw, price)
	} else {
		cmp.Or(on.under, l.rule).pay(l, to, factor, trade{on.in, by, asset, hour, mw, price})
	}
}

// payGenerator adds factor times a generator's receipts on a leg. So do the next three for the other parties.
func (l *ledger) payGenerator(to *piecewise.Quadratic, factor float64, on *leg, hour, g int) {
	var mw differential
	if on.scheduled != 0 {
		mw = l.schedule(hour, g).Times(on.scheduled)
	}
	if on.delivered != 0 {
		mw = mw.Plus(on.delivered, l.output(hour, g))
	}
	l.post(to, factor, on, generatorParty, g, hour, l.market.Generators[g].Bus, mw)
}

func (l *ledger) payLoad(to *piecewise.Quadratic, factor float64, on *leg, hour, i int) {
	var mw differential
	if on.scheduled != 0 {
		mw = l.purchase(hour, i).Times(-on.scheduled)
	}
	if on.delivered != 0 {
		served, _ := l.consumption(hour, i)
		mw = mw.Plus(-on.delivered, served)
	}
	l.post(to, factor, on, loadParty, i, hour, l.market.Loads[i].Bus, mw)
}

func (l *ledger) payLink(to *piecewise.Quadratic, factor float64, on *leg, hour, i int) {
	link := &l.market.Links[i]
	taken := l.dayAhead.mw(l.linkSlot(l.dayAhead, hour, i)).Times(on.scheduled)
	if on.delivered != 0 {
		last := l.lastStage()
		taken = taken.Plus(on.delivered, last.mw(l.linkSlot(last, hour, i)))
	}
	arriving := taken.Times(1-link.LossShare).Plus(-(on.scheduled + on.delivered), fixed(link.LossMW))
	l.post(to, factor, on, linkParty, i, hour, link.From, taken.Times(-1))
	l.post(to, factor, on, linkParty, i, hour, link.To, arriving)
}

// A virtual bid delivers nothing.
func (l *ledger) payVirtual(to *piecewise.Quadratic, factor float64, on *leg, hour, p, v int) {
	if on.scheduled == 0 {
		return
	}
	bid, mw := &l.bids[p].Virtuals[v], l.position(hour, p, v).Times(on.scheduled)
	l.post(to, factor, on, virtualParty, nobody, hour, bid.Bus, mw)
	if bid.UpToCongestion {
		l.post(to, factor, on, virtualParty, nobody, hour, bid.Sink, mw.Times(-1))
	}
}

// virtualFee returns what a virtual bid is charged for clearing.
func (l *ledger) virtualFee(hour, p, v int) differential {
	if l.market.Rules.VirtualFee == 0 {
		return differential{}
	}
	cleared := l.position(hour, p, v)
	return l.max(cleared, cleared.Times(-1)).Times(l.market.Rules.VirtualFee)
}

// receipts returns what a generator, load or link receives on a leg, without the rates.
func (l *ledger) receipts(by party, on *leg, hour, asset int) float64 {
	switch l.total.Value = 0; by {
	case generatorParty:
		l.payGenerator(&l.total, 1, on, hour, asset)
	case loadParty:
		l.payLoad(&l.total, 1, on, hour, asset)
	default:
		l.payLink(&l.total, 1, on, hour, asset)
	}
	return l.total.Value
}

func (l *ledger) virtualReceipts(on *leg, hour, p, v int) float64 {
	l.total.Value = 0
	l.payVirtual(&l.total, 1, on, hour, p, v)
	return l.total.Value
}
