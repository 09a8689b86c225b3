// Package comparison sets results side by side. It reads only their result.json, so that those of any release will do.
package comparison

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"dartlab/internal/report"
	"dartlab/internal/words"
)

// MaxResults is how many results one comparison takes: a letter for each.
const MaxResults = 26

// Comparison is the result.json of dartlab compare.
type Comparison struct {
	Format   int       `json:"format"`
	Results  []*Result `json:"results"`
	Warnings []string  `json:"warnings,omitempty"`
}

// Result is one column of a comparison.
type Result struct {
	Label   string `json:"label"` // A, B, …
	Name    string `json:"name"`  // its study or folder, with any keys that were changed
	Title   string `json:"title"`
	Status  string `json:"status"`
	Periods int    `json:"periods"`

	// Standing says in a word or two how far its figures can be trusted, and Caveats says so in full.
	Standing string   `json:"standing"`
	Caveats  []string `json:"caveats"`

	Figures       map[string]float64 `json:"figures"`         // those that it has, by the keys of measures
	Profit        map[string]float64 `json:"profit"`          // by agent
	DayAheadPrice map[string]float64 `json:"day_ahead_price"` // by bus, as a mean over hours
	RealTimePrice map[string]float64 `json:"real_time_price"`

	inelasticMWh float64
}

// measure is one row of a comparison.
type measure struct{ key, label string }

var measures = []measure{
	{"mean_price", "day-ahead price, $/MWh"},
	{"consumer_price", "all that loads pay, $/MWh"},
	{"consumer_payments", "all that loads pay, $"},
	{"consumption", "consumption, MWh"},
	{"unserved", "unserved load, MWh"},
	{"production_cost", "production cost, $"},
	{"congestion_rent", "congestion rent, $"},
	{"redispatch_volume", "redispatch, MWh"},
	{"redispatch_cost", "cost of redispatch, $"},
	{"oversold", "sold below cost, MWh"},
	{"withheld", "withheld, MWh"},
	{"welfare_consumers", "welfare of consumers, $"},
	{"welfare_producers", "welfare of producers, $"},
	{"welfare_traders", "welfare of traders, $"},
	{"welfare_operator", "welfare of the operator, $"},
	{"welfare_total", "total welfare, $"},
	{"competitive_price", "price if offered at cost, $/MWh"},
	{"lerner", "Lerner index, %"},
	{"market_power_gain", "firms' gain over cost offers, $"},
	{"hhi", "HHI of capacity"},
	{"max_regret", "largest regret found, $"},
}

// Add appends a result, given its name and its result.json.
func (c *Comparison) Add(name string, document []byte) (*Result, error) {
	r, err := read(document)
	if err != nil {
		return nil, err
	}
	r.Label, r.Name = string(rune('A'+len(c.Results))), name
	c.Format, c.Results = 1, append(c.Results, r)
	first := c.Results[0]
	switch {
	case r.Periods != first.Periods:
		c.Warnings = append(c.Warnings, fmt.Sprintf("A has %s and %s has %s, so their sums of money and energy cannot be compared.",
			words.Count(first.Periods, "hour"), r.Label, words.Count(r.Periods, "hour")))
	case math.Abs(r.inelasticMWh-first.inelasticMWh) > 1e-6*(1+math.Abs(first.inelasticMWh)):
		c.Warnings = append(c.Warnings, fmt.Sprintf("A and %s differ in their inelastic demand, which has no stated value. "+
			"So their consumers' and total welfare cannot be compared.", r.Label))
	}
	return r, nil
}

// Row is a figure of each result, which is NaN where one has none.
type Row struct {
	Key, Label string
	Values     []float64
}

// Figures returns the rows of the whole market. One that is zero or missing in every result is left out.
func (c *Comparison) Figures() (rows []Row) {
	for _, m := range measures {
		row := c.row(m.key, m.label, func(r *Result) (float64, bool) {
			value, has := r.Figures[m.key]
			if m.key == "lerner" {
				value *= 100
			}
			return value, has
		})
		if slices.ContainsFunc(row.Values, func(value float64) bool { return math.Abs(value) >= 0.005 }) {
			rows = append(rows, row)
		}
	}
	return rows
}

// Profits returns a row for each agent, those that differ most first. A merged firm, such as North+South, is set
// against the sum of its parts.
func (c *Comparison) Profits() (rows []Row) {
	names := map[string]float64{}
	for _, r := range c.Results {
		maps.Copy(names, r.Profit)
	}
	for _, name := range slices.Sorted(maps.Keys(names)) {
		rows = append(rows, c.row(name, name, func(r *Result) (sum float64, has bool) {
			if sum, has = r.Profit[name]; has {
				return sum, true
			}
			for part := range strings.SplitSeq(name, "+") {
				profit, has := r.Profit[part]
				if sum += profit; !has {
					return 0, false
				}
			}
			return sum, true
		}))
	}
	slices.SortStableFunc(rows, func(a, b Row) int { return cmp.Compare(b.spread(), a.spread()) })
	return rows
}

func (r Row) spread() (widest float64) {
	for _, a := range r.Values {
		for _, b := range r.Values {
			if a-b > widest {
				widest = a - b
			}
		}
	}
	return widest
}

func (c *Comparison) row(key, label string, value func(*Result) (float64, bool)) Row {
	row := Row{Key: key, Label: label}
	for _, r := range c.Results {
		figure, has := value(r)
		if !has {
			figure = math.NaN()
		}
		row.Values = append(row.Values, figure)
	}
	return row
}

// Table returns rows as text under a header, with each result's standing beneath its letter. Two results also get their
// difference.
func (c *Comparison) Table(heading string, rows []Row, spell func(float64) string) [][]string {
	table := [][]string{{heading}, {""}}
	for _, r := range c.Results {
		table[0], table[1] = append(table[0], r.Label), append(table[1], r.Standing)
	}
	if len(c.Results) == 2 {
		table[0], table[1] = append(table[0], "B − A"), append(table[1], "")
	}
	for _, row := range rows {
		cells, values := []string{row.Label}, row.Values
		if len(values) == 2 {
			values = []float64{values[0], values[1], values[1] - values[0]}
		}
		for _, value := range values {
			if cells = append(cells, ""); !math.IsNaN(value) {
				cells[len(cells)-1] = spell(value)
			}
		}
		table = append(table, cells)
	}
	return table
}

// Sentences names the results, says what each changes against the first, and gives the caveats.
func (c *Comparison) Sentences() (said []string) {
	for _, r := range c.Results {
		said = append(said, strings.Join(append([]string{fmt.Sprintf("%s is %s.", r.Label, r.Name)}, r.Caveats...), " "))
	}
	for _, warning := range c.Warnings {
		said = append(said, "Warning: "+warning)
	}
	for i := 1; i < len(c.Results) && c.Warnings == nil; i++ {
		said = append(said, c.Results[i].against(c.Results[0]))
	}
	return said
}

func (r *Result) against(first *Result) string {
	const halfCent = 0.005
	var changes []string
	for _, group := range []string{"consumers", "producers", "traders", "operator", "total"} {
		by, who := r.Figures["welfare_"+group]-first.Figures["welfare_"+group], map[string]string{"operator": "the operator", "total": "all together"}[group]
		if sum := report.Money(math.Abs(by)); by >= halfCent {
			changes = append(changes, cmp.Or(who, group)+" +"+sum)
		} else if by <= -halfCent {
			changes = append(changes, cmp.Or(who, group)+" −"+sum)
		}
	}
	if changes == nil {
		return fmt.Sprintf("From A to %s, no group's welfare changes.", r.Label)
	}
	said := fmt.Sprintf("From A to %s, welfare changes as follows: %s.", r.Label, strings.Join(changes, ", "))
	if math.Abs(r.Figures["congestion_rent"]-first.Figures["congestion_rent"]) >= halfCent {
		said += " Congestion rent counts as the operator's, though real markets pass it on to consumers."
	}
	return said
}
