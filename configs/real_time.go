package configs

import "dartlab/clearing"

const maxIntervals = 60

// readRealTime reads the keys of [real_time] that shape its inputs.
func (d *decoder) readRealTime(t *table) {
	d.realTime = newStage(t)
	d.realTime.readCorrelation(t.get("correlation"), &d.realTime.correlation)
	d.realTime.readCorrelation(t.get("autocorrelation"), &d.realTime.autocorrelation)
	own := 1
	if d.hasForecast = t.get("price").given(); d.grid != nil && !d.hasForecast {
		own = d.grid.Market.IntervalsPerHour()
	}
	if d.realTime.perHour = t.get("intervals").integer(1, maxIntervals, own); d.realTime.perHour > 1 {
		d.market.Intervals = d.realTime.perHour
	}
}

// byInterval reads a list with an entry for each interval of all hours. An entry may be a list by scenario.
func (v value) byInterval(r rule, perHour int) (table clearing.Table[float64], isListed bool) {
	if v.node.isTable() {
		t, _ := v.table("")
		return v.byRow(t.hourlyFile(perHour).column(t.get("column").need(`column = "name"`), r), "rows", perHour), false
	}
	if count, want := len(v.node.items), v.d.periods*perHour; v.node.isList() && v.d.periods > 0 && count != want {
		v.fail("has %d entries, but periods × real_time.intervals is %d × %d = %d; %s", count, v.d.periods, perHour, want, v.lengthAdvice())
		return nil, false
	}
	if isListed = len(v.node.items) > 0 && v.node.items[0].isList(); isListed {
		return v.scenarioLists(r, perHour), true
	}
	return v.byRow(v.numbers(r), "entries", perHour), false
}

// realTimeColumn reads one column of a file. Its rows are intervals if there is one for each, and are placed by their times
// if a key says so. Otherwise they are scenarios or hours.
func (v value) realTimeColumn(r rule, prefersScenarios bool) varying {
	d, x := v.d, varying{at: v, rule: r}
	t, _ := v.table("")
	perHour := d.realTime.perHour
	file, column := t.hourlyFile(perHour), t.get("column")
	if file.sheet == nil || file.isTimed || file.hasIntervals() || !prefersScenarios && (d.periods != 1 || file.sheet.Len() == 1) {
		x.table = v.byRow(file.column(column, r), "rows", perHour)
	} else if numbers := column.column(file.sheet, r, d.realTime.count); numbers != nil {
		x.table, x.isListed = clearing.Table[float64]{numbers}, true
	}
	return x
}

// readAmount reads real-time MW that cannot be negative. A plain list runs over hours, or over scenarios if it fits only
// those. A normal draw lies around a day-ahead table unless it has a mean, and is cut off at zero.
func (s *stage) readAmount(v value, r rule, dayAhead clearing.Table[float64], into *clearing.Table[float64]) {
	if _, states := shapeOf(dayAhead); states > 1 {
		dayAhead = nil
	}
	var x varying
	switch count := len(v.items()); {
	case v.node.field("column") != nil:
		x = v.realTimeColumn(r, false)
	case count > 0 && v.node.items[0].isList() || count > 1 && count != s.d.periods && (s.d.periods == 1 || count == s.count):
		x = varying{at: v, rule: r, table: v.scenarioLists(r, 1), isListed: true}
	default:
		if x = v.varying(r, dayAhead, s.perHour); count > 1 && count == s.count {
			s.d.warn("%s is taken to run over hours. For one entry a scenario, write { values = […] }.", v.path)
		}
	}
	x.isCutAtZero = x.isNormal
	s.add(x, v.path, into)
}

// items returns the entries of a list, or none.
func (v value) items() []*node {
	if !v.given() {
		return nil
	}
	return v.node.items
}
