package clearing

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"dartlab/internal/solver/piecewise"
)

// Where real-time clearing depends on the schedule, followers' expectations solve expected = outcome(expected). That
// map is piecewise linear, and is solved by Newton's method, with damping.
// If that fails, see proximal_point.go.

const (
	// expectationTolerance is the gap between expected and mean real-time prices that counts as none, as a share
	// of the prices.
	expectationTolerance = 1e-10

	maxSteps, maxTries = 150, 10
	// The search gives up after this many steps that do not narrow the gap, or fewer where the map may jump.
	maxIdleSteps, maxUnpenalisedIdleSteps = 25, 3
)

// clearBothMarkets clears both markets on the expected prices, and leaves the mean real-time prices in outcome.
func (e *expectationSolver) clearBothMarkets() error {
	if err := e.clearer.clearDayAhead(e.dayAhead, nobody); err != nil {
		return err
	}
	e.anyNew = e.anyNew || e.dayAhead.isNew
	return e.meanRealTimePrices(e.outcome)
}

// findFixedPoint leaves the expected prices, with their rates, in expected.
func (e *expectationSolver) findFixedPoint() error {
	followed := e.differentiator
	defer func() { e.differentiator = followed }()
	e.differentiator = differentiator{}
	// Only a search carries on from its last solution, so that a clearing does not depend on earlier ones.
	isWarm := e.isWarm && e.focused != nobody && e.warmFirst == e.first && e.warmState == e.state
	e.isWarm = false
	err := ErrUnsettled
	if isWarm {
		err = e.resume()
	}
	if errors.Is(err, ErrUnsettled) {
		err = e.startAfresh()
	}
	if err != nil {
		return err
	}
	followed.margins.Curved = followed.margins.Curved || e.penalty > 0
	e.isWarm, e.warmFirst, e.warmState = true, e.first, e.state
	if followed.directions == 0 || len(e.nodes) == 0 {
		return nil
	}
	if err := e.refreshJacobian(); err != nil {
		return err
	}
	e.differentiator = differentiator{directions: followed.directions}
	e.margins.Reach = make([]float64, e.directions)
	if err := e.clearBothMarkets(); err != nil {
		return err
	}
	for k := range e.directions {
		direct := make([]float64, len(e.nodes))
		for i, node := range e.nodes {
			direct[i] = e.outcome[node].Slope[k]
		}
		for i, rate := range e.solveJacobian(direct, 0) {
			e.expected[e.nodes[i]].Slope[k] = rate
		}
	}
	return nil
}

func (e *expectationSolver) resume() error {
	for node := range e.expected {
		e.expected[node].Slope = piecewise.Vector{}
	}
	if e.penalty > 0 {
		return e.iterateProximal(workingPenalty)
	}
	return e.converge(expectationTolerance)
}

// startAfresh tries two guesses: the real-time prices that follow a day-ahead market without arbitrage, and those
// that would come if its schedule bound nobody. Competitive followers tend to undo that schedule.
func (e *expectationSolver) startAfresh() error {
	e.nodes, e.penalty = e.expectedNodes(), 0
	anyCompetitive := slices.ContainsFunc(e.bids, func(p Portfolio) bool { return p.Conduct == Competitive })
	var prices []float64
	for _, unbound := range [2]bool{anyCompetitive, !anyCompetitive} {
		e.jacobian, e.hasExpectations, e.ignoresSchedule = nil, false, unbound
		err := e.clearBothMarkets()
		if e.hasExpectations, e.ignoresSchedule = true, false; err != nil {
			return err
		}
		copy(e.expected, e.outcome)
		prices = append(prices[:0], e.dayAhead.award.Price...)
		e.findScales(prices)
		// A competitive trader without limits may find no end to its gains on a wrong guess.
		if err := e.converge(expectationTolerance); !errors.Is(err, ErrUnsettled) && !errors.As(err, new(*InfeasibleError)) {
			return err
		}
	}
	if e.dayAhead.award == nil { // the centres need a schedule, and the last guess gave none
		e.hasExpectations = false
		err := e.clearer.clearDayAhead(e.dayAhead, nobody)
		if e.hasExpectations = true; err != nil {
			return err
		}
	}
	for node, price := range prices {
		e.expected[node] = fixed(price)
	}
	e.setCentres()
	return e.iterateProximal(firstPenalty)
}

// converge follows the motion d(expected)/dt = outcome − expected to rest, by implicit steps (pseudo-transient
// continuation). With no damping a step is Newton's; damping rises when a step overshoots, and falls when one does not. An
// old Jacobian, or none, is kept for as long as it closes the gap quickly.
func (e *expectationSolver) converge(tolerance float64) error {
	const quickly, overshoot, leastDamping = 0.3, 1.1, 0.02
	converged, err := e.checkResidual(tolerance)
	from, gap := make([]float64, len(e.nodes)), make([]float64, len(e.nodes))
	damping, isStale, idle, least := 0.0, len(e.nodes) <= piecewise.MaxDimension, 0, e.residual
	for step := 0; err == nil && !converged; step++ {
		if step == maxSteps || idle == maxIdleSteps || idle == maxUnpenalisedIdleSteps && e.penalty == 0 {
			return ErrUnsettled
		}
		if isStale {
			if err := e.refreshJacobian(); err != nil {
				return err
			}
		}
		before := e.residual
		for i, node := range e.nodes {
			from[i], gap[i] = e.expected[node].Value, e.outcome[node].Value-e.expected[node].Value
		}
		reach := max(e.priceScale, before) // where the gap is level, Newton's step has no end
		if e.penalty > 0 {
			reach = e.priceScale / 4
		}
		for tries := 0; ; tries, damping = tries+1, max(4*damping, leastDamping) {
			move := e.solveJacobian(gap, damping)
			// A step against the motion heads for a low point of the gap that need not be zero.
			for floats.Norm(move, math.Inf(1)) > reach || floats.Dot(move, gap) < 0 {
				damping = max(2*damping, leastDamping)
				move = e.solveJacobian(gap, damping)
			}
			for i, node := range e.nodes {
				e.expected[node] = fixed(from[i] + move[i])
			}
			if converged, err = e.checkResidual(tolerance); err != nil || converged || e.residual < overshoot*before || tries == maxTries {
				break
			}
		}
		if damping /= 4; damping < leastDamping/16 {
			damping = 0
		}
		if idle++; e.residual < 0.9*least {
			idle, least = 0, e.residual
		}
		isStale = e.residual > quickly*before || len(e.nodes) <= piecewise.MaxDimension
	}
	return err
}

// checkResidual clears both markets at the expected prices, and reports whether the mean real-time prices are within a
// tolerance of them, as a share of the prices.
func (e *expectationSolver) checkResidual(tolerance float64) (converged bool, err error) {
	if err := e.clearBothMarkets(); err != nil {
		return false, err
	}
	squares, size := 0.0, e.priceScale
	for _, node := range e.nodes {
		gap := e.outcome[node].Value - e.expected[node].Value
		squares, size = squares+gap*gap, max(size, math.Abs(e.outcome[node].Value))
	}
	if e.residual = math.Sqrt(squares); e.penalty > 0 { // penalised prices follow the expected ones, however far
		size = e.priceScale
	}
	return e.residual <= tolerance*size, nil
}

// refreshJacobian makes the Jacobian that of the point last cleared.
func (e *expectationSolver) refreshJacobian() error {
	if e.jacobian != nil && !e.anyNew {
		return nil
	}
	focused := e.focused
	defer func() { e.focused, e.differentiator = focused, differentiator{} }()
	e.focused = nobody
	matrix := mat.NewDense(len(e.nodes), len(e.nodes), nil)
	for first := 0; first < len(e.nodes); first += piecewise.MaxDimension {
		columns := e.nodes[first:min(len(e.nodes), first+piecewise.MaxDimension)]
		e.differentiator = differentiator{directions: len(columns)}
		e.margins.Reach = make([]float64, e.directions)
		for k, node := range columns {
			e.expected[node].Slope[k] = 1
		}
		if err := e.clearBothMarkets(); err != nil {
			return err
		}
		for k := range columns {
			for i, node := range e.nodes {
				matrix.Set(i, first+k, e.expected[node].Slope[k]-e.outcome[node].Slope[k])
			}
		}
		for _, node := range columns {
			e.expected[node].Slope = piecewise.Vector{}
		}
	}
	e.jacobian, e.anyNew = matrix, false
	return nil
}

// solveJacobian solves (Jacobian + damping·I)·x = side. Without a Jacobian it takes the identity, and with a
// singular one adds a little damping.
func (e *expectationSolver) solveJacobian(side []float64, damping float64) []float64 {
	const leastDamping = 1e-6
	solved := mat.NewVecDense(len(side), nil)
	if e.jacobian == nil {
		solved.ScaleVec(1/(1+damping), mat.NewVecDense(len(side), side))
		return solved.RawVector().Data
	}
	for range 2 {
		if e.factored != e.jacobian || e.factoredDamping != damping {
			damped := mat.DenseCopyOf(e.jacobian)
			for i := range side {
				damped.Set(i, i, damped.At(i, i)+damping)
			}
			e.factors.Factorize(damped)
			e.factored, e.factoredDamping = e.jacobian, damping
		}
		if e.factors.Cond() < 1e14 && e.factors.SolveVecTo(solved, false, mat.NewVecDense(len(side), side)) == nil {
			break
		}
		damping += leastDamping
	}
	return solved.RawVector().Data
}
