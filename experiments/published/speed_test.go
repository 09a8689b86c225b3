package published

import (
	"runtime/debug"
	"runtime/metrics"
	"testing"
	"time"

	"dartlab/configs"
	"dartlab/engine"
	"dartlab/internal/testenv"
)

func BenchmarkSolveFTRManipulation(b *testing.B) {
	benchmarkSolve(b, testenv.Shared(b, "studies", "ftr-manipulation.toml"))
}

// BenchmarkSolveThreeNodes is Guo's case 4, with its leader.
func BenchmarkSolveThreeNodes(b *testing.B) { benchmarkSolve(b, cournotRealTime) }

func BenchmarkSolveNewEngland(b *testing.B) {
	b.Run("drawn loads", func(b *testing.B) { benchmarkSolve(b, "iso-new-england") })
	b.Run("observed loads", func(b *testing.B) { benchmarkSolve(b, "iso-new-england", observedLoads(b)...) })
	b.Run("observed loads, eight buses", func(b *testing.B) {
		benchmarkSolve(b, "iso-new-england", append(observedLoads(b), everyZone)...)
	})
}

func BenchmarkSolveTenTradersOn118Buses(b *testing.B) {
	benchmarkSolve(b, testenv.Shared(b, "studies", "ieee118-traders.toml"),
		`agent=[{ name = "trader", count = 10, virtual = { buses = ["49", "69", "103"], max_mw = 50 } }]`)
}

func benchmarkSolve(b *testing.B, source string, overrides ...string) {
	file, err := configs.Load(source, configs.Overrides{Set: overrides})
	if err != nil {
		b.Fatal(err)
	}
	peak := watchMemory()
	var result *engine.Result
	for b.Loop() {
		if result, err = engine.Solve(b.Context(), file.Study, engine.Options{}); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(peak(), "peak-MB")
	b.ReportMetric(result.Certificate.MaxRegret, "regret-$")
	if result.Status != engine.Equilibrium {
		b.Errorf("the status is %s, with a regret of $%g", result.Status, result.Certificate.MaxRegret)
	}
}

// watchMemory samples what the runtime holds from the system, until peak is called.
func watchMemory() (peak func() float64) {
	debug.FreeOSMemory()
	stop, most := make(chan struct{}), make(chan uint64)
	go func() {
		samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
		var held uint64
		for tick := time.Tick(5 * time.Millisecond); ; {
			metrics.Read(samples)
			held = max(held, samples[0].Value.Uint64()-samples[1].Value.Uint64())
			select {
			case <-tick:
			case <-stop:
				most <- held
				return
			}
		}
	}()
	return func() float64 {
		close(stop)
		return float64(<-most) / 1e6
	}
}
