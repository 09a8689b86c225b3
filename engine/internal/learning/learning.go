// Package learning plays a game round after round, with each agent following its learning rule.
package learning

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine/internal/game"
	"dartlab/engine/internal/respond"
)

// Settings says how to play. Rounds, RecordEvery and Tolerance must be above zero.
type Settings struct {
	Rounds, RecordEvery int
	RegretEvery         int // zero for as often as can be afforded, or RegretNever
	Simultaneous, Drawn bool
	Tolerance           float64 // share of a range
	AllowExternal       bool

	Respond  respond.Settings
	Record   func(*Run) error // may be nil, as may Progress
	Progress func(done, total int)
	Store    Store // may be nil
}

// RegretNever, as [Settings.RegretEvery], has regret never measured.
const RegretNever = -1

// Stop says why play ended.
type Stop int

// The reasons.
const (
	going Stop = iota
	FixedPoint
	LastRound
	Interrupted
)

// Run is a game in play. It is not safe for concurrent use, and must be closed.
type Run struct {
	*game.Game
	Number    int
	Outcome   *clearing.Outcome
	Responses []respond.Response // the best ones to this round's bids; nil if they were not measured

	ctx       context.Context
	settings  Settings
	responder *respond.Responder
	turns     []*agentTurn
	next      [][]float64 // this round's bids
	last      [][]float64 // the last round's
	draws     *draws      // nil if rounds settle on the expectation
	whatIf    whatIf

	observer          *game.Game // made on first use; see [Run.observe]
	observerResponder *respond.Responder
	nextRegret        int // the next round in which it is due, by default
	regretsAffordable float64
	recorded          int

	lastCheckpoint int   // its round
	checkpointWork int64 // from one to the next
}

// Start makes the agents' strategies, and settles their opening bids as round 0.
func Start(ctx context.Context, g *game.Game, settings Settings) (*Run, error) {
	responder, err := respond.New(g, settings.Respond)
	if err != nil {
		return nil, err
	}
	r := &Run{Game: g, ctx: ctx, settings: settings, responder: responder, recorded: -1, next: game.Clone(g.Decisions), last: game.Clone(g.Decisions)}
	if settings.Drawn {
		r.draws = newDraws(g)
	}
	for a := 0; a < len(g.Agents) && err == nil; a++ {
		err = r.addTurn(a)
	}
	if err == nil {
		err = r.settle()
	}
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	r.regretsAffordable = r.affordableRegrets()
	r.checkpointWork = max(leastCheckpointWork, checkpointColdStarts*g.Session.Work())
	return r, nil
}

func (r *Run) addTurn(a int) error {
	agent := &r.Agents[a]
	if len(r.Spaces[a].Decisions) == 0 {
		return nil
	}
	// No program starts before its first turn, so refusing one agent refuses them all.
	if agent.Learning.StartsProgram() && !r.settings.AllowExternal {
		return &clearing.InvalidError{Kind: "agent", Name: agent.Name, Field: "learning.command",
			Message: fmt.Sprintf("would start the program %q; if you trust the study, add --allow-external", agent.Learning.Command)}
	}
	strategy, err := agent.Learning.NewStrategy(r.Spaces[a])
	if err == nil && strategy == nil {
		err = errors.New("its Custom function returned no strategy")
	}
	if err != nil {
		return fmt.Errorf("agent %q: %w", agent.Name, err)
	}
	source := game.NewSource(r.Seed, agent.Name)
	r.turns = append(r.turns, &agentTurn{Run: r, agent: a, strategy: strategy, source: source, random: rand.New(source)})
	return nil
}

// Close closes the agents' strategies.
func (r *Run) Close() (err error) {
	for _, s := range r.turns {
		if closer, ok := s.strategy.(io.Closer); ok {
			if failure := closer.Close(); failure != nil {
				err = errors.Join(err, fmt.Errorf("agent %q: %w", s.Name(), failure))
			}
		}
	}
	r.turns = nil
	return err
}

// Play plays the rounds, until a fixed point, the last round or the end of the context. It leaves the outcome an
// expectation, even if rounds settle on draws.
func (r *Run) Play() (*Summary, error) {
	history := newHistory(r)
	stop, err := r.playRounds(history)
	if err == nil {
		err = r.record()
	}
	if err == nil && r.draws != nil {
		r.Outcome, err = r.Clear()
	}
	if err != nil {
		return nil, err
	}
	return history.summarise(stop), nil
}

func (r *Run) playRounds(history *history) (stop Stop, err error) {
	isRestored, err := r.restore(history)
	if err != nil {
		return going, err
	}
	for ; ; isRestored = false {
		if !isRestored {
			if stop, err = r.closeRound(history, stop); err != nil || stop != going {
				return r.ending(stop, err)
			}
		}
		moved, err := r.Advance()
		if err != nil {
			return r.ending(going, err)
		}
		if r.settings.Progress != nil {
			r.settings.Progress(r.Number, r.settings.Rounds)
		}
		if moved <= r.settings.Tolerance && !slices.ContainsFunc(r.turns, (*agentTurn).mayMove) {
			stop = FixedPoint
		}
	}
}

// closeRound takes note of the latest round, and says whether play goes on.
func (r *Run) closeRound(history *history, stop Stop) (Stop, error) {
	history.add()
	if stop == going && r.Number == r.settings.Rounds {
		stop = LastRound
	}
	if err := r.report(stop != going); err != nil || stop != going || !r.checkpointIsDue() {
		return stop, err
	}
	return going, r.checkpoint(history)
}

// ending tells an interruption from a failure.
func (r *Run) ending(stop Stop, err error) (Stop, error) {
	if r.ctx.Err() != nil && errors.Is(err, r.ctx.Err()) {
		return Interrupted, nil
	}
	return stop, err
}

func (s *agentTurn) mayMove() bool {
	rester, ok := s.strategy.(agents.Rester)
	return !ok || !rester.AtRest()
}

// report measures and records the round, as far as each is due.
func (r *Run) report(isLast bool) error {
	isRecorded := r.Number%r.settings.RecordEvery == 0
	if r.regretIsDue(isRecorded, isLast) {
		if err := r.MeasureRegret(isLast); err != nil {
			return fmt.Errorf("regret in round %d (run.regret_every = 0 leaves it out): %w", r.Number, err)
		}
		isRecorded = true
	}
	if isRecorded {
		return r.record()
	}
	return nil
}

func (r *Run) record() error {
	if r.settings.Record == nil || r.recorded == r.Number {
		return nil
	}
	r.recorded = r.Number
	return r.settings.Record(r)
}

// Advance plays one round, and returns the furthest that a decision moved, as a share of its range. If an agent
// fails to bid, or the run is interrupted, the last round still stands.
func (r *Run) Advance() (moved float64, err error) {
	for _, s := range r.turns {
		copy(r.last[s.agent], r.Decisions[s.agent])
	}
	if moved, err = r.collectBids(); r.ctx.Err() != nil {
		err = r.ctx.Err()
	}
	if err != nil {
		r.PlaceAll(r.last)
		return 0, fmt.Errorf("round %d: %w", r.Number+1, err)
	}
	r.Number++
	r.Responses = nil
	if err := r.settle(); err != nil {
		return 0, fmt.Errorf("round %d: %w", r.Number, err)
	}
	return moved, nil
}

func (r *Run) collectBids() (moved float64, err error) {
	for _, s := range r.turns {
		if err := r.ctx.Err(); err != nil {
			return 0, err
		}
		bid, err := s.strategy.Bid(s)
		if err == nil {
			err = r.Spaces[s.agent].Check(bid)
		}
		if err != nil {
			return 0, fmt.Errorf("agent %q: %w", s.Name(), err)
		}
		if copy(r.next[s.agent], bid); !r.settings.Simultaneous {
			moved = max(moved, r.Place(s.agent, bid))
		}
	}
	if r.settings.Simultaneous {
		moved = r.PlaceAll(r.next)
	}
	return moved, nil
}

func (r *Run) settle() (err error) {
	if r.draws != nil {
		r.draws.next()
	}
	r.Outcome, err = r.settleIn(r.Session, r.Bids)
	return err
}

// settleIn clears bids on the terms of the latest round.
func (r *Run) settleIn(session *clearing.Session, bids clearing.Bids) (*clearing.Outcome, error) {
	if r.draws == nil {
		return session.Clear(bids)
	}
	return session.ClearDrawn(bids, r.draws.state, r.draws.scenario)
}
