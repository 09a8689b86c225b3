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

// roundsSection draws a trajectory.
type roundsSection struct {
	*builder
	*trajectory
	section *report.Section
	step    string // "round", or "sweep" in a search
}

func (b *builder) addRounds() error {
	t, err := b.readTrajectory()
	if err != nil {
		return err
	}
	s := &roundsSection{builder: b, trajectory: t, step: "round"}
	if b.Status != "finished" {
		s.step = "sweep"
	}
	s.section = b.page.Section(strings.ToUpper(s.step[:1]) + s.step[1:] + " by " + s.step)
	if t != nil && len(t.rows.kept) > 1 {
		if len(t.rows.kept) < t.rows.seen {
			s.section.Text("The figures show %s of the %s recorded, picked at random so that no cycle is hidden.",
				chart.Short(float64(len(t.rows.kept))), words.Count(t.rows.seen, s.step))
		}
		s.addBids()
		for i, group := range byScale(t.profits, func(agent track) float64 { return floats.Norm(t.rows.values(agent), math.Inf(1)) }) {
			s.add(report.Figure{Name: "profits" + scaleSuffix(i), Title: "Profits" + group.title},
				chart.XY{Y: chart.Axis{Label: "Profit ($)"}, Series: s.series(t.rows, group.items)}, "agents")
		}
		s.add(report.Figure{Name: "spread", Title: "Spread", Caption: "The day-ahead price less the real-time price, at each bus."},
			chart.XY{Y: chart.Axis{Label: "Spread ($/MWh)", Zero: true}, Series: s.series(t.rows, t.spreads)}, s.busesOrHours())
		s.addRegret()
	}
	if b.Play != nil {
		b.addBenchmarks(s.section)
	}
	return nil
}

func (b *builder) busesOrHours() string {
	if b.Periods > 1 {
		return "bus-hours"
	}
	return "buses"
}

// series gives each agent the same colour in every figure, where each has one line.
func (s *roundsSection) series(from *sample, tracks []track) []chart.Series {
	rounds, style := from.rounds(), chart.Line
	if len(rounds) <= lastRounds {
		style = chart.LineAndPoints
	}
	series, drawn := make([]chart.Series, len(tracks)), map[string]bool{}
	for i, t := range tracks {
		series[i], drawn[t.agent] = chart.Series{Name: t.name, X: rounds, Y: from.values(t), Style: style}, true
	}
	for i := 0; i < len(tracks) && len(drawn) == len(tracks) && len(s.profits) <= chart.MaxSeries; i++ {
		series[i].Colour = 1 + slices.IndexFunc(s.profits, func(t track) bool { return t.agent == tracks[i].agent })
	}
	return series
}

// add draws lines over the rounds, however many and noisy they are. plural names what they are of.
func (s *roundsSection) add(figure report.Figure, lines chart.XY, plural string) {
	if chart.IsZero(lines) {
		return
	}
	series, stretch := chart.Smooth(chart.Merge(lines.Series))
	if stretch > 0 {
		figure.Caption += " Each line is a mean over stretches of " + words.Count(int(stretch), s.step) + "."
	}
	if stretch > 0 && len(series) <= chart.MaxSeries {
		figure.Caption += " Its band is the range within them."
	}
	lines.Series, lines.X.Integer = chart.Crowd(plural, series), true
	if lines.X.Label = strings.ToUpper(s.step[:1]) + s.step[1:]; lines.X.Log {
		lines.X.Label += " (logarithmic)"
	}
	figure.Chart = lines
	s.section.Figure(figure)
}

// addBids draws a figure for each kind of decision, as each has its own unit.
func (s *roundsSection) addBids() {
	var kinds []decisionKind
	byKind := map[decisionKind][]track{}
	for _, t := range s.bids {
		kind := kindOf(t.name)
		if byKind[kind] == nil {
			kinds = append(kinds, kind)
		}
		t.name = s.bidder(t.agent, t.name)
		byKind[kind] = append(byKind[kind], t)
	}
	for _, kind := range kinds {
		series, y := s.series(s.rows, byKind[kind]), chart.Axis{Label: kind.label}
		figure := report.Figure{Name: "bids-" + kind.prefix, Title: kind.title}
		if means := s.meansByAgent(byKind[kind]); len(series) > chart.MaxSeries && len(means) < len(series) && kind.prefix != "virtual" {
			series, figure.Title, figure.Caption = means, kind.title+" by firm", "Each line is the plain mean of one firm's decisions."
		}
		s.add(figure, chart.XY{Y: y, Series: series}, "bids")
		if s.Play == nil || s.Play.Verdict == "converged" || s.Rounds <= 3*lastRounds {
			continue
		}
		// Over a long run, the shape of a cycle is lost.
		from := slices.IndexFunc(series[0].X, func(round float64) bool { return round > float64(s.Rounds-lastRounds) })
		if from < 0 || len(series[0].X)-from < lastRounds {
			continue
		}
		series = slices.Clone(series)
		for i := range series {
			series[i].X, series[i].Y, series[i].Style = series[i].X[from:], series[i].Y[from:], chart.LineAndPoints
		}
		title := fmt.Sprintf("%s in the last %d rounds", kind.title, lastRounds)
		s.add(report.Figure{Name: "bids-" + kind.prefix + "-last", Title: title}, chart.XY{Y: y, Series: series}, "bids")
	}
}

// meansByAgent returns a line for each agent, with the mean of its tracks.
func (s *roundsSection) meansByAgent(tracks []track) []chart.Series {
	var firsts []track
	byAgent := map[string][]track{}
	for _, t := range tracks {
		if byAgent[t.agent] == nil {
			firsts = append(firsts, track{t.agent, t.agent, t.column})
		}
		byAgent[t.agent] = append(byAgent[t.agent], t)
	}
	series := s.series(s.rows, firsts)
	for i, first := range firsts {
		for _, t := range byAgent[first.agent][1:] {
			floats.Add(series[i].Y, s.rows.values(t))
		}
		floats.Scale(1/float64(len(byAgent[first.agent])), series[i].Y)
	}
	return series
}

func (s *roundsSection) addRegret() {
	const floor = 1e-6 // $; a logarithmic axis has no zero
	decides := func(t track) bool { return len(s.Agents[t.agent].Decisions) > 0 }
	series := s.series(s.measured, slices.DeleteFunc(slices.Clone(s.regrets), func(t track) bool { return !decides(t) }))
	if len(s.measured.kept) < 2 || !slices.ContainsFunc(series, func(line chart.Series) bool { return reaches(line.Y, floor) }) {
		return
	}
	caption := "What each agent would gain by its best response to the others' bids. It is zero for all in an equilibrium."
	var guides []chart.Guide
	for _, line := range series {
		for i, regret := range line.Y {
			if regret < floor {
				line.Y[i], guides = floor, []chart.Guide{{Name: "$0.000001 or less", At: floor}}
			}
		}
	}
	const longRun = 200 // rounds, over which regret falls by a power, and is measured ever more rarely
	s.add(report.Figure{Name: "regret", Title: "Regret", Caption: caption}, chart.XY{
		X: chart.Axis{Log: s.Rounds >= longRun && len(s.measured.kept) > 5}, Y: chart.Axis{Label: "Regret ($, logarithmic)", Log: true},
		Series: series, Guides: guides,
	}, "agents")
}

// addBenchmarks shows where profits lie between competition and monopoly.
func (b *builder) addBenchmarks(section *report.Section) {
	p := b.Play
	if p.hasBenchmarks() {
		names, profits := []string{"competitive"}, []float64{*p.CompetitiveProfit}
		if p.Repeats != nil && p.Repeats.Nash != nil {
			names, profits = append(names, "Nash equilibrium"), append(profits, p.Repeats.Nash.Profit)
		}
		if p.Repeats != nil {
			names, profits = append(names, "in play, mean of "+words.Count(len(p.Repeats.Runs), "seed")), append(profits, p.Repeats.Profit.Mean)
		} else {
			names, profits = append(names, "in play"), append(profits, p.Profit)
		}
		section.Figure(report.Figure{
			Name: "joint-profit", Title: "Between competition and monopoly",
			Caption: fmt.Sprintf("Play is the mean over its closing rounds (%d). The monopoly's profit is a %s maximum.", p.ClosingRounds, p.MonopolyStrength),
			Chart: chart.Bars{
				Label: "Profit of the strategic agents together ($ a round)", Categories: append(names, "joint monopoly"),
				Series: []chart.BarSeries{{Values: append(profits, *p.MonopolyProfit)}},
			},
		})
	}
	if p.Repeats != nil {
		addRepeats(section, p)
	}
}

func addRepeats(section *report.Section, p *play) {
	r := p.Repeats
	seeds := chart.Series{Name: "one seed", Style: chart.Points}
	for i, run := range r.Runs {
		seeds.X, seeds.Y = append(seeds.X, float64(i+1)), append(seeds.Y, run.Profit)
	}
	slices.Sort(seeds.Y)
	var guides []chart.Guide
	var nash profile
	if r.Nash != nil {
		nash, guides = r.Nash.Bids, append(guides, chart.Guide{Name: "Nash equilibrium", At: r.Nash.Profit})
	}
	if p.CompetitiveProfit != nil && p.MonopolyProfit != nil {
		guides = append(guides, chart.Guide{Name: "competitive", At: *p.CompetitiveProfit}, chart.Guide{Name: "joint monopoly", At: *p.MonopolyProfit})
	}
	section.Figure(report.Figure{Name: "seeds", Title: "Joint profit, seed by seed", Chart: chart.XY{
		X: chart.Axis{Label: "Seeds, from the least profit to the most", Integer: true}, Y: chart.Axis{Label: "Joint profit ($ a round)"},
		Series: []chart.Series{seeds}, Guides: guides,
	}})
	bids := report.Table{Title: "Bids over seeds", Header: []string{"Bid", "mean", "standard error", "least", "most", "Nash", "monopoly"}}
	for _, agent := range sortedNames(r.Bids) {
		for _, decision := range sortedNames(r.Bids[agent]) {
			over, cells := r.Bids[agent][decision], []string{agent + " " + decision}
			for _, value := range []float64{over.Mean, over.StandardError, over.Min, over.Max, nash.of(agent, decision), p.MonopolyBids.of(agent, decision)} {
				cells = append(cells, precise(value))
			}
			bids.Rows = append(bids.Rows, cells)
		}
	}
	section.Table(bids)
}

// of returns a decision, or NaN if the profile lacks it.
func (p profile) of(agent, decision string) float64 {
	if value, found := p[agent][decision]; found {
		return value
	}
	return math.NaN()
}

// precise spells a decision or a slope for a table, where two decimals would be too few.
func precise(value float64) string {
	if math.IsNaN(value) {
		return ""
	}
	return chart.Fixed(value, 4)
}
