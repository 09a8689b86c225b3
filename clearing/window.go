package clearing

import (
	"dartlab/internal/solver/contingency"
	"dartlab/internal/solver/piecewise"
)

// window is the hours that a worker is clearing, in one state and scenario: their bids, their two stages, and what can
// be read from those. Every part of a worker shares it.
type window struct {
	differentiator
	market *Market
	rule   rule
	plan   *plan
	bids   Bids

	// The rates of the focused portfolio's bids along each direction followed, each as bids of that portfolio alone.
	focused    int
	leverRates [piecewise.MaxDimension]Bids

	first, state, scenario int // first is the window's first period
	hours, kept            int // how many it clears, and how many of those count
	interval, intervals    int // the current one within each hour of real time, and how many there are
	dayAhead, realTime     *stage
	clearings              int // how many stages have cleared; what is worked out from them holds until this changes

	carries []carry              // by state, if windows roll
	secured *contingency.Network // nil unless some stage holds outages

	// What Cournot and competitive portfolios bid on.
	expected        []differential // the hour's mean real-time price by node, and then by hour and reserve
	hasExpectations bool           // false while a first guess is made, without arbitrage
	ignoresSchedule bool           // for a first guess, real time clears as if nothing were scheduled
}

// read returns a number of the bids in the lever's period, with its rates.
func (w *window) read(lever Lever) differential {
	at := lever.Kind.row().at
	n := fixed(*at(&w.bids[lever.Portfolio], lever.Item, lever.Period, lever.Block, lever.RealTime))
	for k := 0; k < w.directions && lever.Portfolio == w.focused; k++ {
		n.Slope[k] = *at(&w.leverRates[k][0], lever.Item, lever.Period, lever.Block, lever.RealTime)
	}
	return n
}

func (w *window) node(hour, bus int) int { return hour*w.dayAhead.grid.buses + bus }

func (w *window) conductOf(owner holding) Conduct {
	if owner.portfolio == nobody {
		return Strategic
	}
	return w.bids[owner.portfolio].Conduct
}

// sellsAtExpectedPrice reports whether a generator's owner values a day-ahead sale at the expected real-time price.
func (w *window) sellsAtExpectedPrice(g int) bool {
	unit, owner := &w.market.Generators[g], w.plan.generatorOwner[g]
	return w.conductOf(owner) != Strategic && !w.bids[owner.portfolio].SellsAtCost && !unit.RealTime.Fixed && !unit.RealTimeOnly && unit.Storage == nil &&
		!w.market.RedispatchAtCost
}

func (w *window) ftrSize(p, f, hour int) differential {
	return w.read(Lever{Kind: FTRSize, Portfolio: p, Item: f, Period: w.first + hour})
}

func (w *window) generatorSlot(s *stage, hour, g int) *slot {
	return &s.generators[w.step(s, hour)*len(w.market.Generators)+g]
}

func (w *window) loadSlot(s *stage, hour, i int) *slot {
	return &s.loads[w.step(s, hour)*len(w.market.Loads)+i]
}

func (w *window) linkSlot(s *stage, hour, i int) *slot {
	return &s.links[w.step(s, hour)*len(w.market.Links)+i]
}

func (w *window) virtualSlot(s *stage, hour, p, v int) *slot {
	return &s.virtuals[hour*w.plan.virtuals+w.plan.firstVirtual[p]+v]
}

func (w *window) scheduleSlot(hour, g int) *slot { return w.generatorSlot(w.dayAhead, hour, g) }

func (w *window) schedule(hour, g int) differential { return w.dayAhead.mw(w.scheduleSlot(hour, g)) }

func (w *window) purchase(hour, load int) differential {
	return w.dayAhead.mw(w.loadSlot(w.dayAhead, hour, load))
}

// demand returns the real-time demand of a load that does not answer the price there.
func (w *window) demand(hour, i int) differential {
	load := &w.market.Loads[i]
	if mw, isGiven := w.givenDemand(hour, load); isGiven {
		return fixed(mw)
	}
	return w.purchase(hour, i).Plus(1, fixed(inRealTime(w, load.Deviation, hour)))
}

// givenDemand is demand for a load whose real-time MW do not follow from what it bought day-ahead.
func (w *window) givenDemand(hour int, load *Load) (mw float64, isGiven bool) {
	period := w.first + hour
	switch {
	case load.Actual != nil:
		return inRealTime(w, load.Actual, hour), true
	case load.MW == nil || load.staysOnCurve():
		return 0, false
	case load.Deviation == nil:
		return load.MW.At(period, w.state), true
	}
	return load.MW.At(period, w.state) + inRealTime(w, load.Deviation, hour), true
}

// realTimePrice returns the price at a bus in the worker's scenario.
func (w *window) realTimePrice(hour, bus int) differential {
	switch forecast := w.market.Forecast; {
	case forecast == nil:
		return w.realTime.price(w.nodeIn(w.realTime, hour, bus))
	case forecast[bus] == nil:
		return w.dayAhead.price(w.node(hour, bus))
	}
	return fixed(w.market.Forecast[bus].At(w.first+hour, w.scenario))
}

// finalStage returns the market that has the last word on a generator in the worker's scenario.
func (w *window) finalStage(g int) *stage {
	if w.market.Generators[g].RealTime.Fixed {
		return w.dayAhead
	}
	return w.lastStage()
}

// output returns what a generator produces in the worker's scenario. Under a forecast it keeps to its schedule.
func (w *window) output(hour, g int) differential {
	if w.market.Forecast != nil {
		return w.schedule(hour, g)
	}
	return w.realTime.mw(w.generatorSlot(w.realTime, hour, g))
}

// consumption returns what a load gets in the worker's scenario, and what it wanted and did not get.
func (w *window) consumption(hour, i int) (served, unserved differential) {
	if w.market.Forecast != nil {
		return w.demand(hour, i), differential{}
	}
	of := w.loadSlot(w.realTime, hour, i)
	if of.priceTaking.Value > 0 {
		unserved = w.realTime.cut(of)
	}
	return w.realTime.mw(of), unserved
}

// position returns the MW of a virtual bid that cleared.
func (w *window) position(hour, p, v int) differential {
	return w.dayAhead.mw(w.virtualSlot(w.dayAhead, hour, p, v))
}

// lastStage returns the last market that clears. Under a forecast that is the day-ahead one.
func (w *window) lastStage() *stage {
	if w.market.Forecast != nil {
		return w.dayAhead
	}
	return w.realTime
}
