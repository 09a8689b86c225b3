package engine

import (
	"context"
	"math"
	"slices"

	"dartlab/clearing"
	"dartlab/engine/internal/respond/pricemaker"
)

// AuctionSummary is how an FTR auction cleared, and how other ways to bid in it would have done.
type AuctionSummary struct {
	Awards      []FTRAwardSummary  `json:"awards"` // the study's bids, and then the price maker's
	Revenue     float64            `json:"revenue"`
	Flow        map[string]float64 `json:"flow"` // by line, of all rights
	ShadowPrice map[string]float64 `json:"shadow_price"`

	BindingOutages []OutageSummary `json:"binding_outages,omitempty"` // each with one shadow price

	// The auction is revenue adequate if the day-ahead congestion rent covers what all rights are owed.
	CongestionRent  float64 `json:"congestion_rent"`
	Owed            float64 `json:"owed"`
	RevenueAdequate bool    `json:"revenue_adequate"`

	// Strategies is empty unless the price maker bids. The first is "joint", whose bids the result holds.
	Strategies []StrategySummary `json:"strategies,omitempty"`

	own []clearing.FTRBid
}

// FTRAwardSummary is one bid in the auction, and what it got.
type FTRAwardSummary struct {
	Name      string  `json:"name"`
	Side      string  `json:"side"` // "buy" or "sell"
	Source    string  `json:"source"`
	Sink      string  `json:"sink"`
	BidMW     float64 `json:"bid_mw"`
	BidPrice  float64 `json:"bid_price"`
	MW        float64 `json:"mw"`
	PathPrice float64 `json:"path_price"` // $/MWh
}

// StrategySummary is what one way to bid in both markets really earns.
type StrategySummary struct {
	// Name is "joint"; "separate", which bids day-ahead as if it had no new FTRs and buys those that are best at the
	// resulting prices; "forecast", which bids each path's forecast instead; or "forecast_then_day_ahead", which
	// also counts the FTRs so won when it bids day-ahead.
	Name           string            `json:"name"`
	Profit         float64           `json:"profit"`
	Objective      *float64          `json:"objective,omitempty"` // with risk
	FTRProfit      float64           `json:"ftr_profit"`          // of the rights bought in the auction
	DayAheadProfit float64           `json:"day_ahead_profit"`    // the rest
	Awards         []FTRAwardSummary `json:"awards"`

	Price    map[string][]float64 `json:"price"`    // day-ahead, by bus
	Schedule map[string][]float64 `json:"schedule"` // by the firm's generator
}

func describeAwards(buses []string, bids []clearing.FTRBid, award *clearing.FTRAward) []FTRAwardSummary {
	awards, first := []FTRAwardSummary{}, len(award.MW)-len(bids)
	for k, bid := range bids {
		side := "buy"
		if bid.Sells {
			side = "sell"
		}
		awards = append(awards, FTRAwardSummary{
			bid.Name, side, buses[bid.Source], buses[bid.Sink], bid.MW, unsignedZero(bid.Price), unsignedZero(award.MW[first+k]), unsignedZero(award.Price[first+k]),
		})
	}
	return awards
}

// bidJointly searches the auction and the day-ahead market together.
func (g *studyGame) bidJointly(ctx context.Context, problem *pricemaker.Problem, summary *BiddingSummary) (_ *pricemaker.Answer, err error) {
	settings := &g.study.Bidding
	var paths []pricemaker.Path
	for _, path := range settings.Auction.Paths {
		paths = append(paths, pricemaker.Path(path))
	}
	var jointBids *pricemaker.JointBids
	if auction := settings.Auction.withHeldRights(g.Bids); settings.Risk == nil {
		summary.Goal = "joint_profit"
		jointBids, err = problem.Joint(ctx, auction, paths)
	} else {
		var points []pricemaker.RiskPoint
		jointBids, points, err = problem.JointAtRisk(ctx, auction, paths, settings.Risk.forSearch())
		summary.Goal, summary.Risk = "risk_adjusted", describeRisk(settings.Risk.forSearch(), points)
	}
	if err != nil {
		return nil, err
	}
	return jointBids.Joint.Answer, summary.compare(g, jointBids)
}

// compare clears each way to bid, and notes the joint one's bids in the auction.
func (s *BiddingSummary) compare(g *studyGame, jointBids *pricemaker.JointBids) error {
	market, firm := g.study.Market, g.core.Deciders()[0]
	buses := market.Network.Buses()
	s.Auction = &AuctionSummary{own: jointBids.Joint.Bids}
	for _, bid := range jointBids.Joint.Bids {
		if bid.MW > 0 {
			s.Bids = append(s.Bids, BidSummary{Type: "ftr", Bus: buses[bid.Source], Sink: buses[bid.Sink], MW: bid.MW, Price: new(bid.Price)})
		}
	}
	names := []string{"joint", "separate", "forecast", "forecast_then_day_ahead"}
	for k, jointBid := range []*pricemaker.JointBid{jointBids.Joint, jointBids.Separate, jointBids.Naive, jointBids.Adapted} {
		if jointBid == nil {
			continue
		}
		outcome, err := g.core.Session.Clear(g.bidsWith(firm, jointBid.Portfolio))
		if err != nil {
			return err
		}
		strategy := StrategySummary{Name: names[k], Profit: outcome.Profit[firm], Awards: describeAwards(buses, jointBid.Bids, jointBid.Award)}
		for _, hour := range outcome.Hours {
			for _, profit := range hour.Portfolios[firm].FTRs[len(g.Bids[firm].FTRs):] {
				strategy.FTRProfit += profit
			}
		}
		if s.Risk != nil {
			strategy.Objective = new(unsignedZero(jointBid.Objective))
		}
		strategy.DayAheadProfit = strategy.Profit - strategy.FTRProfit
		strategy.Price = seriesByName(buses, market.Periods, func(t, bus int) float64 { return outcome.Hours[t].DayAhead.Price[bus] })
		units := g.study.Agents[firm].Generators
		strategy.Schedule = seriesByName(namesOf(units, func(unit *int) string { return market.Generators[*unit].Name }), market.Periods,
			func(t, k int) float64 { return outcome.Hours[t].DayAhead.Generation[units[k]] })
		s.Auction.Strategies = append(s.Auction.Strategies, strategy)
	}
	return nil
}

// describeAuction clears the auction with any bids of the price maker, and tests it against the game's outcome.
func (s *BiddingSummary) describeAuction(g *studyGame) error {
	if s.Auction == nil {
		s.Auction = &AuctionSummary{}
	}
	a, network, before := s.Auction, g.study.Market.Network, slices.Clone(g.Bids)
	for agent := range before {
		before[agent].FTRs = before[agent].FTRs[:len(g.study.Agents[agent].FTRs)]
	}
	auction := g.study.Bidding.Auction.withHeldRights(before).In(g.study.Market)
	auction.Bids = slices.Concat(auction.Bids, a.own)
	award, err := auction.Clear(network)
	if err != nil {
		return err
	}
	a.Awards, a.Revenue = describeAwards(network.Buses(), auction.Bids, award), unsignedZero(award.Revenue*float64(g.study.Market.Periods))
	a.Flow, a.ShadowPrice = map[string]float64{}, map[string]float64{}
	for l, line := range network.Lines() {
		a.Flow[line.Name], a.ShadowPrice[line.Name] = unsignedZero(award.Flow[l]), award.ShadowPrice[l]
	}
	a.BindingOutages = describeOutages(network, 1, func(int) []clearing.BindingOutage { return award.Outages })
	a.CongestionRent, a.Owed = auction.Adequacy(award, g.Outcome)
	a.RevenueAdequate = a.Owed <= a.CongestionRent+revenueTolerance*(1+math.Abs(a.CongestionRent))
	return nil
}

// solveAuctionAlone clears an auction in which no agent bids, and the market that follows.
func (g *studyGame) solveAuctionAlone() (*Result, error) {
	summary := &BiddingSummary{Goal: "profit", Strength: "global", Solver: "none", Bids: []BidSummary{}}
	if err := g.clear(); err != nil {
		return nil, err
	}
	if err := summary.describeAuction(g); err != nil {
		return nil, err
	}
	return g.biddingResult(-1, summary)
}
