package cases

import (
	"math"
	"slices"
	"strings"

	"dartlab/clearing"
)

// reserveShortagePrice is what a MW of reserve that is not held costs, in $/MWh. The tables give none.
const reserveShortagePrice = 1000.0

// responseSeconds is the time within which each kind of reserve must be delivered, unless the table says.
var responseSeconds = map[string]float64{"Reg_Up": 300, "Reg_Down": 300, "Spin_Up": 600, "Flex_Up": 1200, "Flex_Down": 1200}

// listed reads a cell such as (1, 2, 3).
func listed(cell string) (items []string) {
	for item := range strings.SplitSeq(strings.Trim(cell, "()"), ",") {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}

// isScheduled reports whether a market buys a reserve, by its name or its kind.
func (r *rtsReader) isScheduled(market int, names ...string) bool {
	entry, column, isGiven := r.setting("Reserve_Products", market)
	return !isGiven || slices.ContainsFunc(listed(entry.text(column)), func(item string) bool { return slices.Contains(names, item) })
}

func (r *rtsReader) readReserves() {
	table, taken := r.open("reserves.csv"), names{}
	if !table.require("Reserve Product", "Requirement (MW)") {
		return
	}
	for _, entry := range table.rows() {
		reserve := clearing.Reserve{Name: claim(entry, "Reserve Product", taken), ShortagePrice: new(reserveShortagePrice)}
		kind, areas := reserve.Name, listed(entry.label("Eligible Regions"))
		if at := strings.LastIndex(kind, "_R"); at > 0 && slices.Contains(r.c.Areas, kind[at+2:]) { // as in Spin_Up_R1
			if kind = kind[:at]; areas == nil {
				areas = []string{reserve.Name[at+2:]}
			}
		}
		reserve.Down = strings.EqualFold(entry.text("Direction"), "Down") || entry.text("Direction") == "" && strings.HasSuffix(kind, "_Down")

		mw := entry.number("Requirement (MW)", 0)
		dayAhead, realTime := r.series(quantity{"reserve", reserve.Name, "requirement"}, mw)
		if reserve.MW = byRow(dayAhead); !r.isScheduled(inRealTime, kind, reserve.Name) {
			reserve.RealTimeMW = clearing.Constant(0.0)
		} else if realTime != nil {
			reserve.RealTimeMW = byRow(realTime)
		} else if both := r.pointed[quantity{"reserve", reserve.Name, "requirement"}]; both[inDayAhead] != nil {
			r.remarks.add("no real-time series is listed, so the day-ahead one stands for it", reserve.Name)
		}
		if !r.isScheduled(inDayAhead, kind, reserve.Name) {
			if reserve.RealTimeMW == nil {
				reserve.RealTimeMW = reserve.MW
			}
			reserve.MW = clearing.Constant(0.0)
		}
		if r.reserve(len(r.thermal)) {
			reserve.Providers = r.providers(areas, listed(entry.text("Eligible Device SubCategories")), entry.number("Timeframe (sec)", responseSeconds[kind]))
		}
		r.c.Market.Reserves = append(r.c.Market.Reserves, reserve)
	}
}

// providers returns the thermal units of some areas and categories, each with what it can ramp in time. A nil list is all.
func (r *rtsReader) providers(areas, categories []string, seconds float64) (providers []clearing.Provider) {
	for _, unit := range r.thermal {
		area := r.c.Areas[r.c.Market.Generators[unit.generator].Bus]
		if areas != nil && !slices.Contains(areas, area) || categories != nil && unit.category != "" && !slices.Contains(categories, unit.category) {
			continue
		}
		provider := clearing.Provider{Generator: unit.generator}
		if seconds > 0 && !math.IsInf(unit.perMinute, 1) {
			provider.MaxMW = clearing.Constant(unit.perMinute * seconds / 60)
		}
		providers = append(providers, provider)
	}
	for _, category := range categories {
		if slices.Contains([]string{"Solar PV", "Solar RTPV", "Wind", "Hydro"}, category) {
			r.remarks.add("only thermal units hold reserves, as in Prescient, though the table allows others", category)
		}
	}
	return providers
}
