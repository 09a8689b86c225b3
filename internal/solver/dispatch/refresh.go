package dispatch

import "math"

// pivotsPerRebuild bounds how long rounding may build up in the basis inverse.
const pivotsPerRebuild = 2000

// refresh makes the state exact and dual feasible for the current curves: duals that give the held
// variables their prices and have the right signs, every other variable where its price puts it, and
// residuals from scratch.
func (s *Solver) refresh() {
	clear(s.prices)
	for _, c := range s.clusters {
		if c.pivotsSinceRebuild > pivotsPerRebuild+10*len(c.rows) {
			s.rebuild(c)
		}
		s.priceHolders(c)
		s.dropWrongSigns(c)
		c.addRows(s.prices, c.dual)
	}
	s.priceScale = max(largest(s.prices), s.leastPriceScale)
	size, tolerance := s.leastMWScale+s.table.fixedSize, s.priceTolerance()
	for j := range s.at {
		p := &s.at[j]
		p.since, p.isCrossed = 0, false
		if !p.held {
			p.follow(&s.problem.Variables[j], s.prices[j], s.tiltOf(j), tolerance)
			if p.give > 0 && s.table.isShared(j) {
				s.join(nil, j)
			}
		}
		s.notePiece(j)
		s.x[j], p.counted = p.x, p.x
		size += math.Abs(p.x)
	}
	for _, c := range s.clusters {
		for i := range c.rows {
			c.residual[i] = c.rows[i].target - c.rows[i].a.dot(s.x)
			size = max(size, math.Abs(c.rows[i].target))
		}
		c.slopesChanged, c.mayPart = true, true
		s.markPending(c)
	}
	s.mwScale = size
}

// priceHolders moves the duals so that each held variable has its segment's price. It releases those whose
// segment is gone or no longer flat.
func (s *Solver) priceHolders(c *cluster) {
	s.describe(c)
	c.combine(s.rate, c.dual)
	c.pivots = zeroed(c.pivots, len(c.rows))
	for i := range c.directions {
		j := c.directions[i].holder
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
			c.release(i)
			continue
		}
		c.pivots[i] = p.floor - s.rate[j]
	}
	for i := range c.directions {
		c.combination.Add(c.dual, c.pivots[i], c.directions[i].d)
	}
	c.combination.Flush()
}

// dropWrongSigns removes the rows whose duals have the wrong sign or whose bound is gone, worst first.
func (s *Solver) dropWrongSigns(c *cluster) {
	for {
		worst, worstDual := free, -priceRounding*largest(c.dual)/10
		for i := range c.rows {
			signed := c.rows[i].side * c.dual[i]
			if math.IsInf(c.rows[i].target, 0) {
				signed = -infinity
			}
			if signed < worstDual {
				worst, worstDual = i, signed
			}
		}
		if worst == free {
			return
		}
		s.deactivate(c, worst, true)
	}
}

func (s *Solver) deactivate(c *cluster, i int, mayRelease bool) {
	if released := s.detach(c, i, mayRelease); released != free {
		s.at[released].held = false
		s.notePiece(released)
	}
}

// rebuild computes a cluster's basis inverse afresh.
func (s *Solver) rebuild(c *cluster) {
	s.holders = s.holders[:0]
	for i := range c.directions {
		if j := c.directions[i].holder; j != free {
			s.holders = append(s.holders, j)
		}
	}
	c.resetDirections()
	for _, j := range s.holders {
		s.at[j].held = c.hold(j)
	}
	c.pivotsSinceRebuild = 0
}
