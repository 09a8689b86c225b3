package chart

import (
	"math"
	"slices"
)

// leastValue is the size, in a chart's own unit, below which a value is the rounding of a clearing.
const leastValue = 1e-7

// IsZero reports whether a chart of lines, bars or cells has no value but zero.
func IsZero(c Chart) bool {
	var lists [][]float64
	switch c := c.(type) {
	case XY:
		for _, series := range c.Series {
			lists = append(lists, series.Y, series.Low, series.High)
		}
	case Bars:
		for _, series := range c.Series {
			lists = append(lists, series.Values)
		}
	case HeatMap:
		lists = c.Values
	default:
		return false
	}
	return !slices.ContainsFunc(lists, func(values []float64) bool {
		return slices.ContainsFunc(values, func(value float64) bool { return math.Abs(value) > leastValue })
	})
}
