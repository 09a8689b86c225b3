package market

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"dartlab/internal/report"
	"dartlab/internal/report/chart"
	"dartlab/internal/words"
)

// sortedNames returns a map's keys as people order them, with gen2 before gen10.
func sortedNames[V any](byName map[string]V) []string {
	return slices.SortedFunc(maps.Keys(byName), func(a, b string) int {
		stemA, stemB := strings.TrimRight(a, "0123456789"), strings.TrimRight(b, "0123456789")
		return cmp.Or(strings.Compare(stemA, stemB), cmp.Compare(len(a), len(b)), strings.Compare(a, b))
	})
}

// largestFirst returns names in falling order of a value.
func largestFirst(names []string, value func(string) float64) []string {
	values := make(map[string]float64, len(names))
	for _, name := range names {
		values[name] = value(name)
	}
	return slices.SortedStableFunc(slices.Values(names), func(a, b string) int { return cmp.Compare(values[b], values[a]) })
}

func each[T any](items []T, value func(T) float64) []float64 {
	values := make([]float64, len(items))
	for i, item := range items {
		values[i] = value(item)
	}
	return values
}

func mean(values []float64) float64 { return floats.Sum(values) / float64(len(values)) }

// reaches reports whether any value is further than that from zero.
func reaches(values []float64, size float64) bool {
	return slices.ContainsFunc(values, func(v float64) bool { return math.Abs(v) > size })
}

// row returns a table's row of a name and figures.
func row(name string, figures ...float64) []string {
	cells := []string{name}
	for _, figure := range figures {
		cells = append(cells, report.Number(figure))
	}
	return cells
}

// listed joins phrases as a sentence does.
func listed(phrases []string) string {
	if last := len(phrases) - 1; last > 0 {
		return strings.Join(phrases[:last], ", ") + " and " + phrases[last]
	}
	return strings.Join(phrases, "")
}

// firstFew cuts a list of phrases short, and says how many follow.
func firstFew(phrases []string) []string {
	const most = 4
	if len(phrases) <= most {
		return phrases
	}
	return append(phrases[:most-1:most-1], fmt.Sprintf("%d more", len(phrases)-most+1))
}

// either picks the word for a value's sign.
func either(value float64, positive, negative string) string {
	if value < 0 {
		return negative
	}
	return positive
}

// decisionKind describes the decisions whose names start with a prefix.
type decisionKind struct{ prefix, title, label string }

var decisionKinds = []decisionKind{
	{"markup", "Markups", "Markup (share of cost)"},
	{"price", "Offer prices", "Offer price ($/MWh)"},
	{"quantity", "Offer quantities", "Quantity offered (MW)"},
	{"slope", "Slopes of supply functions", "Markup on the slope"},
	{"offered", "Shares of capacity offered", "Share of capacity"},
	{"forward", "Forward sales", "Sold forward (MW)"},
	{"purchase", "Day-ahead purchases", "Purchase (MW)"},
	{"virtual", "Virtual positions", "Position (MW; INC +, DEC −)"},
	{"virtual_price", "Prices of virtual bids", "Bid price ($/MWh)"},
	{"ftr", "FTR sizes", "FTR (MW)"},
}

// bidder names an agent's decision in a figure whose axis gives its kind.
func (b *builder) bidder(agent, decision string) string {
	_, place, _ := strings.Cut(decision, ":")
	if place == agent || len(b.buses) == 1 && place == b.buses[0] {
		return agent
	}
	return agent + ": " + place
}

// kindOf returns the kind of a decision such as "virtual:49@3".
func kindOf(decision string) decisionKind {
	prefix, _, _ := strings.Cut(decision, ":")
	if at := slices.IndexFunc(decisionKinds, func(k decisionKind) bool { return k.prefix == prefix }); at >= 0 {
		return decisionKinds[at]
	} else if rest, isSeparate := strings.CutPrefix(prefix, "real_time_"); isSeparate {
		kind := kindOf(rest)
		return decisionKind{prefix, kind.title + " in real time", kind.label}
	}
	return decisionKind{prefix, "Bids: " + prefix, prefix}
}

// spell writes out an agent's decisions, or sums up many.
func spell(decisions map[string]float64) string {
	if len(decisions) > 4 {
		return words.Decisions(decisions)
	}
	var phrases []string
	for _, name := range sortedNames(decisions) {
		phrases = append(phrases, name+" = "+chart.Short(decisions[name]))
	}
	return strings.Join(phrases, ", ")
}
