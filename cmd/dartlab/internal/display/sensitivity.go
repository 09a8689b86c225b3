package display

import (
	"maps"
	"slices"

	"dartlab/engine"
	"dartlab/internal/words"
)

func init() { sections = append(sections, (*Page).sensitivity) }

func slope(value float64) string {
	text := fixed(value, 6)
	if text[0] != '-' {
		return "+" + text
	}
	return text
}

func diverging(does bool) string {
	if does {
		return "diverges"
	}
	return ""
}

func (p *Page) sensitivity(summary *engine.Summary) {
	s := summary.Sensitivity
	if s == nil {
		return
	}
	p.Line("")
	if s.Screen != nil {
		p.screen(s)
		return
	}
	if own := s.GroupSpread; own != nil {
		p.Line("In hour %d the group's weighted spread is %s $/MWh. Its slope is %s as the group rises and %s as it falls.",
			s.Hour, fixed(own.Spread, 4), slope(own.Slope), slope(own.SlopeDown))
		if own.Diverges {
			p.Line("The move that profits from that spread widens it.")
		}
	}
	if own := s.BusSensitivity; own != nil {
		p.Line("At bus %s in hour %d the spread is %s $/MWh. Its slope is %s as the bid rises and %s as it falls.",
			s.Bus, s.Hour, fixed(own.Spread, 4), slope(own.Slope), slope(own.SlopeDown))
		if own.Diverges {
			p.Line("The virtual bid that profits here drives the two prices apart.")
		}
	}
	p.Table(append([][]string{{"Slope by bus, $/MWh per " + s.Unit, "day-ahead", "real-time", "day-ahead, down", "real-time, down"}},
		extremes(slices.Sorted(maps.Keys(s.Rates)), func(bus string) []string {
			r := s.Rates[bus]
			return []string{bus, slope(r.DayAhead), slope(r.RealTime), slope(r.DayAheadDown), slope(r.RealTimeDown)}
		})...))
	if len(s.Curve) == 0 {
		return
	}
	// The pieces nearest the bid matter most.
	at := max(0, slices.IndexFunc(s.Curve, func(c engine.CurvePiece) bool { return c.To > s.At }))
	first := max(0, min(at-maxRows/2, len(s.Curve)-maxRows))
	rows := [][]string{{"Bid from, " + s.Unit, "to", "spread from", "to", "slope", ""}}
	for _, c := range s.Curve[first:min(len(s.Curve), first+maxRows)] {
		rows = append(rows, []string{
			fixed(c.From, 3), fixed(c.To, 3), Figure(c.Spread[0]), Figure(c.Spread[1]), slope(c.Slope), diverging(c.Diverges),
		})
	}
	if p.Table(rows); len(s.Curve) > maxRows {
		p.Line("All %d pieces are in sensitivity.csv.", len(s.Curve))
	}
	if s.IsCurved {
		p.Line("The pieces only approximate the prices, and their ends need not be breakpoints.")
	}
}

func (p *Page) screen(s *engine.SensitivitySummary) {
	p.Line("In hour %d a profitable virtual bid drives the two prices apart at %d of %s.", s.Hour, len(s.Divergent), words.Count(len(s.Screen), "bus"))
	buses := s.Divergent
	if len(s.Screen) <= maxRows {
		buses = slices.Sorted(maps.Keys(s.Screen))
	}
	if len(buses) > 0 {
		p.Table(append([][]string{{"Bus", "spread, $/MWh", "slope for an INC", "for a DEC", ""}}, extremes(buses, func(bus string) []string {
			own := s.Screen[bus]
			return []string{bus, Figure(own.Spread), slope(own.Slope), slope(own.SlopeDown), diverging(own.Diverges)}
		})...))
	}
}
