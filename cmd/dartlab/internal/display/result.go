package display

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"dartlab/clearing"
	"dartlab/engine"
	"dartlab/internal/words"
)

// negligible is the MW or $/MWh below which a move or a shadow price is rounding.
const negligible = 1e-7

// leastImbalance is the MWh of shortage worth a line. A bid that stands on the edge of one leaves less.
const leastImbalance = 1e-3

// Study adds a study's title and size.
func (p *Page) Study(study *engine.Study) {
	if study.Title != "" {
		p.Line("%s", study.Title)
	}
	market := study.Market
	sizes := []string{words.Count(len(market.Network.Buses()), "bus")}
	for _, size := range []struct {
		n, usual int
		noun     string
	}{
		{len(market.Network.Lines()) + len(market.Links), 0, "line"},
		{len(market.Generators), 0, "generator"},
		{len(market.Loads), 0, "load"},
		{len(study.Agents), 0, "agent"},
		{market.Periods, 1, "hour"},
		{len(market.StateProbabilities()), 1, "day-ahead state"},
		{len(market.ScenarioProbabilities()), 1, "scenario"},
	} {
		if size.n != size.usual {
			sizes = append(sizes, words.Count(size.n, size.noun))
		}
	}
	p.Line("%s", strings.Join(sizes, ", "))
}

// Warnings adds a line for each.
func (p *Page) Warnings(warnings []string) {
	for _, warning := range warnings {
		p.Line("Warning: %s", warning)
	}
}

// Result adds the summary of a result. Its length does not grow with the market's size.
func (p *Page) Result(study *engine.Study, s *engine.Summary) {
	p.Study(study)
	p.Line("")
	p.Line("%s", verdict(s))
	if c := s.Certificate; c != nil && len(s.Agents) > 0 && s.Bidding == nil {
		p.Lines(certificateOf(c).Sentences())
	}
	p.Warnings(s.Warnings)
	p.Lines(searchOf(s).Advice())
	p.Lines(s.Notes)
	p.imbalance("Unserved load", "day-ahead", s.DayAhead.Unserved)
	p.imbalance("Unserved load", "in real time", s.RealTime.Unserved)
	p.imbalance("Spilled output", "day-ahead", s.DayAhead.Spilled)
	p.imbalance("Spilled output", "in real time", s.RealTime.Spilled)
	p.marketPower(study, s)
	p.prices(study, s)
	p.markets(s)
	p.operations(s)
	p.agents(study, s)
	w := s.Welfare
	p.Table([][]string{
		{"", "consumers", "producers", "traders", "operator", "total"},
		{"Welfare, $", Figure(w.Consumers), Figure(w.Producers), Figure(w.Traders), Figure(w.Operator), Figure(w.Total)},
	})
	for _, section := range sections {
		section(p, s)
	}
}

// sections add what only some results have. Each one's file appends it from init.
var sections []func(*Page, *engine.Summary)

func verdict(s *engine.Summary) string {
	rounds, sweeps := words.Count(s.Rounds, "round"), words.Count(s.Rounds, "sweep")
	switch {
	case s.Stop == engine.Interrupted:
		return fmt.Sprintf("Interrupted after %s; these are the figures of the last whole one.", rounds)
	case s.Status == engine.Cleared:
		return "Cleared once, on the opening bids."
	case s.Bidding != nil && s.Bidding.Agent == "":
		return "Cleared the FTR auction, and then both markets."
	case s.Bidding != nil:
		return fmt.Sprintf("Searched for the best bids of %s.", s.Bidding.Agent)
	case len(s.Agents) == 0:
		return "There are no agents, so everything is bid at cost. 'dartlab init CASE.m' writes a study with some."
	case s.Status != engine.Finished && s.Rounds == 0:
		return searchOf(s).Verdict("")
	case s.Status != engine.Finished:
		return searchOf(s).Verdict(" after " + sweeps)
	case s.Stop == engine.FixedPoint:
		return fmt.Sprintf("Stopped at a fixed point after %s: no agent changed its bid.", rounds)
	}
	return fmt.Sprintf("Stopped at the last round, after %s, without reaching a fixed point.", rounds)
}

func certificateOf(c *engine.CertificateSummary) *words.Certificate {
	if c == nil {
		return nil
	}
	return &words.Certificate{
		MaxRegret: c.MaxRegret, Strength: c.Strength, MaxRegretBound: c.MaxRegretBound, BoundBasis: string(c.BoundBasis),
		Conjecture: c.Conjecture, GlobalGap: c.GlobalGap,
	}
}

func searchOf(s *engine.Summary) words.Search {
	search := words.Search{Status: string(s.Status), Certificate: certificateOf(s.Certificate)}
	if s.Search != nil {
		search.Stop, search.Sweeps, search.PriceRange = string(s.Search.Stop), s.Search.Sweeps, s.Search.PriceRange
	}
	return search
}

func mean(values []float64) float64 { return floats.Sum(values) / float64(len(values)) }

func (p *Page) imbalance(what, when string, byBus map[string][]float64) {
	var total, most float64
	var worst string
	for _, bus := range slices.Sorted(maps.Keys(byBus)) {
		mwh := floats.Sum(byBus[bus])
		if total += mwh; mwh > most {
			most, worst = mwh, bus
		}
	}
	if total < leastImbalance {
		return
	}
	where := "bus " + shorten(worst)
	if len(byBus) > 1 {
		where = words.Count(len(byBus), "bus") + ", most at " + where
	}
	amount := Figure(total)
	if amount == Figure(0) {
		amount = fmt.Sprintf("%.2g", total)
	}
	p.Line("%s %s: %s MWh at %s.", what, when, amount, where)
}

func (p *Page) prices(study *engine.Study, s *engine.Summary) {
	buses := slices.Clone(study.Market.Network.Buses())
	if len(buses) > maxRows {
		price := make(map[string]float64, len(buses))
		for _, bus := range buses {
			price[bus] = mean(s.DayAhead.Price[bus])
		}
		slices.SortStableFunc(buses, func(a, b string) int { return cmp.Compare(price[b], price[a]) })
	}
	header := []string{"Price by bus, $/MWh", "day-ahead", "real-time", "spread"}
	if s.Periods > 1 {
		header[0] = "Mean price by bus, $/MWh"
	}
	p.Table(append([][]string{header}, extremes(buses, func(bus string) []string {
		return []string{bus, Figure(mean(s.DayAhead.Price[bus])), Figure(mean(s.RealTime.Price[bus])), Figure(mean(s.Spread[bus]))}
	})...))
}

func (p *Page) markets(s *engine.Summary) {
	rows := [][]string{
		{"Market", "day-ahead", "real-time"},
		{"production cost, $", Figure(s.DayAhead.Cost), Figure(s.RealTime.Cost)},
	}
	dayAhead, realTime := congested(&s.DayAhead), congested(&s.RealTime)
	if len(s.DayAhead.Flow) > 0 {
		rows = append(rows,
			[]string{"congestion rent, $", Figure(s.DayAhead.CongestionRent), Figure(s.RealTime.CongestionRent)},
			[]string{"congested lines", fmt.Sprint(len(dayAhead)), fmt.Sprint(len(realTime))})
	}
	p.Table(rows)
	if len(dayAhead) > 0 {
		p.Line("Congested day-ahead: %s.", firstFew(dayAhead))
	} else if len(realTime) > 0 {
		p.Line("Congested in real time: %s.", firstFew(realTime))
	}
}

// congested returns the lines that bind in some hour, the highest shadow price first.
func congested(market *engine.MarketSummary) (lines []string) {
	for line, shadowPrices := range market.ShadowPrice {
		if slices.Max(shadowPrices) > negligible {
			lines = append(lines, line)
		}
	}
	slices.SortFunc(lines, func(a, b string) int {
		return cmp.Or(cmp.Compare(floats.Sum(market.ShadowPrice[b]), floats.Sum(market.ShadowPrice[a])), cmp.Compare(a, b))
	})
	return lines
}

func firstFew(names []string) string {
	const few = 4
	var shown []string
	for _, name := range names[:min(len(names), few)] {
		shown = append(shown, shorten(name))
	}
	if len(names) > few {
		return strings.Join(shown, ", ") + " and " + words.Grouped(fmt.Sprint(len(names)-few)) + " more"
	}
	return strings.Join(shown, ", ")
}

func (p *Page) agents(study *engine.Study, s *engine.Summary) {
	if len(study.Agents) == 0 {
		return
	}
	var names []string
	conducts := map[string]clearing.Conduct{}
	for _, agent := range study.Agents {
		names, conducts[agent.Name] = append(names, agent.Name), agent.Conduct
	}
	if len(names) > maxRows {
		slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(s.Agents[b].Profit, s.Agents[a].Profit) })
	}
	header := []string{"Agent", "profit, $", "bid"}
	// A price maker's bids are judged by their bound, which has a line of its own.
	hasRegret := s.Certificate != nil && s.Bidding == nil
	if hasRegret {
		header = append(header, "regret, $")
	}
	p.Table(append([][]string{header}, extremes(names, func(name string) []string {
		agent := s.Agents[name]
		row := []string{name, Figure(agent.Profit), bid(agent.Decisions, conducts[name])}
		if hasRegret && agent.Regret != nil {
			cell := certificateOf(s.Certificate).Of(*agent.Regret, agent.RegretBound).Cell()
			if agent.Conjecture != "" {
				cell = words.Conjectured(*agent.Regret, agent.Conjecture)
			}
			row = append(row, cell)
		}
		return row
	})...))
}

// bid spells an agent's only decision, or counts its several. A follower has none: the clearing finds its quantities.
func bid(decisions map[string]float64, conduct clearing.Conduct) string {
	switch len(decisions) {
	case 0:
		return [...]string{clearing.Strategic: "none", clearing.Cournot: "Cournot", clearing.Competitive: "competitive"}[conduct]
	case 1:
		for name, value := range decisions {
			if math.Abs(value) < 1 { // markups need the extra digit
				return name + " " + fixed(value, 3)
			}
			return name + " " + Figure(value)
		}
	}
	return words.Decisions(decisions)
}
