package engine

import (
	"math"
	"slices"

	"dartlab/clearing"
)

// leastLoss is the loss, in $ for each MW cleared, below which a bid counts as breaking even. Arbitrage drives a
// spread to zero only to within the tolerance of a search.
const leastLoss = 1e-4

// AgentScreen looks for virtual bids that lose money and pay for themselves elsewhere. Sums are expectations over
// scenarios and totals over periods, in $.
type AgentScreen struct {
	VirtualProfit float64 `json:"virtual_profit"` // after fees
	Fees          float64 `json:"fees"`
	Forfeited     float64 `json:"forfeited"`

	LosingHours []int       `json:"losing_hours"` // those with a losing bid, from 1
	LosingBids  []LosingBid `json:"losing_bids"`
	Loss        float64     `json:"loss"` // of the losing bids; zero or more

	// What its bids do, against the market without all of them and without the losing ones. Each is nil if there
	// are no such bids.
	AllBidsEffect    *BidEffect `json:"all_bids_effect,omitempty"`
	LosingBidsEffect *BidEffect `json:"losing_bids_effect,omitempty"`

	// LossWithoutFTRs is what a Cournot agent's virtual bids would lose if it held no FTRs; nil for other agents. Such an agent
	// expects its rivals' quantities to stay put, and so may lose more than real clearing brings it.
	LossWithoutFTRs *float64 `json:"loss_without_ftrs,omitempty"`

	// Flagged is true if the losing bids bring its FTRs, generators and loads more than they lose, or if its FTRs cause
	// over half of the loss.
	Flagged bool `json:"flagged"`

	// Efficiency says what all its bids do to total welfare: "improves", "worsens" or "neutral". It is empty without an
	// AllBidsEffect.
	Efficiency string `json:"efficiency,omitempty"`
	// HourlyProfit is what the same positions would earn if real time cleared once an hour, on each hour's mean inputs. It
	// is nil unless real time has intervals, and that market clears.
	HourlyProfit *float64 `json:"hourly_profit,omitempty"`
}

// LosingBid is a virtual bid that is expected to lose money in one hour.
type LosingBid struct {
	Place  string  `json:"place"` // a bus, or "SOURCE->SINK"
	Hour   int     `json:"hour"`  // from 1
	MW     float64 `json:"mw"`    // cleared; an INC is positive
	Profit float64 `json:"profit"`
}

// BidEffect is the result less the market without some of an agent's virtual bids.
type BidEffect struct {
	Failure string      `json:"failure,omitempty"` // why that market does not clear; the rest is then empty
	Profit  ProfitParts `json:"profit"`            // FTRs count after forfeiture

	ProductionCostChange float64 `json:"production_cost_change"` // true cost of real-time output
	WelfareChange        float64 `json:"welfare_change"`         // of all groups together

	// Price is the change in day-ahead prices by period, in $/MWh, at the buses where the agent bids or holds
	// anything.
	Price map[string][]float64 `json:"price,omitempty"`
	// Largest is the furthest that any day-ahead price moves.
	Largest PriceMove `json:"largest_price_move"`
}

// PriceMove is a change in one day-ahead price.
type PriceMove struct {
	Bus    string  `json:"bus"`
	Hour   int     `json:"hour"`   // from 1
	Change float64 `json:"change"` // $/MWh
}

func (s *screening) screenAgent(a int) (screen AgentScreen, err error) {
	screen = AgentScreen{LosingHours: []int{}, LosingBids: []LosingBid{}}
	buses, cleared := s.Study.Market.Network.Buses(), 0
	loses := func(v, period int) bool { return isLosing(&s.Outcome.Hours[period].Portfolios[a], v) }
	for period := range s.Outcome.Hours {
		statement, earlier := &s.Outcome.Hours[period].Portfolios[a], len(screen.LosingBids)
		screen.Forfeited += statement.Forfeited
		for v, account := range statement.Virtuals {
			screen.VirtualProfit += account.Profit()
			screen.Fees += account.Cost
			if statement.Cleared[v] != 0 || account != (clearing.Account{}) {
				cleared++
			}
			if bid := &s.Bids[a].Virtuals[v]; loses(v, period) {
				place := buses[bid.Bus]
				if bid.UpToCongestion {
					place += "->" + buses[bid.Sink]
				}
				screen.LosingBids = append(screen.LosingBids, LosingBid{place, period + 1, unsignedZero(statement.Cleared[v]), account.Profit()})
				screen.Loss -= account.Profit()
			}
		}
		if len(screen.LosingBids) > earlier {
			screen.LosingHours = append(screen.LosingHours, period+1)
		}
	}
	if cleared > 0 {
		if screen.AllBidsEffect, err = s.effect(a, func(int, int) bool { return true }); err != nil {
			return screen, err
		}
		screen.Efficiency, screen.HourlyProfit = s.efficiencyOf(screen.AllBidsEffect), s.hourlyProfit(a, screen.VirtualProfit)
	}
	if len(screen.LosingBids) > 0 {
		if screen.LosingBidsEffect, err = s.effect(a, loses); err != nil {
			return screen, err
		}
		gain := screen.LosingBidsEffect.Profit
		screen.Flagged = gain.FTR+gain.Generation+gain.Load+gain.Forward > screen.Loss*(1+1e-6)
		if !screen.Flagged && s.Bids[a].Conduct == clearing.Cournot && len(s.Bids[a].FTRs) > 0 {
			screen.LossWithoutFTRs, err = s.lossWithoutFTRs(a)
			screen.Flagged = screen.LossWithoutFTRs != nil && *screen.LossWithoutFTRs < screen.Loss/2
		}
	}
	return screen, err
}

func isLosing(statement *clearing.Statement, v int) bool {
	return statement.Virtuals[v].Profit() < -lossTolerance-leastLoss*math.Abs(statement.Cleared[v])
}

// lossWithoutFTRs returns nil if that market does not clear.
func (s *screening) lossWithoutFTRs(a int) (*float64, error) {
	bids, loss := slices.Clone(s.Bids), 0.0
	bids[a].FTRs = nil
	without, _, err := s.clear(bids)
	if without == nil {
		return nil, err
	}
	for period := range without.Hours {
		statement := &without.Hours[period].Portfolios[a]
		for v, account := range statement.Virtuals {
			if isLosing(statement, v) {
				loss -= account.Profit()
			}
		}
	}
	return &loss, nil
}

func (s *screening) efficiencyOf(effect *BidEffect) string {
	const halfCent, leastShare = 0.005, 1e-8
	switch {
	case effect.Failure != "":
		return ""
	case math.Abs(effect.WelfareChange) < halfCent+leastShare*math.Abs(s.Outcome.Welfare.Total()):
		return "neutral"
	case effect.WelfareChange > 0:
		return "improves"
	}
	return "worsens"
}

// hourlyProfit settles an agent's mean positions at the real-time prices of the market without intervals.
func (s *screening) hourlyProfit(a int, profit float64) *float64 {
	if s.hourly == nil {
		return nil
	}
	for period := range s.hourly.Hours {
		h, hourly := &s.Outcome.Hours[period], s.hourly.Hours[period].RealTime.Price
		for v, bid := range s.Bids[a].Virtuals {
			if profit += h.Portfolios[a].Cleared[v] * (h.RealTime.Price[bid.Bus] - hourly[bid.Bus]); bid.UpToCongestion {
				profit -= h.Portfolios[a].Cleared[v] * (h.RealTime.Price[bid.Sink] - hourly[bid.Sink])
			}
		}
	}
	return new(unsignedZero(profit))
}

// effect clears the market without the chosen bids of one agent.
func (s *screening) effect(a int, isChosen func(bid, period int) bool) (*BidEffect, error) {
	bids := slices.Clone(s.Bids)
	bids[a] = withoutVirtuals(bids[a], isChosen)
	without, failure, err := s.clear(bids)
	if without == nil {
		return &BidEffect{Failure: failure}, err
	}
	after, before := s.profitParts(a, s.Outcome), s.profitParts(a, without)
	effect := &BidEffect{Profit: ProfitParts{
		Generation: after.Generation - before.Generation, Load: after.Load - before.Load,
		Virtual: after.Virtual - before.Virtual, FTR: after.FTR - before.FTR,
		Forward: after.Forward - before.Forward,
	}}
	effect.WelfareChange = unsignedZero(s.Outcome.Welfare.Total() - without.Welfare.Total())
	surplus := welfareLess(realSurplus(s.Study.Market, s.Outcome), realSurplus(s.Study.Market, without))
	effect.ProductionCostChange = unsignedZero(-surplus.Producers - surplus.Operator)
	buses, periods := s.Study.Market.Network.Buses(), len(without.Hours)
	change := func(period, bus int) float64 {
		return unsignedZero(s.Outcome.Hours[period].DayAhead.Price[bus] - without.Hours[period].DayAhead.Price[bus])
	}
	effect.Largest, effect.Price = PriceMove{Bus: buses[0], Hour: 1}, map[string][]float64{}
	for bus, isExposed := range s.exposedBuses(a) {
		for period := range periods {
			move := change(period, bus)
			if math.Abs(move) > math.Abs(effect.Largest.Change)*(1+1e-9) { // a tie goes to the first
				effect.Largest = PriceMove{buses[bus], period + 1, move}
			}
			if isExposed {
				addToSeries(effect.Price, buses[bus], period, periods, move)
			}
		}
	}
	return effect, nil
}

func (s *screening) profitParts(a int, outcome *clearing.Outcome) (parts ProfitParts) {
	for period := range outcome.Hours {
		hour := &outcome.Hours[period]
		for _, offer := range s.Bids[a].Offers {
			parts.Generation += hour.Generators[offer.Generator].Profit()
		}
		for _, purchase := range s.Bids[a].Purchases {
			parts.Load += hour.Loads[purchase.Load].Profit()
		}
		for _, account := range hour.Portfolios[a].Virtuals {
			parts.Virtual += account.Profit()
		}
		for _, profit := range hour.Portfolios[a].FTRs {
			parts.FTR += profit
		}
		for _, payment := range hour.Portfolios[a].Forwards {
			parts.Forward += payment
		}
	}
	return parts
}

// exposedBuses marks the buses at whose price an agent is paid or pays.
func (s *screening) exposedBuses(a int) []bool {
	market, portfolio := s.Study.Market, &s.Bids[a]
	exposed := make([]bool, len(market.Network.Buses()))
	for _, offer := range portfolio.Offers {
		exposed[market.Generators[offer.Generator].Bus] = true
	}
	for _, purchase := range portfolio.Purchases {
		exposed[market.Loads[purchase.Load].Bus] = true
	}
	for _, bid := range portfolio.Virtuals {
		if exposed[bid.Bus] = true; bid.UpToCongestion {
			exposed[bid.Sink] = true
		}
	}
	for _, right := range portfolio.FTRs {
		exposed[right.Source], exposed[right.Sink] = true, true
	}
	return exposed
}
