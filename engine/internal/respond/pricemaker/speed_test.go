//go:build linux

package pricemaker_test

import (
	"syscall"
	"testing"
	"time"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine"
	"dartlab/engine/internal/respond/pricemaker"
	"dartlab/internal/solver/milp"
	"dartlab/internal/testenv"
)

// usage returns the CPU seconds of this process and of the solvers that it ran, and the peak MB of both together.
func usage(b *testing.B) (seconds, peakMB float64) {
	for _, who := range []int{syscall.RUSAGE_SELF, syscall.RUSAGE_CHILDREN} {
		var used syscall.Rusage
		if err := syscall.Getrusage(who, &used); err != nil {
			b.Fatal(err)
		}
		seconds += time.Duration(used.Utime.Nano() + used.Stime.Nano()).Seconds()
		peakMB += float64(used.Maxrss) / 1024
	}
	return seconds, peakMB
}

// BenchmarkRTS24Day compares the whole solve, bound and shading included, with one MILP of all 24 hours on the same
// solver, in CPU time. That MILP has a big-M of 1,000, and is stopped at 20 times the solve's wall time. The exported
// MILP is timed too, but held to nothing: its price limits come from the hours' optima, so it is mostly solved already.
func BenchmarkRTS24Day(b *testing.B) {
	const leastSpeedup, mostMB, patience, bigM = 10, 200, 20, 1000
	study := load(b, "price-maker-rts24")
	portfolio, space, err := agents.NewSpace(study.Market, &study.Agents[0], 0)
	if err != nil {
		b.Fatal(err)
	}
	problem, err := pricemaker.New(study.Market, clearing.Bids{portfolio}, 0, space, pricemaker.Settings{})
	if err != nil {
		b.Fatal(err)
	}
	answer, err := problem.Optimal(b.Context())
	if err != nil {
		b.Fatal(err)
	}
	names := milp.Names()
	seconds, wall, peakMB := make([]float64, len(names)), make([]time.Duration, len(names)), 0.0
	for k, name := range names { // before any whole MILP, whose memory would count in the peak
		testenv.Program(b, name)
		before, _ := usage(b)
		start := time.Now()
		result, err := engine.Solve(b.Context(), study, engine.Options{Solver: name, Workers: 1})
		if wall[k] = time.Since(start); err != nil {
			b.Fatal(err)
		}
		seconds[k], peakMB = usage(b)
		seconds[k] -= before
		near(b, "the bound", bound(b, result.Summary()), 23030.99, 0.5)
	}
	whole, exported := problem.TextbookModel(bigM), answer.Model(b.Context())
	for k, name := range names {
		solver, err := milp.Find(name)
		if err != nil {
			b.Fatal(err)
		}
		timed := func(what string, model *milp.Model) float64 {
			before, _ := usage(b)
			solution, err := solver.Solve(b.Context(), model, patience*wall[k])
			if err != nil {
				b.Fatal(err)
			}
			after, _ := usage(b)
			b.Logf("%s: by hour %.2f s; %s %.2f s, %s", name, seconds[k], what, after-before, solution.Status)
			return after - before
		}
		speedup := timed("one MILP", whole) / seconds[k]
		timed("the exported MILP", exported)
		if b.ReportMetric(speedup, name+"-speedup"); speedup < leastSpeedup {
			b.Errorf("%s is %.1f times faster by hour, not %d", name, speedup, leastSpeedup)
		}
	}
	if b.ReportMetric(peakMB, "peak-MB"); peakMB > mostMB {
		b.Errorf("the peak is %.0f MB, above %d", peakMB, mostMB)
	}
}
