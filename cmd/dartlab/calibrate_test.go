package main

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"testing"
	"time"

	"dartlab/cmd/dartlab/internal/output"
)

// The coefficients are those of You, Gayme and Mallada's Tables I and II, with loads in GW.
func TestCalibrateRecoversKnownCoefficientsAndWritesAStudyThatRuns(t *testing.T) {
	t.Chdir(t.TempDir())
	zone, err := time.LoadLocation("America/New_York")
	must(t, err)
	random, hours := rand.New(rand.NewPCG(1, 2)), 0
	hourly, fine := []byte("Time Stamp,LBMP,Bid,Metered\n"), []byte("Time Stamp,LBMP\n")
	for at := time.Date(2018, 10, 1, 0, 0, 0, 0, zone); at.Month() < 12; at, hours = at.Add(time.Hour), hours+1 {
		load, deviation := 10+8*random.Float64(), 0.5+random.NormFloat64()
		price := 2.4535*load + 0.7848 + random.NormFloat64()
		hourly = fmt.Appendf(hourly, "%s,%.4f,%.4f,%.4f\n", at.Format("01/02/2006 15:04"), price, load, load+deviation)
		for end := 5 * time.Minute; end <= time.Hour; end += 5 * time.Minute {
			fine = fmt.Appendf(fine, "%s,%.4f\n", at.Add(end).Format("01/02/2006 15:04:05"), 5.2658*deviation+1.0009*price-8.2569+3*random.NormFloat64())
		}
	}
	must(t, os.WriteFile("hourly.csv", hourly, 0o666))
	must(t, os.WriteFile("fine.csv", fine, 0o666))
	_, stderr := dartlab(t, exitBadInput, "calibrate", "hourly.csv", "fine.csv")
	expectText(t, stderr, "--day-ahead-price: found no column", `"Metered"`)
	expectEntries(t, ".", "fine.csv hourly.csv")

	stdout, _ := dartlab(t, exitDone, "calibrate", "hourly.csv", "fine.csv", "--out", "fit", "--json", "--load-scale", "1000", "--exclude", "2018-10-02",
		"--day-ahead-price", "hourly.csv=LBMP", "--real-time-price", "fine.csv=LBMP", "--day-ahead-load", "bid", "--real-time-load", "metered", "--stamps", "fine*=end")
	var fit output.FitSummary
	must(t, json.Unmarshal([]byte(stdout), &fit))
	if used, dropped := readTable(t, "fit/hours.csv"), readTable(t, "fit/dropped.csv"); hours != 61*24+1 || len(used) != hours-24 || len(dropped) != 24 {
		t.Errorf("of %d hours, %d are used and %d dropped", hours, len(used), len(dropped))
	}
	for i, c := range append(fit.DayAhead.Coefficients, fit.RealTime.Coefficients...) {
		expectNear(t, c.Name, c.Estimate, []float64{2.4535e-3, 0.7848, 5.2658e-3, 1.0009, -8.2569}[i], 3*c.StandardError)
	}
	expectNear(t, "the RMSE of twelve rows' mean", fit.RealTime.RMSE, 0.866, 0.05)
	expectEntries(t, "fit/figures", "day-ahead-fit.pdf day-ahead-fit.svg day-ahead-residuals.pdf day-ahead-residuals.svg "+
		"real-time-fit.pdf real-time-fit.svg real-time-residuals.pdf real-time-residuals.svg")

	// Three traders leave a quarter of the spread.
	result, _ := resultOf(t, "run", "fit/study.toml", "--no-report")
	expectNear(t, "the spread", result.Spread["system"][0], -fit.RealTime.Coefficients[0].Estimate*fit.MeanDeviation/4, 1e-4)
}
