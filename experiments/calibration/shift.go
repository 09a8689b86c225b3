package calibration

import (
	"fmt"
	"time"

	"gonum.org/v1/gonum/floats"

	"dartlab/internal/files/input"
)

// Shift compares the hours before a day with those from that day on. You, Gayme and Mallada (section IV.B) expect the share
// of load bought day-ahead to fall, and the spread to narrow, when virtual bidding begins.
type Shift struct {
	Day         string     `json:"day"`
	HoursBefore int        `json:"hours_before"`
	HoursAfter  int        `json:"hours_after"`
	Share       Difference `json:"day_ahead_share"` // each hour's day-ahead load over its actual load
	Spread      Difference `json:"spread"`          // day-ahead less real-time price, in $/MWh
}

// Difference is a figure's mean over the hours on each side of a day.
type Difference struct {
	Before      float64 `json:"before"`
	After       float64 `json:"after"`
	Change      float64 `json:"change"`
	RobustError float64 `json:"robust_standard_error"` // of the change, as for a [Coefficient]
}

// Shift splits the hours at the start of a day, such as "2001-11-08", by the clock of the data.
func (d *Data) Shift(day string) (*Shift, error) {
	refuse := func(format string, args ...any) (*Shift, error) {
		return nil, &input.Error{Key: "--split", Message: fmt.Sprintf(format, args...)}
	}
	if _, err := time.Parse(time.DateOnly, day); err != nil {
		return refuse("is %q; write a day, as in 2001-11-08", day)
	}
	s := &Shift{Day: day}
	var before, after, share, spread []float64
	for _, hour := range d.Hours {
		if hour.Values[RealTimeLoad] <= 0 {
			return refuse("needs a share of the actual load, which is %g MW at %s; leave that day out with --exclude", hour.Values[RealTimeLoad], d.Spell(hour.Start))
		}
		isAfter := 0.0
		if hour.Start.Format(time.DateOnly) >= day {
			isAfter = 1
		}
		before, after = append(before, 1-isAfter), append(after, isAfter)
		share = append(share, hour.Values[DayAheadLoad]/hour.Values[RealTimeLoad])
		spread = append(spread, hour.Values[DayAheadPrice]-hour.Values[RealTimePrice])
	}
	if s.HoursBefore, s.HoursAfter = int(floats.Sum(before)), int(floats.Sum(after)); min(s.HoursBefore, s.HoursAfter) < 2 {
		return refuse("leaves %d hours before %s and %d from then on; name a day with data on both sides", s.HoursBefore, day, s.HoursAfter)
	}
	s.Share, s.Spread = d.difference(share, before, after), d.difference(spread, before, after)
	return s, nil
}

// difference regresses y on a constant and the mark of the later hours, whose coefficient is the change in the mean.
func (d *Data) difference(y, before, after []float64) Difference {
	c := Difference{Before: floats.Dot(y, before) / floats.Sum(before), After: floats.Dot(y, after) / floats.Sum(after)}
	c.Change = c.After - c.Before
	if r, ok := d.regress(y, []string{"change", "before"}, after, floats.AddTo(make([]float64, len(y)), before, after)); ok {
		c.RobustError = r.Coefficients[0].RobustError
	}
	return c
}
