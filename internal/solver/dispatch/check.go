package dispatch

import (
	"math"

	"dartlab/internal/solver/vector"
)

// fault returns how far a solution is from the optimality conditions, as a share of the MW or the prices in
// play. It reads only the problem and the solution, not the active set. It also resets the solver's scales
// to the solution's own.
func (s *Solver) fault(solution *Solution) float64 {
	t, p := s.table, s.problem
	s.islandError = copied(s.islandError, t.balance)
	_, size := vector.Sums(solution.X)
	s.mwScale = s.leastMWScale + t.fixedSize + size
	clear(s.rate)
	for h := range t.hours {
		price, islandOf := t.busesOf(solution.Price, h), t.islandOf[h*t.inHour.buses:]
		island, sum := islandOf[0], 0.0
		for _, m := range t.hours[h].members {
			if next := islandOf[m.bus]; next != island {
				s.islandError[island] -= sum
				island, sum = next, 0
			}
			sum += m.weight * solution.X[m.variable]
			s.rate[m.variable] += m.weight * price[m.bus]
		}
		s.islandError[island] -= sum
	}
	if t.hasLosses() {
		t.imbalanceWithLosses(s.islandError, solution.X)
	}
	s.priceScale = max(s.leastPriceScale, largest(solution.Price))
	for r := range s.rows {
		if line := r.id - t.islands; line >= 0 && line < len(t.lineLimit) {
			s.priceScale = max(s.priceScale, math.Abs(solution.LinePrice[line]))
			s.mwScale = max(s.mwScale, t.lineLimit[line])
		} else {
			s.mwScale = max(s.mwScale, math.Abs(r.target))
		}
	}
	worst := largest(s.islandError) / s.mwScale
	flows, prices := solution.Flow[:len(t.lineLimit)], solution.LinePrice[:len(t.lineLimit)]
	for line := vector.NextOver(flows, t.lineLimit, 0, 0); line < len(flows); line = vector.NextOver(flows, t.lineLimit, line+1, 0) {
		if excess := (math.Abs(flows[line]) - t.lineLimit[line]) / s.mwScale; !(excess <= worst) {
			worst = max(worst, excess)
		}
	}
	for line := vector.NextOutside(prices, 0, 0, 0); line < len(prices); line = vector.NextOutside(prices, line+1, 0, 0) {
		worst = max(worst, s.rowFault(t.islands+line, flows[line]-t.baseFlowOf(line), prices[line]))
	}

	for k, price := range solution.LimitPrice {
		if price != 0 {
			for _, term := range t.terms[k] {
				s.rate[term.Variable] += term.Weight * price
			}
		}
	}
	// Limits' own prices set no scale: those of two that nearly coincide can be vast, and cancel.
	s.priceScale = max(s.priceScale, largest(s.rate))
	for k, price := range solution.LimitPrice {
		worst = max(worst, s.rowFault(t.firstLimit()+k, t.limitActivity(k, solution.X), price*t.limitScale[k]))
	}
	for j, x := range solution.X {
		if fault := s.variableFault(&p.Variables[j], x, s.rate[j]); !(fault <= worst) {
			worst = max(worst, fault)
		}
	}
	return worst
}

// rowFault measures a row's violation, or its dual where the row is not at the bound that the dual's sign names.
func (s *Solver) rowFault(id int, activity, dual float64) float64 {
	lo, hi := s.bounds(id)
	slack := activity - lo
	if dual < 0 {
		slack = hi - activity
	}
	return max(math.Abs(excessOver(activity, lo, hi))/s.mwScale, min(slack/s.mwScale, math.Abs(dual)/s.priceScale))
}

// variableFault measures how far a price is from the marginal costs within rounding of x.
func (s *Solver) variableFault(v *Variable, x, price float64) float64 {
	lo, hi := v.bounds()
	reach := goodSolution * s.mwScale
	fault := 0.0
	if !(x >= lo && x <= hi) {
		fault = math.Abs(excessOver(x, lo, hi)) / s.mwScale
	}
	if below := x - reach; below > lo {
		if gap := v.marginal(segmentAt(v.Curve, below), below) - price; !(gap <= 0) {
			fault = max(fault, gap/s.priceScale)
		}
	}
	if above := x + reach; above < hi {
		if gap := price - v.marginal(segmentAt(v.Curve, above), above); !(gap <= 0) {
			fault = max(fault, gap/s.priceScale)
		}
	}
	return fault
}
