package clearing

import (
	"math"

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
func (l *worker) addCommitment(s *stage, g int) {
	unit, count := &l.market.Generators[g], len(l.market.Generators)
	for len(s.commitments) < l.plan.hours*count {
		s.commitments = append(s.commitments, commitment{})
	}
	// With no cost of staying on and no minimum, one share for the whole window is as good as any path.
	size, isFlat := 1.0, unit.Commitment.NoLoadCost == 0 && !l.market.BinaryCommitment
	for hour := range l.plan.hours {
		_, capacity := unit.Bounds(l.first+hour, l.state)
		size, isFlat = max(size, capacity), isFlat && unit.Minimum.At(l.first+hour, l.state) == 0
	}
	for hour := range l.plan.hours {
		if isFlat && hour > 0 {
			s.commitments[hour*count+g] = s.commitments[g]
		} else {
			l.addShareVariable(s, hour, g, size)
		}
		of, minimum := l.generatorSlot(s, hour, g), unit.Minimum.At(l.first+hour, l.state)
		_, capacity := unit.Bounds(l.first+hour, l.state)
		l.addShare(s.between(math.Inf(-1), 0).output(1, of), -capacity, hour, g)
		if minimum == 0 {
			continue
		}
		l.addShare(s.between(0, math.Inf(1)).output(1, of), -minimum, hour, g)
		if s == l.realTime && of.priceTaking == (differential{}) { // what was committed day-ahead must run
			s.setPriceTaking(of, l.committed(l.dayAhead, hour, g).Times(minimum))
		}
	}
}

func (l *worker) addShareVariable(s *stage, hour, g int, size float64) {
	costs := l.market.Generators[g].Commitment
	share := curve{shift: fixed(costs.NoLoadCost / size), hi: fixed(size)}
	if s == l.realTime && !l.ignoresSchedule {
		share.lo = l.committed(l.dayAhead, hour, g).Times(size)
		share.lo.Value = min(share.lo.Value, size)
	}
	if hour == 0 && !costs.InitiallyOn { // all of it is started
		share.shift.Value += costs.StartUpCost / size
	}
	variable := int32(s.variable(&share, [2]dispatch.Injection{{Bus: int(l.generatorSlot(s, hour, g).node)}}))
	s.commitments[hour*len(l.market.Generators)+g] = commitment{variable, size}
	if hour > 0 && costs.StartUpCost > 0 {
		started := s.variable(&curve{shift: fixed(costs.StartUpCost / size), hi: fixed(math.Inf(1))}, s.book.Variables[variable].At)
		l.addShare(s.between(0, math.Inf(1)).term(1, int32(started)).term(-1, variable), size, hour-1, g)
	}
}

// addShare adds weight times a unit's committed share to a sum. Hour −1 is the time before the window.
func (l *worker) addShare(sum linear, weight float64, hour, g int) linear {
	if hour < 0 {
		return sum.constant(weight, fixed(l.market.Generators[g].Commitment.initialShare()))
	}
	c := sum.commitments[hour*len(l.market.Generators)+g]
	return sum.term(weight/c.size, c.variable)
}

// committed returns a unit's committed share in a cleared stage. Hour −1 is the time before the window.
func (l *worker) committed(s *stage, hour, g int) differential {
	if hour < 0 {
		return fixed(l.market.Generators[g].Commitment.initialShare())
	}
	if i := hour*len(l.market.Generators) + g; i < len(s.commitments) && s.commitments[i].size > 0 {
		return s.x(s.commitments[i].variable).Times(1 / s.commitments[i].size)
	}
	return differential{}
}

// commitmentCost returns a unit's no-load and start-up costs in one hour.
func (l *worker) commitmentCost(s *stage, hour, g int) differential {
	costs, share := l.market.Generators[g].Commitment, l.committed(s, hour, g)
	started := l.max(share.Plus(-1, l.committed(s, hour-1, g)), differential{})
	return share.Times(costs.NoLoadCost).Plus(costs.StartUpCost, started)
}

func (c *checker) commitment(g *Generator) {
	costs := g.Commitment
	if costs == nil {
		return
	}
	c.require(costs.StartUpCost >= 0 && isFinite(costs.StartUpCost), "start_up_cost", "must be zero or more")
	c.require(costs.NoLoadCost >= 0 && isFinite(costs.NoLoadCost), "no_load_cost", "must be zero or more")
	c.numbers("minimum", g.Minimum, c.states(), isNotNegative, "zero or more MW for a unit that can be off")
	c.require(costs.InitiallyOn || g.InitialMW == nil || *g.InitialMW == 0, "initial_mw", "must be 0 for a unit that is not initially on")
	for field, hours := range []int{costs.MinUp, costs.MinDown} {
		c.require(hours <= 1 || c.market.BinaryCommitment, []string{"min_up", "min_down"}[field], `needs commitment = "binary" under [market]; set that, or remove it`)
	}
	for period := range c.market.Periods {
		for state := range c.states() {
			if _, capacity := g.Bounds(period, state); !c.require(isFinite(capacity), "capacity", "is needed for a unit that can be off; give one") {
				return
			}
		}
	}
}
