package clearing_test

import (
	"math"
	"testing"

	"dartlab/clearing"
	"dartlab/internal/testmarket"
)

func TestShortCutsPayWhatTheRulePays(t *testing.T) {
	compared := 0
	eachMarket(t, false, func(t *testing.T, d *testmarket.Drawer, m *clearing.Market) {
		bids, quick, plain := d.Bids(m), open(t, m, 1), open(t, m, 1)
		plain.DropShortCuts()
		got, want := mayClear(t, quick, bids), mayClear(t, plain, bids)
		if got == nil || want == nil {
			return
		}
		compared++
		same := func(what string, got, want float64) { near(t, what, got, want, 1e-9*(1+math.Abs(want))) }
		for hour := range want.Hours {
			a, b := &got.Hours[hour], &want.Hours[hour]
			for _, accounts := range [][2][]clearing.Account{{a.Generators, b.Generators}, {a.Loads, b.Loads}} {
				for i, account := range accounts[0] {
					same("day-ahead receipts", account.DayAhead, accounts[1][i].DayAhead)
					same("real-time receipts", account.RealTime, accounts[1][i].RealTime)
				}
			}
		}
		// A virtual bid does not move real time, so the quick session's probe uses mean real-time prices.
		profits := [2]float64{}
		for i, session := range []*clearing.Session{quick, plain} {
			levers := []clearing.Lever{}
			values := []float64{}
			for period := 0; len(bids[0].Virtuals) > 0 && period < m.Periods; period++ {
				lever := clearing.Lever{Kind: clearing.VirtualMW, Period: period}
				levers, values = append(levers, lever), append(values, bids.Get(lever))
			}
			focus, err := session.Focus(bids, 0, levers)
			if err == nil {
				profits[i], err = focus.Profit(values)
			}
			if err != nil {
				t.Fatal(err)
			}
		}
		near(t, "a probe's profit", profits[0], profits[1], 1e-6+1e-9*math.Abs(profits[1]))
	})
	if compared < *markets/2 {
		t.Errorf("only %d of %d markets cleared", compared, *markets)
	}
}
