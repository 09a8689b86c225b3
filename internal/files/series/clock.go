package series

import (
	"slices"
	"time"
)

const day = 24 * time.Hour

// instants returns the times at which a zone's clock shows a wall time: none in the hour that is skipped, and
// two, in order, in the hour that is repeated.
func instants(wall time.Time, zone *time.Location) (found []time.Time) {
	for _, near := range []time.Duration{-day, day} {
		_, offset := wall.Add(near).In(zone).Zone()
		at := wall.Add(-time.Duration(offset) * time.Second)
		if _, there := at.In(zone).Zone(); there == offset && !slices.ContainsFunc(found, at.Equal) {
			found = append(found, at)
		}
	}
	return found
}

const (
	skippedHour   = "lies in the hour that the clock skips"
	repeatedHour  = "lies in the hour that the clock repeats, and could be either"
	unclearChange = "lies on a day when the clock changes, whose rows are too few or too many to tell its hours apart"
)

// placement is when each of a day's rows starts, under one reading of their stamps. A row with no such time has
// a fault instead.
type placement struct {
	starts  []time.Time
	faults  []string
	doubled int // stamps in the repeated hour that stand twice
}

// byClock reads each stamp, less before, on the zone's clock, and then takes off after. A stamp that the clock
// shows twice must stand twice. The row that is marked as the repeat, or else the later row, takes the later time.
func byClock(rows []*row, zone *time.Location, before, after time.Duration) placement {
	p := placement{starts: make([]time.Time, len(rows)), faults: make([]string, len(rows))}
	repeats := map[int64][]int{}
	order := make([]int, len(rows))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return rank(rows[a].IsRepeat) - rank(rows[b].IsRepeat) })
	for _, i := range order {
		r := rows[i]
		switch found := instants(r.wall().Add(-before), zone); len(found) {
		case 0:
			p.faults[i] = skippedHour
		case 1:
			p.starts[i] = found[0].Add(-after)
		default:
			same := append(repeats[r.wall().Unix()], i)
			p.starts[i], repeats[r.wall().Unix()] = found[min(len(same), 2)-1].Add(-after), same
		}
	}
	for _, same := range repeats {
		if len(same) == 2 {
			p.doubled++
			continue
		}
		for _, i := range same {
			p.faults[i] = repeatedHour
		}
	}
	return p
}

// byCount takes hours' numbers to count from midnight.
func byCount(rows []*row, midnight time.Time, lag time.Duration) placement {
	p := placement{faults: make([]string, len(rows))}
	for _, r := range rows {
		p.starts = append(p.starts, midnight.Add(r.Clock-lag))
	}
	return p
}

// fills reports whether a row starts at each step from first on, once. Extra rows between the steps do not count.
func (p placement) fills(rows []*row, first time.Time, length, step time.Duration) bool {
	var starts []time.Time
	for i, r := range rows {
		if r.Clock%step == 0 {
			if starts = append(starts, p.starts[i]); p.faults[i] != "" {
				return false
			}
		}
	}
	slices.SortFunc(starts, time.Time.Compare)
	for i, start := range starts {
		if !start.Equal(first.Add(time.Duration(i) * step)) {
			return false
		}
	}
	return time.Duration(len(starts))*step == length
}

// place finds when the rows without an offset start on a zone's clock. It returns how much the days on which
// that clock changes speak for the zone.
//
// Files label those days in several ways. Hours ending may run 1, 2, 2, 3 or 1, 1, 2, 3 or 1 to 25, and in spring
// may skip 2, 3 or 24. A day is read in the way that fills it exactly.
func (t *timeline) place(zone *time.Location) (evidence int) {
	days := map[time.Time][]*row{}
	for _, r := range t.rows {
		if r.fault = ""; r.HasOffset {
			r.start = r.wall().Add(-r.Offset - t.lag)
		} else if t.counted {
			days[r.Date] = append(days[r.Date], r)
		} else {
			date := r.wall().Add(-t.lag).Truncate(day)
			days[date] = append(days[date], r)
		}
	}
	for date, rows := range days {
		midnight := dayStart(date, zone)
		length := dayStart(date.Add(day), zone).Sub(midnight)
		if length == day {
			for _, r := range rows {
				if r.start = midnight.Add(r.wall().Sub(date) - t.lag); r.start.Before(midnight) || r.start.Sub(midnight) >= day {
					r.fault = "has an hour that its day does not have"
				}
			}
			continue
		}
		evidence += t.placeChange(rows, zone, midnight, length)
	}
	return evidence
}

// dayStart returns when a date begins, which is at one o'clock where the clock skips midnight.
func dayStart(date time.Time, zone *time.Location) time.Time {
	for ; ; date = date.Add(time.Hour) {
		if found := instants(date, zone); found != nil {
			return found[0]
		}
	}
}

func (t *timeline) placeChange(rows []*row, zone *time.Location, midnight time.Time, length time.Duration) (evidence int) {
	// Some files keep a blank row for the hour that is skipped.
	figures := slices.DeleteFunc(slices.Clone(rows), func(r *row) bool { return r.isBlank })
	step, first := commonestStep(rows, t.step), midnight
	if t.endsIntervals() {
		first = first.Add(step - t.lag)
	}
	if length < day && time.Duration(len(figures))*step == length {
		for _, r := range rows {
			r.fault = skippedHour
		}
		rows = figures
	}
	readings := []placement{byClock(rows, zone, t.lag, 0), byClock(rows, zone, 0, t.lag)}
	if t.counted {
		readings = append(readings, byCount(rows, midnight, t.lag))
	}
	filling := slices.IndexFunc(readings, func(p placement) bool { return p.fills(rows, first, length, step) })
	chosen := readings[max(filling, 0)]
	for i, r := range rows {
		r.start, r.fault = chosen.starts[i], chosen.faults[i]
		if filling < 0 && r.fault == "" && (t.counted || t.lag > 0) {
			r.fault = unclearChange
		}
	}
	switch {
	case filling < 0 && slices.ContainsFunc(rows, func(r *row) bool { return r.isBlank && r.fault == skippedHour }):
		return 1
	case filling == 0: // the plainest reading tells apart zones that change on one day
		return 3
	case filling > 0:
		return 2
	}
	return min(1, max(readings[0].doubled, readings[1].doubled))
}
