package game

import (
	"math"
	"slices"

	"dartlab/clearing"
)

// WithdrawSpareCapacity has each unit that chooses its quantity offer only what it sells, if it has more at the same flat
// cost and demand answers the price. Where rivals each offer enough for the whole market, nobody gains by withholding. That is an
// equilibrium, but only because each is indifferent to capacity that earns nothing, and it would hide Cournot's.
func (g *Game) WithdrawSpareCapacity() {
	const samePrice = 1e-9
	isShare := func(offer clearing.Offer) bool { return offer.Share != nil }
	if !slices.ContainsFunc(g.Market.Loads, func(l clearing.Load) bool { return l.Bid != nil }) ||
		!slices.ContainsFunc(g.Bids, func(p clearing.Portfolio) bool { return slices.ContainsFunc(p.Offers, isShare) }) {
		return
	}
	outcome, err := g.Clear()
	if err != nil { // the search reports it
		return
	}
	for agent, space := range g.Spaces {
		bid := slices.Clone(g.Decisions[agent])
		for d, decision := range space.Decisions {
			if lever := decision.Lever; lever.Kind == clearing.OfferShare {
				index, cleared := g.Bids[agent].Offers[lever.Item].Generator, &outcome.Hours[lever.Period].DayAhead
				unit, mw := &g.Market.Generators[index], cleared.Generation[index]
				_, capacity := unit.Bounds(lever.Period, 0)
				price := cleared.Price[unit.Bus]
				if mw > 0 && math.Abs(unit.Cost.At(lever.Period, 0).Price(capacity)-price) <= samePrice*(1+math.Abs(price)) {
					bid[d] = min(bid[d], mw/capacity)
				}
			}
		}
		g.Place(agent, bid)
	}
}
