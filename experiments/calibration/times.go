package calibration

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"dartlab/internal/files/input"
)

const day = 24 * time.Hour

// row is one row of a table, on its way to an instant.
type row struct {
	input.Stamp
	index, line int
	isBlank     bool // it has no figure for any series

	start time.Time // of its interval, once that is known
	fault string    // why it is dropped
}

// wall returns the row's date and time of day as written, as if they were in UTC.
func (r *row) wall() time.Time { return r.Date.Add(r.Clock) }

// timeline is a table's rows and what their times mean.
type timeline struct {
	rows    []*row // those with a time, in the order of time or else of the file
	step    time.Duration
	lag     time.Duration // from the start of a row's interval to its stamp
	counted bool          // hours are given by number, so they may count from midnight whatever the clock does
}

// An hour's number may be marked as the repeated one: 2X, 02*, 2A and 2B.
var hourNumber = regexp.MustCompile(`^(?:h[eb] ?)?(\d\d?)(?:[.,]0+)?[xab*]?$`)

// parseHour reads an hour's number, which has no clock, or a time of day.
func parseHour(text string) input.Stamp {
	if match := hourNumber.FindStringSubmatch(strings.ToLower(text)); match != nil {
		hour, _ := strconv.Atoi(match[1])
		return input.Stamp{Valid: hour <= 25, Clock: time.Duration(hour) * time.Hour}
	}
	if share, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64); err == nil && share > 0 && share < 1 { // as a workbook stores it
		return input.Stamp{Valid: true, HasClock: true, Clock: time.Duration(math.Round(share*day.Seconds())) * time.Second}
	}
	return input.ParseClock(text)
}

// addHours gives the rows their time of day from a column of its own, and reports whether it numbers the hours.
func addHours(rows []*row, cells []input.Cell) (counted bool) {
	counted = mostly(rows, func(r *row) bool { return !parseHour(cells[r.index].Text).HasClock })
	for _, r := range rows {
		hour := parseHour(cells[r.index].Text)
		if !counted && !hour.HasClock && hour.Clock == time.Hour {
			hour.Clock = day // a workbook stores 24:00 as 1
		}
		r.Valid, r.Clock = r.Valid && hour.Valid, hour.Clock
		if hour.HasOffset {
			r.Offset, r.HasOffset = hour.Offset, true
		}
	}
	// An hour 25 that stands next to hour 2 is the repeated hour, and not the last of the day.
	renumber := func(r, neighbour *row) {
		if r.Clock == 25*time.Hour && neighbour.Clock == 2*time.Hour && r.Date.Equal(neighbour.Date) {
			r.Clock = neighbour.Clock
		}
	}
	for i := 1; i < len(rows); i++ {
		renumber(rows[i], rows[i-1])
		renumber(rows[len(rows)-1-i], rows[len(rows)-i])
	}
	return counted
}

// addIntervals adds the minutes of intervals that are numbered from 1 within each hour.
func addIntervals(rows []*row, cells []input.Cell) {
	numbers, most := make([]int, len(rows)), 1
	for i, r := range rows {
		numbers[i], _ = strconv.Atoi(cells[r.index].Text)
		r.Valid = r.Valid && numbers[i] >= 1 && numbers[i] <= 60
		if r.Valid {
			most = max(most, numbers[i])
		}
	}
	for i, r := range rows {
		r.Clock += time.Hour * time.Duration(numbers[i]-1) / time.Duration(most)
	}
}

// newTimeline works out the time of each row that is kept. Those without one are marked.
func newTimeline(table *input.Table, rows []*row, columns timeColumns, stamps string) (*timeline, error) {
	t := &timeline{}
	cells := func(column string) []input.Cell {
		cells, _ := table.Cells(column) // findTime has found it
		return cells
	}
	if columns.hour != "" {
		t.counted = addHours(rows, cells(columns.hour))
	}
	reaches := func(clock time.Duration) bool {
		return slices.ContainsFunc(rows, func(r *row) bool { return r.Valid && r.Clock == clock })
	}
	isEnding := saysEnding.MatchString(words(cmp.Or(columns.hour, columns.date))) || reaches(day) && !reaches(0)
	if stamps != "" {
		isEnding = stamps == "end"
	}
	if columns.interval != "" {
		addIntervals(rows, cells(columns.interval))
	}
	var zones []input.Cell
	if columns.zone != "" {
		zones = cells(columns.zone)
	}
	for _, r := range rows {
		if zones != nil && !r.HasOffset {
			r.Offset, r.HasOffset = input.ParseOffset(zones[r.index].Text) // "EPT" and the like leave it a local time
		}
		if r.HasOffset = r.HasOffset || saysUTC.MatchString(words(columns.date)); r.Valid {
			t.rows = append(t.rows, r)
		} else {
			r.fault = "has no time that can be read"
		}
	}
	if len(t.rows) == 0 {
		return nil, &input.Error{File: table.Name(), Key: columns.String(), Message: "no row has a time that can be read; check --time"}
	}
	t.findStep()
	if t.step > time.Hour {
		return nil, &input.Error{File: table.Name(), Key: columns.String(), Message: fmt.Sprintf("the rows are %g hours apart; "+
			"give hourly rows or finer ones, and if the hour has a column of its own, name both, as in --time Date+Hour", t.step.Hours())}
	}
	if isEnding {
		if t.lag = t.step; t.counted {
			t.lag = time.Hour
		}
	}
	return t, nil
}

// findStep takes the commonest distance between times, and turns round a table that has the newest row first.
func (t *timeline) findStep() {
	walls, rises := make([]int64, len(t.rows)), 0
	for i, r := range t.rows {
		if walls[i] = r.wall().Unix(); i > 0 {
			rises += cmp.Compare(walls[i], walls[i-1])
		}
	}
	if rises < 0 {
		slices.Reverse(t.rows)
	}
	slices.Sort(walls)
	walls = slices.Compact(walls)
	counts, commonest := map[int64]int{}, int64(time.Hour.Seconds())
	for i := 1; i < len(walls); i++ {
		gap := walls[i] - walls[i-1]
		if counts[gap]++; counts[gap] > counts[commonest] {
			commonest = gap
		}
	}
	t.step = time.Duration(commonest) * time.Second
}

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
// shows twice must stand twice, and the earlier row takes the earlier time.
func byClock(rows []*row, zone *time.Location, before, after time.Duration) placement {
	p := placement{starts: make([]time.Time, len(rows)), faults: make([]string, len(rows))}
	repeats := map[int64][]int{}
	for i, r := range rows {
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

// fills reports whether the rows start once at each step of the day.
func (p placement) fills(midnight time.Time, length, step time.Duration) bool {
	starts := slices.SortedFunc(slices.Values(p.starts), time.Time.Compare)
	for i, start := range starts {
		if p.faults[i] != "" || !start.Equal(midnight.Add(time.Duration(i)*step)) {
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
	if length < day && time.Duration(len(figures))*t.step == length {
		for _, r := range rows {
			r.fault = skippedHour
		}
		rows = figures
	}
	readings := []placement{byClock(rows, zone, t.lag, 0), byClock(rows, zone, 0, t.lag)}
	if t.counted {
		readings = append(readings, byCount(rows, midnight, t.lag))
	}
	filling := slices.IndexFunc(readings, func(p placement) bool { return p.fills(midnight, length, t.step) })
	chosen := readings[max(filling, 0)]
	for i, r := range rows {
		r.start, r.fault = chosen.starts[i], chosen.faults[i]
		if filling < 0 && r.fault == "" && (t.counted || t.lag > 0) {
			r.fault = unclearChange
		}
	}
	switch {
	case filling == 0: // the plainest reading tells apart zones that change on one day
		return 3
	case filling > 0:
		return 2
	}
	return min(1, max(readings[0].doubled, readings[1].doubled))
}
