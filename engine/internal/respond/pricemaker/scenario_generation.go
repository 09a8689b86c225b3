package pricemaker

import (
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
	tried           [][]order   // bids that the embedded worst-case search has answered, and the solver's has not
	answered        [][]order   // all bids that a worst-case search has answered
	lastWorst       int

	// hardest is the scenario in which the firm would earn the least even if it knew it. That too is an upper bound, and
	// a far smaller MILP.
	hardest         *priceRegions
	isHardestProved bool

	best                   attempt
	isCertified, isSettled bool
	proof                  Proof
}

func (d *scenarioGeneration) store(ctx context.Context, point []float64) {
	d.points = append(d.points, point)
	a := d.addMarket(ctx, d.worstCaseSearch.bookAt(point))
	if best := a.best(); best != nil && (d.hardest == nil || best.value < d.hardest.best().value) {
		d.hardest, d.isHardestProved = a, false
	}
}

// worstStored returns the least profit over the stored scenarios. Most bids fail where the last ones did, so it starts
// there.
func (d *scenarioGeneration) worstStored(orders []order, toBeat float64) float64 {
	worst := math.Inf(1)
	for turn := range d.markets {
		s := (d.lastWorst + turn) % len(d.markets)
		if worst = min(worst, d.markets[s].earn(orders)); worst <= toBeat {
			d.lastWorst = s
			break
		}
	}
	return worst
}

// slack returns the gap between the bounds at which a scenario generation is over.
func (d *scenarioGeneration) slack(profit float64) float64 { return 1e-3*math.Abs(profit) + 0.1*d.unit }

func (d *scenarioGeneration) begin(ctx context.Context) {
	d.judge = d.worstStored
	d.store(ctx, make([]float64, 2*len(d.worstCaseSearch.nominal.rivals))) // the forecast
	idle := d.allowed(d.worstCaseSearch.nominal.idle())
	d.best = attempt{idle, d.worstCaseSearch.search(idle, nil, fewDraws).profit}
	d.isCertified = d.worstCaseSearch.isSafe(idle)
}

// iterate goes on until the bounds meet, or time or iterations run out. It may be called again with more time.
func (d *scenarioGeneration) iterate(ctx context.Context, deadline time.Time) error {
	const bouts = 12
	d.proof.TimedOut = false
	for bout := 0; bout < bouts && !d.isSettled && ctx.Err() == nil; bout++ {
		if time.Until(deadline) <= 0 {
			d.proof.TimedOut = true
			break
		}
		lead, holds := d.iterateWithoutSolver(ctx, time.Now().Add(time.Until(deadline)/3))
		if d.Solver == nil {
			if d.best.value = min(d.best.value, d.value(d.best.orders)); lead.value > d.best.value {
				d.best, d.isCertified = lead, false
			}
			d.isSettled = holds
		} else if err := d.iterateWithSolver(ctx, lead, deadline); err != nil {
			return err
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
	candidates := slices.Concat(d.starts, d.answered)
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

// iterateWithoutSolver plays rounds on the embedded searches alone. It returns the bids that do best against the stored scenarios, of
// those that the worst-case search has answered, and whether the last bids held.
func (d *scenarioGeneration) iterateWithoutSolver(ctx context.Context, deadline time.Time) (lead attempt, holds bool) {
	const rounds, climbs, kicks = 10, 3, 4
	timed, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	for round := 0; round < rounds && !holds && (round == 0 || timed.Err() == nil); round++ {
		next := d.search(timed, slices.Concat(d.starts, d.tried, [][]order{d.best.orders}), climbs, kicks)
		for _, draws := range [2]int{fewDraws, manyDraws} {
			answer := d.worstCaseSearch.search(next.orders, d.points, draws)
			if holds = answer.profit >= next.value-d.slack(next.value)/4; !holds {
				d.store(ctx, answer.point)
				break
			}
		}
		d.tried, d.answered = append(d.tried, next.orders), append(d.answered, next.orders)
	}
	return d.search(ctx, d.tried, 0, 0), holds && timed.Err() == nil
}

// iterateWithSolver has the solver answer some bids, and then bound all bids against the stored scenarios.
func (d *scenarioGeneration) iterateWithSolver(ctx context.Context, lead attempt, deadline time.Time) error {
	d.tried = slices.DeleteFunc(d.tried, func(o []order) bool { return slices.Equal(o, lead.orders) })
	stored, reached := len(d.points), d.best.value
	if err := d.proveHardest(ctx, time.Now().Add(time.Until(deadline)/3)); err != nil {
		return err
	}
	if !d.isCertified || lead.value > d.best.value {
		proof, point, err := d.worstCaseSearch.certify(ctx, lead.orders, lead.value, time.Now().Add(time.Until(deadline)*2/3))
		if err != nil {
			return err
		}
		if proof.HasBound && (!d.isCertified || -proof.Bound > d.best.value) {
			d.best, d.isCertified = attempt{lead.orders, min(lead.value, -proof.Bound)}, true
		}
		if point != nil {
			if answer := d.worstCaseSearch.refineNear(lead.orders, point); answer.profit < lead.value-d.noise(lead.value) {
				d.store(ctx, answer.point)
			}
		}
		d.proof.Assumed, d.proof.TimedOut = d.proof.Assumed || proof.Assumed, proof.TimedOut
	}
	next, err := d.boundAbove(ctx, time.Now().Add(time.Until(deadline)/2))
	isStuck := !d.proof.TimedOut && len(d.points) == stored && d.best.value == reached && next.value <= lead.value+d.noise(lead.value)
	d.isSettled, d.proof.TimedOut = d.isClosed() || isStuck, d.proof.TimedOut && !d.isClosed()
	return err
}

func (d *scenarioGeneration) isClosed() bool {
	return d.isCertified && d.proof.HasBound && d.proof.Bound-d.best.value <= d.slack(d.best.value)
}

func (d *scenarioGeneration) tighten(proof Proof) {
	assumed := d.proof.Assumed || proof.Assumed
	d.proof = d.proof.tighter(proof)
	d.proof.Assumed = assumed
}

func (d *scenarioGeneration) proveHardest(ctx context.Context, deadline time.Time) error {
	if d.hardest == nil || d.isHardestProved {
		return nil
	}
	proof, err := d.Problem.prove(ctx, d.hardest, deadline)
	d.isHardestProved = !proof.TimedOut
	d.tighten(proof)
	return err
}

// boundAbove tightens the upper bound, and returns the best bids known against the stored scenarios.
func (d *scenarioGeneration) boundAbove(ctx context.Context, deadline time.Time) (attempt, error) {
	next := d.search(ctx, append(slices.Clip(d.tried), d.best.orders), 0, 0)
	if err := d.proveHardest(ctx, deadline); err != nil || d.isClosed() {
		return next, err
	}
	proof, next, err := d.prove(ctx, d.masterProblem(next.value), next, deadline)
	d.tighten(proof)
	d.starts = append(d.starts, next.orders)
	return next, err
}

// masterProblem returns the master problem, given a worst case over the stored scenarios that some bids reach.
func (d *scenarioGeneration) masterProblem(known float64) (target masterProblem) {
	for _, m := range d.markets {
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
