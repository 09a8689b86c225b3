package calibration

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func zoneNamed(t *testing.T, name string) *time.Location {
	zone, err := time.LoadLocation(name)
	must(t, err)
	return zone
}

// changeWeeks returns the hours of the days round both changes of the clock in 2018.
func changeWeeks(zone *time.Location) (hours []time.Time) {
	for at := time.Date(2018, 1, 1, 0, 0, 0, 0, zone); at.Year() == 2018; at = at.Add(time.Hour) {
		_, before := time.Date(2018, at.Month(), at.Day()-2, 12, 0, 0, 0, zone).Zone()
		if _, after := time.Date(2018, at.Month(), at.Day()+2, 12, 0, 0, 0, zone).Zone(); before != after {
			hours = append(hours, at)
		}
	}
	return hours
}

// mark tells each hour from all others, so that a wrong pairing shows.
func mark(hour time.Time) float64 { return float64(hour.Unix() / 3600 % 10_000) }

func save(t testing.TB, name string, lines []string) string {
	must(t, os.WriteFile(name, []byte(strings.Join(lines, "\n")+"\n"), 0o666))
	return name
}

// dayAhead has the three other series on the local clock, by the start of each hour.
func dayAhead(t *testing.T, hours []time.Time) string {
	lines := []string{"Time,DA Price,DA Load,Actual Load"}
	for _, hour := range hours {
		lines = append(lines, fmt.Sprintf("%s,%g,%[2]g,%[2]g", hour.Format("2006-01-02 15:04"), mark(hour)))
	}
	return save(t, "da.csv", lines)
}

func expectPaired(t *testing.T, data *Data, err error, hours int) {
	t.Helper()
	if must(t, err); len(data.Hours) != hours {
		t.Fatalf("%d hours, want %d; dropped %v", len(data.Hours), hours, data.Tally())
	}
	for _, hour := range data.Hours {
		if v := hour.Values; math.Abs(v[RealTimePrice]-v[DayAheadPrice]) > 1e-9 || v[RealTimeLoad] != v[DayAheadPrice] {
			t.Fatalf("at %v the series are %v", hour.Start, v)
		}
	}
}

func TestHoursPairAcrossChangesOfTheClock(t *testing.T) {
	newYork := zoneNamed(t, "America/New_York")
	hours := changeWeeks(newYork)
	count := func(hour time.Time) int {
		return int(hour.Sub(time.Date(2018, hour.Month(), hour.Day(), 0, 0, 0, 0, newYork)).Hours())
	}
	isRepeat := func(hour time.Time) bool { return hour.Hour() == hour.Add(-time.Hour).Hour() }
	stamped := func(layout string, shift time.Duration) func(time.Time) string {
		return func(at time.Time) string { return at.Add(shift).Format(layout) }
	}
	ending := func(number func(time.Time) any) func(time.Time) string {
		return func(at time.Time) string { return fmt.Sprint(at.Format("1/2/2006,"), number(at)) }
	}
	named := Settings{Timezone: []string{"America/New_York"}}
	for name, c := range map[string]struct {
		header   string
		minutes  int
		spell    func(start time.Time) string
		settings Settings
	}{
		"local":              {"Time", 60, stamped("01/02/2006 3:04 PM", 0), Settings{}},
		"five minutes":       {"Time Stamp", 5, stamped("2006-01-02 15:04:05", 0), Settings{}},
		"five minutes, end":  {"Time Stamp", 5, stamped("01/02/2006 15:04:05", 5*time.Minute), Settings{Stamps: []string{"rt.csv=end"}}},
		"hourly, end":        {"Interval End", 60, stamped("02-Jan-2006 15:04", time.Hour), Settings{}},
		"offsets":            {"time", 15, stamped(time.RFC3339, 0), named},
		"a column of zones":  {"Time,Time Zone", 60, stamped("2006-01-02 15:04,MST", 0), named},
		"date and clock":     {"Date,Time", 30, stamped("02.01.2006,15:04", 0), Settings{}},
		"UTC beside local":   {"local time,datetime_utc", 60, func(at time.Time) string { return at.Format("2006-01-02 15:04,") + at.UTC().Format(time.DateTime) }, named},
		"Unix seconds":       {"timestamp", 60, func(at time.Time) string { return fmt.Sprint(at.Unix()) }, named},
		"standard time":      {"Time", 60, func(at time.Time) string { return at.UTC().Add(-5 * time.Hour).Format(time.DateTime) }, Settings{Timezone: []string{"America/New_York", "rt.*=-05:00"}}},
		"hours 0 to 23":      {"Date,Hour", 60, ending(func(at time.Time) any { return at.Hour() }), Settings{}},
		"ending 1 2 2, 2 4":  {"Date,Hour", 60, ending(func(at time.Time) any { return at.Hour() + 1 }), Settings{}},
		"ending 01:00-24:00": {"Date,HourEnding", 60, ending(func(at time.Time) any { return fmt.Sprintf("%02d:00", at.Hour()+1) }), Settings{}},
		"ending 1 1 2, 1 3":  {"Date,HE", 60, ending(func(at time.Time) any { return (at.Add(time.Hour).Hour()+23)%24 + 1 }), Settings{}},
		"ending 1 to 25":     {"Date,HE", 60, ending(func(at time.Time) any { return count(at) + 1 }), Settings{}},
		"ending 02X": {"Date,Hr_End", 60, ending(func(at time.Time) any {
			return fmt.Sprintf("%02d", at.Hour()+1) + map[bool]string{true: "X"}[isRepeat(at)]
		}), Settings{}},
		"ending 1 2 25 3": {"Date,HE", 60, ending(func(at time.Time) any { return map[bool]int{true: 25, false: at.Hour() + 1}[isRepeat(at)] }), Settings{}},
		"intervals":       {"Delivery Date,Delivery Hour,Delivery Interval", 15, ending(func(at time.Time) any { return fmt.Sprint(at.Hour()+1, ",", at.Minute()/15+1) }), Settings{}},
	} {
		for _, isReversed := range []bool{false, true} {
			t.Run(fmt.Sprint(name, " reversed ", isReversed), func(t *testing.T) {
				t.Chdir(t.TempDir())
				var lines []string
				for _, hour := range hours {
					for minute := 0; minute < 60; minute += c.minutes { // the rows' mean is the mark
						lines = append(lines, fmt.Sprintf("%s,%g", c.spell(hour.Add(time.Duration(minute)*time.Minute)), mark(hour)+float64(2*minute+c.minutes-60)))
					}
				}
				if isReversed {
					slices.Reverse(lines)
				}
				c.settings.DateOrder = []string{map[bool]string{true: "dmy", false: "mdy"}[name == "date and clock"]}
				data, err := Read([]string{dayAhead(t, hours), save(t, "rt.csv", append([]string{c.header + ",LMP"}, lines...))}, c.settings)
				if expectPaired(t, data, err, len(hours)); len(data.Dropped) > 0 {
					t.Errorf("dropped %v", data.Tally())
				}
			})
		}
	}
}

func realTime(hours []time.Time) []string {
	lines := []string{"Time,Zone,RT Price"}
	for _, hour := range hours {
		lines = append(lines, fmt.Sprintf("%s,WEST,%g", hour.Format("2006-01-02 15:04"), mark(hour)))
	}
	return lines
}

func TestOtherRegionsClocksAreRecognised(t *testing.T) {
	for _, rules := range []struct{ zone, region string }{
		{"America/New_York", "North America"}, {"Europe/Berlin", "central Europe"}, {"Europe/London", "Britain"},
		{"Europe/Helsinki", "eastern Europe"}, {"Australia/Sydney", "Australia"}, {"Pacific/Auckland", "New Zealand"},
	} {
		t.Chdir(t.TempDir())
		hours := changeWeeks(zoneNamed(t, rules.zone))
		data, err := Read([]string{dayAhead(t, hours), save(t, "rt.csv", realTime(hours))}, Settings{})
		if expectPaired(t, data, err, len(hours)); !strings.Contains(data.Notes[0], rules.region) {
			t.Errorf("for %s the note is %q", rules.zone, data.Notes[0])
		}
	}
}

func TestWhatIsDroppedIsReported(t *testing.T) {
	t.Chdir(t.TempDir())
	hours := changeWeeks(zoneNamed(t, "America/New_York"))
	lines := realTime(hours)
	lines[1] = "2018-03-09 00:00,WEST,n/a"
	repeated := slices.IndexFunc(lines, func(line string) bool { return strings.HasPrefix(line, "2018-11-04 01") })
	lines = slices.Delete(lines, repeated, repeated+1)
	lines = append(lines, lines[2], "2018-03-09 02:00,WEST,1", "2018-03-09 03:00,EAST,1", "Total,WEST,99")
	data, err := Read([]string{dayAhead(t, hours), save(t, "rt.csv", lines)}, Settings{Where: []string{"zone=west"}, Exclude: []string{"2018-03-12"}})
	expectPaired(t, data, err, len(hours)-1-2-1-24)
	got := fmt.Sprint(data.Tally())
	for _, want := range []string{
		"1 row: the real-time price is not a number (rt.csv:2)", "1 row: the row lies in the hour that the clock repeats",
		"1 row: the row has no time that can be read", "1 row: the real-time price repeats", "3 hours: the hour has no real-time price (the first: 2018-03-09T00:00)",
		"1 hour: two rows disagree on the hour's real-time price (2018-03-09T02:00)", "24 hours: the day is excluded",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("%q is missing from %s", want, got)
		}
	}
}

func TestAnHourNeedsMostOfItsRows(t *testing.T) {
	t.Chdir(t.TempDir())
	hours := changeWeeks(zoneNamed(t, "America/New_York"))[:3]
	lines := []string{"Time,RT Price"}
	for i, rows := range []int{12, 9, 8} {
		for row := range rows {
			lines = append(lines, fmt.Sprintf("%s,%g", hours[i].Add(time.Duration(5*row)*time.Minute).Format(time.DateTime), mark(hours[i])))
		}
	}
	paths := []string{dayAhead(t, hours), save(t, "rt.csv", lines)}
	for coverage, used := range map[float64]int{0: 2, 1: 1, 0.5: 3} {
		data, err := Read(paths, Settings{Coverage: coverage})
		expectPaired(t, data, err, used)
	}
}

func TestAWorkbookJoinsItsSheets(t *testing.T) {
	hours := changeWeeks(zoneNamed(t, "America/New_York"))
	for _, from1904 := range []bool{false, true} {
		t.Chdir(t.TempDir())
		book := excelize.NewFile()
		must(t, book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
		row := func(sheet string, line int, cells ...any) {
			_, err := book.NewSheet(sheet)
			must(t, err)
			must(t, book.SetSheetRow(sheet, fmt.Sprint("A", line), &cells))
		}
		row("Sheet1", 1, "Notes on the data")
		row("Day-ahead", 1, "Prices and loads for 2018")
		row("Day-ahead", 3, "Time", "Price", "Load")
		row("RT", 1, "Date", "Hour ending", "Price", "Load")
		for i, hour := range hours {
			date := time.Date(2018, hour.Month(), hour.Day(), 0, 0, 0, 0, time.UTC)
			row("Day-ahead", i+4, date.Add(time.Duration(hour.Hour())*time.Hour), mark(hour), 1.234)
			row("RT", i+2, date, float64(hour.Hour()+1)/24, mark(hour), mark(hour))
		}
		must(t, book.SaveAs("year.xlsx"))
		data, err := Read([]string{"year.xlsx"}, Settings{})
		if expectPaired(t, data, err, len(hours)); !data.Hours[0].Start.Equal(hours[0]) || data.Hours[0].Values[DayAheadLoad] != 1.234 {
			t.Errorf("the first hour is %v", data.Hours[0])
		}
	}
}

func TestWhatCouldMeanTwoThingsIsRefused(t *testing.T) {
	t.Chdir(t.TempDir())
	hours := changeWeeks(zoneNamed(t, "America/New_York"))
	in := func(zone *time.Location, shift time.Duration) (moved []time.Time) {
		for _, hour := range hours {
			moved = append(moved, hour.Add(shift).In(zone))
		}
		return moved
	}
	plain := realTime(hours)
	for want, c := range map[string]struct {
		lines    []string
		settings Settings
	}{
		"for a file in standard time":                      {realTime(in(time.FixedZone("", -5*3600), 0)), Settings{}},
		"this row lies in the hour that the clock repeats": {realTime(in(time.FixedZone("", -5*3600), 0)[121:]), Settings{Stamps: []string{"start"}}},
		"say which clock they are on":                      {[]string{"Time,RT Price", "2018-03-09T00:00Z,1"}, Settings{}},
		"--date-order":                                     {[]string{"Time,RT Price", "03/09/2018 00:00,1"}, Settings{}},
		"--stamps end":                                     {realTime(in(hours[0].Location(), time.Hour)), Settings{}},
		"pick one place with --place":                      {slices.Concat(plain, realTime(in(time.FixedZone("", -9*3600), 0))[1:]), Settings{Timezone: []string{"America/New_York"}}},
		"may be the real-time price":                       {[]string{"Time,RT Price,RT LMP", "2018-03-09 00:00,1,2"}, Settings{}},
		"found no column for the real-time":                {[]string{"Time,Value", "2018-03-09 00:00,1"}, Settings{}},
		"found no dates":                                   {[]string{"Time,RT Price", "soon,1"}, Settings{}},
		"24 hours apart":                                   {[]string{"Date,RT Price", "2018-03-09,1", "2018-03-10,1"}, Settings{}},
		"is not a time zone":                               {plain, Settings{Timezone: []string{"Eastern"}}},
		"matches no file or sheet":                         {plain, Settings{Stamps: []string{"rtt.csv=end"}}},
		"no table has the column":                          {plain, Settings{Where: []string{"Node=WEST"}}},
		"no row has":                                       {plain, Settings{Where: []string{"Zone=EAST"}}},
		"write a day, or the first and":                    {plain, Settings{Exclude: []string{"March"}}},
		"would be both the day-ahead price ":               {plain, Settings{Columns: [4][]string{{"RT Price"}}}},
	} {
		if _, err := Read([]string{dayAhead(t, hours), save(t, "rt.csv", c.lines)}, c.settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add("Date,HE,Interval,DA Price,RT Price,DA Load,RT Load\n11/4/2018,2,1,1,2,3,4\n11/14/2018,25,2,5,,7,8\n")
	f.Add("Time,Time Zone,DA Price,RT Price,DA Load,RT Load\n2018-03-11 02:00,EST,1,2,3,4\n2018-03-11 24:00,EDT,1,2,3,4\n")
	path := f.TempDir() + "/fuzz.csv"
	f.Fuzz(func(t *testing.T, text string) {
		data, err := Read([]string{save(t, path, []string{text})}, Settings{})
		if err == nil && !slices.IsSortedFunc(data.Hours, func(a, b Hour) int { return a.Start.Compare(b.Start) }) {
			t.Error("the hours are out of order")
		}
		if err == nil {
			_, _ = data.Fit() // it may refuse, but not panic
		}
	})
}
