package configs

import (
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
	d.market.Reserves = make([]clearing.Reserve, len(entries))
	for k, t := range entries {
		r, name := &d.market.Reserves[k], t.get("name").need(`a name of its own, as in name = "spinning"`)
		if r.Name = name.name(); r.Name != "" {
			claimName(namedBy, name, r.Name)
		}
		d.parts[part{"reserve", r.Name}] = t.value
		d.dayAhead.read(t.get("mw").need("the MW that are required, as in mw = 100"), notNegative, &r.MW)
		d.realTime.readAmount(t.get("real_time_mw"), notNegative, r.MW, &r.RealTimeMW)
		r.Down = t.get("direction").choice("up", "down") == 1
		r.MaxShare = t.get("max_share").optionalNumber(fraction)
		r.ShortagePrice = t.get("shortage_price").optionalNumber(rule{limitMW.allows, "a price of zero or more, or inf if the reserve must be held"})
		r.Providers = d.readProviders(t.get("units"), assets)
		readProviderLimits(t.get("max_mw"), r, assets)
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
	if !isGiven {
		return
	}
	horizon := &clearing.Horizon{
		Step:      t.get("step").need("the hours that each window keeps, as in step = 24").integer(1, maxPeriods, 1),
		LookAhead: t.get("look_ahead").integer(0, maxPeriods, 0),
	}
	d.afterDraws = append(d.afterDraws, func() {
		if horizon.Step < d.periods && d.market.JoinsPeriods(nil) {
			d.market.Horizon = horizon
		} else if horizon.Step < d.periods {
			d.warn("[horizon] has no effect, since no ramp, store or commitment joins the hours.")
		}
	})
}
