package agents

import (
	"math"
	"slices"
)

// hedge plays each level with a chance in proportion to exp(rate·its total profit in hindsight).
//
// The rate is AdaHedge's: ln(levels) over the sum of the mixability gaps so far. It needs neither the scale of
// profits nor the number of rounds, and keeps regret within about (range of profits)·√(rounds·ln levels).
type hedge struct {
	totals  []float64 // $ by level, less the highest
	chances []float64
	gaps    float64 // $
}

func newHedge(learning Learning, space *Space) Strategy {
	return newWithHindsight(learning, space, func(levels int) chooser { return evenHedge(levels) })
}

func evenHedge(levels int) *hedge {
	return &hedge{totals: make([]float64, levels), chances: slices.Repeat([]float64{1 / float64(levels)}, levels)}
}

func (h *hedge) choose(turn Turn, last feedback) int {
	h.learn(last.profits)
	return pick(h.chances, turn.Rand())
}

func (h *hedge) learn(profits []float64) {
	before, expected := h.softMaximum(), 0.0
	for level, profit := range profits {
		expected += h.chances[level] * profit
	}
	for level, profit := range profits {
		h.totals[level] += profit - expected
	}
	highest := slices.Max(h.totals)
	for level := range h.totals {
		h.totals[level] -= highest
	}
	h.gaps += max(0, highest+h.softMaximum()-before)
	h.softMaximum()
}

// softMaximum sets the chances, and returns ln(Σ exp(rate·total))/rate.
func (h *hedge) softMaximum() float64 {
	temperature, sum := h.gaps/math.Log(float64(len(h.totals))), 0.0
	for level, total := range h.totals {
		if h.chances[level] = 1; total < 0 { // a temperature of zero leaves only the leaders
			h.chances[level] = math.Exp(total / temperature)
		}
		sum += h.chances[level]
	}
	for level := range h.chances {
		h.chances[level] /= sum
	}
	return temperature * math.Log(sum)
}
