package configs

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/internal/testenv"
)

// triangle has Pd of 100 and 50 MW at buses 2 and 3, a shunt at bus 3, and three generators.
const triangle = `function mpc = triangle
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0   0 0 0 1 1 0 230 1 1.1 0.9;
2 1 100 0 0 0 1 1 0 230 1 1.1 0.9;
3 1 50  0 4 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
1 0 0 0 0 1 100 1 200 0;
2 0 0 0 0 1 100 1 200 0;
3 0 0 0 0 1 100 1 200 0;
];
mpc.branch = [
1 2 0 0.1 0 60 0 0 0 0 1 -360 360;
2 3 0 0.1 0 0  0 0 0 0 1 -360 360;
1 3 0 0.1 0 0  0 0 0 0 1 -360 360;
];
mpc.gencost = [
2 0 0 2 10 0;
2 0 0 2 20 0;
2 0 0 2 30 0;
];
`

// write saves a study beside the files that tests refer to, and returns its path.
func write(t testing.TB, study string) string {
	t.Helper()
	folder := t.TempDir()
	save(t, folder, map[string][]byte{
		"study.toml":      []byte(study),
		"triangle.m":      []byte(triangle),
		"hours.csv":       []byte("hour,low,high\n1,10,30\n2,20,40\n"),
		"other/Hours.csv": []byte("scenario;error\r\n1;-1,5\r\n2;1,5\r\n"),
		"broken.csv":      []byte("hour,mw\n1,10\n2,ten\n"),
	})
	return filepath.Join(folder, "study.toml")
}

func save(t testing.TB, folder string, files map[string][]byte) {
	t.Helper()
	for name, data := range files {
		path := filepath.Join(folder, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, data, 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

func mustLoad(t testing.TB, source string, overrides Overrides) *File {
	t.Helper()
	file, err := Load(source, overrides)
	if err != nil {
		t.Fatal(err)
	}
	return file
}

// load reads a study that is written without its format line.
func load(t testing.TB, study string, set ...string) *File {
	t.Helper()
	return mustLoad(t, write(t, "format = 1\n"+study), Overrides{Set: set})
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s is\n%+v, want\n%+v", what, got, want)
	}
}

// sameStudy compares networks by their buses and lines, since each keeps the shift factors that it was asked for.
func sameStudy(t *testing.T, what string, got, want *File) {
	t.Helper()
	split := func(f *File) []any {
		study, market := *f.Study, *f.Study.Market
		study.Market, market.Network = nil, nil
		return []any{study, market, f.Study.Market.Network.Buses(), f.Study.Market.Network.Lines()}
	}
	equal(t, what, split(got), split(want))
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, want %g ± %g", what, got, want, tolerance)
	}
}

type numbers = clearing.Table[float64]

func agentNames(f *File) []string {
	var names []string
	for _, agent := range f.Study.Agents {
		names = append(names, agent.Name)
	}
	return names
}

// everyKey uses each key and form at least once.
const everyKey = `title = "Every \"key\"\tonce"
seed = 7
periods = 2

[market]
price_cap = inf
price_floor = -500

[network]
buses = [1, "B", "St. John"]
lines = [
  { from = 1, to = "B", reactance = 0.1, limit = 75 },
  { from = "1", to = "B", reactance = 0.2 },
  { name = "tie", from = "B", to = "St. John", reactance = 0.3 },
]

[day_ahead]
probabilities = [0.25, 0.75]

[[generator]]
name = "steps"
bus = 1
minimum = 5
capacity = { file = "hours.csv", column = "high" }
cost = { blocks = [{ mw = [10, 15], price = 20 }, { mw = 30, price = { values = [25, 35] } }] }
real_time = "fixed"

[[generator]]
name = "smooth"
bus = "B"
capacity = 100
cost = { exponential = { scale = 20, rate = 0.01 } }
real_time = { peaker = { exponential = { scale = 50, rate = 0.02 } }, base_mw = 40 }

[[generator]]
name = "late"
bus = "B"
day_ahead = false
cost = [30, 31]

[[generator]]
name = "quick"
bus = "St. John"
cost = { intercept = 8, slope = 0.5 }
real_time = { adjust = { intercept = 2, slope = [1, 3] } }

[[generator]]
name = "steep"
bus = "St. John"
cost = 12
real_time = { up_slope = 2 }

[[load]]
name = "elastic"
bus = 1
bid = { intercept = 90, slope = 2 }
minimum = -inf
actual = { file = "hours.csv", columns = ["low", "high"] }

[[load]]
name = "town"
bus = "B"
mw = [50, 60]
deviation = { file = "other/Hours.csv", column = "error" }

[[load]]
name = "farm"
bus = "B"
mw = 9
actual = [[1, 2], [3, 4]]

[[agent]]
name = "firm"
owns = ["steps", "town"]
offer = { price = [0, 100] }
learning = { rule = "best-response", damping = 0.5 }

[[agent]]
name = "trader"
ftr = [
  { source = 1, sink = "B", mw = [5, 6], option = true, price = 1.5 },
  { source = "B", sink = 1, choose = [3, 9], price = 2 },
]
learning.rule = "random"

[agent.virtual]
buses = ["St. John"]
paths = [{ source = 1, sink = "B" }]
max_mw = { "St. John" = [10, 20], "1>B" = inf }
collateral = 1000
reference_price = { "St. John" = { inc = 75, dec = 11 }, "1>B" = 3 }
priced = true
start = { "1>B" = -4 }
start_price = { "1>B" = 2.5 }

[run]
rounds = 12
update = "simultaneous"
record_every = 3
tolerance = 1e-6
`

func TestSettingsAndNetworkAreRead(t *testing.T) {
	study := load(t, everyKey).Study
	m := study.Market
	equal(t, "top level", []any{study.Title, study.Seed, m.Periods}, []any{"Every \"key\"\tonce", uint64(7), 2})
	equal(t, "price limits", []float64{m.PriceCap, m.PriceFloor}, []float64{math.Inf(1), -500})
	equal(t, "run", []any{study.Run.Rounds, study.Run.Simultaneous, study.Run.RecordEvery, study.Run.Tolerance}, []any{12, true, 3, 1e-6})
	equal(t, "probabilities", [][]float64{m.States, m.Scenarios}, [][]float64{{0.25, 0.75}, {0.5, 0.5}})
	equal(t, "buses", m.Network.Buses(), []string{"1", "B", "St. John"})
	var lines [][]any
	for _, line := range m.Network.Lines() {
		lines = append(lines, []any{line.Name, line.From, line.To, line.Reactance, line.Limit})
	}
	equal(t, "lines", lines, [][]any{{"1-B", 0, 1, 0.1, 75.0}, {"1-B#2", 0, 1, 0.2, math.Inf(1)}, {"tie", 1, 2, 0.3, math.Inf(1)}})
}

func TestAssetsAreRead(t *testing.T) {
	m := load(t, everyKey).Study.Market
	steps, smooth, late, quick, steep := m.Generators[0], m.Generators[1], m.Generators[2], m.Generators[3], m.Generators[4]
	equal(t, "bounds", []numbers{steps.Minimum, steps.Capacity, late.Capacity}, []numbers{{{5}}, {{30}, {40}}, nil})
	equal(t, "blocks in hour 2, state 2", steps.Cost.At(1, 1), clearing.Blocks(clearing.Block{MW: 15, Price: 20}, clearing.Block{MW: 30, Price: 35}))
	equal(t, "blocks in hour 1, state 1", steps.Cost.At(0, 0), clearing.Blocks(clearing.Block{MW: 10, Price: 20}, clearing.Block{MW: 30, Price: 25}))
	equal(t, "switches", []bool{steps.RealTime.Fixed, late.RealTime.Fixed, steps.RealTimeOnly, late.RealTimeOnly}, []bool{true, false, false, true})
	near(t, "exponential cost", smooth.Cost.At(0, 0).Price(100), 20*math.E, 1e-3)
	near(t, "peaker price", smooth.RealTime.Peaker.Curve.Price(50), 50*math.E, 1e-3)
	equal(t, "peaker base", smooth.RealTime.Peaker.BaseMW, 40)
	equal(t, "hourly price", late.Cost.At(1, 0).Price(7), 31)
	equal(t, "supply", quick.Cost.At(0, 0).Price(10), 13)
	equal(t, "adjustment", quick.RealTime.Adjust.At(1, 0).Price(-2), -4)
	equal(t, "up slope", steep.RealTime.UpSlope, numbers{{2}})

	elastic, town, farm := m.Loads[0], m.Loads[1], m.Loads[2]
	equal(t, "demand", elastic.Bid.At(0, 0).Price(10), 70)
	equal(t, "elastic load", []numbers{elastic.MW, elastic.Minimum, elastic.Actual}, []numbers{nil, {{math.Inf(-1)}}, {{10, 30}, {20, 40}}})
	equal(t, "inelastic loads", []numbers{town.MW, town.Deviation, farm.Actual}, []numbers{{{50}, {60}}, {{-1.5, 1.5}}, {{1, 2}, {3, 4}}})
}

func TestAgentsAreRead(t *testing.T) {
	equal(t, "agents", load(t, everyKey).Study.Agents, []agents.Agent{{
		Name: "firm", Generators: []int{0}, Loads: []int{1},
		Offer:    agents.OfferRange{Price: &agents.Range{Hi: 100}},
		Learning: agents.Learning{Rule: "best-response", Damping: 0.5},
	}, {
		Name: "trader",
		Virtual: &agents.Book{Collateral: new(1000.0), Priced: true, Positions: []agents.Position{
			{Bus: 2, MaxMW: numbers{{10}, {20}}, IncReference: 75, DecReference: 11},
			{UpToCongestion: true, Sink: 1, Start: numbers{{-4}}, StartPrice: numbers{{2.5}}, IncReference: 3, DecReference: 3},
		}},
		FTRs: []agents.Right{
			{Sink: 1, MW: numbers{{5}, {6}}, Option: true, Price: 1.5},
			{Source: 1, MW: numbers{{3}}, Choose: &agents.Range{Lo: 3, Hi: 9}, Price: 2},
		},
		Learning: agents.Learning{Rule: "random"},
	}})
}

// oneBus is a whole study of six lines, for tests to add to.
const oneBus = `[[generator]]
name = "G"
cost = { intercept = 10, slope = 0.1 }
[[load]]
name = "L"
mw = 100
`

func TestDefaults(t *testing.T) {
	file := load(t, oneBus+"[[agent]]\nname = 'trader'\nvirtual = {}")
	m := file.Study.Market
	equal(t, "study", []any{file.Name, file.Study.Seed, m.Periods, file.Study.Run.Simultaneous}, []any{"study", uint64(1), 1, false})
	equal(t, "price limits", []float64{m.PriceCap, m.PriceFloor}, []float64{10000, -10000})
	equal(t, "buses", m.Network.Buses(), []string{"system"})
	equal(t, "scenarios", [][]float64{m.States, m.Scenarios}, [][]float64{nil, nil})
	equal(t, "book", file.Study.Agents[0].Virtual, &agents.Book{Positions: []agents.Position{{}}})
}

func TestForecastIsReadByBus(t *testing.T) {
	m := load(t, `periods = 2
network.buses = ["A", "B", "C", "D", "E"]
generator = [{ name = "G", bus = "A", cost = 1 }]
[real_time.price]
A = 30
B = [31, 32]
C = { file = "hours.csv", column = "low" }
E = { values = [1, 2, 3] }`).Study.Market
	equal(t, "forecast", m.Forecast, []numbers{{{30}}, {{31}, {32}}, {{10}, {20}}, nil, {{1, 2, 3}}})
	equal(t, "scenarios", len(m.Scenarios), 3)
}

func TestCountAndSplitMakeAgents(t *testing.T) {
	file := load(t, `network.file = "triangle.m"
generator = [{ name = "gen10", bus = 1, cost = 5 }]
agent = [
  { name = "firm", owns = ["gen[2-9]", "gen??", "gen3", "load2"], split = true, conduct = "competitive" },
  { name = "none", count = 0, virtual = { buses = [1], max_mw = 1 } },
  { name = "one", count = 1, virtual = { buses = [1], max_mw = 1 } },
  { name = "two", count = 2, virtual = { buses = [1], max_mw = 1 } },
]`)
	equal(t, "names", agentNames(file), []string{"gen2", "gen3", "gen10", "load2", "one1", "two1", "two2"})
	all := file.Study.Agents
	equal(t, "assets", [][]int{all[2].Generators, all[2].Loads, all[3].Generators, all[3].Loads}, [][]int{{3}, nil, nil, {0}})
	equal(t, "conduct", all[1].Conduct, clearing.Competitive)
	all[5].Virtual.Positions[0].Bus = 2
	equal(t, "the bus of a copy whose twin was changed", all[6].Virtual.Positions[0].Bus, 0)
}

func loadsOf(f *File) (mw []numbers) {
	for _, l := range f.Study.Market.Loads {
		mw = append(mw, l.MW)
	}
	return mw
}

func TestBareCaseHasNoPriceLimitsAndScalesOnlyPd(t *testing.T) {
	file := mustLoad(t, filepath.Join(filepath.Dir(write(t, "")), "triangle.m"), Overrides{LoadScale: new(1.5)})
	m := file.Study.Market
	equal(t, "study", []any{file.Name, m.PriceCap, m.PriceFloor, len(file.Study.Agents)}, []any{"triangle", math.Inf(1), math.Inf(-1), 0})
	equal(t, "loads", loadsOf(file), []numbers{{{150}}, {{75}}, {{4}}})
}

func TestLoadScaleMultipliesTheStudysOwn(t *testing.T) {
	file := mustLoad(t, write(t, `format = 1
periods = 2
network = { file = "triangle.m", load_scale = [1, 0.5], load_deviation = [-0.25, 0.25] }
load = [{ name = "extra", bus = 1, mw = 8, deviation = [-1, 1] }]`), Overrides{LoadScale: new(2.0)})
	equal(t, "loads", loadsOf(file), []numbers{{{200}, {100}}, {{100}, {50}}, {{4}}, {{16}, {8}}})
	loads := file.Study.Market.Loads
	equal(t, "deviations", []numbers{loads[0].Deviation, loads[2].Deviation, loads[3].Deviation}, []numbers{{{-50, 50}, {-25, 25}}, nil, {{-1, 1}}})
}

func TestExamplesLoadByNameAndFromACopy(t *testing.T) {
	examples := Examples()
	if !slices.ContainsFunc(examples, func(e Example) bool { return e.Name == "four-agents" }) {
		t.Error("four-agents is not among the examples")
	}
	for _, example := range examples {
		t.Run(example.Name, func(t *testing.T) {
			file := mustLoad(t, example.Name, Overrides{})
			if example.Title == "" || file.Study.Title != example.Title || file.Name != example.Name {
				t.Errorf("%q loads as %q, titled %q", example.Title, file.Name, file.Study.Title)
			}
			folder := t.TempDir()
			save(t, folder, example.Files)
			save(t, folder, map[string][]byte{"copy.toml": []byte(example.Text)})
			sameStudy(t, "the copy", mustLoad(t, filepath.Join(folder, "copy.toml"), Overrides{}), file)
		})
	}
}

func TestAFileHidesAnExampleButAFolderDoesNot(t *testing.T) {
	t.Chdir(t.TempDir())
	save(t, ".", map[string][]byte{"four-agents/result.json": nil, "strategic-loads": []byte("format = 1\ntitle = 'mine'\n" + oneBus)})
	equal(t, "buses of the example", len(mustLoad(t, "four-agents", Overrides{}).Study.Market.Network.Buses()), 5)
	equal(t, "title of the file", mustLoad(t, "strategic-loads", Overrides{}).Study.Title, "mine")
}

func TestMissingSourcesAreNamed(t *testing.T) {
	for source, want := range map[string]string{
		"for-agents":       `did you mean "four-agents"?`,
		"four-agents.toml": `did you mean "four-agents"?`,
		"absent/a.toml":    "a.toml: there is no such file; check the path",
		"absent.m":         "absent.m: there is no such file; check the path",
		"examples":         "this is a folder",
	} {
		if _, err := Load(source, Overrides{}); err == nil || !strings.Contains(err.Error(), want) || len(flatten(err)) > 1 {
			t.Errorf("%s gives %v, want %q", source, err, want)
		}
	}
}

func TestContractStudiesLoad(t *testing.T) {
	for name, want := range map[string]struct {
		buses, states, scenarios int
		agents                   string
	}{
		"congested-two-bus": {2, 1, 400, "trader"},
		"ftr-manipulation":  {2, 100, 2, "G1 G2 holder arbitrageur"},
		"ieee118-traders":   {118, 1, 20, "gen5 gen30 utility trader1 trader2 trader3 holder"},
		"price-divergence":  {3, 1, 1, ""},
		"strategic-loads":   {1, 1, 1, "city suburb plant trader1 trader2 trader3 trader4 trader5"},
	} {
		t.Run(name, func(t *testing.T) {
			file := mustLoad(t, testenv.Shared(t, "studies", name+".toml"), Overrides{})
			m := file.Study.Market
			equal(t, "sizes", []int{len(m.Network.Buses()), len(m.StateProbabilities()), len(m.ScenarioProbabilities())},
				[]int{want.buses, want.states, want.scenarios})
			equal(t, "agents", strings.Join(agentNames(file), " "), want.agents)
			checkRoundTrip(t, file)
		})
	}
}
