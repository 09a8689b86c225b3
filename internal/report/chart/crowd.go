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
			if values[s] = series[s].Y[i]; isDrawable(values[s]) {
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
		highest.Low, highest.High, lowest.Low, lowest.High = nil, nil, nil, nil
		crowd = append(crowd, highest, lowest)
	}
	return crowd
}

// Merge makes one line of any that coincide, since all but the last would be hidden. They must share their X.
func Merge(series []Series) []Series {
	var merged []Series
	var alike []int
	for _, s := range series {
		at := slices.IndexFunc(merged, func(other Series) bool {
			return slices.EqualFunc(s.Y, other.Y, func(a, b float64) bool { return isFlat(min(a, b), max(a, b)) })
		})
		if at >= 0 {
			alike[at]++
		} else if merged, alike = append(merged, s), append(alike, 0); len(merged) > MaxSeries {
			return series // a crowd counts each line
		}
	}
	for i, count := range alike {
		if count > 0 {
			merged[i].Name = fit(merged[i].Name, nameLength) + " and " + Fixed(float64(count), 0) + " more alike"
		}
	}
	return merged
}

// Smooth keeps lines legible that would swing into a blot. If any would, each becomes its mean and range over
// stretches of X, which must rise. It returns the length of a stretch, or 0 if the lines are as they were.
func Smooth(series []Series) (_ []Series, stretch float64) {
	const stretches = 60
	if !slices.ContainsFunc(series, isBlot) {
		return series, 0
	}
	smooth := slices.Clone(series)
	for i, s := range series {
		stretch = 2 * math.Ceil((s.X[len(s.X)-1]-s.X[0]+1)/stretches/2) // even, as most cycles are
		into := &smooth[i]
		into.X, into.Y, into.Low, into.High = nil, nil, nil, nil
		for from, to := 0, 1; from < len(s.X); from, to = to, to+1 {
			for to < len(s.X) && s.X[to] < s.X[from]+stretch {
				to++
			}
			values := s.Y[from:to]
			into.X, into.Y = append(into.X, (s.X[from]+s.X[to-1])/2), append(into.Y, stat.Mean(values, nil))
			into.Low, into.High = append(into.Low, slices.Min(values)), append(into.High, slices.Max(values))
		}
	}
	return smooth, stretch
}

// isBlot reports whether a line has many points, and travels its own range many times over.
func isBlot(s Series) bool {
	const leastPoints, leastCrossings = 240, 25
	if len(s.Y) < leastPoints {
		return false
	}
	travel := 0.0
	for i, y := range s.Y[1:] {
		travel += math.Abs(y - s.Y[i])
	}
	lo, hi := slices.Min(s.Y), slices.Max(s.Y)
	return !isFlat(lo, hi) && travel > leastCrossings*(hi-lo)
}
