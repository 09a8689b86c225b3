package clearing

import (
	"fmt"
	"slices"
)

// solveExpectations clears the day-ahead market at real-time prices that are right in the mean.
func (l *worker) solveExpectations() error {
	nodes := len(l.dayAhead.grid.islandOf)
	l.expected, l.outcome = slices.Grow(l.expected[:0], nodes)[:nodes], slices.Grow(l.outcome[:0], nodes)[:nodes]
	var err error
	switch {
	case l.market.Forecast != nil:
		err = l.expectForecast()
	case l.plan.realTimeFollows():
		err = l.findFixedPoint()
	default:
		l.penalty = 0
		err = l.meanRealTimePrices(l.expected)
	}
	if l.hasExpectations = true; err != nil {
		return err
	}
	return l.clearDayAhead(l.dayAhead, nobody)
}

func (l *worker) expectForecast() error {
	clear(l.expected)
	for _, node := range l.expectedNodes() {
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

func (l *worker) meanRealTimePrices(mean []differential) error {
	clear(mean)
	for scenario, probability := range l.market.ScenarioProbabilities() {
		if err := l.clearScenario(scenario); err != nil {
			return err
		}
		l.anyNew = l.anyNew || l.realTime.isNew
		l.notePrices()
		for node := range mean {
			mean[node] = mean[node].Plus(probability, l.realTime.price(node))
		}
	}
	return nil
}

// expectedNodes lists the nodes whose expected price some follower bids on.
func (l *worker) expectedNodes() []int {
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
			if l.sellsAtExpectedPrice(offer.Generator) {
				watch(l.market.Generators[offer.Generator].Bus)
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
