package agents

import (
	"math"
	"slices"
)

// fictitiousPlay makes the best response to the mean of each rival's bids, over the opening and the rounds that
// have ended. Where profit is linear in the rivals' bids, as in a Cournot market, that is the best response to
// their frequencies.
type fictitiousPlay struct {
	memory  float64 // the weight that a round keeps from one round to the next
	weight  float64 // of all rounds so far
	beliefs [][]float64
	atRest  bool
}

func newFictitiousPlay(learning Learning, space *Space) Strategy {
	memory := 1 - valueOr(learning.Forgetting, 0)
	if learning.Levels == 0 {
		return &fictitiousPlay{memory: memory}
	}
	return newWithHindsight(learning, space, func(levels int) chooser { return &leader{memory, make([]float64, levels)} })
}

func (f *fictitiousPlay) Bid(turn Turn) ([]float64, error) {
	f.weight, f.atRest = f.memory*f.weight+1, true
	for agent, bid := range turn.LastBids() {
		if agent == len(f.beliefs) {
			f.beliefs = append(f.beliefs, slices.Clone(bid))
		}
		for d, value := range bid {
			forecastError := value - f.beliefs[agent][d]
			f.beliefs[agent][d] += forecastError / f.weight
			f.atRest = f.atRest && math.Abs(forecastError) <= beliefTolerance*(1+math.Abs(value))
		}
	}
	return turn.BestResponseTo(f.beliefs)
}

// AtRest reports whether the last round bore its beliefs out. Until then they still move, even if its bid does not.
func (f *fictitiousPlay) AtRest() bool { return f.atRest }

// leader plays the level that would have earned most so far: the best response to the frequencies of the others'
// joint bids.
type leader struct {
	memory float64
	totals []float64 // $ by level
}

func (l *leader) choose(turn Turn, last feedback) int {
	for level, profit := range last.profits {
		l.totals[level] = l.memory*l.totals[level] + profit - last.profit
	}
	return greatest(l.totals, turn.Rand())
}
