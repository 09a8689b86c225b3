package published

func twoNodeSweeps() Study {
	near := within(0.01)
	const atA, atB, loss = "A's spread", "B's spread", "holder's profit at B"
	traders := bySweeping(func(l *caseRun, points []point) error {
		const key, unit = "arbitrageurs", "spread, $/MWh"
		l.plot(curveOf(points, atA, key, unit, "spread:A"), curveOf(points, atB, key, unit, "spread:B"))
		return nil
	})
	slopes := method{"sweep", func(l *caseRun) error {
		sweep, err := l.sweep()
		if err != nil {
			return err
		}
		curve := Curve{Name: loss, Key: "slope of demand, $/MWh for each MW", Unit: "profit at B, $"}
		for i := range sweep.Len() { // a sweep's table has no column for one agent at one bus
			study, err := sweep.Study(i)
			if err != nil {
				return err
			}
			result, err := l.solveStudy(study)
			if err != nil {
				return err
			}
			curve.X, curve.Y = append(curve.X, sweep.At(i).Values[0].Number), append(curve.Y, virtualProfit(result, "holder", "B")[0])
		}
		l.plot(curve)
		return nil
	}}
	byCount := solvingOver("agent.arbitrageur.count", "{ from = 1, to = 17 }")
	bySlope := append(solvingOver("load.load-A.bid.slope", "{ from = 0.04, to = 0.25, step = 0.01 }"),
		`sweep.set={ "load.load-B.bid.slope" = "= ${load.load-A.bid.slope}" }`)
	const example = "ftr-manipulation"
	return Study{
		Name: "guo-sweeps", Title: "Manipulation against the number of traders and the slope of demand",
		Source: guoThesis + ", Figures 2.5 and 2.6.",
		specs: []caseSpec{
			{label: "Figure 2.5: 1 to 17 arbitrageurs", example: example, set: onGuoSample(byCount...), method: traders, checks: []check{
				printed(at(atA, 1), 2.50, near).and(2.499, near), printed(at(atA, 17), 1.31, near).and(1.315, near),
				recomputed(at(atB, 1), 0.948, near), recomputed(at(atB, 17), 0.932, near),
			}},
			{label: "Figure 2.6: slopes of 0.04 to 0.25", example: example, set: onGuoSample(bySlope...), method: slopes, checks: []check{
				printed(at(loss, 0.04), 0, near), printed(at(loss, 0.05), 0, near), printed(at(loss, 0.25), -15.59, near).and(-15.589, near),
			}},
		},
	}
}
