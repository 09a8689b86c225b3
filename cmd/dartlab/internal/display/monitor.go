package display

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"dartlab/engine"
	"dartlab/internal/words"
)

func init() { sections = append(sections, (*Page).monitor) }

// cent is the sum below which a figure prints as zero.
const cent = 0.005

// monitor adds what virtual trading changes, and the agents whose virtual bids lose money.
func (p *Page) monitor(s *engine.Summary) {
	m := s.Monitor
	if m == nil {
		return
	}
	p.comparison(s)
	if m.Fees > cent {
		p.Line("Fees on virtual bids: $%s.", Figure(m.Fees))
	}
	if m.Forfeited > cent {
		p.Line("FTR profit forfeited: $%s.", Figure(m.Forfeited))
	}
	names := slices.SortedFunc(maps.Keys(m.Agents), func(a, b string) int {
		return cmp.Or(cmp.Compare(math.Round(m.Agents[b].VirtualProfit/cent), math.Round(m.Agents[a].VirtualProfit/cent)), cmp.Compare(a, b))
	})
	for _, name := range names[:min(len(names), 3)] {
		if a := m.Agents[name]; a.Efficiency != "" && a.VirtualProfit > cent {
			p.Lines([]string{words.Trader{Name: shorten(name), Profit: a.VirtualProfit, CostChange: a.AllBidsEffect.ProductionCostChange, Efficiency: a.Efficiency, HourlyProfit: a.HourlyProfit}.Sentence()})
		}
	}
	p.losingBids(m.Agents)
}

// comparison prefers the market that was played again to the one in which other bids were held.
func (p *Page) comparison(s *engine.Summary) {
	m, basis := s.Monitor, words.Comparison{IsSolved: s.Status != engine.Finished}
	failure, change, transfers, cost := m.Failure, m.WelfareChange, m.Transfers, m.ProductionCostChange
	if r := m.Replayed; r != nil && r.Failure == "" {
		failure, change, transfers, cost, basis.IsReplayed, basis.IsSettled = "", r.WelfareChange, r.Transfers, r.ProductionCostChange, true, r.Settled
	}
	row := func(label string, w engine.WelfareSummary) []string {
		return []string{label, Figure(w.Consumers), Figure(w.Producers), Figure(w.Traders), Figure(w.Operator), Figure(w.Total)}
	}
	if failure != "" {
		p.Line("")
		p.Line("Without virtual bids the market does not clear, so there is no comparison: %s", failure)
	} else if max(math.Abs(change.Consumers), math.Abs(change.Producers), math.Abs(change.Traders), math.Abs(change.Operator)) > cent {
		p.Table([][]string{
			{"Against no virtual trading, $", "consumers", "producers", "traders", "operator", "total"},
			row("change in welfare", change), row("of which transfers", transfers),
		})
		said := fmt.Sprintf("Against %s, virtual trading %s. %s", basis.Against(), costEffect(cost), basis.Caveat())
		if m.Replayed != nil && m.Replayed.Failure != "" {
			said += " The market was not played again: " + m.Replayed.Failure + "."
		}
		p.Lines([]string{said})
	}
}

func costEffect(change float64) string {
	switch {
	case change > cent:
		return "raises the production cost by $" + Figure(change)
	case change < -cent:
		return "lowers the production cost by $" + Figure(-change)
	}
	return "leaves the production cost as it is"
}

func (p *Page) losingBids(screens map[string]engine.AgentScreen) {
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(screens)), func(name string) bool { return screens[name].Loss <= cent })
	if len(names) == 0 {
		return
	}
	gain := func(name string) float64 {
		parts := screens[name].LosingBidsEffect.Profit
		return parts.FTR + parts.Generation + parts.Load + parts.Forward - screens[name].Loss
	}
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(gain(b), gain(a)) })
	header := []string{"Losing virtual bids", "hours", "loss, $", "gain on FTRs", "on the rest", ""}
	p.Table(append([][]string{header}, extremes(names, func(name string) []string {
		screen := screens[name]
		row, effect := []string{name, fmt.Sprint(len(screen.LosingHours)), Figure(screen.Loss)}, screen.LosingBidsEffect
		if effect.Failure == "" {
			row = append(row, Figure(effect.Profit.FTR), Figure(effect.Profit.Generation+effect.Profit.Load+effect.Profit.Forward))
		}
		if screen.Flagged {
			row = append(row, "flagged")
		}
		return row
	})...))
	for _, name := range names[:min(len(names), maxRows)] {
		if s := screens[name]; s.Flagged && s.LossWithoutFTRs != nil {
			p.Lines([]string{words.FTRMotive(shorten(name), s.Loss, *s.LossWithoutFTRs)})
		}
	}
}
