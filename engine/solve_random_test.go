package engine_test

import (
	"context"
	"testing"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine"
	"dartlab/internal/testmarket"
)

// Whatever a search ends in, its certificate must be what a fresh one says of the same bids.
func TestCertificatesHoldOnRandomGames(t *testing.T) {
	equilibria := 0
	const games = 24
	for seed := range uint64(games) {
		d := testmarket.New(seed, testmarket.Shape{Buses: 2 + int(seed%2), Scenarios: 2, Round: seed%3 == 0, Flat: seed%4 == 0, Connected: true})
		book := &agents.Book{Positions: []agents.Position{{Bus: 1, MaxMW: clearing.Constant(20.0)}}}
		study := &engine.Study{Seed: seed, Market: d.Market(), Solve: engine.SolveSettings{Starts: 2, Sweeps: 60}, Agents: []agents.Agent{
			{Name: "trader", Virtual: book, FTRs: []agents.Right{{Source: 0, Sink: 1, MW: clearing.Constant(10.0)}}},
			[]agents.Agent{{Name: "genco", Generators: []int{0}}, {Name: "utility", Loads: []int{0}}, {Name: "rival", Virtual: book}}[seed/2%3],
		}}
		result, err := engine.Solve(context.Background(), study, engine.Options{Workers: 1})
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		fresh, err := engine.Certify(context.Background(), study, result.Decisions, engine.Options{Workers: 1})
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if (fresh.Status == engine.Equilibrium) != (result.Status == engine.Equilibrium) {
			t.Errorf("seed %d: the search says %s, a fresh certificate %s", seed, result.Status, fresh.Status)
		}
		within(t, "regret", result.Certificate.MaxRegret, fresh.Certificate.MaxRegret, 1e-3)
		if result.Status == engine.Equilibrium {
			equilibria++
		}
	}
	if equilibria < games/2 {
		t.Errorf("only %d of %d games reached an equilibrium", equilibria, games)
	}
}
