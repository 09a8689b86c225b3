package calibration

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Study returns a study file of the fitted market at its mean load, with three virtual traders to start from.
// It fails if a fitted price falls as load rises, since no market of rising offers does that.
func (f *Fit) Study() (string, error) {
	a, b := f.DayAhead.Coefficients[0].Estimate, f.DayAhead.Coefficients[1].Estimate
	c := f.RealTime.Coefficients[0].Estimate
	if a <= 0 || c <= 0 || f.MeanLoad <= 0 {
		return "", fmt.Errorf("a study needs slopes and a load above zero, but the day-ahead slope is %.3g, the real-time slope %.3g "+
			"and the mean load %.6g MW; check the columns, or leave out unusual days with --exclude", a, c, f.MeanLoad)
	}
	short := func(x float64) string { return strconv.FormatFloat(x, 'g', 10, 64) }
	var text strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&text, format+"\n", args...) }
	generator := func(name string, slope float64, realTime string) {
		line("\n[[generator]]\nname = %q\ncost = { intercept = %s, slope = %s }\nreal_time = %s", name, short(b), short(slope), realTime)
	}
	line("# Fitted to %d hours:", len(f.DayAhead.Fitted))
	line("#   day-ahead price = %.6g × day-ahead load %+.6g", a, b)
	line("#   real-time price = %.6g × (actual − day-ahead load) %+.6g × day-ahead price %+.6g",
		c, f.RealTime.Coefficients[1].Estimate, f.RealTime.Coefficients[2].Estimate)
	line("# The market below has both slopes. In it the last two terms are 1 × day-ahead price + 0.")
	line("format = 1\ntitle = \"Calibrated market\"\n\n[real_time]\nscenarios = 100")
	if c > a {
		// Both units set the day-ahead slope, 1/a = 1/c + 1/slow, and the fast one alone the real-time slope.
		generator("slow", 1/(1/a-1/c), `"fixed"`)
		generator("fast", c, `"flexible"`)
	} else {
		line("\n# Real time is no steeper than day-ahead, so its slope holds above the schedule only.")
		generator("supply", a, "{ up_slope = "+short(c)+" }")
	}
	line("\n[[load]]\nname = \"demand\"\nmw = %s\ndeviation = { normal = %s, mean = %s }", short(f.MeanLoad), short(f.DeviationSpread), short(f.MeanDeviation))
	line("\n# The traders are not fitted: they are a place to start.")
	line("[[agent]]\nname = \"trader\"\ncount = 3\nvirtual = { max_mw = %s }", short(math.Ceil(math.Abs(f.MeanDeviation)+f.DeviationSpread)))
	return text.String(), nil
}
