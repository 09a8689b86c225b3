package gas

import (
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"time"

	"dartlab/internal/files/input"
	"dartlab/internal/numeric"
)

// maxUnknowns bounds zones and arcs together, since each Newton step factors a dense matrix of that order.
const maxUnknowns = 1000

// Study is a pipeline over some days.
type Study struct {
	Title    string
	Days     []string // their labels
	Expanded bool     // some zone or arc has an expansion
	Text     string   // the study file, with any changes
	Axes     []Axis   // of its sweep, if it has one

	source Source
	zones  []zoneEntry
	arcs   []arcEntry
}

// daily is one number for all days, or one for each.
type daily []float64

func (d daily) on(day int) float64 { return d[min(day, len(d)-1)] }

type zoneEntry struct {
	name                        string
	hub                         bool
	price, injection, expansion daily
	curves                      [2][]curveEntry // demand, supply
}

type curveEntry struct{ quantity, elasticity daily }

type arcEntry struct {
	name                             string
	from, to                         int
	shareOf                          int // the hub on whose price the share is charged; −1 for the origin
	cost, share, capacity, expansion daily
}

// Market returns the pipeline on a day, counting from 0, with or without the expansion.
func (s *Study) Market(day int, expanded bool) *Market {
	grown := func(base, expansion daily) float64 {
		if expanded {
			return base.on(day) + expansion.on(day)
		}
		return base.on(day)
	}
	m := &Market{}
	for _, z := range s.zones {
		var curves [2][]Curve
		for side := range curves {
			for _, c := range z.curves[side] {
				curves[side] = append(curves[side], Curve{c.quantity.on(day), c.elasticity.on(day)})
			}
		}
		m.Zones = append(m.Zones, Zone{z.name, z.price.on(day), z.hub, curves[0], curves[1], grown(z.injection, z.expansion)})
	}
	for _, a := range s.arcs {
		arc := Arc{a.name, a.from, a.to, a.cost.on(day), a.share.on(day), grown(a.capacity, a.expansion)}
		if a.shareOf >= 0 {
			arc.Cost, arc.Share = arc.Cost+arc.Share*m.Zones[a.shareOf].Price, 0
		}
		m.Arcs = append(m.Arcs, arc)
	}
	return m
}

// Load reads a gas study file. The error joins every fault found, each with its file, line and key.
func Load(path string) (*Study, error) {
	text, err := input.ReadText(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, text)
}

// Parse is Load for a text, whose paths are relative to the folder of name.
func Parse(name, text string) (*Study, error) { return Source{Name: name, Text: text}.Parse() }

// Source is the text of a study file, and changes to it.
type Source struct {
	Name, Text string
	// Set holds assignments such as "zone.city.price=4.5", applied in order. A * stands for every name that fits.
	Set []string
}

// Parse returns the study with the changes made.
func (s Source) Parse() (*Study, error) { return s.parse(nil) }

func (s Source) parse(further []string) (*Study, error) {
	name, text := s.Name, s.Text
	top, err := parseDocument(name, text)
	if err != nil {
		return nil, err
	}
	for _, assignment := range slices.Concat(s.Set, further) {
		top.assign(assignment)
	}
	if len(top.isSet) > 0 {
		text = top.spell()
	}
	if !top.get("zone").given() {
		return nil, &input.Error{File: name, Key: "zone", Message: "is missing, so this is no gas study; write a table such as [zone.north] for each zone"}
	}
	r := &reader{Study: &Study{Title: top.get("title").text(), Text: text, source: s}}
	top.allow("format", "title", "days", "zone", "arc", "sweep")
	r.Axes = readSweep(top.get("sweep"))
	if format := top.get("format"); format.value() != int64(1) {
		format.fail("must be 1; write format = 1 at the top of the file")
	}
	if err := r.readDays(top.get("days"), filepath.Dir(name)); err != nil {
		return nil, err
	}
	zones, arcs := top.get("zone"), top.get("arc")
	if len(zones.fields())+len(arcs.fields()) > maxUnknowns {
		zones.fail("the zones and arcs are over the limit of %d; join some zones", maxUnknowns)
		return nil, top.faults.Err()
	}
	if r.zoneNames = zones.names("[zone.NAME] for each zone"); zones.isTable() && len(r.zoneNames) == 0 {
		zones.fail("is empty; write [zone.NAME] for each zone")
	}
	for _, name := range r.zoneNames {
		r.readZone(name, zones.get(name))
	}
	for _, name := range arcs.names("[arc.NAME] for each arc") {
		r.readArc(name, arcs.get(name))
	}
	if err := top.faults.Err(); err != nil {
		return nil, err
	}
	return r.Study, nil
}

type reader struct {
	*Study
	table     *input.Table
	zoneNames []string
}

var notADay = regexp.MustCompile(`(?i)^((grand |sub)?totals?|sum|mean|average)?:?$`)

const repeatedDay = "the day %q stands twice, and would count twice in the sums; delete one, or give each a label of its own"

// firstRepeat returns the position of the first label that an earlier one has, or −1.
func firstRepeat(labels []string) int {
	seen := map[string]bool{}
	for i, label := range labels {
		if seen[label] {
			return i
		}
		seen[label] = true
	}
	return -1
}

func (r *reader) readDays(days *entry, folder string) (err error) {
	switch labels := days.value().(type) {
	case nil:
		r.Days = []string{"1"}
	case []any:
		for _, label := range labels {
			if date, isDate := label.(time.Time); isDate {
				label = date.Format(time.DateOnly)
			}
			r.Days = append(r.Days, fmt.Sprint(label))
		}
		if at := firstRepeat(r.Days); at >= 0 {
			days.fail(repeatedDay, r.Days[at])
		}
	case map[string]any:
		days.allow("file", "column", "sheet")
		path := filepath.FromSlash(days.get("file").text())
		if path == "" {
			break
		}
		if !filepath.IsAbs(path) {
			path = filepath.Join(folder, path)
		}
		if r.table, err = input.ReadSheet(path, days.get("sheet").text()); err != nil {
			return err
		}
		column := days.get("column").text()
		if column == "" {
			column = r.table.Columns()[0]
		}
		if r.Days, err = r.table.Labels(column); err != nil {
			return err
		}
		at, fault := slices.IndexFunc(r.Days, notADay.MatchString), "%q does not name a day; give the row a label, or delete it if it sums up the others"
		if at < 0 {
			at, fault = firstRepeat(r.Days), repeatedDay
		}
		if at >= 0 {
			cells, _ := r.table.Cells(column)
			return &input.Error{File: r.table.Name(), Line: cells[at].Line, Key: column, Message: fmt.Sprintf(fault, r.Days[at])}
		}
	}
	if len(r.Days) == 0 {
		days.fail(`names no days; write a list of labels, or { file = "days.csv", column = "date" }`)
		return days.faults.Err()
	}
	return nil
}

// rule says which numbers a key takes.
type rule struct {
	allows func(float64) bool
	want   string
}

var (
	finite      = rule{numeric.IsFinite, "a finite number"}
	notNegative = rule{func(x float64) bool { return x >= 0 && numeric.IsFinite(x) }, "a finite number, zero or more"}
	positive    = rule{func(x float64) bool { return x > 0 && numeric.IsFinite(x) }, "a finite number above zero"}
	negative    = rule{func(x float64) bool { return x < 0 && numeric.IsFinite(x) }, "a finite number below zero"}
	limit       = rule{func(x float64) bool { return x >= 0 }, "zero or more, or inf for no limit"}
)

// required stands for the default of a key that has none.
var required = math.NaN()

// daily reads a number, a list with one for each day, or a column of the table of days.
func (r *reader) daily(e *entry, want rule, otherwise float64) (numbers daily) {
	items := []any{e.value()}
	switch value := e.value().(type) {
	case nil:
		if math.IsNaN(otherwise) {
			e.fail("is missing; write %s", want.want)
		}
		return daily{otherwise}
	case map[string]any:
		e.allow("column")
		items, numbers = nil, r.column(e)
	case []any:
		if items = value; len(items) != len(r.Days) {
			e.fail("has %d entries for %d days; write one for each day, or a single number", len(items), len(r.Days))
			return daily{otherwise}
		}
	}
	for _, item := range items {
		switch number := item.(type) {
		case int64:
			numbers = append(numbers, float64(number))
		case float64:
			numbers = append(numbers, number)
		default:
			e.fail(`is not a number; write %s, a list by day, or { column = "NAME" }`, want.want)
			return daily{otherwise}
		}
	}
	if day := slices.IndexFunc(numbers, func(x float64) bool { return !want.allows(x) }); day >= 0 {
		when := ""
		if len(numbers) > 1 {
			when = " on day " + strconv.Quote(r.Days[day])
		}
		e.fail("is %g%s; write %s", numbers[day], when, want.want)
	}
	return numbers
}

func (r *reader) column(e *entry) daily {
	if r.table == nil {
		e.fail(`names a column, but there is no table; write days = { file = "days.csv" } at the top`)
		return nil
	}
	numbers, err := r.table.Numbers(e.get("column").text())
	if err != nil {
		e.fail("%v", err)
	}
	return numbers
}

func (r *reader) expansion(e *entry, want rule) daily {
	r.Expanded = r.Expanded || e.given()
	return r.daily(e, want, 0)
}

func (r *reader) readZone(name string, e *entry) {
	e.allow("price", "hub", "demand", "supply", "injection", "expansion")
	z := zoneEntry{name: name, hub: e.get("hub").flag()}
	for side, key := range []string{"demand", "supply"} {
		curves, slope := e.get(key), []rule{negative, positive}[side]
		if curves.given() && z.hub {
			curves.fail("cannot stand at a hub, which trades any amount at its price; remove it")
		}
		classes := []*entry{curves}
		if !curves.get("quantity").given() && !curves.get("elasticity").given() {
			classes = nil
			for _, class := range curves.names("{ quantity = 100, elasticity = -0.3 }, or a table of such by class") {
				classes = append(classes, curves.get(class))
			}
		}
		for _, class := range classes {
			class.allow("quantity", "elasticity")
			z.curves[side] = append(z.curves[side],
				curveEntry{r.daily(class.get("quantity"), notNegative, required), r.daily(class.get("elasticity"), slope, required)})
		}
	}
	switch price := e.get("price"); {
	case z.hub:
		z.price = r.daily(price, finite, required)
	case len(z.curves[0])+len(z.curves[1]) > 0:
		z.price = r.daily(price, positive, required)
	default:
		z.price = r.daily(price, finite, 0)
	}
	z.injection, z.expansion = r.daily(e.get("injection"), finite, 0), r.expansion(e.get("expansion"), finite)
	r.zones = append(r.zones, z)
}

func (r *reader) zone(e *entry) int {
	zone := slices.Index(r.zoneNames, e.text())
	if !e.given() {
		e.fail("is missing; write the name of a zone")
	} else if zone < 0 {
		e.fail("is not a zone; %s", suggest(e.text(), r.zoneNames))
	}
	return zone
}

func (r *reader) readArc(name string, e *entry) {
	e.allow("from", "to", "both_ways", "cost", "share", "share_of", "capacity", "expansion")
	a := arcEntry{
		name: name, from: r.zone(e.get("from")), to: r.zone(e.get("to")), shareOf: -1,
		cost: r.daily(e.get("cost"), notNegative, 0), share: r.daily(e.get("share"), notNegative, 0),
		capacity: r.daily(e.get("capacity"), limit, math.Inf(1)), expansion: r.expansion(e.get("expansion"), limit),
	}
	if a.from == a.to && a.from >= 0 {
		e.get("to").fail("is where the arc starts; name another zone")
	}
	if e.get("expansion").given() && !e.get("capacity").given() {
		e.get("expansion").fail("adds to a capacity that has no limit; write the capacity before it, which is 0 for a new arc")
	}
	if hub := e.get("share_of"); hub.given() {
		if a.shareOf = r.zone(hub); a.shareOf >= 0 && !r.zones[a.shareOf].hub {
			hub.fail("is not a hub; name one, or leave this out to charge the share on the price at the origin")
		}
	}
	r.arcs = append(r.arcs, a)
	if e.get("both_ways").flag() {
		a.name, a.from, a.to = name+" (back)", a.to, a.from
		if e.parent.get(a.name).given() {
			e.get("both_ways").fail("makes an arc named %q, as another is; rename one", a.name)
		}
		r.arcs = append(r.arcs, a)
	}
}
