package display

import (
	"maps"
	"slices"

	"dartlab/engine"
	"dartlab/internal/words"
)

func init() { sections = append(sections, (*Page).play) }

// play adds the verdict on a run, and where its profits lie.
func (p *Page) play(s *engine.Summary) {
	play := s.Play
	if play == nil || len(play.MeanBids) == 0 {
		return
	}
	p.Line("")
	switch closing := words.Count(play.ClosingRounds, "round"); {
	case s.Stop == engine.FixedPoint:
		p.Line("Play converged.")
	case play.Drifts:
		p.Line("Play converged: the bids still drift, but no agent's regret in the last round is above the tolerance.")
	case play.Verdict == engine.Converged:
		p.Line("Play converged: the bids barely moved in the last %s.", closing)
	case play.Verdict == engine.Cycled:
		p.Line("Play did not converge: it cycled, repeating every %s.", words.Count(play.CycleLength, "round"))
	default:
		p.Line("Play did not converge: it wandered, neither settling nor repeating in the last %s.", closing)
	}
	for _, note := range play.Notes {
		p.Line("%s", note)
	}
	p.jointProfits(play)
	if play.Repeats != nil {
		p.repeats(play)
	}
	if test := play.CollusionTest; test != nil {
		p.Line("")
		p.deviations("With memory", &test.WithMemory)
		p.deviations("Without memory", test.WithoutMemory)
	}
}

func (p *Page) jointProfits(play *engine.PlaySummary) {
	if play.CollusionIndex == nil && play.Repeats == nil {
		return
	}
	rows := [][]string{{"Strategic agents together", "profit, $", "collusion index"}}
	add := func(label string, profit *float64, index *float64) {
		if profit == nil {
			return
		}
		row := []string{label, Figure(*profit), ""}
		if play.CollusionIndex != nil && index != nil {
			row[2] = Figure(*index)
		}
		rows = append(rows, row)
	}
	if play.CollusionIndex == nil {
		rows[0][2] = ""
	}
	add("competitive ("+play.CompetitiveBasis+")", play.CompetitiveProfit, new(0.0))
	if r := play.Repeats; r == nil {
		add("in play", &play.Profit, play.CollusionIndex)
	} else {
		if r.Nash != nil {
			add("Nash ("+r.Nash.Certificate.Strength+")", &r.Nash.Profit, r.Nash.CollusionIndex)
		}
		var index *float64
		if r.CollusionIndex != nil {
			index = &r.CollusionIndex.Mean
		}
		add("in play, mean of "+words.Count(len(r.Runs), "seed"), &r.Profit.Mean, index)
	}
	add("joint monopoly ("+play.MonopolyStrength+")", play.MonopolyProfit, new(1.0))
	p.Table(rows)
	if play.CollusionIndex != nil {
		p.Lines([]string{words.CollusionIndex})
	}
}

func (p *Page) repeats(play *engine.PlaySummary) {
	r := play.Repeats
	p.Line("")
	p.Line("Of %s, %d converged, %d cycled and %d wandered. The figures of the last round are the first seed's.",
		words.Count(len(r.Runs), "seed"), r.Verdicts[engine.Converged], r.Verdicts[engine.Cycled], r.Verdicts[engine.Wandered])
	var nash engine.Profile
	if r.Nash != nil {
		nash = r.Nash.Bids
	}
	var decisions [][2]string
	for _, agent := range slices.Sorted(maps.Keys(r.Bids)) {
		for _, decision := range slices.Sorted(maps.Keys(r.Bids[agent])) {
			decisions = append(decisions, [2]string{agent, decision})
		}
	}
	header := []string{"Bid over seeds", "mean", "std. error", "least", "most", "Nash", "monopoly"}
	p.Table(append([][]string{header}, extremes(decisions, func(key [2]string) []string {
		agent, decision := key[0], key[1]
		in := func(profile engine.Profile) string {
			if value, found := profile[agent][decision]; found {
				return thousandths(value)
			}
			return "-"
		}
		over := r.Bids[agent][decision]
		return []string{
			agent + " " + decision, thousandths(over.Mean), thousandths(over.StandardError),
			thousandths(over.Min), thousandths(over.Max), in(nash), in(play.MonopolyBids),
		}
	})...))
}

func thousandths(value float64) string { return fixed(value, 3) }
