package engine

import (
	"encoding/json"
	"math"
	"reflect"
	"strings"
	"testing"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/clearing/grid"
)

// writtenResult returns a result of like hours, with figures that are easy to tell apart. No market
// would clear to them.
func writtenResult(t testing.TB, periods int) *Result {
	t.Helper()
	network, err := grid.New([]string{"N", "=S"}, []grid.Line{{Name: "tie", From: 0, To: 1, Reactance: 1, Limit: 50}})
	if err != nil {
		t.Fatal(err)
	}
	minusZero := math.Copysign(0, -1)
	hour := clearing.Hour{
		DayAhead: clearing.Dispatch{
			Price: []float64{20, 30}, Energy: []float64{28, 28}, Flow: []float64{50}, ShadowPrice: []float64{10},
			Generation: []float64{70}, Consumption: []float64{60}, LinkFlow: []float64{4},
			Unserved: []float64{0, 0}, Spilled: []float64{1.5, minusZero}, Cost: 700,
		},
		RealTime: clearing.Dispatch{
			Price: []float64{minusZero, 32.5}, Energy: []float64{31, 31}, Flow: []float64{45}, ShadowPrice: []float64{minusZero},
			Generation: []float64{75}, Consumption: []float64{65}, LinkFlow: []float64{3},
			Unserved: []float64{0, 2}, Spilled: []float64{0, 0}, Cost: 800,
		},
		Settlement: clearing.Settlement{
			Generators: []clearing.Account{{DayAhead: 1400, RealTime: 100, Cost: 800}},
			Loads:      []clearing.Account{{DayAhead: -1800, RealTime: -160}},
			Links:      []clearing.Account{{DayAhead: 40, RealTime: -10, Cost: 5}},
			Portfolios: []clearing.Statement{{
				Cleared:  []float64{5, -8, 7},
				Virtuals: []clearing.Account{{DayAhead: 100}, {DayAhead: -160, RealTime: 90}, {DayAhead: -70, RealTime: 75}},
				FTRs:     []float64{80},
			}},
			DayAheadRent: 500, RealTimeRent: -25,
		},
	}
	outcome := &clearing.Outcome{
		Profit:  []float64{-1145 * float64(periods)},
		Welfare: clearing.Welfare{Consumers: -1000, Producers: 200, Traders: 30, Operator: minusZero},
	}
	right := clearing.FTR{Source: 0, Sink: 1, Price: 2}
	for range periods {
		outcome.Hours, right.MW = append(outcome.Hours, hour), append(right.MW, 10)
	}
	return &Result{
		Study: &Study{
			Title: "Two buses", Seed: 7,
			Market: &clearing.Market{
				Network: network, Periods: periods,
				Generators: []clearing.Generator{{Name: "coal"}},
				Loads:      []clearing.Load{{Name: "town", Bus: 1}},
				Links:      []clearing.Link{{Name: "cable", From: 0, To: 1}},
			},
			Agents: []agents.Agent{{Name: "firm", Generators: []int{0}, Loads: []int{0}}},
		},
		Status: Finished, Stop: FixedPoint,
		Round: Round{
			Number:    12,
			Spaces:    []*agents.Space{{Decisions: []agents.Decision{{Name: "markup:coal"}, {Name: "virtual:N"}}}},
			Decisions: [][]float64{{0.1, minusZero}},
			Bids: clearing.Bids{{
				Virtuals: []clearing.Virtual{{Bus: 0}, {Bus: 0}, {Bus: 0, UpToCongestion: true, Sink: 1}},
				FTRs:     []clearing.FTR{right},
			}},
			Outcome: outcome,
		},
	}
}

func TestSummaryHoldsEveryFigureByName(t *testing.T) {
	const want = `{
		"format": 1, "title": "Two buses", "seed": 7, "status": "finished", "stop": "fixed_point", "rounds": 12, "periods": 2,
		"welfare": {"consumers": -1000, "producers": 200, "traders": 30, "operator": 0, "total": -770},
		"ftr_payouts": 200, "ftr_revenue": 40, "procurement_cost": 30.153846153846153,
		"agents": {"firm": {
			"profit": -2290, "profit_by_part": {"generation": 1400, "load": -3920, "virtual": 70, "ftr": 160},
			"decisions": {"markup:coal": 0.1, "virtual:N": 0},
			"virtual": {"N": [-3, -3]}, "up_to_congestion": {"N->=S": [7, 7]},
			"ftr": [{"source": "N", "sink": "=S", "option": false, "mw": [10, 10], "payout": 200, "cost": 40}]}},
		"day_ahead": {
			"cost": 1400, "congestion_rent": 1000, "price": {"N": [20, 20], "=S": [30, 30]},
			"energy_price": {"N": [28, 28], "=S": [28, 28]}, "congestion_price": {"N": [-8, -8], "=S": [2, 2]},
			"schedule": {"coal": [70, 70], "town": [60, 60]}, "flow": {"tie": [50, 50]}, "shadow_price": {"tie": [10, 10]},
			"link_flow": {"cable": [4, 4]}, "unserved": {}, "spilled": {"N": [1.5, 1.5]}},
		"real_time": {
			"cost": 1600, "congestion_rent": -50, "price": {"N": [0, 0], "=S": [32.5, 32.5]},
			"energy_price": {"N": [31, 31], "=S": [31, 31]}, "congestion_price": {"N": [-31, -31], "=S": [1.5, 1.5]},
			"schedule": {"coal": [75, 75], "town": [65, 65]}, "flow": {"tie": [45, 45]}, "shadow_price": {"tie": [0, 0]},
			"link_flow": {"cable": [3, 3]}, "unserved": {"=S": [2, 2]}, "spilled": {}},
		"spread": {"N": [20, 20], "=S": [-2.5, -2.5]},
		"assets": {
			"coal": {"kind": "generator", "bus": "N", "owner": "firm", "day_ahead": 2800, "real_time": 200, "make_whole": 0, "cost": 1600, "profit": 1400},
			"town": {"kind": "load", "bus": "=S", "owner": "firm", "day_ahead": -3600, "real_time": -320, "make_whole": 0, "cost": 0, "profit": -3920},
			"cable": {"kind": "link", "bus": "N", "day_ahead": 80, "real_time": -20, "make_whole": 0, "cost": 10, "profit": 50}},
		"welfare_by_bus": {
			"N": {"consumers": 0, "producers": 1400, "traders": 60, "operator": 0, "total": 1460},
			"=S": {"consumers": -3920, "producers": 0, "traders": 170, "operator": 0, "total": -3750}}}`
	got, err := json.Marshal(writtenResult(t, 2).Summary())
	if err != nil {
		t.Fatal(err)
	}
	// Numbers are compared as they are spelled, which tells −0 from 0.
	decode := func(text string) (document any) {
		decoder := json.NewDecoder(strings.NewReader(text))
		decoder.UseNumber()
		if err := decoder.Decode(&document); err != nil {
			t.Fatal(err)
		}
		return document
	}
	if !reflect.DeepEqual(decode(string(got)), decode(want)) {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestSummaryCarriesTheCertificate(t *testing.T) {
	for strength, global := range map[string]bool{"global": true, "local": false} {
		result := writtenResult(t, 1)
		result.Certificate = &Certificate{Deviations: []Deviation{{Regret: 0}}, MaxRegret: 0.25, Global: global}
		text, err := json.Marshal(result.Summary())
		if err != nil {
			t.Fatal(err)
		}
		for _, want := range []string{`"certificate":{"max_regret":0.25,"strength":"` + strength + `","conjecture":"none"}`, `"regret":0,`} {
			if !strings.Contains(string(text), want) {
				t.Errorf("%s is missing from %s", want, text)
			}
		}
	}
}
