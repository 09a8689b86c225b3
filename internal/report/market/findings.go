package market

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"dartlab/internal/report"
	"dartlab/internal/report/chart"
	"dartlab/internal/words"
)

// addFindings opens the page: how play ended, how far that is from an equilibrium, and who gains and who pays.
func (b *builder) addFindings() {
	b.findSensitivity()
	b.findMarketPower()
	if b.Status == "cleared" { // nobody chose anything, so the prices are the finding
		b.findPrices()
	}
	if b.Bidding != nil {
		b.findBidding()
	} else {
		b.page.Find("%s", b.verdict())
		b.findRegret()
	}
	for _, warning := range b.Warnings {
		b.page.Find("Warning: %s", warning)
	}
	for _, note := range append(b.searchWords().Advice(), b.Notes...) {
		b.page.Find("%s", note)
	}
	b.findSearch()
	b.findCollusion()
	b.findDesign()
	b.findWinners()
	b.findOperations()
	b.findManipulation()
	if b.Status != "cleared" {
		b.findPrices()
	}
	b.findImbalance("of load goes unserved day-ahead", b.DayAhead.Unserved)
	b.findImbalance("of load goes unserved in real time", b.RealTime.Unserved)
	b.findImbalance("of output is spilled day-ahead", b.DayAhead.Spilled)
	b.findImbalance("of output is spilled in real time", b.RealTime.Spilled)
}

func (b *builder) verdict() string {
	rounds := words.Count(b.Rounds, "round")
	switch {
	case b.Stop == "interrupted":
		return "The run was interrupted after " + rounds + "; these are the figures of the last whole one."
	case b.Status == "cleared":
		return "The market was cleared once, on the opening bids."
	case b.Status != "finished":
		return b.searchWords().Verdict("")
	case b.Stop == "fixed_point":
		return "Play converged: after " + rounds + " no agent changed its bid."
	case b.Play == nil:
		return "Play stopped after " + rounds + ", without reaching a fixed point."
	case b.Play.Drifts:
		return "Play converged: the bids still drift, but no agent's regret in the last round is above the tolerance."
	case b.Play.Verdict == "converged":
		return fmt.Sprintf("Play converged: the bids barely moved in the last %s of %s.", chart.Short(float64(b.Play.ClosingRounds)), rounds)
	case b.Play.Verdict == "cycled":
		return fmt.Sprintf("Play did not converge in %s: it cycled, repeating every %s.", rounds, words.Count(b.Play.CycleLength, "round"))
	}
	return "Play did not converge in " + rounds + ": it wandered, neither settling nor repeating."
}

func (b *builder) regretOf(agent string) float64 {
	if regret := b.Agents[agent].Regret; regret != nil {
		return *regret
	}
	return math.NaN()
}

func (b *builder) findRegret() {
	c := b.Certificate
	if c == nil || len(b.agents) == 0 {
		return
	}
	said := c.Sentences()
	if c.MaxRegret >= cent {
		agent := largestFirst(b.agents, b.regretOf)[0]
		said = append(said, fmt.Sprintf("The best deviation found is that of %s, whose profit is %s.", agent, report.Money(b.Agents[agent].Profit)))
	}
	b.page.Find("%s A regret is what an agent could gain by changing its bid alone.", strings.Join(said, " "))
}

func (b *builder) searchWords() words.Search {
	search := words.Search{Status: b.Status, Certificate: b.Certificate}
	if b.Search != nil {
		search.Stop, search.Sweeps, search.PriceRange = b.Search.Stop, b.Search.Sweeps, b.Search.PriceRange
	}
	return search
}

// hasBenchmarks reports whether competition and monopoly are both known, and differ.
func (p *play) hasBenchmarks() bool {
	return p.CollusionIndex != nil && *p.CollusionIndex >= 0 && p.CompetitiveProfit != nil && p.MonopolyProfit != nil && *p.MonopolyProfit-*p.CompetitiveProfit > cent
}

func (b *builder) findCollusion() {
	p := b.Play
	if p == nil {
		return
	}
	if p.hasBenchmarks() {
		b.page.Find("The strategic agents together earn %s a round, against %s in competition and %s as one monopoly: a collusion index of %s. %s",
			report.Money(p.Profit), report.Money(*p.CompetitiveProfit), report.Money(*p.MonopolyProfit), report.Number(*p.CollusionIndex), words.CollusionIndex)
	}
	if r := p.Repeats; r != nil {
		nash := ""
		if r.Nash != nil {
			nash = ", against " + report.Money(r.Nash.Profit) + " at the Nash equilibrium"
		}
		b.page.Find("Of %s, %d converged, %d cycled and %d wandered. Their mean joint profit is %s (standard error %s)%s. The other figures are the first seed's.",
			words.Count(len(r.Runs), "seed"), r.Verdicts["converged"], r.Verdicts["cycled"], r.Verdicts["wandered"],
			report.Money(r.Profit.Mean), report.Money(r.Profit.StandardError), nash)
	}
}

// comparison returns the market that was played again, or else the one in which other bids were held, or nil.
func (b *builder) comparison() (*comparison, words.Comparison) {
	basis := words.Comparison{IsSolved: b.Status != "finished"}
	if b.Monitor == nil {
		return nil, basis
	}
	if replayed := b.Monitor.Replayed; replayed != nil && replayed.Failure == "" {
		basis.IsReplayed, basis.IsSettled = true, replayed.Settled
		return replayed, basis
	}
	return &b.Monitor.comparison, basis
}

func (b *builder) findWinners() {
	m, basis := b.comparison()
	if m != nil && m.Failure != "" {
		b.page.Find("There is no comparison with the market without virtual trading, which does not clear: %s.", m.Failure)
	}
	if m != nil && m.Failure == "" && reaches(m.WelfareChange.parts(), cent) {
		var gains, losses []string
		for g, change := range m.WelfareChange.parts() {
			if change > cent {
				gains = append(gains, fmt.Sprintf("%s %s", [...]string{"consumers gain", "producers gain", "traders gain", "the operator gains"}[g], report.Money(change)))
			} else if change < -cent {
				losses = append(losses, fmt.Sprintf("%s %s", [...]string{"consumers lose", "producers lose", "traders lose", "the operator loses"}[g], report.Money(-change)))
			}
		}
		b.page.Find("Against %s, %s. %s", basis.Against(), listed(append(gains, losses...)), strings.TrimSpace(m.realChange()+" "+basis.Caveat()))
		if outside := m.Transfers.Total; math.Abs(outside) > cent+negligible*math.Abs(b.Welfare.Total) {
			b.page.Find("The transfers do not cancel: %s %s a real-time market that the study gives only as a forecast of prices.",
				report.Money(math.Abs(outside)), either(outside, "comes from", "goes to"))
		}
		return
	}
	if m != nil && m.Failure == "" {
		b.page.Find("Virtual trading changes no group's welfare.")
	}
	if len(b.agents) > 1 || len(b.agents) == 1 && b.Bidding == nil {
		ranked := largestFirst(b.agents, func(name string) float64 { return b.Agents[name].Profit })
		first, last := ranked[0], ranked[len(ranked)-1]
		if profit := report.Money(b.Agents[first].Profit); first == last {
			b.page.Find("The profit of %s is %s.", first, profit)
		} else if profit == report.Money(b.Agents[last].Profit) {
			b.page.Find("Each agent's profit is %s.", profit)
		} else {
			b.page.Find("Profits run from %s (%s) to %s (%s).", report.Money(b.Agents[last].Profit), last, profit, first)
		}
	}
}

func (m *comparison) realChange() string {
	moves := func(what string, change float64) string {
		return what + either(change, " rises by ", " falls by ") + report.Money(math.Abs(change))
	}
	cost := "Production cost does not change"
	if math.Abs(m.ProductionCostChange) > cent {
		cost = moves("Production cost", m.ProductionCostChange)
	} else if math.Abs(m.DemandValueChange) <= cent {
		return cost + ", so all of that is transfers."
	}
	if math.Abs(m.DemandValueChange) > cent {
		cost += moves(", and the worth of what loads consume", m.DemandValueChange)
	}
	return cost + "; the rest is transfers."
}

func (b *builder) findManipulation() {
	m := b.Monitor
	if m == nil {
		return
	}
	flagged := slices.DeleteFunc(b.screened(), func(name string) bool {
		return !m.Agents[name].Flagged || m.Agents[name].LosingBidsEffect == nil
	})
	const most = 3
	for _, name := range flagged[:min(len(flagged), most)] {
		s := m.Agents[name]
		if s.LossWithoutFTRs != nil {
			b.page.Find("%s", words.FTRMotive(name, s.Loss, *s.LossWithoutFTRs))
			continue
		}
		var gains []string
		for p, gain := range s.LosingBidsEffect.Profit.parts() {
			if what := [...]string{"its generators", "its loads", "", "its FTRs", "its forward contracts"}[p]; what != "" && gain > cent {
				gains = append(gains, report.Money(gain)+" on "+what)
			}
		}
		b.page.Find("The screen flags %s: it loses %s on virtual bids in %s, and those bids bring it %s.",
			name, report.Money(s.Loss), words.Count(len(s.LosingHours), "hour"), listed(gains))
	}
	if len(flagged) > most {
		b.page.Find("It flags %s.", words.Count(len(flagged)-most, "more agent"))
	}
	if m.Forfeited > cent {
		b.page.Find("FTR holders forfeit %s, as their own virtual bids raised the payout.", report.Money(m.Forfeited))
	}
	if m.Fees > cent {
		b.page.Find("Fees on virtual bids come to %s.", report.Money(m.Fees))
	}
}

func (b *builder) findPrices() {
	span := func(values []float64) string {
		lo, hi := report.Number(floats.Min(values)), report.Number(floats.Max(values))
		if lo == hi {
			return lo + " $/MWh"
		}
		return "from " + lo + " to " + hi + " $/MWh"
	}
	dayAhead, realTime := b.allPrices(&b.DayAhead), b.allPrices(&b.RealTime)
	text := fmt.Sprintf("The day-ahead price is %s, and the spread over real time is %s.", span(dayAhead), span(floats.SubTo(realTime, dayAhead, realTime)))
	if lines := len(b.DayAhead.Flow); lines > 0 {
		text += fmt.Sprintf(" Congestion binds on %d of %s day-ahead, and on %d in real time.",
			b.DayAhead.congestedLines(), words.Count(lines, "line"), b.RealTime.congestedLines())
	}
	b.page.Find("%s", text)
}

func (b *builder) findImbalance(what string, byBus hourly) {
	buses := sortedNames(byBus)
	atBus := func(bus string) float64 { return floats.Sum(byBus[bus]) }
	if total := floats.Sum(each(buses, atBus)); total > leastImbalance {
		b.page.Find("%s MWh %s, the most at bus %s.", chart.Short(total), what, largestFirst(buses, atBus)[0])
	}
}
