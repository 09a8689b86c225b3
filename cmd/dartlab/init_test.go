package main

import (
	"os"
	"path/filepath"
	"testing"

	"dartlab/configs"
)

func TestInitListsExamplesAndEachCopyIsTheSameStudy(t *testing.T) {
	t.Chdir(t.TempDir())
	list, _ := dartlab(t, exitDone, "init")
	expectText(t, list, "four-agents")
	for _, example := range configs.Examples() {
		expectText(t, list, example.Name, example.Title)
		path := filepath.Join("studies", example.Name+".toml")
		dartlab(t, exitDone, "init", example.Name, path)
		builtIn, _ := dartlab(t, exitDone, "clear", example.Name, "--json")
		if copied, _ := dartlab(t, exitDone, "clear", path, "--json", "--no-report"); copied != builtIn {
			t.Errorf("the copy of %s clears to another result", example.Name)
		}
	}
}

func TestInitOverwritesOnlyOnRequest(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("four-agents.toml", []byte("mine"), 0o666))
	_, stderr := dartlab(t, exitBadInput, "init", "four-agents")
	expectText(t, stderr, "four-agents.toml: exists", "--force")
	dartlab(t, exitBadInput, "init", "four-agents", ".", "--force")
	dartlab(t, exitBadInput, "init", "four-agents", "new/")
	if expectEntries(t, ".", "four-agents.toml"); readFile(t, "four-agents.toml") != "mine" {
		t.Fatal("the file was overwritten")
	}
	dartlab(t, exitDone, "init", "four-agents", "--force")
	expectText(t, readFile(t, "four-agents.toml"), "[[agent]]")
}

func TestAnExamplesFilesAreWrittenAllOrNone(t *testing.T) {
	t.Chdir(t.TempDir())
	example := &configs.Example{Name: "e", Text: "study", Files: map[string][]byte{"data/grid.m": []byte("grid")}}
	for _, path := range []string{"first.toml", "second.toml"} {
		_, err := copyExample(example, path, false)
		must(t, err)
	}
	expectText(t, readFile(t, "data", "grid.m"), "grid")
	must(t, os.WriteFile(filepath.Join("data", "grid.m"), []byte("edited"), 0o666))
	if _, err := copyExample(example, "third.toml", false); exitCode(err) != exitBadInput {
		t.Errorf("got %v", err)
	}
	expectText(t, readFile(t, "data", "grid.m"), "edited")
	expectEntries(t, ".", "data first.toml second.toml")
}

func TestTheREADMEsExampleHasAllFourKindsOfAgent(t *testing.T) {
	result, _ := resultOf(t, "run", "four-agents")
	kinds := map[string]bool{}
	for _, agent := range result.Agents {
		parts := agent.ProfitByPart
		expectNear(t, "the sum of an agent's parts", parts.Generation+parts.Load+parts.Virtual+parts.FTR, agent.Profit, 1e-6)
		for kind, profit := range map[string]float64{"generation": parts.Generation, "load": parts.Load, "virtual": parts.Virtual, "ftr": parts.FTR} {
			if profit != 0 {
				kinds[kind] = true
			}
		}
	}
	if len(kinds) != 4 {
		t.Errorf("money is made or paid only by %v", kinds)
	}
	rent := result.DayAhead.CongestionRent + result.RealTime.CongestionRent
	expectNear(t, "the operator's share", result.Welfare.Operator, rent+result.FTRRevenue-result.FTRPayouts, 1e-6)
}
