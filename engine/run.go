package engine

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
)

// run is a game whose agents play by their learning rules.
type run struct {
	*studyGame
	ctx      context.Context
	settings RunSettings
	turns    []*agentTurn
	next     [][]float64 // this round's bids
	last     [][]float64 // the last round's
	draws    *draws      // nil if rounds settle on the expectation
	inquiry  inquiry

	observer          *studyGame // made on first use; see [run.observe]
	regret            *Certificate
	nextRegret        int // the next round in which it is due, by default
	regretsAffordable float64
	recorded          int
}

// Run plays the rounds, until a fixed point or the last. If ctx ends first, it returns the last whole round, with
// Stop set to Interrupted. The result's outcome is an expectation, even if rounds settle on draws.
func Run(ctx context.Context, study *Study, options Options) (*Result, error) {
	repeats := study.Run.withDefaults().Repeats
	result, seen, err := runOnce(ctx, study, withProgress(options, repeats))
	if err == nil {
		err = result.measureMarketPower(options)
	}
	if err != nil || result.Stop == Interrupted {
		return result, err
	}
	if err = result.Play.addBenchmarks(ctx, study, options, seen); err == nil && repeats > 1 {
		err = result.Play.addRepeats(ctx, result, options, repeats)
	}
	if ctx.Err() != nil {
		result.Stop, err = Interrupted, nil
	}
	if err != nil {
		return nil, err
	}
	return result, nil
}

// runOnce returns a result without benchmarks, and the bids at which the players together earned most.
func runOnce(ctx context.Context, study *Study, options Options) (result *Result, richest [][]float64, err error) {
	r, err := newRun(ctx, study, options)
	if err != nil {
		return nil, nil, err
	}
	defer func() {
		if err = errors.Join(err, r.close()); err != nil {
			result = nil
		}
	}()
	r.log.Info().Int("agents", len(study.Agents)).Int("rounds", r.settings.Rounds).Uint64("seed", study.Seed).Msg("run started")
	history := newHistory(r.studyGame, r.settings)
	stop, err := r.play(history)
	if err == nil {
		err = r.record()
	}
	if err == nil && r.draws != nil {
		err = r.clear()
	}
	if err != nil {
		return nil, nil, err
	}
	r.log.Info().Int("round", r.Number).Str("stop", string(stop)).Msg("run stopped")
	result = r.result(Finished)
	result.Stop, result.Certificate, result.Play = stop, r.regret, history.summarise(stop)
	if result.Play.Verdict == Wandered && r.isWithinTolerance() {
		result.Play.Verdict, result.Play.Drifts = Converged, true
	}
	if r.regretIsTooDear() {
		result.Play.Notes = append(result.Play.Notes, fmt.Sprintf(
			"Regret would take far longer to measure than the run took; run.regret_every = %d has it measured.", r.settings.Rounds))
	}
	return result, history.richest, nil
}

func newRun(ctx context.Context, study *Study, options Options) (*run, error) {
	g, err := newGame(study, options)
	if err != nil {
		return nil, err
	}
	r := &run{studyGame: g, ctx: ctx, settings: study.Run.withDefaults(), recorded: -1}
	r.next, r.last = game.Clone(g.Decisions), game.Clone(g.Decisions)
	if r.settings.Drawn {
		r.draws = newDraws(study)
	}
	for a := range study.Agents {
		if err := r.addTurn(a); err != nil {
			return nil, errors.Join(err, r.close())
		}
	}
	r.regretsAffordable = r.affordableRegrets()
	return r, nil
}

func (r *run) addTurn(a int) error {
	agent := &r.study.Agents[a]
	if len(r.Spaces[a].Decisions) == 0 {
		return nil
	}
	// No program starts before its first turn, so refusing one agent refuses them all.
	if agent.Learning.StartsProgram() && !r.options.AllowExternal {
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
	r.turns = append(r.turns, &agentTurn{run: r, agent: a, strategy: strategy, random: game.NewStream(r.study.Seed, agent.Name)})
	return nil
}

func (r *run) close() (err error) {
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

func (r *run) play(history *history) (stop Stop, err error) {
	if err := r.settle(); err != nil {
		return "", err
	}
	for {
		history.add()
		if stop == "" && r.Number == r.settings.Rounds {
			stop = LastRound
		}
		if err := r.report(stop != ""); err != nil || stop != "" {
			return r.ending(stop, err)
		}
		moved, err := r.advance()
		if err != nil {
			return r.ending("", err)
		}
		if r.options.Progress != nil {
			r.options.Progress(r.Number, r.settings.Rounds)
		}
		if moved <= r.settings.Tolerance && !slices.ContainsFunc(r.turns, (*agentTurn).mayMove) {
			stop = FixedPoint
		}
	}
}

// ending tells an interruption from a failure.
func (r *run) ending(stop Stop, err error) (Stop, error) {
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
func (r *run) report(isLast bool) error {
	isRecorded := r.Number%r.settings.RecordEvery == 0
	if r.regretIsDue(isRecorded, isLast) {
		if err := r.measureRegret(isLast); err != nil {
			return fmt.Errorf("regret in round %d (run.regret_every = 0 leaves it out): %w", r.Number, err)
		}
		isRecorded = true
	}
	if isRecorded {
		return r.record()
	}
	return nil
}

func (r *run) record() error {
	if r.options.Record == nil || r.recorded == r.Number {
		return nil
	}
	r.recorded = r.Number
	return r.options.Record(&r.Round)
}

// advance plays one round, and returns the furthest that a decision moved, as a share of its range. If an agent
// fails to bid, or the run is interrupted, the last round still stands.
func (r *run) advance() (moved float64, err error) {
	for _, s := range r.turns {
		copy(r.last[s.agent], r.Decisions[s.agent])
	}
	if moved, err = r.collectBids(); r.ctx.Err() != nil {
		err = r.ctx.Err()
	}
	if err != nil {
		r.core.PlaceAll(r.last)
		return 0, fmt.Errorf("round %d: %w", r.Number+1, err)
	}
	r.Number++
	r.Regrets, r.regret = nil, nil
	if err := r.settle(); err != nil {
		return 0, fmt.Errorf("round %d: %w", r.Number, err)
	}
	return moved, nil
}

func (r *run) collectBids() (moved float64, err error) {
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
			moved = max(moved, r.core.Place(s.agent, bid))
		}
	}
	return max(moved, r.core.PlaceAll(r.next)), nil
}

func (r *run) settle() (err error) {
	if r.draws != nil {
		r.draws.next()
	}
	r.Outcome, err = r.settleIn(r.core.Session, r.Bids)
	return err
}

// settleIn clears bids on the terms of the latest round.
func (r *run) settleIn(session *clearing.Session, bids clearing.Bids) (*clearing.Outcome, error) {
	if r.draws == nil {
		return session.Clear(bids)
	}
	return session.ClearDrawn(bids, r.draws.state, r.draws.scenario)
}

// draws picks each round's day-ahead state and real-time scenario.
type draws struct {
	random            *rand.Rand
	states, scenarios []float64 // running totals of their probabilities
	state, scenario   int
}

func newDraws(study *Study) *draws {
	totals := func(probabilities []float64) []float64 {
		totals := slices.Clone(probabilities)
		for i := 1; i < len(totals); i++ {
			totals[i] += totals[i-1]
		}
		return totals
	}
	const stream = "" // no agent has this name
	return &draws{
		random: game.NewStream(study.Seed, stream),
		states: totals(study.Market.StateProbabilities()), scenarios: totals(study.Market.ScenarioProbabilities()),
	}
}

func (d *draws) next() { d.state, d.scenario = d.from(d.states), d.from(d.scenarios) }

func (d *draws) from(totals []float64) int {
	at, _ := slices.BinarySearch(totals, (1-d.random.Float64())*totals[len(totals)-1])
	return at
}
