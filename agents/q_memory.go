package agents

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/clearing"
	"dartlab/internal/files/input"
)

// maxRememberedValues bounds the tables of one learner that remembers bids, at 160 MB.
const maxRememberedValues = 2e7

// rememberedBid is one decision, of any agent, whose last value is part of a learner's state.
type rememberedBid struct {
	agent, decision int
	Range
}

// level returns the nearest of some even steps across the decision's range.
func (b rememberedBid) level(bids [][]float64, levels int) int {
	return int(math.Round((bids[b.agent][b.decision] - b.Lo) / (b.Hi - b.Lo) * float64(levels-1)))
}

// findRememberedBids gives each table every agent's decisions for its hour, its owner's included.
func (s *qLearner) findRememberedBids(turn Turn) error {
	if !s.mustFindBids {
		return nil
	}
	values := 0.0
	for d, table := range s.tables {
		period := s.space.Decisions[d].Lever.Period
		for agent, space := range turn.AllSpaces() {
			for k, other := range space.Decisions {
				if other.Lo < other.Hi && (other.Lever.Period == period || other.Lever.HoldsInAllPeriods()) {
					table.remembered = append(table.remembered, rememberedBid{agent, k, other.Range})
				}
			}
		}
		if values += math.Pow(float64(s.count), float64(len(table.remembered)+1)); values > maxRememberedValues {
			return &input.Error{Key: "learning.memory", Message: fmt.Sprintf(
				`"bids" would remember %d numbers of %d levels each, which is too many to learn from; use fewer levels, offer.per = "firm", or memory = "prices"`, len(table.remembered), s.count)}
		}
	}
	s.mustFindBids = false
	return nil
}

// BidAsLearned returns the bid that the learner now holds best, without exploring or learning.
func (s *qLearner) BidAsLearned(turn Turn) ([]float64, error) {
	if err := s.findRememberedBids(turn); err != nil {
		return nil, err
	}
	bid := slices.Clone(turn.LastBid())
	for d, q := range s.tables {
		if q.values != nil {
			bid[d] = s.levels[d][floats.MaxIdx(q.values[q.stateOf(turn, d)*q.levels:][:q.levels])]
		}
	}
	s.space.Project(bid)
	return bid, nil
}

// Deviation returns the levels that earn most in this round alone, moving one decision at a time from the learnt bid.
func (s *qLearner) Deviation(turn Turn) ([]float64, error) {
	best, err := s.BidAsLearned(turn)
	if err != nil {
		return nil, err
	}
	most, err := turn.Profit(best)
	for d := 0; d < len(s.levels) && err == nil; d++ {
		for _, value := range s.levels[d] {
			bid := slices.Clone(best)
			bid[d] = value
			s.space.Project(bid)
			if profit, err := turn.Profit(bid); err != nil && !clearing.CannotClear(err) {
				return nil, err
			} else if err == nil && profit > most+leastDeviationGain*(1+math.Abs(most)) {
				best, most = bid, profit
			}
		}
	}
	return best, err
}

// leastDeviationGain is a share of profit that is more than rounding.
const leastDeviationGain = 1e-9

// Discount returns the worth of next round's dollar.
func (s *qLearner) Discount() float64 { return s.tables[0].discount }
