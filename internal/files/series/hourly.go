package series

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"dartlab/internal/files/input"
)

// Part is one column of one source.
type Part struct {
	*Source
	Column string
}

// Hour is what a series has for one hour.
type Hour struct {
	Mean     float64       // of its intervals, each weighted by its length
	Covered  time.Duration // by those intervals; for a sum, by the place that has least
	Conflict bool          // two rows give different figures for one time
}

// interval is one row's figure, and the time for which it holds.
type interval struct {
	*row
	part     Part
	from, to time.Time
	value    float64
}

// Hourly averages a series over each hour of a clock, by the Unix time of the hour's start. The series may be spread
// over several sources, such as one a month, which must have been placed. what names it in messages.
func Hourly(clock Clock, what string, parts ...Part) (map[int64]Hour, error) {
	return averaged(clock, time.Hour, what, parts...)
}

// averaged is [Hourly] over any length that divides an hour.
func averaged(clock Clock, step time.Duration, what string, parts ...Part) (map[int64]Hour, error) {
	var names []string
	byPlace := map[string][]interval{}
	for _, part := range parts {
		for _, line := range part.lines {
			if _, isKnown := byPlace[line.name]; !isKnown {
				names = append(names, line.name)
			}
			byPlace[line.name] = append(byPlace[line.name], part.intervals(line, what)...)
		}
	}
	if len(names) > 1 && slices.Contains(names, "") {
		return nil, &input.Error{File: parts[0].Name(), Message: fmt.Sprintf("some rows of the %s belong to places that are added up, and others to no place; leave one kind out", what)}
	}
	var total map[int64]Hour
	for _, name := range names {
		hours, err := average(byPlace[name], clock, step, what)
		if err != nil {
			return nil, err
		}
		if total == nil {
			total = hours
			continue
		}
		for start := range hours {
			if _, isKnown := total[start]; !isKnown {
				total[start] = Hour{}
			}
		}
		for start, sum := range total {
			own := hours[start]
			total[start] = Hour{sum.Mean + own.Mean, min(sum.Covered, own.Covered), sum.Conflict || own.Conflict}
		}
	}
	return total, nil
}

// Faults returns the rows whose time could not be used. It must be called after [Place].
func (s *Source) Faults() (drops []Drop) {
	for _, r := range s.rows {
		if r.fault != "" {
			drops = append(drops, Drop{"the row " + r.fault, r.line})
		}
	}
	return drops
}

// intervals returns the usable rows of one place. A row lasts until the next, or for a row that marks an end since the
// last, but no longer than the step that the table has there.
func (p Part) intervals(line *timeline, what string) (all []interval) {
	rows := slices.DeleteFunc(slices.Clone(line.rows), func(r *row) bool { return r.fault != "" })
	slices.SortStableFunc(rows, func(a, b *row) int { return a.start.Compare(b.start) })
	var times []time.Time
	for _, r := range rows {
		times = append(times, r.start)
	}
	times = slices.CompactFunc(times, time.Time.Equal)
	lengths, at := lengthsOf(times, line.step, line.endsIntervals()), 0
	for _, r := range rows {
		if !r.start.Equal(times[at]) {
			at++
		}
		next := interval{r, p, r.start, r.start.Add(cmp.Or(r.Length, lengths[at])), p.values[p.Column][r.index]}
		if line.endsIntervals() {
			next.to = r.start.Add(line.lag)
			next.from = next.to.Add(-lengths[at])
		}
		if math.IsNaN(next.value) || math.IsInf(next.value, 0) {
			p.Dropped = append(p.Dropped, Drop{"the " + what + " is not a number", r.line})
		} else {
			all = append(all, next)
		}
	}
	return all
}

// lengthsOf returns the length of the interval at each of some rising times. A table may change its step, so a run of
// equal gaps sets the step where it lies. A longer gap between such runs is missing data.
func lengthsOf(times []time.Time, usual time.Duration, areEnds bool) []time.Duration {
	const leastRun = 3 // gaps, which must also fill an hour
	n := len(times)
	gaps, steps := make([]time.Duration, n), make([]time.Duration, n)
	for i := range gaps {
		if gaps[i] = math.MaxInt64; areEnds && i > 0 {
			gaps[i] = times[i].Sub(times[i-1])
		} else if !areEnds && i < n-1 {
			gaps[i] = times[i+1].Sub(times[i])
		}
	}
	for first, end := 0, 0; first < n; first = end {
		for end < n && gaps[end] == gaps[first] {
			end++
		}
		if gap := gaps[first]; gap <= time.Hour && end-first >= leastRun && time.Duration(end-first)*gap >= time.Hour {
			for i := first; i < end; i++ {
				steps[i] = gap
			}
		}
	}
	before, after := slices.Clone(steps), slices.Clone(steps)
	for i := 1; i < n; i++ {
		before[i], after[n-1-i] = cmp.Or(before[i], before[i-1]), cmp.Or(after[n-1-i], after[n-i])
	}
	for i := range gaps {
		gaps[i] = min(gaps[i], cmp.Or(max(before[i], after[i]), usual))
	}
	return gaps
}

// average weighs each interval by the part of it that lies in each step.
func average(all []interval, clock Clock, step time.Duration, what string) (map[int64]Hour, error) {
	slices.SortStableFunc(all, func(a, b interval) int { return a.from.Compare(b.from) })
	hours := map[int64]Hour{}
	var conflicts [][2]interval
	var last interval
	for i, next := range all {
		overlaps := i > 0 && next.from.Before(last.to)
		if overlaps && next.value == last.value && !next.to.After(last.to) {
			next.part.Dropped = append(next.part.Dropped, Drop{"the " + what + " repeats that of another row", next.line})
			continue
		} else if overlaps {
			conflicts = append(conflicts, [2]interval{last, next})
		}
		for from := next.from; from.Before(next.to); {
			local := from.In(clock.Location)
			start := from.Unix() - int64(60*local.Minute()+local.Second())%int64(step.Seconds())
			length := min(next.to.Sub(from), time.Unix(start, 0).Add(step).Sub(from))
			h := hours[start]
			h.Covered, h.Conflict, from = h.Covered+length, h.Conflict || overlaps, from.Add(length)
			h.Mean += (next.value - h.Mean) * (float64(length) / float64(h.Covered))
			hours[start] = h
		}
		if !overlaps || next.to.After(last.to) {
			last = next
		}
	}
	if 10*len(conflicts) > len(all) {
		first, second := conflicts[0][0], conflicts[0][1]
		spell := second.part.settings.Spell
		return nil, &input.Error{File: second.part.Name(), Line: second.line, Key: second.part.Column, Message: fmt.Sprintf(
			"gives another %s for the time of %s:%d, as do %d rows; pick one place with %s or %s, or name all columns of the time, as in %s",
			what, first.part.Name(), first.line, len(conflicts), spell("place", "NAME"), spell("sheet", "NAME"), spell("time", "Date+Hour"))}
	}
	return hours, nil
}
