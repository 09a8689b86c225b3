package nash

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// IsSymmetric reports whether two players would get each other's payoffs by swapping strategies.
func (g *Game) IsSymmetric() bool {
	const rounding = 1e-7 // of the spread of payoffs
	if len(g.Sizes) != 2 || g.Sizes[0] != g.Sizes[1] {
		return false
	}
	n, allowed := g.Sizes[0], rounding*(floats.Max(g.Payoffs[0])-floats.Min(g.Payoffs[0]))
	for i, payoff := range g.Payoffs[0] {
		if math.Abs(payoff-g.Payoffs[1][i%n*n+i/n]) > allowed {
			return false
		}
	}
	return true
}

// traceSymmetric finds an equilibrium of a symmetric game in which both play alike. It follows the best responses to
// x + z·prior as z falls to zero, by Lemke's method on w = C·(x + z·prior) − 1, where the costs C are the payoffs turned
// into [1, 2]. See van den Elzen and Talman, "A Procedure for Finding Nash Equilibria in Bi-Matrix Games". In a price war
// this path is far shorter than Lemke and Howson's. The prior is drawn from a seed. It returns nil if the path is lost.
func (g *Game) traceSymmetric(seed int) [][]float64 {
	n, payoffs := g.Sizes[0], g.Payoffs[0]
	random, t := rand.New(rand.NewPCG(uint64(seed), 1)), &tableau{}
	lo, hi := floats.Min(payoffs), floats.Max(payoffs)
	prior, weight, first := make([]float64, n), 2*n, 0 // the columns are x, w, z and the right-hand side
	for i := range prior {
		prior[i] = (0.5 + random.Float64()) / float64(n)
	}
	for own := range n {
		row := make([]float64, 2*n+2)
		for other := range n {
			row[other] = (payoffs[own*n+other]-lo)/max(hi-lo, math.SmallestNonzeroFloat64) - 2
		}
		row[n+own], row[weight], row[weight+1] = 1, floats.Dot(row[:n], prior), -1-1e-9*random.Float64()
		if t.rows, t.basic = append(t.rows, row), append(t.basic, n+own); row[weight+1]/row[weight] > t.rows[first][weight+1]/t.rows[first][weight] {
			first = own
		}
	}
	leaving := t.pivotOn(first, weight)
	for pivots := 0; leaving >= 0 && pivots < pivotsPerLabel*n; pivots++ {
		if g.work += int64(n * n); leaving == weight {
			return [][]float64{t.strategy(0, n), t.strategy(0, n)}
		}
		leaving = t.pivot((leaving + n) % (2 * n))
	}
	return nil
}
