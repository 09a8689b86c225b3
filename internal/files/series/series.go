// Package series reads time series from tables as market operators publish them, and averages them by the hour.
//
// [Open] finds a table's times, [Place] puts the rows of one or more tables on a clock, and [Hourly] averages a column.
package series

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"dartlab/internal/files/input"
)

// Settings says how to read one table. All but Spell may be left out.
type Settings struct {
	Time      string // the columns that give the time, joined by "+"
	Stamps    string // whether a time marks the "start" or the "end" of its interval
	DateOrder input.DateOrder

	Zone      *time.Location // of times that carry no offset
	ZoneIsOwn bool           // it was given for this table alone, and so overrules the table's header and title

	Where  [][2]string // a column and a value: only those rows are read
	Places []string    // only the rows that hold one of these names are read, if any does
	Sum    string      // the column whose places are added up

	// Spell writes a setting with a value, for advice, as the caller's users would give it.
	Spell func(setting, value string) string
}

// Source is a table whose rows have times.
type Source struct {
	HasPlace bool     // one of Settings.Places is in the table
	Notes    []string // what was assumed
	Dropped  []Drop   // rows that [Hourly] could not use

	table    *input.Table
	settings Settings
	time     timeColumns
	values   map[string][]float64    // by column, and by the table's row
	byColumn map[string][]input.Cell // the columns that have been asked for
	rows     []*row                  // those that the settings keep
	timed    []*row                  // of those, the ones with a time
	lines    []*timeline             // one, or one for each place that is added up
}

// Drop is a row that is not used.
type Drop struct {
	Reason string
	Line   int
}

// Name returns the table's file and sheet.
func (s *Source) Name() string { return s.table.Name() }

// Timing says where the times came from, whether they mark the "start" or the "end" of an interval, and the commonest
// distance between them.
func (s *Source) Timing() (columns, stamps string, step time.Duration) {
	if stamps = "start"; s.lines[0].lag > 0 {
		stamps = "end"
	}
	return s.time.String(), stamps, s.lines[0].step
}

// Len returns how many rows the settings keep.
func (s *Source) Len() int { return len(s.rows) }

// Places returns how many places are added up.
func (s *Source) Places() int { return len(s.lines) }

func (s *Source) note(format string, args ...any) {
	if text := s.Name() + ": " + fmt.Sprintf(format, args...); !slices.Contains(s.Notes, text) {
		s.Notes = append(s.Notes, text)
	}
}

// Open reads the times of a table that [Reshape] has returned, and some columns of figures. A column may be several,
// joined by "+", which are added up.
func Open(table *input.Table, columns []string, settings Settings) (*Source, error) {
	s := &Source{table: table, settings: settings, values: map[string][]float64{}, byColumn: map[string][]input.Cell{}}
	var err error
	for _, column := range columns {
		if s.values[column], err = readings(table, column); err != nil {
			return nil, err
		}
	}
	stamps, err := s.findTime()
	if err != nil {
		return nil, err
	}
	dates, _ := s.table.Cells(s.time.date) // findTime has found it
	for i, stamp := range stamps {
		hasFigure := func(column string) bool { return !math.IsNaN(s.values[column][i]) }
		s.rows = append(s.rows, &row{Stamp: stamp, index: i, line: dates[i].Line, isBlank: !slices.ContainsFunc(columns, hasFigure)})
	}
	if err := s.filter(); err != nil {
		return nil, err
	}
	groups, err := s.byPlace()
	for i := 0; i < len(groups) && err == nil; i++ {
		var line *timeline
		if line, err = s.newTimeline(groups[i]); err == nil {
			s.lines, s.timed = append(s.lines, line), append(s.timed, line.rows...)
			err = s.checkOnePlace(line)
		}
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

// HasColumn reports whether a table has a column, or all of several that are joined by "+".
func HasColumn(table *input.Table, column string) bool {
	_, err := termsOf(table, column)
	return err == nil
}

func termsOf(table *input.Table, column string) ([]string, error) {
	_, err := table.Cells(column)
	if err == nil || !strings.Contains(column, "+") {
		return []string{column}, err
	}
	terms := strings.Split(column, "+")
	for _, term := range terms {
		if _, err := table.Cells(term); err != nil {
			return nil, err
		}
	}
	return terms, nil
}

func readings(table *input.Table, column string) ([]float64, error) {
	terms, err := termsOf(table, column)
	sum := make([]float64, table.Len())
	for i := 0; i < len(terms) && err == nil; i++ {
		var values []float64
		if values, err = table.Readings(terms[i]); err == nil {
			floats.Add(sum, values)
		}
	}
	return sum, err
}

// place finds when the rows start, and returns how much the days on which the zone's clock changes speak for it.
func (s *Source) place(zone *time.Location) (evidence int) {
	for _, line := range s.lines {
		evidence += line.place(zone)
	}
	return evidence
}

// Disorder says how the rows fail to be one for each hour, in rising order, or returns "". Steps that a change of the
// clock may explain are let through.
func (s *Source) Disorder() string {
	line := s.lines[0]
	switch {
	case line.isReversed:
		return "has the newest row first"
	case line.step != time.Hour:
		return fmt.Sprintf("has a row every %g minutes", line.step.Minutes())
	}
	for i := 1; i < len(line.rows); i++ {
		before, after := line.rows[i-1], line.rows[i]
		step := after.wall().Add(-after.Offset).Sub(before.wall().Add(-before.Offset))
		if mayBeChange := !after.HasOffset && after.Date.Weekday() == time.Sunday && (step == 0 || step == 2*time.Hour); step != time.Hour && !mayBeChange {
			return fmt.Sprintf("moves by %g hours from line %d to line %d", step.Hours(), before.line, after.line)
		}
	}
	return ""
}
