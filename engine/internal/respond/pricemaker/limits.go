package pricemaker

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/agents"
	"dartlab/internal/solver/dispatch"
)

// The optimality conditions need bounds on prices, their big-M values. These are proved from the data. Let W(δ) be
// the most welfare that the rivals can make of extra injections δ, and D(p) the dual objective of their market at
// prices p. Weak duality gives W(δ) ≤ D(p) + δ·p for any δ and p, and at a clearing
//
//	the firm's profit = the welfare of the dispatch − (D(p) − payout·p).
//
// So bids that earn at least a known profit have D(p) − payout·p ≤ budget, the most welfare less that profit, and then
// for any column g and any t > 0
//
//	g·p ≥ (W(t·g − payout) − budget) / t.
//
// Their dispatch also has a welfare of at least that profit plus W(−payout), which most lines cannot have at a limit.

// priceLimits bounds the prices of the clearings that matter.
type priceLimits struct {
	node []agents.Range
	line []agents.Range // a line's price is positive at its lower limit; an end is 0 where that limit is never met

	// assumed stands for each end that has no proof. It is 0 if all have one.
	assumed float64
}

// welfare returns the most that variables gain from trade, and their MW. It is −Inf if they have no dispatch, and NaN
// if the kernel cannot tell.
func welfare(solver *dispatch.Solver, problem *dispatch.Problem) (float64, []float64) {
	solution, err := solver.Solve(problem)
	if errors.As(err, new(*dispatch.Infeasible)) {
		return math.Inf(-1), nil
	} else if err != nil {
		return math.NaN(), nil
	}
	gain := 0.0
	for j, v := range problem.Variables {
		gain -= v.Shift * solution.X[j]
	}
	return gain, solution.X
}

// mostWelfare returns the welfare and the dispatch, legs first, with the firm bidding its costs.
func (b *book) mostWelfare(on *rows) (float64, []float64) {
	problem := &dispatch.Problem{Variables: append(b.legVariables(), b.rivalVariables()...), Fixed: b.fixed, Limits: b.limits}
	gain, mw := welfare(dispatch.NewSolver(on), problem)
	return gain + b.constant, mw
}

// withoutFirm returns the rivals' market, with the firm's FTRs flowing as injections.
func (b *book) withoutFirm() *dispatch.Problem {
	problem := &dispatch.Problem{Variables: b.rivalVariables(), Fixed: slices.Clone(b.fixed)}
	for node, mw := range b.payout {
		problem.Fixed[node] -= mw
	}
	return problem
}

// ceiling returns a profit that no bids pass: all that the firm adds to welfare. It may be +Inf.
func (b *book) ceiling() float64 {
	most, _ := b.mostWelfare(b.rows)
	alone, _ := welfare(dispatch.NewSolver(b.rows), b.withoutFirm())
	if math.IsNaN(most - alone) {
		return math.Inf(1)
	}
	return most - alone
}

// limitsFor bounds the prices under all bids that earn at least some profit, which may be −Inf.
func (b *book) limitsFor(ctx context.Context, profit float64) *priceLimits {
	if slices.ContainsFunc(b.rows.lines, func(l line) bool { return l.isOwn }) { // the proof leaves out those ramps' rent
		profit = math.Inf(-1)
	}
	return limitsBetween(ctx, b, b, profit)
}

// floorsWithin returns the least that each book earns if together they earn some profit.
func floorsWithin(books []*book, profit float64) []float64 {
	floors := make([]float64, len(books))
	for k, b := range books {
		floors[k] = b.ceiling()
	}
	spare := floats.Sum(floors) - profit
	for k := range floors {
		if floors[k] -= spare; math.IsNaN(floors[k]) { // its ceiling is infinite
			floors[k] = math.Inf(-1)
		}
	}
	return floors
}

// joinLimits returns the price limits of joined hours, each of which earns at least its floor.
func joinLimits(ctx context.Context, hours []*book, floors []float64) *priceLimits {
	day := &priceLimits{}
	for t, b := range hours {
		hour := b.limitsFor(ctx, floors[t])
		day.node, day.line, day.assumed = append(day.node, hour.node...), append(day.line, hour.line...), max(day.assumed, hour.assumed)
	}
	return day
}

// limitsBetween is limitsFor over all markets whose rivals trade no less readily than thinnest's, and no more than deepest's.
func limitsBetween(ctx context.Context, thinnest, deepest *book, profit float64) *priceLimits {
	most, _ := deepest.mostWelfare(deepest.rows)
	rounding := 1e-9*math.Abs(most) + 1e-3*thinnest.unit
	budget, problem := most-profit+rounding, thinnest.withoutFirm()
	alone, _ := welfare(dispatch.NewSolver(thinnest.rows), problem)
	limits := &priceLimits{node: make([]agents.Range, len(thinnest.fixed)), line: make([]agents.Range, len(thinnest.rows.lines))}
	for l := 0; l < len(limits.line) && ctx.Err() == nil; l++ {
		reach := func(side float64) float64 {
			pinned := deepest.rows.edited()
			pinned.lines[l].pin(side)
			if gain, _ := deepest.mostWelfare(pinned); gain < profit+alone-rounding || math.IsInf(gain, -1) {
				return 0
			}
			return thinnest.mostLinePrice(l, side, problem, budget)
		}
		limits.line[l] = agents.Range{Lo: -reach(1), Hi: reach(-1)}
	}
	solver := dispatch.NewSolver(thinnest.rows)
	for node, isUsed := range thinnest.usedNodes() {
		if isUsed && len(thinnest.legs) > 0 && thinnest.legs[0].kind == rightLeg {
			limits.node[node] = limits.congestionAt(thinnest.rows, node)
		} else if isUsed && ctx.Err() == nil {
			limits.node[node] = agents.Range{Lo: thinnest.leastRate(at(node, 1), solver, *problem, budget), Hi: -thinnest.leastRate(at(node, -1), solver, *problem, budget)}
		}
	}
	if slices.ContainsFunc(slices.Concat(limits.node, limits.line), func(r agents.Range) bool { return math.IsInf(r.Hi-r.Lo, 0) }) {
		limits.assumed = thinnest.assumedPrice()
	}
	return limits
}

// congestionAt returns the range of a node's price less its island's. An auction of paths has no other price.
func (p *priceLimits) congestionAt(on *rows, node int) (r agents.Range) {
	for l, price := range p.line {
		if factor := on.lines[l].factor(node); factor != 0 {
			r.Lo, r.Hi = r.Lo+min(factor*price.Lo, factor*price.Hi), r.Hi+max(factor*price.Lo, factor*price.Hi)
		}
	}
	return r
}

// assumedPrice returns a size of price well above every one that the book names. Where the firm holds FTRs, its own
// bids may set prices at the ends of their ranges.
func (b *book) assumedPrice() float64 {
	const headroom = 20
	most := b.unit
	for _, rival := range b.rivals {
		if rival.isFirm {
			most = max(most, 2*math.Abs(rival.ask)/headroom)
		} else {
			most = max(most, math.Abs(rival.ask))
		}
	}
	hasRights := b.watched != nil || slices.ContainsFunc(b.payout, func(mw float64) bool { return mw != 0 })
	for _, l := range b.legs {
		if most = max(most, math.Abs(l.cost)); hasRights {
			most = max(most, 2*math.Abs(l.lo)/headroom)
		}
	}
	return headroom * most
}

// usedNodes reports, by node, whether its price enters the optimality conditions or the profit.
func (b *book) usedNodes() []bool {
	used := make([]bool, len(b.fixed))
	use := func(c column) {
		for _, into := range c {
			used[into.Bus] = used[into.Bus] || into.Weight != 0
		}
	}
	for _, rival := range b.rivals {
		use(rival.at)
	}
	for _, l := range b.legs {
		use(l.at)
	}
	for node := range used {
		used[node] = used[node] || b.fixed[node] != 0 || b.payout[node] != 0 || slices.Contains(b.watched, node)
	}
	return used
}

// limitSlack widens each proved bound, in the book's unit, so that rounding cuts nothing off.
const limitSlack = 1e-3

// leastRate returns a lower bound on a column's rate, or −Inf. Any t gives one, and Dinkelbach's iteration, which
// offers t at the last bound, finds the best.
func (b *book) leastRate(g column, solver *dispatch.Solver, problem dispatch.Problem, budget float64) float64 {
	const steps, leastMW = 8, 1e-3
	extra, least := dispatch.Variable{At: g, Shift: -100 * b.assumedPrice()}, math.Inf(-1)
	for _, rival := range b.rivals {
		extra.Hi += rival.size
	}
	last := len(problem.Variables)
	problem.Variables = append(slices.Clip(problem.Variables), extra)
	for range steps {
		gain, mw := welfare(solver, &problem)
		if mw == nil || mw[last] < leastMW {
			break
		}
		bound := problem.Variables[last].Shift + (gain-budget)/mw[last]
		if !(bound > least+limitSlack*b.unit) {
			break
		}
		least, problem.Variables[last].Shift = bound, bound
	}
	return least - limitSlack*b.unit
}

// mostLinePrice returns an upper bound on a line's price at one limit, or +Inf, from the cost of taking t MW of its room.
func (b *book) mostLinePrice(l int, side float64, problem *dispatch.Problem, budget float64) float64 {
	const steps = 8
	most, t := math.Inf(1), 2*max(1, b.rows.lines[l].limit)
	for range steps {
		narrowed := b.rows.edited()
		narrowed.lines[l].offset += side * t
		if gain, _ := welfare(dispatch.NewSolver(narrowed), problem); (budget-gain)/t < most {
			most = (budget - gain) / t
		}
		t /= 2.5
	}
	return max(0, most) + limitSlack*b.unit
}

// finite returns a range with its unproved ends at the assumed size.
func (p *priceLimits) finite(r agents.Range) agents.Range {
	if math.IsInf(r.Lo, 0) {
		r.Lo = min(0, r.Hi) - p.assumed
	}
	if math.IsInf(r.Hi, 0) {
		r.Hi = max(0, r.Lo+p.assumed) + p.assumed
	}
	return agents.Range{Lo: min(r.Lo, r.Hi), Hi: max(r.Lo, r.Hi)}
}
