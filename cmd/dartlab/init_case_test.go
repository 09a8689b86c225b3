package main

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"dartlab/internal/testenv"
)

// At cost the valley's prices are 18.75, 31.25 and 43.75, gen1 makes the most, and bus 3 takes 300 MW.
func TestInitPlacesAgentsByACasesPrices(t *testing.T) {
	valley := readFile(t, testenv.Root(t), "docs", "valley.m")
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("my valley.M", []byte(valley), 0o666))
	path := filepath.Join("studies", "first.toml")
	dartlab(t, exitDone, "init", "my valley.M", path)
	expectText(t, readFile(t, path), `file = "../my valley.M"`, `owns = ["gen1"]`, `owns = ["load3"]`,
		`buses = ["3"], max_mw = 60`, `source = "1", sink = "3", mw = 60`)
	result, _ := resultOf(t, "clear", path, "--no-report")
	expectNear(t, "the FTR's payout", result.Agents["holder"].Profit, 60*(43.75-18.75), 1e-6)
}

func TestInitLeavesOutAgentsThatACaseHasNoRoomFor(t *testing.T) {
	t.Chdir(t.TempDir())
	for load, want := range map[string]string{
		"100": "genco trader1 trader2 utility", // one price, so no FTR
		"200": "genco trader1 trader2 utility", // short of supply
		"0":   "",
	} {
		must(t, os.WriteFile("grid.m", []byte(strings.Replace(oneLine, "2 1 100", "2 1 "+load, 1)), 0o666))
		dartlab(t, exitDone, "init", "grid.m", "--force")
		result, _ := resultOf(t, "run", "grid.toml", "--no-report")
		if got := strings.Join(slices.Sorted(maps.Keys(result.Agents)), " "); got != want {
			t.Errorf("with %s MW of load the agents are %q, want %q", load, got, want)
		}
	}
}

func TestInitNeverWritesOverACaseNorFromABadOne(t *testing.T) {
	workIn(t, "mine")
	must(t, os.WriteFile("broken.m", []byte(strings.Replace(oneLine, "[1 2 0 0.1", "[1 7 0 0.1", 1)), 0o666))
	for line, words := range map[string]string{
		"init grid.m grid.m --force":      "is the name of a grid",
		"init four-agents grid.m --force": "is the name of a grid",
		"init grid.m study.toml":          "exists",
		"init missing.m":                  "missing.m",
		"init broken.m":                   "broken.m:9",
	} {
		_, stderr := dartlab(t, exitBadInput, strings.Fields(line)...)
		expectText(t, stderr, words)
	}
	if expectEntries(t, ".", "broken.m grid.m study.toml"); readFile(t, "grid.m") != oneLine || readFile(t, "study.toml") != "mine" {
		t.Error("a file was changed")
	}
}

func TestEveryOddCaseStartsAStudyThatRuns(t *testing.T) {
	cases, err := filepath.Glob(filepath.Join(testenv.SharedData(t, "oddities"), "*.m"))
	if must(t, err); len(cases) == 0 {
		t.Fatal("there are no cases")
	}
	t.Chdir(t.TempDir())
	for _, path := range cases {
		dartlab(t, exitDone, "init", path, "study.toml", "--force")
		result, _ := resultOf(t, "run", "study.toml", "--no-report", "--set", "run.rounds=1", "--set", "run.benchmarks=false")
		if len(result.Agents) < 4 {
			t.Errorf("the study on %s has %d agents", path, len(result.Agents))
		}
	}
}
