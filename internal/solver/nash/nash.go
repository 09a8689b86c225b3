// Package nash finds mixed equilibria of finite games.
package nash

import (
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Game is a game in normal form.
type Game struct {
	Sizes   []int       // how many strategies each player has
	Payoffs [][]float64 // by player, then in the order of Profiles

	work int64
}

// Profiles yields every choice of one strategy a player, the last player's changing fastest. The slice is reused.
func (g *Game) Profiles() iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		for profile := make([]int, len(g.Sizes)); yield(profile); {
			p := len(profile) - 1
			for ; p >= 0 && profile[p] == g.Sizes[p]-1; p-- {
				profile[p] = 0
			}
			if p < 0 {
				return
			}
			profile[p]++
		}
	}
}

// Values returns what each strategy of each player earns against the others' mixed strategies.
func (g *Game) Values(mixed [][]float64) [][]float64 {
	values := make([][]float64, len(g.Sizes))
	for p, size := range g.Sizes {
		values[p] = make([]float64, size)
	}
	index := 0
	for profile := range g.Profiles() {
		for p := range profile {
			share := g.Payoffs[p][index]
			for rival, strategy := range profile {
				if rival != p {
					share *= mixed[rival][strategy]
				}
			}
			values[p][profile[p]] += share
		}
		index++
	}
	return values
}

// Regret returns the most that any player gains by leaving its mixed strategy.
func (g *Game) Regret(mixed [][]float64) float64 { return regretAt(mixed, g.Values(mixed)) }

func regretAt(mixed, values [][]float64) (most float64) {
	for p := range mixed {
		most = max(most, floats.Max(values[p])-floats.Dot(values[p], mixed[p]))
	}
	return most
}

// Solve returns mixed strategies. For two players they are an equilibrium, by the Lemke-Howson method, and a symmetric one
// in a symmetric game. For more, or where rounding loses every path that is tried, they are the nearest to one that was passed.
func (g *Game) Solve() (best [][]float64) {
	const pathsTried, exact = 6, 1e-7
	spread, least := 0.0, math.Inf(1)
	for _, payoffs := range g.Payoffs {
		spread = max(spread, floats.Max(payoffs)-floats.Min(payoffs))
	}
	isExact := func(mixed [][]float64) bool {
		if mixed != nil && g.Regret(mixed) < least {
			best, least = mixed, g.Regret(mixed)
		}
		return least <= exact*spread
	}
	if len(g.Sizes) == 2 {
		follow, labels := g.lemkeHowson, g.Sizes[0]+g.Sizes[1]
		if g.IsSymmetric() {
			follow, labels = g.traceSymmetric, g.Sizes[0]
		}
		for i, count := 0, min(labels, pathsTried); i < count; i++ {
			if isExact(follow(i * labels / count)) {
				return best
			}
		}
	}
	isExact(g.fictitiousPlay())
	return best
}

// pivotsPerLabel bounds the length of a path, which rounding can turn into a loop.
const pivotsPerLabel = 40

// rounds returns how many rounds fictitious play takes.
func (g *Game) rounds() int {
	const profilesRead = 4e6
	return max(200, min(20_000, profilesRead/len(g.Payoffs[0])))
}

// Work returns about how many nanoseconds [Game.Solve] has taken.
func (g *Game) Work() int64 { return g.work }

func (g *Game) fictitiousPlay() (best [][]float64) {
	mixed := make([][]float64, len(g.Sizes))
	for p, size := range g.Sizes {
		mixed[p] = make([]float64, size)
		mixed[p][size-1] = 1
	}
	least := math.Inf(1)
	for round := 0; round < g.rounds() && least > 0; round++ {
		values := g.Values(mixed)
		g.work += int64(300 + 4*len(g.Payoffs[0])*len(g.Sizes)*len(g.Sizes))
		if regret := regretAt(mixed, values); regret < least {
			least, best = regret, nil
			for _, strategy := range mixed {
				best = append(best, slices.Clone(strategy))
			}
		}
		weight := 2 / float64(round+2) // later rounds count for more, so that the start is soon forgotten
		for p := range mixed {
			floats.Scale(1-weight, mixed[p])
			mixed[p][floats.MaxIdx(values[p])] += weight
		}
	}
	return best
}
