package clearing_test

import (
	"errors"
	"math"
	"testing"

	"dartlab/clearing"
	"dartlab/internal/testmarket"
)

// withArbitrage draws a market in which real time depends on the schedule, and a price-taking trader.
func withArbitrage(seed uint64) (*clearing.Market, clearing.Bids) {
	d := testmarket.New(seed, testmarket.Shape{Buses: 1 + int(seed%4), Scenarios: 1 + int(seed%3), Round: seed%2 == 0, Flat: seed%5 < 2})
	m := d.Market()
	m.Generators[1].RealTime, m.Generators[1].RealTimeOnly = clearing.Redispatch{Fixed: true}, false
	trader, most := clearing.Portfolio{Name: "trader", Conduct: clearing.Competitive}, []float64{20, 200, math.Inf(1)}[seed/4%3]
	for bus := range 1 + d.IntN(d.Buses) {
		trader.Virtuals = append(trader.Virtuals, clearing.Virtual{Bus: bus, MW: []float64{most}})
	}
	return m, clearing.Bids{trader}
}

// A spread that is left must be one that the trader has already bet its limit on.
func TestAPriceTakerLeavesNoSpreadWithinItsLimit(t *testing.T) {
	seeds := []uint64{7564, 10571, 10801, 11431, 12755, 13259, 14837, 15851, 26731, 54464} // these drift for long, or leap the solution
	for seed := range uint64(2 * *markets) {
		seeds = append(seeds, seed)
	}
	for _, seed := range seeds {
		m, bids := withArbitrage(seed)
		outcome, err := open(t, m, 1).Clear(bids)
		if errors.As(err, new(*clearing.InfeasibleError)) {
			continue
		} else if err != nil {
			t.Errorf("seed %d: %v", seed, err)
			continue
		}
		hour := &outcome.Hours[0]
		for v, bid := range bids[0].Virtuals {
			spread, mw := hour.DayAhead.Price[bid.Bus]-hour.RealTime.Price[bid.Bus], hour.Portfolios[0].Cleared[v]
			if math.Abs(spread) > 1e-4 && !(math.Copysign(1, spread)*mw >= bid.MW[0]-1e-4) {
				t.Errorf("seed %d: a spread of %g is left at bus %d, with %g MW of %g", seed, spread, bid.Bus, mw, bid.MW[0])
			}
		}
	}
}
