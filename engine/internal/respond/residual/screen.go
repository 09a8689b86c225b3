package residual

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/internal/solver/dispatch"
)

// costLimit says that every outcome of interest keeps the rivals' offered cost, plus some convex cost of the firm's
// MW, within a limit. A line that cannot reach its own limit within that never binds, and so has no price. That is
// most of them, and each would otherwise be a choice for branch and bound.
type costLimit struct {
	*clearer
	own   []curve // by unit: its marginal cost
	from  *outcome
	limit float64 // $ over the cost of from

	isPrepared   bool
	least        *outcome      // of least cost
	spare        float64       // $ from there to the limit
	flowShifters []flowShifter // those nearest to moving first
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

// flowShifter is a curve as it stands in the outcome of least cost.
type flowShifter struct {
	curve     curve
	at        position
	mw, price float64
	down, up  float64 // $/MWh by which its price may change before it moves
}

// prepare finds the outcome of least cost, and reports whether there is one.
func (c *costLimit) prepare() bool {
	if c.isPrepared {
		return c.least != nil
	}
	if c.isPrepared, c.least = true, c.clear(c.own); c.least == nil {
		return false
	}
	c.limit += 1e-6 * (1 + math.Abs(c.limit))
	c.spare = max(c.limit-c.cost(c.least), 1e-6)
	add := func(of curve, at position, mw float64) {
		price := at.of(c.least.price)
		from, _ := of.priceAt(mw - mwTolerance)
		_, to := of.priceAt(mw + mwTolerance)
		c.flowShifters = append(c.flowShifters, flowShifter{of, at, mw, price, price - from, to - price})
	}
	for j, r := range c.rivals {
		add(r.curve, r.at, c.least.rivalMW[j])
	}
	for u, own := range c.own {
		add(own, c.units[u].at, c.least.output[u])
	}
	slices.SortStableFunc(c.flowShifters, func(a, b flowShifter) int { return cmp.Compare(min(a.down, a.up), min(b.down, b.up)) })
	return true
}

// If a line's flow is paid t for each MW, the least of cost + t·(limit − flow) is no more than any outcome costs at that
// limit. These are the rewards tried, as multiples of the spare cost for each MW of room on the line.
var rewards = []float64{2, 8, 40, 200, 1000}

// excludesAtOnce is excludes by a weaker bound that needs no clearing: every price moves by the reward times its shift
// factor, less that of the marginal bids, and each curve answers on its own.
func (c *costLimit) excludesAtOnce(line int, factors []float64, largest, side float64) bool {
	const marginalBids = 8
	room := c.network.Limits()[line] - side*c.least.flow[line] - 10*mwTolerance
	hub, marginal := 0.0, c.flowShifters[:min(len(c.flowShifters), marginalBids)]
	for _, m := range marginal {
		hub += m.at.of(factors) / float64(len(marginal))
	}
	widest := 2 * (math.Abs(hub) + largest)
	for _, multiple := range rewards[:2] {
		reward := multiple * c.spare / room
		left := reward*room - c.spare
		for j := 0; j < len(c.flowShifters) && left > 0 && min(c.flowShifters[j].down, c.flowShifters[j].up) < reward*widest; j++ {
			m := &c.flowShifters[j]
			if change := reward * side * (m.at.of(factors) - hub*m.at.net()); change > m.up || -change > m.down {
				left -= m.curve.lostSurplus(m.mw, m.price+change)
			}
		}
		if room > 0 && left > 0 {
			return true
		}
	}
	return false
}

// excludes reports whether a line's flow cannot reach its limit on one side, which is ±1.
func (c *costLimit) excludes(line int, factors []float64, side float64) bool {
	limit := c.network.Limits()[line]
	room := limit - side*c.least.flow[line]
	for _, multiple := range rewards {
		reward := multiple * c.spare / room
		if room <= 1e3*mwTolerance || reward > penaltyPrice {
			return false
		}
		for j := range c.problem.Variables {
			v := &c.problem.Variables[j]
			v.Shift = -reward * side * position(v.At).of(factors)
		}
		o := c.solve()
		if o == nil {
			return false
		}
		left := limit - side*o.flow[line] - 10*mwTolerance
		if c.cost(o)+reward*left > c.limit {
			return true
		} else if left <= 0 {
			return false
		}
	}
	return false
}

// limitByProfit returns the limit that holds for every outcome that beats a profit. The root of branch and bound has
// the most that prices can give, and the least cost, so a better outcome costs at most its lead more.
func (r *relaxation) limitByProfit(lead float64) *costLimit {
	m := r.market
	c := &costLimit{clearer: m.newClearer(dispatch.NewSolverOfAnyOptimum(m.network)), from: r.clone(), limit: lead}
	for u := range m.units {
		c.own = append(c.own, m.units[u].cost.within(r.outputRange(u)))
	}
	return c
}

// ruleOutSpills closes the part of each unit's curves in which its minimum output is spilled at the price floor, where
// no outcome that beats a profit has so low a price. It reports whether it closed any.
//
// Profit is D(prices) − cost, where D is the dual of the market without the firm, and no outcome costs less than the
// root. With t MW more at the unit, that market costs at least D(prices) − t·price.
func (r *relaxation) ruleOutSpills(byProfit *costLimit, profit float64) (closedAny bool) {
	without := *r.market
	without.fixed = slices.Clone(r.fixed)
	floats.AddScaled(without.fixed, -1, r.exposure)
	c := &costLimit{clearer: without.newClearer(dispatch.NewSolverOfAnyOptimum(r.network)), from: byProfit.from}
	offers, least := slices.Repeat([]curve{fixedAt(0)}, len(r.units)), profit
	for u := range r.units {
		least += r.units[u].costOf(c.from.output[u])
	}
	for u, i := range r.firstOfUnit {
		if i < 0 || !r.units[u].spills {
			continue
		}
		end := r.units[u].dearest[2] // of the flat piece at the floor
		mw := (1 + 2*byProfit.limit) / max(r.units[u].at.of(c.from.price)-end.price, 1)
		offers[u] = fixedAt(mw)
		if o := c.clear(offers); o != nil && (least-c.cost(o))/mw > end.price+1e-3*(1+math.Abs(end.price)) {
			for _, own := range []int{i, i + 1} {
				r.relations[own].open.first = 2
				r.restrict(own, r.relations[own].span)
			}
			closedAny = true
		}
		offers[u] = fixedAt(0)
	}
	r.work += c.solver.Work()
	return closedAny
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

// lowestPrice returns a price below which a position's never falls, whatever the firm offers. It needs the limit of
// [market.limitByClearing]. A price times some more MW there is at least what those MW would save. That is at least
// what they save if the firm takes any price for its output, less the limit's spare cost.
func (c *costLimit) lowestPrice(at position, usualMW float64) float64 {
	lowest := math.Inf(-1)
	if !c.prepare() {
		return lowest
	}
	held := make([]curve, len(c.units))
	for u, mw := range c.from.output {
		held[u] = c.units[u].priceTakingAt(mw)
	}
	insisting := costLimit{clearer: c.clearer, own: held, from: c.from}
	defer func() { c.problem.Fixed = c.fixed }()
	for _, share := range []float64{1.0 / 64, 1.0 / 16, 0.25, 0.5, 1} {
		c.problem.Fixed = slices.Clone(c.fixed)
		at.addTo(c.problem.Fixed, share*usualMW)
		o := c.clear(held)
		if o == nil || -(insisting.cost(o)+c.spare)/(share*usualMW) < lowest {
			break
		}
		lowest = -(insisting.cost(o) + c.spare) / (share * usualMW)
	}
	return lowest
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
	// The network would keep each line's factors for good, and nearly every line may be screened.
	factors := r.injection
	r.network.WeighShiftFactors(factors, []int{line.index}, []float64{1})
	largest := max(floats.Max(factors), -floats.Min(factors))
	r.work += workPerPlace * int64(len(factors)) / 2
	excluded := func(side float64) bool {
		return slices.ContainsFunc(r.limits, func(c *costLimit) bool { return c.prepare() && c.excludesAtOnce(line.index, factors, largest, side) }) ||
			slices.ContainsFunc(r.limits, func(c *costLimit) bool { return c.prepare() && c.excludes(line.index, factors, side) })
	}
	if excluded(-1) {
		line.open.first++
	}
	if excluded(1) {
		line.open.last--
	}
	r.restrict(i, line.span)
}
