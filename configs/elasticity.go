package configs

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/clearing"
)

// elasticDemand is network.demand_elasticity, and the loads that it applies to.
type elasticDemand struct {
	key        value
	elasticity float64 // as a positive number; zero if not given
	loads      map[string]bool
}

var notZero = rule{func(x float64) bool { return math.Abs(x) >= 1e-6 && math.Abs(x) <= 1e6 }, "a number such as -0.1 or 0.1, whose sign is ignored, or leave it out for inelastic demand"}

func (d *decoder) readElasticity(network *table) {
	v := network.get("demand_elasticity")
	if !network.get("file").given() {
		v.refuse("applies only to the loads of a file; give each [[load]] its own bid = { intercept, slope }")
		return
	}
	d.elastic.key, d.elastic.elasticity = v, math.Abs(v.number(notZero, 0))
}

// makeDemandElastic gives each of a case's loads the straight demand curve through its MW q and its competitive price
// p, with elasticity e there: price = p·(1 + 1/e) − p/(e·q)·MW. That price is the nodal one, whatever the market's
// design, so that designs are compared on the same demand. A real-time deviation shifts the curve by that many MW.
func (d *decoder) makeDemandElastic() {
	e, m := &d.elastic, d.market
	if e.elasticity == 0 || m.Validate() != nil {
		return
	}
	if !d.reserve(e.key, float64(len(e.loads)*m.Periods)*numbersPerDemandCurve) {
		return
	}
	prices, err := competitivePrices(m)
	if err != nil {
		e.key.fail("needs the competitive prices, but %v", err)
		return
	}
	var left []string
	for l := range m.Loads {
		if load := &m.Loads[l]; e.loads[load.Name] && !e.giveCurve(load, prices, m) {
			left = append(left, load.Name)
		}
	}
	if len(left) == len(e.loads) {
		e.key.fail("applies to no load, since none has positive MW at a positive competitive price in every hour; remove it")
	} else if left != nil {
		d.warn("network.demand_elasticity leaves %d of %d loads inelastic (the first is %s), since in some hour their competitive price is not above zero, or their MW are negative.", len(left), len(e.loads), left[0])
	}
	if slices.ContainsFunc(prices, func(hour []float64) bool { return slices.Max(hour) >= m.PriceCap }) {
		d.warn("Some competitive prices are at the price cap, and network.demand_elasticity draws demand curves through them. Lower the load to avoid that.")
	}
}

const numbersPerDemandCurve = 16

// competitivePrices returns the expected nodal day-ahead prices, by period and bus, with every offer at cost.
func competitivePrices(m *clearing.Market) ([][]float64, error) {
	nodal := *m
	nodal.Zonal, nodal.BinaryCommitment = nil, false
	nodal.Generators = slices.Clone(m.Generators)
	for g := range nodal.Generators {
		if costs := nodal.Generators[g].Commitment; costs != nil { // the price must not need a solver
			fractional := *costs
			fractional.MinUp, fractional.MinDown, nodal.Generators[g].Commitment = 0, 0, &fractional
		}
	}
	session, err := clearing.NewSession(&nodal, 1)
	if err != nil {
		return nil, err
	}
	prices := make([][]float64, m.Periods)
	for period := range prices {
		prices[period] = make([]float64, len(m.Network.Buses()))
	}
	for state, probability := range m.StateProbabilities() {
		schedules, err := session.DayAhead(nil, state)
		if err != nil {
			return nil, err
		}
		for period := range schedules {
			floats.AddScaled(prices[period], probability, schedules[period].Price)
		}
	}
	return prices, nil
}

// giveCurve reports whether a load could be given its curve.
func (e *elasticDemand) giveCurve(load *clearing.Load, prices [][]float64, m *clearing.Market) bool {
	const leastPrice = 1e-6 // $/MWh
	var curves clearing.Table[clearing.Curve]
	var shifts clearing.Table[float64]
	for period := range m.Periods {
		price, mw := prices[period][load.Bus], load.MW.At(period, 0)
		if price < leastPrice || mw < 0 || load.Actual != nil {
			return false
		}
		curve, slope := clearing.Blocks(), 0.0
		if mw > 0 {
			slope = price / (e.elasticity * mw)
			curve = clearing.Linear(price+slope*mw, -slope)
		}
		curves = append(curves, []clearing.Curve{curve})
		deviations := clearing.InHour(m, load.Deviation, period)
		for interval := range deviations {
			row := make([]float64, len(m.ScenarioProbabilities()))
			for scenario := range row {
				row[scenario] = slope * deviations.At(interval, scenario)
			}
			shifts = append(shifts, row)
		}
	}
	load.Bid, load.BidDeviation, load.MW, load.Deviation = curves, shifts, nil, nil
	return true
}
