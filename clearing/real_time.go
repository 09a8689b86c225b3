package clearing

import "dartlab/internal/numeric"

func (w *bookWriter) writeRealTime() error {
	scenario := w.scenario
	s := w.stageFor(scenario)
	w.realTime = s
	s.begin(w.market)
	for hour := range w.plan.hours {
		for g := range w.market.Generators {
			w.offerRealTime(s, s.open(&s.generators, hour, w.market.Generators[g].Bus, 1), hour, g)
		}
		for i := range w.market.Loads {
			load := &w.market.Loads[i]
			if to := s.open(&s.loads, hour, load.Bus, -1); load.staysOnCurve() {
				w.addDemand(s, to, load, w.first+hour, load.BidDeviation.At(w.first+hour, scenario))
			} else if mw, isGiven := w.givenDemand(hour, load); isGiven {
				s.fixPlain(to, mw)
			} else {
				s.fix(to, w.demand(hour, i))
			}
		}
		w.addLinks(s, hour)
		w.rule.write(w.window, s, hour)
	}
	w.joinHours(s)
	if w.plan.hasFollowers || w.plan.hasRealTimeCournot {
		return w.conduct.addRealTimeConduct(s)
	}
	return nil
}

func (w *bookWriter) offerRealTime(s *stage, to *slot, hour, g int) {
	unit, period := &w.market.Generators[g], w.first+hour
	switch redispatch := &unit.RealTime; {
	case w.ignoresSchedule:
		w.addOffer(s, to, g, period)
	case redispatch.Fixed:
		s.fix(to, w.schedule(hour, g))
	case redispatch.Adjust != nil:
		schedule, cost, offer := w.schedule(hour, g), redispatch.Adjust.At(period, w.scenario), w.offerIn(realTimeStage, g, period)
		lo, hi := unit.Bounds(period, w.state)
		from, until := cost.Range()
		c := curve{segments: cost.segments}
		c.scale, c.shift = w.offeredPrices(&offer, cost)
		c.lo, c.hi = w.clamp(fixed(lo).Plus(-1, schedule), from, until), w.clamp(w.offeredCapacity(&offer, unit, lo, hi).Plus(-1, schedule), from, until)
		s.setBase(to, schedule)
		s.bid(to, &c)
		s.setPriceTaking(to, w.max(schedule.Plus(1, c.lo), differential{}))
	case redispatch.UpSlope != nil || redispatch.Peaker != nil:
		w.addKinkedOffer(s, to, hour, g)
	default:
		w.addOffer(s, to, g, period)
	}
}

// addKinkedOffer bids a generator's own offer up to its schedule, and a steeper one above it.
func (w *bookWriter) addKinkedOffer(s *stage, to *slot, hour, g int) {
	unit, period := &w.market.Generators[g], w.first+hour
	lo, hi := unit.Bounds(period, w.state)
	offer, cost := w.offerIn(realTimeStage, g, period), unit.Cost.At(period, w.state)
	kink, most := w.clamp(w.schedule(hour, g), lo, hi), w.offeredCapacity(&offer, unit, lo, hi)
	if offer.place.RealTime && offer.Share != nil { // it may offer less than it has sold
		kink = w.min(kink, most)
	}
	factor, shift := w.offeredPrices(&offer, cost)
	room, start := most.Plus(-1, kink), differential{}
	if room.Value = max(room.Value, 0); offer.hasBlocks() && !unit.RealTimeOnly {
		room, start = w.addScheduledBlocks(s, to, w.scheduleSlot(hour, g))
	} else {
		s.bid(to, &curve{segments: cost.segments, scale: factor, shift: shift, lo: fixed(lo), hi: kink})
		s.setPriceTakingPlain(to, nearestZero(lo, hi))
		start = w.times(factor, w.price(cost, kink)).Plus(1, shift)
	}
	peaker := unit.RealTime.Peaker
	if peaker == nil {
		if slope := unit.RealTime.UpSlope.At(period, w.scenario); numeric.IsFinite(slope) {
			s.bid(to, &curve{shift: start, steepen: factor.Times(slope), hi: room})
		}
		return
	}
	// This variable runs along the peaker's own curve, from the MW of it that the schedule has used.
	used := w.peakerUsed(peaker, kink)
	above := curve{segments: peaker.Curve.segments, scale: factor, lo: used, hi: used.Plus(1, room)}
	above.shift = start.Plus(-1, w.times(factor, w.price(peaker.Curve, used)))
	s.bid(to, &above)
	back := used.Times(-1)
	s.inject(to.node, 1, &back)
	to.base = to.base.Plus(1, back)
}

func (w *window) peakerUsed(peaker *Peaker, schedule differential) differential {
	return w.max(schedule.Plus(-1, fixed(peaker.BaseMW)), differential{})
}

// addScheduledBlocks bids what cleared of each block day-ahead. It returns the MW that did not, and the price
// at the schedule: that of the dearest block that cleared, or else of the cheapest.
func (w *bookWriter) addScheduledBlocks(s *stage, to, scheduled *slot) (room, price differential) {
	s.fix(to, scheduled.base)
	anyCleared := false
	for j := scheduled.first; j < scheduled.end; j++ {
		block, cleared := w.dayAhead.curveOf(j), w.dayAhead.x(j)
		s.bid(to, &curve{shift: block.shift, hi: cleared})
		room = room.Plus(1, block.hi).Plus(-1, cleared)
		switch clears := cleared.Value > kinkTolerance; {
		case j == scheduled.first || clears && !anyCleared:
			price, anyCleared = block.shift, clears
		case clears:
			price = w.max(price, block.shift)
		case !anyCleared:
			price = w.min(price, block.shift)
		}
	}
	room.Value = max(room.Value, 0)
	return room, price
}

// curveOf returns a variable's shift and upper bound.
func (s *stage) curveOf(j int32) curve {
	c := curve{shift: fixed(s.book.Variables[j].Shift), hi: fixed(s.book.Variables[j].Hi)}
	for k := range s.directions {
		change := &s.changes[k].Variables[j]
		c.shift.Slope[k], c.hi.Slope[k] = change.Shift, change.Hi
	}
	return c
}
