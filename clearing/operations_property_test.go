package clearing_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/internal/testmarket"
)

// eachOperatedMarket is eachMarket with a random choice of operations, and in every third market with joined hours.
func eachOperatedMarket(t *testing.T, check func(t *testing.T, d *testmarket.Drawer, m *clearing.Market)) {
	for seed := range uint64(*markets / 2) {
		shape := testmarket.Shape{Buses: 1 + int(seed%7), Periods: 1 + int(seed%2), States: 1 + int(seed/2%2), Scenarios: 2, Round: seed/4%2 == 0, Flat: seed/8%3 == 0}
		d := testmarket.New(seed, shape)
		m := d.Market()
		if seed%3 == 0 {
			shape.Periods, shape.Flexible = 4, true
			d, m = dayOfShape(seed, shape, false)
		}
		d.AddOperations(m, 2)
		if check(t, d, m); t.Failed() {
			t.Fatalf("seed %d", seed)
		}
	}
}

func TestMoneyBalancesWithOperations(t *testing.T) {
	cleared := 0
	eachOperatedMarket(t, func(t *testing.T, d *testmarket.Drawer, m *clearing.Market) {
		if m.RedispatchAtCost = d.IntN(6) == 0; d.IntN(6) == 0 {
			m.Zonal = &clearing.Zonal{}
		}
		session, bids := open(t, m, 1), d.Bids(m)
		outcome := mayClear(t, session, bids)
		if outcome == nil {
			return
		}
		cleared++
		want, profit := outcome.Profit[0], 0.0
		if err := session.Scenarios(bids, func(s *clearing.Scenario) error {
			checkBalance(t, m, s)
			profit += s.Probability * s.Portfolios[0].Profit
			return nil
		}); err != nil {
			t.Error(err)
		}
		near(t, "mean profit over the scenarios", profit, want, 1e-5+1e-7*math.Abs(want))
	})
	if cleared < *markets/3 {
		t.Errorf("only %d markets cleared", cleared)
	}
}

func TestPiecesAgreeWithSettlementWithOperations(t *testing.T) {
	checked := 0
	eachOperatedMarket(t, func(t *testing.T, d *testmarket.Drawer, m *clearing.Market) {
		if checkPiece(t, d, m, d.Bids(m), 1e-9) > 0.01 {
			checked++
		}
	})
	if checked < *markets/8 {
		t.Errorf("only %d pieces had room for a real step", checked)
	}
}

func TestOperationsDoNotDependOnEarlierClearings(t *testing.T) {
	eachOperatedMarket(t, func(t *testing.T, d *testmarket.Drawer, m *clearing.Market) {
		warm, bids := open(t, m, 1), d.Bids(m)
		mayClear(t, warm, d.Bids(m))
		got, want := mayClear(t, warm, bids), mayClear(t, open(t, m, 1), bids)
		for period := 0; got != nil && want != nil && period < m.Periods; period++ {
			a, b := &got.Hours[period].RealTime, &want.Hours[period].RealTime
			for bus := range a.Price {
				near(t, "price", a.Price[bus], b.Price[bus], 1e-5*(1+math.Abs(b.Price[bus])))
			}
			for k := range a.Reserves {
				near(t, "reserve price", a.Reserves[k].Price, b.Reserves[k].Price, 1e-5*(1+b.Reserves[k].Price))
			}
			near(t, "cost", a.Cost, b.Cost, 1e-5*(1+math.Abs(b.Cost)))
		}
	})
}

// At the fixed point the factors count just what the lines lose. Numbering the buses backwards changes each reference bus.
func TestLossFactorsAreAFixedPointWithNoReferenceBus(t *testing.T) {
	rested, all := 0, 0
	eachOperatedMarket(t, func(t *testing.T, _ *testmarket.Drawer, m *clearing.Market) {
		if m.Horizon, m.Links = nil, nil; !m.Losses {
			return
		}
		outcome, last := mayClear(t, open(t, m, 1), nil), len(m.Network.Buses())-1
		other, lines, buses := *m, slices.Clone(m.Network.Lines()), slices.Clone(m.Network.Buses())
		other.Generators, other.Loads = slices.Clone(m.Generators), slices.Clone(m.Loads)
		for l := range lines {
			lines[l].From, lines[l].To = last-lines[l].From, last-lines[l].To
		}
		for g := range other.Generators {
			other.Generators[g].Bus = last - other.Generators[g].Bus
		}
		for l := range other.Loads {
			other.Loads[l].Bus = last - other.Loads[l].Bus
		}
		slices.Reverse(buses)
		other.Network, _ = grid.New(buses, lines)
		backwards := mayClear(t, open(t, &other, 1), nil)
		for period := 0; outcome != nil && backwards != nil && period < m.Periods; period++ {
			a, b := &outcome.Hours[period].DayAhead, &backwards.Hours[period].DayAhead
			if all++; math.Abs(a.Losses-a.LossesAtFlows) > 1e-6 {
				continue
			}
			rested++
			for bus := range a.Price {
				near(t, "price", a.Price[bus], b.Price[last-bus], 1e-5*(1+math.Abs(a.Price[bus])))
				near(t, "loss price", a.LossPrice[bus], b.LossPrice[last-bus], 1e-5*(1+math.Abs(a.Price[bus])))
			}
		}
	})
	// A tie that holds a store, an elastic load or a shortage may settle away from the dispatch that gave the factors.
	if t.Logf("%d of %d hours are at rest", rested, all); rested < all*9/10 {
		t.Fail()
	}
}

// A competitive owner sells energy and reserves day-ahead only where they pay at least what it expects in real time.
func TestFollowersForeseeOperations(t *testing.T) {
	settled, unsettled := 0, 0
	eachOperatedMarket(t, func(t *testing.T, d *testmarket.Drawer, m *clearing.Market) {
		if m.JoinsPeriods(nil) || len(m.States) > 1 {
			return
		}
		const most = 15
		bids := clearing.Bids{{Name: "follower", Conduct: clearing.Competitive, Offers: []clearing.Offer{{Generator: 0}},
			Virtuals: []clearing.Virtual{{Bus: d.IntN(d.Buses), MW: slices.Repeat([]float64{most}, m.Periods)}}}}
		outcome, err := open(t, m, 1).Clear(bids)
		if errors.Is(err, clearing.ErrUnsettled) {
			unsettled++
		}
		for period := 0; err == nil && period < m.Periods; period++ {
			h, bus := &outcome.Hours[period], bids[0].Virtuals[0].Bus
			spread := h.DayAhead.Price[bus] - h.RealTime.Price[bus]
			near(t, "profit of the virtual bid", h.Portfolios[0].Cleared[0]*spread, most*math.Abs(spread), 1e-2)
			for k, reserve := range m.Reserves {
				sold, expected := h.DayAhead.Reserves[k], h.RealTime.Reserves[k].Price
				if len(sold.MW) > 0 && reserve.Providers[0].Generator == 0 && sold.MW[0] > 1e-3 && sold.Price < expected-1e-3 {
					t.Errorf("it sells %g MW of reserve at %g, and expects %g", sold.MW[0], sold.Price, expected)
				}
			}
			settled++
		}
	})
	if t.Logf("%d hours settled, and %d markets did not", settled, unsettled); unsettled > settled/100 {
		t.Fail()
	}
}
