package residual

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"dartlab/internal/solver/dispatch"
)

// relaxation is the firm's problem with each relation kept only to the convex hull of a span of its curve.
//
// With f the rivals' offered costs and f* their conjugates, any clearing has
//
//	Σ price × own MW = −Σ price × fixed MW − Σ f(MW) − Σ f*(price) − Σ limit × |line price|,
//
// which is concave in quantities and prices together. So the relaxation is a convex program, and the kernel solves
// it. With whole curves it gives the VCG bound; with one piece of each it gives the best bid in that region.
//
// Rivals and lines enter the program only when an optimum would move them.
type relaxation struct {
	*market
	relations   []relation
	active      []int
	lines       []int // the active relations of lines, in the order of their variables
	firstOfUnit []int // by unit: its dearest offer's relation, which its cheapest's follows; −1 for none
	islandOf    []int
	islands     int

	shade    shading
	mustStop func() bool // nil for never

	limits []*costLimit // that rule out lines' prices; nil for none

	rested []float64 // MW by bus with the firm at zero and every rival at rest
	program
	outcome
	isInexact bool // the last optimum leaves a span, and pays the penalty
	work      int64

	injection, marginal, dualFlow, weights []float64
	lineNumbers                            []int
	wanted                                 []violatedRow
}

// violatedRow is a resting relation that an optimum would move, and how strongly.
type violatedRow struct {
	relation int
	strength float64
}

// Units of work for each bus, line and relation in a pass, in those of the kernel.
const workPerPlace = 40

// newRelaxation returns a relaxation with whole curves, whose rivals rest where an outcome has them.
func newRelaxation(m *market, rest *outcome) *relaxation {
	limits, buses := m.network.Limits(), len(m.fixed)
	r := &relaxation{market: m, rested: slices.Clone(m.fixed), outcome: *rest.clone()}
	r.islands, r.islandOf = m.network.Islands()
	r.injection, r.marginal, r.dualFlow = make([]float64, buses), make([]float64, buses), make([]float64, len(limits))
	r.relations = make([]relation, 0, len(m.rivals)+2*len(m.units)+len(limits))
	for j, rival := range m.rivals {
		next := relation{kind: ofRival, index: j, at: rival.at, curve: rival.curve}
		next.rest(rest.rivalMW[j])
		rival.at.addTo(r.rested, next.restMW)
		r.relations = append(r.relations, next)
	}
	for u, unit := range m.units {
		if r.firstOfUnit = append(r.firstOfUnit, -1); unit.dearest != nil {
			r.firstOfUnit[u] = len(r.relations)
			own := relation{kind: ofDearest, index: u, at: unit.at, curve: unit.dearest, restFrom: math.Inf(-1), restTo: math.Inf(1)}
			r.relations = append(r.relations, own)
			own.kind, own.curve = ofCheapest, unit.cheapest
			r.relations = append(r.relations, own)
		}
	}
	for l, limit := range limits {
		if !math.IsInf(limit, 1) {
			r.relations = append(r.relations, relation{kind: ofLine, index: l, curve: flatAt(0, -limit, limit)})
		}
	}
	for i := range r.relations {
		relation := &r.relations[i]
		relation.span, relation.open = relation.whole(), relation.whole()
		if relation.kind == ofRival && relation.restFrom == relation.restTo || relation.kind == ofLine && math.Abs(rest.linePrice[relation.index]) > priceTolerance {
			r.activate(i)
		}
	}
	r.program = newProgram()
	return r
}

// Work returns the work done so far.
func (r *relaxation) Work() int64 {
	work := r.work + r.solver.Work()*7/4 // the kernel counts less than it takes for a program of dense rows
	for _, limit := range r.limits {
		work += limit.solver.Work()
	}
	return work
}

func (r *relaxation) activate(i int) {
	relation := &r.relations[i]
	relation.isActive, r.active, r.isBuilt = true, append(r.active, i), false
	if relation.kind == ofLine {
		r.lines = append(r.lines, i)
	}
}

// restrict keeps a relation to a span.
func (r *relaxation) restrict(i int, to span) {
	relation := &r.relations[i]
	if open := (span{max(to.first, relation.open.first), min(to.last, relation.open.last)}); open.first < open.last {
		to = open
	}
	if relation.span == to {
		return
	}
	relation.span, relation.isChanged = to, true
	if !relation.isActive && !relation.restsWithin() {
		r.activate(i)
	}
	if relation.isActive {
		r.addHullRows(relation)
	}
}

// addHullRows gives a row to each sloped piece of a short span. In a long one such rows cut off little.
func (r *relaxation) addHullRows(relation *relation) {
	const shortSpan = 3 // pieces
	for k := relation.first; k < relation.last && relation.last-relation.first <= shortSpan; k++ {
		if relation.curve.isVertical(k) || relation.curve.isFlat(k) || slices.ContainsFunc(relation.hull, func(h hullRow) bool { return h.piece == k }) {
			continue
		}
		if lo, hi := relation.hullRange(relation.curve.slope(k)); !math.IsInf(lo, 0) || !math.IsInf(hi, 0) {
			relation.hull, r.isBuilt = append(relation.hull, hullRow{piece: k}), false
		}
	}
}

// pointOf returns a relation's quantity and price in an outcome.
func (r *relation) pointOf(o *outcome) (mw, price float64) {
	switch r.kind {
	case ofLine:
		return o.flow[r.index], o.linePrice[r.index]
	case ofRival:
		return o.rivalMW[r.index], r.at.of(o.price)
	}
	return o.output[r.index], r.at.of(o.price)
}

// solve returns the most profit within the spans, and leaves the optimum in outcome. It is +Inf if nothing bounds
// it, or if the work runs out.
func (r *relaxation) solve() float64 {
	for u := range r.units {
		if lo, hi := r.outputRange(u); lo > hi {
			return math.Inf(-1)
		}
	}
	for {
		r.work += workPerPlace * int64(len(r.fixed)+len(r.flow)+len(r.relations))
		r.write()
		solution, err := r.solver.Solve(&r.problem)
		if err != nil {
			r.isInexact = true
			return r.unbounded()
		}
		r.read(solution)
		if grew, isStopped := r.activateViolated(); isStopped {
			r.isInexact = true
			return math.Inf(1)
		} else if grew {
			continue
		}
		if value := r.value(solution); !math.IsInf(value, 1) {
			return value
		}
		return r.unbounded()
	}
}

// unbounded returns the value of spans whose prices have no limit: −Inf if no dispatch fits them, and otherwise +Inf.
func (r *relaxation) unbounded() float64 {
	problem := dispatch.Problem{Fixed: r.fixed}
	for j, rival := range r.rivals {
		s := r.relations[j].span
		problem.Variables = append(problem.Variables, dispatch.Variable{Lo: rival.curve[s.first].mw, Hi: rival.curve[s.last].mw, At: rival.at})
	}
	for u := range r.units {
		lo, hi := r.outputRange(u)
		problem.Variables = append(problem.Variables, dispatch.Variable{Lo: lo, Hi: hi, At: r.units[u].at})
	}
	r.network.Flows(r.dualFlow, r.fixed)
	for _, i := range r.lines {
		line := &r.relations[i]
		flow := dispatch.Limit{Lo: line.curve[line.first].mw - r.dualFlow[line.index], Hi: line.curve[line.last].mw - r.dualFlow[line.index]}
		for j := range problem.Variables {
			flow.Terms = plusTerm(flow.Terms, j, position(problem.Variables[j].At).of(r.shiftFactors(line.index)))
		}
		if flow.Terms != nil {
			problem.Limits = append(problem.Limits, flow)
		} else if flow.Lo > mwTolerance || flow.Hi < -mwTolerance {
			return math.Inf(-1)
		}
	}
	solver := dispatch.NewSolverOfAnyOptimum(r.network)
	_, err := solver.Solve(&problem)
	if r.work += solver.Work(); errors.As(err, new(*dispatch.Infeasible)) {
		return math.Inf(-1)
	}
	return math.Inf(1)
}

// outputRange returns the MW that the spans of a unit's offers leave it.
func (r *relaxation) outputRange(u int) (lo, hi float64) {
	if r.firstOfUnit[u] < 0 {
		return r.units[u].least(), r.units[u].most()
	}
	dearest, cheapest := &r.relations[r.firstOfUnit[u]], &r.relations[r.firstOfUnit[u]+1]
	return dearest.curve[dearest.first].mw, cheapest.curve[cheapest.last].mw
}

// read fills in the outcome, and the multipliers that say whether a resting relation should move: the marginal value
// of power at each bus, and the flows that the prices alone would call for.
func (r *relaxation) read(solution *dispatch.Solution) {
	copy(r.output, solution.X)
	copy(r.injection, r.rested)
	for u := range r.units {
		r.units[u].at.addTo(r.injection, r.output[u])
	}
	for j := range r.rivals {
		r.rivalMW[j] = r.relations[j].restMW
	}
	for _, i := range r.active {
		if relation := &r.relations[i]; relation.kind == ofRival {
			r.rivalMW[relation.index] += solution.X[relation.mwVariable]
			relation.at.addTo(r.injection, solution.X[relation.mwVariable])
		}
	}
	r.network.Flows(r.flow, r.injection)

	clear(r.linePrice)
	for k, i := range r.lines {
		r.linePrice[r.relations[i].index] = solution.X[r.firstLinePrice()+k]
	}
	r.spread(r.price, solution.X[r.firstEnergyPrice():], -1, solution.X[r.firstLinePrice():])
	r.spread(r.marginal, solution.LimitPrice, 1, solution.LimitPrice[r.islands:])

	r.netOfExposure(r.injection)
	for _, i := range r.active {
		if relation := &r.relations[i]; relation.kind != ofLine {
			pull := solution.LimitPrice[relation.priceRow]
			for _, h := range relation.hull {
				pull += solution.LimitPrice[h.row]
			}
			relation.at.addTo(r.injection, -pull)
		}
	}
	r.network.Flows(r.dualFlow, r.injection)
}

func (r *relaxation) netOfExposure(byBus []float64) {
	copy(byBus, r.rested)
	for bus, mw := range r.exposure {
		byBus[bus] -= mw
	}
}

// spread writes, by bus, its island's value plus sign·Σ the active lines' values × their shift factors.
func (r *relaxation) spread(byBus, byIsland []float64, sign float64, byLine []float64) {
	r.lineNumbers, r.weights = r.lineNumbers[:0], r.weights[:0]
	for k, i := range r.lines {
		if byLine[k] != 0 {
			r.lineNumbers, r.weights = append(r.lineNumbers, r.relations[i].index), append(r.weights, sign*byLine[k])
		}
	}
	if clear(byBus); len(r.weights) > 0 {
		r.network.WeighShiftFactors(byBus, r.lineNumbers, r.weights)
	}
	for bus, island := range r.islandOf {
		byBus[bus] += byIsland[island]
	}
}

// activateViolated activates the resting relations that the optimum would move most, and reports whether there were any.
func (r *relaxation) activateViolated() (grew, isStopped bool) {
	r.wanted = r.wanted[:0]
	for i := range r.relations {
		if relation := &r.relations[i]; !relation.isActive {
			if strength := r.violationOf(relation); strength > 0 {
				r.wanted = append(r.wanted, violatedRow{i, strength})
			}
		}
	}
	slices.SortStableFunc(r.wanted, func(a, b violatedRow) int { return cmp.Compare(b.strength, a.strength) })
	// An optimum far from the last one wants nearly everything, and few of those are needed once the first are in.
	rivals, lines := 24+len(r.active)/2, 2+len(r.lines)/4
	before := len(r.active)
	for _, w := range r.wanted {
		room, relation := &rivals, &r.relations[w.relation]
		if relation.kind == ofLine {
			room = &lines
		}
		if *room == 0 {
			continue
		}
		if relation.kind == ofLine && r.mustStop != nil && r.mustStop() {
			return false, true
		}
		if r.screen(w.relation); r.violationOf(relation) > 0 {
			*room--
			r.activate(w.relation)
			r.addHullRows(relation)
		}
	}
	return len(r.active) > before, false
}

func (r *relaxation) violationOf(relation *relation) float64 {
	from, to := relation.curve[relation.first], relation.curve[relation.last]
	mw, price := relation.pointOf(&r.outcome)
	if relation.kind == ofLine {
		beyond, dual := max(from.mw-mw, mw-to.mw), r.dualFlow[relation.index]
		if to.price > 0 {
			beyond = max(beyond, dual-to.mw)
		}
		if from.price < 0 {
			beyond = max(beyond, from.mw-dual)
		}
		return (beyond - mwTolerance/2) / (1 + to.mw)
	}
	lo, hi := r.priceRange(relation)
	beyond := max(lo-price, price-hi)
	if relation.isOwn() {
		if relation.last-relation.first < len(relation.curve)-1 {
			beyond = max(beyond, relation.violation(mw, price))
		}
		return beyond - priceTolerance/2
	}
	marginal := relation.at.of(r.marginal)
	if to.mw > relation.restMW {
		beyond = max(beyond, marginal-relation.restTo)
	}
	if from.mw < relation.restMW {
		beyond = max(beyond, relation.restFrom-marginal)
	}
	return beyond - priceTolerance/2
}

// priceRange returns the prices, within the span, at which a relation rests.
func (r *relaxation) priceRange(relation *relation) (lo, hi float64) {
	from, to := relation.shadedRange(r.shade)
	return min(max(relation.restFrom, from), to), min(max(relation.restTo, from), to)
}

// branchingWeight favours splits that limit the prices at many buses over those that settle one rival.
var branchingWeight = [...]float64{ofRival: 1, ofLine: 10, ofDearest: 10, ofCheapest: 10}

// mostViolated returns the relation that the optimum is furthest from meeting, among those whose spans can be split,
// or −1. It notes a violation that no split can mend.
func (r *relaxation) mostViolated() (worst int) {
	worst, most := -1, 0.0
	for i := range r.relations {
		relation := &r.relations[i]
		if !relation.isActive && !relation.isOwn() {
			continue
		}
		switch violation := relation.violation(relation.pointOf(&r.outcome)); {
		case violation > 0 && relation.last == relation.first+1:
			r.isInexact = true
		case violation*branchingWeight[relation.kind] > most:
			worst, most = i, violation*branchingWeight[relation.kind]
		}
	}
	return worst
}
