package market

import (
	"math"
	"slices"

	"dartlab/internal/report"
	"dartlab/internal/report/chart"
	"dartlab/internal/words"
)

func (b *builder) findSensitivity() {
	if s := b.Sensitivity; s != nil && s.GroupSpread != nil {
		b.page.Find("In hour %d the group's weighted spread is %s $/MWh. Its slope is %s $/MWh per MW as the group rises, and %s as it falls.",
			s.Hour, chart.Short(s.GroupSpread.Spread), chart.Short(s.GroupSpread.Slope), chart.Short(s.GroupSpread.SlopeDown))
	}
	switch s := b.Sensitivity; {
	case s == nil:
	case s.Screen != nil:
		b.page.Find("In hour %d, a profitable virtual bid drives the two prices apart at %d of %s.", s.Hour, len(s.Divergent), words.Count(len(s.Screen), "bus"))
	case s.Bus != "":
		b.page.Find("At bus %s in hour %d the spread is %s $/MWh. Its slope is %s $/MWh per %s as the bid rises, and %s as it falls.",
			s.Bus, s.Hour, chart.Short(s.Spread), chart.Short(s.Slope), s.Unit, chart.Short(s.SlopeDown))
		if s.Diverges {
			b.page.Find("The virtual bid that profits there drives the two prices apart.")
		}
		if s.IsCurved {
			b.page.Find("The curves only approximate the prices, and their corners need not be breakpoints.")
		}
	}
}

func (b *builder) addSensitivity() error {
	s, section := b.Sensitivity, b.page.Section("Sensitivity")
	if s == nil {
		return nil
	}
	curve, err := b.read("sensitivity", nil, []string{"mw", "day_ahead_price", "real_time_price", "spread", "profit"})
	if err != nil {
		return err
	}
	if curve.rows > 0 {
		s.addCurves(section, curve.numbers)
	}
	if buses := sortedNames(s.Rates); len(buses) > 0 {
		section.Figure(report.Figure{Name: "sensitivity-by-bus", Title: "How each bus's prices answer the bid", Chart: chart.Bars{
			Label: "Slope at each bus as the bid rises ($/MWh per " + s.Unit + ")", Categories: buses, Series: []chart.BarSeries{
				{Name: "day-ahead", Values: each(buses, func(bus string) float64 { return s.Rates[bus].DayAhead })},
				{Name: "real-time", Values: each(buses, func(bus string) float64 { return s.Rates[bus].RealTime })},
			},
		}})
	}
	if s.Screen != nil {
		s.addScreen(section)
	}
	return nil
}

func (s *sensitivity) addCurves(section *report.Section, curve map[string][]float64) {
	x := chart.Axis{Label: "Virtual bid at " + s.Bus + " (MW; INC +, DEC −)"}
	if s.Group != nil {
		x.Label = "Common move of the group (" + s.Unit + ")"
	} else if s.Bid != "" {
		x.Label = s.Bid + " (" + s.Unit + ")"
	}
	whole, caption := curve, ""
	if curve = s.withoutScarcity(whole); len(curve["mw"]) < len(whole["mw"]) {
		caption = "Left out are the bids at which a price leaps towards the cap or the floor."
	}
	bids, spread := curve["mw"], curve["spread"]
	add := func(name, title, label string, series ...chart.Series) {
		section.Figure(report.Figure{Name: name, Title: title, Caption: caption, Chart: chart.XY{
			X: x, Y: chart.Axis{Label: label}, Series: series, Guides: []chart.Guide{{Name: "opening bid", Kind: chart.Vertical, At: s.At}},
		}})
	}
	breaks := chart.Series{Name: "breakpoints", Style: chart.Points, Colour: chart.MaxSeries}
	for i := 1; i < len(bids)-1; i++ {
		breaks.X, breaks.Y = append(breaks.X, bids[i]), append(breaks.Y, spread[i])
	}
	series := []chart.Series{{Name: "spread", X: bids, Y: spread, Colour: 3}}
	if len(s.Breakpoints) > 0 && !s.IsCurved {
		series = append(series, breaks)
	}
	add("sensitivity", "The spread against the bid", "Spread at "+s.Bus+" ($/MWh)", series...)
	add("sensitivity-prices", "Both prices against the bid", "Price at "+s.Bus+" ($/MWh)",
		chart.Series{Name: "day-ahead", X: bids, Y: curve["day_ahead_price"]},
		chart.Series{Name: "real-time", X: bids, Y: curve["real_time_price"], Style: chart.Dashed})
	if !slices.ContainsFunc(curve["profit"], math.IsNaN) {
		add("sensitivity-profit", "The bid's profit", "Expected profit before fees ($)", profitCurve(bids, spread))
	}
	if caption != "" {
		caption = ""
		add("sensitivity-whole", "The spread over the whole range", "Spread at "+s.Bus+" ($/MWh)",
			chart.Series{Name: "spread", X: whole["mw"], Y: whole["spread"], Colour: 3})
	}
}

// withoutScarcity returns the pieces round the opening bid in which prices keep their order of magnitude. One piece
// at the price cap would flatten all the others.
func (s *sensitivity) withoutScarcity(curve map[string][]float64) map[string][]float64 {
	const leap, leastPrice = 8, 10 // a factor, and $/MWh
	bids := curve["mw"]
	size := func(row int) float64 {
		return max(math.Abs(curve["day_ahead_price"][row]), math.Abs(curve["real_time_price"][row]))
	}
	from := 0
	for from+3 < len(bids) && bids[from+1] <= s.At {
		from += 2
	}
	to := min(from+2, len(bids))
	most := leap * max(size(from), size(to-1), leastPrice)
	for from >= 2 && max(size(from-2), size(from-1)) <= most {
		from -= 2
	}
	for to+2 <= len(bids) && max(size(to), size(to+1)) <= most {
		to += 2
	}
	near := map[string][]float64{}
	for column, values := range curve {
		near[column] = values[from:to]
	}
	return near
}

// profitCurve returns the bid times the spread, which is a parabola between the two ends of each piece.
func profitCurve(bids, spread []float64) chart.Series {
	profit, steps := chart.Series{Name: "profit of the bid"}, max(1, 400/len(bids))
	for i := 0; i+1 < len(bids); i += 2 {
		for step := range steps + 1 {
			share := float64(step) / float64(steps)
			mw := bids[i] + share*(bids[i+1]-bids[i])
			profit.X, profit.Y = append(profit.X, mw), append(profit.Y, mw*(spread[i]+share*(spread[i+1]-spread[i])))
		}
	}
	return profit
}

func (s *sensitivity) addScreen(section *report.Section) {
	series := []chart.Series{{Name: "a bus", Style: chart.Points}, {Name: "a bus where the prices diverge", Style: chart.Points}}
	table := report.Table{Title: "Buses where the prices diverge", Header: []string{"Bus", "spread ($/MWh)", "slope for an INC", "slope for a DEC"}}
	for _, bus := range sortedNames(s.Screen) {
		own, into := s.Screen[bus], &series[0]
		if own.Diverges {
			into = &series[1]
		}
		if own.Spread < 0 {
			own.Slope = own.SlopeDown
		}
		into.X, into.Y = append(into.X, own.Spread), append(into.Y, own.Slope)
	}
	for _, bus := range s.Divergent {
		own := s.Screen[bus]
		table.Rows = append(table.Rows, []string{bus, precise(own.Spread), precise(own.Slope), precise(own.SlopeDown)})
	}
	section.Figure(report.Figure{
		Name: "sensitivity-screen", Title: "The spread and its slope at each bus", Caption: "The slope is on the side of the bid that profits. Above zero, that bid widens the spread.",
		Chart: chart.XY{X: chart.Axis{Label: "Spread ($/MWh)", Zero: true}, Y: chart.Axis{Label: "Slope ($/MWh per MW)", Zero: true}, Series: series},
	})
	section.Table(table)
}
