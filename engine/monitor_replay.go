package engine

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/internal/bidkind"
)

// The search for the market without virtual trading gets these shares of the first search's budget and time limit.
const replayBudgetShare, replayTimeShare = 0.5, 0.25

// ReplaySummary compares a result with the same study played or solved again without virtual trading, so that every
// agent can answer its absence. Its figures mean what those of [MonitorSummary] do.
type ReplaySummary struct {
	// Failure, if not empty, says why there is no such comparison.
	Failure string `json:"failure,omitempty"`
	// Settled is false if that second run did not converge, or that second search found no equilibrium. The figures are
	// then those of its last round or its best point.
	Settled bool `json:"settled"`

	WithoutVirtuals      WelfareSummary            `json:"without_virtuals,omitzero"`
	WelfareChange        WelfareSummary            `json:"welfare_change"`
	WelfareChangeByBus   map[string]WelfareSummary `json:"welfare_change_by_bus,omitempty"`
	Transfers            WelfareSummary            `json:"transfers"`
	ProductionCostChange float64                   `json:"production_cost_change"`
	DemandValueChange    float64                   `json:"demand_value_change"`
	DayAheadPriceChange  map[string][]float64      `json:"day_ahead_price_change,omitempty"`
	RealTimePriceChange  map[string][]float64      `json:"real_time_price_change,omitempty"`
}

// Replay fills in r.Monitor.Replayed, after [Result.Screen] or [Result.Compare]. Where strategic agents decide
// something besides virtual bids, it takes a second run or search. It does nothing for bids that were only cleared.
func (r *Result) Replay(ctx context.Context, options Options) error {
	switch {
	case r.skipsMonitor:
		return nil
	case r.Monitor == nil:
		return errors.New("a replay needs Screen or Compare first")
	case r.Status == Cleared || r.Status != Finished && r.Study.Solve.CertifyOnly:
		return nil
	case !r.HasVirtuals() || !r.decidesBesidesVirtuals(): // then the bids that were held had nothing to answer
		r.Monitor.Replayed = r.Monitor.asReplay(true)
		return nil
	}
	study, play := r.Study.withoutVirtualTrading(), Solve
	if r.Status == Finished {
		play = Run
		if slices.ContainsFunc(study.Agents, func(a agents.Agent) bool {
			return a.Learning.StartsProgram() && len(a.Generators)+len(a.Loads)+len(a.FTRs) > 0
		}) {
			r.Monitor.Replayed = &ReplaySummary{Failure: "an external agent's program is not started a second time"}
			return nil
		}
	}
	without, err := play(ctx, study, Options{Workers: options.Workers, Solver: options.Solver, Checkpoints: options.Checkpoints.of("replay")})
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case clearing.CannotClear(err) || errors.As(err, new(*clearing.InvalidError)):
		r.Monitor.Replayed = &ReplaySummary{Failure: err.Error()}
		return nil
	case err != nil:
		return err
	}
	var figures MonitorSummary
	r.compareWelfare(&figures, without.Bids, without.Outcome)
	r.comparePrices(&figures, without.Outcome)
	r.Monitor.Replayed = figures.asReplay(without.Status == Equilibrium || without.Play != nil && without.Play.Verdict == Converged)
	return nil
}

func (r *Result) decidesBesidesVirtuals() bool {
	for _, space := range r.Spaces {
		if slices.ContainsFunc(space.Decisions, func(d agents.Decision) bool { return d.Lo < d.Hi && d.Lever.Kind.Info().List != bidkind.Virtuals }) {
			return true
		}
	}
	return false
}

// withoutVirtualTrading returns a copy of the study that is played for its outcome alone, from the opening bids.
func (s *Study) withoutVirtualTrading() *Study {
	bare := *s
	bare.Agents = slices.Clone(s.Agents)
	for a := range bare.Agents {
		bare.Agents[a].Virtual = nil
	}
	bare.Run.Repeats, bare.Run.Benchmarks, bare.Run.RegretEvery = 1, new(false), RegretNever
	bare.Solve.From, bare.Solve.Starts = nil, 1
	bare.Solve.Budget, bare.Solve.TimeLimit = replayBudgetShare*cmp.Or(s.Solve.Budget, 1), time.Duration(replayTimeShare*float64(s.Solve.TimeLimit))
	return &bare
}

func (m *MonitorSummary) asReplay(isSettled bool) *ReplaySummary {
	return &ReplaySummary{
		Failure: m.Failure, Settled: isSettled && m.Failure == "", WithoutVirtuals: m.WithoutVirtuals, WelfareChange: m.WelfareChange,
		WelfareChangeByBus: m.WelfareChangeByBus, Transfers: m.Transfers, ProductionCostChange: m.ProductionCostChange,
		DemandValueChange: m.DemandValueChange, DayAheadPriceChange: m.DayAheadPriceChange, RealTimePriceChange: m.RealTimePriceChange,
	}
}
