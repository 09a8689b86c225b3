package configs

import (
	"math"
	"time"

	"dartlab/engine"
)

const maxStarts = 10_000

func (d *decoder) readSolve(t *table) {
	solve := &d.study.Solve
	solve.Jacobi = t.get("method").choice("gauss-seidel", "jacobi") == 1
	solve.Sweeps = t.get("sweeps").integer(0, maxRounds, engine.DefaultSweeps)
	solve.CertifyOnly = solve.Sweeps == 0
	solve.Starts = t.get("starts").integer(1, maxStarts, 0)
	solve.Tolerance = t.get("tolerance").number(positive, engine.DefaultRegretTolerance)
	solve.TimeLimit = t.get("time_limit").seconds()
	solve.Budget = t.get("budget").number(positive, 0)
}

// seconds reads a time limit. It is zero if the key is not given.
func (v value) seconds() time.Duration {
	return time.Duration(math.Ceil(min(v.number(positive, 0), maxBiddingSeconds) * float64(time.Second)))
}
