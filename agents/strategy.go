package agents

import (
	"fmt"
	"math/rand/v2"
	"slices"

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

func (l Learning) check(agent string) (faults []error) {
	fault := func(field, format string, args ...any) {
		faults = append(faults, &clearing.InvalidError{Kind: "agent", Name: agent, Field: "learning." + field, Message: fmt.Sprintf(format, args...)})
	}
	if l.Rule != "" && !slices.Contains(Rules(), l.Rule) {
		fault("rule", "%q is not a rule; choose from %q", l.Rule, Rules())
	}
	if !(l.Damping >= 0 && l.Damping < 1) {
		fault("damping", "is %g; give a weight from 0 up to, but not including, 1", l.Damping)
	}
	return faults
}
