package learning

import (
	"math/rand/v2"
	"slices"

	"dartlab/engine/internal/game"
)

// draws picks each round's day-ahead state and real-time scenario.
type draws struct {
	source            *rand.PCG
	random            *rand.Rand
	states, scenarios []float64 // running totals of their probabilities
	state, scenario   int
}

func newDraws(g *game.Game) *draws {
	totals := func(probabilities []float64) []float64 {
		totals := slices.Clone(probabilities)
		for i := 1; i < len(totals); i++ {
			totals[i] += totals[i-1]
		}
		return totals
	}
	const stream = "" // no agent has this name
	source := game.NewSource(g.Seed, stream)
	return &draws{
		source: source, random: rand.New(source),
		states: totals(g.Market.StateProbabilities()), scenarios: totals(g.Market.ScenarioProbabilities()),
	}
}

func (d *draws) next() { d.state, d.scenario = d.from(d.states), d.from(d.scenarios) }

func (d *draws) from(totals []float64) int {
	at, _ := slices.BinarySearch(totals, (1-d.random.Float64())*totals[len(totals)-1])
	return at
}
