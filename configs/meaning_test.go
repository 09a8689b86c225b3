package configs

import (
	"fmt"
	"testing"

	"dartlab/clearing"
	"dartlab/engine"
)

// TestKeysMeanWhatTheReferenceSays clears a small study for each key, and compares the last hour's expected prices
// at the last bus with those worked out by hand. Unless a case changes it, supply is 10 + 0.1·q against 100 MW.
func TestKeysMeanWhatTheReferenceSays(t *testing.T) {
	const g, l = "generator.G.", "load.L."
	backup := func(own string) string { return "generator=[{ name = 'G', " + own + " }, { name = 'H', cost = 50 }]" }
	twoBuses := func(limit string) []string {
		return []string{
			"network={ buses = [1, 2], lines = [{ from = 1, to = 2, reactance = 0.1" + limit + " }] }", l + "bus=2",
			"generator=[{ name = 'G', bus = 1, cost = 10 }, { name = 'H', bus = 2, cost = 50 }]",
		}
	}
	for _, c := range []struct {
		set                []string
		dayAhead, realTime float64
	}{
		{nil, 20, 20},
		{[]string{g + "capacity=90"}, 10000, 10000},
		{[]string{g + "capacity=90", "market.price_cap=500"}, 500, 500},
		{[]string{g + "minimum=110"}, -10000, -10000},
		{[]string{g + "minimum=110", "market.price_floor=-30"}, -30, -30},
		{twoBuses(""), 10, 10},
		{twoBuses(", limit = 60"), 50, 50},
		{[]string{"periods=2", l + "mw=[100, 200]"}, 30, 30},
		{[]string{"periods=2", l + "mw={ file = 'hours.csv', column = 'high' }"}, 14, 14},

		{[]string{g + "cost=25"}, 25, 25},
		{[]string{g + "cost={ blocks = [{ mw = 60, price = 5 }, { mw = 60, price = 8 }] }"}, 8, 8},
		{[]string{"load=[{ name = 'L', bid = { intercept = 40, slope = 0.2 } }]"}, 20, 20},
		{[]string{"load=[{ name = 'L', bid = { blocks = [{ mw = 30, price = 40 }, { mw = 90, price = 15 }] } }]"}, 15, 15},
		{[]string{l + "bid=15"}, 15, 15},
		{[]string{l + "bid=15", l + "minimum=80"}, 18, 18},
		// The second load sells 10·p MW, and the generator the rest.
		{[]string{"load=[{ name = 'L', mw = 300 }, { name = 'M', bid = { intercept = 0, slope = 0.1 }, minimum = -inf }]"}, 20, 20},
		{[]string{l + "bid=15", l + "bid_shift=2", l + "bid_deviation=1"}, 17, 18},

		{[]string{g + "cost.intercept={ values = [10, 14] }"}, 22, 22},
		// The midpoints are 25, 75, 125 and 175 MW, so one state in four is short of 150.
		{[]string{backup("cost = 10, capacity = 150"), l + "mw={ uniform = [0, 200] }", "day_ahead.scenarios=4"}, 20, 20},
		{[]string{l + "deviation=[10, 30]"}, 20, 22},
		{[]string{l + "actual=[110, 150]", "real_time.probabilities=[0.75, 0.25]"}, 20, 22},
		{[]string{l + "actual={ uniform = [100, 140] }", "real_time.scenarios=5"}, 20, 22},
		{[]string{l + "actual={ normal = 9 }", "real_time.scenarios=5"}, 20, 20},
		{[]string{"real_time.price={ system = 33 }"}, 20, 33},

		{[]string{l + "deviation=[10]", backup("cost = 10, real_time = 'fixed'")}, 10, 50},
		{[]string{l + "deviation=[10, -10]", g + "real_time={ up_slope = 2 }"}, 20, (40 + 19) / 2.0},
		{[]string{l + "deviation=[10, -10]", g + "real_time={ up_slope = inf }"}, 20, (10000 + 19) / 2.0},
		{[]string{l + "deviation=[10]", g + "real_time={ adjust = { intercept = 3, slope = 2 } }"}, 20, 23},
		{[]string{backup("cost = 10, day_ahead = false")}, 50, 10},
		{[]string{backup("cost = 10, ramp = 30")}, 10, 10},
		{[]string{backup("cost = 10, ramp = 30, initial_mw = 60")}, 50, 50},
		{[]string{backup("cost = 10, ramp = 30"), "periods=2", l + "mw=[100, 140]"}, 50, 50},
		{[]string{backup("cost = 10, capacity = 200, no_load_cost = 400, start_up_cost = 200")}, 13, 10},
		// A store moves 10 MWh to the dear hour.
		{[]string{"periods=2", l + "mw=[100, 200]", "storage=[{ name = 'S', capacity = 20, energy = 10 }]"}, 29, 29},

		{[]string{"agent=[{ name = 'T', count = 2, virtual = { max_mw = 9, start = { system = 5 } } }]"}, 19, 20},
		{[]string{"agent=[{ name = 'F', owns = ['G'], offer.markup = [0.5, 1] }]"}, 30, 30},
		// Arbitrage closes the spread, or stops at 12 / 2 = 6 MW of DECs.
		{[]string{l + "deviation=[20]", "agent=[{ name = 'T', conduct = 'competitive', virtual = {} }]"}, 22, 22},
		{[]string{l + "deviation=[20]", "agent=[{ name = 'T', conduct = 'competitive', virtual = { collateral = 12, reference_price = 2 } }]"}, 20.6, 22},
	} {
		t.Run(fmt.Sprint(c.set), func(t *testing.T) {
			result, err := engine.Clear(t.Context(), load(t, oneBus, c.set...).Study, engine.Options{Workers: 1})
			if err != nil {
				t.Fatal(err)
			}
			hour := result.Outcome.Hours[len(result.Outcome.Hours)-1]
			last := func(d clearing.Dispatch) float64 { return d.Price[len(d.Price)-1] }
			near(t, "the day-ahead price", last(hour.DayAhead), c.dayAhead, 1e-6)
			near(t, "the real-time price", last(hour.RealTime), c.realTime, 1e-6)
		})
	}
}
