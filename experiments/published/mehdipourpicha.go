package published

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"dartlab/clearing"
	"dartlab/engine"
	"dartlab/internal/solver/milp"
)

const (
	firmProfit   = "profit"
	profitBound  = "proved bound"
	worstOutcome = "profit in the worst scenario"
	worstCase    = "worst case of the best bids"
	hisWorstCase = "worst case of his bids"
)

func priceMakers(full bool) Study {
	return Study{
		Name: "mehdipourpicha", Title: "A price maker's bids: robust, risk-averse and with FTRs",
		Source: `Mehdipourpicha, "Multi-Stage Multi-Market Optimal Bidding Strategy in Electricity Markets" (2022), sections 3 to 5. ` +
			"Where its inputs are only in figures, the examples hold stand-ins, and the references are recomputed on those. " +
			"Bids are found without a solver; a MILP solver proves the bounds.",
		specs: slices.Concat(virtualPriceMakers(), robustDays(full), generatingPriceMakers(), thirtyNineBuses(), jointBids(), jointDays()),
	}
}

// searched finds a price maker's bids without a solver, so that they do not depend on what is installed.
func searched(label, example string, set []string, checks ...check) caseSpec {
	return caseSpec{label: label, example: example, set: set, checks: checks, method: method{"solve --solver none", func(l *caseRun) error {
		l.options.Solver = "none"
		return bySolving(readBidding).measure(l)
	}}}
}

func proved(label, example string, set []string, checks ...check) caseSpec {
	return caseSpec{label: label, example: example, set: set, checks: checks, needsSolver: true, method: method{"solve", withSolver(bySolving(readBidding).measure)}}
}

func withSolver(measure func(*caseRun) error) func(*caseRun) error {
	return func(l *caseRun) error {
		if solver, err := milp.Find(l.options.Solver); err != nil {
			return err
		} else if solver == nil {
			return errNoSolver
		}
		return measure(l)
	}
}

// virtualPriceMakers is section 3.
func virtualPriceMakers() []caseSpec {
	const oneLeg = "his model is not a max-min: 404 is what his bid at B alone earns in one preset corner"
	cents, nickel := within(0.02), within(0.05)
	opening := func(mw, prices string) []string {
		return []string{"agent.trader.virtual.start={ " + mw + " }", "agent.trader.virtual.start_price={ " + prices + " }"}
	}
	return []caseSpec{
		searched("Section 3.3: five buses", "price-maker-five-bus", nil,
			printed("position at B", 28.14, nickel), printed("price at B", 57.57, cents),
			printed("position at E", 200, cents), printed("price at E", 20, cents), recomputed(firmProfit, 2212.98, nickel)),
		proved("Section 3.3: its proof", "price-maker-five-bus", nil, recomputed(profitBound, 2212.98, nickel)),
		searched("Section 3.3: robust bids", "robust-five-bus", nil, differing(worstCase, 404, 1400, between(-5, 0.01), oneLeg)),
		proved("Section 3.3: his deterministic bids, 10% off", "robust-five-bus", opening("B = 28.14, E = 200", "B = 57.57, E = 20"),
			printed(hisWorstCase, 0, within(0.01))),
		proved("Section 3.3: his robust bids, shaded by a cent", "robust-five-bus", opening("B = -19, E = 200", "B = 66.01, E = 17.99"),
			differing(hisWorstCase, 404, 1001, nickel, oneLeg), recomputed(worstCase, 1400, between(-5, 0.01)), recomputed(profitBound, 1400, nickel)),
		searched("Section 3.4: 24 buses, on stand-ins", "price-maker-rts24", nil,
			recomputed("profit in hour 1", 1095.90, cents), recomputed("profit in hour 18", 695.09, cents), recomputed("profit in hour 20", 766.34, cents),
			differing(firmProfit, 175635, 23030.99, within(0.5), "his loads and real-time prices are only in figures, so ours are stand-ins")),
		proved("Section 3.4: its proof", "price-maker-rts24", nil, recomputed(profitBound, 23030.99, within(0.5))),
	}
}

func objectiveAt(weight float64) string {
	return fmt.Sprintf("objective at a risk weight of %g", weight)
}

// generatingPriceMakers is section 4.
func generatingPriceMakers() []caseSpec {
	nickel := within(0.05)
	risk := func(weight, optimum float64) check {
		return recomputed(objectiveAt(weight), optimum, between(-math.Round(optimum/10)/100, 0.05)) // 0.1% below
	}
	limited := func(mw, profit float64) caseSpec {
		return searched(fmt.Sprintf("Section 4.4, case 3: at most %g MW", mw), "price-maker-14-bus-virtual",
			[]string{set("agent.firm.virtual.max_mw", mw)}, recomputed(firmProfit, profit, nickel))
	}
	return []caseSpec{
		{label: "Section 4.4, case 1: offers at cost", example: "price-maker-14-bus", method: byClearing(readFirm),
			checks: []check{recomputed(firmProfit, 25802.54, nickel)}},
		searched("Section 4.4, case 2: strategic offers", "price-maker-14-bus", nil, recomputed(firmProfit, 46812.96, nickel)),
		searched("Section 4.4, case 3: and virtual bids", "price-maker-14-bus-virtual", nil,
			recomputed(firmProfit, 50896.38, nickel), printed("position at system", -6.3, within(0.02))),
		limited(61.3, 50702.88), limited(200, 51396.38),
		proved("Section 4.4, case 3: its proof", "price-maker-14-bus-virtual", nil, recomputed(profitBound, 50896.38, nickel)),
		slow(searched("Section 4.4.3: profit against CVaR", "risk-14-bus", nil,
			risk(0, 52631.44), risk(0.5, 40631.29), recomputed(objectiveAt(1), 29589.90, between(-44.9, 0.1)))),
		slow(searched("Section 4.4.3: a risk taker", "risk-14-bus", []string{"bidding.risk={ weight = 0, confidence = 0.95 }"},
			differing(signOf+worstOutcome, -1, 1, exactly, "his risk taker loses money in some scenarios; on our stand-in for his limit on virtual bids it never does"))),
	}
}

// jointStrategies holds the strategies that are the cases 1 to 4 of section 5.5.
var jointStrategies = []string{"separate", "forecast", "forecast_then_day_ahead", "joint"}

func inCase(i int, name string) string { return fmt.Sprintf("case %d: %s", i+1, name) }

// jointBids is section 5.
func jointBids() []caseSpec {
	const recovered = "the thesis does not give this market or the auction's existing flows; ours were recovered from this table, so agreement shows only that they are consistent"
	dollars := within(0.5)
	table := func(dayAhead [2]float64, totals [4]float64) (checks []check) {
		for i, total := range totals {
			checks = append(checks, printed(inCase(i, "day-ahead profit"), dayAhead[i/2], dollars), printed(inCase(i, firmProfit), total, dollars))
			for bus, prices := range [2][2]float64{{55.017, 70}, {44.57, 53.3}} {
				checks = append(checks, printed(inCase(i, "price at "+[]string{"B", "E"}[bus]), prices[i/2], within(0.005)))
			}
		}
		return checks
	}
	physical := table([2]float64{2588.15, 2436.62}, [4]float64{2630.61, 653.51, 1111.22, 3073.4})
	for i := range jointStrategies {
		physical = append(physical, printed(inCase(i, "output of G5"), []float64{270.45, 133.18}[i/2], within(0.05)))
	}
	return []caseSpec{
		searched("Table 5.2: FTRs and offers", "ftr-joint-five-bus", nil, fitted(recovered, physical)...),
		searched("Table 5.3: and virtual bids", "ftr-joint-five-bus-virtual", nil,
			fitted(recovered, table([2]float64{3593.52, 3102.55}, [4]float64{3636, 1658.87, 1777.15, 3739.3}))...),
		proved("Table 5.3: its proof", "ftr-joint-five-bus-virtual", nil, recomputed(profitBound, 3739.03, dollars)),
	}
}

// readFirm reads the study's one agent. Prices and positions are those of the first hour.
func readFirm(l *caseRun, result *engine.Result) error {
	s := result.Summary()
	l.figures[firmProfit] = result.Outcome.Profit[0]
	for period, hour := range result.Outcome.Hours {
		l.figures[fmt.Sprint("profit in hour ", period+1)] = hour.Portfolios[0].Profit
	}
	for bus, position := range s.Agents[result.Bids[0].Name].Virtual {
		l.figures["position at "+bus], l.figures["price at "+bus] = position[0], s.DayAhead.Price[bus][0]
	}
	return nil
}

func readBidding(l *caseRun, result *engine.Result) error {
	bidding, f := result.Bidding, l.figures
	if bidding == nil {
		return errors.New("the study was not solved as a price maker's")
	}
	if bidding.Bound != nil {
		f[profitBound] = *bidding.Bound
	}
	if robust := bidding.Robust; robust != nil {
		if f[worstCase] = robust.Lower; robust.Opening != nil {
			f[hisWorstCase] = *robust.Opening
		}
	}
	if bidding.Risk != nil {
		frontier := Curve{Name: "best bids by risk weight", Key: "CVaR, $", Unit: "expected profit, $"}
		for _, point := range bidding.Risk.Frontier {
			f[objectiveAt(point.Weight)] = point.Objective
			frontier.X, frontier.Y = append(frontier.X, point.CVaR), append(frontier.Y, point.ExpectedProfit)
		}
		if len(frontier.X) > 1 {
			l.curves = append(l.curves, frontier)
		}
		byOutcome := map[[2]int]float64{}
		if err := result.Scenarios(func(s *clearing.Scenario) error {
			byOutcome[[2]int{s.State, s.Scenario}] += s.Portfolios[0].Profit
			return nil
		}); err != nil {
			return err
		}
		f[signOf+worstOutcome] = sign(slices.Min(slices.Collect(maps.Values(byOutcome))))
	}
	if bidding.Auction != nil {
		for _, strategy := range bidding.Auction.Strategies {
			i := slices.Index(jointStrategies, strategy.Name)
			f[inCase(i, firmProfit)], f[inCase(i, "day-ahead profit")] = strategy.Profit, strategy.DayAheadProfit
			if output := strategy.Schedule["G5"]; output != nil {
				f[inCase(i, "output of G5")] = output[0]
			}
			for bus, price := range strategy.Price {
				f[inCase(i, "price at "+bus)] = price[0]
			}
		}
	}
	return readFirm(l, result)
}
