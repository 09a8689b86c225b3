package pricemaker_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"dartlab/configs"
	"dartlab/engine"
	"dartlab/internal/testenv"
)

func studyFrom(t *testing.T, text string, set ...string) *engine.Study {
	t.Helper()
	path := filepath.Join(t.TempDir(), "study.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return load(t, path, set...)
}

// duopoly leaves 170 MW for its firms at 40 $/MWh, and 230 MW at 20.
const duopoly = `format = 1
generator = [
  { name = "A", capacity = 100, cost = 10 },
  { name = "B", capacity = 100, cost = 12 },
  { name = "fringe", cost = { blocks = [{ mw = 60, price = 20 }, { mw = 200, price = 40 }] } },
]
load = [{ name = "city", mw = 230, bid = 100 }]
real_time.price = { system = 30 }

[[agent]]
name = "firm"
owns = ["A", "B"]
split = true
offer = { price = [0, 100] }
`

// Whatever the other offers, a firm gains by withholding until the price is 40, so they share 170 MW.
func TestTwoPriceMakersFormAnEPEC(t *testing.T) {
	withAndWithout(t, oneSolver, func(t *testing.T, solver string) {
		s := solveResult(t, studyFrom(t, duopoly), solver).Summary()
		if s.Status != engine.Equilibrium || s.Certificate.Strength != "global" {
			t.Errorf("got %s, %+v", s.Status, s.Certificate)
		}
		near(t, "the price", s.DayAhead.Price["system"][0], 40, 0.011)
		near(t, "their output", s.DayAhead.Schedule["A"][0]+s.DayAhead.Schedule["B"][0], 170, 0.01)
	})
}

// Bids a tick under the price would set off a price war of hundreds of sweeps.
func TestPriceMakersComeToRest(t *testing.T) {
	traders := solveResult(t, load(t, "price-maker-five-bus", "agent.trader.count=2", "solve.sweeps=5"), "glpsol")
	day := solveResult(t, load(t, "price-maker-14-bus", "agent.firm.split=true", "solve.sweeps=5", "solve.starts=1"), "none")
	for _, result := range []*engine.Result{traders, day} {
		if result.Status != engine.Equilibrium {
			t.Fatalf("%s: got %s, %+v", result.Study.Title, result.Status, result.Certificate)
		}
		random := rand.New(rand.NewPCG(1, 1))
		for agent, space := range result.Spaces {
			for range 100 {
				bids, decision := result.Bids.Clone(), space.Decisions[random.IntN(len(space.Decisions))]
				bids.Set(decision.Lever, min(max(bids.Get(decision.Lever)+20*random.NormFloat64(), decision.Lo), decision.Hi))
				between(t, "the gain from another "+decision.Name, paid(t, result.Study.Market, bids)[agent]-result.Outcome.Profit[agent], math.Inf(-1), 0.02)
			}
		}
	}
	if !traders.Certificate.Global {
		t.Errorf("with a solver: %+v", traders.Certificate)
	}
}

func TestOneFirmInClosedForm(t *testing.T) {
	alone := []string{"agent.firm.split=false"}
	for _, c := range []struct {
		name string
		set  []string
		want float64
	}{
		{"it withholds 30 MW", nil, 100*30 + 70*28},
		{"it must offer, and so sets the price itself", []string{"bidding.must_offer=true", "bidding.price_tick=0.0001"}, 100*30 + 70*28},
		{"it must offer below the cap, and cannot withhold", []string{"bidding.must_offer=true", "market.offer_cap=15"}, 100*10 + 100*8},
		{"it is pivotal against firm load", []string{`load=[{ name = "city", mw = 300 }]`, "market.price_cap=500"}, 40 * 490},
		{"a DEC lets it sell more at 40", []string{"agent.firm.virtual={ max_mw = 20 }"}, 100*30 + 90*28 - 20*10},
		{"a fee makes that not worth it", []string{"agent.firm.virtual={ max_mw = 20 }", "market.virtual_fee=19"}, 100*30 + 70*28},
		{"a position limit holds it back", []string{"agent.firm.virtual={ max_mw = 20 }", "market.position_limit=5"}, 100*30 + 75*28 - 5*10},
		{"its ramp keeps a unit down", []string{"generator.A.ramp=10", "generator.A.initial_mw=50"}, 60*30 + 100*28},
	} {
		withAndWithout(t, oneSolver, func(t *testing.T, solver string) {
			s := solve(t, studyFrom(t, duopoly, append(c.set, alone...)...), solver)
			if near(t, c.name, s.Bidding.Profit, c.want, 0.06); solver != "none" {
				near(t, c.name+": the bound", bound(t, s), c.want, 0.01)
			}
		})
	}
}

func TestAnHourWithNothingToBid(t *testing.T) {
	out := []string{"periods=2", `agent.firm.owns=["A"]`, "generator.A.capacity=[0, 100]"}
	for _, more := range []string{"bidding.must_offer=false", "generator.A.ramp=80", "bidding.risk.weight=1", "bidding.robust.prices=0"} {
		withAndWithout(t, oneSolver, func(t *testing.T, solver string) {
			near(t, more, solve(t, studyFrom(t, duopoly, append(out, more)...), solver).Bidding.Objective, 70*30, 0.01)
		})
	}
}

func TestRivalsOfEveryKind(t *testing.T) {
	// A rival's markup, its priced INC and its DEC leave it 60 MW at a price of 40, or 85 MW at 35.
	const rivals = `
[[agent]]
name = "other"
owns = ["B"]
offer = { markup = [0.5, 0.5] }
virtual = { max_mw = 25, priced = true, start = 25, start_price = 35 }
[[agent]]
name = "buyer"
virtual = { max_mw = 15, start = -15 }
`
	result, err := engine.Certify(t.Context(), studyFrom(t, duopoly+rivals, `agent.firm.owns=["A"]`), nil, engine.Options{Solver: "none"})
	if err != nil {
		t.Fatal(err)
	}
	near(t, "its best response", result.Outcome.Profit[0]+result.Certificate.Deviations[0].Regret, max(60*30, 85*25), 0.01)
}

func TestBidsKeepToTheirGrid(t *testing.T) {
	s := solve(t, load(t, "price-maker-five-bus", "bidding.mw_step=0.1", "bidding.price_tick=0.25"), "none")
	for _, bid := range s.Bidding.Bids {
		if text := fmt.Sprint(bid.MW*10, " ", *bid.Price*4); strings.Contains(text, ".") {
			t.Errorf("%g MW at %g is off the grid", bid.MW, *bid.Price)
		}
	}
	between(t, "the profit", s.Bidding.Profit, 2212.98-0.2*7.58, 2212.99)
}

func TestOtherStudiesTakeTheGeneralSearch(t *testing.T) {
	for _, change := range []string{"generator.fringe.cost={ intercept = 20, slope = 0.1 }", "agent.firm.offer={ markup = [0, 1] }", "market.price_cap=inf"} {
		if result := solveResult(t, studyFrom(t, duopoly, `agent.firm.owns=["A"]`, change), "none"); result.Bidding != nil || result.Search == nil {
			t.Errorf("%s took the price maker's search", change)
		}
	}
}

func TestFaults(t *testing.T) {
	for _, c := range []struct{ example, set, want string }{
		{"robust-five-bus", "generator.G1.cost={ intercept = 14, slope = 0.1 }", `bidding.robust: does not apply to agent "trader", as "G1" has a sloped curve`},
		{"robust-five-bus", "agent.trader.count=2", "needs one agent that decides its bids, and the study has 2"},
		{"robust-five-bus", "agent.trader.virtual.priced=false", "names no price"},
		{"robust-five-bus", "real_time.price.B={ values = [40, 60] }", "the study has scenarios"},
		{"robust-five-bus", "bidding.risk.weight=0.5", "cannot stand beside bidding.robust"},
		{"robust-five-bus", "bidding.robust.prices=10", "a number from 0 to 1"},
		{"robust-five-bus", "bidding.robust.price=0.1", `did you mean "prices"`},
		{"risk-14-bus", "bidding.risk.confidence=1", "below 1"},
		{"risk-14-bus", "agent.firm.virtual.priced=false", "two-sided bids need a price"},
		{"price-maker-14-bus", "bidding={ mps = true, must_offer = true }", "has no ramp limits"},
		{"four-agents", "bidding.risk.weight=1", "bidding.risk"},
		{"ftr-joint-five-bus", "ftr_auction.existing_flow.A-B=500", `500 MW on line "A-B", whose limit is 400`},
		{"ftr-joint-five-bus", "ftr_auction.existing_flow.B-A=5", `there is no line "B-A"`},
		{"ftr-joint-five-bus", "ftr_auction.bids.FTR1.side=seller", `did you mean "sell"`},
		{"ftr-joint-five-bus", "ftr_auction.paths.1.sink=E", "the same bus"},
		{"ftr-joint-five-bus-virtual", "market.forfeiture=true", "may be forfeited"},
	} {
		if _, err := configs.Load(c.example, configs.Overrides{Set: []string{c.set}}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s with %s: got %v, want %q", c.example, c.set, err, c.want)
		}
	}
}

func TestAMissingSolverAndAnInterrupt(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	if _, err := engine.Solve(t.Context(), load(t, "price-maker-five-bus"), engine.Options{Solver: "cbc"}); err == nil || !strings.Contains(err.Error(), "coinor-cbc") {
		t.Errorf("a missing solver gave %v", err)
	}
	if result, err := engine.Solve(t.Context(), load(t, "price-maker-five-bus"), engine.Options{}); err != nil || result.Bidding.Solver != "none" {
		t.Errorf("with none installed: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, name := range []string{"price-maker-rts24", "robust-five-bus", "risk-14-bus", "ftr-joint-five-bus"} {
		if _, err := engine.Solve(ctx, load(t, name), engine.Options{}); !errors.Is(err, context.Canceled) {
			t.Errorf("%s, interrupted, gave %v", name, err)
		}
	}
}

func TestRobustBidsOnATimeLimitAreCertified(t *testing.T) {
	result := solveResult(t, load(t, "robust-five-bus", "bidding.time_limit=1e-9"), "glpsol")
	if b := result.Bidding; result.Status != engine.NotConverged || !b.TimedOut || !b.Robust.Certified || b.Robust.Lower != 0 || b.Strength != "local" {
		t.Errorf("got %s, %+v, %+v", result.Status, b, b.Robust)
	}
	between(t, "the upper bound", bound(t, result.Summary()), 1400, math.Inf(1))
	between(t, "the profit at the forecast", result.Bidding.Profit, 1, 2212.99)
	between(t, "the worst of the samples", worstSample(t, result.Bids), 0, math.Inf(1))
}

func TestRobustBidsShareTheirCollateral(t *testing.T) {
	s := solve(t, load(t, "robust-five-bus", "periods=2", `agent.trader.virtual={ buses = ["E"], max_mw = 100, priced = true, collateral = 100, reference_price = 1 }`), "none")
	between(t, "the MW of both hours", s.Bidding.Bids[0].MW+s.Bidding.Bids[1].MW, 99.99, 100)
	between(t, "the worst case", s.Bidding.Robust.Lower, 1, 100*(18-11))
}

func TestAnAuctionWithoutAPriceMaker(t *testing.T) {
	study := load(t, "ftr-joint-five-bus")
	study.Agents, study.Bidding.Auction.Paths = nil, nil
	auction := solveResult(t, study, "none").Bidding.Auction
	near(t, "the best buyer's MW", auction.Awards[5].MW, 94.99, 0.01)
	near(t, "its price", auction.Awards[5].PathPrice, 10, 1e-9)
}

// The exported file is solved by a program that dartlab's driver does not touch.
func TestExportedModels(t *testing.T) {
	cbc := testenv.Program(t, "cbc")
	risky := studyFrom(t, duopoly, "agent.firm.split=false", "load.city.mw={ values = [230, 150] }", "bidding.risk={ weight = 1, confidence = 0.5 }")
	ramped := studyFrom(t, duopoly, "agent.firm.split=false", "periods=2", "generator.A.ramp=10", "generator.A.initial_mw=50")
	for _, c := range []struct {
		name  string
		study *engine.Study
		want  float64
	}{
		{"deterministic", load(t, "price-maker-five-bus"), 2212.98},
		{"a day", load(t, "price-maker-rts24"), 23030.99},
		{"its own ramp", ramped, 60*30 + 100*28 + 70*30 + 100*28},
		{"joint", load(t, "ftr-joint-five-bus"), 3073.22},
		{"robust", load(t, "robust-five-bus"), 1400},
		{"risk", risky, 90 * 30},
	} {
		c.study.Bidding.MPS = true
		path := filepath.Join(t.TempDir(), "model.mps")
		if err := os.WriteFile(path, solveResult(t, c.study, "none").Bidding.MPS, 0o600); err != nil {
			t.Fatal(err)
		}
		log, err := exec.CommandContext(t.Context(), cbc, path, "solve").Output()
		match := regexp.MustCompile(`Objective value: +(\S+)`).FindSubmatch(log)
		if err != nil || match == nil {
			t.Fatalf("%s: %v\n%s", c.name, err, log)
		}
		objective, _ := strconv.ParseFloat(string(match[1]), 64)
		near(t, c.name, -objective, c.want, 0.05)
	}
}
