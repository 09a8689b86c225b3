//go:build unix

package main

import (
	"os"
	"os/exec"
	"strconv"
	"syscall"
	"testing"
	"time"
)

var longSweep = []string{"sweep", "study.toml", "--no-report", "--draws", "100", "--workers", "3", "--out"}

func waitUntil(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func journalBytes(dir string) int64 {
	info, err := os.Stat(dir + "/points/shard-1-of-1.rows")
	if err != nil {
		return 0
	}
	return info.Size()
}

func TestAKilledSweepResumesToTheSameBytes(t *testing.T) {
	workIn(t, sweptBuses)
	dartlab(t, exitDone, append(longSweep, "whole")...)
	for step, signal := range []os.Signal{os.Kill, os.Interrupt, os.Kill} {
		child, printed := startChild(t, "", append(longSweep, "out")...)
		waitUntil(t, "more points are saved", func() bool { return journalBytes("out") > journalBytes("whole")*int64(step+1)/8 })
		if step == 0 {
			must(t, child.Process.Signal(syscall.SIGSTOP))
			for _, force := range []string{"--force=false", "--force"} {
				_, stderr := dartlab(t, exitFailed, append(longSweep, "out", force)...)
				expectText(t, stderr, "another dartlab is working")
			}
		}
		if must(t, child.Process.Signal(signal)); signal == os.Interrupt {
			expectFailure(t, child, printed, "the same command resumes")
		} else if child.Wait() == nil {
			t.Fatal("the sweep ended before it was killed")
		}
		expectEntries(t, "out", "points study.toml")
	}
	_, stderr := dartlab(t, exitDone, append(longSweep, "out")...)
	expectText(t, stderr, "Resumed with")
	expectSameResult(t, "out", "whole")
}

// A limit on the size of files fails a write half way, as a full disk does.
func TestASweepResumesAfterAFullDisk(t *testing.T) {
	workIn(t, sweptBuses)
	args := []string{"sweep", "study.toml", "--no-report", "--draws", "20", "--out"}
	dartlab(t, exitDone, append(args, "whole")...)
	child, printed := startChild(t, "ulimit -f 16", append(args, "out")...)
	expectFailure(t, child, printed, "the same command resumes")
	dartlab(t, exitDone, append(args, "out", "--shard", "1/1")...)
	child, printed = startChild(t, "ulimit -f 16", append(args, "out")...)
	expectFailure(t, child, printed, ".csv: file too large")
	expectEntries(t, "out", "points study.toml")
	dartlab(t, exitDone, append(args, "out")...)
	expectSameResult(t, "out", "whole")
}

func TestShardsMayStartAtOnceInOneNewFolder(t *testing.T) {
	workIn(t, sweptBuses)
	dartlab(t, exitDone, "sweep", "study.toml", "--no-report", "--out", "whole")
	var children []*exec.Cmd
	for i := range 6 {
		child, _ := startChild(t, "", "sweep", "study.toml", "--out", "out", "--shard", strconv.Itoa(i+1)+"/6")
		children = append(children, child)
	}
	for _, child := range children {
		if err := child.Wait(); err != nil {
			t.Errorf("%v: %s", err, child.Stderr)
		}
	}
	dartlab(t, exitDone, "merge", "out", "--no-report")
	expectSameResult(t, "out", "whole")
}

// A cluster's jobs read the folder's copy of the study, far from its programs.
func TestASweepStartsProgramsFromTheStudysFolder(t *testing.T) {
	study := withProgram(t, `while read -r line; do echo '{"bid": [-5]}'; done`, "")
	dartlab(t, exitDone, "sweep", study, "--allow-external", "--no-report", "--replications", "2", "--out", "out")
	dartlab(t, exitDone, "sweep", "out/study.toml", "--allow-external", "--no-report", "--study-dir", "studies", "--out", "again")
	expectSameResult(t, "again", "out")
	expectNear(t, "the DEC", number(t, readTable(t, "again/results.csv")[1]["dec_mw"]), 5, 0)
}

// timeSweep sweeps the load of a market with 20 scenarios in a process of its own, from loading to the tables.
func timeSweep(b *testing.B, points, workers int) (seconds, cpuSeconds, peakKB float64) {
	b.Helper()
	self, err := os.Executable()
	if err != nil {
		b.Fatal(err)
	}
	child := exec.Command(self, "sweep", "congested-two-bus", "--quiet", "--no-report", "--out", b.TempDir(), "--command", "clear",
		"--set", "real_time={ scenarios = 20 }", "--workers", strconv.Itoa(workers),
		"--grid", "load.west.mw={ from = 100, to = 300, count = "+strconv.Itoa(points)+" }")
	child.Env = append(os.Environ(), childVariable+"=1", "GOMAXPROCS="+strconv.Itoa(workers))
	started := time.Now()
	if printed, err := child.CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, printed)
	}
	state := child.ProcessState
	return time.Since(started).Seconds(), (state.UserTime() + state.SystemTime()).Seconds(), float64(state.SysUsage().(*syscall.Rusage).Maxrss)
}

func BenchmarkSweepOnTwoWorkers(b *testing.B) {
	const points = 10_000
	var one, two, cpuOne, cpuTwo float64
	for b.Loop() {
		alone, cpuAlone, _ := timeSweep(b, points, 1)
		together, cpuTogether, _ := timeSweep(b, points, 2)
		one, two, cpuOne, cpuTwo = one+alone, two+together, cpuOne+cpuAlone, cpuTwo+cpuTogether
	}
	b.ReportMetric(one/two, "speed-up")
	b.ReportMetric(cpuOne/one, "cores@1") // well below 1 if the machine is busy, and the speed-up then means nothing
	b.ReportMetric(cpuTwo/cpuOne, "cpu-ratio")
	b.ReportMetric(1e6*cpuOne/float64(b.N)/points, "cpu-µs/point")
}

func BenchmarkSweepMemory(b *testing.B) {
	var small, large float64
	for b.Loop() {
		_, _, small = timeSweep(b, 1000, 2)
		_, _, large = timeSweep(b, 100_000, 2)
	}
	b.ReportMetric(small, "peak-kB@1000")
	b.ReportMetric(large, "peak-kB@100000")
	b.ReportMetric(large/small, "growth")
}
