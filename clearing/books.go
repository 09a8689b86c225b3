package clearing

import (
	"dartlab/internal/solver/book"
	"dartlab/internal/solver/dispatch"
)

// Books visits the books of the window that holds a period, in one state, with a portfolio's part marked. It serves
// the engine's searches. The day-ahead book comes first. Each scenario's real-time book follows, unless real time
// depends on the schedule. A book is valid only during its visit.
func (s *Session) Books(bids Bids, portfolio, period, state int, visit func(*book.Book) error) error {
	w, err := s.workerFor(bids, state, 0)
	if err != nil {
		return err
	}
	if w.first, w.state = period-period%s.plan.hours, state; s.plan.hasFollowers {
		err = w.expectations.solveExpectations() // their bids rest on the real-time prices that they expect
	} else {
		err = w.writer.writeDayAhead(w.dayAhead, nobody)
	}
	if err == nil {
		err = visit(w.marked(w.dayAhead, portfolio, book.DayAhead))
	}
	for scenario := 0; err == nil && !s.plan.realTimeFollows() && scenario < len(s.market.ScenarioProbabilities()); scenario++ {
		w.scenario = scenario
		if err = w.writer.writeRealTime(); err == nil {
			err = visit(w.marked(w.realTime, portfolio, scenario))
		}
	}
	return err
}

func (w *window) marked(s *stage, portfolio, scenario int) *book.Book {
	network, own := s.grid.one.network, &w.bids[portfolio]
	b := &book.Book{Book: s.book, Scenario: scenario, Hours: w.plan.hours, NewNetwork: func() dispatch.Network { return newKernelGrid(network) }}
	entry := func(of *slot, sink int) book.Entry {
		sign := float64(of.sign)
		return book.Entry{Node: int(of.node), Sink: sink, First: int(of.first), End: int(of.end), Fixed: sign * of.base.Value, Firm: sign * of.priceTaking.Value}
	}
	for hour := range w.plan.hours {
		for _, offer := range own.Offers {
			b.Offers = append(b.Offers, entry(w.generatorSlot(s, hour, offer.Generator), book.NoSink))
		}
		for _, purchase := range own.Purchases {
			b.Purchases = append(b.Purchases, entry(&s.loads[hour*len(w.market.Loads)+purchase.Load], book.NoSink))
		}
		for v := 0; v < len(own.Virtuals) && scenario == book.DayAhead; v++ {
			sink := book.NoSink
			if own.Virtuals[v].UpToCongestion {
				sink = w.node(hour, own.Virtuals[v].Sink)
			}
			b.Virtuals = append(b.Virtuals, entry(w.virtualSlot(s, hour, portfolio, v), sink))
		}
	}
	return b
}
