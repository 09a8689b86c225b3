package engine

import (
	"math"

	"dartlab/clearing"
	"dartlab/engine/internal/respond"
	"dartlab/engine/internal/respond/pricemaker"
)

// BiddingSummary describes a price maker's optimal bids. Sums of money are in $, over all periods.
type BiddingSummary struct {
	Agent string `json:"agent,omitempty"` // empty if an auction was cleared with no price maker

	// Goal says what Objective is: "profit", "risk_adjusted", "worst_case" or "joint_profit".
	Goal      string  `json:"goal"`
	Profit    float64 `json:"profit"` // expected, as the market really clears the bids
	Objective float64 `json:"objective"`

	// No bids have an objective above Bound, even if every tie goes their way. Gap is Bound less Objective. Both are
	// nil if nothing was proved.
	Bound    *float64 `json:"bound,omitempty"`
	Gap      *float64 `json:"gap,omitempty"`
	Strength string   `json:"strength"` // "global" if the gap is within 0.5% of the bound, and else "local"

	Solver   string `json:"solver"`          // or "none"
	BigM     string `json:"big_m,omitempty"` // "proved" from the data, or "checked" against ten times as much
	TimedOut bool   `json:"timed_out"`

	// ByClearing says that risk was weighed by a local search on real clearings, as no MILP fits the market.
	ByClearing bool `json:"by_clearing,omitempty"`

	Bids    []BidSummary    `json:"bids"`
	Robust  *RobustSummary  `json:"robust,omitempty"`
	Risk    *RiskSummary    `json:"risk,omitempty"`
	Auction *AuctionSummary `json:"ftr_auction,omitempty"`

	MPS []byte `json:"-"` // the MILP as a free MPS file, if [BiddingSettings] asked for it
}

// BidSummary is one bid to submit.
type BidSummary struct {
	Hour     int      `json:"hour,omitempty"` // from 1; 0 for an FTR
	Type     string   `json:"type"`           // "offer", "inc", "dec", "up_to_congestion" or "ftr"
	Resource string   `json:"resource,omitempty"`
	Block    int      `json:"block,omitempty"` // of an offer, from 1, above the unit's minimum
	Bus      string   `json:"bus"`             // a path's source
	Sink     string   `json:"sink,omitempty"`
	MW       float64  `json:"mw"`              // above zero
	Price    *float64 `json:"price,omitempty"` // nil for a bid at any price
}

// RobustSummary bounds the best worst case, and describes the worst case of the bids.
type RobustSummary struct {
	// The bids earn at least Lower, if Certified; if not, it is only the least that a search found. No bids are sure of
	// more than Upper.
	Lower     float64  `json:"lower_bound"`
	Upper     *float64 `json:"upper_bound,omitempty"`
	Certified bool     `json:"certified"`
	Settled   bool     `json:"settled"` // false if the search ran out of time or rounds
	Scenarios int      `json:"scenarios"`

	// Opening is the worst case of the agent's opening bids, for comparison; nil if it opens with none.
	Opening *float64 `json:"opening_worst_case,omitempty"`

	WorstCase []WorstHour `json:"worst_case"` // by period
}

// WorstHour is the worst market found in one period.
type WorstHour struct {
	Profit        float64            `json:"profit"`
	Rivals        []RivalStep        `json:"rivals"`
	RealTimePrice map[string]float64 `json:"real_time_price"` // by bus of a virtual bid
}

// RivalStep is one block of a rival's offer or bid.
type RivalStep struct {
	Name  string   `json:"name"`
	Price *float64 `json:"price,omitempty"` // nil for one that takes any price
	MW    float64  `json:"mw"`
}

// RiskSummary is the chosen point of the efficient frontier, and all its points by rising weight.
type RiskSummary struct {
	FrontierPoint
	Confidence float64         `json:"confidence"`
	Frontier   []FrontierPoint `json:"frontier"`
}

// FrontierPoint is what the best bids for one weight on risk really earn.
type FrontierPoint struct {
	Weight         float64  `json:"risk_weight"`
	ExpectedProfit float64  `json:"expected_profit"`
	CVaR           float64  `json:"cvar"`
	Objective      float64  `json:"objective"`
	Bound          *float64 `json:"bound,omitempty"`
}

func boundOf(proof pricemaker.Proof) *float64 {
	if !proof.HasBound {
		return nil
	}
	return new(unsignedZero(proof.Bound))
}

func (s *BiddingSummary) describe(g *studyGame, firm int, answer *pricemaker.Answer) {
	s.Profit, s.Objective = unsignedZero(g.Outcome.Profit[firm]), unsignedZero(answer.Objective)
	s.Bound, s.TimedOut, s.Strength = boundOf(answer.Proof), answer.Proof.TimedOut, "local"
	if s.Bound != nil {
		s.Gap = new(*s.Bound - s.Objective)
	}
	if s.Bound != nil && s.Solver != "none" {
		if s.BigM = "proved"; answer.Proof.Assumed {
			s.BigM = "checked"
		}
	}
	if respond.Rate(answer, 0).Global && (s.Robust == nil || s.Robust.Certified) {
		s.Strength = "global"
	}
	s.Bids = append(listBids(g.study.Market, &g.Bids[firm]), s.Bids...)
}

// listBids returns a portfolio's day-ahead bids by hour. Those of no MW are left out.
func listBids(market *clearing.Market, portfolio *clearing.Portfolio) []BidSummary {
	bids, buses := []BidSummary{}, market.Network.Buses()
	for period := range market.Periods {
		for _, offer := range portfolio.Offers {
			unit := &market.Generators[offer.Generator]
			for k := 0; offer.Blocks != nil && k < len(offer.Blocks[period]); k++ {
				if block := offer.Blocks[period][k]; block.MW > 0 {
					bids = append(bids, BidSummary{period + 1, "offer", unit.Name, k + 1, buses[unit.Bus], "", tidyMW(block.MW), new(unsignedZero(block.Price))})
				}
			}
		}
		for _, v := range portfolio.Virtuals {
			if v.MW[period] != 0 {
				bids = append(bids, virtualBid(buses, &v, period))
			}
		}
	}
	return bids
}

// tidyMW drops the rounding error from a block's size, which is a difference of sums.
func tidyMW(mw float64) float64 {
	const parts = 1e9
	return math.Round(mw*parts) / parts
}

// virtualBid writes a negative position on a path as a positive one the other way.
func virtualBid(buses []string, v *clearing.Virtual, period int) BidSummary {
	bid, sign := BidSummary{Hour: period + 1, Type: "inc", Bus: buses[v.Bus], MW: math.Abs(v.MW[period])}, 1.0
	switch isNegative := v.MW[period] < 0; {
	case v.UpToCongestion && isNegative:
		bid.Type, bid.Bus, bid.Sink, sign = "up_to_congestion", buses[v.Sink], buses[v.Bus], -1
	case v.UpToCongestion:
		bid.Type, bid.Sink = "up_to_congestion", buses[v.Sink]
	case isNegative:
		bid.Type = "dec"
	}
	if v.Price != nil {
		bid.Price = new(unsignedZero(sign * v.Price[period]))
	}
	return bid
}

func describeWorstCase(market *clearing.Market, answer *pricemaker.Answer, worst *pricemaker.WorstCase) *RobustSummary {
	s := &RobustSummary{Lower: unsignedZero(worst.Profit), Upper: boundOf(answer.Proof), Certified: worst.Certified, Settled: worst.Settled, Scenarios: worst.Scenarios, Opening: worst.Opening}
	for _, hour := range worst.Hours {
		described := WorstHour{Profit: unsignedZero(hour.Profit), RealTimePrice: map[string]float64{}}
		for _, rival := range hour.Rivals {
			described.Rivals = append(described.Rivals, RivalStep(rival))
		}
		for bus, price := range hour.RealTime {
			described.RealTimePrice[market.Network.Buses()[bus]] = unsignedZero(price)
		}
		s.WorstCase = append(s.WorstCase, described)
	}
	return s
}

func describeRisk(risk pricemaker.Risk, points []pricemaker.RiskPoint) *RiskSummary {
	s := &RiskSummary{Confidence: risk.Confidence}
	for _, point := range points {
		described := FrontierPoint{point.Weight, unsignedZero(point.Expected), unsignedZero(point.CVaR), unsignedZero(point.Objective), boundOf(point.Proof)}
		if s.Frontier = append(s.Frontier, described); point.Weight == risk.Weight {
			s.FrontierPoint = described
		}
	}
	return s
}
