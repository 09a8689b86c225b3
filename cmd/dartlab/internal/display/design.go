package display

import (
	"maps"
	"slices"

	"dartlab/engine"
	"dartlab/internal/report/comparison"
	"dartlab/internal/words"
)

func init() { sections = append(sections, (*Page).design) }

// design adds what the market's design and the forward contracts did.
func (p *Page) design(s *engine.Summary) {
	if d := s.Design; d != nil && d.AveragePrice != nil {
		p.Line("")
		p.Line("Loads pay an average of %s $/MWh day-ahead.", Figure(mean(d.AveragePrice)))
	}
	if r := s.Redispatch; r != nil {
		p.Line("")
		p.Lines((&words.Redispatch{Volume: r.Volume, Cost: r.Cost, Oversold: r.Oversold, Withheld: r.Withheld}).Sentences(s.Design.Redispatch == "cost"))
	}
	var rows [][]string
	for _, name := range slices.Sorted(maps.Keys(s.Agents)) {
		for _, f := range s.Agents[name].Forwards {
			rows = append(rows, []string{name, f.Bus, Figure(mean(f.MW)), Figure(mean(f.Price)), Figure(f.Payout)})
		}
	}
	if rows != nil {
		p.Table(append([][]string{{"Forward contract of", "bus", "sold, MW", "$/MWh", "payout, $"}}, extremes(rows, slices.Clone)...))
	}
}

func (p *Page) deviations(who string, r *engine.DeviationResponse) {
	if r != nil {
		d := words.Deviations{Verdict: r.Verdict, Trials: r.Trials, Deviations: r.Deviations, Unprofitable: r.Unprofitable, Gain: r.Gain, LaterLoss: r.LaterLoss}
		p.Lines([]string{d.Sentence(who) + " These learners together earn $" + words.Dollars(r.JointProfit) + " a round."})
	}
}

// Comparison adds results side by side.
func (p *Page) Comparison(c *comparison.Comparison) {
	p.Lines(c.Sentences())
	p.Table(c.Table("Market", c.Figures(), Figure))
	if profits := c.Profits(); len(profits) > 0 {
		p.Table(c.Table("Profit, $", profits[:min(len(profits), maxRows)], Figure))
		if len(profits) > maxRows {
			p.Line("… and %s that differ less.", words.Count(len(profits)-maxRows, "agent"))
		}
	}
}
