package clearing

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// expectationSolver finds the real-time prices that Cournot and competitive portfolios must expect, to be right in the
// mean.
type expectationSolver struct {
	proximalPoint
	clearer *clearer

	outcome  []differential // the mean real-time price that follows from expected
	residual float64        // the length of outcome − expected, in $/MWh
	jacobian *mat.Dense     // I − d(outcome)/d(expected), maybe at an earlier point
	anyNew   bool           // some book has changed since the Jacobian was made

	factors         mat.LU // of factored + factoredDamping·I
	factored        *mat.Dense
	factoredDamping float64

	isWarm               bool // expected is the solution for nearby bids, in the window and state below
	warmFirst, warmState int
}

// solveExpectations clears the day-ahead market at real-time prices that are right in the mean.
func (e *expectationSolver) solveExpectations() error {
	nodes := e.reserveEntry(e.hours, 0)
	e.expected, e.outcome = slices.Grow(e.expected[:0], nodes)[:nodes], slices.Grow(e.outcome[:0], nodes)[:nodes]
	var err error
	switch e.clearer.hold.isUsed = false; {
	case e.market.Forecast != nil:
		err = e.expectForecast()
	case e.plan.realTimeFollows() && e.market.BinaryCommitment:
		err = e.findCommittedFixedPoint()
	case e.plan.realTimeFollows():
		err = e.findFixedPoint()
	default:
		e.penalty = 0
		err = e.meanRealTimePrices(e.expected)
	}
	if e.hasExpectations = true; err != nil {
		return err
	}
	return e.clearer.clearDayAhead(e.dayAhead, nobody)
}

func (e *expectationSolver) expectForecast() error {
	clear(e.expected)
	for _, node := range e.expectedNodes() {
		hour, bus := node/e.dayAhead.grid.buses, node%e.dayAhead.grid.buses
		if e.market.Forecast[bus] == nil {
			return &InvalidError{"market", "", "real_time.price", fmt.Sprintf(
				"has no price for bus %q, where a Cournot or competitive agent trades; add one", e.market.Network.Buses()[bus])}
		}
		for scenario, probability := range e.market.ScenarioProbabilities() {
			e.expected[node].Value += probability * e.market.Forecast[bus].At(e.first+hour, scenario)
		}
	}
	return nil
}

func (e *expectationSolver) meanRealTimePrices(mean []differential) error {
	clear(mean)
	for scenario, probability := range e.market.ScenarioProbabilities() {
		if err := e.clearer.clearScenario(scenario); err != nil {
			return err
		}
		e.anyNew = e.anyNew || e.realTime.isNew
		e.notePrices()
		for e.interval = range e.intervals {
			for node := range mean {
				mean[node] = mean[node].Plus(probability/float64(e.intervals), e.realisedPrice(node))
			}
		}
	}
	return nil
}

// realisedPrice returns the real-time price, in the current interval, of an entry of expected.
func (w *window) realisedPrice(entry int) differential {
	if hour, k, isReserve := w.reserveAt(entry); isReserve {
		return w.reservePrice(w.realTime, hour, k)
	}
	return w.realTime.price(w.realTimeNode(entry))
}

// realTimeNode returns the node, in the current interval, of a day-ahead one.
func (w *window) realTimeNode(node int) int {
	if w.intervals == 1 {
		return node
	}
	return w.nodeIn(w.realTime, node/w.realTime.grid.buses, node%w.realTime.grid.buses)
}

// expectedNodes lists the nodes and reserves whose expected price some follower bids on.
func (e *expectationSolver) expectedNodes() []int {
	var nodes []int
	watch := func(bus int) {
		for hour := range e.hours {
			nodes = append(nodes, e.node(hour, bus))
		}
	}
	for _, portfolio := range e.bids {
		if portfolio.Conduct == Strategic {
			continue
		}
		for _, offer := range portfolio.Offers {
			if e.sellsAtExpectedPrice(offer.Generator) {
				watch(e.market.Generators[offer.Generator].Bus)
			}
			for hour := 0; hour < e.hours && len(e.market.Reserves) > 0 && e.sellsReserveAtExpectedPrice(offer.Generator); hour++ {
				for _, own := range e.plan.provisions.byGenerator[offer.Generator] {
					nodes = append(nodes, e.reserveEntry(hour, own.reserve))
				}
			}
		}
		for _, purchase := range portfolio.Purchases {
			if load := &e.market.Loads[purchase.Load]; !load.staysOnCurve() {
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
