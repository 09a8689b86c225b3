package clearing_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/internal/testmarket"
)

// randomZones deals the buses to up to three zones, with a transfer between some pairs.
func randomZones(d *testmarket.Drawer, m *clearing.Market) *clearing.Zonal {
	zonal, count := &clearing.Zonal{}, min(len(m.Network.Buses()), 1+d.IntN(3))
	if d.IntN(4) == 0 {
		return zonal
	}
	zonal.Zones = make([]clearing.Zone, count)
	for bus := range m.Network.Buses() {
		zone := &zonal.Zones[bus%count]
		zone.Name, zone.Buses = fmt.Sprint("zone", bus%count), append(zone.Buses, bus)
	}
	for from := range count {
		for to := range from {
			if limit := []float64{0, d.Between(5, 40), d.Between(5, 40), math.Inf(1)}[d.IntN(4)]; d.IntN(5) > 0 {
				zonal.Transfers = append(zonal.Transfers, clearing.Transfer{From: from, To: to, Limit: limit})
			}
		}
	}
	return zonal
}

// bidsFor draws bids with every kind of offer and contract that the market's design allows.
func bidsFor(d *testmarket.Drawer, m *clearing.Market) clearing.Bids {
	bids := d.Bids(m)
	hourly := func(lo, hi float64) (list []float64) {
		for range m.Periods {
			list = append(list, d.Between(lo, hi))
		}
		return list
	}
	for p := range bids {
		own := &bids[p]
		if m.PayAsBid {
			own.Virtuals, own.FTRs = nil, nil
		} else if d.IntN(2) == 0 {
			own.Forwards = []clearing.Forward{{Bus: d.IntN(d.Buses), MW: slices.Repeat(hourly(-10, 30)[:1], m.Periods), Price: hourly(20, 40)}}
		}
		for k := range own.Offers {
			offer, unit := &own.Offers[k], &m.Generators[own.Offers[k].Generator]
			_, capacity := unit.Bounds(0, 0)
			draw := func() clearing.Offer {
				if d.IntN(2) == 0 && !math.IsInf(capacity, 1) {
					return clearing.Offer{Generator: offer.Generator, Share: hourly(0, 1)}
				}
				return clearing.Offer{Generator: offer.Generator, Slope: hourly(0, 2)}
			}
			hasOwnCurve := unit.RealTime.Adjust != nil || unit.RealTime.UpSlope != nil || unit.RealTime.Peaker != nil
			drawn := *offer
			if d.IntN(2) == 0 || m.PayAsBid && hasOwnCurve && offer.Blocks != nil {
				*offer = draw()
			}
			if !m.RedispatchAtCost && d.IntN(3) == 0 {
				if offer.RealTime = new(draw()); !hasOwnCurve && d.IntN(2) == 0 {
					offer.RealTime = &clearing.Bids{{Offers: []clearing.Offer{drawn}}}.Clone()[0].Offers[0]
				}
			}
		}
	}
	return bids
}

func eachDesign(t *testing.T, check func(t *testing.T, d *testmarket.Drawer, m *clearing.Market)) {
	for design := range 8 {
		isAsBid, isZonal, isAtCost := design&1 != 0, design&2 != 0, design&4 != 0
		t.Run(fmt.Sprintf("as-bid %t, zonal %t, at cost %t", isAsBid, isZonal, isAtCost), func(t *testing.T) {
			eachMarket(t, false, func(t *testing.T, d *testmarket.Drawer, m *clearing.Market) {
				if m.PayAsBid, m.RedispatchAtCost, m.Rules.VirtualFee = isAsBid, isAtCost, d.Between(0, 1); isZonal {
					m.Zonal = randomZones(d, m)
				}
				check(t, d, m)
			})
		})
	}
}

// checkBalance holds the receipts of one scenario against the operator's rent, and welfare against value less cost.
func checkBalance(t *testing.T, m *clearing.Market, s *clearing.Scenario) {
	var dayAhead, realTime, costs, turnover float64
	lists := [][]clearing.Account{s.Generators, s.Loads, s.Links}
	for _, statement := range s.Portfolios {
		lists = append(lists, statement.Virtuals)
	}
	for i, accounts := range lists {
		for _, account := range accounts {
			dayAhead, realTime, turnover = dayAhead+account.DayAhead, realTime+account.RealTime, turnover+math.Abs(account.DayAhead)+math.Abs(account.RealTime)
			if i < 3 { // a virtual bid's cost is a fee, which the operator keeps
				costs += account.Cost
			}
		}
	}
	tolerance := 1e-6 + 1e-8*turnover
	near(t, "day-ahead receipts and rent", dayAhead+s.DayAheadRent+s.LossSurplus, 0, tolerance)
	near(t, "real-time receipts and rent", realTime+s.RealTimeRent, 0, tolerance)
	near(t, "welfare", s.Welfare.Total(), -costs, tolerance)
	if m.Zonal != nil && s.DayAheadRent < -tolerance && !m.PayAsBid {
		t.Errorf("transfers lose %g", -s.DayAheadRent)
	}
}

func TestMoneyBalancesUnderEveryDesign(t *testing.T) {
	cleared := 0
	eachDesign(t, func(t *testing.T, d *testmarket.Drawer, m *clearing.Market) {
		session, bids := open(t, m, 1), bidsFor(d, m)
		if mayClear(t, session, bids) == nil {
			return
		}
		cleared++
		if err := session.Scenarios(bids, func(s *clearing.Scenario) error {
			checkBalance(t, m, s)
			for g := 0; g < len(m.Generators) && m.RedispatchAtCost; g++ { // its profit is then that of its schedule
				unit, account := &m.Generators[g], s.Generators[g]
				scheduled := unit.FixedCost + unit.Cost.At(s.Period, s.State).Area(s.DayAhead.Generation[g])
				near(t, "profit of "+unit.Name, account.Profit(), account.DayAhead-scheduled, 1e-6+1e-9*math.Abs(scheduled))
			}
			return nil
		}); err != nil {
			t.Error(err)
		}
	})
	if cleared < 4**markets {
		t.Errorf("only %d markets cleared", cleared)
	}
}

func TestMoneyBalancesUnderEveryDesignWhenHoursAreJoined(t *testing.T) {
	for seed := range uint64(*markets / 2) {
		d, m := randomDay(seed, false)
		if m.PayAsBid, m.RedispatchAtCost = seed&1 != 0, seed&4 != 0; seed&2 != 0 {
			m.Zonal = randomZones(d, m)
		}
		if session := open(t, m, 1); mayClear(t, session, nil) != nil {
			if err := session.Scenarios(nil, func(s *clearing.Scenario) error { checkBalance(t, m, s); return nil }); err != nil || t.Failed() {
				t.Fatalf("seed %d: %v", seed, err)
			}
		}
	}
}

func TestPiecesAgreeWithSettlementUnderEveryDesign(t *testing.T) {
	checked := 0
	eachDesign(t, func(t *testing.T, d *testmarket.Drawer, m *clearing.Market) {
		if checkPiece(t, d, m, bidsFor(d, m), 1e-9) > 0.01 {
			checked++
		}
	})
	if checked < *markets {
		t.Errorf("only %d pieces had room for a real step", checked)
	}
}

func TestWithNoBindingLineZonalEqualsNodal(t *testing.T) {
	eachMarket(t, true, func(t *testing.T, d *testmarket.Drawer, m *clearing.Market) {
		lines := slices.Clone(m.Network.Lines())
		for l := range lines {
			lines[l].Limit = 1e6
		}
		var err error
		if m.Network, err = grid.New(m.Network.Buses(), lines); err != nil {
			t.Fatal(err)
		}
		bids, zonal := bidsFor(d, m), *m
		if zonal.Zonal = (&clearing.Zonal{}); m.Network.Islands() == 1 && d.Buses > 1 {
			all := make([]int, d.Buses)
			for bus := range all {
				all[bus] = bus
			}
			zonal.Zonal = &clearing.Zonal{Zones: []clearing.Zone{{Name: "a", Buses: all[:1]}, {Name: "b", Buses: all[1:]}}, Transfers: []clearing.Transfer{{From: 0, To: 1, Limit: 3000}}}
		}
		want, got := mayClear(t, open(t, m, 1), bids), mayClear(t, open(t, &zonal, 1), bids)
		allNear(t, "profits", got.Profit, want.Profit, 1e-4)
		near(t, "consumers' welfare", got.Welfare.Consumers, want.Welfare.Consumers, 1e-4)
		for hour := range want.Hours {
			allNear(t, "day-ahead prices", got.Hours[hour].DayAhead.Price, want.Hours[hour].DayAhead.Price, 1e-6)
			allNear(t, "day-ahead flows", got.Hours[hour].DayAhead.Flow, want.Hours[hour].DayAhead.Flow, 1e-5)
			near(t, "cost of redispatch", got.Hours[hour].Redispatched.Cost, 0, 1e-5)
		}
	})
}

func TestPayAsBidPaysTheAreaUnderEachOffer(t *testing.T) {
	sloped := clearing.Generator{Name: "sloped", Cost: curve(clearing.Linear(10, 0.5)), Capacity: clearing.Constant(100.0), Minimum: clearing.Constant(4.0)}
	m := twoBuses(t, math.Inf(1), 50, sloped, unit("stepped", 0, 30, 12))
	m.PayAsBid, m.Loads[0].Deviation = true, clearing.Constant(10.0)
	hour := mustClear(t, m,
		clearing.Portfolio{Name: "a", Offers: []clearing.Offer{{Generator: 0, Markup: []float64{0.5}}}},
		clearing.Portfolio{Name: "b", Offers: []clearing.Offer{{Generator: 1, Blocks: [][]clearing.Block{{{MW: 10, Price: 25}, {MW: 20, Price: 14}}}}}}).Hours[0]
	// The sloped unit sells 20 MW and then 30. Its first 4 MW must run, and are paid their cost.
	area := func(mw float64) float64 { return 10*mw + 0.25*mw*mw }
	dayAhead, realTime := area(4)+1.5*(area(20)-area(4)), 1.5*(area(30)-area(20))
	allNear(t, "receipts", []float64{hour.Generators[0].DayAhead, hour.Generators[0].RealTime, hour.Generators[1].DayAhead, hour.Generators[1].RealTime},
		[]float64{dayAhead, realTime, 10*25 + 20*14, 0}, 1e-9)
	allNear(t, "the load's", []float64{hour.Loads[0].DayAhead, hour.Loads[0].RealTime}, []float64{-dayAhead - 530, -realTime}, 1e-9)
}

func TestATransferLimitsTradeBetweenZones(t *testing.T) {
	m := twoBuses(t, 30, 100, unit("cheap", 0, 200, 10), unit("dear", 1, 200, 40))
	m.Zonal = &clearing.Zonal{Zones: []clearing.Zone{{Name: "a", Buses: []int{0}}, {Name: "b", Buses: []int{1}}}, Transfers: []clearing.Transfer{{From: 1, To: 0, Limit: 70}}}
	hour := mustClear(t, m).Hours[0]
	allNear(t, "prices, flow and rent", slices.Concat(hour.DayAhead.Price, hour.DayAhead.Flow, []float64{hour.DayAheadRent}), []float64{10, 40, 70, 70 * 30}, 1e-9)
	allNear(t, "redispatch", []float64{hour.Redispatched.Volume, hour.Redispatched.Cost}, []float64{40, 40 * 30}, 1e-9)
	m.Zonal.Transfers = nil
	allNear(t, "the schedule with no transfer", mustClear(t, m).Hours[0].DayAhead.Generation, []float64{0, 100}, 1e-9)
}

func TestACombinationWithNoMeaningIsRefused(t *testing.T) {
	offers, one := []clearing.Offer{{}}, []float64{1}
	asBid, atCost := func(m *clearing.Market) { m.PayAsBid = true }, func(m *clearing.Market) { m.RedispatchAtCost = true }
	for want, c := range map[string]struct {
		design func(*clearing.Market)
		bids   clearing.Portfolio
	}{
		"virtual: has no meaning under pay-as-bid": {asBid, clearing.Portfolio{Virtuals: []clearing.Virtual{{MW: one}}}},
		"ftr: has no meaning under pay-as-bid":     {asBid, clearing.Portfolio{FTRs: []clearing.FTR{{Sink: 1, MW: one}}}},
		"forward: has no meaning under pay-as-bid": {asBid, clearing.Portfolio{Forwards: []clearing.Forward{{MW: one}}}},
		`conduct: must be "strategic"`:             {asBid, clearing.Portfolio{Conduct: clearing.Cournot, Offers: offers}},
		"offer.real_time: has no meaning":          {atCost, clearing.Portfolio{Offers: []clearing.Offer{{RealTime: &clearing.Offer{}}}}},
		"real_time_conduct: has no meaning":        {atCost, clearing.Portfolio{Offers: offers, DominantInRealTime: true}},
		`"dominant" needs a sloped`:                {func(*clearing.Market) {}, clearing.Portfolio{Offers: offers, DominantInRealTime: true}},
	} {
		m := twoBuses(t, 30, 100, unit("cheap", 0, 200, 10), unit("dear", 1, 200, 40))
		c.design(m)
		if _, err := open(t, m, 1).Clear(clearing.Bids{c.bids}); !errors.As(err, new(*clearing.InvalidError)) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
