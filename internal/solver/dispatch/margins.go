package dispatch

import "math"

// Margins collects the conditions under which a tangent holds. For a step t along the changes, each is
//
//	Values[i] + Σ_c Rates[i·len(Reach)+c]·t[c] ≥ 0.
type Margins struct {
	// Reach is the largest step of interest along each change. Conditions that hold throughout are left out.
	Reach []float64

	Values, Rates []float64

	// Curved is set if the solution is not linear in the step, so that the tangent holds to first order only.
	Curved bool
}

// Reset empties the list.
func (m *Margins) Reset() { m.Values, m.Rates, m.Curved = m.Values[:0], m.Rates[:0], false }

// areWanted is false if only rates are, as no step is of interest.
func (m *Margins) areWanted() bool { return largest(m.Reach) > 0 }

// Keep adds the condition that a quantity with this value and these rates stays at or above zero. Falls of
// less than tolerance are rounding.
func (m *Margins) Keep(value, tolerance float64, rate func(change int) float64) {
	start, fall := len(m.Rates), 0.0
	for c, reach := range m.Reach {
		r := rate(c)
		m.Rates = append(m.Rates, r)
		fall += math.Abs(r) * reach
	}
	if value < 0 {
		value = 0
	}
	if fall > value+edgeWidth*tolerance {
		m.Values = append(m.Values, value)
	} else {
		m.Rates = m.Rates[:start]
	}
}

// keepZero adds the condition that a quantity at zero stays there.
func (m *Margins) keepZero(tolerance float64, rate func(change int) float64) {
	if m.areWanted() {
		m.Keep(0, tolerance, rate)
		m.Keep(0, tolerance, func(c int) float64 { return -rate(c) })
	}
}

// slackRate returns the rate of an inactive row's distance from its lower bound, or with a negative side its
// upper one.
func (s *Solver) slackRate(id int, side float64, change *Change, r *rates) (rate float64) {
	if k := id - s.table.firstLimit(); k >= 0 {
		rate = s.table.limitActivity(k, r.X) - s.table.limitRate(k, side, change)
	} else {
		rate = r.Flow[id-s.table.islands]
	}
	if side < 0 {
		return -rate
	}
	return rate
}

// cornerPriceRates returns the rates of the lowest and highest price at variable j's corner k.
func (s *Solver) cornerPriceRates(j int, k int32, change *VariableChange) (floor, ceiling float64) {
	p, v := &s.at[j], &s.problem.Variables[j]
	x, moves := p.knot(v, k), p.knotRate(change, k)
	if k > p.first {
		_, slope := v.line(k - 1)
		floor = change.marginal(v, k-1, x) + slope*moves
	}
	if k <= p.last {
		_, slope := v.line(k)
		ceiling = change.marginal(v, k, x) + slope*moves
	}
	return floor, ceiling
}

func (s *Solver) variableMargins(j int, changes []Change, margins *Margins) {
	p, v, own := &s.at[j], &s.problem.Variables[j], s.tangent.byChange
	k, mw, price := p.piece>>1, s.mwTolerance(), s.priceTolerance()
	change := func(c int) *VariableChange { return &changes[c].Variables[j] }
	boundsMove, widthMoves, turns := false, false, false
	for c := range changes {
		boundsMove = boundsMove || change(c).Lo != 0 || change(c).Hi != 0
		widthMoves = widthMoves || change(c).Lo != change(c).Hi
		turns = turns || change(c).turns(v, min(k, max(p.first, p.last)))
	}
	if margins.Curved = margins.Curved || turns && (p.onSegment() || boundsMove); !margins.areWanted() {
		return
	}
	if widthMoves {
		margins.Keep(v.Hi-v.Lo, mw, func(c int) float64 { return change(c).Hi - change(c).Lo })
	}
	if boundsMove && len(v.Curve) > 1 && (widthMoves || p.first <= p.last) {
		keepWithin(margins, v.Curve, p.first, v.Lo, mw, func(c int) float64 { return change(c).Lo })
		keepWithin(margins, v.Curve, max(p.first, p.last), v.Hi, mw, func(c int) float64 { return change(c).Hi })
	}
	switch {
	case p.onSegment():
		margins.Keep(p.x-p.from, mw, func(c int) float64 { return own[c].X[j] - p.knotRate(change(c), k) })
		margins.Keep(p.to-p.x, mw, func(c int) float64 { return p.knotRate(change(c), k+1) - own[c].X[j] })
	case p.first <= p.last:
		if k > p.first {
			margins.Keep(s.prices[j]-p.floor, price, func(c int) float64 {
				floor, _ := s.cornerPriceRates(j, k, change(c))
				return own[c].price[j] - floor
			})
		}
		if k <= p.last {
			margins.Keep(p.ceiling-s.prices[j], price, func(c int) float64 {
				_, ceiling := s.cornerPriceRates(j, k, change(c))
				return ceiling - own[c].price[j]
			})
		}
	case widthMoves:
		_, slope := v.line(p.first)
		sign := -1.0
		if s.surplus(j) > 0 {
			sign = 1
		}
		margins.Keep(sign*s.surplus(j), price, func(c int) float64 {
			return sign * (own[c].price[j] - change(c).marginal(v, p.first, p.x) - slope*own[c].X[j])
		})
	}
}

// keepWithin keeps a moving x within segment k of a curve, whose end pieces have no end.
func keepWithin(margins *Margins, curve []Segment, k int32, x, tolerance float64, rate func(c int) float64) {
	if k > 0 {
		margins.Keep(x-curve[k].From, tolerance, rate)
	}
	if int(k) < len(curve)-1 {
		margins.Keep(curve[k].To-x, tolerance, func(c int) float64 { return -rate(c) })
	}
}

func (s *Solver) rowMargins(changes []Change, margins *Margins) {
	t, own, mw := s.table, s.tangent.byChange, s.mwTolerance()
	for r, dual := range s.rows {
		if r.side != 0 {
			margins.Keep(r.side*dual, s.priceTolerance(), func(c int) float64 { return r.side * own[c].dual[r.id] })
		}
	}
	for _, splitCluster := range s.clusters {
		for _, i := range splitCluster.freeOnes {
			if ray := &splitCluster.directions[i]; ray.curvature == 0 {
				margins.keepZero(mw, func(c int) float64 {
					splitCluster.column = splitCluster.gather(splitCluster.column, own[c].residual)
					return dot(ray.d, splitCluster.column)
				})
			}
		}
	}
	keepBoth := func(id int, activity, lo, hi float64) {
		margins.Keep(activity-lo, mw, func(c int) float64 { return s.slackRate(id, 1, &changes[c], &own[c]) })
		margins.Keep(hi-activity, mw, func(c int) float64 { return s.slackRate(id, -1, &changes[c], &own[c]) })
	}
	for line, limit := range t.lineLimit {
		flow, swing := s.out.Flow[line], 0.0
		for c, reach := range margins.Reach {
			swing += math.Abs(own[c].Flow[line]) * reach
		}
		if math.Abs(flow)+swing > limit && s.owner[t.islands+line] == nil {
			keepBoth(t.islands+line, flow, -limit, limit)
		}
	}
	for k := range t.terms {
		if id := t.firstLimit() + k; s.owner[id] == nil {
			lo, hi := t.bounds(id)
			keepBoth(id, t.limitActivity(k, s.x), lo, hi)
		}
	}
}
