package clearing

import (
	"math"
	"slices"

	"dartlab/internal/solver/piecewise"
)

// recorder adds a window's dispatches and accounts to its hours. The money is the ledger's, but for one short cut: where
// the rule pays the bus's price, generators, loads and virtual bids are settled here without rates.
type recorder struct {
	*window
	ledger                               *ledger
	weights, forecast, balance, lossPart []float64
	known                                []knownCost // by generator
	hasGivenLoads                        bool        // no load bids a curve
	costs                                []float64   // by hour and generator: of the schedules last settled
	islandOf                             []int       // by bus, on the market's own grid
}

// receipts returns what a generator or load receives on a leg, which is atBusPrice if the short cut holds.
func (r *recorder) receipts(isPlain bool, by party, on *leg, hour, asset int, atBusPrice float64) float64 {
	if isPlain {
		return atBusPrice
	}
	return r.ledger.receipts(by, on, hour, asset)
}

// knownCost is a unit's cost at its last output, if that cost depends on nothing else. Most units stay at a bound.
type knownCost struct {
	mw, cost float64 // mw is NaN until there is one
	isPlain  bool
}

func knownCosts(m *Market) []knownCost {
	costs := make([]knownCost, len(m.Generators))
	for g := range costs {
		unit := &m.Generators[g]
		costs[g] = knownCost{mw: math.NaN(), isPlain: unit.Cost.isConstant() && unit.Commitment == nil && unit.Storage == nil && !unit.RealTime.hasOwnCurve()}
	}
	return costs
}

func (r *recorder) scheduleCost(hour, g int, mw float64) float64 {
	known := &r.known[g]
	if known.mw != mw || !known.isPlain {
		known.mw, known.cost = mw, r.ledger.scheduleCost(hour, g, mw)
	}
	return known.cost
}

func (r *recorder) outputCost(hour, g int, mw float64) float64 {
	if r.known[g].isPlain {
		return r.scheduleCost(hour, g, mw)
	}
	return r.ledger.plainCost(hour, g, mw)
}

// virtualReceipts is receipts for a virtual bid, which sells mw on the leg at these prices by bus.
func (r *recorder) virtualReceipts(isPlain bool, on *leg, hour, p, v int, mw float64, price []float64) float64 {
	if bid := &r.bids[p].Virtuals[v]; isPlain && !bid.UpToCongestion {
		return mw * price[bid.Bus]
	}
	return r.ledger.virtualReceipts(on, hour, p, v)
}

// settleDayAhead adds weight times the worker's day-ahead market and its settlement to the window's hours.
func (r *recorder) settleDayAhead(hours []Hour, weight float64) error {
	m, s, isPlain := r.market, r.dayAhead, r.ledger.paysBusPrice
	r.costs = slices.Grow(r.costs[:0], len(hours)*len(m.Generators))
	for hour := range hours {
		h := &hours[hour]
		r.recordNetwork(&h.DayAhead, s, hour, weight)
		units := inHour(s.generators, hour, len(m.Generators))
		for g := range units {
			mw := s.plainMW(&units[g])
			cost := r.scheduleCost(hour, g, mw)
			h.DayAhead.Generation[g] += weight * mw
			h.DayAhead.Cost, r.costs = h.DayAhead.Cost+weight*cost, append(r.costs, cost)
			h.Generators[g].DayAhead += weight * r.receipts(isPlain, generatorParty, dayAheadLeg, hour, g, mw*s.award.Price[units[g].node])
		}
		r.recordUnits(&h.DayAhead, hour, weight, func(int) *stage { return s })
		loads := inHour(s.loads, hour, len(m.Loads))
		consumption, accounts, byNode := h.DayAhead.Consumption[:len(loads)], h.Loads[:len(loads)], s.award.Price
		for i := range loads {
			mw := s.plainMW(&loads[i])
			consumption[i] += weight * mw
			accounts[i].DayAhead += weight * r.receipts(isPlain, loadParty, dayAheadLeg, hour, i, -mw*byNode[loads[i].node])
		}
		for i := range m.Links {
			h.DayAhead.addLink(s, hour, i, &m.Links[i], weight)
			h.Links[i].DayAhead += weight * r.ledger.receipts(linkParty, dayAheadLeg, hour, i)
		}
		h.DayAheadRent += weight * r.rule.rent(r.ledger, dayAheadStage, hour)
		if s.hasLosses() && !m.PayAsBid {
			surplus := weight * r.lossSurplus(hour)
			h.DayAheadRent, h.LossSurplus = h.DayAheadRent-surplus, h.LossSurplus+surplus
		}
		if m.Redispatches() {
			r.recordGaming(&h.Redispatched, hour, weight)
		}
	}
	for p := range r.bids {
		if own := &r.bids[p]; len(own.Virtuals)+len(own.FTRs)+len(own.Forwards) == 0 {
			continue
		}
		if err := r.settlePortfolio(hours, p, isPlain, weight); err != nil {
			return err
		}
	}
	return nil
}

func (r *recorder) settlePortfolio(hours []Hour, p int, isPlain bool, weight float64) error {
	if err := r.ledger.findForfeits(p); err != nil {
		return err
	}
	for hour := range hours {
		statement, price := &hours[hour].Portfolios[p], inHour(r.dayAhead.award.Price, hour, r.dayAhead.grid.buses)
		for v := range r.bids[p].Virtuals {
			mw := r.dayAhead.plainMW(r.virtualSlot(r.dayAhead, hour, p, v))
			statement.Cleared[v] += weight * mw
			statement.Virtuals[v].DayAhead += weight * r.virtualReceipts(isPlain, dayAheadLeg, hour, p, v, mw, price)
			if r.market.Rules.VirtualFee != 0 {
				statement.Virtuals[v].Cost += weight * r.ledger.virtualFee(hour, p, v).Value
			}
		}
		for f := range r.bids[p].FTRs {
			if profit, isForfeited := r.ledger.ftrProfit(p, f, hour); isForfeited {
				statement.Forfeited += weight * profit.Value
			} else {
				statement.FTRs[f] += weight * profit.Value
			}
		}
		for f := range r.bids[p].Forwards {
			var payment piecewise.Quadratic
			r.ledger.addForward(&payment, weight, p, f, hour)
			statement.Forwards[f] += payment.Value
		}
	}
	return nil
}

// settleRealTime adds weight times the worker's real-time scenario and its settlement to the window's hours.
func (r *recorder) settleRealTime(hours []Hour, weight float64) {
	if r.market.BinaryCommitment {
		r.settleMakeWhole(hours, weight)
	}
	for r.interval = range r.intervals {
		r.settleInterval(hours, weight/float64(r.intervals))
	}
}

// settleUnchanged settles a certain real time that is the day-ahead market again, which the hours already hold.
func (r *recorder) settleUnchanged(hours []Hour) {
	for hour := range hours {
		h := &hours[hour]
		h.RealTime.add(&h.DayAhead)
		for g, cost := range inHour(r.costs, hour, len(h.Generators)) {
			h.Generators[g].Cost = cost
		}
	}
}

// settleInterval adds the current interval of each hour.
func (r *recorder) settleInterval(hours []Hour, weight float64) {
	m, planned, isPlain := r.market, r.dayAhead, r.ledger.paysBusPrice
	for hour := range hours {
		h := &hours[hour]
		actual, price := r.recordRealTimeNetwork(h, hour, weight)
		units, scheduled := inHour(actual.generators, r.step(actual, hour), len(m.Generators)), inHour(planned.generators, hour, len(m.Generators))
		for g := range units {
			output := actual.plainMW(&units[g])
			cost := weight * r.outputCost(hour, g, output)
			h.RealTime.Generation[g] += weight * output
			h.RealTime.Cost += cost
			h.Generators[g].Cost += cost
			change := output - planned.plainMW(&scheduled[g])
			h.Generators[g].RealTime += weight * r.receipts(isPlain, generatorParty, realTimeLeg, hour, g, change*price[m.Generators[g].Bus])
		}
		r.recordUnits(&h.RealTime, hour, weight, r.finalStage)
		if len(m.Reserves) > 0 {
			r.settleReserves(h, hour, weight)
		}
		if r.settleLoads(h, hour, price, weight); m.Redispatches() {
			r.recordRedispatch(&h.Redispatched, hour, weight)
		}
		for i := range m.Links {
			link, mw := &m.Links[i], h.RealTime.addLink(actual, r.step(actual, hour), i, &m.Links[i], weight)
			h.Links[i].RealTime += weight * r.ledger.receipts(linkParty, realTimeLeg, hour, i)
			h.Links[i].Cost += weight * (link.FixedCost + link.Cost.Area(mw))
		}
		for p := 0; p < len(r.bids) && r.plan.virtuals > 0; p++ {
			for v := range r.bids[p].Virtuals {
				mw := -planned.plainMW(r.virtualSlot(planned, hour, p, v))
				h.Portfolios[p].Virtuals[v].RealTime += weight * r.virtualReceipts(isPlain, realTimeLeg, hour, p, v, mw, price)
			}
		}
	}
}

func (r *recorder) settleLoads(h *Hour, hour int, price []float64, weight float64) {
	m, isPlain := r.market, r.ledger.paysBusPrice
	planned, isServed := inHour(r.dayAhead.loads, hour, len(m.Loads)), m.Forecast == nil && r.realTime.award.Unserved == nil
	actual := inHour(r.lastStage().loads, r.step(r.lastStage(), hour), len(m.Loads))
	first := int32(hour * len(price))
	for i := range planned {
		var mw float64
		if isServed && (r.hasGivenLoads || m.Loads[i].Bid == nil) {
			mw = actual[i].base.Value
		} else {
			served, unserved := r.consumption(hour, i)
			var value piecewise.Quadratic
			r.ledger.addValue(&value, weight, hour, i, served, unserved)
			h.Loads[i].Cost -= value.Value
			mw = served.Value
		}
		h.RealTime.Consumption[i] += weight * mw
		change := mw - r.dayAhead.plainMW(&planned[i])
		h.Loads[i].RealTime += weight * r.receipts(isPlain, loadParty, realTimeLeg, hour, i, -change*price[planned[i].node-first])
	}
}

// total fills in each portfolio's profit and the welfare, from the accounts. isLoad is by generator.
func (s *Settlement) total(isLoad []bool, bids Bids) {
	w := Welfare{Operator: s.DayAheadRent + s.RealTimeRent + s.LossSurplus}
	var consumers, producers, makeWhole float64
	for g := range s.Generators {
		account := &s.Generators[g]
		if makeWhole += account.MakeWhole; isLoad[g] {
			consumers += account.Profit()
		} else {
			producers += account.Profit()
		}
	}
	for i := range s.Loads {
		consumers, makeWhole = consumers+s.Loads[i].Profit(), makeWhole+s.Loads[i].MakeWhole
	}
	w.Consumers, w.Producers, w.Operator = consumers, producers, w.Operator-makeWhole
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
		for _, payment := range statement.Forwards {
			statement.Profit += payment
			w.addForward(&bids[p], payment)
		}
		for k := range bids[p].Offers {
			statement.Profit += s.Generators[bids[p].Offers[k].Generator].Profit()
		}
		for _, purchase := range bids[p].Purchases {
			statement.Profit += s.Loads[purchase.Load].Profit()
		}
	}
	s.Welfare = w
}
