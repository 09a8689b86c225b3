package configs

import (
	"fmt"
	"slices"

	"dartlab/clearing"
)

// hourly reads a number that may vary by hour: a number, a list with one entry a period, or
// { file, column }. It is nil if the key is not given or at fault.
func (v value) hourly(r rule) clearing.Table[float64] {
	switch {
	case v.node.isList():
		return v.byRow(v.numbers(r), "entries", 1)
	case v.node.isTable() && v.node.field("file") == nil && v.node.field("column") == nil:
		v.expect(`a number, a list with one for each period, or { file = "data.csv", column = "name" }`)
	case v.node.isTable():
		t, _ := v.table("")
		return v.byRow(t.hourlyFile(1).column(t.get("column").need(`column = "name"`), r), "rows", 1)
	default:
		if x, ok := v.validNumber(r); ok {
			return clearing.Constant(x)
		}
	}
	return nil
}

// byRow makes a table with a row for each period, or for each of its intervals.
func (v value) byRow(numbers []float64, unit string, perHour int) clearing.Table[float64] {
	if numbers == nil || !v.fitsPeriods(len(numbers), unit, perHour) || !v.d.reserve(v, numbersPerRow*float64(len(numbers))) {
		return nil
	}
	table := make(clearing.Table[float64], len(numbers))
	for period := range table {
		table[period] = numbers[period : period+1 : period+1]
	}
	return table
}

func (v value) fitsPeriods(count int, unit string, perHour int) bool {
	switch periods := v.d.periods; {
	case count == periods*perHour && count > 0:
		return true
	case periods > 0 && count != periods && perHour > 1:
		v.fail("has %d %s, but there are %d periods and %d intervals; give one for each period, or for each interval", count, unit, periods, periods*perHour)
	case periods > 0 && count != periods:
		v.fail("has %d %s, one for each period, but periods is %d; %s", count, unit, periods, v.lengthAdvice())
	}
	return count == v.d.periods
}

// varying is a number that may differ by period and by scenario, as it was written.
type varying struct {
	at   value
	rule rule

	table    clearing.Table[float64] // if it is not drawn
	isListed bool                    // the table has an entry for each scenario

	// A drawn number is uniform between first and second, or normal with first as its mean and second as
	// its standard deviation. Both are by period.
	isDrawn, isNormal, isCutAtZero bool
	first, second                  clearing.Table[float64]
}

// varying reads a number that may vary by hour or be random. A normal one without a mean takes
// defaultMean, and is at fault if that is nil.
func (v value) varying(r rule, defaultMean clearing.Table[float64], perHour int) varying {
	x := varying{at: v, rule: r}
	if !v.node.isTable() {
		x.table = v.hourly(r)
		return x
	}
	t, _ := v.table("")
	form, given := t.oneOf("uniform", "normal", "values", "columns", "column", "intervals")
	file, sheet, mean := t.get("file"), t.get("sheet"), t.get("mean")
	switch form {
	case "uniform":
		x.readUniform(given)
	case "normal":
		x.readNormal(given, mean, defaultMean)
	case "values":
		x.table, x.isListed = given.scenarioLists(r, perHour), true
	case "columns":
		x.table, x.isListed = given.scenarioColumns(t, r, perHour), true
	case "column":
		x.table = v.byRow(t.hourlyFile(perHour).column(given, r), "rows", perHour)
	case "intervals":
		x.table, x.isListed = given.byInterval(r, perHour)
	default:
		v.expect("a number, a list, { uniform = [lo, hi] }, { normal = sd, mean = m }, { values = […] } or { file, column }")
		return x
	}
	if form != "normal" {
		mean.refuse("applies only to normal; remove it")
	}
	if form != "column" && form != "columns" {
		file.refuse("applies only to column and columns; remove it")
		sheet.refuse("applies only to column and columns; remove it")
	}
	return x
}

// byScenario reads real-time demand, where a plain list or a single column runs over scenarios and not
// over periods. A normal one has a mean of zero unless it says otherwise.
func (v value) byScenario() varying {
	x := varying{at: v, rule: finite, isListed: true}
	switch {
	case v.node.isList():
		x.table = v.scenarioLists(finite, 1)
	case v.node.field("column") != nil:
		return v.realTimeColumn(finite, true)
	default:
		return v.varying(finite, clearing.Constant(0.0), v.d.realTime.perHour)
	}
	return x
}

func (x *varying) readUniform(v value) {
	if len(v.node.items) != 2 {
		v.expect("[lo, hi]")
		return
	}
	lo, hi := v.item(0).hourly(finite), v.item(1).hourly(finite)
	if lo == nil || hi == nil {
		return
	}
	for period := range max(len(lo), len(hi)) {
		if lo.At(period, 0) > hi.At(period, 0) {
			v.fail("runs from %g down to %g; write the lower end first", lo.At(period, 0), hi.At(period, 0))
			return
		}
	}
	x.isDrawn, x.first, x.second = true, lo, hi
}

func (x *varying) readNormal(deviation, mean value, defaultMean clearing.Table[float64]) {
	x.isNormal, x.first, x.second = true, defaultMean, deviation.hourly(notNegative)
	if mean.given() || defaultMean == nil {
		x.first = mean.need("the mean beside the standard deviation, as in { normal = 2, mean = 30 }").hourly(finite)
	}
	x.isDrawn = x.first != nil && x.second != nil
}

// scenarioLists reads a list with one entry a scenario, or such a list for each period.
func (v value) scenarioLists(r rule, perHour int) clearing.Table[float64] {
	rows := []value{v}
	if len(v.node.items) > 0 && v.node.items[0].isList() {
		if rows = v.list(""); !v.fitsPeriods(len(rows), "lists", perHour) {
			return nil
		}
	}
	var table clearing.Table[float64]
	for _, row := range rows {
		switch numbers := row.numbers(r); {
		case numbers == nil:
		case table != nil && len(numbers) != len(table[0]):
			row.fail("has %d scenarios, but the lists before it have %d; make them agree", len(numbers), len(table[0]))
		default:
			table = append(table, numbers)
		}
	}
	if len(table) < len(rows) {
		return nil
	}
	return table
}

// scenarioColumns reads a table with a column for each scenario and a row for each period.
func (v value) scenarioColumns(t *table, r rule, perHour int) clearing.Table[float64] {
	const want = `a column for each scenario, as in ["low", "high"]`
	file, names := t.hourlyFile(perHour), v.list(want)
	if v.node.isList() && len(names) == 0 {
		v.expect(want)
	}
	var columns [][]float64
	for _, name := range names {
		if numbers := file.column(name, r); numbers != nil {
			columns = append(columns, numbers)
		}
	}
	if len(columns) == 0 || len(columns) < len(names) ||
		slices.ContainsFunc(columns, func(column []float64) bool { return !t.get("file").fitsPeriods(len(column), "rows", perHour) }) {
		return nil
	}
	return tabulate(v, len(columns[0]), len(columns), 1, func(period, scenario int) float64 { return columns[scenario][period] })
}

// tabulate fills a table, each entry of which takes the memory of size numbers. It is nil if that is too
// much.
func tabulate[T any](v value, periods, scenarios int, size float64, entry func(period, scenario int) T) clearing.Table[T] {
	if !v.d.reserve(v, float64(periods)*(numbersPerRow+size*float64(scenarios))) {
		return nil
	}
	table := make(clearing.Table[T], periods)
	for period := range table {
		table[period] = make([]T, scenarios)
		for scenario := range scenarios {
			table[period][scenario] = entry(period, scenario)
		}
	}
	return table
}

// shapeOf returns the least shape that holds all the tables, or zeros if one is nil.
func shapeOf(tables ...clearing.Table[float64]) (periods, scenarios int) {
	for _, table := range tables {
		if table == nil {
			return 0, 0
		}
		periods, scenarios = max(periods, len(table)), max(scenarios, len(table[0]))
	}
	return periods, scenarios
}

// atRow reads a table as if it had that many rows, so that one by hour lines up with one by interval.
func atRow(table clearing.Table[float64], row, rows, scenario int) float64 {
	return table.At(row*len(table)/rows, scenario)
}

// multiply returns a × b entry by entry, or a if either is nil.
func multiply(v value, a, b clearing.Table[float64]) clearing.Table[float64] {
	periods, scenarios := shapeOf(a, b)
	if periods == 0 {
		return a
	}
	return tabulate(v, periods, scenarios, 1, func(period, scenario int) float64 {
		return atRow(a, period, periods, scenario) * atRow(b, period, periods, scenario)
	})
}

// when names an entry of a table for a message, as far as the table varies.
func when(period, scenario, periods, scenarios int) string {
	text := ""
	if periods > 1 {
		text += fmt.Sprintf(" in hour %d", period+1)
	}
	if scenarios > 1 {
		text += fmt.Sprintf(" in scenario %d", scenario+1)
	}
	return text
}
