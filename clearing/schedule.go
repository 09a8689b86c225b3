package clearing

// Schedule is the day-ahead market's result in one period.
type Schedule struct {
	Price      []float64 // by bus
	Flow       []float64 // by line
	Generation []float64 // by generator
}

// DayAhead clears the day-ahead market alone, in one state, and returns each period's schedule without settling it.
// It is the quickest way to prices. The schedules belong to the session, and last until its next call. Errors are
// those of [Session.Clear].
func (s *Session) DayAhead(bids Bids, state int) ([]Schedule, error) {
	w, err := s.workerFor(bids, state, 0)
	if err != nil {
		return nil, err
	}
	if s.schedules == nil {
		s.schedules = make([]Schedule, s.market.Periods)
	}
	for first := 0; first < s.market.Periods; first += s.plan.step {
		if err := w.clearState(first, state); err != nil {
			return nil, err
		}
		for hour := range w.kept {
			w.writeSchedule(&s.schedules[first+hour], hour)
		}
	}
	return s.schedules, nil
}

func (w *window) writeSchedule(to *Schedule, hour int) {
	s := w.dayAhead
	to.Price = append(to.Price[:0], inHour(s.award.Price, hour, s.grid.buses)...)
	to.Flow = append(to.Flow[:0], w.scheduledFlows(hour)...)
	units := inHour(s.generators, hour, len(w.market.Generators))
	to.Generation = zeroed(to.Generation, len(units))
	for g := range units {
		to.Generation[g] = s.plainMW(&units[g])
	}
}
