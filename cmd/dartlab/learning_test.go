package main

import (
	"encoding/json"
	"strings"
	"testing"

	"dartlab/cmd/dartlab/internal/serve"
	"dartlab/configs"
	"dartlab/engine"
)

func TestLearningGivesTheSameBytesOnAnyNumberOfWorkers(t *testing.T) {
	mixed := func(rules ...string) []string {
		// That many scenarios are shared among workers.
		args := []string{"four-agents", "--set", "real_time.scenarios=400", "--set", "run.rounds=3", "--set", "run.regret_every=0", "--set", "run.benchmarks=false"}
		for i, agent := range []string{"genco", "utility", "trader", "holder"} {
			args = append(args, "--set", "agent."+agent+".learning.rule="+rules[i])
		}
		return args
	}
	for name, args := range map[string][]string{
		"expected": mixed("gradient", "hedge", "exp3", "fictitious-play"),
		"drawn":    append(mixed("q-learning", "roth-erev", "regret-matching", "gradient"), "--set", "run.settlement=drawn", "--set", "run.rounds=20"),
		"measured": {"cournot-traders", "--set", "load.city.deviation={normal=50}", "--set", "real_time.scenarios=900", "--set", "agent.trader.learning.rule=exp3", "--set", "run.rounds=9"},
		"repeats":  {"q-learning-generators", "--set", "run.rounds=1000", "--set", "run.repeats=6"},
	} {
		written := func(workers string) string {
			_, dir := resultOf(t, append([]string{"run", "--no-report", "--workers", workers, "--seed", "3"}, args...)...)
			return readFile(t, dir, "trajectory.csv") + readFile(t, dir, "result.json")
		}
		if written("1") != written("5") {
			t.Errorf("%s: the bytes depend on the workers", name)
		}
	}
}

func TestRunSaysHowPlayWent(t *testing.T) {
	run := func(args ...string) string {
		stdout, _ := dartlab(t, exitDone, append([]string{"run", "--no-report", "--out", t.TempDir()}, args...)...)
		return strings.Join(strings.Fields(stdout), " ")
	}
	expectText(t, run("cournot-traders"), "Play converged.")
	expectText(t, run("cournot-traders", "--set", "agent.trader.learning.rule=best-response", "--set", "agent.trader.count=4"),
		"did not converge: it cycled, repeating every 2 rounds")
	expectText(t, run("q-learning-generators", "--set", "run.rounds=500"), "Of 40 seeds", "Nash (global)", "joint monopoly (", "without colluding", "east markup:east")
}

func TestServeAnswersEachLineAndSurvivesBadOnes(t *testing.T) {
	file, err := configs.Load("cournot-traders", configs.Overrides{Set: []string{"run.rounds=1", "agent.trader.learning.rule=best-response"}})
	must(t, err)
	exchanges := [][2]string{
		{"", "the line is empty"},
		{"[1]", "not a JSON object"},
		{`{"op": "stop"}`, `write \"reset\"`},
		{`{"op": "reset", "seed": -1}`, "seed cannot be"},
		{`{"op": "step", "bid": {}}`, "unknown field"},
		{`{"op": "step"}`, "length is 0"},
		{`{"op": "step", "bids": {"trader1": [null]}}`, "finite numbers"},
		{`{"op": "step", "bids": {"trader1": [500]}}`, "from -100 to 100"},
		{`{"op": "step", "bids": {"trader1": [5], "trader2": [5]}}`, "not an agent that you bid for"},
		{`{"op": "step", "bids": {"trader1": [-20]}}` + "\r", `"round":1,"seed":1,"done":true,"bids":{"trader1":[-20]`},
		{`{"op": "regret"}`, `"strength":"global"`},
		{`{"op": "step", "bids": {"trader1": [5]}}`, "start again"},
		{`{"op": "reset"}`, `"round":0,"seed":2,"done":false`},
	}
	var in, out strings.Builder
	for _, exchange := range exchanges {
		in.WriteString(exchange[0] + "\n")
	}
	must(t, serve.Lines(t.Context(), file.Study, []string{"trader1"}, engine.Options{}, strings.NewReader(in.String()), &out))
	answers := strings.Split(out.String(), "\n")
	expectText(t, answers[0], `"agents":[{"name":"trader1","space":{"decisions":[{"name":"virtual:system","unit":"MW","lo":-100`)
	for i, exchange := range exchanges {
		expectText(t, answers[i+1], exchange[1])
	}
	var stepped struct{ Profits map[string]float64 }
	must(t, json.Unmarshal([]byte(answers[10]), &stepped))
	expectNear(t, "profit against two best responses of 60 MW", stepped.Profits["trader1"], -20*0.05*20, 1e-9)
}
