package grid_test

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"dartlab/clearing/grid"
	"dartlab/internal/testenv"
)

// answer is MATPOWER's DC optimal power flow of a case.
type answer struct {
	Objective       float64
	LMP             map[string]float64
	BindingBranches int `json:"binding_branches"`
}

func TestPublicCasesAgreeWithMatpower(t *testing.T) {
	for cases, answers := range map[string]string{"matpower": "reference", "oddities": "oddities"} {
		paths, err := filepath.Glob(filepath.Join(testenv.SharedData(t, cases), "*.m"))
		if err != nil || len(paths) == 0 {
			t.Fatalf("no cases in %s: %v", cases, err)
		}
		for _, path := range paths {
			name := strings.TrimSuffix(filepath.Base(path), ".m")
			t.Run(name, func(t *testing.T) {
				c, err := grid.ReadCase(path)
				if err != nil {
					t.Fatal(err)
				}
				data, err := os.ReadFile(testenv.SharedData(t, answers, name+".json"))
				if err != nil {
					t.Fatal(err)
				}
				var want answer
				if err := json.Unmarshal(data, &want); err != nil {
					t.Fatal(err)
				}
				checkWellFormed(t, c)
				checkAgainst(t, c, want)
			})
		}
	}
}

// checkAgainst tests the data without clearing a market: at optimal prices, the Lagrangian dual
// equals the least cost. With one line binding at most, the prices show which, and its shadow price.
func checkAgainst(t *testing.T, c *grid.Case, want answer) {
	if got := len(c.Network.Buses()); got != len(want.LMP) {
		t.Fatalf("%d buses, want %d", got, len(want.LMP))
	}
	var price []float64
	dual := 0.0
	for b, name := range c.Network.Buses() {
		lmp, priced := want.LMP[name]
		if !priced {
			t.Fatalf("MATPOWER has no bus %s", name)
		}
		price = append(price, lmp)
		dual += lmp * (c.Demand[b] + c.Shunt[b])
	}
	if want.BindingBranches > 1 {
		return
	}
	for _, unit := range c.Generators {
		dual += leastNetCost(unit.Cost, price[unit.Bus], unit.Minimum, unit.Capacity)
	}
	for _, line := range c.DCLines {
		margin := (1-line.LossShare)*price[line.To] - price[line.From]
		dual += leastNetCost(line.Cost, margin, line.Minimum, line.Capacity) + line.LossMW*price[line.To]
	}
	if want.BindingBranches == 1 {
		dual -= congestionRent(c.Network, price)
	}
	if !(math.Abs(dual-want.Objective) <= 1e-6*math.Max(math.Abs(want.Objective), 100)) {
		t.Errorf("the dual is %.6f, want %.6f", dual, want.Objective)
	}
}

// leastNetCost minimises the convex function cost − price·MW by ternary search.
func leastNetCost(cost grid.CaseCost, price, low, high float64) float64 {
	net := func(mw float64) float64 {
		total := 0.0
		for power, coefficient := range cost.Polynomial {
			total += coefficient * math.Pow(mw, float64(power))
		}
		for i := 1; i < len(cost.Points); i++ {
			if a, b := cost.Points[i-1], cost.Points[i]; i == 1 || mw > a.MW {
				total = a.Cost + (mw-a.MW)*(b.Cost-a.Cost)/(b.MW-a.MW)
			}
		}
		return total - price*mw
	}
	for range 100 {
		if third := (high - low) / 3; net(low+third) < net(high-third) {
			high -= third
		} else {
			low += third
		}
	}
	return net(low)
}

// congestionRent returns the least rent of a line whose shift factors explain all price differences.
func congestionRent(network *grid.Network, price []float64) float64 {
	reference := map[int]float64{}
	for b := range slices.Backward(price) {
		reference[network.Island(b)] = price[b]
	}
	congestion := make([]float64, len(price))
	for b := range price {
		congestion[b] = price[b] - reference[network.Island(b)]
	}
	rent, loopFlows := math.Inf(1), flowsOf(network, make([]float64, len(price)))
	for l, line := range network.Lines() {
		factors := network.ShiftFactors(l)
		shadowPrice := -floats.Dot(factors, congestion) / floats.Dot(factors, factors)
		unexplained := floats.AddScaledTo(make([]float64, len(price)), congestion, shadowPrice, factors)
		if floats.Norm(unexplained, math.Inf(1)) < 1e-4 && !math.IsInf(line.Limit, 1) {
			rent = min(rent, math.Abs(shadowPrice)*line.Limit-shadowPrice*loopFlows[l])
		}
	}
	return rent
}

// checkWellFormed asserts what Case promises.
func checkWellFormed(t *testing.T, c *grid.Case) {
	t.Helper()
	buses := len(c.Network.Buses())
	if len(c.Demand) != buses || len(c.Shunt) != buses {
		t.Fatalf("%d demands and %d shunts for %d buses", len(c.Demand), len(c.Shunt), buses)
	}
	names := map[string]bool{}
	for _, line := range c.Network.Lines() {
		if names[line.Name] || !(line.Limit > 0) {
			t.Fatalf("line %+v repeats a name or has no room", line)
		}
		names[line.Name] = true
	}
	for _, unit := range c.Generators {
		if unit.Bus < 0 || unit.Bus >= buses || !(unit.Minimum <= unit.Capacity) || unit.Cost.Points != nil && unit.Cost.Polynomial != nil {
			t.Fatalf("malformed generator %+v", unit)
		}
		price := math.Inf(-1)
		for i := 1; i < len(unit.Cost.Points); i++ {
			a, b := unit.Cost.Points[i-1], unit.Cost.Points[i]
			next := (b.Cost - a.Cost) / (b.MW - a.MW)
			if b.MW <= a.MW || next < price {
				t.Fatalf("gen%d is not convex: %v", unit.Row, unit.Cost.Points)
			}
			price = next
		}
	}
}

func BenchmarkReadCase10000(b *testing.B) {
	path := testenv.SharedData(b, "matpower", "pglib_opf_case10000_goc.m")
	b.ReportAllocs()
	for b.Loop() {
		if _, err := grid.ReadCase(path); err != nil {
			b.Fatal(err)
		}
	}
}
