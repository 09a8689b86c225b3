package engine_test

import (
	"testing"

	"dartlab/engine"
	"dartlab/internal/testenv"
)

// A DEC of x MW buys at 100 + x, and sells at 120 or 200. Its expected profit is x·(60 − x) and its worst x·(20 − x), so at
// weight w the best is x = 30 − 20w, which is worth x².
func TestRiskWithSlopedCostsAndAClearedRealTime(t *testing.T) {
	s := solved(t, studyOf(t, cournotTraders, "agent.trader.count=1", "load.town.actual={ values = [120, 200] }",
		"bidding.risk={ weight = 0.35, confidence = 0.5, frontier = [0, 1] }"), engine.Options{})
	if !s.Bidding.ByClearing || s.Certificate.Strength != "local" {
		t.Errorf("got %+v, %+v", s.Bidding, s.Certificate)
	}
	within(t, "the position", s.Agents[s.Bidding.Agent].Virtual["system"][0], -23, 1e-2)
	for _, point := range s.Bidding.Risk.Frontier {
		mw := 30 - 20*point.Weight
		within(t, "the objective", point.Objective, mw*mw, 1e-3)
	}
	if len(s.Bidding.Risk.Frontier) < 2 {
		t.Errorf("the frontier is %+v", s.Bidding.Risk.Frontier)
	}
}

// Kim's hedge. A load of 60 or 140 MW buys q day-ahead at the price q, and the rest at 60 or 140. It pays q² + d·(d − q): least in
// the mean at q = 50, and in the worse outcome at q = 70.
func TestALoadHedgesAgainstRealTime(t *testing.T) {
	for weight, want := range map[string]float64{"0": 50, "0.5": 60, "1": 70} {
		s := solved(t, studyOf(t, cournotTraders, `agent=[{ name = "utility", owns = ["town"] }]`,
			"load.town.actual={ values = [60, 140] }", "bidding.risk={ confidence = 0.5, weight = "+weight+" }"), engine.Options{})
		within(t, "the purchase at weight "+weight, s.DayAhead.Schedule["town"][0], want, 0.05)
	}
}

func TestRiskOnAPublicCaseWithSlopedCosts(t *testing.T) {
	study := studyOf(t, "\nformat = 1\n[network]\nfile = '"+testenv.SharedData(t, "matpower", "case30.m")+"'\n",
		"real_time.scenarios=12", "network.load_deviation={ normal = 0.08 }", `agent=[{ name = "trader", virtual = { buses = ["8"], max_mw = 30 } }]`,
		"bidding.risk={ weight = 1, confidence = 0.75, frontier = [0] }")
	// The spread takes both signs, so every position loses in the worst quarter of outcomes.
	within(t, "the best CVaR", solved(t, study, engine.Options{}).Bidding.Objective, 0, 1e-3)
}

// The town pays 100·100 day-ahead, and then 20·120 or 100·200.
func TestProcurementCostIsTheMeanOfEachOutcomes(t *testing.T) {
	result, err := engine.Clear(t.Context(), studyOf(t, cournotTraders, "load.town.actual={ values = [120, 200] }"), engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	within(t, "the procurement cost", *result.Summary().ProcurementCost, (12400.0/120+30000.0/200)/2, 1e-9)
}
