package main

import (
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"dartlab/cmd/dartlab/internal/output"
	"dartlab/internal/files/table"
)

// sweptBuses has 3 × 4 × 2 points. Its rows differ in their columns, and some have no result.
const sweptBuses = twoBuses + `count = 1
learning = { rule = "random" }

[market]
price_cap = inf

[run]
rounds = 3

[sweep]
grid = { "agent.trader.count" = [1, 3, 2] }
draws = 4
replications = 2
by = ["agent", "bus"]
plot = ["spread:south"]
random = { "generator.gas.capacity" = { values = [10, 500, 500] } }
`

// resultFiles returns a sweep's result: all but the saved points, the cluster's files and the manifest's timings.
func resultFiles(t *testing.T, dir string) map[string]string {
	t.Helper()
	files := map[string]string{}
	must(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if name == "points" || name == "slurm" {
			return fs.SkipDir
		}
		if err == nil && !entry.IsDir() && name != "manifest.json" {
			files[name] = readFile(t, dir, name)
		}
		return err
	}))
	return files
}

func expectSameResult(t *testing.T, dir, reference string) {
	t.Helper()
	got, want := resultFiles(t, dir), resultFiles(t, reference)
	for name := range want {
		if got[name] != want[name] {
			t.Errorf("%s differs between %s and %s", name, dir, reference)
		}
	}
	if len(got) != len(want) || len(want) < 3 {
		t.Errorf("%s has %d files, and %s has %d", dir, len(got), reference, len(want))
	}
}

func TestSweepPlotsTheSpreadClosing(t *testing.T) {
	t.Chdir(t.TempDir())
	stdout, _ := dartlab(t, exitDone, "sweep", "trader-count", "--out", "out", "--json")
	var summary output.SweepSummary
	must(t, json.Unmarshal([]byte(stdout), &summary))
	rows := readTable(t, "out", "results.csv")
	if len(rows) != 200 || len(summary.Means) != 200 {
		t.Fatalf("%d rows and %d plotted points", len(rows), len(summary.Means))
	}
	for i, row := range rows {
		expectNear(t, "the count", number(t, row["agent.trader.count"]), float64(i+1), 0)
		expectNear(t, "the spread", number(t, row["spread"]), 6/float64(i+2), 1e-9)
		expectNear(t, "the plotted spread", float64(summary.Means[i].Figures["spread"].Mean), 6/float64(i+2), 1e-9)
	}
	page := readFile(t, "out", "report.html")
	expectText(t, page, "Spread against agent.trader.count")
	must(t, os.Remove("out/report.html"))
	if dartlab(t, exitDone, "report", "out"); readFile(t, "out", "report.html") != page {
		t.Error("the report is drawn differently the second time")
	}
}

func TestSweepWritesReasonsMeansAndGains(t *testing.T) {
	workIn(t, sweptBuses)
	stdout, _ := dartlab(t, exitDone, "sweep", "study.toml", "--out", "out")
	expectText(t, stdout, "24 points of run", "points infeasible; at point", "Who gains")
	sum, solved := 0.0, 0.0
	for _, row := range readTable(t, "out", "results.csv") {
		isShort := row["generator.gas.capacity"] == "10"
		if (row["status"] == "infeasible") != isShort || (row["reason"] != "" && !strings.HasPrefix(row["reason"], "play did not converge")) != isShort || (row["spread"] == "") != isShort ||
			(row["profit:trader3"] != "") != (!isShort && row["agent.trader.count"] == "3") {
			t.Errorf("the row is %v", row)
		}
		if !isShort && row["agent.trader.count"] == "2" {
			sum, solved = sum+number(t, row["change_consumers"]), solved+1
		}
	}
	means := readTable(t, "out", "means.csv")
	mean := means[slices.IndexFunc(means, func(row map[string]string) bool {
		return row["agent.trader.count"] == "2" && row["figure"] == "change_consumers"
	})]
	expectNear(t, "the mean", number(t, mean["mean"]), sum/solved, 1e-9)
	expectNear(t, "the samples", number(t, mean["samples"]), solved/2, 0)
	expectText(t, readFile(t, "out", "report.html"), "Who gains from virtual trading")
}

func TestSweepFlagsMakeAGridAndParquet(t *testing.T) {
	workIn(t, twoBuses)
	dartlab(t, exitDone, "sweep", "study.toml", "--out", "out", "--command", "clear", "--format", "parquet", "--set", `sweep.plot=["spread"]`,
		"--grid", "load.city.mw=100:170:10", "--grid", "network.lines.north-south.limit=10:70:10", "--grid", "title=a, =b()")
	rows, err := table.Open("out/results")
	must(t, err)
	count := 0
	for ; rows.Next(); count++ {
		mw, limit := rows.Number(rows.Index("load.city.mw")), rows.Number(rows.Index("network.lines.north-south.limit"))
		expectNear(t, "south's price", rows.Number(rows.Index("day_ahead_price:south")), 20+0.2*(mw-limit), 1e-9)
		if title := rows.Text(rows.Index("title")); title != []string{"a", "=b()"}[count%2] {
			t.Errorf("row %d has the title %q", count, title)
		}
	}
	if must(t, rows.Close()); count != 8*7*2 {
		t.Errorf("there are %d rows", count)
	}
	expectEntries(t, "out", "figures manifest.json points report.html result.json results.parquet study.toml")
}

func TestALongSweepIsThinnedInItsSummaryOnly(t *testing.T) {
	workIn(t, twoBuses)
	stdout, _ := dartlab(t, exitDone, "sweep", "study.toml", "-o", "out", "--json", "--command", "clear", "--set", "sweep.compare=false",
		"--set", `sweep.plot=["day_ahead_price:south"]`, "--grid", "load.city.mw=100:799", "--grid", "generator.gas.cost.intercept=20,30")
	var summary output.SweepSummary
	must(t, json.Unmarshal([]byte(stdout), &summary))
	if rows := readTable(t, "out", "results.csv"); len(rows) != 1400 || len(summary.Means) != 700 || len(summary.Grid[0].Values) != 350 {
		t.Fatalf("%d rows, %d means", len(rows), len(summary.Means))
	}
	for _, cell := range summary.Means {
		expectNear(t, "the price", float64(cell.Figures["day_ahead_price:south"].Mean), cell.At[1].(float64)+0.2*(cell.At[0].(float64)-50), 1e-9)
	}
}

func TestShardsMergeToTheBytesOfOneMachine(t *testing.T) {
	workIn(t, sweptBuses)
	dartlab(t, exitDone, "sweep", "study.toml", "--out", "whole", "--workers", "1")
	shard := func(out string, i, n int) {
		dartlab(t, exitDone, "sweep", "study.toml", "--out", out, "--workers", "3", "--shard", strconv.Itoa(i)+"/"+strconv.Itoa(n))
	}
	shard("shared", 5, 5)
	shard("shared", 2, 5)
	must(t, os.Truncate("shared/points/shard-5-of-5.rows", int64(len(readFile(t, "shared/points/shard-5-of-5.rows"))-1)))
	_, stderr := dartlab(t, exitBadInput, "merge", "shared")
	expectText(t, stderr, "shard 1/5 is missing", "shards 3/5 to 4/5 are missing", "shard 5/5 is unfinished, with 3 of its 4 points")
	expectEntries(t, "shared", "points study.toml")
	for _, i := range []int{1, 3, 5} {
		shard("other", i, 5)
	}
	shard("third", 4, 5)
	dartlab(t, exitDone, "merge", "shared", "other", "third", "--out", "joined")
	expectSameResult(t, "joined", "whole")

	dartlab(t, exitDone, "sweep", "study.toml", "--out", "shared") // finishes the rest here
	expectSameResult(t, "shared", "whole")

	for i := range 30 { // more shards than points
		shard("many", i+1, 30)
	}
	dartlab(t, exitDone, "merge", "many")
	expectSameResult(t, "many", "whole")
}

func TestSweepResumesFromAnyCutOrDamageToItsJournal(t *testing.T) {
	workIn(t, sweptBuses)
	args := []string{"sweep", "study.toml", "--no-report", "--workers", "4", "--out"}
	dartlab(t, exitDone, append(args, "whole")...)
	const path = "out/points/shard-1-of-1.rows"
	dartlab(t, exitDone, append(args, "out")...)
	journal := readFile(t, path)
	for cut := 0; cut < len(journal); cut += len(journal)/11 + 1 {
		for _, rest := range []string{"", "\xff\xff\xff\x7f" + journal[cut:], strings.Repeat("\x00", 100)} {
			must(t, os.WriteFile(path, []byte(journal[:cut]+rest), 0o666))
			dartlab(t, exitDone, append(args, "out")...)
			expectSameResult(t, "out", "whole")
		}
	}

	// As after a kill in the middle of putting the result in place.
	must(t, os.Remove("out/result.json"))
	must(t, os.Remove("out/means.csv"))
	must(t, os.MkdirAll("out/unfinished-dartlab-1/figures", 0o777))
	_, stderr := dartlab(t, exitDone, append(args, "out")...)
	expectText(t, stderr, "Resumed with 24 points")
	expectEntries(t, "out", "manifest.json means.csv points result.json results.csv study.toml")
}

func TestSweepWithoutAFolderResumesToo(t *testing.T) {
	workIn(t, sweptBuses)
	dartlab(t, exitDone, "sweep", "study.toml", "--no-report")
	_, stderr := dartlab(t, exitDone, "sweep", "study.toml", "--no-report")
	expectText(t, stderr, "Resumed with 24 points")
	dartlab(t, exitDone, "sweep", "study.toml", "--no-report", "--seed", "2")
	if folders, err := filepath.Glob("results/study-sweep-*"); err != nil || len(folders) != 2 {
		t.Errorf("the folders are %v", folders)
	}
}

func TestSweepRefusesAFolderThatHoldsAnythingElse(t *testing.T) {
	workIn(t, strings.Replace(sweptBuses, "mw = 100", `mw = { file = "mw.csv", column = "mw" }`, 1))
	must(t, os.WriteFile("mw.csv", []byte("mw\n100\n"), 0o666))
	sweep := func(code int, words string, args ...string) {
		t.Helper()
		_, stderr := dartlab(t, code, append([]string{"sweep", "study.toml", "--no-report", "--out", "out"}, args...)...)
		expectText(t, stderr, words)
	}
	dartlab(t, exitDone, "clear", "study.toml", "--out", "out", "--no-report")
	sweep(exitBadInput, "holds an earlier result")
	must(t, os.WriteFile("out/notes.txt", []byte("mine"), 0o666))
	sweep(exitDone, "", "--force")
	results := readFile(t, "out/results.csv")

	sweep(exitBadInput, "holds a different study", "--seed", "2")
	sweep(exitBadInput, "holds a different study", "--set", "run.rounds=4")
	sweep(exitBadInput, `with --solver ""`, "--solver", "none")
	sweep(exitBadInput, "in 1 shards, not 2", "--shard", "1/2")
	sweep(exitBadInput, "not a dartlab sweep", "--out", ".", "--force")
	sweep(exitBadInput, "is a file", "--out", "mw.csv")
	must(t, os.WriteFile("mw.csv", []byte("mw\n101\n"), 0o666))
	sweep(exitBadInput, "holds a different study")
	sweep(exitDone, "", "--out", "second")
	_, stderr := dartlab(t, exitBadInput, "merge", "out", "second")
	if expectText(t, stderr, "a different study"); readFile(t, "out/results.csv") != results {
		t.Error("a refusal changed the results")
	}

	sweep(exitDone, "", "--force")
	if readFile(t, "out/results.csv") != readFile(t, "second/results.csv") || readFile(t, "out/notes.txt") != "mine" {
		t.Error("--force did not replace just the sweep")
	}
	must(t, os.WriteFile("out/inputs/mw.csv", []byte("mw\n5\n"), 0o666))
	_, stderr = dartlab(t, exitBadInput, "merge", "out")
	expectText(t, stderr, "has changed since the sweep began")
}

func TestSweepRefusesBadFlagsBeforeItWrites(t *testing.T) {
	workIn(t, twoBuses)
	for flags, words := range map[string]string{
		"":                                        "add a [sweep] table",
		"--grid load.city.mw":                     "write key.path=1,2,5",
		"--grid load.town.mw=1,2":                 `no entry "town"`,
		"--replications 0":                        "a whole number from 1",
		"--replications 2 --shard 0/2":            "i from 1 to n",
		"--replications 2 --shard 1/2 --force":    "other shards",
		"--replications 2 --partition short":      "add --slurm",
		"--replications 2 --format xlsx":          "csv or parquet",
		"--replications 2 --set sweep.plot=['x']": `no column "x"`,
		"--replications 2 --set agent.trader.learning={rule='external',command=['true']}": "--allow-external",
	} {
		_, stderr := dartlab(t, exitBadInput, append([]string{"sweep", "study.toml"}, strings.Fields(flags)...)...)
		expectText(t, stderr, words)
	}
	dartlab(t, exitBadInput, "merge", ".")
	expectEntries(t, ".", "grid.m study.toml")
}
