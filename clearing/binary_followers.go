package clearing

import (
	"slices"
)

// A binary commitment jumps as followers' expectations move, so Newton's method would call the solver thousands of times and
// might still find no fixed point. The two take turns instead: expectations are solved with the commitment held, and the
// commitment is chosen again at those expectations. The first turn is fractional.

// commitmentTurns is the most times that the commitment is chosen for one day-ahead state.
const commitmentTurns = 3

// commitmentHold keeps each market's commitment between turns.
type commitmentHold struct {
	isUsed, isChoosing bool
	hasChanged         bool
	shares             [][]float64 // day-ahead, and then by scenario; nil while fractional
}

// findCommittedFixedPoint is findFixedPoint for binary commitment. It leaves the commitment held.
func (e *expectationSolver) findCommittedFixedPoint() error {
	hold, followed := &e.clearer.hold, e.differentiator
	*hold = commitmentHold{isUsed: true, shares: make([][]float64, 1+len(e.market.ScenarioProbabilities()))}
	defer func() { e.differentiator = followed }()
	for turn := 0; ; turn++ {
		e.differentiator, e.isWarm = followed, false
		if err := e.findFixedPoint(); err != nil || turn == commitmentTurns {
			return err
		}
		e.differentiator, hold.isChoosing, hold.hasChanged = differentiator{}, true, false
		err := e.clearBothMarkets()
		if hold.isChoosing = false; err != nil || !hold.hasChanged {
			return err
		}
	}
}

// commit fixes a stage's commitment in its book: the one that is held, or else the solver's.
func (c *clearer) commit(s *stage) error {
	var held *[]float64
	if c.hold.isUsed && s == c.dayAhead {
		held = &c.hold.shares[0]
	} else if c.hold.isUsed && s.kind == realTimeStage {
		held = &c.hold.shares[1+c.scenario]
	}
	var shares []float64
	if held != nil && !c.hold.isChoosing {
		shares = *held
	} else {
		var err error
		if shares, err = c.chooseCommitment(s); err != nil {
			return err
		}
	}
	if held != nil {
		c.hold.hasChanged, *held = c.hold.hasChanged || !slices.Equal(shares, *held), shares
	}
	for i, share := range shares {
		if unit := s.commitments[i]; unit.size > 0 {
			v := &s.book.Variables[unit.variable]
			v.Lo, v.Hi = unit.size*share, unit.size*share
		}
	}
	s.margins.Curved = s.margins.Curved || len(s.commitments) > 0 // its margins do not say where the commitment changes
	return nil
}
