package input

import (
	"strings"
	"testing"
	"time"
)

func stampsOf(t *testing.T, order DateOrder, cells ...string) ([]Stamp, error) {
	t.Helper()
	table, err := ParseTable("t.csv", "when;x\n"+strings.Join(cells, ";1\n")+";1\n")
	if err != nil {
		t.Fatal(err)
	}
	return table.Stamps("when", order)
}

var oneInstant = []string{
	"2018-07-31 18:00", "2018-07-31T18:00:00.000Z", "2018/7/31 6 pm", "2018-07-31 14:00:00-04:00", "2018-07-31 20:00 +0200",
	"7/31/2018 6:00:00\u202FPM", "31/07/18 18:00", "31.7.2018 18:00", "31-Jul-2018 14:00 EDT", "31JUL2018:18:00:00",
	"Tuesday, July 31, 2018 6:00 p.m.", "20180731 1800", "2018073118", "43312.75", "43312,75", "1533060000",
}

func TestOneInstantInManySpellings(t *testing.T) {
	want := time.Date(2018, 7, 31, 18, 0, 0, 0, time.UTC)
	for _, cell := range oneInstant {
		stamps, err := stampsOf(t, OrderUnknown, cell)
		if err != nil || !stamps[0].Valid || !stamps[0].Date.Add(stamps[0].Clock-stamps[0].Offset).Equal(want) {
			t.Errorf("%q is %+v, %v", cell, stamps, err)
		}
	}
	for _, cell := range []string{"2018-02-30", "2018-07-31 24:05", "2018-07-31 13 pm", "2018-07-31 12:60", "2018-07-31 12:00 Mars", "Total", "12"} {
		if stamps, err := stampsOf(t, OrderUnknown, cell); err != nil || stamps[0].Valid {
			t.Errorf("%q is %+v, %v", cell, stamps, err)
		}
	}
}

func TestTheColumnDecidesTheOrderOfDayAndMonth(t *testing.T) {
	for other, want := range map[string]time.Month{"1/13/2018": time.January, "13/1/2018": time.February} {
		if stamps, err := stampsOf(t, OrderUnknown, "1/2/2018", other); err != nil || stamps[0].Date.Month() != want {
			t.Errorf("beside %s: %v, %v", other, stamps, err)
		}
	}
	if stamps, err := stampsOf(t, DayFirst, "1/2/2018"); err != nil || stamps[0].Date.Month() != time.February {
		t.Errorf("with the day first: %v, %v", stamps, err)
	}
	for want, cells := range map[string][]string{"t.csv:3: when: \"1/2/2018\" may have": {"1/1/2018", "1/2/2018"}, "write all dates one way": {"13/1/2018", "1/14/2018"}} {
		if _, err := stampsOf(t, OrderUnknown, cells...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", cells, err, want)
		}
	}
}

// FuzzStamps requires that a valid stamp is a day and a time within it, and reads the same when written plainly.
func FuzzStamps(f *testing.F) {
	for _, cell := range oneInstant {
		f.Add(cell, "1/2/2018")
	}
	f.Fuzz(func(t *testing.T, first, second string) {
		table := &Table{file: "t.csv", header: record{cells: []string{"when"}}, rows: []record{{[]string{first}, 2, 2}, {[]string{second}, 3, 3}}}
		stamps, err := table.Stamps("when", OrderUnknown)
		if err != nil {
			checkFault(t, err, "t.csv:")
		}
		for _, stamp := range stamps {
			if !stamp.Valid {
				continue
			}
			again := parseStamp(stamp.Date.Format(time.DateOnly), OrderUnknown)
			if !again.Date.Equal(stamp.Date) || stamp.Clock < 0 || stamp.Clock > 24*time.Hour || stamp.Offset.Abs() > 14*time.Hour {
				t.Fatalf("%q and %q give %+v", first, second, stamp)
			}
		}
	})
}
