package pricemaker

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"dartlab/internal/solver/milp"
)

// Weighing the outcomes finds the best mix of bids, but a firm submits one set. The fewer the hours, the more these
// differ. So the chosen columns are polished on the true objective, and a gap that is left goes to the whole day's MILP.

// totalsOf returns the profit by outcome and the collateral of one column for each hour but one, which may be −1.
func (h *cvarSearch) totalsOf(picks []int, without int) (totals []float64, posted float64) {
	totals = make([]float64, len(h.Chances))
	for t, k := range picks {
		if t == without {
			continue
		}
		posted += h.columns[t][k].posted
		for outcome, profit := range h.columns[t][k].profits {
			totals[outcome] += profit
		}
	}
	return totals, posted
}

func (h *cvarSearch) objectiveOf(weight float64, picks []int) float64 {
	totals, posted := h.totalsOf(picks, -1)
	if posted > h.collateral() {
		return math.Inf(-1)
	}
	return h.Objective(weight, totals)
}

// polish improves each hour's bids on the day's objective, with the other hours held. starts, if not nil, holds orders
// by hour to climb from in place of the hour's columns.
func (h *cvarSearch) polish(ctx context.Context, weight float64, picks []int, starts [][][]order) []int {
	if weight == 0 && math.IsInf(h.collateral(), 1) && starts == nil {
		return picks // the hours are separate, and each was searched on this objective
	}
	const fewHours, climbs, kicks = 4, 3, 8
	for t, g := range h.hours {
		others, posted := h.totalsOf(picks, t)
		profits := make([]float64, 0, len(others))
		g.budget, g.judge = max(0, h.collateral()-posted), h.objectiveWith(weight, t, others, profits)
		var best attempt
		switch {
		case starts != nil:
			best = g.search(ctx, append(starts[t], h.columns[t][picks[t]].orders), 1, 0)
		case len(h.hours) <= fewHours:
			best = g.search(ctx, h.startsFor(t), climbs, kicks)
		default:
			best = g.search(ctx, h.startsFor(t), 1, 0)
		}
		if g.budget, g.judge = h.collateral(), nil; !math.IsInf(best.value, -1) {
			picks[t] = h.addColumn(t, best.orders)
		}
	}
	return picks
}

// objectiveWith returns the day's objective as a function of one hour's orders. profits is working memory.
func (h *cvarSearch) objectiveWith(weight float64, t int, others, profits []float64) func([]order, float64) float64 {
	return func(orders []order, _ float64) float64 {
		totals := h.appendProfits(profits[:0], t, orders)
		if totals == nil {
			return math.Inf(-1)
		}
		for outcome, profit := range others {
			totals[outcome] += profit
		}
		return h.Objective(weight, totals)
	}
}

// proveWhole solves the day as one MILP, unless the hours' proof is close enough.
func (h *cvarSearch) proveWhole(ctx context.Context, weight float64, picks []int, hourly Proof) ([]int, Proof, error) {
	const wideGap = 2e-3
	known := h.objectiveOf(weight, picks)
	if hourly.TimedOut || time.Until(h.deadline) <= 0 || hourly.HasBound && hourly.Bound-known <= wideGap*math.Abs(known)+h.noise(known) {
		return picks, hourly, nil
	}
	var hours []*sharedBids
	proof, x, err := h.maximise(ctx, h.wholeProgram(ctx, weight, known, &hours), h.deadline)
	if x == nil || err != nil {
		return picks, hourly.tighter(proof), err
	}
	starts, solved := make([][][]order, len(hours)), slices.Clone(picks)
	for t, g := range h.hours { // first the shading that earns the most in the mean, within the solver's own collateral
		starts[t], g.budget = g.shadeSolution(hours[t], x), max(0, hours[t].posted.At(x))
		h.weigh(t, &mix{weights: h.Chances})
		if k := h.addColumn(t, g.search(ctx, starts[t], 0, 0).orders); k >= 0 {
			solved[t] = k
		}
	}
	if solved = h.polish(ctx, weight, solved, starts); h.objectiveOf(weight, solved) > known {
		picks = solved
	}
	return picks, hourly.tighter(proof), nil
}

// CheckModel says why a problem that is not robust has no MILP of the whole day, or returns nil.
func (p *Problem) CheckModel(weighsRisk, buysFTRs bool) error {
	if (weighsRisk || !p.isOneClearing()) && buysFTRs {
		return errors.New("FTR paths with risk, day-ahead states, must_offer or two_sided are not one MILP; remove mps")
	}
	if (weighsRisk || !p.isOneClearing()) && p.hasRamps() {
		return errors.New("the MILP for risk, day-ahead states, must_offer or two_sided has no ramp limits; remove them")
	}
	return nil
}

// wholeProgram is the day as one MILP, without ramps. The expected profit is at least the objective, so bids that
// reach a known objective must earn in each hour and state what all the others cannot.
func (h *cvarSearch) wholeProgram(ctx context.Context, weight, known float64, built *[]*sharedBids) program {
	var books []*book
	var chances, ceilings []float64
	states, scenarios := len(h.books[0]), len(h.market.ScenarioProbabilities())
	for k, b := range slices.Concat(h.books...) {
		books, chances = append(books, b.merged().inUnits()), append(chances, h.market.StateProbabilities()[k%states])
		ceilings = append(ceilings, books[k].ceiling())
	}
	g := program{known: known}
	for k, b := range books {
		floor := (known/h.unit-dot(chances, ceilings))/chances[k] + ceilings[k]
		if math.IsNaN(floor) { // a ceiling is infinite, or the state has no chance
			floor = math.Inf(-1)
		}
		g.limits = append(g.limits, b.limitsFor(ctx, floor))
	}
	g.build = func(model *milp.Model) (gain milp.Expr, clearings []*conditions) {
		totals := make([]milp.Expr, len(h.Chances))
		var posted milp.Expr
		*built = nil
		for t := range h.books {
			s := h.addSharedBids(model, books[t*states:][:states], g.limits[t*states:][:states])
			*built, clearings = append(*built, s), append(clearings, s.clearings...)
			posted.AddExpr(1, s.posted)
			for outcome := range totals {
				totals[outcome].AddExpr(1, s.profits[outcome/scenarios])
				for i, l := range h.books[t][0].legs {
					totals[outcome].AddExpr((l.cost-h.legCost(&l, outcome%scenarios))/h.unit, s.clearings[outcome/scenarios].cleared[i])
				}
			}
		}
		if !math.IsInf(h.collateral(), 1) {
			model.AtMost("collateral", posted, h.collateral())
		}
		return h.addRisk(model, weight, totals), clearings
	}
	return g
}

// addRisk returns the objective, given each outcome's profit.
func (h *cvarSearch) addRisk(model *milp.Model, weight float64, totals []milp.Expr) milp.Expr {
	threshold := model.Continuous("value_at_risk", math.Inf(-1), math.Inf(1))
	gain := threshold.Times(weight)
	for outcome, total := range totals {
		shortfall := model.Continuous("shortfall", 0, math.Inf(1))
		model.AtLeast("tail", total.Plus(1, shortfall.Times(1)).Plus(-1, threshold.Times(1)), 0)
		gain.AddExpr((1-weight)*h.Chances[outcome], total)
		gain.Add(-weight*h.Chances[outcome]/(1-h.Confidence), shortfall)
	}
	return gain
}
