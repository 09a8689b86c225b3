package engine

import (
	"cmp"
	"math"

	"dartlab/clearing"
	"dartlab/engine/internal/learning"
)

// RunSettings says how [Run] plays. A zero field takes its default.
type RunSettings struct {
	Rounds       int     // the last round; DefaultRounds if zero
	Simultaneous bool    // all bid against the last round, and not one after another
	Drawn        bool    // each round settles on one drawn state and scenario, and not on their expectation
	RecordEvery  int     // rounds between calls of Options.Record; 1 if zero
	Tolerance    float64 // a fixed point is a round in which no bid moves by more than this share of its range

	// RegretEvery is the number of rounds between measurements of regret. If zero, they are made in recorded rounds
	// that lie ever further apart, and fewer or none where they would cost far more than play. Otherwise the first and
	// last rounds have one, unless it is RegretNever.
	RegretEvery int

	// Benchmarks says whether play is compared with the competitive and joint-monopoly outcomes. If nil, it is,
	// but the search for a large joint monopoly is cut short or left out.
	Benchmarks *bool

	// Repeats is how many times the run is played, the agents' seed rising by one each time; 1 if zero. Only the
	// first is recorded.
	Repeats int

	// CollusionTest forces each Q-learner to deviate once after it has learnt, and follows what the others do. The run is
	// played again without memory, for comparison. Every agent that decides something must be a Q-learner.
	CollusionTest bool
	isControl     bool // this is that second run
}

// Defaults of [RunSettings].
const (
	DefaultRounds    = 100
	DefaultTolerance = 1e-9
)

// RegretNever, as [RunSettings.RegretEvery], has regret never measured.
const RegretNever = learning.RegretNever

func (r *RunSettings) check() (faults []error) {
	require := func(holds bool, field, message string) {
		if !holds {
			faults = append(faults, &clearing.InvalidError{Kind: "market", Field: "run." + field, Message: message})
		}
	}
	require(r.Rounds >= 0, "rounds", "must not be negative")
	require(r.RecordEvery >= 0, "record_every", "must not be negative")
	require(r.RegretEvery >= RegretNever, "regret_every", "must be a number of rounds, or RegretNever")
	require(r.Repeats >= 0, "repeats", "must not be negative")
	require(r.Tolerance >= 0 && !math.IsInf(r.Tolerance, 1), "tolerance", "must be a finite share of zero or more")
	return faults
}

func (r RunSettings) withDefaults() RunSettings {
	r.Rounds, r.RecordEvery, r.Repeats = cmp.Or(r.Rounds, DefaultRounds), cmp.Or(r.RecordEvery, 1), cmp.Or(r.Repeats, 1)
	r.Tolerance = cmp.Or(r.Tolerance, DefaultTolerance)
	return r
}
