package clearing

import "dartlab/internal/numeric"

func (w *bookWriter) writeRealTime() error {
	s := w.stageFor(w.scenario)
	w.realTime = s
	s.begin(w.market)
	for step := range s.grid.hours {
		hour := w.moveTo(s, step)
		for g := range w.market.Generators {
			if !w.addPlainOffer(s, step, hour, g) {
				w.offerRealTime(s, s.open(&s.generators, step, w.market.Generators[g].Bus, 1), hour, g)
			}
		}
		w.buyRealTime(s, step, hour)
		w.addLinks(s, hour)
		w.rule.write(w.window, s, hour)
	}
	w.joinHours(s)
	w.addOperations(s)
	if w.plan.hasFollowers || w.plan.hasRealTimeCournot {
		return w.conduct.addRealTimeConduct(s)
	}
	return nil
}

func (w *bookWriter) buyRealTime(s *stage, step, hour int) {
	if w.given != nil && w.intervals == 1 {
		w.writeGivenLoads(s, step)
		return
	}
	for i := range w.market.Loads {
		load := &w.market.Loads[i]
		if to := s.open(&s.loads, step, load.Bus, -1); load.staysOnCurve() {
			w.addDemand(s, to, load, w.first+hour, inRealTime(w.window, load.BidDeviation, hour))
		} else if mw, isGiven := w.givenDemand(hour, load); isGiven {
			s.fixPlain(to, mw)
		} else {
			s.fix(to, w.demand(hour, i))
		}
	}
}

func (w *bookWriter) offerRealTime(s *stage, to *slot, hour, g int) {
	unit, period := &w.market.Generators[g], w.first+hour
	switch redispatch := &unit.RealTime; {
	case w.ignoresSchedule:
		w.addOffer(s, to, g, period)
	case redispatch.Fixed && unit.RealTimeCapacity != nil:
		_, hi := w.bounds(s, unit, w.step(s, hour))
		s.fix(to, w.min(w.schedule(hour, g), fixed(hi)))
	case redispatch.Fixed:
		s.fix(to, w.schedule(hour, g))
	case redispatch.Adjust != nil:
		schedule, cost, offer := w.schedule(hour, g), inRealTime(w.window, redispatch.Adjust, hour), w.offerIn(realTimeStage, g, period)
		lo, hi := w.bounds(s, unit, w.step(s, hour))
		from, until := cost.Range()
		c := curve{segments: cost.segments}
		c.scale, c.shift = w.offeredPrices(&offer, cost)
		c.lo, c.hi = w.clamp(fixed(lo).Plus(-1, schedule), from, until), w.clamp(w.offeredCapacity(s, &offer, g, lo, hi).Plus(-1, schedule), from, until)
		if unit.RealTimeCapacity != nil { // an outage takes it down, whether its curve reaches so far or not
			c.hi = w.min(c.hi, fixed(hi).Plus(-1, schedule))
			c.lo = w.min(c.lo, c.hi)
		}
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
	lo, hi := w.bounds(s, unit, w.step(s, hour))
	offer, cost := w.offerIn(realTimeStage, g, period), unit.Cost.At(period, w.state)
	kink, most := w.clamp(w.schedule(hour, g), lo, hi), w.offeredCapacity(s, &offer, g, lo, hi)
	if offer.place.RealTime && offer.Share != nil { // it may offer less than it has sold
		kink = w.min(kink, most)
	}
	factor, shift := w.offeredPrices(&offer, cost)
	room, start := most.Plus(-1, kink), differential{}
	if room.Value = max(room.Value, 0); offer.hasBlocks() && !unit.RealTimeOnly {
		room, start = w.addScheduledBlocks(s, to, w.scheduleSlot(hour, g), unit, hi)
	} else {
		s.bid(to, &curve{segments: cost.segments, scale: factor, shift: shift, lo: fixed(lo), hi: kink})
		s.setPriceTakingPlain(to, nearestZero(lo, hi))
		start = w.times(factor, w.price(cost, kink)).Plus(1, shift)
	}
	peaker := unit.RealTime.Peaker
	if peaker == nil {
		if slope := inRealTime(w.window, unit.RealTime.UpSlope, hour); numeric.IsFinite(slope) {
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
func (w *bookWriter) addScheduledBlocks(s *stage, to, scheduled *slot, unit *Generator, capacity float64) (room, price differential) {
	left, anyCleared := fixed(capacity), false
	available := func(mw differential) differential {
		if unit.RealTimeCapacity != nil {
			mw = w.min(mw, left)
			left = left.Plus(-1, mw)
		}
		return mw
	}
	s.fix(to, available(scheduled.base))
	for j := scheduled.first; j < scheduled.end; j++ {
		block, cleared := w.dayAhead.curveOf(j), w.dayAhead.x(j)
		s.bid(to, &curve{shift: block.shift, hi: available(cleared)})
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
	return available(room), price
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
