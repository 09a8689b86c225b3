package output

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"dartlab/cmd/dartlab/internal/display"
	"dartlab/internal/files/input"
	"dartlab/internal/files/resultdir"
	"dartlab/internal/report"
	"dartlab/internal/report/chart"
	"dartlab/internal/words"
)

// mostZonesShown bounds the zones that get a figure each, the rows of a printed table and the failures that are told.
const mostZonesShown = 12

// mean is over the days that have a value; NaN if none has.
func (s byDay) mean() float64 {
	sum, days := 0.0, 0.0
	for _, value := range s {
		if !math.IsNaN(float64(value)) {
			sum, days = sum+float64(value), days+1
		}
	}
	return sum / days
}

// gasColumn is one figure of each zone or arc.
type gasColumn struct {
	name   string
	values map[string]byDay
}

func (s *GasSummary) columns(pick func(*GasCase) map[string]byDay) []gasColumn {
	if s.With == nil {
		return []gasColumn{{"equilibrium", pick(s.Without)}}
	}
	return []gasColumn{{"without expansion", pick(s.Without)}, {"with expansion", pick(s.With)}}
}

func (s *GasSummary) prices() []gasColumn {
	return append([]gasColumn{{"observed", s.ObservedPrice}}, s.columns(func(c *GasCase) map[string]byDay { return c.Price })...)
}

func (s *GasSummary) flows() []gasColumn {
	return s.columns(func(c *GasCase) map[string]byDay { return c.Flow })
}

func (s *GasSummary) title(quantity string) string {
	if len(s.Days) > 1 {
		return "Mean " + strings.ToLower(quantity)
	}
	return quantity
}

func gasMeansTable(title string, items []string, columns []gasColumn) [][]string {
	rows := [][]string{{title}}
	for _, c := range columns {
		rows[0] = append(rows[0], c.name)
	}
	for _, item := range items {
		row := []string{item}
		for _, c := range columns {
			row = append(row, report.Number(c.values[item].mean()))
		}
		rows = append(rows, row)
	}
	return rows
}

// gasComparison is a change in surplus, and what it is between.
type gasComparison struct {
	name string
	*Surplus
}

func (s *GasSummary) comparisons() []gasComparison {
	if s.With == nil {
		return []gasComparison{{"equilibrium less observed", &s.Without.Surplus}}
	}
	return []gasComparison{{"without less observed", &s.Without.Surplus}, {"with less observed", &s.With.Surplus}, {"with less without", s.Expansion}}
}

func (c Change) row(name string) []string {
	return []string{name, report.Number(c.Consumers), report.Number(c.Producers), report.Number(c.Consumers + c.Producers)}
}

func (s *GasSummary) surplusTable() [][]string {
	rows := [][]string{{"Change in surplus", "consumers", "producers", "both"}}
	for _, c := range s.comparisons() {
		rows = append(rows, c.row(c.name))
	}
	return rows
}

func (s *GasSummary) size() string {
	return fmt.Sprintf("%s, %s, %s", words.Count(len(s.Zones), "zone"), words.Count(len(s.Arcs), "arc"), words.Count(len(s.Days), "day"))
}

// Problems says which days have no equilibrium, a line each.
func (s *GasSummary) Problems() (lines []string) {
	for _, f := range s.Failures[:min(len(s.Failures), mostZonesShown)] {
		when := "Day " + f.Day
		if s.With != nil {
			when += ", " + f.Case + " the expansion"
		}
		lines = append(lines, when+": "+f.Reason)
	}
	if more := len(s.Failures) - mostZonesShown; more > 0 {
		lines = append(lines, fmt.Sprintf("And %d more", more))
	}
	return lines
}

// Describe prints the summary for people.
func (s *GasSummary) Describe(page *display.Page) {
	page.Line("%s: %s.", cmp.Or(s.Title, "Gas study"), s.size())
	for _, rows := range [][][]string{gasMeansTable(s.title("Price"), s.Zones, s.prices()), gasMeansTable(s.title("Flow"), s.Arcs, s.flows()), s.surplusTable()} {
		if len(rows) > 1+mostZonesShown {
			rows = append(rows[:mostZonesShown], []string{fmt.Sprintf("… %d more", len(rows)-mostZonesShown)})
		}
		page.Table(rows)
	}
	if s.Sweep != nil {
		const mostPoints = 30
		rows := s.Sweep.rows()
		page.Table(rows[:min(len(rows), 1+mostPoints)])
		page.Lines([]string{gasSweepCaption + " sweep.csv has all " + words.Count(len(rows)-1, "point") + ", with prices."})
	}
}

// GasPage draws the gas study in a folder.
func GasPage(dir string) (*report.Page, error) {
	var s GasSummary
	if err := report.ReadJSON(dir, resultdir.ResultFile, &s); err != nil {
		return nil, err
	}
	if s.Without == nil || (s.With == nil) != (s.Expansion == nil) {
		return nil, &input.Error{File: dir, Message: "this does not hold the result of a gas study; run the study again"}
	}
	page := &report.Page{Title: cmp.Or(s.Title, "Gas study"), Subtitle: s.size() + ". Units are the study's own; money is price × quantity."}
	comparisons := s.comparisons()
	chief, subject := comparisons[len(comparisons)-1], "Against the observed prices, arbitrage"
	if s.With != nil {
		subject = "Against the equilibrium without it, the expansion"
	}
	page.Find("%s changes consumers' surplus by %s and producers' by %s.", subject, report.Number(chief.Consumers), report.Number(chief.Producers))
	for _, line := range s.Problems() {
		page.Find("%s.", line)
	}

	prices := s.addMeans(page, "Price", s.Zones, s.prices())
	for _, zone := range s.Zones[:min(len(s.Zones), mostZonesShown)] {
		if len(s.Days) > 1 {
			prices.Figure(report.Figure{Name: "price " + zone, Title: "Price at " + zone, Chart: s.overDays(zone)})
		}
	}
	s.addMeans(page, "Flow", s.Arcs, s.flows())

	surplus, totals := page.Section("Surplus"), s.surplusTable()
	bars := chart.Bars{Label: "Change in surplus", Categories: s.Zones, Series: []chart.BarSeries{{Name: "consumers"}, {Name: "producers"}}}
	for _, zone := range s.Zones {
		change := chief.ByZone[zone]
		bars.Series[0].Values, bars.Series[1].Values = append(bars.Series[0].Values, change.Consumers), append(bars.Series[1].Values, change.Producers)
	}
	surplus.Figure(report.Figure{Name: "surplus", Title: "Surplus by zone, " + chief.name, Chart: bars})
	surplus.Table(report.Table{Title: "All zones", Header: totals[0], Rows: totals[1:]})
	for _, c := range comparisons {
		byZone := report.Table{Title: "By zone, " + c.name, Header: totals[0]}
		for _, zone := range s.Zones {
			byZone.Rows = append(byZone.Rows, c.ByZone[zone].row(zone))
		}
		surplus.Table(byZone)
	}
	if s.Sweep != nil {
		rows := s.Sweep.rows()
		page.Section("Sweep").Table(report.Table{Title: "Surplus at each point", Caption: gasSweepCaption, Header: rows[0], Rows: rows[1:]})
	}
	return page, nil
}

func (s *GasSummary) addMeans(page *report.Page, quantity string, items []string, columns []gasColumn) *report.Section {
	section := page.Section(quantity + "s")
	if len(items) == 0 {
		return section
	}
	bars := chart.Bars{Label: s.title(quantity), Categories: items}
	for _, c := range columns {
		means := chart.BarSeries{Name: c.name}
		for _, item := range items {
			means.Values = append(means.Values, c.values[item].mean())
		}
		bars.Series = append(bars.Series, means)
	}
	rows := gasMeansTable("", items, columns)
	section.Figure(report.Figure{Name: quantity + "s", Title: s.title(quantity), Chart: bars})
	section.Table(report.Table{Title: s.title(quantity), Header: rows[0], Rows: rows[1:]})
	return section
}

func (s *GasSummary) overDays(zone string) chart.XY {
	xy := chart.XY{X: chart.Axis{Label: fmt.Sprintf("Day, from %s to %s", s.Days[0], s.Days[len(s.Days)-1]), Integer: true}, Y: chart.Axis{Label: "Price"}}
	for _, c := range s.prices() {
		line := chart.Series{Name: c.name}
		for day, price := range c.values[zone] {
			line.X, line.Y = append(line.X, float64(day+1)), append(line.Y, float64(price))
		}
		xy.Series = append(xy.Series, line)
	}
	return xy
}
