package agents

import (
	"fmt"
	"math"

	"dartlab/clearing"
	"dartlab/internal/numeric"
)

func (o *opening) require(holds bool, field, format string, args ...any) bool {
	if !holds {
		o.faults = append(o.faults, &clearing.InvalidError{Kind: "agent", Name: o.agent.Name, Field: field, Message: fmt.Sprintf(format, args...)})
	}
	return holds
}

// check finds the agent's faults that do not depend on its opening bids.
func (o *opening) check() {
	a, m := o.agent, o.market
	o.require(a.Name != "", "name", "is missing")
	o.require(a.Conduct >= clearing.Strategic && a.Conduct <= clearing.Competitive, "conduct", "is not one of the three kinds")
	for _, g := range a.Generators {
		if o.require(g >= 0 && g < len(m.Generators), "owns", "names generator %d, which is not in the market", g) && a.Offer.Price != nil {
			lo, _ := m.Generators[g].Bounds(0, 0)
			o.require(numeric.IsFinite(lo), "offer.price", "needs a finite minimum for %q; give it one", m.Generators[g].Name)
		}
	}
	o.require(!a.SellsAtCost || !o.isStrategic(), "day_ahead_value", "applies only to a Cournot or competitive agent; remove it")
	o.require(!a.CournotInRealTime || !o.isStrategic(), "real_time_conduct", "applies only to a Cournot or competitive agent; remove it")
	for _, l := range a.Loads {
		o.require(l >= 0 && l < len(m.Loads), "owns", "names load %d, which is not in the market", l)
	}
	o.require(a.Offer.Markup == nil || a.Offer.Price == nil, "offer", "has both markup and price; keep one")
	o.checkRange("offer.price", a.Offer.Price)
	if o.checkRange("offer.markup", a.Offer.Markup); a.Offer.Markup != nil {
		o.require(!(a.Offer.Markup.Lo < -1), "offer.markup", "starts at %g; give −1 or more", a.Offer.Markup.Lo)
	}
	if a.Virtual != nil {
		o.checkBook(a.Virtual)
	}
	for _, right := range a.FTRs {
		o.checkPath("ftr", right.Source, right.Sink)
		o.checkRange("ftr.choose", right.Choose)
		o.checkTable("ftr.mw", right.MW, numeric.IsFinite, "a finite number of MW")
		o.require(numeric.IsFinite(right.Price), "ftr.price", "must be finite")
	}
	o.faults = append(o.faults, a.Learning.check(a.Name)...)
}

func (o *opening) checkRange(field string, r *Range) {
	if r != nil {
		o.require(r.Lo <= r.Hi && numeric.IsFinite(r.Hi-r.Lo), field, "is [%g, %g]; give two finite numbers, the lower first", r.Lo, r.Hi)
	}
}

func (o *opening) checkBus(field string, bus int) bool {
	return o.require(bus >= 0 && bus < len(o.market.Network.Buses()), field, "names bus position %d, which is not in the network", bus)
}

func (o *opening) checkPath(field string, source, sink int) {
	if o.checkBus(field, source) && o.checkBus(field, sink) {
		o.require(source != sink, field, "starts and ends at bus %q; give two buses", o.market.Network.Buses()[sink])
	}
}

func (o *opening) checkTable(field string, table clearing.Table[float64], valid func(float64) bool, want string) {
	if !o.require(len(table) <= 1 || len(table) == o.market.Periods, field, "needs 1 or %d periods", o.market.Periods) {
		return
	}
	for _, row := range table {
		if !o.require(len(row) == 1, field, "needs one number for each period") || !o.require(valid(row[0]), field, "is %g; give %s", row[0], want) {
			return
		}
	}
}

func (o *opening) checkBook(book *Book) {
	o.require(book.Collateral == nil || *book.Collateral >= 0, "virtual.collateral", "must be zero or more")
	o.require(!book.Priced || o.isStrategic(), "virtual.priced", "applies only to a strategic agent; remove it")
	seen := map[[2]int]bool{}
	for _, p := range book.Positions {
		places := []int{p.Bus}
		if p.UpToCongestion {
			places = append(places, p.Sink)
			o.checkPath("virtual.paths", p.Bus, p.Sink)
		} else {
			o.checkBus("virtual.buses", p.Bus)
		}
		o.checkTable("virtual.max_mw", p.MaxMW, func(mw float64) bool { return mw >= 0 && !math.IsInf(mw, 1) }, "zero or more MW, or leave it out")
		o.checkTable("virtual.start", p.Start, numeric.IsFinite, "a finite number of MW")
		o.checkTable("virtual.start_price", p.StartPrice, numeric.IsFinite, "a finite price")
		o.require(min(p.IncReference, p.DecReference) >= 0 && numeric.IsFinite(p.IncReference+p.DecReference), "virtual.reference_price", "must be zero or more")
		path := [2]int{p.Bus, places[len(places)-1]}
		o.require(!seen[path], "virtual.buses", "names a bus or path twice; keep one")
		seen[path] = true
		for _, bus := range places {
			if forecast := o.market.Forecast; bus >= 0 && bus < len(forecast) {
				o.require(forecast[bus] != nil, "virtual.buses", "has bus %q, for which [real_time] gives no price; add one", o.market.Network.Buses()[bus])
			}
		}
	}
}
