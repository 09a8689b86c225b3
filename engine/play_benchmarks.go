package engine

import (
	"context"
	"fmt"
	"math"
	"slices"

	"dartlab/agents"
	"dartlab/engine/internal/learning"
	"dartlab/internal/bidkind"
)

// mostCartelDecisions is the size of the largest joint monopoly that is searched unless that is asked for.
const mostCartelDecisions = 50

// addBenchmarks places the players' profit between the competitive and joint-monopoly outcomes. The search for the
// second starts from the most profitable bids seen in play.
func (s *PlaySummary) addBenchmarks(ctx context.Context, study *Study, options Options, mostProfitable [][]float64) error {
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
		if learning.IsPlayer(g.core, agent) {
			decisions += len(bid)
		}
	}
	if decisions == 0 {
		return nil
	}
	profit, isTruthful, err := learning.CompetitiveProfit(g.core)
	if s.noteFailure("The competitive outcome", err); err == nil {
		if s.CompetitiveProfit, s.CompetitiveBasis = &profit, "price-taking"; isTruthful {
			s.CompetitiveBasis = "truthful"
		}
	}
	if asked == nil && decisions > mostCartelDecisions {
		s.Notes = append(s.Notes, fmt.Sprintf("The joint monopoly has %d decisions; run.benchmarks = true has it searched.", decisions))
	} else if ctx.Err() == nil {
		g.core.PlaceAll(mostProfitable)
		best, err := learning.JointMonopoly(ctx, g.core, g.responder, asked != nil)
		if s.noteFailure("The joint monopoly", err); err == nil {
			s.MonopolyProfit, s.MonopolyBids, s.MonopolyStrength = &best.Profit, g.profileOf(best.Bids), strengthOf(best.Global)
		}
	}
	s.amongSellers = g.areRivalSellers()
	s.CollusionIndex = s.indexOf(s.Profit)
	return nil
}

// noteFailure keeps a run whose benchmark could not be found.
func (s *PlaySummary) noteFailure(what string, err error) {
	if err != nil {
		s.Notes = append(s.Notes, fmt.Sprintf("%s was not found: %v.", what, err))
	}
}

// areRivalSellers reports whether two or more players choose offers, and none chooses anything else. Buyers and
// sellers have no common interest, so their joint profit says nothing of collusion.
func (g *studyGame) areRivalSellers() bool {
	sellers := 0
	for _, agent := range g.core.Deciders() {
		if slices.ContainsFunc(g.Spaces[agent].Decisions, func(d agents.Decision) bool {
			return d.Lo < d.Hi && d.Lever.Kind.Info().List != bidkind.Offers
		}) {
			return false
		}
		sellers++
	}
	return sellers > 1
}

// indexOf returns nil where the index would mean nothing.
func (s *PlaySummary) indexOf(profit float64) *float64 {
	if !s.amongSellers || s.CompetitiveProfit == nil || s.MonopolyProfit == nil {
		return nil
	}
	competitive, monopoly := *s.CompetitiveProfit, *s.MonopolyProfit
	if noise := benchmarkTolerance * (1 + math.Abs(competitive)); monopoly-competitive <= noise || profit < competitive-noise {
		return nil
	}
	return new(max(0, (profit-competitive)/(monopoly-competitive)))
}
