package configs

import (
	"strconv"

	"dartlab/clearing"
	"dartlab/engine"
)

const (
	maxFrontierPoints = 101
	maxBiddingSeconds = 1e8 // as good as no limit, and within a time.Duration
)

func (d *decoder) readBidding(top *table) {
	t, bidding := top.section("bidding"), &d.study.Bidding
	bidding.TimeLimit = t.get("time_limit").seconds()
	bidding.PriceTick = t.get("price_tick").number(positive, 0)
	bidding.StepMW = t.get("mw_step").number(positive, 0)
	bidding.MustOffer = t.get("must_offer").boolean(false)
	bidding.TwoSided = t.get("two_sided").boolean(false)
	bidding.MPS = t.get("mps").boolean(false)
	if robust, given := t.get("robust").table("a table, as in robust = { prices = 0.1, quantities = 0.1, real_time = 0.1 }"); given {
		bidding.Robust = &engine.RobustSettings{
			Prices:     robust.get("prices").number(fraction, 0),
			Quantities: robust.get("quantities").number(fraction, 0),
			RealTime:   robust.get("real_time").number(fraction, 0),

			OfferPrices: robust.get("offer_prices").optionalNumber(fraction), OfferQuantities: robust.get("offer_quantities").optionalNumber(fraction),
			BidPrices: robust.get("bid_prices").optionalNumber(fraction), BidQuantities: robust.get("bid_quantities").optionalNumber(fraction),
		}
	}
	if risk, given := t.get("risk").table("a table, as in risk = { weight = 0.5 }"); given {
		bidding.Risk = readRisk(risk)
	}
	if auction, given := top.get("ftr_auction").table("a table, under the header [ftr_auction]"); given {
		bidding.Auction = d.readAuction(auction)
	}
}

func readRisk(t *table) *engine.RiskSettings {
	confidence := rule{func(x float64) bool { return x > 0 && x < 1 }, "a number above 0 and below 1, such as 0.95"}
	frontier := t.get("frontier")
	risk := &engine.RiskSettings{
		Weight:     t.get("weight").number(fraction, 0),
		Confidence: t.get("confidence").number(confidence, engine.DefaultConfidence),
		Frontier:   frontier.numbers(fraction),
	}
	if len(risk.Frontier) > maxFrontierPoints {
		frontier.fail("has %d weights; give at most %d", len(risk.Frontier), maxFrontierPoints)
	}
	return risk
}

func (d *decoder) readAuction(t *table) *engine.AuctionSettings {
	auction := &engine.AuctionSettings{}
	for k, entry := range t.get("bids").entries(`bids = [{ source = "A", sink = "B", mw = 50, price = 8 }]`) {
		bid := clearing.FTRBid{Name: entry.get("name").name(), FTRPath: d.readPath(entry, "mw")}
		bid.Price = entry.get("price").need("its price in $/MWh, as in price = 8").number(finite, 0)
		if bid.Sells = entry.get("side").choice("buy", "sell") == 1; bid.Name == "" {
			bid.Name = "bid" + strconv.Itoa(k+1)
		}
		auction.Bids = append(auction.Bids, bid)
	}
	for _, entry := range t.get("existing").entries(`existing = [{ source = "A", sink = "B", mw = 50 }]`) {
		auction.Existing = append(auction.Existing, d.readPath(entry, "mw"))
	}
	for _, entry := range t.get("paths").entries(`paths = [{ source = "A", sink = "B", max_mw = 100 }]`) {
		auction.Paths = append(auction.Paths, engine.AuctionPath{FTRPath: d.readPath(entry, "max_mw"), Forecast: entry.get("forecast").optionalNumber(finite)})
	}
	auction.ExistingFlow = d.readFlows(t.get("existing_flow"))
	return auction
}

func (d *decoder) readPath(t *table, sizeKey string) (path clearing.FTRPath) {
	path.Source, path.Sink = d.readEnds(t, "source", "sink")
	path.MW = t.get(sizeKey).need(sizeKey+" = 50").number(notNegative, 0)
	return path
}

// readFlows reads MW by the name of a line. It is nil if the key is not given.
func (d *decoder) readFlows(v value) []float64 {
	t, given := v.table(`MW by line, as in existing_flow = { A-B = 120 }`)
	if !given {
		return nil
	}
	flows := make([]float64, len(d.market.Network.Lines()))
	for _, name := range t.node.keys {
		flow := t.get(name)
		mw := flow.number(finite, 0)
		if found := d.findLines(flow, name); len(found) == 1 && d.lineNames[found[0]] == name {
			flows[found[0]] = mw
		} else if found != nil { // a flow has a direction
			flow.fail("there is no line %q; did you mean %q?", name, d.lineNames[found[0]])
		}
	}
	return flows
}
