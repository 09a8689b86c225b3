package market

import (
	"fmt"
	"slices"
	"strings"

	"dartlab/internal/report"
	"dartlab/internal/report/chart"
	"dartlab/internal/words"
)

// marketPower is the key of that name in result.json.
type marketPower struct {
	words.MarketPower
	Agents map[string]struct {
		Gain, Output        float64
		CompetitiveProfit   float64  `json:"competitive_profit"`
		ResidualSupplyIndex *float64 `json:"residual_supply_index"`
		Capacity            *float64
		Pivotal             bool
	}
	Stacks *struct {
		Hour          int
		Load          float64
		Offered, Cost stack
	}
}

type stack struct{ MW, Price []float64 }

func (m *marketPower) byGain() []string {
	return largestFirst(sortedNames(m.Agents), func(name string) float64 { return m.Agents[name].Gain })
}

func (b *builder) findMarketPower() {
	m := b.MarketPower
	if m == nil || len(m.Agents) == 0 {
		return
	}
	b.page.Find("%s", strings.Join(m.Sentences(b.Status == "equilibrium" || b.Stop == "fixed_point"), " "))
	firms, text := m.byGain(), "No firm gains over offers at cost."
	if top := m.Agents[firms[0]]; top.Gain > cent {
		text = fmt.Sprintf("The largest gain over offers at cost is that of %s: %s, on a competitive profit of %s.", firms[0], report.Money(top.Gain), report.Money(top.CompetitiveProfit))
	}
	if pivotal := slices.DeleteFunc(firms, func(name string) bool { return !m.Agents[name].Pivotal }); len(pivotal) > 0 {
		b.page.Find("%s The load cannot be met without any one of these pivotal firms: %s.", text, listed(firstFew(pivotal)))
	} else {
		b.page.Find("%s No firm is pivotal, if line limits are left aside.", text)
	}
}

func (b *builder) addMarketPower() {
	m := b.MarketPower
	if m == nil {
		return
	}
	section, firms := b.page.Section("Market power"), m.byGain()
	if s := m.Stacks; s != nil && len(s.Offered.MW) == len(s.Offered.Price) && len(s.Cost.MW) == len(s.Cost.Price) {
		const beyondLoad = 1.3 // dearer units far beyond the load would flatten the part that matters
		caption := "All generators' offers against their costs, as if on one bus. The gap between the curves at the load is the markup."
		if b.Periods > 1 {
			caption += fmt.Sprintf(" This is hour %d, which has the most load.", s.Hour)
		}
		section.Figure(report.Figure{Name: "offer-stack", Title: "The offer stack and the cost stack", Caption: caption, Chart: chart.XY{
			X: chart.Axis{Label: "Supply (MW)"}, Y: chart.Axis{Label: "Price ($/MWh)"},
			Series: []chart.Series{s.Offered.upTo(beyondLoad*s.Load, "as offered", chart.Line), s.Cost.upTo(beyondLoad*s.Load, "at cost", chart.Dashed)},
			Guides: []chart.Guide{{Name: "load", Kind: chart.Vertical, At: s.Load}},
		}})
	}
	if gains := each(firms, func(name string) float64 { return m.Agents[name].Gain }); len(firms) > 1 && reaches(gains, cent) {
		section.Figure(report.Figure{
			Name: "gain-by-firm", Title: "Gain over offers at cost",
			Caption: "A firm also gains from a price that its rivals raise.",
			Chart:   chart.Bars{Label: "Profit less competitive profit ($)", Categories: firms, Series: []chart.BarSeries{{Values: gains}}},
		})
	}
	table := report.Table{
		Title: "Firms", Caption: words.Pivotal,
		Header: []string{"Firm", "capacity (MW)", "output (MW)", "competitive profit ($)", "gain ($)", "RSI", "pivotal"},
	}
	number := func(value *float64) string {
		if value == nil {
			return "no limit"
		}
		return report.Number(*value)
	}
	for _, name := range firms {
		firm, pivotal := m.Agents[name], "no"
		if firm.Pivotal {
			pivotal = "yes"
		}
		table.Rows = append(table.Rows, []string{
			name, number(firm.Capacity), number(&firm.Output), number(&firm.CompetitiveProfit), number(&firm.Gain), number(firm.ResidualSupplyIndex), pivotal,
		})
	}
	section.Table(table)
}

// upTo returns the stack as far as some MW.
func (s stack) upTo(mw float64, name string, style chart.Style) chart.Series {
	series := chart.Series{Name: name, X: s.MW, Y: s.Price, Style: style}
	if end := slices.IndexFunc(s.MW, func(x float64) bool { return x > mw }); end > 0 {
		share := (mw - s.MW[end-1]) / (s.MW[end] - s.MW[end-1])
		series.X, series.Y = append(s.MW[:end:end], mw), append(s.Price[:end:end], s.Price[end-1]+share*(s.Price[end]-s.Price[end-1]))
	}
	return series
}
