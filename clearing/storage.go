package clearing

import (
	"dartlab/internal/numeric"
	"dartlab/internal/solver/dispatch"
)

// addStore bids a store's two variables: MW discharged, and MW charged.
func (w *bookWriter) addStore(s *stage, to *slot, g, period int) {
	unit := &w.market.Generators[g]
	lo, hi := unit.Bounds(period, w.state)
	offer, cost := w.offerIn(s.kind, g, period), unit.Cost.At(period, w.state)
	sides := [2]curve{{segments: cost.segments, hi: w.offeredCapacity(s, &offer, g, 0, hi)}, {hi: fixed(-lo)}}
	sides[0].scale, sides[0].shift = w.offeredPrices(&offer, cost)
	for b := 0; b < len(sides) && offer.hasBlocks(); b++ {
		sides[b] = curve{shift: w.readOffer(&offer, BlockPrice, b), hi: w.clamp(w.readOffer(&offer, BlockMW, b), 0, sides[b].hi.Value)}
	}
	s.bid(to, &sides[0])
	s.variable(&sides[1], [2]dispatch.Injection{{Bus: int(to.node), Weight: -1}})
	to.end++
}

// addEnergyLimits keeps a store between empty and full after each step, and at its final level after the last. The
// level is a variable, so that each limit joins only two steps. It is in MW times steps.
func (w *bookWriter) addEnergyLimits(s *stage, g int) {
	store, count, steps := w.market.Generators[g].Storage, len(w.market.Generators), float64(s.intervals)
	if s.firstLevel == nil {
		s.firstLevel = make([]int32, count)
	}
	s.firstLevel[g] = int32(len(s.book.Variables))
	for step := range s.grid.hours {
		level, discharged := curve{hi: fixed(steps * store.Energy)}, s.generators[step*count+g].first
		if step == s.grid.hours-1 {
			level.lo = fixed(steps * store.Final)
		}
		now := s.derived(&level)
		balance := s.between(0, 0).term(-1, discharged).term(store.Efficiency, discharged+1).term(-1, now)
		if step == 0 {
			balance.constant(steps, w.start(s, g).stored)
		} else {
			balance.term(1, now-1)
		}
	}
}

func (w *window) discharge(s *stage, hour, g int) differential {
	return s.x(w.generatorSlot(s, hour, g).first)
}

// stored returns the MWh in a store at the end of an hour. One that is fixed in real time keeps to its schedule.
func (w *window) stored(s *stage, hour, g int) differential {
	if w.market.Generators[g].RealTime.Fixed && !w.ignoresSchedule {
		s = w.dayAhead
	}
	return s.x(s.firstLevel[g] + int32((hour+1)*s.intervals-1)).Times(1 / float64(s.intervals))
}

// maxJoinedPeriods bounds the hours, or intervals, that clear together.
const maxJoinedPeriods = 744

func (c *checker) storage(g *Generator) {
	if g.Storage != nil || g.Commitment != nil || g.Ramp != nil {
		steps, unit := c.market.joinedPeriods()*c.market.IntervalsPerHour(), "periods"
		if c.market.Intervals > 1 {
			unit = "intervals"
		}
		c.require(steps <= maxJoinedPeriods, "name", "joins all %d %s into one clearing, past the limit of %d; "+
			"clear a window at a time, as with step = 24 and look_ahead = 12 under [horizon]", steps, unit, maxJoinedPeriods)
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
	reachable := min(store.Energy, store.Initial+float64(c.market.joinedPeriods())*store.ChargeMW*store.Efficiency)
	c.require(store.Final >= 0 && store.Final <= max(reachable, store.Initial), "final_mwh", "is %g; give from 0 to the %g MWh that it can reach", store.Final, reachable)
	c.require(g.Commitment == nil && g.Minimum == nil && !g.RealTimeOnly && !g.RealTime.hasOwnCurve(),
		"real_time", "a store has no commitment or minimum, bids day-ahead, and is flexible or fixed in real time")
}
