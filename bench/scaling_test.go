package bench

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine"
)

// heapMB returns the memory in use, after collecting what is not.
func heapMB() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc) / 1e6
}

// job does some work, and calls whileBusy at a point where it holds all the memory that it needs.
type job func(whileBusy func())

// compare reports how many times the time and the memory of a small job a large one takes. They take turns, and the
// small one runs as many times over as the large is larger, so that both meet the same noise.
func compare(b *testing.B, times int, small, large job) {
	var seconds, memory [2]float64
	for i, run := range []job{small, large} {
		before := heapMB()
		run(func() { memory[i] = heapMB() - before })
	}
	for b.Loop() {
		for i, run := range []job{small, large} {
			start := time.Now()
			repeats := []int{times, 1}[i]
			for range repeats {
				run(func() {})
			}
			seconds[i] += time.Since(start).Seconds() / float64(repeats)
		}
	}
	b.ReportMetric(1e3*seconds[0]/float64(b.N), "small-ms")
	b.ReportMetric(seconds[1]/seconds[0], "time-ratio")
	if memory[0] > 0 {
		b.ReportMetric(memory[0], "small-MB")
		b.ReportMetric(memory[1]/memory[0], "memory-ratio")
	}
}

// BenchmarkRampedWeek compares a week of ramped hours with a day: one cold clearing, or ten that go on from each other.
func BenchmarkRampedWeek(b *testing.B) {
	for _, clearings := range []int{1, 10} {
		over := func(hours int) job {
			m := load(b, case118, hours, clearings)
			return func(whileBusy func()) {
				next := clearer(b, m)
				for range clearings {
					next()
				}
				whileBusy()
				runtime.KeepAlive(next)
			}
		}
		b.Run(fmt.Sprint(clearings, "-clearings"), func(b *testing.B) { compare(b, 7, over(24), over(168)) })
	}
}

func playing(b *testing.B, study *engine.Study) job {
	return func(whileBusy func()) {
		play(b, study, func(done, total int) {
			if done == total {
				whileBusy()
			}
		})
	}
}

// withTraders returns a study in which some traders learn, each at one bus. One unit still bids at random, so that play never comes to rest.
func withTraders(study *engine.Study, count int, rule string) *engine.Study {
	study.Agents, study.Market.PriceCap, study.Market.PriceFloor = study.Agents[:1], clearing.DefaultPriceCap, clearing.DefaultPriceFloor
	for i := range count {
		position := agents.Position{Bus: 7 * i % len(study.Market.Network.Buses()), MaxMW: clearing.Constant(500 / float64(max(count, 100)))}
		study.Agents = append(study.Agents, agents.Agent{
			Name: fmt.Sprint("trader", i), Virtual: &agents.Book{Positions: []agents.Position{position}}, Learning: agents.Learning{Rule: rule},
		})
	}
	return study
}

// BenchmarkTenTimes compares runs on the 118-bus grid that differ tenfold in one way.
func BenchmarkTenTimes(b *testing.B) {
	hour := load(b, case118, 1, 1)
	ways := []struct {
		name  string
		study func(times int) *engine.Study
	}{
		{"scenarios", func(times int) *engine.Study {
			study := hour.Study(20*times, 50)
			study.Run.Drawn = false
			return study
		}},
		{"rounds", func(times int) *engine.Study { return hour.Study(20, 2000*times) }},
		{"hours", func(times int) *engine.Study {
			study := load(b, case118, 24*times, 1).Study(1, 20)
			for g := range study.Market.Generators {
				study.Market.Generators[g].Ramp = nil
			}
			return study
		}},
		{"ramped-hours", func(times int) *engine.Study { return load(b, case118, 24*times, 1).Study(1, 5) }},
		{"q-learners", func(times int) *engine.Study { return withTraders(hour.Study(20, 500), 10*times, "q-learning") }},
		{"gradient-learners", func(times int) *engine.Study { return withTraders(hour.Study(2, 20), 10*times, "gradient") }},
		{"hedge-learners", func(times int) *engine.Study { return withTraders(hour.Study(20, 5), 10*times, "hedge") }},
		{"a-thousand-gradient-learners", func(times int) *engine.Study { return withTraders(hour.Study(2, 20), 100*times, "gradient") }},
		{"a-thousand-hedge-learners", func(times int) *engine.Study { return withTraders(hour.Study(20, 5), 100*times, "hedge") }},
	}
	for _, way := range ways {
		b.Run(way.name, func(b *testing.B) { compare(b, 10, playing(b, way.study(1)), playing(b, way.study(10))) })
	}
}
