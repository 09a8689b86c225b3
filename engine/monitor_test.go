package engine_test

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine"
	"dartlab/internal/testmarket"
)

func groupsOf(w engine.WelfareSummary) []float64 {
	return []float64{w.Consumers, w.Producers, w.Traders, w.Operator, w.Total}
}

func TestTheScreenFlagsTheGamingHolder(t *testing.T) {
	m := screened(t, engine.Run, gaming).Monitor
	// 200 MW pay $3 more. Gas sells 130 MW at 43 and buys 30 back at 40, where it sold 100 MW at 40.
	change := []float64{-600, 130*43 - 30*40 - 100*40, 270 + 90 - 180, 10 * 3, 0}
	allWithin(t, "the change in welfare", groupsOf(m.WelfareChange), change, cents)
	allWithin(t, "transfers", groupsOf(m.Transfers), change, cents)
	allWithin(t, "the city's change", groupsOf(m.WelfareChangeByBus["city"]), []float64{-600, 390, 180, 0, -30}, cents)
	allWithin(t, "the hills' change", groupsOf(m.WelfareChangeByBus["hills"]), make([]float64, 5), cents)
	allWithin(t, "the change in cost and prices",
		[]float64{m.ProductionCostChange, m.DayAheadPriceChange["city"][0], m.RealTimePriceChange["city"][0]}, []float64{0, 3, 0}, cents)

	holder, arbitrageur := m.Agents["holder"], m.Agents["arbitrageur"]
	if !holder.Flagged || !slices.Equal(holder.LosingHours, []int{1}) || holder.LosingBidsEffect.Largest.Bus != "city" {
		t.Fatalf("the holder's screen is %+v", holder)
	}
	effect := holder.LosingBidsEffect
	allWithin(t, "the holder's loss, gain and price effects",
		[]float64{holder.Loss, effect.Profit.FTR, effect.Price["city"][0], effect.Price["hills"][0]}, []float64{180, 90 * 6, 6, 0}, cents)
	if arbitrageur.Flagged || len(arbitrageur.LosingHours) > 0 || arbitrageur.LosingBidsEffect != nil {
		t.Errorf("the arbitrageur's screen is %+v", arbitrageur)
	}
	within(t, "the arbitrageur's price effect", arbitrageur.AllBidsEffect.Largest.Change, -3, cents)
}

func TestTheScreenTakesOutOnlyTheLosingHours(t *testing.T) {
	// The spread is 2 in hour 1, where the DEC loses, and 3 in hour 2, where the INC profits.
	s := screened(t, engine.Clear, gaming, "periods=3", "agent.holder.virtual.start={city=[-20, 20, 0]}",
		"agent.arbitrageur.virtual.start={city=[0, -50, 0]}").Monitor.Agents["holder"]
	if !slices.Equal(s.LosingHours, []int{1}) || len(s.LosingBids) != 1 || s.LosingBids[0].Place != "city" {
		t.Fatalf("got %+v", s)
	}
	allWithin(t, "the profit and the loss", []float64{s.VirtualProfit, s.Loss}, []float64{-20*2 + 20*3, 40}, cents)
	allWithin(t, "the losing bid's price effect", s.LosingBidsEffect.Price["city"], []float64{2, 0, 0}, cents)
	allWithin(t, "all bids' price effect", s.AllBidsEffect.Price["city"], []float64{2, -2, 0}, cents)
	allWithin(t, "the gains on FTRs", []float64{s.LosingBidsEffect.Profit.FTR, s.AllBidsEffect.Profit.FTR}, []float64{180, 0}, cents)
}

func TestTheScreenFindsWhatALossBuys(t *testing.T) {
	const dec = `virtual={buses=["city"], max_mw=80, start={city=-60}}`
	for _, c := range []struct {
		holds     string
		gain      engine.ProfitParts
		isFlagged bool
	}{
		{``, engine.ProfitParts{}, false},
		{`owns=["gas"],`, engine.ProfitParts{Generation: 160*46 - 60*40 - 100*40}, true},
		{`owns=["demand"],`, engine.ProfitParts{Load: -200 * 6}, false},
		{`ftr=[{source="hills", sink="city", mw=59}],`, engine.ProfitParts{FTR: 59 * 6}, false},
		{`ftr=[{source="hills", sink="city", mw=61}],`, engine.ProfitParts{FTR: 61 * 6}, true},
	} {
		s := screened(t, engine.Clear, gaming, `agent=[{name="firm", `+c.holds+dec+`}]`).Monitor.Agents["firm"]
		got := s.LosingBidsEffect.Profit
		allWithin(t, "the effect of "+c.holds, []float64{got.Generation, got.Load, got.FTR, got.Virtual},
			[]float64{c.gain.Generation, c.gain.Load, c.gain.FTR, -60 * 6}, cents)
		if s.Flagged != c.isFlagged {
			t.Errorf("with %s the flag is %v", c.holds, s.Flagged)
		}
	}
}

func TestTransfersAreKeptApartFromProductionCost(t *testing.T) {
	// Load turns out 40 MW above its bid. A DEC of 30 MW has the slow unit make 130 MW, not 100, at a cost of
	// 30·21.5, and spares the peaker 30 MW at $50.
	m := screened(t, engine.Clear, gaming, "load.demand.mw=100", "load.demand.deviation=[40]",
		`generator=[{name="slow", bus="city", cost={intercept=10, slope=0.1}, real_time="fixed"}, {name="peaker", bus="city", cost=50, day_ahead=false}]`,
		`agent=[{name="trader", virtual={buses=["city"], start={city=-30}}}]`).Monitor
	within(t, "the change in production cost", m.ProductionCostChange, 645-1500, cents)
	allWithin(t, "the change in welfare", groupsOf(m.WelfareChange), []float64{-300, 345, 30 * (50 - 23), 0, 855}, cents)
	allWithin(t, "transfers", groupsOf(m.Transfers), []float64{-300, 345 - 855, 810, 0, 0}, cents)
}

func TestPriceTakersAdjustToTheBidsTakenOut(t *testing.T) {
	// A competitive arbitrageur undoes the DEC, so nothing is lost or bought.
	s := screened(t, engine.Clear, "ftr-forfeiture", "market.forfeiture=false",
		`agent.arbitrageur={name="arbitrageur", conduct="competitive", virtual={buses=["city"]}}`).Monitor.Agents
	if len(s["holder"].LosingHours)+len(s["arbitrageur"].LosingHours) > 0 {
		t.Errorf("bids that break even count as losing: %+v", s)
	}
	within(t, "the holder's price effect", s["holder"].AllBidsEffect.Price["city"][0], 0, cents)
	within(t, "the arbitrageur's", s["arbitrageur"].AllBidsEffect.Price["city"][0], -6, cents)
}

func TestAMarketThatNeedsItsVirtualBidsIsNoted(t *testing.T) {
	study := studyOf(t, gaming, "load.demand.mw=520", "load.demand.deviation=[-100]", "agent.arbitrageur.virtual.start={city=30}")
	study.Market.PriceCap = math.Inf(1)
	result, err := engine.Clear(t.Context(), study, engine.Options{})
	if err == nil {
		err = result.Screen(t.Context(), engine.Options{})
	}
	if err != nil {
		t.Fatal(err)
	}
	if m := result.Monitor; !strings.Contains(m.Failure, "hour 1") || m.Agents["arbitrageur"].AllBidsEffect.Failure == "" {
		t.Errorf("got %+v", m)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := result.Screen(ctx, engine.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("after an interrupt, got %v", err)
	}
}

func TestMoneyBalancesOnRandomMarkets(t *testing.T) {
	for seed := range uint64(60) {
		draw := testmarket.New(seed, testmarket.Shape{Buses: 2 + int(seed%5), Periods: 2, States: 2, Scenarios: 3})
		market := draw.Market()
		market.Rules = clearing.Rules{VirtualFee: float64(seed % 3), Forfeiture: seed%2 == 0}
		result := &engine.Result{Study: &engine.Study{Market: market}, Round: engine.Round{Bids: draw.Bids(market)}}
		for _, portfolio := range result.Bids {
			result.Study.Agents = append(result.Study.Agents, agents.Agent{Name: portfolio.Name})
		}
		session, err := clearing.NewSession(market, 1)
		if err == nil {
			result.Outcome, err = session.Clear(result.Bids)
		}
		bids, onThree := result.Bids.Clone(), *result
		if err := errors.Join(err, result.Screen(t.Context(), engine.Options{Workers: 1}), onThree.Screen(t.Context(), engine.Options{Workers: 3})); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		m := result.Monitor
		if !reflect.DeepEqual(m, onThree.Monitor) || !reflect.DeepEqual(bids, result.Bids.Clone()) {
			t.Errorf("seed %d: the screen depends on the workers, or changes the bids", seed)
		}
		atBuses := m.WelfareChange.Operator
		for _, change := range m.WelfareChangeByBus {
			atBuses += change.Total
		}
		allWithin(t, "all transfers, the real change and the sum over buses",
			[]float64{m.Transfers.Total, m.DemandValueChange - m.ProductionCostChange, atBuses},
			[]float64{0, m.WelfareChange.Total, m.WelfareChange.Total}, cents)
	}
}

// In Guo's two-node game the holder loses on its DEC in case 3, and not in case 6, where it has no FTR.
func TestGuosHolderIsFlagged(t *testing.T) {
	result, err := engine.Solve(t.Context(), studyOf(t, "ftr-manipulation"), engine.Options{})
	if err == nil {
		err = result.Screen(t.Context(), engine.Options{})
	}
	if err != nil {
		t.Fatal(err)
	}
	for name, screen := range result.Monitor.Agents {
		if screen.Flagged != (name == "holder") {
			t.Errorf("%s: %+v", name, screen)
		}
	}
	holder := result.Monitor.Agents["holder"]
	within(t, "the loss without its FTR", *holder.LossWithoutFTRs, 0, 0)
}
