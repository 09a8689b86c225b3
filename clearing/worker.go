package clearing

// worker is one goroutine's warm clearing state. It clears one state or scenario after another, each from the active
// set of the last. A session gives each worker a fixed share of the work, so that results do not depend on how many
// run at once.
type worker struct {
	window
	writer       bookWriter
	clearer      clearer
	expectations expectationSolver
	tie          leastCostTie
	ledger       ledger
	recorder     recorder

	stagesOf map[int]stages // by the length of a window, where the last ones are shorter
	ownBids  Bids           // a probe's copy of the bids
}

func newWorker(m *Market, p *plan, r rule) *worker {
	w := &worker{window: window{market: m, rule: r, plan: p, focused: nobody, hours: p.hours, kept: p.step, intervals: m.IntervalsPerHour()}}
	shared, proximal := &w.window, &w.expectations.proximalPoint
	w.dayAhead = newStage(shared, dayAheadStage)
	w.writer = bookWriter{window: shared, conduct: conductWriter{window: shared, proximal: proximal}, proximal: proximal, units: make([]unitCurve, len(m.Generators)), given: newGivenLoads(m)}
	w.clearer = clearer{window: shared, writer: &w.writer}
	w.expectations = expectationSolver{proximalPoint: proximalPoint{window: shared}, clearer: &w.clearer}
	w.tie = leastCostTie{window: shared}
	w.ledger = ledger{window: shared, clearer: &w.clearer, paysBusPrice: r.paysBusPrice()}
	w.recorder = recorder{window: shared, ledger: &w.ledger, known: knownCosts(m), hasGivenLoads: w.writer.given != nil}
	return w
}

func (w *worker) work() int64 {
	work := stages{w.dayAhead, w.clearer.counterfactual, w.writer.realTimes}.work()
	for _, others := range w.stagesOf {
		work += others.work()
	}
	return work
}

func (s stages) work() int64 {
	work := s.dayAhead.work() + s.counterfactual.work()
	for _, realTime := range s.realTimes {
		work += realTime.work()
	}
	return work
}

// clearState clears the day-ahead market of the window that starts at a period, in one state.
func (w *worker) clearState(first, state int) (err error) {
	if w.enter(first, state); !w.plan.hasFollowers {
		err = w.clearer.clearDayAhead(w.dayAhead, nobody)
	} else if err = w.expectations.solveExpectations(); err == nil && w.focused == nobody {
		w.tie.breakTie() // a probe asks only for a strategic profit, which the tie does not move
	}
	if err == nil {
		w.handOver(w.dayAhead)
	}
	return err
}

// checkConduct finds what followers' bids lack, without clearing.
func (w *worker) checkConduct(bids Bids) error {
	w.bids, w.hasExpectations, w.expected = bids, true, make([]differential, w.reserveEntry(w.hours, 0))
	if w.market.Forecast != nil {
		if err := w.expectations.expectForecast(); err != nil {
			return err
		}
	}
	return w.writer.writeDayAhead(w.dayAhead, nobody)
}

func (w *worker) settleScenario(hours []Hour, scenario int) error {
	if err := w.clearer.clearScenario(scenario); err != nil {
		return err
	}
	err := w.recorder.settleDayAhead(hours, 1)
	if w.realTime == w.dayAhead && w.dayAhead.award.Unserved == nil {
		w.recorder.settleUnchanged(hours)
	} else {
		w.recorder.settleRealTime(hours, 1)
	}
	return err
}
