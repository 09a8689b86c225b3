package pricemaker

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"dartlab/agents"
	"dartlab/clearing"
)

// reader writes a market and its standing bids as books.
type reader struct {
	*Problem
	ranges  map[clearing.Lever]agents.Range
	offerOf map[int]*clearing.Offer // by generator
	buyerOf map[int]*clearing.Purchase

	book          *book
	period, state int
	misfit        error
}

func (r *reader) refuse(format string, args ...any) {
	if r.misfit == nil {
		r.misfit = fmt.Errorf(format, args...)
	}
}

func (r *reader) isOwn(g int) bool {
	return slices.ContainsFunc(r.bids[r.firm].Offers, func(o clearing.Offer) bool { return o.Generator == g })
}

func (r *reader) readBook(period, state int, rows *rows) *book {
	r.period, r.state = period, state
	r.book = &book{rows: rows, fixed: make([]float64, len(rows.islandOf)), floor: r.market.PriceFloor}
	r.readOwnOffers()
	r.readOwnVirtuals()
	for g := range r.market.Generators {
		if !r.isOwn(g) && !r.market.Generators[g].RealTimeOnly {
			r.readGenerator(g)
		}
	}
	for l := range r.market.Loads {
		r.readLoad(l)
	}
	for _, link := range r.market.Links {
		flow := column{{Bus: link.From, Weight: -1}, {Bus: link.To, Weight: 1 - link.LossShare}}
		flow.inject(r.book.fixed, link.Minimum)
		r.book.fixed[link.To] -= link.LossMW
		r.addSteps(link.Name, flow, link.Cost, link.Minimum, link.Capacity, 1)
	}
	for p := range r.bids {
		for v := 0; p != r.firm && v < len(r.bids[p].Virtuals); v++ {
			r.readRivalVirtual(r.bids[p].Name, &r.bids[p].Virtuals[v])
		}
	}
	r.endOpenBlocks()
	return r.book
}

func (r *reader) add(rival block) {
	if rival.size > 0 {
		r.book.rivals = append(r.book.rivals, rival)
	}
}

// addPriceTaking adds MW that take any price: supply is spilled at the floor, and demand goes unserved at the cap.
func (r *reader) addPriceTaking(name string, bus int, mw float64) {
	if mw > 0 {
		r.add(block{name, at(bus, 1), r.market.PriceFloor, mw, true})
	} else {
		r.add(block{name, at(bus, -1), -r.market.PriceCap, -mw, true})
	}
}

func blockName(name string, position, count int) string {
	if count == 1 {
		return name
	}
	return name + "#" + strconv.Itoa(position+1)
}

func (r *reader) addSteps(name string, on column, curve clearing.Curve, lo, hi, factor float64) {
	steps, isStaircase := curve.Steps(lo, hi)
	if !isStaircase {
		r.refuse("%q has a sloped curve; write it as blocks", name)
	} else if math.IsInf(lo, -1) {
		r.refuse("%q has no minimum; give it one", name)
	}
	for k, step := range steps {
		r.add(block{name: blockName(name, k, len(steps)), at: on, ask: factor * step.Price, size: step.MW})
	}
}

// addCurve adds an asset that trades between lo and hi MW. Of its minimum, only the part nearest zero can be cut.
func (r *reader) addCurve(name string, bus, node int, sign float64, curve clearing.Curve, lo, hi, factor float64) {
	firm := min(max(0, lo), hi)
	r.addPriceTaking(name+" minimum", bus, sign*firm)
	r.book.fixed[bus] += sign * (lo - firm)
	r.addSteps(name, at(node, sign), curve, lo, hi, sign*factor)
}

func (r *reader) readGenerator(g int) {
	unit, offer := &r.market.Generators[g], r.offerOf[g]
	lo, hi := unit.Bounds(r.period, r.state)
	node, factor := unit.Bus, 1.0
	if k := slices.Index(r.rampedRivals, g); k >= 0 {
		node = len(r.market.Network.Buses()) + k
	}
	if offer != nil && offer.Blocks != nil {
		r.addPriceTaking(unit.Name+" minimum", unit.Bus, lo)
		room := hi - lo
		for k, step := range offer.Blocks[r.period] {
			size := min(step.MW, room)
			r.add(block{name: blockName(unit.Name, k, len(offer.Blocks[r.period])), at: at(node, 1), ask: step.Price, size: size})
			room -= size
		}
		return
	}
	if offer != nil && offer.Markup != nil {
		factor += offer.Markup[r.period]
	}
	r.addCurve(unit.Name, unit.Bus, node, 1, unit.Cost.At(r.period, r.state), lo, hi, factor)
}

func (r *reader) readLoad(l int) {
	load := &r.market.Loads[l]
	lo, hi := load.Bounds(r.period, r.state)
	switch purchase := r.buyerOf[l]; {
	case purchase != nil && purchase.MW != nil:
		r.addPriceTaking(load.Name, load.Bus, -purchase.MW[r.period])
	case load.Bid == nil:
		r.addPriceTaking(load.Name, load.Bus, -hi)
	default:
		r.addCurve(load.Name, load.Bus, load.Bus, -1, load.Bid.At(r.period, r.state), lo, hi, 1)
	}
}

// columnOf returns the column of one side of a virtual position.
func columnOf(v *clearing.Virtual, side float64) column {
	if v.UpToCongestion {
		return along(v.Bus, v.Sink, side)
	}
	return at(v.Bus, side)
}

// askFactor returns what turns the price of one side of a virtual bid into its ask, and back.
func askFactor(v *clearing.Virtual, side float64) float64 {
	if v.UpToCongestion {
		return -side
	}
	return side
}

// anyPrice returns the ask of a virtual bid that names no price.
func (r *reader) anyPrice(v *clearing.Virtual, side float64) float64 {
	switch {
	case v.UpToCongestion:
		return r.market.PriceFloor - r.market.PriceCap
	case side > 0:
		return r.market.PriceFloor
	}
	return -r.market.PriceCap
}

// placeName returns a position's bus, or "source>sink".
func (p *Problem) placeName(v *clearing.Virtual) string {
	buses := p.market.Network.Buses()
	if v.UpToCongestion {
		return buses[v.Bus] + ">" + buses[v.Sink]
	}
	return buses[v.Bus]
}

func (r *reader) readRivalVirtual(owner string, v *clearing.Virtual) {
	side := math.Copysign(1, v.MW[r.period])
	rival := block{owner + " at " + r.placeName(v), columnOf(v, side), r.anyPrice(v, side), side * v.MW[r.period], v.Price == nil}
	if v.Price != nil {
		rival.ask = askFactor(v, side) * v.Price[r.period]
	}
	r.add(rival)
}

func (r *reader) rangeOf(kind clearing.LeverKind, item, block int) agents.Range {
	return r.ranges[clearing.Lever{Kind: kind, Portfolio: r.firm, Item: item, Block: block, Period: r.period}]
}

func (r *reader) readOwnOffers() {
	for item, offer := range r.bids[r.firm].Offers {
		unit := &r.market.Generators[offer.Generator]
		cost := unit.Cost.At(r.period, r.state)
		lo, hi := unit.Bounds(r.period, r.state)
		steps, isStaircase := cost.Steps(lo, hi)
		firstLo, firstHi := unit.Bounds(r.period, 0)
		firstSteps, _ := unit.Cost.At(r.period, 0).Steps(firstLo, firstHi)
		switch {
		case !isStaircase:
			r.refuse("%q has a sloped curve; write it as blocks", unit.Name)
		case lo < 0 || unit.RealTimeOnly:
			r.refuse("its unit %q can consume, or has no day-ahead offer; let another agent own it", unit.Name)
		case lo != firstLo || !slices.Equal(steps, firstSteps) || len(steps) != len(offer.Blocks[r.period]):
			r.refuse("its unit %q has a random cost or size; give it plain numbers", unit.Name)
		}
		if r.misfit != nil {
			return
		}
		base := leg{kind: offerLeg, at: at(unit.Bus, 1), period: r.period, item: item, isRamped: r.rampCanBind(offer.Generator)}
		if r.book.constant -= unit.FixedCost + cost.Area(lo); lo > 0 {
			l := base
			l.name, l.kind, l.size, l.lo, l.hi = unit.Name+" minimum", minimumLeg, lo, r.market.PriceFloor, r.market.PriceFloor
			r.book.legs = append(r.book.legs, l)
		}
		for k, step := range steps {
			l, prices := base, r.rangeOf(clearing.BlockPrice, item, k)
			l.name, l.block, l.cost, l.lo, l.hi = blockName(unit.Name, k, len(steps)), k, step.Price, prices.Lo, prices.Hi
			l.size = r.rangeOf(clearing.BlockMW, item, k).Hi
			r.book.legs = append(r.book.legs, l)
		}
	}
}

func (r *reader) readOwnVirtuals() {
	for item := range r.bids[r.firm].Virtuals {
		v, sizes := &r.bids[r.firm].Virtuals[item], r.rangeOf(clearing.VirtualMW, item, 0)
		for _, side := range [2]float64{1, -1} {
			l := leg{name: "inc " + r.placeName(v), kind: virtualLeg, at: columnOf(v, side), period: r.period, item: item, side: side}
			if l.size, l.reference = sizes.Hi, v.IncReference; side < 0 {
				l.name, l.size, l.reference = "dec "+r.placeName(v), -sizes.Lo, v.DecReference
			}
			if l.lo, l.hi = r.anyPrice(v, side), r.anyPrice(v, side); v.Price != nil {
				prices, factor := r.rangeOf(clearing.VirtualPrice, item, 0), askFactor(v, side)
				l.lo, l.hi = min(factor*prices.Lo, factor*prices.Hi), max(factor*prices.Lo, factor*prices.Hi)
			}
			for scenario, probability := range r.market.ScenarioProbabilities() {
				l.cost += probability * r.legCost(&l, scenario)
			}
			r.book.legs = append(r.book.legs, l)
		}
	}
}

// legCost returns what a MW of a leg costs in a real-time scenario.
func (p *Problem) legCost(l *leg, scenario int) float64 {
	if l.kind != virtualLeg {
		return l.cost
	}
	v := &p.bids[p.firm].Virtuals[l.item]
	price := p.market.Forecast[v.Bus].At(l.period, scenario)
	if v.UpToCongestion {
		price -= p.market.Forecast[v.Sink].At(l.period, scenario)
	}
	return l.side*price + p.market.Rules.VirtualFee
}

// endOpenBlocks gives blocks without a limit a size that no dispatch reaches.
func (r *reader) endOpenBlocks() {
	total, opensSupply, opensDemand := 1.0, false, false
	for _, rival := range r.book.rivals {
		if !math.IsInf(rival.size, 1) {
			total += rival.size
		} else if rival.at[0].Weight > 0 {
			opensSupply = true
		} else {
			opensDemand = true
		}
	}
	if opensSupply && opensDemand {
		r.refuse("both supply and demand have no limit; give the loads mw, or the generators a capacity")
	}
	for _, l := range r.book.legs {
		total += l.size
	}
	for _, mw := range r.book.fixed {
		total += math.Abs(mw)
	}
	for k := range r.book.rivals {
		r.book.rivals[k].size = min(r.book.rivals[k].size, 2*total)
	}
}
