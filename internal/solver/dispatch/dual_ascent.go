package dispatch

import "math"

// optimise climbs the dual objective until no direction gains and no bound or row is violated.
func (s *Solver) optimise() error {
	s.refresh()
	stalls, tilts, confirmed := 0, 0, false
	var c *cluster
	for budget := 2000 + 50*(len(s.at)+s.table.count()); budget > 0; budget-- {
		if err := s.work.checkMemory(); err != nil {
			return err
		}
		if c == nil || !c.isPending {
			if c = s.nextPending(); c != nil && s.splitCluster(c, s.at) {
				continue
			}
		}
		if c == nil {
			switch {
			case s.activateViolatedRow():
			case s.tilt != 0:
				s.tilt = 0
				s.refresh()
			default:
				return nil
			}
			continue
		}
		if s.mostRows > 0 && len(c.rows) > s.mostRows {
			return errLongCluster
		}
		gains := s.chooseStep(c)
		if s.countStep(c); !gains {
			if !s.releaseWorstHold(c) {
				s.markStale(c)
				c.isPending = false
				s.splitCluster(c, s.at)
			}
			continue
		}
		length, shortfall := s.search.run(s, c)
		switch {
		case shortfall > 0:
			// Rounding may have built up, so the verdict is given only on fresh residuals.
			c.conjugated = false
			s.refresh()
			if confirmed && shortfall > mwShortfall*s.mwScale {
				return s.infeasible()
			} else if confirmed {
				s.forgiven = 2 * shortfall
			}
			confirmed = true
		case length > s.priceTolerance() || len(c.freeOnes) == len(c.rows): // only flat segments can make steps go round
			stalls = 0
		case stalls < 20:
			stalls++
		default:
			tilts, stalls = tilts+1, 0
			c.conjugated = false
			s.tilt = stallTilt * s.priceScale * (1 + float64(tilts%7))
			s.refresh()
		}
	}
	return ErrInaccurate
}

// infeasible reads the conflict from the ray along which the dual objective rises without end.
func (s *Solver) infeasible() error {
	const involved = 1e-7
	if !(s.provedShortfall() > mwShortfall*s.mwScale/2) {
		return ErrInaccurate
	}
	conflict := &Infeasible{}
	for i, id := range s.search.rayRows {
		switch move := s.step[i]; {
		case math.Abs(move) < involved:
		case id < s.table.islands:
			conflict.Islands, conflict.Short = append(conflict.Islands, id), move > 0
		case id < s.table.firstLimit():
			conflict.Lines = append(conflict.Lines, id-s.table.islands)
		default:
			conflict.Limits = append(conflict.Limits, id-s.table.firstLimit())
		}
	}
	return conflict
}

// provedShortfall checks the ray against the problem alone (Farkas's lemma). It returns by how much the rows' bounds,
// weighted by the ray, exceed all that the variables can give.
func (s *Solver) provedShortfall() (shortfall float64) {
	clear(s.rate)
	for i, id := range s.search.rayRows {
		lo, hi := s.bounds(id)
		if s.step[i] < 0 {
			lo = hi
		}
		if !math.IsInf(lo, 0) {
			shortfall += s.step[i] * lo
			s.table.row(id).addTo(s.rate, s.step[i])
		}
	}
	for j, rate := range s.rate {
		lo, hi := s.problem.Variables[j].bounds()
		if rate < 0 {
			hi = lo
		}
		if math.Abs(rate) <= leastRate && math.Abs(hi) == farBound {
			hi = s.x[j]
		}
		shortfall -= rate * hi
	}
	return shortfall
}

// chooseStep sets step to a ray that gains, or else to the Newton step in the free directions. It reports
// whether there is any.
func (s *Solver) chooseStep(c *cluster) bool {
	s.describe(c)
	s.updateCurvatures(c)
	tolerance := s.mwTolerance()
	c.pivots = resized(c.pivots, len(c.rows))
	rayGains, curveGains := false, false
	for _, i := range c.freeOnes {
		c.pivots[i] = dot(c.directions[i].d, c.residual)
		if c.directions[i].curvature == 0 {
			rayGains = rayGains || math.Abs(c.pivots[i]) > tolerance
		} else {
			// A Newton step is exact and cheap, so it is worth taking for much less.
			curveGains = curveGains || math.Abs(c.pivots[i]) > min(tolerance, max(max(mwRounding/100, s.retry.rounding/10)*s.mwScale, s.forgiven))
		}
	}
	if !rayGains && !curveGains {
		return false
	}
	s.step = zeroed(s.step, len(c.rows))
	for _, i := range c.freeOnes {
		switch next := &c.directions[i]; {
		case rayGains && next.curvature == 0:
			addScaled(s.step, c.pivots[i], next.d)
		case !rayGains && next.curvature > 0:
			addScaled(s.step, c.pivots[i]/next.curvature, next.d)
		}
	}
	scale(s.step, 1/norm(s.step))
	return true
}

// releaseWorstHold lets the held variables take up the residuals, and releases the one that is then
// furthest outside its segment, measured along its direction (dual steepest edge).
func (s *Solver) releaseWorstHold(c *cluster) bool {
	worst, worstScore := free, 0.0
	tolerance := s.mwTolerance()
	c.measure(c.residual)
	for i := range c.directions {
		next := &c.directions[i]
		if next.holder == free {
			continue
		}
		p := &s.at[next.holder]
		p.x += c.pivots[i]
		p.counted, s.x[next.holder] = p.x, clamp(p.x, p.from, p.to)
		if excess := max(p.from-p.x, p.x-p.to); excess > tolerance {
			if score := excess * excess / dot(next.d, next.d); score > worstScore {
				worst, worstScore = i, score
			}
		}
	}
	clear(c.residual)
	if worst == free {
		return false
	}
	j := c.directions[worst].holder
	p := &s.at[j]
	c.release(worst)
	p.held, c.mayPart = false, true
	if p.x < p.from {
		p.enter(&s.problem.Variables[j], p.piece-1, s.tiltOf(j))
	} else {
		p.enter(&s.problem.Variables[j], p.piece+1, s.tiltOf(j))
	}
	for i := range c.rows {
		c.residual[i] = c.rows[i].a.at(j) * (p.counted - p.x)
	}
	p.counted, s.x[j] = p.x, p.x
	s.notePiece(j)
	return true
}
