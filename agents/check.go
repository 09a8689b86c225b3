package agents

import (
	"fmt"
	"math"
	"slices"
	"strings"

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
	o.require(!a.DominantInRealTime || len(a.Generators) > 0, "real_time_conduct", "applies only to an agent that owns a generator; remove it")
	o.checkOffer(&a.Offer)
	o.checkForwards()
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

func (o *opening) checkOffer(form *OfferRange) {
	var given []string
	for _, kind := range []struct {
		name        string
		r           *Range
		least, most float64
	}{
		{"markup", form.Markup, -1, math.Inf(1)}, {"price", form.Price, math.Inf(-1), math.Inf(1)},
		{"slope", form.Slope, -1, math.Inf(1)}, {"quantity", form.Quantity, 0, 1},
	} {
		if kind.r == nil {
			continue
		}
		given = append(given, kind.name)
		o.checkRange("offer."+kind.name, kind.r)
		o.require(!(kind.r.Lo < kind.least), "offer."+kind.name, "starts at %g; give %s or more", kind.r.Lo, strings.Replace(fmt.Sprint(kind.least), "-", "−", 1))
		o.require(!(kind.r.Hi > kind.most), "offer."+kind.name, "ends at %g; it is a share of capacity, so give %g or less", kind.r.Hi, kind.most)
	}
	if len(given) > 1 {
		o.require(false, "offer", "has both %s and %s; keep one", given[0], given[1])
	}
	if !o.isStrategic() {
		o.require(form.Slope == nil && form.Quantity == nil && !form.PerFirm && !form.AllHours && !form.SeparateRealTime, "offer",
			"applies only to a strategic agent, since the clearing finds a Cournot or competitive one's quantities; remove it")
	}
	if form.Slope != nil && o.faults == nil {
		o.require(slices.ContainsFunc(o.agent.Generators, o.hasSlope), "offer.slope", "changes nothing, since the cost of each of its units is flat; offer a markup, a price or a quantity")
	}
}

func (o *opening) hasSlope(g int) bool {
	for _, row := range o.market.Generators[g].Cost {
		for _, cost := range row {
			if pieces := cost.Segments(); len(pieces) > 1 || pieces[0].Slope != 0 {
				return true
			}
		}
	}
	return false
}

func (o *opening) checkForwards() {
	chosenAt := map[int]bool{}
	for _, contract := range o.agent.Forwards {
		o.checkBus("forward.bus", contract.Bus)
		o.checkRange("forward.choose", contract.Choose)
		o.checkTable("forward.mw", contract.MW, numeric.IsFinite, "a finite number of MW")
		o.checkTable("forward.price", contract.Price, numeric.IsFinite, "a finite price")
		if contract.Choose != nil {
			o.require(contract.Price == nil, "forward.price", "cannot stand beside choose, which sells at the expected day-ahead price; remove it")
			o.require(o.agent.Conduct != clearing.Competitive, "forward.choose", "changes nothing for a competitive agent, which takes prices as given; give mw, or another conduct")
			o.require(len(o.agent.Generators)+len(o.agent.Loads) > 0 || o.agent.Virtual != nil, "forward.choose", "changes nothing for an agent that makes no bid, since the contract is sold at the price expected; give it assets, or give mw and price")
			o.require(!chosenAt[contract.Bus], "forward.choose", "stands twice at one bus; keep one")
			chosenAt[contract.Bus] = true
		}
	}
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
