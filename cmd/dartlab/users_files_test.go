package main

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/spf13/cobra"
)

func plant(t *testing.T, names ...string) {
	t.Helper()
	for _, name := range names {
		must(t, os.MkdirAll(filepath.Dir(name), 0o777))
		must(t, os.WriteFile(name, []byte("mine"), 0o666))
	}
	t.Cleanup(func() {
		for _, name := range names {
			if readFile(t, name) != "mine" {
				t.Errorf("%s was replaced", name)
			}
		}
	})
}

func TestAFileInTheWayIsNoticedBeforeTheFirstRound(t *testing.T) {
	for _, name := range []string{"trajectory.csv", "report.html", "figures", "prices.csv"} {
		t.Run(name, func(t *testing.T) {
			workIn(t, twoBuses+`learning = { rule = "random" }`)
			dartlab(t, exitDone, "clear", "study.toml", "--no-report", "--tables", "none", "--out", "out")
			plant(t, filepath.Join("out", name))
			_, stderr := dartlab(t, exitBadInput, "run", "study.toml", "--set", "run.rounds=2000000000", "--out", "out", "--force")
			expectText(t, stderr, name+" is in the way")
		})
	}
}

func TestAFileThatComesIntoTheWayLosesNoResult(t *testing.T) {
	workIn(t, twoBuses)
	defer func(usual []func() *cobra.Command) { commands = usual }(commands)
	commands = append(slices.Clone(commands), func() *cobra.Command {
		p := &pipeline{work: func(ctx context.Context, j *job) (*product, error) {
			plant(t, filepath.Join("out", "prices.csv"))
			return clearOnce(ctx, j)
		}}
		return p.command(&cobra.Command{Use: "slow"})
	})
	_, stderr := dartlab(t, exitFailed, "slow", "study.toml", "--out", "out")
	expectText(t, stderr, "the result is written to")
	expectText(t, readFile(t, "out", "new-result", "result.json"), `"status": "cleared"`)
}

func TestASweepTouchesOnlyItsOwnFiles(t *testing.T) {
	workIn(t, twoBuses)
	sweep := []string{"sweep", "study.toml", "--grid", "load.city.mw=90,100", "--no-report", "--out", "out"}
	plant(t, "out/.DS_Store", "out/.gitkeep")
	dartlab(t, exitDone, sweep...)
	plant(t, "out/results.parquet", "out/points/notes.txt")
	for _, args := range [][]string{sweep, append(sweep, "--force"), {"merge", "out"}} {
		_, stderr := dartlab(t, exitBadInput, append(args, "--format", "parquet")...)
		expectText(t, stderr, "results.parquet is in the way")
	}
	dartlab(t, exitDone, append(sweep, "--force", "--seed", "5")...)
	if rows := readTable(t, "out", "results.csv"); len(rows) != 2 {
		t.Errorf("the rows are %v", rows)
	}
}

func TestAFolderOfHiddenFilesIsEmpty(t *testing.T) {
	workIn(t, twoBuses)
	plant(t, "out/.DS_Store", "out/.gitkeep", "out/Thumbs.db")
	dartlab(t, exitDone, "clear", "study.toml", "--out", "out", "--tables", "none")
	if _, err := os.Stat("out/prices.csv"); err == nil {
		t.Error("--tables none wrote prices.csv")
	}
}
