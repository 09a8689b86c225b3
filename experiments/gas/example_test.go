package gas_test

import (
	"fmt"
	"log"

	"dartlab/experiments/gas"
)

// A city spends $400 on gas at any price. The pipe brings it 50 units, so the price rises to $8.
func ExampleMarket_Solve() {
	market := &gas.Market{
		Zones: []gas.Zone{
			{Name: "hub", Hub: true, Price: 3},
			{Name: "city", Price: 4, Demand: []gas.Curve{{Quantity: 100, Elasticity: -1}}},
		},
		Arcs: []gas.Arc{{Name: "main", From: 0, To: 1, Cost: 0.5, Capacity: 50}},
	}
	day, err := market.Solve()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("price %.2f, flow %.0f, rent %.2f\n", day.Price[1], day.Flow[0], day.Rent[0])
	// Output: price 8.00, flow 50, rent 4.50
}
