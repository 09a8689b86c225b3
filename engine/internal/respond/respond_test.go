package respond

import (
	"math"
	"testing"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/engine/internal/game"
)

// traderOnOneBus has a price of 1 $/MWh for each MW, a load of 100 MW, and a deviation in each hour.
func traderOnOneBus(t *testing.T, collateral float64, deviations ...float64) *Responder {
	t.Helper()
	network, err := grid.New([]string{"bus"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	load := clearing.Load{Name: "town", MW: clearing.Constant(100.0)}
	for _, mw := range deviations {
		load.Deviation = append(load.Deviation, []float64{mw})
	}
	m := &clearing.Market{
		Network: network, Periods: len(deviations), PriceCap: 1000, PriceFloor: -1000, Loads: []clearing.Load{load},
		Generators: []clearing.Generator{{Name: "unit", Cost: clearing.Constant(clearing.Linear(0, 1))}},
	}
	book := &agents.Book{Positions: []agents.Position{{MaxMW: clearing.Constant(50.0), IncReference: 2, DecReference: 1}}, Collateral: &collateral}
	g, err := game.Open(m, []agents.Agent{{Name: "trader", Virtual: book}}, 1)
	if err != nil {
		t.Fatal(err)
	}
	r, err := New(g, Settings{})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestHoursShareCollateral(t *testing.T) {
	// A DEC of v earns v·(deviation − v). With Σ v ≤ collateral, v = max(0, deviation − λ)/2. Each hour on its own
	// would earn (deviation/2)², which is 220 in all, and bounds the day.
	for _, c := range []struct {
		collateral float64
		want       []float64
		isGlobal   bool
	}{
		{100, []float64{-2, -4, -6, -8, -10}, true},
		{10, []float64{0, 0, -4.0 / 3, -10.0 / 3, -16.0 / 3}, false},
	} {
		response, err := traderOnOneBus(t, c.collateral, 4, 8, 12, 16, 20).Best(t.Context(), 0, Effort{})
		if err != nil || response.Global != c.isGlobal || response.Basis != Proved || math.Abs(response.Bound-220) > 1e-6 {
			t.Fatalf("with $%g: %+v, error %v", c.collateral, response, err)
		}
		for hour, want := range c.want {
			if math.Abs(response.Decisions[hour]-want) > 1e-4 {
				t.Errorf("with $%g, bids are %g; want %g", c.collateral, response.Decisions, c.want)
				break
			}
		}
	}
}

func TestMergingKeepsTheBetterBidAndTheLowerBound(t *testing.T) {
	bid := func(gain float64) Response { return Response{Decisions: []float64{gain}, Profit: 100, Gain: gain} }
	for name, c := range map[string]struct {
		a, b        Response
		gain, bound float64
		basis       Basis
		isGlobal    bool
	}{
		"apart":                   {withBound(bid(1), 9, Proved), withBound(bid(2), 12, Proved), 2, 9, Proved, false},
		"met":                     {withBound(bid(1), 2, Proved), bid(2), 2, 2, Proved, true},
		"met, but assumed":        {withBound(bid(2), 9, Proved), withBound(Response{}, 2, Assumed), 2, 2, Assumed, false},
		"equal, so the stronger":  {withBound(bid(1), 9, Assumed), withBound(Response{}, 9, Proved), 1, 9, Proved, false},
		"beaten, and so no bound": {withBound(bid(1), 3, Assumed), bid(5), 5, 0, NoBound, false},
	} {
		got := Merged(c.a, c.b)
		if got.Gain != c.gain || got.Basis != c.basis || got.Basis != NoBound && got.Bound != c.bound || got.Global != c.isGlobal {
			t.Errorf("%s: %+v", name, got)
		}
	}
}
