// Package bench holds dartlab's own benchmarks on public grids. The script "run" compares it with its peers.
package bench

import (
	"context"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"dartlab/bench/internal/moving"
	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/engine"
	"dartlab/internal/testenv"
)

var cases = []string{
	"case5_pjm", "case24_ieee_rts__api", "case118_ieee__api", "case1354_pegase__api", "case2000_goc", "case10000_goc",
}

const case118 = "case118_ieee__api"

func load(t testing.TB, name string, periods, moves int) *moving.Market {
	return loadFile(t, "pglib_opf_"+name, periods, moves)
}

func loadFile(t testing.TB, file string, periods, moves int) *moving.Market {
	c, err := grid.ReadCase(testenv.SharedData(t, "matpower", file+".m"))
	if err != nil {
		t.Fatal(err)
	}
	m, err := moving.New(c, periods, moves)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// clearer returns a function that clears the next move's day-ahead market, from where the last one ended.
func clearer(t testing.TB, m *moving.Market) func() {
	session, err := clearing.NewSession(m.Market, 1)
	if err != nil {
		t.Fatal(err)
	}
	move, bidsOf := -1, m.Mover()
	return func() {
		move = (move + 1) % len(m.Bids)
		if _, err := session.DayAhead(bidsOf(move), move); err != nil {
			t.Fatal(err)
		}
	}
}

func warmed(t testing.TB, m *moving.Market, cycles int) func() {
	next := clearer(t, m)
	for range cycles * len(m.Bids) {
		next()
	}
	return next
}

func TestWarmClearingDoesNotAllocate(t *testing.T) {
	for _, name := range cases[:4] {
		if allocations := testing.AllocsPerRun(100, warmed(t, load(t, name, 1, 100), 3)); allocations != 0 {
			t.Errorf("%s: %g allocations in a warm clearing", name, allocations)
		}
	}
}

func BenchmarkWarmClearing(b *testing.B) {
	for _, name := range cases {
		b.Run(name, func(b *testing.B) {
			next := warmed(b, load(b, name, 1, 200), 2)
			b.ReportAllocs()
			for b.Loop() {
				next()
			}
		})
	}
}

func play(b *testing.B, study *engine.Study, progress func(done, total int)) {
	if _, err := engine.Run(context.Background(), study, engine.Options{Workers: 1, Progress: progress}); err != nil {
		b.Fatal(err)
	}
}

// BenchmarkRound reports the time of a whole round: every unit bids, both markets clear, and all is settled.
func BenchmarkRound(b *testing.B) {
	for _, name := range cases[2:4] {
		for _, loads := range []string{"moving", "steady"} {
			b.Run(name+"/"+loads, func(b *testing.B) {
				m := load(b, name, 1, 20)
				if loads == "steady" {
					m.Steady()
				}
				study := m.Study(20, b.N)
				b.ResetTimer()
				play(b, study, nil)
			})
		}
	}
}

// BenchmarkRampedDay reports the time of a warm clearing of 24 joined hours.
func BenchmarkRampedDay(b *testing.B) {
	for _, name := range cases[2:4] {
		b.Run(name, func(b *testing.B) {
			next := warmed(b, load(b, name, 24, 3), 1)
			for b.Loop() {
				next()
			}
		})
	}
}

// A deviation of zero changes nothing, but has real time written and cleared.
func TestARealTimeThatRepeatsSettlesAsOneThatIsCleared(t *testing.T) {
	for _, periods := range []int{1, 3} {
		var outcomes [2]*clearing.Outcome
		for i := range outcomes {
			m := load(t, case118, periods, 1)
			if m.States = nil; i == 1 {
				m.Loads[0].Deviation = clearing.Constant(0.0)
			}
			session, err := clearing.NewSession(m.Market, 1)
			for repeat := 0; repeat < 3 && err == nil; repeat++ { // loads that come again are not written again
				outcomes[i], err = session.Clear(m.Bids[0])
			}
			if err != nil {
				t.Fatal(err)
			}
		}
		figures := func(o *clearing.Outcome) []float64 {
			h := &o.Hours[periods-1]
			return slices.Concat(o.Profit, h.RealTime.Price, h.RealTime.Energy, h.RealTime.Flow, h.RealTime.ShadowPrice, h.RealTime.Generation, h.RealTime.Consumption,
				[]float64{h.RealTime.Cost, h.RealTimeRent, o.Welfare.Consumers, o.Welfare.Producers, o.Welfare.Operator})
		}
		if got, want := figures(outcomes[0]), figures(outcomes[1]); !floats.EqualApprox(got, want, 1e-6) {
			t.Errorf("%d periods: got %v, want %v", periods, got, want)
		}
	}
}
