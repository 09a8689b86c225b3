package published

import (
	"fmt"
	"slices"
)

const (
	cournotRealTime, competitiveRealTime = "three-node", "three-node-competitive"

	noFTR = "agent.leader.ftr.1.mw=0"
)

// three returns a check for each of three buses or units.
func three(kind func(string, float64, tolerance) check, name string, items [3]string, t tolerance, values ...float64) (checks []check) {
	for i, item := range items {
		checks = append(checks, kind(name+item, values[i], t))
	}
	return checks
}

func cleared(label, example string, set []string, checks ...[]check) caseSpec {
	return caseSpec{label: label, example: example, set: set, method: byClearing(readDay), checks: slices.Concat(checks...)}
}

func threeNodes() Study {
	days := &solvedDays{}
	return Study{
		Name: "guo-three-nodes", Title: "Manipulation over a day on three nodes",
		Source: guoThesis + ", chapter 3. The leader is his Trader 4, and the arbitrageur his Trader 5. " +
			"The leader's optima, his and ours, are local ones.",
		specs: slices.Concat(priceTakingDays(), competitiveDays(days), cournotDays(days), sensitivityStudies(days), heldPositions()),
	}
}

// priceTakingDays is case 1.
func priceTakingDays() []caseSpec {
	const beaten = "his point is not the leader's optimum: DECs that exhaust the arbitrageur's collateral pay more"
	buses, cent := threeNodeBuses, within(0.01)
	priceTakers := []string{
		"agent.genco.conduct=competitive", "agent.arbitrageur.conduct=competitive",
		"agent.leader.virtual.collateral=800000", "agent.arbitrageur.virtual.collateral=800000",
	}
	withDECs := append(slices.Clone(priceTakers), "agent.leader.virtual.start={ B = -300 }")
	return []caseSpec{
		cleared("Case 1: price takers, and no bids by the leader", competitiveRealTime, priceTakers,
			three(printed, meanDayAhead, buses, cent, 11.67, 18.56, 25.46), three(printed, meanRealTime, buses, cent, 11.67, 18.56, 25.46),
			three(printed, commitmentCost, threeNodeUnits, within(1), 9020, 3653, 324),
			[]check{
				printed(fuelCost, 202055, within(1)), printed(ftrRevenue, 74475, within(1)),
				printed(guoWelfare, 428624, within(5)), printed(guoProcurement, 25.49, cent),
			}),
		cleared("Case 1: a DEC of 300 MW at B", competitiveRealTime, withDECs, []check{differing(leaderProfit, 74475, 75775, percent(0.1), beaten)}),
	}
}

// commitmentShift is his claim that the FTR moves commitment cost from G1 to the other two.
func commitmentShift() []check {
	return three(printed, signOf+changeIn+commitmentCost, threeNodeUnits, exactly, -1, 1, 1)
}

// competitiveDays holds cases 2 and 3.
func competitiveDays(days *solvedDays) []caseSpec {
	const (
		capped = "his formulation caps day-ahead arbitrage at the real-time load, as a side effect; ours does not"
		beaten = "his point is not the leader's optimum, with his cap on arbitrage or without it"
	)
	buses, cent := threeNodeBuses, within(0.01)
	return []caseSpec{
		days.solved("Case 2: Cournot day-ahead", competitiveRealTime, nil,
			three(printed, meanRealTime, buses, cent, 11.44, 18.44, 25.44), three(printed, meanDayAhead, buses, within(0.1), 18.31, 25.30, 32.29),
			three(func(name string, mw float64, t tolerance) check {
				return compared(name, mw, t, capped+", and without that cap the leader has no use for DECs at B")
			}, leaderPosition, buses, within(10), 382.5, -78.3, -41.2),
			[]check{differing(leaderProfit, 77387, 77998, above(77387), capped+", so the leader earns more, at one of several local optima")}),
		days.solved("Case 3: and no FTR", competitiveRealTime, []string{noFTR}, []check{
			differing(meanDayAhead+"A", 18.60, 18.476, within(0.02), beaten), differing(meanDayAhead+"B", 25.07, 25.140, within(0.02), beaten),
			differing(meanDayAhead+"C", 31.53, 31.803, within(0.02), beaten), differing(meanRealTime+"C", 24.78, 25.438, cent, capped),
			differing(leaderProfit, 3236, 3356.5, within(1), beaten),
		}),
		days.compared("Case 2 against case 3: what the FTR does", competitiveRealTime, nil, []string{noFTR},
			[]check{differing(changeIn+spreadAtC, 0.10, 0.57, within(0.12), capped)}, commitmentShift()),
	}
}

// cournotDays holds cases 4 and 5.
func cournotDays(days *solvedDays) []caseSpec {
	buses := threeNodeBuses
	return []caseSpec{
		days.solved("Case 4: Cournot in both markets", cournotRealTime, nil,
			three(printed, meanDayAhead, buses, within(0.02), 18.11, 25.62, 33.13), three(printed, meanRealTime, buses, within(0.02), 13.90, 21.79, 29.67),
			three(printed, leaderPosition, buses, within(10), 299.1, 0, -687.7),
			[]check{
				printed(leaderProfit, 80076, atLeast).and(80087.8, tolerance{}), printed(ftrRevenue, 81077, within(20)), printed(profitAtC, -2159, within(50)),
				printed(losingHours, 18, within(1)), printed(rivalProfit, 1837, within(20)),
				printed(guoWelfare, 308469, within(50)), printed(guoProcurement, 29.56, within(0.02)),
			}),
		days.solved("Case 5: and no FTR", cournotRealTime, []string{noFTR},
			three(printed, meanDayAhead, buses, within(0.01), 18.26, 25.19, 32.13), three(printed, meanRealTime, buses, within(0.01), 13.86, 21.97, 30.08),
			three(printed, dayAheadOutput, threeNodeUnits, within(0.5), 4746.72, 3289.77, 2045.97),
			[]check{
				printed(withHalfOfB("A"), 318.82, within(0.5)), printed(withHalfOfB("C"), 80.77, within(0.5)),
				printed(leaderProfit, 1796, within(2)), printed(rivalProfit, 1754, within(2)),
				printed(guoWelfare, 309287, within(20)), printed(guoProcurement, 29.14, within(0.02)),
			}),
		days.compared("Case 4 against case 5: what the FTR does", cournotRealTime, nil, []string{noFTR},
			[]check{printed(changeIn+spreadAtC, 1.41, within(0.04)).and(1.40, within(0.01))}, commitmentShift()),
	}
}

// sensitivityStudies holds the five of section 3.4.3. Each changes case 4, and a change is against that.
func sensitivityStudies(days *solvedDays) []caseSpec {
	const otherPeak = "his point, the recomputed one and ours are three different local optima"
	const flatTop = "the leader's profit has peaks within cents of each other, which split it differently between the FTR and the bids"
	study := func(label string, set []string, checks ...check) caseSpec {
		return days.compared(label, cournotRealTime, set, nil, checks)
	}
	referencePrices := func(inc, dec float64, checks ...check) caseSpec {
		price := fmt.Sprintf(".virtual.reference_price.C={ inc = %g, dec = %g }", inc, dec)
		return study(fmt.Sprintf("Table 3.7: reference prices of %g and %g at C", inc, dec), []string{"agent.leader" + price, "agent.arbitrageur" + price}, checks...)
	}
	demand := func(shift, profit float64, further ...check) caseSpec {
		return study(fmt.Sprintf("Figure 3.11: demand at C shifted by %g", shift), []string{set("load.C.bid_shift", shift)},
			append(further, recomputed(profitAtC, profit, within(50)), printed(signOf+changeIn+profitAtC, sign(shift), exactly))...)
	}
	return []caseSpec{
		study("Figure 3.9: $180,000 for the arbitrageur", []string{"agent.arbitrageur.virtual.collateral=180000"},
			printed(signOf+changeIn+meanDayAhead+"C", -1, exactly), recomputed(meanDayAhead+"C", 32.63, within(0.02)),
			recomputed(collateralInUse, 150000, between(0, 29999))), // so it binds at $150,000, and more than this would do nothing
		study("Section 3.4.3.2: slow ramps", []string{"generator.G1.ramp=300", "generator.G2.ramp=300", "generator.G3.ramp=100"},
			three(printed, signOf+changeIn+firstHourPrice, threeNodeBuses, exactly, 1, 1, 1)...),
		study("Table 3.6: an FTR of 20 MW", []string{"agent.leader.ftr.1.mw=20"},
			printed(leaderProfit, 5131, within(2)), printed(ftrRevenue, 3341, within(2)), printed(losingHours, 0, exactly)),
		referencePrices(75, 52, printed(leaderPosition+"C", -180.60, within(0.5)), printed(profitAtC, -571, within(2)), compared(ftrRevenue, 78192, within(2), flatTop)),
		referencePrices(10, 11, printed(leaderPosition+"C", -607.71, within(10)), printed(profitAtC, -1635, within(50)), printed(ftrRevenue, 78292, within(20))),
		referencePrices(10, 52, printed(leaderPosition+"C", -119.44, within(5)),
			differing(profitAtC, -124, -145, within(30), otherPeak), differing(ftrRevenue, 75311, 75463, within(200), otherPeak)),
		demand(10, -967), demand(-10, -3780, printed(losesInHour5, 0, exactly)),
	}
}

// heldPositions checks the followers' equilibrium alone.
func heldPositions() (specs []caseSpec) {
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
		specs = append(specs, cleared(row.label, row.example, row.set,
			three(recomputed, meanDayAhead, threeNodeBuses, cent, row.dayAhead...), three(recomputed, meanRealTime, threeNodeBuses, cent, row.realTime...),
			three(recomputed, "day-ahead output of ", threeNodeUnits, near, row.output...),
			[]check{recomputed(leaderProfit, row.leader, near), recomputed(rivalProfit, row.rival, near)}))
	}
	return specs
}
