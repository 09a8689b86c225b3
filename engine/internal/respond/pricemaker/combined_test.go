package pricemaker_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

func written(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "study.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

const twoSteps = `format = 1
generator = [{ name = "cheap", capacity = 100, cost = 10 }, { name = "dear", capacity = 500, cost = 40 }]
load = [{ name = "town", mw = 200, bid = 45 }]
agent = [{ name = "trader", virtual = { max_mw = 150, priced = true } }]
[real_time]
price = { system = 25 }
`

// An INC earns most by taking the dear unit's place, just under its price. In the worst case it has the least room and the
// lowest price of the box. The cases are those of the thesis's Table 3.6.
func TestEachUncertaintyOnItsOwn(t *testing.T) {
	for box, want := range map[string]float64{
		"real_time = 0.2":                                 100 * (40 - 30),
		"offer_quantities = 0.2":                          (200 - 120) * (40 - 25),
		"bid_quantities = 0.2":                            (160 - 100) * (40 - 25),
		"offer_prices = 0.2":                              100 * (32 - 25),
		"bid_prices = 0.2":                                100 * (36 - 25),
		"prices = 0.1, quantities = 0.1, real_time = 0.1": (180 - 110) * (36 - 27.5),
		"prices = 0.2, quantities = 0.2, real_time = 0.2": (160 - 120) * (32 - 30),
		"prices = 0.3, quantities = 0.3, real_time = 0.3": 0,
	} {
		t.Run(box, func(t *testing.T) {
			s := solve(t, load(t, written(t, twoSteps), "bidding.robust={ "+box+" }"), "glpsol")
			// A priced INC that clears in part sets the price itself, so it can have the whole room at a tick under it.
			between(t, "the worst case", s.Bidding.Robust.Lower, want-2, want+1e-6)
			if !s.Bidding.Robust.Certified {
				t.Errorf("got %+v", s.Bidding.Robust)
			}
		})
	}
}

// The cheap unit runs 50 MW in hour 1 and can add only 20, so in hour 2 the INC has 130 MW of room.
func TestRobustBidsAgainstABindingRamp(t *testing.T) {
	s := solve(t, load(t, written(t, twoSteps), "periods=2", "load.town.mw=[50, 200]", "generator.cheap.ramp=20", "real_time.price.system=[10, 25]",
		"bidding.robust={ real_time = 0.2 }"), "glpsol")
	between(t, "the worst case", s.Bidding.Robust.Lower, 130*(40-30)-3, bound(t, s)+1e-6)
}

func TestJointBidsWithRiskAndOnTwoPaths(t *testing.T) {
	// With one outcome CVaR is the profit, so every weight gives the thesis's Table 5.2.
	for _, weight := range []float64{0, 0.6} {
		s := solve(t, load(t, "ftr-joint-five-bus", fmt.Sprint("bidding.risk.weight=", weight)), "glpsol")
		near(t, "the objective", s.Bidding.Objective, 3073.4, 0.5)
	}
	// A further path cannot lower the best there is.
	s := solve(t, load(t, "ftr-joint-five-bus", `ftr_auction.paths=[{ source = "E", sink = "B", max_mw = 200 }, { source = "A", sink = "D", max_mw = 20 }]`), "glpsol")
	between(t, "the profit", s.Bidding.Profit, 3073.4-0.5, bound(t, s)+1e-6)
}
