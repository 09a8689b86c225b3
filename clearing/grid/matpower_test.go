package grid_test

import (
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"dartlab/clearing/grid"
	"dartlab/internal/files/input"
)

// Line numbers: buses 5 to 8, generators 11 to 13, branches 16 to 20, costs 23 to 25, DC line 27.
const smallCase = `function mpc = small
mpc.version = '2';
mpc.baseMVA = 50;
mpc.bus = [
	30 3 0  0 0 0 1 1 0 230 1 1.1 0.9;
	10 1 80 0 2 0 1 1 0 230 1 1.1 0.9;
	99 4 55 0 0 0 1 1 0 230 1 1.1 0.9;
	20 1 -5 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
	30 0 0 0 0 1 100 1 200 10;
	99 0 0 0 0 1 100 1 100 0;
	20 0 0 0 0 1 100 1 0 -40;
];
mpc.branch = [
	30 10 0 0.1  0 70 0 0 0   0 0;
	30 10 0 0.2  0 60 0 0 1.5 0 1;
	10 20 0 0.25 0 0  0 0 0   9 1;
	20 99 0 0.1  0 0  0 0 0   0 1;
	10 30 0 -0.5 0 1e10 0 0 0 0 1;
];
mpc.gencost = [
	2 0 0 4 0 0.5 12 100 0 0;
	2 0 0 3 -1 0 0 0 0 0;
	1 0 0 3 -40 -1500 -10 -600 0 0;
];
mpc.dcline = [20 30 1 0 0 0 0 1 1 -5 15 0 0 0 0 0.5 0.02];
`

func mustParse(t *testing.T, text string) *grid.Case {
	t.Helper()
	c, err := grid.ParseCase("small.m", text)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func checkEqual(t *testing.T, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s = %+v, want %+v", what, got, want)
	}
}

func TestCaseFollowsMatpowersConventions(t *testing.T) {
	c := mustParse(t, smallCase+"mpc.dclinecost = [2 0 0 2 3 0];")
	checkEqual(t, "buses", c.Network.Buses(), []string{"30", "10", "20"})
	checkEqual(t, "demand", c.Demand, []float64{0, 80, -5})
	checkEqual(t, "shunts", c.Shunt, []float64{0, 2, 0})
	checkEqual(t, "generators", c.Generators, []grid.CaseGenerator{
		{Row: 1, Bus: 0, Minimum: 10, Capacity: 200, Cost: grid.CaseCost{Polynomial: []float64{100, 12, 0.5}}},
		{Row: 3, Bus: 2, Minimum: -40, Cost: grid.CaseCost{Points: []grid.CostPoint{{-40, -1500}, {-10, -600}, {0, 0}}}},
	})
	checkEqual(t, "DC lines", c.DCLines, []grid.CaseDCLine{
		{Row: 1, From: 2, To: 0, Minimum: -5, Capacity: 15, LossMW: 0.5, LossShare: 0.02, Cost: grid.CaseCost{Polynomial: []float64{0, 3}}},
	})
	want := []grid.Line{
		{Name: "30-10#2", From: 0, To: 1, Reactance: 0.3, Limit: 60},
		// 9° is π/20, and 50 MVA · (π/20) / 0.25 = 10π MW.
		{Name: "10-20", From: 1, To: 2, Reactance: 0.25, Limit: math.Inf(1), ShiftMW: -10 * math.Pi},
		{Name: "10-30", From: 1, To: 0, Reactance: -0.5, Limit: math.Inf(1)},
	}
	if got := c.Network.Lines(); !slices.EqualFunc(got, want, func(a, b grid.Line) bool {
		near := math.Abs(a.Reactance-b.Reactance) < 1e-15 && math.Abs(a.ShiftMW-b.ShiftMW) < 1e-12
		a.Reactance, a.ShiftMW = b.Reactance, b.ShiftMW
		return near && a == b
	}) {
		t.Errorf("lines = %+v, want %+v", got, want)
	}
}

func TestOtherFormsOfACaseReadTheSame(t *testing.T) {
	want := mustParse(t, smallCase)
	_, script, _ := strings.Cut(smallCase, "\n")
	for name, text := range map[string]string{
		"script":           script,
		"other variable":   strings.ReplaceAll(smallCase, "mpc", "grid"),
		"version 1":        "function [baseMVA, bus, gen, branch, areas, costs] = small\n" + strings.NewReplacer("mpc.gencost", "costs", "mpc.", "").Replace(script),
		"Windows":          "\uFEFF" + strings.ReplaceAll(smallCase, "\n", " % é\r\n") + "end",
		"letter case":      strings.NewReplacer("mpc", "MPC", ".bus", ".Bus", ".baseMVA", ".basemva", ".gencost", ".GenCost").Replace(script),
		"stray spaces":     strings.NewReplacer(";\n", " ; \n \n", "\t", "\u00A0", " 0 ", "\u00A00\t").Replace(smallCase),
		"Cyrillic comment": "% \xD1\xE5\xF2\xFC\n" + smallCase,
		"reactive costs":   smallCase + "mpc.gencost = [mpc.gencost; -ones(3, 10)];",
		"kilowatts": strings.NewReplacer("1 80 ", "1 80e3 ", "1 -5 0", "1 -5e3 0").Replace(smallCase) +
			"define_constants;\nif mpc.baseMVA > 1\n mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;\nend",
	} {
		got := mustParse(t, text)
		checkEqual(t, name+": lines", got.Network.Lines(), want.Network.Lines())
		checkEqual(t, name+": demand", got.Demand, want.Demand)
		checkEqual(t, name+": generators", got.Generators, want.Generators)
	}
}

func TestRowsOutOfServiceAreNotJudged(t *testing.T) {
	c := mustParse(t, smallCase+"mpc.gen(1, [8 9]) = [-1 NaN]; mpc.branch(1, 4) = 0; mpc.dcline(1, [3 17]) = [0 7];")
	if len(c.Generators) != 1 || c.Generators[0].Row != 3 || len(c.DCLines) != 0 {
		t.Errorf("generators %+v and DC lines %+v", c.Generators, c.DCLines)
	}
}

var caseFaults = map[string]string{
	"mpc.version = '3';":                 `small.m: version: format version "3" is not known`,
	"mpc.baseMVA = 0;":                   "small.m:28: baseMVA: the case needs one positive number",
	"mpc.Bus = [1 2];":                   "small.m:28: Bus: the case has this field in two letter cases",
	"mpc.A = [1 0];":                     "small.m:28: A: user-defined constraints",
	"mpc = 1;":                           "small.m: this is not a MATPOWER case",
	"mpc = scale_load(2, mpc);":          `small.m:28: "scale_load" is not a variable`,
	"mpc.branch = 'none';":               "small.m: branch: this must be a matrix",
	"mpc.bus(:, 4) = [];":                "small.m:5: bus: the rows have 12 columns, but need at least 13",
	"mpc.bus = zeros(1000001, 1);":       "more than the limit of 1000000",
	"mpc.bus(:, 2) = 4;":                 "at least one bus that is not isolated",
	"mpc.bus(4, 1) = 10;":                "small.m:8: bus row 4: bus 10 is listed twice",
	"mpc.bus(3, 1) = 1.5;":               "small.m:7: bus row 3: bus_i is 1.5",
	"mpc.bus(2, 2) = 7;":                 "small.m:6: bus row 2: type is 7",
	"mpc.bus(2, 3) = NaN;":               "small.m:6: bus row 2: Pd is NaN",
	"mpc.branch(2, 2) = 1234567;":        "small.m:17: branch row 2: tbus is 1234567, which is not in the bus matrix",
	"mpc.branch(2, 2) = 30;":             "small.m:17: branch row 2: it joins bus 30 to itself",
	"mpc.branch(2, 4) = 0;":              "small.m:17: branch row 2: the reactance is 0",
	"mpc.branch(2, 6) = -1;":             "small.m:17: branch row 2: rateA is -1",
	"mpc.branch(2, 11) = 2;":             "small.m:17: branch row 2: status is 2",
	"mpc.branch(5, 4) = -0.3;":           "small.m: branch: the reactances around bus",
	"mpc.gen(1, 9) = 5;":                 "small.m:11: gen1: Pmin is 10 and Pmax is 5",
	"mpc.gencost = [];":                  "small.m: gencost: the case has no generator costs",
	"mpc.gencost(2, :) = [];":            "small.m:23: gencost: there are 2 rows, but gen has 3",
	"mpc.gencost(1, 1) = 3;":             "small.m:23: gen1: the cost's MODEL is 3",
	"mpc.gencost(3, 4) = 1;":             "small.m:25: gen3: the cost's NCOST is 1; give a whole number, at least 2",
	"mpc.gencost(3, 4) = 1e18;":          "small.m:25: gen3: the cost's NCOST is 1e+18, which takes",
	"mpc.gencost(1, 6) = Inf;":           "small.m:23: gen1: the cost holds NaN or Inf",
	"mpc.gencost(1, [4 5 16]) = 12;":     "small.m:23: gen1: the cost has degree 11",
	"mpc.gencost(3, 7) = -40;":           "small.m:25: gen3: the cost's points must rise in MW",
	"mpc.gencost(3, 8) = -300;":          "small.m:25: gen3: the cost is not convex: its marginal price falls from 40 to 30 $/MWh at -10 MW",
	"mpc.gencost(1, 6) = -1e-9;":         "small.m:23: gen1: the cost is not convex",
	"mpc.dcline(1, 17) = 2;":             "small.m:27: dcline1: loss1 is 2",
	"mpc.dclinecost = [2 0 0 3 -1 0 0];": "small.m:28: dcline1: the cost is not convex",
}

func TestFaultsAreNamedWithTheirLine(t *testing.T) {
	for statement, want := range caseFaults {
		if _, err := grid.ParseCase("small.m", smallCase+statement); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", statement, err, want)
		}
	}
}

func TestAllFaultsInTheDataAreReportedAtOnce(t *testing.T) {
	_, err := grid.ParseCase("small.m", smallCase+"mpc.bus(2, 5) = Inf; mpc.branch(3, 4) = NaN; mpc.gen(3, 1) = 7; mpc.gencost(1, 6) = -1;")
	var lines []int
	for _, fault := range err.(interface{ Unwrap() []error }).Unwrap() {
		lines = append(lines, fault.(*input.Error).Line)
	}
	checkEqual(t, "lines at fault", lines, []int{6, 13, 18, 23})
}

func TestOneFaultInARowHidesNoOther(t *testing.T) {
	for statement, want := range map[string][]string{
		"mpc.bus(3, [1 3]) = [10 NaN];":   {":7: bus row 3: bus 10 is listed twice", ":7: bus row 3: Pd is NaN"},
		"mpc.gen(1, [1 9]) = [7 -5];":     {":11: gen1: bus is 7", ":11: gen1: Pmin is 10 and Pmax is -5"},
		"mpc.branch(2, [1 6]) = [7 NaN];": {":17: branch row 2: fbus is 7", ":17: branch row 2: rateA is NaN"},
		"mpc.dcline(1, [1 17]) = [7 2];":  {":27: dcline1: fbus is 7", ":27: dcline1: loss1 is 2"},
	} {
		_, err := grid.ParseCase("small.m", smallCase+statement)
		if err == nil || !strings.Contains(err.Error(), want[0]) || !strings.Contains(err.Error(), want[1]) {
			t.Errorf("%s\n got %v\nwant %q", statement, err, want)
		}
	}
}

func TestConvexityAllowsForRoundingOnly(t *testing.T) {
	// The first generator runs from 10 to 200 MW.
	for cost, isConvex := range map[string]bool{
		"1 0 0 4 0 0 33.33 666.67 66.67 1333.33 100 2000": true, // 20 $/MWh throughout, to two decimals
		"1 0 0 4 0 0 33.33 667.67 66.67 1333.33 100 2000": false,
		"1 0 0 4 0 0 0.1 0.3 0.2 0.6 0.3 0.9":             true,
		"1 0 0 3 0 0 100 2001 200 4000":                   false,
		"1 0 0 3 0 0 0.5 10.1 1 20":                       false,
		"1 0 0 4 0 0 1 10 2 21 3 22":                      false,
		"2 0 0 4 1 -30 0 0":                               true, // curvature 6·(P − 10)
		"2 0 0 4 1 -33 0 0":                               false,
		"2 0 0 5 1 -400 60000 0 0":                        true,  // curvature 12·(P − 100)²
		"2 0 0 5 1 -400 59999 0 0":                        false, // below zero only near 100 MW
	} {
		c, err := grid.ParseCase("small.m", smallCase+"mpc.gen(2:3, :) = []; mpc.gencost = ["+cost+"];")
		switch {
		case isConvex && err == nil:
			checkWellFormed(t, c)
		case isConvex, err == nil, !strings.Contains(err.Error(), "gen1: the cost is not convex"):
			t.Errorf("%s: got %v, want convex = %t", cost, err, isConvex)
		}
	}
}

func FuzzParseCase(f *testing.F) {
	f.Add(smallCase)
	for statement := range caseFaults {
		if !strings.Contains(statement, "zeros") {
			f.Add(smallCase + statement)
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		c, err := grid.ParseCase("small.m", text)
		if err == nil {
			checkWellFormed(t, c)
		} else if fault, ok := errors.AsType[*input.Error](err); !ok || fault.File != "small.m" {
			t.Fatalf("the fault does not name the file: %v", err)
		}
	})
}
