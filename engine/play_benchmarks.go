package engine

import (
	"context"
	"fmt"
	"math"
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine/internal/game"
	"dartlab/engine/internal/respond"
)

// Unless it is asked for, the search for the joint monopoly is kept short.
const (
	// mostCartelDecisions is the size of the largest one that is searched at all.
	mostCartelDecisions = 50
	// In a market of more buses × hours × states × scenarios than smallMarket, or with forfeiture's cliffs, a full
	// search can take many minutes, so it moves one decision at a time, for at most cartelSweeps.
	smallMarket, cartelSweeps = 200, 10
)

// addBenchmarks places the players' profit between the competitive and joint-monopoly outcomes. The search for the
// second starts from the richest bids seen in play.
func (s *PlaySummary) addBenchmarks(ctx context.Context, study *Study, options Options, richest [][]float64) error {
	asked := study.Run.Benchmarks
	if asked != nil && !*asked {
		return nil
	}
	g, err := newGame(study, options)
	if err != nil {
		return err
	}
	decisions := 0
	for agent, bid := range g.Decisions {
		if g.isPlayer(agent) {
			decisions += len(bid)
		}
	}
	if decisions == 0 {
		return nil
	}
	s.noteFailure("The competitive outcome", s.addCompetitive(g))
	if asked == nil && decisions > mostCartelDecisions {
		s.Notes = append(s.Notes, fmt.Sprintf("The joint monopoly has %d decisions; run.benchmarks = true has it searched.", decisions))
	} else if ctx.Err() == nil {
		g.core.PlaceAll(richest)
		s.noteFailure("The joint monopoly", s.addMonopoly(ctx, g))
	}
	s.CollusionIndex = s.indexOf(s.Profit)
	return nil
}

// noteFailure keeps a run whose benchmark could not be found.
func (s *PlaySummary) noteFailure(what string, err error) {
	if err != nil {
		s.Notes = append(s.Notes, fmt.Sprintf("%s was not found: %v.", what, err))
	}
}

func (s *PlaySummary) indexOf(profit float64) *float64 {
	if s.CompetitiveProfit == nil || s.MonopolyProfit == nil {
		return nil
	}
	competitive, monopoly := *s.CompetitiveProfit, *s.MonopolyProfit
	if monopoly-competitive <= benchmarkTolerance*(1+math.Abs(competitive)) {
		return nil
	}
	return new(unsignedZero((profit - competitive) / (monopoly - competitive)))
}

// addCompetitive makes every player a price taker. FTRs keep their opening sizes.
func (s *PlaySummary) addCompetitive(g *studyGame) error {
	bids, basis := g.Bids.Clone(), "price-taking"
	for a, agent := range g.study.Agents {
		if !g.isPlayer(a) {
			continue
		}
		if agent.Conduct = clearing.Competitive; agent.Virtual != nil {
			agent.Virtual = &agents.Book{Positions: agent.Virtual.Positions, Collateral: agent.Virtual.Collateral}
		}
		var err error
		if bids[a], _, err = agents.NewSpace(g.study.Market, &agent, a); err != nil {
			return err
		}
	}
	outcome, err := g.core.Session.Clear(bids)
	if clearing.CannotClear(err) {
		for a := range bids {
			if g.isPlayer(a) {
				bids[a].Conduct, bids[a].Virtuals = clearing.Strategic, nil
			}
		}
		basis = "truthful"
		outcome, err = g.core.Session.Clear(bids)
	}
	if err == nil {
		s.CompetitiveProfit, s.CompetitiveBasis = new(g.jointProfit(outcome.Profit)), basis
	}
	return err
}

// addMonopoly finds the best response of the players merged into one, and settles it among the real ones. Merging
// pools their collateral and changes what they forfeit, so the answer is global only where neither mattered.
func (s *PlaySummary) addMonopoly(ctx context.Context, g *studyGame) error {
	if err := g.clear(); err != nil {
		return err
	}
	profit, point := g.jointProfit(g.Outcome.Profit), game.Clone(g.Decisions)
	bids, space := g.cartel()
	response, err := g.searchCartel(ctx, bids, space)
	if err != nil {
		return err
	}
	isGlobal, rest := response.Global && (!g.study.Market.Rules.Forfeiture || len(bids) == len(g.Bids)), response.Decisions
	for agent, own := range g.Spaces {
		if g.isPlayer(agent) {
			bid := rest[:len(own.Decisions)]
			if rest = rest[len(bid):]; !own.Contains(bid) {
				own.Project(bid)
				isGlobal = false
			}
			g.core.Place(agent, bid)
		}
	}
	if err := g.clear(); err != nil {
		return err
	}
	if found := g.jointProfit(g.Outcome.Profit); found > profit {
		profit, point = found, g.Decisions
	}
	s.MonopolyProfit, s.MonopolyBids, s.MonopolyStrength = &profit, g.profileOf(point), strengthOf(isGlobal)
	return nil
}

// searchCartel returns the merged players' best response.
func (g *studyGame) searchCartel(ctx context.Context, bids clearing.Bids, space *agents.Space) (response respond.Response, err error) {
	m := g.study.Market
	size := len(m.Network.Buses()) * m.Periods * len(m.StateProbabilities()) * len(m.ScenarioProbabilities())
	if size <= smallMarket && !m.Rules.Forfeiture || len(space.Decisions) == 1 || g.study.Run.Benchmarks != nil {
		return g.responder.BestIn(ctx, &respond.Task{Bids: bids, Space: space})
	}
	response.Decisions, err = g.climbByDecision(ctx, bids, space)
	return response, err
}

// climbByDecision gives each decision in turn its best value, until a sweep gains little.
func (g *studyGame) climbByDecision(ctx context.Context, bids clearing.Bids, space *agents.Space) (bid []float64, err error) {
	const little = 1e-4 // of all that was gained
	for _, decision := range space.Decisions {
		bid = append(bid, bids.Get(decision.Lever))
	}
	for sweep, gained := 0, 0.0; sweep < cartelSweeps; sweep++ {
		before := gained
		for d, decision := range space.Decisions {
			bid[d] = 0
			one := &agents.Space{Decisions: space.Decisions[d : d+1], Collateral: max(0, space.Collateral-space.Posted(bid))}
			response, err := g.responder.BestIn(ctx, &respond.Task{Bids: bids, Space: one})
			if err != nil {
				return nil, err
			}
			bid[d], gained = response.Decisions[0], gained+response.Gain
			bids.Set(decision.Lever, bid[d])
		}
		if gained-before <= little*gained {
			break
		}
	}
	return bid, nil
}

// cartel returns the standing bids with all the players' in the first portfolio, and that portfolio's space.
func (g *studyGame) cartel() (clearing.Bids, *agents.Space) {
	bids, space, isLimited := clearing.Bids{{Name: "joint monopoly"}}, &agents.Space{}, false
	for agent, own := range g.Bids.Clone() {
		if !g.isPlayer(agent) {
			bids = append(bids, own)
			continue
		}
		all, collateral := &bids[0], g.Spaces[agent].Collateral
		for _, decision := range g.Spaces[agent].Decisions {
			decision.Lever.Portfolio = 0
			decision.Lever.Item += itemsOfKind(all, decision.Lever.Kind)
			if math.IsInf(collateral, 1) {
				decision.IncReference, decision.DecReference = 0, 0
			}
			space.Decisions = append(space.Decisions, decision)
		}
		if !math.IsInf(collateral, 1) {
			space.Collateral, isLimited = space.Collateral+collateral, true
		}
		all.Offers, all.Purchases = slices.Concat(all.Offers, own.Offers), slices.Concat(all.Purchases, own.Purchases)
		all.Virtuals, all.FTRs = slices.Concat(all.Virtuals, own.Virtuals), slices.Concat(all.FTRs, own.FTRs)
	}
	if !isLimited {
		space.Collateral = math.Inf(1)
	}
	return bids, space
}

// itemsOfKind returns the length of the list that levers of a kind point into.
func itemsOfKind(p *clearing.Portfolio, kind clearing.LeverKind) int {
	switch kind {
	case clearing.PurchaseMW:
		return len(p.Purchases)
	case clearing.VirtualMW, clearing.VirtualPrice:
		return len(p.Virtuals)
	case clearing.FTRSize:
		return len(p.FTRs)
	}
	return len(p.Offers)
}
