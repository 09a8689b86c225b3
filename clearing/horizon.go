package clearing

import "math"

// Horizon clears joined hours a window at a time. Each window holds Step + LookAhead hours, and keeps the first Step. The
// next starts from the outputs, commitments and stored energy that those leave, each market from its own. A store's
// final level holds at the end of each window.
type Horizon struct {
	Step, LookAhead int
	// RealTimeLookAhead, if not nil, shortens real time's look-ahead to that many hours. Cournot and competitive portfolios
	// bid on the real-time prices of a whole window, so with them it has no effect.
	RealTimeLookAhead *int
}

// rolls reports whether joined hours take more than one window.
func (m *Market) rolls() bool { return m.Horizon != nil && m.Horizon.Step < m.Periods }

// joinedPeriods returns the most hours that clear together, if anything joins them.
func (m *Market) joinedPeriods() int {
	if m.rolls() {
		return min(m.Horizon.Step+m.Horizon.LookAhead, m.Periods)
	}
	return m.Periods
}

// unitStart is where a generator stands before a window's first step.
type unitStart struct {
	mw, share, stored differential
	hasMW             bool
	held              int // hours for which it has been on, or off
}

// carry is what one state's last window has left to the next.
type carry struct {
	first    int // of the window that starts from now
	dayAhead handover
	realTime []handover // by scenario
}

// handover holds one market's starts, by generator. A window may be cleared many times before the next is entered.
type handover struct{ now, next []unitStart }

// stages are those that serve windows of one length.
type stages struct {
	dayAhead, counterfactual *stage
	realTimes                []*stage
}

// enter moves the worker to the window that starts at a period. Rolling windows must be entered in their order.
func (w *worker) enter(first, state int) {
	if w.first, w.state = first, state; !w.plan.rolls {
		return
	}
	w.kept = min(w.plan.step, w.market.Periods-first)
	if hours := min(w.plan.hours, w.market.Periods-first); hours != w.hours {
		if w.stagesOf == nil {
			w.stagesOf = map[int]stages{}
		}
		w.stagesOf[w.hours] = stages{w.dayAhead, w.clearer.counterfactual, w.writer.realTimes}
		kept := w.stagesOf[hours]
		delete(w.stagesOf, hours)
		w.hours, w.dayAhead, w.clearer.counterfactual, w.writer.realTimes = hours, kept.dayAhead, kept.counterfactual, kept.realTimes
		if w.dayAhead == nil {
			w.dayAhead = newStage(&w.window, dayAheadStage)
		}
	}
	for len(w.carries) <= state {
		w.carries = append(w.carries, carry{})
	}
	if c := &w.carries[state]; c.first != first {
		c.first, c.dayAhead = first, handover{c.dayAhead.next, c.dayAhead.now}
		for i, left := range c.realTime {
			c.realTime[i] = handover{left.next, left.now}
		}
		for _, s := range w.writer.realTimes {
			if s != nil { // today's schedule is a better start than yesterday's dispatch
				s.auction.Refollow()
			}
		}
	}
}

func (w *window) handoverOf(market stageKind) *handover {
	c := &w.carries[w.state]
	if market == dayAheadStage {
		return &c.dayAhead
	}
	for len(c.realTime) <= w.scenario {
		c.realTime = append(c.realTime, handover{})
	}
	return &c.realTime[w.scenario]
}

// start returns where a generator stands in a stage's market before the window.
func (w *window) start(s *stage, g int) (start unitStart) {
	if w.first > 0 && w.plan.rolls {
		if start = w.handoverOf(s.kind).now[g]; w.focused == nobody { // then the rates that are followed are not a lever's
			start.mw, start.share, start.stored = fixed(start.mw.Value), fixed(start.share.Value), fixed(start.stored.Value)
		}
		return start
	}
	unit := &w.market.Generators[g]
	if start.held = math.MaxInt32; unit.InitialMW != nil {
		start.mw, start.hasMW = fixed(*unit.InitialMW), true
	}
	if unit.Commitment != nil && unit.Commitment.InitiallyOn {
		start.share = one
	}
	if unit.Storage != nil {
		start.stored = fixed(unit.Storage.Initial)
	}
	return start
}

// handOver notes where a cleared stage leaves each generator at the end of the hours that are kept.
func (w *window) handOver(s *stage) {
	if !w.plan.rolls {
		return
	}
	to, count := w.handoverOf(s.kind), len(w.market.Generators)
	to.next = emptied(to.next, count)
	for g := range to.next {
		unit, next := &w.market.Generators[g], &to.next[g]
		if unit.Ramp != nil {
			next.mw, next.hasMW = s.uncutMW(&s.generators[(w.kept*s.intervals-1)*count+g]), true
		}
		if unit.Storage != nil {
			next.stored = w.stored(s, w.kept-1, g)
		}
		if unit.Commitment != nil {
			next.share, next.held = w.committed(s, w.kept-1, g), w.hoursHeld(s, g)
		}
	}
}

// hoursHeld returns for how long a unit has been on, or off, at the end of the hours that are kept.
func (w *window) hoursHeld(s *stage, g int) int {
	isOn := func(hour int) bool { return w.committed(s, hour, g).Value > 0.5 }
	for hour := w.kept - 1; hour >= 0; hour-- {
		if isOn(hour) != isOn(hour-1) {
			return w.kept - hour
		}
	}
	return min(w.start(s, g).held, math.MaxInt32-w.kept) + w.kept
}

func (c *checker) horizon() {
	if h := c.market.Horizon; h != nil {
		c.require(h.Step >= 1, "horizon.step", "is %d; give 1 or more hours", h.Step)
		c.require(h.RealTimeLookAhead == nil || *h.RealTimeLookAhead >= 0 && *h.RealTimeLookAhead <= h.LookAhead,
			"horizon.real_time_look_ahead", "must be from 0 to the %d hours of look_ahead", h.LookAhead)
		c.require(h.LookAhead >= 0, "horizon.look_ahead", "is %d; give zero or more hours", h.LookAhead)
	}
}
