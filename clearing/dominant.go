package clearing

// A firm that is dominant in real time sells again after it has seen the day-ahead result. It takes the slope of the
// residual demand to be that of the loads and of the fringe: the flexible units that others offer at cost. Where those
// slopes hold over its change from the schedule, this is its best response. See Ito and Reguant, "Sequential Markets,
// Market Power, and Arbitrage".

func (p *Portfolio) seesSlopeInRealTime() bool {
	return p.DominantInRealTime || p.Conduct != Strategic && p.CournotInRealTime
}

// fringeResponse returns the MW by which the fringe at a place backs down when the price falls by one. It counts the units
// that are scheduled between their bounds, or all of them if none is.
func (w *conductWriter) fringeResponse(s *stage, p, hour, place int) float64 {
	var marginal, all float64
	period := w.first + hour
	for g := range w.market.Generators {
		unit, owner := &w.market.Generators[g], w.plan.generatorOwner[g].portfolio
		isFringe := owner == nobody || w.bids[owner].Conduct == Competitive && !w.bids[owner].seesSlopeInRealTime()
		if !isFringe || unit.RealTime.Fixed || unit.Storage != nil || w.placeOf(s, p, w.nodeIn(s, hour, unit.Bus)) != place {
			continue
		}
		scheduled := w.schedule(hour, g).Value
		cost, at := unit.Cost.At(period, w.state), scheduled
		if unit.RealTime.Adjust != nil {
			cost, at = inRealTime(w.window, unit.RealTime.Adjust, hour), 0
		}
		slope := cost.pieces()[cost.locate(at)].Slope
		if lo, hi := w.bounds(s, unit, w.step(s, hour)); slope > 0 && lo < hi {
			if all += 1 / slope; scheduled > lo+boundToleranceMW && scheduled < hi-boundToleranceMW {
				marginal += 1 / slope
			}
		}
	}
	if marginal > 0 {
		return marginal
	}
	return all
}
