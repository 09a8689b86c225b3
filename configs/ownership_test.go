package configs

import (
	"path/filepath"
	"strings"
	"testing"

	"dartlab/agents"
)

func withOwners(t *testing.T, table, keys string) string {
	t.Helper()
	path := write(t, "format = 1\nnetwork.file = 'triangle.m'\n[[agent]]\nname = 'firms'\nowners = { file = 'owners.csv' }\n"+keys)
	save(t, filepath.Dir(path), map[string][]byte{"owners.csv": []byte(table)})
	return path
}

func TestATableOfOwnersMakesAnAgentOfEach(t *testing.T) {
	const table = "Unit;Owner;note\r\ngen3; West Co ;x\r\ngen1;East\r\ngen2;\r\nload2;West Co\r\ngen3;West Co\r\n"
	path := withOwners(t, table, "offer = { markup = [0, 2] }")
	file := mustLoad(t, path, Overrides{})
	all := file.Study.Agents
	equal(t, "names", agentNames(file), []string{"West Co", "East"})
	equal(t, "assets", [][]int{all[0].Generators, all[0].Loads, all[1].Generators}, [][]int{{2}, {0}, {0}})
	equal(t, "markups", *all[1].Offer.Markup, agents.Range{Hi: 2})

	merged := mustLoad(t, path, Overrides{Set: []string{`agent.firms.merge=[["East", "West Co"]]`}})
	equal(t, "merged names", agentNames(merged), []string{"East+West Co"})
	equal(t, "merged generators", merged.Study.Agents[0].Generators, []int{0, 2})
}

func TestFaultsInATableOfOwnersNameTheirLine(t *testing.T) {
	for _, c := range []struct{ table, keys, want string }{
		{"unit,owner\ngen1,A\ngen9,B\n", "", `owners.csv:3: "gen9" matches no generator`},
		{"unit,owner\ngen1,A\ngen1,B\n", "", `owners.csv:3: "gen1" is already listed on line 2`},
		{"unit,owner\ngen1,A\n,B\n", "", `owners.csv:3: "B" has no unit`},
		{"unit,owner\ngen1,North Co\ngen2,northco\n", "", `both "North Co" and "northco"`},
		{"unit,company\ngen1,A\n", "", "owner: there is no such column"},
		{"unit,owner\ngen1,\n", "", "names no owner"},
		{"unit,owner\ngen1,A\ngen2,B\n", `merge = [["A", "C"]]`, `"C" is not an owner`},
		{"unit,owner\ngen1,A\ngen2,B\n", `merge = ["A", "B"]`, "two or more owners"},
		{"unit,owner\ngen1,A\n", `count = 2`, "cannot stand beside owners"},
		{"unit,owner\ngen1,A\n", "[[agent]]\nname = 'other'\nowns = ['gen1']", "already owned"},
	} {
		if _, err := Load(withOwners(t, c.table, c.keys), Overrides{}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q with %q: %v; want %q", c.table, c.keys, err, c.want)
		}
	}
}

func TestRangesInOwns(t *testing.T) {
	study := func(owns string) string {
		return write(t, "format = 1\nnetwork.file = 'triangle.m'\ngenerator = [{ name = 'gen10', bus = 1, cost = 5 }]\n[[agent]]\nname = 'F'\nowns = ['"+owns+"']")
	}
	for _, owns := range []string{"gen2..gen10", "gen2..10", "gen2-gen10", "gen2 - 10"} {
		equal(t, owns, mustLoad(t, study(owns), Overrides{}).Study.Agents[0].Generators, []int{1, 2, 3})
	}
	for owns, want := range map[string]string{"gen3..gen1": "runs backwards", "gen2..gen11": "goes past gen10", "gen5..gen7": "holds no generator", "gen1..load2": "matches no"} {
		if _, err := Load(study(owns), Overrides{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v; want %q", owns, err, want)
		}
	}
}

func TestSetReachesEveryEntryThatAGlobMatches(t *testing.T) {
	const study = `network.file = "triangle.m"
agent = [{ name = "firm1", owns = ["gen1"] }, { name = "firm2", owns = ["gen2"] }, { name = "other", owns = ["gen3"] }]`
	all := load(t, study, "agent.*.offer={ markup = [0, 3] }", "agent.firm*.offer.markup.2=2", "agent.firm2.offer.markup.1=1").Study.Agents
	equal(t, "markups", []agents.Range{*all[0].Offer.Markup, *all[1].Offer.Markup, *all[2].Offer.Markup}, []agents.Range{{Hi: 2}, {Lo: 1, Hi: 2}, {Hi: 3}})
}
