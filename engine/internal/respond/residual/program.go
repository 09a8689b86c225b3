package residual

import (
	"math"

	"dartlab/internal/solver/dispatch"
)

// A relaxation may leave its spans at a penalty, so that it is always feasible and has multipliers. Any penalty gives
// a valid bound, and these are far above what the firm could gain.
const (
	penaltyPrice = 1e6 // $ for each MW
	penaltyMW    = 1e7 // $ for each $/MWh
	farPrice     = 1e7 // $/MWh: a relaxation whose prices come this far is unbounded
)

// program is a relaxation as the kernel solves it: with no network, and with prices among its variables.
//
// Its variables are the units' MW, each island's imbalance and energy price, the active lines' prices, and those of
// the active relations. Its rows are the balances, the active lines' flows, the collateral and the relations' own.
type program struct {
	solver   *dispatch.Solver
	problem  dispatch.Problem
	isBuilt  bool
	unitCost [][]dispatch.Segment
}

func newProgram() program { return program{solver: dispatch.NewSolverOfAnyOptimum(nil)} }

func (r *relaxation) firstEnergyPrice() int { return len(r.units) + r.islands }
func (r *relaxation) firstLinePrice() int   { return len(r.units) + 2*r.islands }

var imbalanceCost = []dispatch.Segment{{From: math.Inf(-1), Intercept: -penaltyPrice}, {To: math.Inf(1), Intercept: penaltyPrice}}

func (r *relaxation) addVariable(v dispatch.Variable) int {
	v.Lo, v.Hi = -farPrice, farPrice
	r.problem.Variables = append(r.problem.Variables, v)
	return len(r.problem.Variables) - 1
}

func (r *relaxation) addRow(level float64, terms ...dispatch.Term) int {
	r.problem.Limits = append(r.problem.Limits, dispatch.Limit{Terms: terms, Lo: level, Hi: level})
	return len(r.problem.Limits) - 1
}

// plusTerm adds a weight to a row's last term if that is the same variable's, and leaves out mere rounding.
func plusTerm(terms []dispatch.Term, variable int, weight float64) []dispatch.Term {
	const leastWeight = 1e-11
	if n := len(terms); n > 0 && terms[n-1].Variable == variable {
		terms, weight = terms[:n-1], weight+terms[n-1].Weight
	}
	if math.Abs(weight) < leastWeight {
		return terms
	}
	return append(terms, dispatch.Term{Variable: variable, Weight: weight})
}

func (r *relaxation) shiftFactors(line int) []float64 {
	_, factors := r.network.ShiftFactors(line)
	return factors
}

// inject enters a variable in the balances and the active lines' flows.
func (r *relaxation) inject(variable int, at position) {
	rows := r.problem.Limits
	for _, part := range at {
		row := &rows[r.islandOf[part.Bus]]
		row.Terms = plusTerm(row.Terms, variable, part.Weight)
	}
	for k, i := range r.lines {
		row := &rows[r.islands+k]
		row.Terms = plusTerm(row.Terms, variable, at.of(r.shiftFactors(r.relations[i].index)))
	}
}

// priceTermsAt returns the price that a position earns, in the variables of the energy and line prices.
func (r *relaxation) priceTermsAt(terms []dispatch.Term, at position) []dispatch.Term {
	for _, part := range at {
		terms = plusTerm(terms, r.firstEnergyPrice()+r.islandOf[part.Bus], part.Weight)
	}
	for k, i := range r.lines {
		terms = plusTerm(terms, r.firstLinePrice()+k, -at.of(r.shiftFactors(r.relations[i].index)))
	}
	return terms
}

// build lays out the variables and rows for the relations that are active.
func (r *relaxation) build() {
	r.problem.Variables, r.problem.Limits, r.isBuilt = r.problem.Variables[:0], r.problem.Limits[:0], true
	if r.unitCost == nil {
		r.unitCost = make([][]dispatch.Segment, len(r.units))
	}
	for u := range r.units {
		r.addVariable(dispatch.Variable{Scale: 1})
		r.writeUnit(u)
	}
	for range r.islands {
		r.addRow(0, dispatch.Term{Variable: r.addVariable(dispatch.Variable{Curve: imbalanceCost, Scale: 1, Last: true}), Weight: 1})
	}
	for range r.islands + len(r.lines) {
		r.addVariable(dispatch.Variable{Last: true})
	}
	r.netOfExposure(r.injection)
	r.network.Flows(r.dualFlow, r.injection)
	r.network.Flows(r.flow, r.rested)
	for bus, island := range r.islandOf {
		r.problem.Variables[r.firstEnergyPrice()+island].Shift += r.injection[bus]
		r.problem.Limits[island].Lo -= r.rested[bus]
		r.problem.Limits[island].Hi -= r.rested[bus]
	}
	for k, i := range r.lines {
		line := &r.relations[i]
		r.problem.Variables[r.firstLinePrice()+k].Shift = -r.dualFlow[line.index]
		line.mwVariable = r.addVariable(dispatch.Variable{Scale: 1, Last: true})
		line.priceTerms = append(line.priceTerms[:0], dispatch.Term{Variable: r.firstLinePrice() + k, Weight: 1})
		r.addRow(-r.flow[line.index], dispatch.Term{Variable: line.mwVariable, Weight: -1})
	}
	var posted []dispatch.Term
	for u := range r.units {
		r.inject(u, r.units[u].at)
		posted = plusTerm(posted, u, r.units[u].posted)
	}
	if posted != nil && !math.IsInf(r.collateral, 1) {
		r.problem.Limits[r.addRow(r.collateral, posted...)].Lo = math.Inf(-1)
	}
	for _, i := range r.active {
		r.buildRelation(&r.relations[i])
	}
}

func (r *relaxation) buildRelation(relation *relation) {
	if relation.kind == ofRival {
		relation.mwVariable = r.addVariable(dispatch.Variable{Scale: 1, Last: true})
		r.inject(relation.mwVariable, relation.at)
	} else if relation.isOwn() {
		relation.mwVariable = relation.index
	}
	if relation.kind != ofLine {
		relation.priceTerms = r.priceTermsAt(relation.priceTerms[:0], relation.at)
	}
	priceLess := func(variable int, weight float64) int {
		terms := append(make([]dispatch.Term, 0, len(relation.priceTerms)+1), relation.priceTerms...)
		return r.addRow(0, append(terms, dispatch.Term{Variable: variable, Weight: -weight})...)
	}
	relation.priceVariable = r.addVariable(dispatch.Variable{Scale: 1, Last: true})
	relation.priceRow, relation.isChanged = priceLess(relation.priceVariable, 1), true
	for k := range relation.hull {
		relation.hull[k].row = priceLess(relation.mwVariable, relation.curve.slope(relation.hull[k].piece))
	}
}

// write brings the program up to date with the spans.
func (r *relaxation) write() {
	if !r.isBuilt {
		r.build()
	}
	for u, i := range r.firstOfUnit {
		if i >= 0 && (r.relations[i].isChanged || r.relations[i+1].isChanged) {
			r.writeUnit(u)
			r.relations[i].isChanged = r.relations[i].isChanged && r.relations[i].isActive
			r.relations[i+1].isChanged = r.relations[i+1].isChanged && r.relations[i+1].isActive
		}
	}
	for _, i := range r.active {
		if relation := &r.relations[i]; relation.isChanged {
			r.writeRelation(relation)
		}
	}
}

func (r *relaxation) writeUnit(u int) {
	lo, hi := r.outputRange(u)
	all := r.units[u].cost.appendSegments(append(r.unitCost[u][:0], dispatch.Segment{}), 0)
	kept := all[:1]
	for _, s := range all[1:] {
		if s.From, s.To = max(s.From, lo), min(s.To, hi); s.From < s.To {
			kept = append(kept, s)
		}
	}
	r.unitCost[u] = penalised(kept, lo, hi, penaltyPrice)
	r.problem.Variables[u].Curve = r.unitCost[u]
}

// penalised completes a marginal cost from lo to hi with a penalty on either side. The first segment is a place
// kept for that.
func penalised(segments []dispatch.Segment, lo, hi, penalty float64) []dispatch.Segment {
	below, above := -penalty, penalty
	if n := len(segments); n > 1 {
		below = min(below, segments[1].Intercept+segments[1].Slope*max(lo, -farPrice))
		above = max(above, segments[n-1].Intercept+segments[n-1].Slope*min(hi, farPrice))
	}
	segments[0] = dispatch.Segment{From: math.Inf(-1), To: lo, Intercept: below}
	return append(segments, dispatch.Segment{From: hi, To: math.Inf(1), Intercept: above})
}

func (r *relaxation) writeRelation(relation *relation) {
	c := relation.curve[relation.first : relation.last+1]
	from, to := c[0], c[len(c)-1]
	lo, hi := r.priceRange(relation)
	row := &r.problem.Limits[relation.priceRow]
	row.Lo, row.Hi, relation.isChanged = lo, hi, false
	for _, h := range relation.hull {
		row := &r.problem.Limits[h.row]
		row.Lo, row.Hi = relation.hullRange(relation.curve.slope(h.piece))
	}
	// Beyond its row's range, the price costs f*: its marginal cost is the MW that it calls for, less those at rest.
	costs, below, above := append(relation.priceCost[:0], dispatch.Segment{}), 0.0, 0.0
	if !relation.isOwn() {
		relation.mwCost = penalised(c.appendSegments(append(relation.mwCost[:0], dispatch.Segment{}), relation.restMW), from.mw-relation.restMW, to.mw-relation.restMW, penaltyPrice)
		r.problem.Variables[relation.mwVariable].Curve = relation.mwCost
		least, most := relation.shadedRange(r.shade)
		costs = c.appendConjugate(costs, relation.restMW, least, lo, lo)
		costs = c.appendConjugate(costs, relation.restMW, hi, most, hi)
		if least < lo {
			below = least - lo
		}
		if most > hi {
			above = most - hi
		}
	}
	relation.priceCost = penalised(costs, below, above, penaltyMW)
	r.problem.Variables[relation.priceVariable].Curve = relation.priceCost
}

// appendConjugate appends the curve's MW less restMW against its price less an origin, between two prices.
func (c curve) appendConjugate(segments []dispatch.Segment, restMW, from, to, origin float64) []dispatch.Segment {
	for k := range len(c) - 1 {
		lo, hi := max(from, c[k].price), min(to, c[k+1].price)
		if lo >= hi {
			continue
		}
		s := dispatch.Segment{From: lo - origin, To: hi - origin, Intercept: c.mwOn(k, origin) - restMW}
		if !c.isVertical(k) {
			s.Slope = 1 / c.slope(k)
		}
		segments = append(segments, s)
	}
	return segments
}

// value returns the profit that a solution stands for, less its penalties. It notes whether there are any. Penalties are
// read from the kernel's own variables, as the rounding in a price or a flow worked out anew would be charged too.
func (r *relaxation) value(solution *dispatch.Solution) float64 {
	cost, penalty := 0.0, 0.0
	within := func(variable int) float64 {
		x, segments := solution.X[variable], r.problem.Variables[variable].Curve
		below, above := segments[0], segments[len(segments)-1]
		penalty += max(0, below.To-x)*-below.Intercept + max(0, x-above.From)*above.Intercept
		return min(max(x, below.To), above.From)
	}
	for u := range r.units {
		cost += r.units[u].costOf(within(u))
	}
	for island := range r.islands {
		within(len(r.units) + island)
	}
	for j := r.firstEnergyPrice(); j < r.firstLinePrice()+len(r.lines); j++ {
		if cost += r.problem.Variables[j].Shift * solution.X[j]; math.Abs(solution.X[j]) > farPrice/2 {
			cost = math.Inf(-1)
		}
	}
	for _, i := range r.active {
		relation := &r.relations[i]
		if within(relation.priceVariable); !relation.isOwn() {
			_, price := relation.pointOf(&r.outcome)
			price = min(max(price, relation.curve[relation.first].price), relation.curve[relation.last].price)
			// f(MW) + f*(price) = price × MW + what the owner loses off its curve.
			moved := within(relation.mwVariable)
			cost += price*moved + relation.curve.lostSurplus(relation.restMW+moved, price)
		}
	}
	r.isInexact = penalty > penaltyPrice*mwTolerance || math.IsInf(cost, 0)
	if !r.isInexact {
		penalty = 0
	}
	return -cost - penalty
}
