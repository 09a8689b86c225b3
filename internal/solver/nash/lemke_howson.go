package nash

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// tableau is one player's best-response polytope. Its columns are the labels (the first player's strategies, then
// the second's) and then the right-hand side.
type tableau struct {
	rows  [][]float64
	basic []int // the label of each row's basic variable
}

// pivot brings a label into the basis and returns the one that leaves, or −1 if rounding has left none.
func (t *tableau) pivot(entering int) (leaving int) {
	const smallestPivot = 1e-11
	chosen, least := -1, math.Inf(1)
	for r, row := range t.rows {
		if ratio := row[len(row)-1] / row[entering]; row[entering] > smallestPivot && ratio < least {
			chosen, least = r, ratio
		}
	}
	if chosen < 0 {
		return -1
	}
	return t.pivotOn(chosen, entering)
}

func (t *tableau) pivotOn(chosen, entering int) (leaving int) {
	floats.Scale(1/t.rows[chosen][entering], t.rows[chosen])
	for r, row := range t.rows {
		if r != chosen {
			floats.AddScaled(row, -row[entering], t.rows[chosen])
		}
	}
	leaving, t.basic[chosen] = t.basic[chosen], entering
	return leaving
}

// strategy reads the mixed strategy over count labels from first on.
func (t *tableau) strategy(first, count int) []float64 {
	const negligible = 1e-7
	weights := make([]float64, count)
	for r, label := range t.basic {
		if weight := t.rows[r][len(t.rows[r])-1]; label >= first && label < first+count && weight > negligible {
			weights[label-first] = weight
		}
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return weights
}

// lemkeHowson follows the path from the origin that drops one label. It returns nil if rounding loses the path.
func (g *Game) lemkeHowson(dropped int) [][]float64 {
	m, n := g.Sizes[0], g.Sizes[1]
	// Payoffs are scaled into [1, 2], and right-hand sides shaken a little so that no two ratios tie.
	random := rand.New(rand.NewPCG(uint64(dropped), 1))
	build := func(player, slacks, firstSlack, strategies, firstStrategy int, index func(slack, strategy int) int) *tableau {
		lo, hi := floats.Min(g.Payoffs[player]), floats.Max(g.Payoffs[player])
		t := &tableau{}
		for slack := range slacks {
			row := make([]float64, m+n+1)
			row[firstSlack+slack], row[m+n] = 1, 1+1e-9*random.Float64()
			for strategy := range strategies {
				row[firstStrategy+strategy] = 1 + (g.Payoffs[player][index(slack, strategy)]-lo)/max(hi-lo, math.SmallestNonzeroFloat64)
			}
			t.rows, t.basic = append(t.rows, row), append(t.basic, firstSlack+slack)
		}
		return t
	}
	polytopes := [2]*tableau{
		build(1, n, m, m, 0, func(column, row int) int { return row*n + column }),
		build(0, m, 0, n, m, func(row, column int) int { return row*n + column }),
	}
	turn, label := 0, dropped
	if dropped >= m {
		turn = 1
	}
	for range pivotsPerLabel * (m + n) {
		g.work += int64(m * n)
		if label, turn = polytopes[turn].pivot(label), 1-turn; label < 0 {
			return nil
		} else if label == dropped {
			return [][]float64{polytopes[0].strategy(0, m), polytopes[1].strategy(m, n)}
		}
	}
	return nil
}
