package configs

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"dartlab/internal/files/input"
)

// faultsOf returns each fault as "file:line: key: message", the folder left out.
func faultsOf(t *testing.T, source string, overrides Overrides) []string {
	t.Helper()
	_, err := Load(source, overrides)
	var faults []string
	for _, one := range flatten(err) {
		if _, ok := errors.AsType[*input.Error](one); !ok {
			t.Errorf("%v is not an input error", one)
		}
		faults = append(faults, strings.ReplaceAll(one.Error(), filepath.Dir(source)+string(filepath.Separator), ""))
	}
	return faults
}

// checkFaults compares faults with patterns, in which "…" stands for any text and the end is open.
func checkFaults(t *testing.T, got []string, want ...string) {
	t.Helper()
	matches := len(got) == len(want)
	for i := 0; matches && i < len(got); i++ {
		start, rest, _ := strings.Cut(want[i], "…")
		text := strings.TrimPrefix(got[i], "study.toml:")
		matches = strings.HasPrefix(text, start) && strings.Contains(text, rest)
	}
	if !matches {
		t.Errorf("the faults are\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

// Beginnings of studies. The format takes line 1, so what follows each starts on the line named.
const (
	unit   = "[[generator]]\nname = 'G'\n"                                   // 4
	town   = "[[load]]\nname = 'L'\nmw = 10\n"                               // 5
	trader = "network.buses = ['A', 'B']\n[[agent]]\nname = 'T'\n"           // 5
	firm   = "network.file = 'triangle.m'\n[[agent]]\nname = 'F'\n"          // 5
	wires  = "[network]\nbuses = ['A', 'B']\nlines = [\n{ from = 'A', to = " // 5
)

func TestOneSlipGivesOneFault(t *testing.T) {
	for _, c := range []struct{ study, want string }{
		{"titel = 'x'", `2: titel: is not a known key; did you mean "title"?`},
		{"", " the study has nothing to trade"},
		{"[marcet]", `2: marcet: …"market"?`},
		{"market = 3", "2: market: is 3; write a table"},
		{"seed = -1", "2: seed: is -1"},
		{"periods = 0\n" + unit + "cost = [1, 2]", "2: periods: is 0"},
		{"periods = 2.5", "2: periods: is 2.5; write a whole number"},
		{"title = 2024-01-01", "2: title: …text in quotes"},
		{"[market]\nprice_cap = nan", "3: market.price_cap: is nan"},
		{"[market]\nprice_cap = 5\nprice_floor = 6", "4: market.price_floor: 6 is not below"},
		{"[run]\nupdate = 'simultanous'", `3: run.update: …"simultaneous"?`},
		{"[run]\nrounds = '5'", `3: run.rounds: is "5"; write 5, without quotes`},

		{"title = \"open\nseed = 1", "2: this is not valid TOML"},
		{"title = “x”", "2: …straight quotes"},
		{"title = A", "2: …put quotes around text"},
		{"seed = 1\nseed = 2", "3: …keep one of the two"},
		{unit + "cost = 1,5", "4: …decimal point"},
		{`network.file = "C:\data\a.m"`, "2: …paths with /"},

		{"network.buses = ['A', 1,\n'1']", `3: network.buses.3: the name "1" is already taken by network.buses.2 on line 2`},
		{"network.buses = []\n" + town + "bus = 'A'", "2: network.buses: is an empty list"},
		{"network.busses = ['A']\n" + town + "bus = 'A'", `2: network.busses: …"buses"?`},
		{"[network]\nfile = 'triangle.m'\nbuses = [1]", "4: network.buses: cannot stand beside file"},
		{"network.file = 'absent.m'\n[[agent]]\nname = 'F'\nowns = ['gen1']", "2: network.file: absent.m: there is no such file"},
		{"network.load_deviation = { normal = 0.1 }", "2: network.load_deviation: applies only to the loads of a file"},
		{wires + "'Bb', reactance = 1 }]", `5: network.lines.A-Bb.to: there is no bus "Bb"; did you mean "B"?`},
		{wires + "'A', reactance = 1 }]", "5: network.lines.A-A.to: is the same bus"},
		{wires + "'B', reactance = 0 }]", "5: network.lines.A-B.reactance: is 0"},
		{wires + "'B', reactance = 1 },\n{ from = 'A', to = 'B', reactance = 1, limit = -1 }]", "6: network.lines.A-B#2.limit: is -1"},
		{wires + "'B', reactance = 1 },\n{ from = 'A', to = 'B', reactance = -1 }]", "4: network.lines: …cancel"},
		{wires + "'B', reactance = 1 },\n{ name = 'A-B', from = 'B', to = 'A', reactance = 1 }]", "6: …already taken"},

		{"[generator]\nname = 'G'", "2: generator: is a table; …[[generator]]"},
		{unit, "2: generator.G.cost: is missing"},
		{"[[generator]]\ncost = 1", "2: generator.1.name: is missing"},
		{unit + "cost = 1\ncapacity = -5", "5: generator.G.capacity: is -5"},
		{unit + "cost = 1\ncapacity = 5\nminimum = 6", "6: generator.G.minimum: 6 MW is above"},
		{unit + "cost = 1\nbus = 'A'", `5: generator.G.bus: …the only one is "system"`},
		{"network.buses = ['A']\n" + unit + "cost = 1", `3: generator.G.bus: is missing; …bus = "A"`},
		{unit + "cost = 1\n[[load]]\nname = 'G'\nmw = 1", "6: load.G.name: …taken by generator.G.name on line 3"},
		{"network.file = 'triangle.m'\n[[generator]]\nname = 'load2'\nbus = 1\ncost = 1", "4: …taken by network.file on line 2"},
		{unit + "cost = { intercept = 1, slope = -1 }", "4: generator.G.cost.slope: is -1"},
		{unit + "cost = {}", "4: generator.G.cost: is not a curve"},
		{unit + "[generator.cost]\nintercept = 1", "4: generator.G.cost.slope: is missing"},
		{unit + "cost.blocks = [{ mw = 1, price = 5 },\n{ mw = 1, price = inf }]", "5: generator.G.cost.blocks.2.price: is inf"},
		{"periods = 2\n" + unit + "cost.blocks = [{ mw = 1, price = 5 }, { mw = 1, price = [6, 4] }]", "5: generator.G.cost: in hour 2, block 2 is priced 4 after 5"},
		{unit + "cost.exponential = { scale = 1, rate = 0.1 }", "4: generator.G.cost: …capacity"},
		{unit + "capacity = 1e4\ncost.exponential = { scale = 1, rate = 0.1 }", "5: generator.G.cost: the price overflows"},
		{unit + "cost = 1\nreal_time = 'fix'", `5: generator.G.real_time: …"fixed"?`},
		{unit + "cost = 1\nreal_time = { up_slope = 1, peaker = 2 }", "5: generator.G.real_time.peaker: cannot stand beside up_slope"},
		{unit + "cost = 1\nreal_time = { up_slope = 1, base_mw = 2 }", "5: generator.G.real_time.base_mw: applies only"},
		{"periods = 2\n" + unit + "cost = 1\nreal_time.peaker = [1, 2]", "6: generator.G.real_time.peaker: is one curve"},
		{unit + "cost = 1\nday_ahead = false\nreal_time = 'fixed'", "6: generator.G.real_time: …could never run"},

		{"[[load]]\nname = 'L'", "2: load.L.mw: is missing"},
		{town + "minimum = 1", "5: load.L.minimum: applies only to a load with a bid"},
		{town + "bid = { intercept = 9, slope = -1 }", "5: load.L.bid.slope: …demand is intercept − slope"},
		{town + "deviation = 1\nactual = 2", "6: load.L.actual: cannot stand beside deviation"},
		{town + "deviation = [1,\nnan]", "6: load.L.deviation.2: is nan"},
		{"[[load]]\nname = 'L'\nbid = 5\nactual = { normal = 1 }\n[real_time]\nscenarios = 2", "5: load.L.actual: has no mean"},
		{"periods = 3\n" + unit + "cost = [1, 2]", "5: generator.G.cost: has 2 entries, one for each period, but periods is 3"},
		{unit + "cost = { file = 'hours.csv', column = 'low' }", "4: generator.G.cost: has 2 rows"},
		{unit + "cost = { file = 'hours.csv' , column = 'hihg' }", `hours.csv:1: hihg: …"high"?`},
		{"periods = 2\n" + unit + "cost = { file = 'hours.csv', column = 'low', sheet = 'A' }", "5: generator.G.cost.sheet: applies only to an Excel workbook"},
		{"title = '\xD1\xE5\xF2\xFC'", "2: the text in quotes has lost letters…save it as UTF-8"},
		{unit + "cost = { file = 'broken.csv', column = 'mw' }", `broken.csv:3: mw: "ten"`},
		{"periods = 2\n" + unit + "cost = 1\ncapacity = { file = 'other/Hours.csv', column = 'error' }", filepath.Join("other", "Hours.csv") + ":2: error: is -1.5; write zero or more MW"},

		{"real_time.probabilities = [0.5, 0.4]", "2: real_time.probabilities: add up to 0.9"},
		{"day_ahead.probabilities = [0.5, -0.5]", "2: day_ahead.probabilities.2: is -0.5"},
		{"[real_time]\nscenarios = 3\nprobabilities = [0.5, 0.5]", "4: real_time.probabilities: has 2 entries"},
		{"real_time.scenarios = 3\n" + town + "actual = [1, 2]", "6: load.L.actual: …real_time.scenarios on line 2 gives 3"},
		{town + "actual = [1, 2]\n[[load]]\nname = 'M'\nmw = 1\nactual = [1]", "9: load.M.actual: …load.L.actual on line 5 gives 2"},
		{"periods = 2\n" + town + "actual = [[1, 2],\n[3]]", "7: load.L.actual.2: has 1 scenarios"},
		{town + "actual = [[1, 2], [3, 4]]", "5: load.L.actual: has 2 lists"},
		{town + "deviation = { normal = 1 }", "5: load.L.deviation: …scenarios = 20 under [real_time]"},
		{town + "deviation = { uniform = [2, 1] }", "5: load.L.deviation.uniform: runs from 2 down to 1"},
		{"real_time.probabilities = [0.2, 0.8]\n" + town + "deviation = { normal = 1 }", "2: real_time.probabilities: differ"},
		{"day_ahead.scenarios = 2\n" + unit + "cost = { normal = 1 }", "5: generator.G.cost.mean: is missing"},
		{"day_ahead.scenarios = 2\n" + unit + "cost = 1\ncapacity = { uniform = [-3, 3] }", "6: generator.G.capacity: draws -1.5"},
		{"network = { file = 'triangle.m', load_deviation = { normal = 0.1 } }\n[real_time]\nsampling = 'grid'\nscenarios = 390",
			"5: real_time.scenarios: …use 361 (19 values of each) or 400 (20 of each)"},
		{"[real_time]\nsampling = 'grid'\ncorrelation = 0.5", "4: real_time.correlation: cannot stand beside"},
		{"real_time.correlation = 1.5", "2: real_time.correlation: is 1.5"},
		{"network.buses = ['north']\n[real_time.price]\nnorht = 3", `4: real_time.price.norht: …"north"?`},

		{firm + "owns = ['gen1',\n'wind*']", `6: agent.F.owns.2: "wind*" matches no generator or load`},
		{firm + "owns = ['gen[']", "5: agent.F.owns.1: …not a well-formed glob"},
		{firm + "owns = 'gen1'", "5: agent.F.owns: …a list"},
		{firm + "owns = ['gen1']\n[[agent]]\nname = 'E'\nowns = ['gen*']", `8: agent.E.owns.1: "gen1" is already owned by agent.F on line 3`},
		{firm + "owns = ['gen1']\ncount = 2", "6: agent.F.count: cannot stand beside owns"},
		{firm + "owns = ['gen1']\nsplit = true\ncount = 2", "7: agent.F.count: cannot stand beside split"},
		{firm + "owns = ['gen1']\nsplit = true\nvirtual.buses = [1]", "7: agent.F.virtual: cannot be shared"},
		{firm + "split = true", "3: agent.F.owns: is missing"},
		{firm + "owns = ['gen1']\nsplit = true\n[[agent]]\nname = 'gen'\ncount = 2", `8: agent.gen.name: the name "gen1" is already taken`},
		{firm + "owns = ['load2']\noffer.markup = [0, 1]", "6: agent.F.offer: applies only"},
		{firm + "owns = ['gen1']\noffer.markup = [1, 0]", "6: agent.F.offer.markup: runs from 1 down to 0"},
		{firm + "conduct = 'cournot.'", `5: agent.F.conduct: …"cournot"?`},
		{firm + "learning.rule = 'best_response'", `5: agent.F.learning.rule: …"best-response"?`},
		{firm + "learning.damping = 1", "5: agent.F.learning.damping: is 1"},
		{trader + "virtual.max_mw = 5", `5: agent.T.virtual.buses: is missing; …buses = ["A"]`},
		{trader + "virtual.buses = []", "5: agent.T.virtual: has nowhere to bid"},
		{trader + "virtual.buses = ['A', 'A']", `5: agent.T.virtual.buses.2: "A" is listed twice`},
		{trader + "virtual = { buses = ['A'], collateral = 5 }", "5: agent.T.virtual.reference_price: is missing"},
		{trader + "virtual = { buses = ['A', 'B'], max_mw = { A = 1 } }", "5: agent.T.virtual.max_mw.B: is missing"},
		{trader + "virtual = { buses = ['A'], start = { B = 1 } }", `5: agent.T.virtual.start.B: …choose from "A"`},
		{trader + "virtual = { buses = ['A'], start_price = 1 }", "5: agent.T.virtual.start_price: applies only with priced"},
		{trader + "ftr = [{ source = 'A', sink = 'B' }]", "5: agent.T.ftr.1.mw: is missing"},
		{trader + "ftr = [{ source = 'A', sink = 'B', choose = [0, 1] }]", "5: agent.T.ftr.1.price: is missing"},
		{trader + "ftr = [{ source = 'A', sink = 'B', choose = [0, 1], price = 0, start = 2 }]", "5: agent.T.ftr.1.start: is 2"},
		{trader + "[[agent]]\nname = 'U'\n[[agent.ftr]]\nsource = 'A'\nsink = 'C'\nmw = 1", "9: agent.U.ftr.1.sink: there is no bus"},

		// Brackets, quotes and keys inside text and comments must not move the lines.
		{"title = '''\n[[agent]] \"\n'''' # [ '\n\"se\\u0065d\" = 'x'", `5: seed: is "x"`},
		{"title = \"\"\"\\\"\"\" \\\n{ \"\"\"\nrun . 'rounds' = 0", "4: run.rounds: is 0"},
	} {
		t.Run(c.want, func(t *testing.T) {
			checkFaults(t, faultsOf(t, write(t, "format = 1\n"+c.study), Overrides{}), c.want)
		})
	}
}

func TestFormat(t *testing.T) {
	for study, want := range map[string]string{
		"":                         " format: is missing",
		"format = '1'":             `1: format: is "1"`,
		"format = 2\nnovelty = 17": "1: format: is 2, but …install a newer one",
	} {
		checkFaults(t, faultsOf(t, write(t, study), Overrides{}), want)
	}
}

func TestAllFaultsComeInOnePassByLine(t *testing.T) {
	checkFaults(t, faultsOf(t, write(t, `format = 1
[[agent]]
name = "firm"
owns = ["nothing*"]
[[generator]]
name = "G"
bus = "C"
capacity = -1
cost = nan
[[generator]]
name = "G"
bus = "A"
cost = 1
[[generator]]
name = "H"
bus = "A"
cost = 1
capacity = 1
minimum = 2
[real_time]
probabilities = [0.3, 0.3]
[network]
buses = ["A", "B"]
colour = "red"`), Overrides{}),
		"4: agent.firm.owns.1", "7: generator.G.bus", "8: generator.G.capacity", "9: generator.G.cost", "11: generator.G.name",
		"19: generator.H.minimum", "21: real_time.probabilities", "24: network.colour")
}

func TestManyFaultsAreCut(t *testing.T) {
	faults := faultsOf(t, write(t, "format = 1\n"+strings.Repeat("[[generator]]\ncost = 1\n", 500)), Overrides{})
	checkFaults(t, faults[maxFaults-1:], "100: generator.50.name", " and 450 more")
}
