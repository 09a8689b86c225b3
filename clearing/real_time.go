package clearing

// clearScenario clears the real-time market that follows the worker's day-ahead one. With a forecast there is
// nothing to clear.
func (l *worker) clearScenario(scenario int) error {
	if l.scenario = scenario; l.market.Forecast != nil {
		return nil
	}
	if err := l.writeRealTime(); err != nil {
		return err
	}
	return l.clear(l.realTime)
}

func (l *worker) writeRealTime() error {
	scenario := l.scenario
	s := l.realTimeStage(scenario)
	l.realTime = s
	s.begin(l.market)
	for hour := range l.plan.hours {
		for g := range l.market.Generators {
			l.offerRealTime(s, s.open(&s.generators, hour, l.market.Generators[g].Bus, 1), hour, g)
		}
		for i := range l.market.Loads {
			load := &l.market.Loads[i]
			if to := s.open(&s.loads, hour, load.Bus, -1); load.staysOnCurve() {
				l.addDemand(s, to, load, l.first+hour, load.BidDeviation.At(l.first+hour, scenario))
			} else if mw, isGiven := l.givenDemand(hour, load); isGiven {
				s.fixPlain(to, mw)
			} else {
				s.fix(to, l.demand(hour, i))
			}
		}
		l.addLinks(s, hour)
	}
	l.joinHours(s)
	if l.plan.hasFollowers {
		return l.addRealTimeConduct(s)
	}
	return nil
}

func (l *worker) scheduleSlot(hour, g int) *slot { return l.generatorSlot(l.dayAhead, hour, g) }

func (l *worker) schedule(hour, g int) differential { return l.dayAhead.mw(l.scheduleSlot(hour, g)) }

func (l *worker) purchase(hour, load int) differential {
	return l.dayAhead.mw(&l.dayAhead.loads[hour*len(l.market.Loads)+load])
}

// demand returns the real-time demand of a load that does not answer the price there.
func (l *worker) demand(hour, i int) differential {
	load := &l.market.Loads[i]
	if mw, isGiven := l.givenDemand(hour, load); isGiven {
		return fixed(mw)
	}
	return l.purchase(hour, i).Plus(1, fixed(load.Deviation.At(l.first+hour, l.scenario)))
}

// givenDemand is demand for a load whose real-time MW do not follow from what it bought day-ahead.
func (l *worker) givenDemand(hour int, load *Load) (mw float64, isGiven bool) {
	period := l.first + hour
	switch {
	case load.Actual != nil:
		return load.Actual.At(period, l.scenario), true
	case load.MW == nil || load.staysOnCurve():
		return 0, false
	}
	return load.MW.At(period, l.state) + load.Deviation.At(period, l.scenario), true
}

func (l *worker) offerRealTime(s *stage, to *slot, hour, g int) {
	unit, period := &l.market.Generators[g], l.first+hour
	switch redispatch := &unit.RealTime; {
	case l.ignoresSchedule:
		l.addOffer(s, to, g, period)
	case redispatch.Fixed:
		s.fix(to, l.schedule(hour, g))
	case redispatch.Adjust != nil:
		schedule, offer := l.schedule(hour, g), redispatch.Adjust.At(period, l.scenario)
		lo, hi := unit.Bounds(period, l.state)
		from, until := offer.Range()
		c := curve{segments: offer.segments, scale: l.priceFactor(g, period)}
		c.lo, c.hi = l.clamp(fixed(lo).Plus(-1, schedule), from, until), l.clamp(fixed(hi).Plus(-1, schedule), from, until)
		s.setBase(to, schedule)
		s.bid(to, &c)
		s.setPriceTaking(to, l.max(schedule.Plus(1, c.lo), differential{}))
	case redispatch.UpSlope != nil || redispatch.Peaker != nil:
		l.addKinkedOffer(s, to, hour, g)
	default:
		l.addOffer(s, to, g, period)
	}
}

// addKinkedOffer bids a generator's own offer up to its schedule, and a steeper one above it.
func (l *worker) addKinkedOffer(s *stage, to *slot, hour, g int) {
	unit, period := &l.market.Generators[g], l.first+hour
	lo, hi := unit.Bounds(period, l.state)
	kink, factor := l.clamp(l.schedule(hour, g), lo, hi), l.priceFactor(g, period)
	room, start := fixed(hi).Plus(-1, kink), differential{}
	if offer := l.offerOf(g); offer != nil && offer.Blocks != nil && !unit.RealTimeOnly {
		room, start = l.addScheduledBlocks(s, to, l.scheduleSlot(hour, g))
	} else {
		cost := unit.Cost.At(period, l.state)
		s.bid(to, &curve{segments: cost.segments, scale: factor, lo: fixed(lo), hi: kink})
		s.setPriceTakingPlain(to, nearestZero(lo, hi))
		start = l.times(factor, l.price(cost, kink))
	}
	peaker := unit.RealTime.Peaker
	if peaker == nil {
		if slope := unit.RealTime.UpSlope.At(period, l.scenario); isFinite(slope) {
			s.bid(to, &curve{shift: start, steepen: factor.Times(slope), hi: room})
		}
		return
	}
	// This variable runs along the peaker's own curve, from the MW of it that the schedule has used.
	used := l.peakerUsed(peaker, kink)
	above := curve{segments: peaker.Curve.segments, scale: factor, lo: used, hi: used.Plus(1, room)}
	above.shift = start.Plus(-1, l.times(factor, l.price(peaker.Curve, used)))
	s.bid(to, &above)
	back := used.Times(-1)
	s.inject(to.node, 1, &back)
	to.base = to.base.Plus(1, back)
}

func (l *worker) peakerUsed(peaker *Peaker, schedule differential) differential {
	return l.max(schedule.Plus(-1, fixed(peaker.BaseMW)), differential{})
}

// addScheduledBlocks bids what cleared of each block day-ahead. It returns the MW that did not, and the price
// at the schedule: that of the dearest block that cleared, or else of the cheapest.
func (l *worker) addScheduledBlocks(s *stage, to, scheduled *slot) (room, price differential) {
	s.fix(to, scheduled.base)
	anyCleared := false
	for j := scheduled.first; j < scheduled.end; j++ {
		block, cleared := l.dayAhead.curveOf(j), l.dayAhead.x(j)
		s.bid(to, &curve{shift: block.shift, hi: cleared})
		room = room.Plus(1, block.hi).Plus(-1, cleared)
		switch clears := cleared.Value > kinkTolerance; {
		case j == scheduled.first || clears && !anyCleared:
			price, anyCleared = block.shift, clears
		case clears:
			price = l.max(price, block.shift)
		case !anyCleared:
			price = l.min(price, block.shift)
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

// realTimePrice returns the price at a bus in the worker's scenario.
func (l *worker) realTimePrice(hour, bus int) differential {
	switch forecast := l.market.Forecast; {
	case forecast == nil:
		return l.realTime.price(l.node(hour, bus))
	case forecast[bus] == nil:
		return l.dayAhead.price(l.node(hour, bus))
	}
	return fixed(l.market.Forecast[bus].At(l.first+hour, l.scenario))
}

// finalStage returns the market that has the last word on a generator in the worker's scenario.
func (l *worker) finalStage(g int) *stage {
	if l.market.Forecast != nil || l.market.Generators[g].RealTime.Fixed {
		return l.dayAhead
	}
	return l.realTime
}

// output returns what a generator produces in the worker's scenario. Under a forecast it keeps to its schedule.
func (l *worker) output(hour, g int) differential {
	if l.market.Forecast != nil {
		return l.schedule(hour, g)
	}
	return l.realTime.mw(l.generatorSlot(l.realTime, hour, g))
}

// consumption returns what a load gets in the worker's scenario, and what it wanted and did not get.
func (l *worker) consumption(hour, i int) (served, unserved differential) {
	if l.market.Forecast != nil {
		return l.demand(hour, i), differential{}
	}
	of := &l.realTime.loads[hour*len(l.market.Loads)+i]
	if of.priceTaking.Value > 0 {
		unserved = l.realTime.cut(of)
	}
	return l.realTime.mw(of), unserved
}
