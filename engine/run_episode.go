package engine

import (
	"context"
	"fmt"
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine/internal/learning"
)

// Episode is a run that its caller plays a round at a time, bidding for some of the agents. The others follow
// their rules. It is not safe for concurrent use, and must be closed.
type Episode struct {
	game  *studyGame
	run   *learning.Run
	given []*givenBid // by agent; nil for one that follows its rule
}

// givenBid is the strategy of an agent for whom the caller bids.
type givenBid []float64

func (g *givenBid) Bid(agents.Turn) ([]float64, error) { return *g, nil }

// NewEpisode settles the opening bids. The caller bids for the agents at these positions in the study. The episode
// ends with ctx.
func NewEpisode(ctx context.Context, study *Study, controlled []int, options Options) (*Episode, error) {
	study, _, err := withContractsSold(ctx, study, options)
	if err != nil {
		return nil, err
	}
	own, e := *study, &Episode{given: make([]*givenBid, len(study.Agents))}
	own.Agents, own.Run.CollusionTest = slices.Clone(study.Agents), false
	for _, agent := range controlled {
		if agent < 0 || agent >= len(own.Agents) {
			return nil, &clearing.InvalidError{Kind: "market", Field: "agent", Message: fmt.Sprintf("position %d is not in the study", agent)}
		}
		e.given[agent] = new(givenBid)
		own.Agents[agent].Learning = agents.Learning{Custom: func(*agents.Space) (agents.Strategy, error) { return e.given[agent], nil }}
	}
	if e.game, e.run, err = startRun(ctx, &own, options); err != nil {
		return nil, err
	}
	e.game.follow(e.run)
	return e, nil
}

// Round returns the state of play, which each step changes.
func (e *Episode) Round() *Round { return &e.game.Round }

// Rounds returns the number of the last round.
func (e *Episode) Rounds() int { return e.game.study.Run.withDefaults().Rounds }

// Step plays a round. bids is by agent, and only the entries of the caller's agents are read. A bid outside its
// space is a [*clearing.InvalidError], after which the episode may go on. After any other error it may not.
func (e *Episode) Step(bids [][]float64) error {
	r := e.run
	if r.Number == e.Rounds() {
		return &clearing.InvalidError{Kind: "market", Field: "run.rounds", Message: fmt.Sprintf("all %d are played; start again", r.Number)}
	}
	for agent, given := range e.given {
		if given == nil {
			continue
		}
		if *given = nil; agent < len(bids) {
			*given = bids[agent]
		}
		if err := r.Spaces[agent].Check(*given); err != nil {
			return &clearing.InvalidError{Kind: "agent", Name: r.Bids[agent].Name, Field: "bid", Message: err.Error()}
		}
	}
	_, err := r.Advance()
	e.game.follow(r)
	return err
}

// Certificate measures each agent's regret at the standing bids.
func (e *Episode) Certificate() (*Certificate, error) {
	if err := e.run.MeasureRegret(false); err != nil {
		return nil, err
	}
	e.game.follow(e.run)
	return newCertificate(e.run.Responses), nil
}

// Close closes the agents' strategies.
func (e *Episode) Close() error { return e.run.Close() }
