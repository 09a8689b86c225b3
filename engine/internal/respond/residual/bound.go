package residual

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/internal/solver/book"
	"dartlab/internal/solver/dispatch"
)

// Bound returns what no bid in a space gains more than, where the firm meets more than one clearing or hour. It is
// +Inf where nothing can be proved. Each day-ahead state is bounded on its own, which only gives the firm more freedom.
func (r *Responder) Bound(ctx context.Context, bids clearing.Bids, space *agents.Space, work int64) (float64, error) {
	r.workCounter.ctx = ctx
	f, states := newFirm(r.market, bids, space), r.market.StateProbabilities()
	total := 0.0
	for state, probability := range states {
		if err := r.readBooks(f, state); err != nil {
			return 0, err
		}
		bound, err := r.boundState(f, state, work/int64(len(states)))
		if err != nil || math.IsInf(bound, 1) {
			return math.Inf(1), err
		}
		total += probability * bound
	}
	constant, err := r.constantProfit(f)
	if err != nil {
		return 0, err
	}
	t, err := r.newTrials(f)
	if err != nil {
		return 0, err
	}
	return total + constant - t.before, nil
}

func (r *Responder) boundState(f *firm, state int, work int64) (float64, error) {
	b := &r.books
	if !r.meetsOneClearing(f) {
		if r.isOneHour(f) && len(b.realTime) > 0 && f.isSettledPlainly() && !f.hasFollowers() && !f.study.RedispatchAtCost {
			return r.boundBothMarkets(f, state, work), nil
		}
		return math.Inf(1), nil
	}
	realTime, err := r.meanRealTime(f)
	if err != nil {
		return 0, err
	}
	hours := r.readHours(f, &b.dayAhead, state, realTime)
	if r.isOneHour(f) {
		return r.boundMarket(f, hours[0], work), nil
	}
	return r.boundByVCG(hours), nil
}

// boundMarket returns what the firm cannot earn more than in one clearing.
func (r *Responder) boundMarket(f *firm, in *reading, work int64) float64 {
	until := r.workCounter.work + work
	m, solver := in.market, r.solverFor(f, in)
	if !m.isConstrained() {
		m, solver, until = m.uniform(), dispatch.NewSolverOfAnyOptimum(oneBus{}), math.MaxInt64
	}
	s := newSearch(m, solver, in.standing, &r.workCounter)
	if s == nil || r.workCounter.ctx.Err() != nil {
		return math.Inf(1)
	}
	s.prove(until, true)
	return s.bound
}

// boundBothMarkets bounds a firm whose offers stand in both markets, by letting them differ between the two. With z
// its day-ahead sales, its profit is z·(day-ahead prices) + E R(z), where
//
//	R(z) = the most that (output − z)·(real-time prices) − cost can be.
//
// R is convex. So on a simplex that holds every z it lies below the plane through its values at the corners, and the
// day-ahead market is bounded with that plane as the cost of z.
func (r *Responder) boundBothMarkets(f *firm, state int, work int64) float64 {
	b := &r.books
	dayAhead := r.readHours(f, &b.dayAhead, state, make([]float64, len(b.dayAhead.Fixed)))[0]
	var places []position
	placeOf, lowest, size := make([]int, len(dayAhead.units)), make([]float64, len(dayAhead.fixed)), 0.0
	isConstrained := dayAhead.isConstrained() || f.study.Zonal != nil || f.study.RealTimeLimits != nil
	for u, own := range dayAhead.units {
		placeOf[u] = slices.IndexFunc(places, func(at position) bool { return at == own.at || !isConstrained && at.net() == own.at.net() })
		if placeOf[u] < 0 {
			placeOf[u], places = len(places), append(places, own.at)
		}
		own.at.addTo(lowest, own.least())
		size += own.most() - own.least()
	}
	until, base, slopes := r.workCounter.work+work, 0.0, make([]float64, len(places))
	intervals := f.study.IntervalsPerHour()
	for i, count := 0, len(b.realTime)*intervals; i < count; i++ { // each interval counts as a scenario
		realTime := r.readStep(f, &b.realTime[i/intervals], i%intervals, state, nil)
		probability := f.study.ScenarioProbabilities()[i/intervals] / float64(intervals)
		floats.ScaleTo(realTime.exposure, -1, lowest)
		corner, falls := r.boundCorners(f, realTime, places, size, (until-r.workCounter.work)/int64(count-i+1))
		base += probability * corner
		floats.AddScaled(slopes, probability, falls)
		if total := base + floats.Sum(slopes); total-total != 0 {
			return math.Inf(1)
		}
	}
	for u := range dayAhead.units {
		own, slope := &dayAhead.units[u], slopes[placeOf[u]]
		if base += slope * own.least(); own.dearest != nil {
			own.cost = flatAt(slope, own.least(), own.most())
		} else { // its cost so far is the fee
			own.cost = own.cost.repriced(0, func(fee float64) float64 { return fee + slope })
		}
	}
	return base + r.boundMarket(f, dayAhead, until-r.workCounter.work)
}

// boundCorners bounds R at the simplex's first corner, which is in the market's exposure, and returns the least by which
// that bound falls for each MW towards the corner that is size MW away at each place. It falls by at least the lowest
// price there. Branch and bound at that corner may show more, if there is work for it.
func (r *Responder) boundCorners(f *firm, in *reading, places []position, size float64, work int64) (corner float64, falls []float64) {
	until := r.workCounter.work + work
	corner, falls = r.boundMarket(f, in, work), make([]float64, len(places))
	if size == 0 {
		return corner, falls
	}
	var limit *costLimit
	if standing := in.newClearer(r.solverFor(f, in)).clear(in.standing); standing != nil && in.isConstrained() {
		limit = in.limitByClearing(standing.output)
	}
	for k, place := range places {
		if falls[k] = math.Inf(-1); limit != nil {
			falls[k] = limit.lowestPrice(place, size)
		}
		if left := until - r.workCounter.work; left > work/4 || math.IsInf(falls[k], -1) {
			place.addTo(in.exposure, -size)
			falls[k] = max(falls[k], (corner-r.boundMarket(f, in, left/int64(len(places)-k)))/size)
			place.addTo(in.exposure, size)
		}
	}
	if limit != nil {
		r.workCounter.add(limit.solver.Work())
	}
	return corner, falls
}

// boundByVCG bounds the profit in a book with side limits. The others' least offered cost V is convex in what the firm
// injects, and prices are its negative slopes. So with e the firm's exposure, the profit of any q is at most
// V(−e) − V(q) − cost(q): two clearings.
func (r *Responder) boundByVCG(hours []*reading) float64 {
	b := &r.books.dayAhead
	with, without := b.Without(b.Offers, b.Purchases, b.Virtuals), b.Without(b.Offers, b.Purchases, b.Virtuals)
	posted := dispatch.Limit{Lo: math.Inf(-1), Hi: hours[0].collateral}
	for hour, in := range hours {
		first := hour * len(in.fixed)
		for bus, mw := range in.exposure {
			without.Fixed[first+bus] -= mw
		}
		for _, own := range in.units {
			at := own.at
			at[0].Bus, at[1].Bus = at[0].Bus+first, at[1].Bus+first
			posted.Terms = plusTerm(posted.Terms, len(with.Variables), own.posted)
			with.Variables = append(with.Variables, own.cost.variable(at))
		}
	}
	if posted.Terms != nil {
		with.Limits = append(with.Limits, posted)
	}
	saved := r.leastCost(without) - r.leastCost(with)
	if saved-saved != 0 {
		return math.Inf(1)
	}
	return saved
}

// leastCost returns the offered cost of clearing a book, or +Inf if it does not clear.
func (r *Responder) leastCost(b *dispatch.Book) float64 {
	award, err := r.kernelFor(&r.books.dayAhead).auction.Clear(b)
	if err != nil {
		return math.Inf(1)
	}
	return book.Cost(b, award)
}
