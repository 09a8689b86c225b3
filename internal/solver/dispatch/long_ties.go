package dispatch

import (
	"math"

	"dartlab/internal/solver/activeset"
	"dartlab/internal/solver/sparse"
)

// shareTies is [tieBreak.share]. It reports whether there was a tie.
func (l *longSolver) shareTies() (isTied bool, err error) {
	s, pieces, tolerance := &l.solver, l.solver.Pieces(), tieWidth*l.posed.PriceTolerance
	hasRoom := func(j int32) bool {
		return pieces[j].Slope == 0 && pieces[j].Hi-pieces[j].Lo > l.edgeMW() && math.Abs(s.Surplus(j)) <= tolerance
	}
	moves := s.Movable(func(j int32) bool { return s.States[j] != activeset.Basic && hasRoom(j) })
	// The child moves each variable from where it stands, so that not moving is always allowed.
	down, up := make([]float64, l.posed.Columns), make([]float64, l.posed.Columns)
	for j, piece := range l.posed.Pieces {
		if x := clamp(s.X[j], piece.Lo, piece.Hi); moves[j] && hasRoom(int32(j)) {
			down[piece.Column], up[piece.Column], isTied = down[piece.Column]+piece.Lo-x, up[piece.Column]+piece.Hi-x, true
		}
	}
	if !isTied {
		return false, nil
	}
	rowLo, rowHi := make([]float64, l.posed.Rows.Len()), make([]float64, l.posed.Rows.Len())
	for row := range rowLo {
		if slack := int32(len(l.posed.Pieces) + row); math.Abs(s.Surplus(slack)) <= tolerance {
			rowLo[row], rowHi[row] = min(l.posed.RowLo[row]-s.X[slack], 0), max(l.posed.RowHi[row]-s.X[slack], 0)
		}
	}
	costs := l.tieCosts(down, up)
	isNeeded := l.tighten(down, up, rowLo, rowHi)
	source := l.poseTies(costs, down, up, rowLo, rowHi, isNeeded)
	if l.ties.solver.States = l.ties.solver.States[:0]; len(source) > 0 {
		err = l.ties.solver.Solve(&l.ties.posed)
	}
	for k := 0; k < len(source) && err == nil; k++ {
		j := source[k]
		lo, hi := l.problem.Variables[j].bounds()
		l.out.X[j] = clamp(l.out.X[j]+clamp(l.ties.solver.X[k], down[j], up[j]), lo, hi)
	}
	return true, err
}

// tieCosts returns, by variable, the cost and slope of moving within its tied stretch.
func (l *longSolver) tieCosts(down, up []float64) [][2]float64 {
	costs := make([][2]float64, len(down))
	for j, x := range l.out.X {
		if v := &l.problem.Variables[j]; down[j] < up[j] && !v.Derived {
			slope := 1 / min(up[j]-down[j], unlimitedWidth)
			if costs[j] = [2]float64{-slope * clamp(l.problem.tieOrigin(j)-x, down[j], up[j]), slope}; v.Last {
				costs[j][0] += lastResort
			}
		}
	}
	return costs
}

// tighten turns rows into bounds where it can, and marks those that are still needed. Most rows of a tie have one variable that
// moves, or leave theirs no room.
func (l *longSolver) tighten(down, up, rowLo, rowHi []float64) (isNeeded []bool) {
	const passes = 4
	isNeeded = make([]bool, len(rowLo))
	var moving []sparse.Entry
	for pass := range passes {
		for row := range rowLo {
			if pass > 0 && !isNeeded[row] {
				continue
			}
			least, most := 0.0, 0.0
			moving = moving[:0]
			for _, e := range l.posed.Rows.At(int32(row)) {
				if a, b := e.Value*down[e.Index], e.Value*up[e.Index]; a != b {
					moving, least, most = append(moving, e), least+min(a, b), most+max(a, b)
				}
			}
			isNeeded[row] = least < rowLo[row] || most > rowHi[row]
			for _, e := range moving {
				if j := e.Index; len(moving) == 1 && math.Abs(e.Value) > leastBoundingWeight {
					a, b := rowLo[row]/e.Value, rowHi[row]/e.Value
					down[j], up[j], isNeeded[row] = max(down[j], min(a, b)), min(up[j], max(a, b)), false
				} else if room := min(rowHi[row]-least, most-rowLo[row]); room <= l.posed.QuantityTolerance*math.Abs(e.Value) {
					down[j], up[j] = 0, 0
				}
			}
		}
	}
	return isNeeded
}

// leastBoundingWeight is the smallest coefficient by which a row's rounding may be divided.
const leastBoundingWeight = 1e-4

// poseTies writes the child, and returns the variable behind each of its pieces.
func (l *longSolver) poseTies(costs [][2]float64, down, up, rowLo, rowHi []float64, isNeeded []bool) (source []int32) {
	child, place := &l.ties.posed, make([]int32, len(down))
	child.Reset()
	child.QuantityTolerance, child.Forgiven, child.PriceTolerance = l.posed.QuantityTolerance, l.posed.Forgiven, priceRounding/10
	for j := range down {
		if place[j] = int32(len(source)); down[j] < up[j] {
			child.Pieces, source = append(child.Pieces, activeset.Piece{Lo: down[j], Hi: up[j], Cost: costs[j][0], Slope: costs[j][1], Column: place[j]}), append(source, int32(j))
		}
	}
	child.Columns = len(source)
	for row := range rowLo {
		before := len(child.Rows.Entries)
		for k, entries := 0, l.posed.Rows.At(int32(row)); isNeeded[row] && k < len(entries); k++ {
			if e := entries[k]; down[e.Index] < up[e.Index] {
				child.Rows.Add(place[e.Index], e.Value)
			}
		}
		if len(child.Rows.Entries) > before {
			child.EndRow(rowLo[row], rowHi[row])
		}
	}
	return source
}
