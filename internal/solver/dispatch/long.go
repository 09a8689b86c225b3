package dispatch

import (
	"errors"
	"math"
	"slices"

	"dartlab/internal/solver/activeset"
	"dartlab/internal/solver/sparse"
)

// longSolver solves the problems in which a [Solver]'s clusters grow large, on sparse factors. It follows the same rules for
// ties and prices, and passes the same check, but gives no derivatives.
type longSolver struct {
	checker *Solver // has the row table, the scales and the check
	table   *rowTable
	problem *Problem

	solver activeset.Solver
	posed  activeset.Problem // its columns are the variables, and its rows the balances, the side limits and then lines
	lines  []hourLine        // those that have been near their limits
	isRow  map[hourLine]bool
	shape  [2]int // of the problem whose states the solver has: its pieces and side limits

	blockWork    int64 // of the solvers that gave a cold start
	ties, prices childProblem
	out          Solution
	duals        []float64 // by row of posed
	injection    []float64
	sums         sparse.Vector
}

type hourLine struct{ hour, line int }

type childProblem struct {
	solver activeset.Solver
	posed  activeset.Problem
}

func newLongSolver(network Network, hours int) *longSolver {
	checker := NewSolverOver(network, hours)
	return &longSolver{checker: checker, table: checker.table, isRow: map[hourLine]bool{}}
}

func (l *longSolver) work() int64 {
	if l == nil {
		return 0
	}
	return l.blockWork + l.solver.Work + l.ties.solver.Work + l.prices.solver.Work
}

// solve is [Solver.Solve].
func (l *longSolver) solve(p *Problem) (*Solution, error) {
	l.problem, l.checker.problem = p, p
	isWarm := len(l.solver.States) > 0
	err := l.attempt()
	if isWarm && errors.Is(err, ErrInaccurate) {
		l.solver.States = l.solver.States[:0]
		err = l.attempt()
	}
	if err != nil {
		return nil, err
	}
	if j := slices.IndexFunc(l.out.X, func(x float64) bool { return math.Abs(x) >= farBound*(1-usableSolution) }); j >= 0 {
		return nil, &Unbounded{j}
	}
	return &l.out, nil
}

func (l *longSolver) attempt() error {
	l.table.load(l.problem)
	if l.pose(); len(l.solver.States) == 0 && len(l.table.hours) >= 2*blockHours && l.table.secured == nil {
		l.startFromBlocks()
	}
	for isSolved := false; !isSolved; {
		if err := l.solver.Solve(&l.posed); err != nil {
			return l.explain(err)
		}
		if l.readQuantities(); l.addLines() {
			continue
		}
		isTied, err := l.shareTies()
		if err != nil {
			return ErrInaccurate
		}
		isSolved = !isTied || !l.addLines()
	}
	l.duals = copied(l.duals, l.solver.Dual)
	if l.lowerPrices() != nil {
		return ErrInaccurate
	}
	l.writePrices()
	s := l.checker
	if s.rate, s.leastPriceScale = resized(s.rate, len(l.out.X)), l.posed.PriceTolerance/priceRounding; !(s.fault(&l.out) <= usableSolution) {
		return ErrInaccurate
	}
	return nil
}

// pose writes each segment as a piece. A variable's first piece starts at its lower bound, and the others at zero.
func (l *longSolver) pose() {
	posed, t := &l.posed, l.table
	posed.Reset()
	posed.Columns = len(l.problem.Variables)
	prices, count, mw := 0.0, 0.0, 1+t.fixedSize/float64(len(t.hours))
	for j := range l.problem.Variables {
		v := &l.problem.Variables[j]
		lo, hi := v.bounds()
		from, segments := lo, v.segments()
		for k := range segments {
			to := hi
			if k < len(segments)-1 {
				to = clamp(segments[k].To, lo, hi)
			}
			intercept, slope := v.line(int32(k))
			piece := activeset.Piece{Hi: to - from, Cost: intercept + slope*from, Slope: slope, Column: int32(j)}
			if k == 0 {
				piece.Lo, piece.Hi, piece.Cost = from, to, intercept
			}
			if piece.Slope*(to-from) <= flatRise*math.Abs(piece.Cost) && to > from {
				piece.Slope = 0
			}
			if size := math.Abs(intercept + slope*clamp(0, from, to)); !v.Last && to > from && size > 0 {
				prices, count = prices+size, count+1
			}
			posed.Pieces, from = append(posed.Pieces, piece), to
		}
	}
	posed.QuantityTolerance, posed.Forgiven, posed.PriceTolerance = mwRounding*mw, mwShortfall*mw, priceRounding*max(prices/max(count, 1), 1e-3)
	if shape := [2]int{len(posed.Pieces), len(t.terms)}; shape != l.shape {
		l.shape, l.solver.States = shape, l.solver.States[:0]
	}
	l.sums.Resize(posed.Columns)
	for island := range t.islands {
		l.poseNetworkRow(island)
	}
	for k, terms := range t.terms {
		for _, term := range terms {
			l.sums.Add(int32(term.Variable), term.Weight/t.limitScale[k])
		}
		l.endRow(t.firstLimit() + k)
	}
	for _, line := range l.lines {
		l.poseNetworkRow(l.idOfLine(line))
	}
}

func (l *longSolver) idOfLine(line hourLine) int {
	return l.table.islands + line.hour*l.table.inHour.lines + line.line
}

// idOf returns the row table's number for a row of posed.
func (l *longSolver) idOf(row int) int {
	switch t := l.table; {
	case row < t.islands:
		return row
	case row < t.islands+len(t.terms):
		return t.firstLimit() + row - t.islands
	default:
		return l.idOfLine(l.lines[row-t.islands-len(t.terms)])
	}
}

// busFactors writes the coefficients of a balance or a line for one MW at each bus of its hour.
func (t *rowTable) busFactors(factors []float64, id int) []float64 {
	start := t.hourOf(id) * t.inHour.buses
	factors = zeroed(factors, t.inHour.buses)
	if id >= t.islands {
		first, own := t.shiftFactors(id)
		copy(factors[first-start:], own)
		return factors
	}
	for bus := range factors {
		if t.islandOf[start+bus] == id {
			factors[bus] = t.delivery(start + bus)
		}
	}
	return factors
}

func (l *longSolver) poseNetworkRow(id int) {
	l.injection = l.table.busFactors(l.injection, id)
	for _, m := range l.table.hours[l.table.hourOf(id)].members {
		l.sums.Add(m.variable, m.weight*l.injection[m.bus])
	}
	l.endRow(id)
}

// endRow ends the row in sums. A side that has no bound gets one beyond all that its variables can reach.
func (l *longSolver) endRow(id int) {
	least, most := -1.0, 1.0
	for _, j := range l.sums.Places {
		if weight := l.sums.Values[j]; math.Abs(weight) > 10*dust {
			lo, hi := l.problem.Variables[j].bounds()
			least, most = least+min(weight*lo, weight*hi), most+max(weight*lo, weight*hi)
			l.posed.Rows.Add(j, weight)
		}
	}
	l.sums.Clear()
	lo, hi := l.table.bounds(id)
	l.posed.EndRow(max(lo, min(least, hi-1)), min(hi, max(most, lo+1)))
}

func (l *longSolver) readQuantities() {
	l.out.X = zeroed(l.out.X, l.posed.Columns)
	for j, piece := range l.posed.Pieces {
		l.out.X[piece.Column] += clamp(l.solver.X[j], piece.Lo, piece.Hi)
	}
}

// edgeMW is the distance from a bound within which a quantity is at it.
func (l *longSolver) edgeMW() float64 { return inheritedEdgeWidth * l.posed.QuantityTolerance }

// addLines finds the flows, and adds as rows each hour's worst lines that are at or past their limits. It reports whether the
// problem has changed.
func (l *longSolver) addLines() (added bool) {
	t := l.table
	l.out.Flow, l.injection = resized(l.out.Flow, len(t.lineLimit)), resized(l.injection, t.inHour.buses)
	before, worst := len(l.lines), &l.checker.scanner
	for h := 0; h < len(t.hours) && t.inHour.lines > 0; h++ {
		flows := t.linesOf(l.out.Flow, h)
		t.inject(l.injection, h, l.problem.Fixed, l.out.X)
		t.network.Flows(flows, l.injection)
		worst.lines = worst.lines[:0]
		for line, limit := range t.linesOf(t.lineLimit, h) {
			if excess := math.Abs(flows[line]) - limit + l.edgeMW(); excess > 0 && !l.isRow[hourLine{h, line}] {
				l.checker.consider(violation{line, excess})
			}
		}
		for _, line := range worst.lines {
			l.lines, l.isRow[hourLine{h, line.id}] = append(l.lines, hourLine{h, line.id}), true
		}
	}
	for _, line := range l.lines[before:] {
		l.poseNetworkRow(l.idOfLine(line))
	}
	if added = len(l.lines) > before; added || t.secured == nil {
		return added
	}
	for h := range t.hours {
		added = t.secured.Watch(t.linesOf(l.out.Flow, h), t.linesOf(t.lineLimit, h), l.edgeMW()) || added
	}
	if added {
		t.load(l.problem)
		return l.addLines()
	}
	return false
}

func (l *longSolver) writePrices() {
	t, out := l.table, &l.out
	out.Price, out.LinePrice, out.LimitPrice = zeroed(out.Price, len(t.islandOf)), zeroed(out.LinePrice, len(t.lineLimit)), zeroed(out.LimitPrice, len(t.terms))
	for row, dual := range l.duals {
		id := l.idOf(row)
		switch {
		case math.Abs(dual) < l.posed.PriceTolerance/1e3:
			continue
		case id >= t.firstLimit():
			out.LimitPrice[id-t.firstLimit()] = dual / t.limitScale[id-t.firstLimit()]
			continue
		case id >= t.islands:
			out.LinePrice[id-t.islands] = dual
		}
		l.injection = t.busFactors(l.injection, id)
		addScaled(t.busesOf(out.Price, t.hourOf(id)), dual, l.injection)
	}
}

// explain names the rows of a conflict, once Farkas's lemma has borne it out.
func (l *longSolver) explain(err error) error {
	ray, isInfeasible := errors.AsType[*activeset.Infeasible](err)
	if !isInfeasible {
		return ErrInaccurate
	}
	const involved = 1e-7
	conflict, shortfall, t := &Infeasible{}, 0.0, l.table
	for _, weight := range ray.Weights {
		shortfall += min(weight.Value*l.posed.RowLo[weight.Index], weight.Value*l.posed.RowHi[weight.Index])
		for _, e := range l.posed.Rows.At(weight.Index) {
			l.sums.Add(e.Index, e.Value*weight.Value)
		}
		switch id := l.idOf(int(weight.Index)); {
		case math.Abs(weight.Value) < involved:
		case id < t.islands:
			conflict.Islands, conflict.Short = append(conflict.Islands, id), weight.Value > 0
		case id < t.firstLimit():
			conflict.Lines = append(conflict.Lines, id-t.islands)
		default:
			conflict.Limits = append(conflict.Limits, id-t.firstLimit())
		}
	}
	for _, j := range l.sums.Places {
		if lo, hi := l.problem.Variables[j].bounds(); math.Abs(l.sums.Values[j]) > 10*leastRate {
			shortfall -= max(l.sums.Values[j]*lo, l.sums.Values[j]*hi)
		}
	}
	if l.sums.Clear(); !(shortfall > l.posed.Forgiven/2) {
		return ErrInaccurate
	}
	return conflict
}
