package main

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"dartlab/clearing"
	"dartlab/engine"
	"dartlab/internal/files/input"
)

// childVariable makes the test binary act as dartlab, for tests that need a process of their own.
const childVariable = "DARTLAB_TEST_CHILD"

func TestMain(m *testing.M) {
	if os.Getenv(childVariable) != "" {
		main()
	}
	os.Exit(m.Run())
}

// twoBuses has a line that binds. North's price is 10 + 0.1·50 = 15 and south's 20 + 0.2·50 = 30. In real
// time south's load is 10 MW lower or 20 MW higher, and its price 28 or 34.
const twoBuses = `format = 1
title = "Two buses"

[network]
buses = ["north", "south"]
lines = [{ from = "north", to = "south", reactance = 0.1, limit = 50 }]

[[generator]]
name = "hydro"
bus = "north"
cost = { intercept = 10, slope = 0.1 }

[[generator]]
name = "gas"
bus = "south"
cost = { intercept = 20, slope = 0.2 }

[[load]]
name = "city"
bus = "south"
mw = 100
deviation = [-10, 20]

[[agent]]
name = "trader"
virtual = { buses = ["south"], max_mw = 20 }
ftr = [{ source = "north", sink = "south", mw = 1 }]
`

// oneLine is a MATPOWER case with 100 MW of load, and 150 MW on offer at $20.
const oneLine = `function mpc = one_line
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
	1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
	2 1 100 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [1 0 0 0 0 1 100 1 150 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 20 0];
`

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// workIn moves the test to a new folder that holds study.toml and grid.m.
func workIn(t *testing.T, study string) {
	t.Helper()
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("study.toml", []byte(study), 0o666))
	must(t, os.WriteFile("grid.m", []byte(oneLine), 0o666))
}

// dartlab runs a command line, and stops the test unless it ends with the given exit code.
func dartlab(t *testing.T, code int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, errs bytes.Buffer
	if got := execute(t.Context(), args, &out, &errs); got != code {
		t.Fatalf("dartlab %q ended with %d, want %d\n%s%s", args, got, code, &out, &errs)
	}
	return out.String(), errs.String()
}

// resultOf runs a command line with --json and a folder of its own.
func resultOf(t *testing.T, args ...string) (result *engine.Summary, dir string) {
	t.Helper()
	dir = t.TempDir()
	stdout, _ := dartlab(t, exitDone, append(args, "--json", "--out", dir)...)
	must(t, json.Unmarshal([]byte(stdout), &result))
	return result, dir
}

func readFile(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	must(t, err)
	return string(data)
}

// readTable returns each row of a CSV file by column. Rows of unequal length stop the test.
func readTable(t *testing.T, path ...string) (rows []map[string]string) {
	t.Helper()
	records, err := csv.NewReader(strings.NewReader(readFile(t, path...))).ReadAll()
	must(t, err)
	for _, record := range records[1:] {
		row := map[string]string{}
		for c, column := range records[0] {
			row[column] = record[c]
		}
		rows = append(rows, row)
	}
	return rows
}

func number(t *testing.T, cell string) float64 {
	t.Helper()
	value, err := strconv.ParseFloat(cell, 64)
	must(t, err)
	return value
}

func expectNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v within %g", what, got, want, tolerance)
	}
}

func expectText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

func expectEntries(t *testing.T, dir, want string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	must(t, err)
	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	if got := strings.Join(names, " "); got != want {
		t.Errorf("%s holds %q, want %q", dir, got, want)
	}
}

func TestExitCodeFollowsTheError(t *testing.T) {
	for want, errs := range map[int][]error{
		1: {errors.New("disk full"), errInterrupted},
		2: {&input.Error{}, &clearing.InvalidError{}},
		3: {&clearing.InfeasibleError{}},
		4: {errNoEquilibrium, errBoundsApart},
	} {
		for _, err := range errs {
			if got := exitCode(errors.Join(fmt.Errorf("in round 3: %w", err))); got != want {
				t.Errorf("%T %v gives %d, want %d", err, err, got, want)
			}
		}
	}
}

func TestBadInputIsNamedAndLeavesNothing(t *testing.T) {
	workIn(t, strings.Replace(twoBuses, "mw = 100", "mw = 100\ndeviaton = 1", 1))
	for line, words := range map[string]string{
		"rnu four-agents":                    "unknown command",
		"run":                                "name a study",
		"run a b":                            "name one study",
		"run four-agents --wrkers 2":         "unknown flag: --wrkers",
		"run four-agents --seed -1":          "--seed",
		"run four-agents --workers -1":       "--workers",
		"run four-agents --out=":             "--out",
		"run four-agents --out grid.m/sub":   "grid.m is a file",
		"run four-agents --out . --force":    "not a dartlab result",
		"run four-agents --set run.runds=2":  "rounds",
		"run missing.toml":                   "missing.toml",
		"run study.toml --json --out a/b":    "study.toml:22",
		"check study.toml":                   "deviation",
		"clear grid.m --load-scale NaN":      "load-scale",
		"clear grid.m --load-scale one-half": "--load-scale",
		"init four-agent":                    "four-agents",
	} {
		stdout, stderr := dartlab(t, exitBadInput, strings.Fields(line)...)
		if expectText(t, stderr, words); stdout != "" {
			t.Errorf("dartlab %s printed %q", line, stdout)
		}
	}
	expectEntries(t, ".", "grid.m study.toml")
}

func TestEveryCommandsHelpHasExamples(t *testing.T) {
	overview, _ := dartlab(t, exitDone, "--help")
	for _, build := range commands {
		name := build().Name()
		help, _ := dartlab(t, exitDone, name, "--help")
		expectText(t, help, "Examples:\n  dartlab "+name)
		expectText(t, overview, "\n  "+name+" ")
	}
}

func TestVersion(t *testing.T) {
	stdout, _ := dartlab(t, exitDone, "--version")
	if words := strings.Fields(stdout); len(words) != 2 || words[0] != "dartlab" {
		t.Errorf("got %q", stdout)
	}
}

func TestCheckCountsAndWritesNothing(t *testing.T) {
	workIn(t, twoBuses)
	stdout, _ := dartlab(t, exitDone, "check", "study.toml")
	expectText(t, stdout, "2 buses, 1 line, 2 generators, 1 load, 1 agent, 2 scenarios", "study.toml is valid")
	stdout, _ = dartlab(t, exitDone, "check", "study.toml", "--json", "--set", "agent.trader.count=5")
	expectText(t, stdout, `"status": "valid"`, `"agents": 5`)
	expectEntries(t, ".", "grid.m study.toml")
}
