package market

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"dartlab/internal/report"
	"dartlab/internal/report/chart"
)

const (
	hoursPerDay = 24
	// A study of more hours than mostHoursDrawn is drawn by the day.
	mostHoursDrawn = 14 * hoursPerDay
)

func (b *builder) isLong() bool { return b.Periods > mostHoursDrawn }

// overBuses returns the mean of the buses' lists.
func (b *builder) overBuses(byBus hourly) []float64 {
	means := make([]float64, len(byBus[b.buses[0]]))
	for _, bus := range b.buses {
		floats.AddScaled(means, 1/float64(len(b.buses)), byBus[bus])
	}
	return means
}

func byDay(byName hourly) hourly {
	daily := hourly{}
	for name, hours := range byName {
		daily[name] = each(slices.Collect(slices.Chunk(hours, hoursPerDay)), mean)
	}
	return daily
}

// addYear draws a long study's prices as heat maps and duration curves.
func (b *builder) addYear(section *report.Section) {
	dayAhead, realTime := b.overBuses(b.DayAhead.Price), b.overBuses(b.RealTime.Price)
	caption := "Days are counted from the first hour."
	if len(b.buses) > 1 {
		caption += " Prices are means over the buses."
	}
	section.Figure(report.Figure{Name: "price-heat-map", Title: "Day-ahead price by day and hour", Caption: caption, Chart: heatByDay("Day-ahead price ($/MWh)", dayAhead, chart.Sequential)})
	if spread := floats.SubTo(make([]float64, b.Periods), dayAhead, realTime); reaches(spread, negligible) {
		section.Figure(report.Figure{Name: "spread-heat-map", Title: "Spread by day and hour", Caption: caption, Chart: heatByDay("Day-ahead less real-time ($/MWh)", spread, chart.Diverging)})
	}
	curves := []chart.Series{durationCurve("day-ahead", dayAhead, chart.Line), durationCurve("real-time", realTime, chart.Dashed)}
	if len(b.RealTime.IntervalPrice) > 0 {
		curves = append(curves, durationCurve("real-time, by interval", b.overBuses(b.RealTime.IntervalPrice), chart.Dashed))
	}
	section.Figure(report.Figure{Name: "price-duration", Title: "Price duration curves", Caption: "Each point is a price, and the share of the time in which it is reached.", Chart: chart.XY{
		X: chart.Axis{Label: "Share of the time (%)"}, Y: chart.Axis{Label: "Price ($/MWh)"}, Series: curves,
	}})
}

func heatByDay(label string, hours []float64, scale chart.Scale) chart.HeatMap {
	heat, days := chart.HeatMap{X: "Day", Y: "Hour of the day", Label: label, Scale: scale}, (len(hours)+hoursPerDay-1)/hoursPerDay
	for day := range days {
		heat.Columns = append(heat.Columns, strconv.Itoa(day+1))
	}
	for hour := range hoursPerDay {
		row := slices.Repeat([]float64{math.NaN()}, days)
		for at := hour; at < len(hours); at += hoursPerDay {
			row[at/hoursPerDay] = hours[at]
		}
		heat.Rows, heat.Values = append(heat.Rows, strconv.Itoa(hour+1)), append(heat.Values, row)
	}
	return heat
}

// durationCurve draws prices from the highest down. Its points lie closest at the ends, where the spikes are.
func durationCurve(name string, prices []float64, style chart.Style) chart.Series {
	const points = 240
	rising, curve := slices.Sorted(slices.Values(prices)), chart.Series{Name: name, Style: style}
	for point := range points + 1 {
		share := (1 - math.Cos(math.Pi*float64(point)/points)) / 2
		curve.X, curve.Y = append(curve.X, 100*share), append(curve.Y, rising[int(math.Round((1-share)*float64(len(rising)-1)))])
	}
	return curve
}
