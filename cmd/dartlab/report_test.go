package main

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"dartlab/internal/files/resultdir"
)

// reportFiles returns the page and the figures of a result, by name.
func reportFiles(t *testing.T, dir string) map[string]string {
	t.Helper()
	names, err := fs.Glob(os.DirFS(dir), "figures/*")
	must(t, err)
	files := map[string]string{}
	for _, name := range append(names, "report.html") {
		files[name] = readFile(t, dir, name)
	}
	return files
}

func TestARunIsScreenedAndDrawn(t *testing.T) {
	workIn(t, twoBuses)
	stdout, _ := dartlab(t, exitDone, "run", "ftr-gaming", "--out", "a")
	expectText(t, stdout, "of which transfers", "540.00", "flagged", "Report:  "+filepath.Join("a", "report.html"))
	files := reportFiles(t, "a")
	expectText(t, files["report.html"], "Play converged", "largest regret is $0", "consumers lose $600.00",
		"it loses $180.00 on virtual bids in 1 hour, and those bids bring it $540.00 on its FTRs")
	for _, figure := range []string{"bids-virtual", "profits", "spread", "regret", "prices", "network", "welfare-change", "screen"} {
		svg := files["figures/"+figure+".svg"]
		if svg == "" || !strings.Contains(files["report.html"], svg) || !strings.HasPrefix(files["figures/"+figure+".pdf"], "%PDF-") {
			t.Errorf("%s is not in the page, and saved as SVG and PDF", figure)
		}
	}
	stdout, _ = dartlab(t, exitDone, "clear", "ftr-forfeiture", "--out", "b")
	expectText(t, stdout, "FTR profit forfeited: $450.00")
	expectText(t, readFile(t, "b", "report.html"), "FTR holders forfeit $450.00")
}

func TestADaysReportShowsPricesCommitmentAndPositionsByHour(t *testing.T) {
	t.Chdir(t.TempDir())
	for line, figures := range map[string]map[string][]string{
		"run storage-day": {
			"prices-by-hour":       {"system, day-ahead", "system, real-time"},
			"commitment-day-ahead": {"coal", "gas"},
			"commitment-real-time": {"coal", "gas"},
			"virtual-by-hour":      {"trader: system"},
			"storage-by-hour":      {"battery, day-ahead"},
		},
		"clear three-node-competitive": {
			"prices-by-hour":       {"A, day-ahead", "C, real-time"},
			"commitment-day-ahead": {"G1", "G2", "G3"},
			"virtual-by-hour":      {"arbitrageur: A"},
		},
	} {
		_, dir := resultOf(t, strings.Fields(line)...)
		files := reportFiles(t, dir)
		for name, labels := range figures {
			svg := files["figures/"+name+".svg"]
			for _, label := range append(labels, "Hour") {
				if !strings.Contains(svg, ">"+label+"</text>") || !strings.Contains(files["report.html"], svg) {
					t.Errorf("%s: the page has no figure %s that shows %q", line, name, label)
				}
			}
		}
	}
}

func TestAReportIsTheSameHoweverItIsDrawn(t *testing.T) {
	workIn(t, twoBuses)
	run := func(dir string, flags ...string) {
		dartlab(t, exitDone, append([]string{"run", "ftr-gaming", "--set", `agent.holder.learning={rule="exp3"}`, "--out", dir}, flags...)...)
	}
	run("one", "--workers", "1")
	run("four", "--workers", "4", "--parquet")
	run("later", "--workers", "1", "--parquet", "--no-report")
	stdout, _ := dartlab(t, exitDone, "report", "later")
	expectText(t, stdout, filepath.Join("later", "report.html"))
	for _, dir := range []string{"four", "later"} {
		if !maps.Equal(reportFiles(t, "one"), reportFiles(t, dir)) {
			t.Errorf("the report in %q differs", dir)
		}
	}
	if readFile(t, "four", "trajectory.parquet") != readFile(t, "later", "trajectory.parquet") {
		t.Error("the Parquet file depends on the workers")
	}
	run("later", "--force") // the manifest must list what the redrawing added
}

func TestRedrawingTouchesOnlyTheReport(t *testing.T) {
	workIn(t, twoBuses)
	dartlab(t, exitDone, "run", "ftr-gaming", "--out", "a")
	must(t, os.WriteFile(filepath.Join("a", "figures", "mine.svg"), []byte("mine"), 0o666))
	before := reportFiles(t, "a")

	must(t, os.WriteFile(filepath.Join("a", "trajectory.csv"), []byte("round,spread:city\n0,oops\n"), 0o666))
	_, stderr := dartlab(t, exitBadInput, "report", "a")
	if expectText(t, stderr, "trajectory.csv:2", "oops"); !maps.Equal(before, reportFiles(t, "a")) {
		t.Error("a failed redrawing changed the report")
	}

	must(t, os.Remove(filepath.Join("a", "trajectory.csv")))
	dartlab(t, exitDone, "report", "a", "--quiet")
	after := reportFiles(t, "a")
	manifest, err := resultdir.ReadManifest("a")
	must(t, err)
	if after["figures/mine.svg"] != "mine" || after["figures/spread.svg"] != "" || after["figures/network.svg"] == "" ||
		manifest.Command != "run" || !slices.Contains(manifest.Files, "result.json") || slices.Contains(manifest.Files, "figures/spread.svg") {
		t.Errorf("the folder holds %q, and the manifest %+v", slices.Sorted(maps.Keys(after)), manifest)
	}

	dartlab(t, exitDone, "clear", "study.toml", "--out", "b", "--no-report")
	must(t, os.WriteFile(filepath.Join("b", "report.html"), []byte("mine"), 0o666))
	_, stderr = dartlab(t, exitBadInput, "report", "b")
	expectText(t, stderr+readFile(t, "b", "report.html"), "is in the way", "mine")
}

func TestReportNeedsAResult(t *testing.T) {
	workIn(t, twoBuses)
	for _, path := range []string{".", "absent", "study.toml"} {
		_, stderr := dartlab(t, exitBadInput, "report", path)
		expectText(t, stderr, path+": is not a dartlab result")
	}
	expectEntries(t, ".", "grid.m study.toml")
}
