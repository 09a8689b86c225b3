package engine_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"testing"

	"dartlab/configs"
	"dartlab/engine"
)

// studyOf loads an example by its name, or a study from its text.
func studyOf(t testing.TB, source string, set ...string) *engine.Study {
	t.Helper()
	if source[0] == '\n' {
		path := filepath.Join(t.TempDir(), "study.toml")
		if err := os.WriteFile(path, []byte(source), 0o600); err != nil {
			t.Fatal(err)
		}
		source = path
	}
	file, err := configs.Load(source, configs.Overrides{Set: set})
	if err != nil {
		t.Fatal(err)
	}
	return file.Study
}

func solved(t testing.TB, study *engine.Study, options engine.Options) *engine.Summary {
	t.Helper()
	result, err := engine.Solve(context.Background(), study, options)
	if err != nil {
		t.Fatal(err)
	}
	return result.Summary()
}

func within(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.10g, want %.10g ± %g", what, got, want, tolerance)
	}
}

// Each trader's DEC v earns v·(60 − Σv), so n of them bid 60/(n + 1) each.
const cournotTraders = `
format = 1
[[generator]]
name = "unit"
cost = { intercept = 0, slope = 1 }
[[load]]
name = "town"
mw = 100
actual = [160]
[[agent]]
name = "trader"
count = 3
virtual = { max_mw = 100 }
`

func TestBothMethodsFindTheCournotPoint(t *testing.T) {
	for _, method := range []string{"gauss-seidel", "jacobi"} {
		for traders, count := range map[float64]string{1: "1", 3: "3", 40: "40"} {
			s := solved(t, studyOf(t, cournotTraders, "solve.method="+method, "agent.trader.count="+count), engine.Options{})
			if s.Status != engine.Equilibrium || s.Certificate.Strength != "global" || len(s.Search.Equilibria) != 1 || s.Search.Equilibria[0].Continuum != nil {
				t.Errorf("%s, %s traders: %s, %+v", method, count, s.Status, s.Search)
			}
			within(t, method+": position", s.Agents["trader1"].Virtual["system"][0], -60/(traders+1), 1e-8)
			// Plain sweeps would need about n² rounds: 1,000 for 40 traders.
			if s.Search.Sweeps > 40*s.Search.Starts {
				t.Errorf("%s, %s traders: %d sweeps from %d starts", method, count, s.Search.Sweeps, s.Search.Starts)
			}
		}
	}
}

func TestAPointOffEquilibriumGetsItsTrueRegret(t *testing.T) {
	result, err := engine.Certify(context.Background(), studyOf(t, cournotTraders), [][]float64{{-10}, {-20}, {-4}}, engine.Options{})
	if err != nil || result.Status != engine.NotConverged {
		t.Fatalf("status %v, error %v", result, err)
	}
	// Against rivals' DECs r, the best DEC is (60 − r)/2, and a DEC v loses the square of its distance from that.
	for agent, best := range []float64{18, 23, 15} {
		deviation, miss := result.Certificate.Deviations[agent], best+result.Decisions[agent][0]
		within(t, "best deviation", deviation.Decisions[0], -best, 1e-8)
		within(t, "regret", deviation.Regret, miss*miss, 1e-7)
	}
	within(t, "largest regret", result.Certificate.MaxRegret, 121, 1e-7)
}

func TestAPriceWarIsACycleWithAMixedEquilibrium(t *testing.T) {
	for _, offer := range []string{"{ markup = [0, 9] }", "{ price = [10, 100] }"} {
		s := solved(t, studyOf(t, "price-war", "agent.genco.offer="+offer, "market.price_cap=100", "solve.budget=3"), engine.Options{})
		search := s.Search
		if s.Status != engine.Cycle || search.Cycle == nil || len(search.Cycle.Ranges) != 2 || len(search.Equilibria) != 0 || search.Mixed == nil {
			t.Fatalf("%s: %s, %+v", offer, s.Status, search)
		}
		// A finite support leaves a regret of about one bid's share of the profit.
		if s.Certificate.MaxRegret < 1 || search.Mixed.MaxRegret > 0.03*2250 {
			t.Errorf("%s: regrets are %g pure and %g mixed", offer, s.Certificate.MaxRegret, search.Mixed.MaxRegret)
		}
		for name, agent := range search.Mixed.Agents {
			total := 0.0
			for _, bid := range agent.Support {
				total += bid.Probability
			}
			within(t, name+"'s probabilities", total, 1, 1e-9)
			if offer[2] == 'm' { // with quantities free too, the closed form does not apply
				within(t, name+"'s expected profit", agent.Profit, 2250, 0.03*2250)
			}
		}
	}
}

func TestAmpleCapacityDrivesPriceToTheRivalsCost(t *testing.T) {
	s := solved(t, studyOf(t, "price-war", "load.town.mw=60", "generator.west.cost=14"), engine.Options{})
	if s.Status != engine.Equilibrium {
		t.Fatalf("status %s, regret %g", s.Status, s.Certificate.MaxRegret)
	}
	within(t, "price", s.DayAhead.Price["system"][0], 14, 1e-3)
}

func TestDistinctEquilibriaAreListed(t *testing.T) {
	// With demand known to be high, one generator names the top price and the other any low enough one.
	s := solved(t, studyOf(t, "price-war", "load.town.mw=150", "solve.starts=12"), engine.Options{})
	setters := map[bool]bool{}
	for _, found := range s.Search.Equilibria {
		setters[found.Profit["east"] < found.Profit["west"]] = true
		within(t, "the lower profit", min(found.Profit["east"], found.Profit["west"]), 90*50, 1e-6)
	}
	if len(s.Search.Equilibria) != 2 || len(setters) != 2 {
		t.Errorf("found %+v; want one continuum for each price setter", s.Search.Equilibria)
	}
}

func TestAContinuumIsReportedAsOne(t *testing.T) {
	// The price jumps once DECs pass 20 MW, and any split of those 20 MW is an equilibrium.
	s := solved(t, studyOf(t, cournotTraders, "agent.trader.count=2",
		"generator.unit.cost={ blocks = [{ mw = 120, price = 20 }, { mw = 500, price = 50 }] }"), engine.Options{})
	if len(s.Search.Equilibria) != 1 || s.Search.Equilibria[0].Continuum == nil {
		t.Fatalf("found %+v", s.Search.Equilibria)
	}
	c := s.Search.Equilibria[0].Continuum
	for _, end := range []engine.Profile{c.From, c.To} {
		within(t, "the DECs at an end", end["trader1"]["virtual:system"]+end["trader2"]["virtual:system"], -20, 1e-3)
	}
	within(t, "length", math.Abs(c.From["trader1"]["virtual:system"]-c.To["trader1"]["virtual:system"]), 20, 0.3)
}

func TestSolveGivesTheSameOnAnyWorkers(t *testing.T) {
	var texts [2]string
	for i, workers := range []int{1, 3} {
		text, err := json.Marshal(solved(t, studyOf(t, "four-agents", "real_time.scenarios=4"), engine.Options{Workers: workers}))
		if texts[i] = string(text); err != nil {
			t.Fatal(err)
		}
	}
	if texts[0] != texts[1] {
		t.Error("one worker and three gave different results")
	}
}

func TestTooFewSweepsGiveTheBestPointAndItsRegret(t *testing.T) {
	s := solved(t, studyOf(t, cournotTraders, "agent.trader.count=9", "solve.sweeps=1"), engine.Options{})
	if s.Status != engine.NotConverged || s.Certificate.MaxRegret <= 0 {
		t.Errorf("status %s, regret %g", s.Status, s.Certificate.MaxRegret)
	}
}

func TestSolveStopsWhenItsContextEnds(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	if _, err := engine.Solve(ctx, studyOf(t, cournotTraders), engine.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestReactionCurves(t *testing.T) {
	result, err := engine.Solve(context.Background(), studyOf(t, cournotTraders, "agent.trader.count=2", "agent.trader.virtual.max_mw=40"), engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	curves, err := result.Reactions(context.Background(), "trader1", "trader2:virtual:system", engine.Options{})
	if err != nil || len(curves) < 100 {
		t.Fatalf("%d points, error %v", len(curves), err)
	}
	for _, point := range curves {
		within(t, "best response", point.Best, max(-40, -(60+point.RivalValue)/2), 1e-7)
	}
}

// Behind the line, price is 20 plus the DECs there, against 80 in real time. The holder's FTR of f MW pays 10 + Σv,
// so in the second stage it bids (60 + 2f)/3 and its rival (60 − f)/3. Foreseeing that, it earns
// (60 + 2f)(60 − f)/9 + f·(50 + f/3 − price).
const stagedRights = `
format = 1
[network]
buses = ["A", "B"]
lines = [{ from = "A", to = "B", reactance = 0.1, limit = 80 }]
[[generator]]
name = "far"
bus = "A"
cost = 10
[[generator]]
name = "near"
bus = "B"
cost = { intercept = 0, slope = 1 }
[[load]]
name = "town"
bus = "B"
mw = 100
actual = [160]
[[agent]]
name = "holder"
virtual = { buses = ["B"], max_mw = 100 }
ftr = [{ source = "A", sink = "B", choose = [0, 30], price = 58 }]
[[agent]]
name = "rival"
virtual = { buses = ["B"], max_mw = 100 }
`

func TestAnFTRIsChosenAStageEarlier(t *testing.T) {
	// At a price of 58, f = 30 earns 400 + 30·2 = 460 against 400 with none, but only because the rival then backs
	// off. With the rival's DEC standing at 20, it would earn 35·5 + 30·(65 − 58) = 385.
	s := solved(t, studyOf(t, stagedRights), engine.Options{})
	if s.Status != engine.Equilibrium || s.Certificate.Strength != "local" {
		t.Fatalf("status %s, %+v", s.Status, s.Certificate)
	}
	within(t, "size", s.Agents["holder"].FTRs[0].MW[0], 30, 1e-9)
	within(t, "the rival's DEC", s.Agents["rival"].Virtual["B"][0], -10, 1e-7)
	within(t, "profit", s.Agents["holder"].Profit, 460, 1e-6)
}
