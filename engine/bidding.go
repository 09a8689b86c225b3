package engine

import (
	"bytes"
	"cmp"
	"context"
	"math"
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine/internal/respond/pricemaker"
	"dartlab/engine/internal/respond/trace"
	"dartlab/internal/solver/milp"
)

// globalGap is how near to a proved bound, as a share of it, bids must come to be called the best there are.
const globalGap = 5e-3

func (b *BiddingSettings) forSearch(workers int) pricemaker.Settings {
	return pricemaker.Settings{
		TimeLimit: min(cmp.Or(b.TimeLimit, DefaultTimeLimit), maxTimeLimit), Workers: workers,
		PriceTick: b.PriceTick, StepMW: b.StepMW, MustOffer: b.MustOffer, TwoSided: b.TwoSided,
	}
}

// poseBidding returns an agent's problem against the standing bids, or says why it is not a price maker's.
func (g *game) poseBidding(agent int, settings pricemaker.Settings) (*pricemaker.Problem, error) {
	return pricemaker.New(g.study.Market, g.Bids, agent, g.Spaces[agent], settings)
}

// deciders returns the agents that have a choice.
func (r *Round) deciders() (deciders []int) {
	for agent, space := range r.Spaces {
		if slices.ContainsFunc(space.Decisions, func(d agents.Decision) bool { return d.Lo < d.Hi }) {
			deciders = append(deciders, agent)
		}
	}
	return deciders
}

func (g *game) findSolver() (*milp.Solver, error) {
	solver, err := milp.Find(g.options.Solver)
	if err != nil {
		return nil, &clearing.InvalidError{Kind: "market", Field: "solver", Message: err.Error()}
	}
	return solver, nil
}

// solveBidding is Solve for a study of one price maker. It returns nil for any other study.
func (g *game) solveBidding(ctx context.Context) (*Result, error) {
	deciders, settings := g.deciders(), &g.study.Bidding
	if len(deciders) == 0 && settings.Auction != nil {
		return g.solveAuctionAlone()
	}
	if len(deciders) != 1 {
		return nil, nil
	}
	firm := deciders[0]
	problem, misfit := g.poseBidding(firm, settings.forSearch(g.options.Workers))
	if misfit != nil { // a study that needs this search has been refused already
		g.log.Info().Str("reason", misfit.Error()).Msg("not a price maker's problem; using the general search")
		return nil, nil
	}
	var err error
	if problem.Solver, err = g.findSolver(); err != nil {
		return nil, err
	}
	summary := &BiddingSummary{Agent: g.Bids[firm].Name, Goal: "profit", Solver: "none"}
	answer, err := g.optimise(ctx, problem, summary)
	if err != nil {
		return nil, err
	}
	if summary.Goal == "profit" {
		if err := g.traceExactly(firm, answer); err != nil {
			return nil, err
		}
	}
	g.adopt(firm, answer.Portfolio)
	if err := g.clear(); err != nil {
		return nil, err
	}
	if settings.MPS {
		var text bytes.Buffer
		if err := cmp.Or(answer.Model(ctx).WriteMPS(&text), ctx.Err()); err != nil {
			return nil, err
		}
		summary.MPS = text.Bytes()
	}
	if problem.Solver != nil {
		summary.Solver = problem.Solver.Name
	}
	summary.describe(g, firm, answer)
	if settings.Auction != nil {
		if err := summary.describeAuction(g); err != nil {
			return nil, err
		}
	}
	return g.biddingResult(firm, summary)
}

// optimise runs the search that the study asks for, and notes in the summary what only that search has.
func (g *game) optimise(ctx context.Context, problem *pricemaker.Problem, summary *BiddingSummary) (*pricemaker.Answer, error) {
	switch settings := &g.study.Bidding; {
	case settings.Robust != nil:
		answer, worst, err := problem.Robust(ctx, pricemaker.Box(*settings.Robust))
		if err == nil {
			summary.Goal, summary.Robust = "worst_case", describeWorstCase(g.study.Market, answer, worst)
		}
		return answer, err
	case settings.Risk != nil:
		risk := pricemaker.Risk(*settings.Risk)
		risk.Confidence = cmp.Or(risk.Confidence, DefaultConfidence)
		answer, points, err := problem.RiskAverse(ctx, risk)
		if err == nil {
			summary.Goal, summary.Risk = "risk_adjusted", describeRisk(risk, points)
		}
		return answer, err
	case settings.Auction != nil && len(settings.Auction.Paths) > 0:
		var paths []pricemaker.Path
		for _, path := range settings.Auction.Paths {
			paths = append(paths, pricemaker.Path(path))
		}
		jointBids, err := problem.Joint(ctx, settings.Auction.withHeldRights(g.Bids), paths)
		if err != nil {
			return nil, err
		}
		summary.Goal = "joint_profit"
		return jointBids.Joint.Answer, summary.compare(g, jointBids)
	}
	return problem.Optimal(ctx)
}

// adopt makes a portfolio an agent's standing one. It may hold more than the agent's space names: FTRs from the
// auction, and the second sides of two-sided bids.
func (g *game) adopt(agent int, portfolio clearing.Portfolio) {
	g.Bids[agent] = portfolio
	for d, decision := range g.Spaces[agent].Decisions {
		g.Decisions[agent][d] = g.Bids.Get(decision.Lever)
	}
}

// isTraceable reports whether the general search can prove a best response: it has a few decisions in each hour.
func (g *game) isTraceable(agent int) bool {
	const mostDecisions = 3
	m := g.study.Market
	return len(g.Spaces[agent].Decisions) <= mostDecisions*m.Periods && len(m.StateProbabilities()) == 1 &&
		!m.JoinsPeriods(g.Bids) && (m.Periods == 1 || g.Bids[agent].Collateral == nil)
}

// bidsWith returns the standing bids with one agent's replaced. They share their memory.
func (g *game) bidsWith(agent int, portfolio clearing.Portfolio) clearing.Bids {
	bids := slices.Clone(g.Bids)
	bids[agent] = portfolio
	return bids
}

// traceExactly gives an answer that has no bound that of the general search, where it can prove one. It takes that
// search's bids only if they are much better, as they are not round numbers.
func (g *game) traceExactly(agent int, answer *pricemaker.Answer) error {
	if answer.Proof.HasBound || g.study.Bidding.MustOffer || g.study.Bidding.TwoSided || !g.isTraceable(agent) {
		return nil
	}
	bids := g.bidsWith(agent, answer.Portfolio)
	exact, err := g.responder.Best(bids, g.Spaces[agent], trace.Effort{Seed: g.study.Seed})
	if err != nil {
		return err
	}
	if exact.Global {
		answer.Proof.Bound, answer.Proof.HasBound = answer.Profit+exact.Bound, true
	}
	if exact.Gain > globalGap*math.Abs(answer.Profit) {
		for d, decision := range g.Spaces[agent].Decisions {
			bids.Set(decision.Lever, exact.Decisions[d])
		}
		answer.Profit += exact.Gain
		answer.Objective = answer.Profit
	}
	return nil
}

// isGlobal reports whether an answer is proved to be the best, but for what shading costs.
func isGlobal(answer *pricemaker.Answer) bool {
	const cents = 0.02
	return answer.Proof.HasBound && answer.Proof.Bound-answer.Objective <= globalGap*math.Abs(answer.Proof.Bound)+cents*answer.Unit
}

// biddingResult returns the cleared game as a result. The firm may be −1 for none.
func (g *game) biddingResult(firm int, summary *BiddingSummary) (*Result, error) {
	certificate := &Certificate{Global: summary.Strength == "global"}
	for agent, decisions := range g.Decisions {
		deviation := Deviation{Decisions: slices.Clone(decisions), Global: agent != firm || certificate.Global}
		if agent == firm && summary.Gap != nil {
			deviation.Regret, certificate.MaxRegret = *summary.Gap, *summary.Gap
		}
		certificate.Deviations, g.Regrets = append(certificate.Deviations, deviation), append(g.Regrets, deviation.Regret)
	}
	g.Number = 1
	result := g.result(Equilibrium)
	if result.Certificate, result.Bidding = certificate, summary; summary.Robust != nil && !summary.Robust.Settled {
		result.Status = NotConverged
	}
	g.log.Info().Str("goal", summary.Goal).Float64("objective", summary.Objective).Str("strength", summary.Strength).Msg("bids found")
	if g.options.Record != nil {
		return result, g.options.Record(&g.Round)
	}
	return result, nil
}

// priceMakerResponse is an agent's best response, if it is one that the search of price levels serves. A solver is
// asked only for a response that certifies, which is one with random starts.
func (g *game) priceMakerResponse(ctx context.Context, agent int, effort trace.Effort) (response trace.Response, isPriceMaker bool, err error) {
	if g.study.Market.Forecast == nil || g.study.Bidding.TwoSided {
		return response, false, nil
	}
	settings := g.study.Bidding.forSearch(g.options.Workers)
	settings.Contested = len(g.deciders()) > 1
	if prices := g.study.Agents[agent].Offer.Price; prices != nil && effort.Tick > 0 && prices.Hi > prices.Lo {
		settings.PriceTick = max(settings.PriceTick, math.Pow10(int(math.Floor(math.Log10(effort.Tick*(prices.Hi-prices.Lo))))))
	}
	problem, misfit := g.poseBidding(agent, settings)
	if misfit != nil {
		return response, false, nil
	}
	if effort.Starts > 0 {
		if problem.Solver, err = g.findSolver(); err != nil {
			return response, true, err
		}
	}
	current, err := g.responder.Profit(g.Bids, agent)
	if err != nil {
		return response, true, err
	}
	answer, err := problem.Optimal(ctx)
	if err != nil {
		return response, true, err
	}
	if effort.Starts > 0 {
		if err := g.traceExactly(agent, answer); err != nil {
			return response, true, err
		}
	}
	bids := g.bidsWith(agent, answer.Portfolio)
	for _, decision := range g.Spaces[agent].Decisions {
		response.Decisions = append(response.Decisions, bids.Get(decision.Lever))
	}
	response.Gain, response.Global = answer.Profit-current, isGlobal(answer)
	response.Bound = max(response.Gain, answer.Proof.Bound-current)
	return response, true, nil
}
