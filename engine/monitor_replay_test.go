package engine_test

import (
	"context"
	"testing"

	"dartlab/engine"
)

func TestAReplayIsTheStudyWithoutItsTraders(t *testing.T) {
	for name, play := range map[string]func(context.Context, *engine.Study, engine.Options) (*engine.Result, error){"run": engine.Run, "solve": engine.Solve} {
		with, err := play(t.Context(), studyOf(t, "four-agents"), engine.Options{})
		if err != nil {
			t.Fatal(err)
		}
		without, err := play(t.Context(), studyOf(t, "four-agents", "agent.trader.count=0", "agent.holder.virtual.max_mw=0"), engine.Options{})
		if err == nil {
			err = with.Compare(t.Context(), engine.Options{})
		}
		if err == nil {
			err = with.Replay(t.Context(), engine.Options{})
		}
		if err != nil {
			t.Fatal(err)
		}
		a, b, replayed := with.Summary(), without.Summary(), with.Monitor.Replayed
		allWithin(t, name, []float64{replayed.ProductionCostChange, replayed.WelfareChange.Consumers},
			[]float64{a.RealTime.Cost - b.RealTime.Cost, a.Welfare.Consumers - b.Welfare.Consumers}, 0.5)
		if !replayed.Settled || with.Monitor.ProductionCostChange-replayed.ProductionCostChange < 100 {
			t.Errorf("%s: settled %v; the cost changes by %g with bids held", name, replayed.Settled, with.Monitor.ProductionCostChange)
		}
	}
}

func TestBidsThatWereOnlyClearedAreNotReplayed(t *testing.T) {
	result, err := engine.Clear(t.Context(), studyOf(t, "four-agents"), engine.Options{})
	if err != nil || result.Replay(t.Context(), engine.Options{}) == nil {
		t.Fatalf("a replay without a comparison is accepted, or %v", err)
	}
	if result.Compare(t.Context(), engine.Options{}) != nil || result.Replay(t.Context(), engine.Options{}) != nil || result.Monitor.Replayed != nil {
		t.Errorf("got %+v", result.Monitor)
	}
}
