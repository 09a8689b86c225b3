package grid_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/mat"

	"dartlab/clearing/grid"
)

func numbered(n int) []string {
	names := make([]string, n)
	for b := range names {
		names[b] = strconv.Itoa(b)
	}
	return names
}

// ring joins each bus to the next, and the last to the first.
func ring(reactances ...float64) ([]string, []grid.Line) {
	var lines []grid.Line
	for b, x := range reactances {
		lines = append(lines, grid.Line{From: b, To: (b + 1) % len(reactances), Reactance: x})
	}
	return numbered(len(reactances)), lines
}

func mustBuild(t *testing.T, buses []string, lines []grid.Line) *grid.Network {
	t.Helper()
	network, err := grid.New(buses, lines)
	if err != nil {
		t.Fatal(err)
	}
	return network
}

func flowsOf(network *grid.Network, injection []float64) []float64 {
	flows := make([]float64, len(network.Lines()))
	network.Flows(flows, injection, network.NewScratch())
	return flows
}

func checkClose(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= tolerance }) {
		t.Fatalf("%s = %v, want %v", what, got, want)
	}
}

func TestPowerDividesInverselyToReactance(t *testing.T) {
	// From bus 0 to bus 1, the direct line carries the other path's share of the ring's reactance.
	for name, x := range map[string][]float64{
		"equal":            {0.1, 0.1, 0.1},
		"unequal":          {0.1, 0.2, 0.3},
		"series capacitor": {0.1, 0.25, -0.05},
		"overcompensated":  {0.3, 0.1, -0.2},
		"zero diagonal":    {0.1, -0.1, 0.1},
	} {
		buses, lines := ring(x...)
		direct := 90 * (x[1] + x[2]) / (x[0] + x[1] + x[2])
		checkClose(t, name, flowsOf(mustBuild(t, buses, lines), []float64{90, -90, 0}), []float64{direct, direct - 90, direct - 90}, 1e-9)
	}
}

func TestPhaseShifterDrivesALoopFlow(t *testing.T) {
	buses, lines := ring(0.1, 0.2, 0.3)
	lines[0].ShiftMW = 60
	network := mustBuild(t, buses, lines)
	// Angle differences add up to zero round the ring: 0.1·(f − 60) + 0.2·f + 0.3·f = 0.
	flows := flowsOf(network, []float64{0, 0, 0})
	checkClose(t, "flows", flows, []float64{10, 10, 10}, 1e-9)
	network.TransferFlows(flows, []float64{6, -6, 0}, network.NewScratch())
	checkClose(t, "transfer flows", flows, []float64{5, -1, -1}, 1e-9)
}

func TestIslandsBalanceAtTheirOwnFirstBus(t *testing.T) {
	network := mustBuild(t, numbered(5), []grid.Line{{From: 3, To: 0, Reactance: 1}, {From: 1, To: 4, Reactance: 2}})
	var islands []int
	for b := range 5 {
		islands = append(islands, network.Island(b))
	}
	if network.Islands() != 3 || !slices.Equal(islands, []int{0, 1, 2, 0, 1}) {
		t.Errorf("%d islands: %v", network.Islands(), islands)
	}
	checkClose(t, "flows", flowsOf(network, []float64{1, 2, 3, 4, 5}), []float64{4, -5}, 1e-12)
	checkClose(t, "shift factors", network.ShiftFactors(1), []float64{0, 0, 0, 0, -1}, 1e-12)
}

func TestOneBusIsANetwork(t *testing.T) {
	network := mustBuild(t, []string{"system"}, nil)
	_, foundOther := network.Bus("other")
	if bus, found := network.Bus("system"); bus != 0 || !found || foundOther || len(flowsOf(network, []float64{7})) != 0 {
		t.Errorf("bus %d, found %t, found another %t", bus, found, foundOther)
	}
}

func randomLines(random *rand.Rand, buses int) (lines []grid.Line) {
	for l := range buses - 1 + random.IntN(buses) {
		line := grid.Line{From: l + 1, To: random.IntN(min(l+1, buses)), Reactance: 0.01 + random.Float64()}
		if line.From >= buses {
			line.From = (line.To + 1 + random.IntN(buses-1)) % buses
		}
		if random.IntN(5) == 0 {
			line.Reactance *= -1
		}
		if random.IntN(5) == 0 {
			line.ShiftMW = 20 * random.NormFloat64()
		}
		lines = append(lines, line)
	}
	return lines
}

// denseFlows solves Kirchhoff's two laws for flows and angles together, with bus 0 at angle zero.
func denseFlows(t *testing.T, lines []grid.Line, injection []float64) []float64 {
	size := len(lines) + len(injection)
	system, rhs := mat.NewDense(size, size, nil), mat.NewVecDense(size, nil)
	for l, line := range lines {
		from, to := len(lines)+line.From, len(lines)+line.To
		system.Set(l, l, line.Reactance)
		system.Set(l, from, -1)
		system.Set(l, to, 1)
		rhs.SetVec(l, line.Reactance*line.ShiftMW)
		system.Set(from, l, 1)
		system.Set(to, l, -1)
	}
	system.SetRow(len(lines), make([]float64, size))
	system.Set(len(lines), len(lines), 1)
	for b := 1; b < len(injection); b++ {
		rhs.SetVec(len(lines)+b, injection[b])
	}
	var solution mat.VecDense
	if err := solution.SolveVec(system, rhs); err != nil {
		t.Fatal(err)
	}
	return solution.RawVector().Data[:len(lines)]
}

func TestRandomNetworksAgreeWithADenseSolve(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 300 {
		injection := make([]float64, 2+random.IntN(30))
		for b := range injection {
			injection[b] = 50 * random.NormFloat64()
		}
		lines := randomLines(random, len(injection))
		network := mustBuild(t, numbered(len(injection)), lines)
		want := denseFlows(t, lines, injection)
		tolerance := 1e-8 * (1 + max(slices.Max(want), -slices.Min(want)))
		checkClose(t, "flows", flowsOf(network, injection), want, tolerance)

		byFactors := denseFlows(t, lines, make([]float64, len(injection)))
		for l := range lines {
			for b, factor := range network.ShiftFactors(l) {
				byFactors[l] += factor * injection[b]
			}
		}
		checkClose(t, "flows by shift factors", byFactors, want, tolerance)
	}
}

func TestShiftFactorsMayBeAskedForConcurrently(t *testing.T) {
	buses, lines := ring(1, 1, 1)
	network := mustBuild(t, buses, lines)
	results := make([][]float64, 8)
	var group sync.WaitGroup
	for i := range results {
		group.Go(func() { results[i] = network.ShiftFactors(0) })
	}
	group.Wait()
	for _, factors := range results {
		checkClose(t, "shift factors", factors, []float64{0, -2.0 / 3, -1.0 / 3}, 1e-12)
	}
}

func TestFlowsDoNotAllocate(t *testing.T) {
	for _, x := range [][]float64{{1, 2, 3}, {1, -1, 1}} {
		buses, lines := ring(x...)
		network := mustBuild(t, buses, lines)
		flows, injection, scratch := make([]float64, 3), []float64{1, 2, -3}, network.NewScratch()
		if allocations := testing.AllocsPerRun(10, func() { network.Flows(flows, injection, scratch) }); allocations != 0 {
			t.Errorf("reactances %v: %g allocations", x, allocations)
		}
	}
}

func TestRingWhoseReactancesCancelIsRefused(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 2000 {
		x := make([]float64, 2+random.IntN(8))
		for l := 1; l < len(x); l++ {
			x[l] = math.Pow(10, -6*random.Float64())
			x[0] -= x[l]
		}
		random.Shuffle(len(x), func(i, j int) { x[i], x[j] = x[j], x[i] })
		if _, err := grid.New(ring(x...)); err == nil || !strings.Contains(err.Error(), "cancel, so flows are not determined") {
			t.Fatalf("reactances %v: got %v", x, err)
		}
	}
}

func TestWidelyDifferentReactancesAreNotMistakenForSingular(t *testing.T) {
	buses, lines := ring(100, 1e-7, 300)
	checkClose(t, "flows", flowsOf(mustBuild(t, buses, lines), []float64{4, -4, 0}), []float64{3, -1, -1}, 1e-4)
}

func TestMalformedNetworksAreRefused(t *testing.T) {
	two := []string{"a", "b"}
	for _, test := range []struct {
		buses []string
		line  grid.Line
		want  string
	}{
		{nil, grid.Line{}, "at least one bus"},
		{[]string{"a", "a"}, grid.Line{To: 1, Reactance: 1}, `two buses are named "a"`},
		{two, grid.Line{To: 2, Reactance: 1}, "not in the network"},
		{two, grid.Line{To: -1, Reactance: 1}, "not in the network"},
		{two, grid.Line{Reactance: 1}, "to itself"},
		{two, grid.Line{To: 1}, "reactance 0"},
		{two, grid.Line{To: 1, Reactance: math.NaN()}, "reactance NaN"},
		{two, grid.Line{To: 1, Reactance: 1, Limit: -1}, "limit -1"},
		{two, grid.Line{To: 1, Reactance: 1, ShiftMW: math.Inf(1)}, "phase shift"},
	} {
		if _, err := grid.New(test.buses, []grid.Line{test.line}); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("got %v, want %q", err, test.want)
		}
	}
}
