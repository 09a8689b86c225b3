package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"dartlab/cmd/dartlab/internal/output"
	"dartlab/experiments/published"
)

func reproduced(t *testing.T, code int, args ...string) (document output.Reproduction) {
	t.Helper()
	stdout, _ := dartlab(t, code, append([]string{"reproduce", "--json", "--no-report", "--out", t.TempDir()}, args...)...)
	must(t, json.Unmarshal([]byte(stdout), &document))
	return document
}

func TestReproducePrintsWritesAndDrawsItsTables(t *testing.T) {
	t.Chdir(t.TempDir())
	stdout, _ := dartlab(t, exitDone, "reproduce", "kohansal", "you", "you", "--out", "out")
	expectText(t, stdout, "published", "tolerance", "5.59", "5.5815", "differs [1]", "[1] A misprint", "No figure fails its check")

	misprints := 0
	for _, row := range readTable(t, "out", "reproduction.csv") {
		if row["published"] == "5.59" && row["verdict"] == "differs" && row["reason"] != "" {
			misprints++
			expectNear(t, "the spread", number(t, row["ours"]), 5.5815, 1e-3)
		}
	}
	if misprints != 1 {
		t.Errorf("the table holds the misprint %d times", misprints)
	}

	page := readFile(t, "out", "report.html")
	expectText(t, page, "Kohansal and Mohsenian-Rad", "A misprint")
	expectText(t, readFile(t, "out", "figures", "you-1-to-200-cournot-traders.svg"), "6/(N+1)")
	must(t, os.Remove(filepath.Join("out", "report.html")))
	dartlab(t, exitDone, "report", "out")
	if readFile(t, "out", "report.html") != page {
		t.Error("the report is not drawn again as it was")
	}
}

func TestReproduceSkipsWhatNeedsASolver(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	document := reproduced(t, exitDone, "mehdipourpicha")
	if document.Verdicts[published.Skipped] == 0 || document.Verdicts[published.Matches] == 0 || document.Status != "reproduced" {
		t.Errorf("status %s, verdicts %v", document.Status, document.Verdicts)
	}
	for _, c := range document.Studies[0].Cases {
		if c.Figures[0].Verdict == published.Skipped {
			expectText(t, c.Problem, "MILP solver")
		}
	}
	_, stderr := dartlab(t, exitBadInput, "reproduce", "--solver", "cbc")
	expectText(t, stderr, "cbc is not on the PATH")
}

func TestReproduceFailsWithItsResultWritten(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("price-divergence", []byte(twoBuses), 0o666))
	document := reproduced(t, exitFailed, "kohansal", "guo-gas")
	if document.Status != "failed" || document.Verdicts[published.Fails] == 0 || document.Verdicts[published.Matches] == 0 {
		t.Errorf("status %s, verdicts %v", document.Status, document.Verdicts)
	}
	expectText(t, document.Studies[0].Cases[0].Problem, "hides the built-in example")
}

func TestReproduceChoosesStudiesByNameOrAuthor(t *testing.T) {
	t.Chdir(t.TempDir())
	studies, err := chooseStudies(published.Studies(false), []string{"guo", "guo-gas"})
	if must(t, err); len(studies) != 4 {
		t.Errorf("Guo has %d studies", len(studies))
	}
	_, stderr := dartlab(t, exitBadInput, "reproduce", "you", "kohansel")
	expectText(t, stderr, `did you mean "kohansal"?`)
	if _, err := os.Stat(resultsDir); err == nil {
		t.Error("a refused command made a folder")
	}
}
