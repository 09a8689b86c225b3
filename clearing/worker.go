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

	ownBids Bids // a probe's copy of the bids
}

func newWorker(m *Market, p *plan, r rule) *worker {
	w := &worker{window: window{market: m, rule: r, plan: p, focused: nobody}}
	shared, proximal := &w.window, &w.expectations.proximalPoint
	w.dayAhead = newStage(shared, dayAheadStage)
	w.writer = bookWriter{window: shared, conduct: conductWriter{window: shared, proximal: proximal}, proximal: proximal, units: make([]unitCurve, len(m.Generators))}
	w.clearer = clearer{window: shared, writer: &w.writer}
	w.expectations = expectationSolver{proximalPoint: proximalPoint{window: shared}, clearer: &w.clearer}
	w.tie = leastCostTie{window: shared}
	w.ledger = ledger{window: shared, clearer: &w.clearer, paysBusPrice: r.paysBusPrice()}
	w.recorder = recorder{window: shared, ledger: &w.ledger}
	return w
}

func (w *worker) work() int64 {
	work := w.dayAhead.work() + w.clearer.counterfactual.work() + w.tie.auction.Work()
	for _, realTime := range w.writer.realTimes {
		work += realTime.work()
	}
	return work
}

// clearState clears the day-ahead market of the window that starts at a period, in one state.
func (w *worker) clearState(first, state int) error {
	w.first, w.state = first, state
	if !w.plan.hasFollowers {
		return w.clearer.clearDayAhead(w.dayAhead, nobody)
	}
	err := w.expectations.solveExpectations()
	if err == nil && w.focused == nobody { // a probe asks only for a strategic profit, which the tie does not move
		w.tie.breakTie()
	}
	return err
}

// checkConduct finds what followers' bids lack, without clearing.
func (w *worker) checkConduct(bids Bids) error {
	w.bids, w.hasExpectations, w.expected = bids, true, make([]differential, len(w.dayAhead.grid.islandOf))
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
	w.recorder.settleRealTime(hours, 1)
	return w.recorder.settleDayAhead(hours, 1)
}
