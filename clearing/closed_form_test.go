package clearing_test

import (
	"errors"
	"math"
	"reflect"
	"slices"
	"testing"

	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/internal/testmarket"
)

var number = clearing.Constant[float64]

func curve(c clearing.Curve) clearing.Table[clearing.Curve] { return clearing.Constant(c) }

func unit(name string, bus int, capacity, price float64) clearing.Generator {
	return clearing.Generator{Name: name, Bus: bus, Capacity: number(capacity), Cost: curve(clearing.Flat(price))}
}

// twoBuses returns a market on buses A and B, joined by one line, with an inelastic load at B.
func twoBuses(t testing.TB, limit, load float64, generators ...clearing.Generator) *clearing.Market {
	network, err := grid.New([]string{"A", "B"}, []grid.Line{{Name: "A-B", From: 0, To: 1, Reactance: 0.1, Limit: limit}})
	if err != nil {
		t.Fatal(err)
	}
	return &clearing.Market{
		Network: network, Periods: 1, PriceCap: 1000, PriceFloor: -200,
		Generators: generators, Loads: []clearing.Load{{Name: "town", Bus: 1, MW: number(load)}},
	}
}

func mustClear(t testing.TB, m *clearing.Market, bids ...clearing.Portfolio) *clearing.Outcome {
	t.Helper()
	outcome, err := open(t, m, 1).Clear(bids)
	if err != nil {
		t.Fatal(err)
	}
	return outcome
}

const exact = 1e-7

var unlimited = math.Inf(1)

func TestCongestionSplitsPrices(t *testing.T) {
	m := twoBuses(t, 30, 80, unit("cheap", 0, 100, 10), unit("dear", 1, 100, 25))
	m.Loads = append(m.Loads, clearing.Load{Name: "village", Bus: 0, MW: number(20)})
	hour := mustClear(t, m).Hours[0]
	allNear(t, "prices", hour.DayAhead.Price, []float64{10, 25}, exact)
	allNear(t, "energy prices", hour.DayAhead.Energy, []float64{22, 22}, exact) // (20·10 + 80·25)/100
	near(t, "shadow price", hour.DayAhead.ShadowPrice[0], 15, exact)
	near(t, "rent", hour.DayAheadRent, 30*15, exact)
	near(t, "cost", hour.DayAhead.Cost, 50*10+50*25, exact)
}

func TestTiedBlocksShareProRataWhereTheNetworkAllows(t *testing.T) {
	for _, c := range []struct{ limit, fromA float64 }{{unlimited, 60}, {45, 45}} {
		hour := mustClear(t, twoBuses(t, c.limit, 80, unit("large", 0, 150, 20), unit("small", 1, 50, 20))).Hours[0]
		allNear(t, "generation", hour.DayAhead.Generation, []float64{c.fromA, 80 - c.fromA}, exact)
	}
}

func TestTheLowestOfARangeOfPricesIsTaken(t *testing.T) {
	generators := []clearing.Generator{unit("cheap", 0, 50, 10), unit("dear", 1, 100, 25)}
	for name, m := range map[string]*clearing.Market{
		"load at the end of a block": twoBuses(t, unlimited, 50, generators...),
		"load at the line's limit":   twoBuses(t, 30, 30, generators...),
	} {
		allNear(t, name, mustClear(t, m).Hours[0].DayAhead.Price, []float64{10, 10}, exact)
	}
}

func TestShortageClearsAtTheCapAndSurplusAtTheFloor(t *testing.T) {
	hour := mustClear(t, twoBuses(t, 30, 80, unit("far", 0, 100, 10))).Hours[0]
	allNear(t, "prices", hour.RealTime.Price, []float64{10, 1000}, exact)
	allNear(t, "unserved", hour.RealTime.Unserved, []float64{0, 50}, exact)
	near(t, "consumers", hour.Welfare.Consumers, -80*1000, 1e-5)

	mustRun := unit("nuclear", 0, 100, 10)
	mustRun.Minimum = number(60)
	hour = mustClear(t, twoBuses(t, unlimited, 45, mustRun)).Hours[0]
	allNear(t, "prices", hour.DayAhead.Price, []float64{-200, -200}, exact)
	allNear(t, "spilled", hour.DayAhead.Spilled, []float64{15, 0}, exact)
}

func TestWithoutACapAShortageNamesItsHourAndLine(t *testing.T) {
	m := twoBuses(t, 30, 0, unit("far", 0, 100, 10))
	m.Periods, m.PriceCap, m.Loads[0].MW = 2, unlimited, clearing.Table[float64]{{20}, {80}}
	_, err := open(t, m, 1).Clear(nil)
	var infeasible *clearing.InfeasibleError
	if !errors.As(err, &infeasible) || infeasible.Period != 1 || !slices.Equal(infeasible.Lines, []string{"A-B"}) {
		t.Errorf("got %v, want line A-B in hour 2", err)
	}
}

func TestEndlessTradeIsRefused(t *testing.T) {
	m := twoBuses(t, unlimited, 0, clearing.Generator{Name: "free", Cost: curve(clearing.Flat(10))})
	m.Loads = []clearing.Load{{Name: "sink", Bid: curve(clearing.Flat(20))}}
	if _, err := open(t, m, 1).Clear(nil); !errors.As(err, new(*clearing.InfeasibleError)) {
		t.Errorf("got %v, want an InfeasibleError", err)
	}
}

func TestEachRealTimeBehaviour(t *testing.T) {
	// The unit's marginal cost is its output. It is scheduled at 50 MW, and load turns out 10 MW higher. A second
	// unit, in real time only, offers at 90.
	for name, c := range map[string]struct {
		way         clearing.Redispatch
		price, cost float64
	}{
		"flexible": {clearing.Redispatch{}, 60, 1800},
		"fixed":    {clearing.Redispatch{Fixed: true}, 90, 1250 + 900},
		"up slope": {clearing.Redispatch{UpSlope: number(3)}, 80, 1250 + 500 + 150},
		"adjust":   {clearing.Redispatch{Adjust: curve(clearing.Linear(5, 2))}, 25, 1250 + 50 + 100},
		// 20 MW of the peaker are used, and its price climbs by 0.5 a MW up to 25 MW and not at all beyond.
		"peaker": {clearing.Redispatch{Peaker: &clearing.Peaker{
			Curve: clearing.Smooth(func(mw float64) float64 { return min(mw, 25) / 2 }, 0, 200), BaseMW: 30,
		}}, 52.5, 1250 + 500 + 6.25 + 12.5},
	} {
		reserve := unit("reserve", 1, 100, 90)
		reserve.RealTimeOnly = true
		m := twoBuses(t, unlimited, 50, clearing.Generator{Name: "unit", Capacity: number(100), Cost: curve(clearing.Linear(0, 1)), RealTime: c.way}, reserve)
		m.Loads[0].Deviation = number(10)
		hour := mustClear(t, m).Hours[0]
		near(t, name+": price", hour.RealTime.Price[0], c.price, exact)
		near(t, name+": cost", hour.RealTime.Cost, c.cost, 1e-6)
		near(t, name+": the load's bill", hour.Loads[0].Profit(), -50*50-10*c.price, 1e-6)
	}
}

func TestASmoothCurveStaysNearItsFunction(t *testing.T) {
	price := func(mw float64) float64 { return 5 * math.Exp(0.002*mw) }
	m := twoBuses(t, unlimited, 1234, clearing.Generator{Name: "zone", Cost: curve(clearing.Smooth(price, 0, 2000))})
	hour := mustClear(t, m).Hours[0]
	near(t, "price", hour.DayAhead.Price[0]/price(1234), 1, 5e-6)
	near(t, "cost", hour.DayAhead.Cost/((price(1234)-5)/0.002), 1, 5e-6)
}

func TestVirtualBidsAndRights(t *testing.T) {
	// The line carries 30 MW. Day-ahead, A's price is its output and B's is 40 plus its output: 30 and 60 with no
	// virtual bid. In real time B's load is 10 MW higher, so prices are 30 and 70.
	market := func() *clearing.Market {
		m := twoBuses(t, 30, 50,
			clearing.Generator{Name: "a", Bus: 0, Cost: curve(clearing.Linear(0, 1))},
			clearing.Generator{Name: "b", Bus: 1, Cost: curve(clearing.Linear(40, 1))})
		m.Loads[0].Deviation = number(10)
		return m
	}
	one := func(x float64) []float64 { return []float64{x} }
	for name, c := range map[string]struct {
		bid             clearing.Virtual
		cleared, profit float64
	}{
		"DEC":                    {clearing.Virtual{Bus: 1, MW: one(-4)}, -4, 4 * (70 - 64)},
		"INC":                    {clearing.Virtual{Bus: 0, MW: one(5)}, 5, 5 * (25 - 30)},
		"DEC limited by price":   {clearing.Virtual{Bus: 1, MW: one(-20), Price: one(63)}, -3, 3 * (70 - 63)},
		"INC priced out":         {clearing.Virtual{Bus: 1, MW: one(20), Price: one(61)}, 0, 0},
		"up-to-congestion":       {clearing.Virtual{Bus: 0, Sink: 1, UpToCongestion: true, MW: one(2)}, 2, 2 * (40 - 34)},
		"up-to-congestion at 36": {clearing.Virtual{Bus: 0, Sink: 1, UpToCongestion: true, MW: one(20), Price: one(36)}, 3, 3 * (40 - 36)},
	} {
		outcome := mustClear(t, market(), clearing.Portfolio{Name: "trader", Virtuals: []clearing.Virtual{c.bid}})
		near(t, name+": cleared", outcome.Hours[0].Portfolios[0].Cleared[0], c.cleared, exact)
		near(t, name+": profit", outcome.Profit[0], c.profit, 1e-6)
	}
	outcome := mustClear(t, market(), clearing.Portfolio{Name: "holder", FTRs: []clearing.FTR{
		{Source: 0, Sink: 1, MW: one(10), Price: 2}, {Source: 1, Sink: 0, MW: one(10)}, {Source: 1, Sink: 0, MW: one(10), Option: true},
	}})
	allNear(t, "FTR profits", outcome.Hours[0].Portfolios[0].FTRs, []float64{280, -300, 0}, 1e-6)
	near(t, "operator", outcome.Welfare.Operator, 900+20, 1e-6)

	collateral := 100.0
	_, err := open(t, market(), 1).Clear(clearing.Bids{{Name: "trader", Collateral: &collateral, Virtuals: []clearing.Virtual{{MW: one(-11), DecReference: 10}}}})
	if invalid := new(clearing.InvalidError); !errors.As(err, &invalid) || invalid.Field != "virtual.collateral" {
		t.Errorf("got %v, want a fault in the collateral", err)
	}
}

func TestANonConvexCostIsRefusedByName(t *testing.T) {
	m := twoBuses(t, 30, 50, clearing.Generator{Name: "odd", Cost: curve(clearing.Blocks(clearing.Block{MW: 10, Price: 30}, clearing.Block{MW: 10, Price: 20}))})
	if invalid := new(clearing.InvalidError); !errors.As(m.Validate(), &invalid) || invalid.Name != "odd" || invalid.Field != "cost" {
		t.Errorf("got %v, want a fault in odd's cost", m.Validate())
	}
}

func TestCournotFirmsMatchTheTextbook(t *testing.T) {
	// With demand 100 − Q and a cost of 10, each of n firms sells 90/(n + 1). The first firm's two plants act as one.
	for firms := 1; firms <= 4; firms++ {
		m := twoBuses(t, unlimited, 0, unit("second plant", 1, 200, 10))
		m.Loads = []clearing.Load{{Name: "town", Bus: 1, Bid: curve(clearing.Linear(100, -1)), Actual: number(50)}}
		var bids clearing.Bids
		for f := range firms {
			name := string(rune('a' + f))
			m.Generators = append(m.Generators, unit(name, 0, 200, 10))
			bids = append(bids, clearing.Portfolio{Name: name, Conduct: clearing.Cournot, Offers: []clearing.Offer{{Generator: f + 1}}})
		}
		bids[0].Offers = append(bids[0].Offers, clearing.Offer{Generator: 0})
		near(t, "price", mustClear(t, m, bids...).Hours[0].DayAhead.Price[0], 10+90/float64(firms+1), 1e-6)
	}
}

func TestCompetitiveArbitrageClosesTheSpread(t *testing.T) {
	// The real-time price depends on the schedule, so this needs the fixed point. Load is 100 ± 10 MW, marginal
	// cost is output, and above the schedule g it climbs at 5. Then the mean real-time price is
	// (90 + g + 5·(110 − g))/2, which equals g at 106⅔.
	m := twoBuses(t, unlimited, 100, clearing.Generator{Name: "unit", Cost: curve(clearing.Linear(0, 1)), RealTime: clearing.Redispatch{UpSlope: number(5)}})
	m.Scenarios, m.Loads[0].Deviation = []float64{0.5, 0.5}, clearing.Table[float64]{{-10, 10}}
	hour := mustClear(t, m, clearing.Portfolio{Name: "trader", Conduct: clearing.Competitive, Virtuals: []clearing.Virtual{{MW: []float64{unlimited}}}}).Hours[0]
	allNear(t, "prices", []float64{hour.DayAhead.Price[0], hour.RealTime.Price[0]}, []float64{320.0 / 3, 320.0 / 3}, 1e-6)
}

func TestResultsDoNotDependOnTheWorkers(t *testing.T) {
	d := testmarket.New(7, testmarket.Shape{Buses: 40, Periods: 3, States: 2, Scenarios: 30, Connected: true})
	m := d.Market()
	bids := d.Bids(m)
	one, four := mayClear(t, open(t, m, 1), bids), mayClear(t, open(t, m, 4), bids)
	if one == nil || !reflect.DeepEqual(one, four) {
		t.Error("one worker and four gave different outcomes")
	}
}
