package residual

import (
	"math"

	"dartlab/clearing"
	"dartlab/internal/solver/dispatch"
)

// position is the MW that one unit of a bid puts into each of up to two buses.
type position [2]dispatch.Injection

func atBus(bus int) position { return position{{Bus: bus, Weight: 1}} }

// of returns the weighted sum of a value by bus, such as the price that the position earns.
func (at position) of(byBus []float64) float64 {
	return at[0].Weight*byBus[at[0].Bus] + at[1].Weight*byBus[at[1].Bus]
}

func (at position) addTo(byBus []float64, mw float64) {
	byBus[at[0].Bus] += at[0].Weight * mw
	byBus[at[1].Bus] += at[1].Weight * mw
}

// net returns the MW that the position adds to the whole grid.
func (at position) net() float64 { return at[0].Weight + at[1].Weight }

// rival is the others' bids at one position, with the demand and supply that are cut at the price limits.
type rival struct {
	curve curve
	at    position
}

// unit is a quantity that the firm controls: a generator's output, or one side of a virtual bid or a purchase.
type unit struct {
	at   position
	cost curve // its true marginal cost

	// The dearest and the cheapest offer that the firm may make. At a given price, it can bring about any MW
	// between these two. They are nil for a quantity that it simply names.
	dearest, cheapest curve

	pivot float64 // the price that its offer leaves where it is: zero for a markup, and that at 0 MW for a slope

	spills bool // both begin with a flat piece at the price floor, up to its minimum output

	posted float64 // $ of collateral for each MW; negative for a DEC

	lever clearing.Lever // its markup, slope or share, its first block's price, or its MW
}

func (u *unit) least() float64 { return u.cost[0].mw }
func (u *unit) most() float64  { return u.cost[len(u.cost)-1].mw }

// costOf returns the cost of some MW, counted from the quantity nearest to zero.
func (u *unit) costOf(mw float64) float64 {
	return u.cost.areaAbove(0, min(max(0, u.least()), u.most()), mw)
}

// priceTakingAt returns the offer that holds the unit at some MW over the widest range of prices.
func (u *unit) priceTakingAt(mw float64) curve {
	if u.dearest == nil {
		return fixedAt(min(max(mw, u.least()), u.most()))
	}
	return spliced(u.cheapest, u.dearest, mw)
}

// market is one clearing as the firm sees it. The firm's profit is
//
//	Σ units (price × MW − cost) + Σ buses exposure × price.
type market struct {
	network    dispatch.Network
	limits     []float64 // the network's, if a solver may have been made for others; else nil
	fixed      []float64 // MW by bus that the others inject whatever the price
	exposure   []float64 // MW by bus on which the firm earns the price without injecting them, as an FTR does
	rivals     []rival
	units      []unit
	collateral float64 // $; +Inf for none
}

// outcome is a dispatch and its prices.
type outcome struct {
	price           []float64 // by bus
	flow, linePrice []float64 // by line; the price is positive at the upper limit
	rivalMW, output []float64 // MW by rival and by unit
	profit          float64
}

func (m *market) profitAt(o *outcome) (profit float64) {
	for u := range m.units {
		profit += m.units[u].at.of(o.price)*o.output[u] - m.units[u].costOf(o.output[u])
	}
	for bus, mw := range m.exposure {
		profit += mw * o.price[bus]
	}
	return profit
}

// turnover returns the $ that change hands with the firm, against which its profit's rounding is judged.
func (m *market) turnover(o *outcome) (turnover float64) {
	for u := range m.units {
		turnover += math.Abs(m.units[u].at.of(o.price) * o.output[u])
	}
	for bus, mw := range m.exposure {
		turnover += math.Abs(mw * o.price[bus])
	}
	return turnover
}

// isConstrained reports whether prices can differ between buses.
func (m *market) isConstrained() bool {
	islands, _ := m.network.Islands()
	for _, limit := range m.network.Limits() {
		if !math.IsInf(limit, 1) {
			return true
		}
	}
	return islands > 1
}

// clearer clears one market at one set of the firm's offers after another.
type clearer struct {
	*market
	solver  *dispatch.Solver
	problem dispatch.Problem
}

func (m *market) newClearer(solver *dispatch.Solver) *clearer {
	c := &clearer{market: m, solver: solver, problem: dispatch.Problem{Fixed: m.fixed, Variables: make([]dispatch.Variable, 0, len(m.rivals)+len(m.units))}}
	c.problem.LineLimits = m.limits
	for _, r := range m.rivals {
		c.problem.Variables = append(c.problem.Variables, r.curve.variable(r.at))
	}
	return c
}

// clear returns an outcome of the units' offers, or nil if the market has none.
func (c *clearer) clear(offers []curve) *outcome {
	c.problem.Variables = c.problem.Variables[:len(c.rivals)]
	for u, offer := range offers {
		c.problem.Variables = append(c.problem.Variables, offer.variable(c.units[u].at))
	}
	return c.solve()
}

func (c *clearer) solve() *outcome {
	solution, err := c.solver.Solve(&c.problem)
	if err != nil {
		return nil
	}
	o := (&outcome{solution.Price, solution.Flow, solution.LinePrice, solution.X[:len(c.rivals)], solution.X[len(c.rivals):], 0}).clone()
	for l := range o.linePrice {
		o.linePrice[l] *= -1
	}
	o.profit = c.profitAt(o)
	return o
}

// clearPriceTaking clears the offers that come nearest to some output, within the collateral.
func (c *clearer) clearPriceTaking(output []float64) *outcome {
	offers, posted := make([]curve, len(c.units)), 0.0
	for u := range c.units {
		posted += c.units[u].posted * min(max(output[u], c.units[u].least()), c.units[u].most())
	}
	for u := range c.units {
		mw := min(max(output[u], c.units[u].least()), c.units[u].most())
		if posted > c.collateral && c.units[u].posted != 0 {
			mw *= c.collateral / posted
		}
		offers[u] = c.units[u].priceTakingAt(mw)
	}
	return c.clear(offers)
}

func (o *outcome) clone() *outcome {
	all := make([]float64, 0, len(o.price)+2*len(o.flow)+len(o.rivalMW)+len(o.output))
	take := func(values []float64) []float64 {
		all = append(all, values...)
		return all[len(all)-len(values) : len(all) : len(all)]
	}
	return &outcome{take(o.price), take(o.flow), take(o.linePrice), take(o.rivalMW), take(o.output), o.profit}
}
