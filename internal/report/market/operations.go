package market

import (
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/floats"

	"dartlab/internal/report"
	"dartlab/internal/report/chart"
	"dartlab/internal/words"
)

type operations struct {
	Intervals, Outages int
	EmergencyRating    float64  `json:"emergency_rating"`
	IslandingLines     []string `json:"islanding_lines"`
}

type bindingOutage struct {
	Line, Outage string
	ShadowPrice  []float64 `json:"shadow_price"`
}

// findOperations opens the page with the dearest outage, and with what each trader's profit does to the dispatch.
func (b *builder) findOperations() {
	for m, all := range [][]bindingOutage{b.DayAhead.BindingOutages, b.RealTime.BindingOutages} {
		if len(all) > 0 {
			b.page.Find("Limits that bind after an outage %s: %d. The dearest is that of line %s.", []string{"day-ahead", "in real time"}[m], len(all), words.BindingOutage(all[0].Line, all[0].Outage))
			break
		}
	}
	if b.Monitor == nil {
		return
	}
	const most = 3
	traders := largestFirst(sortedNames(b.Monitor.Agents), func(name string) float64 { return math.Round(b.Monitor.Agents[name].VirtualProfit / cent) })
	for _, name := range traders[:min(len(traders), most)] {
		if s := b.Monitor.Agents[name]; s.Efficiency != "" && s.AllBidsEffect != nil && s.VirtualProfit > cent {
			b.page.Find("%s", words.Trader{Name: name, Profit: s.VirtualProfit, CostChange: s.AllBidsEffect.ProductionCostChange, Efficiency: s.Efficiency, HourlyProfit: s.HourlyProfit}.Sentence())
		}
	}
}

func (b *builder) addOperations() {
	if b.Operations.Outages+len(b.Operations.IslandingLines) > 0 {
		b.addOutages(b.page.Section("Outages"))
	}
	if len(b.DayAhead.ReservePrice) > 0 {
		b.addReserves(b.page.Section("Reserves"))
	}
	if len(b.RealTime.Losses) > 0 {
		b.addLosses(b.page.Section("Losses"))
	}
	if len(b.RealTime.IntervalPrice) > 0 {
		b.addIntervals(b.page.Section("Prices within the hour"))
	}
}

func (b *builder) addOutages(section *report.Section) {
	section.Text("After any one of %s, each line stays within %s times its limit, with no redispatch.", words.Count(b.Operations.Outages, "outage"), chart.Short(b.Operations.EmergencyRating))
	if left := b.Operations.IslandingLines; len(left) > 0 {
		section.Text("The loss of these lines would split the grid, and is not covered: %s.", listed(firstFew(left)))
	}
	var names []string
	prices := map[string]*[2][]float64{}
	for m, market := range []*dispatch{&b.DayAhead, &b.RealTime} {
		for _, binding := range market.BindingOutages {
			name := binding.Line + "\x00" + binding.Outage
			if prices[name] == nil {
				names, prices[name] = append(names, name), new([2][]float64)
			}
			prices[name][m] = binding.ShadowPrice
		}
	}
	if names == nil {
		section.Text("No limit after an outage binds.")
		return
	}
	table := report.Table{
		Title: "Limits that bind after an outage", Header: []string{"Line", "after the loss of", "hours, day-ahead", "hours, real-time", "shadow price, day-ahead", "real-time"},
		Caption: "A shadow price is the saving from one more MW after the outage, in $/MWh" + b.overHours(", as a mean over all hours") + ". Lines in series share one.",
	}
	for _, name := range names {
		cells := strings.SplitN(name, "\x00", 2)
		for _, hourly := range prices[name] {
			cells = append(cells, fmt.Sprint(floats.Count(func(price float64) bool { return price > negligible }, hourly)))
		}
		for _, hourly := range prices[name] {
			cells = append(cells, report.Number(floats.Sum(hourly)/float64(b.Periods)))
		}
		table.Rows = append(table.Rows, cells)
	}
	section.Table(table)
}

func (b *builder) addReserves(section *report.Section) {
	table := report.Table{
		Title: "Reserves" + b.overHours(" (prices are means over hours)"), Caption: "A reserve's price is the energy profit that its marginal provider gives up. Loads are charged by their real-time consumption.",
		Header: []string{"Reserve", "day-ahead ($/MWh)", "real-time", "paid day-ahead ($)", "in real time", "short day-ahead (MWh)", "in real time"},
	}
	planned, actual := &b.DayAhead, &b.RealTime
	for _, name := range sortedNames(planned.ReservePrice) {
		table.Rows = append(table.Rows, row(name, mean(planned.ReservePrice[name]), mean(actual.ReservePrice[name]), planned.ReservePayment[name], actual.ReservePayment[name],
			floats.Sum(planned.ReserveShortage[name]), floats.Sum(actual.ReserveShortage[name])))
	}
	section.Table(table)
}

func (b *builder) addLosses(section *report.Section) {
	section.Text("The lines lose %s MWh in real time. Prices charge for losses at the margin, which leaves the operator %s.", report.Number(floats.Sum(b.RealTime.Losses)), report.Money(b.DayAhead.LossSurplus))
	const listed = 5 // at each end
	ranked := largestFirst(b.buses, func(bus string) float64 { return floats.Sum(b.DayAhead.LossPrice[bus]) })
	if len(ranked) > 2*listed {
		ranked = append(ranked[:listed], ranked[len(ranked)-listed:]...)
	}
	section.Figure(report.Figure{
		Name: "loss-prices", Title: "Where losses move the day-ahead price most", Caption: "The loss part of a price is measured against the mean that loads pay.",
		Chart: chart.Bars{Label: "Loss part of the price ($/MWh" + b.overHours(", mean") + ")", Categories: ranked,
			Series: []chart.BarSeries{{Name: "loss part", Values: each(ranked, func(bus string) float64 { return mean(b.DayAhead.LossPrice[bus]) })}}},
	})
}

// addIntervals draws each interval of a day at most: that of the furthest departure from an hour's mean.
func (b *builder) addIntervals(section *report.Section) {
	n := b.Operations.Intervals
	intervals, hours, dayAhead := b.overBuses(b.RealTime.IntervalPrice), b.overBuses(b.RealTime.Price), b.overBuses(b.DayAhead.Price)
	spike, size := 0, 0.0
	for i, price := range intervals {
		if gap := max(price-hours[i/n], hours[i/n]-price); gap > size {
			spike, size = i/n, gap
		}
	}
	first := spike - spike%hoursPerDay
	end := min(first+hoursPerDay, b.Periods)
	stairs := func(name string, prices []float64, each int, style chart.Style) chart.Series {
		line := chart.Series{Name: name, Style: style}
		for i := first * each; i < end*each; i++ {
			line.X, line.Y = append(line.X, float64(i)/float64(each), float64(i+1)/float64(each)), append(line.Y, prices[i], prices[i])
		}
		return line
	}
	caption := "A virtual bid settles at the hour's mean, so it earns from a spike that no hourly schedule can meet."
	if len(b.buses) > 1 {
		caption += " Prices are means over the buses."
	}
	if b.Periods > hoursPerDay {
		caption += fmt.Sprintf(" This is day %d, which has the sharpest spike.", first/hoursPerDay+1)
	}
	section.Figure(report.Figure{Name: "prices-by-interval", Title: "Real-time prices in each interval", Caption: caption, Chart: chart.XY{
		X: chart.Axis{Label: "Hours from the start"}, Y: chart.Axis{Label: "Price ($/MWh)"},
		Series: []chart.Series{stairs("day-ahead", dayAhead, 1, chart.Line), stairs("real-time", intervals, n, chart.Line), stairs("real-time, the hour's mean", hours, 1, chart.Dashed)},
	}})
}
