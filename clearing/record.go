package clearing

import (
	"math"

	"dartlab/internal/solver/vector"
)

// recordNetwork adds weight times a stage's prices and flows in one hour to a dispatch.
func (r *recorder) recordNetwork(d *Dispatch, s *stage, hour int, weight float64) {
	step := r.step(s, hour)
	price := inHour(s.award.Price, step, s.grid.buses)
	r.recordPrices(d, price, s, step, weight)
	if s.kind == dayAheadStage {
		addScaled(d.Flow, weight, r.scheduledFlows(hour))
	} else {
		addScaled(d.Flow, weight, s.flows(step))
	}
	prices := inHour(s.award.LinePrice, step, s.rowsPerStep())[:s.grid.lines] // all zero in a zonal market, whose lines are not the grid's
	for line := vector.NextOutside(prices, 0, 0, 0); line < len(prices); line = vector.NextOutside(prices, line+1, 0, 0) {
		d.ShadowPrice[line] += weight * math.Abs(prices[line])
	}
	if s.award.Unserved != nil {
		addScaled(d.Unserved, weight, inHour(s.award.Unserved, step, s.grid.buses))
		addScaled(d.Spilled, weight, inHour(s.award.Spilled, step, s.grid.buses))
	}
	if s.grid.secured != nil {
		d.Outages = r.market.Security.addBinding(d.Outages, d.ShadowPrice, s.grid.secured, inHour(s.award.LinePrice, step, s.rowsPerStep())[s.grid.lines:], weight)
	}
	if s.hasLosses() {
		r.recordLosses(d, s, step, weight)
	}
	if s.intervals > 1 {
		addScaled(inHour(d.IntervalPrice, r.interval, len(price)), weight*float64(s.intervals), price)
	}
	r.recordReserves(d, s, hour, weight)
}

// recordRealTimeNetwork records real-time prices, flows and rent. It returns the stage that holds the flows,
// and the prices.
func (r *recorder) recordRealTimeNetwork(h *Hour, hour int, weight float64) (*stage, []float64) {
	planned := r.dayAhead
	if r.market.Forecast == nil {
		price := inHour(r.realTime.award.Price, r.step(r.realTime, hour), planned.grid.buses)
		r.recordNetwork(&h.RealTime, r.realTime, hour, weight)
		h.RealTimeRent += weight * r.rule.rent(r.ledger, realTimeStage, hour)
		return r.realTime, price
	}
	r.forecast = r.forecast[:0]
	for bus := range planned.grid.buses {
		r.forecast = append(r.forecast, r.realTimePrice(hour, bus).Value)
	}
	r.recordPrices(&h.RealTime, r.forecast, planned, hour, weight)
	addScaled(h.RealTime.Flow, weight, planned.flows(hour))
	r.recordReserves(&h.RealTime, planned, hour, weight)
	return planned, r.forecast
}

// recordUnits adds each unit's commitment and stored energy, from the stage that holds it.
func (r *recorder) recordUnits(d *Dispatch, hour int, weight float64, stageOf func(g int) *stage) {
	for g := range max(len(d.Commitment), len(d.Stored)) {
		if unit := &r.market.Generators[g]; unit.Commitment != nil {
			d.Commitment[g] += weight * r.committed(stageOf(g), hour, g).Value
		} else if unit.Storage != nil {
			d.Stored[g] += weight * r.stored(stageOf(g), hour, g).Value
		}
	}
}

// recordPrices adds prices and their energy part.
func (r *recorder) recordPrices(d *Dispatch, price []float64, s *stage, step int, weight float64) {
	addScaled(d.Price, weight, price)
	r.addMeanPrices(d.Energy, price, s, step, weight)
}

// addMeanPrices adds to each bus its island's mean price, weighted by a step's consumption. Where an island consumes
// nothing, its buses count alike.
func (r *recorder) addMeanPrices(sum, price []float64, s *stage, step int, weight float64) {
	const leastConsumption = 1e-6 // MW
	for bus := len(r.islandOf); bus < len(price); bus++ {
		r.islandOf = append(r.islandOf, r.market.Network.Island(bus))
	}
	islands, islandOf, first := r.market.Network.Islands(), r.islandOf, int32(step*len(price))
	r.weights = zeroed(r.weights, 2*islands)
	paid, consumed := r.weights[:islands], r.weights[islands:]
	loads := inHour(s.loads, step, len(r.market.Loads))
	// Sums stay in registers for as long as the loads are in one island.
	for i := 0; i < len(loads); {
		island, money, energy := islandOf[loads[i].node-first], 0.0, 0.0
		for ; i < len(loads) && islandOf[loads[i].node-first] == island; i++ {
			if mw := s.plainMW(&loads[i]); mw > leastConsumption {
				money, energy = money+mw*price[loads[i].node-first], energy+mw
			}
		}
		paid[island] += money
		consumed[island] += energy
	}
	for island := range islands {
		for bus, isIdle := 0, consumed[island] == 0; isIdle && bus < len(price); bus++ {
			if islandOf[bus] == island {
				paid[island] += price[bus]
				consumed[island]++
			}
		}
		paid[island] *= weight / consumed[island]
	}
	if islands == 1 {
		vector.AddConstant(sum, paid[0])
		return
	}
	for bus, island := range islandOf {
		sum[bus] += paid[island]
	}
}

// addLink records a link's flow and its cost, and returns the flow.
func (d *Dispatch) addLink(s *stage, step, i int, link *Link, weight float64) float64 {
	mw := s.plainMW(&s.links[step*len(d.LinkFlow)+i])
	d.LinkFlow[i] += weight * mw
	d.Cost += weight * (link.FixedCost + link.Cost.Area(mw))
	return mw
}
