package cases

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"dartlab/clearing"
)

// thermalUnit is a generator that may hold reserves.
type thermalUnit struct {
	generator int
	category  string
	perMinute float64 // MW
}

var renewableTypes = []string{"WIND", "HYDRO", "RTPV", "PV", "ROR"}

func (r *rtsReader) readUnits() {
	table := r.open("gen.csv")
	if !table.require("GEN UID", "Bus ID", "Unit Type", "PMax MW") {
		return
	}
	m := &r.c.Market
	for _, entry := range table.rows() {
		g := clearing.Generator{Name: claim(entry, "GEN UID", r.assetNames), Bus: r.busAt(entry, "Bus ID")}
		switch kind := strings.ToUpper(entry.text("Unit Type")); {
		case kind == "CSP" || kind == "STORAGE" || strings.EqualFold(entry.text("Fuel"), "Storage"):
			r.remarks.add("stores and concentrating solar plants are left out, as in Prescient; a study can add them under other names", g.Name)
			continue
		case slices.Contains(renewableTypes, kind) || entry.needed("PMax MW") == 0:
			g.Cost = clearing.Constant(clearing.Flat(0))
		default:
			r.readThermal(entry, &g)
			r.thermal = append(r.thermal, thermalUnit{len(m.Generators), entry.text("Category"), entry.number("Ramp Rate MW/Min", math.Inf(1))})
		}
		r.readBounds(entry, &g)
		m.Generators = append(m.Generators, g)
	}
}

func (r *rtsReader) readBounds(entry row, g *clearing.Generator) {
	least, leastLater := r.series(quantity{"generator", g.Name, "pmin mw"}, entry.number("PMin MW", 0))
	most, mostLater := r.series(quantity{"generator", g.Name, "pmax mw"}, entry.needed("PMax MW"))
	if g.Minimum, g.Capacity = byRow(least), byRow(most); mostLater != nil {
		g.RealTimeCapacity = byRow(mostLater)
	} else if leastLater != nil {
		g.RealTimeCapacity = g.Capacity
	}
	if leastLater != nil {
		g.RealTimeMinimum = byRow(leastLater)
	}
}

func (r *rtsReader) readThermal(entry row, g *clearing.Generator) {
	hours := func(column string) int { return int(min(max(math.Ceil(entry.number(column, 0)), 0), maxHours)) }
	fuelPrice := entry.needed("Fuel Price $/MMBTU")
	g.Commitment = &clearing.Commitment{MinUp: hours("Min Up Time Hr"), MinDown: hours("Min Down Time Hr"), InitiallyOn: true}
	g.Commitment.StartUpCost = fuelPrice*r.startHeat(entry, g.Name) + entry.number("Non Fuel Start Cost $", 0)
	r.readHeatRates(entry, g, fuelPrice)
	if perMinute := entry.number("Ramp Rate MW/Min", math.NaN()); !math.IsNaN(perMinute) {
		g.Ramp = clearing.Constant(60 * perMinute)
	}
	if entry.number("VOM", 0) != 0 {
		r.remarks.add("VOM is not added to the cost of fuel, as in Prescient", g.Name)
	}
	if entry.number("Non Fuel Shutdown Cost $", 0) != 0 {
		r.remarks.add("shut-down costs are not modelled", g.Name)
	}

	// The first row has the hours on, or minus those off, and the second the output.
	initial := r.open("initial_status.csv")
	if column := initial.assetColumn(g.Name); column >= 0 && initial.len() > 0 {
		state := initial.numbers(column)
		if g.Commitment.InitiallyOn = !(state[0] <= 0); len(state) > 1 && !math.IsNaN(state[1]) {
			g.InitialMW = &state[1]
		}
		if state[0] > 0 && state[0] < float64(g.Commitment.MinUp) || state[0] < 0 && -state[0] < float64(g.Commitment.MinDown) {
			r.remarks.add("a least time on or off that began before the first hour is not held", g.Name)
		}
	}
}

// startHeat returns the MMBtu of a start after the least time off. A unit has one start-up cost here, and the tables three.
func (r *rtsReader) startHeat(entry row, name string) float64 {
	heat, longest, off := math.NaN(), 0.0, entry.number("Min Down Time Hr", 0)
	for _, state := range []string{"Hot", "Warm", "Cold"} {
		given := entry.number("Start Heat "+state+" MBTU", math.NaN())
		if math.IsNaN(given) {
			continue
		}
		if longest = given; math.IsNaN(heat) || entry.number("Start Time "+state+" Hr", math.Inf(1)) <= off {
			heat = given
		}
	}
	if math.IsNaN(heat) {
		return 0
	}
	if longest != heat {
		r.remarks.add("a start costs what it does after the least time off, however long the unit has cooled", name)
	}
	return heat
}

// readHeatRates makes a cost from the average heat rate at the first point and the incremental ones after it, in Btu/kWh.
// The first increment is drawn back to 0 MW, and what is left of the cost at the first point is the no-load cost.
func (r *rtsReader) readHeatRates(entry row, g *clearing.Generator, fuelPrice float64) {
	capacity := entry.needed("PMax MW")
	point := func(i int) float64 { // rounded as Prescient does, so that the first meets PMin
		return math.Round(10*capacity*entry.number("Output_pct_"+strconv.Itoa(i), math.NaN())) / 10
	}
	first, average := point(0), fuelPrice*entry.needed("HR_avg_0")/1000
	if math.IsNaN(first) {
		entry.needed("Output_pct_0")
		return
	}
	var blocks []clearing.Block
	reached := first
	for i := 1; !math.IsNaN(point(i)); i++ {
		if mw := point(i) - reached; mw > 0 {
			blocks, reached = append(blocks, clearing.Block{MW: mw, Price: fuelPrice * entry.needed("HR_incr_"+strconv.Itoa(i)) / 1000}), point(i)
		} else if mw < 0 && point(i) != 0 {
			entry.fail("Output_pct_"+strconv.Itoa(i), "is below the point before it; order the points by output")
		}
	}
	blocks, isChanged := convex(blocks)
	if isChanged {
		r.remarks.add("incremental heat rates that fall are averaged with their neighbours, since a cost must be convex", g.Name)
	}
	if len(blocks) > 0 && average > blocks[0].Price {
		g.Commitment.NoLoadCost = first * (average - blocks[0].Price)
		blocks[0].MW += first
	} else {
		blocks = slices.Insert(blocks, 0, clearing.Block{MW: first, Price: average})
	}
	const roundingMW = 0.1
	if reached < capacity-roundingMW {
		r.remarks.add("the heat rates end below PMax, so the last one holds from there", g.Name)
	}
	blocks[len(blocks)-1].MW += max(0, capacity-reached) + roundingMW
	g.Cost = clearing.Constant(clearing.Blocks(blocks...))
}

// convex merges each block that is cheaper than the one before it with that one, which keeps the cost of the two.
func convex(blocks []clearing.Block) (merged []clearing.Block, isChanged bool) {
	for _, block := range blocks {
		for len(merged) > 0 && merged[len(merged)-1].Price >= block.Price {
			before := merged[len(merged)-1]
			if before.Price > block.Price {
				block.Price, isChanged = (before.MW*before.Price+block.MW*block.Price)/(before.MW+block.MW), true
			}
			block.MW, merged = block.MW+before.MW, merged[:len(merged)-1]
		}
		merged = append(merged, block)
	}
	return merged, isChanged
}
