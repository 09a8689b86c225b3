package clearing

import (
	"math"

	"dartlab/internal/solver/piecewise"
)

// settleDayAhead adds weight times the worker's day-ahead market and its settlement to the window's hours.
func (l *worker) settleDayAhead(hours []Hour, weight float64) error {
	m, s := l.market, l.dayAhead
	for hour := range hours {
		h, price := &hours[hour], inHour(s.award.Price, hour, s.grid.buses)
		l.recordNetwork(&h.DayAhead, s, hour, weight)
		for g := range m.Generators {
			unit, mw := &m.Generators[g], s.plainMW(l.scheduleSlot(hour, g))
			h.DayAhead.Generation[g] += weight * mw
			h.DayAhead.Cost += weight * l.scheduleCost(hour, g, mw)
			h.Generators[g].DayAhead += weight * mw * price[unit.Bus]
		}
		l.recordUnits(&h.DayAhead, hour, weight, func(int) *stage { return s })
		loads := inHour(s.loads, hour, len(m.Loads))
		for i := range loads {
			mw := weight * s.plainMW(&loads[i])
			h.DayAhead.Consumption[i] += mw
			h.Loads[i].DayAhead -= mw * price[m.Loads[i].Bus]
		}
		for i := range m.Links {
			link, mw := &m.Links[i], h.DayAhead.addLink(s, hour, i, &m.Links[i], weight)
			h.Links[i].DayAhead += weight * (link.delivers(mw)*price[link.To] - mw*price[link.From])
		}
		h.DayAheadRent += weight * l.rent(inHour(s.award.Flow, hour, s.grid.lines), price)
	}
	for p := range l.bids {
		if err := l.settlePortfolio(hours, p, weight); err != nil {
			return err
		}
	}
	return nil
}

func (link *Link) delivers(mw float64) float64 { return mw*(1-link.LossShare) - link.LossMW }

// addLink records a link's flow and its cost, and returns the flow.
func (d *Dispatch) addLink(s *stage, hour, i int, link *Link, weight float64) float64 {
	mw := s.plainMW(&s.links[hour*len(d.LinkFlow)+i])
	d.LinkFlow[i] += weight * mw
	d.Cost += weight * (link.FixedCost + link.Cost.Area(mw))
	return mw
}

func (l *worker) rent(flow, price []float64) (rent float64) {
	for i, ends := range l.dayAhead.grid.one.ends {
		rent += flow[i] * (price[ends[1]] - price[ends[0]])
	}
	return rent
}

// paidAt returns the price that a virtual bid's MW are paid.
func (v *Virtual) paidAt(price []float64) float64 {
	if v.UpToCongestion {
		return price[v.Bus] - price[v.Sink]
	}
	return price[v.Bus]
}

func (l *worker) settlePortfolio(hours []Hour, p int, weight float64) error {
	if err := l.findForfeits(p); err != nil {
		return err
	}
	s := l.dayAhead
	for hour := range hours {
		statement, price := &hours[hour].Portfolios[p], inHour(s.award.Price, hour, s.grid.buses)
		for v := range l.bids[p].Virtuals {
			mw := weight * s.plainMW(l.virtualSlot(s, hour, p, v))
			statement.Cleared[v] += mw
			statement.Virtuals[v].DayAhead += mw * l.bids[p].Virtuals[v].paidAt(price)
			statement.Virtuals[v].Cost += math.Abs(mw) * l.market.Rules.VirtualFee
		}
		for f := range l.bids[p].FTRs {
			if profit, isForfeited := l.ftrProfit(p, f, hour); isForfeited {
				statement.Forfeited += weight * profit.Value
			} else {
				statement.FTRs[f] += weight * profit.Value
			}
		}
	}
	return nil
}

// recordNetwork adds weight times a stage's prices and flows in one hour to a dispatch.
func (l *worker) recordNetwork(d *Dispatch, s *stage, hour int, weight float64) {
	price := inHour(s.award.Price, hour, s.grid.buses)
	l.recordPrices(d, price, s, hour, weight)
	addScaled(d.Flow, weight, inHour(s.award.Flow, hour, s.grid.lines))
	for line, price := range inHour(s.award.LinePrice, hour, s.grid.lines) {
		if price != 0 {
			d.ShadowPrice[line] += weight * math.Abs(price)
		}
	}
	if s.award.Unserved != nil {
		addScaled(d.Unserved, weight, inHour(s.award.Unserved, hour, s.grid.buses))
		addScaled(d.Spilled, weight, inHour(s.award.Spilled, hour, s.grid.buses))
	}
}

// recordUnits adds each unit's commitment and stored energy, from the stage that holds it.
func (l *worker) recordUnits(d *Dispatch, hour int, weight float64, stageOf func(g int) *stage) {
	for g := range max(len(d.Commitment), len(d.Stored)) {
		if unit := &l.market.Generators[g]; unit.Commitment != nil {
			d.Commitment[g] += weight * l.committed(stageOf(g), hour, g).Value
		} else if unit.Storage != nil {
			d.Stored[g] += weight * l.stored(stageOf(g), hour, g)
		}
	}
}

// recordPrices adds prices and their energy part, weighted by a stage's consumption. Where an island consumes
// nothing, its buses count alike.
func (l *worker) recordPrices(d *Dispatch, price []float64, s *stage, hour int, weight float64) {
	const leastConsumption = 1e-6 // MW
	addScaled(d.Price, weight, price)
	islands, islandOf := l.market.Network.Islands(), s.grid.islandOf[:len(price)]
	l.weights = zeroed(l.weights, 2*islands)
	paid, consumed := l.weights[:islands], l.weights[islands:]
	loads := inHour(s.loads, hour, len(l.market.Loads))
	// Sums stay in registers for as long as the loads are in one island.
	for i := 0; i < len(loads); {
		island, money, energy := s.grid.islandOf[loads[i].node], 0.0, 0.0
		for ; i < len(loads) && s.grid.islandOf[loads[i].node] == island; i++ {
			if mw := s.plainMW(&loads[i]); mw > leastConsumption {
				money, energy = money+mw*price[int(loads[i].node)-hour*len(price)], energy+mw
			}
		}
		paid[island-hour*islands] += money
		consumed[island-hour*islands] += energy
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
	for bus, island := range islandOf {
		d.Energy[bus] += paid[island]
	}
}

// settleRealTime adds weight times the worker's real-time scenario and its settlement to the window's hours.
func (l *worker) settleRealTime(hours []Hour, weight float64) {
	m, planned := l.market, l.dayAhead
	if m.BinaryCommitment {
		l.settleMakeWhole(hours, weight)
	}
	for hour := range hours {
		h := &hours[hour]
		actual, price := l.recordRealTimeNetwork(h, hour, weight)
		for g := range m.Generators {
			output := actual.plainMW(l.generatorSlot(actual, hour, g))
			cost := weight * l.plainCost(hour, g, output)
			h.RealTime.Generation[g] += weight * output
			h.RealTime.Cost += cost
			h.Generators[g].Cost += cost
			h.Generators[g].RealTime += weight * (output - planned.plainMW(l.scheduleSlot(hour, g))) * price[m.Generators[g].Bus]
		}
		l.recordUnits(&h.RealTime, hour, weight, l.finalStage)
		l.settleLoads(h, hour, price, weight)
		for i := range m.Links {
			link, mw := &m.Links[i], h.RealTime.addLink(actual, hour, i, &m.Links[i], weight)
			change := mw - planned.plainMW(&planned.links[hour*len(m.Links)+i])
			h.Links[i].RealTime += weight * change * ((1-link.LossShare)*price[link.To] - price[link.From])
			h.Links[i].Cost += weight * (link.FixedCost + link.Cost.Area(mw))
		}
		for p := range l.bids {
			for v := range l.bids[p].Virtuals {
				mw := planned.plainMW(l.virtualSlot(planned, hour, p, v))
				h.Portfolios[p].Virtuals[v].RealTime -= weight * mw * l.bids[p].Virtuals[v].paidAt(price)
			}
		}
	}
}

// recordRealTimeNetwork records real-time prices, flows and rent. It returns the stage that holds the flows,
// and the prices.
func (l *worker) recordRealTimeNetwork(h *Hour, hour int, weight float64) (*stage, []float64) {
	planned, lines := l.dayAhead, l.dayAhead.grid.lines
	if l.market.Forecast == nil {
		price := inHour(l.realTime.award.Price, hour, planned.grid.buses)
		l.recordNetwork(&h.RealTime, l.realTime, hour, weight)
		h.RealTimeRent += weight * (l.rent(inHour(l.realTime.award.Flow, hour, lines), price) - l.rent(inHour(planned.award.Flow, hour, lines), price))
		return l.realTime, price
	}
	l.forecast = l.forecast[:0]
	for bus := range planned.grid.buses {
		l.forecast = append(l.forecast, l.realTimePrice(hour, bus).Value)
	}
	l.recordPrices(&h.RealTime, l.forecast, planned, hour, weight)
	addScaled(h.RealTime.Flow, weight, inHour(planned.award.Flow, hour, lines))
	return planned, l.forecast
}

func (l *worker) settleLoads(h *Hour, hour int, price []float64, weight float64) {
	m := l.market
	planned, isPlain := inHour(l.dayAhead.loads, hour, len(m.Loads)), m.Forecast == nil && l.realTime.award.Unserved == nil
	for i := range m.Loads {
		var mw float64
		if isPlain && m.Loads[i].Bid == nil {
			mw = l.realTime.loads[hour*len(m.Loads)+i].base.Value
		} else {
			served, unserved := l.consumption(hour, i)
			var value piecewise.Quadratic
			l.addValue(&value, weight, hour, i, served, unserved)
			h.Loads[i].Cost -= value.Value
			mw = served.Value
		}
		h.RealTime.Consumption[i] += weight * mw
		h.Loads[i].RealTime -= weight * (mw - l.dayAhead.plainMW(&planned[i])) * price[m.Loads[i].Bus]
	}
}

// total fills in each portfolio's profit and the welfare, from the accounts.
func (s *Settlement) total(m *Market, bids Bids) {
	w := Welfare{Operator: s.DayAheadRent + s.RealTimeRent}
	for g, account := range s.Generators {
		if m.Generators[g].isLoad() {
			w.Consumers += account.Profit()
		} else {
			w.Producers += account.Profit()
		}
		w.Operator -= account.MakeWhole
	}
	for _, account := range s.Loads {
		w.Consumers += account.Profit()
		w.Operator -= account.MakeWhole
	}
	for _, account := range s.Links {
		w.Operator += account.Profit()
	}
	for p := range s.Portfolios {
		statement, financial := &s.Portfolios[p], 0.0
		for _, account := range statement.Virtuals {
			financial += account.Profit()
			w.Operator += account.Cost
		}
		for _, payout := range statement.FTRs {
			financial += payout
			w.Operator -= payout
		}
		w.Traders += financial
		statement.Profit = financial
		for _, offer := range bids[p].Offers {
			statement.Profit += s.Generators[offer.Generator].Profit()
		}
		for _, purchase := range bids[p].Purchases {
			statement.Profit += s.Loads[purchase.Load].Profit()
		}
	}
	s.Welfare = w
}
