package series

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"dartlab/internal/files/input"
)

// StackedColumn names the figures of a table that has a column for each hour.
const StackedColumn = "hours"

var (
	wordBreak = regexp.MustCompile(`(\p{Ll})(\p{Lu})|(\p{Lu})(\p{Lu}\p{Ll}{2})|(\d)(\pL)`)
	notWord   = regexp.MustCompile(`[^\pL\d]+`)

	// Each of these matches a name as Words gives it.
	saysPrice    = regexp.MustCompile(`(price|lb?mp)s?\b`)
	saysLoad     = regexp.MustCompile(`(load|demand)s?\b|\b(mw|gw|volume)\b`)
	saysEnding   = regexp.MustCompile(`\b(he|end|ending|hourending|endtime|intervalend\w*)\b`)
	saysUTC      = regexp.MustCompile(`\b(utc|gmt)\b`)
	saysZone     = regexp.MustCompile(`(^| )(time ?zone|tz|utc offset)$|^offset$`)
	saysInterval = regexp.MustCompile(`^(\w+ )?interval( number)?$`)
	saysPeriod   = regexp.MustCompile(`^(\w+ )?period( number)?$`)
	saysMinute   = regexp.MustCompile(`^min(ute)?s?$`)
	saysRepeat   = regexp.MustCompile(`^(is )?(dst|repeated hour)( flag)?$`)
	saysTime     = regexp.MustCompile(`date|time|stamp|datum|\b(day|hour|hourending|hr|he|hb|dt|interval|period|utc|gmt|mtu)\b`)

	hourLabel = regexp.MustCompile(`(?i)^(he|hb|hr|h|hour(?:[ _-]?ending)?)?[ _-]*(\d\d?[xab*]?|\d\d?:00)$`)
)

// Words spells a name in lower case, with a space between its words.
func Words(name string) string {
	return strings.TrimSpace(strings.ToLower(notWord.ReplaceAllString(wordBreak.ReplaceAllString(name, "$1$3$5 $2$4$6"), " ")))
}

// SaysPrice reports whether a name, as [Words] gives it, is that of a price.
func SaysPrice(words string) bool { return saysPrice.MatchString(words) }

// SaysLoad reports whether it is that of a load.
func SaysLoad(words string) bool { return saysLoad.MatchString(words) }

// Reshape returns a table with a row for each hour, if it has a column for each. Its figures are then in
// [StackedColumn]. Any other table is returned as it is.
func Reshape(table *input.Table) *input.Table {
	const leastHours = 23
	labels, hourColumn := map[int]string{}, "Hour"
	for c, column := range table.Columns() {
		if match := hourLabel.FindStringSubmatch(column); match != nil && parseHour(match[2]).Valid {
			if labels[c] = match[2]; saysEnding.MatchString(Words(match[1])) {
				hourColumn = "Hour Ending"
			}
		} else if match != nil { // numbered columns that run past a day are something else, such as buses
			return table
		}
	}
	if len(labels) < leastHours || slices.ContainsFunc(table.Columns(), isHourName) {
		return table
	}
	return table.Stacked(labels, hourColumn, StackedColumn)
}

// isHourName reports whether a column gives each row an hour of its own.
func isHourName(column string) bool {
	return slices.Contains([]string{"hour", "time", "timestamp", "time stamp", "datetime", "hour ending", "period"}, Words(column))
}

// timeColumns are those that together give a row's time. All but the date may be empty.
type timeColumns struct {
	date, hour, interval, minute, zone, repeat string

	isPeriod bool // hour numbers the day's periods from 1, whatever their length
}

func (t timeColumns) all() []string {
	return slices.DeleteFunc([]string{t.date, t.hour, t.interval, t.minute, t.zone, t.repeat}, func(name string) bool { return name == "" })
}

func (t timeColumns) String() string { return strings.Join(t.all(), "+") }

func (s *Source) cells(column string) []input.Cell {
	if s.byColumn[column] == nil {
		s.byColumn[column], _ = s.table.Cells(column) // nil if there is no such column, or two
	}
	return s.byColumn[column]
}

func (s *Source) cellOf(column string, r *row) string { return s.cells(column)[r.index].Text }

func (s *Source) columnThat(isNamed func(words string) bool) string {
	columns := s.table.Columns()
	if c := slices.IndexFunc(columns, func(column string) bool { return isNamed(Words(column)) && s.cells(column) != nil }); c >= 0 {
		return columns[c]
	}
	return ""
}

// joinDate adds a column of dates to a table that has the year, the month and the day apart. It returns the names of
// the column and of its parts.
func (s *Source) joinDate() (date string, parts []string) {
	var cells [3][]input.Cell
	for i, name := range []string{"year", "month", "day"} {
		parts = append(parts, s.columnThat(func(words string) bool { return words == name }))
		if cells[i] = s.cells(parts[i]); parts[i] == "" || !mostly(cells[i], isWhole) {
			return "", nil
		}
	}
	date = strings.Join(parts, "+")
	s.table = s.table.WithColumn(date, func(row int) string { return cells[0][row].Text + "-" + cells[1][row].Text + "-" + cells[2][row].Text })
	return date, parts
}

// timeCandidates returns the columns that the settings name, or else those whose names say that they hold times.
func (s *Source) timeCandidates() []string {
	candidates := slices.DeleteFunc(s.table.Columns(), func(column string) bool {
		name := Words(column)
		return !saysTime.MatchString(name) && !saysZone.MatchString(name) && !saysMinute.MatchString(name) ||
			SaysPrice(name) || SaysLoad(name) || s.values[column] != nil
	})
	if len(candidates) == 0 {
		candidates = s.table.Columns()[:1]
	}
	if s.settings.Time != "" {
		candidates = strings.Split(s.settings.Time, "+")
	}
	if slices.ContainsFunc(candidates, func(column string) bool { return Words(column) == "day" }) {
		if date, parts := s.joinDate(); date != "" {
			candidates = append([]string{date}, slices.DeleteFunc(candidates, func(column string) bool {
				return slices.ContainsFunc(parts, func(part string) bool { return Words(part) == Words(column) })
			})...)
		}
	}
	// A time in UTC needs no rules for changes of the clock, so it is the better of two.
	rank := func(column string) int { return len(saysUTC.FindString(Words(column))) }
	slices.SortStableFunc(candidates, func(a, b string) int { return rank(b) - rank(a) })
	return candidates
}

// findTime picks the columns of the time, and returns each row's date.
func (s *Source) findTime() (stamps []input.Stamp, err error) {
	t, candidates, isGiven := &s.time, s.timeCandidates(), s.settings.Time != ""
	for _, column := range candidates {
		cells, err := s.table.Cells(column)
		if err != nil {
			return nil, err
		}
		switch name := Words(column); {
		case saysRepeat.MatchString(name):
		case saysZone.MatchString(name) || isGiven && mostly(cells, isOffset):
			t.zone = column
		case saysMinute.MatchString(name):
			t.minute = column
		case mostly(cells, isWhole) && (saysInterval.MatchString(name) || isGiven) && t.hour != "":
			t.interval = column
		case mostly(cells, isWhole) && saysPeriod.MatchString(name) && t.hour == "":
			t.hour, t.isPeriod = column, true
		case mostly(input.ParseEach(cells[:min(len(cells), sampleRows)], parseHour), isValid):
			if t.hour == "" && (isGiven || !slices.Contains(strings.Fields(name), "day") || strings.Contains(name, "hour") || strings.Contains(name, "time")) {
				t.hour = column
			}
		case t.date == "":
			if stamps, err = s.stamps(column); err != nil {
				return nil, err
			}
			if mostly(stamps, isValid) {
				t.date = column
			}
		}
	}
	if t.date == "" && t.hour != "" {
		stamps, err = s.dateFromTitle()
	}
	if t.date == "" {
		return nil, cmp.Or[error](err, &input.Error{File: s.Name(), Message: fmt.Sprintf("found no dates in %.200q; name the columns of the time, "+
			"as in %s, and write dates such as 2018-07-31 or 07/31/2018", candidates, s.settings.Spell("time", "Date+Hour"))})
	}
	if !isGiven && slices.ContainsFunc(stamps, func(other input.Stamp) bool { return other.Clock != 0 && other.Clock != stamps[0].Clock }) {
		t.hour, t.interval, t.minute, t.isPeriod = "", "", "", false // the date has its own time of day
	}
	if saysUTC.MatchString(Words(t.date)) {
		t.zone = "" // it would belong to a local time beside it
	}
	t.repeat = s.columnThat(saysRepeat.MatchString)
	return stamps, nil
}

// stamps reads a column of dates, with advice in the caller's own terms.
func (s *Source) stamps(column string) ([]input.Stamp, error) {
	stamps, err := s.table.Stamps(column, s.settings.DateOrder)
	if fault, isFault := errors.AsType[*input.Error](err); isFault {
		fault.Message = strings.Replace(fault.Message, "--date-order mdy", s.settings.Spell("date-order", "mdy"), 1)
	}
	return stamps, err
}

var dateInText = regexp.MustCompile(`\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{4}`)

// dateFromTitle gives every row the date above the header, if just one stands there.
func (s *Source) dateFromTitle() ([]input.Stamp, error) {
	const column = "the title's date"
	dates := slices.Compact(dateInText.FindAllString(strings.Join(s.table.Title(), "\n"), -1))
	if len(dates) != 1 {
		return nil, nil
	}
	s.table = s.table.WithColumn(column, func(int) string { return dates[0] })
	stamps, err := s.stamps(column)
	if err == nil {
		s.time.date = column
	}
	return stamps, err
}

// sampleRows is how many rows decide what a column holds.
const sampleRows = 1000

func mostly[T any](items []T, holds func(T) bool) bool {
	items, count := items[:min(len(items), sampleRows)], 0
	for _, item := range items {
		if holds(item) {
			count++
		}
	}
	return 2*count > len(items)
}

func isValid(stamp input.Stamp) bool { return stamp.Valid }

func isOffset(cell input.Cell) bool {
	_, is := input.ParseOffset(cell.Text)
	return is
}

// isWhole reports whether a cell holds a small count, such as a year or an interval's number.
func isWhole(cell input.Cell) bool {
	number, err := strconv.Atoi(cell.Text)
	return err == nil && number >= 0 && number < 3000
}
