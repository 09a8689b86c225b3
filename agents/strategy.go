package agents

import (
	"fmt"
	"math/rand/v2"

	"dartlab/clearing"
)

// Strategy chooses an agent's bid each round.
type Strategy interface {
	// Bid returns a value for each decision in the agent's [Space].
	Bid(turn Turn) ([]float64, error)
}

// Turn is what an agent may know and ask when it bids. Slices that it returns must not be changed, and
// last only for the turn.
type Turn interface {
	Round() int       // from 1
	Rand() *rand.Rand // the agent's own seeded stream

	LastBid() []float64
	LastProfit() float64
	LastOutcome() *clearing.Outcome

	// Profit returns the expected profit of a bid against the others' standing bids.
	Profit(bid []float64) (float64, error)
	// BestResponse returns the most profitable bid found against the others' standing bids.
	BestResponse() ([]float64, error)
}

// rule is a way to play that a study file can name.
type rule struct {
	name string
	make func(Learning, *Space) (Strategy, error)
}

var rules = []rule{
	{"best-response", newBestResponse},
	{"random", newRandom},
}

// Rules returns the names that [Learning.Rule] may take.
func Rules() []string {
	var names []string
	for _, r := range rules {
		names = append(names, r.name)
	}
	return names
}

// NewStrategy returns a fresh strategy for one run.
func (l Learning) NewStrategy(space *Space) (Strategy, error) {
	if l.Custom != nil {
		return l.Custom(space)
	}
	for _, r := range rules {
		if r.name == l.Rule || l.Rule == "" {
			return r.make(l, space)
		}
	}
	return nil, fmt.Errorf("no learning rule is named %q; choose from %q", l.Rule, Rules())
}
