package clearing

import (
	"math"

	"dartlab/internal/numeric"
)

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
		offer := &p.Offers[k]
		if len(offer.Markup) == 1 && c.market.Periods == 1 && offer.Markup[0] >= -1 && offer.Markup[0] <= large &&
			offer.Slope == nil && offer.Share == nil && offer.Blocks == nil && offer.RealTime == nil {
			continue // the usual offer
		}
		if c.offer(offer, &c.market.Generators[offer.Generator]); offer.RealTime != nil {
			c.separateOffer(p, offer)
		}
	}
	if c.market.PayAsBid {
		c.underPayAsBid(p)
	}
	if c.market.RedispatchAtCost {
		c.underCostRedispatch(p)
	}
	if p.Conduct != Strategic && p.Collateral != nil && c.market.rolls() {
		c.require(false, "virtual.collateral", "of a Cournot or competitive agent holds over all hours at once, so they cannot clear a window at a time; remove it, or [horizon]")
	}
	if p.DominantInRealTime {
		c.require(c.market.Forecast == nil, "real_time_conduct", needsRealTime)
	}
	for k := range p.Forwards {
		c.place("forward.bus", p.Forwards[k].Bus)
		c.byPeriod("forward.mw", p.Forwards[k].MW, false, -large, large)
		c.byPeriod("forward.price", p.Forwards[k].Price, true, -large, large)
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

func (c *checker) offer(offer *Offer, unit *Generator) {
	c.byPeriod("offer.markup", offer.Markup, true, -1, math.MaxFloat64)
	if offer.Blocks != nil {
		c.blocks(offer, unit)
	}
	if offer.Slope == nil && offer.Share == nil {
		return
	}
	c.byPeriod("offer.slope", offer.Slope, true, -1, math.MaxFloat64)
	c.byPeriod("offer.quantity", offer.Share, true, 0, 1)
	if offer.Markup != nil || offer.Blocks != nil || offer.Slope != nil && offer.Share != nil {
		c.require(false, "offer", "has more than one of markup, price, slope and quantity; keep one")
	}
	for period := 0; period < c.market.Periods && offer.Share != nil; period++ {
		for state := range c.states() {
			if _, hi := unit.Bounds(period, state); math.IsInf(hi, 1) {
				c.require(false, "offer.quantity", "is a share of capacity, and %q has none; give it a capacity", unit.Name)
				return
			}
		}
	}
}

func (c *checker) separateOffer(p *Portfolio, offer *Offer) {
	const field = "offer.real_time"
	unit := &c.market.Generators[offer.Generator]
	switch c.offer(offer.RealTime, unit); {
	case c.market.Forecast != nil:
		c.require(false, field, needsRealTime)
	case p.DominantInRealTime:
		c.require(false, field, `and real_time_conduct = "dominant" each say what is offered in real time; keep one`)
	case offer.RealTime.Blocks != nil && unit.RealTime.hasOwnCurve():
		c.require(false, field, "gives %q blocks in real time, where it has a curve of its own; offer a markup, a slope or a quantity", unit.Name)
	}
}

func (c *checker) blocks(offer *Offer, unit *Generator) {
	if c.market.PayAsBid && unit.RealTime.hasOwnCurve() {
		c.require(false, "offer.price", "does not say what %q is paid along its own real-time curve under pay-as-bid; offer a markup, a slope or a quantity", unit.Name)
	}
	if len(offer.Blocks) != c.market.Periods {
		c.require(false, "offer", "has blocks for %d periods, not %d", len(offer.Blocks), c.market.Periods)
	}
	for period, blocks := range offer.Blocks {
		if len(blocks) != 2 && unit.Storage != nil {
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
	p := newPlan(m)
	if err := p.read(m, bids); err != nil || !p.hasFollowers {
		return err
	}
	return newWorker(m, &p, m.rule()).checkConduct(bids)
}
