package engine

import (
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/clearing/grid"
)

// Summary is a result by name, as result.json holds it. Every figure is an expectation over scenarios.
// Lists run over periods, and sums of money are totals over periods, in $.
type Summary struct {
	Format  int    `json:"format"`
	Title   string `json:"title"`
	Seed    uint64 `json:"seed"`
	Status  Status `json:"status"`
	Stop    Stop   `json:"stop,omitempty"`
	Rounds  int    `json:"rounds"`
	Periods int    `json:"periods"`

	Certificate *CertificateSummary `json:"certificate,omitempty"`
	Play        *PlaySummary        `json:"play,omitempty"`
	Search      *SearchSummary      `json:"search,omitempty"`
	Bidding     *BiddingSummary     `json:"bidding,omitempty"`
	Sensitivity *SensitivitySummary `json:"sensitivity,omitempty"`
	Monitor     *MonitorSummary     `json:"monitor,omitempty"`
	MarketPower *MarketPowerSummary `json:"market_power,omitempty"`
	Design      *DesignSummary      `json:"design,omitempty"`
	Redispatch  *RedispatchSummary  `json:"redispatch,omitempty"`
	Operations  *OperationsSummary  `json:"operations,omitempty"`

	// Warnings say where the market may not be the one that the study's files describe.
	Warnings []string `json:"warnings,omitempty"`
	// Notes say what a reader of these figures might otherwise get wrong.
	Notes []string `json:"notes,omitempty"`

	Welfare    WelfareSummary          `json:"welfare"`
	FTRPayouts float64                 `json:"ftr_payouts"` // from the operator to the holders
	FTRRevenue float64                 `json:"ftr_revenue"` // what the holders paid for their rights
	Agents     map[string]AgentSummary `json:"agents"`

	// ProcurementCost is the expectation of what loads pay for energy in both markets, for each MWh that they use; nil if they use none.
	ProcurementCost *float64 `json:"procurement_cost,omitempty"`

	DayAhead     MarketSummary             `json:"day_ahead"`
	RealTime     MarketSummary             `json:"real_time"`
	Spread       map[string][]float64      `json:"spread"` // by bus: day-ahead less real-time price
	Assets       map[string]AssetSummary   `json:"assets"`
	WelfareByBus map[string]WelfareSummary `json:"welfare_by_bus"`
}

// MarketSummary is one market's [clearing.Dispatch] by name.
type MarketSummary struct {
	Cost           float64 `json:"cost"`
	CongestionRent float64 `json:"congestion_rent"`

	Price           map[string][]float64 `json:"price"` // by bus
	EnergyPrice     map[string][]float64 `json:"energy_price"`
	CongestionPrice map[string][]float64 `json:"congestion_price"`
	Schedule        map[string][]float64 `json:"schedule"` // by generator and load
	Flow            map[string][]float64 `json:"flow"`     // by line
	ShadowPrice     map[string][]float64 `json:"shadow_price"`
	LinkFlow        map[string][]float64 `json:"link_flow"` // by DC line
	Unserved        map[string][]float64 `json:"unserved"`  // at the buses that have any
	Spilled         map[string][]float64 `json:"spilled"`
	Commitment      map[string][]float64 `json:"commitment,omitempty"` // share, by generator that can be off
	Stored          map[string][]float64 `json:"stored,omitempty"`     // MWh at the end of each hour, by store

	// These are left out unless the market has losses, outages, reserves or intervals.
	LossPrice       map[string][]float64            `json:"loss_price,omitempty"` // by bus
	Losses          []float64                       `json:"losses,omitempty"`     // MW
	LossSurplus     float64                         `json:"loss_surplus,omitempty"`
	BindingOutages  []OutageSummary                 `json:"binding_outages,omitempty"`
	ReservePrice    map[string][]float64            `json:"reserve_price,omitempty"` // by reserve
	Reserve         map[string]map[string][]float64 `json:"reserve,omitempty"`       // MW by reserve and generator
	ReserveShortage map[string][]float64            `json:"reserve_shortage,omitempty"`
	ReservePayment  map[string]float64              `json:"reserve_payment,omitempty"`
	IntervalPrice   map[string][]float64            `json:"interval_price,omitempty"` // by bus, through the intervals of all hours
}

// AgentSummary is what an agent bid and earned.
type AgentSummary struct {
	Profit        float64            `json:"profit"`
	ProfitByPart  ProfitParts        `json:"profit_by_part"`
	BestDeviation map[string]float64 `json:"best_deviation,omitempty"` // the decisions that would gain the regret
	Regret        *float64           `json:"regret,omitempty"`         // nil without a certificate
	Decisions     map[string]float64 `json:"decisions"`

	RegretBound *float64 `json:"regret_bound,omitempty"` // $ that no deviation beats; nil where nothing is known
	BoundBasis  Basis    `json:"bound_basis,omitempty"`
	// Conjecture is "cournot" or "price-taking" for an agent whose regret holds only if the market answers as it expects.
	Conjecture string `json:"conjecture,omitempty"`

	// These repeat the agent's part of [MarketPowerSummary], where it has one.
	Gain                *float64 `json:"gain,omitempty"`
	ResidualSupplyIndex *float64 `json:"residual_supply_index,omitempty"`
	Pivotal             *bool    `json:"pivotal,omitempty"`

	Virtual        map[string][]float64 `json:"virtual"`          // net MW cleared by bus; an INC is positive
	UpToCongestion map[string][]float64 `json:"up_to_congestion"` // net MW cleared by path, "SOURCE->SINK"
	FTRs           []FTRSummary         `json:"ftr"`
	Forwards       []ForwardSummary     `json:"forward,omitempty"`
	Redispatch     *RedispatchEnergy    `json:"redispatch,omitempty"` // of its generators
}

// ProfitParts splits an agent's profit by where it comes from.
type ProfitParts struct {
	Generation float64 `json:"generation"`
	Load       float64 `json:"load"`
	Virtual    float64 `json:"virtual"`
	FTR        float64 `json:"ftr"`
	Forward    float64 `json:"forward,omitempty"`
}

// FTRSummary is one right's size and money.
type FTRSummary struct {
	Source string    `json:"source"`
	Sink   string    `json:"sink"`
	Option bool      `json:"option"`
	MW     []float64 `json:"mw"`
	Payout float64   `json:"payout"`
	Cost   float64   `json:"cost"` // what its holder paid for it
}

// AssetSummary is the [clearing.Account] of a generator, a load or a DC line.
type AssetSummary struct {
	Kind      string  `json:"kind"`            // "generator", "storage", "load" or "link"
	Bus       string  `json:"bus"`             // where a link takes its power
	Owner     string  `json:"owner,omitempty"` // empty if no agent owns it
	DayAhead  float64 `json:"day_ahead"`
	RealTime  float64 `json:"real_time"`
	MakeWhole float64 `json:"make_whole"`
	Cost      float64 `json:"cost"`
	Profit    float64 `json:"profit"`
}

// WelfareSummary is [clearing.Welfare] with its total.
type WelfareSummary struct {
	Consumers float64 `json:"consumers"`
	Producers float64 `json:"producers"`
	Traders   float64 `json:"traders"`
	Operator  float64 `json:"operator"`
	Total     float64 `json:"total"`
}

// summaryFormat changes only if a key changes its meaning or goes away.
const summaryFormat = 1

// Summary returns the result by name. It holds no −0. Equal lists of over 2,000 entries may share their memory.
func (r *Result) Summary() *Summary {
	hours := r.Outcome.Hours
	s := &Summary{
		Format: summaryFormat, Title: r.Study.Title, Seed: r.Study.Seed,
		Status: r.Status, Stop: r.Stop, Rounds: r.Number, Periods: len(hours),
		Play: r.Play, Search: r.Search, Bidding: r.Bidding, Sensitivity: r.Sensitivity, Monitor: r.Monitor,
		MarketPower: r.MarketPower, Design: r.designSummary(), Redispatch: r.redispatchSummary(), Operations: r.operationsSummary(),
		Notes: slices.Concat(r.cournotNote(), r.designNotes(), r.operationsNotes(), r.notes), Warnings: r.warnings(),
		Agents:   make(map[string]AgentSummary, len(r.Study.Agents)),
		DayAhead: r.marketSummary(func(h *clearing.Hour) (*clearing.Dispatch, float64) { return &h.DayAhead, h.DayAheadRent }),
		RealTime: r.marketSummary(func(h *clearing.Hour) (*clearing.Dispatch, float64) { return &h.RealTime, h.RealTimeRent }),
		Spread: seriesByName(r.Study.Market.Network.Buses(), len(hours), func(period, bus int) float64 {
			return hours[period].DayAhead.Price[bus] - hours[period].RealTime.Price[bus]
		}),
		Assets:       r.assetSummaries(),
		WelfareByBus: r.welfareByBus(),
	}
	s.Welfare.add(r.Outcome.Welfare)
	s.ProcurementCost = r.procurementCost()
	for period := range hours {
		s.DayAhead.LossSurplus += hours[period].LossSurplus
	}
	for a := range r.Study.Agents {
		agent := r.agentSummary(a, s.Assets)
		for _, right := range agent.FTRs {
			s.FTRPayouts += right.Payout
			s.FTRRevenue += right.Cost
		}
		s.Agents[r.Study.Agents[a].Name] = agent
	}
	if r.Certificate != nil {
		s.Certificate = new(r.Certificate.summary(r.Study.Agents))
	}
	return s
}

// unsignedZero turns −0 into 0. A sum that starts from 0 needs no such care.
func unsignedZero(x float64) float64 { return x + 0 }

// mostUnsharedPeriods is the longest list that has memory of its own even where it repeats the one before, as shadow prices
// of zero and energy prices do.
const mostUnsharedPeriods = 2000

func seriesByName(names []string, periods int, value func(period, item int) float64) map[string][]float64 {
	series := make(map[string][]float64, len(names))
	var values, last []float64
	for item, name := range names {
		if len(values) == 0 && periods > mostUnsharedPeriods {
			values = make([]float64, periods)
		} else if len(values) == 0 {
			values = make([]float64, len(names)*periods)
		}
		for period := range periods {
			values[period] = unsignedZero(value(period, item))
		}
		if periods <= mostUnsharedPeriods || !slices.Equal(values, last) {
			last, values = values[:periods:periods], values[periods:]
		}
		series[name] = last
	}
	return series
}

func namesOf[T any](items []T, name func(*T) string) []string {
	names := make([]string, len(items))
	for i := range items {
		names[i] = name(&items[i])
	}
	return names
}

func (r *Result) marketSummary(pick func(*clearing.Hour) (dispatch *clearing.Dispatch, rent float64)) MarketSummary {
	var s MarketSummary
	periods := len(r.Outcome.Hours)
	cleared := make([]*clearing.Dispatch, periods)
	for period := range cleared {
		dispatch, rent := pick(&r.Outcome.Hours[period])
		cleared[period] = dispatch
		s.Cost += dispatch.Cost
		s.CongestionRent += rent
	}

	market := r.Study.Market
	buses := market.Network.Buses()
	s.Price = seriesByName(buses, periods, func(t, b int) float64 { return cleared[t].Price[b] })
	s.EnergyPrice = seriesByName(buses, periods, func(t, b int) float64 { return cleared[t].Energy[b] })
	s.CongestionPrice = seriesByName(buses, periods, func(t, b int) float64 {
		if market.Losses {
			return cleared[t].Price[b] - cleared[t].Energy[b] - cleared[t].LossPrice[b]
		}
		return cleared[t].Price[b] - cleared[t].Energy[b]
	})
	s.addOperations(market, cleared)

	lines := namesOf(market.Network.Lines(), func(line *grid.Line) string { return line.Name })
	s.Flow = seriesByName(lines, periods, func(t, l int) float64 { return cleared[t].Flow[l] })
	s.ShadowPrice = seriesByName(lines, periods, func(t, l int) float64 { return cleared[t].ShadowPrice[l] })
	links := namesOf(market.Links, func(link *clearing.Link) string { return link.Name })
	s.LinkFlow = seriesByName(links, periods, func(t, l int) float64 { return cleared[t].LinkFlow[l] })

	assets := append(namesOf(market.Generators, func(g *clearing.Generator) string { return g.Name }),
		namesOf(market.Loads, func(l *clearing.Load) string { return l.Name })...)
	s.Schedule = seriesByName(assets, periods, func(t, asset int) float64 {
		if load := asset - len(market.Generators); load >= 0 {
			return cleared[t].Consumption[load]
		}
		return cleared[t].Generation[asset]
	})

	s.Unserved, s.Spilled = map[string][]float64{}, map[string][]float64{}
	s.Commitment, s.Stored = map[string][]float64{}, map[string][]float64{}
	for period, dispatch := range cleared {
		for g := range market.Generators {
			if unit := &market.Generators[g]; unit.Commitment != nil {
				addToSeries(s.Commitment, unit.Name, period, periods, dispatch.Commitment[g])
			} else if unit.Storage != nil {
				addToSeries(s.Stored, unit.Name, period, periods, dispatch.Stored[g])
			}
		}
		for b, bus := range buses {
			if mw := dispatch.Unserved[b]; mw != 0 {
				addToSeries(s.Unserved, bus, period, periods, mw)
			}
			if mw := dispatch.Spilled[b]; mw != 0 {
				addToSeries(s.Spilled, bus, period, periods, mw)
			}
		}
	}
	return s
}

func addToSeries(series map[string][]float64, name string, period, periods int, value float64) {
	if series[name] == nil {
		series[name] = make([]float64, periods)
	}
	series[name][period] += value
}

func (r *Result) assetSummaries() map[string]AssetSummary {
	market := r.Study.Market
	assets := make(map[string]AssetSummary, len(market.Generators)+len(market.Loads)+len(market.Links))
	add := func(name, kind string, bus int, account func(*clearing.Hour) clearing.Account) {
		asset := AssetSummary{Kind: kind, Bus: market.Network.Buses()[bus]}
		for period := range r.Outcome.Hours {
			hourly := account(&r.Outcome.Hours[period])
			asset.DayAhead += hourly.DayAhead
			asset.RealTime += hourly.RealTime
			asset.MakeWhole += hourly.MakeWhole
			asset.Cost += hourly.Cost
			asset.Profit += hourly.Profit()
		}
		assets[name] = asset
	}
	for g, generator := range market.Generators {
		kind := "generator"
		if generator.Storage != nil {
			kind = "storage"
		}
		add(generator.Name, kind, generator.Bus, func(h *clearing.Hour) clearing.Account { return h.Generators[g] })
	}
	for l, load := range market.Loads {
		add(load.Name, "load", load.Bus, func(h *clearing.Hour) clearing.Account { return h.Loads[l] })
	}
	for l, link := range market.Links {
		add(link.Name, "link", link.From, func(h *clearing.Hour) clearing.Account { return h.Links[l] })
	}
	return assets
}

func decisionsByName(space *agents.Space, bid []float64) map[string]float64 {
	byName := make(map[string]float64, len(bid))
	for d, value := range bid {
		byName[space.Decisions[d].Name] = unsignedZero(value)
	}
	return byName
}

// agentSummary also marks the agent's assets with its name.
func (r *Result) agentSummary(a int, assets map[string]AssetSummary) AgentSummary {
	agent, market := &r.Study.Agents[a], r.Study.Market
	s := AgentSummary{Profit: unsignedZero(r.Outcome.Profit[a]), Decisions: decisionsByName(r.Spaces[a], r.Decisions[a])}
	own := func(name string) (profit float64) {
		asset := assets[name]
		asset.Owner = agent.Name
		assets[name] = asset
		return asset.Profit
	}
	for _, g := range agent.Generators {
		s.ProfitByPart.Generation += own(market.Generators[g].Name)
	}
	for _, l := range agent.Loads {
		s.ProfitByPart.Load += own(market.Loads[l].Name)
	}
	r.addVirtuals(&s, a)
	r.addFTRs(&s, a)
	r.addForwards(&s, a)
	if market.Redispatches() && len(agent.Generators) > 0 {
		s.Redispatch = new(r.redispatchOf(agent.Generators))
	}
	if r.MarketPower != nil && len(agent.Generators) > 0 {
		firm := r.MarketPower.Agents[agent.Name]
		s.Gain, s.ResidualSupplyIndex, s.Pivotal = &firm.Gain, firm.ResidualSupplyIndex, &firm.Pivotal
	}
	if r.Certificate != nil {
		deviation := r.Certificate.Deviations[a]
		s.Regret, s.BestDeviation = new(unsignedZero(deviation.Regret)), decisionsByName(r.Spaces[a], deviation.Decisions)
		if s.Conjecture = conjectures[agent.Conduct]; deviation.Basis != NoBound && s.Conjecture == "" {
			s.RegretBound, s.BoundBasis = new(unsignedZero(deviation.Bound)), deviation.Basis
		}
	}
	return s
}

func (r *Result) addVirtuals(s *AgentSummary, a int) {
	buses, hours := r.Study.Market.Network.Buses(), r.Outcome.Hours
	s.Virtual, s.UpToCongestion = map[string][]float64{}, map[string][]float64{}
	for v, bid := range r.Bids[a].Virtuals {
		positions, place := s.Virtual, buses[bid.Bus]
		if bid.UpToCongestion {
			positions, place = s.UpToCongestion, place+"->"+buses[bid.Sink]
		}
		for period := range hours {
			statement := &hours[period].Portfolios[a]
			addToSeries(positions, place, period, len(hours), statement.Cleared[v])
			s.ProfitByPart.Virtual += statement.Virtuals[v].Profit()
		}
	}
}

func (r *Result) addFTRs(s *AgentSummary, a int) {
	buses, hours := r.Study.Market.Network.Buses(), r.Outcome.Hours
	s.FTRs = make([]FTRSummary, len(r.Bids[a].FTRs))
	for f, held := range r.Bids[a].FTRs {
		right := FTRSummary{Source: buses[held.Source], Sink: buses[held.Sink], Option: held.Option}
		for period := range hours {
			net, cost := hours[period].Portfolios[a].FTRs[f], held.MW[period]*held.Price
			right.MW = append(right.MW, unsignedZero(held.MW[period]))
			right.Payout += net + cost
			right.Cost += cost
			s.ProfitByPart.FTR += net
		}
		s.FTRs[f] = right
	}
}

func (r *Result) welfareByBus() map[string]WelfareSummary {
	buses := r.Study.Market.Network.Buses()
	totals := make([]WelfareSummary, len(buses))
	for period := range r.Outcome.Hours {
		for b, welfare := range clearing.WelfareByBus(r.Study.Market, r.Bids, &r.Outcome.Hours[period].Settlement) {
			totals[b].add(welfare)
		}
	}
	byName := make(map[string]WelfareSummary, len(buses))
	for b, bus := range buses {
		byName[bus] = totals[b]
	}
	return byName
}

func (s *WelfareSummary) add(welfare clearing.Welfare) {
	s.Consumers += welfare.Consumers
	s.Producers += welfare.Producers
	s.Traders += welfare.Traders
	s.Operator += welfare.Operator
	s.Total += welfare.Total()
}
