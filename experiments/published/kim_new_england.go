package published

import (
	"math"

	"dartlab/clearing"
	"dartlab/engine"
)

// Table 6.5 holds figures of another model than the one that the thesis states.
const (
	notOptimal    = "his bid is not the optimum: profit still climbs there"
	costsAsPrices = "his figures fit the cost curves of Table 6.4 taken as prices; ours take their derivatives"
)

func newEngland() Study {
	specs := newEnglandTrials()
	// The references rest on the 90 observed loads. What turns on the exact sample cannot hold for drawn ones.
	for _, t := range specs {
		for i, c := range t.checks {
			if c.name == traderProfit || c.name == costChange || c.name == "real-time price without bids" {
				t.checks[i].recomputed.tolerance = tolerance{}
				t.checks[i].reason = "recomputed on the observed loads, which are not built in; the tests check it on those"
			}
		}
	}
	return Study{
		Name: "kim-iso-ne", Title: "An optimal virtual bid in ISO New England", specs: specs,
		Source: kimThesis + ", Tables 6.1 to 6.5. Loads are drawn from the summary in Table 6.2.",
	}
}

func newEnglandTrials() []caseSpec {
	const example = "iso-new-england"
	return []caseSpec{
		{label: "The best bid", example: example, method: bySolving(readChanges), checks: []check{
			recomputed("day-ahead price without bids", 88.98, within(0.05)), recomputed("real-time price without bids", 90.66, within(0.05)),
			differing(totalBid, -10, -47.6, percent(5), notOptimal), differing(traderProfit, 26, 40.17, percent(1), notOptimal),
			differing(consumersChange, -2667, -12230, percent(5), notOptimal), differing(producersChange, 2580, 12194, percent(5), notOptimal),
			recomputed(costChange, -4.1, within(0.5)),
		}},
		{label: "At his bid, a DEC of 10 MW", example: example, set: []string{"agent.trader.virtual.start=-10"}, method: byClearing(readChanges), checks: []check{
			differing(traderProfit, 26, 15.08, percent(1), costsAsPrices),
			differing(consumersChange, -2667, -2558, percent(1), costsAsPrices), differing(producersChange, 2580, 2544, percent(1), costsAsPrices),
			recomputed(costChange, -1, within(0.5)),
		}},
		{label: "Table 6.5 by zone: a DEC of 9.6 MW, with cost curves taken as prices", example: example, set: []string{"agent.trader.virtual.start=-9.6"},
			adjust: takeCostsAsPrices, method: byClearing(readChanges), checks: zoneChecks()},
	}
}

func zoneChecks() (checks []check) {
	const reason = "it rests on drawn loads, and on a reading of his cost curves that we inferred. On the observed loads every entry but Connecticut's producers is within 1%"
	consumers, producers := []float64{-245, -243, -124, -676, -168, -315, -376, -520}, []float64{556, 146, 113, 331, 573, none, 410, 451}
	for z, zone := range []string{"CT", "WCMASS", "VT", "SEMASS", "RI", "NEMASSBOST", "NH", "ME"} {
		if checks = append(checks, compared(consumersChange+" at "+zone, consumers[z], percent(1), reason)); !math.IsNaN(producers[z]) {
			checks = append(checks, compared(producersChange+" at "+zone, producers[z], percent(1), reason))
		}
	}
	return checks
}

// takeCostsAsPrices gives each unit a thousandth of its total cost as its price. That total is the area under its true curve.
func takeCostsAsPrices(study *engine.Study) {
	for g := range study.Market.Generators {
		unit := &study.Market.Generators[g]
		asPrice := func(cost clearing.Curve) clearing.Curve {
			return clearing.Smooth(func(mw float64) float64 { return cost.Area(mw) / 1000 }, 0, unit.Capacity.At(0, 0))
		}
		if unit.Cost = clearing.Constant(asPrice(unit.Cost.At(0, 0))); unit.RealTime.Peaker != nil {
			unit.RealTime.Peaker.Curve = asPrice(unit.RealTime.Peaker.Curve)
		}
	}
}

const everyZone = `agent.trader.virtual.buses=["CT", "WCMASS", "VT", "SEMASS", "RI", "NEMASSBOST", "NH", "ME"]`
