package engine_test

import (
	"math"
	"reflect"
	"strconv"
	"testing"

	"dartlab/agents"
	"dartlab/engine"
)

func TestUndampedSimultaneousBestResponseDoesNotConverge(t *testing.T) {
	// A common error is multiplied by −(n − 1)/2 each round: it dies out for two, lasts for three, and then grows.
	for traders, want := range map[int]engine.Verdict{2: engine.Converged, 3: engine.Cycled, 4: engine.Cycled, 5: engine.Cycled, 9: engine.Cycled} {
		count := "agent.trader.count=" + strconv.Itoa(traders)
		result, _ := playedOut(t, tradersBy(t, "best-response", count, "run.rounds=100"))
		if play := result.Play; play.Verdict != want || want == engine.Cycled && (play.CycleLength != 2 || result.Certificate.MaxRegret < 1) {
			t.Errorf("%d traders: %s with period %d and regret %g", traders, play.Verdict, play.CycleLength, result.Certificate.MaxRegret)
		}
		damped, _ := playedOut(t, tradersBy(t, "best-response", count, "agent.trader.learning.damping=0.7"))
		within(t, "damped bid", damped.Decisions[0][0], 120/float64(traders+1), 1e-5)
	}
}

func TestVerdictOnScriptedBids(t *testing.T) {
	for name, c := range map[string]struct {
		rounds int
		maxMW  string
		bid    func(round float64) float64
		want   engine.Verdict
		period int
	}{
		"constant":              {100, "100", func(float64) float64 { return 5 }, engine.Converged, 0},
		"settling":              {100, "100", func(n float64) float64 { return 30 + 50*math.Pow(-0.8, n) }, engine.Converged, 0},
		"settling slowly":       {100, "100", func(n float64) float64 { return 30 + 50*math.Pow(-0.99, n) }, engine.Wandered, 0},
		"rare experiments":      {5000, "100", func(n float64) float64 { return 10 * math.Floor(1.01-math.Abs(math.Sin(n*n))) }, engine.Converged, 0},
		"sawtooth":              {100, "100", func(n float64) float64 { return math.Mod(n, 7) }, engine.Cycled, 7},
		"long cycle of a spike": {1000, "100", func(n float64) float64 { return 10 * math.Floor(math.Mod(n, 50)/49) }, engine.Cycled, 50},
		"cycle in a vast range": {100, "1e7", func(n float64) float64 { return math.Mod(n, 2) }, engine.Cycled, 2},
		"irrational period":     {300, "100", func(n float64) float64 { return 50 * math.Sin(n*n) }, engine.Wandered, 0},
		"creeping":              {200_000, "100", func(n float64) float64 { return n / 10_000 }, engine.Wandered, 0},
		"one round":             {1, "100", func(float64) float64 { return 5 }, engine.Wandered, 0},
	} {
		study := tradersBy(t, "random", "agent.trader.count=1", "agent.trader.virtual.max_mw="+c.maxMW,
			"run.rounds="+strconv.Itoa(c.rounds), "run.record_every=1000", "run.benchmarks=false")
		playBy(study, 0, scripted(func(turn agents.Turn) ([]float64, error) { return []float64{c.bid(float64(turn.Round()))}, nil }))
		result, _ := playedOut(t, study)
		play, mean, profit := result.Play, 0.0, 0.0
		if play.Verdict != c.want || play.CycleLength != c.period || c.period > 0 && play.ClosingRounds%c.period != 0 {
			t.Errorf("%s: %s with period %d over %d rounds", name, play.Verdict, play.CycleLength, play.ClosingRounds)
		}
		for age := range play.ClosingRounds {
			bid := c.bid(float64(c.rounds - age))
			mean, profit = mean+bid/float64(play.ClosingRounds), profit+cournotProfit(bid, 0)/float64(play.ClosingRounds)
		}
		within(t, name+": mean bid", play.MeanBids["trader1"]["virtual:system"], mean, 1e-9)
		within(t, name+": mean profit", play.Profit, profit, 1e-7)
	}
}

func TestProfitsLieBetweenCompetitionAndMonopoly(t *testing.T) {
	for name, c := range map[string]struct {
		set                         []string
		competitive, play, monopoly float64
	}{
		"free":              {nil, 0, cournotProfit(90, 0), cournotProfit(60, 0)},
		"in a large market": {[]string{"load.city.deviation={uniform=[-140, -100]}", "real_time.scenarios=300"}, 0, cournotProfit(90, 0), cournotProfit(60, 0)},
		"with collateral for 35 MW each": {
			[]string{"agent.trader.virtual.collateral=70", "agent.trader.virtual.reference_price=2"},
			cournotProfit(105, 0), cournotProfit(90, 0), cournotProfit(60, 0),
		},
	} {
		result, _ := playedOut(t, tradersBy(t, "gradient", c.set...))
		p := result.Play
		allWithin(t, name, []float64{*p.CompetitiveProfit, p.Profit, *p.MonopolyProfit}, []float64{c.competitive, c.play, c.monopoly}, 1e-5)
		if p.CollusionIndex != nil {
			t.Errorf("%s: traders have a collusion index", name)
		}
		if (p.MonopolyStrength == "local") != (name == "in a large market") || p.CompetitiveBasis != "price-taking" {
			t.Errorf("%s: the benchmarks are %q and %q", name, p.CompetitiveBasis, p.MonopolyStrength)
		}
	}
}

func TestOnlyRivalSellersHaveACollusionIndex(t *testing.T) {
	// Each firm's marginal cost is 10 + q, and it offers m times that. Against a rival at m, 100 MW of load give the
	// price 60m and the profit 3000m − 1750. A monopoly takes m = 3, so the index is (m − 1)/2.
	const duopoly = `
format = 1
load = [{ name = "town", mw = 100 }]
generator = [{ name = "a", cost = { intercept = 10, slope = 1 } }, { name = "b", cost = { intercept = 10, slope = 1 } }]
agent = [{ name = "firm", owns = ["a", "b"], split = true, offer = { markup = [0, 2] } }]
`
	result, _ := playedOut(t, studyOf(t, duopoly))
	play, m := result.Play, 1+result.Decisions[0][0]
	allWithin(t, "the benchmarks and the index", []float64{*play.CompetitiveProfit, *play.MonopolyProfit, *play.CollusionIndex}, []float64{2500, 14500, (m - 1) / 2}, 1e-4)
	for _, study := range []*engine.Study{studyOf(t, duopoly, "agent.firm.split=false"), studyOf(t, "four-agents")} {
		if result, _ = playedOut(t, study); result.Play.CollusionIndex != nil {
			t.Errorf("%q has the index %g", study.Title, *result.Play.CollusionIndex)
		}
	}
}

func TestBenchmarksAreLeftOutWhereTheyMeanNothing(t *testing.T) {
	// At 10 MW each, price takers and a monopoly both bid all that they may.
	result, _ := playedOut(t, tradersBy(t, "gradient", "agent.trader.virtual.max_mw=10"))
	if within(t, "monopoly", *result.Play.MonopolyProfit, cournotProfit(30, 0), 1e-7); result.Play.CollusionIndex != nil {
		t.Errorf("the index is %g", *result.Play.CollusionIndex)
	}
	for _, set := range []string{"run.benchmarks=false", "agent.trader.conduct=competitive", "agent.trader.count=51"} {
		if result, _ = playedOut(t, tradersBy(t, "random", set, "run.rounds=2")); result.Play.MonopolyProfit != nil || result.Play.CollusionIndex != nil {
			t.Errorf("%s: %+v", set, result.Play)
		}
	}
}

func TestRepeatsAreSingleRunsSetAgainstNash(t *testing.T) {
	short := []string{"run.rounds=2000", "seed=7"}
	result, _ := playedOut(t, studyOf(t, "q-learning-generators", append(short, "run.repeats=3")...))
	play, repeats := result.Play, result.Play.Repeats
	var markups []float64
	for i, run := range repeats.Runs {
		alone, _ := playedOut(t, studyOf(t, "q-learning-generators", append(short, "run.repeats=1", "seed="+strconv.Itoa(7+i))...))
		if run.Seed != uint64(7+i) || run.Verdict != alone.Play.Verdict || !reflect.DeepEqual(run.MeanBids, alone.Play.MeanBids) {
			t.Errorf("repeat %d is %+v, and alone %+v", i, run, alone.Play)
		}
		markups = append(markups, run.MeanBids["east"]["markup:east"])
	}
	mean, squares := (markups[0]+markups[1]+markups[2])/3, 0.0
	for _, markup := range markups {
		squares += (markup - mean) * (markup - mean)
	}
	over := repeats.Bids["east"]["markup:east"]
	allWithin(t, "mean and standard error", []float64{over.Mean, over.StandardError}, []float64{mean, math.Sqrt(squares / 2 / 3)}, 1e-12)

	// Each sells q at the price 100 − 0.2q, and has the marginal cost 10 + 0.1q. Price takers sell 300 MW, and a
	// monopoly 180 MW of each. In equilibrium, price less cost is q over the slope of residual demand.
	allWithin(t, "benchmarks", []float64{*play.CompetitiveProfit, *play.MonopolyProfit}, []float64{9000, 16200}, 1e-4)
	factor := 1 + repeats.Nash.Bids["east"]["markup:east"]
	q := (100 - 10*factor) / (0.2 + 0.1*factor)
	within(t, "Nash margin", (factor-1)*(10+0.1*q), q/(10+10/factor), 1e-3)
}
