package equilibrium

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"dartlab/engine/internal/game"
)

// Firms that choose forward sales in turn settle slowly when there are many. Where profits are smooth in the sizes,
// Newton's method on all their first-order conditions lands on the answer at once. Its derivatives are finite differences
// between equilibria of the bids. It only gives a start: each holder's own search still has the last word.

const (
	differenceStep = 4e-3 // of a size's range
	newtonSteps    = 6
)

// forwardStage is the forward sales that are chosen, in shares of their ranges.
type forwardStage struct {
	*search
	sizes []holding
}

// solveFirstOrderConditions moves the standing bids to the point of the least slopes that Newton's method finds.
func (s *search) solveFirstOrderConditions(sizes []holding) error {
	stage := forwardStage{s, slices.DeleteFunc(slices.Clone(sizes), func(r holding) bool { return !r.isForward })}
	if len(stage.sizes) < 2 {
		return nil
	}
	defer s.begin(firstStartShare)()
	x := make([]float64, len(stage.sizes))
	for i, r := range stage.sizes {
		allowed := s.Spaces[r.agent].Decisions[r.decision].Range
		x[i] = (s.Decisions[r.agent][r.decision] - allowed.Lo) / (allowed.Hi - allowed.Lo)
	}
	best, least := game.Clone(s.Decisions), math.Inf(1)
	defer func() { s.PlaceAll(best) }()
	for range newtonSteps {
		at, err := stage.slopesAt(x)
		if at == nil || err != nil {
			return err
		}
		free := at.free(x)
		steepest := 0.0
		for _, i := range free {
			steepest = max(steepest, math.Abs(at.slopes[i])*differenceStep/s.tolerated(at.profits[i]))
		}
		if steepest < least {
			best, least = stage.pointAt(x), steepest
		}
		if steepest < 1e-2 {
			return nil
		}
		next, err := stage.newtonStep(at, free)
		if next == nil || err != nil || floats.Distance(next, x, math.Inf(1)) < revisited {
			return err
		}
		x = next
	}
	return nil
}

func (f forwardStage) pointAt(x []float64) game.Point {
	point := game.Clone(f.Decisions)
	for i, r := range f.sizes {
		allowed := f.Spaces[r.agent].Decisions[r.decision].Range
		point[r.agent][r.decision] = allowed.Lo + x[i]*(allowed.Hi-allowed.Lo)
	}
	return point
}

// profitsAt returns each holder's profit after steps in some sizes, with the bids there. It is nil without an equilibrium.
func (f forwardStage) profitsAt(x []float64, step float64, moved ...int) ([]float64, *Candidate, error) {
	x = slices.Clone(x)
	for _, i := range moved {
		x[i] += step
	}
	end, err := f.bidsAfter(f.pointAt(x))
	if end == nil {
		return nil, nil, err
	}
	profits := make([]float64, len(x))
	for i, r := range f.sizes {
		profits[i] = end.Profits[r.agent]
	}
	return profits, end, err
}

// differences is each holder's profit around a centre, which is a step inside the ranges.
type differences struct {
	centre, profits   []float64
	slopes, curvature []float64   // in each holder's own size
	above             [][]float64 // the profits after a step up in each size
}

func (f forwardStage) slopesAt(x []float64) (*differences, error) {
	const h = differenceStep
	d := &differences{centre: make([]float64, len(x))}
	for i := range x {
		d.centre[i] = min(max(x[i], h), 1-h)
	}
	profits, end, err := f.profitsAt(d.centre, 0)
	if d.profits = profits; end == nil {
		return nil, err
	}
	f.PlaceAll(end.Point())
	for i := range x {
		above, _, err := f.profitsAt(d.centre, h, i)
		if above == nil {
			return nil, err
		}
		below, _, err := f.profitsAt(d.centre, -h, i)
		if below == nil {
			return nil, err
		}
		d.above = append(d.above, above)
		d.slopes, d.curvature = append(d.slopes, (above[i]-below[i])/(2*h)), append(d.curvature, (above[i]-2*profits[i]+below[i])/(h*h))
	}
	return d, nil
}

// free lists the sizes that are not pressed against a bound, and in which profit is concave.
func (d *differences) free(x []float64) (free []int) {
	for i, slope := range d.slopes {
		if d.curvature[i] < 0 && (x[i] > 0 || slope > 0) && (x[i] < 1 || slope < 0) {
			free = append(free, i)
		}
	}
	return free
}

// newtonStep returns the sizes at which the free ones' slopes would be zero, or nil.
func (f forwardStage) newtonStep(d *differences, free []int) ([]float64, error) {
	const h = differenceStep
	jacobian, slopes := mat.NewDense(len(free), len(free), nil), mat.NewVecDense(len(free), nil)
	for a, i := range free {
		slopes.SetVec(a, d.slopes[i])
		jacobian.Set(a, a, d.curvature[i])
		for b, j := range free[:a] {
			both, _, err := f.profitsAt(d.centre, h, i, j)
			if both == nil {
				return nil, err
			}
			cross := func(k int) float64 { return (both[k] - d.above[i][k] - d.above[j][k] + d.profits[k]) / (h * h) }
			jacobian.Set(a, b, cross(i))
			jacobian.Set(b, a, cross(j))
		}
	}
	var step mat.VecDense
	if step.SolveVec(jacobian, slopes) != nil {
		return nil, nil //nolint:nilerr // a singular system only means that the holders choose in turn
	}
	next := slices.Clone(d.centre)
	for i := range next {
		if d.centre[i] == h && d.slopes[i] <= 0 || d.centre[i] == 1-h && d.slopes[i] >= 0 {
			next[i] = math.Round(next[i])
		}
	}
	for a, i := range free {
		next[i] = min(max(d.centre[i]-step.AtVec(a), 0), 1)
	}
	return next, nil
}
