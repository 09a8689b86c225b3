package pricemaker

import (
	"math"

	"dartlab/agents"
	"dartlab/internal/solver/milp"
)

// conditions writes one clearing into a model as its optimality conditions:
//
//	prices:           price at a node = its island's + Σ over lines factor·(line's price)
//	each quantity:    rate − ask = surplus − shortfall;  surplus ⊥ size − MW;  shortfall ⊥ MW
//	each line:        its price ⊥ its room
//
// with a binary for each pair that the price limits leave open. Its book is in units.
type conditions struct {
	*book
	model  *milp.Model
	limits *priceLimits

	price     []ranged    // by node
	linePrice []milp.Expr // by line
	injection []milp.Expr // by node
	cleared   []milp.Expr // by leg
	rent      milp.Expr   // Σ injection·price, over everyone: minus the congestion rent
	ownRent   milp.Expr   // what the firm's buses pay it above the rates at which its ramped units clear
	assumed   []assumption
}

// ranged is an expression and the values that it can take.
type ranged struct {
	milp.Expr
	lo, hi float64
}

func exactly(value float64) ranged { return ranged{milp.Constant(value), value, value} }

func newRanged(model *milp.Model, name string, lo, hi float64) ranged {
	if lo == hi {
		return exactly(lo)
	}
	return ranged{model.Continuous(name, lo, hi).Times(1), lo, hi}
}

// assumption is a price, and an end of its range that has no proof.
type assumption struct {
	price milp.Expr
	end   float64
}

func newConditions(model *milp.Model, b *book, limits *priceLimits) *conditions {
	c := &conditions{book: b, model: model, limits: limits}
	c.price, c.injection = make([]ranged, len(b.fixed)), make([]milp.Expr, len(b.fixed))
	for l, r := range limits.line {
		c.linePrice = append(c.linePrice, c.bounded("line_price "+b.rows.lines[l].name, r).Expr)
	}
	energy := make([]milp.Var, b.rows.islands)
	for island := range energy {
		energy[island] = model.Continuous("energy_price", math.Inf(-1), math.Inf(1))
	}
	for node, isUsed := range b.usedNodes() {
		if c.injection[node].Constant = b.fixed[node]; !isUsed {
			continue
		}
		c.price[node] = c.bounded("price", limits.node[node])
		gap := energy[b.rows.islandOf[node]].Times(1).Plus(-1, c.price[node].Expr)
		for l := range b.rows.lines {
			gap.AddExpr(b.rows.lines[l].factor(node), c.linePrice[l])
		}
		model.Equal("price", gap, 0)
	}
	return c
}

func (c *conditions) bounded(name string, proved agents.Range) ranged {
	r := c.limits.finite(proved)
	price := newRanged(c.model, name, r.Lo, r.Hi)
	if math.IsInf(proved.Lo, 0) {
		c.assumed = append(c.assumed, assumption{price.Expr, r.Lo})
	}
	if math.IsInf(proved.Hi, 0) {
		c.assumed = append(c.assumed, assumption{price.Expr, r.Hi})
	}
	return price
}

// binds reports whether a solution has a price at an assumed end.
func (c *conditions) binds(x []float64) bool {
	for _, a := range c.assumed {
		if math.Abs(a.price.At(x)-a.end) <= 1e-6*c.limits.assumed {
			return true
		}
	}
	return false
}

func (c *conditions) rateOf(on column) (rate ranged) {
	for _, into := range on {
		if price := c.price[into.Bus]; into.Weight != 0 {
			rate.AddExpr(into.Weight, price.Expr)
			rate.lo += min(into.Weight*price.lo, into.Weight*price.hi)
			rate.hi += max(into.Weight*price.lo, into.Weight*price.hi)
		}
	}
	return rate
}

func (c *conditions) inject(on column, mw milp.Expr) {
	for _, into := range on {
		if into.Weight != 0 {
			c.injection[into.Bus].AddExpr(into.Weight, mw)
		}
	}
}

// addBid adds a quantity that clears by its ask, and returns its MW and its surplus in $/MWh.
func (c *conditions) addBid(name string, on column, ask, size ranged) (mw, surplus milp.Expr) {
	m, rate := c.model, c.rateOf(on)
	mostSurplus, mostShortfall := rate.hi-ask.lo, ask.hi-rate.lo
	switch {
	case mostSurplus < 0 || size.hi == 0:
		return mw, surplus
	case mostShortfall < 0:
		c.inject(on, size.Expr)
		return size.Expr, rate.Plus(-1, ask.Expr)
	}
	mw, surplus = m.Continuous("mw "+name, 0, size.hi).Times(1), m.Continuous("surplus "+name, 0, mostSurplus).Times(1)
	isFull, isOut := m.Binary("full "+name), m.Binary("out "+name)
	shortfall, room := surplus.Plus(-1, rate.Expr).Plus(1, ask.Expr), size.Plus(-1, mw)
	m.AtLeast("shortfall "+name, shortfall, 0)
	m.AtMost("shortfall_if_out "+name, shortfall.Plus(-mostShortfall, isOut.Times(1)), 0)
	m.AtMost("surplus_if_full "+name, surplus.Plus(-mostSurplus, isFull.Times(1)), 0)
	m.AtMost("full "+name, room.Plus(size.hi, isFull.Times(1)), size.hi)
	m.AtMost("out "+name, mw.Plus(size.hi, isOut.Times(1)), size.hi)
	if size.lo < size.hi {
		m.AtLeast("size "+name, room, 0)
		m.AtMost("either "+name, isFull.Times(1).Plus(1, isOut.Times(1)), 1)
	}
	c.inject(on, mw)
	return mw, surplus
}

// addLooseBid adds a quantity whose ask and size may each be anywhere in a range, and returns its MW. It may trade if its
// rate is at least the lowest ask, and may fall short of its least size if that rate is at most the highest.
func (c *conditions) addLooseBid(name string, on column, asks, sizes agents.Range) (mw milp.Expr) {
	m, rate := c.model, c.rateOf(on)
	switch {
	case rate.hi < asks.Lo:
		return mw
	case rate.lo > asks.Hi:
		mw = newRanged(m, "mw "+name, sizes.Lo, sizes.Hi).Expr
	default:
		mw = m.Continuous("mw "+name, 0, sizes.Hi).Times(1)
		isOut, isFull := m.Binary("out "+name).Times(1), m.Binary("full "+name).Times(1)
		lo, hi := max(asks.Lo, rate.lo), min(asks.Hi, rate.hi)
		m.AtMost("either "+name, isOut.Plus(1, isFull), 1)
		m.AtMost("out "+name, mw.Plus(sizes.Hi, isOut), sizes.Hi)
		m.AtLeast("full "+name, mw.Plus(-sizes.Lo, isFull), 0)
		m.AtLeast("lowest_rate "+name, rate.Plus(lo-rate.lo, isOut).Plus(lo-hi, isFull), lo)
		m.AtMost("highest_rate "+name, rate.Plus(hi-lo, isOut).Plus(hi-rate.hi, isFull), hi)
	}
	c.inject(on, mw)
	return mw
}

// addRivals adds the book's rivals, and returns what they are paid: Σ ask·MW + size·surplus.
func (c *conditions) addRivals() (paid milp.Expr) {
	for _, rival := range c.rivals {
		mw, surplus := c.addBid(rival.name, rival.at, exactly(rival.ask), exactly(rival.size))
		paid.AddExpr(rival.ask, mw)
		paid.AddExpr(rival.size, surplus)
	}
	return paid
}

// addFreeLegs lets the firm clear any MW whose rate is at least its lowest ask. With one clearing, it gets them by
// asking that rate, so its own bids need no conditions. A ramp limit can keep a unit running below any ask.
func (c *conditions) addFreeLegs() {
	for _, l := range c.legs {
		var mw milp.Expr
		switch rate := c.rateOf(l.at); {
		case l.kind == minimumLeg:
			mw, _ = c.addBid(l.name, l.at, exactly(l.lo), exactly(l.size))
		case l.size > 0 && (rate.hi >= l.lo || l.isRamped):
			mw = c.model.Continuous("own "+l.name, 0, l.size).Times(1)
			if c.inject(l.at, mw); rate.lo < l.lo && !l.isRamped {
				clears := c.model.Binary("clears " + l.name).Times(1)
				c.model.AtMost("clears "+l.name, mw.Plus(-l.size, clears), 0)
				c.model.AtLeast("lowest_ask "+l.name, rate.Plus(rate.lo-l.lo, clears), rate.lo)
			}
		}
		c.cleared = append(c.cleared, mw)
	}
	for _, limit := range c.book.limits {
		var used milp.Expr
		for _, term := range limit.Terms {
			used.AddExpr(term.Weight, c.cleared[term.Variable])
		}
		c.model.Between("own_limit", limit.Lo, used, limit.Hi)
	}
}

// close adds the balances and the lines, once every quantity is in.
func (c *conditions) close() {
	balance := make([]milp.Expr, c.rows.islands)
	for node, island := range c.rows.islandOf {
		balance[island].AddExpr(1, c.injection[node])
	}
	for _, net := range balance {
		c.model.Equal("balance", net, 0)
	}
	for l := range c.rows.lines {
		if r := c.limits.finite(c.limits.line[l]); r.Lo < r.Hi {
			c.addLine(&c.rows.lines[l], c.linePrice[l], r)
		}
	}
}

func (c *conditions) addLine(l *line, price milp.Expr, r agents.Range) {
	m, flow := c.model, milp.Constant(l.offset)
	for i := range l.factors {
		flow.AddExpr(l.factor(l.first+i), c.injection[l.first+i])
	}
	m.Between("flow "+l.name, -l.limit, flow, l.limit)
	for _, end := range [2]struct{ side, most float64 }{{1, -r.Lo}, {-1, r.Hi}} {
		if end.most > 0 {
			shadow, binds := m.Continuous("shadow "+l.name, 0, end.most), m.Binary("binds "+l.name)
			m.AtMost("shadow_if_binds "+l.name, shadow.Times(1).Plus(-end.most, binds.Times(1)), 0)
			m.AtLeast("binds "+l.name, binds.Times(-2*l.limit).Plus(end.side, flow), -l.limit)
			price = price.Plus(end.side, shadow.Times(1))
			if c.rent.Add(end.side*l.offset-l.limit, shadow); l.isOwn {
				c.ownRent.Add(l.limit-end.side*l.offset, shadow)
			}
		}
	}
	m.Equal("line_price "+l.name, price, 0)
}

// rights returns what the firm's FTRs pay, and its constant.
func (c *conditions) rights() milp.Expr {
	paid := milp.Constant(c.constant)
	for node, mw := range c.payout {
		paid.AddExpr(mw, c.price[node].Expr)
	}
	return paid
}

// earnings closes the clearing, and returns the firm's profit before the cost of its legs. Its revenue, a product of
// MW and prices, is what is left once everyone else is paid, which is linear.
func (c *conditions) earnings() milp.Expr {
	paid := c.addRivals()
	c.close()
	earned := c.rights().Plus(1, c.rent).Plus(1, c.ownRent).Plus(-1, paid)
	for node, mw := range c.fixed {
		earned.AddExpr(-mw, c.price[node].Expr)
	}
	return earned
}

// freeProfit completes a clearing in which the firm chooses its MW outright, and returns its profit.
func (c *conditions) freeProfit() milp.Expr {
	c.addFreeLegs()
	return c.earnings().Plus(-1, c.cost())
}

// cost returns the cost of the cleared legs.
func (c *conditions) cost() (cost milp.Expr) {
	for i, l := range c.legs {
		cost.AddExpr(l.cost, c.cleared[i])
	}
	return cost
}

func valuesAt(expressions []milp.Expr, x []float64, factor float64) []float64 {
	values := make([]float64, len(expressions))
	for i, e := range expressions {
		values[i] = factor * e.At(x)
	}
	return values
}
