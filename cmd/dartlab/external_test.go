//go:build unix

package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"
)

// withProgram moves to a new folder, in which the trader of studies/study.toml is this shell script.
func withProgram(t *testing.T, script, keys string) (study string) {
	t.Helper()
	t.Chdir(t.TempDir())
	must(t, os.Mkdir("studies", 0o777))
	must(t, os.WriteFile("studies/agent.sh", []byte(script), 0o666))
	learning := `learning = { rule = "external", command = ["sh", "agent.sh"]` + keys + " }\n[run]\nrounds = 3\n"
	must(t, os.WriteFile("studies/study.toml", []byte(twoBuses+learning), 0o666))
	return "studies/study.toml"
}

func TestExternalAgentHearsEachRoundAndMaySaveAtTheEnd(t *testing.T) {
	study := withProgram(t, `while read -r line; do printf '%s\n' "$line" >> heard; printf '{"bid": [-5]}\r\n'; done; sleep 0.1; echo saved > end`, "")
	result, _ := resultOf(t, "run", study, "--allow-external", "--no-report")
	expectNear(t, "position", result.Agents["trader"].Virtual["south"][0], -5, 0)
	expectText(t, readFile(t, "studies", "end"), "saved")

	heard := strings.Split(strings.TrimSpace(readFile(t, "studies", "heard")), "\n")
	var turn struct {
		Last struct {
			Profit   float64
			DayAhead map[string][]float64 `json:"day_ahead_price"`
		}
	}
	must(t, json.Unmarshal([]byte(heard[len(heard)-1]), &turn))
	expectText(t, heard[len(heard)-1], `"protocol":1,"agent":"trader"`, `"round":3,"rounds":3`, `"lo":-20,"hi":20`, `"collateral":null`, `"last":{"bid":[-5]`)
	// The DEC lifts south to the mean real-time price, 31, so all its profit is its FTR's: 31 − 15.
	expectNear(t, "price", turn.Last.DayAhead["south"][0], 31, 1e-9)
	expectNear(t, "profit", turn.Last.Profit, 16, 1e-9)
}

func TestNoCommandStartsAProgramWithoutTheFlag(t *testing.T) {
	study := withProgram(t, "touch started", "")
	_, stderr := dartlab(t, exitBadInput, "run", study)
	expectText(t, stderr, `"trader"`, "agent.sh", "--allow-external")
	for _, build := range commands {
		if name := build().Name(); name != "serve" { // which would wait for input; the Python tests cover it
			for _, more := range [][]string{nil, {"--bus", "south"}, {"--set", "sweep.replications=2"}, {"--set", "run.repeats=2"}} {
				execute(t.Context(), append([]string{name, study}, more...), new(strings.Builder), new(strings.Builder))
			}
		}
	}
	if _, err := os.Stat("studies/started"); err == nil {
		t.Error("the program was started")
	}
}

func TestExternalFailuresSayWhatHappened(t *testing.T) {
	answer := func(line string) string { return "while read -r line; do echo '" + line + "'; done" }
	for script, want := range map[string][]string{
		`read -r x; echo '{"bid":[1]}'; echo "no module" >&2; exit 7`: {"round 2", "ended without an answer (exit status 7)", "no module"},
		"exec >&-; sleep 30":               {"closed its standard output"},
		"head -c 17000000 /dev/zero":       {"without ending the line"},
		answer("thinking"):                 {"round 1", `answered "thinking"`, "standard error"},
		answer(""):                         {"the line is empty"},
		answer("{}"):                       {"there is no bid"},
		answer("[1]"):                      {"not a JSON object"},
		answer(`{"bids": [1]}`):            {`unknown field "bids"`},
		answer(`{"bid": [null]}`):          {"list of finite numbers"},
		answer(`{"bid": [1e999]}`):         {"list of finite numbers"},
		answer(`{"bid": [NaN]}`):           {"invalid character"},
		answer(`{"bid": [1]} {}`):          {"more follows"},
		answer(`{"bid": [1, 2]}`):          {"length is 2; give 1"},
		answer(`{"bid": [21]}`):            {"virtual:south is 21; keep it from -20 to 20"},
		answer(`{"bid": [1], "round": 1}`): {"this is round 2"},
	} {
		_, stderr := dartlab(t, exitFailed, "run", withProgram(t, script, ""), "--allow-external", "--out", "out")
		expectText(t, stderr, append(want, `agent "trader"`, "agent.sh")...)
		expectEntries(t, ".", "studies")
	}
	_, stderr := dartlab(t, exitFailed, "run", withProgram(t, "", ""), "--allow-external", "--set", `agent.trader.learning.command=["./absent"]`)
	expectText(t, stderr, "cannot start", "absent")
}

func TestATimeoutStopsTheProgramAndWhatItStarted(t *testing.T) {
	study := withProgram(t, "(sleep 0.6; touch survived) & sleep 30", ", timeout = 0.1")
	_, stderr := dartlab(t, exitFailed, "run", study, "--allow-external")
	expectText(t, stderr, "no answer within 100ms", "flush")
	time.Sleep(time.Second)
	if _, err := os.Stat("studies/survived"); err == nil {
		t.Error("what the program started lived on")
	}
}

func TestInterruptionWhileAProgramThinksKeepsTheRun(t *testing.T) {
	study := withProgram(t, `read -r x; echo '{"bid":[1]}'; read -r x; kill -INT $PPID; sleep 30`, "")
	child, printed := startChild(t, "", "run", study, "--allow-external", "--no-report", "--out", "out")
	expectFailure(t, child, printed, "Interrupted after 1 round")
}

// BenchmarkMillionRounds measures the peak memory of the whole command, which records every round.
func BenchmarkMillionRounds(b *testing.B) {
	const mostMB = 100
	self, err := os.Executable()
	if err != nil {
		b.Fatal(err)
	}
	for _, rule := range []string{"q-learning", "exp3", "roth-erev"} {
		b.Run(rule, func(b *testing.B) {
			for b.Loop() {
				child := exec.Command(self, "run", "cournot-traders", "--quiet", "--out", filepath.Join(b.TempDir(), "out"),
					"--set", "run.rounds=1000000", "--set", "run.settlement=drawn", "--set", "agent.trader.learning.rule="+rule)
				child.Env = append(os.Environ(), childVariable+"=1")
				if printed, err := child.CombinedOutput(); err != nil {
					b.Fatalf("%v\n%s", err, printed)
				}
				state := child.ProcessState
				megabytes := float64(state.SysUsage().(*syscall.Rusage).Maxrss) / 1e6
				if runtime.GOOS != "darwin" { // the others count in KiB
					megabytes *= 1024
				}
				b.ReportMetric(megabytes, "peak-MB")
				b.ReportMetric((state.UserTime() + state.SystemTime()).Seconds(), "cpu-s")
				if megabytes >= mostMB {
					b.Errorf("it took %.0f MB", megabytes)
				}
			}
		})
	}
}
