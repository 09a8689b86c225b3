package engine

import (
	"math"

	"dartlab/clearing"
)

// RunSettings says how [Run] plays. A zero field takes its default.
type RunSettings struct {
	Rounds       int     // the last round; DefaultRounds if zero
	Simultaneous bool    // all bid against the last round, and not one after another
	RecordEvery  int     // rounds between calls of Options.Record; 1 if zero
	Tolerance    float64 // a fixed point is a round in which no bid moves by more than this share of its range
}

// Defaults of [RunSettings].
const (
	DefaultRounds    = 100
	DefaultTolerance = 1e-9
)

func (r *RunSettings) check() (faults []error) {
	require := func(holds bool, field, message string) {
		if !holds {
			faults = append(faults, &clearing.InvalidError{Kind: "market", Field: "run." + field, Message: message})
		}
	}
	require(r.Rounds >= 0, "rounds", "must not be negative")
	require(r.RecordEvery >= 0, "record_every", "must not be negative")
	require(r.Tolerance >= 0 && !math.IsInf(r.Tolerance, 1), "tolerance", "must be a finite share of zero or more")
	return faults
}
