// Package activeset solves large sparse problems of the form
//
//	min Σ (cost·x + slope·x²/2)   subject to   bounds on each x, and on sums of them,
//
// by a dual active-set method. Without slopes that is the dual simplex method, and with them the method of Goldfarb and
// Idnani. Each step costs in proportion to what it moves, so a long chain of hours costs in proportion to its length.
package activeset

import (
	"errors"
	"math"
	"slices"

	"dartlab/internal/solver/sparse"
)

// Piece is a bounded quantity x with the marginal cost Cost + Slope·x. The pieces of a column add up to its value.
type Piece struct {
	Lo, Hi, Cost, Slope float64
	Column              int32
}

// Problem is pieces, in the order of their columns, and rows over those columns. Each column has a piece.
type Problem struct {
	Pieces       []Piece
	Columns      int
	Rows         sparse.Lists
	RowLo, RowHi []float64

	// A quantity may pass a bound by QuantityTolerance, or by Forgiven if nothing can bring it back. A marginal cost may miss
	// its price by PriceTolerance.
	QuantityTolerance, Forgiven, PriceTolerance float64
}

// Reset empties the problem.
func (p *Problem) Reset() {
	p.Pieces, p.Columns, p.RowLo, p.RowHi = p.Pieces[:0], 0, p.RowLo[:0], p.RowHi[:0]
	p.Rows.Reset()
}

// EndRow ends the row that is being written to Rows.
func (p *Problem) EndRow(lo, hi float64) {
	p.Rows.End()
	p.RowLo, p.RowHi = append(p.RowLo, lo), append(p.RowHi, hi)
}

// State says where a piece stands. A row's slack is a piece too, after the problem's own, whose value is the row's sum.
type State uint8

// A piece that is not Basic stands still, at a bound or, if it has none, at zero.
const (
	AtLo State = iota
	AtHi
	AtZero
	Basic
)

// Infeasible gives weights by row under which the rows' bounds exceed all that the pieces can give.
type Infeasible struct{ Weights []sparse.Entry }

func (*Infeasible) Error() string { return "the rows cannot all hold" }

// ErrStuck reports that rounding, or the limit on steps, ended the search.
var ErrStuck = errors.New("the active set did not settle")

// Solver solves one problem after another, each from the states that the last has left.
type Solver struct {
	// States is by piece. A caller may set it. Rows that it does not reach start slack, and if it is empty all start cold.
	States []State

	X     []float64 // by piece
	Dual  []float64 // by row
	Price []float64 // by column: Σ coefficient·dual
	Work  int64     // in units of about a nanosecond

	problem    *Problem
	pieces     []Piece // with the slacks, and with costs as shifted
	firstPiece []int32 // by column
	columns    sparse.Lists
	hasSlopes  bool
	shift      float64 // the size of the perturbation of costs

	system
	steps
}

// Pieces returns the last problem's pieces, and after them the slacks.
func (s *Solver) Pieces() []Piece { return s.pieces }

// Solve finds an optimum. An error is an [*Infeasible] or [ErrStuck].
func (s *Solver) Solve(p *Problem) error {
	s.load(p)
	// Costs are perturbed so that steps of no length cannot go round, and are put back at the end.
	for round, size := range []float64{1e3, 1, 1e-2, 1e-2, 1e-2, 1e-2} {
		if round > 0 {
			s.restoreCosts()
		}
		if err := s.refresh(round == 0); err != nil {
			return err
		}
		if err := s.restoreSigns(); err != nil {
			return err
		}
		if s.listViolations() == 0 {
			return nil
		}
		s.perturb(size * p.PriceTolerance)
		if err := s.iterate(); err != nil {
			return err
		}
	}
	return ErrStuck
}

func (s *Solver) load(p *Problem) {
	rows, own := p.Rows.Len(), len(p.Pieces)
	s.problem, s.pieces = p, append(s.pieces[:0], p.Pieces...)
	s.columns.Transpose(&p.Rows, p.Columns)
	for i := range rows {
		s.pieces = append(s.pieces, Piece{Lo: p.RowLo[i], Hi: p.RowHi[i], Column: int32(p.Columns + i)})
		s.columns.Add(int32(i), -1)
		s.columns.End()
	}
	s.firstPiece = resized(s.firstPiece, p.Columns+rows+1)
	for j, piece := range slices.Backward(s.pieces) {
		s.firstPiece[piece.Column] = int32(j)
	}
	s.firstPiece[p.Columns+rows] = int32(len(s.pieces))
	s.hasSlopes = slices.ContainsFunc(p.Pieces, func(piece Piece) bool { return piece.Slope > 0 })
	for j := len(s.States); j < len(s.pieces); j++ {
		if j >= own {
			s.States = append(s.States, Basic)
		} else {
			s.States = append(s.States, s.pieces[j].stateAtNoPrice())
		}
	}
	s.X, s.Dual, s.Price = zeroed(s.X, len(s.pieces)), zeroed(s.Dual, rows), zeroed(s.Price, p.Columns+rows)
	s.weights = resized(s.weights, len(s.pieces))
	for j := range s.weights {
		s.weights[j] = 1
	}
	s.direction.Resize(len(s.pieces) + rows)
	s.response.Resize(len(s.pieces) + rows)
	s.rates.Resize(len(s.Price))
	s.Work += int64(10*len(p.Rows.Entries) + 30*len(s.pieces))
}

func (p *Piece) stateAtNoPrice() State {
	switch {
	case p.Lo == p.Hi || p.marginal(p.Lo) >= 0:
		return AtLo
	case p.marginal(p.Hi) <= 0:
		return AtHi
	case p.Slope > 0:
		return Basic
	}
	return AtZero
}

func (p *Piece) marginal(x float64) float64 {
	if p.Slope == 0 {
		return p.Cost
	}
	return p.Cost + p.Slope*x
}

// Surplus returns a piece's price less its marginal cost.
func (s *Solver) Surplus(j int32) float64 {
	p := &s.pieces[j]
	return s.Price[p.Column] - p.marginal(s.X[j])
}

// perturb moves the cost of each piece at a bound a little away from its price.
func (s *Solver) perturb(size float64) {
	s.shift = size
	for j := range int32(len(s.pieces)) {
		s.perturbOne(j)
	}
}

func (s *Solver) perturbOne(j int32) {
	if p := &s.pieces[j]; s.States[j] == AtLo && p.Slope == 0 {
		p.Cost += s.shift * irregular(j)
	} else if s.States[j] == AtHi && p.Slope == 0 {
		p.Cost -= s.shift * irregular(j)
	}
}

// irregular returns a fixed number in [1, 2) that follows no pattern in j.
func irregular(j int32) float64 {
	h := uint64(j+1) * 0x9e3779b97f4a7c15
	h = (h ^ h>>29) * 0xbf58476d1ce4e5b9
	return 1 + float64(h>>12)/(1<<52)
}

func (s *Solver) restoreCosts() {
	for j := range s.pieces {
		if s.pieces[j].Cost = 0; j < len(s.problem.Pieces) {
			s.pieces[j].Cost = s.problem.Pieces[j].Cost
		}
	}
}

// isMisplaced reports whether a piece that stands still would gain by moving.
func (s *Solver) isMisplaced(j int32) bool {
	if p := &s.pieces[j]; s.States[j] == Basic || p.Lo == p.Hi {
		return false
	}
	surplus := s.Surplus(j)
	return surplus > s.problem.PriceTolerance && s.States[j] != AtHi || surplus < -s.problem.PriceTolerance && s.States[j] != AtLo
}

// restoreSigns makes the duals feasible. A misplaced piece becomes basic if its price answers it, and otherwise goes to its
// other bound, which moves no price. One that has no such bound is left, for the caller's check to judge.
func (s *Solver) restoreSigns() error {
	for anyMoved := true; anyMoved; {
		anyMoved = false
		var flips []sparse.Entry
		for j := range int32(len(s.pieces)) {
			if !s.isMisplaced(j) {
				continue
			}
			if s.hasSlopes {
				if s.respond(j); s.curvature(&s.response) > 0 {
					s.enter(j)
					anyMoved = true
					if err := s.refreshIfDue(); err != nil {
						return err
					}
					continue
				}
			}
			if p := &s.pieces[j]; !math.IsInf(p.Hi-p.Lo, 1) {
				flips = append(flips, sparse.Entry{Index: j})
			}
		}
		if !anyMoved {
			s.flip(flips)
		}
	}
	return nil
}

// Movable returns which pieces, and after them which rows' duals, can move when the equations of some pieces give way: the
// values of those that stand still, and the marginal costs of those that are basic.
func (s *Solver) Movable(gives func(j int32) bool) []bool {
	var sides []sparse.Entry
	for j := range int32(len(s.pieces)) {
		if gives(j) {
			sides = append(sides, sparse.Entry{Index: j, Value: irregular(j)})
		}
	}
	s.solve(&s.response, sides)
	moves := make([]bool, len(s.response.Values))
	for _, i := range s.response.Places {
		moves[i] = math.Abs(s.response.Values[i]) > leastRate
	}
	return moves
}

func resized[T any](list []T, n int) []T { return slices.Grow(list[:0], n)[:n] }

func zeroed[T any](list []T, n int) []T {
	list = resized(list, n)
	clear(list)
	return list
}
