package display

import (
	"maps"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/engine"
	"dartlab/internal/words"
)

// operations adds the outages that bind, the losses and the reserves.
func (p *Page) operations(s *engine.Summary) {
	for m, market := range []*engine.MarketSummary{&s.DayAhead, &s.RealTime} {
		if all := market.BindingOutages; all != nil && (m == 0 || s.DayAhead.BindingOutages == nil) {
			p.Line("Limits that bind after an outage %s: %d. The dearest is %s.", []string{"day-ahead", "in real time"}[m], len(all), words.BindingOutage(shorten(all[0].Line), shorten(all[0].Outage)))
		}
	}
	if s.RealTime.Losses != nil {
		p.Line("Lines lose %s MWh in real time. The operator keeps a surplus of $%s from pricing losses at the margin.", Figure(floats.Sum(s.RealTime.Losses)), Figure(s.DayAhead.LossSurplus))
	}
	if a, b := &s.DayAhead, &s.RealTime; a.ReservePrice != nil {
		p.Table(append([][]string{{"Reserve", "day-ahead, $/MWh", "real-time", "paid, $", "short in real time, MWh"}},
			extremes(slices.Sorted(maps.Keys(a.ReservePrice)), func(name string) []string {
				return []string{name, Figure(mean(a.ReservePrice[name])), Figure(mean(b.ReservePrice[name])), Figure(a.ReservePayment[name] + b.ReservePayment[name]), Figure(floats.Sum(b.ReserveShortage[name]))}
			})...))
	}
}
