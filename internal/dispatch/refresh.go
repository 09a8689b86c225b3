package dispatch

import "math"

// pivotsPerRebuild bounds how long rounding may build up in the basis inverse.
const pivotsPerRebuild = 2000

// refresh makes the state exact and dual feasible for the current curves: duals that give the held
// variables their prices and have the right signs, every other variable where its price puts it, and
// residuals from scratch.
func (s *Solver) refresh() {
	if s.pivotsSinceRebuild > pivotsPerRebuild+10*len(s.rows) {
		s.rebuild()
	}
	s.priceHolders()
	s.dropWrongSigns()
	s.combine(s.rate, s.dual)
	s.priceScale = max(largest(s.rate), s.leastPriceScale())
	s.mwScale = s.leastMWScale + s.table.fixedSize
	tolerance := s.priceTolerance()
	for j := range s.at {
		p := &s.at[j]
		p.price, p.since = s.rate[j], 0
		if !p.held {
			p.follow(&s.problem.Variables[j], s.tiltOf(j), tolerance)
		}
		s.x[j], p.counted = p.x, p.x
		s.mwScale += math.Abs(p.x)
	}
	for i := range s.rows {
		s.residual[i] = s.rows[i].target - dot(s.rows[i].a, s.x)
		s.mwScale = max(s.mwScale, math.Abs(s.rows[i].target))
	}
	s.conjugated = false
}

// leastPriceScale keeps the price tolerance above rounding when the market clears at or near zero.
func (s *Solver) leastPriceScale() float64 {
	const share = 1e-3
	most := 0.0
	for j := range s.at {
		if v := &s.problem.Variables[j]; !v.Last && v.Lo < v.Hi {
			if size := math.Abs(v.marginal(s.at[j].first, clamp(s.leastMWScale, v.Lo, v.Hi))); size > most {
				most = size
			}
		}
	}
	if most == 0 {
		return share
	}
	return share * most
}

// priceHolders moves the duals so that each held variable has its segment's price. It releases those whose
// segment is gone or no longer flat.
func (s *Solver) priceHolders() {
	s.pivots = zeroed(s.pivots, len(s.rows))
	for i := range s.directions {
		j := s.directions[i].holder
		if j == free {
			continue
		}
		p := &s.at[j]
		k := p.piece >> 1
		if p.held = k >= p.first && k <= p.last; p.held {
			p.enter(&s.problem.Variables[j], p.piece, s.tiltOf(j))
			p.x, p.held = clamp(p.x, p.from, p.to), p.give == 0
		}
		if !p.held {
			s.release(i)
			continue
		}
		gap := p.floor
		for r := range s.rows {
			gap -= s.dual[r] * s.rows[r].a[j]
		}
		s.pivots[i] = gap
	}
	for i := range s.directions {
		addScaled(s.dual, s.pivots[i], s.directions[i].d)
	}
}

// dropWrongSigns removes the rows whose duals have the wrong sign or whose bound is gone, worst first.
func (s *Solver) dropWrongSigns() {
	for {
		worst, worstDual := free, -priceRounding*largest(s.dual)/10
		for i := range s.rows {
			signed := s.rows[i].side * s.dual[i]
			if math.IsInf(s.rows[i].target, 0) {
				signed = -infinity
			}
			if signed < worstDual {
				worst, worstDual = i, signed
			}
		}
		if worst == free {
			return
		}
		s.deactivate(worst, true)
	}
}

func (s *Solver) deactivate(i int, mayRelease bool) {
	s.isActive[s.rows[i].id] = false
	if released := s.drop(i, mayRelease); released != free {
		s.at[released].held = false
	}
	s.pivotsSinceRebuild++
}

// rebuild computes the basis inverse afresh.
func (s *Solver) rebuild() {
	s.resetDirections()
	for j := range s.at {
		if s.at[j].held {
			s.at[j].held = s.hold(j)
		}
	}
	s.pivotsSinceRebuild = 0
}
