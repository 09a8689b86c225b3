package configs

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

func TestSetGivesTheStudyOfAnEditedFile(t *testing.T) {
	for _, c := range []struct{ set, old, edited string }{
		{"seed=9", "seed = 7", "seed = 9"},
		{" run.rounds = 5 ", "rounds = 12", "rounds = 5"},
		{"run.update=sequential", `"simultaneous"`, `"sequential"`},
		{"title=a = b, c", `"Every \"key\"\tonce"`, `"a = b, c"`},
		{"network.lines.1-B#2.limit=8", "reactance = 0.2", "reactance = 0.2, limit = 8"},
		{"network.lines.tie.reactance=1", "reactance = 0.3", "reactance = 1"},
		{"generator.quick.cost.slope=2", "slope = 0.5", "slope = 2"},
		{"generator.steep.cost={ intercept = 1, slope = 2 }", "cost = 12", "cost = { intercept = 1, slope = 2 }"},
		{"generator.steps.cost.blocks.2.mw=[7, 8]", "mw = 30", "mw = [7, 8]"},
		{"load.town.mw.2=61", "[50, 60]", "[50, 61]"},
		{"agent.trader.count=3", `name = "trader"`, "name = \"trader\"\ncount = 3"},
		{"agent.trader.ftr.1.mw=20", "mw = [5, 6]", "mw = 20"},
		{`agent.trader.virtual.start."St. John"=2`, `start = {`, `start = { "St. John" = 2,`},
		{"real_time.probabilities=[0.1, 0.9]", "[market]", "real_time.probabilities = [0.1, 0.9]\n[market]"},
	} {
		t.Run(c.set, func(t *testing.T) {
			if !strings.Contains(everyKey, c.old) {
				t.Fatalf("the study has no %q", c.old)
			}
			equal(t, "study", load(t, everyKey, c.set).Study, load(t, strings.Replace(everyKey, c.old, c.edited, 1)).Study)
		})
	}
}

func TestLaterOverridesWin(t *testing.T) {
	file := mustLoad(t, "four-agents", Overrides{Set: []string{"run.rounds=2", "seed=3", "run.rounds=4"}, Seed: new(uint64(0))})
	equal(t, "rounds and seed", []any{file.Study.Run.Rounds, file.Study.Seed}, []any{4, uint64(0)})
}

func TestFaultsOfSetSaySo(t *testing.T) {
	for set, want := range map[string]string{
		"run.rounds":                  "run.rounds: write key.path=value",
		"run..rounds=1":               "run..rounds=1: write key.path=value",
		"run.rounds=":                 "run.rounds: there is no value",
		"run.rounds=many":             `run.rounds: is "many"; write a whole number`,
		"run.runds=5":                 `run.runds: is not a known key; did you mean "rounds"?`,
		"rnu.rounds=5":                `rnu: is not a known key; did you mean "run"?`,
		"generator.g.cost=5":          `generator.g.cost: generator has no entry "g"; did you mean "G"?`,
		"generator.1.cost=5":          `generator.1.cost: generator has no entry "1"; choose from "G"`,
		"generator.G.cost.slope=-1":   "generator.G.cost.slope: is -1",
		"generator.G.cost={ slope = ": "generator.G.cost: this is not valid TOML",
		"load.L.mw.normal=1":          `load.L.mw.normal: load.L.mw is 100, which has no key "normal"`,
		"load.L.minimum=1":            "load.L.minimum: applies only to a load with a bid",
		"agent.trader.count=2":        `agent: has no entry "trader"`,
		"seed=1\nperiods=2":           "seed: the value runs over several keys",
	} {
		checkFaults(t, faultsOf(t, write(t, "format = 1\n"+oneBus), Overrides{Set: []string{set}}), " --set "+want)
	}
}

func TestWithReadsNothingAgainAndLeavesItsFileAlone(t *testing.T) {
	source := write(t, "format = 1\nnetwork.file = 'triangle.m'")
	base := mustLoad(t, source, Overrides{LoadScale: new(2.0)})
	before, _ := base.Resolved()
	if err := os.RemoveAll(filepath.Dir(source)); err != nil {
		t.Fatal(err)
	}
	var group sync.WaitGroup
	for i := range 8 {
		group.Go(func() {
			point, err := base.With(Overrides{Set: []string{fmt.Sprint("market.price_cap=", i)}, LoadScale: new(float64(i))})
			if err != nil {
				t.Error(err)
				return
			}
			m := point.Study.Market
			equal(t, "cap and load", []float64{m.PriceCap, m.Loads[0].MW.At(0, 0)}, []float64{float64(i), 200 * float64(i)})
		})
	}
	group.Wait()
	after, _ := base.Resolved()
	equal(t, "the first file", string(after), string(before))
}

func BenchmarkWith(b *testing.B) {
	file := mustLoad(b, "four-agents", Overrides{})
	for b.Loop() {
		if _, err := file.With(Overrides{Set: []string{"agent.trader.count=5"}}); err != nil {
			b.Fatal(err)
		}
	}
}
