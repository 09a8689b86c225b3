package market

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"dartlab/internal/report"
	"dartlab/internal/report/chart"
	"dartlab/internal/words"
)

type design struct {
	Redispatch   string
	Zones        map[string][]string
	ZonePrice    hourly    `json:"zone_price"`
	AveragePrice []float64 `json:"average_price"`
}

type redispatch struct {
	words.Redispatch
	Generators map[string]words.Redispatch
}

type contract struct {
	Bus       string
	MW, Price []float64
	Payout    float64
}

type collusionTest struct {
	Rounds        []float64
	WithMemory    *deviations `json:"with_memory"`
	WithoutMemory *deviations `json:"without_memory"`
}

type deviations struct {
	words.Deviations
	Price, Profit     []float64
	UndisturbedPrice  []float64 `json:"undisturbed_price"`
	UndisturbedProfit []float64 `json:"undisturbed_profit"`
	JointProfit       float64   `json:"joint_profit"`
}

// each visits the learners with memory, and then those without.
func (t *collusionTest) each(visit func(who string, d *deviations)) {
	for i, d := range []*deviations{t.WithMemory, t.WithoutMemory} {
		if d != nil {
			visit([]string{"With memory", "Without memory"}[i], d)
		}
	}
}

func (b *builder) findDesign() {
	if d := b.Design; d != nil && len(d.AveragePrice) > 0 {
		b.page.Find("Loads pay an average of %s $/MWh day-ahead.", report.Number(mean(d.AveragePrice)))
	}
	if b.Redispatch != nil && b.Design != nil {
		b.page.Find("%s", strings.Join(b.Redispatch.Sentences(b.Design.Redispatch == "cost"), " "))
	}
	if b.Play != nil && b.Play.CollusionTest != nil {
		b.Play.CollusionTest.each(func(who string, d *deviations) {
			b.page.Find("%s These learners together earn %s a round.", d.Sentence(who), report.Money(d.JointProfit))
		})
	}
}

func (b *builder) addDesign() {
	if b.Redispatch == nil || b.Design == nil {
		return
	}
	section := b.page.Section("Zones and redispatch")
	zones := report.Table{Title: "Prices by zone ($/MWh" + b.overHours(", mean over hours") + ")", Header: []string{"Zone", "buses", "day-ahead", "lowest in real time", "highest in real time"}}
	for _, name := range sortedNames(b.Design.Zones) {
		if nodal := each(b.Design.Zones[name], func(bus string) float64 { return mean(b.RealTime.Price[bus]) }); len(nodal) > 0 {
			zones.Rows = append(zones.Rows, slices.Insert(row(name, mean(b.Design.ZonePrice[name]), slices.Min(nodal), slices.Max(nodal)), 1, strconv.Itoa(len(nodal))))
		}
	}
	section.Table(zones)
	units := b.Redispatch.Generators
	names := largestFirst(sortedNames(units), func(name string) float64 { return math.Abs(units[name].Up - units[name].Down) })
	moved := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return units[name].Up+units[name].Down < leastImbalance })
	section.Figure(report.Figure{
		Name: "redispatch", Title: "Who is redispatched",
		Chart: stacked("Change from the day-ahead schedule (MWh)", moved, []string{"raised", "lowered"}, func(name string) []float64 { return []float64{units[name].Up, -units[name].Down} }),
	})
	table := report.Table{
		Title: "Redispatch by generator (MWh)", Header: []string{"Generator", "raised", "lowered", "sold below cost", "withheld"},
		Caption: "A unit that sells below its cost and is then lowered, or withholds and is then raised, earns from the redispatch: that is inc-dec gaming. " +
			"Withholding without being raised is plain market power.",
	}
	for _, name := range names {
		table.Rows = append(table.Rows, row(name, units[name].Up, units[name].Down, units[name].Oversold, units[name].Withheld))
	}
	section.Table(table)
}

func (b *builder) addContracts(section *report.Section) {
	table := report.Table{
		Title: "Forward contracts" + b.overHours(", with means over hours"), Header: []string{"Agent", "bus", "sold (MW)", "price ($/MWh)", "payout ($)"},
		Caption: "Consumers hold the other side. A contract that is sold at the expected day-ahead price pays nothing in the mean.",
	}
	for _, name := range b.agents {
		for _, sold := range b.Agents[name].Forward {
			table.Rows = append(table.Rows, slices.Insert(row(name, mean(sold.MW), mean(sold.Price), sold.Payout), 1, sold.Bus))
		}
	}
	section.Table(table)
}

func (b *builder) addCollusionTest() {
	if b.Play == nil || b.Play.CollusionTest == nil {
		return
	}
	test, section := b.Play.CollusionTest, b.page.Section("A test for collusion")
	section.Text("After learning, each learner in turn takes its best bid for one round, and then all play on as they have learnt. " +
		"Collusion shows as prices that fall further after the deviation, and then recover. The lines are means over trials.")
	add := func(name, title, label string, paths func(*deviations) (deviated, undisturbed []float64)) {
		plot := chart.XY{X: chart.Axis{Label: "Rounds after the deviation"}, Y: chart.Axis{Label: label}}
		test.each(func(who string, d *deviations) {
			if deviated, undisturbed := paths(d); len(deviated) == len(test.Rounds) && len(undisturbed) == len(deviated) {
				colour, who := 1+len(plot.Series)/2, strings.ToLower(who)
				plot.Series = append(plot.Series, chart.Series{Name: who, X: test.Rounds, Y: deviated, Style: chart.LineAndPoints, Colour: colour},
					chart.Series{Name: who + ", no deviation", X: test.Rounds, Y: undisturbed, Style: chart.Dashed, Colour: colour})
			}
		})
		section.Figure(report.Figure{Name: name, Title: title, Chart: plot})
	}
	add("deviation-price", "The price after a forced deviation", "Mean day-ahead price ($/MWh)", func(d *deviations) (_, _ []float64) { return d.Price, d.UndisturbedPrice })
	add("deviation-profit", "The deviator's profit", "Profit ($ a round)", func(d *deviations) (_, _ []float64) { return d.Profit, d.UndisturbedProfit })
}
