package engine_test

import (
	"context"
	"fmt"
	"log"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/configs"
	"dartlab/engine"
)

// Load is 30 MW higher in real time than day-ahead. Two Cournot traders each buy a third of that.
func ExampleSolve() {
	network, err := grid.New([]string{"town"}, nil)
	if err != nil {
		log.Fatal(err)
	}
	market := &clearing.Market{
		Network: network, Periods: 1, PriceCap: clearing.DefaultPriceCap, PriceFloor: clearing.DefaultPriceFloor,
		Generators: []clearing.Generator{{Name: "plant", Cost: clearing.Constant(clearing.Linear(10, 0.1))}},
		Loads:      []clearing.Load{{Name: "homes", MW: clearing.Constant(100.0), Actual: clearing.Constant(130.0)}},
	}
	book := &agents.Book{Positions: []agents.Position{{Bus: 0, MaxMW: clearing.Constant(50.0)}}}
	study := &engine.Study{Market: market, Agents: []agents.Agent{{Name: "east", Virtual: book}, {Name: "west", Virtual: book}}}

	result, err := engine.Solve(context.Background(), study, engine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	summary := result.Summary()
	fmt.Printf("%s (%s): %.1f MW each, spread %.2f\n",
		summary.Status, summary.Certificate.Strength, summary.Agents["east"].Virtual["town"][0], summary.Spread["town"][0])
	// Output: equilibrium (global): -10.0 MW each, spread -1.00
}

// The spread in this market is 0.05·(120 − all INCs), so five traders settle at 120/6 MW each.
func ExampleRun() {
	file, err := configs.Load("cournot-traders", configs.Overrides{
		Set: []string{"agent.trader.count=5", "agent.trader.learning={ rule = 'best-response' }", "run.update=sequential"},
	})
	if err != nil {
		log.Fatal(err)
	}
	var spreads []float64
	record := func(round *engine.Round) error {
		hour := round.Outcome.Hours[0]
		spreads = append(spreads, hour.DayAhead.Price[0]-hour.RealTime.Price[0])
		return nil
	}
	result, err := engine.Run(context.Background(), file.Study, engine.Options{Record: record})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: the spread went from %.2f to %.2f\n", result.Stop, spreads[0], spreads[len(spreads)-1])
	// Output: fixed_point: the spread went from 6.00 to 1.00
}
