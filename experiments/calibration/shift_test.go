package calibration

import (
	"math"
	"strings"
	"testing"
)

func TestTheShareAndTheSpreadBeforeAndAfterADay(t *testing.T) {
	data := generated(240, func(i float64) [seriesCount]float64 {
		share, spread := 0.95, -4.0
		if i >= 96 {
			share, spread = 0.85, -1
		}
		actual := 1000 + 100*math.Sin(i)
		return [seriesCount]float64{30 + spread + 2*math.Sin(i/7), 30, share * actual, actual}
	})
	for i := range data.Hours {
		data.Hours[i].Start = data.Hours[i].Start.UTC()
	}
	s, err := data.Shift("1970-01-05")
	must(t, err)
	// The spread's figures are those of statsmodels' OLS on a constant and a dummy, with cov_type="HAC", maxlags=24 and use_correction.
	for name, pair := range map[string][2]float64{
		"hours before": {float64(s.HoursBefore), 96}, "share before": {s.Share.Before, 0.95}, "share after": {s.Share.After, 0.85},
		"change of share": {s.Share.Change, -0.1}, "change of spread": {s.Spread.Change, 3.0614535964}, "its error": {s.Spread.RobustError, 0.5260934333},
	} {
		if math.Abs(pair[0]-pair[1]) > 1e-8 {
			t.Errorf("%s: got %v, want %v", name, pair[0], pair[1])
		}
	}
	for day, want := range map[string]string{"1969-12-01": "0 hours before", "5 Jan": "write a day"} {
		if _, err := data.Shift(day); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", day, err)
		}
	}
}
