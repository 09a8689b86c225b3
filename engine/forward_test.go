package engine_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"dartlab/clearing"
	"dartlab/engine"
)

// sellers returns Allaz and Vila's market with n firms that choose their quantities, each with a forward contract.
func sellers(t testing.TB, n int, forward string, set ...string) *engine.Study {
	var plants []string
	for i := range n {
		plants = append(plants, fmt.Sprintf(`{ name = "plant%d", cost = 20, capacity = 100 }`, i+1))
	}
	return studyOf(t, "allaz-vila", append([]string{"generator=[" + strings.Join(plants, ", ") + "]",
		`agent=[{ name = "firm", owns = ["plant*"], split = true, offer = { quantity = [0, 1] }, forward = ` + forward + " }]"}, set...)...)
}

// With both firms f forward, P − c = q − f gives q = (80 + f)/3.
func TestAGivenContractRaisesOutput(t *testing.T) {
	const f, output = 10.0, 30.0
	const price = 100 - 2*output
	for forward, payout := range map[string]float64{"{ mw = 10, price = 55 }": f * (55 - price), "{ mw = 10 }": 0} {
		for _, study := range []*engine.Study{sellers(t, 2, forward), studyOf(t, "allaz-vila", "agent.firm.forward="+forward)} {
			s := solved(t, study, engine.Options{})
			own := s.Agents["plant1"]
			allWithin(t, forward, []float64{s.DayAhead.Schedule["plant1"][0], own.Profit, own.ProfitByPart.Forward, own.Forwards[0].Payout, s.Welfare.Consumers},
				[]float64{output, (price-20)*output + payout, payout, payout, 2*output*output - 2*payout}, 1e-3)
		}
	}
}

func TestAContractAtTheExpectedPriceHedgesEachState(t *testing.T) {
	result, err := engine.Solve(t.Context(), studyOf(t, "allaz-vila", "load.demand.bid.intercept={ values = [85, 115] }"), engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	// The price moves by a third of the intercept's move, and each firm sells 16 MW forward as it does under certainty.
	if err := result.Scenarios(func(s *clearing.Scenario) error {
		within(t, "payout", s.Portfolios[0].Forwards[0], []float64{16 * 5, -16 * 5}[s.State], 1e-3)
		return nil
	}); err != nil {
		t.Fatal(err)
	}
}

func TestARunPlaysUnderTheContractsThatSolveChooses(t *testing.T) {
	result, err := engine.Run(t.Context(), sellers(t, 2, "{ choose = [0, 60] }", "generator.plant1.capacity=45", "generator.plant2.capacity=45"), engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	s := result.Summary()
	allWithin(t, "sale and price", []float64{s.Agents["plant2"].Forwards[0].MW[0], s.DayAhead.Price["system"][0]}, []float64{16, 36}, 1e-3)
	if !strings.Contains(strings.Join(s.Notes, " "), "those that solve chooses") {
		t.Errorf("the notes are %q", s.Notes)
	}
}

// Selling nothing forward is no equilibrium: 20 MW earn 800 in place of 6400/9.
func TestACertificateCountsTheForwardStage(t *testing.T) {
	const cournot = 0.8 / 3
	result, err := engine.Certify(t.Context(), sellers(t, 2, "{ choose = [0, 60] }"), [][]float64{{cournot, 0}, {cournot, 0}}, engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if within(t, "regret", result.Certificate.MaxRegret, 800-6400.0/9, 1e-2); result.Certificate.Deviations[0].Basis != engine.NoBound {
		t.Error("it has a bound, which does not cover the rival's answer")
	}
}

func TestAForwardStageSaysWhatGainItDoesNotCount(t *testing.T) {
	notes := solved(t, sellers(t, 2, "{ choose = [0, 60] }"), engine.Options{}).Notes
	if !strings.Contains(strings.Join(notes, " "), "only if it gains over 0.002% of profit") {
		t.Errorf("the notes are %q", notes)
	}
}

func TestOneNumberStandsForAFirmAndForAllHours(t *testing.T) {
	// A monopolist of two like plants, with marginal cost 10 + q/2 in all, and demand a − Q: q = (a − 10)/2.5.
	study := func(hours string) *engine.Study {
		return studyOf(t, "allaz-vila", "periods=2", "load.demand.bid.intercept=[100, 60]",
			`generator=[{ name = "a", cost = { intercept = 10, slope = 1 } }, { name = "b", cost = { intercept = 10, slope = 1 } }]`,
			`agent=[{ name = "firm", owns = ["a", "b"], offer = { slope = [0, 9], per = "firm", hours = "`+hours+`" } }]`)
	}
	for hours, names := range map[string][]string{"all": {"slope:all"}, "each": {"slope:all@1", "slope:all@2"}} {
		s := solved(t, study(hours), engine.Options{})
		allWithin(t, hours, s.DayAhead.Schedule["demand"], []float64{36, 20}, 1e-3)
		for _, name := range names {
			within(t, name, s.Agents["firm"].Decisions[name], 2, 1e-3)
		}
		within(t, "decisions", float64(len(s.Agents["firm"].Decisions)), float64(len(names)), 0)
	}
}

func TestTheCollusionTestIsTheSameOnAnyWorkers(t *testing.T) {
	var tests []*engine.CollusionSummary
	for _, workers := range []int{1, 3} {
		result, err := engine.Run(t.Context(), studyOf(t, "repeated-cournot", "run.rounds=4000", "run.repeats=3"), engine.Options{Workers: workers})
		if err != nil {
			t.Fatal(err)
		}
		tests = append(tests, result.Play.CollusionTest)
	}
	allWithin(t, "prices", tests[0].WithMemory.Price, tests[1].WithMemory.Price, 0)
	forgetful, deviation := tests[0].WithoutMemory, slices.Index(tests[0].Rounds, 0)
	if forgetful.Trials != 6 || forgetful.Verdict != "unpunished" || forgetful.Gain <= 0 {
		t.Errorf("without memory: %+v", forgetful)
	}
	allWithin(t, "prices after the deviation, without memory", forgetful.Price[deviation+1:], forgetful.UndisturbedPrice[deviation+1:], 1e-9)
}

func BenchmarkForwardStage(b *testing.B) {
	const n = 10
	strategic := sellers(b, n, "{ choose = [0, 60] }")
	cournot := sellers(b, n, "{ choose = [0, 60] }", `agent=[{ name = "firm", owns = ["plant*"], split = true, conduct = "cournot", forward = { choose = [0, 60] } }]`)
	for name, study := range map[string]*engine.Study{"cournot": cournot, "strategic": strategic} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if s := solved(b, study, engine.Options{}); s.Status != engine.Equilibrium || math.Abs(s.DayAhead.Price["system"][0]-20-80.0/(n*n+1)) > 1e-3 {
					b.Errorf("%s at %g", s.Status, s.DayAhead.Price["system"])
				}
			}
		})
	}
}

// A buyer of 100 MW forward gains 100 for each $1 that its DEC of 5 MW adds to the day-ahead price.
func TestTheMonitorCountsGainsOnForwardContracts(t *testing.T) {
	s := screened(t, engine.Clear, "ito-reguant", "generator.plant.capacity=0",
		`agent=[{ name = "buyer", virtual = { start = -5 }, forward = { mw = -100, price = 100 } }]`)
	screen := s.Monitor.Agents["buyer"]
	if within(t, "gain on the contract", screen.LosingBidsEffect.Profit.Forward, 500, 1e-9); !screen.Flagged {
		t.Error("it is not flagged")
	}
}
