package published

import (
	"fmt"
	"slices"

	"dartlab/clearing"
	"dartlab/engine"
)

const (
	cournotRealTime, competitiveRealTime = "three-node", "three-node-competitive"

	meanDayAhead, meanRealTime = "mean day-ahead price at ", "mean real-time price at "
	leaderProfit, rivalProfit  = "leader's profit", "arbitrageur's profit"
	ftrRevenue                 = "leader's FTR revenue"
	netAtC, profitAtC          = "leader's position at C", "leader's profit at C"
	losingHours                = "hours in which it loses at C"
	noFTR                      = "agent.leader.ftr.1.mw=0"
)

var threeNodeBuses, threeNodeUnits = [3]string{"A", "B", "C"}, [3]string{"G1", "G2", "G3"}

// three returns a check for each of three buses or units.
func three(kind func(string, float64, tolerance) check, name string, items [3]string, t tolerance, values ...float64) (checks []check) {
	for i, item := range items {
		checks = append(checks, kind(name+item, values[i], t))
	}
	return checks
}

func overDay(label, example string, set []string, work func(reader) method, checks ...[]check) trial {
	return trial{label: label, example: example, set: set, method: work(readDay), checks: slices.Concat(checks...)}
}

func threeNodes() Study {
	return Study{
		Name: "guo-three-nodes", Title: "Manipulation over a day on three nodes",
		Source: guoThesis + ", chapter 3. The leader is his Trader 4, and the arbitrageur his Trader 5. " +
			"The leader's optima, his and ours, are local ones.",
		trials: slices.Concat(competitiveDays(), cournotDays(), heldPositions()),
	}
}

// competitiveDays holds cases 1 to 3.
func competitiveDays() []trial {
	const (
		capped = "his formulation caps day-ahead arbitrage at the real-time load, as a side effect; ours does not"
		beaten = "his point is not the leader's optimum, with his cap on arbitrage or without it"
	)
	buses, cent := threeNodeBuses, within(0.01)
	priceTakers := []string{
		"agent.genco.conduct=competitive", "agent.arbitrageur.conduct=competitive",
		"agent.leader.virtual.collateral=800000", "agent.arbitrageur.virtual.collateral=800000",
	}
	return []trial{
		overDay("Case 1: price takers, and no bids by the leader", competitiveRealTime, priceTakers, byClearing,
			three(printed, meanDayAhead, buses, cent, 11.67, 18.56, 25.46), three(printed, meanRealTime, buses, cent, 11.67, 18.56, 25.46),
			[]check{
				printed(ftrRevenue, 74475, within(1)), printed("fuel and commitment cost", 202055+9020+3653+324, within(1)),
				printed(guoWelfare, 428624, within(5)), printed(guoProcurement, 25.49, cent),
			}),
		overDay("Case 1: a DEC of 300 MW at B", competitiveRealTime, append(slices.Clone(priceTakers), "agent.leader.virtual.start={ B = -300 }"), byClearing,
			[]check{differing(leaderProfit, 74475, 75775, percent(0.1), "his point is not the leader's optimum: these DECs exhaust the arbitrageur's collateral, and pay more")}),
		slow(overDay("Case 2: Cournot day-ahead", competitiveRealTime, nil, bySolving,
			three(printed, meanRealTime, buses, cent, 11.44, 18.44, 25.44), three(printed, meanDayAhead, buses, within(0.1), 18.31, 25.30, 32.29),
			[]check{printed(leaderProfit, 77387, atLeast)})),
		slow(overDay("Case 3: and no FTR", competitiveRealTime, []string{noFTR}, bySolving, []check{
			differing(meanDayAhead+"A", 18.60, 18.476, within(0.02), beaten), differing(meanDayAhead+"B", 25.07, 25.140, within(0.02), beaten),
			differing(meanDayAhead+"C", 31.53, 31.803, within(0.02), beaten), differing(meanRealTime+"C", 24.78, 25.438, cent, capped),
			differing(leaderProfit, 3236, 3356.5, within(1), beaten),
		})),
	}
}

// cournotDays holds cases 4 and 5, and the sensitivity studies of case 4.
func cournotDays() []trial {
	buses := threeNodeBuses
	solved := func(label string, set []string, checks ...[]check) trial {
		return slow(overDay(label, cournotRealTime, set, bySolving, checks...))
	}
	referencePrices := func(inc, dec, position, profit, revenue float64, margins [3]float64) trial {
		price := fmt.Sprintf(".virtual.reference_price.C={ inc = %g, dec = %g }", inc, dec)
		return solved(fmt.Sprintf("Table 3.7: reference prices of %g and %g at C", inc, dec), []string{"agent.leader" + price, "agent.arbitrageur" + price}, []check{
			printed(netAtC, position, within(margins[0])), printed(profitAtC, profit, within(margins[1])), printed(ftrRevenue, revenue, within(margins[2])),
		})
	}
	demand := func(shift, profit float64) trial {
		return solved(fmt.Sprintf("Figure 3.11: demand at C shifted by %g", shift), []string{set("load.C.bid_shift", shift)},
			[]check{recomputed(profitAtC, profit, within(50))})
	}
	ramps := solved("Slow ramps", []string{"generator.G1.ramp=300", "generator.G2.ramp=300", "generator.G3.ramp=100"},
		three(printed, firstHourRise, buses, exactly, 1, 1, 1))
	ramps.method = bySolving(readSlowRamps)
	return []trial{
		solved("Case 4: Cournot in both markets", nil,
			three(printed, meanDayAhead, buses, within(0.02), 18.11, 25.62, 33.13), three(printed, meanRealTime, buses, within(0.02), 13.90, 21.79, 29.67),
			three(printed, "leader's position at ", buses, within(10), 299.1, 0, -687.7),
			[]check{
				printed(leaderProfit, 80076, atLeast), printed(ftrRevenue, 81077, within(20)), printed(profitAtC, -2159, within(50)),
				printed(losingHours, 18, within(1)), printed(rivalProfit, 1837, within(20)),
				printed(guoWelfare, 308469, within(50)), printed(guoProcurement, 29.56, within(0.02)),
			}),
		solved("Case 5: and no FTR", []string{noFTR},
			three(printed, meanDayAhead, buses, within(0.01), 18.26, 25.19, 32.13), three(printed, meanRealTime, buses, within(0.01), 13.86, 21.97, 30.08),
			three(printed, "day-ahead output of ", threeNodeUnits, within(0.5), 4746.72, 3289.77, 2045.97),
			[]check{
				printed(leaderProfit, 1796, within(2)), printed(rivalProfit, 1754, within(2)),
				printed(guoWelfare, 309287, within(20)), printed(guoProcurement, 29.14, within(0.02)),
			}),
		solved("Table 3.6: an FTR of 20 MW", []string{"agent.leader.ftr.1.mw=20"},
			[]check{printed(leaderProfit, 5131, within(2)), printed(ftrRevenue, 3341, within(2)), printed(losingHours, 0, exactly)}),
		referencePrices(75, 52, -180.60, -571, 78192, [3]float64{0.5, 2, 2}),
		referencePrices(10, 11, -607.71, -1635, 78292, [3]float64{10, 50, 20}),
		referencePrices(10, 52, -119.44, -124, 75311, [3]float64{5, 30, 200}),
		solved("Figure 3.9: $180,000 for the arbitrageur", []string{"agent.arbitrageur.virtual.collateral=180000"},
			[]check{recomputed(meanDayAhead+"C", 32.63, within(0.02))}),
		demand(10, -967), demand(-10, -3780), ramps,
	}
}

// heldPositions checks the followers' equilibrium alone.
func heldPositions() (trials []trial) {
	held := []string{"agent.leader.virtual.start={ A = 10, C = -25 }"}
	for _, row := range []struct {
		label, example             string
		set                        []string
		dayAhead, realTime, output []float64
		leader, rival              float64
	}{
		{"Competitive real time, no bids", competitiveRealTime, nil,
			[]float64{18.626, 25.311, 31.996}, []float64{11.438, 18.438, 25.438}, []float64{5010.4, 3373.8, 2011.8}, 72201.0, 3566.9},
		{"Competitive real time, bids held", competitiveRealTime, held,
			[]float64{18.342, 25.514, 32.686}, []float64{11.438, 18.438, 25.438}, []float64{4806.0, 3519.8, 2284.0}, 74765.4, 3690.9},
		{"Cournot real time, no bids", cournotRealTime, nil,
			[]float64{18.520, 25.328, 32.135}, []float64{13.668, 21.865, 30.063}, []float64{4934.3, 3385.9, 2066.1}, 73524.4, 1981.5},
		{"Cournot real time, bids held", cournotRealTime, held,
			[]float64{18.242, 25.522, 32.803}, []float64{13.847, 21.778, 29.709}, []float64{4733.9, 3525.9, 2343.9}, 77829.7, 1942.0},
	} {
		cent, near := within(0.01), percent(0.1)
		trials = append(trials, overDay(row.label, row.example, row.set, byClearing,
			three(recomputed, meanDayAhead, threeNodeBuses, cent, row.dayAhead...), three(recomputed, meanRealTime, threeNodeBuses, cent, row.realTime...),
			three(recomputed, "day-ahead output of ", threeNodeUnits, near, row.output...),
			[]check{recomputed(leaderProfit, row.leader, near), recomputed(rivalProfit, row.rival, near)}))
	}
	return trials
}

func readDay(l *lab, result *engine.Result) error {
	s, f := result.Summary(), l.figures
	leader, hours := s.Agents["leader"], float64(s.Periods)
	for i, bus := range threeNodeBuses {
		f[meanDayAhead+bus], f[meanRealTime+bus] = sum(s.DayAhead.Price[bus])/hours, sum(s.RealTime.Price[bus])/hours
		f["leader's position at "+bus], f["day-ahead output of "+threeNodeUnits[i]] = sum(leader.Virtual[bus]), sum(s.DayAhead.Schedule[threeNodeUnits[i]])
	}
	f[leaderProfit], f[rivalProfit], f[ftrRevenue] = leader.Profit, s.Agents["arbitrageur"].Profit, leader.ProfitByPart.FTR
	f["fuel and commitment cost"] = s.RealTime.Cost
	const cent = 0.01
	byHour := virtualProfit(result, "leader", "C")
	f[profitAtC] = sum(byHour)
	f[losingHours] = float64(len(slices.DeleteFunc(byHour, func(profit float64) bool { return profit > -cent })))

	const slope = 0.1
	var expense, used [2]float64 // by real-time scenario, over the day; the two are equally likely
	f[guoWelfare] = welfareBesideConsumers(result)
	err := result.Scenarios(func(scenario *clearing.Scenario) error {
		for _, p := range purchasesOf(result.Study.Market, scenario) {
			worth := p.dayAheadPrice + slope*p.bought // the hour's intercept
			if l.trial.example == cournotRealTime {
				worth = p.realTimePrice + slope*(p.used-p.bought)/2 // the mean of real-time demand beyond the purchase
			}
			f[guoWelfare] += scenario.Probability * p.surplus(slope, worth)
			expense[scenario.Scenario] += p.expense()
			used[scenario.Scenario] += p.used
		}
		return nil
	})
	f[guoProcurement] = (expense[0]/used[0] + expense[1]/used[1]) / 2
	return err
}

const firstHourRise = "sign of the change in hour 1's price at "

func readSlowRamps(l *lab, result *engine.Result) error {
	base, err := l.solve("generator.G1.ramp=500", "generator.G2.ramp=500", "generator.G3.ramp=1000")
	if err != nil {
		return err
	}
	for b, bus := range threeNodeBuses {
		l.figures[firstHourRise+bus] = sign(result.Outcome.Hours[0].DayAhead.Price[b] - base.Outcome.Hours[0].DayAhead.Price[b])
	}
	return nil
}
