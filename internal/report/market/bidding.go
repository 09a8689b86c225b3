package market

import (
	"dartlab/internal/report"
	"dartlab/internal/report/chart"
)

func (b *builder) findBidding() {
	switch d := b.Bidding; {
	case d == nil || d.Profit == nil:
	case d.Bound == nil:
		b.page.Find("The price maker's bids earn %s. No bound on the best possible was proved.", report.Money(*d.Profit))
	default:
		b.page.Find("The price maker's bids earn %s, against a bound of %s.", report.Money(*d.Profit), report.Money(*d.Bound))
	}
}

func (b *builder) addBidding() error {
	frontier, err := b.read("frontier", nil, []string{"risk_weight", "expected_profit", "cvar", "objective"})
	if err != nil || frontier.rows == 0 {
		return err
	}
	section, columns := b.page.Section("Profit and risk"), frontier.numbers
	section.Figure(report.Figure{
		Name: "frontier", Title: "The efficient frontier", Caption: "Each point is the best set of bids for one weight on risk. CVaR is the mean profit in the worst scenarios.",
		Chart: chart.XY{X: chart.Axis{Label: "CVaR ($)"}, Y: chart.Axis{Label: "Expected profit ($)"}, Series: []chart.Series{
			{Name: "best bids for a risk weight", X: columns["cvar"], Y: columns["expected_profit"], Style: chart.LineAndPoints},
		}},
	})
	table := report.Table{Title: "The frontier's points ($)", Header: []string{"Risk weight", "expected profit", "CVaR", "objective"}}
	for i, weight := range columns["risk_weight"] {
		table.Rows = append(table.Rows, row(chart.Short(weight), columns["expected_profit"][i], columns["cvar"][i], columns["objective"][i]))
	}
	section.Table(table)
	return nil
}
