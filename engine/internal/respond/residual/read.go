package residual

import (
	"math"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/internal/solver/book"
	"dartlab/internal/solver/dispatch"
)

// firm is the agent that responds, with the decisions that it may change.
type firm struct {
	study     *clearing.Market
	bids      clearing.Bids
	agent     int
	portfolio *clearing.Portfolio
	space     *agents.Space
	decision  map[clearing.Lever]int
	current   []float64
}

func newFirm(study *clearing.Market, bids clearing.Bids, space *agents.Space) *firm {
	agent := space.Decisions[0].Lever.Portfolio
	f := &firm{study: study, bids: bids, agent: agent, portfolio: &bids[agent], space: space, decision: make(map[clearing.Lever]int, len(space.Decisions))}
	for d := range space.Decisions {
		f.decision[space.Decisions[d].Lever], f.current = d, append(f.current, bids.Get(space.Decisions[d].Lever))
	}
	return f
}

// offerOf returns the offer that a lever is in.
func (f *firm) offerOf(lever clearing.Lever) *clearing.Offer {
	if lever.RealTime {
		return f.portfolio.Offers[lever.Item].RealTime
	}
	return &f.portfolio.Offers[lever.Item]
}

func (f *firm) generatorOf(lever clearing.Lever) *clearing.Generator {
	return &f.study.Generators[f.portfolio.Offers[lever.Item].Generator]
}

// rangeOf returns the values that a lever may take.
func (f *firm) rangeOf(lever clearing.Lever) agents.Range {
	if d, isFree := f.decision[lever]; isFree {
		return f.space.Decisions[d].Range
	}
	return agents.Range{Lo: f.bids.Get(lever), Hi: f.bids.Get(lever)}
}

// reading is one hour of one book as a market, with the firm's standing offers.
type reading struct {
	*market
	standing []curve // by unit
	period   int
	kernel   *kernel
}

// read returns one hour of a book, without its side limits. If the mean real-time prices are given, by node, the
// firm's virtual bids and purchases are units that cost those. Otherwise they stay as they stand.
func (f *firm) read(b *book.Book, k *kernel, first, hour, state int, realTime []float64) *reading {
	buses := len(b.Fixed) / b.Hours
	offers, purchases, virtuals := inHour(b.Offers, hour, b.Hours), inHour(b.Purchases, hour, b.Hours), inHour(b.Virtuals, hour, b.Hours)
	if realTime == nil {
		purchases, virtuals = nil, nil
	}
	r := &reading{market: k.marketIn(b, hour), kernel: k, period: first + hour/b.Intervals}
	r.exposure, r.collateral = make([]float64, buses), f.space.Collateral
	r.readRivals(b.Without(offers, purchases, virtuals), hour*buses, buses)
	if islands, islandOf := k.network.Islands(); len(b.Losses.Share) > 0 { // losses count as the load that they are near the factors' flows
		for bus, island := range islandOf {
			r.fixed[bus] += b.Losses.Share[hour*buses+bus] * b.Losses.Constant[hour*islands+island]
		}
	}
	for k, entry := range offers {
		if own, isOffered := f.generator(b, entry, k, r.period, state); isOffered {
			r.units, r.standing = append(r.units, own), append(r.standing, standingOffer(b, entry))
		}
	}
	if realTime != nil {
		r.units = f.appendPositions(r.units, r.period, realTime[hour*buses:])
		for _, own := range r.units[len(r.standing):] {
			r.standing = append(r.standing, own.priceTakingAt(sideOf(own.lever)*f.bids.Get(own.lever)))
		}
	}
	if b.Scenario == book.DayAhead {
		f.addRights(r.exposure, r.period)
	}
	return r
}

func inHour(entries []book.Entry, hour, hours int) []book.Entry {
	return entries[hour*len(entries)/hours : (hour+1)*len(entries)/hours]
}

// readRivals sums the bids at each of some nodes into one curve.
func (m *market) readRivals(rest *dispatch.Book, firstNode, buses int) {
	m.fixed = rest.Fixed[firstNode : firstNode+buses]
	byBus := make([][]curve, buses)
	for j := range rest.Variables {
		v := &rest.Variables[j]
		at := position(v.At)
		if at[0].Bus -= firstNode; at[0].Weight == 0 || at[0].Bus < 0 || at[0].Bus >= buses {
			continue
		}
		if at[1].Weight != 0 {
			at[1].Bus -= firstNode
		}
		switch {
		case v.Lo == v.Hi:
			at.addTo(m.fixed, v.Lo)
		case at[1].Weight == 0:
			byBus[at[0].Bus] = append(byBus[at[0].Bus], curveOf(v).weighted(at[0].Weight))
		default:
			m.rivals = append(m.rivals, rival{curveOf(v), at})
		}
	}
	for bus, curves := range byBus {
		if curves = appendCuts(curves, rest, rest.Demand[firstNode+bus], rest.Supply[firstNode+bus]); curves != nil {
			m.rivals = append(m.rivals, rival{sum(curves...), atBus(bus)})
		}
	}
}

// appendCuts appends the curves on which demand that takes any price is cut at the cap, and such supply at the floor.
func appendCuts(curves []curve, b *dispatch.Book, demand, supply float64) []curve {
	if demand > 0 && !math.IsInf(b.Cap, 0) {
		curves = append(curves, flatAt(b.Cap, 0, demand))
	}
	if supply > 0 && !math.IsInf(b.Floor, 0) {
		curves = append(curves, flatAt(b.Floor, -supply, 0))
	}
	return curves
}

func standingOffer(b *book.Book, entry book.Entry) curve {
	curves := appendCuts([]curve{fixedAt(entry.Fixed)}, &b.Book, -entry.Firm, entry.Firm)
	for j := entry.First; j < entry.End; j++ {
		curves = append(curves, curveOf(&b.Variables[j]))
	}
	return sum(curves...)
}

// generator returns the firm's kth generator as a unit, unless it takes no part in the book or is a store.
func (f *firm) generator(b *book.Book, entry book.Entry, k, period, state int) (own unit, isOffered bool) {
	lever := clearing.Lever{Kind: clearing.Markup, Portfolio: f.agent, Item: k, Period: period}
	lever.RealTime = b.Scenario != book.DayAhead && f.portfolio.Offers[k].RealTime != nil
	offer, g := f.offerOf(lever), f.generatorOf(lever)
	lo, hi := entry.Least, entry.Most
	if lo == 0 && hi == 0 || g.Storage != nil || g.RealTimeOnly && b.Scenario == book.DayAhead {
		return own, false
	}
	cost := dispatch.Variable{Curve: g.Cost.At(period, state).Segments(), Scale: 1, Lo: lo, Hi: hi}
	offered := curveOf(&cost)
	cost.Lo, cost.Hi = min(lo, 0), max(hi, 0)
	own = unit{at: atBus(g.Bus), cost: curveOf(&cost), lever: lever}
	switch {
	case offer.Blocks != nil:
		own.lever.Kind = clearing.BlockPrice
		own.dearest, own.cheapest = f.blockOffers(own.lever, len(offer.Blocks[period]), lo, min(hi, farMW))
	case offer.Markup != nil, offer.Slope != nil:
		if offer.Slope != nil {
			own.lever.Kind, own.pivot = clearing.OfferSlope, g.Cost.At(period, state).Price(0)
		}
		pivot, by := own.pivot, f.rangeOf(own.lever)
		own.dearest = offered.repriced(pivot, func(price float64) float64 { return pivot + max((price-pivot)*(1+by.Lo), (price-pivot)*(1+by.Hi)) })
		own.cheapest = offered.repriced(pivot, func(price float64) float64 { return pivot + min((price-pivot)*(1+by.Lo), (price-pivot)*(1+by.Hi)) })
	case offer.Share != nil && hi > 0:
		own.lever.Kind = clearing.OfferShare
		share := f.rangeOf(own.lever)
		own.dearest, own.cheapest = offered.within(lo, max(lo, share.Lo*hi)), offered.within(lo, max(lo, share.Hi*hi))
		if g.InitialMW != nil { // what cannot ramp down in time is offered whatever the share
			own.cheapest = offered
		}
	default:
		own.dearest, own.cheapest = offered, offered
	}
	if cuts := appendCuts(nil, &b.Book, -hi, lo); cuts != nil {
		own.dearest, own.cheapest = sum(append(cuts, own.dearest)...), sum(append(cuts, own.cheapest)...)
		own.spills = lo > 0 && own.cheapest[2] == vertex{lo, b.Floor} && own.dearest[2] == own.cheapest[2]
	}
	return own, true
}

func (f *firm) blockOffers(lever clearing.Lever, blocks int, lo, hi float64) (dearest, cheapest curve) {
	high, low := []curve{fixedAt(lo)}, []curve{fixedAt(lo)}
	for lever.Block = range blocks {
		lever.Kind = clearing.BlockPrice
		price := f.rangeOf(lever)
		lever.Kind = clearing.BlockMW
		mw := f.rangeOf(lever)
		high, low = append(high, flatAt(price.Hi, 0, mw.Lo)), append(low, flatAt(price.Lo, 0, mw.Hi))
	}
	return sum(high...).within(lo, hi), sum(low...).within(lo, hi)
}

// sideOf returns the MW that one MW of a position injects.
func sideOf(lever clearing.Lever) float64 {
	if lever.Kind == clearing.PurchaseMW {
		return -1
	}
	return 1
}

// appendPositions appends the firm's purchases and virtual bids. Each MW that one injects is bought back at the
// real-time price. Where collateral counts, an INC and a DEC are two units.
func (f *firm) appendPositions(units []unit, period int, realTime []float64) []unit {
	lever := clearing.Lever{Kind: clearing.PurchaseMW, Portfolio: f.agent, Period: period}
	for lever.Item = range f.portfolio.Purchases {
		at, mw := atBus(f.study.Loads[f.portfolio.Purchases[lever.Item].Load].Bus), f.rangeOf(lever)
		units = append(units, unit{at: at, cost: flatAt(at.of(realTime), -mw.Hi, -mw.Lo), lever: lever})
	}
	lever.Kind = clearing.VirtualMW
	for lever.Item = range f.portfolio.Virtuals {
		bid, mw, fee := &f.portfolio.Virtuals[lever.Item], f.rangeOf(lever), f.study.Rules.VirtualFee
		at := atBus(bid.Bus)
		if bid.UpToCongestion {
			at[1] = dispatch.Injection{Bus: bid.Sink, Weight: -1}
		}
		inc := unit{at: at, cost: flatAt(at.of(realTime)+fee, 0, max(mw.Hi, 0)), posted: bid.IncReference, lever: lever}
		dec := unit{at: at, cost: flatAt(at.of(realTime)-fee, min(mw.Lo, 0), 0), posted: -bid.DecReference, lever: lever}
		if math.IsInf(f.space.Collateral, 1) {
			units = append(units, unit{at: at, cost: sum(inc.cost, dec.cost), lever: lever})
		} else {
			units = append(units, inc, dec)
		}
	}
	return units
}

// addRights adds the MW on which the firm's FTRs and forward contracts earn each bus's price.
func (f *firm) addRights(exposure []float64, period int) {
	for _, right := range f.portfolio.FTRs {
		exposure[right.Sink] += right.MW[period]
		exposure[right.Source] -= right.MW[period]
	}
	for _, contract := range f.portfolio.Forwards {
		if contract.Price != nil {
			exposure[contract.Bus] -= contract.MW[period]
		}
	}
}
