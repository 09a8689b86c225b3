package market

import (
	"maps"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"dartlab/internal/report"
	"dartlab/internal/report/chart"
	"dartlab/internal/words"
)

// hoursSection draws what changes from one period to the next.
type hoursSection struct {
	*builder
	section *report.Section
	hours   []float64 // or days, in a long study
	unit    string
}

func (b *builder) addHours() {
	if b.Periods == 1 {
		return
	}
	s, count := &hoursSection{builder: b, unit: "Hour"}, b.Periods
	if b.isLong() {
		s.section, s.unit, count = b.page.Section("Day by day"), "Day", (b.Periods+hoursPerDay-1)/hoursPerDay
		b.addYear(s.section)
	} else {
		s.section = b.page.Section("Hour by hour")
	}
	if s.hours = floats.Span(make([]float64, count), 1, float64(count)); !b.isLong() {
		s.addPrices()
	}
	s.add("reserve-prices", "Reserve prices", "Price ($/MWh)", s.bothMarkets("reserves", sortedNames(b.DayAhead.ReservePrice), b.DayAhead.ReservePrice, b.RealTime.ReservePrice, chart.Line))
	s.addPositions()
	s.addCommitment("day-ahead", b.DayAhead.Commitment)
	if !maps.EqualFunc(b.DayAhead.Commitment, b.RealTime.Commitment, slices.Equal) {
		s.addCommitment("real-time", b.RealTime.Commitment)
	}
	s.add("storage", "Energy in storage", "Stored (MWh)", s.bothMarkets("units", sortedNames(b.DayAhead.Stored), b.DayAhead.Stored, b.RealTime.Stored, chart.Line))
}

// drawn returns lists as they are drawn: a long study's as each day's mean.
func (s *hoursSection) drawn(byName hourly) hourly {
	if s.isLong() {
		return byDay(byName)
	}
	return byName
}

func (s *hoursSection) add(name, title, label string, series []chart.Series) {
	if s.isLong() {
		title += ", as daily means"
	}
	if len(series) > 0 {
		y := chart.Axis{Label: label, Zero: name != "prices"}
		s.section.Figure(report.Figure{Name: name + "-by-hour", Title: title, Chart: chart.XY{X: chart.Axis{Label: s.unit, Integer: true}, Y: y, Series: series}})
	}
}

// bothMarkets returns two lines for each of a few names. Of more, it returns each market's mean and range.
func (s *hoursSection) bothMarkets(plural string, names []string, dayAhead, realTime hourly, style chart.Style) (series []chart.Series) {
	const few = 3
	for m, market := range []hourly{s.drawn(dayAhead), s.drawn(realTime)} {
		label, style := [...]string{"day-ahead", "real-time"}[m], [...]chart.Style{style, chart.Dashed}[m]
		present := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return market[name] == nil })
		if len(names) <= few {
			for i, name := range present {
				series = append(series, chart.Series{Name: name + ", " + label, X: s.hours, Y: market[name], Style: style, Colour: 1 + i})
			}
			if len(names) == 1 && len(present) == 1 {
				series[len(series)-1].Colour = 1 + m
			}
			continue
		}
		line := chart.Series{Name: label + ": mean and range of " + chart.Short(float64(len(present))) + " " + plural, X: s.hours, Style: style}
		for period := 0; period < len(s.hours) && len(present) > 0; period++ {
			values := each(present, func(name string) float64 { return market[name][period] })
			line.Y, line.Low, line.High = append(line.Y, mean(values)), append(line.Low, floats.Min(values)), append(line.High, floats.Max(values))
		}
		if len(present) > 0 {
			series = append(series, line)
		}
	}
	return series
}

func (s *hoursSection) addPrices() {
	s.add("prices", "Prices", "Price ($/MWh)", s.bothMarkets("buses", s.buses, s.DayAhead.Price, s.RealTime.Price, chart.Line))
}

func (s *hoursSection) addPositions() {
	var series []chart.Series
	for _, name := range s.agents {
		for _, positions := range []hourly{s.drawn(s.Agents[name].Virtual), s.drawn(s.Agents[name].UpToCongestion)} {
			for _, place := range sortedNames(positions) {
				if reaches(positions[place], negligible) {
					series = append(series, chart.Series{Name: name + ": " + place, X: s.hours, Y: positions[place], Style: chart.Steps})
				}
			}
		}
	}
	s.add("virtual", "Virtual positions", "Cleared (MW; INC +, DEC −)", chart.Crowd("positions", series))
}

func (s *hoursSection) addCommitment(market string, shares hourly) {
	const most = 200 // rows, each still a point high
	shares = s.drawn(shares)
	units := largestFirst(sortedNames(shares), func(unit string) float64 { return floats.Sum(shares[unit]) })
	caption := "Units are in order of their hours on."
	if len(units) > most {
		all := len(units)
		units = slices.DeleteFunc(units, func(unit string) bool { return floats.Min(shares[unit]) == floats.Max(shares[unit]) })
		caption += " Left out: " + words.Count(all-len(units), "unit") + " whose state never changes."
	}
	if len(units) == 0 {
		return
	}
	heat := chart.HeatMap{X: s.unit, Label: "Share committed", Rows: units, Scale: chart.Share}
	for period := range s.hours {
		heat.Columns = append(heat.Columns, strconv.Itoa(period+1))
	}
	for _, unit := range units {
		heat.Values = append(heat.Values, shares[unit])
	}
	s.section.Figure(report.Figure{Name: "commitment-" + market, Title: "Commitment, " + market, Caption: caption, Chart: heat})
}
