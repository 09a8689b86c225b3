// Package engine plays a market's agents against each other: once, round after round, or in search of an
// equilibrium.
package engine

import (
	"github.com/rs/zerolog"

	"dartlab/agents"
	"dartlab/clearing"
)

// Study is a market, its agents and how they play.
type Study struct {
	Title   string
	Seed    uint64
	Market  *clearing.Market
	Agents  []agents.Agent
	Run     RunSettings
	Solve   SolveSettings
	Bidding BiddingSettings

	// Warnings say where the study's files may not mean what it takes them for. Results repeat them.
	Warnings []string
}

// Options holds what belongs to one call, and not to the study.
type Options struct {
	Workers int             // 0 for every core
	Log     *zerolog.Logger // nil for no events

	// AllowExternal lets agents with the rule "external" start the programs that the study names.
	AllowExternal bool
	// Solver names the MILP solver that bounds a profit: "highs", "glpsol", "cbc", "lp_solve", "none", or empty for
	// the first on the PATH. That of binary commitment is [clearing.Market.Solver].
	Solver string

	// Record, if not nil, gets round 0 (the opening bids), every RecordEvery-th round and the last one.
	// The round is valid only during the call.
	Record func(*Round) error
	// Progress, if not nil, is told after each round how many are done, of at most how many.
	Progress func(done, total int)
	// Searching, if not nil, is told how far [Solve] has come, after each sweep and each certificate. Calls come one
	// at a time.
	Searching func(SearchProgress)

	// Checkpoints, if not nil, is where the work is saved as it goes on, and taken up again.
	Checkpoints *Checkpoints
}

// Round is the state of play after one round.
type Round struct {
	Number    int
	Spaces    []*agents.Space // by agent
	Decisions [][]float64     // by agent, in the order of its space
	Bids      clearing.Bids   // a portfolio for each agent
	Outcome   *clearing.Outcome
	Regrets   []float64 // by agent; nil in a round in which they were not measured
}

// Status says how play ended.
type Status string

// The ways in which play ends.
const (
	Cleared      Status = "cleared"       // the opening bids were cleared once
	Finished     Status = "finished"      // a run stopped; Result.Stop says why
	Equilibrium  Status = "equilibrium"   // no agent was found to gain by deviating
	Cycle        Status = "cycle"         // best responses repeat without settling
	NotConverged Status = "not_converged" // the search ran out of sweeps
)

// Stop says why a run or a search stopped.
type Stop string

// The reasons for a run to stop.
const (
	FixedPoint  Stop = "fixed_point"
	LastRound   Stop = "last_round"
	Interrupted Stop = "interrupted"
)

// The reasons for a search to stop, besides [Interrupted].
const (
	SearchConverged Stop = "converged"
	SearchCycled    Stop = "cycle"
	BudgetSpent     Stop = "budget" // it used up its work or its sweeps, or made no more progress
	TimeLimit       Stop = "time_limit"
)

// Result is where play ended.
type Result struct {
	Study  *Study
	Status Status
	Stop   Stop // after a run
	Round       // the last one

	Certificate *Certificate // nil if regrets were not measured

	Play        *PlaySummary        // after a run
	Search      *SearchSummary      // after a search for equilibria
	Bidding     *BiddingSummary     // after a search for a price maker's bids
	Sensitivity *SensitivitySummary // after [Sensitivity]
	Monitor     *MonitorSummary     // after [Result.Screen]
	MarketPower *MarketPowerSummary // after a run or a search with strategic or Cournot generators

	notes        []string
	skipsMonitor bool // to keep a time limit

	session *clearing.Session // that gave the outcome, and so is warm; may be nil
}

// Certificate says how far the agents' bids are from an equilibrium.
type Certificate struct {
	Deviations []Deviation // by agent
	MaxRegret  float64
	Global     bool // every best response was proved to be the best there is

	// GlobalGap is the share of its profit by which a price maker's response may miss its bound and still be global.
	// It is zero where no price maker needed that allowance.
	GlobalGap float64
}

// Deviation is an agent's best response to the others' bids.
type Deviation struct {
	Decisions []float64
	Regret    float64 // $ that it would gain
	Global    bool

	Bound float64 // $ that no deviation gains more than; it means nothing if Basis is NoBound
	Basis Basis
}

// Basis says what a bound on regret rests on.
type Basis string

// The bases of a bound, from the weakest to the strongest.
const (
	NoBound  Basis = ""         // nothing is known
	Assumed  Basis = "assumed"  // it holds if prices stay within limits (a big-M) that were not proved
	Measured Basis = "measured" // it includes the measured error of curved pieces of profit
	Proved   Basis = "proved"   // it holds for every bid, to the precision of clearing
)
