package configs

import (
	"fmt"
	"math"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"dartlab/clearing"
)

func TestAStudyChangesTheLinesAndAssetsOfAFile(t *testing.T) {
	file := mustLoad(t, onAreas(t), Overrides{Set: []string{
		"periods=2", "network.ramp_share=0.5", "network.limit_scale=2", "network.limits.2-1=[10, 20]", "network.lines.1-2#2.reactance=0.3",
		"generator.gen*.minimum=5", "generator.gen1.capacity=80", "generator.gen1.real_time_capacity=[70, 0]", "generator.gen2.in_service=false",
		"network.load_scale=2", "load.load2.mw=7",
	}})
	m := file.Study.Market
	first, second := m.Generators[0], m.Generators[1]
	if first.Capacity.At(1, 0) != 80 || first.Minimum.At(0, 0) != 5 || first.Ramp.At(0, 0) != 40 || first.RealTimeCapacity.At(1, 0) != 0 || first.Cost.At(0, 0).Price(1) != 20 {
		t.Errorf("gen1 is %+v", first)
	}
	if lo, hi := second.Bounds(0, 0); lo != 0 || hi != 0 {
		t.Errorf("gen2 runs from %g to %g", lo, hi)
	}
	if m.LineLimit(0, 1) != 20 || m.LineLimit(1, 1) != 50 || !math.IsInf(m.LineLimit(2, 1), 1) || m.Network.Lines()[1].Reactance != 0.3 {
		t.Errorf("the lines are %+v, with limits %v", m.Network.Lines(), m.LineLimits)
	}
	for _, load := range m.Loads {
		if load.Name == "load2" && load.MW.At(0, 0) != 14 {
			t.Errorf("load2 is %v", load.MW)
		}
	}
	text, inputs := file.Resolved()
	path := write(t, string(text))
	save(t, filepath.Dir(path), inputs)
	if again := mustLoad(t, path, Overrides{}).Study.Market; !reflect.DeepEqual(again.Generators, m.Generators) || !reflect.DeepEqual(again.Network.Lines(), m.Network.Lines()) {
		t.Errorf("the resolved study differs:\n%s", text)
	}
	if lines := mustLoad(t, onAreas(t), Overrides{Set: []string{`network.lines=[{ name = "1-2", in_service = false }, { from = 2, to = 5, reactance = 1 }]`}}).Study.Market.Network.Lines(); len(lines) != 3 || lines[0].Name != "1-2#2" || lines[2].Name != "2-5" {
		t.Errorf("the lines are %+v", lines)
	}
}

func TestFaultsOfOperations(t *testing.T) {
	for set, want := range map[string]string{
		"generator.gen7.capacity=5":                           `no generator "gen7"; did you mean`,
		"generator.gen1.capacty=5":                            `did you mean "capacity"`,
		"generator.gen1.real_time_capacity=-1":                "zero or more",
		"network.lines.1-9.limit=5":                           `there is no line "1-9" in service`,
		"network.limits.9-9=5":                                `there is no line "9-9"`,
		`security.outages=["1-7"]`:                            `there is no line "1-7"`,
		"security.emergency_rating=0.8":                       "1 or more",
		"horizon.look_ahead=3":                                "horizon.step: is missing",
		`reserve=[{ name = "r", mw = 5, units = ["load2"] }]`: "is no generator or store",
		`reserve=[{ name = "r", mw = 5, units = ["gen1"], max_mw = { gen2 = 3 } }]`: "is not among this reserve's units",
		"generator.gen1.real_time_capacity={ intervals = [1, 2] }":                  "periods × real_time.intervals is 1 × 1 = 1",
	} {
		if got := faultsOf(t, onAreas(t), Overrides{Set: []string{set}}); len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("%s gives %q, want %q", set, got, want)
		}
	}
}

func TestRealTimeNumbersComeByInterval(t *testing.T) {
	var rows strings.Builder
	rows.WriteString("time,mw\n")
	for i := range 24 {
		fmt.Fprintf(&rows, "2024-03-01 %02d:%02d,%d\n", i/12, i%12*5, i)
	}
	path := write(t, "format = 1\nperiods = 2\n[[generator]]\nname = 'G'\ncost = 1\n[[load]]\nname = 'L'\nmw = 10\n")
	save(t, filepath.Dir(path), map[string][]byte{"five.csv": []byte(rows.String())})
	read := func(intervals int, keys string) *clearing.Market {
		form := `={ file = "five.csv", column = "mw"` + keys + " }"
		return mustLoad(t, path, Overrides{Set: []string{fmt.Sprint("real_time.intervals=", intervals), "load.L.actual" + form, "generator.G.real_time_capacity" + form}}).Study.Market
	}
	for _, c := range []struct {
		m    *clearing.Market
		rows int
		last float64
	}{{read(12, ""), 24, 23}, {read(4, `, time = "time"`), 8, 22}, {read(1, `, time = "time"`), 2, 17.5}} {
		for _, table := range []clearing.Table[float64]{c.m.Loads[0].Actual, c.m.Generators[0].RealTimeCapacity} {
			if len(table) != c.rows || math.Abs(table.At(c.rows-1, 0)-c.last) > 1e-9 || c.m.Scenarios != nil {
				t.Errorf("got %v, want %d rows that end in %g", table, c.rows, c.last)
			}
		}
	}
}

func TestDrawsAreCorrelatedBetweenHours(t *testing.T) {
	const study = "periods = 3\n[real_time]\nscenarios = 2000\nautocorrelation = 0.8\n[[generator]]\nname = 'G'\ncost = 0\ncapacity = 100\nreal_time_capacity = { normal = 10 }\n"
	draws := load(t, study).Study.Market.Generators[0].RealTimeCapacity
	// A correlation's standard error is (1 − ρ²)/√n, which is below 0.014 here.
	for lag, want := range []float64{1, 0.8, 0.64} {
		if got := stat.Correlation(draws[0], draws[lag], nil); math.Abs(got-want) > 0.04 || math.Abs(stat.Mean(draws[lag], nil)-100) > 1e-9 {
			t.Errorf("after %d hours the correlation is %g, and the mean %g", lag, got, stat.Mean(draws[lag], nil))
		}
	}
}
