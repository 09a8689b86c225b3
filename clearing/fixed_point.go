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

// fixedPoint is the state of that search.
type fixedPoint struct {
	nodes    []int      // whose expected price some follower bids on
	residual float64    // the length of outcome − expected, in $/MWh
	jacobian *mat.Dense // I − d(outcome)/d(expected), maybe at an earlier point
	anyNew   bool       // some book has changed since the Jacobian was made

	factors         mat.LU // of factored + factoredDamping·I
	factored        *mat.Dense
	factoredDamping float64

	ignoresSchedule bool // for a first guess, real time clears as if nothing were scheduled

	proximalPoint
	priceScale, mwScale float64

	isWarm               bool // expected is the solution for nearby bids, in the window and state below
	warmFirst, warmState int
}

// clearBothMarkets clears both markets on the expected prices, and leaves the mean real-time prices in outcome.
func (l *worker) clearBothMarkets() error {
	if err := l.clearDayAhead(l.dayAhead, nobody); err != nil {
		return err
	}
	l.anyNew = l.anyNew || l.dayAhead.isNew
	return l.meanRealTimePrices(l.outcome)
}

// findFixedPoint leaves the expected prices, with their rates, in expected.
func (l *worker) findFixedPoint() error {
	followed := l.differentiator
	defer func() { l.differentiator = followed }()
	l.differentiator = differentiator{}
	// Only a search carries on from its last solution, so that a clearing does not depend on earlier ones.
	isWarm := l.isWarm && l.focused != nobody && l.warmFirst == l.first && l.warmState == l.state
	l.isWarm = false
	err := ErrUnsettled
	if isWarm {
		err = l.resume()
	}
	if errors.Is(err, ErrUnsettled) {
		err = l.startAfresh()
	}
	if err != nil {
		return err
	}
	followed.margins.Curved = followed.margins.Curved || l.penalty > 0
	l.isWarm, l.warmFirst, l.warmState = true, l.first, l.state
	if followed.directions == 0 || len(l.nodes) == 0 {
		return nil
	}
	if err := l.refreshJacobian(); err != nil {
		return err
	}
	l.differentiator = differentiator{directions: followed.directions}
	l.margins.Reach = make([]float64, l.directions)
	if err := l.clearBothMarkets(); err != nil {
		return err
	}
	for k := range l.directions {
		direct := make([]float64, len(l.nodes))
		for i, node := range l.nodes {
			direct[i] = l.outcome[node].Slope[k]
		}
		for i, rate := range l.solveJacobian(direct, 0) {
			l.expected[l.nodes[i]].Slope[k] = rate
		}
	}
	return nil
}

func (l *worker) resume() error {
	for node := range l.expected {
		l.expected[node].Slope = piecewise.Vector{}
	}
	if l.penalty > 0 {
		return l.iterateProximal(workingPenalty)
	}
	return l.converge(expectationTolerance)
}

// startAfresh tries two guesses: the real-time prices that follow a day-ahead market without arbitrage, and those
// that would come if its schedule bound nobody. Competitive followers tend to undo that schedule.
func (l *worker) startAfresh() error {
	l.nodes, l.penalty = l.expectedNodes(), 0
	anyCompetitive := slices.ContainsFunc(l.bids, func(p Portfolio) bool { return p.Conduct == Competitive })
	var prices []float64
	for _, unbound := range [2]bool{anyCompetitive, !anyCompetitive} {
		l.jacobian, l.hasExpectations, l.ignoresSchedule = nil, false, unbound
		err := l.clearBothMarkets()
		if l.hasExpectations, l.ignoresSchedule = true, false; err != nil {
			return err
		}
		copy(l.expected, l.outcome)
		prices = append(prices[:0], l.dayAhead.award.Price...)
		l.findScales(prices)
		// A competitive trader without limits may find no end to its gains on a wrong guess.
		if err := l.converge(expectationTolerance); !errors.Is(err, ErrUnsettled) && !errors.As(err, new(*InfeasibleError)) {
			return err
		}
	}
	if l.dayAhead.award == nil { // the centres need a schedule, and the last guess gave none
		l.hasExpectations = false
		err := l.clearDayAhead(l.dayAhead, nobody)
		if l.hasExpectations = true; err != nil {
			return err
		}
	}
	for node, price := range prices {
		l.expected[node] = fixed(price)
	}
	l.setCentres()
	return l.iterateProximal(firstPenalty)
}

func (l *worker) findScales(prices []float64) {
	l.priceScale, l.mwScale = 1e-3, 1e-3
	for _, price := range prices {
		l.priceScale += math.Abs(price) / float64(len(prices))
	}
	for i := range l.dayAhead.generators {
		l.mwScale += math.Abs(l.dayAhead.plainMW(&l.dayAhead.generators[i])) / float64(l.plan.hours)
	}
}

// converge follows the motion d(expected)/dt = outcome − expected to rest, by implicit steps (pseudo-transient
// continuation). With no damping a step is Newton's; damping rises when a step overshoots, and falls when one does not. An
// old Jacobian, or none, is kept for as long as it closes the gap quickly.
func (l *worker) converge(rounding float64) error {
	const quickly, overshoot, leastDamping = 0.3, 1.1, 0.02
	converged, err := l.checkResidual(rounding)
	from, gap := make([]float64, len(l.nodes)), make([]float64, len(l.nodes))
	damping, isStale, idle, least := 0.0, len(l.nodes) <= piecewise.MaxDimension, 0, l.residual
	for step := 0; err == nil && !converged; step++ {
		if step == maxSteps || idle == maxIdleSteps || idle == maxUnpenalisedIdleSteps && l.penalty == 0 {
			return ErrUnsettled
		}
		if isStale {
			if err := l.refreshJacobian(); err != nil {
				return err
			}
		}
		before := l.residual
		for i, node := range l.nodes {
			from[i], gap[i] = l.expected[node].Value, l.outcome[node].Value-l.expected[node].Value
		}
		reach := max(l.priceScale, before) // where the gap is level, Newton's step has no end
		if l.penalty > 0 {
			reach = l.priceScale / 4
		}
		for tries := 0; ; tries, damping = tries+1, max(4*damping, leastDamping) {
			move := l.solveJacobian(gap, damping)
			// A step against the motion heads for a low point of the gap that need not be zero.
			for floats.Norm(move, math.Inf(1)) > reach || floats.Dot(move, gap) < 0 {
				damping = max(2*damping, leastDamping)
				move = l.solveJacobian(gap, damping)
			}
			for i, node := range l.nodes {
				l.expected[node] = fixed(from[i] + move[i])
			}
			if converged, err = l.checkResidual(rounding); err != nil || converged || l.residual < overshoot*before || tries == maxTries {
				break
			}
		}
		if damping /= 4; damping < leastDamping/16 {
			damping = 0
		}
		if idle++; l.residual < 0.9*least {
			idle, least = 0, l.residual
		}
		isStale = l.residual > quickly*before || len(l.nodes) <= piecewise.MaxDimension
	}
	return err
}

// checkResidual plays out the expected prices, measures how far off they were, and reports whether that is rounding.
func (l *worker) checkResidual(rounding float64) (converged bool, err error) {
	if err := l.clearBothMarkets(); err != nil {
		return false, err
	}
	squares, size := 0.0, l.priceScale
	for _, node := range l.nodes {
		gap := l.outcome[node].Value - l.expected[node].Value
		squares, size = squares+gap*gap, max(size, math.Abs(l.outcome[node].Value))
	}
	if l.residual = math.Sqrt(squares); l.penalty > 0 { // softened prices follow the expected ones, however far
		size = l.priceScale
	}
	return l.residual <= rounding*size, nil
}

// refreshJacobian makes the Jacobian that of the point last played out.
func (l *worker) refreshJacobian() error {
	if l.jacobian != nil && !l.anyNew {
		return nil
	}
	focused := l.focused
	defer func() { l.focused, l.differentiator = focused, differentiator{} }()
	l.focused = nobody
	matrix := mat.NewDense(len(l.nodes), len(l.nodes), nil)
	for first := 0; first < len(l.nodes); first += piecewise.MaxDimension {
		columns := l.nodes[first:min(len(l.nodes), first+piecewise.MaxDimension)]
		l.differentiator = differentiator{directions: len(columns)}
		l.margins.Reach = make([]float64, l.directions)
		for k, node := range columns {
			l.expected[node].Slope[k] = 1
		}
		if err := l.clearBothMarkets(); err != nil {
			return err
		}
		for k := range columns {
			for i, node := range l.nodes {
				matrix.Set(i, first+k, l.expected[node].Slope[k]-l.outcome[node].Slope[k])
			}
		}
		for _, node := range columns {
			l.expected[node].Slope = piecewise.Vector{}
		}
	}
	l.jacobian, l.anyNew = matrix, false
	return nil
}

// solveJacobian solves (the Jacobian + damping·I)·x = side. Without a Jacobian it takes the identity, and with a
// singular one adds a little damping.
func (l *worker) solveJacobian(side []float64, damping float64) []float64 {
	const leastDamping = 1e-6
	solved := mat.NewVecDense(len(side), nil)
	if l.jacobian == nil {
		solved.ScaleVec(1/(1+damping), mat.NewVecDense(len(side), side))
		return solved.RawVector().Data
	}
	for range 2 {
		if l.factored != l.jacobian || l.factoredDamping != damping {
			damped := mat.DenseCopyOf(l.jacobian)
			for i := range side {
				damped.Set(i, i, damped.At(i, i)+damping)
			}
			l.factors.Factorize(damped)
			l.factored, l.factoredDamping = l.jacobian, damping
		}
		if l.factors.Cond() < 1e14 && l.factors.SolveVecTo(solved, false, mat.NewVecDense(len(side), side)) == nil {
			break
		}
		damping += leastDamping
	}
	return solved.RawVector().Data
}
