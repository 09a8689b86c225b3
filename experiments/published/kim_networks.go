package published

import (
	"fmt"
	"maps"
	"math"
	"slices"
)

// network is one of the markets of Kim's chapter 5.
type network struct {
	label, example string
	set            []string
}

var (
	twoBuses          = network{"Two buses", "congested-two-bus", nil}
	loadDivided       = network{"Load divided", "loop-flow-load", nil}
	generationDivided = network{"Generation divided", "loop-flow-generation", nil}
	threeDeviations   = network{"Load divided, independent deviations", "loop-flow-load", []string{
		`real_time={ scenarios = 8000, sampling = "grid" }`, "load.west.deviation={ uniform = [-8, 8] }",
		"load.east.deviation={ uniform = [-10, 10] }", "load.remote.deviation={ uniform = [-2, 2] }",
	}}
)

const lineLimit = "network.lines.1-2.limit"

// networkRow is the recomputed optimum at one limit of line 1-2.
type networkRow struct {
	network
	limit float64

	// bids holds the bids at buses 1 and 2, or only their sum where the split is not unique.
	bids                                     []float64
	trader, consumers, producers, rent, cost float64

	// isOnRidge marks an optimum on a nearly flat ridge, where the day-ahead flow just meets the limit.
	isOnRidge bool
}

var networkRows = []networkRow{
	{twoBuses, math.Inf(1), []float64{-1.148}, 1.3438, -325.27, 326.43, 0, -2.503, false},
	{twoBuses, 95, []float64{-1.148}, 1.3612, -325.26, 326.43, -0.03, -2.503, false},
	{twoBuses, 90, []float64{3.502, -4.599}, 11.4366, -310.56, 311.90, -10.25, -2.531, true},
	{twoBuses, 88, []float64{1.445, -2.622}, 14.6190, -333.02, 334.52, -13.22, -2.897, true},
	{twoBuses, 87, []float64{0.610, -1.858}, 12.2892, -416.82, 353.13, 55.32, -3.920, false},
	{twoBuses, 86, []float64{0.357, -1.647}, 9.5736, -657.51, 359.53, 295.73, -7.321, false},
	{twoBuses, 84, []float64{-0.086, -1.297}, 6.1215, -657.34, 393.39, 265.20, -7.367, false},
	{twoBuses, 75, []float64{-0.850, -0.855}, 3.6987, -590.18, 496.69, 96.63, -6.837, false},
	{loadDivided, math.Inf(1), []float64{-1.148}, 1.3438, -325.27, 326.43, 0, -2.503, false},
	{loadDivided, 95, []float64{-1.148}, 1.3438, -325.27, 326.43, 0, -2.503, false},
	{loadDivided, 88, []float64{1.940, -3.068}, 13.9507, -319.01, 320.38, -12.66, -2.666, true},
	{loadDivided, 86, []float64{0.355, -1.610}, 9.2458, -709.01, 349.79, 357.08, -7.113, false},
	{loadDivided, 75, []float64{-0.768, -0.854}, 3.5102, -601.06, 477.62, 126.42, -6.493, false},
	{threeDeviations, 95, []float64{-1.049}, 1.1368, -297.55, 298.52, 0, -2.106, false},
	{threeDeviations, 86, []float64{0.436, -1.610}, 9.3181, -694.50, 326.59, 365.54, -6.950, false},
	{threeDeviations, 75, []float64{-0.685, -0.854}, 3.3370, -586.39, 455.11, 134.11, -6.171, false},
	{generationDivided, math.Inf(1), []float64{-1.148}, 1.3438, -325.27, 326.43, 0, -2.503, false},
	{generationDivided, 95, []float64{-1.148}, 1.3438, -325.27, 326.43, 0, -2.503, false},
	{generationDivided, 88, []float64{2.393, -3.491}, 14.1599, -310.58, 311.95, -12.91, -2.621, true},
	{generationDivided, 86, []float64{0.576, -1.831}, 11.9508, -442.75, 354.26, 80.78, -4.249, false},
	{generationDivided, 75, []float64{-0.841, -0.861}, 3.7067, -590.11, 495.05, 98.19, -6.835, false},
}

func smallNetworks() Study {
	study := Study{
		Name: "kim-networks", Title: "Optimal virtual bids on two and three buses",
		Source: kimThesis + ", Tables 5.1 to 5.16. He publishes signs only. The recomputed optima come from a global " +
			"search on the same grid of deviations. With load divided, the reactances of lines 1-2 and 1-3 are exchanged: " +
			"as his Table 5.6 prints them, line 1-2 carries 58.5 MW and not the 86 MW that he states.",
	}
	for _, row := range networkRows {
		label := fmt.Sprintf("%s, limit %g MW", row.label, row.limit)
		if math.IsInf(row.limit, 1) {
			label = row.label + ", no limit"
		}
		study.specs = append(study.specs, caseSpec{
			label: label, example: row.example, set: append(slices.Clone(row.set), set(lineLimit, row.limit)),
			method: bySolving(readChanges), checks: append(row.checks(), row.claims()...), isSlow: row.label == threeDeviations.label,
		})
	}
	for _, n := range []network{twoBuses, loadDivided, generationDivided} {
		spec := caseSpec{label: n.label + ", Tables 5.11 and 5.12: 75 MW against no limit", example: n.example, method: method{"solve", measureCongestion}}
		for i, name := range byEnd {
			spec.checks = append(spec.checks, compared(signOf+name, []float64{1, -1, -1, 1}[i], exactly, signsOnly))
		}
		study.specs = append(study.specs, spec)
	}
	return study
}

// byEnd names the changes at the two ends of line 1-2. Bus 1 is its source.
var byEnd = []string{consumersChange + " at 1", consumersChange + " at 2", producersChange + " at 1", producersChange + " at 2"}

const signsOnly = "he publishes this sign with no figure behind it, and does not give his grid of deviations"

// measureCongestion finds whether each change is greater with the line congested than with no limit.
func measureCongestion(l *caseRun) error {
	if err := bySolving(readChanges).measure(l.with(set(lineLimit, math.Inf(1)))); err != nil {
		return err
	}
	free := maps.Clone(l.figures)
	err := bySolving(readChanges).measure(l.with(set(lineLimit, 75)))
	for _, name := range byEnd {
		l.figures[signOf+name] = sign(l.figures[name] - free[name])
	}
	return err
}

func (r networkRow) checks() []check {
	bid, money := within(0.05), percent(1).or(within(0.05))
	if r.isOnRidge {
		bid, money = within(0.1), percent(5)
	}
	checks := []check{recomputed(totalBid, r.bids[0], bid)}
	if len(r.bids) == 2 {
		checks = []check{recomputed("bid at 1", r.bids[0], bid), recomputed("bid at 2", r.bids[1], bid)}
	}
	return append(checks, recomputed(traderProfit, r.trader, within(0.01)),
		recomputed(consumersChange, r.consumers, money), recomputed(producersChange, r.producers, money),
		recomputed(rentChange, r.rent, money), recomputed(costChange, r.cost, money), recomputed(imbalance, 0, within(1e-6)))
}

// claims returns what Kim says of the row's market, in Tables 5.3 to 5.14.
func (r networkRow) claims() []check {
	claim := func(name string, direction float64) check { return printed(signOf+name, direction, exactly) }
	signs := []check{claim(consumersChange, -1), claim(producersChange, 1), claim(traderProfit, 1)}
	switch {
	case r.label == threeDeviations.label:
		return nil
	case math.IsInf(r.limit, 1):
		flow := map[string]float64{twoBuses.label: 85.714, loadDivided.label: 85.772, generationDivided.label: 84.832}[r.label]
		return append(signs,
			differing(signOf+socialChange, -1, 1, exactly, "cost falls by more than the trader takes, so on his own definition welfare rises"),
			differing("flow 1-2 without bids", 86, flow, within(0.01), "he gives one round figure for all three networks"))
	case r.limit == 75:
		return append(signs, claim(socialChange, -1))
	case r.limit >= 86 && r.limit <= 90 && r.label == twoBuses.label:
		return []check{claim("bid at 1", 1), claim("bid at 2", -1)}
	}
	return nil
}
