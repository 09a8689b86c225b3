package chart

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// Crowd keeps any number of lines legible. Up to [MaxSeries] come back as they are. More, which must share their
// X, become their range, their middle half and their median, with the two that are highest and lowest on average.
// plural names what the lines are of, such as "agents".
func Crowd(plural string, series []Series) []Series {
	if len(series) <= MaxSeries {
		return series
	}
	x, style := series[0].X, series[0].Style
	levels := []float64{0, 0.25, 0.5, 0.75, 1}
	quantiles := make([][]float64, len(levels))
	totals, values := make([]float64, len(series)), make([]float64, len(series))
	for i := range x {
		for s := range series {
			if values[s] = series[s].Y[i]; isFinite(values[s]) {
				totals[s] += values[s]
			}
		}
		sorted := sortedFinite(values)
		for q, level := range levels {
			value := math.NaN()
			if len(sorted) > 0 {
				value = stat.Quantile(level, stat.Empirical, sorted, nil)
			}
			quantiles[q] = append(quantiles[q], value)
		}
	}
	crowd := []Series{
		{Name: "range of " + Fixed(float64(len(series)), 0) + " " + plural, X: x, Low: quantiles[0], High: quantiles[4], Style: style, Colour: 6},
		{Name: "median and middle half", X: x, Y: quantiles[2], Low: quantiles[1], High: quantiles[3], Style: style, Colour: 1},
	}
	if most, least := slices.Max(totals), slices.Min(totals); !isFlat(least, most) {
		highest, lowest := series[slices.Index(totals, most)], series[slices.Index(totals, least)]
		highest.Name, highest.Colour = "highest: "+fit(highest.Name, nameLength), 2
		lowest.Name, lowest.Colour = "lowest: "+fit(lowest.Name, nameLength), 3
		crowd = append(crowd, highest, lowest)
	}
	return crowd
}
