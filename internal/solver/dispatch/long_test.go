package dispatch_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"dartlab/internal/solver/dispatch"
)

// The two solvers share no search. Whatever the sparse one returns must be optimal. Where numbers are of like size it must
// also be the same optimum, by the rules for ties and prices. An auction hands what it refuses to the dense one.
func TestSparseFactorsGiveTheSameSolution(t *testing.T) {
	refused, compared, differ := 0, 0, 0
	for seed := range uint64(*clearings / movesEach / 2) {
		d := draw(seed)
		dense, solve := dispatch.NewSolverOver(d.network, d.hours), dispatch.NewLongSolver(d.network, d.hours)
		for move := 0; move < movesEach && d.decades < widestSpread; move++ {
			got, err := solve(&d.problem)
			if err == nil {
				err = d.check(got)
			}
			if errors.Is(err, dispatch.ErrInaccurate) {
				refused++
			} else if err != nil {
				t.Errorf("seed %d, move %d: %v", seed, move, err)
			} else if want, err := dense.Solve(&d.problem); err == nil {
				// A line whose limit is rounding binds both ways for the sparse one, which may then find lower prices.
				if compared++; isFar(got.X, want.X) || isFar(got.Price, want.Price) && d.distanceToLow(got) > d.distanceToLow(want) {
					differ++
					t.Log("seed", seed, "move", move)
				}
			}
			d.move()
		}
	}
	if t.Logf("%d were refused, and %d of %d differ", refused, differ, compared); refused+differ > compared/1000 {
		t.Fail()
	}
}

func isFar(got, want []float64) bool {
	return floats.Distance(got, want, math.Inf(1)) > 1e-5*(1e-3+floats.Norm(want, math.Inf(1)))
}

func (d *drawer) distanceToLow(s *dispatch.Solution) (squares float64) {
	for _, price := range s.Price {
		squares += (price - d.problem.LowPrice) * (price - d.problem.LowPrice)
	}
	return squares
}

// Over two days, the sparse solver starts from each day's own optimum. The last block here is a short one.
func TestAStartFromBlocksEndsAtTheOptimum(t *testing.T) {
	for seed := uint64(0); seed < 270; seed += 9 { // those of one decade
		d := drawOver(seed+seed/9%3, 77)
		got, err := dispatch.NewLongSolver(d.network, d.hours)(&d.problem)
		if err == nil {
			err = d.check(got)
		}
		if err != nil {
			t.Errorf("seed %d: %v", seed, err)
		}
	}
}
