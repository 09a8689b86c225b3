// Package cvar weighs expected profit against the conditional value at risk, and searches for the bids that do best by
// that measure in any market. See Rockafellar and Uryasev, "Optimization of conditional value-at-risk" (2000).
package cvar

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/clearing"
)

// Measure values profits by outcome. An outcome is a day-ahead state and, within that, a real-time scenario. A Measure
// is not safe for concurrent use.
type Measure struct {
	Chances    []float64
	Confidence float64

	order []int
}

// NewMeasure returns the measure of a market's outcomes.
func NewMeasure(market *clearing.Market, confidence float64) *Measure {
	m := &Measure{Confidence: confidence}
	for _, state := range market.StateProbabilities() {
		for _, scenario := range market.ScenarioProbabilities() {
			m.Chances, m.order = append(m.Chances, state*scenario), append(m.order, len(m.order))
		}
	}
	return m
}

// Expected returns the mean profit.
func (m *Measure) Expected(profits []float64) float64 { return floats.Dot(m.Chances, profits) }

// eachInTail visits the worst 1 − Confidence of outcomes, each with its share of them.
func (m *Measure) eachInTail(profits []float64, visit func(outcome int, share float64)) {
	slices.SortFunc(m.order, func(a, b int) int { return cmp.Or(cmp.Compare(profits[a], profits[b]), a-b) })
	left := 1 - m.Confidence
	for _, outcome := range m.order {
		chance := min(left, m.Chances[outcome])
		visit(outcome, chance/(1-m.Confidence))
		if left -= chance; left <= 0 {
			return
		}
	}
}

// CVaR returns the mean of the worst 1 − Confidence of profits.
func (m *Measure) CVaR(profits []float64) (mean float64) {
	m.eachInTail(profits, func(outcome int, share float64) { mean += share * profits[outcome] })
	return mean
}

// Objective returns (1 − weight)·(expected profit) + weight·CVaR.
func (m *Measure) Objective(weight float64, profits []float64) float64 {
	return (1-weight)*m.Expected(profits) + weight*m.CVaR(profits)
}

// Weights returns the weights by outcome that give the objective at these profits, and no less than it at any others.
func (m *Measure) Weights(weight float64, profits []float64) []float64 {
	weights := floats.ScaleTo(make([]float64, len(profits)), 1-weight, m.Chances)
	m.eachInTail(profits, func(outcome int, share float64) { weights[outcome] += weight * share })
	return weights
}
