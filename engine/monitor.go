package engine

import (
	"context"
	"slices"

	"dartlab/clearing"
)

// MonitorSummary compares a result with the same market without virtual trading. There every other strategic bid
// stands as it is, and Cournot and competitive agents adjust. A change is the result less that market, in $.
type MonitorSummary struct {
	// Failure, if not empty, says why there is no such comparison. The agents' screens are there all the same.
	Failure string `json:"failure,omitempty"`

	WithoutVirtuals    WelfareSummary            `json:"without_virtuals,omitzero"`
	WelfareChange      WelfareSummary            `json:"welfare_change"`
	WelfareChangeByBus map[string]WelfareSummary `json:"welfare_change_by_bus,omitempty"`

	// Transfers is the part of WelfareChange that is payments. The rest is real, and adds up to
	// DemandValueChange − ProductionCostChange.
	Transfers            WelfareSummary `json:"transfers"`
	ProductionCostChange float64        `json:"production_cost_change"` // true cost of real-time output
	DemandValueChange    float64        `json:"demand_value_change"`    // worth of what loads consume

	// By bus and period, in $/MWh.
	DayAheadPriceChange map[string][]float64 `json:"day_ahead_price_change,omitempty"`
	RealTimePriceChange map[string][]float64 `json:"real_time_price_change,omitempty"`

	// Replayed is the comparison in which the other agents answer too. It is nil until [Result.Replay].
	Replayed *ReplaySummary `json:"replayed,omitempty"`

	Fees      float64                `json:"fees"`      // paid on virtual bids
	Forfeited float64                `json:"forfeited"` // FTR profit taken away
	Agents    map[string]AgentScreen `json:"agents"`    // those that may place virtual bids
}

// HasVirtuals reports whether any agent may place a virtual bid, and so whether there is anything to screen.
func (r *Result) HasVirtuals() bool {
	return slices.ContainsFunc(r.Bids, func(p clearing.Portfolio) bool { return len(p.Virtuals) > 0 })
}

// Screen fills in r.Monitor. It clears the market once without any virtual bid, once without intervals, and at most three times for each agent
// whose virtual bids cleared. A market that cannot clear without those bids is noted there, and is not an error.
// It does nothing if a note of the result says that the time limit leaves no room.
func (r *Result) Screen(ctx context.Context, options Options) error {
	if r.skipsMonitor {
		return nil
	}
	s, monitor, err := r.compare(ctx, options)
	if err == nil && r.Study.Market.Intervals > 1 {
		err = s.clearByHour(options)
	}
	for a := 0; a < len(r.Bids) && err == nil; a++ {
		if len(r.Bids[a].Virtuals) > 0 {
			monitor.Agents[r.Study.Agents[a].Name], err = s.screenAgent(a)
		}
	}
	if err == nil {
		r.Monitor = monitor
	}
	return err
}

// Compare is [Result.Screen] without the agents' screens, and so costs one clearing.
func (r *Result) Compare(ctx context.Context, options Options) error {
	_, monitor, err := r.compare(ctx, options)
	if err == nil {
		r.Monitor = monitor
	}
	return err
}

func (r *Result) compare(ctx context.Context, options Options) (*screening, *MonitorSummary, error) {
	session, err := clearing.NewSession(r.Study.Market, options.Workers)
	if err != nil {
		return nil, nil, err
	}
	s, monitor := &screening{Result: r, ctx: ctx, session: session}, &MonitorSummary{Agents: map[string]AgentScreen{}}
	bare := slices.Clone(r.Bids)
	for a := range bare {
		bare[a] = withoutVirtuals(bare[a], func(int, int) bool { return true })
		for period := range r.Outcome.Hours {
			statement := &r.Outcome.Hours[period].Portfolios[a]
			monitor.Forfeited += statement.Forfeited
			for _, account := range statement.Virtuals {
				monitor.Fees += account.Cost
			}
		}
	}
	without, failure, err := s.clear(bare)
	if monitor.Failure = failure; without != nil {
		r.compareWelfare(monitor, bare, without)
		r.comparePrices(monitor, without)
	}
	return s, monitor, err
}

// screening is a result, and the means to clear its market on other bids.
type screening struct {
	*Result
	ctx     context.Context
	session *clearing.Session
	hourly  *clearing.Outcome // of the same bids, with real time cleared once an hour; may be nil
}

func (s *screening) clearByHour(options Options) error {
	session, err := clearing.NewSession(s.Study.Market.ByHour(), options.Workers)
	if err == nil {
		s.hourly, _, err = (&screening{ctx: s.ctx, session: session}).clear(s.Bids)
	}
	return err
}

// clear returns an outcome that lasts until the next call, or why the market does not clear on those bids.
func (s *screening) clear(bids clearing.Bids) (outcome *clearing.Outcome, failure string, err error) {
	if err := s.ctx.Err(); err != nil {
		return nil, "", err
	}
	outcome, err = s.session.Clear(bids)
	if clearing.CannotClear(err) {
		return nil, err.Error(), nil
	}
	return outcome, "", err
}

// withoutVirtuals returns a portfolio in which the chosen bids are for 0 MW. They keep their places, so that its
// statements line up with the original's.
func withoutVirtuals(portfolio clearing.Portfolio, isChosen func(bid, period int) bool) clearing.Portfolio {
	portfolio.Virtuals = slices.Clone(portfolio.Virtuals)
	for v := range portfolio.Virtuals {
		bid := &portfolio.Virtuals[v]
		bid.MW = slices.Clone(bid.MW)
		for period := range bid.MW {
			if isChosen(v, period) {
				bid.MW[period] = 0
			}
		}
	}
	return portfolio
}

func welfareLess(a, b clearing.Welfare) clearing.Welfare {
	return clearing.Welfare{
		Consumers: a.Consumers - b.Consumers, Producers: a.Producers - b.Producers,
		Traders: a.Traders - b.Traders, Operator: a.Operator - b.Operator,
	}
}

// realSurplus returns each group's welfare before any payment: the worth of what it consumes, less the cost of
// what it produces.
func realSurplus(market *clearing.Market, outcome *clearing.Outcome) (surplus clearing.Welfare) {
	unpaid := func(accounts []clearing.Account) []clearing.Account {
		costs := make([]clearing.Account, len(accounts))
		for i, account := range accounts {
			costs[i].Cost = account.Cost
		}
		return costs
	}
	for period := range outcome.Hours {
		hour := &outcome.Hours[period]
		costs := clearing.Settlement{Generators: unpaid(hour.Generators), Loads: unpaid(hour.Loads)}
		for _, atBus := range clearing.WelfareByBus(market, nil, &costs) {
			surplus.Consumers += atBus.Consumers
			surplus.Producers += atBus.Producers
		}
		for _, link := range hour.Links {
			surplus.Operator -= link.Cost
		}
	}
	return surplus
}

func (r *Result) compareWelfare(m *MonitorSummary, bare clearing.Bids, without *clearing.Outcome) {
	market := r.Study.Market
	change := welfareLess(r.Outcome.Welfare, without.Welfare)
	realChange := welfareLess(realSurplus(market, r.Outcome), realSurplus(market, without))
	m.WithoutVirtuals.add(without.Welfare)
	m.WelfareChange.add(change)
	m.Transfers.add(welfareLess(change, realChange))
	m.ProductionCostChange = unsignedZero(-realChange.Producers - realChange.Operator)
	m.DemandValueChange = unsignedZero(realChange.Consumers)

	buses := market.Network.Buses()
	byBus := make([]WelfareSummary, len(buses))
	for period := range without.Hours {
		before := clearing.WelfareByBus(market, bare, &without.Hours[period].Settlement)
		for b, after := range clearing.WelfareByBus(market, r.Bids, &r.Outcome.Hours[period].Settlement) {
			byBus[b].add(welfareLess(after, before[b]))
		}
	}
	m.WelfareChangeByBus = make(map[string]WelfareSummary, len(buses))
	for b, bus := range buses {
		m.WelfareChangeByBus[bus] = byBus[b]
	}
}

func (r *Result) comparePrices(m *MonitorSummary, without *clearing.Outcome) {
	buses, hours := r.Study.Market.Network.Buses(), r.Outcome.Hours
	m.DayAheadPriceChange = seriesByName(buses, len(hours), func(period, bus int) float64 {
		return hours[period].DayAhead.Price[bus] - without.Hours[period].DayAhead.Price[bus]
	})
	m.RealTimePriceChange = seriesByName(buses, len(hours), func(period, bus int) float64 {
		return hours[period].RealTime.Price[bus] - without.Hours[period].RealTime.Price[bus]
	})
}
