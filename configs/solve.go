package configs

import "dartlab/engine"

const maxStarts = 10_000

func (d *decoder) readSolve(t *table) {
	solve := &d.study.Solve
	solve.Jacobi = t.get("method").choice("gauss-seidel", "jacobi") == 1
	solve.Sweeps = t.get("sweeps").integer(1, maxRounds, engine.DefaultSweeps)
	solve.Starts = t.get("starts").integer(1, maxStarts, 0)
	solve.Tolerance = t.get("tolerance").number(positive, engine.DefaultRegretTolerance)
}
