package clearing

// withoutShortCuts is a rule that makes every payment go through pay.
type withoutShortCuts struct{ rule }

func (withoutShortCuts) paysBusPrice() bool { return false }

// DropShortCuts makes a new session settle by its rule alone.
func (s *Session) DropShortCuts() { s.rule = withoutShortCuts{s.rule} }

// LossFactors returns the factors that a session holds in the first state, by hour and bus, or for constant by hour and island.
func (s *Session) LossFactors() (delivery, share, constant []float64) {
	if s.plan.losses == nil {
		return nil, nil, nil
	}
	return s.plan.losses[0].Delivery, s.plan.losses[0].Share, s.plan.losses[0].Constant
}

// UnitEnd is where a window leaves a unit. MW is that of a unit with a ramp, or the energy in a store.
type UnitEnd struct{ MW, Share float64 }

// WindowEnds returns, during a visit of [Session.Scenarios], where each market leaves each unit after the hours that are kept,
// and each unit's day-ahead commitment through the whole window.
func (s *Session) WindowEnds() (ends [2][]UnitEnd, scheduledOn [][]float64) {
	w := s.pool[0]
	for g := range s.market.Generators {
		for market := dayAheadStage; market <= realTimeStage && s.plan.rolls; market++ {
			next := w.handoverOf(market).next[g]
			ends[market] = append(ends[market], UnitEnd{next.mw.Value + next.stored.Value, next.share.Value})
		}
		scheduledOn = append(scheduledOn, nil)
		for hour := range w.hours {
			scheduledOn[g] = append(scheduledOn[g], min(w.committed(w.dayAhead, hour, g).Value, 1))
		}
	}
	return ends, scheduledOn
}
