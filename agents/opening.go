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
// in each period. Any agent decides the size of an FTR or forward contract that has a range to choose from. An error is one or more
// joined [clearing.InvalidError]s.
func NewSpace(market *clearing.Market, agent *Agent, index int) (clearing.Portfolio, *Space, error) {
	o := &opening{market: market, agent: agent, index: index, space: &Space{Collateral: math.Inf(1)}}
	o.portfolio = clearing.Portfolio{Name: agent.Name, Conduct: agent.Conduct, SellsAtCost: agent.SellsAtCost, CournotInRealTime: agent.CournotInRealTime}
	o.portfolio.DominantInRealTime = agent.DominantInRealTime
	if o.check(); o.faults == nil {
		o.addOffers()
		for _, l := range agent.Loads {
			o.addPurchase(l)
		}
		o.addVirtuals()
		o.addRights()
		o.addForwards()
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
	if d.Lever.RealTime {
		prefix = "real_time_" + prefix
	}
	d.Name, d.Unit = prefix+":"+d.Name, d.Lever.Kind.Info().Unit
	if d.Lever.Portfolio = o.index; o.market.Periods > 1 && !d.Lever.HoldsInAllPeriods() {
		d.Name += fmt.Sprintf("@%d", d.Lever.Period+1)
	}
	d.Start = min(max(d.Start, d.Lo), d.Hi)
	o.space.Decisions = append(o.space.Decisions, d)
	return d.Start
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
	rows, probabilities := clearing.InHour(o.market, load.MW, period), o.market.StateProbabilities()
	if rows == nil {
		rows, probabilities = clearing.InHour(o.market, load.Actual, period), o.market.ScenarioProbabilities()
	}
	first := rows.At(0, 0)
	for row := range rows {
		for i, probability := range probabilities {
			mw += probability / float64(len(rows)) * (rows.At(row, i) - first)
		}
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

func (o *opening) addForwards() {
	for f, contract := range o.agent.Forwards {
		forward := clearing.Forward{Bus: contract.Bus}
		for period := range o.market.Periods {
			if forward.MW = append(forward.MW, contract.MW.At(period, 0)); contract.Price != nil {
				forward.Price = append(forward.Price, contract.Price.At(period, 0))
			}
		}
		if contract.Choose != nil {
			name := o.market.Network.Buses()[contract.Bus]
			size := o.decide(Decision{Name: name, Lever: clearing.Lever{Kind: clearing.ForwardMW, Item: f}, Range: *contract.Choose, Start: forward.MW[0]})
			forward.MW = slices.Repeat([]float64{size}, o.market.Periods)
		}
		o.portfolio.Forwards = append(o.portfolio.Forwards, forward)
	}
}
