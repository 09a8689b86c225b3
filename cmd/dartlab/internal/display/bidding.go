package display

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"dartlab/engine"
	"dartlab/internal/words"
)

func init() { sections = append(sections, (*Page).bidding) }

// bidding adds a price maker's bids, and what is proved of them.
func (p *Page) bidding(s *engine.Summary) {
	b := s.Bidding
	if b == nil {
		return
	}
	if b.Agent != "" {
		if decisions := s.Agents[b.Agent].Decisions; b.ByClearing { // markups and purchases have no row in bids.csv
			p.Table(append([][]string{{"Decision", "value"}}, extremes(slices.Sorted(maps.Keys(decisions)), func(name string) []string {
				return []string{name, fixed(decisions[name], 4)}
			})...))
		} else {
			p.bids(b)
		}
		p.Line("")
		p.biddingVerdict(b, certificateOf(s.Certificate))
	}
	if b.Risk != nil {
		rows := [][]string{{"Weight on risk", "expected profit, $", "CVaR, $", "objective, $"}}
		for _, point := range b.Risk.Frontier {
			rows = append(rows, []string{plain(point.Weight), Figure(point.ExpectedProfit), Figure(point.CVaR), Figure(point.Objective)})
		}
		p.Table(rows)
	}
	if b.Auction != nil {
		p.ftrAuction(b.Auction)
	}
}

// plain writes a number in full, as a bid must be entered.
func plain(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }

func (p *Page) bids(b *engine.BiddingSummary) {
	const mostShown = 8
	if len(b.Bids) == 0 {
		p.Line("")
		p.Line("The best that was found for %s is to bid nothing.", b.Agent)
		return
	}
	rows := [][]string{{"Bid", "hour", "MW", "$/MWh"}}
	for _, bid := range b.Bids[:min(len(b.Bids), mostShown)] {
		what, hour, price := strings.ToUpper(bid.Type)+" at "+bid.Bus, strconv.Itoa(bid.Hour), "any"
		switch bid.Type {
		case "offer":
			what = bid.Resource + " block " + strconv.Itoa(bid.Block)
		case "up_to_congestion":
			what = "UTC " + bid.Bus + " to " + bid.Sink
		case "ftr":
			what, hour = "FTR "+bid.Bus+" to "+bid.Sink, "all"
		}
		if bid.Price != nil {
			price = plain(*bid.Price)
		}
		rows = append(rows, []string{what, hour, plain(bid.MW), price})
	}
	p.Table(rows)
	if more := len(b.Bids) - mostShown; more > 0 {
		p.Line("and %d more in bids.csv", more)
	}
}

func (p *Page) biddingVerdict(b *engine.BiddingSummary, c *words.Certificate) {
	goal := "profit"
	switch {
	case b.Robust != nil && b.Robust.Certified:
		goal = "worst case"
		p.Line("These bids earn $%s at the forecast, and at least $%s anywhere in the box.", Figure(b.Profit), Figure(b.Objective))
	case b.Robust != nil:
		goal = "worst case"
		p.Line("These bids earn $%s at the forecast, and $%s in the worst case found; a worse one may exist.", Figure(b.Profit), Figure(b.Objective))
	case b.Risk != nil:
		goal = "weighted objective"
		p.Line("These bids earn $%s in the mean, for an objective of $%s at a weight of %s on risk.", Figure(b.Profit), Figure(b.Objective), plain(b.Risk.Weight))
	default:
		p.Line("These bids earn $%s when the market clears them.", Figure(b.Profit))
	}
	switch {
	case b.Bound != nil:
		p.Line("No bids have a %s above $%s: the gap is $%s (%s).", goal, Figure(*b.Bound), Figure(*b.Gap), b.Strength)
		p.Lines(words.BidCaveats(c, b.BigM))
	case b.Solver == "none" && !b.ByClearing:
		p.Line("They are the best found. A MILP solver (highs, glpsol, cbc or lp_solve) can bound the best there is.")
	default:
		p.Line("They are the best found; no bound on the best there is was proved.")
	}
	if b.Robust != nil && b.Robust.Opening != nil {
		p.Line("The opening bids earn $%s in their worst case.", Figure(*b.Robust.Opening))
	}
	if b.TimedOut {
		p.Line("Time ran out; --set bidding.time_limit=SECONDS allows more.")
	}
}

func (p *Page) ftrAuction(a *engine.AuctionSummary) {
	if len(a.Strategies) > 0 {
		rows := [][]string{{"Bidding", "new FTRs, $", "day-ahead, $", "total, $"}}
		for _, s := range a.Strategies {
			rows = append(rows, []string{strings.ReplaceAll(s.Name, "_", " "), Figure(s.FTRProfit), Figure(s.DayAheadProfit), Figure(s.Profit)})
			if s.Objective != nil {
				rows[0], rows[len(rows)-1] = append(rows[0][:4], "objective, $"), append(rows[len(rows)-1], Figure(*s.Objective))
			}
		}
		p.Table(rows)
	}
	verdict := "covers"
	if !a.RevenueAdequate {
		verdict = "does not cover"
	}
	p.Line("")
	p.Line("The FTR auction raised $%s. Congestion rent of $%s %s the $%s owed on all rights.", Figure(a.Revenue), Figure(a.CongestionRent), verdict, Figure(a.Owed))
}
