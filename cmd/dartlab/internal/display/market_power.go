package display

import (
	"cmp"
	"slices"

	"dartlab/engine"
	"dartlab/internal/words"
)

// marketPower adds the price against the competitive one, and the firms by falling gain.
func (p *Page) marketPower(study *engine.Study, s *engine.Summary) {
	m := s.MarketPower
	if m == nil {
		return
	}
	p.Line("")
	power := words.MarketPower{MeanPrice: m.MeanPrice, CompetitiveMeanPrice: m.CompetitiveMeanPrice, Lerner: m.Lerner, HHI: m.HHI, OtherBidsHeld: m.OtherBidsHeld}
	p.Lines(power.Sentences(s.Status == engine.Equilibrium || s.Stop == engine.FixedPoint))
	var names []string
	for _, agent := range study.Agents {
		if _, isFirm := m.Agents[agent.Name]; isFirm {
			names = append(names, agent.Name)
		}
	}
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(m.Agents[b].Gain, m.Agents[a].Gain) })
	figure := func(value *float64) string {
		if value == nil {
			return "no limit"
		}
		return Figure(*value)
	}
	p.Table(append([][]string{{"Firm", "capacity, MW", "output, MW", "gain over cost offers, $", "RSI", "pivotal"}}, extremes(names, func(name string) []string {
		firm, pivotal := m.Agents[name], "no"
		if firm.Pivotal {
			pivotal = "yes"
		}
		return []string{name, figure(firm.Capacity), Figure(firm.Output), Figure(firm.Gain), figure(firm.ResidualSupplyIndex), pivotal}
	})...))
	p.Lines([]string{words.Pivotal})
}
