package clearing

import (
	"math"

	"dartlab/internal/solver/dispatch"
)

func (w *bookWriter) writeDayAhead(s *stage, without int) error {
	s.begin(w.market)
	for hour := range w.hours {
		w.offerDayAhead(s, hour)
		w.buyDayAhead(s, hour)
		w.addLinks(s, hour)
		w.addVirtuals(s, hour, without)
		w.rule.write(w.window, s, hour)
	}
	w.joinHours(s)
	w.addOperations(s)
	if w.plan.hasFollowers {
		return w.conduct.addConduct(s)
	}
	return nil
}

func (w *bookWriter) offerDayAhead(s *stage, hour int) {
	for g := range w.market.Generators {
		if w.addPlainOffer(s, hour, hour, g) {
			continue
		}
		unit := &w.market.Generators[g]
		to := s.open(&s.generators, hour, unit.Bus, 1)
		switch {
		case unit.RealTimeOnly:
		case w.hasExpectations && w.sellsAtExpectedPrice(g):
			// What it sells day-ahead it cannot sell in real time, so that price is its cost here.
			lo, hi := unit.Bounds(w.first+hour, w.state)
			s.bid(to, w.proximal.penalised(curve{shift: w.expected[to.node], lo: fixed(lo), hi: fixed(hi)}, w.proximal.generatorCentres, len(s.generators)-1, 1))
			s.setPriceTakingPlain(to, nearestZero(lo, hi))
		default:
			w.addOffer(s, to, g, w.first+hour)
		}
	}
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

// unitCurve is a generator's cost between its bounds.
type unitCurve struct {
	segments   []dispatch.Segment
	lo, hi     float64
	bus        int
	isConstant bool // the same in every period and state
	isPlain    bool // and in both markets
}

func (g *Generator) curveAt(period, state int) unitCurve {
	lo, hi := g.Bounds(period, state)
	isConstant := g.Cost.isConstant() && (g.Capacity == nil || g.Capacity.isConstant()) && (g.Minimum == nil || g.Minimum.isConstant())
	isPlain := isConstant && g.Storage == nil && g.RealTimeCapacity == nil && !g.RealTimeOnly && !g.followsSchedule()
	return unitCurve{g.Cost.At(period, state).segments, lo, hi, g.Bus, isConstant, isPlain}
}

// addPlainOffer is a short cut for the usual unit and offer, once [bookWriter.addOffer] has seen it. It opens the slot too.
func (w *bookWriter) addPlainOffer(s *stage, step, hour, g int) (isDone bool) {
	own := &w.units[g]
	if !own.isPlain || w.plan.hasFollowers {
		return false
	}
	if own.lo == 0 && own.hi == 0 {
		s.open(&s.generators, step, own.bus, 1)
		return true
	}
	factor, isPlain := w.plainFactor(g, w.first+hour)
	if isPlain {
		s.bidPlain(s.open(&s.generators, step, own.bus, 1), own.segments, factor, 0, own.lo, own.hi)
	}
	return isPlain
}

// addOffer bids a generator's whole offer.
func (w *bookWriter) addOffer(s *stage, to *slot, g, period int) {
	unit, own := &w.market.Generators[g], &w.units[g]
	if !own.isConstant {
		*own = unit.curveAt(period, w.state)
	}
	lo, hi := own.lo, own.hi
	if unit.Storage != nil {
		w.addStore(s, to, g, period)
		return
	}
	if unit.RealTimeCapacity != nil {
		lo, hi = w.bounds(s, unit, w.step(s, period-w.first))
	} else if lo == 0 && hi == 0 && own.isConstant && unit.Commitment == nil {
		// Real cases list many units that give only reactive power. They need no variable.
		return
	}
	if factor, isPlain := w.plainFactor(g, period); isPlain {
		s.bidPlain(to, own.segments, factor, 0, lo, hi)
		return
	}
	offer := w.offerIn(s.kind, g, period)
	if offer.hasBlocks() {
		w.addBlocks(s, to, &offer, g, lo, hi)
		return
	}
	c := curve{segments: own.segments, lo: fixed(lo), hi: w.offeredCapacity(s, &offer, g, lo, hi)}
	c.scale, c.shift = w.offeredPrices(&offer, Curve{segments: own.segments})
	s.bid(to, &c)
	s.setPriceTakingPlain(to, nearestZero(lo, hi))
}

// addBlocks bids an offer's blocks above a unit's minimum, as far as its capacity reaches.
func (w *bookWriter) addBlocks(s *stage, to *slot, offer *standingOffer, g int, lo, hi float64) {
	s.fixPlain(to, lo)
	period := offer.place.Period
	room, unoffered := fixed(hi-lo), w.clamp(w.mustRun(s, g, period-w.first, lo), lo, hi).Plus(-1, fixed(lo))
	for b := range offer.Blocks[period] {
		size := w.readOffer(offer, BlockMW, b)
		if room.Value < size.Value*(1-bidLimitTolerance) { // its capacity is lower in this state
			w.keepNonNegative(size.Plus(-1, room))
			size = room
		}
		s.bid(to, &curve{shift: w.readOffer(offer, BlockPrice, b), hi: size})
		if !math.IsInf(room.Value, 1) {
			room = room.Plus(-1, size)
			room.Value = max(room.Value, 0)
		}
		unoffered = unoffered.Plus(-1, size)
	}
	// What cannot yet have ramped down runs whether it is offered or not.
	if w.isPositive(unoffered) {
		s.inject(to.node, 1, &unoffered)
		to.base = to.base.Plus(1, unoffered)
	}
}

func (w *bookWriter) buyDayAhead(s *stage, hour int) {
	if w.given != nil && !w.plan.ownsLoads {
		w.writeGivenLoads(s, hour)
		return
	}
	period := w.first + hour
	s.writtenLoads.areGiven = false
	for i := range w.market.Loads {
		load, owner := &w.market.Loads[i], w.plan.loadOwner[i]
		to := s.open(&s.loads, hour, load.Bus, -1)
		switch conduct := w.conductOf(owner); {
		case conduct != Strategic && w.hasExpectations && !load.staysOnCurve():
			s.bid(to, w.proximal.penalised(curve{shift: w.expected[to.node].Times(-1), hi: fixed(math.Inf(1))}, w.proximal.loadCentres, len(s.loads)-1, 1))
		case conduct == Strategic && owner.portfolio != nobody && w.bids[owner.portfolio].Purchases[owner.item].MW != nil:
			s.fix(to, w.read(Lever{Kind: PurchaseMW, Portfolio: owner.portfolio, Item: owner.item, Period: period}))
		default:
			w.addDemand(s, to, load, period, 0)
		}
	}
}

// staysOnCurve reports whether the load answers the price in real time too.
func (l *Load) staysOnCurve() bool { return l.Bid != nil && l.Actual == nil && l.Deviation == nil }

// addDemand bids a load's true demand, with its prices raised by some amount.
func (w *bookWriter) addDemand(s *stage, to *slot, load *Load, period int, raised float64) {
	if load.Bid == nil {
		s.fixPlain(to, load.MW.At(period, w.state))
		return
	}
	lo, hi := load.Bounds(period, w.state)
	s.bidPlain(to, load.Bid.At(period, w.state).segments, -1, -raised, lo, hi)
}

func (w *bookWriter) addLinks(s *stage, hour int) {
	for i := range w.market.Links {
		link := &w.market.Links[i]
		to, sink, loss := s.open(&s.links, w.step(s, hour), link.From, -1), w.nodeIn(s, hour, link.To), fixed(link.LossMW)
		s.bid(to, &curve{segments: link.Cost.segments, scale: one, lo: fixed(link.Minimum), hi: fixed(link.Capacity)})
		s.book.Variables[to.first].At[1] = dispatch.Injection{Bus: sink, Weight: 1 - link.LossShare}
		s.inject(int32(sink), -1, &loss)
	}
}

func (w *bookWriter) addVirtuals(s *stage, hour, without int) {
	for p := 0; p < len(w.bids) && w.plan.virtuals > 0; p++ {
		for v := range w.bids[p].Virtuals {
			bid := &w.bids[p].Virtuals[v]
			to := s.open(&s.virtuals, hour, bid.Bus, 1)
			switch {
			case p == without:
			case w.bids[p].Conduct == Strategic:
				w.addVirtual(s, to, Lever{Kind: VirtualMW, Portfolio: p, Item: v, Period: w.first + hour})
			default:
				w.conduct.addArbitrage(s, to, bid, hour)
			}
		}
	}
}

func (w *bookWriter) addVirtual(s *stage, to *slot, lever Lever) {
	bid := &w.bids[lever.Portfolio].Virtuals[lever.Item]
	if bid.Price == nil && !bid.UpToCongestion && (w.directions == 0 || lever.Portfolio != w.focused) {
		s.fixPlain(to, bid.MW[lever.Period])
		return
	}
	mw := w.read(lever)
	sink, widest := w.node(lever.Period-w.first, bid.Sink), w.market.PriceCap-w.market.PriceFloor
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
	if w.isPositive(mw) {
		c = curve{hi: mw, shift: fixed(-widest)}
	}
	if lever.Kind = VirtualPrice; bid.Price != nil {
		if c.shift = w.read(lever); bid.UpToCongestion {
			c.shift = c.shift.Times(-1)
		}
	}
	s.bid(to, &c)
	if bid.UpToCongestion {
		s.book.Variables[to.first].At[1] = dispatch.Injection{Bus: sink, Weight: -1}
	}
}
