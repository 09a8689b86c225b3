package dispatch

import "math"

// Change is a rate of change of a problem's numbers.
type Change struct {
	Variables []VariableChange // one for each variable
	Fixed     []float64        // by bus; nil for none
	Limits    []LimitChange    // nil for none
}

// VariableChange is the rate of change of a variable's numbers.
type VariableChange struct{ Scale, Shift, Steepen, Lo, Hi float64 }

// LimitChange is the rate of change of a side limit's bounds.
type LimitChange struct{ Lo, Hi float64 }

// marginal returns the rate of the marginal cost on segment k at a fixed x.
func (c *VariableChange) marginal(v *Variable, k int32, x float64) float64 {
	s := &v.segments()[k]
	return c.Scale*(s.Intercept+s.Slope*x) + c.Shift + c.Steepen*x
}

func (c *VariableChange) turns(v *Variable, k int32) bool {
	return c.Scale*v.segments()[k].Slope+c.Steepen != 0
}

// knotRate returns the rate at which corner k moves.
func (p *position) knotRate(change *VariableChange, k int32) float64 {
	switch {
	case k <= p.first:
		return change.Lo
	case k > p.last:
		return change.Hi
	}
	return 0
}

type tangent struct {
	byChange []rates
	chosen   []Solution
}

// rates is the derivative of the solver's own solution along one change.
type rates struct {
	Solution
	dual, residual []float64 // by row
	price          []float64 // by variable
}

// Differentiate returns the exact rate of the last solution along each change, from the active set. It adds to
// margins the conditions under which those rates hold. On a kink, some of the margins are zero.
func (s *Solver) Differentiate(changes []Change, margins *Margins) []Solution {
	t := &s.tangent
	t.byChange, t.chosen = resized(t.byChange, len(changes)), resized(t.chosen, len(changes))
	for c := range changes {
		s.differentiate(&changes[c], &t.byChange[c])
		t.chosen[c] = t.byChange[c].Solution
	}
	for j := range s.at {
		s.variableMargins(j, changes, margins)
	}
	s.rowMargins(changes, margins)
	if s.ties.used {
		s.ties.differentiate(s, changes, t.chosen, margins)
	}
	if s.lowest.used {
		s.lowest.differentiate(s, changes, t.chosen, margins)
	}
	return t.chosen
}

func (s *Solver) differentiate(change *Change, r *rates) {
	t := s.table
	r.dual, r.residual = zeroed(r.dual, t.count()), resized(r.residual, t.count())
	r.X, r.price = resized(r.X, len(s.at)), resized(r.price, len(s.at))
	anyCurved := false
	for _, c := range s.clusters {
		s.step = zeroed(s.step, len(c.rows))
		for _, held := range c.directions {
			if j := held.holder; j != free {
				addScaled(s.step, change.Variables[j].marginal(&s.problem.Variables[j], s.at[j].piece>>1, s.x[j]), held.d)
			}
		}
		c.scatter(r.dual, s.step)
		anyCurved = anyCurved || len(c.sloped) > 0
	}
	s.respond(change, r)
	if anyCurved {
		for _, c := range s.clusters {
			s.step, c.column = c.gather(s.step, r.dual), c.gather(c.column, r.residual)
			for _, i := range c.freeOnes {
				if next := &c.directions[i]; next.curvature > 0 {
					addScaled(s.step, dot(next.d, c.column)/next.curvature, next.d)
				}
			}
			c.scatter(r.dual, s.step)
		}
		s.respond(change, r)
	}
	for _, c := range s.clusters {
		c.column = c.gather(c.column, r.residual)
		for _, held := range c.directions {
			if held.holder != free {
				r.X[held.holder] = dot(held.d, c.column)
			}
		}
	}
	t.price(&r.Solution, &s.activeSet, r.dual, &s.priceWork)
	r.Flow = resized(r.Flow, len(t.lineLimit))
	for h := 0; h < len(t.hours) && len(r.Flow) > 0; h++ {
		t.inject(s.injection, h, change.Fixed, r.X)
		t.network.TransferFlows(t.linesOf(r.Flow, h), s.injection)
	}
}

// respond finds, from the rates of the duals, those of the prices, of the variables that are not held, and
// of the residuals.
func (s *Solver) respond(change *Change, r *rates) {
	clear(r.price)
	for active := range s.rows {
		active.a.addTo(r.price, r.dual[active.id])
	}
	for j := range s.at {
		p, own := &s.at[j], &change.Variables[j]
		switch {
		case p.held:
			r.X[j] = 0
		case p.give > 0:
			r.X[j] = (r.price[j] - own.marginal(&s.problem.Variables[j], p.piece>>1, p.x)) * p.give
		case p.last < p.first && own.Lo != own.Hi && s.surplus(j) > 0:
			r.X[j] = own.Hi
		default:
			r.X[j] = p.knotRate(own, p.piece>>1)
		}
	}
	for active := range s.rows {
		r.residual[active.id] = s.targetRate(active, change) - active.a.dot(r.X)
	}
}

// surplus returns a fixed variable's price less its marginal cost: its sign says which bound it would follow.
func (s *Solver) surplus(j int) float64 {
	p := &s.at[j]
	return p.price - s.problem.Variables[j].marginal(p.first, p.x)
}

func (s *Solver) targetRate(r *row, change *Change) (rate float64) {
	t := s.table
	switch {
	case r.id >= t.firstLimit():
		side := r.side
		if s.pinned != nil && side == 0 {
			side = s.pinned[r.id]
		}
		return t.limitRate(r.id-t.firstLimit(), side, change)
	case change.Fixed == nil:
	case r.id < t.islands:
		h := t.hourOf(r.id)
		for bus, mw := range t.busesOf(change.Fixed, h) {
			if mw != 0 && t.islandOf[h*t.inHour.buses+bus] == r.id {
				rate -= mw
			}
		}
	default:
		first, factors := t.shiftFactors(r.id)
		rate = -dot(factors, change.Fixed[first:first+len(factors)])
	}
	return rate
}

func (t *rowTable) limitRate(k int, side float64, change *Change) float64 {
	switch {
	case change.Limits == nil:
		return 0
	case side < 0:
		return change.Limits[k].Hi / t.limitScale[k]
	}
	return change.Limits[k].Lo / t.limitScale[k]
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
	if widthMoves {
		margins.Keep(v.Hi-v.Lo, mw, func(c int) float64 { return change(c).Hi - change(c).Lo })
	}
	if boundsMove && len(v.Curve) > 1 && (widthMoves || p.first <= p.last) {
		keepWithin(margins, v.Curve, p.first, v.Lo, mw, func(c int) float64 { return change(c).Lo })
		keepWithin(margins, v.Curve, max(p.first, p.last), v.Hi, mw, func(c int) float64 { return change(c).Hi })
	}
	margins.Curved = margins.Curved || turns && (p.onSegment() || boundsMove)
	switch {
	case p.onSegment():
		margins.Keep(p.x-p.from, mw, func(c int) float64 { return own[c].X[j] - p.knotRate(change(c), k) })
		margins.Keep(p.to-p.x, mw, func(c int) float64 { return p.knotRate(change(c), k+1) - own[c].X[j] })
	case p.first <= p.last:
		if k > p.first {
			margins.Keep(p.price-p.floor, price, func(c int) float64 {
				floor, _ := s.cornerPriceRates(j, k, change(c))
				return own[c].price[j] - floor
			})
		}
		if k <= p.last {
			margins.Keep(p.ceiling-p.price, price, func(c int) float64 {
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
	for _, part := range s.clusters {
		for _, i := range part.freeOnes {
			if ray := &part.directions[i]; ray.curvature == 0 {
				margins.keepZero(mw, func(c int) float64 {
					part.column = part.gather(part.column, own[c].residual)
					return dot(ray.d, part.column)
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
