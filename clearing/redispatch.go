package clearing

import "dartlab/internal/solver/piecewise"

// Redispatched is how far real time moved from the day-ahead schedule, in a market that [Market.Redispatches].
type Redispatched struct {
	// Up and Down are the MW by which generators and price-responsive loads raised and lowered their injections. Volume is
	// the lesser of the two in each scenario: what was moved from one to another. The rest met a change in demand.
	Up, Down, Volume float64

	Cost  float64          // what the operator paid in real time less what it took in, which loads are charged
	Units []UnitRedispatch // by generator
}

// UnitRedispatch is one generator's part in a redispatch, in MW.
type UnitRedispatch struct {
	Up, Down float64

	// Oversold is scheduled day-ahead though its cost is above the price there, and Withheld is left out though its cost
	// is below. Both are zero for a unit whose hours are joined, or that sells only in real time.
	Oversold, Withheld float64
}

// Redispatches reports whether real time is a redispatch: the market is zonal, or pays changes at cost.
func (m *Market) Redispatches() bool { return m.Zonal != nil || m.RedispatchAtCost }

// costRedispatch pays a generator's change from its schedule at its true cost, so that it neither gains nor loses by it.
type costRedispatch struct{ rule }

func (costRedispatch) paysBusPrice() bool { return false }

func (r costRedispatch) pay(l *ledger, to *piecewise.Quadratic, factor float64, t trade) {
	if t.in != realTimeStage || t.by != generatorParty {
		r.rule.pay(l, to, factor, t)
		return
	}
	unit, scheduled := &l.market.Generators[t.asset], l.schedule(t.hour, t.asset)
	l.addCost(to, factor, t.hour, t.asset, l.output(t.hour, t.asset))
	if to.Value -= factor * unit.FixedCost; unit.Commitment != nil {
		to.Affine = to.Plus(-factor, l.commitmentCost(l.dayAhead, t.hour, t.asset))
	} else if unit.Storage != nil {
		scheduled = l.discharge(l.dayAhead, t.hour, t.asset)
	}
	l.addArea(to, -factor, unit.Cost.At(l.first+t.hour, l.state), scheduled)
}

func (c *checker) underCostRedispatch(p *Portfolio) {
	const why = `has no meaning where redispatch is paid at cost, since nothing is earned in real time; remove it, or set redispatch = "market" under [market]`
	c.require(!p.DominantInRealTime && !p.CournotInRealTime, "real_time_conduct", why)
	for k := range p.Offers {
		if !c.require(p.Offers[k].RealTime == nil, "offer.real_time", why) {
			return
		}
	}
}

// recordGaming adds the MW by which each schedule departs from the unit's cost at the day-ahead price.
func (r *recorder) recordGaming(to *Redispatched, hour int, weight float64) {
	for g := range to.Units {
		unit, of := &r.market.Generators[g], r.scheduleSlot(hour, g)
		if unit.Ramp != nil || unit.Commitment != nil || unit.Storage != nil || unit.RealTimeOnly {
			continue
		}
		lo, hi := unit.Bounds(r.first+hour, r.state)
		cost, price, mw := unit.Cost.At(r.first+hour, r.state), r.dayAhead.award.Price[of.node], r.dayAhead.plainMW(of)
		slack := indifferenceTolerance * (1 + max(price, -price))
		if over := mw - min(max(cost.quantityAt(price+slack), lo), hi); over > boundToleranceMW {
			to.Units[g].Oversold += weight * over
		} else if under := min(max(cost.quantityAt(price-slack), lo), hi) - mw; under > boundToleranceMW && under < maxWithheldMW {
			to.Units[g].Withheld += weight * under
		}
	}
}

// maxWithheldMW leaves out a unit with a flat cost and no capacity, which would withhold without end.
const maxWithheldMW = 1e12

func (r *recorder) recordRedispatch(to *Redispatched, hour int, weight float64) {
	var up, down float64
	for g := range to.Units {
		change := r.output(hour, g).Value - r.schedule(hour, g).Value
		up, down = up+max(change, 0), down+max(-change, 0)
		to.Units[g].Up += weight * max(change, 0)
		to.Units[g].Down += weight * max(-change, 0)
	}
	for i := range r.market.Loads {
		if r.market.Loads[i].staysOnCurve() {
			served, _ := r.consumption(hour, i)
			change := r.purchase(hour, i).Value - served.Value
			up, down = up+max(change, 0), down+max(-change, 0)
		}
	}
	to.Up, to.Down, to.Volume = to.Up+weight*up, to.Down+weight*down, to.Volume+weight*min(up, down)
	if charged, ok := r.rule.(loadsPayOutlay); ok {
		to.Cost += weight * charged.outlay(r.ledger, hour).paid.Value
	}
}

func (r *Redispatched) add(other *Redispatched) {
	r.Up, r.Down, r.Volume, r.Cost = r.Up+other.Up, r.Down+other.Down, r.Volume+other.Volume, r.Cost+other.Cost
	for g, more := range other.Units {
		sum := &r.Units[g]
		*sum = UnitRedispatch{sum.Up + more.Up, sum.Down + more.Down, sum.Oversold + more.Oversold, sum.Withheld + more.Withheld}
	}
}
