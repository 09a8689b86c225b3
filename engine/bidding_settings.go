package engine

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine/internal/game"
	"dartlab/engine/internal/respond/pricemaker"
)

// BiddingSettings says how a price maker's bids are chosen. A zero field takes its default. Robust may stand beside
// neither Risk nor an Auction with paths.
type BiddingSettings struct {
	TimeLimit time.Duration // for the MILP solver and a robust search; DefaultTimeLimit if zero

	// Bids are multiples of these. By default they are a cent, where prices are of ordinary size, and 0.0001 MW.
	PriceTick, StepMW float64

	MustOffer bool // every block is offered whole, so that only its price is a choice
	TwoSided  bool // a virtual bid buys its MW below its price, and sells them above it
	MPS       bool // keep the MILP in the result

	Robust  *RobustSettings
	Risk    *RiskSettings
	Auction *AuctionSettings
}

// RobustSettings asks for the bids whose worst case is best. Each rival's price, each rival's quantity and each
// real-time price may lie within a share of its forecast.
type RobustSettings struct {
	Prices, Quantities, RealTime float64 // shares, from 0 to 1

	// Each of these that is not nil takes the place of Prices or Quantities, for rivals' offers or for their bids to buy.
	OfferPrices, OfferQuantities, BidPrices, BidQuantities *float64
}

func (r *RobustSettings) box() pricemaker.Box {
	return pricemaker.Box{
		Offers:   pricemaker.Shares{Prices: *cmp.Or(r.OfferPrices, &r.Prices), Quantities: *cmp.Or(r.OfferQuantities, &r.Quantities)},
		Bids:     pricemaker.Shares{Prices: *cmp.Or(r.BidPrices, &r.Prices), Quantities: *cmp.Or(r.BidQuantities, &r.Quantities)},
		RealTime: r.RealTime,
	}
}

// RiskSettings asks for the most of (1 − Weight)·(expected profit) + Weight·CVaR. CVaR is the mean profit in the worst
// 1 − Confidence of the states and scenarios.
type RiskSettings struct {
	Weight     float64   // from 0 to 1
	Confidence float64   // below 1; DefaultConfidence if zero
	Frontier   []float64 // more weights to solve for
}

// AuctionSettings is an FTR auction before the day-ahead market. The agents' own FTRs count among its existing rights.
type AuctionSettings struct {
	clearing.FTRAuction
	Paths []AuctionPath // on which the price maker may buy
}

// AuctionPath is a path on which the price maker may buy up to MW.
type AuctionPath struct {
	clearing.FTRPath
	Forecast *float64 // $/MWh: a guess at its payout, to compare with bidding that guess
}

// Defaults of [BiddingSettings] and [RiskSettings].
const (
	DefaultTimeLimit  = 30 * time.Second
	DefaultConfidence = 0.95
)

const maxTimeLimit = 1e8 * time.Second // shares of more could overflow

// withHeldRights returns the auction with the agents' FTRs, each at its largest, among the existing rights.
func (a *AuctionSettings) withHeldRights(bids clearing.Bids) *clearing.FTRAuction {
	auction := a.FTRAuction
	auction.Existing = slices.Clone(auction.Existing)
	for _, portfolio := range bids {
		for _, right := range portfolio.FTRs {
			path := clearing.FTRPath{Source: right.Source, Sink: right.Sink, MW: slices.Max(right.MW)}
			if least := slices.Min(right.MW); -least > path.MW {
				path = clearing.FTRPath{Source: right.Sink, Sink: right.Source, MW: -least}
			}
			auction.Existing = append(auction.Existing, path)
		}
	}
	return &auction
}

func biddingFault(field, format string, args ...any) error {
	return &clearing.InvalidError{Kind: "market", Field: field, Message: fmt.Sprintf(format, args...)}
}

func (b *BiddingSettings) checkNumbers() (faults []error) {
	require := func(holds bool, field, message string) {
		if !holds {
			faults = append(faults, biddingFault(field, "%s", message))
		}
	}
	isSize := func(x float64) bool { return x >= 0 && !math.IsInf(x, 1) }
	isNoShare := func(x float64) bool { return !(x >= 0 && x <= 1) }
	require(b.TimeLimit >= 0, "bidding.time_limit", "must not be negative")
	require(isSize(b.PriceTick), "bidding.price_tick", "must be finite and not negative")
	require(isSize(b.StepMW), "bidding.mw_step", "must be finite and not negative")
	if r := b.Robust; r != nil {
		box := r.box()
		require(!slices.ContainsFunc([]float64{r.Prices, r.Quantities, r.RealTime, box.Offers.Prices, box.Offers.Quantities, box.Bids.Prices, box.Bids.Quantities}, isNoShare), "bidding.robust", "takes shares from 0 to 1")
		require(b.Risk == nil, "bidding.risk", "cannot stand beside bidding.robust; keep one")
	}
	if r := b.Risk; r != nil {
		require(!isNoShare(r.Weight) && !slices.ContainsFunc(r.Frontier, isNoShare), "bidding.risk", "takes weights from 0 to 1")
		require(r.Confidence >= 0 && r.Confidence < 1, "bidding.risk.confidence", "must be below 1")
	}
	require(!b.buysFTRs() || b.Robust == nil, "ftr_auction.paths", "cannot stand beside bidding.robust; keep one")
	return faults
}

func (b *BiddingSettings) buysFTRs() bool { return b.Auction != nil && len(b.Auction.Paths) > 0 }

// firstNeed returns the first key that only a lone price maker's search can honour, or "".
func (b *BiddingSettings) firstNeed() string {
	switch {
	case b.Robust != nil:
		return "bidding.robust"
	case b.Risk != nil:
		return "bidding.risk"
	case b.Auction != nil:
		return "ftr_auction"
	case b.TwoSided:
		return "bidding.two_sided"
	case b.MustOffer:
		return "bidding.must_offer"
	case b.MPS:
		return "bidding.mps"
	}
	return ""
}

func (s *Study) checkBidding() []error {
	b := &s.Bidding
	key := b.firstNeed()
	if faults := b.checkNumbers(); faults != nil || key == "" {
		return faults
	}
	var round Round
	for a := range s.Agents {
		portfolio, space, err := agents.NewSpace(s.Market, &s.Agents[a], a)
		if err != nil {
			return nil // the agent's own fault is reported
		}
		round.Bids, round.Spaces = append(round.Bids, portfolio), append(round.Spaces, space)
	}
	if err := s.Market.CheckBids(round.Bids); err != nil {
		return nil
	}
	deciders := (&game.Game{Spaces: round.Spaces}).Deciders()
	if b.Auction != nil {
		if err := b.Auction.check(s.Market, round.Bids); err != nil {
			return []error{err}
		}
		if len(deciders) == 0 && len(b.Auction.Paths) == 0 && key == "ftr_auction" {
			return nil
		}
	}
	if len(deciders) != 1 {
		return []error{biddingFault(key, "needs one agent that decides its bids, and the study has %d; leave one, with offer = { price = [lo, hi] } or virtual.priced = true", len(deciders))}
	}
	if err := s.checkPriceMaker(&round, deciders[0]); err != nil {
		return []error{biddingFault(key, "does not apply to agent %q, as %v", round.Bids[deciders[0]].Name, err)}
	}
	return nil
}

func (s *Study) checkPriceMaker(round *Round, firm int) error {
	problem, err := pricemaker.Outline(s.Market, round.Bids, firm, round.Spaces[firm], s.Bidding.forSearch(1))
	switch b, book := &s.Bidding, s.Agents[firm].Virtual; {
	case err != nil && b.fitsAnyMarket():
		return nil
	case err != nil:
		return err
	case b.TwoSided && book != nil && !book.Priced:
		return errors.New("two-sided bids need a price; write virtual.priced = true")
	case b.Robust != nil:
		return problem.CheckRobust(b.Robust.box())
	case b.buysFTRs() && problem.CheckJoint() != nil:
		return problem.CheckJoint()
	case b.MPS:
		return problem.CheckModel(b.Risk != nil, b.buysFTRs())
	}
	return nil
}

func (a *AuctionSettings) check(market *clearing.Market, bids clearing.Bids) error {
	if err := a.withHeldRights(bids).In(market).Validate(market.Network); err != nil {
		return err
	}
	for _, path := range a.Paths {
		own := clearing.FTRAuction{Bids: []clearing.FTRBid{{FTRPath: path.FTRPath}}}
		if path.Forecast != nil {
			own.Bids[0].Price = *path.Forecast
		}
		if invalid, isInvalid := errors.AsType[*clearing.InvalidError](own.Validate(market.Network)); isInvalid && invalid.Field == "ftr_auction.bids" {
			return biddingFault("ftr_auction.paths", "%s", invalid.Message)
		}
	}
	return nil
}
