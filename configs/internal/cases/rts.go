package cases

import (
	"cmp"
	"math"
	"slices"

	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/internal/numeric"
)

// rtsReader reads the tables of the RTS-GMLC test system by the conventions of Prescient.
type rtsReader struct {
	*reading
	rtsSeries
	c *Case

	position   map[string]int // by Bus ID
	buses      []string
	assetNames names
	lineNames  names
	thermal    []thermalUnit
}

// dayAheadStep is the hours that one day-ahead market keeps.
const dayAheadStep = 24

func readRTS(folder *reading, span Span) *Case {
	r := &rtsReader{reading: folder, c: &Case{}, position: map[string]int{}, assetNames: names{}, lineNames: names{}}
	buses := r.need("bus.csv")
	if r.need("gen.csv"); !buses.require("Bus ID", "MW Load") || r.err() != nil {
		return nil
	}
	if r.openSeries(span); r.err() != nil {
		return nil
	}
	r.readBuses(buses.rows())
	r.readBranches()
	r.readUnits()
	r.readLoads(buses.rows())
	r.readReserves()
	r.nameUnusedSeries()
	return r.c
}

// readBuses names the buses by Bus Name, or by Bus ID if some have no name of their own.
func (r *rtsReader) readBuses(rows []row) {
	column, isSeen := "Bus Name", map[string]bool{"": true}
	for _, bus := range rows {
		if isSeen[bus.text(column)] {
			column = "Bus ID"
			break
		}
		isSeen[bus.text(column)] = true
	}
	for at, bus := range rows {
		if _, isTaken := r.position[bus.label("Bus ID")]; isTaken || bus.label("Bus ID") == "" {
			bus.fail("Bus ID", "is %.40q, which is empty or taken; give each bus its own", bus.text("Bus ID"))
		}
		r.position[bus.label("Bus ID")], r.buses = at, append(r.buses, bus.label(column))
		r.c.Areas = append(r.c.Areas, cmp.Or(bus.label("Area"), "1"))
	}
}

func (r *rtsReader) busAt(entry row, column string) int {
	return entry.bus(column, entry.label(column), r.position)
}

// claim returns an entry's name, which must be its own.
func claim(entry row, column string, taken names) string {
	name := entry.text(column)
	if name == "" || taken[name] {
		entry.fail(column, "is %.60q, which is empty or taken; give each row a name of its own", name)
	}
	taken[name] = true
	return name
}

func (r *rtsReader) readBranches() {
	var lines []grid.Line
	if table := r.need("branch.csv"); table.require("UID", "From Bus", "To Bus", "X") {
		for _, entry := range table.rows() {
			line := grid.Line{
				Name: claim(entry, "UID", r.lineNames), From: r.busAt(entry, "From Bus"), To: r.busAt(entry, "To Bus"), Resistance: entry.number("R", 0),
				Reactance: entry.needed("X") * cmp.Or(entry.number("Tr Ratio", 0), 1), Limit: cmp.Or(entry.limit("Cont Rating", 0), math.Inf(1)),
			}
			if !numeric.IsFinite(1 / line.Reactance) {
				entry.fail("X", "is 0, so the flow is not determined; give a small value such as 0.0001")
			}
			lines = append(lines, line)
		}
	}
	if table := r.open("dc_branch.csv"); table.require("UID", "From Bus", "To Bus", "MW Load") {
		for _, entry := range table.rows() {
			mw := math.Abs(entry.needed("MW Load"))
			link := clearing.Link{Name: claim(entry, "UID", r.lineNames), From: r.busAt(entry, "From Bus"), To: r.busAt(entry, "To Bus"), Minimum: -mw, Capacity: mw}
			r.c.Market.Links, r.assetNames[link.Name] = append(r.c.Market.Links, link), true
		}
	}
	if r.err() == nil {
		r.c.Market.Network = r.newNetwork(r.buses, lines)
	}
}

// readLoads spreads an area's series over its buses, by their shares of its MW Load.
func (r *rtsReader) readLoads(buses []row) {
	totals := map[string]float64{}
	for bus, entry := range buses {
		totals[r.c.Areas[bus]] += entry.number("MW Load", 0)
	}
	m := &r.c.Market
	r.c.IsShunt = map[string]bool{}
	for bus, entry := range buses {
		if mw := entry.number("MW Shunt G", 0); mw != 0 {
			m.Loads = append(m.Loads, clearing.Load{Name: r.assetNames.claim("shunt_" + r.buses[bus]), Bus: bus, MW: clearing.Constant(mw)})
			r.c.IsShunt[m.Loads[len(m.Loads)-1].Name] = true
		}
		mw, area := entry.number("MW Load", 0), r.c.Areas[bus]
		if mw == 0 {
			continue
		}
		load := clearing.Load{Name: r.assetNames.claim("load_" + r.buses[bus]), Bus: bus, MW: clearing.Constant(mw)}
		if dayAhead, realTime := r.series(quantity{"area", area, "mw load"}, totals[area]); totals[area] == 0 {
			entry.fail("MW Load", "adds up to 0 over area %s, so its buses have no shares of it; correct them", area)
		} else if (len(dayAhead) > 1 || realTime != nil || dayAhead[0] != totals[area]) && r.reserve(len(dayAhead)+len(realTime)) {
			load.MW, load.Deviation = byRow(scaled(mw/totals[area], dayAhead)), r.deviation(mw/totals[area], dayAhead, realTime)
		}
		m.Loads = append(m.Loads, load)
	}
}

// deviation returns a share of what real time adds to a day-ahead series.
func (r *rtsReader) deviation(share float64, dayAhead, realTime []float64) clearing.Table[float64] {
	if realTime == nil {
		return nil
	}
	errors := slices.Clone(realTime)
	for tick := range errors {
		errors[tick] = share * (errors[tick] - at(dayAhead, tick/r.perHour[inRealTime]))
	}
	return byRow(errors)
}
