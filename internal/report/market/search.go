package market

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"dartlab/internal/report"
	"dartlab/internal/report/chart"
	"dartlab/internal/words"
)

func (b *builder) findSearch() {
	s := b.Search
	if s == nil {
		return
	}
	continua := 0
	for _, found := range s.Equilibria {
		if found.Continuum != nil {
			continua++
		}
	}
	starts := words.Count(s.Starts, "start")
	switch {
	case len(s.Equilibria) > 1:
		b.page.Find("The answer is not unique: %s led to %d distinct ones. The figures are those of the first.", starts, len(s.Equilibria))
	case len(s.Equilibria) == 1 && s.Starts > 1 && continua == 0:
		b.page.Find("The search found no other answer from %s.", starts)
	}
	if continua > 0 {
		b.page.Find("There is a continuum of answers: agents can shift their bids together along a segment, and none gains by leaving it.")
	}
	if s.Mixed != nil {
		b.page.Find("Mixed strategies leave a largest regret of %s, by %s best responses.", s.Mixed.Of(s.Mixed.MaxRegret, nil), s.Mixed.Strength)
	}
}

func (b *builder) addSearch() error {
	section := b.page.Section("Equilibria")
	if err := b.addReactions(section); err != nil || b.Search == nil {
		return err
	}
	found := report.Table{Title: "Distinct answers", Header: []string{"Answer", "bids", "starts", "largest regret ($)", "best responses"}}
	spans := func(title string) report.Table {
		return report.Table{Title: title, Header: []string{"Bid", "from", "to"}}
	}
	var segments []report.Table
	for i, e := range b.Search.Equilibria {
		var bids []string
		segment := spans(fmt.Sprintf("The continuum of answer %d", i+1))
		for _, agent := range sortedNames(e.Decisions) {
			bids = append(bids, agent+" ("+spell(e.Decisions[agent])+")")
			for _, decision := range sortedNames(e.Decisions[agent]) {
				if c := e.Continuum; c != nil && math.Abs(c.To.of(agent, decision)-c.From.of(agent, decision)) > negligible {
					segment.Rows = append(segment.Rows, []string{agent + " " + decision, precise(c.From.of(agent, decision)), precise(c.To.of(agent, decision))})
				}
			}
		}
		found.Rows = append(found.Rows, []string{strconv.Itoa(i + 1), listed(firstFew(bids)), strconv.Itoa(e.Starts), e.Of(e.MaxRegret, e.MaxRegretBound).Cell(), e.Strength})
		segments = append(segments, segment)
	}
	if cycle := b.Search.Cycle; cycle != nil {
		ranges := spans("The cycle of " + words.Count(cycle.Length, "sweep"))
		for _, agent := range sortedNames(cycle.Ranges) {
			for _, decision := range sortedNames(cycle.Ranges[agent]) {
				ends := cycle.Ranges[agent][decision]
				ranges.Rows = append(ranges.Rows, []string{agent + " " + decision, precise(ends[0]), precise(ends[1])})
			}
		}
		segments = append(segments, ranges)
	}
	section.Table(found)
	for _, table := range segments {
		section.Table(table)
	}
	if b.Search.Mixed != nil {
		b.addMixed(section, b.Search.Mixed)
	}
	return nil
}

// addReactions draws two agents' best responses in one plane, with the first agent's decision across.
func (b *builder) addReactions(section *report.Section) error {
	points, err := b.read("reactions", []string{"agent", "decision", "rival", "rival_decision"}, []string{"rival_value", "best_response"})
	if err != nil || points.rows == 0 {
		return err
	}
	first, across, second, up := points.text["agent"][0], points.text["decision"][0], points.text["rival"][0], points.text["rival_decision"][0]
	series := []chart.Series{{Name: "best response of " + first}, {Name: "best response of " + second, Style: chart.Dashed}}
	for own, agent := range []string{first, second} {
		var given, best []float64
		for i, name := range points.text["agent"] {
			if name == agent {
				given, best = append(given, points.numbers["rival_value"][i]), append(best, points.numbers["best_response"][i])
			}
		}
		if series[own].X, series[own].Y = breakAtJumps(given, best); own == 0 {
			series[own].X, series[own].Y = series[own].Y, series[own].X
		}
	}
	marks := chart.Series{Name: "the result", Style: chart.Rings}
	marks.X, marks.Y = []float64{b.Agents[first].Decisions[across]}, []float64{b.Agents[second].Decisions[up]}
	for i := 1; b.Search != nil && i < len(b.Search.Equilibria); i++ {
		other := b.Search.Equilibria[i].Decisions
		marks.Name, marks.X, marks.Y = "the answers found", append(marks.X, other.of(first, across)), append(marks.Y, other.of(second, up))
	}
	axis := func(agent, decision string) chart.Axis {
		return chart.Axis{Label: kindOf(decision).label + " of " + b.bidder(agent, decision)}
	}
	section.Figure(report.Figure{
		Name: "reactions", Title: "Reaction curves",
		Caption: "Each agent's best bid against the other's, with everyone else as in the result. An equilibrium lies where they cross; a gap is a jump.",
		Chart:   chart.XY{X: axis(first, across), Y: axis(second, up), Series: append(series, marks)},
	})
	return nil
}

// breakAtJumps breaks a curve where one step is far larger than those beside it. A line across a jump would show
// a crossing where there is none.
func breakAtJumps(given, best []float64) (x, y []float64) {
	const sudden = 5
	step := func(i int) float64 {
		if i < 1 || i >= len(best) {
			return 0
		}
		return math.Abs(best[i] - best[i-1])
	}
	for i := range best {
		if step(i) > sudden*max(step(i-1), step(i+1))+negligible {
			x, y = append(x, math.NaN()), append(y, math.NaN())
		}
		x, y = append(x, given[i]), append(y, best[i])
	}
	return x, y
}

// addMixed draws the distribution of each decision that is mixed, a figure for each kind.
func (b *builder) addMixed(section *report.Section, m *mixed) {
	table := report.Table{Title: "Mixed strategies", Header: []string{"Agent", "bids", "expected profit ($)", "regret ($)"}}
	byKind := map[decisionKind][]chart.Series{}
	for _, name := range sortedNames(m.Agents) {
		agent := m.Agents[name]
		table.Rows = append(table.Rows, []string{name, strconv.Itoa(len(agent.Support)), report.Number(agent.Profit), chart.Short(agent.Regret)})
		if len(agent.Support) < 2 {
			continue
		}
		for _, decision := range sortedNames(agent.Support[0].Decisions) {
			var atoms [][2]float64
			for _, bid := range agent.Support {
				atoms = append(atoms, [2]float64{bid.Decisions[decision], bid.Probability})
			}
			slices.SortStableFunc(atoms, func(a, b [2]float64) int { return cmp.Compare(a[0], b[0]) })
			kind := kindOf(decision)
			line, below := chart.Series{Name: b.bidder(name, decision)}, 0.0
			for _, atom := range atoms {
				line.X, line.Y = append(line.X, atom[0], atom[0]), append(line.Y, below, below+atom[1])
				below += atom[1]
			}
			byKind[kind] = append(byKind[kind], line)
		}
	}
	for _, kind := range decisionKinds {
		series, caption := byKind[kind], ""
		if len(series) > chart.MaxSeries {
			series, caption = series[:chart.MaxSeries], fmt.Sprintf("The first %d of %d decisions.", chart.MaxSeries, len(series))
		}
		if len(series) > 0 {
			section.Figure(report.Figure{Name: "mixed-" + kind.prefix, Title: kind.title + " in mixed strategies", Caption: caption, Chart: chart.XY{
				X: chart.Axis{Label: kind.label}, Y: chart.Axis{Label: "Probability of this bid or less"}, Series: series,
			}})
		}
	}
	section.Table(table)
}
