package agents

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"dartlab/clearing"
)

// NewSpace returns an agent's opening bids and the space of those that it may make. index is the place of its
// portfolio among the bids.
//
// A strategic agent decides its generators' offers, its loads' day-ahead purchases and its virtual positions,
// in each period. Any agent decides the size of an FTR that has a range to choose from. An error is one or more
// joined [clearing.InvalidError]s.
func NewSpace(market *clearing.Market, agent *Agent, index int) (clearing.Portfolio, *Space, error) {
	o := &opening{market: market, agent: agent, index: index, space: &Space{Collateral: math.Inf(1)}}
	o.portfolio = clearing.Portfolio{Name: agent.Name, Conduct: agent.Conduct, SellsAtCost: agent.SellsAtCost, CournotInRealTime: agent.CournotInRealTime}
	if o.check(); o.faults == nil {
		for _, g := range agent.Generators {
			o.addOffer(g)
		}
		for _, l := range agent.Loads {
			o.addPurchase(l)
		}
		o.addVirtuals()
		o.addRights()
	}
	return o.portfolio, o.space, errors.Join(o.faults...)
}

type opening struct {
	market    *clearing.Market
	agent     *Agent
	index     int
	portfolio clearing.Portfolio
	space     *Space
	faults    []error
	demand    []float64 // by period: the most that all loads take together
}

func (o *opening) isStrategic() bool { return o.agent.Conduct == clearing.Strategic }

// decide adds a decision, whose Name says what it is about, and returns its opening value.
func (o *opening) decide(d Decision) float64 { return o.decideAs(d.Lever.Kind.Info().Name, d) }

// decideAs is decide for a decision whose name does not start with that of its kind.
func (o *opening) decideAs(prefix string, d Decision) float64 {
	kind := d.Lever.Kind.Info()
	d.Name, d.Unit = prefix+":"+d.Name, kind.Unit
	if d.Lever.Portfolio = o.index; o.market.Periods > 1 && !kind.AllPeriods {
		d.Name += fmt.Sprintf("@%d", d.Lever.Period+1)
	}
	d.Start = min(max(d.Start, d.Lo), d.Hi)
	o.space.Decisions = append(o.space.Decisions, d)
	return d.Start
}

func (o *opening) addOffer(g int) {
	offer, unit := clearing.Offer{Generator: g}, &o.market.Generators[g]
	for period := 0; period < o.market.Periods && o.isStrategic(); period++ {
		lever := clearing.Lever{Kind: clearing.Markup, Item: len(o.portfolio.Offers), Period: period}
		if unit.Storage != nil {
			offer.Blocks = append(offer.Blocks, o.openStore(unit, lever))
		} else if o.agent.Offer.Price != nil {
			offer.Blocks = append(offer.Blocks, o.openBlocks(unit, lever))
		} else {
			offer.Markup = append(offer.Markup, o.decide(Decision{Name: unit.Name, Lever: lever, Range: o.markupRange(unit, period)}))
		}
	}
	o.portfolio.Offers = append(o.portfolio.Offers, offer)
}

// markupRange returns the agent's range, cut so that no price of the offer is raised above the offer cap.
func (o *opening) markupRange(unit *clearing.Generator, period int) Range {
	r := Range{0, 1}
	if o.agent.Offer.Markup != nil {
		r = *o.agent.Offer.Markup
	}
	for state := 0; o.market.Rules.OfferCap != nil && state < len(o.market.StateProbabilities()); state++ {
		_, hi := unit.Bounds(period, state)
		if math.IsInf(hi, 1) {
			hi = o.marketSize(period)
		}
		if dearest := unit.Cost.At(period, state).Price(hi); dearest > 0 {
			r.Hi = min(r.Hi, max(0, *o.market.Rules.OfferCap/dearest-1))
		}
	}
	return Range{min(r.Lo, r.Hi), r.Hi}
}

// openBlocks returns a generator's true blocks above its minimum. A sloped curve is one block, at its mean cost.
func (o *opening) openBlocks(unit *clearing.Generator, lever clearing.Lever) []clearing.Block {
	lo, hi := unit.Bounds(lever.Period, 0)
	for state := range o.market.StateProbabilities() {
		_, most := unit.Bounds(lever.Period, state)
		hi = max(hi, most)
	}
	if math.IsInf(hi, 1) {
		hi = max(lo, 0) + o.marketSize(lever.Period)
	}
	cost := unit.Cost.At(lever.Period, 0)
	blocks, isStaircase := cost.Steps(lo, hi)
	if !isStaircase {
		blocks = []clearing.Block{{MW: hi - lo, Price: (cost.Area(hi) - cost.Area(lo)) / (hi - lo)}}
	}
	for b, block := range blocks {
		name, prices := unit.Name, o.cappedPrices(block.Price)
		if lever.Block = b; len(blocks) > 1 {
			name += fmt.Sprintf("#%d", b+1)
		}
		lever.Kind = clearing.BlockPrice
		blocks[b].Price = o.decide(Decision{Name: name, Lever: lever, Range: prices, Start: block.Price})
		lever.Kind = clearing.BlockMW
		o.decide(Decision{Name: name, Lever: lever, Range: Range{0, block.MW}, Start: block.MW})
	}
	return blocks
}

// openStore lets a store's owner choose how much of its power to offer each way, and with a range of prices also
// what it asks to discharge. The operator schedules within that.
func (o *opening) openStore(unit *clearing.Generator, lever clearing.Lever) []clearing.Block {
	lo, hi := unit.Bounds(lever.Period, 0)
	blocks := []clearing.Block{{MW: hi, Price: unit.Cost.At(lever.Period, 0).Price(hi / 2)}, {MW: -lo}}
	if lever.Kind = clearing.BlockPrice; o.agent.Offer.Price != nil {
		blocks[0].Price = o.decide(Decision{Name: unit.Name, Lever: lever, Range: o.cappedPrices(blocks[0].Price), Start: blocks[0].Price})
	}
	for b, prefix := range []string{"discharge", "charge"} {
		lever.Kind, lever.Block = clearing.BlockMW, b
		o.decideAs(prefix, Decision{Name: unit.Name, Lever: lever, Range: Range{0, blocks[b].MW}, Start: blocks[b].MW})
	}
	return blocks
}

// cappedPrices returns the agent's range of prices, cut at the offer cap unless the block costs more.
func (o *opening) cappedPrices(cost float64) Range {
	prices := *o.agent.Offer.Price
	if limit := o.market.Rules.OfferCap; limit != nil {
		prices.Hi = min(prices.Hi, max(*limit, cost))
		prices.Lo = min(prices.Lo, prices.Hi)
	}
	return prices
}

func (o *opening) addPurchase(l int) {
	purchase, load := clearing.Purchase{Load: l}, &o.market.Loads[l]
	for period := 0; period < o.market.Periods && o.isStrategic(); period++ {
		purchase.MW = append(purchase.MW, o.decide(Decision{
			Name:  load.Name,
			Lever: clearing.Lever{Kind: clearing.PurchaseMW, Item: len(o.portfolio.Purchases), Period: period},
			Range: Range{0, peakOf(o.market, load, period) + o.marketSize(period)},
			Start: o.plannedDemand(load, period),
		}))
	}
	o.portfolio.Purchases = append(o.portfolio.Purchases, purchase)
}

// plannedDemand returns a load's mean mw, or without one its mean real-time demand.
func (o *opening) plannedDemand(load *clearing.Load, period int) (mw float64) {
	table, probabilities := load.MW, o.market.StateProbabilities()
	if table == nil {
		table, probabilities = load.Actual, o.market.ScenarioProbabilities()
	}
	first := table.At(period, 0)
	for i, probability := range probabilities {
		mw += probability * (table.At(period, i) - first)
	}
	return first + mw
}

func (o *opening) placeName(bus, sink int, isPath bool) string {
	if buses := o.market.Network.Buses(); isPath {
		return buses[bus] + ">" + buses[sink]
	}
	return o.market.Network.Buses()[bus]
}

func (o *opening) addVirtuals() {
	book := o.agent.Virtual
	if book == nil {
		return
	}
	if o.portfolio.Collateral = book.Collateral; book.Collateral != nil && o.isStrategic() {
		o.space.Collateral = *book.Collateral
	}
	for _, position := range book.Positions {
		bid := clearing.Virtual{
			Bus: position.Bus, UpToCongestion: position.UpToCongestion, Sink: position.Sink,
			IncReference: position.IncReference, DecReference: position.DecReference,
		}
		for period := range o.market.Periods {
			if o.isStrategic() {
				o.openPosition(&bid, &position, period)
			} else {
				bid.MW = append(bid.MW, position.MaxMW.Or(math.Inf(1), period, 0))
			}
		}
		o.portfolio.Virtuals = append(o.portfolio.Virtuals, bid)
	}
	posted := o.space.Posted(o.space.Start())
	o.require(posted <= o.space.Collateral*(1+1e-9), "virtual.start", "needs $%g of collateral, and there is $%g; start smaller", posted, o.space.Collateral)
}

func (o *opening) openPosition(bid *clearing.Virtual, position *Position, period int) {
	name, start := o.placeName(bid.Bus, bid.Sink, bid.UpToCongestion), position.Start.At(period, 0)
	most := position.MaxMW.At(period, 0)
	if position.MaxMW == nil {
		most = max(o.marketSize(period), math.Abs(start))
	}
	if limit := o.market.Rules.PositionLimit; limit != nil {
		most = min(most, *limit)
	}
	o.require(math.Abs(start) <= most, "virtual.start", "is %g MW at %s, beyond the limit of %g MW; start smaller", start, name, most)
	d := Decision{
		Name: name, Start: start,
		Lever:        clearing.Lever{Kind: clearing.VirtualMW, Item: len(o.portfolio.Virtuals), Period: period},
		Range:        Range{-affordable(most, o.space.Collateral, bid.DecReference), affordable(most, o.space.Collateral, bid.IncReference)},
		IncReference: bid.IncReference, DecReference: bid.DecReference,
	}
	o.require(math.Abs(start) > most || start >= d.Lo && start <= d.Hi, "virtual.start", "is %g MW at %s, more than the collateral covers; start smaller", start, name)
	if bid.MW = append(bid.MW, o.decide(d)); !o.agent.Virtual.Priced {
		return
	}
	prices := o.priceRange(bid.UpToCongestion)
	clears := prices.Hi
	if start > 0 != bid.UpToCongestion {
		clears = prices.Lo
	}
	price := position.StartPrice.Or(clears, period, 0)
	d.Lever.Kind = clearing.VirtualPrice
	bid.Price = append(bid.Price, o.decide(Decision{
		Name: name, Lever: d.Lever, Range: Range{min(prices.Lo, price), max(prices.Hi, price)}, Start: price,
	}))
}

func affordable(most, collateral, reference float64) float64 {
	if reference > 0 {
		return min(most, collateral/reference)
	}
	return most
}

// priceRange returns the prices that a virtual bid may name: those within the market's limits.
func (o *opening) priceRange(isPath bool) Range {
	r := Range{o.market.PriceFloor, o.market.PriceCap}
	if math.IsInf(r.Lo, 0) {
		r.Lo = min(clearing.DefaultPriceFloor, r.Hi+clearing.DefaultPriceFloor)
	}
	if math.IsInf(r.Hi, 0) {
		r.Hi = max(clearing.DefaultPriceCap, r.Lo+clearing.DefaultPriceCap)
	}
	if isPath {
		return Range{r.Lo - r.Hi, r.Hi - r.Lo}
	}
	return r
}

func (o *opening) addRights() {
	for f, right := range o.agent.FTRs {
		ftr := clearing.FTR{Source: right.Source, Sink: right.Sink, Price: right.Price, Option: right.Option}
		for period := range o.market.Periods {
			ftr.MW = append(ftr.MW, right.MW.At(period, 0))
		}
		if right.Choose != nil {
			name := o.placeName(right.Source, right.Sink, true)
			if slices.ContainsFunc(o.space.Decisions, func(d Decision) bool { return d.Name == clearing.FTRSize.Info().Name+":"+name }) {
				name += fmt.Sprintf("#%d", f+1)
			}
			size := o.decide(Decision{Name: name, Lever: clearing.Lever{Kind: clearing.FTRSize, Item: f}, Range: *right.Choose, Start: ftr.MW[0]})
			ftr.MW = slices.Repeat([]float64{size}, o.market.Periods)
		}
		o.portfolio.FTRs = append(o.portfolio.FTRs, ftr)
	}
}
