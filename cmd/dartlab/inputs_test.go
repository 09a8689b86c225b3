package main

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"dartlab/internal/testenv"
)

func sample(t *testing.T, name string) string {
	return filepath.Join(testenv.Root(t), "cmd", "dartlab", "testdata", "inputs", name)
}

func TestInputsThatCouldBeMisreadAreRefused(t *testing.T) {
	for name, words := range map[string][]string{
		"series-a.toml":       {"series-a.xlsx", "a date, a time or a truth value", "TRUE"},
		"series-pick-a.toml":  {`place = "UP"`, `sum = "Zone"`},
		"series-pick-b.toml":  {"a row every 30 minutes", `time = "Time"`},
		"other-format-a.raw":  {"no generator costs for 1 unit,", "network.cost"},
		"other-format-b.json": {"pglib-uc", "[[generator]]"},
	} {
		_, stderr := dartlab(t, exitBadInput, "check", sample(t, name))
		for _, word := range words {
			expectText(t, stderr, word)
		}
	}
}

func TestRowsArePlacedByTheirTimes(t *testing.T) {
	for _, c := range []struct {
		study string
		set   []string
		mw    []float64
	}{
		{"series-b.toml", []string{"load.l.mw.time=time"}, []float64{1240.5, 1160.25, 980, 1410.75}},
		{"series-pick-a.toml", []string{"load.town.mw.place=UP"}, []float64{100, 101, 102}},
		{"series-pick-a.toml", []string{"load.town.mw.where={ Zone = 'DOWN' }"}, []float64{40, 41, 42}},
		{"series-pick-a.toml", []string{"load.town.mw.sum=Zone"}, []float64{140, 142, 144}},
		{"series-pick-a.toml", []string{"load.town.mw.place=UP", "load.town.mw.from=2023-05-16", "periods=2"}, []float64{100, 101}},
		{"series-pick-b.toml", []string{"load.town.mw.time=Time"}, []float64{100, 200}},
		{"series-skipped-hour-a.toml", nil, []float64{100, 101, 103}},
	} {
		args := []string{"clear", sample(t, c.study), "--no-report"}
		for _, assignment := range c.set {
			args = append(args, "--set", assignment)
		}
		result, dir := resultOf(t, args...)
		again, _ := resultOf(t, "clear", filepath.Join(dir, "study.toml"), "--no-report")
		got := append(result.DayAhead.Schedule["town"], result.DayAhead.Schedule["l"]...)
		if !slices.EqualFunc(got, c.mw, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) || result.Warnings != nil || again.DayAhead.Cost != result.DayAhead.Cost {
			t.Errorf("%s with %q: loads of %v, want %v; warnings %q", c.study, c.set, got, c.mw, result.Warnings)
		}
	}
}

func TestWarningsStandInTheSummaryTheReportAndStandardError(t *testing.T) {
	for name, words := range map[string]string{
		"series-b.toml": "has the newest row first", "unread-field-a.m": "mpc.switch is not read",
		"angle-a.m": "network.angle_limits = true", "bus-type-a.m": "type 0",
	} {
		dir := t.TempDir()
		stdout, stderr := dartlab(t, exitDone, "clear", sample(t, name), "--out", dir)
		for _, text := range []string{stdout, stderr, readFile(t, dir, "report.html"), readFile(t, dir, "result.json")} {
			expectText(t, text, words)
		}
	}
}

func TestCasesAsOtherProgramsWriteThem(t *testing.T) {
	for name, want := range map[string][2]float64{"repeated-point-a.m": {20, 1100}, "bus-type-a.m": {10, 800}} {
		result, _ := resultOf(t, "clear", sample(t, name), "--no-report")
		expectNear(t, name+": the price", result.DayAhead.Price["2"][0], want[0], 1e-9)
		expectNear(t, name+": the cost", result.DayAhead.Cost, want[1], 1e-9)
	}
}

// Two degrees across a reactance of 0.1 per unit carry 100·(2π/180)/0.1 MW.
func TestAngleLimitsAreHeldOnRequest(t *testing.T) {
	result, _ := resultOf(t, "clear", sample(t, "angle-a.m"), "--no-report", "--set", "network.angle_limits=true")
	most := 0.0
	for _, flow := range result.DayAhead.Flow {
		most = max(most, math.Abs(flow[0]))
	}
	if expectNear(t, "the largest flow", most, 100*(2*math.Pi/180)/0.1, 1e-6); result.Warnings != nil {
		t.Errorf("it warns: %q", result.Warnings)
	}
	lopsided := filepath.Join(t.TempDir(), "lopsided.m")
	must(t, os.WriteFile(lopsided, []byte(strings.Replace(readFile(t, sample(t, "angle-a.m")), "-2 2", "-1 2", 1)), 0o666))
	_, stderr := dartlab(t, exitBadInput, "check", lopsided, "--set", "network.angle_limits=true")
	expectText(t, stderr, "line 1-2")
}

func TestStartCostsAreNamedOverSeveralHours(t *testing.T) {
	workIn(t, "")
	must(t, os.WriteFile("grid.m", []byte(strings.Replace(oneLine, "[2 0 0 2 20 0]", "[2 500 0 2 20 0]", 1)), 0o666))
	if _, stderr := dartlab(t, exitDone, "check", "grid.m"); stderr != "" {
		t.Errorf("one hour warns: %s", stderr)
	}
	_, stderr := dartlab(t, exitDone, "check", "grid.m", "--set", "periods=2")
	expectText(t, stderr, "start-up and shut-down costs")
}
