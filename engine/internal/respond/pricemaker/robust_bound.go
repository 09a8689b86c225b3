package pricemaker

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"dartlab/internal/solver/dispatch"
)

// No bids are sure of more than the firm could earn in one scenario if it knew that scenario. That bound is far lower once the
// firm is held to one side of each virtual position, as each choice of sides can then meet its own worst scenario. So the bids
// are split by their sides, and what is still open after that goes to the master problem, on a few scenarios at once.

// sideChoice is the bids that leave some legs empty.
type sideChoice struct {
	isEmpty  []bool    // by leg
	point    []float64 // the scenario that gave its bound
	bound    float64
	assumed  bool
	chosen   []int     // the stored scenarios of its master problem
	lastBids [][]order // near the best there
	tries    int       // how often it has been bounded without being split
}

// within returns a book in which the choice's empty legs have no size.
func (c *sideChoice) within(b *book) *book {
	for i := range b.legs {
		if c.isEmpty[i] {
			b.legs[i].size = 0
		}
	}
	return b
}

// boundAbove lowers the highest bound of the choices, until it meets the leading bids or time is up.
func (d *scenarioGeneration) boundAbove(ctx context.Context, deadline time.Time) (err error) {
	if d.sides == nil {
		d.sides = []*sideChoice{{isEmpty: make([]bool, len(d.legs)), bound: math.Inf(1)}}
	}
	for isFirst := true; err == nil && ctx.Err() == nil; isFirst = false {
		top := slices.MaxFunc(d.sides, func(a, b *sideChoice) int { return cmp.Compare(a.bound, b.bound) })
		d.proof.Bound, d.proof.HasBound = top.bound, !math.IsInf(top.bound, 1)
		d.proof.Assumed = d.proof.Assumed || top.assumed
		if top.bound <= d.lead.value+d.slack(d.lead.value)/2 || time.Until(deadline) <= 0 && (!isFirst || time.Until(d.deadline) <= 0) {
			break
		}
		if top.tries%3 == 2 && (!isFirst || d.lead.value > d.best.value+d.leastGain()) { // the bids come before the costly master problem
			break
		}
		before := top.bound
		if err = d.tightenChoice(ctx, top, deadline); top.tries > 2 && top.bound == before {
			break
		}
	}
	return err
}

// tightenChoice splits a choice if its best plan in the hardest scenario takes a side that is still open. Otherwise it proves
// that scenario's bound, and after that the master problem's.
func (d *scenarioGeneration) tightenChoice(ctx context.Context, c *sideChoice, deadline time.Time) error {
	if c.tries++; c.tries%3 == 0 {
		return d.proveTogether(ctx, c, deadline)
	}
	point, regions := d.hardestScenario(ctx, c)
	best := regions.best()
	if best != nil && best.value > d.lead.value { // its plan is a good start for the bids
		d.addStarts(regions.book, best)
	}
	if best != nil && best.value >= c.bound-d.slack(c.bound)/4 && d.split(c, best) {
		return nil
	}
	if best != nil && best.value < c.bound {
		proof, err := d.Problem.prove(ctx, regions, latest(deadline, time.Now().Add(time.Until(d.deadline)/8)))
		if err != nil {
			return err
		}
		if proof.HasBound && proof.Bound < c.bound {
			c.point, c.bound, c.assumed = point, proof.Bound, proof.Assumed
		}
	}
	if best = regions.best(); best != nil && c.bound > d.lead.value+d.slack(d.lead.value)/2 {
		d.split(c, best)
	}
	return nil
}

// split makes two choices of one, on the open position from which a plan earns the most.
func (d *scenarioGeneration) split(c *sideChoice, plan *cell) bool {
	chosen, most := -1, 0.0
	for i, l := range d.legs {
		if gain := plan.mw[i] * (math.Abs(l.pay(plan.price)-l.cost) + d.PriceTick); l.kind == virtualLeg && !d.TwoSided && !c.isEmpty[i+int(l.side)] && gain > most {
			chosen, most = i, gain
		}
	}
	if chosen < 0 {
		return false
	}
	c.tries = 0
	other := *c
	other.isEmpty = slices.Clone(c.isEmpty)
	c.isEmpty[chosen+int(d.legs[chosen].side)], other.isEmpty[chosen] = true, true
	d.sides = append(d.sides, &other)
	return true
}

// hardestScenario searches for the one in which a choice's bids could earn the least. What the firm adds to welfare is a cheap
// stand-in for that, and so are the worst cases of the plans that it would have.
func (d *scenarioGeneration) hardestScenario(ctx context.Context, c *sideChoice) (hardest []float64, regions *priceRegions) {
	const finalists, answers = 3, 3
	a, least := d.worstCaseSearch, math.Inf(1)
	try := func(point []float64) bool {
		next := newPriceRegions(c.within(a.bookAt(point)))
		best := next.search(ctx, effort{probes: 6, cells: 5, allFaces: true})
		if regions != nil && (best == nil || best.value >= least-d.noise(least)) {
			return false
		}
		if hardest, regions = point, next; best != nil {
			least = best.value
		}
		return true
	}
	added := a.addedWelfare(c.within(a.nominal.clone()))
	var candidates []worstCase
	for _, point := range slices.Concat(d.points, d.heard) {
		candidates = append(candidates, worstCase{point: point, profit: added(point)})
	}
	slices.SortStableFunc(candidates, func(x, y worstCase) int { return cmp.Compare(x.profit, y.profit) })
	if c.point != nil {
		try(c.point)
	}
	for _, candidate := range candidates[:min(len(candidates), finalists*min(c.tries, 3))] {
		try(candidate.point)
	}
	isEnough := func() bool { return least <= d.lead.value+d.slack(d.lead.value)/2 }
	if descent := (worstCase{point: slices.Clone(hardest), profit: added(hardest)}); !isEnough() {
		a.descendOn(&descent, 2, added)
		try(descent.point)
	}
	for round := 0; round < answers*min(c.tries, 2) && !isEnough() && regions.best() != nil; round++ {
		orders := regions.idle()
		for i, mw := range regions.best().mw {
			orders[i].mw = mw
		}
		if !try(a.search(orders, [][]float64{hardest}, 0).point) && round > 0 {
			break
		}
	}
	return hardest, regions
}

// addedWelfare returns [book.ceiling] as a function of the point, for a book with the nominal rivals.
func (a *worstCaseSearch) addedWelfare(b *book) func(point []float64) float64 {
	with, without := &dispatch.Problem{Variables: append(b.legVariables(), b.rivalVariables()...), Fixed: b.fixed}, b.withoutFirm()
	solvers := [2]*dispatch.Solver{dispatch.NewSolver(b.rows), dispatch.NewSolver(b.rows)}
	return func(point []float64) float64 {
		for k := range b.rivals {
			rival, v := a.rivalAt(point, k), &without.Variables[k]
			v.Shift, v.Hi = rival.ask, rival.size
			with.Variables[len(b.legs)+k] = *v
		}
		most, _ := welfare(solvers[0], with)
		if alone, _ := welfare(solvers[1], without); !math.IsNaN(most - alone) {
			return most - alone
		}
		return math.Inf(1)
	}
}

// proveTogether bounds a choice on the stored scenarios that hold its best bids down, with one more at each try.
func (d *scenarioGeneration) proveTogether(ctx context.Context, c *sideChoice, deadline time.Time) error {
	if c.point != nil && !slices.ContainsFunc(d.points, func(point []float64) bool { return slices.Equal(point, c.point) }) {
		d.store(ctx, c.point)
	}
	c.chosen = d.addWorstFor(c)
	var markets []*market
	for _, s := range c.chosen {
		markets = append(markets, c.within(d.markets[s].clone()).open())
	}
	// Bids that do no better than the leading ones need no bound.
	floor := min(d.lead.value, d.best.value)
	target := d.masterProblem(markets, floor)
	proof, solved, err := d.proveAbove(ctx, target, floor, deadline)
	if proof.HasBound && proof.Bound < c.bound {
		c.bound, c.assumed = proof.Bound, proof.Assumed
	}
	if solved != nil {
		c.lastBids = solved
		d.starts = append(d.starts, d.search(ctx, solved, 0, 0).orders)
	}
	return err
}

// addWorstFor returns a choice's scenarios with the stored one that answers the solver's last bids best.
func (d *scenarioGeneration) addWorstFor(c *sideChoice) []int {
	if c.chosen == nil {
		c.chosen = []int{max(0, slices.IndexFunc(d.points, func(point []float64) bool { return slices.Equal(point, c.point) }))}
		regions := newPriceRegions(c.within(d.markets[c.chosen[0]].clone()))
		if best := regions.search(d.worstCaseSearch.ctx, thorough); best != nil {
			c.lastBids = [][]order{d.shade(regions.book, best, shading{})}
		}
	}
	worst, least := -1, math.Inf(1)
	for s, m := range d.markets {
		most := math.Inf(-1)
		for _, orders := range c.lastBids {
			most = max(most, m.earn(orders))
		}
		if most < least && !slices.Contains(c.chosen, s) {
			worst, least = s, most
		}
	}
	if worst < 0 {
		return c.chosen
	}
	return append(slices.Clip(c.chosen), worst)
}

// proveAbove bounds a master problem whose floors hold only for bids that reach some gain. It returns orders near the solver's.
func (d *scenarioGeneration) proveAbove(ctx context.Context, target masterProblem, floor float64, deadline time.Time) (Proof, [][]order, error) {
	var s *sharedBids
	g := d.sharedProgram(ctx, target, &s)
	g.known, g.mayBeEmpty = floor, true
	proof, x, err := d.maximise(ctx, g, deadline)
	if x == nil || err != nil {
		return proof, nil, err
	}
	return proof, d.shadeSolution(s, x), nil
}
