package clearing

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"dartlab/internal/dispatch"
	"dartlab/internal/piecewise"
)

// Where real-time clearing depends on the schedule, followers' expectations solve expected = outcome(expected). That
// map is piecewise linear, and is solved by Newton's method with backtracking.
//
// With flat curves the map jumps, plain iteration cycles, and the solution lies on a jump: a follower is indifferent,
// or a real-time price has a range. So if Newton's method fails, the markets are softened, and then hardened again
// step by step. At softness σ, each follower's bid has the slope σ·price/MW, and real-time demand gives σ·MW/price
// for each $/MWh above the expected price, where price and MW are the market's scales.

const (
	// expectationRounding is the gap between expected and mean real-time prices that counts as none, as a share
	// of the prices. A softened map is steep, and leaves softRounding.
	expectationRounding, softRounding = 1e-10, 1e-7

	firstSoftness, lastSoftness = 0.1, 1e-7
	maxNewtonSteps              = 40
	maxStepHalvings             = 10
)

// fixedPoint is the state of that search.
type fixedPoint struct {
	nodes    []int   // whose expected price some follower bids on
	gapSize  float64 // the length of outcome − expected, in $/MWh
	feedback *mat.LU // the factors of I − d(outcome)/d(expected), maybe at an earlier point
	anyNew   bool    // some book has changed since feedback was made

	softness, priceScale, mwScale float64

	isWarm               bool // expected is the solution for nearby bids, in the window and state below
	warmFirst, warmState int
}

func (l *lane) softening() number {
	if l.softness == 0 {
		return number{}
	}
	return fixed(l.softness * l.priceScale / l.mwScale)
}

// soften adds the real-time demand that gives way.
func (l *lane) soften(s *stage) {
	for i := 0; i < len(l.nodes) && l.softness > 0; i++ {
		giving := curve{shift: l.expected[l.nodes[i]], steepen: fixed(l.priceScale / l.mwScale / l.softness), lo: fixed(math.Inf(-1)), hi: fixed(math.Inf(1))}
		s.variable(&giving, [2]dispatch.Injection{{Bus: l.nodes[i], Weight: 1}})
	}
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
		for i, rate := range l.throughFeedback(func(node int) float64 { return l.outcome[node].Slope[way] }) {
			l.expected[l.nodes[i]].Slope[way] = rate
		}
	}
	return nil
}

func (l *lane) resume() error {
	for node := range l.expected {
		l.expected[node].Slope = piecewise.Vector{}
	}
	err := l.converge()
	if errors.Is(err, ErrUnsettled) && l.softness > 0 {
		return l.harden(firstSoftness / 100)
	}
	return err
}

// startAfresh begins from the real-time prices that come without arbitrage.
func (l *lane) startAfresh() error {
	l.nodes, l.feedback, l.softness, l.hasExpectations = l.watchedNodes(), nil, 0, false
	if err := l.playOut(); err != nil {
		return err
	}
	copy(l.expected, l.outcome)
	l.hasExpectations, l.priceScale, l.mwScale = true, 1e-3, 1e-3
	guess := append([]float64(nil), l.dayAhead.award.Price...)
	for _, price := range guess {
		l.priceScale += math.Abs(price) / float64(len(guess))
	}
	for i := range l.dayAhead.generators {
		l.mwScale += math.Abs(l.dayAhead.plainMW(&l.dayAhead.generators[i])) / float64(l.plan.hours)
	}
	// A competitive trader without limits may find no end to its gains on a wrong guess.
	if err := l.converge(); !errors.Is(err, ErrUnsettled) && !errors.As(err, new(*InfeasibleError)) {
		return err
	}
	for node, price := range guess {
		l.expected[node] = fixed(price)
	}
	return l.harden(firstSoftness)
}

// harden follows the fixed point as softness falls, taking shorter strides where it loses it.
func (l *lane) harden(softness float64) error {
	const longestStride, shortestStride = 10, 1.1
	var found []number
	foundAt, stride := 0.0, float64(longestStride)
	for {
		l.softness, l.feedback = softness, nil
		switch err := l.converge(); {
		case err == nil && softness <= lastSoftness:
			return nil
		case err == nil:
			found, foundAt, stride = append(found[:0], l.expected...), softness, min(stride*stride, longestStride)
		case !errors.Is(err, ErrUnsettled) || stride < shortestStride || found == nil && softness > 10:
			return err
		case found == nil:
			softness *= longestStride
			continue
		default:
			stride = math.Sqrt(stride)
			copy(l.expected, found)
		}
		softness = max(foundAt/stride, lastSoftness)
	}
}

// converge takes Newton steps. It keeps an old Jacobian, or none, for as long as that closes the gap quickly.
func (l *lane) converge() error {
	const quickly = 0.3
	isSettled, err := l.surprise()
	from := make([]float64, len(l.nodes))
	for step, isStale := 0, len(l.nodes) <= piecewise.MaxDimension; err == nil && !isSettled; step++ {
		if step == maxNewtonSteps {
			return ErrUnsettled
		}
		if isStale {
			if err := l.refreshFeedback(); err != nil {
				return err
			}
		}
		before, move := l.gapSize, l.throughFeedback(func(node int) float64 { return l.outcome[node].Value - l.expected[node].Value })
		for i, node := range l.nodes {
			from[i] = l.expected[node].Value
		}
		moveBy := func(length float64) {
			for i, node := range l.nodes {
				l.expected[node] = fixed(from[i] + length*move[i])
			}
			isSettled, err = l.surprise()
		}
		length := 1.0
		for moveBy(length); err == nil && !isSettled && l.gapSize >= before*(1-length/100) && length > 0; moveBy(length) {
			if length /= 2; !isStale {
				length = 0 // go back, and try again with the true Jacobian
			} else if length < 1.0/(1<<maxStepHalvings) {
				return ErrUnsettled
			}
		}
		isStale = l.gapSize > quickly*before || len(l.nodes) <= piecewise.MaxDimension
	}
	return err
}

// surprise plays out the expected prices, measures how far off they were, and reports whether that is rounding.
func (l *lane) surprise() (isSettled bool, err error) {
	if err := l.playOut(); err != nil {
		return false, err
	}
	squares, size := 0.0, l.priceScale
	for _, node := range l.nodes {
		gap := l.outcome[node].Value - l.expected[node].Value
		squares, size = squares+gap*gap, max(size, math.Abs(l.outcome[node].Value))
	}
	if l.gapSize = math.Sqrt(squares); l.softness > 0 {
		return l.gapSize <= max(softRounding, l.softness/100)*size, nil
	}
	return l.gapSize <= expectationRounding*size, nil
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
	l.feedback, l.anyNew = &mat.LU{}, false
	l.feedback.Factorize(matrix)
	return nil
}

// throughFeedback solves for a right-hand side given by node. Without a usable Jacobian it returns that side.
func (l *lane) throughFeedback(side func(node int) float64) []float64 {
	given := make([]float64, len(l.nodes))
	for i, node := range l.nodes {
		given[i] = side(node)
	}
	var solved mat.VecDense
	if l.feedback == nil || l.feedback.SolveVecTo(&solved, false, mat.NewVecDense(len(given), given)) != nil {
		return given
	}
	return solved.RawVector().Data
}
