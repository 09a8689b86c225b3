package pricemaker_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"dartlab/clearing"
	"dartlab/configs"
	"dartlab/engine"
	"dartlab/internal/solver/milp"
	"dartlab/internal/testenv"
)

// Expected values are the thesis's where it prints them, and otherwise those of an independent MILP in HiGHS.

// ampleTime keeps a busy machine from turning a test into one of time limits.
const ampleTime = 600

func load(t testing.TB, name string, set ...string) *engine.Study {
	t.Helper()
	file, err := configs.Load(name, configs.Overrides{Set: append([]string{fmt.Sprint("bidding.time_limit=", ampleTime)}, set...)})
	if err != nil {
		t.Fatal(err)
	}
	return file.Study
}

func solveResult(t testing.TB, study *engine.Study, solver string) *engine.Result {
	t.Helper()
	if solver != "none" {
		testenv.Program(t, solver)
	}
	result, err := engine.Solve(t.Context(), study, engine.Options{Solver: solver})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func solve(t testing.TB, study *engine.Study, solver string) *engine.Summary {
	t.Helper()
	s := solveResult(t, study, solver).Summary()
	if s.Bidding == nil {
		t.Fatal("the study did not take the price maker's search")
	}
	if paid := s.Agents[s.Bidding.Agent].Profit; paid != s.Bidding.Profit {
		t.Errorf("the market pays %g, not %g", paid, s.Bidding.Profit)
	}
	return s
}

func near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	between(t, what, got, want-tolerance, want+tolerance)
}

func between(t testing.TB, what string, got, lo, hi float64) {
	t.Helper()
	if !(got >= lo && got <= hi) {
		t.Errorf("%s is %.6f, outside [%.6f, %.6f]", what, got, lo, hi)
	}
}

func bound(t testing.TB, s *engine.Summary) float64 {
	t.Helper()
	if s.Bidding.Bound == nil {
		t.Fatalf("no bound was proved: %+v", s.Bidding)
	}
	return *s.Bidding.Bound
}

// withAndWithout runs a test on the embedded search alone, and with some solvers.
func withAndWithout(t *testing.T, solvers []string, test func(t *testing.T, solver string)) {
	for _, solver := range append([]string{"none"}, solvers...) {
		t.Run(solver, func(t *testing.T) { test(t, solver) })
	}
}

var oneSolver = []string{"glpsol"}

// reaches checks a profit, and that it is called global only with a solver's bound.
func reaches(t *testing.T, s *engine.Summary, solver string, want, tolerance float64) {
	t.Helper()
	near(t, "the profit", s.Bidding.Profit, want, tolerance)
	if solver == "none" {
		if s.Certificate.Strength != "local" || s.Bidding.Bound != nil {
			t.Errorf("without a solver: %+v", s.Certificate)
		}
		return
	}
	near(t, "the bound", bound(t, s), want, tolerance)
	if s.Certificate.Strength != "global" || s.Certificate.MaxRegret != *s.Bidding.Gap || s.Bidding.BigM != "proved" {
		t.Errorf("with a solver: %+v, %+v", s.Certificate, s.Bidding)
	}
}

func TestFiveBuses(t *testing.T) {
	withAndWithout(t, milp.Names(), func(t *testing.T, solver string) {
		s := solve(t, load(t, "price-maker-five-bus"), solver)
		reaches(t, s, solver, 2212.98, 0.05)
		atB, atE := s.Bidding.Bids[0], s.Bidding.Bids[1]
		near(t, "MW at B", atB.MW, 28.14, 0.05)
		near(t, "the price at B", *atB.Price, 57.57, 0.02)
		near(t, "MW at E", atE.MW, 200, 0.02)
		near(t, "the price at E", *atE.Price, 20, 0.02)
	})
}

func TestMaxMinOnFiveBuses(t *testing.T) {
	withAndWithout(t, milp.Names(), func(t *testing.T, solver string) {
		result := solveResult(t, load(t, "robust-five-bus"), solver)
		robust := result.Bidding.Robust
		between(t, "the worst case", robust.Lower, 1395, 1400.01)
		near(t, "the profit in the worst market", robust.WorstCase[0].Profit, robust.Lower, 0.01)
		if robust.Certified != (solver != "none") || !robust.Settled {
			t.Errorf("got %+v", robust)
		}
		if solver != "none" {
			between(t, "the upper bound", *robust.Upper, 1399.99, 1400.01)
		}
		between(t, "the worst of the samples", worstSample(t, result.Bids), robust.Lower-1e-6, math.Inf(1))
	})
}

// worstSample clears bids in the real market at random points of the five-bus box, many of them on its faces.
func worstSample(t *testing.T, bids clearing.Bids) float64 {
	nominal, random, worst := load(t, "robust-five-bus").Market, rand.New(rand.NewPCG(5, 5)), math.Inf(1)
	off := func(x float64) float64 { return x * (1 + 0.1*min(max(4*random.Float64()-2, -1), 1)) }
	for range 3000 {
		m := *nominal
		m.Generators, m.Loads, m.Forecast = slices.Clone(m.Generators), slices.Clone(m.Loads), slices.Clone(m.Forecast)
		for g, unit := range m.Generators {
			m.Generators[g].Capacity = clearing.Constant(off(unit.Capacity.At(0, 0)))
			m.Generators[g].Cost = clearing.Constant(clearing.Flat(off(unit.Cost.At(0, 0).Price(0))))
		}
		for l, demand := range m.Loads {
			m.Loads[l].MW = clearing.Constant(off(demand.MW.At(0, 0)))
			m.Loads[l].Bid = clearing.Constant(clearing.Flat(off(demand.Bid.At(0, 0).Price(0))))
		}
		for bus, price := range m.Forecast {
			m.Forecast[bus] = clearing.Constant(off(price.At(0, 0)))
		}
		worst = min(worst, paid(t, &m, bids)[0])
	}
	return worst
}

func paid(t testing.TB, m *clearing.Market, bids clearing.Bids) []float64 {
	t.Helper()
	session, err := clearing.NewSession(m, 1)
	if err != nil {
		t.Fatal(err)
	}
	outcome, err := session.Clear(bids)
	if err != nil {
		t.Fatal(err)
	}
	return outcome.Profit
}

func TestWorstCaseOfGivenBids(t *testing.T) {
	for _, c := range []struct {
		name, mw, prices string
		want, tolerance  float64
	}{
		{"published deterministic", "{ B = 28.14, E = 200 }", "{ B = 57.57, E = 20 }", 0, 0.01},
		{"published robust, shaded", "{ B = -19, E = 200 }", "{ B = 66.01, E = 17.99 }", 1001, 0.05},
		{"inside the box, where no vertex is", "{ E = 200 }", "{ E = 17.99 }", 1046.83, 0.05},
	} {
		s := solve(t, load(t, "robust-five-bus", "agent.trader.virtual.start="+c.mw, "agent.trader.virtual.start_price="+c.prices), "glpsol")
		near(t, c.name, *s.Bidding.Robust.Opening, c.want, c.tolerance)
	}
}

func TestRTS24Day(t *testing.T) {
	withAndWithout(t, milp.Names(), func(t *testing.T, solver string) {
		result := solveResult(t, load(t, "price-maker-rts24"), solver)
		reaches(t, result.Summary(), solver, 23030.99, 0.5)
		for _, c := range []struct {
			hour int
			want float64
		}{{1, 1095.90}, {18, 695.09}, {20, 766.34}} {
			near(t, fmt.Sprint("hour ", c.hour), result.Outcome.Hours[c.hour-1].Portfolios[0].Profit, c.want, 0.02)
		}
	})
}

func TestFourteenBuses(t *testing.T) {
	atCost, err := engine.Clear(t.Context(), load(t, "price-maker-14-bus"), engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	near(t, "case 1", atCost.Outcome.Profit[0], 25802.54, 0.05)
	withAndWithout(t, oneSolver, func(t *testing.T, solver string) {
		alone, virtual := solve(t, load(t, "price-maker-14-bus"), solver), solve(t, load(t, "price-maker-14-bus-virtual"), solver)
		reaches(t, alone, solver, 46812.96, 0.05)
		reaches(t, virtual, solver, 50896.38, 0.05)
		for hour := range 24 {
			near(t, "the price at cost", atCost.Outcome.Hours[hour].DayAhead.Price[0], 14.93, 1e-6)
			near(t, "output in case 2", alone.DayAhead.Schedule["G1"][hour]+alone.DayAhead.Schedule["G3"][hour], 276.1, 0.02)
			near(t, "output in case 3", virtual.DayAhead.Schedule["G1"][hour]+virtual.DayAhead.Schedule["G3"][hour], 282.4, 0.02)
		}
		for _, mw := range virtual.Agents["firm"].Virtual["system"][:10] {
			near(t, "the DEC", mw, -6.3, 0.02)
		}
	})
	near(t, "a limit of 200 MW", solve(t, load(t, "price-maker-14-bus-virtual", "agent.firm.virtual.max_mw=200"), "none").Bidding.Profit, 51396.38, 0.05)
}

func TestFrontier(t *testing.T) {
	withAndWithout(t, oneSolver, func(t *testing.T, solver string) {
		s := solve(t, load(t, "risk-14-bus"), solver)
		frontier := s.Bidding.Risk.Frontier
		for k, want := range [][2]float64{{52631.44 * 0.999, 52631.49}, {40631.29 * 0.999, 40631.34}, {29545, 29590}} {
			point := frontier[k]
			between(t, fmt.Sprint("the objective at ", point.Weight), point.Objective, want[0], want[1])
			if solver != "none" {
				between(t, "its bound", *point.Bound, point.Objective, want[1])
			}
			if k > 0 && (point.ExpectedProfit >= frontier[k-1].ExpectedProfit || point.CVaR <= frontier[k-1].CVaR) {
				t.Errorf("more weight on risk must trade profit for CVaR: %+v", frontier)
			}
		}
		near(t, "the chosen point's profit", s.Bidding.Profit, frontier[1].ExpectedProfit, 1e-6)
	})
}

func TestJointBiddingOnFiveBuses(t *testing.T) {
	// By strategy: cases 4, 1, 2 and 3.
	priceE, priceB, output := []float64{53.3, 44.57, 44.57, 53.3}, []float64{70, 55.017, 55.017, 70}, []float64{133.18, 270.45, 270.45, 133.18}
	for _, c := range []struct {
		example         string
		total, dayAhead []float64
	}{
		{"ftr-joint-five-bus", []float64{3073.4, 2630.61, 653.51, 1111.22}, []float64{2436.62, 2588.15, 2588.15, 2436.62}},
		{"ftr-joint-five-bus-virtual", []float64{3739.3, 3636, 1658.87, 1777.15}, []float64{3102.55, 3593.52, 3593.52, 3102.55}},
	} {
		withAndWithout(t, milp.Names(), func(t *testing.T, solver string) {
			s := solve(t, load(t, c.example), solver)
			reaches(t, s, solver, c.total[0], 0.5)
			if auction := s.Bidding.Auction; len(auction.Strategies) != 4 || !auction.RevenueAdequate {
				t.Fatalf("got %+v", auction)
			}
			for k, strategy := range s.Bidding.Auction.Strategies {
				near(t, strategy.Name+" total", strategy.Profit, c.total[k], 0.5)
				near(t, strategy.Name+" day-ahead", strategy.DayAheadProfit, c.dayAhead[k], 0.5)
				near(t, strategy.Name+" price at E", strategy.Price["E"][0], priceE[k], 0.005)
				near(t, strategy.Name+" price at B", strategy.Price["B"][0], priceB[k], 0.005)
				if c.example == "ftr-joint-five-bus" {
					near(t, strategy.Name+" output", strategy.Schedule["G5"][0], output[k], 0.05)
				}
			}
		})
	}
}

func TestJointBiddingOn24Buses(t *testing.T) {
	auction := solve(t, load(t, "ftr-joint-rts24"), "none").Bidding.Auction
	joint, separate := auction.Strategies[0], auction.Strategies[1]
	if joint.Profit <= separate.Profit || len(joint.Awards) != 8 || !auction.RevenueAdequate {
		t.Errorf("joint %g, separate %g, adequate %v", joint.Profit, separate.Profit, auction.RevenueAdequate)
	}
	if joint.DayAheadProfit >= separate.DayAheadProfit {
		t.Errorf("as in the thesis, it should give up day-ahead profit for its FTRs: %g against %g", joint.DayAheadProfit, separate.DayAheadProfit)
	}
}

// Section 5.2: with an FTR, the trader loses on a DEC to push the price at its sink up a step.
func TestManipulatingAnFTR(t *testing.T) {
	withAndWithout(t, oneSolver, func(t *testing.T, solver string) {
		for mw, want := range map[float64]float64{0: 818.94, 200: 2152.73} {
			study := load(t, "ftr-joint-five-bus-virtual", "real_time.price.B=45", `agent.firm.virtual.buses=["B"]`, `agent.firm.ftr=[{ source = "E", sink = "B", mw = 0 }]`)
			study.Bidding.Auction, study.Agents[0].Generators, study.Agents[0].FTRs[0].MW = nil, nil, clearing.Constant(mw)
			s := solve(t, study, solver)
			near(t, "the profit", s.Bidding.Profit, want, 0.05)
			near(t, "the bound, which two decisions have without a solver too", bound(t, s), want, 0.05)
		}
	})
}

// The thesis's ramp limits on the rivals could bind, so the day is searched as one market, but they do not.
func TestFourteenBusesWithEveryRamp(t *testing.T) {
	study := load(t, "price-maker-14-bus", "generator.G2.ramp=120", "generator.G4.ramp=80", "generator.G5.ramp=90")
	reaches(t, solve(t, study, "none"), "none", 46812.96, 0.05)
}
