package dispatch

import (
	"math"
	"slices"

	"dartlab/internal/solver/vector"
)

const (
	// A quantity within edgeWidth MW tolerances of a bound is at it.
	edgeWidth = 10
	// inheritedEdgeWidth is the widest that the optimality check allows.
	inheritedEdgeWidth = 0.9 * goodSolution / mwRounding
	// linePriceWeight is the weight, against a bus's price, of the way in which lines that bind alike split theirs.
	linePriceWeight = 1e-2
	// No rule says how other side limits split theirs. They move only to make way, and this is the weight of that move.
	limitMoveWeight = 1e-4
)

// lowestPrices chooses among optimal prices: those nearest, in least squares, to the problem's LowPrice at
// every bus. In an island where nothing is produced, they are those nearest zero.
//
// The optimal duals are the solver's plus Σ z·null direction, for any z that keeps each variable's price within its
// corner and each dual's sign. The null directions are orthonormal in the least-squares measure, so the choice of z is
// one more separable problem.
type lowestPrices struct {
	used       bool
	isSplit    bool // by [lowestPrices.splitAmongTwins], which gives no derivatives
	twins      []twin
	wide       activeSet // the active set with every tight row, and holding only the variables inside their pieces
	corner     []int32   // by variable: the corner at which it stands, or inside
	tight      []row     // the rows that wide has and the solver has not
	nullSpace  []nullDirection
	movesBuses bool    // some null direction does
	unit       float64 // $/MWh for each unit of z, which keeps z far from the solver's bounds

	child                    *Solver
	problem                  Problem
	sources                  []limitSource
	out                      Solution
	duals                    []float64 // by row
	limitOf                  []int32   // by variable, then by row: its limit in the child, plus one
	gap, rowGap, price, dual []float64
	busy                     []bool
	entries                  []entry
	columns                  [][]entry

	changes []Change
	rates   []Solution
}

const inside = -1

// limitSource says what a limit of the child keeps: a variable's price within its corner, or a row's sign.
type limitSource struct{ variable, row int }

// choose replaces the prices in chosen if more than one set is optimal.
func (l *lowestPrices) choose(s *Solver, chosen *Solution) error {
	if l.used, l.isSplit = false, false; s.table.network == nil {
		return nil
	}
	isDegenerate := l.findDegeneracy(s)
	if !isDegenerate && len(l.tight) == 0 {
		return nil
	}
	if l.isSplit = !isDegenerate && len(l.tight) <= fewLines && l.splitAmongTwins(s, chosen); l.isSplit {
		return nil
	}
	return l.chooseInNullSpace(s, chosen)
}

func (l *lowestPrices) chooseInNullSpace(s *Solver, chosen *Solution) error {
	l.widen(s)
	if l.used = l.findNullSpace(s); !l.used {
		return nil
	}
	l.pose(s)
	if l.child == nil {
		l.child = NewSolver(nil)
		// That small weight magnifies whatever error is left in the limits' prices.
		l.child.isChild, l.child.rounding = true, mwRounding/500
	}
	l.child.leastMWScale = s.priceScale / l.unit
	moves, err := l.child.Solve(&l.problem)
	if err != nil {
		return err
	}
	l.shift(s, &l.out, s.out.Price, s.duals, moves.X)
	chosen.Price, chosen.LinePrice, chosen.LimitPrice = l.out.Price, l.out.LinePrice, l.out.LimitPrice
	return nil
}

// shift writes the prices that follow from moving the duals of the solver's rows along the null directions.
func (l *lowestPrices) shift(s *Solver, out *Solution, price, duals, moves []float64) {
	l.duals = copied(l.duals, duals)
	for q, move := range moves {
		f := &l.nullSpace[q]
		for i, rate := range f.dual {
			l.duals[f.cluster.rows[i].id] += move * rate
		}
	}
	if s.table.priceRows(out, &l.wide, l.duals); l.movesBuses {
		s.table.priceBuses(out, &l.wide, l.duals, &s.priceWork)
	} else {
		out.Price = copied(out.Price, price)
	}
}

// findDegeneracy finds the corners and the tight rows. It reports whether the duals may move even without those rows.
func (l *lowestPrices) findDegeneracy(s *Solver) (degenerate bool) {
	tolerance := s.edgeMW()
	l.corner = resized(l.corner, len(s.at))
	for j := range s.at {
		if l.corner[j] = s.at[j].piece >> 1; s.at[j].onSegment() {
			l.corner[j] = s.cornerOf(j, tolerance)
			degenerate = degenerate || l.corner[j] != inside
		}
	}
	l.findTightRows(s, tolerance)
	return degenerate || slices.ContainsFunc(s.clusters, (*cluster).hasRay)
}

// widen builds wide, with the clusters pending whose duals may have any null direction.
func (l *lowestPrices) widen(s *Solver) {
	l.wide.copyFrom(&s.activeSet, s.table)
	for k, c := range l.wide.clusters {
		mayMove := s.clusters[k].hasRay() || slices.ContainsFunc(s.clusters[k].sloped, func(v slopedVariable) bool { return l.corner[v.index] != inside })
		for i := range c.directions {
			if j := c.directions[i].holder; j != free && l.corner[j] != inside {
				c.release(i)
				mayMove = true
			}
		}
		if mayMove {
			l.wide.markPending(c)
		}
	}
	for _, r := range l.tight {
		l.wide.attach(r, 0, func(j int) bool { return l.corner[j] == inside })
		s.duals[r.id] = 0
	}
}

func (c *cluster) hasRay() bool {
	return slices.ContainsFunc(c.freeOnes, func(i int) bool { return c.directions[i].curvature == 0 })
}

func (l *lowestPrices) findTightRows(s *Solver, tolerance float64) {
	t := s.table
	l.tight = l.tight[:0]
	flows := s.out.Flow[:len(t.lineLimit)]
	for line := vector.NextOver(flows, t.lineLimit, 0, -tolerance); line < len(flows); line = vector.NextOver(flows, t.lineLimit, line+1, -tolerance) {
		if s.owner[t.islands+line] == nil {
			l.tight = append(l.tight, s.activeRow(t.islands+line, -flows[line]))
		}
	}
	for k := range t.terms {
		if id := t.firstLimit() + k; s.owner[id] == nil {
			lo, hi := t.bounds(id)
			if activity := t.limitActivity(k, s.x); min(activity-lo, hi-activity) <= tolerance {
				l.tight = append(l.tight, s.activeRow(id, (hi-activity)-(activity-lo)))
			}
		}
	}
}

func (l *lowestPrices) pose(s *Solver) {
	t := s.table
	l.movesBuses = slices.ContainsFunc(l.nullSpace, func(f nullDirection) bool { return f.movesBuses })
	if l.price = copied(l.price, s.out.Price); l.movesBuses {
		l.busy = t.busyIslands(l.busy, s.ties.chosen.X, s.edgeMW())
		for bus, island := range t.islandOf {
			if l.busy[island] {
				l.price[bus] -= s.problem.LowPrice
			}
		}
	}
	l.unit = max(s.priceScale, math.Abs(s.problem.LowPrice))
	for _, f := range l.nullSpace {
		scale(f.dual, l.unit)
		scale(f.feature, 1/l.unit)
	}
	l.problem.Variables = resized(l.problem.Variables, len(l.nullSpace))
	l.project(l.price, s.duals, func(q int, along float64) {
		l.problem.Variables[q] = Variable{Shift: along, Steepen: 1, Lo: -infinity, Hi: infinity}
	})
	l.problem.Limits, l.sources, l.limitOf = l.problem.Limits[:0], l.sources[:0], zeroed(l.limitOf, len(s.at)+t.count())
	for q := range l.nullSpace {
		l.addToLimits(s, q)
	}
}

// project visits each null direction with the length along it of some prices, by bus, and duals, by row.
func (l *lowestPrices) project(price, duals []float64, visit func(q int, along float64)) {
	for q := range l.nullSpace {
		c := l.nullSpace[q].cluster
		if q == 0 || c != l.nullSpace[q-1].cluster {
			l.dual = c.gather(l.dual, duals)
			for i := range c.rows {
				if !l.wide.table.hasRuledPrice(c.rows[i].id) {
					l.dual[i] = 0
				}
			}
			l.gap, l.rowGap = l.busFeatures(c, l.gap, price), l.rowFeatures(c, l.rowGap, l.dual)
		}
		gap := l.rowGap
		if l.nullSpace[q].movesBuses {
			gap = l.gap
		}
		visit(q, dot(l.nullSpace[q].feature, gap))
	}
}

// addToLimits adds null direction q to the limit of each price at a corner, and each dual with a sign, that it moves.
func (l *lowestPrices) addToLimits(s *Solver, q int) {
	f := &l.nullSpace[q]
	least := nullEntryTolerance * largest(f.dual)
	f.cluster.combine(s.rate, f.dual)
	for _, span := range f.cluster.spans {
		for j := span.from; j < span.to; j++ {
			if p := &s.at[j]; l.corner[j] != inside && p.first <= p.last && math.Abs(s.rate[j]) > least {
				if l.limitOf[j] == 0 {
					floor, ceiling := s.cornerPrices(j, l.corner[j])
					l.limitOf[j] = l.limit(limitSource{j, free}, floor-s.prices[j], ceiling-s.prices[j])
				}
				limit := &l.problem.Limits[l.limitOf[j]-1]
				limit.Terms = append(limit.Terms, Term{q, s.rate[j]})
			}
		}
	}
	for i, rate := range f.dual {
		if r := &f.cluster.rows[i]; r.side != 0 && math.Abs(rate) > least {
			k := &l.limitOf[len(s.at)+r.id]
			if *k == 0 && r.side > 0 {
				*k = l.limit(limitSource{free, r.id}, -s.duals[r.id], infinity)
			} else if *k == 0 {
				*k = l.limit(limitSource{free, r.id}, -infinity, -s.duals[r.id])
			}
			l.problem.Limits[*k-1].Terms = append(l.problem.Limits[*k-1].Terms, Term{q, rate})
		}
	}
}

// busyIslands marks the islands in which anything is injected.
func (t *rowTable) busyIslands(busy []bool, dispatch []float64, tolerance float64) []bool {
	busy = zeroed(busy, t.islands)
	for _, r := range t.islandRuns {
		if vector.NextOutside(t.problem.Fixed[:r.to], r.from, -tolerance, tolerance) < r.to {
			busy[t.islandOf[r.from]] = true
		}
	}
	if !slices.Contains(busy, false) {
		return busy
	}
	for j, x := range dispatch {
		for _, at := range t.problem.Variables[j].At {
			if math.Abs(at.Weight*x) > tolerance {
				busy[t.islandOf[at.Bus]] = true
			}
		}
	}
	// A derived variable between two islands joins them as a line would.
	for spreads := t.islands > 1; spreads; {
		spreads = false
		for j := range t.problem.Variables {
			v := &t.problem.Variables[j]
			if from, to := &busy[t.islandOf[v.At[0].Bus]], &busy[t.islandOf[v.At[1].Bus]]; v.Derived && v.At[1].Weight != 0 && *from != *to {
				*from, *to, spreads = true, true, true
			}
		}
	}
	return busy
}

// limit starts a limit on the move of a price or dual, and returns how many there are. Not moving is always allowed.
func (l *lowestPrices) limit(source limitSource, lo, hi float64) int32 {
	l.problem.Limits, l.sources = resized(l.problem.Limits, len(l.sources)+1), append(l.sources, source)
	next := &l.problem.Limits[len(l.sources)-1]
	next.Terms, next.Lo, next.Hi = next.Terms[:0], min(lo, 0), max(hi, 0)
	return int32(len(l.sources))
}

// differentiate replaces the rates of the prices by those of the chosen ones.
func (l *lowestPrices) differentiate(s *Solver, changes []Change, rates []Solution, margins *Margins) {
	own := s.tangent.byChange
	for j, k := range l.corner {
		if k != inside && s.at[j].onSegment() {
			margins.keepZero(s.mwTolerance(), func(c int) float64 {
				return own[c].X[j] - s.at[j].knotRate(&changes[c].Variables[j], k)
			})
		}
	}
	for _, r := range l.tight {
		margins.keepZero(s.mwTolerance(), func(c int) float64 { return s.slackRate(r.id, r.side, &changes[c], &own[c]) })
	}
	l.changes = resized(l.changes, len(changes))
	for c := range changes {
		l.poseChange(s, &l.changes[c], &changes[c], &own[c])
	}
	l.rates = resized(l.rates, len(changes))
	for c, moves := range l.child.Differentiate(l.changes, margins) {
		l.shift(s, &l.rates[c], own[c].Price, own[c].dual, moves.X)
		rates[c].Price, rates[c].LinePrice, rates[c].LimitPrice = l.rates[c].Price, l.rates[c].LinePrice, l.rates[c].LimitPrice
	}
}

func (l *lowestPrices) poseChange(s *Solver, posed, change *Change, own *rates) {
	posed.Variables, posed.Limits = resized(posed.Variables, len(l.nullSpace)), zeroed(posed.Limits, len(l.sources))
	l.project(own.Price, own.dual, func(q int, along float64) { posed.Variables[q] = VariableChange{Shift: along} })
	for k, source := range l.sources {
		if j := source.variable; j != free {
			low, high := s.cornersNear(j, l.corner[j])
			floor, _ := s.cornerPriceRates(j, low, &change.Variables[j])
			_, ceiling := s.cornerPriceRates(j, high, &change.Variables[j])
			posed.Limits[k] = LimitChange{floor - own.price[j], ceiling - own.price[j]}
		} else {
			posed.Limits[k] = LimitChange{-own.dual[source.row], -own.dual[source.row]}
		}
	}
}
