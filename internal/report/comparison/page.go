package comparison

import (
	"maps"
	"slices"
	"strings"

	"dartlab/internal/files/input"
	"dartlab/internal/report"
	"dartlab/internal/report/chart"
	"dartlab/internal/words"
)

// Build makes the page of the comparison in a folder. It is a [report.Builder].
func Build(dir string) (*report.Page, error) {
	var c Comparison
	if err := report.ReadJSON(dir, "result.json", &c); err != nil {
		return nil, err
	}
	if len(c.Results) == 0 || slices.Contains(c.Results, nil) {
		return nil, &input.Error{File: dir, Message: "holds no results to compare; run the comparison again"}
	}
	page := &report.Page{Title: "A comparison of " + words.Count(len(c.Results), "result"), Findings: c.Sentences(),
		Subtitle: "Figures are expectations over scenarios, and sums are over all hours."}
	table := func(title, heading, caption string, rows []Row) report.Table {
		cells := c.Table(heading, rows, report.Number)
		return report.Table{Title: title, Caption: caption, Header: cells[0], Rows: cells[1:]}
	}
	market, figures := page.Section("The market"), c.Figures()
	market.Table(table("Side by side", "", "The day-ahead price is weighted by load. All that loads pay includes redispatch and forward contracts. "+
		"Inelastic demand has no stated value, so only differences in welfare mean anything.", figures))
	if len(c.Results) > 1 && c.Warnings == nil {
		market.Figure(report.Figure{Name: "welfare-change", Title: "Who gains, against A", Chart: c.welfareChanges(figures)})
	}
	prices := page.Section("Prices")
	prices.Figure(c.priceFigure("day-ahead", func(r *Result) map[string]float64 { return r.DayAheadPrice }))
	prices.Figure(c.priceFigure("real-time", func(r *Result) map[string]float64 { return r.RealTimePrice }))
	if profits := c.Profits(); len(profits) > 0 {
		agents := page.Section("Agents")
		agents.Figure(report.Figure{Name: "profit", Title: "Profit by agent", Chart: c.bars("Profit ($)", profits, 0)})
		agents.Table(table("Profit ($)", "Agent", "A merged firm is set against the sum of its parts.", profits))
	}
	return page, nil
}

func (r *Result) legend() string { return r.Label + " (" + r.Standing + ")" }

// bars draws rows for the results from one on.
func (c *Comparison) bars(label string, rows []Row, from int) chart.Bars {
	bars := chart.Bars{Label: label}
	for _, row := range rows {
		bars.Categories = append(bars.Categories, row.Label)
	}
	for i := from; i < len(c.Results); i++ {
		series := chart.BarSeries{Name: c.Results[i].legend(), Colour: i + 1}
		for _, row := range rows {
			series.Values = append(series.Values, row.Values[i])
		}
		bars.Series = append(bars.Series, series)
	}
	return bars
}

func (c *Comparison) welfareChanges(figures []Row) chart.Bars {
	var changes []Row
	for _, row := range figures {
		if group, isWelfare := strings.CutPrefix(row.Key, "welfare_"); isWelfare {
			change := Row{Label: group}
			for _, value := range row.Values {
				change.Values = append(change.Values, value-row.Values[0])
			}
			changes = append(changes, change)
		}
	}
	return c.bars("Change in welfare ($)", changes, 1)
}

// priceFigure draws a bar for each of a few buses, or many buses in the order of each result's own prices.
func (c *Comparison) priceFigure(market string, pricesOf func(*Result) map[string]float64) report.Figure {
	const fewBuses = 12
	figure, label := report.Figure{Name: market + "-prices", Title: "Mean " + market + " price by bus"}, "Price ($/MWh)"
	buses := map[string]float64{}
	for _, r := range c.Results {
		maps.Copy(buses, pricesOf(r))
	}
	if len(buses) <= fewBuses {
		var rows []Row
		for _, bus := range sorted(buses) {
			rows = append(rows, c.row(bus, bus, func(r *Result) (price float64, has bool) { price, has = pricesOf(r)[bus]; return price, has }))
		}
		figure.Chart = c.bars(label, rows, 0)
		return figure
	}
	plot := chart.XY{X: chart.Axis{Label: "Buses, from the cheapest in each result"}, Y: chart.Axis{Label: label}}
	for i, r := range c.Results {
		series := chart.Series{Name: r.legend(), Y: slices.Sorted(maps.Values(pricesOf(r))), Style: chart.Steps, Colour: i + 1}
		for rank := range series.Y {
			series.X = append(series.X, float64(rank+1))
		}
		plot.Series = append(plot.Series, series)
	}
	figure.Chart = plot
	return figure
}
