// Package pricemaker finds the bids of one firm that moves prices, against step offers and bids and a forecast of
// real-time prices. See Mehdipourpicha's thesis (2022), sections 3 to 5.
//
// Everything that trades is a quantity of zero or more on a column of injections. Its rate is the column's worth at
// the market's prices, and it clears when the rate is above its ask. So a purchase has a negative column, and its
// rate and ask are minus its price.
package pricemaker

import (
	"cmp"
	"math"
	"slices"

	"dartlab/internal/solver/dispatch"
)

// column is the MW that one unit puts into up to two nodes.
type column [2]dispatch.Injection

func at(node int, weight float64) column { return column{{Bus: node, Weight: weight}} }

func along(source, sink int, weight float64) column {
	return column{{Bus: source, Weight: weight}, {Bus: sink, Weight: -weight}}
}

func (c column) rate(price []float64) float64 {
	return c[0].Weight*price[c[0].Bus] + c[1].Weight*price[c[1].Bus]
}

func (c column) inject(into []float64, mw float64) {
	into[c[0].Bus] += c[0].Weight * mw
	into[c[1].Bus] += c[1].Weight * mw
}

func (c column) reversed() column {
	c[0].Weight, c[1].Weight = -c[0].Weight, -c[1].Weight
	return c
}

func (c column) shifted(nodes int) column {
	for i := range c {
		if c[i].Weight != 0 {
			c[i].Bus += nodes
		}
	}
	return c
}

// block is one step of a rival's offer or bid.
type block struct {
	name      string
	at        column
	ask, size float64
	isFirm    bool // it takes any price, so its ask is the market's cap or floor
}

type legKind int

const (
	offerLeg   legKind = iota // a block of a generator's offer
	minimumLeg                // a generator's minimum output, which is not a choice
	virtualLeg                // one side of a virtual position; an INC is followed by its DEC
	rightLeg                  // a path in the FTR auction
)

// leg is a quantity that the firm bids.
type leg struct {
	name       string
	kind       legKind
	at         column
	paidAt     *column // its bus, if it clears at a node of its own; else nil
	size, cost float64 // MW, and the expected $/MWh of clearing
	lo, hi     float64 // the asks that it may name
	reference  float64 // $ of collateral for each MW
	isRamped   bool

	period, item, block int     // its place in the portfolio
	side                float64 // of a virtual position: 1 for the INC, −1 for the DEC
}

// pay returns what a MW of the leg is paid.
func (l *leg) pay(price []float64) float64 { return cmp.Or(l.paidAt, &l.at).rate(price) }

func (l *leg) sameUnit(other *leg) bool {
	return l.kind == offerLeg && other.kind == offerLeg && l.item == other.item && l.period == other.period
}

// order is the bid on one leg.
type order struct{ mw, ask float64 }

// book is a market as the firm sees it, for one hour or several. Its profit at prices p is
//
//	Σ over legs (rate − cost)·MW + payout·p + constant.
type book struct {
	rows     *rows
	fixed    []float64 // MW by node
	rivals   []block
	legs     []leg
	limits   []dispatch.Limit // the firm's own, on its legs: ramps and collateral
	payout   []float64        // by node: MW of FTRs that sink there, less those that start there
	constant float64
	watched  []int // nodes whose prices matter though nothing trades there

	floor float64 // where prices go that nothing bounds from below
	unit  float64 // $/MWh: the power of 1,000 in which the market's prices are ordinary numbers
}

// join returns the hours as one book.
func join(hours []*book) *book {
	day := &book{rows: &rows{}, floor: hours[0].floor, unit: hours[0].unit}
	for _, hour := range hours {
		nodes := len(day.fixed)
		for _, island := range hour.rows.islandOf {
			day.rows.islandOf = append(day.rows.islandOf, day.rows.islands+island)
		}
		day.rows.islands += hour.rows.islands
		for _, l := range hour.rows.lines {
			l.first += nodes
			day.rows.lines = append(day.rows.lines, l)
		}
		for _, rival := range hour.rivals {
			rival.at = rival.at.shifted(nodes)
			day.rivals = append(day.rivals, rival)
		}
		for _, l := range hour.legs {
			l.at = l.at.shifted(nodes)
			day.legs = append(day.legs, l)
		}
		day.fixed, day.payout = append(day.fixed, hour.fixed...), append(day.payout, hour.payout...)
		day.constant += hour.constant
	}
	return day
}

// clone returns a copy whose rivals and legs may be changed.
func (b *book) clone() *book {
	c := *b
	c.rivals, c.legs = slices.Clone(b.rivals), slices.Clone(b.legs)
	return &c
}

// inUnits returns the book with prices in its unit, since MILP solvers' tolerances are absolute.
func (b *book) inUnits() *book {
	c := b.clone()
	for k := range c.rivals {
		c.rivals[k].ask /= b.unit
	}
	for i := range c.legs {
		l := &c.legs[i]
		l.cost, l.lo, l.hi = l.cost/b.unit, l.lo/b.unit, l.hi/b.unit
	}
	c.constant, c.floor, c.unit = b.constant/b.unit, b.floor/b.unit, 1
	return c
}

// merged returns the book with rivals of one column and one ask as one block.
func (b *book) merged() *book {
	merged, _ := b.mergedWithPlaces()
	return merged
}

// mergedWithPlaces also returns where each rival has gone.
func (b *book) mergedWithPlaces() (merged *book, places []int) {
	type kind struct {
		at  column
		ask float64
	}
	c, position := *b, map[kind]int{}
	c.rivals = nil
	for _, rival := range b.rivals {
		if k, seen := position[kind{rival.at, rival.ask}]; seen {
			c.rivals[k].size += rival.size
		} else {
			position[kind{rival.at, rival.ask}], c.rivals = len(c.rivals), append(c.rivals, rival)
		}
		places = append(places, position[kind{rival.at, rival.ask}])
	}
	return &c, places
}

// profit returns what the legs earn on their cleared MW. A unit's output is costed from its cheapest block up,
// whichever blocks of its offer cleared.
func (b *book) profit(cleared, price []float64) float64 {
	profit := b.constant + dot(b.payout, price)
	for first := 0; first < len(b.legs); {
		end, mw := first+1, cleared[first]
		for ; end < len(b.legs) && b.legs[first].sameUnit(&b.legs[end]); end++ {
			mw += cleared[end]
		}
		profit += mw * b.legs[first].pay(price)
		for ; first < end; first++ {
			made := min(mw, b.legs[first].size)
			profit, mw = profit-made*b.legs[first].cost, mw-made
		}
	}
	return profit
}

// idle returns orders that bid nothing but what must run.
func (b *book) idle() []order {
	orders := make([]order, len(b.legs))
	for i, l := range b.legs {
		if orders[i].ask = min(max(l.cost, l.lo), l.hi); l.kind == minimumLeg {
			orders[i].mw = l.size
		}
	}
	return orders
}

// posted returns the collateral that orders need.
func (b *book) posted(orders []order) (dollars float64) {
	for i, o := range orders {
		dollars += b.legs[i].reference * o.mw
	}
	return dollars
}

// market clears a book on one set of orders after another, by the kernel's rules for ties and prices.
type market struct {
	*book
	solver  *dispatch.Solver
	problem dispatch.Problem
	merit   *meritOrder // nil if a line has a limit
}

func (b *book) open() *market {
	m := &market{book: b, solver: dispatch.NewSolver(b.rows), merit: newMeritOrder(b)}
	m.problem = dispatch.Problem{Variables: append(b.legVariables(), b.rivalVariables()...), Fixed: b.fixed, LowPrice: b.floor}
	return m
}

func (b *book) legVariables() []dispatch.Variable {
	variables := make([]dispatch.Variable, len(b.legs))
	for i, l := range b.legs {
		variables[i] = dispatch.Variable{Shift: l.cost, Hi: l.size, At: l.at}
	}
	return variables
}

func (b *book) rivalVariables() []dispatch.Variable {
	variables := make([]dispatch.Variable, len(b.rivals))
	for k, rival := range b.rivals {
		variables[k] = dispatch.Variable{Shift: rival.ask, Hi: rival.size, At: rival.at}
	}
	return variables
}

// clear returns a solution whose first variables are the legs, or nil if the market cannot clear. It lasts until the
// next call.
func (m *market) clear(orders []order) *dispatch.Solution {
	if m.merit != nil {
		return m.merit.clear(orders)
	}
	for i, o := range orders {
		m.problem.Variables[i].Shift, m.problem.Variables[i].Hi = o.ask, o.mw
	}
	solution, err := m.solver.Solve(&m.problem)
	if err != nil {
		return nil
	}
	return solution
}

// earn returns the profit of orders, or −Inf if the market cannot clear.
func (m *market) earn(orders []order) float64 {
	solution := m.clear(orders)
	if solution == nil {
		return math.Inf(-1)
	}
	return m.profit(solution.X, solution.Price)
}
