package agents

import (
	"context"
	"math/rand/v2"

	"dartlab/clearing"
)

// Strategy chooses an agent's bid each round. If it is also an [io.Closer], it is closed when the run ends.
type Strategy interface {
	// Bid returns a value for each decision in the agent's [Space].
	Bid(turn Turn) ([]float64, error)
}

// Rester is a strategy that can tell when it has stopped learning. A run ends early only after a round in which
// no bid moved and every strategy is at rest.
type Rester interface {
	// AtRest reports whether it would repeat its latest bid for as long as the others repeat theirs.
	AtRest() bool
}

// Turn is what an agent may know and ask when it bids. Slices that it returns must not be changed, and
// last only for the turn. The engine implements it, and may add methods.
//
// The last round of round 1 is the opening. The others' standing bids are those of the last round, except that in
// a sequential run the agents before this one have already moved.
type Turn interface {
	Context() context.Context // ends if the run is interrupted
	Name() string             // the agent's
	Market() *clearing.Market
	Round() int       // from 1
	Rounds() int      // the last round that may be played
	Rand() *rand.Rand // the agent's own seeded stream

	LastBid() []float64
	LastProfit() float64
	// LastPrices returns the prices at which one decision traded: at its bus and hour, or along its path.
	LastPrices(decision int) (dayAhead, realTime float64)
	LastOutcome() *clearing.Outcome
	LastBids() [][]float64 // by agent
	AllSpaces() []*Space   // by agent

	// Hindsight returns what a bid would have earned in the last round, settled as that round was.
	Hindsight(bid []float64) (float64, error)

	// Profit returns the expected profit of a bid against the others' standing bids.
	Profit(bid []float64) (float64, error)
	// Gradient returns the slope of that profit in each decision, at the agent's last bid.
	Gradient() ([]float64, error)
	// BestResponse returns the most profitable bid found against the others' standing bids.
	BestResponse() ([]float64, error)
	// BestResponseTo is BestResponse against other bids, given by agent. The agent's own entry is not read.
	BestResponseTo(bids [][]float64) ([]float64, error)
}
