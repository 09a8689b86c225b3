package engine_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"dartlab/clearing"
	"dartlab/engine"
	"dartlab/internal/testenv"
)

func clearedOnce(t *testing.T, source string, set ...string) *engine.Summary {
	t.Helper()
	return screened(t, engine.Clear, source, set...)
}

func infeasibility(t *testing.T, source string, set ...string) *clearing.InfeasibleError {
	t.Helper()
	_, err := engine.Clear(t.Context(), studyOf(t, source, set...), engine.Options{})
	where, isInfeasible := errors.AsType[*clearing.InfeasibleError](err)
	if !isInfeasible {
		t.Fatalf("the error is %v", err)
	}
	return where
}

// The figures are from a separate model on HiGHS, which matches MATPOWER without outages.
func TestSecureDispatchOfPublicCases(t *testing.T) {
	for _, c := range []struct {
		name                                        string
		scale, rating, cost, plain, lowest, dearest float64
	}{
		{"pglib_opf_case5_pjm", 1, 1.2, 21050, 17479.90, 10, 30},
		{"case39", 0.9, 1.2, 33981.26, 33407.85, 9.728, 14.492},
		{"pglib_opf_case118_ieee", 0.9, 1.5, 82983.97, 82111.58, 24.599, 46.154},
		{"case_ACTIVSg500", 0.9, 1.3, 55926.83, 54885.06, 6.870, 32.575},
	} {
		path, scale := testenv.SharedData(t, "matpower", c.name+".m"), fmt.Sprint("network.load_scale=", c.scale)
		s := clearedOnce(t, path, scale, fmt.Sprint("security.emergency_rating=", c.rating))
		var prices []float64
		for _, price := range s.DayAhead.Price {
			prices = append(prices, price[0])
		}
		within(t, c.name+": cost", s.DayAhead.Cost, c.cost, 0.005)
		within(t, "lowest price", slices.Min(prices), c.lowest, 0.00051)
		within(t, "highest price", slices.Max(prices), c.dearest, 0.00051)
		within(t, "cost without outages", clearedOnce(t, path, scale).DayAhead.Cost, c.plain, 0.005)
		if len(s.DayAhead.BindingOutages) == 0 {
			t.Errorf("%s: no outage is named", c.name)
		}
	}
	path, set := testenv.SharedData(t, "matpower", "pglib_opf_case24_ieee_rts__api.m"), []string{"network.load_scale=0.9", "security.emergency_rating=1.2"}
	if where := infeasibility(t, path, set...); len(where.Outages) == 0 || !strings.Contains(where.Error(), "after the outage of "+where.Outages[0]) {
		t.Errorf("the error is %v", where)
	}
	shed := 0.0
	for _, mw := range clearedOnce(t, path, append(set, "market.price_cap=1000")...).DayAhead.Unserved {
		shed += mw[0]
	}
	within(t, "load shed", shed, 24.945, 0.0005)
}

// Two equal lines of 100 MW carry 120 MW in all, if either must be able to carry 1.2 times its limit alone.
const twoCircuits = `
format = 1
[network]
buses = ["A", "B", "C"]
lines = [{ from = "A", to = "B", reactance = 0.1, limit = 100 }, { from = "A", to = "B", reactance = 0.1, limit = 100 }, { from = "B", to = "C", reactance = 0.1 }]
[security]
emergency_rating = 1.2
[[generator]]
name = "cheap"
bus = "A"
cost = 20
[[generator]]
name = "dear"
bus = "B"
cost = 50
[[load]]
name = "city"
bus = "C"
mw = 180
`

func TestOutagesHoldInTheMarketsThatAreNamed(t *testing.T) {
	s := clearedOnce(t, twoCircuits, "security.markets=real-time", `security.outages=["A-B#2", "B-C"]`)
	within(t, "schedule", s.DayAhead.Schedule["cheap"][0], 180, 1e-9)
	within(t, "output", s.RealTime.Schedule["cheap"][0], 120, 1e-9)
	within(t, "the line's shadow price", s.RealTime.ShadowPrice["A-B"][0], 1.2*30, 1e-9)
	if got := s.RealTime.BindingOutages; len(got) != 1 || got[0].Line != "A-B" || got[0].Outage != "A-B#2" || math.Abs(got[0].ShadowPrice[0]-30) > 1e-9 {
		t.Errorf("binding outages: %v", got)
	}
	if !slices.Equal(s.Operations.IslandingLines, []string{"B-C"}) || s.Operations.Outages != 1 {
		t.Errorf("operations: %+v", s.Operations)
	}
}

func TestRightsHoldTheSameOutages(t *testing.T) {
	auction := solved(t, studyOf(t, twoCircuits, `ftr_auction.bids=[{ source = "A", sink = "B", mw = 190, price = 10 }]`), engine.Options{}).Bidding.Auction
	within(t, "award", auction.Awards[0].MW, 120, 1e-9)
	within(t, "owed", auction.Owed, 120*30, 1e-6)
	if !auction.RevenueAdequate || auction.BindingOutages == nil {
		t.Errorf("auction: %+v", auction)
	}
	chosen := solved(t, studyOf(t, twoCircuits, `agent=[{ name = "holder", ftr = [{ source = "A", sink = "B", choose = [0, 190], price = 10 }] }]`), engine.Options{})
	within(t, "chosen size", chosen.Agents["holder"].FTRs[0].MW[0], 120, 1e-6)
}

const twoUnitsWithReserve = `
format = 1
[[generator]]
name = "cheap"
capacity = 100
cost = 20
[[generator]]
name = "dear"
capacity = 100
cost = 50
[[load]]
name = "city"
mw = 90
[[reserve]]
name = "spin"
mw = 30
max_mw = { dear = 10 }
`

func TestAReservePaysForLostEnergySales(t *testing.T) {
	s := clearedOnce(t, twoUnitsWithReserve)
	within(t, "cheap unit", s.DayAhead.Schedule["cheap"][0], 80, 1e-9)
	within(t, "dear unit", s.DayAhead.Schedule["dear"][0], 10, 1e-9)
	within(t, "cost", s.DayAhead.Cost, 2100, 1e-9)
	within(t, "energy price", s.DayAhead.Price["system"][0], 50, 1e-9)
	within(t, "reserve price", s.DayAhead.ReservePrice["spin"][0], 30, 1e-9)
	within(t, "the cheap unit's reserve", s.DayAhead.Reserve["spin"]["cheap"][0], 20, 1e-9)
	within(t, "its profit", s.Assets["cheap"].Profit, 100*30, 1e-9)
	within(t, "the load's bill", s.Assets["city"].Profit, -90*50-30*30, 1e-9)

	// Ten MW more in real time come from the cheap unit, at the real-time price.
	within(t, "real-time payment", clearedOnce(t, twoUnitsWithReserve, "reserve.spin.real_time_mw=40").RealTime.ReservePayment["spin"], 10*30, 1e-9)
	// At 20 MW the cheap unit just fits, so any price from 0 to 30 clears.
	within(t, "lowest price of a range", clearedOnce(t, twoUnitsWithReserve, "reserve.spin.mw=20").DayAhead.ReservePrice["spin"][0], 0, 1e-6)
	short := clearedOnce(t, twoUnitsWithReserve, "reserve.spin.mw=150", "reserve.spin.shortage_price=400").DayAhead
	within(t, "shortage", short.ReserveShortage["spin"][0], 40, 1e-9)
	within(t, "its price", short.ReservePrice["spin"][0], 400, 1e-9)
	if where := infeasibility(t, twoUnitsWithReserve, "reserve.spin.mw=150", "reserve.spin.shortage_price=inf"); !strings.Contains(where.Error(), "[reserve spin]") {
		t.Errorf("the error is %v", where)
	}
}

const lossyLine = `
format = 1
[network]
buses = ["A", "B"]
lines = [{ from = "A", to = "B", reactance = 0.1, resistance = 0.02 }]
losses = true
[[generator]]
name = "far"
bus = "A"
cost = 20
[[generator]]
name = "near"
bus = "B"
cost = 99
[[load]]
name = "city"
bus = "B"
mw = 100
`

func TestMarginalLosses(t *testing.T) {
	for _, buses := range []string{`["A", "B"]`, `["B", "A"]`} {
		s := clearedOnce(t, lossyLine, "network.buses="+buses)
		within(t, "flow", s.DayAhead.Flow["A-B"][0], 101.0205, 5e-5)
		within(t, "output", s.DayAhead.Schedule["far"][0], 102.0410, 5e-5)
		within(t, "the load's price", s.DayAhead.Price["B"][0], 20.8248, 5e-5)
		within(t, "the loss part at the unit", s.DayAhead.LossPrice["A"][0], -0.8248, 5e-5)
		within(t, "surplus", s.Welfare.Operator, 41.66, 0.005)
		within(t, "of which for losses", s.DayAhead.LossSurplus, 41.66, 0.005)
		within(t, "congestion", math.Abs(s.DayAhead.CongestionRent)+math.Abs(s.DayAhead.CongestionPrice["A"][0]), 0, 1e-9)
	}
	// Flat offers share the load where 20·(1 + 0.0002f)/(1 − 0.0002f) = 20.5.
	shared := clearedOnce(t, lossyLine, "generator.near.cost=20.5").DayAhead
	within(t, "flow between flat offers", shared.Flow["A-B"][0], 0.5/40.5/0.0002, 1e-5)
}

const spikyHour = `
format = 1
[real_time]
intervals = 4
[[generator]]
name = "unit"
capacity = 100
cost = 20
[[generator]]
name = "peaker"
cost = 80
[[load]]
name = "city"
mw = 90
actual = { intervals = [80, 80, 80, 120] }
[[agent]]
name = "trader"
virtual = { max_mw = 5, start = -1 }
`

func TestIntervalsSettleAtTheirOwnPrices(t *testing.T) {
	s := clearedOnce(t, spikyHour)
	if got := s.RealTime.IntervalPrice["system"]; !floats.EqualApprox(got, []float64{20, 20, 20, 80}, 1e-9) {
		t.Errorf("prices are %g", got)
	}
	within(t, "spread", s.Spread["system"][0], -15, 1e-9)
	within(t, "the load's real-time receipts", s.Assets["city"].RealTime, -450, 1e-9)
	within(t, "the DEC's profit", s.Agents["trader"].Profit, 15, 1e-9)
	if screen := s.Monitor.Agents["trader"]; screen.Efficiency != "neutral" || math.Abs(*screen.HourlyProfit) > 1e-9 {
		t.Errorf("screen: %+v", screen)
	}
}

func TestAFlatHourPaysTheSameInOneIntervalAsInTwelve(t *testing.T) {
	for _, set := range [][]string{nil, {`reserve=[{ name = "spin", mw = 150, max_share = 0.4 }]`, "network.losses=true", "network.lines.*.resistance=0.01"}} {
		once, twelve := clearedOnce(t, "four-agents", set...), clearedOnce(t, "four-agents", append(set, "real_time.intervals=12")...)
		for name, want := range once.Assets {
			within(t, name+"'s real-time receipts", twelve.Assets[name].RealTime, want.RealTime, 1e-6)
			within(t, name+"'s profit", twelve.Assets[name].Profit, want.Profit, 1e-6)
		}
	}
}

func TestARampIsDividedAndAnOutageOverrulesIt(t *testing.T) {
	// From 80 MW the unit can add 5 in each interval, but runs at the load until the last.
	within(t, "the peaker", clearedOnce(t, spikyHour, "generator.unit.ramp=20", "generator.unit.initial_mw=80").RealTime.Schedule["peaker"][0], 35.0/4, 1e-9)
	tripped := clearedOnce(t, spikyHour, "generator.unit.ramp=20", "generator.unit.initial_mw=80", "generator.unit.real_time_capacity={ intervals = [100, 100, 0, 0] }")
	within(t, "a unit that trips", tripped.RealTime.Schedule["unit"][0], 40, 1e-9)
}

func TestTheMonitorTellsConvergenceFromSpikes(t *testing.T) {
	wind := screened(t, engine.Solve, "wind-bias")
	within(t, "each INC", wind.Agents["trader1"].Virtual["system"][0], 5, 1e-2)
	within(t, "its profit", wind.Agents["trader1"].Profit, 7.5, 1e-2)
	// The steam unit's schedule is (20 − Q)/2 above the best, which wastes 0.3 times its square.
	within(t, "cost saved", wind.Monitor.ProductionCostChange, 0.3*(2.5*2.5-10*10), 1e-2)
	spikes := screened(t, engine.Solve, "five-minute-spikes")
	within(t, "the DEC's profit", spikes.Agents["trader"].Profit, 60*(35-29), 1e-6)
	helping, harming := wind.Monitor.Agents["trader1"], spikes.Monitor.Agents["trader"]
	within(t, "its profit without intervals", *harming.HourlyProfit, 60*(20-29), 1e-6)
	if helping.Efficiency != "improves" || harming.Efficiency != "worsens" || harming.AllBidsEffect.ProductionCostChange <= 0 {
		t.Errorf("the screens are %+v and %+v", helping, harming)
	}
}

const slowUnit = `
format = 1
periods = 6
[market]
commitment = "binary"
[horizon]
step = 2
[[generator]]
name = "coal"
capacity = 100
minimum = 40
cost = 20
start_up_cost = 10
min_up = 4
min_down = 2
[[generator]]
name = "wind"
capacity = [100, 0, 100, 100, 100, 100]
cost = 0
[[generator]]
name = "peaker"
cost = 300
[[load]]
name = "city"
mw = 80
`

func TestHoursOnAreCarriedBetweenWindows(t *testing.T) {
	testenv.Program(t, "glpsol")
	for _, market := range []engine.MarketSummary{clearedOnce(t, slowUnit).DayAhead, clearedOnce(t, slowUnit, "real_time.intervals=2").RealTime} {
		if got := market.Commitment["coal"]; !floats.EqualApprox(got, []float64{0, 1, 1, 1, 1, 0}, 1e-9) {
			t.Errorf("commitment is %g", got)
		}
		within(t, "cost", market.Cost, 10+20*(80+3*40), 1e-6)
	}
}
