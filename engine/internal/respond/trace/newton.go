package trace

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"dartlab/clearing"
	"dartlab/internal/solver/dispatch"
	"dartlab/internal/solver/piecewise"
)

const (
	maxNewtonSteps = 200
	// A quasi-Newton climb ends after newtonPatience steps that together gain less than newtonGain of the profit.
	newtonPatience, newtonGain = 10, 2e-7
	// leastCurvature keeps each block of the first Hessian definite, as a share of the largest curvature in any.
	leastCurvature = 1e-2
)

// quasiNewton climbs by sequential quadratic programming, on exact gradients. The Hessian starts from its exact
// blocks of three decisions, and is updated by BFGS at every point tried, taken or not. A step across a kink then
// teaches it a steep curvature there, so that later steps run along the ridge (Lewis and Overton, "Nonsmooth
// optimization via quasi-Newton methods").
func (c *climber) quasiNewton() error {
	here, blocks, err := c.expansion(c.at.point)
	if here == nil {
		return err
	}
	curvature := firstCurvature(blocks, here.gradient)
	var history []float64
	for range maxNewtonSteps {
		enough := newtonGain * max(1, math.Abs(c.at.profit))
		if history = append(history, c.at.profit); len(history) > newtonPatience && c.at.profit-history[len(history)-1-newtonPatience] < enough {
			break
		}
		step := c.newtonStep(c.at.point, here.gradient, curvature)
		if floats.Dot(step, here.gradient) < enough/10 {
			break
		}
		point := c.inside(plus(c.at.point, 1, step))
		there, _, err := c.expansion(point)
		if err != nil {
			return err
		}
		if there == nil {
			curvature.ScaleSym(4, curvature)
			continue
		}
		// A cliff lowers the profit without turning the gradient. The fall is then read as a curvature along the step.
		turn, fall := plus(here.gradient, -1, there.gradient), here.profit+floats.Dot(here.gradient, step)-there.profit
		if missing := 2*fall - floats.Dot(turn, step); there.profit <= here.profit && missing > 0 {
			turn = plus(turn, missing/floats.Dot(step, step), step)
		}
		if updateCurvature(curvature, step, turn); there.profit > here.profit {
			here, c.at = there, answer{values: c.valuesOf(point), point: point, profit: there.profit, bound: there.profit}
		}
	}
	return nil
}

type expansion struct {
	profit   float64
	gradient []float64
	isCurved bool
}

// expansion returns the profit at a point with its exact gradient, and the Hessian's blocks along its diagonal. It
// is nil where the market cannot clear.
func (p *problem) expansion(point []float64) (*expansion, []piecewise.Quadratic, error) {
	const width = piecewise.MaxDimension
	if err := p.mayGoOn(); err != nil {
		return nil, nil, err
	}
	values, k := p.valuesOf(point), len(p.axes)
	parts, curved := make([][]piecewise.Quadratic, p.focus.Terms()), make([]bool, p.focus.Terms())
	err := p.focus.Each(func(term int, probe *clearing.Probe) error {
		for first := 0; first < k; first += width {
			var rates [][]float64
			for i := first; i < min(k, first+width); i++ {
				rates = append(rates, p.ratesOf(unitVector(k, i)))
			}
			p.ownWork.Add(workPerProbe)
			piece, err := probe.Profit(values, rates, make([]float64, len(rates)))
			if err != nil {
				return err
			}
			parts[term], curved[term] = append(parts[term], piece.Quadratic), curved[term] || piece.Curved
		}
		return nil
	})
	if clearing.CannotClear(err) {
		return nil, nil, nil
	} else if err != nil {
		return nil, nil, err
	}
	blocks, found := parts[0], &expansion{isCurved: slices.Contains(curved, true)}
	for b := range blocks {
		for _, part := range parts[1:] {
			blocks[b].Add(1, &part[b])
		}
		found.gradient = append(found.gradient, blocks[b].Slope[:min(width, k-b*width)]...)
	}
	found.profit = blocks[0].Value
	p.note(point, found.profit)
	return found, blocks, nil
}

// firstCurvature returns a positive definite stand-in for minus the Hessian.
func firstCurvature(blocks []piecewise.Quadratic, gradient []float64) *mat.SymDense {
	const width, plainStride = piecewise.MaxDimension, 0.1
	k, most := len(gradient), 0.0
	for i := range k {
		most = max(most, -blocks[i/width].Hessian[i%width][i%width])
	}
	least := leastCurvature * most
	if most == 0 { // profit is linear here
		least = max(distance(gradient, make([]float64, k))/plainStride, 1)
	}
	curvature := mat.NewSymDense(k, nil)
	for b := range blocks {
		size := min(width, k-b*width)
		block := mat.NewSymDense(size, nil)
		for i := range size {
			for j := range size {
				block.SetSym(i, j, -blocks[b].Hessian[i][j])
			}
		}
		var eigen mat.EigenSym
		var vectors mat.Dense
		if !eigen.Factorize(block, true) {
			continue
		}
		eigen.VectorsTo(&vectors)
		part := curvature.SliceSym(b*width, b*width+size).(*mat.SymDense)
		for e, value := range eigen.Values(nil) {
			part.SymRankOne(part, max(math.Abs(value), least), vectors.ColView(e))
		}
	}
	return curvature
}

// updateCurvature makes curvature·step = turn, with Powell's damping to keep it definite.
func updateCurvature(curvature *mat.SymDense, step, turn []float64) {
	const leastShare = 0.2
	var expected mat.VecDense
	expected.MulVec(curvature, mat.NewVecDense(len(step), step))
	along := floats.Dot(step, expected.RawVector().Data)
	if seen := floats.Dot(step, turn); seen < leastShare*along {
		weight := (1 - leastShare) * along / (along - seen)
		turn = plus(plus(turn, weight-1, turn), 1-weight, expected.RawVector().Data)
	}
	curvature.SymRankOne(curvature, -1/along, &expected)
	curvature.SymRankOne(curvature, 1/floats.Dot(step, turn), mat.NewVecDense(len(turn), turn))
}

// newtonStep maximises gradient·step − ½ stepᵀ·curvature·step over the space. With curvature = UᵀU and z = U·step, that is a
// separable problem in z.
func (p *problem) newtonStep(point, gradient []float64, curvature *mat.SymDense) []float64 {
	k, neutral := len(point), p.neutral()
	scale := mat.Trace(curvature) / float64(k)
	var scaled mat.SymDense
	var cholesky mat.Cholesky
	if scaled.ScaleSym(1/scale, curvature); !cholesky.Factorize(&scaled) {
		return make([]float64, k)
	}
	var upper mat.TriDense
	cholesky.UTo(&upper)
	posed, offset := p.spaceAsProblem(p.rows), plus(point, -1, neutral)
	for i := range k {
		posed.Variables[2*i].Shift, posed.Variables[2*i+1].Shift = -gradient[i]/scale, gradient[i]/scale
		weights := mat.Row(nil, i, &upper)
		terms := append(termsOf(weights), dispatch.Term{Variable: len(posed.Variables), Weight: -1})
		posed.Limits = append(posed.Limits, dispatch.Limit{Terms: terms, Lo: floats.Dot(weights, offset), Hi: floats.Dot(weights, offset)})
		posed.Variables = append(posed.Variables, dispatch.Variable{Steepen: 1, Lo: math.Inf(-1), Hi: math.Inf(1)})
	}
	return p.stepToSolution(point, posed)
}
