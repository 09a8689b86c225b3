package calibration

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"dartlab/internal/files/input"
	"dartlab/internal/files/series"
)

// origin is a table's file and sheet, which settings' patterns are matched against.
type origin struct{ path, sheet string }

func (p origin) matches(pattern string) bool {
	return slices.ContainsFunc([]string{p.path, filepath.Clean(p.path), filepath.Base(p.path), p.sheet}, func(name string) bool {
		isMatch, _ := filepath.Match(pattern, name) // a malformed pattern may still be a name
		return name != "" && (isMatch || name == pattern)
	})
}

// setting returns the last entry that holds for the table, and whether it named a pattern.
func (p origin) setting(entries []string) (value string, isOwn bool) {
	for _, entry := range entries {
		if pattern, own, hasPattern := strings.Cut(entry, "="); !hasPattern {
			value, isOwn = entry, false
		} else if p.matches(pattern) {
			value, isOwn = own, true
		}
	}
	return value, isOwn
}

// settings returns every entry that holds for the table.
func (p origin) settings(entries []string) (values []string) {
	for i := range entries {
		if value, _ := p.setting(entries[i : i+1]); value != "" {
			values = append(values, value)
		}
	}
	return values
}

// Each of these matches a name as [series.Words] gives it.
var (
	saysDayAhead = regexp.MustCompile(`\b(day ?ahead|dam?(lb?mp|price|load|demand)?)\b`)
	saysRealTime = regexp.MustCompile(`\b(real ?time|actual|metered|rt[mcd]?(lb?mp|price|load|demand)?)\b`)
	// saysPart marks a column that holds a component of a price, or a label about one.
	saysPart = regexp.MustCompile(`\b(congestion|loss|losses|component|version|type|area|zone name)\b|\bsystem energy\b`)
)

// seriesOf tells from a column's name which series it holds. Where that names no market, the table's name or title may.
func seriesOf(table *input.Table, column string, at origin, holdsPrices bool) (kind Series, found bool) {
	name, context := series.Words(column), []string{series.Words(at.sheet), series.Words(filepath.Base(at.path)), series.Words(strings.Join(table.Title(), " "))}
	quantity := name
	if column == series.StackedColumn {
		quantity = strings.Join(context, " ")
	}
	switch {
	case saysPart.MatchString(name):
		return 0, false
	case holdsPrices && (name == "mw" || column == series.StackedColumn), series.SaysPrice(quantity):
	case series.SaysLoad(quantity) && !strings.Contains(column, "$"):
		kind = DayAheadLoad
	default:
		return 0, false
	}
	for _, name := range append([]string{name}, context...) {
		switch isDayAhead, isRealTime := saysDayAhead.MatchString(name), saysRealTime.MatchString(name); {
		case isDayAhead && isRealTime:
			return 0, false
		case isDayAhead:
			return kind, true
		case isRealTime:
			return kind + 1, true
		}
	}
	return 0, false
}

// findSeries returns the table's column for each series, or "". A column that the settings name is not taken for another.
func findSeries(table *input.Table, at origin, named [seriesCount][]string) (columns [seriesCount]string, err error) {
	for kind, entries := range named {
		column, isOwn := at.setting(entries)
		if column != "" && (series.HasColumn(table, column) || isOwn && at.sheet == "") {
			columns[kind] = column
		}
	}
	holdsPrices := series.PartsColumn(table) != ""
	for kind := range seriesCount {
		if len(named[kind]) > 0 {
			continue
		}
		candidates := slices.DeleteFunc(table.Columns(), func(column string) bool {
			own, found := seriesOf(table, column, at, holdsPrices)
			// A name that says the market is no guess, so its clash with a setting is reported.
			isTaken := slices.ContainsFunc(columns[:], func(other string) bool { return strings.EqualFold(other, column) }) &&
				!saysDayAhead.MatchString(series.Words(column)) && !saysRealTime.MatchString(series.Words(column))
			return !found || own != kind || isTaken
		})
		if len(candidates) > 1 {
			return columns, &input.Error{File: table.Name(), Message: fmt.Sprintf("any of %.200q may be the %s; name one with %s", candidates, kind, kind.flag())}
		}
		columns[kind] = strings.Join(candidates, "")
	}
	for kind, column := range columns {
		if first := slices.Index(columns[:], column); column != "" && first < kind {
			return columns, &input.Error{File: table.Name(), Key: column, Message: fmt.Sprintf(
				"would be both the %s and the %s; say which file holds each, as in %s 'FILE=%s'", Series(first), Series(kind), Series(kind).flag(), column)}
		}
	}
	return columns, nil
}
