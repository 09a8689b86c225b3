package configs

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"dartlab/internal/files/input"
	"dartlab/internal/files/series"
)

// hourlyFile is a table that gives a number for each period. Its rows are the periods, unless a key such as time or
// place is given; then they are placed by their times and averaged by the hour, or by the interval.
type hourlyFile struct {
	at       *table
	source   *source
	sheet    *input.Table // nil if it is at fault
	settings series.Settings
	from, to string // days
	isTimed  bool
	perHour  int // intervals, for each of which it may have a number
}

func (t *table) hourlyFile(perHour int) *hourlyFile {
	f := &hourlyFile{at: t, perHour: perHour}
	f.source, f.sheet = t.sourceAndSheet()
	faults := len(t.d.faults)
	s := &f.settings
	s.Time, s.Sum, s.Spell = f.get("time").name(), f.get("sum").name(), spellKey
	if zone := f.get("timezone"); zone.name() != "" {
		var err error
		if s.Zone, err = series.ParseZone(zone.name()); err != nil {
			zone.fail("%v", err)
		}
		s.ZoneIsOwn = true
	}
	if stamps := f.get("stamps"); stamps.given() {
		s.Stamps = []string{"start", "end"}[stamps.choice("start", "end")]
	}
	if order := f.get("date_order"); order.given() {
		s.DateOrder = []input.DateOrder{input.MonthFirst, input.DayFirst}[order.choice("mdy", "dmy")]
	}
	places := []value{f.get("place")}
	if places[0].node.isList() {
		places = places[0].list("")
	}
	for _, place := range places {
		if place.name() != "" {
			s.Places = append(s.Places, place.name())
		}
	}
	if where, isGiven := f.get("where").table(`a value for each column, as in { Type = "Actual" }`); isGiven {
		for _, column := range where.node.keys {
			s.Where = append(s.Where, [2]string{column, where.get(column).name()})
		}
	}
	if f.from, f.to = f.get("from").day(), f.get("to").day(); len(t.d.faults) > faults {
		f.sheet = nil
	}
	return f
}

// hasIntervals reports whether the table has a row for each interval.
func (f *hourlyFile) hasIntervals() bool {
	return f.perHour > 1 && f.sheet.Len() == f.at.d.periods*f.perHour
}

// get is [table.get] for a key that has the rows read by their times.
func (f *hourlyFile) get(key string) value {
	f.isTimed = f.isTimed || f.at.node.field(key) != nil
	return f.at.get(key)
}

func spellKey(setting, value string) string {
	return strings.ReplaceAll(setting, "-", "_") + " = " + formatText(value)
}

// day reads a date, in quotes or not, as 2018-01-09.
func (v value) day() string {
	if !v.given() {
		return ""
	}
	day, isDate := v.node.scalar.(time.Time)
	if text := v.node.name(); !isDate {
		day, _ = time.Parse(time.DateOnly, text)
	}
	if hour, minute, _ := day.Clock(); day.IsZero() || hour+minute != 0 {
		v.expect(`a day, as in "2018-01-09"`)
	}
	return day.Format(time.DateOnly)
}

// timedColumn is a column that was read by its times.
type timedColumn struct {
	file string
	*series.Span
	times, disorder string
}

// column reads the column that a key names. It is nil if that or the table is at fault.
func (f *hourlyFile) column(v value, r rule) []float64 {
	name, d := v.name(), v.d
	if f.sheet == nil || name == "" || !d.reserve(v, float64(f.sheet.Len())) {
		return nil
	}
	if !f.isTimed && f.hasIntervals() {
		return v.column(f.sheet, r, f.sheet.Len())
	}
	timed, err := f.timed(name, d.periods)
	if !f.isTimed {
		return f.byRow(v, r, timed, err)
	}
	if err != nil {
		v.record(err)
		return nil
	}
	if d.periods > 0 && len(timed.Means) != d.periods {
		f.at.fail("has %d hours from %s on, but periods is %d; make them agree, or pick days, as in from = %q and to = %q",
			len(timed.Means), timed.Hour(0), d.periods, timed.Hour(0)[:len(time.DateOnly)], timed.Hour(min(d.periods, len(timed.Means)) - 1)[:len(time.DateOnly)])
		return nil
	}
	for _, warning := range timed.Warnings {
		d.warn("%s: %s.", timed.file, warning)
	}
	if d.firstTimed = cmp.Or(d.firstTimed, timed); !timed.StartsWith(d.firstTimed.Span) {
		d.warn("The first period is %s in %s, but %s in %s. If they should be one hour, give each its from and timezone.",
			d.firstTimed.Hour(0), d.firstTimed.file, timed.Hour(0), timed.file)
	}
	means := f.checked(v, r, timed)
	if means == nil || f.perHour == 1 {
		return means
	}
	if means, err = timed.ByInterval(f.perHour); err == nil && slices.ContainsFunc(means, func(x float64) bool { return !r.allows(x) }) {
		err = &input.Error{File: f.sheet.Name(), Key: name, Message: "has an interval that is out of range; write " + r.want}
	}
	if err != nil {
		v.record(err)
		return nil
	}
	return means
}

func (f *hourlyFile) checked(v value, r rule, timed *timedColumn) []float64 {
	if at := slices.IndexFunc(timed.Means, func(x float64) bool { return !r.allows(x) }); at >= 0 {
		v.record(&input.Error{File: f.sheet.Name(), Key: v.name(), Message: fmt.Sprintf("is %g in the hour from %s; write %s", timed.Means[at], timed.Hour(at), r.want)})
		return nil
	}
	return slices.Clone(timed.Means)
}

// byRow takes each row for a period, and speaks up if the table's times say otherwise.
func (f *hourlyFile) byRow(v value, r rule, timed *timedColumn, timedErr error) []float64 {
	numbers, err := f.sheet.Expect(v.name(), input.Expectation{Rows: v.d.periods, Allows: r.allows, Want: r.want})
	places, hasPlaces := errors.AsType[series.PlacesError](timedErr)
	var doubt string
	if timed != nil && timed.disorder != "" {
		doubt = fmt.Sprintf("the column %q %s, but each row is taken for a period, in the file's order; add %s to place the rows by their times",
			timed.times, timed.disorder, spellKey("time", timed.times))
	}
	switch fits := err == nil && (len(numbers) == v.d.periods || v.d.periods == 0); {
	case fits && hasPlaces:
		v.d.warn("%s: each row is taken for a period, but the column %q %s.", filepath.Base(f.sheet.Name()), places.Fault.Key, places.Fault.Message)
	case fits && doubt != "":
		v.d.warn("%s: %s.", timed.file, doubt)
	case fits:
	case hasPlaces:
		err = timedErr
	case doubt != "" && err == nil:
		f.at.fail("has %d rows and periods is %d: %s", len(numbers), v.d.periods, doubt)
		return nil
	case timedErr == nil && err != nil && doubt == "" && timed.Warnings == nil && len(timed.Means) == v.d.periods:
		return f.checked(v, r, timed) // as where the hour that the clock skips has a blank row
	case timedErr == nil && err == nil && len(timed.Means) > v.d.periods:
		f.at.fail("has %d rows, one for each period, but periods is %d; make them agree, or pick the first day, as in %s",
			len(numbers), v.d.periods, spellKey("from", timed.Hour(0)[:len(time.DateOnly)]))
		return nil
	}
	if err != nil {
		v.record(err)
		return nil
	}
	return numbers
}

// timed reads a column by its times, once for all loads of the study. Beside an error, it may still say how the rows
// are ordered.
func (f *hourlyFile) timed(column string, periods int) (*timedColumn, error) {
	if f.from == "" || f.to != "" {
		periods = 0
	}
	s := f.settings
	key := fmt.Sprintf("%q %d %d", []any{f.sheet.Name(), column, f.from, f.to, s.Time, s.Stamps, fmt.Sprint(s.Zone != nil, s.Zone), s.Where, s.Places, s.Sum}, s.DateOrder, periods)
	read, _ := f.source.series.LoadOrStore(key, sync.OnceValues(func() (*timedColumn, error) {
		source, err := series.Open(series.Reshape(f.sheet), []string{column}, s)
		if err != nil {
			return nil, err
		}
		if len(s.Places) > 0 && !source.HasPlace {
			return nil, &input.Error{File: source.Name(), Message: fmt.Sprintf("no row has the place %q; check its spelling", s.Places[0])}
		}
		timed := &timedColumn{file: filepath.Base(source.Name()), disorder: source.Disorder()}
		timed.times, _, _ = source.Timing()
		timed.Span, err = source.Span(column, f.from, f.to, periods)
		return timed, err
	}))
	return read.(func() (*timedColumn, error))()
}
