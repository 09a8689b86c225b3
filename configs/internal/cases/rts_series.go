package cases

import (
	"cmp"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"dartlab/clearing"
	"dartlab/internal/numeric"
)

// The two markets, as the tables' columns and rows name them.
const (
	inDayAhead = iota
	inRealTime
)

var simulations = []string{"DAY_AHEAD", "REAL_TIME"}

// quantity is what a time series gives. Its category and parameter are in lower case.
type quantity struct{ category, object, parameter string }

// pointer is a row of timeseries_pointers.csv.
type pointer struct {
	row
	quantity
	market int
	file   string
	isUsed bool
	values []float64
}

type rtsSeries struct {
	perHour  [2]int // by market
	start    time.Time
	pointers []*pointer
	pointed  map[quantity][2]*pointer
	places   map[*sheet]map[int]int // by a step counted from 1970, or by a day in a table with a row for each: its row
}

// setting returns a market's entry in simulation_objects.csv, as a row and its column.
func (r *rtsReader) setting(name string, market int) (entry row, column string, isGiven bool) {
	for _, entry := range r.open("simulation_objects.csv").rows() {
		if strings.EqualFold(entry.table.Cell(entry.at, 0).Text, name) {
			return entry, simulations[market], entry.text(simulations[market]) != ""
		}
	}
	return row{}, "", false
}

func (r *rtsReader) wholeSetting(name string, market, otherwise int) int {
	entry, column, isGiven := r.setting(name, market)
	if !isGiven {
		return otherwise
	}
	number, err := strconv.Atoi(entry.label(column))
	if err != nil || number < 0 || number > maxHours {
		entry.fail(column, "%s is %.40q; write a whole number, as in %d", name, entry.text(column), otherwise)
		return otherwise
	}
	return number
}

func (r *rtsReader) openSeries(span Span) {
	const hour, shortest = 3600, 60 // seconds
	for market, otherwise := range []int{hour, 300} {
		seconds := r.wholeSetting("Period_Resolution", market, otherwise)
		if seconds < shortest || hour%seconds != 0 || market == inDayAhead && seconds != hour {
			r.fail("Period_Resolution is %d seconds for %s; give 3600 for the day-ahead market, and for real time 60 or more that divide an hour", seconds, simulations[market])
			return
		}
		r.perHour[market] = hour / seconds
	}
	r.readPointers()
	hours := r.commonHours()
	if hours == nil {
		if span.From != "" || span.To != "" {
			r.fail("it has no time series, so no days can be picked; remove network.from and network.to")
		}
		return
	}
	first, count := r.pick(hours, span)
	m := &r.c.Market
	m.Periods, r.start = count, hours[first]
	m.Horizon = &clearing.Horizon{Step: dayAheadStep, LookAhead: r.wholeSetting("Look_Ahead_Periods_per_Step", inDayAhead, 0)}
	intervals := r.wholeSetting("Look_Ahead_Periods_per_Step", inRealTime, 0)
	m.Horizon.RealTimeLookAhead = new((intervals + r.perHour[inRealTime] - 1) / r.perHour[inRealTime])
}

func (r *rtsReader) readPointers() {
	r.pointed, r.places = map[quantity][2]*pointer{}, map[*sheet]map[int]int{}
	table, isAbsent := r.open("timeseries_pointers.csv"), map[quantity]bool{}
	if !table.require("Simulation", "Category", "Object", "Parameter", "Data File") {
		return
	}
	for _, entry := range table.rows() {
		p := &pointer{
			row: entry, quantity: quantity{strings.ToLower(entry.text("Category")), entry.label("Object"), strings.ToLower(entry.text("Parameter"))},
			market: slices.Index(simulations, strings.ToUpper(entry.text("Simulation"))), file: path.Clean(strings.ReplaceAll(entry.text("Data File"), `\`, "/")),
		}
		switch both := r.pointed[p.quantity]; {
		case p.market < 0:
			entry.fail("Simulation", "is %.40q; write DAY_AHEAD or REAL_TIME", entry.text("Simulation"))
		case path.IsAbs(p.file) || strings.Contains(p.file, ":"):
			entry.fail("Data File", "is %.100q; give its path from this table's folder", p.file)
		case both[p.market] != nil:
			entry.fail("Object", "%.60q already has a series for this parameter and market; delete one row", p.object)
		case !r.has(p.file) && p.market == inRealTime:
			isAbsent[p.quantity] = true
			r.remarks.add("a real-time series is absent, so the day-ahead one stands for it", path.Base(p.file))
		case !r.has(p.file):
			entry.fail("Data File", "there is no file %.100q; check its path from this table's folder", p.file)
		default:
			both[p.market] = p
			r.pointed[p.quantity], r.pointers = both, append(r.pointers, p)
		}
	}
	for _, p := range r.pointers {
		if r.pointed[p.quantity][inRealTime] == nil && !isAbsent[p.quantity] && p.category != "reserve" {
			r.remarks.add("no real-time series is listed, so the day-ahead one stands for it", p.object)
		}
	}
}

// placesIn indexes a file of series. It has a row for each period, or one for each day with a column for each period.
func (r *rtsReader) placesIn(p *pointer) (table *sheet, places map[int]int, isByDay bool) {
	table = r.open(p.file)
	if places, isByDay = r.places[table], table.column("Period") < 0; places != nil || !table.require("Year", "Month", "Day") {
		return table, places, isByDay
	}
	places, perDay := map[int]int{}, 24*r.perHour[p.market]
	for _, entry := range table.rows() {
		year, month, day := entry.needed("Year"), entry.needed("Month"), entry.needed("Day")
		const firstYear, lastYear = 1970, 9999
		date := time.Date(int(min(max(year, firstYear), lastYear)), time.Month(min(max(month, 1), 12)), int(min(max(day, 1), 31)), 0, 0, 0, 0, time.UTC)
		if float64(date.Year()) != year || float64(date.Month()) != month || float64(date.Day()) != day {
			entry.fail("Day", "%g-%g-%g is no date from 1970 on; correct it", year, month, day)
		}
		key := int(date.Unix() / secondsPerDay)
		if !isByDay {
			period := entry.needed("Period")
			if period < 1 || period > float64(perDay) || period != math.Trunc(period) {
				entry.fail("Period", "is %g; give from 1 to %d, or correct Period_Resolution in simulation_objects.csv", period, perDay)
				continue
			}
			key = key*perDay + int(period) - 1
		}
		if _, isSeen := places[key]; isSeen {
			entry.fail("Day", "this time is listed twice; delete one row")
		}
		places[key] = entry.at
	}
	r.places[table] = places
	return table, places, isByDay
}

const secondsPerDay = 24 * 3600

// commonHours returns the hours from the latest first row of any file to the earliest last one.
func (r *rtsReader) commonHours() (hours []time.Time) {
	first, end, isSeen := math.MinInt, math.MaxInt, map[string]bool{}
	for _, p := range r.pointers {
		if isSeen[p.file] {
			continue
		}
		_, places, isByDay := r.placesIn(p)
		least, most := math.MaxInt32, -1
		for key := range places {
			if isByDay {
				least, most = min(least, 24*key), max(most, 24*(key+1))
			} else {
				least, most = min(least, (key+r.perHour[p.market]-1)/r.perHour[p.market]), max(most, (key+1)/r.perHour[p.market])
			}
		}
		first, end, isSeen[p.file] = max(first, least), min(end, most), true
	}
	if r.pointers == nil || r.err() != nil {
		return nil
	}
	if first >= end {
		r.fail("its time series have no hour in common; give them all the same days")
	}
	const mostListed = 10 * maxHours // a longer stretch has gaps
	for hour := first; hour < min(end, first+mostListed); hour++ {
		hours = append(hours, time.Unix(int64(hour)*3600, 0).UTC())
	}
	return hours
}

// series returns a quantity by hour, or as its one value, and by interval if real time has its own.
func (r *rtsReader) series(q quantity, otherwise float64) (dayAhead, realTime []float64) {
	both := r.pointed[q]
	if dayAhead, realTime = r.values(both[inDayAhead]), r.values(both[inRealTime]); realTime != nil {
		r.c.Market.Intervals = r.perHour[inRealTime]
	}
	if dayAhead == nil {
		dayAhead = []float64{otherwise}
	}
	return dayAhead, realTime
}

func (r *rtsReader) values(p *pointer) []float64 {
	if p == nil {
		return nil
	}
	if p.isUsed {
		return p.values
	}
	table, places, isByDay := r.placesIn(p)
	column, perHour := table.assetColumn(p.object), r.perHour[p.market]
	if p.isUsed = true; !isByDay && column < 0 {
		table.faults.Add(1, p.object, "there is no such column, though timeseries_pointers.csv points here; add it")
		return nil
	}
	if !r.reserve(r.c.Market.Periods * perHour) {
		return nil
	}
	values, perDay := make([]float64, r.c.Market.Periods*perHour), 24*perHour
	for step := range values {
		key := int(r.start.Unix()/3600)*perHour + step
		day, period := key/perDay, key%perDay+1
		if isByDay {
			key, column = day, table.column(strconv.Itoa(period))
		}
		place, isListed := places[key]
		if !isListed || column < 0 {
			table.faults.Add(0, p.object, "there is no value for period %d of %s; add it, or pick other days", period, time.Unix(int64(day)*secondsPerDay, 0).UTC().Format(time.DateOnly))
			return nil
		}
		if values[step] = table.numbers(column)[place]; !numeric.IsFinite(values[step]) {
			row{table, place}.fail(table.headers[column], "the cell holds no finite number; write one")
			return nil
		}
	}
	p.values = values
	return values
}

func (r *rtsReader) nameUnusedSeries() {
	for _, p := range r.pointers {
		if !p.isUsed {
			r.remarks.add("the series for "+cmp.Or(p.text("Parameter"), "no parameter")+" is not used", p.object)
		}
	}
}
