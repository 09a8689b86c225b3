package dispatch

import "math"

const (
	// A quantity within edgeWidth MW tolerances of a bound is at it.
	edgeWidth = 10
	// rowPriceWeight is the weight, against a bus's price, of the way in which rows that bind alike split theirs.
	rowPriceWeight = 1e-2
)

// lowestPrices chooses among optimal prices: those nearest, in least squares, to the problem's LowPrice at
// every bus. In an island where nothing is produced, they are those nearest zero.
//
// The optimal duals are the solver's plus Σ z·freedom, for any z that keeps each variable's price within its
// corner and each dual's sign. The freedoms are orthonormal in the least-squares measure, so the choice of z is
// one more separable problem.
type lowestPrices struct {
	used     bool
	wide     basis   // the active set with every tight row, and holding only the variables inside their pieces
	corner   []int32 // by variable: the corner at which it stands, or inside
	sloped   []slopedVariable
	freedoms []freedom

	child   *Solver
	problem Problem
	sources []limitSource
	out     Solution
	dual    []float64
	gap     []float64
	busy    []bool

	changes []Change
	rates   []Solution
}

const inside = -1

type freedom struct {
	dual    []float64 // by row of wide
	feature []float64 // bus prices, then weighted duals
	rate    []float64 // by variable

	movesBuses bool
}

// limitSource says what a limit of the child keeps: a variable's price within its corner, or a row's sign.
type limitSource struct{ variable, row int }

// choose replaces the prices in chosen if more than one set is optimal.
func (l *lowestPrices) choose(s *Solver, chosen *Solution) error {
	if l.used = l.widen(s) && l.findFreedoms(s); !l.used {
		return nil
	}
	l.pose(s)
	if l.child == nil {
		l.child = NewSolver(nil)
		l.child.isChild = true
	}
	l.child.leastMWScale = s.priceScale
	moves, err := l.child.Solve(&l.problem)
	if err != nil {
		return err
	}
	l.shift(s, &l.out, s.dual, moves.X)
	chosen.Price, chosen.LinePrice, chosen.LimitPrice = l.out.Price, l.out.LinePrice, l.out.LimitPrice
	return nil
}

// shift writes the prices that follow from moving duals of the solver's rows along the freedoms.
func (l *lowestPrices) shift(s *Solver, out *Solution, dual, moves []float64) {
	l.dual = zeroed(l.dual, len(l.wide.rows))
	copy(l.dual, dual)
	for q, move := range moves {
		addScaled(l.dual, move, l.freedoms[q].dual)
	}
	s.table.price(out, l.wide.rows, l.dual, &s.priceWork)
}

// widen builds wide, and reports whether the duals may have any freedom.
func (l *lowestPrices) widen(s *Solver) (degenerate bool) {
	tolerance := edgeWidth * s.mwTolerance()
	begin := func() {
		if !degenerate {
			l.wide.copyFrom(&s.basis)
			degenerate = true
		}
	}
	for _, i := range s.freeOnes {
		if s.directions[i].curvature == 0 {
			begin()
		}
	}
	l.corner = resized(l.corner, len(s.at))
	for j := range s.at {
		if l.corner[j] = s.cornerOf(j, tolerance); l.corner[j] != inside && s.at[j].onSegment() {
			begin()
		}
	}
	t := s.table
	for line, limit := range t.lineLimit {
		if flow := s.out.Flow[line]; math.Abs(flow) >= limit-tolerance && !s.isActive[t.islands+line] {
			begin()
			l.wide.add(s.activeRow(t.islands+line, -flow), 0)
		}
	}
	for k := range t.terms {
		if id := t.firstLimit() + k; !s.isActive[id] {
			lo, hi := t.bounds(id)
			if activity := t.limitActivity(k, s.x); min(activity-lo, hi-activity) <= tolerance {
				begin()
				l.wide.add(s.activeRow(id, (hi-activity)-(activity-lo)), 0)
			}
		}
	}
	return degenerate
}

// cornerOf returns the corner at which variable j stands, if its price has room there.
func (s *Solver) cornerOf(j int, tolerance float64) int32 {
	p := &s.at[j]
	k := p.piece >> 1
	switch {
	case !p.onSegment():
		return k
	case p.x-p.from > tolerance && p.to-p.x > tolerance:
		return inside
	case p.x-p.from > p.to-p.x:
		k++
	}
	if floor, ceiling := s.cornerPrices(j, k); ceiling-floor <= s.priceTolerance() {
		return inside
	}
	return k
}

// cornersNear returns the first and the last of the corners that are within rounding of corner k.
func (s *Solver) cornersNear(j int, k int32) (low, high int32) {
	p, v, tolerance := &s.at[j], &s.problem.Variables[j], edgeWidth*s.mwTolerance()
	x := p.knot(v, k)
	for low = k; low > p.first && x-p.knot(v, low-1) <= tolerance; {
		low--
	}
	for high = k; high <= p.last && p.knot(v, high+1)-x <= tolerance; {
		high++
	}
	return low, high
}

func (s *Solver) cornerPrices(j int, k int32) (floor, ceiling float64) {
	low, high := s.cornersNear(j, k)
	probe := s.at[j]
	probe.enter(&s.problem.Variables[j], 2*low, 0)
	floor = probe.floor
	probe.enter(&s.problem.Variables[j], 2*high, 0)
	return floor, probe.ceiling
}

// findFreedoms lists the moves of the duals that change no price of a variable inside its piece.
func (l *lowestPrices) findFreedoms(s *Solver) bool {
	for i := range l.wide.directions {
		if j := l.wide.directions[i].holder; j != free && l.corner[j] != inside {
			l.wide.release(i)
		}
	}
	l.sloped = l.sloped[:0]
	for j := range s.at {
		if s.at[j].give > 0 && l.corner[j] == inside {
			l.sloped = append(l.sloped, slopedVariable{j, 1})
		}
	}
	l.wide.conjugate(l.sloped)
	l.freedoms = l.freedoms[:0]
	for _, i := range l.wide.freeOnes {
		if l.wide.directions[i].curvature > 0 {
			continue
		}
		l.freedoms = resized(l.freedoms, len(l.freedoms)+1)
		next := &l.freedoms[len(l.freedoms)-1]
		next.dual = copied(next.dual, l.wide.directions[i].d)
		s.table.price(&l.out, l.wide.rows, next.dual, &s.priceWork)
		next.feature = l.features(s, next.feature, l.out.Price, nil)
		next.movesBuses = next.orthonormalise(l.freedoms[:len(l.freedoms)-1], true)
	}
	// The freedoms that move no bus's price only split a price among rows. They are measured on the rows, and the
	// others are cleared of them, so that the choice of bus prices comes first.
	noPrices := zeroed(l.out.Price, len(s.table.islandOf))
	for _, movesBuses := range [2]bool{false, true} {
		for q := range l.freedoms {
			if next := &l.freedoms[q]; next.movesBuses == movesBuses {
				l.separate(s, q, noPrices)
				next.rate = resized(next.rate, len(s.at))
				l.wide.combine(next.rate, next.dual)
			}
		}
	}
	return len(l.freedoms) > 0
}

// separate takes out of freedom q what the freedoms that move no bus's price can do.
func (l *lowestPrices) separate(s *Solver, q int, noPrices []float64) {
	next := &l.freedoms[q]
	if !next.movesBuses {
		next.feature = l.features(s, next.feature, noPrices, next.dual)
		next.orthonormalise(l.freedoms[:q], false)
		return
	}
	l.gap = l.features(s, l.gap, noPrices, next.dual)
	for _, other := range l.freedoms {
		if !other.movesBuses {
			addScaled(next.dual, -dot(l.gap, other.feature), other.dual)
		}
	}
}

// orthonormalise makes a freedom orthogonal to the earlier ones of one kind, and of unit length unless nothing but
// rounding is left. It reports whether more was.
func (f *freedom) orthonormalise(earlier []freedom, movesBuses bool) bool {
	const rounding = 1e-9
	for range 2 { // a second pass restores the orthogonality that the first loses to rounding
		for _, other := range earlier {
			if other.movesBuses == movesBuses {
				overlap := -dot(f.feature, other.feature)
				addScaled(f.feature, overlap, other.feature)
				addScaled(f.dual, overlap, other.dual)
			}
		}
	}
	length := norm(f.feature)
	if length <= rounding*norm(f.dual) {
		return false
	}
	scale(f.feature, 1/length)
	scale(f.dual, 1/length)
	return true
}

// features returns the vector whose length the rule minimises. Rows beyond dual count as zero.
func (l *lowestPrices) features(s *Solver, feature, price, dual []float64) []float64 {
	feature = zeroed(feature, len(price)+len(l.wide.rows))
	copy(feature, price)
	for i, value := range dual {
		if l.wide.rows[i].id >= s.table.islands {
			feature[len(price)+i] = rowPriceWeight * value
		}
	}
	return feature
}

func (l *lowestPrices) pose(s *Solver) {
	t := s.table
	l.gap = l.features(s, l.gap, s.out.Price, s.dual)
	l.findBusyIslands(s)
	for bus, island := range t.islandOf {
		if l.busy[island] {
			l.gap[bus] -= s.problem.LowPrice
		}
	}
	l.problem.Variables = resized(l.problem.Variables, len(l.freedoms))
	for q := range l.freedoms {
		l.problem.Variables[q] = Variable{Shift: dot(l.freedoms[q].feature, l.gap), Steepen: 1, Lo: -infinity, Hi: infinity}
	}
	l.problem.Limits, l.sources = l.problem.Limits[:0], l.sources[:0]
	for j, k := range l.corner {
		if p := &s.at[j]; k != inside && p.first <= p.last {
			floor, ceiling := s.cornerPrices(j, k)
			l.limit(limitSource{j, free}, floor-p.price, ceiling-p.price)
		}
	}
	for i, r := range l.wide.rows {
		if r.side > 0 {
			l.limit(limitSource{free, i}, -l.wide.dual[i], infinity)
		} else if r.side < 0 {
			l.limit(limitSource{free, i}, -infinity, -l.wide.dual[i])
		}
	}
}

func (l *lowestPrices) findBusyIslands(s *Solver) {
	t, tolerance := s.table, edgeWidth*s.mwTolerance()
	l.busy = zeroed(l.busy, t.islands)
	for bus, mw := range s.problem.Fixed {
		l.busy[t.islandOf[bus]] = l.busy[t.islandOf[bus]] || math.Abs(mw) > tolerance
	}
	for j, x := range s.ties.chosen.X {
		for _, at := range s.problem.Variables[j].At {
			if math.Abs(at.Weight*x) > tolerance {
				l.busy[t.islandOf[at.Bus]] = true
			}
		}
	}
}

// limit adds a limit on the move of a price or dual, unless no freedom moves it. Not moving is always allowed.
func (l *lowestPrices) limit(source limitSource, lo, hi float64) {
	const rounding = 1e-9
	k := len(l.problem.Limits)
	l.problem.Limits = resized(l.problem.Limits, k+1)
	next := &l.problem.Limits[k]
	next.Terms, next.Lo, next.Hi = next.Terms[:0], min(lo, 0), max(hi, 0)
	for q := range l.freedoms {
		var weight float64
		if source.variable != free {
			weight = l.freedoms[q].rate[source.variable]
		} else {
			weight = l.freedoms[q].dual[source.row]
		}
		if math.Abs(weight) > rounding*largest(l.freedoms[q].dual) {
			next.Terms = append(next.Terms, Term{q, weight})
		}
	}
	if len(next.Terms) == 0 {
		l.problem.Limits = l.problem.Limits[:k]
		return
	}
	l.sources = append(l.sources, source)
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
	for _, r := range l.wide.rows[len(s.rows):] {
		margins.keepZero(s.mwTolerance(), func(c int) float64 { return s.slackRate(r.id, r.side, &changes[c], &own[c]) })
	}
	l.changes = resized(l.changes, len(changes))
	for c := range changes {
		l.poseChange(s, &l.changes[c], &changes[c], &own[c])
	}
	l.rates = resized(l.rates, len(changes))
	for c, moves := range l.child.Differentiate(l.changes, margins) {
		l.shift(s, &l.rates[c], own[c].dual, moves.X)
		rates[c].Price, rates[c].LinePrice, rates[c].LimitPrice = l.rates[c].Price, l.rates[c].LinePrice, l.rates[c].LimitPrice
	}
}

func (l *lowestPrices) poseChange(s *Solver, posed, change *Change, own *rates) {
	l.gap = l.features(s, l.gap, own.Price, own.dual)
	posed.Variables, posed.Limits = resized(posed.Variables, len(l.freedoms)), zeroed(posed.Limits, len(l.sources))
	for q := range l.freedoms {
		posed.Variables[q] = VariableChange{Shift: dot(l.freedoms[q].feature, l.gap)}
	}
	for k, source := range l.sources {
		if j := source.variable; j != free {
			low, high := s.cornersNear(j, l.corner[j])
			floor, _ := s.cornerPriceRates(j, low, &change.Variables[j])
			_, ceiling := s.cornerPriceRates(j, high, &change.Variables[j])
			posed.Limits[k] = LimitChange{floor - own.price[j], ceiling - own.price[j]}
		} else if source.row < len(own.dual) {
			posed.Limits[k] = LimitChange{-own.dual[source.row], -own.dual[source.row]}
		}
	}
}
