package engine_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine"
	"dartlab/internal/testenv"
	"dartlab/internal/testmarket"
)

func sensitivityOf(t *testing.T, study *engine.Study, request engine.SensitivityRequest) *engine.SensitivitySummary {
	t.Helper()
	result, err := engine.Sensitivity(context.Background(), study, request, engine.Options{Workers: 1})
	if err != nil {
		t.Fatal(err)
	}
	return result.Sensitivity
}

func TestSlopesAreOneSidedOnAKink(t *testing.T) {
	// Real-time load equals the schedule. An INC lowers the schedule, and the price climbs back from there at 3; a
	// DEC raises it, and the real-time price stays where it is.
	study := studyOf(t, cournotTraders, "load.town.actual=[100]", "generator.unit.real_time={ up_slope = 3 }")
	s := sensitivityOf(t, study, engine.SensitivityRequest{Bus: "system"})
	rates := s.Rates["system"]
	within(t, "day-ahead slope up", rates.DayAhead, -1, 1e-9)
	within(t, "day-ahead slope down", rates.DayAheadDown, -1, 1e-9)
	within(t, "real-time slope up", rates.RealTime, 2, 1e-9)
	within(t, "real-time slope down", rates.RealTimeDown, 0, 1e-9)
	screened := sensitivityOf(t, study, engine.SensitivityRequest{}).Screen["system"]
	within(t, "screened slope up", screened.Slope, -3, 1e-9)
	within(t, "screened slope down", screened.SlopeDown, -1, 1e-9)
}

func TestWithBinaryCommitmentTheCurveJoinsClearedPrices(t *testing.T) {
	binary := func(set ...string) *engine.Study {
		study := studyOf(t, "storage-day", append(set, "market.commitment=binary")...)
		study.Market.Solver = "glpsol"
		return study
	}
	testenv.Program(t, "glpsol")
	s := sensitivityOf(t, binary(), engine.SensitivityRequest{Bus: "system", Range: &agents.Range{Lo: -60, Hi: 60}})
	if !s.IsCurved || len(s.Curve) < 3 {
		t.Fatalf("the curve is %v", s.Curve)
	}
	for _, piece := range s.Curve {
		result, err := engine.Clear(t.Context(), binary(fmt.Sprintf("agent.trader.virtual.start={ system = [%g, 0, 0, 0, 0, 0] }", piece.To)), engine.Options{})
		if err != nil {
			t.Fatal(err)
		}
		within(t, "day-ahead price", piece.DayAhead[1], result.Outcome.Hours[0].DayAhead.Price[0], 1e-6)
		within(t, "real-time price", piece.RealTime[1], result.Outcome.Hours[0].RealTime.Price[0], 1e-6)
	}
}

func TestAnyDecisionCanBeVaried(t *testing.T) {
	study := studyOf(t, "price-war", "load.town.mw=150", "generator.west.cost=30")
	s := sensitivityOf(t, study, engine.SensitivityRequest{Bus: "system", Bid: "east"})
	// East's price, 10·(1 + markup), sets the market's once it passes west's 30.
	if len(s.Breakpoints) != 1 {
		t.Fatalf("breakpoints are %g", s.Breakpoints)
	}
	within(t, "breakpoint", s.Breakpoints[0], 2, 1e-9)
	within(t, "last price", s.Curve[1].DayAhead[1], 100, 1e-9)
}

func TestTheCurveIsWhatClearingGives(t *testing.T) {
	for seed := range uint64(100) {
		d := testmarket.New(seed, testmarket.Shape{Buses: 4, Scenarios: 2, States: 2, Round: seed%2 == 0, Connected: true})
		study := &engine.Study{Market: d.Market()}
		s := sensitivityOf(t, study, engine.SensitivityRequest{Bus: "bus1", Range: &agents.Range{Lo: -30, Hi: 30}})
		session, err := clearing.NewSession(study.Market, 1)
		if err != nil {
			t.Fatal(err)
		}
		covered := 0.0
		for _, piece := range s.Curve {
			if covered += piece.To - piece.From; s.IsCurved || piece.To-piece.From < 1e-3 {
				continue
			}
			outcome, err := session.Clear(clearing.Bids{{Virtuals: []clearing.Virtual{{Bus: 1, MW: []float64{0.7*piece.From + 0.3*piece.To}}}}})
			if err != nil {
				t.Fatal(err)
			}
			within(t, "day-ahead price", 0.7*piece.DayAhead[0]+0.3*piece.DayAhead[1], outcome.Hours[0].DayAhead.Price[1], 1e-5)
			within(t, "real-time price", 0.7*piece.RealTime[0]+0.3*piece.RealTime[1], outcome.Hours[0].RealTime.Price[1], 1e-5)
		}
		if within(t, "MW covered", covered, 60, 1e-4); t.Failed() {
			t.Fatalf("seed %d", seed)
		}
	}
}

func TestABadSensitivityRequestIsNamed(t *testing.T) {
	for field, request := range map[string]engine.SensitivityRequest{
		"bus": {Bus: "sistem"}, "hour": {Period: 3}, "agent": {Bid: "nobody"}, "range": {Bus: "system", Range: &agents.Range{Lo: 1, Hi: 1}},
	} {
		_, err := engine.Sensitivity(context.Background(), studyOf(t, cournotTraders), request, engine.Options{})
		if invalid := new(clearing.InvalidError); !errors.As(err, &invalid) || invalid.Field != field {
			t.Errorf("got %v, want a fault in %s", err, field)
		}
	}
}

// Without congestion day-ahead, two units of slopes 0.1 and 0.3 give a price that falls by 0.075 for each MW of INC, wherever it
// is. Every price is linear on one piece, so the group's slopes are the weighted sums of its members'.
func TestAGroupMovesPricesByTheSumOfItsMembers(t *testing.T) {
	study, weights := studyOf(t, "price-divergence"), map[string]float64{"1": -0.5, "2": 2, "3": 0.25}
	group := sensitivityOf(t, study, engine.SensitivityRequest{Bus: "2", Group: weights})
	within(t, "day-ahead slope", group.Rates["1"].DayAhead, -0.075*1.75, 1e-9)
	realTime, weighted := map[string]float64{}, 0.0
	for member, weight := range weights {
		for bus, rates := range sensitivityOf(t, study, engine.SensitivityRequest{Bus: member}).Rates {
			realTime[bus] += weight * rates.RealTime
			weighted += weight * weights[bus] * (rates.DayAhead - rates.RealTime)
		}
	}
	for bus, want := range realTime {
		within(t, "real-time slope at "+bus, group.Rates[bus].RealTime, want, 1e-9)
	}
	within(t, "slope of the weighted spread", group.GroupSpread.Slope, weighted, 1e-9)
	// Kohansal and Mohsenian-Rad's bid at bus 2 alone has the slope 0.213393, up to 11.504 MW.
	double := sensitivityOf(t, study, engine.SensitivityRequest{Bus: "2", Group: map[string]float64{"2": 2}})
	within(t, "slope of a double bid", double.Slope, 2*0.213393, 2e-6)
	if !slices.ContainsFunc(double.Breakpoints, func(at float64) bool { return math.Abs(at-11.504/2) < 1e-3 }) || !double.GroupSpread.Diverges {
		t.Errorf("got %v, %+v", double.Breakpoints, double.GroupSpread)
	}
}

func TestAGroupOfAnAgentsOwnDecisions(t *testing.T) {
	study := studyOf(t, "price-divergence", `agent=[{ name = "trader", virtual = { buses = ["1", "3"], max_mw = 10, start = { 1 = 4 } } }]`)
	s := sensitivityOf(t, study, engine.SensitivityRequest{Bus: "2", Bid: "trader", Group: map[string]float64{"virtual:1": 2, "virtual:3": 1}})
	within(t, "day-ahead slope", s.Rates["2"].DayAhead, -0.075*3, 1e-9)
	within(t, "first move", s.Curve[0].From, -7, 1e-9) // (−10 − 4)/2
	within(t, "last move", s.Curve[len(s.Curve)-1].To, 3, 1e-9)
	for _, group := range []map[string]float64{{"nowhere": 1}, {"1": 0}, {"1": math.NaN()}} {
		if _, err := engine.Sensitivity(t.Context(), study, engine.SensitivityRequest{Group: group}, engine.Options{}); !errors.As(err, new(*clearing.InvalidError)) {
			t.Errorf("%v: got %v", group, err)
		}
	}
}
