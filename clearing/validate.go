package clearing

import (
	"errors"
	"fmt"
	"math"

	"dartlab/internal/numeric"
)

// probabilityRounding is how far probabilities may miss a sum of one.
const probabilityRounding = 1e-6

// Validate returns every fault of the market, as joined [InvalidError]s.
func (m *Market) Validate() error {
	c := checker{market: m, kind: "market"}
	c.require(m.Network != nil, "network", "is missing")
	c.require(m.Periods >= 1, "periods", "is %d; give 1 or more", m.Periods)
	if c.faults != nil {
		return errors.Join(c.faults...)
	}
	c.require(m.PriceFloor < m.PriceCap, "price_floor", "%g is not below the price cap, %g", m.PriceFloor, m.PriceCap)
	c.probabilities("day_ahead.probabilities", m.StateProbabilities())
	c.probabilities("real_time.probabilities", m.ScenarioProbabilities())
	if m.Forecast != nil {
		c.require(len(m.Forecast) == len(m.Network.Buses()), "real_time.price", "needs an entry for each bus")
		for _, prices := range m.Forecast {
			c.numbers("real_time.price", prices, c.scenarios(), numeric.IsFinite, "a finite price")
		}
	}
	c.require(m.Rules.VirtualFee >= 0 && numeric.IsFinite(m.Rules.VirtualFee), "virtual_fee", "is %g; give zero or more $/MW", m.Rules.VirtualFee)
	c.require(m.Rules.PositionLimit == nil || *m.Rules.PositionLimit >= 0, "position_limit", "must be zero or more MW")
	c.require(m.Rules.OfferCap == nil || numeric.IsFinite(*m.Rules.OfferCap), "offer_cap", "must be a finite price")
	c.solver()
	c.zones()
	c.intervals()
	c.horizon()
	c.lineLimits()
	c.security()
	c.losses()
	c.require(!m.RedispatchAtCost || m.Forecast == nil, "redispatch", `"cost" needs a real-time market, and [real_time] gives prices in place of one; remove one of the two`)
	names := map[string]bool{}
	enter := func(kind, name string, buses ...int) {
		c.kind, c.name = kind, name
		c.require(name != "", "name", "is missing")
		c.require(name == "" || !names[name], "name", "is used by another asset; rename one")
		names[name] = true
		c.buses("bus", buses...)
	}
	for g := range m.Generators {
		enter("generator", m.Generators[g].Name, m.Generators[g].Bus)
		c.generator(&m.Generators[g])
	}
	for l := range m.Loads {
		enter("load", m.Loads[l].Name, m.Loads[l].Bus)
		c.load(&m.Loads[l])
	}
	for _, link := range m.Links {
		enter("link", link.Name, link.From, link.To)
		c.require(link.Minimum <= link.Capacity, "minimum", "%g MW is above the capacity, %g MW", link.Minimum, link.Capacity)
		c.require(numeric.IsFinite(link.LossMW+link.LossShare+link.FixedCost), "loss", "must be finite")
		c.curves("cost", Constant(link.Cost), 1, 1)
	}
	c.reserves()
	return errors.Join(c.faults...)
}

// checker collects the faults of one part of the market after another.
type checker struct {
	market     *Market
	kind, name string
	faults     []error
	rows       int // of the table being checked, if those are intervals
}

func (c *checker) states() int    { return len(c.market.StateProbabilities()) }
func (c *checker) scenarios() int { return len(c.market.ScenarioProbabilities()) }

func (c *checker) require(holds bool, field, format string, args ...any) bool {
	if !holds {
		c.faults = append(c.faults, &InvalidError{c.kind, c.name, field, fmt.Sprintf(format, args...)})
	}
	return holds
}

func (c *checker) buses(field string, buses ...int) {
	for _, bus := range buses {
		c.require(bus >= 0 && bus < len(c.market.Network.Buses()), field, "position %d is not in the network", bus)
	}
}

func (c *checker) probabilities(field string, values []float64) {
	sum := 0.0
	for _, p := range values {
		if !c.require(p >= 0, field, "holds %g; give zero or more", p) {
			return
		}
		sum += p
	}
	c.require(math.Abs(sum-1) <= probabilityRounding, field, "add up to %g; make them add up to 1", sum)
}

func checkTable[T any](c *checker, field string, table Table[T], scenarios int, check func(T) bool) {
	if !c.require(table.fits(max(c.market.Periods, c.rows), scenarios), field,
		"needs 1 or %d periods, each with 1 or %d scenarios", c.market.Periods, scenarios) {
		return
	}
	for _, row := range table {
		for _, value := range row {
			if !check(value) {
				return
			}
		}
	}
}

func (c *checker) numbers(field string, table Table[float64], scenarios int, valid func(float64) bool, want string) {
	checkTable(c, field, table, scenarios, func(value float64) bool {
		return c.require(valid(value), field, "is %g; give %s", value, want)
	})
}

func (c *checker) curves(field string, table Table[Curve], scenarios int, sign float64) {
	message := "is not convex: give finite prices that do not fall as MW rise, in blocks of zero or more MW"
	if sign < 0 {
		message = "is not concave: give finite prices that do not rise as MW rise, in blocks of zero or more MW"
	}
	checkTable(c, field, table, scenarios, func(curve Curve) bool {
		return c.require(curve.isMonotone(sign), field, "%s", message)
	})
}

// ordered checks that an asset has some quantity to choose from in every period and state.
func (c *checker) ordered(bounds func(period, state int) (lo, hi float64), periods, states int) {
	for period := range periods {
		for state := range states {
			if lo, hi := bounds(period, state); lo > hi {
				c.require(false, "minimum", "%g MW is above the most it can reach, %g MW, in hour %d; lower it", lo, hi, period+1)
				return
			}
		}
	}
}

func isBelowInfinity(x float64) bool { return x < math.Inf(1) }
func isNotNegative(x float64) bool   { return x >= 0 }

func (c *checker) generator(g *Generator) {
	before := len(c.faults)
	c.require(g.Cost != nil, "cost", "is missing; give a price or a curve")
	c.curves("cost", g.Cost, c.states(), 1)
	c.require(numeric.IsFinite(g.FixedCost), "cost", "has a constant term that is not finite")
	c.numbers("minimum", g.Minimum, c.states(), isBelowInfinity, "a number of MW")
	canConsume := len(g.Minimum) > 0 && len(g.Minimum[0]) > 0 && g.Minimum[0][0] < 0
	c.numbers("capacity", g.Capacity, c.states(),
		func(mw float64) bool { return mw >= 0 || canConsume && numeric.IsFinite(mw) }, "zero or more MW")
	if len(c.faults) == before {
		c.ordered(g.Bounds, max(len(g.Minimum), len(g.Capacity), len(g.Cost)), c.states())
	}
	c.numbers("ramp", g.Ramp, c.states(), isNotNegative, "zero or more MW an hour")
	c.require(g.InitialMW == nil || numeric.IsFinite(*g.InitialMW), "initial_mw", "must be finite")
	if len(c.faults) == before {
		c.commitment(g)
		c.storage(g)
	}
	behaviours := 0
	for _, isSet := range []bool{g.RealTime.Fixed, g.RealTime.UpSlope != nil, g.RealTime.Adjust != nil, g.RealTime.Peaker != nil} {
		if isSet {
			behaviours++
		}
	}
	c.require(behaviours <= 1, "real_time", "names more than one behaviour; keep one")
	c.require(!g.RealTime.Fixed || !g.RealTimeOnly, "real_time", `is "fixed" for a unit with no day-ahead schedule, so it could never run`)
	c.realTimeNumbers("real_time.up_slope", g.RealTime.UpSlope, func(slope float64) bool { return slope >= 0 }, "a slope of zero or more")
	c.byInterval(len(g.RealTime.Adjust), func() { c.curves("real_time.adjust", g.RealTime.Adjust, c.scenarios(), 1) })
	c.realTimeNumbers("real_time_capacity", g.RealTimeCapacity,
		func(mw float64) bool { return mw >= 0 && isBelowInfinity(mw) }, "a finite number of MW, zero or more")
	c.realTimeNumbers("real_time_minimum", g.RealTimeMinimum, func(mw float64) bool { return mw >= 0 && isBelowInfinity(mw) }, "zero or more MW")
	c.require(g.RealTimeMinimum == nil || g.RealTimeCapacity != nil, "real_time_minimum", "needs a real-time capacity; give one")
	c.require(g.RealTimeCapacity == nil || c.market.Forecast == nil, "real_time_capacity", needsRealTime)
	c.require(g.RealTimeCapacity == nil || g.Storage == nil, "real_time_capacity", "does not apply to a store; remove it")
	if peaker := g.RealTime.Peaker; peaker != nil {
		c.curves("real_time.peaker", Constant(peaker.Curve), 1, 1)
		c.require(numeric.IsFinite(peaker.BaseMW), "real_time.base_mw", "must be finite")
	}
}

func (c *checker) load(l *Load) {
	before := len(c.faults)
	c.require(l.MW != nil || l.Bid != nil, "mw", "is missing; give mw, a bid curve or both")
	c.require(l.Minimum == nil || l.Bid != nil, "minimum", "applies only to a load with a bid; remove it")
	c.require(l.Deviation == nil || l.Actual == nil, "actual", "cannot stand beside deviation; keep one")
	c.numbers("mw", l.MW, c.states(), numeric.IsFinite, "a finite number of MW")
	c.numbers("minimum", l.Minimum, c.states(), isBelowInfinity, "a number of MW")
	c.realTimeNumbers("deviation", l.Deviation, numeric.IsFinite, "a finite number of MW")
	c.realTimeNumbers("actual", l.Actual, numeric.IsFinite, "a finite number of MW")
	c.realTimeNumbers("bid_deviation", l.BidDeviation, numeric.IsFinite, "a finite price")
	c.require(l.BidDeviation == nil || l.staysOnCurve(), "bid_deviation", "applies only to a load with a bid and no deviation or actual; remove it")
	c.curves("bid", l.Bid, c.states(), -1)
	if len(c.faults) == before && l.Bid != nil {
		c.ordered(l.Bounds, max(len(l.Minimum), len(l.MW), len(l.Bid)), c.states())
	}
}

// Bounds returns the least and the most that the generator can produce.
func (g *Generator) Bounds(period, state int) (lo, hi float64) {
	lo, hi = g.Cost.At(period, state).Range()
	if minimum := g.Minimum.At(period, state); !(minimum < lo) {
		lo = minimum
	}
	if capacity := g.Capacity.Or(hi, period, state); !(capacity > hi) {
		hi = capacity
	}
	if g.Storage != nil {
		lo = -g.Storage.ChargeMW
	} else if g.Commitment != nil && lo <= hi {
		lo = 0
	}
	return lo, hi
}

// Bounds returns the least and the most that the load buys day-ahead on its own curve.
func (l *Load) Bounds(period, state int) (lo, hi float64) {
	if l.Bid == nil {
		mw := l.MW.At(period, state)
		return mw, mw
	}
	from, to := l.Bid.At(period, state).Range()
	return max(from, l.Minimum.At(period, state)), min(to, l.MW.Or(to, period, state))
}
