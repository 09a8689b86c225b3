package input

import (
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Stamp is a date and time as a cell gives it.
type Stamp struct {
	Valid bool
	Date  time.Time     // midnight of the day written, in UTC
	Clock time.Duration // from that midnight; 24 hours for "24:00"

	HasClock, HasOffset bool
	Offset              time.Duration // of the clock, ahead of UTC

	Length   time.Duration // of a cell that gives a range, of which this is the start; otherwise 0
	IsRepeat bool          // it is marked as lying in the second of two hours that the clock shows alike
}

// DateOrder says how to read a date such as 01/02/2024.
type DateOrder int

// The orders of day and month.
const (
	OrderUnknown DateOrder = iota // the column must show it
	MonthFirst
	DayFirst
)

const (
	monthPattern = `(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?`
	monthNames   = "janfebmaraprmayjunjulaugsepoctnovdec"
)

var (
	weekday      = regexp.MustCompile(`^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +`)
	yearFirst    = regexp.MustCompile(`^(\d{4})[-/.](\d\d?)[-/.](\d\d?)`)
	compactDate  = regexp.MustCompile(`^((?:19|20)\d\d)(\d\d)(\d\d)`)
	yearLast     = regexp.MustCompile(`^(\d\d?)([-/.]) ?(\d\d?)[-/.] ?(\d{4}|\d\d)`)
	dayThenName  = regexp.MustCompile(`^(\d\d?)(?:st|nd|rd|th)?[-. ]*` + monthPattern + `[-, ]*(\d{4}|\d\d)`)
	nameThenDay  = regexp.MustCompile(`^` + monthPattern + `[- ]*(\d\d?)(?:st|nd|rd|th)?[-, ]+(\d{4})`)
	clockPattern = regexp.MustCompile(`^(\d\d?)(?::?(\d\d)(?::?(\d\d)(?:[.,](\d)\d*)?)?)? *(?:([ap])\.?m\.?)? *(.*)$`)
	rangeMark    = regexp.MustCompile(`^(.*\d:\d\d[^-–]*?) *(?:[-–]|to ) *(.*\d:\d\d.*)$`)
	offsetDigits = regexp.MustCompile(`^(?:utc|gmt)?([-+])(\d\d?)(?::?(\d\d))?$`)

	// Abbreviations are read as in North America, Europe and eastern Australia.
	zoneHours = map[string]time.Duration{
		"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "aest": 10, "aedt": 11,
		"ast": -4, "adt": -3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
	}
	oddSpaces = strings.NewReplacer("\u00A0", " ", "\u202F", " ", "\u2212", "-")
)

// ParseOffset reads a fixed distance from UTC, such as "-05:00", "UTC+1" or "EST".
func ParseOffset(text string) (time.Duration, bool) {
	text = strings.ToLower(strings.TrimSpace(text))
	if hours, known := zoneHours[text]; known {
		return hours * time.Hour, true
	}
	match := offsetDigits.FindStringSubmatch(text)
	if match == nil {
		return 0, false
	}
	offset := time.Duration(whole(match[2]))*time.Hour + time.Duration(whole(match[3]))*time.Minute
	if match[1] == "-" {
		offset = -offset
	}
	return offset, offset.Abs() <= 14*time.Hour && whole(match[3]) < 60
}

// whole reads digits that a pattern matched; none are 0.
func whole(digits string) int {
	number, _ := strconv.Atoi(digits)
	return number
}

func plain(cell string) string {
	cell = strings.ToLower(oddSpaces.Replace(cell))
	if cell != "" && cell[0] > '9' {
		return weekday.ReplaceAllString(cell, "")
	}
	return cell
}

// Stamps reads a column of dates, with or without times of day. A cell that is neither gives a stamp that is
// not valid. It is an error if the order of day and month is neither given nor shown by the column.
func (t *Table) Stamps(column string, order DateOrder) ([]Stamp, error) {
	cells, err := t.Cells(column)
	if err != nil {
		return nil, err
	}
	if order == OrderUnknown {
		if order, err = t.dateOrder(column, cells); err != nil {
			return nil, err
		}
	}
	return ParseEach(cells, func(text string) Stamp {
		if stamp := t.countedStamp(text); stamp.Valid {
			return stamp
		}
		return parseStamp(plain(text), order)
	}), nil
}

// ParseEach parses a column of times, or of ranges such as "00:00-01:00". That could also be a time with an offset, so
// the column decides: it holds ranges if nearly all its cells end within an hour after they start.
func ParseEach(cells []Cell, parse func(string) Stamp) []Stamp {
	each := func(cells []Cell, parse func(string) Stamp) []Stamp {
		stamps := make([]Stamp, len(cells))
		for r, cell := range cells {
			if r > 0 && cell.Text == cells[r-1].Text {
				stamps[r] = stamps[r-1]
			} else {
				stamps[r] = parse(cell.Text)
			}
		}
		return stamps
	}
	asRange := func(text string) (start Stamp) {
		ends := rangeMark.FindStringSubmatch(text)
		if ends == nil {
			return parse(text)
		}
		end := parse(ends[2])
		if start = parse(ends[1]); !end.Valid {
			end = ParseClock(ends[2])
		}
		if length := (end.Clock - start.Clock + 24*time.Hour) % (24 * time.Hour); start.Valid && end.Valid && length <= time.Hour {
			start.Length = length
		}
		return start
	}
	sample, ranges := each(cells[:min(len(cells), 10*sampleRecords)], asRange), 0
	for _, stamp := range sample {
		if stamp.Length > 0 {
			ranges++
		}
	}
	ends := map[time.Duration]bool{} // an offset would be the same in every cell
	for _, stamp := range sample {
		ends[stamp.Clock+stamp.Length] = true
	}
	if 4*ranges >= 3*len(sample) && (len(ends) > 1 || len(sample) > 0 && !parse(cells[0].Text).Valid) {
		return each(cells, asRange)
	}
	return each(cells, parse)
}

// dateOrder looks for a day past the twelfth. Dates with dots have the day first wherever they are used.
func (t *Table) dateOrder(column string, cells []Cell) (DateOrder, error) {
	var witness [DayFirst + 1]*Cell // of each order, and of a date that could be either
	for r, cell := range cells {
		match := yearLast.FindStringSubmatch(plain(cell.Text))
		if match == nil {
			continue
		}
		order := OrderUnknown
		switch first, second := whole(match[1]), whole(match[3]); {
		case first == second || min(first, second) > 12:
			continue
		case second > 12:
			order = MonthFirst
		case first > 12 || match[2] == ".":
			order = DayFirst
		}
		if witness[order] == nil {
			witness[order] = &cells[r]
		}
	}
	month, day, either := witness[MonthFirst], witness[DayFirst], witness[OrderUnknown]
	switch {
	case month != nil && day != nil:
		return 0, &Error{File: t.file, Line: day.Line, Key: column, Message: fmt.Sprintf(
			"%s has the day first, but %s on line %d the month; write all dates one way", quote(day.Text), quote(month.Text), month.Line)}
	case day != nil:
		return DayFirst, nil
	case month == nil && either != nil:
		if order := t.orderInName(cells); order != OrderUnknown {
			return order, nil
		}
		return 0, &Error{File: t.file, Line: either.Line, Key: column, Message: fmt.Sprintf(
			"%s may have the month or the day first, and no other date shows which; give --date-order mdy or dmy", quote(either.Text))}
	}
	return MonthFirst, nil
}

// orderInName returns the one order in which the first date stands in the file's name, as in 20190102_lmp.csv.
func (t *Table) orderInName(cells []Cell) DateOrder {
	isNamed := func(order DateOrder) bool {
		text := plain(cells[0].Text)
		stamp := parseStamp(yearLast.FindString(text), order)
		return stamp.Valid && strings.Contains(strings.ReplaceAll(filepath.Base(t.file), "-", ""), stamp.Date.Format("20060102"))
	}
	switch month, day := isNamed(MonthFirst), isNamed(DayFirst); {
	case month && !day:
		return MonthFirst
	case day && !month:
		return DayFirst
	case month: // the first date reads the same both ways, so the next day decides
		for _, cell := range cells {
			text := yearLast.FindString(plain(cell.Text))
			next := parseStamp(yearLast.FindString(plain(cells[0].Text)), MonthFirst).Date.AddDate(0, 0, 1)
			for _, order := range []DateOrder{MonthFirst, DayFirst} {
				if parseStamp(text, order).Date.Equal(next) {
					return order
				}
			}
		}
	}
	return OrderUnknown
}

// countedStamp reads a spreadsheet's count of days, between about 1954 and 2100, or Unix seconds or milliseconds.
func (t *Table) countedStamp(cell string) Stamp {
	const day = 24 * time.Hour
	count, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
	var at time.Time
	switch {
	case err != nil:
		return Stamp{}
	case count >= 20_000 && count < 73_000:
		epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
		if t.from1904 {
			epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
		}
		// Five decimals of a day, as a CSV export keeps, are good to half a second.
		at = epoch.Add(time.Duration(math.Round(count*day.Seconds())) * time.Second)
	case count >= 5e8 && count < 1.9e9: // above that lie dates written as YYYYMMDDHH
		at = time.Unix(int64(math.Round(count)), 0).UTC()
	case count >= 5e11 && count < 4.2e12:
		at = time.Unix(int64(math.Round(count/1e3)), 0).UTC()
	default:
		return Stamp{}
	}
	date := at.Truncate(day)
	return Stamp{Valid: true, Date: date, Clock: at.Sub(date), HasClock: !at.Equal(date), HasOffset: count >= 5e8}
}

func parseStamp(text string, order DateOrder) Stamp {
	month := func(name string) int { return strings.Index(monthNames, name)/3 + 1 }
	var match []string
	is := func(pattern *regexp.Regexp) bool {
		match = pattern.FindStringSubmatch(text)
		return match != nil
	}
	var y, m, d int
	switch {
	case is(yearFirst), is(compactDate):
		y, m, d = whole(match[1]), whole(match[2]), whole(match[3])
	case is(yearLast):
		if m, d, y = whole(match[1]), whole(match[3]), whole(match[4]); order == DayFirst {
			m, d = d, m
		}
	case is(dayThenName):
		d, m, y = whole(match[1]), month(match[2]), whole(match[3])
	case is(nameThenDay):
		m, d, y = month(match[1]), whole(match[2]), whole(match[3])
	default:
		return Stamp{}
	}
	if y < 100 {
		y = 1970 + (y+30)%100
	}
	date := time.Date(y, time.Month(m), d, 0, 0, 0, 0, time.UTC)
	if date.Day() != d || int(date.Month()) != m || y < 1900 || y > 2200 {
		return Stamp{}
	}
	stamp := Stamp{Valid: true}
	if rest := strings.TrimLeft(text[len(match[0]):], "t,:_ "); rest != "" {
		stamp = ParseClock(rest)
	}
	stamp.Date = date
	return stamp
}

// ParseClock reads a time of day such as "13:05", "1:05:00 PM" or "01:00-05:00".
func ParseClock(text string) Stamp {
	match := clockPattern.FindStringSubmatch(plain(text))
	if match == nil {
		return Stamp{}
	}
	hour, minute, second := whole(match[1]), whole(match[2]), whole(match[3])
	isValid := minute < 60 && second < 60
	if half := match[5]; half != "" {
		isValid = isValid && hour <= 12
		if hour %= 12; half == "p" {
			hour += 12
		}
	}
	stamp := Stamp{HasClock: true, Clock: time.Duration((hour*60+minute)*60+second) * time.Second}
	if whole(match[4]) >= 5 { // tenths of a second
		stamp.Clock += time.Second
	}
	zone := strings.Trim(match[6], "() ")
	if stamp.IsRepeat = zone == "dst" || zone == "*"; zone != "" && !stamp.IsRepeat {
		stamp.Offset, stamp.HasOffset = ParseOffset(zone)
		isValid = isValid && stamp.HasOffset
	}
	stamp.Valid = isValid && stamp.Clock <= 24*time.Hour
	return stamp
}

// Labels returns a column as text, with the dates that a workbook stores as numbers spelled out.
func (t *Table) Labels(column string) ([]string, error) {
	cells, err := t.Cells(column)
	labels := make([]string, len(cells))
	for r, cell := range cells {
		labels[r] = cell.Text
		if stamp := t.countedStamp(cell.Text); t.sheet != "" && stamp.Valid && !stamp.HasOffset {
			labels[r] = strings.TrimSuffix(stamp.Date.Add(stamp.Clock).Format(time.DateTime), " 00:00:00")
		}
	}
	return labels, err
}
