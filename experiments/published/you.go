package published

import (
	"fmt"
	"math"

	"dartlab/engine"
)

// The supply of You's Tables I and II: the day-ahead price is 2.4535·MW + 0.7848, and rises by 5.2658 for each
// MW in real time.
const youDayAheadSlope, youIntercept, youRealTimeSlope = 2.4535, 0.7848, 5.2658

const (
	dayAheadPrice = "day-ahead price"
	realTimePrice = "real-time price"
	loadsShare    = "loads' share bought day-ahead"
	traderProfit  = "trader's profit"
)

func strategicLoads() Study {
	near := within(1e-4)
	share := func(value float64) check { return printed(loadsShare, value, within(1e-5)) }
	const slack = "the closed form assumes that every unit runs, and the best purchase keeps one off"
	return Study{
		Name: "you", Title: "Strategic loads and virtual bidders",
		Source: `You, Gayme and Mallada, "The Role of Strategic Load Participants in Two-Stage Settlement Electricity Markets". ` +
			"Published figures are the closed forms at the coefficients of Tables I and II.",
		specs: []caseSpec{
			loadGame("Theorem 2: one load", []float64{18}, 0,
				printed("purchase of city", 13.80662, near), printed(dayAheadPrice, 34.65934, near), printed(realTimePrice, 56.74084, near)),
			loadGame("Theorem 3: three loads", []float64{9, 6, 3}, 0,
				printed("purchase of city", 6.90331, near), printed("purchase of suburb", 5.30110, near), printed("purchase of plant", 3.69890, near),
				printed(dayAheadPrice, 39.80357, near), printed(realTimePrice, 50.84432, near), share(0.883517)),
			loadGame("Theorem 4: and two traders", []float64{9, 6, 3}, 2,
				recomputed("purchase of city", 6.20441, near), recomputed("purchase of suburb", 4.60221, near), recomputed("purchase of plant", 3, near),
				printed("each trader's DEC", 1.39779, near), recomputed(traderProfit, 10.28846, near),
				printed(dayAheadPrice, 41.51831, near), printed(realTimePrice, 48.87881, near), share(0.767034)),
			loadGame("Equation 25: ten traders", []float64{9, 6, 3}, 10, share(0.633911)),
			{
				label: "A unit that stays off", example: "load-local-optimum", method: bySolving(readPurchases),
				set: []string{"generator.slow.cost.slope=1", "load.city.mw=12"},
				checks: []check{
					differing("purchase of city", 9, 6, near, slack), recomputed("bill of city", 108, near),
				},
			},
			{
				label: "A local optimum", example: "load-local-optimum", method: bySolving(readPurchases),
				checks: []check{
					differing("purchase of city", 10.083, 5.5, near, slack), differing("bill of city", 110.99, 90.75, near, slack),
				},
			},
			traderCount(),
		},
	}
}

func loadGame(label string, demands []float64, traders int, checks ...check) caseSpec {
	t := caseSpec{label: label, example: "strategic-loads", method: bySolving(readPurchases), checks: checks, set: []string{
		fmt.Sprintf("generator.fast.cost={ intercept = %v, slope = %v }", youIntercept, youRealTimeSlope),
		fmt.Sprintf("generator.slow.cost={ intercept = %v, slope = %v }", youIntercept, 1/(1/youDayAheadSlope-1/youRealTimeSlope)),
		fmt.Sprint("agent.trader.count=", traders),
	}}
	if len(demands) == 1 {
		t.set = append(t.set, `load=[{ name = "city" }]`, `agent.utility.owns=["city"]`)
	}
	for i, mw := range demands {
		t.set = append(t.set, set("load."+[]string{"city", "suburb", "plant"}[i]+".mw", mw))
	}
	return t
}

func readPurchases(l *caseRun, result *engine.Result) error {
	s := result.Summary()
	l.figures[dayAheadPrice], l.figures[realTimePrice] = s.DayAhead.Price["system"][0], s.RealTime.Price["system"][0]
	var bought, demand float64
	for _, load := range result.Study.Market.Loads {
		l.figures["purchase of "+load.Name], l.figures["bill of "+load.Name] = s.DayAhead.Schedule[load.Name][0], -s.Assets[load.Name].Profit
		bought, demand = bought+s.DayAhead.Schedule[load.Name][0], demand+s.RealTime.Schedule[load.Name][0]
	}
	l.figures[loadsShare] = bought / demand
	if trader, exists := s.Agents["trader1"]; exists {
		l.figures["each trader's DEC"], l.figures[traderProfit] = -trader.Virtual["system"][0], trader.Profit
	}
	return nil
}

const spreadError, countsSwept = "largest gap from 6/(N+1)", "numbers of traders"

// traderCount holds the spread to Cournot's 1/(N+1), as in You's Theorem 4.
func traderCount() caseSpec {
	read := func(l *caseRun, points []point) error {
		ours := curveOf(points, "dartlab", "Cournot traders, N", "spread, $/MWh", "spread")
		law := Curve{Name: "6/(N+1)", Key: ours.Key, Unit: ours.Unit, X: ours.X, IsReference: true}
		for i, traders := range ours.X {
			law.Y = append(law.Y, 6/(traders+1))
			l.figures[spreadError] = max(l.figures[spreadError], math.Abs(ours.Y[i]-law.Y[i]))
			l.figures[fmt.Sprintf("spread with N = %g", traders)] = ours.Y[i]
		}
		l.figures[countsSwept], l.curves = float64(len(points)), []Curve{ours, law}
		return nil
	}
	near := within(1e-6)
	return caseSpec{label: "1 to 200 Cournot traders", example: "trader-count", method: bySweeping(read), checks: []check{
		recomputed(countsSwept, 200, exactly), recomputed("spread with N = 1", 3, near), recomputed("spread with N = 9", 0.6, near),
		recomputed("spread with N = 199", 0.03, near), recomputed(spreadError, 0, near),
	}}
}
