package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"dartlab/engine"
	"dartlab/internal/testenv"
)

func TestFirmsAreDealtUnitsByFallingCapacity(t *testing.T) {
	valley := readFile(t, testenv.Root(t), "docs", "valley.m")
	workIn(t, twoBuses)
	must(t, os.WriteFile("valley.m", []byte(valley), 0o666))
	dartlab(t, exitDone, "init", "valley.m", "--firms", "2")
	expectText(t, readFile(t, "valley.toml"), `owns = ["gen1", "gen3"]`, `owns = ["gen2"]`, "650 MW")
	for want, args := range map[string][]string{
		"has 3 units": {"valley.m", "x.toml", "--firms", "4"}, "give 1 or more": {"valley.m", "--firms", "0"}, "needs a grid": {"four-agents", "--firms", "2"},
	} {
		_, stderr := dartlab(t, exitBadInput, append([]string{"init"}, args...)...)
		expectText(t, stderr, want)
	}
}

func TestAnUnfinishedSearchIsDrawnAndContinued(t *testing.T) {
	workIn(t, twoBuses)
	stdout, _ := dartlab(t, exitNoEquilibrium, "solve", "cournot-traders", "--set", "solve.budget=1e-5", "--no-report", "--out", "first")
	expectText(t, stdout, "Found no equilibrium", "--from")
	dartlab(t, exitDone, "report", "first")
	expectText(t, readFile(t, "first", "report.html"), "Found no equilibrium")

	var first, certified engine.Summary
	must(t, json.Unmarshal([]byte(readFile(t, "first", "result.json")), &first))
	stdout, _ = dartlab(t, exitNoEquilibrium, "solve", "cournot-traders", "--from", "first", "--set", "solve.sweeps=0", "--json", "--no-report")
	must(t, json.Unmarshal([]byte(stdout), &certified))
	if expectNear(t, "certified profit", certified.Agents["trader2"].Profit, first.Agents["trader2"].Profit, 1e-9); certified.Rounds != 0 {
		t.Errorf("a certificate alone made %d sweeps", certified.Rounds)
	}
	result, _ := resultOf(t, "solve", "cournot-traders", "--from", filepath.Join("first", "result.json"), "--time-limit", "60", "--no-report")
	expectNear(t, "profit", result.Agents["trader2"].Profit, 45, 1e-6)

	dartlab(t, exitDone, "solve", "cournot-traders", "--no-report", "--out", "whole")
	for want, args := range map[string][]string{
		"is not there": {"cournot-traders", "--from", "nowhere"}, "not in this study": {"study.toml", "--from", "first"}, "not a result's JSON": {"study.toml", "--from", "grid.m"},
		"does not allow": {"cournot-traders", "--from", "whole", "--set", "agent.trader.virtual.max_mw=0.1"}, "seconds above zero": {"study.toml", "--time-limit", "0"},
	} {
		_, stderr := dartlab(t, exitBadInput, append([]string{"solve"}, args...)...)
		expectText(t, stderr, want)
	}
}

func TestCournotResultsSayWhatTheyRestOn(t *testing.T) {
	label, duopoly := testenv.Shared(t, "faults", "cournot-label.toml"), testenv.Shared(t, "faults", "cournot-duopoly.toml")
	workIn(t, twoBuses)
	stdout, _ := dartlab(t, exitDone, "solve", label, "--out", "label")
	for _, text := range []string{squeezed(stdout), readFile(t, "label", "report.html")} {
		expectText(t, text, "holds only under Cournot", "0 if Cournot")
	}
	if result, _ := resultOf(t, "solve", label, "--no-report"); result.Certificate.Conjecture != "cournot" || result.Agents["Fgs"].RegretBound != nil {
		t.Errorf("%+v", result.Certificate)
	}
	stdout, _ = dartlab(t, exitDone, "solve", duopoly, "--no-report")
	expectText(t, squeezed(stdout), "offer at cost in real time", `real_time = "fixed"`)
	// The textbook price is (100 + 2·20)/3.
	result, _ := resultOf(t, "solve", duopoly, "--no-report", "--set", "generator.*.real_time=fixed")
	if expectNear(t, "real-time price", result.RealTime.Price["system"][0], 140.0/3, 1e-6); result.Notes != nil {
		t.Errorf("the textbook game has the notes %q", result.Notes)
	}
}
