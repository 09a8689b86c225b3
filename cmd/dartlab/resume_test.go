//go:build unix

package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"dartlab/agents"
	"dartlab/internal/files/resultdir"
)

// waitForFile waits until some file in the staging folder of "out" matches a pattern and is not empty.
func waitForFile(t *testing.T, pattern string) {
	t.Helper()
	for deadline := time.Now().Add(50 * time.Second); time.Now().Before(deadline); time.Sleep(2 * time.Millisecond) {
		staged, err := filepath.Glob(filepath.Join("out", resultdir.StagingPrefix+"*", pattern))
		if must(t, err); len(staged) == 0 {
			continue
		}
		if info, err := os.Stat(staged[0]); err == nil && info.Size() > 0 {
			return
		}
	}
	t.Fatalf("no %s was written", pattern)
}

func kill(t *testing.T, child *exec.Cmd) {
	t.Helper()
	must(t, child.Process.Kill())
	if _ = child.Wait(); child.ProcessState.Exited() {
		t.Fatal("it ended before it could be killed")
	}
}

// expectSameFolder compares two folders, but for the files that hold the time of day.
func expectSameFolder(t *testing.T, got, want string) {
	t.Helper()
	own, err := resultdir.ReadManifest(got)
	must(t, err)
	other, err := resultdir.ReadManifest(want)
	if must(t, err); !slices.Equal(own.Files, other.Files) {
		t.Fatalf("the files are %q, want %q", own.Files, other.Files)
	}
	for _, name := range own.Files {
		if name != eventsFile && readFile(t, got, name) != readFile(t, want, name) {
			t.Errorf("%s differs", name)
		}
	}
	if left, _ := filepath.Glob(filepath.Join(got, "*", checkpointDir)); left != nil {
		t.Errorf("%q is left over", left)
	}
}

// everyRule has a trader of each built-in learning rule.
func everyRule() string {
	study := twoBuses
	for _, rule := range agents.Rules() {
		if rule != "external" {
			study += fmt.Sprintf("[[agent]]\nname = %q\nvirtual = { buses = [\"south\"], max_mw = 3 }\nlearning = { rule = %[1]q }\n", rule)
		}
	}
	return study + "[run]\nrounds = 9000\nsettlement = \"drawn\"\n"
}

func TestARunThatIsStoppedResumesToTheSameBytes(t *testing.T) {
	workIn(t, everyRule())
	for _, format := range []string{"--parquet=false", "--parquet=true"} {
		args := []string{"run", "study.toml", format, "--no-report", "--out"}
		dartlab(t, exitDone, append(args, "whole", "--force")...)
		child, _ := startChild(t, "", append(args, "out")...)
		waitForFile(t, "checkpoint/run.state")
		_, stderr := dartlab(t, exitBadInput, "run", "--resume", "out")
		expectText(t, stderr, "still working")
		if format == "--parquet=true" {
			kill(t, child)
		} else if must(t, child.Process.Signal(syscall.SIGHUP)); child.Wait() == nil {
			t.Fatal("it ended before it could be interrupted")
		}
		dartlab(t, exitDone, "run", "--resume", "out", "--workers", "1")
		expectSameFolder(t, "out", "whole")
		_, stderr = dartlab(t, exitBadInput, "run", "--resume", "out")
		expectText(t, stderr, "is finished")
		must(t, os.RemoveAll("out"))
	}
}

func TestASearchThatIsKilledResumesToTheSameBytes(t *testing.T) {
	workIn(t, "")
	args := []string{"solve", "strategic-loads", "--set", "solve.starts=40", "--set", "agent.trader.count=6", "--parquet", "--no-report", "--out"}
	dartlab(t, exitDone, append(args, "whole")...)
	child, _ := startChild(t, "", append(args, "out")...)
	waitForFile(t, "checkpoint/responses-1")
	time.Sleep(20 * time.Millisecond)
	kill(t, child)
	_, stderr := dartlab(t, exitBadInput, "run", "--resume", "out")
	expectText(t, stderr, `checkpoint of "solve"`)
	dartlab(t, exitDone, "solve", "--resume", "out")
	expectSameFolder(t, "out", "whole")
}

func TestResumeTakesNoOtherStudy(t *testing.T) {
	workIn(t, twoBuses)
	for words, args := range map[string][]string{
		"name no other": {"study.toml"}, "--seed cannot stand beside": {"--seed", "2"}, "holds no checkpoint": nil,
	} {
		_, stderr := dartlab(t, exitBadInput, append([]string{"run", "--resume", "out"}, args...)...)
		expectText(t, stderr, words)
	}
}

// A limit on the size of files fails a write half way, as a full disk does.
func TestARunThatFillsTheDiskResumes(t *testing.T) {
	workIn(t, everyRule())
	args := []string{"run", "study.toml", "--no-report", "--out"}
	dartlab(t, exitDone, append(args, "whole")...)
	const blockBytes = 512
	child, printed := startChild(t, fmt.Sprint("ulimit -f ", len(readFile(t, "whole", "trajectory.csv"))/blockBytes-2), append(args, "out")...)
	expectFailure(t, child, printed, "To go on: dartlab run --resume out")
	dartlab(t, exitDone, "run", "--resume", "out")
	expectSameFolder(t, "out", "whole")
}

func TestAFileThatCannotBeWrittenLosesNoOther(t *testing.T) {
	for missing, scenarios := range map[string]string{".pdf": "2", "each scenario's own tables": "2000"} {
		workIn(t, strings.Replace(twoBuses, "[-10, 20]", "{ normal = 5 }", 1))
		child, printed := startChild(t, "ulimit -f 20", "clear", "study.toml", "--set", "real_time.scenarios="+scenarios, "--out", "out")
		expectFailure(t, child, printed, missing)
		expectText(t, printed.String(), "the result is written, but not")
		manifest, err := resultdir.ReadManifest("out")
		must(t, err)
		for _, name := range manifest.Files {
			readFile(t, "out", name)
		}
		dartlab(t, exitDone, "report", "out")
	}
}

func TestASignalWhileTablesAreWrittenKeepsTheResult(t *testing.T) {
	workIn(t, strings.Replace(twoBuses, "[-10, 20]", "{ normal = 5 }", 1))
	child, printed := startChild(t, "", "run", "study.toml", "--set", "real_time.scenarios=1000000", "--set", "agent.trader.virtual.max_mw=0",
		"--set", "run.rounds=1", "--set", "run.regret_every=0", "--set", "run.benchmarks=false", "--no-replay", "--out", "out")
	waitForFile(t, "prices.csv")
	must(t, child.Process.Signal(syscall.SIGTERM))
	expectFailure(t, child, printed, "the result is written, but not each scenario's own tables")
	if _, err := os.Stat(filepath.Join("out", "prices.csv")); err == nil {
		t.Error("half a table is left")
	}
	dartlab(t, exitDone, "report", "out")
}

func TestAStudyTooLargeForTheMemoryIsRefused(t *testing.T) {
	if _, err := os.Stat("/proc/self/statm"); err != nil {
		t.Skip("limits on memory are read only on Linux")
	}
	workIn(t, strings.Replace(twoBuses, "[-10, 20]", "{ normal = 5 }", 1))
	child, printed := startChild(t, "ulimit -v 3000000", "check", "study.toml", "--set", "periods=8760", "--set", "real_time.scenarios=27000")
	if _ = child.Wait(); child.ProcessState.ExitCode() != exitBadInput {
		t.Fatalf("it printed %.2000s", printed)
	}
	expectText(t, printed.String(), "of memory, but ulimit -v leaves dartlab")
}

func TestLargeOutputIsAnnouncedFirst(t *testing.T) {
	workIn(t, strings.Replace(twoBuses, "[-10, 20]", "{ normal = 5 }", 1))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	stderr := &cancelOnWrite{cancel: cancel}
	execute(ctx, []string{"clear", "study.toml", "--set", "periods=1000", "--set", "real_time.scenarios=1000"}, io.Discard, stderr)
	expectText(t, stderr.String(), "tables will take about")
	expectEntries(t, ".", "grid.m study.toml")
}

type cancelOnWrite struct {
	strings.Builder
	cancel context.CancelFunc
}

func (c *cancelOnWrite) Write(text []byte) (int, error) {
	if len(text) > 0 {
		c.cancel()
	}
	return c.Builder.Write(text)
}
