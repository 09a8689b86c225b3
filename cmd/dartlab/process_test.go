//go:build unix

package main

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"dartlab/engine"
)

var endlessRun = []string{"run", "study.toml", "--out", "out", "--set", "run.rounds=100000000"}

const randomTrader = twoBuses + `learning = { rule = "random" }` + "\n"

// startChild starts dartlab as a process, after a line of shell that may set its limits.
func startChild(t *testing.T, setUp string, args ...string) (child *exec.Cmd, printed *bytes.Buffer) {
	t.Helper()
	self, err := os.Executable()
	must(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	child = exec.CommandContext(ctx, "sh", append([]string{"-c", setUp + "\n" + `exec "$0" "$@"`, self}, args...)...)
	child.Env, printed = append(os.Environ(), childVariable+"=1"), &bytes.Buffer{}
	child.Stdout, child.Stderr = printed, printed
	must(t, child.Start())
	return child, printed
}

func expectFailure(t *testing.T, child *exec.Cmd, printed *bytes.Buffer, words string) {
	t.Helper()
	if err := child.Wait(); child.ProcessState.ExitCode() != exitFailed {
		t.Fatalf("it ended with %v:\n%s", err, printed)
	}
	expectText(t, printed.String(), words)
}

// interruptRun signals a run once its trajectory holds a round past the opening one.
func interruptRun(t *testing.T, signal os.Signal, args ...string) {
	t.Helper()
	child, printed := startChild(t, "", append(args, endlessRun...)...)
	for deadline := time.Now().Add(30 * time.Second); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		staged, err := filepath.Glob(filepath.Join("out", "unfinished-*", "trajectory.csv"))
		if must(t, err); len(staged) == 1 && strings.Count(readFile(t, staged[0]), "\n") > 2 {
			break
		}
	}
	must(t, child.Process.Signal(signal))
	must(t, child.Process.Signal(signal)) // as a shell or a scheduler may
	expectFailure(t, child, printed, "Interrupted after")
}

func expectInterruptedResult(t *testing.T, dir string) {
	t.Helper()
	var result engine.Summary
	must(t, json.Unmarshal([]byte(readFile(t, dir, "result.json")), &result))
	rows := readTable(t, dir, "trajectory.csv")
	if result.Stop != "interrupted" || result.Rounds < 1 || len(rows) != result.Rounds+1 {
		t.Fatalf("stop is %q after %d rounds, with %d rows", result.Stop, result.Rounds, len(rows))
	}
	expectNear(t, "the last row's profit", number(t, rows[len(rows)-1]["profit:trader"]), result.Agents["trader"].Profit, 0)
	if prices := readTable(t, dir, "prices.csv"); len(prices) != 4 {
		t.Errorf("the prices are %v", prices)
	}
}

func TestASignalLeavesValidFiles(t *testing.T) {
	for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP} {
		t.Run(signal.String(), func(t *testing.T) {
			workIn(t, randomTrader)
			interruptRun(t, signal)
			expectInterruptedResult(t, "out")
			dartlab(t, exitDone, "report", "out")
		})
	}
}

func TestAnInterruptedRunSparesTheEarlierResult(t *testing.T) {
	workIn(t, randomTrader)
	dartlab(t, exitDone, "clear", "study.toml", "--out", "out")
	interruptRun(t, os.Interrupt, "--force=true")
	expectText(t, readFile(t, "out", "result.json"), `"status": "cleared"`)
	expectInterruptedResult(t, filepath.Join("out", "interrupted"))
}

// A limit on the size of files fails a write half way, as a full disk does.
func TestAFailedWriteIsAnErrorAndLeavesNothing(t *testing.T) {
	workIn(t, randomTrader)
	child, printed := startChild(t, "ulimit -f 64", endlessRun...)
	expectFailure(t, child, printed, "cannot write trajectory.csv")
	expectEntries(t, ".", "grid.m study.toml")
}
