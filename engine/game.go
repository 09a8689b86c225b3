package engine

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/rs/zerolog"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine/internal/respond/trace"
)

// game is a study in play: the agents' standing bids, and the means to clear them.
type game struct {
	study     *Study
	options   Options
	log       *zerolog.Logger
	session   *clearing.Session
	responder *trace.Responder
	Round
}

// Validate returns every fault of the study's market and agents, as joined [clearing.InvalidError]s.
func (s *Study) Validate() error {
	_, err := s.opening()
	return err
}

// opening checks the study, and returns round 0 without its outcome.
func (s *Study) opening() (round Round, err error) {
	if s.Market == nil {
		return round, &clearing.InvalidError{Kind: "market", Field: "market", Message: "is missing"}
	}
	if err := s.Market.Validate(); err != nil {
		return round, err
	}
	faults, named := slices.Concat(s.Run.check(), s.Solve.check(), s.checkBidding()), map[string]bool{}
	for a := range s.Agents {
		agent := &s.Agents[a]
		if named[agent.Name] {
			faults = append(faults, &clearing.InvalidError{Kind: "agent", Name: agent.Name, Field: "name", Message: "is used by another agent; rename one"})
		}
		portfolio, space, err := agents.NewSpace(s.Market, agent, a)
		named[agent.Name], faults = true, append(faults, err)
		round.Bids, round.Spaces = append(round.Bids, portfolio), append(round.Spaces, space)
		round.Decisions = append(round.Decisions, space.Start())
	}
	if err := errors.Join(faults...); err != nil {
		return round, err
	}
	return round, s.Market.CheckBids(round.Bids)
}

func newGame(study *Study, options Options) (*game, error) {
	opening, err := study.opening()
	if err != nil {
		return nil, err
	}
	g := &game{study: study, options: options, log: options.Log, Round: opening}
	if g.log == nil {
		silent := zerolog.Nop()
		g.log = &silent
	}
	if g.session, err = clearing.NewSession(study.Market, options.Workers); err != nil {
		return nil, err
	}
	// Searches get a session of their own, so that an outcome stays whole while agents think.
	searching, err := clearing.NewSession(study.Market, options.Workers)
	g.responder = trace.New(study.Market, searching)
	return g, err
}

// place makes a bid an agent's standing one, and returns the furthest that a decision moved, as a share of its range.
func (g *game) place(agent int, bid []float64) (moved float64) {
	for d := range bid {
		decision := &g.Spaces[agent].Decisions[d]
		if decision.Hi > decision.Lo {
			moved = max(moved, math.Abs(bid[d]-g.Decisions[agent][d])/(decision.Hi-decision.Lo))
		}
		g.Decisions[agent][d] = min(max(bid[d], decision.Lo), decision.Hi)
		g.Bids.Set(decision.Lever, g.Decisions[agent][d])
	}
	return moved
}

func (g *game) placeAll(decisions [][]float64) (moved float64) {
	for agent, bid := range decisions {
		moved = max(moved, g.place(agent, bid))
	}
	return moved
}

func cloneDecisions(decisions [][]float64) [][]float64 {
	clone := make([][]float64, len(decisions))
	for agent := range decisions {
		clone[agent] = slices.Clone(decisions[agent])
	}
	return clone
}

func (g *game) clear() (err error) {
	g.Outcome, err = g.session.Clear(g.Bids)
	return err
}

// bestResponse returns an agent's best response to the standing bids.
func (g *game) bestResponse(ctx context.Context, agent int, effort trace.Effort) (trace.Response, error) {
	if response, isPriceMaker, err := g.priceMakerResponse(ctx, agent, effort); isPriceMaker || err != nil {
		return response, err
	}
	effort.Stop = ctx.Err
	return g.responder.Best(g.Bids, g.Spaces[agent], effort)
}

func (g *game) result(status Status) *Result {
	return &Result{Study: g.study, Status: status, Round: g.Round, session: g.session}
}

// Clear clears and settles the agents' opening bids once.
func Clear(ctx context.Context, study *Study, options Options) (*Result, error) {
	g, err := newGame(study, options)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(ctx.Err(), g.clear()); err != nil {
		return nil, err
	}
	return g.result(Cleared), nil
}

// Scenarios clears the result's bids again, and visits each period, state and scenario in order. It is not safe
// for concurrent use.
func (r *Result) Scenarios(visit func(*clearing.Scenario) error) (err error) {
	session := r.session
	if session == nil {
		if session, err = clearing.NewSession(r.Study.Market, 1); err != nil {
			return err
		}
	}
	return session.Scenarios(r.Bids, visit)
}
