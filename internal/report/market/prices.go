package market

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/internal/report"
	"dartlab/internal/report/chart"
	"dartlab/internal/words"
)

// allPrices returns a market's price at each bus in each period.
func (b *builder) allPrices(market *dispatch) (prices []float64) {
	for _, bus := range b.buses {
		prices = append(prices, market.Price[bus]...)
	}
	return prices
}

func (b *builder) meanPrices(market *dispatch) []float64 {
	return each(b.buses, func(bus string) float64 { return mean(market.Price[bus]) })
}

func (d *dispatch) isCongested(line string) bool { return reaches(d.ShadowPrice[line], negligible) }

func (d *dispatch) congestedLines() (count int) {
	for line := range d.ShadowPrice {
		if d.isCongested(line) {
			count++
		}
	}
	return count
}

// overHours returns the words that say that a figure is a mean, if there are several periods.
func (b *builder) overHours(words string) string {
	if b.Periods > 1 {
		return words
	}
	return ""
}

func (b *builder) addPrices() error {
	section := b.page.Section("Prices")
	dayAhead, realTime := b.meanPrices(&b.DayAhead), b.meanPrices(&b.RealTime)
	figure := report.Figure{Name: "prices", Title: "Day-ahead against real-time prices"}
	if len(b.buses) <= chart.MaxSeries && b.Periods == 1 {
		figure.Chart = chart.Bars{Label: "Price at each bus ($/MWh)", Categories: b.buses, Series: []chart.BarSeries{
			{Name: "day-ahead", Values: dayAhead}, {Name: "real-time", Values: realTime},
		}}
	} else {
		figure.Caption = "Above the diagonal the spread is positive, and an INC profits; below it, a DEC does."
		figure.Chart = chart.XY{
			X: chart.Axis{Label: "Real-time price ($/MWh)"}, Y: chart.Axis{Label: "Day-ahead price ($/MWh)"},
			Series: b.pricePairs(), Guides: []chart.Guide{{Name: "no spread", Kind: chart.Diagonal}},
		}
	}
	if _, isScatter := figure.Chart.(chart.XY); !isScatter || slices.ContainsFunc(b.buses, func(bus string) bool {
		return floats.Distance(b.DayAhead.Price[bus], b.RealTime.Price[bus], math.Inf(1)) > negligible
	}) {
		section.Figure(figure)
	}
	err := b.addNetwork(section, dayAhead)
	if len(b.buses) <= report.MaxRows {
		b.addPriceTable(section, "Prices by bus", b.buses)
		return err
	}
	const listed = 25 // at each end
	ranked := largestFirst(b.buses, func(bus string) float64 { return mean(b.DayAhead.Price[bus]) })
	b.addPriceTable(section, "The dearest buses", ranked[:listed])
	slices.Reverse(ranked)
	b.addPriceTable(section, "The cheapest buses", ranked[:listed])
	return err
}

func (b *builder) addPriceTable(section *report.Section, title string, buses []string) {
	prices := report.Table{Title: title + " ($/MWh" + b.overHours(", mean over hours") + ")", Header: []string{"Bus", "day-ahead", "real-time", "spread"}}
	if len(buses) < len(b.buses) {
		prices.Caption = "prices.csv has all " + words.Count(len(b.buses), "bus") + "."
	}
	for _, bus := range buses {
		dayAhead, realTime := mean(b.DayAhead.Price[bus]), mean(b.RealTime.Price[bus])
		prices.Rows = append(prices.Rows, row(bus, dayAhead, realTime, dayAhead-realTime))
	}
	section.Table(prices)
}

func (b *builder) pricePairs() (series []chart.Series) {
	if b.isLong() {
		return []chart.Series{{Name: "a bus, over all hours", X: b.meanPrices(&b.RealTime), Y: b.meanPrices(&b.DayAhead), Style: chart.Points}}
	}
	if len(b.buses) > chart.MaxSeries {
		return []chart.Series{{Name: "a bus" + b.overHours(" in one hour"), X: b.allPrices(&b.RealTime), Y: b.allPrices(&b.DayAhead), Style: chart.Points}}
	}
	for _, bus := range b.buses {
		series = append(series, chart.Series{Name: bus, X: b.RealTime.Price[bus], Y: b.DayAhead.Price[bus], Style: chart.Points})
	}
	return series
}

func (b *builder) addNetwork(section *report.Section, prices []float64) error {
	lines, err := b.read("lines", []string{"line", "kind", "from", "to"}, []string{"limit_mw"})
	if err != nil || lines.rows == 0 {
		return err
	}
	place := make(map[string]int, len(b.buses))
	for i, bus := range b.buses {
		place[bus] = i + 1
	}
	network := chart.Network{Label: "Day-ahead price ($/MWh" + b.overHours(", mean") + ")", Buses: b.buses, Values: prices}
	var congested []string
	rows := map[string][]string{}
	for i, line := range lines.text["line"] {
		from, to := lines.text["from"][i], lines.text["to"][i]
		branch, flow := chart.Branch{From: place[from] - 1, To: place[to] - 1}, b.DayAhead.Flow[line]
		switch {
		case branch.From < 0 || branch.To < 0:
			return b.mismatch("lines.csv", "a line ends at a bus that buses.csv lacks")
		case lines.text["kind"][i] == "link":
			branch.Kind, flow = chart.DCLine, b.DayAhead.LinkFlow[line]
		case b.DayAhead.isCongested(line):
			branch.Kind = chart.Congested
		case b.RealTime.isCongested(line):
			branch.Kind, flow = chart.CongestedInRealTime, b.RealTime.Flow[line]
		}
		if floats.Sum(flow) < 0 {
			branch.From, branch.To, from, to = branch.To, branch.From, to, from
		}
		if network.Branches = append(network.Branches, branch); branch.Kind >= chart.CongestedInRealTime {
			congested = append(congested, line)
			rows[line] = slices.Insert(row(line, lines.numbers["limit_mw"][i], math.Abs(mean(flow)),
				mean(b.DayAhead.ShadowPrice[line]), mean(b.RealTime.ShadowPrice[line])), 1, from+" → "+to)
		}
	}
	section.Figure(report.Figure{
		Name: "network", Title: "The network", Chart: network,
		Caption: "A line is congested if it has a shadow price in any " + b.overHours("hour or ") + "scenario. Arrows follow the mean flow. Places are not geographic.",
	})
	table := report.Table{
		Title: "Congested lines" + b.overHours(" (means over hours)"), Caption: "A shadow price is the saving from one more MW of limit, in $/MWh.",
		Header: []string{"Line", "direction", b.overHours("lowest ") + "limit (MW)", "flow (MW)", "shadow price, day-ahead", "real-time"},
	}
	for _, line := range largestFirst(congested, func(line string) float64 { return floats.Sum(b.DayAhead.ShadowPrice[line]) }) {
		table.Rows = append(table.Rows, rows[line])
	}
	section.Table(table)
	return nil
}
