package published

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"dartlab/clearing"
	"dartlab/engine"
)

const guoThesis = `Guo, "Essays on Market Impacts of Natural Gas Pipeline Expansion and Cross-Product Manipulation in ` +
	`Electricity Markets" (2018)`

// guoSample holds the intercepts of demand at B. The thesis does not print them: they are 14 + 6u for the first
// 100 numbers u of the default uniform stream of GAMS, with which its tables match to rounding.
var guoSample = []float64{
	15.030, 19.060, 17.302, 15.807, 15.753, 15.344, 16.099, 19.138, 14.403, 17.001, 19.989, 17.472, 19.947, 18.574, 14.784, 17.838, 14.957, 15.500, 18.014, 16.612,
	16.158, 16.109, 14.789, 14.901, 17.535, 18.985, 15.385, 17.994, 18.655, 15.822, 14.663, 17.014, 14.961, 19.235, 15.591, 15.715, 17.564, 18.336, 17.769, 16.783,
	16.480, 14.706, 15.885, 14.279, 16.031, 15.093, 17.874, 17.364, 18.620, 15.787, 17.967, 18.535, 17.765, 15.703, 14.519, 14.615, 17.848, 17.272, 14.189, 18.754,
	14.437, 15.054, 17.154, 18.501, 15.069, 14.205, 17.511, 17.727, 16.336, 16.152, 15.458, 15.479, 14.783, 19.601, 16.280, 18.700, 15.800, 14.753, 18.493, 14.415,
	15.212, 14.030, 15.618, 16.999, 14.908, 15.045, 15.984, 15.901, 15.933, 19.784, 19.962, 16.219, 16.237, 18.632, 16.380, 19.479, 14.717, 18.413, 14.333, 17.458,
}

const (
	interceptAtB = "load.load-B.bid.intercept"
	ftrSize      = "holder's FTR, MW"
	holderProfit = "holder's profit"
	congestion   = "congested draws, %"
)

// onGuoSample puts his draws in place of the midpoints. He puts no floor under demand.
func onGuoSample(further ...string) []string {
	return append(further, "load.load-A.minimum=-inf", "load.load-B.minimum=-inf", interceptAtB+"={ values = "+list(guoSample...)+" }")
}

const (
	takingHolder      = "agent.holder.conduct=competitive"
	takingGenerators  = "agent.genco.conduct=competitive"
	takingArbitrageur = "agent.arbitrageur.conduct=competitive"
)

// guoCases holds the overrides of cases 1 to 7.
var guoCases = []struct {
	label string
	set   []string
}{
	{"Case 1: all take prices", []string{takingGenerators, takingHolder, takingArbitrageur}},
	{"Case 2: only the holder is Cournot", []string{takingGenerators, takingArbitrageur}},
	{"Case 3: all are Cournot", nil},
	{"Case 4: five arbitrageurs", []string{"agent.arbitrageur.count=5"}},
	{"Case 5: no holder", []string{"agent.holder.count=0"}},
	{"Case 6: no FTR", []string{"agent.holder.ftr=[]"}},
	{"Case 7: traders take prices", []string{takingHolder, takingArbitrageur}},
}

// guoTables holds Tables 2.5 to 2.7 by case, and for cases 3 to 7 the figures recomputed on the midpoints that the
// example draws. Price takers' quantities are not unique.
var guoTables = []struct {
	name      string
	margin    float64
	published [7]float64
	midpoints [5]float64
}{
	{"day-ahead price at A", 0.01, [7]float64{10, 10, 12.50, 12.17, 13.54, 12.86, 12.23}, [5]float64{12.486, 12.156, 13.593, 12.875, 12.232}},
	{"day-ahead price at B", 0.01, [7]float64{12.5, 12.5, 13.45, 13.48, 13.56, 13.08, 13.19}, [5]float64{13.564, 13.594, 13.640, 13.175, 13.323}},
	{"sales of G1 at each node", 0.01, [7]float64{none, none, 24.99, 21.65, 35.35, 28.62, 22.32}, [5]float64{24.86, 21.57, 35.93, 28.75, 22.32}},
	{"sales of G2 at each node", 0.01, [7]float64{none, none, 9.48, 9.83, 10.62, 5.85, 7.02}, [5]float64{10.64, 10.94, 11.40, 6.75, 8.40}},
	{"holder's position at A", 0.01, [7]float64{none, 20, 42.02, 40.07, none, 28.62, 50}, [5]float64{42.41, 40.32, none, 28.75, 50}},
	{"holder's position at B", 0.01, [7]float64{none, -20, -7.55, -8.59, none, 5.85, 0}, [5]float64{-6.91, -7.82, none, 6.75, 0}},
	{ftrSize, 0.01, [7]float64{20, 20, 20, 20, none, none, 20}, [5]float64{20, none, none, none, none}},
	{"flow", 0.01, [7]float64{none, none, 20, 20, 9.04, 17.49, 19.98}, [5]float64{20, 20, 10.80, 17.98, 19.97}},
	{congestion, 1, [7]float64{100, 100, 100, 100, 11, 49, 97}, [5]float64{100, 100, 22, 63, 96}},
	{"profit of G1", 0.05, [7]float64{0, 0, 124.99, 93.76, 251.12, 163.99, 99.70}, [5]float64{123.70, 93.04, 259.54, 165.40, 99.66}},
	{"profit of G2", 0.05, [7]float64{0, 0, 22.31, 23.29, 24.37, 9.23, 15.65}, [5]float64{27.43, 28.32, 28.12, 11.87, 20.54}},
	{"holder's profit at B", 0.05, [7]float64{0, 0, -6.04, -7.13, none, 4.61, 0}, [5]float64{-6.07, -7.04, none, 5.93, 0}},
	{holderProfit, 0.05, [7]float64{50, 50, 117.87, 105.92, none, 86.61, 130.74}, [5]float64{120.83, 108.60, none, 88.63, 133.42}},
	{"each arbitrageur's profit", 0.05, [7]float64{0, 0, 7.50, 6.50, 10.60, 8.58, 6.70}, [5]float64{7.46, 6.47, 10.78, 8.62, 6.70}},
	{guoProcurement, 0.01, [7]float64{11.19, 11.19, 13.33, 13.16, 13.73, 13.39, 13.14}, [5]float64{13.40, 13.23, 13.81, 13.46, 13.22}},
	{guoWelfare, 0.3, [7]float64{1049.43, 1049.43, 807.74, 812.59, 785.77, 813.35, 815.61}, [5]float64{832.45, 837.25, 808.46, 842.14, 839.71}},
}

func twoNodes() Study {
	study := Study{
		Name: "guo-two-nodes", Title: "Cross-product manipulation on two nodes",
		Source: guoThesis + ", chapter 2, on the draws that reproduce its tables, and on the example's midpoints.",
	}
	var onMidpoints []caseSpec
	for i, c := range guoCases {
		sampled, even := manipulation(c.label, onGuoSample(c.set...)), manipulation(c.label+", on midpoints", c.set)
		for _, row := range guoTables {
			if value := row.published[i]; !math.IsNaN(value) {
				sampled.checks = append(sampled.checks, printed(row.name, value, within(guoMargin(i, row.name, row.margin))))
			}
			if i >= 2 && !math.IsNaN(row.midpoints[i-2]) {
				even.checks = append(even.checks, recomputed(row.name, row.midpoints[i-2], within(row.margin)))
			}
		}
		if study.specs = append(study.specs, sampled); i >= 2 {
			onMidpoints = append(onMidpoints, even)
		}
	}
	study.specs = slices.Concat(study.specs, ftrRivals(), longRun(), onMidpoints)
	return study
}

// guoMargin is tighter for the figures of cases 1 and 2 that no draw affects.
func guoMargin(guoCase int, name string, margin float64) float64 {
	switch {
	case guoCase >= 2 || name == guoWelfare || name == guoProcurement || name == ftrSize:
		return margin
	case name == "holder's position at A" || name == "holder's position at B":
		return 1e-4
	}
	return 1e-6
}

func manipulation(label string, set []string, checks ...check) caseSpec {
	return caseSpec{label: label, example: "ftr-manipulation", set: set, checks: checks,
		method: bySolving(readManipulation(func(int) float64 { return 0.1 }))}
}

// longRun is Table 2.8: case 3 with the slope of demand drawn from three values, at each of his intercepts.
func longRun() (specs []caseSpec) {
	const otherDraws = "this table probably rests on other draws than his Tables 2.5 to 2.7"
	slopes := []float64{0.05, 0.1, 0.15}
	for i, column := range []struct {
		label   string
		weights [3]float64

		premiumAtA, premiumAtB, profit, welfare [2]float64 // published, and recomputed
	}{
		{"mostly 0.05", [3]float64{2, 1, 1}, [2]float64{2.85, 2.847}, [2]float64{1.08, 1.021}, [2]float64{138.81, 137.67}, [2]float64{1394.46, 1366.73}},
		{"evenly", [3]float64{1, 1, 1}, [2]float64{2.72, 2.716}, [2]float64{1.05, 1.006}, [2]float64{128.27, 127.36}, [2]float64{1185.45, 1165.70}},
		{"mostly 0.15", [3]float64{1, 1, 2}, [2]float64{2.64, 2.638}, [2]float64{1.06, 1.006}, [2]float64{120.45, 119.42}, [2]float64{1070.76, 1054.15}},
	} {
		var intercepts, byState []float64 // equally likely states, so a likelier slope is listed twice
		for j, slope := range slopes {
			for range int(column.weights[j]) {
				intercepts, byState = append(intercepts, guoSample...), append(byState, slices.Repeat([]float64{slope}, len(guoSample))...)
			}
		}
		values := "={ values = " + list(byState...) + " }"
		specs = append(specs, caseSpec{
			label: fmt.Sprintf("Table 2.8, column %d: slopes drawn %s", i+1, column.label), example: "ftr-manipulation",
			method: bySolving(readManipulation(func(state int) float64 { return byState[state] })),
			set: []string{
				"load.load-A.minimum=-inf", "load.load-B.minimum=-inf", fmt.Sprint("day_ahead.scenarios=", len(byState)),
				interceptAtB + "={ values = " + list(intercepts...) + " }", "load.load-A.bid.slope" + values, "load.load-B.bid.slope" + values,
			},
			checks: []check{
				printed("spread at A", column.premiumAtA[0], within(0.01)).and(column.premiumAtA[1], within(0.01)),
				differing("spread at B", column.premiumAtB[0], column.premiumAtB[1], within(0.01), otherDraws),
				differing(holderProfit, column.profit[0], column.profit[1], within(0.05), otherDraws),
				differing(guoWelfare, column.welfare[0], column.welfare[1], within(0.3), otherDraws),
				differing(congestion, 100, []float64{77, 85, 89}[i], within(1), "the operator's rows of his own table imply a mean flow below the limit"),
			},
		})
	}
	return specs
}

// readManipulation takes the slope of demand in each day-ahead state.
func readManipulation(slope func(state int) float64) reader {
	return func(l *caseRun, result *engine.Result) error {
		s, f := result.Summary(), l.figures
		for _, bus := range []string{"A", "B"} {
			f["day-ahead price at "+bus], f["spread at "+bus] = s.DayAhead.Price[bus][0], s.Spread[bus][0]
		}
		for _, name := range []string{"G1", "G2"} {
			// Demand is as steep at both nodes, so a Cournot seller sells half of its output at each.
			f["sales of "+name+" at each node"], f["profit of "+name] = s.DayAhead.Schedule[name][0]/2, s.Agents[name].Profit
		}
		f["flow"], f["each arbitrageur's profit"] = s.DayAhead.Flow["A-B"][0], result.Outcome.Profit[len(result.Bids)-1]
		if holder, exists := s.Agents["holder"]; exists {
			f[holderProfit], f["holder's position at A"], f["holder's position at B"] = holder.Profit, holder.Virtual["A"][0], holder.Virtual["B"][0]
			f["holder's profit at B"] = virtualProfit(result, "holder", "B")[0]
			for _, right := range holder.FTRs {
				f[ftrSize] = right.MW[0]
			}
		}

		const worth, leastRent = 20, 1e-6 // $/MWh; the thesis does not state the first, which its tables imply
		var congested, count float64
		f[guoWelfare] = welfareBesideConsumers(result)
		readProcurement(l, result)
		err := result.Scenarios(func(scenario *clearing.Scenario) error {
			for _, p := range purchasesOf(result.Study.Market, scenario) {
				f[guoWelfare] += scenario.Probability * p.surplus(slope(scenario.State), worth)
			}
			if count++; scenario.DayAhead.ShadowPrice[0] > leastRent {
				congested++
			}
			return nil
		})
		f[congestion] = 100 * congested / count
		return err
	}
}

// virtualProfit returns what an agent's virtual bids at a bus earn, by period.
func virtualProfit(result *engine.Result, agent, bus string) []float64 {
	a := slices.IndexFunc(result.Bids, func(p clearing.Portfolio) bool { return p.Name == agent })
	profits := make([]float64, len(result.Outcome.Hours))
	for v, bid := range result.Bids[a].Virtuals {
		for period := range profits {
			if result.Study.Market.Network.Buses()[bid.Bus] == bus {
				profits[period] += result.Outcome.Hours[period].Portfolios[a].Virtuals[v].Profit()
			}
		}
	}
	return profits
}

const (
	leastShare, mostShare = "least FTR of holder 1 in equilibrium", "most FTR of holder 1 in equilibrium"
	bothShares            = "both FTRs together"
	bestReply             = "best reply to %g MW"
	evenRegret            = "regret at 10 MW each"
	evenProfit            = "profit at 10 MW each"
)

var rivalFTRs = []float64{0, 2, 4, 6, 8, 10}

// ftrRivals is case 8.
func ftrRivals() []caseSpec {
	const interval = "his point is an equilibrium, but so is the whole interval around it"
	end, full := within(0.1), printed(bothShares, 20, within(0.01))
	costly := []check{
		full, differing(leastShare, 10, 7.4, end, interval), differing(mostShare, 10, 12.6, end, interval),
		printed(evenRegret, 0, within(1e-6)), recomputed(evenProfit, 58.82, within(0.01)),
		printed(fmt.Sprintf(bestReply, 0.0), 8.48, within(0.05)).and(8.442, within(0.01)),
	}
	for i, reply := range []float64{9.17, 10.03, 11.52, 12, 10} {
		costly = append(costly, recomputed(fmt.Sprintf(bestReply, rivalFTRs[i+1]), reply, within(0.05)))
	}
	rivals := func(label string, set []string, checks ...check) caseSpec {
		return caseSpec{label: label, example: "ftr-rivals", set: set, method: bySolving(readRivals), checks: checks}
	}
	return []caseSpec{
		rivals("Case 8: two holders, FTRs at $3,000", onGuoSample(), costly...),
		rivals("Case 8: two holders, free FTRs", onGuoSample("agent.holder.ftr.1.price=0"),
			full, printed(leastShare, 0, within(0.01)), printed(mostShare, 20, within(0.01))),
		rivals("Case 8, on midpoints", nil, recomputed(bothShares, 20, within(0.01)),
			recomputed(leastShare, 6.3, end), recomputed(mostShare, 13.7, end), recomputed(fmt.Sprintf(bestReply, 0.0), 9.437, within(0.05))),
	}
}

func readRivals(l *caseRun, result *engine.Result) error {
	found := result.Search.Equilibria
	if len(found) != 1 || found[0].Continuum == nil {
		return errors.New("the search did not report one continuum of equilibria")
	}
	const decision = "ftr:A>B"
	from, to := found[0].Continuum.From, found[0].Continuum.To
	l.figures[leastShare], l.figures[mostShare] = min(from["holder1"][decision], to["holder1"][decision]), max(from["holder1"][decision], to["holder1"][decision])
	l.figures[bothShares] = min(from["holder1"][decision]+from["holder2"][decision], to["holder1"][decision]+to["holder2"][decision])

	const first = 2 // after the two generators
	for _, rival := range rivalFTRs {
		judged, err := engine.Certify(l.ctx, result.Study, [][]float64{{}, {}, {rival}, {rival}}, l.options)
		if err != nil {
			return err
		}
		l.figures[fmt.Sprintf(bestReply, rival)] = judged.Certificate.Deviations[first].Decisions[0]
		if rival == 10 {
			l.figures[evenRegret], l.figures[evenProfit] = judged.Certificate.MaxRegret, judged.Outcome.Profit[first]
		}
	}
	return nil
}
