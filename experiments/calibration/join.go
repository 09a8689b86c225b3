package calibration

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"dartlab/internal/files/input"
)

// reading is one row's figure for one series.
type reading struct {
	*row
	source *source
	value  float64
}

// hourly is what one series has for one hour.
type hourly struct {
	sum      float64
	rows     int
	covered  time.Duration
	conflict bool
}

// join averages each series over each hour, and keeps the hours that have all four.
func (r *reader) join(zone *time.Location) error {
	hours := map[int64]*[seriesCount]hourly{}
	for _, s := range r.sources {
		for _, row := range s.all {
			if row.fault != "" {
				r.dropRow(s, row, "the row "+row.fault)
			}
		}
	}
	for series := range seriesCount {
		if err := r.average(series, zone, hours); err != nil {
			return err
		}
	}
	partial := 0
	for _, start := range slices.Sorted(maps.Keys(hours)) {
		hour := Hour{Start: time.Unix(start, 0).In(zone)}
		if reason := r.objection(hour.Start, hours[start]); reason != "" {
			r.Dropped = append(r.Dropped, Drop{Reason: reason, Hour: hour.Start})
			continue
		}
		for series, h := range hours[start] {
			if hour.Values[series] = h.sum / float64(h.rows); Series(series) >= DayAheadLoad {
				hour.Values[series] *= r.LoadScale
			}
		}
		if slices.ContainsFunc(hours[start][:], func(h hourly) bool { return h.covered < time.Hour }) {
			partial++
		}
		r.Hours = append(r.Hours, hour)
	}
	if partial > 0 {
		r.note("Hours that lack some rows and are averaged over the rest: %d.", partial)
	}
	if len(r.Hours) > 0 {
		first, last := r.Hours[0].Start.Unix(), r.Hours[len(r.Hours)-1].Start.Unix()
		absent := int((last-first)/3600) + 1
		for start := range hours {
			if start >= first && start <= last {
				absent--
			}
		}
		if absent > 0 {
			r.note("Hours between the first and the last for which no file has a usable row: %d.", absent)
		}
	}
	return nil
}

func (r *reader) dropRow(s *source, row *row, reason string) {
	r.Dropped = append(r.Dropped, Drop{Reason: reason, Table: s.table.Name(), Line: row.line})
}

// readings returns a series in the order of time, and notes where it came from.
func (r *reader) readings(series Series) (all []reading) {
	for _, s := range r.sources {
		if s.values[series] == nil {
			continue
		}
		stamps := "start"
		if s.lag > 0 {
			stamps = "end"
		}
		r.Sources = append(r.Sources, Source{series.String(), s.table.Name(), s.columns[series], s.time.String(), stamps, s.step.Minutes(), len(s.all)})
		for _, row := range s.rows {
			switch value := s.values[series][row.index]; {
			case row.fault != "":
			case math.IsNaN(value):
				r.dropRow(s, row, "the "+series.String()+" is not a number")
			default:
				all = append(all, reading{row, s, value})
			}
		}
	}
	slices.SortStableFunc(all, func(a, b reading) int { return a.start.Compare(b.start) })
	return all
}

func (r *reader) average(series Series, zone *time.Location, hours map[int64]*[seriesCount]hourly) error {
	all := r.readings(series)
	var conflicts [][2]reading
	for i, next := range all {
		// An extra row between the regular ones belongs to the hour that its stamp ends or starts in.
		inside := next.start
		if next.source.lag > 0 && !next.source.counted {
			inside = inside.Add(next.source.lag - time.Second)
		}
		local := inside.In(zone)
		start := local.Unix() - int64(60*local.Minute()+local.Second())
		if hours[start] == nil {
			hours[start] = new([seriesCount]hourly)
		}
		switch h := &hours[start][series]; {
		case i == 0 || !next.start.Equal(all[i-1].start):
			h.sum, h.rows, h.covered = h.sum+next.value, h.rows+1, h.covered+next.source.step
		case next.value == all[i-1].value:
			r.dropRow(next.source, next.row, "the "+series.String()+" repeats that of another row")
		default:
			h.conflict, conflicts = true, append(conflicts, [2]reading{all[i-1], next})
		}
	}
	if 10*len(conflicts) > len(all) {
		first, second := conflicts[0][0], conflicts[0][1]
		return &input.Error{File: second.source.table.Name(), Line: second.line, Key: second.source.columns[series], Message: fmt.Sprintf(
			"gives another %s for the time of %s:%d, as do %d rows; pick one place with --where COLUMN=VALUE or --sheet, or name all columns of the time with --time",
			series, first.source.table.Name(), first.line, len(conflicts))}
	}
	return nil
}

// objection says why an hour is not used, or returns "".
func (r *reader) objection(start time.Time, all *[seriesCount]hourly) string {
	date := start.Format(time.DateOnly)
	if slices.ContainsFunc(r.excluded, func(days [2]string) bool { return date >= days[0] && date <= days[1] }) {
		return "the day is excluded"
	}
	for series, h := range all {
		switch name := Series(series).String(); {
		case h.rows == 0:
			return "the hour has no " + name
		case h.conflict:
			return "two rows disagree on the hour's " + name
		case h.covered.Hours() < r.Coverage-1e-9:
			return "the hour has too few rows of the " + name
		}
	}
	return ""
}
