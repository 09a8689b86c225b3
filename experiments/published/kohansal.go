package published

import (
	"fmt"
	"slices"

	"dartlab/agents"
	"dartlab/engine"
)

func priceSensitivity() Study {
	exact, price, flow := within(1e-3), within(0.01), within(0.06)
	// each pairs published values with recomputed ones, by bus or line.
	each := func(name string, places []string, t tolerance, published, values []float64) (checks []check) {
		for i, place := range places {
			checks = append(checks, printed(name+" "+place, published[i], t).and(values[i], exact))
		}
		return checks
	}
	buses, lines := []string{"1", "2", "3"}, []string{"1-2", "1-3", "3-2"}
	// curve takes each breakpoint as its bid, the spread there and the slope beyond.
	curve := func(published, slope, closes, bid, profit float64, breakpoints ...[3]float64) []check {
		checks := []check{
			printed("slope of the spread", published, within(0.005)).and(slope, within(1e-5)),
			recomputed("breakpoints", float64(len(breakpoints)), exactly),
		}
		for i, point := range breakpoints {
			for j, part := range breakpointParts {
				checks = append(checks, recomputed(fmt.Sprintf(part, i+1), point[j], exact))
			}
		}
		return append(checks, recomputed("INC that closes the spread", closes, exact),
			recomputed("best INC", bid, price), recomputed(traderProfit, profit, price))
	}
	dayAheadUncongested := slices.Concat(
		each("day-ahead price at", buses[1:2], price, []float64{14.12}, []float64{14.125}),
		each("day-ahead flow", lines, flow, []float64{45.4, 15.8, 29.6}, []float64{45.417, 15.833, 29.583}))
	uncongested := []string{"network.lines.1-2.limit=inf", "generator.G3.real_time.adjust={ intercept = 4, slope = 1.9 }"}
	scenario := func(label string, set []string, checks ...[]check) caseSpec {
		return caseSpec{label: label, example: "price-divergence", set: set, checks: slices.Concat(checks...),
			method: method{"sensitivity --bus 2", measureSensitivity}}
	}
	return Study{
		Name: "kohansal", Title: "The spread against a virtual bid",
		Source: `Kohansal and Mohsenian-Rad, "Sensitivity Analysis of Convergence Bids in Nodal Electricity Markets".`,
		specs: []caseSpec{
			scenario("Scenario 1: no congestion", uncongested, dayAheadUncongested,
				each("real-time price at", buses[1:2], price, []float64{8.54}, []float64{8.5435}),
				each("real-time flow", lines, flow, []float64{52.4, 18.2, 34.3}, []float64{52.446, 18.152, 34.293}),
				[]check{differing("spread", 5.59, 5.5815, exact, "a misprint: the published prices differ by 5.58")},
				curve(-0.47, -0.468217, 11.921, 5.96, 16.63, [3]float64{55, -20.170, -0.4932})),
			scenario("Scenario 2: congestion in both markets", append([]string{"network.lines.1-3.limit=8"}, uncongested...),
				each("day-ahead price at", buses, price, []float64{12.95, 15.30, 17.65}, []float64{12.95, 15.30, 17.65}),
				each("day-ahead flow", lines, flow, []float64{41.5, 8, 33.5}, []float64{41.5, 8, 33.5}),
				each("real-time price at", buses, price, []float64{5.8, 10.05, 14.31}, []float64{5.7979, 10.0532, 14.3085}),
				each("real-time flow", lines, flow, []float64{46.9, 8, 38.9}, []float64{46.926, 8, 38.926}),
				[]check{printed("spread", 5.25, price).and(5.2468, exact)},
				curve(-0.57, -0.570213, 9.201, 4.60, 12.07, [3]float64{47, -21.553, -0.4367}, [3]float64{55, -25.047, -0.3532})),
			scenario("Scenario 3: congestion in real time", nil, dayAheadUncongested,
				each("real-time price at", buses, price, []float64{5.4, 13.4, 9.4}, []float64{5.4063, 13.3973, 9.4018}),
				each("real-time flow", lines, flow, []float64{50, 16.1, 33.9}, []float64{50, 16.116, 33.884}),
				[]check{printed("spread", 0.73, price).and(0.7277, exact)},
				curve(0.21, 0.213393, 31.619, 15.81, 39.54, [3]float64{11.504, 3.1825, -0.1582}, [3]float64{55, -3.699, -0.1832})),
		},
	}
}

var breakpointParts = [3]string{"breakpoint %d, MW", "spread at breakpoint %d", "slope after breakpoint %d"}

// measureSensitivity traces INCs at bus 2 up to its load, and then lets a trader choose one.
func measureSensitivity(l *caseRun) error {
	const bus, load = "2", 75
	file, err := l.load()
	if err != nil {
		return err
	}
	result, err := engine.Sensitivity(l.ctx, file.Study, engine.SensitivityRequest{Bus: bus, Range: &agents.Range{Hi: load}}, l.options)
	if err != nil {
		return err
	}
	s := result.Summary()
	for name, market := range map[string]engine.MarketSummary{"day-ahead": s.DayAhead, "real-time": s.RealTime} {
		for place, price := range market.Price {
			l.figures[name+" price at "+place] = price[0]
		}
		for line, flow := range market.Flow {
			l.figures[name+" flow "+line] = flow[0]
		}
	}
	l.figures["spread"], l.figures["slope of the spread"] = s.Sensitivity.Spread, s.Sensitivity.Slope
	l.figures["breakpoints"] = float64(len(s.Sensitivity.Breakpoints))
	spread := Curve{Name: "spread at bus 2", Key: "INC at bus 2, MW", Unit: "$/MWh", X: []float64{0}, Y: []float64{s.Sensitivity.Spread}}
	for i, piece := range s.Sensitivity.Curve {
		for j, value := range [3]float64{piece.From, piece.Spread[0], piece.Slope} {
			l.figures[fmt.Sprintf(breakpointParts[j], i)] = value
		}
		if piece.Spread[0] > 0 && piece.Spread[1] <= 0 {
			l.figures["INC that closes the spread"] = piece.From - piece.Spread[0]/piece.Slope
		}
		spread.X, spread.Y = append(spread.X, piece.To), append(spread.Y, piece.Spread[1])
	}
	l.curves = append(l.curves, spread)

	if result, err = l.solve(fmt.Sprintf(`agent=[{ name = "trader", virtual = { buses = [%q], max_mw = %d } }]`, bus, load)); err != nil {
		return err
	}
	trader := result.Summary().Agents["trader"]
	l.figures["best INC"], l.figures[traderProfit] = trader.Virtual[bus][0], trader.Profit
	return nil
}
