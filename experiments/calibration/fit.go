package calibration

import (
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"dartlab/internal/files/input"
)

const (
	leastHours = 4 // one more than the second regression has coefficients

	// robustLags is how many hours apart errors may be correlated in the robust standard errors.
	robustLags = 24

	// worstCondition bounds that of the regressors, each scaled to length one.
	worstCondition = 1e9
)

// Fit is the two regressions.
type Fit struct {
	DayAhead Regression `json:"day_ahead"` // slope, intercept
	RealTime Regression `json:"real_time"` // slope, day_ahead_price, intercept

	// The day-ahead load, and the actual load less that, in MW.
	MeanLoad        float64 `json:"mean_day_ahead_load"`
	MeanDeviation   float64 `json:"mean_deviation"`
	DeviationSpread float64 `json:"deviation_sd"`
}

// Regression is a least-squares fit.
type Regression struct {
	Coefficients []Coefficient `json:"coefficients"`
	RMSE         float64       `json:"rmse"` // with divisor hours − coefficients
	RSquared     float64       `json:"r_squared"`
	Fitted       []float64     `json:"-"` // by hour
}

// Coefficient is one estimate.
type Coefficient struct {
	Name          string  `json:"name"`
	Estimate      float64 `json:"estimate"`
	StandardError float64 `json:"standard_error"` // for independent errors of one variance
	PValue        float64 `json:"p_value"`        // two-sided, of the estimate being zero, by StandardError
	// RobustError is Newey and West's, which allows for errors that vary in size and last up to a day.
	RobustError float64 `json:"robust_standard_error"`
}

// Fit estimates both regressions.
func (d *Data) Fit() (*Fit, error) {
	n := len(d.Hours)
	if n < leastHours {
		message := fmt.Sprintf("only %d hours have all four series, and a fit needs %d; check that the files cover the same days", n, leastHours)
		for _, tally := range d.Tally() {
			message += "\n" + tally.String()
		}
		return nil, &input.Error{Message: message}
	}
	var columns [seriesCount][]float64
	deviation, ones := make([]float64, n), make([]float64, n)
	for i, hour := range d.Hours {
		for series, value := range hour.Values {
			columns[series] = append(columns[series], value)
		}
		deviation[i], ones[i] = hour.Values[RealTimeLoad]-hour.Values[DayAheadLoad], 1
	}
	f := &Fit{MeanLoad: stat.Mean(columns[DayAheadLoad], nil)}
	f.MeanDeviation, f.DeviationSpread = stat.MeanStdDev(deviation, nil)
	var ok bool
	if f.DayAhead, ok = d.regress(columns[DayAheadPrice], []string{"slope", "intercept"}, columns[DayAheadLoad], ones); !ok {
		return nil, &input.Error{Message: "the day-ahead load or price never varies, so no slope can be fitted; check their columns"}
	}
	names := []string{"slope", "day_ahead_price", "intercept"}
	if f.RealTime, ok = d.regress(columns[RealTimePrice], names, deviation, columns[DayAheadPrice], ones); !ok {
		return nil, &input.Error{Message: "the real-time price never varies, or the actual load less the day-ahead load is constant " +
			"or moves exactly with the day-ahead price, so no real-time slope can be fitted; check their columns"}
	}
	return f, nil
}

// regress reports false if the coefficients are not determined.
func (d *Data) regress(y []float64, names []string, regressors ...[]float64) (r Regression, ok bool) {
	n, k := len(y), len(regressors)
	x, lengths := mat.NewDense(n, k, nil), make([]float64, k)
	for j, regressor := range regressors {
		if lengths[j] = floats.Norm(regressor, 2); lengths[j] == 0 || math.IsInf(lengths[j], 0) {
			return r, false
		}
		x.SetCol(j, floats.ScaleTo(make([]float64, n), 1/lengths[j], regressor))
	}
	var svd mat.SVD
	if !svd.Factorize(x, mat.SVDThin) || !(svd.Cond() < worstCondition) || floats.Min(y) == floats.Max(y) {
		return r, false
	}
	// With X = U·S·Vᵀ, the estimates are W·y for W = V·S⁻¹·Uᵀ.
	var u, v, weights mat.Dense
	svd.UTo(&u)
	svd.VTo(&v)
	singular := svd.Values(nil)
	v.Apply(func(i, j int, value float64) float64 { return value / singular[j] / lengths[i] }, &v)
	weights.Mul(&v, u.T())

	r.Fitted = make([]float64, n)
	for j, name := range names {
		r.Coefficients = append(r.Coefficients, Coefficient{Name: name, Estimate: floats.Dot(weights.RawRowView(j), y)})
		floats.AddScaled(r.Fitted, r.Coefficients[j].Estimate, regressors[j])
	}
	residuals, freedom := floats.SubTo(make([]float64, n), y, r.Fitted), float64(n-k)
	r.RMSE, r.RSquared = floats.Norm(residuals, 2)/math.Sqrt(freedom), stat.RSquaredFrom(r.Fitted, y, nil)
	for j := range r.Coefficients {
		c := &r.Coefficients[j]
		c.StandardError = r.RMSE * floats.Norm(weights.RawRowView(j), 2)
		if c.PValue = 1; c.Estimate != 0 {
			c.PValue = 2 * distuv.StudentsT{Sigma: 1, Nu: freedom}.CDF(-math.Abs(c.Estimate/c.StandardError))
		}
		c.RobustError = math.Sqrt(d.longRunSquares(floats.MulTo(make([]float64, n), weights.RawRowView(j), residuals)) * float64(n) / freedom)
	}
	return r, !math.IsNaN(r.RSquared)
}

// longRunSquares returns Σᵢⱼ (1 − |hours apart|/(lags + 1))₊·sᵢ·sⱼ. Lags go by the clock, so a gap in the data
// makes no neighbours.
func (d *Data) longRunSquares(scores []float64) (sum float64) {
	const reach = (robustLags + 1) * time.Hour
	for i, score := range scores {
		sum += score * score
		for j := i - 1; j >= 0; j-- {
			apart := d.Hours[i].Start.Sub(d.Hours[j].Start)
			if apart >= reach {
				break
			}
			sum += 2 * (1 - apart.Hours()/reach.Hours()) * score * scores[j]
		}
	}
	return max(sum, 0)
}

// Tally counts the rows or hours that were dropped for one reason.
type Tally struct {
	Reason string `json:"reason"`
	Unit   string `json:"unit"` // "row" or "hour"
	Count  int    `json:"count"`
	First  string `json:"first"` // a file and line, or a time
}

func (t Tally) String() string {
	if t.Count == 1 {
		return fmt.Sprintf("1 %s: %s (%s)", t.Unit, t.Reason, t.First)
	}
	return fmt.Sprintf("%d %ss: %s (the first: %s)", t.Count, t.Unit, t.Reason, t.First)
}

// Tally sums up what was dropped.
func (d *Data) Tally() []Tally {
	tallies, positions := []Tally{}, map[string]int{}
	for _, drop := range d.Dropped {
		if _, isKnown := positions[drop.Reason]; !isKnown {
			tally := Tally{Reason: drop.Reason, Unit: "row", First: fmt.Sprintf("%s:%d", drop.Table, drop.Line)}
			if drop.Table == "" {
				tally.Unit, tally.First = "hour", d.Spell(drop.Hour)
			}
			positions[drop.Reason], tallies = len(tallies), append(tallies, tally)
		}
		tallies[positions[drop.Reason]].Count++
	}
	return tallies
}
