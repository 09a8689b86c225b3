package configs

import (
	"fmt"
	"math"
	"runtime"
	"strings"
	"testing"

	"dartlab/agents"
	"dartlab/internal/files/input"
)

func numbered(count int, format string) string {
	var parts []string
	for i := range count {
		parts = append(parts, fmt.Sprintf(format, i))
	}
	return "[" + strings.Join(parts, ", ") + "]\n"
}

func TestLimitsAreRefusedBeforeAllocating(t *testing.T) {
	const year, traders = "periods = 8760\n", "[[agent]]\nname = 'T'\nvirtual.max_mw = 1\n"
	for _, c := range []struct{ study, want string }{
		{"a = " + strings.Repeat("[", 1e6), "2: …limit of 16"},
		{"a = " + strings.Repeat("{a=", 1e6), "2: …limit of 16"},
		{"\n" + strings.Repeat("a.", 1e6) + "a = 1", "3: …limit of 16"},
		{strings.Repeat("#", input.MaxTOMLBytes), " the study is larger than the limit of 16 MiB"},
		{"periods = 100_001", "2: periods: …limit of 100000"},
		{"real_time.scenarios = 1e18", "2: real_time.scenarios: …limit of 1000000"},
		{"network.buses = " + numbered(maxBuses+1, "%d"), "2: network.buses: …limit of 200000"},
		{traders + "count = 1e9", "5: agent.T.count: …limit of 100000"},
		{"agent = [{ name = 'a', count = 20_000 },\n{ name = 'b', count = 90_000 }]", "3: agent.b.count: …limit of 100000"},
		{"day_ahead.scenarios = 1e6\nreal_time.scenarios = 1e6", " 1 buses × 1 hours × 1000000 states × 1000000 scenarios"},
		{"periods = 1e4\nreal_time.scenarios = 1e6\n" + town + "deviation = { normal = 1 }", "7: load.L.deviation: …250 million numbers"},
		{"periods = 1e5\nnetwork.buses = " + numbered(2000, "%d"), "2: periods: …study at most 50000 hours at a time"},
		{year + "day_ahead.scenarios = 1000\n" + unit + "cost.blocks = [{ mw = 1, price = { uniform = [0, 0] } }, " + numbered(9, "{ mw = 1, price = %d }")[1:],
			"6: generator.G.cost: …250 million numbers"},
		{year + town + traders + "count = 600", "6: agent.T: …limit of 5 million decisions"},
		{year + "generator = " + numbered(600, "{ name = 'G%d', cost = 1 }") + "[[agent]]\nname = 'F'\nowns = ['*']", "4: agent.F: …limit of 5 million decisions"},
		{town + traders + "count = 1000\nlearning = { rule = 'q-learning', levels = 1000, price_bins = 20 }", "9: agent.T.learning: …limit of 100 million entries"},
		{year + town + traders + "count = 20\nlearning.rule = 'q-learning'", "10: agent.T.learning: …limit of 100 million entries"},
		{town + "[sweep]\nreplications = 1e5\ngrid.seed = { from = 1, to = 1e5 }", "5: sweep: …limit of 1000000000"},
	} {
		t.Run(c.want, func(t *testing.T) {
			source := write(t, "format = 1\n"+c.study)
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			faults := faultsOf(t, source, Overrides{})
			runtime.ReadMemStats(&after)
			checkFaults(t, faults, c.want)
			// Any of these studies would take 800 MB or more.
			if megabytes := (after.TotalAlloc - before.TotalAlloc) >> 20; megabytes > 150 {
				t.Errorf("the refusal allocates %d MB", megabytes)
			}
		})
	}
	checkFaults(t, faultsOf(t, write(t, "format = 1\n"+oneBus), Overrides{LoadScale: new(math.NaN())}), "--load-scale: is NaN")
}

func TestDecisionsAreCountedAsTheAgentsMakeThem(t *testing.T) {
	files := []*File{load(t, everyKey), load(t, oneBus+`[[storage]]
name = "S"
capacity = 1
energy = 2
[[agent]]
name = "firm"
owns = ["*"]
offer.price = [0, 50]`)}
	for _, example := range Examples() {
		files = append(files, mustLoad(t, example.Name, Overrides{}))
	}
	for _, file := range files {
		for a, agent := range file.Study.Agents {
			_, space, err := agents.NewSpace(file.Study.Market, &agent, a)
			if err != nil {
				t.Fatal(err)
			}
			equal(t, file.Name+": the decisions of "+agent.Name, decisionsOf(file.Study.Market, &agent), float64(len(space.Decisions)))
		}
	}
}
