package configs

import (
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
)

func randomLoad(name, key, distribution string) string {
	return fmt.Sprintf("[[load]]\nname = %q\nmw = 100\n%s = %s\n", name, key, distribution)
}

func deviations(f *File) map[string]numbers {
	byName := map[string]numbers{}
	for _, l := range f.Study.Market.Loads {
		byName[l.Name] = l.Deviation
	}
	return byName
}

func sorted(row []float64) []float64 { return slices.Sorted(slices.Values(row)) }

func TestUniformInputTakesItsMidpoints(t *testing.T) {
	m := load(t, "day_ahead.scenarios = 100\n[[load]]\nname = 'L'\nbid = { intercept = { uniform = [14, 20] }, slope = 0.1 }").Study.Market
	var intercepts []float64
	for state, probability := range m.States {
		equal(t, "probability", probability, 0.01)
		intercepts = append(intercepts, m.Loads[0].Bid.At(0, state).Price(0))
	}
	equal(t, "states", len(intercepts), 100)
	for i, intercept := range sorted(intercepts) {
		near(t, "intercept", intercept, 14.03+0.06*float64(i), 1e-12)
	}
}

func TestNormalInputTakesItsQuantiles(t *testing.T) {
	loads := load(t, "real_time.scenarios = 5\n"+
		randomLoad("a", "deviation", "{ normal = 2 }")+
		randomLoad("b", "actual", "{ normal = 2, mean = 50 }")+
		randomLoad("c", "actual", "{ normal = 2 }")).Study.Market.Loads
	// The standard normal's 10th, 30th, 50th, 70th and 90th percentiles.
	for i, z := range []float64{-1.2815516, -0.5244005, 0, 0.5244005, 1.2815516} {
		near(t, "deviation", sorted(loads[0].Deviation[0])[i], 2*z, 1e-6)
		near(t, "actual", sorted(loads[1].Actual[0])[i], 50+2*z, 1e-6)
		near(t, "actual around mw", loads[2].MW.At(0, 0)+sorted(loads[2].Deviation[0])[i], 100+2*z, 1e-6)
	}
}

func TestGridHoldsEveryCombinationInEachPeriod(t *testing.T) {
	const uniform = "{ uniform = [0, 4] }"
	drawn := deviations(load(t, "periods = 2\nreal_time = { scenarios = 64, sampling = 'grid' }\n"+
		randomLoad("a", "deviation", uniform)+randomLoad("b", "deviation", uniform)+randomLoad("c", "deviation", uniform)))
	for period := range 2 {
		seen := map[[3]float64]bool{}
		for s := range 64 {
			seen[[3]float64{drawn["a"][period][s], drawn["b"][period][s], drawn["c"][period][s]}] = true
		}
		equal(t, "combinations", len(seen), 64)
		equal(t, "levels", slices.Compact(sorted(drawn["c"][period])), []float64{0.5, 1.5, 2.5, 3.5})
	}
	if slices.Equal(drawn["a"][0], drawn["a"][1]) {
		t.Error("both periods have one order of scenarios")
	}
}

// With 10,000 scenarios, a sample correlation has a standard error of at most 0.01.
func TestCorrelationTiesNormalInputsOnly(t *testing.T) {
	study := "periods = 2\nreal_time.scenarios = 10_000\n" + randomLoad("a", "deviation", "{ normal = 1 }") +
		randomLoad("b", "deviation", "{ normal = 30, mean = 5 }") + randomLoad("c", "deviation", "{ uniform = [0, 1] }")
	independent := deviations(load(t, study))
	for correlation, tolerance := range map[float64]float64{0: 0.04, 0.5: 0.03, 0.935: 0.005, 1: 1e-12} {
		drawn := deviations(load(t, study, fmt.Sprint("real_time.correlation=", correlation)))
		near(t, "between normals", stat.Correlation(drawn["a"][1], drawn["b"][1], nil), correlation, tolerance)
		near(t, "with a uniform", stat.Correlation(drawn["a"][1], drawn["c"][1], nil), 0, 0.04)
		near(t, "between periods", stat.Correlation(drawn["a"][0], drawn["a"][1], nil), 0, 0.04)
		equal(t, "values", sorted(drawn["b"][0]), sorted(independent["b"][0]))
	}
}

func TestDrawsDependOnSeedAndNameButNotOnOrder(t *testing.T) {
	a, b := randomLoad("a", "deviation", "{ normal = 1 }"), randomLoad("b", "deviation", "{ normal = 1 }")
	for _, settings := range []string{"", "sampling = 'grid'\n", "correlation = 0.5\n"} {
		head := "periods = 2\n[real_time]\nscenarios = 25\n" + settings
		first := deviations(load(t, head+a+b))
		equal(t, "draws of the swapped tables", deviations(load(t, head+b+a)), first)
		if slices.Equal(deviations(load(t, head+a+b, "seed=2"))["a"][1], first["a"][1]) {
			t.Errorf("with %q, another seed gives the same draws", settings)
		}
		if settings == "" {
			equal(t, "draws of an input alone", deviations(load(t, head+b))["b"], first["b"])
		}
	}
}

func TestLoadDeviationIsAnIndependentShareOfEachLoad(t *testing.T) {
	drawn := deviations(load(t, "real_time.scenarios = 10_000\nnetwork = { file = 'triangle.m', load_deviation = { normal = 0.02 } }"))
	near(t, "deviation of 100 MW", stat.StdDev(drawn["load2"][0], nil), 2, 1e-3)
	near(t, "deviation of 50 MW", stat.StdDev(drawn["load3"][0], nil), 1, 1e-3)
	near(t, "correlation", stat.Correlation(drawn["load2"][0], drawn["load3"][0], nil), 0, 0.04)
	equal(t, "deviation of a shunt", drawn["shunt3"], nil)
}
