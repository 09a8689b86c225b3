package engine

import (
	"cmp"
	"math"

	"dartlab/engine/internal/learning"
)

// PlaySummary says how a run went. Its means are over the closing rounds: the last tenth, whole cycles of it if
// play cycled, or the last round of a fixed point.
type PlaySummary struct {
	Verdict       Verdict `json:"verdict"`
	CycleLength   int     `json:"cycle_length"` // in rounds; 0 unless play cycled
	ClosingRounds int     `json:"closing_rounds"`
	// Drifts means that play converged only in its regrets: the bids still move, among ones that pay the same.
	Drifts bool `json:"drifts,omitempty"`

	MeanBids    Profile            `json:"mean_bids"`
	MeanProfits map[string]float64 `json:"mean_profits"`

	// The players are the strategic agents that decide something. These are their profits together, in $ a round:
	// in play, if all took prices as given, and if they acted as one. Each is nil if it was not found.
	Profit            float64  `json:"profit"`
	CompetitiveProfit *float64 `json:"competitive_profit"`
	MonopolyProfit    *float64 `json:"monopoly_profit"`
	// CollusionIndex is 0 at the competitive profit and 1 at the monopoly's. It is nil unless the players are
	// rival sellers, those two profits differ, and play earns at least the first.
	CollusionIndex *float64 `json:"collusion_index"`

	// CompetitiveBasis is "price-taking", or "truthful" where price takers have no consistent expectations: then
	// offers are at cost, loads bid their forecasts, and the players place no virtual bids.
	CompetitiveBasis string `json:"competitive_basis,omitempty"`
	// MonopolyStrength is "global", or "local" if a greater joint profit may exist.
	MonopolyStrength string  `json:"monopoly_strength,omitempty"`
	MonopolyBids     Profile `json:"monopoly_bids,omitempty"`

	Repeats       *RepeatSummary    `json:"repeats,omitempty"`
	CollusionTest *CollusionSummary `json:"collusion_test,omitempty"`

	// Notes say why a benchmark, or the regret, is missing.
	Notes []string `json:"notes,omitempty"`

	amongSellers bool
}

// Verdict says what the bids did. Bids that converge need not be an equilibrium: the regret tells.
type Verdict string

// The verdicts on a run.
const (
	Converged Verdict = "converged" // the bids stood still, or nearly, in the closing rounds, or no regret is above the tolerance
	Cycled    Verdict = "cycled"    // they repeated with a period of two rounds or more
	Wandered  Verdict = "wandered"  // they did neither
)

func (r *Round) profileOf(decisions [][]float64) Profile {
	profile := Profile{}
	for agent, bid := range decisions {
		if len(bid) > 0 {
			profile[r.Bids[agent].Name] = decisionsByName(r.Spaces[agent], bid)
		}
	}
	return profile
}

// describePlay returns the summary without its benchmarks.
func (g *studyGame) describePlay(played *learning.Summary) *PlaySummary {
	s := &PlaySummary{
		Verdict: Wandered, CycleLength: played.CycleLength, ClosingRounds: played.ClosingRounds, MeanBids: g.profileOf(played.MeanBids),
		MeanProfits: map[string]float64{}, Profit: learning.JointProfit(g.core, played.MeanProfits),
	}
	for agent, profit := range played.MeanProfits {
		s.MeanProfits[g.Bids[agent].Name] = unsignedZero(profit)
	}
	switch {
	case played.IsStill:
		s.Verdict = Converged
	case played.CycleLength > 0:
		s.Verdict = Cycled
	case g.isWithinTolerance():
		s.Verdict, s.Drifts = Converged, true
	}
	return s
}

// isWithinTolerance reports whether the round's regrets were measured, and are all that a search would tolerate.
func (g *studyGame) isWithinTolerance() bool {
	tolerance := cmp.Or(g.study.Solve.Tolerance, DefaultRegretTolerance)
	for agent, regret := range g.Regrets {
		if regret > tolerance*max(1, math.Abs(g.Outcome.Profit[agent])) {
			return false
		}
	}
	return g.Regrets != nil && g.Number > 0
}
