package clearing_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"dartlab/clearing"
	"dartlab/internal/testmarket"
)

// With no uncertainty, price takers' cheapest schedule is the dispatch of the market in which nobody owns anything.
func TestCompetitiveGeneratorsAreScheduledAtLeastCost(t *testing.T) {
	compared := 0
	eachMarket(t, true, func(t *testing.T, d *testmarket.Drawer, m *clearing.Market) {
		m.Scenarios, m.Links = nil, nil
		for i := range m.Loads {
			m.Loads[i] = clearing.Load{Name: m.Loads[i].Name, Bus: m.Loads[i].Bus, MW: clearing.Constant(d.Between(0, 40))}
		}
		var bids clearing.Bids
		for g := range m.Generators {
			if m.Generators[g].RealTimeOnly = false; d.IntN(4) > 0 {
				bids = append(bids, clearing.Portfolio{Conduct: clearing.Competitive, Offers: []clearing.Offer{{Generator: g}}})
			}
		}
		got, want := mayClear(t, open(t, m, 1), bids), mayClear(t, open(t, m, 1), nil)
		if got == nil || want == nil {
			return
		}
		for hour, h := range want.Hours {
			if floats.Sum(h.DayAhead.Unserved)+floats.Sum(h.DayAhead.Spilled) == 0 {
				near(t, "day-ahead cost", got.Hours[hour].DayAhead.Cost, h.DayAhead.Cost, 1e-6*(1+math.Abs(h.DayAhead.Cost)))
				compared++
			}
		}
	})
	if compared < *markets/10 {
		t.Errorf("only %d hours were compared", compared)
	}
}
