package dispatch

import (
	"slices"

	"dartlab/internal/solver/activeset"
)

// blockHours is the length of the blocks into which a long horizon is first cut. Days are alike, so each starts well from the last.
const blockHours = 24

// block is some hours of a problem, without the side limits that join them to others.
type block struct {
	variables, limits []int // their places in the whole problem
	problem           Problem
}

// startFromBlocks sets the states to the optima of the blocks. From cold, a unit's commitment or a store's level is one chain over the
// whole horizon, and every step would move all of it. From the blocks' optima only the joins are left to mend.
func (l *longSolver) startFromBlocks() {
	t, pieces := l.table, len(l.posed.Pieces)
	firstPiece := make([]int, l.posed.Columns+1)
	for j, piece := range l.posed.Pieces {
		firstPiece[piece.Column+1] = j + 1
	}
	states := append(make([]activeset.State, pieces), slices.Repeat([]activeset.State{activeset.Basic}, t.islands+len(t.terms))...)
	var lines []hourLine
	var child *longSolver
	for i, b := range t.blocks() {
		first := i * blockHours
		if hours := min(blockHours, len(t.hours)-first); child == nil || hours < blockHours {
			l.blockWork, child = l.blockWork+child.work(), newLongSolver(t.network, hours)
		}
		if t.writeBlock(&b, first); child.solveBlock(&b.problem) != nil {
			return // the whole problem meets the same fault, and can say where
		}
		own := child.solver.States
		for _, j := range b.variables {
			own = own[copy(states[firstPiece[j]:firstPiece[j+1]], own):]
		}
		own = own[copy(states[pieces+first*t.inHour.islands:][:child.table.islands], own):]
		for k, limit := range b.limits {
			states[pieces+t.islands+limit] = own[k]
		}
		for k, state := range own[len(b.limits):] {
			lines, states = append(lines, hourLine{first + child.lines[k].hour, child.lines[k].line}), append(states, state)
		}
	}
	l.blockWork, l.solver.States, l.lines = l.blockWork+child.work(), states, lines
	clear(l.isRow)
	for _, line := range lines {
		l.isRow[line] = true
	}
	l.pose()
}

// solveBlock finds any optimum.
func (l *longSolver) solveBlock(p *Problem) error {
	l.problem, l.checker.problem = p, p
	l.table.load(p)
	for l.pose(); ; {
		if err := l.solver.Solve(&l.posed); err != nil {
			return err
		}
		if l.readQuantities(); !l.addLines() {
			return nil
		}
	}
}

// blocks shares out the variables, and the side limits that lie in one block. A variable that stands at no bus, as a store's level
// does, takes the latest block of the first limit that it is in.
func (t *rowTable) blocks() []block {
	const unknown = -1
	blocks, blockOf := make([]block, (len(t.hours)+blockHours-1)/blockHours), make([]int, len(t.injections))
	for j, at := range t.injections {
		if blockOf[j] = at[0].Bus / t.inHour.buses / blockHours; at[0] == (Injection{}) {
			blockOf[j] = unknown
		}
	}
	for k, terms := range t.terms {
		latest, isInside := 0, true
		for _, term := range terms {
			latest = max(latest, blockOf[term.Variable])
		}
		for _, term := range terms {
			if blockOf[term.Variable] == unknown {
				blockOf[term.Variable] = latest
			}
			isInside = isInside && blockOf[term.Variable] == latest
		}
		if isInside {
			blocks[latest].limits = append(blocks[latest].limits, k)
		}
	}
	for j, i := range blockOf {
		blocks[max(i, 0)].variables = append(blocks[max(i, 0)].variables, j)
	}
	return blocks
}

// writeBlock writes the problem of a block that starts at an hour.
func (t *rowTable) writeBlock(b *block, first int) {
	whole, own, end := t.problem, &b.problem, min(first+blockHours, len(t.hours))
	part := func(byHour []float64) []float64 {
		size := len(byHour) / len(t.hours)
		return byHour[first*size : end*size]
	}
	own.Fixed, own.LineLimits = part(whole.Fixed), part(whole.LineLimits)
	own.Losses = Losses{Delivery: part(whole.Losses.Delivery), Share: part(whole.Losses.Share), Constant: part(whole.Losses.Constant)}
	for _, j := range b.variables {
		v := whole.Variables[j]
		for k := range v.At {
			if v.At[k].Bus -= first * t.inHour.buses; v.At[k].Bus < 0 || v.At[k].Bus >= len(own.Fixed) {
				v.At[k] = Injection{}
			}
		}
		own.Variables = append(own.Variables, v)
	}
	for _, k := range b.limits {
		limit := whole.Limits[k]
		limit.Terms = slices.Clone(limit.Terms)
		for i := range limit.Terms {
			limit.Terms[i].Variable, _ = slices.BinarySearch(b.variables, limit.Terms[i].Variable)
		}
		own.Limits = append(own.Limits, limit)
	}
}
