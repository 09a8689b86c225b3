package grid_test

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"dartlab/clearing/grid"
	"dartlab/internal/testenv"
)

// answer is MATPOWER's DC optimal power flow of a case.
type answer struct {
	Objective float64
	LMP       map[string]float64
}

func forEachPublicCase(t *testing.T, check func(t *testing.T, c *grid.Case, want answer)) {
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
				check(t, c, want)
			})
		}
	}
}

func TestPublicCasesHaveTheBusesThatMatpowerPrices(t *testing.T) {
	forEachPublicCase(t, func(t *testing.T, c *grid.Case, want answer) {
		checkWellFormed(t, c)
		if got := len(c.Network.Buses()); got != len(want.LMP) {
			t.Errorf("%d buses, want %d", got, len(want.LMP))
		}
		for name := range want.LMP {
			if _, found := c.Network.Bus(name); !found {
				t.Errorf("bus %s is missing", name)
			}
		}
	})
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
