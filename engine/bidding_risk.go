package engine

import (
	"cmp"
	"context"
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine/internal/respond"
	"dartlab/engine/internal/respond/cvar"
	"dartlab/engine/internal/respond/pricemaker"
	"dartlab/internal/parallel"
)

func (r *RiskSettings) forSearch() pricemaker.Risk {
	return pricemaker.Risk{Weight: r.Weight, Confidence: cmp.Or(r.Confidence, DefaultConfidence), Frontier: r.Frontier}
}

// fitsAnyMarket reports whether the settings ask for nothing but risk, which needs no model of step curves.
func (b *BiddingSettings) fitsAnyMarket() bool {
	return b.Risk != nil && !b.TwoSided && !b.MPS && !b.buysFTRs()
}

// neutralWork is the work of the best response that a search for risk starts from: about a second.
const neutralWork = 2e8

// solveRiskByClearing weighs risk in a market that the price maker's search cannot model. It climbs from the opening
// bid and from the best response. CVaR is at most the mean, so a bound on that response bounds every weight's objective.
func (g *studyGame) solveRiskByClearing(ctx context.Context, firm int, limit pricemaker.Settings) (*Result, error) {
	risk, space := g.study.Bidding.Risk.forSearch(), g.riskSpace(firm)
	timed, cancel := context.WithTimeout(ctx, limit.TimeLimit)
	defer cancel()
	briefly, cancel := context.WithTimeout(ctx, limit.TimeLimit/3)
	defer cancel()
	starts := [][]float64{space.Start()}
	neutral, err := g.responder.BestIn(briefly, &respond.Task{Bids: g.Bids, Space: space, Effort: respond.Effort{Work: neutralWork}})
	isCut := briefly.Err() != nil
	if err != nil && !isCut {
		return nil, err
	} else if err == nil && neutral.Decisions != nil {
		starts = append(starts, neutral.Decisions)
	}
	weights := risk.Weights()
	found := make([]*cvar.Point, len(weights)*len(starts))
	if err := parallel.Do(g.options.Workers, len(found), func(k int) error {
		search, err := cvar.NewSearch(g.study.Market, g.Bids, firm, space, risk.Confidence)
		if err == nil {
			found[k], err = search.Clear(starts[k%len(starts)])
		}
		if err == nil {
			found[k] = search.Climb(timed, weights[k/len(starts)], found[k])
		}
		return cmp.Or(err, ctx.Err())
	}); err != nil {
		return nil, err
	}
	proof := pricemaker.Proof{Bound: neutral.Profit + neutral.Bound, HasBound: neutral.Global && neutral.Basis > respond.Assumed, TimedOut: isCut || timed.Err() != nil}
	measure, answer := cvar.NewMeasure(g.study.Market, risk.Confidence), &pricemaker.Answer{Unit: 1}
	var points []pricemaker.RiskPoint
	for _, weight := range weights {
		best := slices.MaxFunc(found, func(a, b *cvar.Point) int {
			return cmp.Compare(measure.Objective(weight, a.Profits), measure.Objective(weight, b.Profits))
		})
		point := pricemaker.RiskPoint{Weight: weight, Expected: measure.Expected(best.Profits), CVaR: measure.CVaR(best.Profits), Objective: measure.Objective(weight, best.Profits), Proof: proof}
		point.Proof.Bound = max(proof.Bound, point.Objective)
		if points = append(points, point); weight == risk.Weight {
			g.core.Place(firm, best.Decisions)
			answer.Objective, answer.Proof = point.Objective, point.Proof
		}
	}
	summary := &BiddingSummary{Agent: g.Bids[firm].Name, Goal: "risk_adjusted", Solver: "none", ByClearing: true, Risk: describeRisk(risk, points)}
	if err := g.clear(); err != nil {
		return nil, err
	}
	return g.describeBidding(firm, summary, answer)
}

// riskSpace returns the firm's space, without the choice of a block's MW if it must offer them.
func (g *studyGame) riskSpace(firm int) *agents.Space {
	space := *g.Spaces[firm]
	space.Decisions = slices.Clone(space.Decisions)
	for d := range space.Decisions {
		decision := &space.Decisions[d]
		if decision.Start = g.Decisions[firm][d]; g.study.Bidding.MustOffer && decision.Lever.Kind == clearing.BlockMW {
			decision.Lo, decision.Start = decision.Hi, decision.Hi
		}
	}
	return &space
}
