package clearing

import "dartlab/internal/dispatch"

// addRamps adds, for each generator and hour, −ramp ≤ output − the hour before's ≤ ramp.
func (l *lane) addRamps(s *stage) {
	count := len(l.market.Generators)
	for g := range l.market.Generators {
		unit := &l.market.Generators[g]
		if unit.Ramp == nil || s == l.realTime && unit.RealTime.Fixed || s != l.realTime && unit.RealTimeOnly {
			continue
		}
		for hour := range l.plan.hours {
			now, before := &s.generators[hour*count+g], &slot{}
			if hour > 0 {
				before = &s.generators[(hour-1)*count+g]
			} else if unit.InitialMW != nil {
				before.base = fixed(*unit.InitialMW)
			} else {
				continue
			}
			ramp, given := unit.Ramp.At(l.first+hour, l.state), before.base.Plus(-1, now.base)
			limit := s.limit(given.Plus(1, fixed(-ramp)), given.Plus(1, fixed(ramp)))
			limit.Terms = before.appendTerms(now.appendTerms(limit.Terms, 1), -1)
		}
	}
}

// appendTerms appends a generator's variables, each with one weight.
func (of *slot) appendTerms(terms []dispatch.Term, weight float64) []dispatch.Term {
	for j := of.first; j < of.end; j++ {
		terms = append(terms, dispatch.Term{Variable: int(j), Weight: weight})
	}
	return terms
}
