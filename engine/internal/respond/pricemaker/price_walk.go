package pricemaker

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"dartlab/agents"
	"dartlab/internal/solver/activeset"
)

// Some market in the box clears at given prices and MW exactly if each rival that trades has a rate of at least its lowest ask,
// each that falls short of its least size has a rate of at most its highest ask, and only full lines have prices. So with the MW
// held, the worst prices are one linear program's, and with the prices held, the MW that they allow are another's. The walk takes
// turns: it finds the worst prices, and then moves the MW so that what stopped those prices no longer does.

// priceWalk is that search.
type priceWalk struct {
	*worstCaseSearch
	columns     []column // the legs', and then the rivals'
	asks, sizes []agents.Range
	orders      []order
	kicks       int // in each walk

	quantities, prices linearProgram
	mw, flows          []float64 // by column, and by line
	rates, linePrice   []float64
	price              []float64 // by node
}

type linearProgram struct {
	activeset.Problem
	solver activeset.Solver
}

func (p *linearProgram) solve() bool {
	err := p.solver.Solve(&p.Problem)
	if errors.Is(err, activeset.ErrStuck) {
		p.solver.States = nil
	}
	return err == nil
}

// maxWalkEntries bounds the dense rows of the two programs.
const maxWalkEntries = 1 << 22

// newPriceWalk returns nil for a book that is too large.
func newPriceWalk(a *worstCaseSearch) *priceWalk {
	b, w := a.nominal, &priceWalk{worstCaseSearch: a}
	for _, l := range b.legs {
		w.columns, w.asks, w.sizes = append(w.columns, l.at), append(w.asks, agents.Range{}), append(w.sizes, agents.Range{})
	}
	for k, rival := range b.rivals {
		asks, sizes := a.ranges(k)
		w.columns, w.asks, w.sizes = append(w.columns, rival.at), append(w.asks, asks), append(w.sizes, sizes)
	}
	rows := b.rows.islands + len(b.rows.lines)
	if rows*len(w.columns) > maxWalkEntries {
		return nil
	}
	q, p := &w.quantities, &w.prices
	q.Reset()
	for row := range rows {
		for j, on := range w.columns {
			if weight := b.rows.columnWeight(row, on); weight != 0 {
				q.Rows.Add(int32(j), weight)
			}
		}
		q.EndRow(0, 0)
		p.Pieces = append(p.Pieces, activeset.Piece{Column: int32(row)})
	}
	for j := range w.columns {
		q.Pieces = append(q.Pieces, activeset.Piece{Column: int32(j)})
	}
	p.Rows.Transpose(&q.Rows, len(w.columns))
	q.Columns, p.Columns, p.RowLo, p.RowHi = len(w.columns), rows, make([]float64, len(w.columns)), make([]float64, len(w.columns))
	q.QuantityTolerance, q.Forgiven, q.PriceTolerance = walkToleranceMW/100, walkToleranceMW/10, 1e-9
	p.QuantityTolerance, p.Forgiven, p.PriceTolerance = 1e-9*b.unit, 1e-7*b.unit, 1e-9
	w.flows, w.price = make([]float64, len(b.rows.lines)), make([]float64, len(b.fixed))
	return w
}

// from walks down from the clearing at a point. It returns no point unless it ends below some profit.
func (w *priceWalk) from(orders []order, point []float64, toBeat float64) worstCase {
	if math.IsInf(w.earn(orders, point), 1) {
		return worstCase{}
	}
	return w.down(orders, w.market.clear(orders).X, toBeat)
}

// down is from for given MW.
func (w *priceWalk) down(orders []order, mw []float64, toBeat float64) worstCase {
	const mostSteps = 30
	w.face(orders)
	if w.take(mw); !w.findWorstPrices(false) {
		return worstCase{}
	}
	descend := func() float64 {
		for step := 0; step < mostSteps && w.step(); {
			step++
		}
		return w.nominal.profit(w.mw, w.price)
	}
	least, best := descend(), slices.Clone(w.mw)
	for range w.kicks {
		if !w.kick() {
			break
		}
		if profit := descend(); profit < least {
			least, best = profit, append(best[:0], w.mw...)
		}
	}
	if w.take(best); !w.findWorstPrices(false) {
		return worstCase{}
	}
	profit := w.nominal.profit(w.mw, w.price)
	if !(profit < toBeat-w.noise(profit)) {
		return worstCase{}
	}
	found := &foundPrices{price: slices.Clone(w.price), linePrice: slices.Clone(w.linePrice)}
	for i, o := range orders {
		found.isSetBy = append(found.isSetBy, o.mw > 0 && side(w.rates[i]-o.ask, w.nominal.tolerance(w.price)) == 0)
	}
	return worstCase{point: w.pointFor(profit), profit: profit, prices: found}
}

func (w *priceWalk) face(orders []order) {
	for i, o := range orders {
		w.asks[i], w.sizes[i] = agents.Range{Lo: o.ask, Hi: o.ask}, agents.Range{Lo: o.mw, Hi: o.mw}
	}
	w.orders = orders
}

// foundPrices is where a walk has ended. It stands for every market in the box that can clear at about those prices, and so
// answers far more bids than one point does.
type foundPrices struct {
	price, linePrice []float64
	isSetBy          []bool // by leg: its ask was its rate, and the prices are to follow that ask
}

// earnAt returns what orders earn at about some prices, or +Inf if no market in the box clears them so.
func (w *priceWalk) earnAt(orders []order, found *foundPrices) float64 {
	w.face(orders)
	w.price, w.linePrice, w.rates = append(w.price[:0], found.price...), append(w.linePrice[:0], found.linePrice...), w.rates[:0]
	for j, on := range w.columns {
		if w.rates = append(w.rates, on.rate(w.price)); j < len(orders) && found.isSetBy[j] {
			w.rates[j] = orders[j].ask
		}
	}
	if w.allowByPrices(); !w.quantities.solve() {
		return math.Inf(1)
	}
	if w.take(w.quantities.solver.X); !w.findWorstPrices(false) {
		return math.Inf(1)
	}
	return w.nominal.profit(w.mw, w.price)
}

func (w *priceWalk) take(mw []float64) {
	injection := slices.Clone(w.nominal.fixed)
	w.mw = append(w.mw[:0], mw[:len(w.columns)]...)
	for j, on := range w.columns {
		on.inject(injection, mw[j])
	}
	w.nominal.rows.Flows(w.flows, injection)
}

// findWorstPrices reports whether any prices suit the MW. With isRandom it takes any corner of them.
func (w *priceWalk) findWorstPrices(isRandom bool) bool {
	p, b, far := &w.prices, w.nominal, w.nominal.assumedPrice()
	owed := slices.Clone(b.payout)
	for i := range b.legs {
		cmp.Or(b.legs[i].paidAt, &b.legs[i].at).inject(owed, w.mw[i])
	}
	for j := 0; isRandom && j < len(w.columns); j++ {
		w.columns[j].inject(owed, w.sizes[j].Hi*w.random.NormFloat64())
	}
	for row := range p.Pieces {
		piece, l := &p.Pieces[row], row-b.rows.islands
		piece.Lo, piece.Hi, piece.Cost = -far, far, 0
		if l >= 0 && w.flows[l] < b.rows.lines[l].limit-walkToleranceMW {
			piece.Lo = 0
		}
		if l >= 0 && w.flows[l] > -b.rows.lines[l].limit+walkToleranceMW {
			piece.Hi = 0
		}
		for node := 0; node < len(owed) && piece.Lo < piece.Hi; node++ {
			piece.Cost += owed[node] * b.rows.weight(row, node)
		}
	}
	for j, mw := range w.mw {
		if p.RowLo[j], p.RowHi[j] = -2*far, 2*far; mw > walkToleranceMW {
			p.RowLo[j] = w.asks[j].Lo
		}
		if mw < w.sizes[j].Lo-walkToleranceMW {
			p.RowHi[j] = w.asks[j].Hi
		}
	}
	if !p.solve() {
		return false
	}
	w.linePrice, w.rates = append(w.linePrice[:0], p.solver.X[b.rows.islands:p.Columns]...), append(w.rates[:0], p.solver.X[p.Columns:]...)
	for node := range w.price {
		w.price[node] = p.solver.X[b.rows.islandOf[node]]
		for l, shadow := range w.linePrice {
			if shadow != 0 {
				w.price[node] += shadow * b.rows.lines[l].factor(node)
			}
		}
	}
	return true
}

// allowByPrices bounds the MW as the prices ask. Of those MW, the program takes the ones that pay the firm the least.
func (w *priceWalk) allowByPrices() {
	q, b, tolerance := &w.quantities, w.nominal, w.nominal.tolerance(w.price)
	for j := range q.Pieces {
		piece := &q.Pieces[j]
		if piece.Lo, piece.Hi = 0, w.sizes[j].Hi; w.rates[j] < w.asks[j].Lo-tolerance {
			piece.Hi = 0
		} else if w.rates[j] > w.asks[j].Hi+tolerance {
			piece.Lo = w.sizes[j].Lo
		}
		if j < len(b.legs) {
			piece.Cost = b.legs[j].pay(w.price) - b.legs[j].cost
		}
	}
	clear(q.RowLo)
	for node, mw := range b.fixed {
		q.RowLo[b.rows.islandOf[node]] -= mw
	}
	copy(q.RowHi, q.RowLo)
	b.rows.Flows(q.RowLo[b.rows.islands:], b.fixed)
	for l, line := range b.rows.lines {
		row := b.rows.islands + l
		q.RowLo[row], q.RowHi[row] = -line.limit-q.RowLo[row], line.limit-q.RowLo[row]
		if binds := side(w.linePrice[l], tolerance); binds != 0 {
			w.fill(l, -binds)
		}
	}
}

// fill holds a line at its upper limit (side 1) or its lower one.
func (w *priceWalk) fill(line int, side float64) {
	if q, row := &w.quantities, w.nominal.rows.islands+line; side > 0 {
		q.RowLo[row] = q.RowHi[row]
	} else {
		q.RowHi[row] = q.RowLo[row]
	}
}

// step reports whether it has found worse prices or MW.
func (w *priceWalk) step() bool {
	const nearlyFull = 0.8
	q, b := &w.quantities, w.nominal
	before := b.profit(w.mw, w.price)
	isWorse := func() bool {
		w.take(q.solver.X)
		return w.findWorstPrices(false) && b.profit(w.mw, w.price) < before-w.noise(before)
	}
	if w.allowByPrices(); !q.solve() {
		return false
	} else if isWorse() {
		return true
	}
	// Several rivals may stop a price at once, so what one has given up stays so.
	isTried := make([]bool, len(w.columns))
	for w.allowByPrices(); ; {
		j := -1
		for k, dual := range w.prices.solver.Dual {
			if !isTried[k] && math.Abs(dual) > walkToleranceMW && (j < 0 || math.Abs(dual) > math.Abs(w.prices.solver.Dual[j])) {
				j = k
			}
		}
		if j < 0 {
			break
		}
		kept := q.Pieces[j]
		if isTried[j] = true; w.prices.solver.Dual[j] > 0 {
			q.Pieces[j].Hi = kept.Lo
		} else {
			q.Pieces[j].Lo = min(w.sizes[j].Lo, kept.Hi)
		}
		if !q.solve() {
			q.Pieces[j] = kept
		} else if isWorse() {
			return true
		}
	}
	for l, flow := range slices.Clone(w.flows) {
		if limit := b.rows.lines[l].limit; math.Abs(flow) > nearlyFull*limit && math.Abs(flow) < limit-walkToleranceMW {
			w.allowByPrices()
			if w.fill(l, flow); q.solve() && isWorse() {
				return true
			}
		}
	}
	return false
}

// kick leaves a local minimum by a few random corners of the prices and the MW. It reports whether it could.
func (w *priceWalk) kick() bool {
	const mostCorners = 3
	q := &w.quantities
	for range 1 + w.random.IntN(mostCorners) {
		w.allowByPrices()
		for j := range q.Pieces {
			q.Pieces[j].Cost = w.random.NormFloat64() / 4
		}
		if lines := len(w.flows); lines > 0 { // loading one line as far as it goes may give it a price
			l := w.random.IntN(lines)
			for _, e := range q.Rows.At(int32(w.nominal.rows.islands + l)) {
				q.Pieces[e.Index].Cost -= math.Copysign(4, w.flows[l]) * e.Value
			}
		}
		isSolved := q.solve()
		for j := range q.Pieces {
			q.Pieces[j].Cost = 0
		}
		if !isSolved {
			return false
		}
		if w.take(q.solver.X); !w.findWorstPrices(true) {
			return false
		}
	}
	return w.findWorstPrices(false)
}

// earliestPoint returns a point at which the prices come about for the least share of what the firm has cleared. More MW
// only make them worse, so smaller bids do not escape it.
func (w *priceWalk) earliestPoint() []float64 {
	const halvings = 12
	q, legs := &w.quantities, len(w.orders)
	w.allowByPrices()
	mw, low, high := slices.Clone(w.mw), 0.0, 1.0
	for try := 0; try <= halvings && high > 0; try++ {
		share := (low + high) / 2 * float64(min(try, 1))
		for i := range legs {
			q.Pieces[i].Lo, q.Pieces[i].Hi = share*w.mw[i], share*w.mw[i]
		}
		if q.solve() {
			high = share
			copy(mw, q.solver.X)
		} else {
			low = share
		}
	}
	return w.pointAt(w.price, mw[legs:])
}

// pointFor returns a point at which real clearing pays about the profit of the walk's end. That end has ties, which clearing
// may settle the other way, so it tries small moves off it too.
func (w *priceWalk) pointFor(profit float64) []float64 {
	const tries, nudge = 24, 0.03
	points := [2][]float64{w.earliestPoint(), w.pointAt(w.price, w.mw[len(w.orders):])}
	worst := worstCase{point: points[0], profit: w.earn(w.orders, points[0])}
	for try := 0; try < tries && worst.profit > profit+w.slack(profit)/8; try++ {
		near := slices.Clone(points[try*2/tries])
		for j := range near {
			near[j] = min(max(near[j]+nudge*math.Pow10(-try%3)*w.random.NormFloat64(), -1), 1)
		}
		if next := w.earn(w.orders, near); next < worst.profit {
			worst = worstCase{point: near, profit: next}
		}
	}
	return worst.point
}
