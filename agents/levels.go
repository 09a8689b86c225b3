package agents

import (
	"cmp"
	"math"
	"math/rand/v2"

	"dartlab/clearing"
)

const defaultLevels = 21

func (l Learning) levels() int { return cmp.Or(l.Levels, defaultLevels) }

// chooser learns which level of one decision to play.
type chooser interface {
	// choose learns from the last round, and returns a level.
	choose(turn Turn, last feedback) int
	// state returns pointers to what it has learnt.
	state() []any
}

// feedback is what a chooser learns from.
type feedback struct {
	decision int
	level    int       // the one that it played; noLevel before its first choice
	profit   float64   // the agent's
	profits  []float64 // with hindsight: what each level would have earned, the other decisions as they were
}

const noLevel = -1

// onLevels is a strategy that gives each decision a finite set of levels and a chooser of its own. Its work grows
// with the sum of the decisions' levels, where one chooser for the whole bid would face their product.
type onLevels struct {
	space    *Space
	count    int
	choosers []chooser
	levels   [][]float64 // by decision; set in the first turn
	played   []int
	profits  []float64 // nil for a bandit, which sees only its own result
	bid      []float64
}

// newBandit returns a strategy whose choosers see only the profit that the agent made.
func newBandit(learning Learning, space *Space, newChooser func(levels int) chooser) *onLevels {
	s := &onLevels{space: space, count: learning.levels(), bid: make([]float64, len(space.Decisions))}
	for range space.Decisions {
		s.choosers, s.played = append(s.choosers, newChooser(s.count)), append(s.played, noLevel)
	}
	return s
}

// newWithHindsight returns a strategy whose choosers also see what each level would have earned.
func newWithHindsight(learning Learning, space *Space, newChooser func(levels int) chooser) *onLevels {
	s := newBandit(learning, space, newChooser)
	s.profits = make([]float64, s.count)
	return s
}

func (s *onLevels) Bid(turn Turn) ([]float64, error) {
	for d, c := range s.choosers {
		if d == len(s.levels) {
			s.levels = append(s.levels, levelsOf(&s.space.Decisions[d], s.count, turn, d))
		}
		if err := s.hindsightProfits(turn, d); err != nil {
			return nil, err
		}
		s.played[d] = c.choose(turn, feedback{d, s.played[d], turn.LastProfit(), s.profits})
	}
	for d, level := range s.played {
		s.bid[d] = s.levels[d][level]
	}
	s.space.Project(s.bid)
	return s.bid, nil
}

func (s *onLevels) hindsightProfits(turn Turn, d int) (err error) {
	for level := 0; level < len(s.profits) && err == nil; level++ {
		copy(s.bid, turn.LastBid())
		s.bid[d] = s.levels[d][level]
		s.space.Project(s.bid)
		s.profits[level], err = turn.Hindsight(s.bid)
	}
	return err
}

// levelsOf spreads levels evenly over a decision's range. Purchases and virtual prices have ranges far wider than
// their use, so theirs are spread around the opening.
func levelsOf(decision *Decision, count int, turn Turn, d int) []float64 {
	span := decision.Range
	switch kind := decision.Lever.Kind; {
	case kind == clearing.PurchaseMW && decision.Start > 0:
		span.Hi = min(span.Hi, 2*decision.Start)
	case kind == clearing.VirtualPrice:
		const leastReach = 10 // $/MWh
		dayAhead, realTime := turn.LastPrices(d)
		middle := min(max((dayAhead+realTime)/2, span.Lo), span.Hi)
		reach := max(math.Abs(middle)/2, math.Abs(dayAhead-realTime), leastReach)
		span = Range{max(span.Lo, middle-reach), min(span.Hi, middle+reach)}
	}
	levels, nearestZero := make([]float64, count), 0
	for level := range levels {
		last := float64(count - 1)
		levels[level] = (span.Lo*(last-float64(level)) + span.Hi*float64(level)) / last
		if math.Abs(levels[level]) < math.Abs(levels[nearestZero]) {
			nearestZero = level
		}
	}
	switch kind := decision.Lever.Kind; {
	case kind == clearing.VirtualPrice: // always and never clearing stay open to it
		levels[0], levels[count-1] = decision.Lo, decision.Hi
	case kind == clearing.VirtualMW && nearestZero > 0 && nearestZero < count-1: // and so does staying out
		levels[nearestZero] = 0
	}
	return levels
}

// pick draws a level with a chance in proportion to its weight. Weights below zero count as zero, and if none is
// above zero, all are alike.
func pick(weights []float64, random *rand.Rand) int {
	total, chosen := 0.0, 0
	for _, weight := range weights {
		total += max(weight, 0)
	}
	if total == 0 {
		return random.IntN(len(weights))
	}
	left := random.Float64() * total
	for level := 0; level < len(weights) && left >= 0; level++ {
		if weights[level] > 0 {
			chosen, left = level, left-weights[level]
		}
	}
	return chosen
}

// greatest returns the level of the highest value, drawn at random among ties.
func greatest(values []float64, random *rand.Rand) (best int) {
	ties := 0
	for level, value := range values {
		if value > values[best] {
			best, ties = level, 1
		} else if value == values[best] {
			if ties++; ties > 1 && random.IntN(ties) == 0 {
				best = level
			}
		}
	}
	return best
}
