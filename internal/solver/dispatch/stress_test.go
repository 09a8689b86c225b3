package dispatch_test

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	"dartlab/internal/solver/dispatch"
)

var clearings = flag.Int("clearings", 50_000, "how many hard problems the stress test clears")

var firstSeed = flag.Uint64("first", 0, "the first seed of the stress test")

const movesEach = 10

// clearMoves clears a problem as it moves. Each problem is feasible by construction, and what the solver returns must
// meet the optimality conditions as they are checked here.
func clearMoves(t *testing.T, seed uint64) {
	d := draw(seed)
	solver := dispatch.NewSolverOver(d.network, d.hours)
	for move := range movesEach {
		solution, err := solver.Solve(&d.problem)
		if err == nil {
			err = d.check(solution)
		}
		if err != nil {
			t.Errorf("seed %d, move %d: %v", seed, move, err)
		}
		d.move()
	}
}

func TestHardProblemsAreSolved(t *testing.T) {
	for seed := range uint64(*clearings / movesEach) {
		clearMoves(t, *firstSeed+seed)
	}
}

// In these, rounding suggests that there is no dispatch, hides an error behind a huge price or flow, or keeps the steps
// from ending.
func TestIllConditionedProblemsAreSolved(t *testing.T) {
	for _, seed := range []uint64{
		3410, 9214, 13525, 15740, 15803, 18386, 26161, 26324, 26531, 26710, 33245, 33740, 52847, 67139, 69290, 70262, 74392, 84688, 93598, 94156,
	} {
		clearMoves(t, seed)
	}
}

// tolerance is a share of the MW, or of the largest price, in play.
const tolerance = 1e-6

func marginal(v *dispatch.Variable, x float64) float64 {
	k := 0
	for k < len(v.Curve)-1 && x >= v.Curve[k].To {
		k++
	}
	return v.Scale*(v.Curve[k].Intercept+v.Curve[k].Slope*x) + v.Shift
}

// check tests the Karush-Kuhn-Tucker conditions from the problem's data alone.
func (d *drawer) check(s *dispatch.Solution) error {
	mw, price := 1e-3, d.price
	for j, x := range s.X {
		mw += math.Abs(x) + d.feasible[j]
		price = max(price, math.Abs(marginal(&d.problem.Variables[j], x)))
	}
	for _, prices := range [][]float64{s.Price, s.LinePrice} {
		for _, p := range prices {
			price = max(price, math.Abs(p))
		}
	}
	return errors.Join(d.checkNetwork(s, tolerance*mw, tolerance*price), d.checkVariables(s, tolerance*mw, tolerance*price))
}

// checkRow tests that an activity is within its bounds, and at the one that its price names.
func checkRow(what string, lo, activity, hi, price, mwError, priceError float64) error {
	isWithin := activity >= lo-mwError && activity <= hi+mwError
	if !isWithin || math.IsNaN(price) || price > priceError && activity > lo+mwError || price < -priceError && activity < hi-mwError {
		return fmt.Errorf("%s is %g in [%g, %g], at price %g", what, activity, lo, hi, price)
	}
	return nil
}

func (d *drawer) checkNetwork(s *dispatch.Solution, mwError, priceError float64) (err error) {
	n, energy := d.network, append([]float64(nil), s.Price...)
	for index, flow := range d.flows(s.X) {
		hour, line := index/len(n.limits), index%len(n.limits)
		err = errors.Join(err, checkRow("a flow", -n.limits[line], flow, n.limits[line], s.LinePrice[index], mwError, priceError))
		for bus, factor := range n.grid.ShiftFactors(line) {
			energy[hour*d.buses+bus] -= s.LinePrice[index] * factor
		}
	}
	net, first := map[[2]int]float64{}, map[[2]int]float64{}
	for node, mw := range d.injections(s.X) {
		island := [2]int{node / d.buses, n.islandOf[node%d.buses]}
		if _, isSeen := first[island]; !isSeen {
			first[island] = energy[node]
		}
		net[island] += mw
		err = errors.Join(err, checkRow("a price less congestion", first[island], energy[node], first[island], 0, priceError, 0))
	}
	for _, mw := range net {
		err = errors.Join(err, checkRow("a balance", 0, mw, 0, 0, mwError, 0))
	}
	return err
}

func (d *drawer) checkVariables(s *dispatch.Solution, mwError, priceError float64) (err error) {
	paid := make([]float64, len(s.X))
	for k, limit := range d.problem.Limits {
		for _, term := range limit.Terms {
			paid[term.Variable] += term.Weight * s.LimitPrice[k]
		}
	}
	for j, v := range d.problem.Variables {
		paid[j] += v.At[0].Weight*s.Price[v.At[0].Bus] + v.At[1].Weight*s.Price[v.At[1].Bus]
		priceError = max(priceError, tolerance*math.Abs(paid[j]))
	}
	for k, limit := range d.problem.Limits {
		weight := slices.MaxFunc(limit.Terms, func(a, b dispatch.Term) int { return cmp.Compare(math.Abs(a.Weight), math.Abs(b.Weight)) }).Weight
		err = errors.Join(err, checkRow("a limit", limit.Lo, activityOf(limit, s.X), limit.Hi, s.LimitPrice[k], math.Abs(weight)*mwError, priceError/math.Abs(weight)))
	}
	for j, x := range s.X {
		v := &d.problem.Variables[j]
		floor, ceiling := math.Inf(-1), math.Inf(1)
		if x-mwError > v.Lo {
			floor = marginal(v, x-mwError)
		}
		if x+mwError < v.Hi {
			ceiling = marginal(v, x+mwError)
		}
		err = errors.Join(err, checkRow("a variable", v.Lo, x, v.Hi, 0, mwError, 0), checkRow("its price", floor, paid[j], ceiling, 0, priceError, 0))
	}
	return err
}
