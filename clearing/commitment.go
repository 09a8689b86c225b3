package clearing

import (
	"math"

	"dartlab/internal/numeric"
	"dartlab/internal/solver/dispatch"
)

// commitment is a unit's committed share in one hour, as a variable in MW: share = x/size. The zero value is none.
type commitment struct {
	variable int32
	size     float64
}

// addCommitment adds a unit's commitment u and its start-ups, with minimum·u ≤ output ≤ capacity·u. An hour's intervals
// share one commitment.
func (w *bookWriter) addCommitment(s *stage, g int) {
	unit, count := &w.market.Generators[g], len(w.market.Generators)
	for len(s.commitments) < w.hours*count {
		s.commitments = append(s.commitments, commitment{})
	}
	// With no cost of staying on and no minimum, one share for the whole window is as good as any path.
	size, isFlat := 1.0, unit.Commitment.NoLoadCost == 0 && !w.market.BinaryCommitment
	for hour := range w.hours {
		_, capacity := unit.Bounds(w.first+hour, w.state)
		size, isFlat = max(size, capacity), isFlat && unit.Minimum.At(w.first+hour, w.state) == 0 && unit.RealTimeMinimum == nil
	}
	for step := range s.grid.hours {
		hour := w.moveTo(s, step)
		if isFlat && hour > 0 {
			s.commitments[hour*count+g] = s.commitments[g]
		} else if step%s.intervals == 0 {
			w.addShareVariable(s, hour, g, size, isFlat)
		}
		of, minimum := w.generatorSlot(s, hour, g), w.minimum(s, unit, step)
		_, capacity := w.bounds(s, unit, step)
		w.addShare(s.between(math.Inf(-1), 0).output(1, of), -capacity, hour, g)
		if minimum == 0 {
			continue
		}
		w.addShare(s.between(0, math.Inf(1)).output(1, of), -minimum, hour, g)
		if s.kind == realTimeStage && of.priceTaking == (differential{}) { // what was committed day-ahead must run
			s.setPriceTaking(of, w.committed(w.dayAhead, hour, g).Times(minimum))
		}
	}
}

// addShareVariable adds an hour's commitment. A book's costs are per step, so an hour's count once for each interval.
func (w *bookWriter) addShareVariable(s *stage, hour, g int, size float64, isFlat bool) {
	costs, perMW := w.market.Generators[g].Commitment, size/float64(s.intervals)
	share := curve{shift: fixed(costs.NoLoadCost / perMW), hi: fixed(size)}
	if s.kind == realTimeStage && !w.ignoresSchedule {
		share.lo = w.committed(w.dayAhead, hour, g).Times(size)
	}
	if isFlat && w.plan.rolls { // staying on is free, and may save a later window a start
		share.lo = w.max(share.lo, w.start(s, g).share.Times(size))
	}
	share.lo.Value = min(share.lo.Value, size)
	isCarried := w.plan.rolls && w.first > 0
	if hour == 0 && !isCarried && !costs.InitiallyOn { // all of it is started
		share.shift.Value += costs.StartUpCost / perMW
	}
	variable := int32(s.variable(&share, [2]dispatch.Injection{{Bus: int(w.generatorSlot(s, hour, g).node)}}))
	s.commitments[hour*len(w.market.Generators)+g] = commitment{variable, size}
	if (hour > 0 || isCarried) && costs.StartUpCost > 0 {
		started := s.variable(&curve{shift: fixed(costs.StartUpCost / perMW), hi: fixed(math.Inf(1))}, s.book.Variables[variable].At)
		w.addShare(s.between(0, math.Inf(1)).term(1, int32(started)).term(-1, variable), size, hour-1, g)
	}
}

// addShare adds weight times a unit's committed share to a sum. Hour −1 is the time before the window.
func (w *bookWriter) addShare(sum linear, weight float64, hour, g int) linear {
	if hour < 0 {
		return sum.constant(weight, w.start(sum.stage, g).share)
	}
	c := sum.commitments[hour*len(w.market.Generators)+g]
	if last := len(sum.limit.Terms) - 1; last >= 0 && sum.intervals > 1 && sum.limit.Terms[last].Variable == int(c.variable) {
		sum.limit.Terms[last].Weight += weight / c.size // both ends of a ramp lie in one hour
		return sum
	}
	return sum.term(weight/c.size, c.variable)
}

// committed returns a unit's committed share in a cleared stage. Hour −1 is the time before the window.
func (w *window) committed(s *stage, hour, g int) differential {
	if hour < 0 {
		return w.start(s, g).share
	}
	if i := hour*len(w.market.Generators) + g; i < len(s.commitments) && s.commitments[i].size > 0 {
		return s.x(s.commitments[i].variable).Times(1 / s.commitments[i].size)
	}
	return differential{}
}

// commitmentCost returns a unit's no-load and start-up costs in one hour.
func (l *ledger) commitmentCost(s *stage, hour, g int) differential {
	costs, share := l.market.Generators[g].Commitment, l.committed(s, hour, g)
	started := l.max(share.Plus(-1, l.committed(s, hour-1, g)), differential{})
	return share.Times(costs.NoLoadCost).Plus(costs.StartUpCost, started)
}

func (c *checker) commitment(g *Generator) {
	costs := g.Commitment
	if costs == nil {
		return
	}
	c.require(costs.StartUpCost >= 0 && numeric.IsFinite(costs.StartUpCost), "start_up_cost", "must be zero or more")
	c.require(costs.NoLoadCost >= 0 && numeric.IsFinite(costs.NoLoadCost), "no_load_cost", "must be zero or more")
	c.numbers("minimum", g.Minimum, c.states(), isNotNegative, "zero or more MW for a unit that can be off")
	c.require(costs.InitiallyOn || g.InitialMW == nil || *g.InitialMW == 0, "initial_mw", "must be 0 for a unit that is not initially on")
	for field, hours := range []int{costs.MinUp, costs.MinDown} {
		c.require(hours <= 1 || c.market.BinaryCommitment, []string{"min_up", "min_down"}[field], `needs commitment = "binary" under [market]; set that, or remove it`)
	}
	for period := range c.market.Periods {
		for state := range c.states() {
			if _, capacity := g.Bounds(period, state); !c.require(numeric.IsFinite(capacity), "capacity", "is needed for a unit that can be off; give one") {
				return
			}
		}
	}
}
