package calibration

import (
	"math"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"dartlab/configs"
	"dartlab/engine"
)

func generated(hours int, values func(i float64) [seriesCount]float64) *Data {
	data := &Data{}
	for i := range hours {
		data.Hours = append(data.Hours, Hour{time.Unix(int64(3600*i), 0), values(float64(i))})
	}
	return data
}

// The values are those of statsmodels' OLS, plain and with cov_type="HAC", maxlags=24 and use_correction.
func TestTheRegressionsMatchStatsmodels(t *testing.T) {
	fit, err := generated(200, func(i float64) [seriesCount]float64 {
		load, deviation := 15000+3000*math.Sin(i/4), 400*math.Cos(i/7)+100
		price := 5 + 0.002*load + 2*math.Sin(i*i)
		return [seriesCount]float64{price, 0.005*deviation + price - 1 + 3*math.Sin(i/9) + math.Cos(i*i), load, load + deviation}
	}).Fit()
	must(t, err)
	var got [][]float64
	for _, r := range []Regression{fit.DayAhead, fit.RealTime} {
		for _, c := range r.Coefficients {
			got = append(got, []float64{c.Estimate, c.StandardError, c.RobustError, c.PValue})
		}
		got = append(got, []float64{r.RMSE, r.RSquared})
	}
	for i, row := range [][]float64{
		{0.002041213273, 4.665407447e-05, 4.441135989e-05, 9.871182892e-104},
		{4.389848913, 0.7069940151, 0.6980204019, 3.07081703e-09},
		{1.402844554, 0.9062608916},
		{0.00499544807, 0.0005714437156, 0.001850361115, 1.006451931e-15},
		{1.023026442, 0.03563151705, 0.07238278797, 2.522984142e-72},
		{-1.48496429, 1.253996571, 2.590981224, 0.2377665203},
		{2.286549027, 0.829464403},
	} {
		for j, want := range row {
			if !(math.Abs(got[i][j]/want-1) < 1e-8) {
				t.Errorf("got %v, want %v", got[i], row)
			}
		}
	}
}

// exact has a mean load of 15,000 MW and a mean deviation of 1,000, all of it upwards.
func exact(a, c float64) *Data {
	return generated(24, func(i float64) [seriesCount]float64 {
		load, deviation := 15000+3000*math.Sin(i*math.Pi/12), 1000+200*math.Cos(i*math.Pi/6)
		return [seriesCount]float64{a*load - 4, a*load - 4 + c*deviation, load, load + deviation}
	})
}

func TestTheStudyClearsAtTheFittedPrices(t *testing.T) {
	for _, c := range []float64{0.005, 0.001} {
		fit, err := exact(0.002, c).Fit()
		must(t, err)
		text, err := fit.Study()
		must(t, err)
		file, err := configs.Load(save(t, filepath.Join(t.TempDir(), "study.toml"), []string{text}), configs.Overrides{})
		must(t, err)
		result, err := engine.Clear(t.Context(), file.Study, engine.Options{})
		must(t, err)
		hour := result.Outcome.Hours[0]
		if dayAhead, realTime := hour.DayAhead.Price[0], hour.RealTime.Price[0]; !(math.Abs(dayAhead-26)+math.Abs(realTime-26-1000*c) < 1e-6) {
			t.Errorf("with a real-time slope of %v the prices are %v and %v", c, dayAhead, realTime)
		}
	}
}

func TestDataThatMakeNoMarketAreRefused(t *testing.T) {
	for want, data := range map[string]*Data{
		"only 0 hours":                 {},
		"never varies, so no slope":    generated(9, func(i float64) [seriesCount]float64 { return [seriesCount]float64{i, i, 5, i} }),
		"no real-time slope":           generated(9, func(i float64) [seriesCount]float64 { return [seriesCount]float64{i, i, i, i} }),
		"the real-time slope -0.001 a": exact(0.002, -0.001),
	} {
		fit, err := data.Fit()
		if err == nil {
			_, err = fit.Study()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
