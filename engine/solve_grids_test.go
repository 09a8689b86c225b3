package engine_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"dartlab/agents"
	"dartlab/engine"
	"dartlab/internal/testenv"
)

// firmsOn deals a public case's units round some firms, by falling capacity.
func firmsOn(t testing.TB, name string, firms int, set ...string) *engine.Study {
	t.Helper()
	study := studyOf(t, fmt.Sprintf("\nformat = 1\nmarket.price_cap = 1000\nnetwork.file = %q\n", testenv.SharedData(t, "matpower", name+".m")), set...)
	capacity := func(g int) float64 { _, hi := study.Market.Generators[g].Bounds(0, 0); return hi }
	var units []int
	for g := range study.Market.Generators {
		if capacity(g) > 0 {
			units = append(units, g)
		}
	}
	slices.SortStableFunc(units, func(a, b int) int { return cmp.Compare(capacity(b), capacity(a)) })
	for k, g := range units {
		if k < firms {
			study.Agents = append(study.Agents, agents.Agent{Name: fmt.Sprint("firm", k+1)})
		}
		study.Agents[k%firms].Generators = append(study.Agents[k%firms].Generators, g)
	}
	return study
}

// widestGap returns the most by which a firm's bound exceeds its regret, as a share of its revenue.
func widestGap(s *engine.Summary) (widest float64) {
	revenue := map[string]float64{}
	for _, asset := range s.Assets {
		revenue[asset.Owner] += asset.DayAhead + asset.RealTime
	}
	for name, agent := range s.Agents {
		if agent.RegretBound == nil {
			return math.Inf(1)
		}
		widest = max(widest, (*agent.RegretBound-*agent.Regret)/max(revenue[name], 1))
	}
	return widest
}

func TestFirmsOnCase118ReachAGlobalEquilibrium(t *testing.T) {
	// These prices are from a separate program that traces residual demand. Equilibria lie close together here.
	for firms, price := range map[int]float64{5: 40.0802, 10: 40.0257} {
		s := solved(t, firmsOn(t, "case118", firms), engine.Options{})
		if s.Status != engine.Equilibrium || s.Certificate.Strength != "global" || s.Certificate.BoundBasis != engine.Proved || s.Search.Stop != engine.SearchConverged {
			t.Fatalf("%d firms: %s, %+v", firms, s.Status, s.Certificate)
		}
		within(t, "price", s.MarketPower.MeanPrice, price, 1e-3)
		within(t, "price at cost", s.MarketPower.CompetitiveMeanPrice, 39.38, 5e-3)
	}
}

func TestCongestedGridsGetTightBoundsOnAnyWorkers(t *testing.T) {
	for _, name := range []string{"case_ACTIVSg500", "pglib_opf_case118_ieee"} {
		study := firmsOn(t, name, 5, "solve.starts=2", "solve.sweeps=6", "solve.budget=0.4")
		one, three := solved(t, study, engine.Options{Workers: 1}), solved(t, study, engine.Options{Workers: 3})
		if !reflect.DeepEqual(one, three) {
			t.Errorf("%s: the result depends on the workers", name)
		}
		if gap := widestGap(one); gap > 0.01 {
			t.Errorf("%s: a bound is %g of revenue above its regret", name, gap)
		}
	}
}

func TestADeviationInSeveralDecisionsAtOnceIsFound(t *testing.T) {
	// F0 earns $487.70 here, and no single decision gains. Offering both units near $0, with 45.83 MW of the dearer
	// one, earns $987.24.
	study := studyOf(t, testenv.Shared(t, "faults", "missed-deviation.toml"), "solve.sweeps=0")
	study.Solve.From = engine.Profile{
		"F0": {"price:g00": 41.00000000000001, "price:g01": 51.82112268518524, "quantity:g00": 64, "quantity:g01": 99},
		"F1": {"price:g10": 27.199999999999985, "quantity:g10": 76},
		"V0": {"virtual:b0": 40, "virtual:b1": -39.518825105466874},
		"V1": {"virtual:b1": -0.32042264922306885},
	}
	s := solved(t, study, engine.Options{})
	firm := s.Agents["F0"]
	within(t, "F0's profit", firm.Profit, 487.70, 0.01)
	if s.Status != engine.NotConverged || firm.Profit+*firm.Regret < 987.23 || *firm.RegretBound < *firm.Regret {
		t.Errorf("%s, with a regret of %g and a bound of %g", s.Status, *firm.Regret, *firm.RegretBound)
	}
}

func TestThreeFirmsWithWideMarkupsReachAGlobalEquilibrium(t *testing.T) {
	s := solved(t, studyOf(t, testenv.Shared(t, "faults", "slow-markups.toml")), engine.Options{})
	if s.Status != engine.Equilibrium || s.Certificate.Strength != "global" {
		t.Errorf("%s, %+v", s.Status, s.Certificate)
	}
}

func TestASearchStoppedAtAnyMomentHandsOverAPointToGoOnFrom(t *testing.T) {
	for _, moment := range []int{0, 1, 3, 9, 14, 25} {
		study, calls := firmsOn(t, "case118", 5), 0
		ctx, cancel := context.WithCancel(t.Context())
		stop := func(engine.SearchProgress) {
			if calls++; calls > moment {
				cancel()
			}
		}
		result, err := engine.Solve(ctx, study, engine.Options{Searching: stop})
		if cancel(); result == nil || !errors.Is(err, context.Canceled) || result.Search.Stop != engine.Interrupted {
			t.Fatalf("stopped at call %d: %v", moment, err)
		}
		study.Solve.From, study.Solve.Starts = engine.Profile{}, 1
		for name, agent := range result.Summary().Agents {
			if study.Solve.From[name] = agent.Decisions; agent.Regret == nil {
				t.Errorf("stopped at call %d, %s has no regret", moment, name)
			}
		}
		if s := solved(t, study, engine.Options{}); s.Status != engine.Equilibrium {
			t.Errorf("going on from call %d ends as %s", moment, s.Status)
		}
	}
}

func TestALimitNamesItselfAndStillBoundsTheRegret(t *testing.T) {
	for setting, want := range map[string]engine.Stop{"solve.budget=1e-4": engine.BudgetSpent, "solve.time_limit=1e-6": engine.TimeLimit} {
		s := solved(t, firmsOn(t, "case118", 5, setting), engine.Options{})
		if s.Status != engine.NotConverged || s.Search.Stop != want || s.Certificate.MaxRegret < 1e-3 {
			t.Errorf("%s: %s, %s, %+v", setting, s.Status, s.Search.Stop, s.Certificate)
		}
	}
}

func TestMarketPowerOfADominantFirm(t *testing.T) {
	// The fringe supplies p − 10 of the 100 MW, so the firm sells 110 − p at a cost of 20: p = 65, for a profit of
	// 45². At cost its 80 MW leave 20 to the fringe, at 30, for a profit of 800.
	const dominant = `
format = 1
load = [{ name = "town", mw = 100 }]
generator = [{ name = "big", cost = 20, capacity = 80 }, { name = "fringe", cost = { intercept = 10, slope = 1 }, capacity = 120 }]
agent = [{ name = "firm", owns = ["big"], offer = { markup = [0, 4] } }]
`
	for _, play := range []func(context.Context, *engine.Study, engine.Options) (*engine.Result, error){engine.Solve, engine.Run} {
		result, err := play(t.Context(), studyOf(t, dominant), engine.Options{})
		if err != nil {
			t.Fatal(err)
		}
		s := result.Summary()
		power, firm := s.MarketPower, s.MarketPower.Agents["firm"]
		for what, pair := range map[string][2]float64{
			"price": {power.MeanPrice, 65}, "competitive price": {power.CompetitiveMeanPrice, 30}, "Lerner index": {*power.Lerner, 35.0 / 65},
			"HHI": {*power.HHI, 1600}, "gain": {firm.Gain, 2025 - 800}, "RSI": {*firm.ResidualSupplyIndex, 1.2}, "agent's gain": {*s.Agents["firm"].Gain, 1225},
			"MW offered below the firm's price": {power.Stacks.Offered.MW[1], 55}, "MW that cost less than the firm's": {power.Stacks.Cost.MW[1], 10},
		} {
			within(t, what, pair[0], pair[1], 1e-5)
		}
		if firm.Pivotal {
			t.Error("the firm is pivotal, though the fringe can meet the load")
		}
	}
	if s := solved(t, studyOf(t, dominant, "generator.fringe.capacity=90"), engine.Options{}); !s.MarketPower.Agents["firm"].Pivotal {
		t.Error("the firm is not pivotal, though the fringe cannot meet the load")
	}
	if s := solved(t, studyOf(t, "cournot-traders"), engine.Options{}); s.MarketPower != nil {
		t.Error("a market of traders has figures of market power")
	}
}

// BenchmarkFirms solves the games of the manual's table. gap-% is the widest of a firm's bound less its regret.
func BenchmarkFirms(b *testing.B) {
	day := []string{"periods=24", "real_time.scenarios=20", "network.load_deviation={ normal = 0.02 }",
		"network.load_scale=[0.7, 0.67, 0.65, 0.65, 0.66, 0.7, 0.77, 0.84, 0.89, 0.92, 0.94, 0.95, 0.95, 0.96, 0.96, 0.95, 0.95, 0.94, 0.92, 0.9, 0.88, 0.84, 0.79, 0.74]"}
	for _, game := range []struct {
		name  string
		firms int
		set   []string
	}{
		{"case118", 5, nil}, {"case118", 10, nil}, {"case30", 3, nil}, {"case39", 5, nil}, {"pglib_opf_case24_ieee_rts", 4, nil},
		{"case_RTS_GMLC", 5, nil}, {"case_ACTIVSg500", 5, nil}, {"pglib_opf_case118_ieee", 5, nil},
		{"case_ACTIVSg2000", 10, nil}, {"case_ACTIVSg2000", 50, nil}, {"pglib_opf_case118_ieee__api", 5, day},
	} {
		b.Run(fmt.Sprint(game.name, "/", game.firms), func(b *testing.B) {
			study, result := firmsOn(b, game.name, game.firms, game.set...), (*engine.Result)(nil)
			for err := error(nil); b.Loop(); {
				if result, err = engine.Solve(b.Context(), study, engine.Options{}); err != nil {
					b.Fatal(err)
				}
			}
			s := result.Summary()
			b.ReportMetric(b.Elapsed().Seconds()/float64(b.N), "s/op")
			b.ReportMetric(100*widestGap(s), "gap-%")
			b.Logf("%s, %s; regret %.2f; price %.4f against %.4f", s.Status, s.Certificate.Strength, s.Certificate.MaxRegret, s.MarketPower.MeanPrice, s.MarketPower.CompetitiveMeanPrice)
		})
	}
}

// BenchmarkThreeNodeLeader searches the leader's 72 positions in cases 1 and 2 of Guo's three-node day.
func BenchmarkThreeNodeLeader(b *testing.B) {
	priceTakers := []string{
		"agent.genco.conduct=competitive", "agent.arbitrageur.conduct=competitive",
		"agent.leader.virtual.collateral=800000", "agent.arbitrageur.virtual.collateral=800000",
	}
	for i, set := range [][]string{priceTakers, nil} {
		b.Run(fmt.Sprint("case", i+1), func(b *testing.B) {
			for b.Loop() {
				b.ReportMetric(solved(b, studyOf(b, "three-node-competitive", set...), engine.Options{}).Agents["leader"].Profit, "profit-$")
			}
		})
	}
}
