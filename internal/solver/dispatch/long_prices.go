package dispatch

import (
	"math"

	"dartlab/internal/solver/activeset"
	"dartlab/internal/solver/sparse"
)

// The optimal duals are those of a problem in moves from the solution, in which each piece may go any way that its bounds
// leave open, at its present marginal cost. A further piece with the marginal cost target + x then draws its price to that
// target in least squares. The solver starts from the basis that it has, and so takes only the steps that change a price.

// attraction is such a further piece, with its coefficients by row.
type attraction struct {
	rows   []sparse.Entry
	target float64
}

// lowerPrices is [lowestPrices.choose]. The buses' prices come first, and are then held while those of lines and priced limits
// are drawn to zero.
func (l *longSolver) lowerPrices() error {
	s, pieces := &l.solver, l.solver.Pieces()
	isAtBound := func(j int32) bool { return min(s.X[j]-pieces[j].Lo, pieces[j].Hi-s.X[j]) <= l.edgeMW() }
	movable := s.Movable(func(j int32) bool { return s.States[j] == activeset.Basic && isAtBound(j) })[len(pieces):]
	stages := l.attractions(movable)
	if len(stages[0])+len(stages[1]) == 0 {
		return nil
	}
	child, solver := &l.prices.posed, &l.prices.solver
	rows, first := l.poseMoves(movable, append(stages[0], stages[1]...))
	for _, stage := range stages {
		for k, pull := range stage {
			piece := &child.Pieces[first+k]
			piece.Lo, piece.Hi, piece.Cost, piece.Slope, solver.States[first+k] = -infinity, infinity, pull.target, 1, activeset.Basic
			for _, e := range pull.rows { // the child's duals are moves too
				piece.Cost -= e.Value * l.duals[e.Index]
			}
		}
		if len(stage) == 0 {
			continue
		}
		if err := solver.Solve(child); err != nil {
			return err
		}
		for range stage {
			child.Pieces[first].Cost, child.Pieces[first].Slope = solver.Price[first], 0
			first++
		}
	}
	for k, row := range rows {
		l.duals[row] += solver.Dual[k]
	}
	return nil
}

// attractions returns those of the buses' prices, and those of the priced rows, where some dual may move.
func (l *longSolver) attractions(movable []bool) (stages [2][]attraction) {
	t := l.table
	inHour, isMovable := make([][]int32, len(t.hours)), make([]bool, len(t.hours))
	for row := range int32(len(movable)) {
		id := l.idOf(int(row))
		if id < t.firstLimit() && (movable[row] || l.duals[row] != 0) {
			h := t.hourOf(id)
			inHour[h], isMovable[h] = append(inHour[h], row), isMovable[h] || movable[row]
		}
		if weight := 1.0; movable[row] && id >= t.islands && t.hasRuledPrice(id) {
			if id < t.firstLimit() {
				weight = linePriceWeight
			}
			stages[1] = append(stages[1], attraction{rows: []sparse.Entry{{Index: row, Value: weight}}})
		}
	}
	busy := t.busyIslands(nil, l.out.X, l.edgeMW())
	for h, rows := range inHour {
		if isMovable[h] {
			stages[0] = append(stages[0], l.busAttractions(h, rows, movable, busy)...)
		}
	}
	return stages
}

// busAttractions returns an hour's sum of squares over its buses as one square for each independent row that may move.
func (l *longSolver) busAttractions(h int, rows []int32, movable, busy []bool) (all []attraction) {
	t := l.table
	gap := make([]float64, t.inHour.buses) // what the rows that may move must add to reach the low price
	for bus := range gap {
		if busy[t.islandOf[h*t.inHour.buses+bus]] {
			gap[bus] = l.problem.LowPrice
		}
	}
	var axes [][]float64
	for _, row := range rows {
		factors := t.busFactors(nil, l.idOf(int(row)))
		if !movable[row] {
			addScaled(gap, -l.duals[row], factors)
			continue
		}
		along := make([]float64, len(axes), len(axes)+1)
		for range 2 { // a second pass restores the orthogonality that the first loses to rounding
			for k, axis := range axes {
				overlap := dot(axis, factors)
				addScaled(factors, -overlap, axis)
				along[k] += overlap
			}
		}
		if length := norm(factors); length > 100*independenceTolerance {
			scale(factors, 1/length)
			axes, along, all = append(axes, factors), append(along, length), append(all, attraction{})
		}
		for k, value := range along {
			if math.Abs(value) > 10*dust {
				all[k].rows = append(all[k].rows, sparse.Entry{Index: row, Value: value})
			}
		}
	}
	for k, axis := range axes {
		all[k].target = dot(axis, gap)
	}
	return all
}

// poseMoves writes the child on the rows whose duals may move, with the attractions last and at rest. It returns those rows,
// and the first attraction's place among its pieces, which is also its column.
func (l *longSolver) poseMoves(movable []bool, pulls []attraction) (rows []int32, first int) {
	s, pieces, child, solver := &l.solver, l.solver.Pieces(), &l.prices.posed, &l.prices.solver
	child.Reset()
	child.PriceTolerance = l.posed.PriceTolerance
	child.QuantityTolerance = 10 * mwRounding * max(math.Abs(l.problem.LowPrice), l.posed.PriceTolerance/priceRounding)
	child.Forgiven, solver.States = 1e3*child.QuantityTolerance, solver.States[:0]
	pulled, isUsed := map[int32][]sparse.Entry{}, make([]bool, len(s.Price))
	for row := range int32(len(movable)) {
		if movable[row] {
			rows, isUsed[l.posed.Columns+int(row)] = append(rows, row), true
			for _, e := range l.posed.Rows.At(row) {
				isUsed[e.Index] = true
			}
		}
	}
	placesOf := make([][2]int32, len(s.Price)) // by column: its pieces in the child
	for j := range int32(len(pieces)) {
		if p := &pieces[j]; isUsed[p.Column] && (p.Hi-p.Lo > l.edgeMW() || s.States[j] == activeset.Basic) {
			places := &placesOf[p.Column]
			if places[1] == 0 {
				places[0] = int32(len(child.Pieces))
			}
			move, state := l.moveOf(j)
			child.Pieces, solver.States, places[1] = append(child.Pieces, move), append(solver.States, state), int32(len(child.Pieces)+1)
		}
	}
	first = len(child.Pieces)
	for k, pull := range pulls {
		child.Pieces, solver.States = append(child.Pieces, activeset.Piece{}), append(solver.States, activeset.AtLo)
		for _, e := range pull.rows {
			pulled[e.Index] = append(pulled[e.Index], sparse.Entry{Index: int32(first + k), Value: e.Value})
		}
	}
	for k := range child.Pieces {
		child.Pieces[k].Column = int32(k)
	}
	child.Columns = len(child.Pieces)
	add := func(e sparse.Entry) {
		for k := placesOf[e.Index][0]; k < placesOf[e.Index][1]; k++ {
			child.Rows.Add(k, e.Value)
		}
	}
	for _, row := range rows {
		for _, e := range l.posed.Rows.At(row) {
			add(e)
		}
		add(sparse.Entry{Index: int32(l.posed.Columns) + row, Value: -1})
		child.Rows.Entries = append(child.Rows.Entries, pulled[row]...)
		child.EndRow(0, 0)
		solver.States = append(solver.States, activeset.AtLo)
	}
	return rows, first
}

// moveOf returns the moves that piece j has open, at a cost that keeps its price on the right side of its marginal cost.
func (l *longSolver) moveOf(j int32) (move activeset.Piece, state activeset.State) {
	s, p := &l.solver, &l.solver.Pieces()[j]
	canFall, canRise := s.X[j]-p.Lo > l.edgeMW(), p.Hi-s.X[j] > l.edgeMW()
	if canFall {
		move.Lo = -infinity
	}
	if canRise {
		move.Hi = infinity
	}
	switch state = s.States[j]; {
	case state == activeset.Basic:
	case canRise:
		move.Cost = max(-s.Surplus(j), 0)
	default:
		move.Cost = min(-s.Surplus(j), 0)
	}
	return move, state
}
