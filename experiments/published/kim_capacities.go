package published

import (
	"fmt"
	"math"
	"slices"
)

// The stretches over which Kim reports trends: the limit is below the free day-ahead flow, or above it.
var belowFlow, aboveFlow = [2]float64{75, 84}, [2]float64{86, 95}

// steadily starts the name of a trend that must hold at every step. It is 0 if it does not.
const steadily = "at every step: "

func trend(name string, stretch [2]float64) string {
	return fmt.Sprintf("%s, %g to %g MW", name, stretch[0], stretch[1])
}

func lineCapacities() Study {
	study := Study{
		Name: "kim-capacity", Title: "Who gains from virtual bids, against a line's capacity",
		Source: kimThesis + ", Tables 5.13 to 5.16. Bus 1 is the source of the limited line, and bus 2 its sink. A trend is 1 if the figure is higher at the " +
			"stretch's end than at its start, and −1 if lower.",
	}
	var checks []check
	for i, name := range []string{consumersChange, producersChange, socialChange, traderProfit} {
		checks = append(checks, printed(trend(name, belowFlow), []float64{-1, -1, -1, 1}[i], exactly),
			printed(trend(name, aboveFlow), []float64{1, -1, 1, -1}[i], exactly))
	}
	for i, name := range byEnd {
		below := []float64{1, -1, -1, 1}[i]
		checks = append(checks, compared(trend(name, belowFlow), below, exactly, signsOnly), compared(trend(name, aboveFlow), -below, exactly, signsOnly))
	}
	const unsteady = "the change has his sign from end to end, but it does not move that way at every step"
	checks = append(checks, compared(steadily+trend(byEnd[0], belowFlow), 1, exactly, unsteady), compared(steadily+trend(byEnd[0], aboveFlow), -1, exactly, unsteady))
	for _, n := range []network{twoBuses, loadDivided, generationDivided} {
		t := caseSpec{label: n.label, example: n.example, set: solvingOver(lineLimit, "{ from = 75, to = 95 }"),
			method: bySweeping(readCapacities), checks: slices.Clone(checks), isSlow: n.label != twoBuses.label}
		for _, row := range networkRows {
			if row.label == n.label && row.isOnRidge {
				t.checks = append(t.checks, recomputed(at(traderProfit, row.limit), row.trader, within(0.01)))
			}
		}
		study.specs = append(study.specs, t)
	}
	return study
}

func readCapacities(l *caseRun, points []point) error {
	const key, surplus = "limit of line 1-2, MW", "change in surplus, $"
	l.plot(curveOf(points, consumersChange, key, surplus, "change_consumers"), curveOf(points, producersChange, key, surplus, "change_producers"),
		curveOf(points, socialChange, key, surplus, "change_consumers", "change_producers"),
		curveOf(points, traderProfit, key, "trader's profit, $", "profit:trader"))
	curves := slices.Clone(l.curves)
	for i, column := range []string{"change_consumers:1", "change_consumers:2", "change_producers:1", "change_producers:2"} {
		curves = append(curves, curveOf(points, byEnd[i], key, surplus, column))
	}
	for _, curve := range curves {
		for _, stretch := range [][2]float64{belowFlow, aboveFlow} {
			values := curve.Y[slices.Index(curve.X, stretch[0]) : slices.Index(curve.X, stretch[1])+1]
			direction, name := sign(values[len(values)-1]-values[0]), trend(curve.Name, stretch)
			l.figures[name], l.figures[steadily+name] = direction, direction
			for i := 1; i < len(values); i++ {
				if direction*(values[i]-values[i-1]) < -0.01*math.Abs(values[i]) { // a turn of under 1% may be the search's
					l.figures[steadily+name] = 0
				}
			}
		}
	}
	return nil
}
