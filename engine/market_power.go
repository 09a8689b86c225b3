package engine

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine/internal/game"
)

// MarketPowerSummary compares a result with the same market when every generator is offered at cost. Prices are
// day-ahead, and weighted by load.
type MarketPowerSummary struct {
	MeanPrice            float64 `json:"mean_price"`
	CompetitiveMeanPrice float64 `json:"competitive_mean_price"`
	// Lerner is 1 − CompetitiveMeanPrice/MeanPrice. It is nil unless MeanPrice is above zero.
	Lerner *float64 `json:"lerner,omitempty"`
	// HHI is the sum of the squares of the owners' percentages of all capacity. It is nil if some capacity has no limit.
	HHI *float64 `json:"hhi,omitempty"`

	// OtherBidsHeld is true if strategic virtual bids or purchases stay as they are in the competitive market.
	OtherBidsHeld bool `json:"other_bids_held"`

	Agents map[string]FirmPower `json:"agents"` // those that own generators
	Stacks *StackSummary        `json:"stacks,omitempty"`
}

// FirmPower is one owner's part of a [MarketPowerSummary].
type FirmPower struct {
	Gain              float64 `json:"gain"` // $ over its competitive profit
	CompetitiveProfit float64 `json:"competitive_profit"`

	// ResidualSupplyIndex is all capacity but its own, divided by the load, in the hour in which that is least. It is
	// nil if the others' capacity has no limit. Below 1 the firm is pivotal. Line limits do not count.
	ResidualSupplyIndex *float64 `json:"residual_supply_index,omitempty"`
	Pivotal             bool     `json:"pivotal"`

	Capacity *float64 `json:"capacity,omitempty"` // mean MW; nil if it has no limit
	Output   float64  `json:"output"`             // mean MW in real time
}

// measureMarketPower fills in MarketPower, if some generators are strategic or Cournot and the market clears at cost.
func (r *Result) measureMarketPower(options Options) error {
	study := r.Study
	if !slices.ContainsFunc(study.Agents, func(a agents.Agent) bool { return len(a.Generators) > 0 && a.Conduct != clearing.Competitive }) {
		return nil
	}
	session, err := clearing.NewSession(study.Market, options.Workers)
	if err != nil {
		return err
	}
	atCost, err := session.Clear(offeredAtCost(r.Bids, study.Agents))
	if err != nil {
		r.notes = append(r.notes, "Market power is not measured, as the market with every offer at cost fails: "+err.Error()+".")
		return nil
	}
	s := &MarketPowerSummary{
		MeanPrice: unsignedZero(game.MeanPrice(study.Market, r.Outcome)), CompetitiveMeanPrice: unsignedZero(game.MeanPrice(study.Market, atCost)),
		Agents: map[string]FirmPower{},
	}
	if s.MeanPrice > 0 {
		s.Lerner = new(unsignedZero(1 - s.CompetitiveMeanPrice/s.MeanPrice))
	}
	loads := make([]float64, len(atCost.Hours))
	for period := range loads {
		served := &atCost.Hours[period].RealTime
		loads[period] = floats.Sum(served.Consumption) + floats.Sum(served.Unserved)
	}
	all, hhi := capacityOf(study.Market, func(int) bool { return true }), 0.0
	for a, agent := range study.Agents {
		if own := &r.Bids[a]; own.Conduct == clearing.Strategic && len(own.Virtuals)+len(own.Purchases) > 0 {
			s.OtherBidsHeld = true
		}
		if len(agent.Generators) == 0 {
			continue
		}
		firm := r.describeFirm(a, loads)
		firm.CompetitiveProfit, firm.Gain = unsignedZero(atCost.Profit[a]), unsignedZero(r.Outcome.Profit[a]-atCost.Profit[a])
		if s.Agents[agent.Name] = firm; firm.Capacity != nil {
			hhi += math.Pow(100**firm.Capacity*float64(len(all))/floats.Sum(all), 2)
		}
	}
	if total := floats.Sum(all); total > 0 && !math.IsInf(total, 1) {
		s.HHI = &hhi
	}
	s.Stacks, r.MarketPower = describeStacks(study.Market, r.Bids, loads), s
	return nil
}

// offeredAtCost returns the bids with every generator offered at its true cost, in both markets. A forward contract
// without a price of its own is sold at the price that then follows.
func offeredAtCost(bids clearing.Bids, holders []agents.Agent) clearing.Bids {
	bids = bids.Clone()
	for p := range bids {
		own := &bids[p]
		own.DominantInRealTime = false
		for f, contract := range holders[p].Forwards {
			if contract.Price == nil {
				own.Forwards[f].Price = nil
			}
		}
		for k := range own.Offers {
			own.Offers[k] = clearing.Offer{Generator: own.Offers[k].Generator}
		}
		switch {
		case len(own.Offers) == 0 || own.Conduct == clearing.Strategic:
		case len(own.Virtuals)+len(own.Purchases) == 0:
			own.Conduct, own.SellsAtCost, own.CournotInRealTime = clearing.Strategic, false, false
		default:
			own.Conduct, own.SellsAtCost, own.CournotInRealTime = clearing.Competitive, true, false
		}
	}
	return bids
}

// capacityOf returns the expected capacity of some generators together, by period.
func capacityOf(market *clearing.Market, counts func(g int) bool) []float64 {
	total := make([]float64, market.Periods)
	for g := range market.Generators {
		for period := 0; period < len(total) && counts(g); period++ {
			for state, probability := range market.StateProbabilities() {
				if _, hi := market.Generators[g].Bounds(period, state); hi > 0 && probability > 0 {
					total[period] += probability * hi
				}
			}
		}
	}
	return total
}

func (r *Result) describeFirm(a int, loads []float64) (firm FirmPower) {
	market, isOwn := r.Study.Market, make([]bool, len(r.Study.Market.Generators))
	for _, g := range r.Study.Agents[a].Generators {
		isOwn[g] = true
		for period := range loads {
			firm.Output += r.Outcome.Hours[period].RealTime.Generation[g] / float64(len(loads))
		}
	}
	if capacity := floats.Sum(capacityOf(market, func(g int) bool { return isOwn[g] })) / float64(len(loads)); !math.IsInf(capacity, 1) {
		firm.Capacity = &capacity
	}
	least := math.Inf(1)
	for period, others := range capacityOf(market, func(g int) bool { return !isOwn[g] }) {
		if loads[period] > 0 {
			least = min(least, others/loads[period])
		}
	}
	if !math.IsInf(least, 1) {
		firm.ResidualSupplyIndex, firm.Pivotal = &least, least < 1
	}
	return firm
}

// cournotNote says why prices differ between the markets, where Cournot generators offer at cost in real time.
func (r *Result) cournotNote() []string {
	for _, agent := range r.Study.Agents {
		for _, g := range agent.Generators {
			if agent.Conduct == clearing.Cournot && !agent.CournotInRealTime && !agent.DominantInRealTime && !r.Study.Market.RedispatchAtCost && !r.Study.Market.Generators[g].RealTime.Fixed && r.Study.Market.Forecast == nil {
				return []string{`Cournot firms choose quantities only day-ahead, and offer at cost in real time, so the two prices may differ. ` +
					`For the textbook game of one market, give their generators real_time = "fixed".`}
			}
		}
	}
	return nil
}
