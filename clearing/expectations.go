package clearing

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"dartlab/internal/piecewise"
)

const (
	// expectationRounding is the gap between expected and mean real-time prices that counts as none, as a
	// share of those prices.
	expectationRounding = 1e-10
	maxNewtonSteps      = 60
	maxStepHalvings     = 30
)

// settleExpectations clears the day-ahead market at real-time prices that are right in the mean.
func (l *lane) settleExpectations() error {
	nodes := len(l.dayAhead.grid.islandOf)
	l.expected, l.outcome = slices.Grow(l.expected[:0], nodes)[:nodes], slices.Grow(l.outcome[:0], nodes)[:nodes]
	var err error
	switch {
	case l.market.Forecast != nil:
		err = l.expectForecast()
	case l.plan.realTimeFollows:
		err = l.findFixedPoint()
	default:
		err = l.meanRealTimePrices(l.expected)
	}
	if l.hasExpectations = true; err != nil {
		return err
	}
	return l.clearDayAhead(l.dayAhead, nobody)
}

func (l *lane) expectForecast() error {
	clear(l.expected)
	for _, node := range l.watchedNodes() {
		hour, bus := node/l.dayAhead.grid.buses, node%l.dayAhead.grid.buses
		if l.market.Forecast[bus] == nil {
			return &InvalidError{"market", "", "real_time.price", fmt.Sprintf(
				"has no price for bus %q, where a Cournot or competitive agent trades; add one", l.market.Network.Buses()[bus])}
		}
		for scenario, probability := range l.market.ScenarioProbabilities() {
			l.expected[node].Value += probability * l.market.Forecast[bus].At(l.first+hour, scenario)
		}
	}
	return nil
}

func (l *lane) meanRealTimePrices(mean []number) error {
	clear(mean)
	for scenario, probability := range l.market.ScenarioProbabilities() {
		if err := l.clearScenario(scenario); err != nil {
			return err
		}
		for node := range mean {
			mean[node] = mean[node].Plus(probability, l.realTime.price(node))
		}
	}
	return nil
}

// watchedNodes lists the nodes whose expected price some follower bids on.
func (l *lane) watchedNodes() []int {
	var nodes []int
	watch := func(bus int) {
		for hour := range l.plan.hours {
			nodes = append(nodes, l.node(hour, bus))
		}
	}
	for _, portfolio := range l.bids {
		if portfolio.Conduct == Strategic {
			continue
		}
		for _, offer := range portfolio.Offers {
			if unit := &l.market.Generators[offer.Generator]; !unit.RealTime.Fixed && !unit.RealTimeOnly {
				watch(unit.Bus)
			}
		}
		for _, purchase := range portfolio.Purchases {
			if load := &l.market.Loads[purchase.Load]; !load.staysOnCurve() {
				watch(load.Bus)
			}
		}
		for _, bid := range portfolio.Virtuals {
			if watch(bid.Bus); bid.UpToCongestion {
				watch(bid.Sink)
			}
		}
	}
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

// playOut clears both markets on the expected prices, and leaves the mean real-time prices in outcome.
func (l *lane) playOut() error {
	if err := l.clearDayAhead(l.dayAhead, nobody); err != nil {
		return err
	}
	return l.meanRealTimePrices(l.outcome)
}

// findFixedPoint solves expected = outcome(expected) by Newton's method with backtracking. The map is piecewise
// linear, so once the right piece is reached one step ends it. The fixed point's rates follow from the same
// Jacobian.
func (l *lane) findFixedPoint() error {
	followed, nodes := l.tracker, l.watchedNodes()
	l.tracker, l.hasExpectations = tracker{}, false
	defer func() { l.tracker = followed }()
	if err := l.playOut(); err != nil {
		return err
	}
	copy(l.expected, l.outcome)
	l.hasExpectations = true
	gap, err := l.surprise(nodes)
	for step := 0; err == nil && gap > expectationRounding; step++ {
		if step == maxNewtonSteps {
			return ErrUnsettled
		}
		gap, err = l.newtonStep(nodes, gap)
	}
	if err != nil || followed.ways == 0 || len(nodes) == 0 {
		return err
	}
	feedback, err := l.feedback(nodes)
	if err != nil {
		return err
	}
	l.tracker = tracker{ways: followed.ways}
	l.margins.Reach = make([]float64, l.ways)
	if err := l.playOut(); err != nil {
		return err
	}
	for way := range l.ways {
		rates := solveOrKeep(feedback, nodes, func(node int) float64 { return l.outcome[node].Slope[way] })
		for i, node := range nodes {
			l.expected[node].Slope[way] = rates[i]
		}
	}
	return nil
}

// surprise plays out the expected prices, and returns how far off they were, as a share of their size.
func (l *lane) surprise(nodes []int) (float64, error) {
	if err := l.playOut(); err != nil {
		return 0, err
	}
	squares, size := 0.0, 0.0
	for _, node := range nodes {
		gap := l.outcome[node].Value - l.expected[node].Value
		squares += gap * gap
	}
	for _, price := range l.dayAhead.award.Price {
		size = max(size, math.Abs(price))
	}
	l.gapSize = math.Sqrt(squares)
	return l.gapSize / max(size, 1e-3), nil
}

func (l *lane) newtonStep(nodes []int, gap float64) (float64, error) {
	from, plain, before := make([]float64, len(nodes)), make([]float64, len(nodes)), l.gapSize
	for i, node := range nodes {
		from[i], plain[i] = l.expected[node].Value, l.outcome[node].Value-l.expected[node].Value
	}
	feedback, err := l.feedback(nodes)
	if err != nil {
		return 0, err
	}
	newton := solveOrKeep(feedback, nodes, func(node int) float64 { return l.outcome[node].Value - l.expected[node].Value })
	for _, step := range [][]float64{newton, plain} {
		for halvings := range maxStepHalvings {
			length := math.Ldexp(1, -halvings)
			for i, node := range nodes {
				l.expected[node] = fixed(from[i] + length*step[i])
			}
			if gap, err = l.surprise(nodes); err != nil || l.gapSize < before*(1-length/100) {
				return gap, err
			}
		}
	}
	return gap, ErrUnsettled
}

// feedback returns the factors of I − d(outcome)/d(expected) over the watched nodes.
func (l *lane) feedback(nodes []int) (*mat.LU, error) {
	mover := l.mover
	defer func() { l.mover, l.tracker = mover, tracker{} }()
	l.mover = nobody
	matrix := mat.NewDense(len(nodes), len(nodes), nil)
	for first := 0; first < len(nodes); first += piecewise.MaxDimension {
		columns := nodes[first:min(len(nodes), first+piecewise.MaxDimension)]
		l.tracker = tracker{ways: len(columns)}
		l.margins.Reach = make([]float64, l.ways)
		for way, node := range columns {
			l.expected[node].Slope[way] = 1
		}
		if err := l.playOut(); err != nil {
			return nil, err
		}
		for way := range columns {
			for i, node := range nodes {
				matrix.Set(i, first+way, l.expected[node].Slope[way]-l.outcome[node].Slope[way])
			}
		}
		for _, node := range columns {
			l.expected[node].Slope = piecewise.Vector{}
		}
	}
	var factors mat.LU
	factors.Factorize(matrix)
	return &factors, nil
}

// solveOrKeep solves for a right-hand side given by node. If the matrix is singular it returns that side.
func solveOrKeep(factors *mat.LU, nodes []int, side func(node int) float64) []float64 {
	given := make([]float64, len(nodes))
	for i, node := range nodes {
		given[i] = side(node)
	}
	var solved mat.VecDense
	if factors.SolveVecTo(&solved, false, mat.NewVecDense(len(given), given)) != nil {
		return given
	}
	return solved.RawVector().Data
}
