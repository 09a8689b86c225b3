package pricemaker

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"dartlab/internal/solver/dispatch"
)

// Against step curves, prices depend on the firm's cleared MW as a staircase. The MW that give one set of prices form
// a polyhedron, a cell, and within it the best MW are a linear program's. The search steps from cell to cell across
// their faces, the most profitable first.

// cell is one set of prices, and the firm's best MW at them.
type cell struct {
	price, linePrice []float64
	mw               []float64 // by leg; nil if none meet the firm's limits
	value            float64
	isExplored       bool
}

// priceRegions holds the cells found so far in a book. They stay valid when the firm's costs, FTRs or limits change.
type priceRegions struct {
	*market
	cells  []*cell
	known  map[string]bool
	places []column // the legs' columns, without repeats or reversals
	stride float64  // MW by which a probe passes a face
	random *rand.Rand

	orders []order
	key    []byte
}

// effort bounds a search.
type effort struct {
	probes, cells int  // random probes, and cells explored
	allFaces      bool // false crosses only the faces next to a cell's best MW
}

var (
	thorough = effort{probes: 40, cells: 60, allFaces: true}
	brief    = effort{cells: 4, allFaces: true}
)

func newPriceRegions(b *book) *priceRegions {
	const strideShare = 2e-5
	a := &priceRegions{market: b.open(), known: map[string]bool{}, random: rand.New(rand.NewPCG(1, 1)), orders: make([]order, len(b.legs))}
	for _, l := range b.legs {
		if l.kind != minimumLeg && l.size > 0 && !slices.Contains(a.places, l.at) && !slices.Contains(a.places, l.at.reversed()) {
			a.places = append(a.places, l.at)
		}
		a.stride = max(a.stride, strideShare*l.size)
	}
	return a
}

// tolerance returns how near two prices are when they count as one.
func (b *book) tolerance(price []float64) float64 {
	return 1e-7*b.unit + 1e-9*max(slices.Max(price), -slices.Min(price))
}

// side returns the sign of x, or 0 within a tolerance.
func side(x, tolerance float64) float64 {
	if math.Abs(x) <= tolerance {
		return 0
	}
	return math.Copysign(1, x)
}

// probe clears the market with the firm taking the worst prices it may for some MW, and notes the cell.
func (a *priceRegions) probe(mw []float64) {
	for i, l := range a.legs {
		if a.orders[i] = (order{min(max(mw[i], 0), l.size), l.lo}); l.kind == minimumLeg {
			a.orders[i].mw = l.size
		}
	}
	if solution := a.clear(a.orders); solution != nil {
		a.note(solution.Price, solution.LinePrice)
	}
}

// note adds the cell of some prices, unless it is known.
func (a *priceRegions) note(price, linePrice []float64) {
	tolerance := a.tolerance(price)
	a.key = a.key[:0]
	mark := func(x float64) { a.key = append(a.key, byte(1+side(x, tolerance))) }
	for k := range a.rivals {
		mark(a.rivals[k].at.rate(price) - a.rivals[k].ask)
	}
	for i := range a.legs {
		mark(a.legs[i].at.rate(price) - a.legs[i].lo)
	}
	for _, shadow := range linePrice {
		mark(shadow)
	}
	if !a.known[string(a.key)] {
		a.known[string(a.key)] = true
		c := &cell{price: slices.Clone(price), linePrice: slices.Clone(linePrice)}
		a.evaluateCell(c)
		a.cells = append(a.cells, c)
	}
}

// region is the linear program of a cell. Its first variables are the legs, and the rest the marginal rivals.
type region struct {
	legs    int
	solver  *dispatch.Solver
	problem dispatch.Problem
}

// regionOf returns the MW that give a cell's prices, with margin MW to spare at each face.
func (b *book) regionOf(c *cell, margin float64) *region {
	tolerance, rows := b.tolerance(c.price), b.rows.edited()
	for l := range rows.lines {
		if binds := side(c.linePrice[l], tolerance); binds != 0 {
			rows.lines[l].pin(-binds)
		} else {
			rows.lines[l].limit = max(0, rows.lines[l].limit-margin)
		}
	}
	r := &region{legs: len(b.legs), solver: dispatch.NewSolver(rows)}
	r.problem = dispatch.Problem{Variables: b.legVariables(), Fixed: slices.Clone(b.fixed), Limits: slices.Clone(b.limits)}
	for i, l := range b.legs {
		v, rate := &r.problem.Variables[i], l.at.rate(c.price)
		v.Shift -= l.pay(c.price)
		if clears := side(rate-l.lo, tolerance); clears < 0 {
			v.Hi = 0
		} else if clears > 0 && l.kind == minimumLeg {
			v.Lo = l.size
		}
	}
	for _, rival := range b.rivals {
		switch side(rival.at.rate(c.price)-rival.ask, tolerance) {
		case 1:
			rival.at.inject(r.problem.Fixed, rival.size)
		case 0:
			spare := min(margin, rival.size/2)
			r.problem.Variables = append(r.problem.Variables, dispatch.Variable{Lo: spare, Hi: rival.size - spare, At: rival.at})
		}
	}
	for k, limit := range b.limits { // collateral needs no margin, as MW are rounded down
		if width := limit.Hi - limit.Lo; !math.IsInf(width, 0) {
			r.problem.Limits[k].Lo += min(2*margin, width/2)
			r.problem.Limits[k].Hi -= min(2*margin, width/2)
		}
	}
	return r
}

// solve returns the best MW by leg, or nil if the region is empty.
func (r *region) solve() []float64 {
	solution, err := r.solver.Solve(&r.problem)
	if err != nil {
		return nil
	}
	return slices.Clone(solution.X[:r.legs])
}

// furthest returns the MW that go furthest in a direction.
func (r *region) furthest(direction []float64) []float64 {
	for i, weight := range direction {
		r.problem.Variables[i].Shift = -weight
	}
	return r.solve()
}

func (a *priceRegions) evaluateCell(c *cell) {
	if c.mw, c.value = a.regionOf(c, 0).solve(), math.Inf(-1); c.mw != nil {
		c.value = a.profit(c.mw, c.price)
	}
}

// reevaluate follows a change in the firm's costs, FTRs or limits. A cell that cannot beat the best so far keeps
// only a ceiling for its value, and is of no use until the next change.
func (a *priceRegions) reevaluate() {
	const kept = 8 // the best cells are appraised anyway, as starts and as seconds for shading
	var best []float64
	for _, c := range a.ranked() {
		ceiling := a.constant + dot(a.payout, c.price)
		for _, l := range a.legs {
			ceiling += l.size * max(0, l.pay(c.price)-l.cost)
		}
		if c.mw, c.value = nil, math.Inf(-1); len(best) < kept || ceiling > slices.Max(best) {
			a.evaluateCell(c)
			best = append(best, c.value)
		}
	}
}

// ranked returns the cells, the most profitable first.
func (a *priceRegions) ranked() []*cell {
	return slices.SortedStableFunc(slices.Values(a.cells), func(x, y *cell) int { return cmp.Compare(y.value, x.value) })
}

// best returns the most profitable cell, or nil if none meets the firm's limits.
func (a *priceRegions) best() *cell { return a.bestWhere(func(*cell) bool { return true }) }

func (a *priceRegions) bestWhere(counts func(*cell) bool) (best *cell) {
	for _, c := range a.cells {
		if c.mw != nil && counts(c) && (best == nil || c.value > best.value) {
			best = c
		}
	}
	return best
}

// towards returns, by leg, the direction in which the places' injections rise by some weights.
func (a *priceRegions) towards(weight func(place int) float64) []float64 {
	direction := make([]float64, len(a.legs))
	for place, on := range a.places {
		w := weight(place)
		for i := 0; w != 0 && i < len(a.legs); i++ {
			if l := &a.legs[i]; l.kind != minimumLeg && l.at == on {
				direction[i] = w
			} else if l.kind != minimumLeg && l.at == on.reversed() {
				direction[i] = -w
			}
		}
	}
	return direction
}

// axis returns the direction of one place: up for an even number, and down for the next.
func (a *priceRegions) axis(number int) []float64 {
	return a.towards(func(place int) float64 {
		if place != number/2 {
			return 0
		}
		return float64(1 - 2*(number%2))
	})
}

// probeBeyond probes one stride on from some MW, unless the legs' sizes leave no room.
func (a *priceRegions) probeBeyond(mw, direction []float64) {
	beyond, moves := make([]float64, len(mw)), false
	for i := range mw {
		beyond[i] = min(max(mw[i]+a.stride*direction[i], 0), a.legs[i].size)
		moves = moves || math.Abs(beyond[i]-mw[i]) > a.stride*1e-3
	}
	if moves {
		a.probe(beyond)
	}
}

// probeAround probes at some MW, and one stride away along each axis.
func (a *priceRegions) probeAround(mw []float64) {
	a.probe(mw)
	for number := range 2 * len(a.places) {
		a.probeBeyond(mw, a.axis(number))
	}
}

func (a *priceRegions) explore(c *cell, allFaces bool) {
	const obliques = 4
	c.isExplored = true
	a.probeAround(c.mw)
	if !allFaces {
		return
	}
	r := a.regionOf(c, 0)
	for number := range 2*len(a.places) + min(obliques, 2*len(a.places)-2) {
		direction := a.axis(number)
		if number >= 2*len(a.places) {
			direction = a.towards(func(int) float64 { return a.random.NormFloat64() })
		}
		if face := r.furthest(direction); face != nil {
			a.probeBeyond(face, direction)
		}
	}
}

// probeWidely probes where the firm bids nothing, where it bids at cost, and at random. Half of the random MW are at
// their ends, where optima tend to be.
func (a *priceRegions) probeWidely(probes int) {
	mw := make([]float64, len(a.legs))
	a.probe(mw)
	if _, competitive := a.mostWelfare(a.rows); competitive != nil {
		a.probe(competitive)
	}
	for range probes {
		direction := a.towards(func(int) float64 { return a.random.Float64()*2 - 1 })
		reach := []float64{0.25, 1, 2, 4}[a.random.IntN(4)]
		for i, l := range a.legs {
			if mw[i] = reach * direction[i] * l.size; l.kind != virtualLeg {
				mw[i] += l.size / 2
			}
		}
		a.probe(mw)
	}
}

// search explores the most profitable cells that have not been, and returns the best, or nil.
func (a *priceRegions) search(ctx context.Context, e effort) *cell {
	if len(a.cells) == 0 || e.probes > 0 {
		a.probeWidely(e.probes)
	}
	for range e.cells {
		next := a.bestWhere(func(c *cell) bool { return !c.isExplored })
		if next == nil || ctx.Err() != nil {
			break
		}
		a.explore(next, e.allFaces)
	}
	return a.best()
}
