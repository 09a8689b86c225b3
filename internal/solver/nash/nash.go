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

// Solve returns mixed strategies. For two players they are an equilibrium, by the Lemke-Howson method. For more,
// they are the nearest to one that fictitious play passes.
func (g *Game) Solve() [][]float64 {
	spread := 0.0
	for _, payoffs := range g.Payoffs {
		spread = max(spread, floats.Max(payoffs)-floats.Min(payoffs))
	}
	for label := 0; len(g.Sizes) == 2 && label < g.Sizes[0]+g.Sizes[1]; label++ {
		if mixed := g.lemkeHowson(label); mixed != nil && g.Regret(mixed) <= 1e-7*spread {
			return mixed
		}
	}
	return g.fictitiousPlay()
}

// rounds returns how many rounds fictitious play takes.
func (g *Game) rounds() int {
	const profilesRead = 4e6
	return max(200, min(20_000, profilesRead/len(g.Payoffs[0])))
}

// Work returns about how many nanoseconds [Game.Solve] takes.
func (g *Game) Work() int64 {
	players, profiles := int64(len(g.Sizes)), int64(len(g.Payoffs[0]))
	if players == 2 {
		return 4 * profiles * int64(g.Sizes[0]+g.Sizes[1])
	}
	return int64(g.rounds()) * (300 + 4*profiles*players*players)
}

func (g *Game) fictitiousPlay() (best [][]float64) {
	mixed := make([][]float64, len(g.Sizes))
	for p, size := range g.Sizes {
		mixed[p] = make([]float64, size)
		mixed[p][size-1] = 1
	}
	least := math.Inf(1)
	for round := 0; round < g.rounds() && least > 0; round++ {
		values := g.Values(mixed)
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
