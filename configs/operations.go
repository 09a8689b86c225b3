package configs

import (
	"cmp"
	"slices"
	"strings"

	"dartlab/clearing"
)

func (d *decoder) readSecurity(top *table) {
	t, isGiven := top.get("security").table("a table, under the header [security]")
	if !isGiven {
		return
	}
	atLeastOne := rule{func(x float64) bool { return x >= 1 && finite.allows(x) }, "1 or more, as in 1.2 for 20% above each limit"}
	security := &clearing.Security{EmergencyRating: t.get("emergency_rating").number(atLeastOne, 1)}
	security.DayAheadOnly, security.RealTimeOnly = readMarkets(t.get("markets"))
	if outages := t.get("outages"); outages.node.isList() {
		for _, item := range outages.list("") {
			security.Outages = append(security.Outages, d.findLines(item, item.name())...)
		}
		if len(outages.node.items) == 0 {
			return
		}
	} else if outages.choice("lines", "none") == 1 {
		return
	}
	if d.market.Security = security; len(d.market.Network.Lines()) == 0 && !d.busesUnread {
		d.warn("[security] has no effect, since the study has no lines.")
	}
}

// readMarkets reads "both", one market's name, or a list of those.
func readMarkets(v value) (dayAheadOnly, realTimeOnly bool) {
	items, isNamed := []value{v}, [3]bool{}
	if v.node.isList() {
		if items = v.list(""); len(items) == 0 {
			v.expect(`"both", "day-ahead" or "real-time"`)
		}
	}
	for _, item := range items {
		if text := item.node.name(); strings.Contains(text, "_") { // as the results spell them
			item.node.scalar = strings.ReplaceAll(text, "_", "-")
		}
		isNamed[item.choice("both", "day-ahead", "real-time")] = true
	}
	return isNamed == [3]bool{false, true, false}, isNamed == [3]bool{false, false, true}
}

func (d *decoder) readReserves(v value) {
	entries := v.entries("each reserve under its own header, [[reserve]]")
	if entries == nil {
		return
	}
	assets, namedBy := newOwnership(d), map[string]value{}
	ofFile := len(d.market.Reserves)
	d.market.Reserves = slices.Grow(d.market.Reserves, len(entries)) // their tables are filled later, so they must not move
	for _, t := range entries {
		name := t.get("name").need(`a name of its own, as in name = "spinning"`)
		if name.name() != "" {
			claimName(namedBy, name, name.name())
		}
		at := slices.IndexFunc(d.market.Reserves[:ofFile], func(r clearing.Reserve) bool { return r.Name == name.name() })
		if at < 0 {
			at, d.market.Reserves = len(d.market.Reserves), append(d.market.Reserves, clearing.Reserve{Name: name.name()})
			t.get("mw").need("the MW that are required, as in mw = 100")
		}
		d.readReserveKeys(t, &d.market.Reserves[at], assets, at >= ofFile)
	}
}

// readReserveKeys changes what the entry gives, and leaves the rest. A new mw holds in both markets.
func (d *decoder) readReserveKeys(t *table, r *clearing.Reserve, assets *ownership, isNew bool) {
	d.parts[part{"reserve", r.Name}] = t.value
	d.dayAhead.reread(t.get("mw"), notNegative, &r.MW)
	if t.get("mw").given() || t.get("real_time_mw").given() {
		d.realTime.forget(&r.RealTimeMW)
		d.realTime.readAmount(t.get("real_time_mw"), notNegative, r.MW, &r.RealTimeMW)
	}
	if direction := t.get("direction"); direction.given() {
		r.Down = direction.choice("up", "down") == 1
	}
	r.MaxShare = t.get("max_share").optionalNumber(fraction)
	r.ShortagePrice = cmp.Or(t.get("shortage_price").optionalNumber(rule{limitMW.allows, "a price of zero or more, or inf if the reserve must be held"}), r.ShortagePrice)
	if units := t.get("units"); isNew || units.given() {
		r.Providers = d.readProviders(units, assets)
	}
	if limits := t.get("max_mw"); limits.given() {
		readProviderLimits(limits, r, assets)
	}
}

// generators returns the units that a name, glob or range stands for.
func (o *ownership) generators(v value, pattern string) (units []int) {
	names, problem := o.match(v, pattern)
	for _, name := range names {
		if a := o.byName[name]; a.isGenerator {
			units = append(units, a.position)
		}
	}
	if problem != "" {
		v.fail("%s", problem)
	} else if names != nil && units == nil {
		v.fail("%q is no generator or store; name one", pattern)
	}
	return units
}

func (d *decoder) readProviders(units value, assets *ownership) (providers []clearing.Provider) {
	const want = `a list of names, globs or ranges, as in ["G1", "hydro*"]`
	if units.node.isList() && len(units.node.items) == 0 {
		units.expect(want)
	}
	isListed := make([]bool, len(d.generators))
	for _, pattern := range units.list(want) {
		for _, g := range assets.generators(pattern, pattern.name()) {
			isListed[g] = true
		}
	}
	for g := range isListed {
		if isListed[g] || !units.given() {
			providers = append(providers, clearing.Provider{Generator: g})
		}
	}
	d.reserve(units, float64(len(providers)*d.periods))
	return providers
}

func readProviderLimits(v value, r *clearing.Reserve, assets *ownership) {
	if !v.node.isTable() || v.node.field("file") != nil {
		for i, limit := 0, v.hourly(limitMW); i < len(r.Providers); i++ {
			r.Providers[i].MaxMW = limit
		}
		return
	}
	t, _ := v.table("")
	for _, pattern := range t.node.keys {
		key, isUsed := t.get(pattern), false
		limit, units := key.hourly(limitMW), assets.generators(key, pattern)
		for _, g := range units {
			if i, isProvider := slices.BinarySearchFunc(r.Providers, g, func(p clearing.Provider, g int) int { return p.Generator - g }); isProvider {
				r.Providers[i].MaxMW, isUsed = limit, true
			}
		}
		if units != nil && !isUsed {
			key.fail("is not among this reserve's units; add it there, or remove it here")
		}
	}
}

// readHorizon leaves out a horizon that changes nothing, so that such a study is served as one without.
func (d *decoder) readHorizon(top *table) {
	t, isGiven := top.get("horizon").table("a table, under the header [horizon]")
	horizon := &clearing.Horizon{Step: 1}
	if d.grid != nil && d.grid.Market.Horizon != nil {
		*horizon = *d.grid.Market.Horizon
	} else if !isGiven {
		return
	} else {
		t.get("step").need("the hours that each window keeps, as in step = 24")
	}
	horizon.Step, horizon.LookAhead = t.get("step").integer(1, maxPeriods, horizon.Step), t.get("look_ahead").integer(0, maxPeriods, horizon.LookAhead)
	if own := t.get("real_time_look_ahead"); own.given() {
		horizon.RealTimeLookAhead = new(own.integer(0, horizon.LookAhead, 0))
	} else if horizon.RealTimeLookAhead != nil {
		horizon.RealTimeLookAhead = new(min(*horizon.RealTimeLookAhead, horizon.LookAhead))
	}
	d.afterDraws = append(d.afterDraws, func() {
		if horizon.Step < d.periods && d.market.JoinsPeriods(nil) {
			d.market.Horizon = horizon
		} else if horizon.Step < d.periods && isGiven {
			d.warn("[horizon] has no effect, since no ramp, store or commitment joins the hours.")
		}
	})
}
