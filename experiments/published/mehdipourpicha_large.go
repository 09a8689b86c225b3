package published

import (
	"fmt"

	"dartlab/engine"
)

// robustDays is Table 3.6. Only case 2 closes in seconds, so the rest wait for --full.
func robustDays(full bool) (specs []caseSpec) {
	const standIns = "his profits are only in Figure 3.8, and rest on data that he does not print"
	const forecastProfit, guaranteesLess = 23030.99, "the guarantee is under the forecast's profit"
	each := func(share float64) string {
		return fmt.Sprintf("prices = %[1]g, quantities = %[1]g, real_time = %[1]g", share)
	}
	boxes := []string{"real_time = 0.2", "offer_quantities = 0.2", "bid_quantities = 0.2", "offer_prices = 0.2", "bid_prices = 0.2", each(0.1), each(0.2), each(0.3)}
	if !full {
		boxes = boxes[:1]
	}
	for i, box := range boxes {
		spec := proved(fmt.Sprintf("Section 3.4, case %d: %s", i+2, box), "price-maker-rts24", []string{"bidding.robust={ " + box + " }", "bidding.time_limit=115"},
			check{name: worstCase, reason: standIns}, check{name: profitBound, reason: standIns}, recomputed(guaranteesLess, 1, exactly))
		spec.method.measure = withSolver(func(l *caseRun) error {
			file, err := l.load()
			if err != nil {
				return err
			}
			result, err := engine.Solve(l.ctx, file.Study, l.options) // bounds that have not met still hold
			if err == nil {
				err = readBidding(l, result)
			}
			l.figures[guaranteesLess] = sign(forecastProfit - l.figures[worstCase])
			return err
		})
		specs = append(specs, slow(spec))
	}
	return specs
}

// thirtyNineBuses is section 4.4.4. The references come from a separate MILP in bus angles, on HiGHS.
func thirtyNineBuses() []caseSpec {
	const example, overCost = "price-maker-39-bus", "gain of strategic offers over offers at cost"
	offers := searched("Section 4.4.4, cases 1 and 2: 39 buses, on stand-ins", example, []string{"agent.firm.virtual.max_mw=0"},
		recomputed(firmProfit, 21998.39, within(0.05)), printed(signOf+overCost, 1, exactly))
	search := offers.method.measure
	offers.method.measure = func(l *caseRun) error {
		atCost, err := l.clear()
		if err == nil {
			err = search(l)
			l.figures[signOf+overCost] = sign(l.figures[firmProfit] - atCost.Outcome.Profit[0])
		}
		return err
	}
	return []caseSpec{
		offers, searched("Section 4.4.4, case 3: and virtual bids", example, nil, recomputed(firmProfit, 23837.22, within(0.05))),
		// That program did not close these. It found the first reference, under a bound of 24,911.96, and the second is its bound.
		slow(searched("Section 4.4.4: profit against CVaR", "risk-39-bus", nil,
			recomputed(objectiveAt(0), 23558.27, between(0, 1353.69)), recomputed(objectiveAt(1), 13664.98, between(-68, 0)))),
	}
}

// jointDays is section 5.6, whose profits are only in figures. His claims are their order.
func jointDays() (specs []caseSpec) {
	const (
		otherData   = "his grid's loads, prices and forecasts are only in figures, so ours are stand-ins"
		jointGains  = "case 4 earns more than each other case"
		jointLoses  = "case 4 earns less day-ahead than case 1"
		forecastsDo = "cases 2 and 3 earn less than case 1"
	)
	checks := []check{printed(jointGains, 1, exactly), compared(jointLoses, 1, exactly, otherData), compared(forecastsDo, 1, exactly, otherData)}
	for i := range jointStrategies {
		checks = append(checks, check{name: inCase(i, firmProfit), reason: otherData})
	}
	for _, spec := range []caseSpec{
		searched("Section 5.6: 24 buses and eight paths, on stand-ins", "ftr-joint-rts24", []string{"agent.firm.virtual.max_mw=0"}, checks...),
		searched("Section 5.6: and virtual bids", "ftr-joint-rts24", nil, checks...),
	} {
		search := spec.method.measure
		spec.method.measure = func(l *caseRun) error {
			err, f := search(l), l.figures
			profit := func(i int) float64 { return f[inCase(i, firmProfit)] }
			f[jointGains], f[forecastsDo] = sign(profit(3)-max(profit(0), profit(1), profit(2))), sign(profit(0)-max(profit(1), profit(2)))
			f[jointLoses] = sign(f[inCase(0, "day-ahead profit")] - f[inCase(3, "day-ahead profit")])
			return err
		}
		specs = append(specs, slow(spec))
	}
	return specs
}
