package clearing

import (
	"dartlab/internal/solver/book"
	"dartlab/internal/solver/dispatch"
)

// Books visits the books of the window that holds a period, in one state, with a portfolio's part marked. It serves
// the engine's searches. The day-ahead book comes first. Each scenario's real-time book follows, unless real time
// depends on the schedule. A book is valid only during its visit.
func (s *Session) Books(bids Bids, portfolio, period, state int, visit func(*book.Book) error) error {
	l, err := s.workerFor(bids, state, 0)
	if err != nil {
		return err
	}
	if l.first, l.state = period-period%s.plan.hours, state; s.plan.hasFollowers {
		err = l.solveExpectations() // their bids rest on the real-time prices that they expect
	} else {
		err = l.writeDayAhead(l.dayAhead, nobody)
	}
	if err == nil {
		err = visit(l.marked(l.dayAhead, portfolio, book.DayAhead))
	}
	for scenario := 0; err == nil && !s.plan.realTimeFollows() && scenario < len(s.market.ScenarioProbabilities()); scenario++ {
		l.scenario = scenario
		if err = l.writeRealTime(); err == nil {
			err = visit(l.marked(l.realTime, portfolio, scenario))
		}
	}
	return err
}

func (l *worker) marked(s *stage, portfolio, scenario int) *book.Book {
	network, own := l.market.Network, &l.bids[portfolio]
	b := &book.Book{Book: s.book, Scenario: scenario, Hours: l.plan.hours, NewNetwork: func() dispatch.Network { return newKernelGrid(network) }}
	entry := func(of *slot, sink int) book.Entry {
		sign := float64(of.sign)
		return book.Entry{Node: int(of.node), Sink: sink, First: int(of.first), End: int(of.end), Fixed: sign * of.base.Value, Firm: sign * of.priceTaking.Value}
	}
	for hour := range l.plan.hours {
		for _, offer := range own.Offers {
			b.Offers = append(b.Offers, entry(l.generatorSlot(s, hour, offer.Generator), book.NoSink))
		}
		for _, purchase := range own.Purchases {
			b.Purchases = append(b.Purchases, entry(&s.loads[hour*len(l.market.Loads)+purchase.Load], book.NoSink))
		}
		for v := 0; v < len(own.Virtuals) && scenario == book.DayAhead; v++ {
			sink := book.NoSink
			if own.Virtuals[v].UpToCongestion {
				sink = l.node(hour, own.Virtuals[v].Sink)
			}
			b.Virtuals = append(b.Virtuals, entry(l.virtualSlot(s, hour, portfolio, v), sink))
		}
	}
	return b
}
