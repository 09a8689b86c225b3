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

func (c *Commitment) initialShare() float64 {
	if c.InitiallyOn {
		return 1
	}
	return 0
}

// addCommitment adds a unit's commitment u and its start-ups, with minimum·u ≤ output ≤ capacity·u.
func (w *bookWriter) addCommitment(s *stage, g int) {
	unit, count := &w.market.Generators[g], len(w.market.Generators)
	for len(s.commitments) < w.plan.hours*count {
		s.commitments = append(s.commitments, commitment{})
	}
	// With no cost of staying on and no minimum, one share for the whole window is as good as any path.
	size, isFlat := 1.0, unit.Commitment.NoLoadCost == 0 && !w.market.BinaryCommitment
	for hour := range w.plan.hours {
		_, capacity := unit.Bounds(w.first+hour, w.state)
		size, isFlat = max(size, capacity), isFlat && unit.Minimum.At(w.first+hour, w.state) == 0
	}
	for hour := range w.plan.hours {
		if isFlat && hour > 0 {
			s.commitments[hour*count+g] = s.commitments[g]
		} else {
			w.addShareVariable(s, hour, g, size)
		}
		of, minimum := w.generatorSlot(s, hour, g), unit.Minimum.At(w.first+hour, w.state)
		_, capacity := unit.Bounds(w.first+hour, w.state)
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

func (w *bookWriter) addShareVariable(s *stage, hour, g int, size float64) {
	costs := w.market.Generators[g].Commitment
	share := curve{shift: fixed(costs.NoLoadCost / size), hi: fixed(size)}
	if s.kind == realTimeStage && !w.ignoresSchedule {
		share.lo = w.committed(w.dayAhead, hour, g).Times(size)
		share.lo.Value = min(share.lo.Value, size)
	}
	if hour == 0 && !costs.InitiallyOn { // all of it is started
		share.shift.Value += costs.StartUpCost / size
	}
	variable := int32(s.variable(&share, [2]dispatch.Injection{{Bus: int(w.generatorSlot(s, hour, g).node)}}))
	s.commitments[hour*len(w.market.Generators)+g] = commitment{variable, size}
	if hour > 0 && costs.StartUpCost > 0 {
		started := s.variable(&curve{shift: fixed(costs.StartUpCost / size), hi: fixed(math.Inf(1))}, s.book.Variables[variable].At)
		w.addShare(s.between(0, math.Inf(1)).term(1, int32(started)).term(-1, variable), size, hour-1, g)
	}
}

// addShare adds weight times a unit's committed share to a sum. Hour −1 is the time before the window.
func (w *bookWriter) addShare(sum linear, weight float64, hour, g int) linear {
	if hour < 0 {
		return sum.constant(weight, fixed(w.market.Generators[g].Commitment.initialShare()))
	}
	c := sum.commitments[hour*len(w.market.Generators)+g]
	return sum.term(weight/c.size, c.variable)
}

// committed returns a unit's committed share in a cleared stage. Hour −1 is the time before the window.
func (w *window) committed(s *stage, hour, g int) differential {
	if hour < 0 {
		return fixed(w.market.Generators[g].Commitment.initialShare())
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
