package configs

import (
	"cmp"
	"path/filepath"
	"slices"

	"dartlab/clearing"
	"dartlab/configs/internal/cases"
	"dartlab/internal/files/input"
)

// openCase reads the grid that network.file names. That comes before the periods and intervals, whose defaults it gives.
func (d *decoder) openCase(network *table, periods value) {
	file, from, to := network.get("file"), network.get("from"), network.get("to")
	span, s := cases.Span{From: from.day(), To: to.day(), Hours: d.periods}, file.gridSource()
	if !periods.given() {
		span.Hours = 0
	}
	if s == nil || s.folder == nil {
		for _, day := range []value{from, to} {
			if !d.faulty[file.node] {
				day.refuse("applies only to a PyPSA or RTS-GMLC folder under network.file; remove it")
			}
		}
	}
	if s == nil || d.faulty[from.node] || d.faulty[to.node] {
		return
	}
	c, err := s.grid(span)
	if err != nil {
		file.record(cmp.Or(input.OtherGridFormat(s.path), err))
		return
	}
	d.grid, d.gridName = c, filepath.Base(s.path)
	switch hours := c.Market.Periods; {
	case hours == 0 || hours == 1 && c.Market.Horizon == nil: // a single snapshot stands for any hour
	case !periods.given():
		d.periods = hours
	case d.periods != hours && d.periods > 0:
		periods.fail("is %d, but the time series of %s give %d hours; make them agree, or remove periods", d.periods, d.gridName, hours)
		d.grid = nil
	}
}

// readCase takes the network and its assets from the grid file.
func (d *decoder) readCase(network *table, file, deviation value) {
	share := deviation.byScenario()
	if d.grid == nil {
		return
	}
	from := &d.grid.Market
	d.warnOfCase(network)
	d.market.Network, d.market.Links, d.market.LineLimits = from.Network, slices.Clone(from.Links), slices.Clone(from.LineLimits)
	for _, link := range from.Links {
		d.names[link.Name] = file
	}
	for _, g := range from.Generators {
		g.RealTimeCapacity, g.RealTimeMinimum = d.realTimeSeries(file, g.RealTimeCapacity), d.realTimeSeries(file, g.RealTimeMinimum)
		d.generators, d.names[g.Name] = append(d.generators, &g), file
	}
	for _, reserve := range from.Reserves {
		reserve.RealTimeMW, reserve.Providers = d.realTimeSeries(file, reserve.RealTimeMW), slices.Clone(reserve.Providers)
		d.market.Reserves = append(d.market.Reserves, reserve)
	}
	d.requireRoom(file, float64(len(from.Loads))*float64(len(d.loadScale))*(numbersPerRow+1))
	for _, load := range from.Loads {
		d.loads, d.names[load.Name] = append(d.loads, &load), file
		if !d.grid.IsShunt[load.Name] {
			d.addCaseLoad(&load, file, share, deviation.given())
		}
	}
	d.afterDraws = append(d.afterDraws, func() { d.relaxCommitment(d.generators[:len(from.Generators)]) })
}

// addCaseLoad scales a load of the grid file, and adds network.load_deviation to its real-time series.
func (d *decoder) addCaseLoad(load *clearing.Load, file value, share varying, deviates bool) {
	series := d.realTimeSeries(file, load.Deviation)
	d.elastic.loads[load.Name], load.Deviation = true, nil
	if deviates {
		d.realTime.add(share, "load."+load.Name+".deviation", &load.Deviation)
	}
	d.afterDraws = append(d.afterDraws, func() {
		if load.MW = multiply(file, load.MW, d.loadScale); d.hasOwnDeviation[load] {
			return
		}
		if deviates {
			share.scaleToMW(load)
		}
		series, drawn := multiply(file, series, d.loadScale), load.Deviation
		if rows, scenarios := shapeOf(series, drawn); rows > 0 {
			load.Deviation = tabulate(file, rows, scenarios, 1, func(row, scenario int) float64 {
				return atRow(series, row, rows, scenario) + atRow(drawn, row, rows, scenario)
			})
		} else if series != nil {
			load.Deviation = series
		}
	})
}

// realTimeSeries fits one of the grid file's real-time series to the study's intervals, by their means.
func (d *decoder) realTimeSeries(file value, series clearing.Table[float64]) clearing.Table[float64] {
	own, wanted := d.grid.Market.IntervalsPerHour(), d.realTime.perHour
	switch {
	case series == nil:
		return nil
	case d.hasForecast:
		d.warn("%s: its real-time series are not used, since real_time.price takes the place of that market.", d.gridName)
		return nil
	case own == wanted || len(series) != own*d.periods || own == 1:
		return series
	}
	// Both kinds of interval are whole numbers of 1/(own·wanted) of an hour.
	return tabulate(file, wanted*d.periods, 1, 1, func(row, _ int) (mean float64) {
		for part := row * own; part < (row+1)*own; part++ {
			mean += series[part/wanted][0]
		}
		return mean / float64(own)
	})
}

// relaxCommitment drops the grid file's least times on and off, unless commitment is binary.
func (d *decoder) relaxCommitment(units []*clearing.Generator) {
	for g, unit := range units {
		given := d.grid.Market.Generators[g].Commitment
		if given == nil || unit.Commitment == nil || d.market.BinaryCommitment {
			continue
		}
		if !d.namesCommitment {
			d.warn(`%s: its units are committed in fractions, and with no least times on or off, so costs are lower than with whole units. `+
				`market.commitment = "binary" holds both, and needs a MILP solver.`, d.gridName)
		}
		relaxed := *unit.Commitment
		if relaxed.MinUp == given.MinUp && relaxed.MinDown == given.MinDown {
			relaxed.MinUp, relaxed.MinDown, unit.Commitment = 0, 0, &relaxed
		}
	}
}

func (d *decoder) warnOfCase(network *table) {
	warnings := slices.Clone(d.grid.Warnings)
	if d.periods > 1 {
		warnings = append(warnings, d.grid.HourlyWarnings...)
	}
	if d.periods > 1 && network.node.field("ramp_share") == nil {
		warnings = append(warnings, d.grid.RampWarnings...)
	}
	for _, warning := range warnings {
		d.warn("%s: %s.", d.gridName, warning)
	}
}

// scaleToMW turns a load's deviation from a share into MW. Draws are the load's own, and may be the bulk of a
// study, so they are not copied.
func (share varying) scaleToMW(load *clearing.Load) {
	if !share.isDrawn {
		load.Deviation = multiply(share.at, load.Deviation, load.MW)
		return
	}
	for period, row := range load.Deviation {
		for scenario := range row {
			row[scenario] *= load.MW.At(period, 0)
		}
	}
}

// hasRealTimeSeries reports whether the grid file gives a unit its real-time capacity.
func (d *decoder) hasRealTimeSeries(g *clearing.Generator) bool {
	if d.grid == nil || g.RealTimeCapacity == nil {
		return false
	}
	at := slices.Index(d.generators, g)
	return at >= 0 && at < len(d.grid.Market.Generators) && d.grid.Market.Generators[at].RealTimeCapacity != nil
}
