package trace

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/clearing"
	"dartlab/internal/solver/dispatch"
	"dartlab/internal/solver/piecewise"
)

// wallReach is how near, as a share of a range, a kink or cliff must be to count as the ridge that a point is on.
const wallReach = 2e-5

// localModel returns the exact gradient at a point, and the boundaries of its region that it stands at. A step keeps
// to a boundary's side if weights·step ≤ 0. The gradient is nil if the market cannot clear there.
func (p *problem) localModel(point []float64) (gradient []float64, boundaries []row, err error) {
	// A probe follows three directions at once. The first is the same in every pass and alone has any reach, so
	// every pass lists the same margins, and their rates along the axes can be put side by side.
	random, generic := rand.New(rand.NewPCG(2, 2)), make([]float64, len(p.axes))
	for i := range generic {
		generic[i] = math.Copysign(0.5+random.Float64(), random.Float64()-0.5)
	}
	const axesPerPass = piecewise.MaxDimension - 1
	values, reach, k := p.valuesOf(point), []float64{wallReach, 0, 0}, len(p.axes)
	gradients, found := make([][]float64, p.focus.Terms()), make([][]row, p.focus.Terms())
	err = p.focus.Each(func(term int, probe *clearing.Probe) error {
		gradients[term] = make([]float64, k)
		for first := 0; first < k; first += axesPerPass {
			end, rates := min(k, first+axesPerPass), [][]float64{p.ratesOf(generic)}
			for i := first; i < end; i++ {
				rates = append(rates, p.ratesOf(unitVector(k, i)))
			}
			p.ownWork.Add(workPerProbe)
			piece, err := probe.Profit(values, rates, reach[:len(rates)])
			if err != nil {
				return err
			}
			copy(gradients[term][first:end], piece.Slope[1:])
			for first == 0 && len(found[term]) < len(piece.Margins) {
				found[term] = append(found[term], row{weights: make([]float64, k)})
			}
			if len(piece.Margins) != len(found[term]) { // a degenerate point was solved two ways
				found[term] = nil
			}
			for m := range found[term] {
				outward := piece.Margins[m].Slope.Times(-1)
				copy(found[term][m].weights[first:end], outward[1:])
			}
		}
		return nil
	})
	if clearing.CannotClear(err) {
		return nil, nil, nil
	}
	gradient = make([]float64, k)
	for term := 0; term < len(gradients) && err == nil; term++ {
		gradient, boundaries = plus(gradient, 1, gradients[term]), appendDistinct(boundaries, found[term])
	}
	return gradient, boundaries, err
}

func appendDistinct(boundaries, more []row) []row {
	for _, wall := range more {
		length := math.Sqrt(floats.Dot(wall.weights, wall.weights))
		if length == 0 {
			continue
		}
		wall.weights = plus(wall.weights, 1/length-1, wall.weights)
		if !slices.ContainsFunc(boundaries, func(known row) bool { return distance(known.weights, wall.weights) < 1e-9 }) {
			boundaries = append(boundaries, wall)
		}
	}
	return boundaries
}

// ascent returns the step from a point to the projection of point + stride·gradient/|gradient| on the space and
// the boundaries. That projection is a separable problem, so the clearing kernel solves it.
func (p *problem) ascent(point, gradient []float64, boundaries []row, stride float64) []float64 {
	neutral, steepness := p.neutral(), distance(gradient, make([]float64, len(point)))
	if steepness == 0 {
		return make([]float64, len(point))
	}
	rows := slices.Clone(p.rows)
	for _, wall := range boundaries {
		rows = append(rows, row{wall.weights, floats.Dot(wall.weights, point)})
	}
	projection := p.spaceAsProblem(rows)
	for i := range p.axes {
		target := point[i] + stride*gradient[i]/steepness - neutral[i]
		above, below := &projection.Variables[2*i], &projection.Variables[2*i+1]
		above.Shift, above.Steepen, below.Shift, below.Steepen = -target, 1, target, 1
	}
	return p.stepToSolution(point, projection)
}

// spaceAsProblem returns a problem with no costs, whose solutions are the points that fit the collateral and some
// rows. Each axis is two variables, above and below its neutral point, which makes collateral linear.
func (p *problem) spaceAsProblem(rows []row) *dispatch.Problem {
	space, neutral := &dispatch.Problem{}, p.neutral()
	posted := dispatch.Limit{Lo: math.Inf(-1), Hi: p.collateral}
	for i := range p.axes {
		a := &p.axes[i]
		size := a.width() * float64(len(a.members))
		space.Variables = append(space.Variables, dispatch.Variable{Hi: 1 - neutral[i]}, dispatch.Variable{Hi: neutral[i]})
		posted.Terms = append(posted.Terms, dispatch.Term{Variable: 2 * i, Weight: a.IncReference * size}, dispatch.Term{Variable: 2*i + 1, Weight: a.DecReference * size})
	}
	space.Limits = []dispatch.Limit{posted}
	for _, r := range rows {
		space.Limits = append(space.Limits, dispatch.Limit{Terms: termsOf(r.weights), Lo: math.Inf(-1), Hi: r.room - floats.Dot(r.weights, neutral)})
	}
	return space
}

// termsOf returns weights·(point − neutral) in the variables of spaceAsProblem.
func termsOf(weights []float64) (terms []dispatch.Term) {
	for i, weight := range weights {
		if weight != 0 {
			terms = append(terms, dispatch.Term{Variable: 2 * i, Weight: weight}, dispatch.Term{Variable: 2*i + 1, Weight: -weight})
		}
	}
	return terms
}

// stepToSolution returns the step from a point to the solution of a problem built on spaceAsProblem. It is zero
// if there is none.
func (p *problem) stepToSolution(point []float64, posed *dispatch.Problem) []float64 {
	step, neutral := make([]float64, len(point)), p.neutral()
	solver := dispatch.NewSolver(nil)
	solution, err := solver.Solve(posed)
	p.ownWork.Add(2*solver.Work() + 10*workPerProbe)
	for i := 0; i < len(step) && err == nil; i++ {
		if step[i] = neutral[i] + solution.X[2*i] - solution.X[2*i+1] - point[i]; math.Abs(step[i]) < 1e-12 {
			step[i] = 0
		}
	}
	return step
}
