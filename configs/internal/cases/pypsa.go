package cases

import (
	"cmp"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"dartlab/internal/numeric"
)

// pypsaReader reads what PyPSA's export_to_csv_folder writes: a table for each kind of component, and one for each
// attribute that varies over the snapshots. A column is left out if all have its default.
type pypsaReader struct {
	*reading
	c *Case

	snapshots  map[string]int // by each key under which a series may list one: its hour, or −1 outside the span
	hourOfRow  map[*sheet][]int
	position   map[string]int
	buses      []row
	assetNames names
	lineNames  names
	holdsPSet  bool // from version 1, the optimisation holds a dispatch that is set
}

func readPyPSA(folder *reading, span Span) *Case {
	r := &pypsaReader{
		reading: folder, c: &Case{},
		hourOfRow: map[*sheet][]int{}, position: map[string]int{}, assetNames: names{}, lineNames: names{}, holdsPSet: true,
	}
	for _, about := range r.open("network.csv").rows() {
		r.holdsPSet = !strings.HasPrefix(about.text("pypsa_version"), "0.")
	}
	if r.open("investment_periods.csv").len() > 0 || r.open("snapshots.csv").column("timestep") >= 0 {
		r.fail("the network has investment periods, which dartlab does not model; export the snapshots of one period as a network of their own")
	}
	if r.open("scenarios.csv").len() > 0 || r.open("buses.csv").column("scenario") >= 0 {
		r.fail("the network has scenarios, which are not read; export one of them, as network.get_scenario(name) gives it")
	}
	if r.readSnapshots(span); r.err() != nil {
		return nil
	}
	r.readNetwork()
	r.readGenerators()
	r.readStores()
	r.readLoads()
	r.readLinks()
	r.nameWhatIsLeft()
	return r.c
}

func (r *pypsaReader) readSnapshots(span Span) {
	table := r.open("snapshots.csv")
	rows, labels := table.rows(), "snapshot"
	if table.len() == 0 {
		r.snapshots = map[string]int{"now": 0, "0": 0}
		return
	} else if table.column(labels) < 0 {
		labels = table.headers[0]
	}
	first, count := 0, len(rows)
	switch times := snapshotTimes(rows, labels); {
	case times != nil:
		first, count = r.pick(times, span)
		for at := first + 1; at < first+count; at++ {
			if times[at].Sub(times[at-1]) != time.Hour {
				r.remarks.add("the snapshots are not an hour apart, but each is taken as the hour after the last", "first at "+rows[at].text(labels))
				break
			}
		}
	case span.From != "" || span.To != "":
		r.fail("its snapshots are not rising times, so no days can be picked; remove network.from and network.to")
	default:
		count = r.limitHours(count, span)
	}
	r.c.Market.Periods, r.snapshots = count, map[string]int{}
	for _, column := range []string{labels, table.headers[0]} { // the row's number wins, where labels are numbers too
		for at, snapshot := range rows {
			if r.snapshots[snapshot.text(column)] = at - first; at < first || at >= first+count {
				r.snapshots[snapshot.text(column)] = -1
			}
		}
	}
	for _, weight := range []string{"objective", "stores", "weightings"} {
		if slices.ContainsFunc(rows[first:first+count], func(snapshot row) bool { return snapshot.number(weight, 1) != 1 }) {
			r.remarks.add("the snapshots' weights are not read, so each counts as one hour", weight)
		}
	}
}

// snapshotTimes is nil unless the labels are times that rise.
func snapshotTimes(rows []row, column string) (times []time.Time) {
	for _, snapshot := range rows {
		var at time.Time
		for _, layout := range []string{time.DateTime, "2006-01-02 15:04", time.DateOnly, "2006-01-02T15:04:05", "2006-01-02 15:04:05Z07:00"} {
			if parsed, err := time.Parse(layout, snapshot.text(column)); err == nil {
				at = parsed
				break
			}
		}
		if at.IsZero() || times != nil && !at.After(times[len(times)-1]) {
			return nil
		}
		times = append(times, at)
	}
	return times
}

func (r *pypsaReader) hours() int { return max(1, r.c.Market.Periods) }

// component is a row of a table of components, with its time series.
type component struct {
	row
	reader     *pypsaReader
	kind, name string
}

// components returns those of a kind that are active.
func (r *pypsaReader) components(kind string, columns ...string) (all []component) {
	table, isSeen := r.open(kind+".csv"), map[string]bool{}
	if !table.require(columns...) {
		return nil
	}
	for _, each := range table.rows() {
		name := each.text("name")
		if table.column("name") < 0 {
			name = table.table.Cell(each.at, 0).Text
		}
		if name == "" || isSeen[name] {
			each.fail("name", "is %.60q, which is empty or taken; give each row a name of its own", name)
		}
		if isSeen[name] = true; each.flag("active", true) {
			all = append(all, component{each, r, kind, name})
		}
	}
	return all
}

func (c component) busAt(column string) int { return c.bus(column, c.text(column), c.reader.position) }

func (c component) remark(sentence string) { c.reader.remarks.add(sentence, c.name) }

// series returns an attribute by hour, or its one value. A default of NaN allows gaps.
func (c component) series(attribute string, otherwise float64) []float64 {
	r, table := c.reader, c.reader.open(c.kind+"-"+attribute+".csv")
	column := table.assetColumn(c.name)
	if _, isChecked := r.hourOfRow[table]; !isChecked && table.table != nil {
		r.checkColumns(table, c.kind)
	}
	if column < 1 || !r.reserve(r.hours()) {
		return []float64{c.number(attribute, otherwise)}
	}
	values, all := make([]float64, r.hours()), table.numbers(column)
	for at, hour := range r.hoursOf(table) {
		if hour < 0 {
			continue
		}
		if values[hour] = all[at]; math.IsInf(all[at], 0) || math.IsNaN(all[at]) && !math.IsNaN(otherwise) {
			row{table, at}.fail(c.name, "the cell holds no finite number; write one")
			values[hour] = otherwise
		}
	}
	return values
}

// checkColumns refuses a series that has lost its rows, or that names no component, whose own would then have the default.
func (r *pypsaReader) checkColumns(series *sheet, kind string) {
	table, isName := r.open(kind+".csv"), map[string]bool{}
	for _, each := range table.rows() {
		isName[strings.Join(strings.Fields(table.table.Cell(each.at, max(0, table.column("name"))).Text), " ")] = true
	}
	for _, header := range series.headers[1:] {
		if !isName[header] {
			series.faults.Add(1, header, "no row of %s.csv has this name; correct it, or delete the column", kind)
		}
	}
	r.hoursOf(series)
}

// hoursOf returns the hour of each row of a series, or −1.
func (r *pypsaReader) hoursOf(table *sheet) []int {
	if hours, isKnown := r.hourOfRow[table]; isKnown {
		return hours
	}
	hours, isFilled := make([]int, table.len()), make([]bool, r.hours())
	for at := range hours {
		key := table.table.Cell(at, 0)
		hour, isKnown := r.snapshots[key.Text]
		if hours[at] = hour; !isKnown || hour >= 0 && isFilled[hour] {
			table.faults.Add(key.Line, "", "%.40q is not in snapshots.csv, or is listed twice; give each snapshot one row", key.Text)
		} else if hour >= 0 {
			isFilled[hour] = true
		}
	}
	if hour := slices.Index(isFilled, false); hour >= 0 {
		table.faults.Add(0, "", "there is no row for hour %d of the snapshots; give each snapshot one row", hour+1)
	}
	r.hourOfRow[table] = hours
	return hours
}

// mean returns an attribute that dartlab holds constant, and says so if it is not.
func (c component) mean(attribute string, otherwise float64) float64 {
	values, sum := c.series(attribute, otherwise), 0.0
	if !slices.ContainsFunc(values, func(x float64) bool { return cmp.Compare(x, values[0]) != 0 }) {
		return values[0]
	}
	for _, x := range values {
		sum += x
	}
	if math.IsNaN(sum) {
		c.remark(c.kind + ": " + attribute + " is set in only some snapshots, and is not read")
		return otherwise
	}
	c.remark(c.kind + ": " + attribute + " varies over the snapshots, and its mean is taken")
	return sum / float64(len(values))
}

// nominal returns a capacity such as p_nom. One that PyPSA may expand is what it chose, if it has.
func (c component) nominal(attribute string) float64 {
	given := c.limit(attribute, 0)
	switch {
	case !c.flag(attribute+"_extendable", false):
		if c.column(attribute) < 0 {
			c.remark(c.kind + ": the table has no " + attribute + ", so they have no capacity")
		}
		return given
	case c.column(attribute+"_opt") >= 0:
		c.remark("capacity expansion is not modelled, so extendable " + c.kind + " have their " + attribute + "_opt")
		return c.number(attribute+"_opt", given)
	}
	c.remark("capacity expansion is not modelled, so extendable " + c.kind + " keep their " + attribute)
	return given
}

// unread is an attribute that dartlab does not model, and the value at which it changes nothing.
type unread struct {
	attribute string
	idle      float64
}

func (c component) nameUnread(attributes ...unread) {
	for _, a := range attributes {
		isSet := cmp.Compare(c.limit(a.attribute, a.idle), a.idle) != 0
		if table := c.reader.open(c.kind + "-" + a.attribute + ".csv"); table.assetColumn(c.name) > 0 {
			isSet = slices.ContainsFunc(table.numbers(table.assetColumn(c.name)), func(x float64) bool { return !math.IsNaN(x) && x != a.idle })
		}
		if isSet {
			c.remark(c.kind + ": " + a.attribute + " is not modelled, so the market is cleared without it")
		}
	}
	if c.flag("maintainable", false) {
		c.remark(c.kind + ": maintenance is not modelled, so they are always available")
	}
}

// claim returns the component's name, or a numbered one if another kind of component has it.
func (c component) claim(taken ...names) string {
	name := c.name
	for _, set := range taken {
		name = set.claim(name)
	}
	if name != c.name {
		c.reader.remarks.add("names that two kinds of component share are numbered in the later kind", name)
	}
	return name
}

// scaled returns a nominal value times a share of it in each hour. No share of an infinite one is nothing.
func scaled(nominal float64, shares []float64) []float64 {
	values := make([]float64, len(shares))
	for hour, share := range shares {
		if share != 0 || numeric.IsFinite(nominal) {
			values[hour] = nominal * share
		}
	}
	return values
}

// nameWhatIsLeft warns of the tables that no reader takes.
func (r *pypsaReader) nameWhatIsLeft() {
	for _, constraint := range r.components("global_constraints") {
		constraint.remark("global constraints are not modelled, so the market is cleared without them")
	}
	for _, process := range r.components("processes") {
		process.remark("processes are not modelled, so they take and give nothing")
	}
	entries, _ := os.ReadDir(r.path) // its tables have been read
	for _, entry := range entries {
		if name := entry.Name(); strings.HasSuffix(name, "-pw.csv") && !strings.Contains(name, "capital_cost") {
			if _, err := r.text(name); err == nil { // so that a copy of the folder gives this warning too
				r.remarks.add("piecewise attributes are not read, so their plain values are taken", name)
			}
		}
	}
}
