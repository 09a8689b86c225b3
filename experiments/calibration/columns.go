package calibration

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"dartlab/internal/files/input"
)

// place is a table's file and sheet, which settings' patterns are matched against.
type place struct{ path, sheet string }

func (p place) matches(pattern string) bool {
	return slices.ContainsFunc([]string{p.path, filepath.Clean(p.path), filepath.Base(p.path), p.sheet}, func(name string) bool {
		isMatch, _ := filepath.Match(pattern, name) // a malformed pattern may still be a name
		return name != "" && (isMatch || name == pattern)
	})
}

// setting returns the last entry that holds for the place, and whether it named a pattern.
func (p place) setting(entries []string) (value string, isOwn bool) {
	for _, entry := range entries {
		if pattern, own, hasPattern := strings.Cut(entry, "="); !hasPattern {
			value, isOwn = entry, false
		} else if p.matches(pattern) {
			value, isOwn = own, true
		}
	}
	return value, isOwn
}

var (
	wordBreak = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)
	notWord   = regexp.MustCompile(`[^\pL\d]+`)

	// Each of these matches a name as words gives it.
	saysDayAhead = regexp.MustCompile(`\b(day ?ahead|dam?(lb?mp|price|load|demand)?)\b`)
	saysRealTime = regexp.MustCompile(`\b(real ?time|actual|rtm?(lb?mp|price|load|demand)?)\b`)
	saysPrice    = regexp.MustCompile(`(price|lb?mp)s?\b`)
	saysLoad     = regexp.MustCompile(`(load|demand)s?\b|\b(mw|gw|volume)\b`)
	saysEnding   = regexp.MustCompile(`\b(he|end|ending|hourending)\b`)
	saysUTC      = regexp.MustCompile(`\b(utc|gmt)\b`)
	saysZone     = regexp.MustCompile(`^(time ?zone|tz|utc offset|offset)$`)
	saysInterval = regexp.MustCompile(`^(\w+ )?interval( number)?$`)
	saysTime     = regexp.MustCompile(`date|time|stamp|datum|\b(day|hour|hourending|hr|he|hb|dt|interval|period|utc|gmt)\b`)
)

// words spells a name in lower case, with a space between its words.
func words(name string) string {
	return strings.TrimSpace(strings.ToLower(notWord.ReplaceAllString(wordBreak.ReplaceAllString(name, "$1 $2"), " ")))
}

// seriesOf tells from a column's name which series it holds. Where that names no market, the table's name may.
func seriesOf(column string, at place) (series Series, found bool) {
	name := words(column)
	switch {
	case saysPrice.MatchString(name):
	case saysLoad.MatchString(name) && !strings.Contains(column, "$"):
		series = DayAheadLoad
	default:
		return 0, false
	}
	for _, name := range []string{name, words(at.sheet), words(filepath.Base(at.path))} {
		switch isDayAhead, isRealTime := saysDayAhead.MatchString(name), saysRealTime.MatchString(name); {
		case isDayAhead && isRealTime:
			return 0, false
		case isDayAhead:
			return series, true
		case isRealTime:
			return series + 1, true
		}
	}
	return 0, false
}

// findSeries returns the table's column for a series, or "".
func findSeries(table *input.Table, at place, series Series, entries []string) (string, error) {
	if len(entries) > 0 {
		column, isOwn := at.setting(entries)
		if _, err := table.Cells(column); column != "" && (err == nil || isOwn && at.sheet == "") {
			return column, err
		}
		return "", nil
	}
	candidates := slices.DeleteFunc(table.Columns(), func(column string) bool {
		named, found := seriesOf(column, at)
		return !found || named != series
	})
	if len(candidates) > 1 {
		return "", &input.Error{File: table.Name(), Message: fmt.Sprintf("any of %q may be the %s; name one with %s", candidates, series, series.flag())}
	}
	return strings.Join(candidates, ""), nil
}

// timeColumns are those that together give a row's time. All but the date may be empty.
type timeColumns struct{ date, hour, interval, zone string }

func (t timeColumns) String() string {
	return strings.Join(slices.DeleteFunc([]string{t.date, t.hour, t.interval, t.zone}, func(name string) bool { return name == "" }), "+")
}

// findTime reads the setting, or else looks at the names and contents of the columns.
func findTime(table *input.Table, setting string, order input.DateOrder) (t timeColumns, stamps []input.Stamp, err error) {
	candidates := slices.DeleteFunc(table.Columns(), func(column string) bool {
		name := words(column)
		return !saysTime.MatchString(name) && !saysZone.MatchString(name) || saysPrice.MatchString(name) || saysLoad.MatchString(name)
	})
	if len(candidates) == 0 {
		candidates = table.Columns()[:1]
	}
	if setting != "" {
		candidates = strings.Split(setting, "+")
	}
	// A time in UTC needs no rules for changes of the clock, so it is the better of two.
	rank := func(column string) int { return len(saysUTC.FindString(words(column))) }
	slices.SortStableFunc(candidates, func(a, b string) int { return rank(b) - rank(a) })
	for _, column := range candidates {
		cells, err := table.Cells(column)
		if err != nil {
			return t, nil, err
		}
		switch name := words(column); {
		case saysZone.MatchString(name) || setting != "" && mostly(cells, isOffset):
			t.zone = column
		case mostly(cells, isHour) && (saysInterval.MatchString(name) || setting != "") && t.hour != "":
			t.interval = column
		case mostly(cells, isHour):
			if t.hour == "" && (setting != "" || !slices.Contains(strings.Fields(name), "day") || strings.Contains(name, "hour") || strings.Contains(name, "time")) {
				t.hour = column
			}
		case t.date == "":
			if stamps, err = table.Stamps(column, order); err != nil {
				return t, nil, err
			}
			if mostly(stamps, func(s input.Stamp) bool { return s.Valid }) {
				t.date = column
			}
		}
	}
	if t.date == "" {
		return t, nil, &input.Error{File: table.Name(), Message: fmt.Sprintf("found no dates in %q; name the columns of the time "+
			"with --time, as in --time Date+Hour, and write dates such as 2018-07-31 or 07/31/2018", candidates)}
	}
	if setting == "" && slices.ContainsFunc(stamps, func(s input.Stamp) bool { return s.Clock != 0 && s.Clock != stamps[0].Clock }) {
		t.hour, t.interval = "", "" // the date has its own time of day
	}
	if saysUTC.MatchString(words(t.date)) {
		t.zone = "" // it would belong to a local time beside it
	}
	return t, stamps, nil
}

func mostly[T any](items []T, holds func(T) bool) bool {
	items, count := items[:min(len(items), 1000)], 0
	for _, item := range items {
		if holds(item) {
			count++
		}
	}
	return 2*count > len(items)
}

func isOffset(cell input.Cell) bool {
	_, is := input.ParseOffset(cell.Text)
	return is
}

func isHour(cell input.Cell) bool { return parseHour(cell.Text).Valid }
