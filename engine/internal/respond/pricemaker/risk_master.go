package pricemaker

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/internal/solver/dispatch"
)

// mix is the best blend of each hour's columns, and its duals.
type mix struct {
	shares  [][]float64 // by hour and column; nil if the program was not solved
	value   float64
	weights []float64 // by outcome; they add up to 1

	surcharge, worthOfCollateral float64 // $ for each $ of collateral, and for all of it
	bound                        float64
}

// master solves Rockafellar and Uryasev's program over the columns:
//
//	max (1 − weight)·E[profit] + weight·(threshold − E[shortfall]/(1 − confidence)),  shortfall ≥ threshold − profit.
//
// If the kernel cannot, the mix has the outcomes' probabilities as weights, which still give a bound.
func (h *cvarSearch) master(weight float64) *mix {
	inf, outcomes, scale := math.Inf(1), len(h.Chances), h.unit
	for _, c := range slices.Concat(h.columns...) {
		scale = max(scale, slices.Max(c.profits), -slices.Min(c.profits))
	}
	problem := dispatch.Problem{Variables: []dispatch.Variable{{Shift: -weight, Lo: -inf, Hi: inf}}}
	add := func(cost float64) int {
		problem.Variables = append(problem.Variables, dispatch.Variable{Shift: cost, Hi: inf})
		return len(problem.Variables) - 1
	}
	for outcome := 0; outcome < outcomes && weight > 0; outcome++ {
		shortfall := add(weight * h.Chances[outcome] / (1 - h.Confidence))
		problem.Limits = append(problem.Limits, dispatch.Limit{Terms: []dispatch.Term{{Variable: 0, Weight: -1}, {Variable: shortfall, Weight: 1}}, Hi: inf})
	}
	tails, first, posted := len(problem.Limits), len(problem.Variables), dispatch.Limit{Lo: -inf, Hi: h.collateral()}
	for _, columns := range h.columns {
		whole := dispatch.Limit{Lo: 1, Hi: 1}
		for _, c := range columns {
			j := add(-(1 - weight) * dot(h.Chances, c.profits) / scale)
			for outcome := range tails {
				problem.Limits[outcome].Terms = append(problem.Limits[outcome].Terms, dispatch.Term{Variable: j, Weight: c.profits[outcome] / scale})
			}
			whole.Terms = append(whole.Terms, dispatch.Term{Variable: j, Weight: 1})
			posted.Terms = append(posted.Terms, dispatch.Term{Variable: j, Weight: c.posted})
		}
		problem.Limits = append(problem.Limits, whole)
	}
	if !math.IsInf(posted.Hi, 1) {
		problem.Limits = append(problem.Limits, posted)
	}
	solution, err := dispatch.NewSolver(nil).Solve(&problem)
	if err != nil {
		return &mix{weights: h.Chances, value: inf}
	}
	m := &mix{weights: h.outcomeWeights(weight, solution.LimitPrice[:tails])}
	for j, v := range problem.Variables {
		m.value -= scale * v.Shift * solution.X[j]
	}
	for _, columns := range h.columns {
		m.shares, first = append(m.shares, solution.X[first:first+len(columns)]), first+len(columns)
	}
	if !math.IsInf(posted.Hi, 1) {
		m.surcharge = max(0, -scale*solution.LimitPrice[len(problem.Limits)-1])
		m.worthOfCollateral = m.surcharge * posted.Hi
	}
	return m
}

// outcomeWeights returns the weights that duals stand for, with rounding removed so that they give a true bound: the
// tail's part adds up to weight, and none of it is above its outcome's chance over 1 − confidence.
func (h *cvarSearch) outcomeWeights(weight float64, duals []float64) []float64 {
	weights := make([]float64, len(h.Chances))
	most := func(outcome int) float64 { return weight * h.Chances[outcome] / (1 - h.Confidence) }
	for outcome, dual := range duals {
		if dual > leastDual {
			weights[outcome] = min(dual, most(outcome))
		}
	}
	for _, isUsed := range [2]bool{true, false} {
		for outcome := range duals {
			if missing := weight - floats.Sum(weights); weights[outcome] > 0 == isUsed && math.Abs(missing) > 1e-12 {
				weights[outcome] = min(max(weights[outcome]+missing, 0), most(outcome))
			}
		}
	}
	for outcome, chance := range h.Chances {
		weights[outcome] += (1 - weight) * chance
	}
	return weights
}

// swap is a change of one hour's column.
type swap struct{ hour, column int }

// choose picks one column for each hour. It starts from the mix's columns that need the least collateral, which fit
// together, and then makes the best change of one or two hours while that gains.
func (h *cvarSearch) choose(weight float64) []int {
	const mostPairWork = 3e6
	m, picks := h.master(weight), make([]int, len(h.columns))
	var swaps []swap
	for t, columns := range h.columns {
		found := false
		for k, c := range columns {
			if swaps = append(swaps, swap{t, k}); m.shares != nil && m.shares[t][k] > 1e-9 && (!found || c.posted < columns[picks[t]].posted) {
				picks[t], found = k, true
			}
		}
	}
	trial := make([]float64, len(h.Chances))
	var totals []float64
	var posted float64
	value := func(changes ...swap) float64 {
		copy(trial, totals)
		needed := posted
		for _, s := range changes {
			from, to := &h.columns[s.hour][picks[s.hour]], &h.columns[s.hour][s.column]
			needed += to.posted - from.posted
			for outcome := range trial {
				trial[outcome] += to.profits[outcome] - from.profits[outcome]
			}
		}
		if needed > h.collateral() {
			return math.Inf(-1)
		}
		return h.Objective(weight, trial)
	}
	for {
		totals, posted = h.totalsOf(picks, -1)
		best := bestSwaps(swaps, value, 1e-6*h.unit, len(swaps)*len(swaps)*len(totals) <= mostPairWork)
		if best == nil {
			return picks
		}
		for _, s := range best {
			picks[s.hour] = s.column
		}
	}
}

// bestSwaps returns the best swap that gains more than least, or failing that the best pair, or nil.
func bestSwaps(swaps []swap, value func(...swap) float64, least float64, triesPairs bool) (best []swap) {
	reached := value() + least
	for _, s := range swaps {
		if next := value(s); next > reached {
			best, reached = []swap{s}, next
		}
	}
	if best != nil || !triesPairs {
		return best
	}
	pair := make([]swap, 2)
	for i := range swaps {
		for j := 0; swaps[j].hour < swaps[i].hour; j++ {
			pair[0], pair[1] = swaps[i], swaps[j]
			if next := value(pair...); next > reached {
				best, reached = slices.Clone(pair), next
			}
		}
	}
	return best
}
