package learning

import (
	"slices"

	"dartlab/agents"
	"dartlab/engine/internal/game"
)

// After learning, exploration stops and the learners play what they hold best. One of them is then made to take its best
// bid for a single round. See Calvano, Calzolari, Denicolò and Pastorello, "Artificial Intelligence, Algorithmic Pricing,
// and Collusion".

const (
	settlingRounds = 100 // of play without exploring, before the deviation
	// RoundsBefore and RoundsAfter are how many rounds around the deviation an impulse holds.
	RoundsBefore, RoundsAfter = 2, 20
	mostDeviators             = 10
)

// learner is a strategy that can play what it has learnt, without learning more.
type learner interface {
	BidAsLearned(agents.Turn) ([]float64, error)
	Deviation(agents.Turn) ([]float64, error)
	Discount() float64
}

// frozen plays as a learner has learnt to, but for a deviation in one round.
type frozen struct {
	learner
	deviatesIn int
}

func (f frozen) Bid(turn agents.Turn) ([]float64, error) {
	if turn.Round() == f.deviatesIn {
		return f.Deviation(turn)
	}
	return f.BidAsLearned(turn)
}

// Path is play from RoundsBefore a deviation to RoundsAfter it.
type Path struct{ Price, Profit []float64 } // the mean day-ahead price, and the deviator's profit

// Impulse is play with one agent's deviation, and without it.
type Impulse struct {
	Deviated, Undisturbed Path
	Discount              float64 // the deviator's
}

// Impulses makes each of the first few learners deviate in turn. It leaves the run as it is.
func (r *Run) Impulses() (impulses []Impulse, err error) {
	for _, s := range r.turns {
		own, isLearner := s.strategy.(learner)
		if !isLearner || len(impulses) == mostDeviators || !slices.Contains(r.Deciders(), s.agent) {
			continue
		}
		impulse := Impulse{Discount: own.Discount()}
		if impulse.Undisturbed, err = r.follow(s.agent, 0); err == nil {
			impulse.Deviated, err = r.follow(s.agent, settlingRounds+1)
		}
		if err != nil {
			return nil, err
		}
		impulses = append(impulses, impulse)
	}
	return impulses, nil
}

// follow plays on in a copy of the run, on expected outcomes. The deviator bids last, so that it sees the others' bids.
func (r *Run) follow(deviator, deviatesIn int) (path Path, err error) {
	g, err := r.Fork(r.Workers)
	if err != nil {
		return path, err
	}
	copied := &Run{Game: g, ctx: r.ctx, next: game.Clone(g.Decisions), last: game.Clone(g.Decisions)}
	var last *agentTurn
	for _, s := range r.turns {
		if own, isLearner := s.strategy.(learner); isLearner && s.agent == deviator {
			last = &agentTurn{Run: copied, agent: s.agent, strategy: frozen{own, deviatesIn}}
		} else if isLearner {
			copied.turns = append(copied.turns, &agentTurn{Run: copied, agent: s.agent, strategy: frozen{learner: own}})
		}
	}
	copied.turns = append(copied.turns, last)
	for err = copied.settle(); err == nil && copied.Number <= settlingRounds+RoundsAfter; {
		if _, err = copied.Advance(); err == nil && copied.Number > settlingRounds-RoundsBefore {
			path.Price, path.Profit = append(path.Price, game.MeanPrice(g.Market, copied.Outcome)), append(path.Profit, copied.Outcome.Profit[deviator])
		}
	}
	return path, err
}
