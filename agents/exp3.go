package agents

import "math"

// exp3 is Hedge for a bandit. It credits the level that it played with (profit − recent mean)/chance, an unbiased
// estimate of what hindsight would show up to a constant, and explores evenly for a share √(levels·ln levels/t) of
// round t.
type exp3 struct {
	hedge     *hedge
	chances   []float64 // of the last draw
	estimates []float64
	mean      float64 // $, over recent rounds
}

func newExp3(learning Learning, space *Space) Strategy {
	return newBandit(learning, space, func(levels int) chooser {
		return &exp3{hedge: evenHedge(levels), chances: make([]float64, levels), estimates: make([]float64, levels)}
	})
}

func (e *exp3) choose(turn Turn, last feedback) int {
	if last.level != noLevel {
		e.estimates[last.level] = (last.profit - e.mean) / e.chances[last.level]
		e.hedge.learn(e.estimates)
		e.estimates[last.level] = 0
	}
	round, levels := float64(turn.Round()), float64(len(e.chances))
	e.mean += (last.profit - e.mean) / min(round, referenceRounds)
	explored := min(1, math.Sqrt(levels*math.Log(levels)/round))
	for level, chance := range e.hedge.chances {
		e.chances[level] = (1-explored)*chance + explored/levels
	}
	return pick(e.chances, turn.Rand())
}
