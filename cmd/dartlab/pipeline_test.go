package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode"

	"github.com/spf13/cobra"

	"dartlab/engine"
	"dartlab/internal/files/resultdir"
	"dartlab/internal/report"
)

func TestClearWritesTheTwoBusAnswer(t *testing.T) {
	workIn(t, twoBuses)
	result, dir := resultOf(t, "clear", "study.toml")
	if result.Format != 1 || result.Status != "cleared" || result.Stop != "" {
		t.Errorf("format %d, status %q, stop %q", result.Format, result.Status, result.Stop)
	}
	const tolerance = 1e-5
	expectNear(t, "north's price", result.DayAhead.Price["north"][0], 15, tolerance)
	expectNear(t, "south's spread", result.Spread["south"][0], 30-31, tolerance)
	expectNear(t, "the cost", result.DayAhead.Cost, 625+1250, tolerance)
	expectNear(t, "the FTR's profit", result.Agents["trader"].Profit, 15, tolerance)
	expectNear(t, "the operator's share", result.Welfare.Operator, 750-15, tolerance)

	for _, want := range []struct {
		file    string
		rows    int
		match   map[string]string
		figures map[string]float64
	}{
		{"scenarios.csv", 2, map[string]string{"scenario": "1"}, map[string]float64{
			"hour": 1, "state": 1, "probability": 0.5, "real_time_cost": 625 + 960, "day_ahead_rent": 750, "consumers": -3000 + 280}},
		{"prices.csv", 4, map[string]string{"scenario": "2", "bus": "south"}, map[string]float64{
			"day_ahead_price": 30, "real_time_price": 34, "spread": -4, "real_time_energy_price": 34, "real_time_unserved_mw": 0}},
		{"flows.csv", 2, map[string]string{"scenario": "2", "kind": "line"}, map[string]float64{
			"day_ahead_mw": 50, "real_time_mw": 50, "day_ahead_shadow_price": 15, "real_time_shadow_price": 19}},
		{"schedules.csv", 8, map[string]string{"scenario": "1", "name": "city", "kind": "load", "bus": "south"}, map[string]float64{
			"day_ahead_mw": 100, "real_time_mw": 90}},
		{"settlements.csv", 10, map[string]string{"scenario": "2", "name": "gas"}, map[string]float64{
			"day_ahead": 1500, "real_time": 680, "cost": 1890, "profit": 290}},
		{"settlements.csv", 10, map[string]string{"scenario": "1", "kind": "ftr", "agent": "trader", "bus": "north", "sink": "south"},
			map[string]float64{"profit": 15}},
		{"buses.csv", 2, map[string]string{"bus": "south"}, map[string]float64{"island": 1}},
		{"lines.csv", 1, map[string]string{"from": "north", "to": "south"}, map[string]float64{"reactance": 0.1, "limit_mw": 50}},
	} {
		rows, matches := readTable(t, dir, want.file), 0
	search:
		for _, row := range rows {
			for column, cell := range want.match {
				if row[column] != cell {
					continue search
				}
			}
			matches++
			for column, figure := range want.figures {
				expectNear(t, want.file+" "+column, number(t, row[column]), figure, tolerance)
			}
		}
		if len(rows) != want.rows || matches != 1 {
			t.Errorf("%s has %d rows, %d of them with %v; want %d and 1", want.file, len(rows), matches, want.match, want.rows)
		}
	}
}

func TestRunSaysWhyItStopped(t *testing.T) {
	workIn(t, twoBuses)
	// A DEC of d MW lifts south's day-ahead price to 30 + 0.2d, and earns d(1 − 0.2d) and 0.2d on the FTR.
	result, dir := resultOf(t, "run", "study.toml")
	expectNear(t, "the position", result.Agents["trader"].Virtual["south"][0], -3, 1e-4)
	rows := readTable(t, dir, "trajectory.csv")
	if result.Status != "finished" || result.Stop != "fixed_point" || len(rows) != result.Rounds+1 {
		t.Errorf("status %q, stop %q, %d rounds, %d rows", result.Status, result.Stop, result.Rounds, len(rows))
	}
	expectNear(t, "the opening profit", number(t, rows[0]["profit:trader"]), 15, 1e-5)
	expectNear(t, "the last profit", number(t, rows[len(rows)-1]["profit:trader"]), 16.8, 1e-5)

	stdout, _ := dartlab(t, exitDone, "run", "study.toml")
	expectText(t, stdout, "Two buses", "Stopped at a fixed point", "16.80", "Results: "+filepath.Join("results", "study-run-"))
	stdout, _ = dartlab(t, exitDone, "run", "study.toml", "--set", "run.rounds=1")
	expectText(t, stdout, "Stopped at the last round")
	if folders, err := os.ReadDir("results"); err != nil || len(folders) != 2 {
		t.Errorf("two runs left %v (%v)", folders, err)
	}
}

func TestJSONAndQuiet(t *testing.T) {
	workIn(t, twoBuses)
	stdout, stderr := dartlab(t, exitDone, "run", "study.toml", "--json", "--no-report", "--out", "a")
	if stdout != readFile(t, "a", "result.json") || stderr != "Results: a\n" {
		t.Errorf("--json printed %q and %q", stdout, stderr)
	}
	if stdout, stderr := dartlab(t, exitDone, "run", "study.toml", "--quiet"); stdout+stderr != "" {
		t.Errorf("--quiet printed %q and %q", stdout, stderr)
	}
}

func TestTheFolderSaysHowItWasMade(t *testing.T) {
	workIn(t, twoBuses)
	dartlab(t, exitDone, "run", "study.toml", "--seed", "77", "--out", "out")
	expectEntries(t, "out", "buses.csv events.jsonl figures flows.csv lines.csv manifest.json prices.csv report.html result.json "+
		"scenarios.csv schedules.csv settlements.csv study.toml trajectory.csv")
	manifest, err := resultdir.ReadManifest("out")
	must(t, err)
	if manifest.Seed != 77 || manifest.Version == "" || strings.Join(manifest.Arguments, " ") != "run study.toml --seed 77 --out out" {
		t.Errorf("the manifest is %+v", manifest)
	}
	events := readFile(t, "out", "events.jsonl")
	expectText(t, events, `"seed":77`, "result written")
	for line := range strings.Lines(events) {
		if !json.Valid([]byte(line)) {
			t.Errorf("the event %q is not JSON", line)
		}
	}
}

func TestTheResolvedStudyGivesTheSameResult(t *testing.T) {
	const onFiles = `format = 1
periods = 2
network = { file = "grid.m", load_deviation = { normal = 0.05 } }
real_time = { scenarios = 4 }
load = [{ name = "mill", bus = "1", mw = { file = "load.csv", column = "mill" } }]
agent = [{ name = "trader", virtual = { buses = ["2"], max_mw = 5 }, learning = { rule = "random" } }]
`
	for _, line := range []string{
		"run study.toml --seed 5 --set run.rounds=3 --set agent.trader.count=2",
		"clear grid.m --load-scale 1.25",
		"clear four-agents",
	} {
		t.Run(line, func(t *testing.T) {
			workIn(t, onFiles)
			must(t, os.WriteFile("load.csv", []byte("hour,mill\n1,10\n2,20\n"), 0o666))
			args := strings.Fields(line)
			_, first := resultOf(t, args...)
			must(t, errors.Join(os.Remove("grid.m"), os.Remove("load.csv"), os.Remove("study.toml")))
			_, second := resultOf(t, args[0], filepath.Join(first, "study.toml"))
			for _, name := range []string{"result.json", "prices.csv", "settlements.csv"} {
				if was, is := readFile(t, first, name), readFile(t, second, name); was != is {
					t.Errorf("%s was\n%s\nand is\n%s", name, was, is)
				}
			}
		})
	}
}

func TestAnEarlierResultIsReplacedOnlyByAWholeOneAndOnRequest(t *testing.T) {
	workIn(t, twoBuses)
	dartlab(t, exitDone, "run", "study.toml", "--out", "out")
	earlier := readFile(t, "out", "result.json")
	_, stderr := dartlab(t, exitBadInput, "clear", "grid.m", "--out", "out")
	expectText(t, stderr, "--force")
	dartlab(t, exitInfeasible, "clear", "grid.m", "--load-scale", "2", "--out", "out", "--force")
	if readFile(t, "out", "result.json") != earlier {
		t.Fatal("the earlier result changed")
	}
	dartlab(t, exitDone, "clear", "grid.m", "--out", "out", "--force")
	expectText(t, readFile(t, "out", "result.json"), `"status": "cleared"`)
	if _, err := os.Stat(filepath.Join("out", "trajectory.csv")); err == nil {
		t.Error("the earlier trajectory is still there")
	}
}

func TestAShortageInABareCaseCannotClear(t *testing.T) {
	workIn(t, twoBuses)
	result, _ := resultOf(t, "clear", "grid.m", "--load-scale", "1.2")
	expectNear(t, "the cost", result.DayAhead.Cost, 120*20, 1e-5)
	stdout, stderr := dartlab(t, exitInfeasible, "clear", "grid.m", "--load-scale", "2", "--json")
	if expectText(t, stderr, "cannot clear in hour 1"); stdout != "" {
		t.Errorf("it printed %q", stdout)
	}
	expectEntries(t, ".", "grid.m study.toml")
}

func TestTheSummaryReportsUnservedLoadAndSpill(t *testing.T) {
	workIn(t, twoBuses)
	// South can get 50 + 60 MW, and in one scenario of two wants 120.
	stdout, _ := dartlab(t, exitDone, "clear", "study.toml", "--set", "generator.gas.capacity=60")
	expectText(t, stdout, "Unserved load in real time: 5.00 MWh at bus south.")
	stdout, _ = dartlab(t, exitDone, "clear", "study.toml", "--set", "generator.hydro.minimum=58")
	expectText(t, stdout, "Spilled output day-ahead: 8.00 MWh at bus north.")
}

func TestTheSummaryStaysShort(t *testing.T) {
	buses, lines := `"north", "south"`, ""
	for b := range 500 {
		buses += fmt.Sprintf(`, "b%d"`, b)
		lines += fmt.Sprintf(`{ from = "south", to = "b%d", reactance = 0.1 }, `, b)
	}
	workIn(t, strings.NewReplacer(`["north", "south"]`, "["+buses+"]", "lines = [", "lines = ["+lines).Replace(twoBuses))
	stdout, _ := dartlab(t, exitDone, "clear", "study.toml", "--set", "agent.trader.count=200")
	if expectText(t, stdout, "502 buses", "… 494 more", "\nnorth ", "… 192 more"); strings.Count(stdout, "\n") > 40 {
		t.Errorf("the summary is too long:\n%s", stdout)
	}
}

func TestNamesStayText(t *testing.T) {
	workIn(t, strings.NewReplacer(
		`"north"`, `"=1+1"`, `"hydro"`, `"@SUM(A1,B1)"`, `"city"`, `"-city"`,
		`"trader"`, `"+t\u001b[2J\u009b"`, `"Two buses"`, `"\u001b]0;title\u0007"`,
	).Replace(twoBuses))
	summary, _ := dartlab(t, exitDone, "run", "study.toml", "--out", "out")
	_, complaint := dartlab(t, exitBadInput, "run", "\x1b[2J.toml")
	expectText(t, summary, `+t\x1b[2J`, "=1+1")
	for _, text := range []string{summary, complaint, readFile(t, "out", "result.json")} {
		if strings.ContainsFunc(text, func(r rune) bool { return r != '\n' && unicode.IsControl(r) }) {
			t.Errorf("a control character got into %q", text)
		}
	}
	expectText(t, readFile(t, "out", "settlements.csv"), `"'@SUM(A1,B1)",generator,,'=1+1`, "'-city", "'+t")
	tables, err := filepath.Glob(filepath.Join("out", "*.csv"))
	must(t, err)
	for _, table := range tables {
		for _, row := range readTable(t, table) {
			for column, cell := range row {
				for _, text := range []string{column, cell} {
					if strings.IndexAny(text, "=+-@") == 0 && !json.Valid([]byte(text)) {
						t.Errorf("%s holds the formula %q", table, text)
					}
				}
			}
		}
	}
}

func TestAnotherCommandGetsTheWholePipeline(t *testing.T) {
	workIn(t, twoBuses)
	kept := commands
	t.Cleanup(func() { commands = kept })
	report.Register("circle", func(dir string) (*report.Page, error) {
		var result engine.Summary
		err := report.ReadJSON(dir, resultdir.ResultFile, &result)
		return &report.Page{Title: "a " + string(result.Status)}, err
	})
	register(func() *cobra.Command {
		p := &pipeline{work: func(ctx context.Context, j *job) (*product, error) {
			result, err := engine.Clear(ctx, j.study, j.options)
			must(t, err)
			result.Status = engine.Cycle
			result.Certificate = &engine.Certificate{Deviations: []engine.Deviation{{Regret: 1.8}}, MaxRegret: 1.8}
			return played(result), nil
		}}
		return p.command(&cobra.Command{Use: "circle"})
	})

	stdout, stderr := dartlab(t, exitNoEquilibrium, "circle", "study.toml", "--out", "a")
	expectText(t, stdout, "cycle", "largest regret is at least $1.80, by local", "Report:  "+filepath.Join("a", "report.html"))
	expectText(t, stderr, "no equilibrium")
	expectText(t, readFile(t, "a", "report.html"), "<h1>a cycle</h1>")
	dartlab(t, exitNoEquilibrium, "circle", "study.toml", "--out", "b", "--no-report")
	if _, err := os.Stat(filepath.Join("b", "report.html")); err == nil {
		t.Error("--no-report drew a report")
	}
}

func TestAnInterruptBeforeAnyResultLeavesNothing(t *testing.T) {
	workIn(t, twoBuses)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var printed bytes.Buffer
	if code := execute(ctx, []string{"clear", "study.toml"}, &printed, &printed); code != exitFailed {
		t.Errorf("the exit code is %d", code)
	}
	expectText(t, printed.String(), "interrupted")
	expectEntries(t, ".", "grid.m study.toml")
}
