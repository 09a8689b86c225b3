package dispatch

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
	if l := &s.lowest; l.isSplit {
		// If this fails, the rates of twins' prices are not shared out; those of buses do not depend on it.
		if l.isSplit = false; l.chooseInNullSpace(s, new(Solution)) != nil {
			l.used = false
		}
	}
	t := &s.tangent
	t.byChange, t.chosen = resized(t.byChange, len(changes)), resized(t.chosen, len(changes))
	for c := range changes {
		s.countPass()
		s.differentiate(&changes[c], &t.byChange[c])
		t.chosen[c] = t.byChange[c].Solution
	}
	for j := range s.at {
		s.variableMargins(j, changes, margins)
	}
	if margins.areWanted() {
		s.rowMargins(changes, margins)
	}
	if s.ties.used {
		s.ties.differentiate(s, changes, t.chosen, margins)
	}
	if s.lowest.used {
		s.lowest.differentiate(s, changes, t.chosen, margins)
	}
	if s.secureFlow != nil && margins.areWanted() {
		s.outageMargins(t.chosen, margins)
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
	return s.prices[j] - s.problem.Variables[j].marginal(p.first, p.x)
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
				rate -= mw * t.delivery(h*t.inHour.buses+bus)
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
