package display

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"dartlab/engine"
	"dartlab/internal/words"
)

func init() { sections = append(sections, (*Page).search) }

func (p *Page) search(s *engine.Summary) {
	search := s.Search
	if search == nil {
		return
	}
	if search.Starts > 1 && len(search.Equilibria) > 0 {
		p.Line("")
		p.Line("From %s: %s.", words.Count(search.Starts, "start"), countEquilibria(search.Equilibria))
	}
	for _, found := range search.Equilibria[:min(len(search.Equilibria), 3)] {
		if found.Continuum != nil {
			p.continuum(found.Continuum)
		}
	}
	if cycle := search.Cycle; cycle != nil {
		p.Table(append([][]string{{"Cycle of " + words.Count(cycle.Length, "sweep"), "from", "to"}}, decisionRows(cycle.Ranges)...))
	}
	if mixed := search.Mixed; mixed != nil {
		p.Line("")
		p.Line("Mixed strategies leave a largest regret of %s, by %s best responses.", certificateOf(&mixed.CertificateSummary).Of(mixed.MaxRegret, nil), mixed.Strength)
		p.Table(append([][]string{{"Mixing agent", "bids", "expected profit, $", "regret, $"}},
			extremes(slices.Sorted(maps.Keys(mixed.Agents)), func(name string) []string {
				agent := mixed.Agents[name]
				return []string{name, fmt.Sprint(len(agent.Support)), Figure(agent.Profit), Figure(agent.Regret)}
			})...))
		p.Line("In that play the expected day-ahead price is %s $/MWh. The figures above it are of one pure point.", Figure(mixed.MeanPrice))
	}
}

func countEquilibria(found []engine.EquilibriumSummary) string {
	continua := 0
	for _, equilibrium := range found {
		if equilibrium.Continuum != nil {
			continua++
		}
	}
	switch {
	case len(found) > 1 && continua > 0:
		return fmt.Sprintf("%d distinct equilibria, %d of them a continuum; result.json lists them", len(found), continua)
	case len(found) > 1:
		return fmt.Sprintf("%d distinct equilibria; result.json lists them", len(found))
	case continua > 0:
		return "one continuum of equilibria"
	}
	return "one equilibrium"
}

func (p *Page) continuum(c *engine.ContinuumSummary) {
	moving := map[string]map[string][2]float64{}
	for agent, decisions := range c.From {
		moving[agent] = map[string][2]float64{}
		for name, from := range decisions {
			if to := c.To[agent][name]; math.Abs(to-from) > negligible {
				moving[agent][name] = [2]float64{from, to}
			}
		}
	}
	p.Table(append([][]string{{"Continuum", "from", "to"}}, decisionRows(moving)...))
}

func decisionRows(pairs map[string]map[string][2]float64) [][]string {
	var rows [][]string
	for _, agent := range slices.Sorted(maps.Keys(pairs)) {
		for _, name := range slices.Sorted(maps.Keys(pairs[agent])) {
			rows = append(rows, []string{agent + " " + name, Figure(pairs[agent][name][0]), Figure(pairs[agent][name][1])})
		}
	}
	return extremes(rows, func(row []string) []string { return row })
}
