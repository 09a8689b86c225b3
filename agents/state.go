package agents

// The built-in strategies list here what they have learnt, so that a run can save it in a checkpoint. Whatever a turn
// sets before it reads is left out.

func (*bestResponse) State() []any { return nil }

func (*random) State() []any { return nil }

func (f *fictitiousPlay) State() []any { return []any{&f.weight, &f.beliefs} }

func (g *gradient) State() []any {
	state := []any{&g.moves}
	for _, p := range g.paces {
		state = append(state, &p.rate)
	}
	return state
}

func (s *onLevels) State() []any {
	state := []any{&s.levels, &s.played}
	for _, c := range s.choosers {
		state = append(state, c.state()...)
	}
	return state
}

func (h *hedge) state() []any { return []any{&h.totals, &h.chances, &h.gaps} }

func (e *exp3) state() []any { return append(e.hedge.state(), &e.chances, &e.mean) }

func (l *leader) state() []any { return []any{&l.totals} }

func (regrets *regretMatching) state() []any { return []any{regrets} }

func (r *rothErev) state() []any { return []any{&r.propensities, &r.mean, &r.variance} }

func (q *qLearning) state() []any {
	state := []any{&q.warmUpProfit, &q.values, &q.lastState}
	for _, bins := range []*priceBins{&q.dayAhead, &q.realTime} {
		state = append(state, &bins.count, &bins.seen, &bins.lo, &bins.width)
	}
	return state
}
