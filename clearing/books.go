package clearing

import (
	"errors"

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
	if s.plan.rolls {
		return errors.New("a rolling window has no book of its own, as it depends on the windows before it")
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
	own := &w.bids[portfolio]
	b := &book.Book{Book: s.book, Scenario: scenario, Hours: s.grid.hours, Intervals: s.intervals, NewNetwork: func() dispatch.Network {
		k := newKernelGrid(s.grid.one.network)
		if s.grid.secured != nil {
			return w.market.Security.tableOn(k.network).Secure(k)
		}
		return k
	}}
	entry := func(of *slot, sink int) book.Entry {
		sign := float64(of.sign)
		return book.Entry{Node: int(of.node), Sink: sink, First: int(of.first), End: int(of.end), Fixed: sign * of.base.Value, Firm: sign * of.priceTaking.Value}
	}
	for step := range s.grid.hours {
		hour := w.moveTo(s, step)
		for _, offer := range own.Offers {
			offered := entry(w.generatorSlot(s, hour, offer.Generator), book.NoSink)
			offered.Least, offered.Most = w.bounds(s, &w.market.Generators[offer.Generator], step)
			b.Offers = append(b.Offers, offered)
		}
		for _, purchase := range own.Purchases {
			b.Purchases = append(b.Purchases, entry(w.loadSlot(s, hour, purchase.Load), book.NoSink))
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
