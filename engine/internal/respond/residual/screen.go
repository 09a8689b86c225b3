package residual

import (
	"math"
	"slices"

	"dartlab/internal/solver/dispatch"
)

// costLimit says that every outcome of interest keeps the rivals' offered cost, plus some convex cost of the firm's
// MW, within a limit. A line that cannot reach its own limit within that never binds, and so has no price. That is
// most of them, and each would otherwise be a choice for branch and bound.
type costLimit struct {
	*clearer
	own   []curve // by unit: its marginal cost
	from  *outcome
	limit float64  // $ over the cost of from
	least *outcome // of least cost; nil until first needed
}

// cost returns an outcome's cost over that of from.
func (c *costLimit) cost(o *outcome) (cost float64) {
	for j, r := range c.rivals {
		if o.rivalMW[j] != c.from.rivalMW[j] {
			cost += r.curve.areaAbove(0, c.from.rivalMW[j], o.rivalMW[j])
		}
	}
	for u, own := range c.own {
		cost += own.areaAbove(0, c.from.output[u], o.output[u])
	}
	return cost
}

// excludes reports whether a line's flow cannot reach its limit on one side, which is ±1. If the flow is paid t for each
// MW, the least of cost + t·(limit − flow) is no more than any outcome costs at that limit.
func (c *costLimit) excludes(line int, side float64) bool {
	const tries, growth = 5, 5
	if c.least == nil {
		if c.least = c.clear(c.own); c.least == nil {
			return false
		}
	}
	limit, margin := c.network.Limits()[line], 1e-6*(1+math.Abs(c.limit))
	room, spare := limit-side*c.least.flow[line], c.limit+margin-c.cost(c.least)
	if room <= 1e3*mwTolerance {
		return false
	}
	_, factors := c.network.ShiftFactors(line)
	for try, reward := 0, 2*max(spare, margin)/room; try < tries && reward < penaltyPrice; try, reward = try+1, reward*growth {
		for j := range c.problem.Variables {
			v := &c.problem.Variables[j]
			v.Shift = -reward * side * position(v.At).of(factors)
		}
		o := c.solve()
		if o == nil {
			return false
		}
		left := limit - side*o.flow[line]
		if c.cost(o)+reward*(left-10*mwTolerance) > c.limit+margin {
			return true
		} else if left <= 10*mwTolerance {
			return false
		}
	}
	return false
}

// limitByProfit returns the limit that holds for every outcome that beats a profit. The root of branch and bound has
// the most that prices can give, and the least cost, so a better outcome costs at most its lead more.
func (m *market) limitByProfit(root *outcome, lead float64) *costLimit {
	c := &costLimit{clearer: m.newClearer(dispatch.NewSolverOfAnyOptimum(m.network)), from: root, limit: lead}
	for u := range m.units {
		c.own = append(c.own, m.units[u].cost)
	}
	return c
}

// limitByClearing returns a limit that holds whatever the firm offers, or nil if it names quantities. The operator's
// dispatch costs no more, as offered, than any other: in particular than one with the firm at some output. The
// firm's offered cost rises at least along its cheapest offer above that, and falls at most along its dearest below.
func (m *market) limitByClearing(output []float64) *costLimit {
	c := &costLimit{clearer: m.newClearer(dispatch.NewSolverOfAnyOptimum(m.network))}
	held := make([]curve, len(m.units))
	for u := range m.units {
		own := &m.units[u]
		if own.dearest == nil {
			return nil
		}
		mw := min(max(output[u], own.cheapest[0].mw), own.dearest[len(own.dearest)-1].mw)
		ironed, loss := own.ironedAt(mw)
		held[u], c.own, c.limit = fixedAt(mw), append(c.own, ironed), c.limit+loss
	}
	if c.from = c.clear(held); c.from == nil {
		return nil
	}
	return c
}

// ironedAt returns a rising marginal cost that is the dearest offer below some MW and the cheapest above, but flat
// where that would fall. Its area from those MW is at most loss above that of any offer.
func (u *unit) ironedAt(mw float64) (ironed curve, loss float64) {
	high, _ := u.dearest.priceAt(mw)
	_, low := u.cheapest.priceAt(mw)
	losses := func(level float64) (from, to, below, above float64) {
		_, from = u.dearest.mwAt(level)
		to, _ = u.cheapest.mwAt(level)
		from, to = min(from, mw), max(to, mw)
		return from, to, u.dearest.areaAbove(level, from, mw), -u.cheapest.areaAbove(level, mw, to)
	}
	if !(high > low) {
		return spliced(u.dearest, u.cheapest, mw), 0
	}
	for range 30 {
		if _, _, below, above := losses((low + high) / 2); below > above {
			low = (low + high) / 2
		} else {
			high = (low + high) / 2
		}
	}
	from, to, below, above := losses(low)
	return spliced(spliced(u.dearest, flatAt(low, from, to), from), u.cheapest, to), max(below, above)
}

// screen closes the sides of a line's curve that a limit excludes. It does so once for each line.
func (r *relaxation) screen(i int) {
	line := &r.relations[i]
	if line.kind != ofLine || line.isScreened || r.limits == nil || len(line.curve) == 2 {
		return
	}
	line.isScreened = true
	excluded := func(side float64) bool {
		return slices.ContainsFunc(r.limits, func(c *costLimit) bool { return c.excludes(line.index, side) })
	}
	if excluded(-1) {
		line.open.first++
	}
	if excluded(1) {
		line.open.last--
	}
	r.restrict(i, line.span)
}
