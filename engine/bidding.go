package engine

import (
	"bytes"
	"cmp"
	"context"
	"slices"

	"dartlab/clearing"
	"dartlab/engine/internal/respond"
	"dartlab/engine/internal/respond/pricemaker"
	"dartlab/internal/solver/milp"
)

func (b *BiddingSettings) forSearch(workers int) pricemaker.Settings {
	return pricemaker.Settings{
		TimeLimit: min(cmp.Or(b.TimeLimit, DefaultTimeLimit), maxTimeLimit), Workers: workers,
		PriceTick: b.PriceTick, StepMW: b.StepMW, MustOffer: b.MustOffer, TwoSided: b.TwoSided,
	}
}

func (g *studyGame) findSolver() (*milp.Solver, error) {
	solver, err := milp.Find(g.options.Solver)
	if err != nil {
		return nil, &clearing.InvalidError{Kind: "market", Field: "solver", Message: err.Error()}
	}
	return solver, nil
}

func (g *studyGame) hasSolver() bool {
	solver, err := g.findSolver()
	return solver != nil || err != nil // one that is named and missing is reported when it is needed
}

// solveBidding is Solve for a study of one price maker. It returns nil for any other study.
func (g *studyGame) solveBidding(ctx context.Context) (*Result, error) {
	deciders, settings := g.core.Deciders(), &g.study.Bidding
	if len(deciders) == 0 && settings.Auction != nil {
		return g.solveAuctionAlone()
	}
	if len(deciders) != 1 {
		return nil, nil
	}
	firm := deciders[0]
	search := settings.forSearch(g.options.Workers)
	if limit := g.study.Solve.TimeLimit; limit > 0 {
		search.TimeLimit = min(cmp.Or(settings.TimeLimit, limit), limit)
	}
	problem, misfit := pricemaker.New(g.study.Market, g.Bids, firm, g.Spaces[firm], search)
	if misfit != nil && settings.fitsAnyMarket() {
		return g.solveRiskByClearing(ctx, firm, search)
	} else if misfit != nil { // a study that needs this search has been refused already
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
		if err := g.responder.BoundAnswer(ctx, firm, answer); err != nil {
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
	return g.describeBidding(firm, summary, answer)
}

// describeBidding returns the result of a game that has been cleared at an answer.
func (g *studyGame) describeBidding(firm int, summary *BiddingSummary, answer *pricemaker.Answer) (*Result, error) {
	summary.describe(g, firm, answer)
	if g.study.Bidding.Auction != nil {
		if err := summary.describeAuction(g); err != nil {
			return nil, err
		}
	}
	return g.biddingResult(firm, summary)
}

// optimise runs the search that the study asks for, and notes in the summary what only that search has.
func (g *studyGame) optimise(ctx context.Context, problem *pricemaker.Problem, summary *BiddingSummary) (*pricemaker.Answer, error) {
	switch settings := &g.study.Bidding; {
	case settings.Robust != nil:
		answer, worst, err := problem.Robust(ctx, settings.Robust.box())
		if err == nil {
			summary.Goal, summary.Robust = "worst_case", describeWorstCase(g.study.Market, answer, worst)
		}
		return answer, err
	case settings.buysFTRs():
		return g.bidJointly(ctx, problem, summary)
	case settings.Risk != nil:
		risk := settings.Risk.forSearch()
		answer, points, err := problem.RiskAverse(ctx, risk)
		if err == nil {
			summary.Goal, summary.Risk = "risk_adjusted", describeRisk(risk, points)
		}
		return answer, err
	}
	return problem.Optimal(ctx)
}

// adopt makes a portfolio an agent's standing one. It may hold more than the agent's space names: FTRs from the
// auction, and the second sides of two-sided bids.
func (g *studyGame) adopt(agent int, portfolio clearing.Portfolio) {
	g.Bids[agent] = portfolio
	for d, decision := range g.Spaces[agent].Decisions {
		g.Decisions[agent][d] = g.Bids.Get(decision.Lever)
	}
}

// bidsWith returns the standing bids with one agent's replaced. They share their memory.
func (g *studyGame) bidsWith(agent int, portfolio clearing.Portfolio) clearing.Bids {
	bids := slices.Clone(g.Bids)
	bids[agent] = portfolio
	return bids
}

// biddingResult returns the cleared game as a result. The firm may be −1 for none.
func (g *studyGame) biddingResult(firm int, summary *BiddingSummary) (*Result, error) {
	certificate := &Certificate{Global: summary.Strength == "global"}
	for agent, decisions := range g.Decisions {
		deviation := Deviation{Decisions: slices.Clone(decisions), Global: agent != firm || certificate.Global}
		if agent != firm {
			deviation.Basis = Proved
		} else if summary.Gap != nil {
			deviation.Regret, certificate.MaxRegret = *summary.Gap, *summary.Gap
			if deviation.Bound, deviation.Basis = max(*summary.Gap, 0), Proved; summary.BigM == "checked" {
				deviation.Basis = Assumed
			}
			if certificate.Global && *summary.Gap > 0 {
				certificate.GlobalGap = respond.PriceMakerGap
			}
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
