package clearing

import (
	"math"

	"dartlab/internal/solver/dispatch"
)

// clearDayAhead writes the day-ahead book into a stage and clears it, leaving out one portfolio's virtual bids,
// or nobody's.
func (l *worker) clearDayAhead(s *stage, without int) error {
	if err := l.writeDayAhead(s, without); err != nil {
		return err
	}
	return l.clear(s)
}

func (l *worker) writeDayAhead(s *stage, without int) error {
	s.begin(l.market)
	for hour := range l.plan.hours {
		l.offerDayAhead(s, hour)
		l.buyDayAhead(s, hour)
		l.addLinks(s, hour)
		l.addVirtuals(s, hour, without)
	}
	l.joinHours(s)
	if l.plan.hasFollowers {
		return l.addConduct(s)
	}
	return nil
}

func (l *worker) conductOf(owner holding) Conduct {
	if owner.portfolio == nobody {
		return Strategic
	}
	return l.bids[owner.portfolio].Conduct
}

func (l *worker) offerDayAhead(s *stage, hour int) {
	for g := range l.market.Generators {
		unit := &l.market.Generators[g]
		to := s.open(&s.generators, hour, unit.Bus, 1)
		switch {
		case unit.RealTimeOnly:
		case l.hasExpectations && l.sellsAtExpectedPrice(g):
			// What it sells day-ahead it cannot sell in real time, so that price is its cost here.
			lo, hi := unit.Bounds(l.first+hour, l.state)
			s.bid(to, l.penalised(curve{shift: l.expected[to.node], lo: fixed(lo), hi: fixed(hi)}, l.generatorCentres, s.generators, 1))
			s.setPriceTakingPlain(to, nearestZero(lo, hi))
		default:
			l.addOffer(s, to, g, l.first+hour)
		}
	}
}

// sellsAtExpectedPrice reports whether a generator's owner values a day-ahead sale at the expected real-time price.
func (l *worker) sellsAtExpectedPrice(g int) bool {
	unit, owner := &l.market.Generators[g], l.plan.generatorOwner[g]
	return l.conductOf(owner) != Strategic && !l.bids[owner.portfolio].SellsAtCost && !unit.RealTime.Fixed && !unit.RealTimeOnly && unit.Storage == nil
}

func nearestZero(lo, hi float64) float64 {
	switch {
	case lo > 0:
		return lo
	case hi < 0:
		return hi
	}
	return 0
}

// offerOf returns a generator's offer, or nil if it stands at cost.
func (l *worker) offerOf(g int) *Offer {
	owner := l.plan.generatorOwner[g]
	if owner.portfolio == nobody || l.bids[owner.portfolio].Conduct != Strategic {
		return nil
	}
	return &l.bids[owner.portfolio].Offers[owner.item]
}

// priceFactor returns 1 + markup.
func (l *worker) priceFactor(g, period int) differential {
	if offer := l.offerOf(g); offer == nil || offer.Markup == nil {
		return one
	}
	owner := l.plan.generatorOwner[g]
	return one.Plus(1, l.read(Lever{Kind: Markup, Portfolio: owner.portfolio, Item: owner.item, Period: period}))
}

// unitCurve is a generator's cost between its bounds.
type unitCurve struct {
	segments   []dispatch.Segment
	lo, hi     float64
	isConstant bool // the same in every period and state
}

func (g *Generator) curveAt(period, state int) unitCurve {
	lo, hi := g.Bounds(period, state)
	isConstant := g.Cost.isConstant() && (g.Capacity == nil || g.Capacity.isConstant()) && (g.Minimum == nil || g.Minimum.isConstant())
	return unitCurve{g.Cost.At(period, state).segments, lo, hi, isConstant}
}

// addOffer bids a generator's whole offer.
func (l *worker) addOffer(s *stage, to *slot, g, period int) {
	unit, own := &l.market.Generators[g], &l.units[g]
	if !own.isConstant {
		*own = unit.curveAt(period, l.state)
	}
	lo, hi, offer := own.lo, own.hi, l.offerOf(g)
	if unit.Storage != nil {
		l.addStore(s, to, g, period)
		return
	}
	if lo == 0 && hi == 0 && own.isConstant && unit.Commitment == nil {
		// Real cases list many units that give only reactive power. They need no variable.
		return
	}
	if offer == nil || offer.Blocks == nil {
		factor := 1.0
		if offer != nil && offer.Markup != nil {
			factor += offer.Markup[period]
		}
		s.bidPlain(to, own.segments, factor, 0, lo, hi)
		for k := range l.directions {
			s.changes[k].Variables[to.end-1].Scale = l.priceFactor(g, period).Slope[k]
		}
		return
	}
	s.fixPlain(to, lo)
	owner, room, unoffered := l.plan.generatorOwner[g], fixed(hi-lo), fixed(min(l.stillRunning(unit, period), hi)-lo)
	for b := range offer.Blocks[period] {
		size := l.read(Lever{BlockMW, owner.portfolio, owner.item, b, period})
		if room.Value < size.Value*(1-bidLimitTolerance) { // its capacity is lower in this state
			l.keepNonNegative(size.Plus(-1, room))
			size = room
		}
		s.bid(to, &curve{shift: l.read(Lever{BlockPrice, owner.portfolio, owner.item, b, period}), hi: size})
		if !math.IsInf(room.Value, 1) {
			room = room.Plus(-1, size)
			room.Value = max(room.Value, 0)
		}
		unoffered = unoffered.Plus(-1, size)
	}
	// What cannot yet have ramped down runs whether it is offered or not.
	if !math.IsInf(unoffered.Value, -1) && l.isPositive(unoffered) {
		s.inject(to.node, 1, &unoffered)
		to.base = to.base.Plus(1, unoffered)
	}
}

func (l *worker) buyDayAhead(s *stage, hour int) {
	period := l.first + hour
	for i := range l.market.Loads {
		load, owner := &l.market.Loads[i], l.plan.loadOwner[i]
		to := s.open(&s.loads, hour, load.Bus, -1)
		switch conduct := l.conductOf(owner); {
		case conduct != Strategic && l.hasExpectations && !load.staysOnCurve():
			s.bid(to, l.penalised(curve{shift: l.expected[to.node].Times(-1), hi: fixed(math.Inf(1))}, l.loadCentres, s.loads, 1))
		case conduct == Strategic && owner.portfolio != nobody && l.bids[owner.portfolio].Purchases[owner.item].MW != nil:
			s.fix(to, l.read(Lever{Kind: PurchaseMW, Portfolio: owner.portfolio, Item: owner.item, Period: period}))
		default:
			l.addDemand(s, to, load, period, 0)
		}
	}
}

// staysOnCurve reports whether the load answers the price in real time too.
func (l *Load) staysOnCurve() bool { return l.Bid != nil && l.Actual == nil && l.Deviation == nil }

// addDemand bids a load's true demand, with its prices raised by some amount.
func (l *worker) addDemand(s *stage, to *slot, load *Load, period int, raised float64) {
	if load.Bid == nil {
		s.fixPlain(to, load.MW.At(period, l.state))
		return
	}
	lo, hi := load.Bounds(period, l.state)
	s.bidPlain(to, load.Bid.At(period, l.state).segments, -1, -raised, lo, hi)
}

func (l *worker) addLinks(s *stage, hour int) {
	for i := range l.market.Links {
		link := &l.market.Links[i]
		to, sink, loss := s.open(&s.links, hour, link.From, -1), l.node(hour, link.To), fixed(link.LossMW)
		s.bid(to, &curve{segments: link.Cost.segments, scale: one, lo: fixed(link.Minimum), hi: fixed(link.Capacity)})
		s.book.Variables[to.first].At[1] = dispatch.Injection{Bus: sink, Weight: 1 - link.LossShare}
		s.inject(int32(sink), -1, &loss)
	}
}

func (l *worker) addVirtuals(s *stage, hour, without int) {
	for p := range l.bids {
		for v := range l.bids[p].Virtuals {
			bid := &l.bids[p].Virtuals[v]
			to := s.open(&s.virtuals, hour, bid.Bus, 1)
			switch {
			case p == without:
			case l.bids[p].Conduct == Strategic:
				l.addVirtual(s, to, Lever{Kind: VirtualMW, Portfolio: p, Item: v, Period: l.first + hour})
			default:
				l.addArbitrage(s, to, bid, hour)
			}
		}
	}
}

func (l *worker) addVirtual(s *stage, to *slot, lever Lever) {
	bid := &l.bids[lever.Portfolio].Virtuals[lever.Item]
	if bid.Price == nil && !bid.UpToCongestion && (l.directions == 0 || lever.Portfolio != l.focused) {
		s.fixPlain(to, bid.MW[lever.Period])
		return
	}
	mw := l.read(lever)
	sink, widest := l.node(lever.Period-l.first, bid.Sink), l.market.PriceCap-l.market.PriceFloor
	switch {
	case bid.Price == nil && !bid.UpToCongestion:
		s.fix(to, mw)
		return
	case bid.Price == nil && math.IsInf(widest, 1):
		s.setBase(to, mw)
		s.inject(int32(sink), -1, &mw)
		return
	}
	// The variable is the MW injected at Bus, so its price is that at Bus, less that at any Sink.
	c := curve{lo: mw, shift: fixed(widest)}
	if l.isPositive(mw) {
		c = curve{hi: mw, shift: fixed(-widest)}
	}
	if lever.Kind = VirtualPrice; bid.Price != nil {
		if c.shift = l.read(lever); bid.UpToCongestion {
			c.shift = c.shift.Times(-1)
		}
	}
	s.bid(to, &c)
	if bid.UpToCongestion {
		s.book.Variables[to.first].At[1] = dispatch.Injection{Bus: sink, Weight: -1}
	}
}
