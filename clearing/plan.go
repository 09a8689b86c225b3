package clearing

import (
	"errors"
	"slices"
)

// plan is what a session works out from the shape of the bids: who owns what, and what joins the hours and
// the two markets.
type plan struct {
	generatorOwner, loadOwner []holding
	firstVirtual              []int // by portfolio: where its virtual bids start among all of them
	virtuals                  int

	hours         int  // in a window; 1 unless something joins the periods
	realTimeHours int  // how many of those real time clears
	step          int  // how many of those are kept
	rolls         bool // each window starts from where the last one leaves off
	hasFollowers  bool // some portfolio is Cournot or competitive, and bids on the expected real-time price

	hasRealTimeCournot   bool
	assetsFollowSchedule bool
	isLoad               []bool // by generator: it can only consume
	ownsLoads            bool
	joiningUnits         []int // those with commitment, a ramp or a store

	// Real time has the day-ahead market's book: as far as the market goes, and with the bids too.
	marketRepeats, realTimeRepeats bool

	provisions provisions
	losses     []lossFactors // by state; nil without losses
}

func newPlan(m *Market) plan {
	p := plan{assetsFollowSchedule: m.realTimeFollowsSchedule(), provisions: newProvisions(m), marketRepeats: m.repeatsInRealTime()}
	for g := range m.Generators {
		if unit := &m.Generators[g]; unit.Ramp != nil || unit.Commitment != nil || unit.Storage != nil {
			p.joiningUnits = append(p.joiningUnits, g)
		}
		p.isLoad = append(p.isLoad, m.Generators[g].isLoad())
	}
	return p
}

// repeatsInRealTime reports whether nothing but bids can set the two markets apart. It may miss some markets where that is so.
func (m *Market) repeatsInRealTime() bool {
	for g := range m.Generators {
		if unit := &m.Generators[g]; unit.RealTimeCapacity != nil || unit.RealTimeOnly || unit.Storage != nil {
			return false
		}
	}
	for l := range m.Loads {
		if load := &m.Loads[l]; load.Bid != nil || load.Deviation != nil || load.Actual != nil {
			return false
		}
	}
	return !m.realTimeFollowsSchedule() && m.rule().paysBusPrice() && m.Zonal == nil && !m.Redispatches() && !m.rolls() &&
		m.IntervalsPerHour() == 1 && m.RealTimeLimits == nil && m.Security == nil && !m.Losses && !m.BinaryCommitment && len(m.Reserves)+len(m.Links) == 0
}

func (p *plan) windows(m *Market) int { return (m.Periods + p.step - 1) / p.step }

// realTimeFollows reports whether real-time clearing depends on the day-ahead schedule.
func (p *plan) realTimeFollows() bool { return p.assetsFollowSchedule || p.hasRealTimeCournot }

// holding places an asset in the bids.
type holding struct{ portfolio, item int }

const nobody = -1

func unowned(list []holding, n int) []holding {
	list = slices.Grow(list[:0], n)[:n]
	for i := range list {
		list[i] = holding{nobody, 0}
	}
	return list
}

// read checks bids against the market, and fills in the plan.
func (p *plan) read(m *Market, bids Bids) error {
	if p.generatorOwner = unowned(p.generatorOwner, len(m.Generators)); p.ownsLoads || len(p.loadOwner) != len(m.Loads) {
		p.loadOwner = unowned(p.loadOwner, len(m.Loads))
	}
	p.firstVirtual, p.virtuals, p.hours, p.hasFollowers = p.firstVirtual[:0], 0, 1, false
	p.hasRealTimeCournot, p.ownsLoads, p.realTimeRepeats = false, false, p.marketRepeats
	c := checker{market: m, kind: "agent"}
	for i := range bids {
		portfolio := &bids[i]
		c.name = portfolio.Name
		p.firstVirtual, p.virtuals = append(p.firstVirtual, p.virtuals), p.virtuals+len(portfolio.Virtuals)
		for k := range portfolio.Offers {
			c.claim(p.generatorOwner, portfolio.Offers[k].Generator, holding{i, k})
			p.realTimeRepeats = p.realTimeRepeats && portfolio.Offers[k].RealTime == nil
		}
		for k := range portfolio.Purchases {
			p.ownsLoads = true
			c.claim(p.loadOwner, portfolio.Purchases[k].Load, holding{i, k})
		}
		if c.faults == nil {
			c.portfolio(portfolio)
		}
		p.hasFollowers = p.hasFollowers || portfolio.Conduct != Strategic
		p.hasRealTimeCournot = p.hasRealTimeCournot || portfolio.seesSlopeInRealTime()
	}
	p.realTimeRepeats = p.realTimeRepeats && p.virtuals == 0 && !p.ownsLoads && !p.hasFollowers && !p.hasRealTimeCournot
	if p.step, p.rolls = 1, false; m.JoinsPeriods(bids) {
		if p.hours, p.step, p.rolls = m.joinedPeriods(), m.Periods, m.rolls(); p.rolls {
			p.step = m.Horizon.Step
		}
	}
	if p.realTimeHours = p.hours; p.rolls && m.Horizon.RealTimeLookAhead != nil && !p.hasFollowers && !p.hasRealTimeCournot {
		p.realTimeHours = min(p.hours, p.step+*m.Horizon.RealTimeLookAhead)
	}
	return errors.Join(c.faults...)
}

// JoinsPeriods reports whether, with these bids, the periods must clear together, or in rolling windows.
func (m *Market) JoinsPeriods(bids Bids) bool {
	for g := 0; g < len(m.Generators) && m.Periods > 1; g++ {
		if unit := &m.Generators[g]; unit.Ramp != nil || unit.Commitment != nil || unit.Storage != nil {
			return true
		}
	}
	for i := range bids {
		if bids[i].Conduct != Strategic && bids[i].Collateral != nil {
			return true
		}
	}
	return false
}

// followsSchedule reports whether what the unit offers in real time depends on its day-ahead award.
func (g *Generator) followsSchedule() bool {
	return g.Commitment != nil || g.RealTime.Fixed || g.RealTime.hasOwnCurve()
}

func (m *Market) realTimeFollowsSchedule() bool {
	for g := range m.Generators {
		if m.Generators[g].followsSchedule() {
			return true
		}
	}
	for l := range m.Loads {
		if m.Loads[l].MW == nil && m.Loads[l].Deviation != nil {
			return true
		}
	}
	return m.Forecast != nil
}
