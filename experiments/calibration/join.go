package calibration

import (
	"maps"
	"slices"
	"time"

	"dartlab/internal/files/series"
)

// join averages each series over each hour, and keeps the hours that have all four.
func (r *reader) join() error {
	var sources []*series.Source
	for _, s := range r.sources {
		sources = append(sources, s.Source)
	}
	clock, err := series.Place(sources...)
	if err != nil {
		return err
	}
	if r.HasZone = clock.IsNamed; clock.Note != "" {
		r.note("%s", clock.Note)
	}
	var hours [seriesCount]map[int64]series.Hour
	starts := map[int64]bool{}
	for kind := range seriesCount {
		if hours[kind], err = series.Hourly(clock, kind.String(), r.partsOf(kind)...); err != nil {
			return err
		}
		for start := range hours[kind] {
			starts[start] = true
		}
	}
	for _, s := range r.sources {
		r.Notes = append(r.Notes, s.Notes...)
		for _, drop := range append(s.Faults(), s.Dropped...) {
			r.Dropped = append(r.Dropped, Drop{Reason: drop.Reason, Table: s.Name(), Line: drop.Line})
		}
	}
	r.keepHours(clock, slices.Sorted(maps.Keys(starts)), hours)
	return nil
}

// partsOf returns the columns that hold a series, and notes where they are.
func (r *reader) partsOf(kind Series) (parts []series.Part) {
	for _, s := range r.sources {
		if column := s.columns[kind]; column != "" {
			times, stamps, step := s.Timing()
			parts = append(parts, series.Part{Source: s.Source, Column: column})
			r.Sources = append(r.Sources, Source{kind.String(), s.Name(), column, times, stamps, step.Minutes(), s.Len()})
		}
	}
	return parts
}

func (r *reader) keepHours(clock series.Clock, starts []int64, hours [seriesCount]map[int64]series.Hour) {
	partial := 0
	for _, start := range starts {
		hour := Hour{Start: time.Unix(start, 0).In(clock.Location)}
		if date := hour.Start.Format(time.DateOnly); date < r.From || r.To != "" && date > r.To {
			continue
		}
		var all [seriesCount]series.Hour
		for kind := range all {
			if all[kind] = hours[kind][start]; Series(kind) >= DayAheadLoad {
				all[kind].Mean *= r.LoadScale
			}
			hour.Values[kind] = all[kind].Mean
		}
		if reason := r.objection(hour.Start, all); reason != "" {
			r.Dropped = append(r.Dropped, Drop{Reason: reason, Hour: hour.Start})
			continue
		}
		if r.Hours = append(r.Hours, hour); slices.ContainsFunc(all[:], func(h series.Hour) bool { return h.Covered < time.Hour }) {
			partial++
		}
	}
	if partial > 0 {
		r.note("Hours that lack some rows and are averaged over the rest: %d.", partial)
	}
	if len(r.Hours) == 0 {
		return
	}
	first, last := r.Hours[0].Start.Unix(), r.Hours[len(r.Hours)-1].Start.Unix()
	if absent := int((last-first)/3600) - (slices.Index(starts, last) - slices.Index(starts, first)); absent > 0 {
		r.note("Hours between the first and the last for which no file has a usable row: %d.", absent)
	}
}

// objection says why an hour is not used, or returns "".
func (r *reader) objection(start time.Time, all [seriesCount]series.Hour) string {
	date := start.Format(time.DateOnly)
	if slices.ContainsFunc(r.excluded, func(days [2]string) bool { return date >= days[0] && date <= days[1] }) {
		return "the day is excluded"
	}
	for kind, h := range all {
		switch name := Series(kind).String(); {
		case h.Covered == 0:
			return "the hour has no " + name
		case h.Conflict:
			return "two rows disagree on the hour's " + name
		case h.Covered < time.Duration(r.Coverage*float64(time.Hour))-time.Millisecond:
			return "the hour has too few rows of the " + name
		}
	}
	return ""
}
