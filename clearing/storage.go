package clearing

import (
	"math"

	"dartlab/internal/numeric"
	"dartlab/internal/solver/dispatch"
)

// addStore bids a store's two variables: MW discharged, and MW charged.
func (w *bookWriter) addStore(s *stage, to *slot, g, period int) {
	unit := &w.market.Generators[g]
	lo, hi := unit.Bounds(period, w.state)
	offer, cost := w.offerIn(s.kind, g, period), unit.Cost.At(period, w.state)
	sides := [2]curve{{segments: cost.segments, hi: w.offeredCapacity(&offer, unit, 0, hi)}, {hi: fixed(-lo)}}
	sides[0].scale, sides[0].shift = w.offeredPrices(&offer, cost)
	for b := 0; b < len(sides) && offer.hasBlocks(); b++ {
		sides[b] = curve{shift: w.readOffer(&offer, BlockPrice, b), hi: w.clamp(w.readOffer(&offer, BlockMW, b), 0, sides[b].hi.Value)}
	}
	s.bid(to, &sides[0])
	s.variable(&sides[1], [2]dispatch.Injection{{Bus: int(to.node), Weight: -1}})
	to.end++
}

// addEnergyLimits keeps a store between empty and full after each hour, and at its final level after the last. The
// level is a variable, so that each limit joins only two hours.
func (w *bookWriter) addEnergyLimits(s *stage, g int) {
	store := w.market.Generators[g].Storage
	for hour := range w.plan.hours {
		level, discharged := curve{hi: fixed(store.Energy)}, w.generatorSlot(s, hour, g).first
		if hour == w.plan.hours-1 {
			level.lo = fixed(store.Final)
		}
		now := s.derived(&level)
		balance := s.between(0, 0).term(-1, discharged).term(store.Efficiency, discharged+1).term(-1, now)
		if hour == 0 {
			balance.constant(1, fixed(store.Initial))
		} else {
			balance.term(1, now-1)
		}
	}
}

func (w *window) discharge(s *stage, hour, g int) differential {
	return s.x(w.generatorSlot(s, hour, g).first)
}

// stored returns the MWh in a store at the end of an hour.
func (w *window) stored(s *stage, hour, g int) float64 {
	store := w.market.Generators[g].Storage
	level := store.Initial
	for h := 0; h <= hour; h++ {
		discharged := w.generatorSlot(s, h, g).first
		level += store.Efficiency*s.award.X[discharged+1] - s.award.X[discharged]
	}
	return math.Max(level, 0)
}

// maxJoinedPeriods bounds the hours that clear together.
const maxJoinedPeriods = 744

func (c *checker) storage(g *Generator) {
	if g.Storage != nil || g.Commitment != nil || g.Ramp != nil {
		c.require(c.market.Periods <= maxJoinedPeriods, "name", "joins all %d periods into one clearing, past the limit of %d; study a month at a time", c.market.Periods, maxJoinedPeriods)
	}
	store := g.Storage
	if store == nil {
		return
	}
	_, capacity := g.Bounds(0, 0)
	c.require(numeric.IsFinite(capacity), "capacity", "is needed for a store; give one")
	c.require(store.ChargeMW >= 0 && numeric.IsFinite(store.ChargeMW), "charge_mw", "must be zero or more")
	c.require(store.Energy >= 0 && numeric.IsFinite(store.Energy), "energy", "must be zero or more")
	c.require(store.Efficiency > 0 && store.Efficiency <= 1, "efficiency", "is %g; give a share above 0, up to 1", store.Efficiency)
	c.require(store.Initial >= 0 && store.Initial <= store.Energy, "initial_mwh", "is %g; give from 0 to the %g MWh that it holds", store.Initial, store.Energy)
	reachable := min(store.Energy, store.Initial+float64(c.market.Periods)*store.ChargeMW*store.Efficiency)
	c.require(store.Final >= 0 && store.Final <= max(reachable, store.Initial), "final_mwh", "is %g; give from 0 to the %g MWh that it can reach", store.Final, reachable)
	c.require(g.Commitment == nil && g.Minimum == nil && !g.RealTimeOnly && !g.RealTime.hasOwnCurve(),
		"real_time", "a store has no commitment or minimum, bids day-ahead, and is flexible or fixed in real time")
}
