package clearing

// Outcome is the expectation, over day-ahead states and real-time scenarios, of clearing one set of bids.
type Outcome struct {
	Hours   []Hour
	Profit  []float64 // by portfolio, over all periods
	Welfare Welfare   // over all periods
}

// Hour is one period's two markets and their settlement.
type Hour struct {
	DayAhead, RealTime Dispatch
	Settlement
	Redispatched Redispatched // the zero value unless the market redispatches
}

// Scenario is one period in one day-ahead state and one real-time scenario.
type Scenario struct {
	Period, State, Scenario int
	Probability             float64
	Hour
}

// Dispatch is one market's schedules and prices. Real-time quantities are whole amounts, not changes, and
// they and the prices are means over the hour's intervals.
type Dispatch struct {
	Price []float64 // by bus

	// Energy is the part of each bus's price that its island shares: the mean price there, weighted by
	// consumption. The rest of the price is congestion and losses.
	Energy []float64

	Flow        []float64 // by line, From to To; a zonal schedule's may pass the limits
	ShadowPrice []float64 // by line: $/h saved by one more MW of limit; zero or more
	Generation  []float64 // by generator
	Consumption []float64 // by load
	LinkFlow    []float64 // by link, taken at From
	Unserved    []float64 // by bus: demand without a price limit that was cut at the cap
	Spilled     []float64 // by bus: supply without a price limit that was cut at the floor
	Cost        float64   // true cost of producing Generation; fixed costs, commitment and links included

	// These run over generators, and are empty if the market has no commitment, or no storage.
	Commitment []float64 // share committed, from 0 to 1
	Stored     []float64 // MWh at the end of the hour

	// These are empty unless the market has losses, outages, reserves or intervals.
	LossPrice []float64 // by bus: the part of its price that is neither energy nor congestion
	Losses    float64   // MW, by the factors that are held
	// LossesAtFlows is what the lines would really lose at these flows. It is more than Losses where they are far from
	// the flows that gave the factors.
	LossesAtFlows float64
	Outages       []BindingOutage
	Reserves      []Reserved // by reserve
	IntervalPrice []float64  // by interval, and then by bus
}

// Settlement is who pays and gets what, in $.
type Settlement struct {
	Generators []Account
	Loads      []Account
	Links      []Account
	Portfolios []Statement

	// Congestion rent: each line's flow, or in real time its change of flow, times the price difference
	// along it. A zonal day-ahead market has that of its transfers. Where loads are charged the operator's outlay, there is none.
	DayAheadRent, RealTimeRent float64
	LossSurplus                float64 // what marginal loss prices collect beyond the cost of the losses

	Welfare Welfare
}

// Account is one asset's or bid's money. Receipts are positive.
type Account struct {
	DayAhead, RealTime float64 // for energy and reserves
	MakeWhole          float64 // paid to a committed unit that would end the day at a loss, and charged to loads

	// Cost is a generator's true cost of its real-time output. For a load it is minus the area under
	// its bid curve, plus the price cap for each MW of its real-time demand that went unserved.
	// For a virtual bid it is the fee.
	Cost float64
}

// Profit returns receipts less cost.
func (a Account) Profit() float64 { return a.DayAhead + a.RealTime + a.MakeWhole - a.Cost }

// Statement is one portfolio's result.
type Statement struct {
	Cleared   []float64 // MW by virtual bid
	Virtuals  []Account // by virtual bid
	FTRs      []float64 // by FTR: payout less the price paid for it, and less what was forfeited
	Forwards  []float64 // by forward contract: what it pays its holder
	Forfeited float64
	Profit    float64 // assets, virtual bids, FTRs and forward contracts together
}

// Welfare is surplus by group. Inelastic demand has no stated value, so only changes in it mean anything.
type Welfare struct {
	Consumers float64
	Producers float64
	Traders   float64 // virtual bids and FTRs, whoever holds them
	Operator  float64 // congestion rent, loss surplus, fees and the links' profit, less FTR payouts
}

// Total returns the sum of the four groups.
func (w Welfare) Total() float64 { return w.Consumers + w.Producers + w.Traders + w.Operator }

func (w *Welfare) add(weight float64, other Welfare) {
	w.Consumers += weight * other.Consumers
	w.Producers += weight * other.Producers
	w.Traders += weight * other.Traders
	w.Operator += weight * other.Operator
}

// WelfareByBus splits a settlement's welfare by bus. An FTR or an up-to-congestion bid counts at its sink.
// The operator's share belongs to no bus, and is zero throughout.
func WelfareByBus(market *Market, bids Bids, settlement *Settlement) []Welfare {
	byBus := make([]Welfare, len(market.Network.Buses()))
	for g, account := range settlement.Generators {
		if generator := &market.Generators[g]; generator.isLoad() {
			byBus[generator.Bus].Consumers += account.Profit()
		} else {
			byBus[generator.Bus].Producers += account.Profit()
		}
	}
	for l, account := range settlement.Loads {
		byBus[market.Loads[l].Bus].Consumers += account.Profit()
	}
	for p, statement := range settlement.Portfolios {
		for v, account := range statement.Virtuals {
			bid := &bids[p].Virtuals[v]
			bus := bid.Bus
			if bid.UpToCongestion {
				bus = bid.Sink
			}
			byBus[bus].Traders += account.Profit()
		}
		for f, payout := range statement.FTRs {
			byBus[bids[p].FTRs[f].Sink].Traders += payout
		}
		for f, payment := range statement.Forwards {
			byBus[bids[p].Forwards[f].Bus].addForward(&bids[p], payment)
		}
	}
	return byBus
}

// isLoad reports whether the unit can only consume, as MATPOWER's dispatchable loads do.
func (g *Generator) isLoad() bool { return g.Minimum.At(0, 0) < 0 && g.Capacity.Or(1, 0, 0) <= 0 }
