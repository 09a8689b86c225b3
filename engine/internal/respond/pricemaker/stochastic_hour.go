package pricemaker

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

// stochasticHour is one hour in which the same bids meet one of several markets. The firm can no longer choose its cleared MW,
// so the search is over the bids: prices a tick from each level that the markets can reach, and MW at the ends of steps.
type stochasticHour struct {
	*Problem
	legs    []leg
	markets []*market
	levels  [][]float64 // by leg: the asks worth trying
	starts  [][]order   // each market's own best bids
	budget  float64     // $ of collateral

	// score values the profits by market of orders that need some collateral.
	score func(profits []float64, posted float64) float64
	// judge, if not nil, values orders in place of score. It may return any value up to toBeat for orders that are no
	// better than that.
	judge func(orders []order, toBeat float64) float64
	// deciding, if not nil, returns the only markets whose steps are worth meeting from some orders. It may change the levels.
	deciding func(orders []order) []*market

	random  *rand.Rand
	profits []float64
	trial   []order
}

func (p *Problem) newStochasticHour(legs []leg, budget float64) *stochasticHour {
	g := &stochasticHour{Problem: p, legs: legs, budget: budget, random: rand.New(rand.NewPCG(2, 2)), trial: make([]order, len(legs))}
	for _, l := range legs {
		g.levels = append(g.levels, []float64{l.lo, l.hi})
	}
	return g
}

// addMarket adds a book with the stochastic hour's legs, and learns its price levels and its own best bids.
func (g *stochasticHour) addMarket(ctx context.Context, b *book, e effort) {
	const levelCells, startCells, mostLevels = 12, 2, 120
	a := newPriceRegions(b)
	a.search(ctx, e)
	g.markets, g.profits = append(g.markets, a.market), append(g.profits, 0)
	ranked := a.ranked()
	for rank, c := range ranked[:min(len(ranked), levelCells)] {
		for i, l := range g.legs {
			for _, ask := range []float64{g.below(l.at.rate(c.price)), g.above(l.at.rate(c.price))} {
				if !slices.Contains(g.levels[i], ask) && (rank == 0 || len(g.levels[i]) < mostLevels) {
					g.levels[i] = append(g.levels[i], ask)
				}
			}
		}
		if rank < startCells {
			g.addStarts(b, c)
		}
	}
}

// addStarts adds a cell's bids twice: all at its prices, and with the blocks that clear whole at their cost.
func (g *stochasticHour) addStarts(b *book, c *cell) {
	orders := g.shade(b, c, shading{margin: 4})
	if orders == nil {
		return
	}
	eager := slices.Clone(orders)
	for i, l := range g.legs {
		switch {
		case orders[i].mw == 0:
			orders[i].ask, eager[i].ask = l.hi, l.hi
		case orders[i].mw == l.size:
			eager[i].ask = min(eager[i].ask, g.above(l.cost))
		case l.kind == offerLeg:
			eager[i].mw = l.size
		}
	}
	g.starts = append(g.starts, g.allowed(orders), g.allowed(eager))
}

// set changes one leg's order, and whatever must follow it: an offer's prices rise, and a virtual position has one
// side, or two of one size and price.
func (g *stochasticHour) set(orders []order, i int, o order) {
	l := &g.legs[i]
	o = order{min(max(o.mw, 0), l.size), min(max(o.ask, l.lo), l.hi)}
	if l.kind == minimumLeg || l.kind == offerLeg && g.MustOffer {
		o.mw = l.size
	}
	if l.kind == virtualLeg {
		if other := i + int(l.side); g.TwoSided {
			o.mw = min(o.mw, g.legs[other].size)
			orders[other] = order{o.mw, -o.ask}
		} else if o.mw > 0 {
			orders[other].mw = 0
		}
	}
	orders[i] = o
	for j := i + 1; j < len(orders) && l.sameUnit(&g.legs[j]); j++ {
		orders[j].ask = min(max(orders[j].ask, o.ask), g.legs[j].hi)
	}
	for j := i - 1; j >= 0 && l.sameUnit(&g.legs[j]); j-- {
		orders[j].ask = min(orders[j].ask, o.ask)
	}
}

// allowed returns the nearest orders that the firm may submit.
func (g *stochasticHour) allowed(wanted []order) []order {
	orders, share := slices.Clone(wanted), 1.0
	for i, l := range g.legs {
		if l.kind != virtualLeg || wanted[i].mw >= wanted[i+int(l.side)].mw {
			g.set(orders, i, wanted[i])
		}
	}
	if posted := g.markets[0].posted(orders); posted > g.budget {
		share = g.budget / posted
	}
	for i := 0; share < 1 && i < len(orders); i++ {
		if l := &g.legs[i]; l.kind == virtualLeg {
			orders[i].mw = g.roundDown(share*orders[i].mw, -1, l.size)
		}
	}
	return orders
}

func (g *stochasticHour) value(orders []order) float64 { return g.valueAbove(orders, math.Inf(-1)) }

func (g *stochasticHour) valueAbove(orders []order, toBeat float64) float64 {
	posted := g.markets[0].posted(orders)
	if posted > g.budget {
		return math.Inf(-1)
	}
	if g.judge != nil {
		return g.judge(orders, toBeat)
	}
	for s, m := range g.markets {
		if g.profits[s] = m.earn(orders); math.IsInf(g.profits[s], -1) {
			return math.Inf(-1)
		}
	}
	return g.score(g.profits, posted)
}

// attempt is orders and their value.
type attempt struct {
	orders []order
	value  float64
}

// try keeps a change to some orders if that beats the best so far.
func (g *stochasticHour) try(best *attempt, from []order, change func(trial []order)) {
	copy(g.trial, from)
	if change(g.trial); slices.Equal(g.trial, from) {
		return
	}
	if value := g.valueAbove(g.trial, best.value); value > best.value+1e-9*(g.unit+math.Abs(value)) {
		best.value = value
		copy(best.orders, g.trial)
	}
}

// asks returns the asks worth trying for a leg: the markets' levels, and a tick from the firm's other bids.
func (g *stochasticHour) asks(orders []order, i int) []float64 {
	asks := slices.Clone(g.levels[i])
	for j, o := range orders {
		if ask := o.ask * g.legs[i].at[0].Weight * g.legs[j].at[0].Weight; o.mw > 0 {
			asks = append(asks, g.below(ask), g.above(ask))
		}
	}
	slices.Sort(asks)
	return slices.Compact(asks)
}

// movePrices tries each ask for one leg, alone and together with the legs that ask about the same.
func (g *stochasticHour) movePrices(best *attempt, i int) {
	const ticksApart = 3.5
	from, l := slices.Clone(best.orders), &g.legs[i]
	var group []int
	for j, o := range from {
		if o.mw > 0 && g.legs[j].at[0].Weight == l.at[0].Weight && math.Abs(o.ask-from[i].ask) < ticksApart*g.PriceTick {
			group = append(group, j)
		}
	}
	for _, ask := range g.asks(from, i) {
		g.try(best, from, func(trial []order) { g.set(trial, i, order{from[i].mw, ask}) })
		if len(group) < 2 || slices.ContainsFunc(group, func(j int) bool { return from[j].ask > from[i].ask }) {
			continue
		}
		g.try(best, from, func(trial []order) {
			for _, j := range group {
				g.set(trial, j, order{from[j].mw, multiple(math.Round((from[j].ask+ask-from[i].ask)/g.PriceTick), g.PriceTick)})
			}
		})
	}
}

// moveSize tries the MW at which a leg's price steps in some market. They are what it clears when it is marginal.
func (g *stochasticHour) moveSize(best *attempt, i int) {
	from, l := slices.Clone(best.orders), &g.legs[i]
	full, markets := l.size, g.markets
	if g.deciding != nil {
		markets = g.deciding(from)
	}
	if l.reference > 0 && !g.TwoSided {
		spare := g.budget - g.markets[0].posted(from) + l.reference*from[i].mw + g.legs[i+int(l.side)].reference*from[i+int(l.side)].mw
		full = g.roundDown(spare/l.reference, -1, l.size)
	}
	g.try(best, from, func(trial []order) { g.set(trial, i, order{0, from[i].ask}) })
	var tried []float64
	for _, ask := range g.asks(from, i) {
		g.try(best, from, func(trial []order) { g.set(trial, i, order{full, ask}) })
		for _, m := range markets {
			g.trial[i].ask = ask // even one that it may not name
			solution := m.clear(g.trial)
			if solution == nil {
				continue
			}
			mw := solution.X[i]
			if mw <= 0 || mw >= full || slices.ContainsFunc(tried, func(x float64) bool { return math.Abs(x-mw) < g.StepMW/2 }) {
				continue
			}
			tried = append(tried, mw)
			probing := slices.Clone(g.trial)
			for _, steps := range [2]float64{-1, 2} {
				for _, ask := range [3]float64{from[i].ask, ask, l.lo} {
					g.try(best, from, func(trial []order) { g.set(trial, i, order{g.roundDown(mw, steps, l.size), ask}) })
				}
			}
			copy(g.trial, probing)
		}
	}
}

// climb improves one leg at a time until none gains.
func (g *stochasticHour) climb(ctx context.Context, start []order) attempt {
	const sweeps = 8
	best := attempt{slices.Clone(start), g.value(start)}
	for turn, lastGain := 0, 0; turn < lastGain+len(g.legs) && turn < sweeps*len(g.legs) && ctx.Err() == nil; turn++ {
		i, before := turn%len(g.legs), best.value
		if l := &g.legs[i]; l.kind == virtualLeg || l.kind == offerLeg && !g.MustOffer {
			g.moveSize(&best, i)
		}
		if best.orders[i].mw > 0 && g.legs[i].lo < g.legs[i].hi {
			g.movePrices(&best, i)
		}
		if best.value > before {
			lastGain = turn
		}
	}
	return best
}

// search climbs from the best few of some starts, and then from random changes to the best bids found.
func (g *stochasticHour) search(ctx context.Context, starts [][]order, climbs, kicks int) attempt {
	var ranked []attempt
	for _, start := range append(slices.Clip(starts), g.allowed(g.markets[0].idle())) {
		ranked = append(ranked, attempt{start, g.value(start)})
	}
	slices.SortStableFunc(ranked, func(a, b attempt) int { return int(side(b.value-a.value, 0)) })
	ranked = slices.CompactFunc(ranked, func(a, b attempt) bool { return a.value == b.value })
	best := ranked[0]
	keep := func(start []order) {
		if next := g.climb(ctx, start); next.value > best.value {
			best = next
		}
	}
	for _, start := range ranked[:min(len(ranked), climbs)] {
		keep(start.orders)
	}
	for kick := 0; kick < kicks && len(g.legs) > 0 && ctx.Err() == nil; kick++ {
		start := slices.Clone(best.orders)
		for range 1 + g.random.IntN(len(g.legs)) {
			i := g.random.IntN(len(g.legs))
			g.set(start, i, order{g.roundDown(2*g.random.Float64()*g.legs[i].size, 0, g.legs[i].size), g.levels[i][g.random.IntN(len(g.levels[i]))]})
		}
		keep(g.allowed(start))
	}
	return best
}
