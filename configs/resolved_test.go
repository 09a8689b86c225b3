package configs

import (
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// checkRoundTrip saves the resolved study in a folder of its own, and requires that it loads to the same
// study and resolves to itself.
func checkRoundTrip(t *testing.T, file *File) {
	t.Helper()
	text, inputs := file.Resolved()
	folder := t.TempDir()
	save(t, folder, inputs)
	save(t, folder, map[string][]byte{"resolved.toml": text})
	again := mustLoad(t, filepath.Join(folder, "resolved.toml"), Overrides{})
	sameStudy(t, "the reloaded study", again, file)
	textAgain, _ := again.Resolved()
	equal(t, "the text resolved again", string(textAgain), string(text))
}

func TestResolvedStudyNeedsNeitherOverridesNorTheOriginalFiles(t *testing.T) {
	source := write(t, "format = 1\n"+everyKey)
	file := mustLoad(t, source, Overrides{
		Set:  []string{"agent.trader.count=2", "network.lines.tie.limit=1e21", "network.load_scale=[1, 0.1]"},
		Seed: new(uint64(math.MaxUint64)), LoadScale: new(1.1),
	})
	if err := os.RemoveAll(filepath.Dir(source)); err != nil {
		t.Fatal(err)
	}
	equal(t, "seed", file.Study.Seed, math.MaxUint64)
	_, inputs := file.Resolved()
	equal(t, "inputs", slices.Sorted(maps.Keys(inputs)), []string{"inputs/2-Hours.csv", "inputs/hours.csv"})
	checkRoundTrip(t, file)
}

func TestBareCaseResolvesToAStudy(t *testing.T) {
	checkRoundTrip(t, mustLoad(t, filepath.Join(filepath.Dir(write(t, "")), "triangle.m"), Overrides{LoadScale: new(0.7)}))
}

func TestResolvedStudyStatesTheDefaultSeed(t *testing.T) {
	file := load(t, oneBus)
	if text, _ := file.Resolved(); !strings.Contains(string(text), "\nseed = 1\n") {
		t.Errorf("no seed in\n%s", text)
	}
	checkRoundTrip(t, file)
}
