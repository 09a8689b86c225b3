package clearing

import (
	"errors"
	"math"

	"dartlab/internal/numeric"
)

// plan is what a session works out from the shape of the bids: who owns what, and what joins the hours and
// the two markets.
type plan struct {
	generatorOwner, loadOwner []holding
	firstVirtual              []int // by portfolio: where its virtual bids start among all of them
	virtuals                  int

	hours        int  // in a window; 1 unless something joins the periods
	hasFollowers bool // some portfolio is Cournot or competitive, and bids on the expected real-time price

	hasRealTimeCournot   bool
	assetsFollowSchedule bool
}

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
		p.hasRealTimeCournot = p.hasRealTimeCournot || portfolio.Conduct != Strategic && portfolio.CournotInRealTime
	}
	if m.JoinsPeriods(bids) {
		p.hours = m.Periods
	}
	return errors.Join(c.faults...)
}

// JoinsPeriods reports whether, with these bids, the periods must clear together.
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
	r := &g.RealTime
	return g.Commitment != nil || r.Fixed || r.UpSlope != nil || r.Adjust != nil || r.Peaker != nil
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

// The checks of bids run before every clearing, so they build a message only for a fault.

func (c *checker) claim(owners []holding, asset int, by holding) {
	switch {
	case asset < 0 || asset >= len(owners):
		c.require(false, "owns", "names position %d, which is not in the market", asset)
	case owners[asset].portfolio != nobody:
		c.require(false, "owns", "names an asset that is owned already; give each asset one owner")
	default:
		owners[asset] = by
	}
}

func (c *checker) byPeriod(field string, values []float64, isOptional bool, least, most float64) bool {
	if values == nil && isOptional {
		return true
	}
	if len(values) != c.market.Periods {
		return c.require(false, field, "has %d entries; give one for each of the %d periods", len(values), c.market.Periods)
	}
	for period, value := range values {
		if !(value >= least && value <= most) {
			return c.require(false, field, "is %g in hour %d, which is not allowed", value, period+1)
		}
	}
	return true
}

func (c *checker) place(field string, bus int) {
	if bus < 0 || bus >= len(c.market.Network.Buses()) {
		c.buses(field, bus)
	}
}

func (c *checker) portfolio(p *Portfolio) {
	const large = math.MaxFloat64
	for k := range p.Offers {
		c.byPeriod("offer.markup", p.Offers[k].Markup, true, -1, large)
		if p.Offers[k].Blocks != nil {
			c.blocks(&p.Offers[k])
		}
	}
	for k := range p.Purchases {
		c.byPeriod("purchase", p.Purchases[k].MW, true, 0, large)
	}
	posted, least, most := 0.0, -large, large
	if limit := c.market.Rules.PositionLimit; p.Conduct != Strategic {
		least, most = 0, math.Inf(1)
	} else if limit != nil {
		least, most = -*limit*(1+bidLimitTolerance), *limit*(1+bidLimitTolerance)
	}
	for k := range p.Virtuals {
		v := &p.Virtuals[k]
		c.place("virtual", v.Bus)
		c.place("virtual", v.Sink)
		c.byPeriod("virtual.price", v.Price, true, -large, large)
		c.byPeriod("virtual", v.MW, false, least, most)
		for _, mw := range v.MW {
			posted += max(mw*v.IncReference, -mw*v.DecReference)
		}
	}
	if p.Collateral != nil && p.Conduct == Strategic && posted > *p.Collateral*(1+bidLimitTolerance) {
		c.require(false, "virtual.collateral", "is $%g, but the bids need $%g; bid less or post more", *p.Collateral, posted)
	}
	for k := range p.FTRs {
		c.place("ftr", p.FTRs[k].Source)
		c.place("ftr", p.FTRs[k].Sink)
		c.byPeriod("ftr.mw", p.FTRs[k].MW, false, -large, large)
	}
}

func (c *checker) blocks(offer *Offer) {
	if len(offer.Blocks) != c.market.Periods {
		c.require(false, "offer", "has blocks for %d periods, not %d", len(offer.Blocks), c.market.Periods)
	}
	for period, blocks := range offer.Blocks {
		if len(blocks) != 2 && c.market.Generators[offer.Generator].Storage != nil {
			c.require(false, "offer", "has %d blocks for a store in hour %d; give one to discharge and one to charge", len(blocks), period+1)
		}
		for _, block := range blocks {
			if !(block.MW >= 0) || !numeric.IsFinite(block.Price) {
				c.require(false, "offer", "has %g MW at %g in hour %d; give zero or more MW at a finite price", block.MW, block.Price, period+1)
			}
		}
	}
}

// CheckBids returns every fault of a set of bids on a valid market, as joined [InvalidError]s.
func (m *Market) CheckBids(bids Bids) error {
	var p plan
	if err := p.read(m, bids); err != nil || !p.hasFollowers {
		return err
	}
	return newWorker(m, &p, m.rule()).checkConduct(bids)
}
