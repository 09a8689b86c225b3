package nash

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestWeightedRockPaperScissors(t *testing.T) {
	// Rock beats scissors by 2, so the equilibrium plays paper half of the time.
	first := []float64{0, -1, 2, 1, 0, -1, -2, 1, 0}
	second := make([]float64, len(first))
	floats.ScaleTo(second, -1, first)
	for _, strategy := range (&Game{Sizes: []int{3, 3}, Payoffs: [][]float64{first, second}}).Solve() {
		if want := []float64{0.25, 0.5, 0.25}; !floats.EqualApprox(strategy, want, 1e-7) {
			t.Errorf("got %g, want %g", strategy, want)
		}
	}
}

func TestRandomGamesWithTiesLeaveNoRegret(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		g := Game{Sizes: []int{1 + random.IntN(20), 1 + random.IntN(20)}, Payoffs: make([][]float64, 2)}
		for range g.Profiles() {
			g.Payoffs[0], g.Payoffs[1] = append(g.Payoffs[0], float64(random.IntN(5))), append(g.Payoffs[1], float64(random.IntN(5)))
		}
		if regret := g.Regret(g.Solve()); regret > 1e-6 {
			t.Errorf("seed %d: regret %g", seed, regret)
		}
	}
}

func TestThreePlayersWhoAvoidEachOther(t *testing.T) {
	// Each loses one for each rival on its side. With two on one side, nobody gains by crossing.
	g := Game{Sizes: []int{2, 2, 2}, Payoffs: make([][]float64, 3)}
	for profile := range g.Profiles() {
		for p, side := range profile {
			rivals := profile[0] + profile[1] + profile[2] - side
			g.Payoffs[p] = append(g.Payoffs[p], -float64(side*rivals+(1-side)*(2-rivals)))
		}
	}
	if regret := g.Regret(g.Solve()); regret > 1e-3 {
		t.Errorf("regret %g", regret)
	}
}
