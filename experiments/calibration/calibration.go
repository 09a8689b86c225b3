// Package calibration fits a two-settlement market to hourly prices and loads, and writes it as a study.
//
// The regressions are those of You, Gayme and Mallada, "The Role of Strategic Load Participants in Two-Stage
// Settlement Electricity Markets":
//
//	day-ahead price = a·(day-ahead load) + b
//	real-time price = c·(actual load − day-ahead load) + γ·(day-ahead price) + δ
package calibration

import (
	"fmt"
	"strings"
	"time"

	"dartlab/internal/files/series"
)

// Series is one of the four quantities that are read.
type Series int

// The series.
const (
	DayAheadPrice Series = iota
	RealTimePrice
	DayAheadLoad
	RealTimeLoad // the whole actual load, not its change from day-ahead
	seriesCount
)

func (s Series) String() string {
	return [seriesCount]string{"day-ahead price", "real-time price", "day-ahead load", "real-time load"}[s]
}

func (s Series) flag() string { return "--" + strings.ReplaceAll(s.String(), " ", "-") }

// Settings says how to read the files. The zero value suits files whose headers speak for themselves.
//
// A setting that is a list may hold for some tables only, as "PATTERN=VALUE". The pattern is a file's path or
// name, or a sheet's name, and may hold * and ?. The last entry that applies wins.
type Settings struct {
	Columns [seriesCount][]string // by Series: the column that holds it
	Time    []string              // the columns that give the time, joined by "+": date, hour, interval, zone
	// Timezone is the clock of times that carry no offset: a name such as "America/New_York", or "-05:00".
	Timezone  []string
	Stamps    []string // whether a time marks the "start" or the "end" of its interval
	DateOrder []string // "mdy" or "dmy"
	Sheet     []string // the one sheet of a workbook to read

	// Places are names of zones, nodes or sheets: of a table that holds one, only its rows are read. All entries that
	// apply count. Sum is the column whose places' loads are added up.
	Places, Sum []string
	From, To    string // the first and the last day to use, such as "2018-01-09"; empty for no limit

	Where   []string // "COLUMN=VALUE": of a table that has the column, only those rows are read
	Exclude []string // days to leave out: "2018-01-09" or "2018-01-01..2018-01-09"

	LoadScale float64 // MW for each unit of load in the files; 1 if zero
	// Coverage is the least share of an hour that its rows must cover for their mean to be used;
	// DefaultCoverage if zero.
	Coverage float64
}

// DefaultCoverage takes an hour that has nine of its twelve five-minute rows.
const DefaultCoverage = series.LeastCoverage

// Data is the hours for which the files give all four series.
type Data struct {
	Hours   []Hour // in order
	Sources []Source
	Dropped []Drop
	Notes   []string // what was assumed

	// HasZone is false if no file or setting named a time zone. The hours' wall clocks are then right, but
	// not their offsets.
	HasZone bool
}

// Hour is one hour's mean prices in $/MWh and loads in MW.
type Hour struct {
	Start  time.Time
	Values [seriesCount]float64 // by Series
}

// Source says where a series was found.
type Source struct {
	Series  string  `json:"series"`
	Table   string  `json:"table"`
	Column  string  `json:"column"`
	Time    string  `json:"time"`   // the columns that gave it
	Stamps  string  `json:"stamps"` // "start" or "end"
	Minutes float64 `json:"minutes_a_row"`
	Rows    int     `json:"rows"`
}

// Drop is a row or an hour that is not used.
type Drop struct {
	Reason string
	Table  string    // empty for an hour
	Line   int       // of a row
	Hour   time.Time // zero for a row
}

func (d *Data) note(format string, args ...any) {
	d.Notes = append(d.Notes, fmt.Sprintf(format, args...))
}

// Spell writes a time with its offset, if that is known.
func (d *Data) Spell(at time.Time) string {
	if d.HasZone {
		return at.Format("2006-01-02T15:04-07:00")
	}
	return at.Format("2006-01-02T15:04")
}
