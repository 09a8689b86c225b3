package clearing

// bookWriter writes the bids into a stage's book. day_ahead.go and real_time.go have each market's bids, and ramp.go,
// commitment.go and storage.go what joins the hours.
type bookWriter struct {
	*window
	conduct   conductWriter
	proximal  *proximalPoint
	given     *givenLoads // nil if some load bids a curve
	units     []unitCurve // by generator, as last offered
	realTimes []*stage    // those that scenarios take turns with; realTime is one of them
}

// maxRealTimeStages bounds the memory that a worker spends on keeping each scenario's active set.
const maxRealTimeStages = 8

// stageFor returns the stage in which a scenario clears. Where scenarios are far apart or cleared over and
// over, each has its own.
func (w *bookWriter) stageFor(scenario int) *stage {
	i := 0
	if w.plan.hours*w.intervals > 1 || w.plan.hasFollowers {
		i = scenario % maxRealTimeStages
	}
	for len(w.realTimes) <= i {
		w.realTimes = append(w.realTimes, nil)
	}
	if w.realTimes[i] == nil {
		w.realTimes[i] = newStage(w.window, realTimeStage)
		if w.realTimes[i].isNodal == w.dayAhead.isNodal && w.realTimes[i].grid.secured == w.dayAhead.grid.secured {
			w.realTimes[i].auction.Follow(w.dayAhead.auction)
		}
	}
	// After new bids, the day-ahead market is a nearer start than the last real-time one.
	s := w.realTimes[i]
	if s.followed != w.dayAhead.solves && w.plan.hours*w.intervals == 1 && !w.plan.hasFollowers {
		s.auction.Refollow()
	}
	s.followed = w.dayAhead.solves
	return s
}

// addOperations adds what the operator holds beyond the bids: reserves, and each step's limits and losses.
func (w *bookWriter) addOperations(s *stage) {
	if s.book.InheritsRounding = w.plan.rolls; len(w.market.Reserves) > 0 {
		w.addReserves(s)
	}
	if s.isNodal {
		if w.setLineLimits(s); w.plan.losses != nil {
			w.setLosses(s)
		}
	}
}
