package series

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"dartlab/internal/files/input"
)

// LeastCoverage is the share of an hour that its rows must cover by default: nine of twelve five-minute rows.
const LeastCoverage = 0.75

// Span is a series over hours that follow each other.
type Span struct {
	Means    []float64
	Warnings []string // about rows that are missing or were not used

	clock Clock
	first time.Time
	part  Part
}

// Hour spells the start of an hour of the span, counted from 0.
func (s *Span) Hour(at int) string { return s.clock.Spell(s.first.Add(time.Duration(at) * time.Hour)) }

// ByInterval averages the span over each of so many equal parts of its hours. A part that has no figure is an error.
func (s *Span) ByInterval(perHour int) (means []float64, err error) {
	refuse := func(format string, args ...any) ([]float64, error) {
		return nil, &input.Error{File: s.part.Name(), Key: s.part.Column, Message: fmt.Sprintf(format, args...)}
	}
	length := time.Hour / time.Duration(perHour)
	if length%time.Second != 0 {
		return refuse("cannot be placed in %d intervals an hour, which are no whole seconds; give a row for each interval, and no time", perHour)
	}
	own := *s.part.Source // averaging notes the rows that it drops, and others may be reading the source
	own.Dropped = nil
	parts, err := averaged(s.clock, length, "figure", Part{&own, s.part.Column})
	for at := 0; at < len(s.Means)*perHour && err == nil; at++ {
		part := parts[s.first.Add(time.Duration(at)*length).Unix()]
		if part.Covered == 0 {
			return refuse("has no figure for interval %d of the hour from %s; add one, or pick other days", at%perHour+1, s.Hour(at/perHour))
		}
		means = append(means, part.Mean)
	}
	return means, err
}

// StartsWith reports whether two spans start in one hour. Where one has no zone, only their wall clocks can be compared.
func (s *Span) StartsWith(other *Span) bool {
	if s.clock.IsNamed && other.clock.IsNamed {
		return s.first.Equal(other.first)
	}
	return s.first.In(s.clock.Location).Format(time.DateTime) == other.first.In(other.clock.Location).Format(time.DateTime)
}

// Span averages a column by the hour, from one day to another, and over at most so many hours. An empty day, or zero
// hours, sets no limit. An hour that is missing is an error.
func (s *Source) Span(column, from, to string, most int) (*Span, error) {
	clock, err := Place(s)
	if err != nil {
		return nil, err
	}
	hours, err := Hourly(clock, "figure", Part{s, column})
	if err != nil {
		return nil, err
	}
	refuse := func(format string, args ...any) (*Span, error) {
		return nil, &input.Error{File: s.Name(), Key: column, Message: fmt.Sprintf(format, args...)}
	}
	all := slices.Sorted(maps.Keys(hours))
	if len(all) == 0 {
		return refuse("no row has both a time and a number; check the column's name")
	}
	starts := slices.DeleteFunc(slices.Clone(all), func(start int64) bool {
		date := time.Unix(start, 0).In(clock.Location).Format(time.DateOnly)
		return date < from || to != "" && date > to
	})
	first, _ := time.Parse(time.DateOnly, from)
	if len(starts) == 0 || from != "" && starts[0] != dayStart(first, clock.Location).Unix() {
		return refuse("has no figure for the first hour of the days that are picked; its hours run from %s to %s",
			clock.Spell(time.Unix(all[0], 0)), clock.Spell(time.Unix(all[len(all)-1], 0)))
	}
	if most > 0 {
		starts = starts[:min(len(starts), most)]
	}
	span, partial := &Span{clock: clock, first: time.Unix(starts[0], 0), part: Part{s, column}}, 0
	for at := range starts {
		switch hour := hours[span.first.Add(time.Duration(at)*time.Hour).Unix()]; {
		case hour.Covered == 0:
			return refuse("has no figure for the hour from %s; add one, or pick other days", span.Hour(at))
		case hour.Conflict:
			return refuse("has rows that disagree on the hour from %s; delete one, or pick other days", span.Hour(at))
		case hour.Covered.Hours() < LeastCoverage:
			return refuse("has rows for only %.0f minutes of the hour from %s; add the others, or pick other days", hour.Covered.Minutes(), span.Hour(at))
		case hour.Covered < time.Hour:
			partial++
			fallthrough
		default:
			span.Means = append(span.Means, hour.Mean)
		}
	}
	if partial > 0 {
		span.Warnings = append(span.Warnings, fmt.Sprintf("some hours lack rows, and are averaged over the rest (%d in all)", partial))
	}
	unused := slices.DeleteFunc(slices.Clone(s.rows), func(r *row) bool { return r.fault == "" || r.isBlank })
	if len(unused) > 0 {
		span.Warnings = append(span.Warnings, fmt.Sprintf("the row on line %d %s, so it is not used (%d such in all)", unused[0].line, unused[0].fault, len(unused)))
	}
	return span, nil
}
