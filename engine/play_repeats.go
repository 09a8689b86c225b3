package engine

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"sync"

	"gonum.org/v1/gonum/stat"

	"dartlab/engine/internal/game"
	"dartlab/engine/internal/learning"
	"dartlab/internal/files/resultdir"
	"dartlab/internal/parallel"
)

// RepeatSummary describes one market played from several seeds.
type RepeatSummary struct {
	Runs     []RepeatedRun   `json:"runs"`
	Verdicts map[Verdict]int `json:"verdicts"` // how many runs ended in each way

	// Each run gives one number to these: its mean over its closing rounds.
	Bids           map[string]map[string]Statistics `json:"bids"` // by agent and decision
	Profit         Statistics                       `json:"profit"`
	CollusionIndex *Statistics                      `json:"collusion_index"`

	Nash *NashSummary `json:"nash"` // nil if [Solve] finds no equilibrium
}

// RepeatedRun is one run's part of a [PlaySummary].
type RepeatedRun struct {
	Seed           uint64   `json:"seed"`
	Verdict        Verdict  `json:"verdict"`
	CycleLength    int      `json:"cycle_length"`
	Profit         float64  `json:"profit"`
	CollusionIndex *float64 `json:"collusion_index"`
	MeanBids       Profile  `json:"mean_bids"`
}

// Statistics describe a sample.
type Statistics struct {
	Mean          float64 `json:"mean"`
	StandardError float64 `json:"standard_error"` // of the mean
	Min           float64 `json:"min"`
	Max           float64 `json:"max"`
}

// NashSummary is the equilibrium of a single round, as [Solve] finds it.
type NashSummary struct {
	Bids           Profile            `json:"bids"`
	Profit         float64            `json:"profit"`
	CollusionIndex *float64           `json:"collusion_index"`
	Certificate    CertificateSummary `json:"certificate"`
}

// repeater plays a study again with other seeds, and counts the rounds of all those runs as one job.
type repeater struct {
	options                Options
	repeats, rounds, total int

	sync.Mutex
	finished int
}

func newRepeater(study *Study, options Options) *repeater {
	own := study.Run.withDefaults()
	r := &repeater{options: options, repeats: own.Repeats, rounds: own.Rounds, total: own.Repeats, finished: 1}
	if own.CollusionTest {
		r.total *= 2
	}
	return r
}

// firstOptions returns the options of the first run, which is the one that is recorded.
func (r *repeater) firstOptions() Options {
	options := r.options
	if options.Progress != nil {
		options.Progress = func(done, total int) { r.options.Progress(done, r.total*total) }
	}
	return options
}

// play plays the repeats from one on, a worker to each. The name starts those of their checkpoints.
func (r *repeater) play(ctx context.Context, study *Study, name string, from int) ([]*PlaySummary, error) {
	plays := make([]*PlaySummary, r.repeats-from)
	others, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	_ = parallel.Do(r.options.Workers, len(plays), func(i int) (err error) { // the cause of others holds any error
		if others.Err() != nil {
			return nil
		}
		again := *study
		again.Seed, again.Run.RegretEvery = study.Seed+uint64(from+i), RegretNever
		plays[i], err = playRepeat(others, &again, Options{Workers: 1, AllowExternal: r.options.AllowExternal, Solver: r.options.Solver,
			Checkpoints: r.options.Checkpoints.of(fmt.Sprint(name, from+i))})
		if err != nil {
			fail(fmt.Errorf("the repeat with seed %d: %w", again.Seed, err))
			return nil
		}
		r.Lock()
		defer r.Unlock()
		if r.finished++; r.options.Progress != nil {
			r.options.Progress(r.finished*r.rounds, r.total*r.rounds)
		}
		return nil
	})
	return plays, context.Cause(others)
}

// addRepeats plays the other repeats and any test for collusion, and finds the equilibrium to hold the repeats against.
func (s *PlaySummary) addRepeats(ctx context.Context, study *Study, repeater *repeater) error {
	others, err := repeater.play(ctx, study, "repeat-", 1)
	plays, options := append([]*PlaySummary{s}, others...), repeater.options
	if err == nil && s.CollusionTest != nil {
		err = s.addCollusionTest(ctx, study, plays, repeater)
	}
	if err != nil || len(others) == 0 {
		return err
	}
	var runs []RepeatedRun
	for i, play := range plays {
		runs = append(runs, RepeatedRun{study.Seed + uint64(i), play.Verdict, play.CycleLength, play.Profit, s.indexOf(play.Profit), play.MeanBids})
	}
	s.Repeats = summariseRepeats(runs)
	options.Record, options.Progress = nil, nil
	solved, err := Solve(ctx, study, options)
	if err == nil && (solved.Status != Equilibrium || solved.Certificate == nil) {
		err = fmt.Errorf("the search ended as %q", solved.Status)
	}
	if s.noteFailure("A Nash equilibrium", err); err == nil {
		profit := learning.JointProfit(&game.Game{Bids: solved.Bids, Decisions: solved.Decisions}, solved.Outcome.Profit)
		s.Repeats.Nash = &NashSummary{
			Bids: solved.profileOf(solved.Decisions), Profit: profit, CollusionIndex: s.indexOf(profit),
			Certificate: solved.Certificate.summary(solved.Study.Agents),
		}
	}
	return nil
}

// playRepeat plays one repeat, unless a checkpoint holds how it ended.
func playRepeat(ctx context.Context, study *Study, options Options) (*PlaySummary, error) {
	saved, play := options.Checkpoints, &PlaySummary{}
	if saved != nil {
		if text, err := os.ReadFile(saved.path(".json")); err == nil && json.Unmarshal(text, play) == nil {
			return play, nil
		}
	}
	result, _, err := runOnce(ctx, study, options)
	if err != nil {
		return nil, err
	}
	if text, err := json.Marshal(result.Play); err == nil && saved != nil && result.Stop != Interrupted {
		return result.Play, resultdir.ReplaceFile(saved.path(".json"), text)
	}
	return result.Play, nil
}

func summariseRepeats(runs []RepeatedRun) *RepeatSummary {
	over := func(value func(*RepeatedRun) float64) Statistics {
		sample := make([]float64, len(runs))
		for i := range runs {
			sample[i] = value(&runs[i])
		}
		mean, variance := stat.MeanVariance(sample, nil)
		return Statistics{mean, math.Sqrt(max(variance, 0) / float64(len(runs))), slices.Min(sample), slices.Max(sample)}
	}
	s := &RepeatSummary{Runs: runs, Verdicts: map[Verdict]int{Converged: 0, Cycled: 0, Wandered: 0}, Bids: map[string]map[string]Statistics{}}
	for _, run := range runs {
		s.Verdicts[run.Verdict]++
	}
	for agent, decisions := range runs[0].MeanBids {
		s.Bids[agent] = map[string]Statistics{}
		for decision := range decisions {
			s.Bids[agent][decision] = over(func(run *RepeatedRun) float64 { return run.MeanBids[agent][decision] })
		}
	}
	s.Profit = over(func(run *RepeatedRun) float64 { return run.Profit })
	if !slices.ContainsFunc(runs, func(run RepeatedRun) bool { return run.CollusionIndex == nil }) {
		s.CollusionIndex = new(over(func(run *RepeatedRun) float64 { return *run.CollusionIndex }))
	}
	return s
}
