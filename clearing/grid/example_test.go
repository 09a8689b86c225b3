package grid_test

import (
	"fmt"
	"log"

	"dartlab/clearing/grid"
)

// In a ring of three like lines, two thirds of a transfer take the direct one.
func ExampleReadCase() {
	valley, err := grid.ReadCase("../../docs/valley.m")
	if err != nil {
		log.Fatal(err)
	}
	network := valley.Network
	flows := make([]float64, len(network.Lines()))
	network.Flows(flows, []float64{90, 0, -90}, network.NewScratch())
	for l, line := range network.Lines() {
		fmt.Printf("%s carries %.0f MW\n", line.Name, flows[l])
	}
	// Output:
	// 1-2 carries 30 MW
	// 2-3 carries 30 MW
	// 1-3 carries 60 MW
}
