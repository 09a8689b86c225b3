package market

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"dartlab/internal/report"
	"dartlab/internal/report/chart"
	"dartlab/internal/words"
)

var (
	groups      = []string{"consumers", "producers", "traders", "operator"}
	profitNames = []string{"generation", "load", "virtual bids", "FTRs", "forward contracts"}
)

func (w welfare) parts() []float64     { return []float64{w.Consumers, w.Producers, w.Traders, w.Operator} }
func (w welfare) withTotal() []float64 { return append(w.parts(), w.Total) }
func (p profitParts) parts() []float64 {
	return []float64{p.Generation, p.Load, p.Virtual, p.FTR, p.Forward}
}

// stacked returns a bar for each name, split into parts. A part that is zero throughout is left out.
func stacked(label string, names, partNames []string, partsOf func(name string) []float64) chart.Bars {
	bars := chart.Bars{Label: label, Categories: names, Stacked: true}
	for p, part := range partNames {
		if values := each(names, func(name string) float64 { return partsOf(name)[p] }); reaches(values, cent) {
			bars.Series = append(bars.Series, chart.BarSeries{Name: part, Values: values, Colour: p + 1})
		}
	}
	return bars
}

func (b *builder) addWelfare() {
	section := b.page.Section("Welfare")
	m, basis := b.comparison()
	table := report.Table{
		Title: "Welfare by group ($)", Header: slices.Concat([]string{""}, groups, []string{"total"}),
		Rows: [][]string{row("this result", b.Welfare.withTotal()...)},
		Caption: "Traders stands for virtual bids and FTRs, whoever holds them. Inelastic demand has no stated value, " +
			"so its surplus is minus its bill: compare welfare between results, not with zero.",
	}
	if m != nil && m.Failure == "" {
		transfers := m.Transfers.withTotal()
		realChange := floats.SubTo(make([]float64, len(transfers)), m.WelfareChange.withTotal(), transfers)
		table.Rows = append(table.Rows, row("without virtual trading", m.WithoutVirtuals.withTotal()...),
			row("change", m.WelfareChange.withTotal()...), row("of which transfers", transfers...), row("of which real", realChange...))
		if held := &b.Monitor.comparison; held.Failure == "" && reaches(floats.SubTo(make([]float64, len(transfers)), held.WelfareChange.withTotal(), m.WelfareChange.withTotal()), cent) {
			table.Rows = append(table.Rows, row("change if the other strategic bids were held", held.WelfareChange.withTotal()...))
		}
		if reaches(slices.Concat(transfers, realChange), cent) {
			names := append(slices.Clone(groups), "total")
			section.Figure(report.Figure{
				Name: "welfare-change", Title: "What virtual trading changes, by group",
				Caption: strings.TrimSpace("Against "+basis.Against()+". "+basis.Caveat()) + " " +
					"Transfers are payments. The real change is in the cost of production and the worth of what is consumed.",
				Chart: stacked("Change in welfare ($)", names, []string{"transfers", "real change"}, func(name string) []float64 {
					return []float64{transfers[slices.Index(names, name)], realChange[slices.Index(names, name)]}
				}),
			})
		}
		b.addWelfareByBus(section, m)
	}
	section.Table(table)
	section.Table(report.Table{Title: "The two markets ($)", Header: []string{"", "day-ahead", "real-time"}, Rows: [][]string{
		row("production cost of the schedule", b.DayAhead.Cost, b.RealTime.Cost),
		row("congestion rent", b.DayAhead.CongestionRent, b.RealTime.CongestionRent),
	}})
}

func (b *builder) addWelfareByBus(section *report.Section, m *comparison) {
	changes := func(bus string) []float64 { return m.WelfareChangeByBus[bus].parts() }
	moved := slices.DeleteFunc(slices.Clone(b.buses), func(bus string) bool { return !reaches(changes(bus), cent) })
	if len(b.buses) > 1 && len(moved) > 0 {
		section.Figure(report.Figure{
			Name: "welfare-change-by-bus", Title: "What virtual trading changes, by bus",
			Caption: "An FTR or an up-to-congestion bid counts at its sink, and the operator at no bus. Buses with no change are left out.",
			Chart:   stacked("Change in welfare at each bus ($)", moved, groups, changes),
		})
	}
	dayAhead := func(bus string) float64 { return mean(m.DayAheadPriceChange[bus]) }
	realTime := func(bus string) float64 { return mean(m.RealTimePriceChange[bus]) }
	moved = slices.DeleteFunc(slices.Clone(b.buses), func(bus string) bool { return !reaches([]float64{dayAhead(bus), realTime(bus)}, cent) })
	if len(moved) > 0 {
		bars := stacked("Change in price at each bus ($/MWh"+b.overHours(", mean over hours")+")", moved, []string{"day-ahead", "real-time"},
			func(bus string) []float64 { return []float64{dayAhead(bus), realTime(bus)} })
		bars.Stacked = false
		section.Figure(report.Figure{Name: "price-change", Title: "What virtual trading does to prices", Chart: bars})
	}
}

// screened returns the agents that have a screen, with the flagged and then the losing ones first.
func (b *builder) screened() []string {
	screens := b.Monitor.Agents
	byLoss := largestFirst(sortedNames(screens), func(name string) float64 { return screens[name].Loss })
	return largestFirst(byLoss, func(name string) float64 {
		if screens[name].Flagged {
			return 1
		}
		return 0
	})
}

func (b *builder) addScreens() {
	if b.Monitor == nil {
		return
	}
	section, screens := b.page.Section("Screen for manipulation"), b.Monitor.Agents
	section.Text("A bid that is expected to lose money needs another reason. For each agent the market is cleared again without its losing bids, " +
		"to find what they bring its FTRs, generators and loads. An agent is flagged if that is more than they lose. " +
		"A Cournot agent is also flagged if it would lose under half as much without its FTRs. A flag shows a motive, not an intent.")
	bought := func(name string) []float64 {
		s := screens[name]
		if s.LosingBidsEffect == nil || s.LosingBidsEffect.Failure != "" {
			return []float64{math.NaN(), math.NaN(), -s.Loss, math.NaN(), math.NaN()}
		}
		gain := s.LosingBidsEffect.Profit
		return []float64{gain.Generation, gain.Load, -s.Loss, gain.FTR, gain.Forward}
	}
	agents := report.Table{
		Title:   "Each agent's virtual bids ($)",
		Header:  []string{"Agent", "flagged", "virtual profit", "losing hours", "loss", "gain on FTRs", "gain on assets and forward contracts", "forfeited", "change in production cost", "largest price effect ($/MWh)"},
		Caption: "Gains are those from the losing bids, after forfeiture. The change in cost, and the day-ahead price effect, are those of all the agent's virtual bids.",
	}
	bids := report.Table{Title: "Losing bids", Header: []string{"Agent", "place", "hour", "cleared (MW)", "profit ($)"}}
	var losers []string
	for _, name := range b.screened() {
		s, gains, flag := screens[name], bought(name), "no"
		if s.Flagged {
			flag = "yes"
		}
		agents.Rows = append(agents.Rows, []string{
			name, flag, report.Number(s.VirtualProfit), strconv.Itoa(len(s.LosingHours)), report.Number(s.Loss),
			report.Number(gains[3]), report.Number(gains[0] + gains[1] + gains[4]), report.Number(s.Forfeited), costEffect(s), b.priceEffect(s.AllBidsEffect),
		})
		for _, bid := range s.LosingBids {
			bids.Rows = append(bids.Rows, slices.Insert(row(name, bid.MW, bid.Profit), 1, bid.Place, strconv.Itoa(bid.Hour)))
		}
		if reaches([]float64{gains[0], gains[1], gains[3], gains[4]}, cent) {
			losers = append(losers, name)
		}
	}
	if len(losers) > 0 {
		section.Figure(report.Figure{Name: "screen", Title: "What losing bids cost, and what they bring", Chart: stacked(
			"Change in profit from the losing bids ($)", losers, []string{"on generation", "on load", "on the bids themselves", "on FTRs", "on forward contracts"}, bought)})
	}
	section.Table(agents)
	section.Table(bids)
}

func costEffect(s screen) string {
	if s.Efficiency == "" || s.AllBidsEffect == nil {
		return ""
	}
	return report.Number(s.AllBidsEffect.ProductionCostChange)
}

func (b *builder) priceEffect(e *effect) string {
	switch {
	case e == nil:
		return ""
	case e.Failure != "":
		return "does not clear without them"
	case math.Abs(e.Largest.Change) < cent:
		return report.Number(0)
	}
	return report.Number(e.Largest.Change) + " at " + e.Largest.Bus + b.overHours(fmt.Sprintf(", hour %d", e.Largest.Hour))
}

func (b *builder) addAgents() {
	section := b.page.Section("Agents")
	partsOf := func(name string) []float64 { return b.Agents[name].ProfitByPart.parts() }
	for i, group := range byScale(b.agents, func(name string) float64 { return floats.Norm(partsOf(name), math.Inf(1)) }) {
		if bars := stacked("Profit ($)", group.items, profitNames, partsOf); len(bars.Series) > 0 {
			section.Figure(report.Figure{Name: "profit-by-agent" + scaleSuffix(i), Title: "Where profit comes from" + group.title, Chart: bars})
		}
	}
	table := report.Table{Title: "Bids and profits", Header: []string{"Agent", "bid", "profit ($)"}}
	if b.Certificate != nil {
		table.Header = append(table.Header, "regret ($)")
	}
	for _, name := range b.agents {
		agent := b.Agents[name]
		cells := []string{name, spell(agent.Decisions), report.Number(agent.Profit), ""}
		if agent.Regret != nil && agent.Conjecture != "" {
			cells[3] = words.Conjectured(*agent.Regret, agent.Conjecture)
		} else if agent.Regret != nil && b.Certificate != nil {
			cells[3] = b.Certificate.Of(*agent.Regret, agent.RegretBound).Cell()
		}
		table.Rows = append(table.Rows, cells[:len(table.Header)])
	}
	section.Table(table)
	b.addContracts(section)
}
