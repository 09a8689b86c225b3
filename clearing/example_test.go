package clearing_test

import (
	"fmt"
	"log"

	"dartlab/clearing"
	"dartlab/clearing/grid"
)

// A DEC behind a congested line buys at the day-ahead price and sells at the higher real-time one.
func Example() {
	network, err := grid.New([]string{"north", "south"}, []grid.Line{{Name: "tie", From: 0, To: 1, Reactance: 0.1, Limit: 30}})
	if err != nil {
		log.Fatal(err)
	}
	market := &clearing.Market{
		Network: network, Periods: 1, PriceCap: clearing.DefaultPriceCap, PriceFloor: clearing.DefaultPriceFloor,
		Generators: []clearing.Generator{
			{Name: "hydro", Bus: 0, Cost: clearing.Constant(clearing.Flat(20))},
			{Name: "gas", Bus: 1, Cost: clearing.Constant(clearing.Linear(40, 1))},
		},
		Loads: []clearing.Load{{Name: "city", Bus: 1, MW: clearing.Constant(50.0), Actual: clearing.Constant(60.0)}},
	}
	session, err := clearing.NewSession(market, 0)
	if err != nil {
		log.Fatal(err)
	}
	outcome, err := session.Clear(clearing.Bids{{Name: "trader", Virtuals: []clearing.Virtual{{Bus: 1, MW: []float64{-4}}}}})
	if err != nil {
		log.Fatal(err)
	}
	hour := outcome.Hours[0]
	fmt.Printf("day-ahead %.0f, real time %.0f, profit $%.0f\n", hour.DayAhead.Price, hour.RealTime.Price, outcome.Profit[0])
	// Output: day-ahead [20 64], real time [20 70], profit $24
}
