package calibration

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"dartlab/internal/files/input"
	"dartlab/internal/files/series"
)

// source is a table that holds at least one series.
type source struct {
	*series.Source
	columns [seriesCount]string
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
	return r.Data, r.join()
}

type reader struct {
	Settings
	*Data

	excluded             [][2]string // first and last days, which sort as text
	sources              []*source
	origins              []origin
	headers              []string // of each table, for a message
	unused               []string // files that hold no series
	foundPlace, foundSum bool
	filtered             []bool // by entry of Where: some table has its column
}

func refusal(flag, format string, args ...any) error {
	return &input.Error{Key: flag, Message: fmt.Sprintf(format, args...)}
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
		if _, err := series.ParseZone(value(entry)); err != nil {
			faults = append(faults, refusal("--timezone", "%v", err))
		}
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
	for i, day := range []string{r.From, r.To} {
		if _, err := time.Parse(time.DateOnly, day); err != nil && day != "" {
			faults = append(faults, refusal([]string{"--from", "--to"}[i], "is %q; write a day, as in 2018-01-09", day))
		}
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
	sheet, _ := origin{path: path}.setting(r.Sheet)
	tables, leftOut, err := input.ReadSheets(path, sheet)
	if err != nil {
		return err
	}
	for _, why := range leftOut {
		r.note("A sheet was not read: %s.", strings.SplitN(why.Error(), "\n", 2)[0])
	}
	earlier := len(r.sources)
	originOf := func(table *input.Table) origin {
		return origin{path, strings.TrimSuffix(strings.TrimPrefix(table.Name()[len(path):], "["), "]")}
	}
	isPlace := func(table *input.Table) bool {
		at := originOf(table)
		return at.sheet != "" && slices.ContainsFunc(at.settings(r.Places), func(name string) bool { return strings.EqualFold(name, at.sheet) })
	}
	sheetsArePlaces := slices.ContainsFunc(tables, isPlace)
	for _, table := range tables {
		if sheetsArePlaces && !isPlace(table) {
			continue
		}
		r.foundPlace = r.foundPlace || sheetsArePlaces
		table, at := series.Reshape(table), originOf(table)
		r.origins, r.headers = append(r.origins, at), append(r.headers, fmt.Sprintf("%s has %.40q", table.Name(), table.Columns()[:min(len(table.Columns()), 20)]))
		if err := r.readTable(table, at, sheetsArePlaces); err != nil {
			return err
		}
	}
	if len(r.sources) == earlier {
		r.unused = append(r.unused, path)
	}
	return nil
}

// spellFlag writes a setting as the command line takes it.
func spellFlag(setting, value string) string {
	if strings.ContainsAny(value, " ()|&;<>*?$") {
		value = "'" + value + "'"
	}
	return "--" + setting + " " + value
}

// settingsFor returns the settings that hold for one table.
func (r *reader) settingsFor(table *input.Table, at origin) series.Settings {
	setting := func(entries []string) string {
		value, _ := at.setting(entries)
		return value
	}
	own := series.Settings{
		Time: setting(r.Time), Stamps: setting(r.Stamps), Places: at.settings(r.Places), Spell: spellFlag,
		DateOrder: map[string]input.DateOrder{"mdy": input.MonthFirst, "dmy": input.DayFirst}[setting(r.DateOrder)],
	}
	if name, isOwn := at.setting(r.Timezone); name != "" {
		own.Zone, _ = series.ParseZone(name) // check has read it
		own.ZoneIsOwn = isOwn
	}
	if column := setting(r.Sum); column != "" && series.HasColumn(table, column) {
		own.Sum = column
	}
	for w, entry := range r.Where {
		if column, wanted, _ := strings.Cut(entry, "="); series.HasColumn(table, column) {
			own.Where, r.filtered[w] = append(own.Where, [2]string{column, wanted}), true
		}
	}
	return own
}

func (r *reader) readTable(table *input.Table, at origin, isPlace bool) (err error) {
	s := &source{}
	if s.columns, err = findSeries(table, at, r.Columns); err != nil {
		return err
	}
	columns := slices.DeleteFunc(slices.Clone(s.columns[:]), func(column string) bool { return column == "" })
	if len(columns) == 0 {
		if at.sheet != "" {
			r.note("%s was not read, since it holds none of the four series.", table.Name())
		}
		return nil
	}
	settings := r.settingsFor(table, at)
	if s.columns[DayAheadLoad]+s.columns[RealTimeLoad] == "" {
		settings.Sum = ""
	}
	if s.Source, err = series.Open(table, columns, settings); err != nil {
		return err
	}
	if s.Places() > 1 && s.columns[DayAheadPrice]+s.columns[RealTimePrice] != "" {
		return &input.Error{File: table.Name(), Key: settings.Sum, Message: "prices cannot be added up; take them from another file, or pick one place with --place"}
	}
	if len(settings.Places) > 0 && !s.HasPlace && !isPlace {
		r.note("%s has no row for %s, so all its rows were read.", table.Name(), strings.Join(settings.Places, " or "))
	}
	r.sources, r.foundPlace, r.foundSum = append(r.sources, s), r.foundPlace || s.HasPlace, r.foundSum || settings.Sum != ""
	return nil
}

// checkFound refuses settings that came to nothing, and series that no table holds.
func (r *reader) checkFound() error {
	var faults []error
	flags := []string{"--time", "--timezone", "--stamps", "--date-order", "--sheet", "--place", "--sum"}
	lists := [][]string{r.Time, r.Timezone, r.Stamps, r.DateOrder, r.Sheet, r.Places, r.Sum}
	for kind := range seriesCount {
		flags, lists = append(flags, kind.flag()), append(lists, r.Columns[kind])
		if !slices.ContainsFunc(r.sources, func(s *source) bool { return s.columns[kind] != "" }) {
			faults = append(faults, refusal(kind.flag(), "found no column for the %s; name one of those below", kind))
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
			if hasPattern && !slices.ContainsFunc(r.origins, func(p origin) bool { return p.matches(pattern) }) {
				faults = append(faults, refusal(flags[f], "%q matches no file or sheet; check its spelling", pattern))
			}
		}
	}
	if len(r.Places) > 0 && !r.foundPlace && faults == nil {
		faults = append(faults, refusal("--place", "no row or sheet has the name %q; check its spelling", r.Places[0]))
	}
	if len(r.Sum) > 0 && !r.foundSum && faults == nil {
		faults = append(faults, refusal("--sum", "no table of loads has the column %q; name the one that holds the zones", r.Sum[0]))
	}
	if w := slices.Index(r.filtered, false); w >= 0 && faults == nil {
		faults = append(faults, refusal("--where", "no table has the column of %q; check its spelling", r.Where[w]))
	}
	return errors.Join(faults...)
}
