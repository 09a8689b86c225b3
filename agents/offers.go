package agents

import (
	"fmt"
	"math"
	"slices"

	"dartlab/clearing"
)

// offerGroup is some of an agent's generators over some periods, for which one number is chosen.
type offerGroup struct {
	name    string
	units   []*clearing.Generator
	periods []int
	lever   clearing.Lever // names the group, but for its kind and block
}

// addOffers opens the agent's offers. With one number for the firm, its stores come last, so that the others are neighbours.
func (o *opening) addOffers() {
	form, generators := &o.agent.Offer, o.agent.Generators
	isStore := func(g int) bool { return o.market.Generators[g].Storage != nil }
	together := 0
	if form.PerFirm {
		stores := slices.DeleteFunc(slices.Clone(generators), func(g int) bool { return !isStore(g) })
		generators = slices.DeleteFunc(slices.Clone(generators), isStore)
		generators, together = append(generators, stores...), len(generators)
	}
	for _, g := range generators {
		offer := clearing.Offer{Generator: g}
		if form.SeparateRealTime && o.isStrategic() {
			offer.RealTime = &clearing.Offer{Generator: g}
		}
		o.portfolio.Offers = append(o.portfolio.Offers, offer)
	}
	if o.isStrategic() {
		if o.openOffers(together, false); form.SeparateRealTime {
			o.openOffers(together, true)
		}
	}
}

// openOffers adds the decisions of one market's offers. The first few offers may be chosen together.
func (o *opening) openOffers(together int, inRealTime bool) {
	form, span := &o.agent.Offer, 1
	if form.AllHours {
		span = o.market.Periods
	}
	for item := 0; item < len(o.portfolio.Offers); {
		group := offerGroup{lever: clearing.Lever{Item: item, AllPeriods: span > 1, RealTime: inRealTime}}
		var offers []*clearing.Offer
		for end := max(item+1, together); item < end; item++ {
			offer := &o.portfolio.Offers[item]
			if inRealTime {
				offer = offer.RealTime
			}
			offers, group.units = append(offers, offer), append(group.units, &o.market.Generators[offer.Generator])
		}
		if group.name, group.lever.MoreItems = group.units[0].Name, len(offers)-1; item <= together {
			group.name = "all"
		}
		for first := 0; first < o.market.Periods; first += span {
			group.lever.Period, group.periods = first, group.periods[:0]
			for period := first; period < first+span; period++ {
				group.periods = append(group.periods, period)
			}
			o.openGroup(&group, offers)
		}
	}
}

// openGroup adds a group's decisions, and appends their opening values to its offers.
func (o *opening) openGroup(group *offerGroup, offers []*clearing.Offer) {
	form := &o.agent.Offer
	number := func(kind clearing.LeverKind, r Range, start float64, list func(*clearing.Offer) *[]float64) {
		group.lever.Kind = kind
		value := o.decide(Decision{Name: group.name, Lever: group.lever, Range: r, Start: start})
		for _, offer := range offers {
			*list(offer) = append(*list(offer), slices.Repeat([]float64{value}, len(group.periods))...)
		}
	}
	blocks := func(offer *clearing.Offer, opening []clearing.Block) {
		for range group.periods {
			offer.Blocks = append(offer.Blocks, slices.Clone(opening))
		}
	}
	switch {
	case group.units[0].Storage != nil:
		blocks(offers[0], o.openStore(group))
	case form.Price != nil && form.PerFirm:
		for i, block := range o.openFirmPrice(group) {
			blocks(offers[i], []clearing.Block{block})
		}
	case form.Price != nil:
		blocks(offers[0], o.openBlocks(group))
	case form.Quantity != nil:
		number(clearing.OfferShare, *form.Quantity, 1, func(offer *clearing.Offer) *[]float64 { return &offer.Share })
	case form.Slope != nil:
		number(clearing.OfferSlope, o.underOfferCap(group, *form.Slope, true), 0, func(offer *clearing.Offer) *[]float64 { return &offer.Slope })
	default:
		r := Range{0, 1}
		if form.Markup != nil {
			r = *form.Markup
		}
		number(clearing.Markup, o.underOfferCap(group, r, false), 0, func(offer *clearing.Offer) *[]float64 { return &offer.Markup })
	}
}

// underOfferCap cuts a range of markups, or of slopes, so that no price of the group's offers is raised above the offer cap.
func (o *opening) underOfferCap(group *offerGroup, r Range, isSlope bool) Range {
	limit := o.market.Rules.OfferCap
	if limit == nil {
		return r
	}
	for _, unit := range group.units {
		for _, period := range group.periods {
			for state := range o.market.StateProbabilities() {
				_, hi := unit.Bounds(period, state)
				if math.IsInf(hi, 1) {
					hi = o.marketSize(period)
				}
				cost, base := unit.Cost.At(period, state), 0.0
				if isSlope {
					base = cost.Price(0)
				}
				if rise := cost.Price(hi) - base; rise > 0 {
					r.Hi = min(r.Hi, max(0, (*limit-base)/rise-1))
				}
			}
		}
	}
	return Range{min(r.Lo, r.Hi), r.Hi}
}

// reach returns a unit's least minimum and its greatest capacity over a group's periods.
func (o *opening) reach(group *offerGroup, unit *clearing.Generator) (lo, hi float64) {
	lo, hi = math.Inf(1), math.Inf(-1)
	for _, period := range group.periods {
		least, most := unit.Bounds(period, 0)
		for state := range o.market.StateProbabilities() {
			_, capacity := unit.Bounds(period, state)
			most = max(most, capacity)
		}
		if math.IsInf(most, 1) {
			most = max(least, 0) + o.marketSize(period)
		}
		lo, hi = min(lo, least), max(hi, most)
	}
	return lo, hi
}

func meanBlock(cost clearing.Curve, lo, hi float64) clearing.Block {
	if hi <= lo {
		return clearing.Block{Price: cost.Price(lo)}
	}
	return clearing.Block{MW: hi - lo, Price: (cost.Area(hi) - cost.Area(lo)) / (hi - lo)}
}

// openBlocks returns a generator's true blocks above its minimum. A sloped curve is one block, at its mean cost.
func (o *opening) openBlocks(group *offerGroup) []clearing.Block {
	unit, lever := group.units[0], group.lever
	lo, hi := o.reach(group, unit)
	cost := unit.Cost.At(lever.Period, 0)
	blocks, isStaircase := cost.Steps(lo, hi)
	if !isStaircase {
		blocks = []clearing.Block{meanBlock(cost, lo, hi)}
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

// openFirmPrice returns one block for each unit, all at one price, which opens at the firm's mean cost.
func (o *opening) openFirmPrice(group *offerGroup) []clearing.Block {
	var blocks []clearing.Block
	var mw, cost float64
	for _, unit := range group.units {
		lo, hi := o.reach(group, unit)
		block := meanBlock(unit.Cost.At(group.lever.Period, 0), lo, hi)
		blocks, mw, cost = append(blocks, block), mw+block.MW, cost+block.MW*block.Price
	}
	if mw > 0 {
		cost /= mw
	}
	group.lever.Kind = clearing.BlockPrice
	price := o.decide(Decision{Name: group.name, Lever: group.lever, Range: o.cappedPrices(cost), Start: cost})
	for i := range blocks {
		blocks[i].Price = price
	}
	return blocks
}

// openStore lets a store's owner choose how much of its power to offer each way, and with a range of prices also
// what it asks to discharge. The operator schedules within that.
func (o *opening) openStore(group *offerGroup) []clearing.Block {
	unit, lever := group.units[0], group.lever
	lo, hi := o.reach(group, unit)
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
