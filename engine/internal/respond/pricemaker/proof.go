package pricemaker

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"dartlab/internal/solver/milp"
)

// Proof is what a MILP solver showed. The zero value is no proof.
type Proof struct {
	Bound    float64 // $; valid only if HasBound
	HasBound bool

	Assumed  bool // some big-M value had no proof; none binds, and ten times as much gives the same optimum
	TimedOut bool
}

// plus returns the proof of a sum.
func (p Proof) plus(other Proof) Proof {
	return Proof{p.Bound + other.Bound, p.HasBound && other.HasBound, p.Assumed || other.Assumed, p.TimedOut || other.TimedOut}
}

// tighter returns the lower of two bounds on one thing.
func (p Proof) tighter(other Proof) Proof {
	timedOut := p.TimedOut || other.TimedOut
	if !p.HasBound || other.HasBound && other.Bound < p.Bound {
		p = other
	}
	p.TimedOut = timedOut
	return p
}

func sumProofs(proofs []Proof) Proof {
	total := Proof{HasBound: true}
	for _, proof := range proofs {
		total = total.plus(proof)
	}
	return total
}

// program is a MILP in the making. build may be called again with wider assumed limits, and the last call's variables
// are those of the solution.
type program struct {
	limits []*priceLimits
	build  func(model *milp.Model) (gain milp.Expr, clearings []*conditions)
	known  float64 // $ that some solution is known to gain
	// mayBeEmpty says that known was reached outside the program, which leaves out whatever gains less.
	mayBeEmpty bool
}

// maximise bounds a program's gain, and returns the best solution found, or nil.
func (p *Problem) maximise(ctx context.Context, g program, deadline time.Time) (Proof, []float64, error) {
	proof, x, binds, err := p.solveOnce(ctx, g, deadline)
	if !slices.ContainsFunc(g.limits, func(l *priceLimits) bool { return l.assumed > 0 }) {
		return proof, x, err
	}
	const widenings = 2
	for try := 0; err == nil && proof.HasBound && !proof.TimedOut && try < widenings; try++ {
		for _, l := range g.limits {
			l.assumed *= 10
		}
		before, didBind := proof, binds
		if proof, x, binds, err = p.solveOnce(ctx, g, deadline); proof.HasBound && (!didBind || !binds) && proof.Bound <= before.Bound+p.noise(before.Bound) {
			proof.Assumed = true
			return proof, x, err
		}
	}
	return Proof{TimedOut: proof.TimedOut}, x, err
}

// noise returns the $ by which solvers' tolerances may move a profit.
func (p *Problem) noise(profit float64) float64 { return 1e-6*math.Abs(profit) + 1e-3*p.unit }

// solveOnce asks for a second opinion if the solver denies what is known, or if its solution fails once its binaries
// are rounded. A bound that is still below the known gain is no bound.
func (p *Problem) solveOnce(ctx context.Context, g program, deadline time.Time) (proof Proof, x []float64, binds bool, err error) {
	model := &milp.Model{Name: "bidding"}
	gain, clearings := g.build(model)
	model.Objective.AddExpr(-1, gain)
	for _, solver := range []*milp.Solver{p.Solver, p.Solver.Alternative()} {
		solution, err := solver.Solve(ctx, model, time.Until(deadline))
		if err != nil {
			return proof, nil, false, fmt.Errorf("bounding the profit: %w", err)
		}
		if solution.X != nil {
			x, g.known = solution.X, max(g.known, -solution.Objective*p.unit)
		}
		next := Proof{Bound: -solution.Bound * p.unit, TimedOut: solution.Status != milp.Optimal && time.Until(deadline) < time.Second/2}
		if g.mayBeEmpty && (solution.Status == milp.Infeasible || next.Bound < g.known) {
			next.Bound, solution.Status = g.known, milp.Optimal
		}
		next.HasBound = solution.Status != milp.Infeasible && !math.IsInf(next.Bound, 0) && next.Bound >= g.known-p.noise(g.known)
		if proof = proof.tighter(next); proof.TimedOut || next.HasBound && solution.Status == milp.Optimal {
			break
		}
	}
	return proof, x, x != nil && slices.ContainsFunc(clearings, func(c *conditions) bool { return c.binds(x) }), nil
}

// freeProgram is the firm's problem in one clearing, given a profit that it is known to reach.
func freeProgram(ctx context.Context, b *book, known float64, built **conditions) program {
	scaled := b.inUnits()
	limits := scaled.limitsFor(ctx, known/b.unit)
	return program{limits: []*priceLimits{limits}, known: known, build: func(model *milp.Model) (milp.Expr, []*conditions) {
		*built = newConditions(model, scaled, limits)
		return (*built).freeProfit(), []*conditions{*built}
	}}
}

// prove bounds the profit in a set of regions' book, and adds the cell of the solver's optimum if that is better.
func (p *Problem) prove(ctx context.Context, a *priceRegions, deadline time.Time) (Proof, error) {
	known := math.Inf(-1)
	if best := a.best(); best != nil {
		known = best.value
	}
	timed, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	var c *conditions
	g := freeProgram(timed, a.book, known, &c)
	if timed.Err() != nil {
		return Proof{TimedOut: true}, ctx.Err()
	}
	proof, x, err := p.maximise(ctx, g, deadline)
	if x != nil && !(proof.HasBound && proof.Bound <= known+p.noise(known)) {
		a.probeAround(valuesAt(c.cleared, x, 1))
		price := make([]float64, len(c.price))
		for node := range price {
			price[node] = p.unit * c.price[node].At(x)
		}
		a.note(price, valuesAt(c.linePrice, x, p.unit))
	}
	return proof, err
}

// inDollars returns a model that minimises minus a gain in units.
func (p *Problem) inDollars(build func(*milp.Model) milp.Expr) *milp.Model {
	model := &milp.Model{Name: "minus_profit"}
	model.Objective.AddExpr(-p.unit, build(model))
	return model
}

// freeModel returns the firm's problem in one clearing as a model in dollars. The limits are in units.
func (p *Problem) freeModel(b *book, limits *priceLimits) *milp.Model {
	return p.inDollars(func(model *milp.Model) milp.Expr { return newConditions(model, b.inUnits(), limits).freeProfit() })
}

// startClock starts the time limit, unless it is running.
func (p *Problem) startClock() {
	if p.deadline.IsZero() {
		p.deadline = time.Now().Add(p.TimeLimit)
	}
}

// share returns the deadline of job i of count, so that a hard one leaves time for those after it.
func (p *Problem) share(i, count, workers int) time.Time {
	const generosity = 3 // most jobs need far less than an equal share
	turns := float64(count-i) / float64(workers)
	return time.Now().Add(time.Duration(float64(time.Until(p.deadline)) * min(1, generosity/(turns+generosity-1))))
}
