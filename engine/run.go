package engine

import (
	"context"
	"errors"
	"fmt"

	"dartlab/engine/internal/learning"
)

// Run plays the rounds, until a fixed point or the last. If ctx ends first, it returns the last whole round, with
// Stop set to Interrupted. The result's outcome is an expectation, even if rounds settle on draws.
func Run(ctx context.Context, study *Study, options Options) (*Result, error) {
	study, notes, err := withContractsSold(ctx, study, options)
	if err != nil {
		return nil, err
	}
	repeater := newRepeater(study, options)
	result, seen, err := runOnce(ctx, study, repeater.firstOptions())
	if err == nil {
		result.notes = notes
		err = result.measureMarketPower(options)
	}
	if err != nil || result.Stop == Interrupted {
		return result, err
	}
	if err = result.Play.addBenchmarks(ctx, study, options, seen); err == nil {
		err = result.Play.addRepeats(ctx, study, repeater)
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
func runOnce(ctx context.Context, study *Study, options Options) (result *Result, mostProfitable [][]float64, err error) {
	g, r, err := startRun(ctx, study, options)
	if err != nil {
		return nil, nil, err
	}
	defer func() {
		if err = errors.Join(err, r.Close()); err != nil {
			result = nil
		}
	}()
	rounds := study.Run.withDefaults().Rounds
	g.log.Info().Int("agents", len(study.Agents)).Int("rounds", rounds).Uint64("seed", study.Seed).Msg("run started")
	g.follow(r)
	played, err := r.Play()
	if err != nil {
		return nil, nil, err
	}
	g.follow(r)
	result = g.result(Finished)
	result.Stop = map[learning.Stop]Stop{learning.FixedPoint: FixedPoint, learning.LastRound: LastRound, learning.Interrupted: Interrupted}[played.Stop]
	g.log.Info().Int("round", r.Number).Str("stop", string(result.Stop)).Msg("run stopped")
	if result.Play = g.describePlay(played); r.Responses != nil {
		result.Certificate = newCertificate(r.Responses)
	}
	if study.Run.CollusionTest && result.Stop != Interrupted {
		if impulses, err := r.Impulses(); err == nil {
			result.Play.CollusionTest = describeImpulses(impulses, result.Play.Profit)
		} else if ctx.Err() == nil {
			return nil, nil, fmt.Errorf("the test for collusion: %w", err)
		} else {
			result.Stop = Interrupted
		}
	}
	if r.SkipsRegret() {
		result.Play.Notes = append(result.Play.Notes, fmt.Sprintf(
			"Regret would take far longer to measure than the run took; run.regret_every = %d has it measured.", rounds))
	}
	return result, played.MostProfitable, nil
}

// startRun settles the opening bids.
func startRun(ctx context.Context, study *Study, options Options) (*studyGame, *learning.Run, error) {
	g, err := newGame(study, options)
	if err != nil {
		return nil, nil, err
	}
	own := study.Run.withDefaults()
	settings := learning.Settings{
		Rounds: own.Rounds, RecordEvery: own.RecordEvery, RegretEvery: own.RegretEvery, Simultaneous: own.Simultaneous, Drawn: own.Drawn,
		Tolerance: own.Tolerance, AllowExternal: options.AllowExternal, Respond: g.respondSettings(), Progress: options.Progress,
	}
	if options.Record != nil {
		settings.Record = func(r *learning.Run) error { return options.Record(g.follow(r)) }
	}
	if options.Checkpoints != nil {
		settings.Store = runStore{options.Checkpoints, &g.Round}
	}
	r, err := learning.Start(ctx, g.core, settings)
	return g, r, err
}

// follow brings the game's round up to date with its run.
func (g *studyGame) follow(r *learning.Run) *Round {
	g.Number, g.Outcome, g.Regrets = r.Number, r.Outcome, nil
	if r.Responses != nil {
		g.Regrets = make([]float64, len(r.Responses))
	}
	for agent := range r.Responses {
		g.Regrets[agent] = max(r.Responses[agent].Gain, 0)
	}
	return &g.Round
}
