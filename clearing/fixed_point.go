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
// map is piecewise linear, and is solved by Newton's method, with drag.
// If that fails, see softening.go.

const (
	// expectationRounding is the gap between expected and mean real-time prices that counts as none, as a share
	// of the prices.
	expectationRounding = 1e-10

	maxSteps, maxTries = 150, 10
	// The search gives up after this many steps that do not narrow the gap, or fewer where the map may jump.
	maxIdleSteps, maxHardIdleSteps = 25, 3
)

// fixedPoint is the state of that search.
type fixedPoint struct {
	nodes    []int      // whose expected price some follower bids on
	gapSize  float64    // the length of outcome − expected, in $/MWh
	feedback *mat.Dense // I − d(outcome)/d(expected), maybe at an earlier point
	anyNew   bool       // some book has changed since feedback was made

	factors      mat.LU // of factored + factoredDrag·I
	factored     *mat.Dense
	factoredDrag float64

	ignoresSchedule bool // for a first guess, real time clears as if nothing were scheduled

	softening
	priceScale, mwScale float64

	isWarm               bool // expected is the solution for nearby bids, in the window and state below
	warmFirst, warmState int
}

// playOut clears both markets on the expected prices, and leaves the mean real-time prices in outcome.
func (l *lane) playOut() error {
	if err := l.clearDayAhead(l.dayAhead, nobody); err != nil {
		return err
	}
	l.anyNew = l.anyNew || l.dayAhead.isNew
	return l.meanRealTimePrices(l.outcome)
}

// findFixedPoint leaves the expected prices, with their rates, in expected.
func (l *lane) findFixedPoint() error {
	followed := l.tracker
	defer func() { l.tracker = followed }()
	l.tracker = tracker{}
	// Only a search carries on from its last solution, so that a clearing does not depend on earlier ones.
	isWarm := l.isWarm && l.mover != nobody && l.warmFirst == l.first && l.warmState == l.state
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
	followed.margins.Curved = followed.margins.Curved || l.softness > 0
	l.isWarm, l.warmFirst, l.warmState = true, l.first, l.state
	if followed.ways == 0 || len(l.nodes) == 0 {
		return nil
	}
	if err := l.refreshFeedback(); err != nil {
		return err
	}
	l.tracker = tracker{ways: followed.ways}
	l.margins.Reach = make([]float64, l.ways)
	if err := l.playOut(); err != nil {
		return err
	}
	for way := range l.ways {
		direct := make([]float64, len(l.nodes))
		for i, node := range l.nodes {
			direct[i] = l.outcome[node].Slope[way]
		}
		for i, rate := range l.throughFeedback(direct, 0) {
			l.expected[l.nodes[i]].Slope[way] = rate
		}
	}
	return nil
}

func (l *lane) resume() error {
	for node := range l.expected {
		l.expected[node].Slope = piecewise.Vector{}
	}
	if l.softness > 0 {
		return l.approach(workingSoftness)
	}
	return l.converge(expectationRounding)
}

// startAfresh tries two guesses: the real-time prices that follow a day-ahead market without arbitrage, and those
// that would come if its schedule bound nobody. Competitive followers tend to undo that schedule.
func (l *lane) startAfresh() error {
	l.nodes, l.softness = l.watchedNodes(), 0
	anyCompetitive := slices.ContainsFunc(l.bids, func(p Portfolio) bool { return p.Conduct == Competitive })
	var prices []float64
	for _, unbound := range [2]bool{anyCompetitive, !anyCompetitive} {
		l.feedback, l.hasExpectations, l.ignoresSchedule = nil, false, unbound
		err := l.playOut()
		if l.hasExpectations, l.ignoresSchedule = true, false; err != nil {
			return err
		}
		copy(l.expected, l.outcome)
		prices = append(prices[:0], l.dayAhead.award.Price...)
		l.findScales(prices)
		// A competitive trader without limits may find no end to its gains on a wrong guess.
		if err := l.converge(expectationRounding); !errors.Is(err, ErrUnsettled) && !errors.As(err, new(*InfeasibleError)) {
			return err
		}
	}
	if l.dayAhead.award == nil { // the anchors need a schedule, and the last guess gave none
		l.hasExpectations = false
		err := l.clearDayAhead(l.dayAhead, nobody)
		if l.hasExpectations = true; err != nil {
			return err
		}
	}
	for node, price := range prices {
		l.expected[node] = fixed(price)
	}
	l.dropAnchors()
	return l.approach(firstSoftness)
}

func (l *lane) findScales(prices []float64) {
	l.priceScale, l.mwScale = 1e-3, 1e-3
	for _, price := range prices {
		l.priceScale += math.Abs(price) / float64(len(prices))
	}
	for i := range l.dayAhead.generators {
		l.mwScale += math.Abs(l.dayAhead.plainMW(&l.dayAhead.generators[i])) / float64(l.plan.hours)
	}
}

// converge follows the motion d(expected)/dt = outcome − expected to rest, by implicit steps (pseudo-transient
// continuation). With no drag a step is Newton's; drag rises when a step overshoots, and falls when one does not. An
// old Jacobian, or none, is kept for as long as it closes the gap quickly.
func (l *lane) converge(rounding float64) error {
	const quickly, overshoot, leastDrag = 0.3, 1.1, 0.02
	isSettled, err := l.surprise(rounding)
	from, gap := make([]float64, len(l.nodes)), make([]float64, len(l.nodes))
	drag, isStale, idle, least := 0.0, len(l.nodes) <= piecewise.MaxDimension, 0, l.gapSize
	for step := 0; err == nil && !isSettled; step++ {
		if step == maxSteps || idle == maxIdleSteps || idle == maxHardIdleSteps && l.softness == 0 {
			return ErrUnsettled
		}
		if isStale {
			if err := l.refreshFeedback(); err != nil {
				return err
			}
		}
		before := l.gapSize
		for i, node := range l.nodes {
			from[i], gap[i] = l.expected[node].Value, l.outcome[node].Value-l.expected[node].Value
		}
		reach := max(l.priceScale, before) // where the gap is level, Newton's step has no end
		if l.softness > 0 {
			reach = l.priceScale / 4
		}
		for tries := 0; ; tries, drag = tries+1, max(4*drag, leastDrag) {
			move := l.throughFeedback(gap, drag)
			// A step against the motion heads for a low point of the gap that need not be zero.
			for floats.Norm(move, math.Inf(1)) > reach || floats.Dot(move, gap) < 0 {
				drag = max(2*drag, leastDrag)
				move = l.throughFeedback(gap, drag)
			}
			for i, node := range l.nodes {
				l.expected[node] = fixed(from[i] + move[i])
			}
			if isSettled, err = l.surprise(rounding); err != nil || isSettled || l.gapSize < overshoot*before || tries == maxTries {
				break
			}
		}
		if drag /= 4; drag < leastDrag/16 {
			drag = 0
		}
		if idle++; l.gapSize < 0.9*least {
			idle, least = 0, l.gapSize
		}
		isStale = l.gapSize > quickly*before || len(l.nodes) <= piecewise.MaxDimension
	}
	return err
}

// surprise plays out the expected prices, measures how far off they were, and reports whether that is rounding.
func (l *lane) surprise(rounding float64) (isSettled bool, err error) {
	if err := l.playOut(); err != nil {
		return false, err
	}
	squares, size := 0.0, l.priceScale
	for _, node := range l.nodes {
		gap := l.outcome[node].Value - l.expected[node].Value
		squares, size = squares+gap*gap, max(size, math.Abs(l.outcome[node].Value))
	}
	if l.gapSize = math.Sqrt(squares); l.softness > 0 { // softened prices follow the expected ones, however far
		size = l.priceScale
	}
	return l.gapSize <= rounding*size, nil
}

// refreshFeedback makes feedback that of the point last played out.
func (l *lane) refreshFeedback() error {
	if l.feedback != nil && !l.anyNew {
		return nil
	}
	mover := l.mover
	defer func() { l.mover, l.tracker = mover, tracker{} }()
	l.mover = nobody
	matrix := mat.NewDense(len(l.nodes), len(l.nodes), nil)
	for first := 0; first < len(l.nodes); first += piecewise.MaxDimension {
		columns := l.nodes[first:min(len(l.nodes), first+piecewise.MaxDimension)]
		l.tracker = tracker{ways: len(columns)}
		l.margins.Reach = make([]float64, l.ways)
		for way, node := range columns {
			l.expected[node].Slope[way] = 1
		}
		if err := l.playOut(); err != nil {
			return err
		}
		for way := range columns {
			for i, node := range l.nodes {
				matrix.Set(i, first+way, l.expected[node].Slope[way]-l.outcome[node].Slope[way])
			}
		}
		for _, node := range columns {
			l.expected[node].Slope = piecewise.Vector{}
		}
	}
	l.feedback, l.anyNew = matrix, false
	return nil
}

// throughFeedback solves (feedback + drag·I)·x = side. Without a Jacobian it takes the identity, and with a
// singular one adds a little drag.
func (l *lane) throughFeedback(side []float64, drag float64) []float64 {
	const leastDrag = 1e-6
	solved := mat.NewVecDense(len(side), nil)
	if l.feedback == nil {
		solved.ScaleVec(1/(1+drag), mat.NewVecDense(len(side), side))
		return solved.RawVector().Data
	}
	for range 2 {
		if l.factored != l.feedback || l.factoredDrag != drag {
			dragged := mat.DenseCopyOf(l.feedback)
			for i := range side {
				dragged.Set(i, i, dragged.At(i, i)+drag)
			}
			l.factors.Factorize(dragged)
			l.factored, l.factoredDrag = l.feedback, drag
		}
		if l.factors.Cond() < 1e14 && l.factors.SolveVecTo(solved, false, mat.NewVecDense(len(side), side)) == nil {
			break
		}
		drag += leastDrag
	}
	return solved.RawVector().Data
}
