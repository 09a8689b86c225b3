package dispatch

// Work is counted, not timed, so that a budget of it ends at the same point on every machine. A unit is about a
// nanosecond of one core. These are the units for each part of a solve.
const (
	workPerSolve, workPerVariable, workPerBusOrLine = 1200, 45, 14
	workPerStep, workPerStepVariable                = 250, 7
	workPerTerm                                     = 2
)

// Work returns the work done by all solves so far.
func (s *Solver) Work() int64 {
	if s == nil {
		return 0
	}
	return s.workDone + s.ties.child.Work() + s.lowest.child.Work()
}

// Work returns the work done by all clearings so far.
func (a *Auction) Work() int64 {
	if a == nil {
		return 0
	}
	return a.plain.Work() + a.full.Work() + a.long[0].work() + a.long[1].work()
}

// countPass counts one pass over the whole problem.
func (s *Solver) countPass() {
	work := workPerSolve + workPerVariable*len(s.at) + workPerBusOrLine*(len(s.table.islandOf)+len(s.table.lineLimit))
	for _, terms := range s.table.terms {
		work += workPerTerm * (len(terms) + workPerVariable)
	}
	for _, c := range s.clusters {
		work += len(c.rows) * len(c.rows)
	}
	s.workDone += int64(work)
}

// countStep counts one change of a cluster's active set.
func (s *Solver) countStep(c *cluster) {
	variables := 0
	for _, run := range c.spans {
		variables += int(run.to - run.from)
	}
	s.workDone += int64(workPerStep + workPerStepVariable*variables + len(c.rows)*(len(c.rows)+workPerStepVariable))
}
