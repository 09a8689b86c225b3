package pricemaker

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"dartlab/internal/solver/milp"
)

// scenarioGeneration is the max-min loop of robust bidding, in one hour. The firm bids against the stored scenarios, which bounds its worst case
// from above. The worst-case search answers those bids, which bounds it from below and gives the next scenario.
type scenarioGeneration struct {
	*stochasticHour
	worstCaseSearch *worstCaseSearch
	points          [][]float64 // the stored scenarios
	tried           [][]order   // bids that a worst-case search has answered
	triedWorst      []float64   // by those: the least that it found
	isProved        []bool      // by those: the solver has answered them too
	lastWorst       int

	prices []*foundPrices // what walks have found against its bids
	heard  [][]float64    // other hours' scenarios
	lead   attempt        // the best bids by the embedded worst-case search
	sides  []*sideChoice  // which together hold all bids

	best                   attempt
	isCertified, isSettled bool
	proof                  Proof
}

func (d *scenarioGeneration) store(ctx context.Context, point []float64) {
	d.points = append(d.points, point)
	d.addMarket(ctx, d.worstCaseSearch.bookAt(point), effort{probes: 3, cells: 3, allFaces: true})
}

func (d *scenarioGeneration) storeWorst(ctx context.Context, worst worstCase) {
	if d.store(ctx, worst.point); worst.prices != nil {
		d.prices, d.worstCaseSearch.knownPrices = append(d.prices, worst.prices), append(d.worstCaseSearch.knownPrices, worst.prices)
	}
}

// worstStored returns the least profit over the stored scenarios and prices. Most bids fail where the last ones did, so it
// starts there.
func (d *scenarioGeneration) worstStored(orders []order, toBeat float64) float64 {
	worst := math.Inf(1)
	for turn := range d.markets {
		s := (d.lastWorst + turn) % len(d.markets)
		if worst = min(worst, d.markets[s].earn(orders)); worst <= toBeat {
			d.lastWorst = s
			return worst
		}
	}
	for k, found := range d.prices {
		if worst = min(worst, d.worstCaseSearch.walk.earnAt(orders, found)); worst <= toBeat {
			copy(d.prices[1:k+1], d.prices[:k])
			d.prices[0] = found
			break
		}
	}
	return worst
}

// worstMarkets returns the stored scenarios in which orders earn the least, and makes the asks worth trying those near what
// the orders meet in any.
func (d *scenarioGeneration) worstMarkets(orders []order) []*market {
	const count = 2
	profits := map[*market]float64{}
	for i, l := range d.legs {
		d.levels[i] = append(d.levels[i][:0], l.hi, min(max(d.above(l.cost), l.lo), l.hi))
	}
	for _, m := range d.markets {
		solution := m.clear(orders)
		for i := 0; solution != nil && i < len(d.legs); i++ {
			rate := d.legs[i].at.rate(solution.Price)
			if !slices.ContainsFunc(d.levels[i], func(ask float64) bool { return math.Abs(ask-rate) < 2*d.PriceTick }) {
				d.levels[i] = append(d.levels[i], d.below(rate), d.above(rate))
			}
		}
		if profits[m] = math.Inf(-1); solution != nil {
			profits[m] = m.profit(solution.X, solution.Price)
		}
	}
	return slices.SortedStableFunc(slices.Values(d.markets), func(a, b *market) int { return cmp.Compare(profits[a], profits[b]) })[:min(count, len(d.markets))]
}

// slack returns the gap between the bounds at which a scenario generation is over.
func (p *Problem) slack(profit float64) float64 { return 1e-3*math.Abs(profit) + 0.1*p.unit }

func (d *scenarioGeneration) begin(ctx context.Context) {
	d.judge, d.deciding = d.worstStored, d.worstMarkets
	d.store(ctx, make([]float64, 2*len(d.worstCaseSearch.nominal.rivals))) // the forecast
	idle := d.allowed(d.worstCaseSearch.nominal.idle())
	d.best = attempt{idle, d.worstCaseSearch.search(idle, nil, fewDraws).profit}
	d.isCertified = d.worstCaseSearch.isSafe(idle)
}

// hearOf takes the other hours' worst scenarios as starts for its own worst-case searches, and their bids for its own.
func (d *scenarioGeneration) hearOf(all []*scenarioGeneration) {
	d.heard, d.worstCaseSearch.knownPrices = nil, slices.Clone(d.prices)
	for _, other := range all {
		if other == d || len(other.points[0]) != len(d.points[0]) || len(other.legs) != len(d.legs) || other.lead.orders == nil {
			continue
		}
		d.heard = append(d.heard, other.points[other.lastWorst], other.points[len(other.points)-1])
		const mostPrices = 12
		d.worstCaseSearch.knownPrices = append(d.worstCaseSearch.knownPrices, other.prices[:min(len(other.prices), mostPrices)]...)
		for _, choice := range other.sides {
			if choice.point != nil && choice.bound > other.lead.value {
				d.heard = append(d.heard, choice.point)
			}
		}
		orders := slices.Clone(other.lead.orders)
		for i, l := range d.legs {
			orders[i].ask = d.above(l.cost)
		}
		d.starts = append(d.starts, d.allowed(orders))
	}
}

// iterate goes on until the bounds meet, or time or iterations run out. It may be called again with more time.
func (d *scenarioGeneration) iterate(ctx context.Context, deadline time.Time, proves bool) error {
	const bouts = 12
	for bout := 0; bout < bouts && !d.isSettled && ctx.Err() == nil && (bout == 0 || time.Until(deadline) > 0); bout++ {
		if d.Solver != nil && proves {
			if err := d.iterateWithSolver(ctx, deadline); err != nil {
				return err
			}
			continue
		}
		holds := d.iterateWithoutSolver(ctx, deadline)
		if d.Solver == nil {
			if d.best.value = min(d.best.value, d.value(d.best.orders)); d.lead.value > d.best.value {
				d.best, d.isCertified = d.lead, false
			}
			d.isSettled = holds && proves
		}
		if holds {
			break
		}
	}
	return ctx.Err()
}

// fallBack gives a scenario generation that the solver did not finish the bounds that need no solver. No bids earn more in a scenario
// than they add to welfare. And bids that ask their worst cost or more cannot lose, so they are sure of as much as none.
func (d *scenarioGeneration) fallBack(ctx context.Context) {
	for _, m := range d.markets {
		if ceiling := m.ceiling(); !math.IsInf(ceiling, 0) && (!d.proof.HasBound || ceiling < d.proof.Bound) {
			d.proof.Bound, d.proof.HasBound = ceiling, true
		}
	}
	nominal := d.worstCaseSearch.nominal
	if !d.worstCaseSearch.isSafe(d.best.orders) || d.TwoSided {
		return
	}
	candidates := slices.Concat(d.starts, d.tried)
	slices.Reverse(candidates) // of equals, the last to be found has met the most scenarios
	for k, orders := range candidates {
		candidates[k] = slices.Clone(orders)
		for i, l := range nominal.legs {
			if candidates[k][i].ask = max(orders[i].ask, d.above(l.cost)); candidates[k][i].ask > l.hi {
				candidates[k][i] = order{0, l.hi}
			}
		}
	}
	d.best.orders = d.search(ctx, candidates, 0, 0).orders
}

// iterateWithoutSolver plays rounds on the embedded searches alone, and reports whether the last bids held.
func (d *scenarioGeneration) iterateWithoutSolver(ctx context.Context, deadline time.Time) (holds bool) {
	const rounds, climbs, kicks = 40, 2, 1
	timed, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	for round := 0; round < rounds && !holds && (round == 0 || timed.Err() == nil); round++ {
		next := d.search(timed, d.latestStarts(), climbs, kicks)
		next = d.harden(d.resize(timed, next))
		worst := next.value
		for _, draws := range [2]int{fewDraws, manyDraws} {
			answer := d.worstCaseSearch.search(next.orders, slices.Concat(d.points, d.heard), draws)
			if holds, worst = answer.profit >= next.value-d.slack(next.value)/4, min(worst, answer.profit); !holds {
				d.storeWorst(ctx, answer)
				break
			}
		}
		d.tried, d.triedWorst, d.isProved = append(d.tried, next.orders), append(d.triedWorst, worst), append(d.isProved, false)
	}
	d.findLead()
	return holds && timed.Err() == nil
}

func (d *scenarioGeneration) latestStarts() [][]order {
	const most = 40
	starts := slices.Concat(d.starts[max(0, len(d.starts)-most):], d.tried[max(0, len(d.tried)-most/4):], [][]order{d.best.orders})
	if d.lead.orders != nil {
		starts = append(starts, d.lead.orders)
	}
	return starts
}

// findLead returns the place of the tried bids whose worst case is the best, as far as is known.
func (d *scenarioGeneration) findLead() (lead int) {
	for k, orders := range d.tried {
		if d.triedWorst[k] = min(d.triedWorst[k], d.value(orders)); d.triedWorst[k] > d.triedWorst[lead] {
			lead = k
		}
	}
	d.lead = attempt{d.tried[lead], d.triedWorst[lead]}
	return lead
}

// iterateWithSolver has the solver answer the leading bids, and then bound all bids.
func (d *scenarioGeneration) iterateWithSolver(ctx context.Context, deadline time.Time) error {
	stored, reached, bound := len(d.points), d.best.value, d.proof
	if k := d.findLead(); !d.isProved[k] && (!d.isCertified || d.lead.value > d.best.value+d.leastGain()) {
		proof, worst, err := d.worstCaseSearch.certify(ctx, d.lead.orders, d.lead.value, latest(deadline, time.Now().Add(time.Until(d.deadline)/8)))
		if err != nil {
			return err
		}
		if proof.HasBound && (!d.isCertified || -proof.Bound > d.best.value) {
			d.best, d.isCertified = attempt{d.lead.orders, min(d.lead.value, -proof.Bound)}, true
		}
		if d.isProved[k] = !proof.TimedOut; d.isProved[k] && proof.HasBound {
			d.triedWorst[k] = min(d.triedWorst[k], -proof.Bound)
		}
		if worst.point != nil && -proof.Bound < d.lead.value-d.noise(d.lead.value) {
			d.storeWorst(ctx, worst)
		}
		d.proof.Assumed = d.proof.Assumed || proof.Assumed
	}
	err := d.boundAbove(ctx, time.Now().Add(time.Until(deadline)*2/3))
	if !d.isClosed() && time.Until(deadline) > 0 {
		d.iterateWithoutSolver(ctx, time.Now().Add(time.Until(deadline)/3))
	}
	isStuck := time.Until(deadline) > 0 && len(d.points) == stored && d.best.value == reached && d.proof.Bound == bound.Bound &&
		d.lead.value <= d.best.value+d.leastGain()
	d.isSettled = d.isClosed() || isStuck
	return err
}

// gap returns the $ between the bounds, which is infinite until there are both.
func (d *scenarioGeneration) gap() float64 {
	if !d.isCertified || !d.proof.HasBound {
		return math.Inf(1)
	}
	return d.proof.Bound - d.best.value
}

// leastGain returns the gain over the certified bids that is worth the solver's time.
func (d *scenarioGeneration) leastGain() float64 {
	if gap := d.gap(); !math.IsInf(gap, 1) {
		return max(d.slack(d.best.value)/4, gap/10)
	}
	return d.slack(d.best.value) / 4
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func (d *scenarioGeneration) isClosed() bool {
	return d.isCertified && d.proof.HasBound && d.proof.Bound-d.best.value <= d.slack(d.best.value)
}

// masterProblem returns the master problem, given a worst case over the stored scenarios that some bids reach.
func (d *scenarioGeneration) masterProblem(markets []*market, known float64) (target masterProblem) {
	for _, m := range markets {
		target.books, target.floors = append(target.books, m.inUnits()), append(target.floors, known/d.unit)
	}
	target.gain = func(model *milp.Model, s *sharedBids) milp.Expr {
		worst := model.Continuous("worst_profit", math.Inf(-1), math.Inf(1)).Times(1)
		for _, profit := range s.profits {
			model.AtLeast("scenario", profit.Plus(-1, worst), 0)
		}
		return worst
	}
	return target
}
