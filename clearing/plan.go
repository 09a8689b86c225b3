package clearing

import (
	"errors"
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

	provisions provisions
	losses     []lossFactors // by state; nil without losses
}

func newPlan(m *Market) plan {
	return plan{assetsFollowSchedule: m.realTimeFollowsSchedule(), provisions: newProvisions(m)}
}

func (p *plan) windows(m *Market) int { return (m.Periods + p.step - 1) / p.step }

// realTimeFollows reports whether real-time clearing depends on the day-ahead schedule.
func (p *plan) realTimeFollows() bool { return p.assetsFollowSchedule || p.hasRealTimeCournot }

// holding places an asset in the bids.
type holding struct{ portfolio, item int }

const nobody = -1

func unowned(list []holding, n int) []holding {
	list = list[:0]
	for range n {
		list = append(list, holding{nobody, 0})
	}
	return list
}

// read checks bids against the market, and fills in the plan.
func (p *plan) read(m *Market, bids Bids) error {
	p.generatorOwner, p.loadOwner = unowned(p.generatorOwner, len(m.Generators)), unowned(p.loadOwner, len(m.Loads))
	p.firstVirtual, p.virtuals, p.hours, p.hasFollowers = p.firstVirtual[:0], 0, 1, false
	p.hasRealTimeCournot = false
	c := checker{market: m, kind: "agent"}
	for i := range bids {
		portfolio := &bids[i]
		c.name = portfolio.Name
		p.firstVirtual, p.virtuals = append(p.firstVirtual, p.virtuals), p.virtuals+len(portfolio.Virtuals)
		for k := range portfolio.Offers {
			c.claim(p.generatorOwner, portfolio.Offers[k].Generator, holding{i, k})
		}
		for k := range portfolio.Purchases {
			c.claim(p.loadOwner, portfolio.Purchases[k].Load, holding{i, k})
		}
		if c.faults == nil {
			c.portfolio(portfolio)
		}
		p.hasFollowers = p.hasFollowers || portfolio.Conduct != Strategic
		p.hasRealTimeCournot = p.hasRealTimeCournot || portfolio.seesSlopeInRealTime()
	}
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
