package series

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

// row is one row of a table, on its way to an instant.
type row struct {
	input.Stamp
	index, line int
	isBlank     bool // it has no figure in any column that is read

	start time.Time // its stamp less the timeline's lag, once that is known
	fault string    // why it is dropped
}

// wall returns the row's date and time of day as written, as if they were in UTC.
func (r *row) wall() time.Time { return r.Date.Add(r.Clock) }

// timeline is the rows of one place, and what their times mean.
type timeline struct {
	name       string // of the place, if several are added up
	rows       []*row // those with a time, in the order of time or else of the file
	step       time.Duration
	lag        time.Duration // from the start of a usual interval to its stamp
	counted    bool          // hours are given by number, so they may count from midnight whatever the clock does
	isReversed bool
}

// endsIntervals reports whether each row's own stamp is the end of its interval.
func (t *timeline) endsIntervals() bool { return t.lag > 0 && !t.counted }

// An hour's number may be marked as the repeated one: 2X, 02*, 2A and 2B.
var hourNumber = regexp.MustCompile(`^(?:h[eb] ?)?(\d\d?)(?:[.,]0+)?([xab*]?)$`)

// parseHour reads an hour's number, which has no clock, or a time of day.
func parseHour(text string) input.Stamp {
	if match := hourNumber.FindStringSubmatch(strings.ToLower(text)); match != nil {
		hour, _ := strconv.Atoi(match[1])
		return input.Stamp{Valid: hour <= 25, Clock: time.Duration(hour) * time.Hour, IsRepeat: match[2] != "" && match[2] != "a"}
	}
	if share, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64); err == nil && share > 0 && share < 1 { // as a workbook stores it
		return input.Stamp{Valid: true, HasClock: true, Clock: time.Duration(math.Round(share*day.Seconds())) * time.Second}
	}
	return input.ParseClock(text)
}

// addHours gives the rows their time of day from a column of its own, and reports whether it numbers the hours.
func addHours(rows []*row, cells []input.Cell) (counted bool) {
	own := make([]input.Cell, len(rows))
	for i, r := range rows {
		own[i] = cells[r.index]
	}
	hours := input.ParseEach(own, parseHour)
	counted = mostly(hours, func(hour input.Stamp) bool { return !hour.HasClock })
	for i, r := range rows {
		hour := hours[i]
		if !counted && !hour.HasClock && hour.Clock == time.Hour {
			hour.Clock = day // a workbook stores 24:00 as 1
		}
		r.Valid, r.Clock, r.Length, r.IsRepeat = r.Valid && hour.Valid, hour.Clock, hour.Length, hour.IsRepeat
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

// numbersIn returns each row's whole number in a column, and marks the rows whose number is not from least to most.
func numbersIn(rows []*row, cells []input.Cell, least, most int) (numbers []int, largest int) {
	numbers, largest = make([]int, len(rows)), 1
	for i, r := range rows {
		number, err := strconv.Atoi(cells[r.index].Text)
		if r.Valid = r.Valid && err == nil && number >= least && number <= most; r.Valid {
			numbers[i], largest = number, max(largest, number)
		}
	}
	return numbers, largest
}

// addPeriods times rows by the number of their period in the day. The largest number shows the periods' length.
func addPeriods(rows []*row, cells []input.Cell) (isKnown bool) {
	numbers, largest := numbersIn(rows, cells, 1, 1500)
	for _, perHour := range []int{2, 4, 6, 12, 60} {
		if largest >= 23*perHour && largest <= 25*perHour && largest%perHour == 0 {
			for i, r := range rows {
				r.Clock = time.Hour + time.Hour*time.Duration(numbers[i]-1)/time.Duration(perHour) // as an hour ending
			}
			return true
		}
	}
	return false
}

// addTimesOfDay completes the rows' stamps from the other columns of the time, and reports whether they are ends.
func (s *Source) addTimesOfDay(t *timeline, rows []*row) (isEnding bool, err error) {
	columns := &s.time
	isBeyondHours := func(r *row) bool {
		return !parseHour(s.cellOf(columns.hour, r)).Valid && isWhole(input.Cell{Text: s.cellOf(columns.hour, r)})
	}
	if columns.isPeriod && slices.ContainsFunc(rows, isBeyondHours) {
		if t.counted = true; !addPeriods(rows, s.cells(columns.hour)) {
			return false, &input.Error{File: s.Name(), Key: columns.hour, Message: "the periods do not show their length; give at least one whole day, or a column of times"}
		}
		return true, nil
	}
	if columns.hour != "" {
		t.counted = addHours(rows, s.cells(columns.hour))
	}
	reaches := func(clock time.Duration) bool {
		return slices.ContainsFunc(rows, func(r *row) bool { return r.Valid && r.Clock == clock })
	}
	isEnding = saysEnding.MatchString(Words(cmp.Or(columns.hour, columns.date))) || (reaches(day) || columns.isPeriod) && !reaches(0)
	if s.settings.Stamps != "" {
		isEnding = s.settings.Stamps == "end"
	}
	if columns.interval != "" {
		numbers, largest := numbersIn(rows, s.cells(columns.interval), 1, 60)
		for i, r := range rows {
			r.Clock += time.Hour * time.Duration(numbers[i]-1) / time.Duration(largest)
		}
	} else if columns.minute != "" && t.counted {
		minutes, _ := numbersIn(rows, s.cells(columns.minute), 0, 60)
		for i, r := range rows {
			r.Clock += time.Duration(minutes[i]) * time.Minute
		}
		t.counted = isEnding && !slices.Contains(minutes, 60)
	}
	return isEnding && !slices.ContainsFunc(rows, func(r *row) bool { return r.Length > 0 }), nil
}

// addOffsets marks the rows whose distance from UTC the table gives apart from their stamps.
func (s *Source) addOffsets(rows []*row) {
	offset, isFixed := offsetInTitle(s.table)
	if isFixed = isFixed && !s.settings.ZoneIsOwn; saysUTC.MatchString(Words(s.time.date)) {
		offset, isFixed = 0, true
	}
	for _, r := range rows {
		if s.time.zone != "" && !r.HasOffset {
			r.Offset, r.HasOffset = input.ParseOffset(s.cellOf(s.time.zone, r)) // "EPT" and the like leave it a local time
		}
		if isFixed && !r.HasOffset {
			r.Offset, r.HasOffset = offset, true
		}
	}
}

// markRepeats reads a column of flags. Some operators flag only the repeated hour. Others flag all of daylight time,
// which leaves the repeated hour unflagged.
func (s *Source) markRepeats(rows []*row) {
	isSet := func(r *row) bool {
		return slices.Contains([]string{"y", "yes", "true", "1"}, strings.ToLower(s.cellOf(s.time.repeat, r)))
	}
	flagged := slices.DeleteFunc(slices.Clone(rows), func(r *row) bool { return !isSet(r) })
	meansDaylight := slices.ContainsFunc(flagged, func(r *row) bool { return (r.Clock - flagged[0].Clock).Abs() >= time.Hour })
	for _, r := range rows {
		r.IsRepeat = isSet(r) != meansDaylight
	}
}

// newTimeline works out the time of each row of one place. Those without one are marked.
func (s *Source) newTimeline(of place) (*timeline, error) {
	t := &timeline{name: of.name}
	isEnding, err := s.addTimesOfDay(t, of.rows)
	if err != nil {
		return nil, err
	}
	if s.addOffsets(of.rows); s.time.repeat != "" {
		s.markRepeats(of.rows)
	}
	for _, r := range of.rows {
		if r.Valid {
			t.rows = append(t.rows, r)
		} else {
			r.fault = "has no time that can be read"
		}
	}
	fault := &input.Error{File: s.Name(), Key: s.time.String()}
	if len(t.rows) == 0 {
		fault.Message = "no row has a time that can be read; name the columns of the time, as in " + s.settings.Spell("time", "Date+Hour")
		return nil, fault
	}
	t.putInOrder()
	if t.step = commonestStep(t.rows, time.Hour); t.step > time.Hour {
		fault.Message = fmt.Sprintf("the rows are %g hours apart; give hourly rows or finer ones, and if the hour has a column of its own, name both, as in %s",
			t.step.Hours(), s.settings.Spell("time", "Date+Hour"))
		return nil, fault
	}
	if moved := t.snapToSteps(); moved > 0 {
		s.note("times up to %g s off were taken for the nearest %g minutes.", moved.Seconds(), t.step.Minutes())
	}
	if first, last := t.rows[0], t.rows[len(t.rows)-1]; s.settings.Stamps == "" && !isEnding && first.Length == 0 && first.Clock == t.step && last.Clock == 0 {
		if t.step == time.Hour { // a day in UTC, shown on a clock an hour ahead, looks the same
			fault.Line, fault.Message = first.line, fmt.Sprintf("the rows start just after midnight and end on it, so their times may mark the ends of intervals; give %s or %s",
				s.settings.Spell("stamps", "end"), s.settings.Spell("stamps", "start"))
			return nil, fault
		}
		isEnding = true
		s.note("the rows start just after midnight and end on it, so each time is taken for the end of its interval.")
	}
	if isEnding {
		if t.lag = t.step; t.counted {
			t.lag = time.Hour
		}
	}
	return t, nil
}

// putInOrder turns round a table that has the newest row first.
func (t *timeline) putInOrder() {
	rises := 0
	for i := 1; i < len(t.rows); i++ {
		rises += t.rows[i].wall().Compare(t.rows[i-1].wall())
	}
	if t.isReversed = rises < 0; t.isReversed {
		slices.Reverse(t.rows)
	}
}

// commonestStep returns the commonest distance between the rows' times, to the minute.
func commonestStep(rows []*row, otherwise time.Duration) time.Duration {
	walls := make([]int64, len(rows))
	for i, r := range rows {
		walls[i] = r.wall().Unix()
	}
	slices.Sort(walls)
	walls = slices.Compact(walls)
	counts, commonest := map[time.Duration]int{}, otherwise
	for i := 1; i < len(walls); i++ {
		gap := time.Duration(min(walls[i]-walls[i-1], 1e9)) * time.Second
		gap = cmp.Or(gap.Round(time.Minute), gap)
		if counts[gap]++; counts[gap] > counts[commonest] {
			commonest = gap
		}
	}
	return commonest
}

// snapToSteps rounds the times to whole steps if they are all near one, as after a spreadsheet has added up or rounded
// fractions of a day. It returns the furthest that one moved. Times that are really uneven are left alone.
func (t *timeline) snapToSteps() (furthest time.Duration) {
	snapped := map[time.Time]time.Time{}
	for _, r := range t.rows {
		at := r.Date.Add(r.Clock.Round(t.step))
		furthest = max(furthest, at.Sub(r.wall()).Abs())
		if other, isTaken := snapped[at]; furthest > min(t.step/10, time.Minute) || isTaken && other.Sub(r.wall()).Abs() > time.Second {
			return 0
		}
		snapped[at] = r.wall()
	}
	for _, r := range t.rows {
		if wasBefore := r.Clock < day; wasBefore && r.Clock.Round(t.step) == day {
			r.Date, r.Clock = r.Date.Add(day), 0
		} else {
			r.Clock = r.Clock.Round(t.step)
		}
	}
	return furthest
}
