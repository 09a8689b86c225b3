package gas

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func solved(t *testing.T, text string, expanded bool) *Equilibrium {
	t.Helper()
	study, err := Parse("gas.toml", text)
	if err != nil {
		t.Fatal(err)
	}
	e, err := study.Market(0, expanded).Solve()
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func expectNear(t *testing.T, what string, got []float64, tolerance float64, want ...float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= tolerance }) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// Guo's Table 1.7, for zones 4, 5 and 6. The thesis's 113.4 for zone 5's consumers contradicts that table; 119.12
// is an independent recomputation, as are the prices without the expansion and under the literal tariffs.
func TestTheThesisWorkedDay(t *testing.T) {
	e := solved(t, Example(), true)
	expectNear(t, "prices", e.Price[1:4], 0.02, 64.01, 64.44, 63.71)
	expectNear(t, "withdrawals", e.Withdrawal[1:4], 1, 1558, 4334, 5605)
	expectNear(t, "production", e.Production[1:4], 1, 22, 887, 4638)
	expectNear(t, "flows", e.Flow, 2, 4250, 2713, 0, 0, 0, 733, 967)
	expectNear(t, "consumers", e.ConsumerChange[1:4], 150, 42_700, 119_120, 86_900)
	expectNear(t, "producers", e.ProducerChange[1:4], 200, -700, -28_300, -79_000)
	expectNear(t, "the rent from the hub", e.Rent[:1], 0.02, 64.01-5.71)

	without := solved(t, Example(), false)
	expectNear(t, "prices without the expansion", without.Price[1:4], 0.01, 84.36, 84.80, 83.89)
	if !math.IsNaN(without.Price[4]) {
		t.Errorf("the idle station has the price %v", without.Price[4])
	}

	tied := strings.Replace(Example(), "cost = 0.73", "cost = 0.26, share = 0.0077", 1)
	expectNear(t, "prices with tied routes", solved(t, tied, true).Price[1:4], 0.01, 64.03, 64.46, 63.71)
	literal := strings.Replace(tied, `, share_of = "station-90"`, "", 1)
	expectNear(t, "prices with the share on the origin", solved(t, literal, true).Price[1:4], 0.01, 63.35, 64.52, 63.77)
}

// Demand is 100·8/p and the arc is full, so p = 800/capacity, and consumers gain 800·ln(8/p).
func TestUnitElasticityOverATableOfDays(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"days.csv": "Date;Room\n1.1.2024;50,0\n2.1.2024;200,0\n",
		"gas.toml": `format = 1
days = { file = "days.csv" }
zone.hub = { hub = true, price = [2, 3] }
zone.city = { price = 8, demand = { homes = { quantity = 60, elasticity = -1 }, mills = { quantity = 40, elasticity = -1 } } }
arc.main = { from = "hub", to = "city", capacity = { column = "room" }, expansion = 110 }`,
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	study, err := Load(filepath.Join(dir, "gas.toml"))
	if err != nil || !slices.Equal(study.Days, []string{"1.1.2024", "2.1.2024"}) || !study.Expanded {
		t.Fatalf("got %+v, %v", study, err)
	}
	for i, price := range []float64{16, 5, 4, 3} { // the last is the hub's own: the arc has room to spare
		e, err := study.Market(i/2, i%2 == 1).Solve()
		if err != nil {
			t.Fatal(err)
		}
		expectNear(t, fmt.Sprint("case ", i), []float64{e.Price[1], e.Flow[0], e.Production[0], e.ConsumerChange[1]}, 1e-6,
			price, 800/price, 800/price, 800*math.Log(8/price))
	}

	if err := os.WriteFile(filepath.Join(dir, "days.csv"), []byte("Date,Room\nMonday,50\nTotal,50\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	if _, err := Load(filepath.Join(dir, "gas.toml")); err == nil || !strings.Contains(err.Error(), `days.csv:3: Date: "Total" does not name a day`) {
		t.Errorf("with a row of totals: %v", err)
	}
}

func randomPipeline(random *rand.Rand) *Market {
	m := &Market{}
	scale, zones := math.Pow(10, 6*random.Float64()), 2+random.IntN(9)
	size := func() float64 { return scale * math.Pow(10, 2*random.Float64()) }
	for z := range zones {
		zone := Zone{Name: fmt.Sprint(z), Price: 2 + 98*random.Float64()*random.Float64()}
		switch kind := random.IntN(6); {
		case kind == 0 && z == 0:
			zone.Hub = true
		case kind > 0:
			zone.Demand = []Curve{{size(), -0.05 - random.Float64()}, {size(), -1}}
			zone.Supply, zone.Injection = []Curve{{size(), 0.3 + random.Float64()}}, float64(random.IntN(2))*size()/10
		}
		m.Zones = append(m.Zones, zone)
	}
	for range random.IntN(3 * zones) {
		from := random.IntN(zones)
		m.Arcs = append(m.Arcs, Arc{
			From: from, To: (from + 1 + random.IntN(zones-1)) % zones, Cost: float64(random.IntN(3)) / 2, Share: float64(random.IntN(2)) / 50,
			Capacity: []float64{0, size() / 10, size(), math.Inf(1)}[random.IntN(4)],
		})
	}
	return m
}

// Free loops, tied routes, shut arcs and idle junctions all come up.
func TestRandomPipelinesMeetTheConditions(t *testing.T) {
	for seed := range uint64(500) {
		m := randomPipeline(rand.New(rand.NewPCG(seed, 0)))
		e, err := m.Solve()
		if err != nil {
			t.Errorf("seed %d: %v", seed, err)
			continue
		}
		excess, volume := make([]float64, len(m.Zones)), 1.0
		for z, zone := range m.Zones {
			excess[z] = zone.Injection
			for _, c := range slices.Concat(zone.Demand, zone.Supply) {
				excess[z] += math.Copysign(c.Quantity*math.Pow(e.Price[z]/zone.Price, c.Elasticity), c.Elasticity)
				volume += c.Quantity
			}
		}
		for a, arc := range m.Arcs {
			flow, margin := e.Flow[a], e.Price[arc.To]-(1+arc.Share)*e.Price[arc.From]-arc.Cost
			excess[arc.From], excess[arc.To] = excess[arc.From]-flow, excess[arc.To]+flow
			if flow < 0 || flow > arc.Capacity || margin > 1e-5 && flow < arc.Capacity || margin < -1e-5 && flow > 0 {
				t.Errorf("seed %d: arc %+v carries %v at a margin of %v", seed, arc, flow, margin)
			}
		}
		for z, zone := range m.Zones {
			if !zone.Hub && !(math.Abs(excess[z]) < 1e-7*volume) {
				t.Errorf("seed %d: zone %d is out by %v", seed, z, excess[z])
			}
		}
	}
}

func TestADayWithNoEquilibriumNamesItsZones(t *testing.T) {
	for name, zone := range map[string]Zone{
		"demand that nothing reaches": {Price: 5, Demand: []Curve{{10, -2}}},
		"supply with no way out":      {Price: 5, Supply: []Curve{{10, 0.5}}},
		"an injection likewise":       {Injection: 10},
	} {
		zone.Name = "cut off"
		_, err := (&Market{Zones: []Zone{{Name: "fine", Price: 3, Demand: []Curve{{5, -1}}, Supply: []Curve{{5, 1}}}, zone}}).Solve()
		if unbalanced, ok := errors.AsType[*UnbalancedError](err); !ok || !slices.Equal(unbalanced.Zones, []string{"cut off"}) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestFaultsNameTheirLineAndKey(t *testing.T) {
	for _, c := range [][3]string{
		{"price = 93.13", "prize = 93.13", `:14: zone.zone-4.prize: is not a known key; did you mean "price"?`},
		{"price = 93.13", "price = 0", ":14: zone.zone-4.price: is 0; write a finite number above zero"},
		{"price = 93.13", `price = "93"`, ":14: zone.zone-4.price: is not a number"},
		{"price = 93.13", "price = [1, 2]", "has 2 entries for 1 days"},
		{"price = 93.13", `price = { column = "p" }`, "there is no table"},
		{"price = 93.13", "price = 93,13", ":14: this is not valid TOML"},
		{"-0.302", "0.302", ":15: zone.zone-4.demand.elasticity: is 0.302; write a finite number below zero"},
		{", elasticity = -0.302", "", "zone.zone-4.demand.elasticity: is missing"},
		{`to = "zone-4"`, `to = "zone4"`, `:32: arc.90-4.to: is not a zone; did you mean "zone-4"?`},
		{`to = "zone-4"`, `to = "station-90"`, "is where the arc starts"},
		{"capacity = 4250", "expansion = 1", "adds to a capacity that has no limit"},
		{`share_of = "station-90"`, `share_of = "zone-4"`, "is not a hub"},
		{"hub = true", "hub = true\nsupply = { quantity = 1, elasticity = 1 }", "cannot stand at a hub"},
		{"format = 1", "", "format: must be 1"},
		{`["2014-01-28"]`, "[]", "names no days"},
		{`["2014-01-28"]`, `["2014-01-28", 2014-01-28]`, `the day "2014-01-28" stands twice`},
		{"price = 93.13", "price = " + strings.Repeat("[", 1000), ":14: tables and lists nest deeper"},
		{"[arc]", "[[arc]]", "arc: is not a table"},
	} {
		if _, err := Parse("gas.toml", strings.Replace(Example(), c[0], c[1], 1)); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %q: got %v, want %q", c[1], err, c[2])
		}
	}
}

func TestARowThatIsNoDayOfItsOwnIsRefused(t *testing.T) {
	t.Chdir(t.TempDir())
	text := strings.Replace(Example(), `["2014-01-28"]`, `{ file = "days.csv" }`, 1)
	for last, want := range map[string]string{"Monday": `days.csv:4: day: the day "Monday" stands twice`, "Total": `days.csv:4: day: "Total" does not name a day`} {
		if err := os.WriteFile("days.csv", []byte("day,price\nMonday,1\nTuesday,2\n"+last+",3\n"), 0o666); err != nil {
			t.Fatal(err)
		}
		if _, err := Parse("gas.toml", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(Example())
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "file") || len(text) > 1<<12 {
			t.Skip()
		}
		study, err := Parse("gas.toml", text)
		if err != nil {
			return
		}
		if _, err := study.Market(len(study.Days)-1, true).Solve(); err != nil && err.Error() == "" {
			t.Error("an error says nothing")
		}
	})
}
