package calibration

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // Windows and small containers have no zones of their own

	"dartlab/internal/files/input"
)

// source is a table that holds at least one series.
type source struct {
	*timeline
	table   *input.Table
	all     []*row // those that --where keeps
	columns [seriesCount]string
	values  [seriesCount][]float64 // by the table's row; nil for a series that it does not hold
	time    timeColumns
	zone    *time.Location // nil if none is named
}

// Read joins CSV files and Excel workbooks on time. A series may be spread over several, such as one a month.
func Read(paths []string, settings Settings) (*Data, error) {
	r := &reader{Settings: settings, Data: &Data{}, filtered: make([]bool, len(settings.Where))}
	r.LoadScale, r.Coverage = cmp.Or(r.LoadScale, 1), cmp.Or(r.Coverage, DefaultCoverage)
	if err := r.check(); err != nil {
		return nil, err
	}
	var faults []error
	for _, path := range paths {
		faults = append(faults, r.readFile(path))
	}
	if err := errors.Join(faults...); err != nil {
		return nil, err
	}
	if err := r.checkFound(); err != nil {
		return nil, err
	}
	zone, err := r.placeRows()
	if err != nil {
		return nil, err
	}
	return r.Data, r.join(zone)
}

type reader struct {
	Settings
	*Data

	excluded [][2]string // first and last days, which sort as text
	sources  []*source
	places   []place
	headers  []string // of each table, for a message
	unused   []string // files that hold no series
	filtered []bool   // by entry of Where: some table has its column
}

func refusal(flag, format string, args ...any) error {
	return &input.Error{Key: flag, Message: fmt.Sprintf(format, args...)}
}

func parseZone(name string) (*time.Location, error) {
	if offset, isFixed := input.ParseOffset(name); isFixed && !strings.EqualFold(name, "CET") && !strings.EqualFold(name, "EET") {
		return time.FixedZone(name, int(offset.Seconds())), nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil || name == "" || name == "Local" {
		return nil, refusal("--timezone", "%q is not a time zone; write one such as America/New_York or UTC, or an offset such as -05:00", name)
	}
	return zone, nil
}

func (r *reader) check() error {
	var faults []error
	value := func(entry string) string { return entry[strings.Index(entry, "=")+1:] }
	oneOf := func(flag string, entries []string, options ...string) {
		for _, entry := range entries {
			if !slices.Contains(options, value(entry)) {
				faults = append(faults, refusal(flag, "is %q; give %s", entry, strings.Join(options, " or ")))
			}
		}
	}
	oneOf("--stamps", r.Stamps, "start", "end")
	oneOf("--date-order", r.DateOrder, "mdy", "dmy")
	for _, entry := range r.Timezone {
		_, err := parseZone(value(entry))
		faults = append(faults, err)
	}
	for _, entry := range r.Where {
		if !strings.Contains(entry, "=") {
			faults = append(faults, refusal("--where", "is %q; write COLUMN=VALUE, as in Zone=WEST", entry))
		}
	}
	for _, entry := range r.Exclude {
		first, last, _ := strings.Cut(entry, "..")
		last = cmp.Or(last, first)
		_, firstErr := time.Parse(time.DateOnly, first)
		if _, err := time.Parse(time.DateOnly, last); err != nil || firstErr != nil || last < first {
			faults = append(faults, refusal("--exclude", "is %q; write a day, or the first and the last, as in 2018-01-01..2018-01-09", entry))
		}
		r.excluded = append(r.excluded, [2]string{first, last})
	}
	if !(r.Coverage > 0 && r.Coverage <= 1) {
		faults = append(faults, refusal("--coverage", "is %g; give a share above 0, up to 1", r.Coverage))
	}
	if !(r.LoadScale > 0 && r.LoadScale <= math.MaxFloat64) {
		faults = append(faults, refusal("--load-scale", "is %g; give the MW in each unit of load, such as 1000 for GW", r.LoadScale))
	}
	return errors.Join(faults...)
}

func (r *reader) readFile(path string) error {
	sheet, _ := place{path: path}.setting(r.Sheet)
	tables, leftOut, err := input.ReadSheets(path, sheet)
	if err != nil {
		return err
	}
	for _, why := range leftOut {
		r.note("A sheet was not read: %s.", strings.SplitN(why.Error(), "\n", 2)[0])
	}
	earlier := len(r.sources)
	for _, table := range tables {
		at := place{path, strings.TrimSuffix(strings.TrimPrefix(table.Name()[len(path):], "["), "]")}
		r.places, r.headers = append(r.places, at), append(r.headers, fmt.Sprintf("%s has %.40q", table.Name(), table.Columns()[:min(len(table.Columns()), 20)]))
		if err := r.readTable(table, at); err != nil {
			return err
		}
	}
	if len(r.sources) == earlier {
		r.unused = append(r.unused, path)
	}
	return nil
}

func (r *reader) readTable(table *input.Table, at place) (err error) {
	s := &source{table: table}
	for series := range seriesCount {
		if s.columns[series], err = findSeries(table, at, series, r.Columns[series]); err == nil && s.columns[series] != "" {
			s.values[series], err = table.Readings(s.columns[series])
		}
		if err != nil {
			return err
		}
		if first := slices.Index(s.columns[:], s.columns[series]); s.columns[series] != "" && first < int(series) {
			return &input.Error{File: table.Name(), Key: s.columns[series], Message: fmt.Sprintf(
				"would be both the %s and the %s; say which file holds each, as in %s 'FILE=%s'", Series(first), series, series.flag(), s.columns[series])}
		}
	}
	if s.columns == [seriesCount]string{} {
		if at.sheet != "" {
			r.note("%s was not read, since it holds none of the four series.", table.Name())
		}
		return nil
	}
	setting := func(entries []string) string {
		value, _ := at.setting(entries)
		return value
	}
	if name := setting(r.Timezone); name != "" {
		s.zone, _ = parseZone(name) // check has read it
	}
	var stamps []input.Stamp
	order := map[string]input.DateOrder{"mdy": input.MonthFirst, "dmy": input.DayFirst}[setting(r.DateOrder)]
	if s.time, stamps, err = findTime(table, setting(r.Time), order); err != nil {
		return err
	}
	dates, _ := table.Cells(s.time.date)
	for i, stamp := range stamps {
		hasFigure := func(values []float64) bool { return values != nil && !math.IsNaN(values[i]) }
		s.all = append(s.all, &row{Stamp: stamp, index: i, line: dates[i].Line, isBlank: !slices.ContainsFunc(s.values[:], hasFigure)})
	}
	if err := r.filter(s); err != nil {
		return err
	}
	if s.timeline, err = newTimeline(table, s.all, s.time, setting(r.Stamps)); err != nil {
		return err
	}
	if first, last := s.rows[0], s.rows[len(s.rows)-1]; setting(r.Stamps) == "" && s.lag == 0 && first.Clock == s.step && last.Clock == 0 {
		return &input.Error{File: table.Name(), Line: first.line, Key: s.time.String(), Message: "the rows start just after midnight and end on it, " +
			"so their times may mark the ends of intervals; give --stamps end or --stamps start, or for this file alone --stamps 'FILE=end'"}
	}
	r.sources = append(r.sources, s)
	return nil
}

func (r *reader) filter(s *source) error {
	for w, entry := range r.Where {
		column, wanted, _ := strings.Cut(entry, "=")
		cells, err := s.table.Cells(column)
		if err != nil {
			continue
		}
		r.filtered[w] = true
		s.all = slices.DeleteFunc(s.all, func(r *row) bool { return !strings.EqualFold(cells[r.index].Text, strings.TrimSpace(wanted)) })
		if len(s.all) == 0 {
			return &input.Error{File: s.table.Name(), Key: column, Message: fmt.Sprintf("no row has %q, which --where asks for; the first has %q", wanted, cells[0].Text)}
		}
	}
	return nil
}

// checkFound refuses settings that came to nothing, and series that no table holds.
func (r *reader) checkFound() error {
	var faults []error
	flags := []string{"--time", "--timezone", "--stamps", "--date-order", "--sheet"}
	lists := [][]string{r.Time, r.Timezone, r.Stamps, r.DateOrder, r.Sheet}
	for series := range seriesCount {
		flags, lists = append(flags, series.flag()), append(lists, r.Columns[series])
		if !slices.ContainsFunc(r.sources, func(s *source) bool { return s.columns[series] != "" }) {
			faults = append(faults, refusal(series.flag(), "found no column for the %s; name one of those below", series))
		}
	}
	if faults != nil {
		faults = append(faults, &input.Error{Message: strings.Join(r.headers[:min(len(r.headers), 8)], "\n")})
	} else if r.unused != nil {
		faults = append(faults, &input.Error{File: r.unused[0], Message: "found none of the four series here; name its column, as in --real-time-price COLUMN, or leave it out"})
	}
	for f, entries := range lists {
		for _, entry := range entries {
			pattern, _, hasPattern := strings.Cut(entry, "=")
			if hasPattern && !slices.ContainsFunc(r.places, func(p place) bool { return p.matches(pattern) }) {
				faults = append(faults, refusal(flags[f], "%q matches no file or sheet; check its spelling", pattern))
			}
		}
	}
	if w := slices.Index(r.filtered, false); w >= 0 && faults == nil {
		faults = append(faults, refusal("--where", "no table has the column of %q; check its spelling", r.Where[w]))
	}
	return errors.Join(faults...)
}

// clockRules are the ways of changing the clock that are recognised in files that name no zone. Only the days
// and hours of the changes matter, and those are the same right across each region.
var clockRules = []struct{ zone, region string }{
	{"America/New_York", "North America"}, {"Europe/Berlin", "central Europe"}, {"Europe/London", "Britain, Ireland and Portugal"},
	{"Europe/Helsinki", "eastern Europe"}, {"Australia/Sydney", "south-eastern Australia"}, {"Pacific/Auckland", "New Zealand"},
}

// placeRows gives every row its instant, and returns the zone in which hours and days are shown.
func (r *reader) placeRows() (*time.Location, error) {
	var shown *time.Location
	var unnamed []*source
	for _, s := range r.sources {
		if isLocal := slices.ContainsFunc(s.rows, func(r *row) bool { return !r.HasOffset }); isLocal && s.zone == nil {
			unnamed = append(unnamed, s)
		} else {
			s.place(cmp.Or(s.zone, time.UTC))
		}
		shown = cmp.Or(shown, s.zone)
		r.HasZone = r.HasZone || s.zone != nil || slices.ContainsFunc(s.rows, func(r *row) bool { return r.HasOffset })
	}
	switch {
	case unnamed == nil:
		return cmp.Or(shown, time.FixedZone("", int(r.sources[0].rows[0].Offset.Seconds()))), nil
	case r.HasZone:
		return nil, &input.Error{File: unnamed[0].table.Name(), Message: "its times have no offset from UTC, and others have; " +
			"say which clock they are on, as in --timezone America/New_York"}
	}
	return r.recogniseClock()
}

// recogniseClock picks the rules under which the files' long and short days make sense.
func (r *reader) recogniseClock() (*time.Location, error) {
	best, region, most := time.UTC, "", 0
	for _, rules := range clockRules {
		zone, err := time.LoadLocation(rules.zone)
		if err != nil {
			return nil, err
		}
		evidence := 0
		for _, s := range r.sources {
			evidence += s.place(zone)
		}
		if evidence > most {
			best, region, most = zone, rules.region, evidence
		}
	}
	for _, s := range r.sources {
		// A table that shows no change may keep standard time, and then all its summer hours would be paired wrongly.
		showsNone := s.place(best) == 0
		isOdd := func(r *row) bool {
			return r.fault == skippedHour && !r.isBlank || showsNone && (r.fault == repeatedHour || r.fault == unclearChange)
		}
		if at := slices.IndexFunc(s.rows, isOdd); at >= 0 {
			return nil, &input.Error{File: s.table.Name(), Line: s.rows[at].line, Message: fmt.Sprintf("other days or files change the clock as in %s, "+
				"but this row %s; give --timezone, as in --timezone %s, and for a file in standard time also --timezone 'FILE=-05:00'", region, s.rows[at].fault, best)}
		}
	}
	if region == "" {
		r.note("No time zone was given and no change of the clock was seen, so all times are taken to be on one steady clock.")
	} else {
		r.note("No time zone was given. The days of 23 and 25 hours are those of %s, so all times are taken to be on one such clock.", region)
	}
	return best, nil
}
