package activeset

import (
	"math"
	"slices"

	"dartlab/internal/solver/sparse"
)

// system is the square set of equations that fixes the pieces and the duals. Each row has its sum. Each piece has one more:
// its value if it stands still, or price − slope·x = cost if it is basic. Its unknowns are the pieces, and then the duals.
//
// It is factored as it stood at some time, and each equation that has been replaced since is an update.
type system struct {
	factors  sparse.LU
	matrix   sparse.Lists
	unknowns []int32   // by column of the matrix: the duals, and then the pieces that were basic
	placeOf  []int32   // by piece: its column there, which is also its equation's row, or −1
	scales   []float64 // by column, and likewise by row

	updates    []update
	directions sparse.Lists // by update: the solution that changes only the equation that it replaced
	latest     []int32      // by piece: the update that brought in its equation, or −1
	readBy     []int32      // by unknown: the last link of the updates whose equations read it, or −1
	links      []link
	due        sparse.Frontier
	solved     []sparse.Entry
	spent      int // on updates since the factoring
}

// update replaces a piece's equation.
type update struct {
	piece   int32
	isBasic bool
	inverse float64 // of the new equation's value along the update's direction
	side    float64 // of the equation, in the solve under way
}

type link struct{ update, earlier int32 }

const maxUpdates = 1 << 16

// factorise reports whether the equations are independent.
func (s *Solver) factorise() bool {
	rows := int32(len(s.Dual))
	s.unknowns, s.placeOf = s.unknowns[:0], resized(s.placeOf, len(s.pieces))
	for i := range rows {
		s.unknowns = append(s.unknowns, int32(len(s.pieces))+i)
	}
	for j := range int32(len(s.pieces)) {
		if s.placeOf[j] = -1; s.States[j] == Basic {
			s.placeOf[j], s.unknowns = int32(len(s.unknowns)), append(s.unknowns, j)
		}
	}
	s.findScales()
	s.matrix.Reset()
	for i := range rows {
		for _, e := range s.problem.Rows.At(i) {
			s.addBasicPieces(i, e)
		}
		s.addBasicPieces(i, sparse.Entry{Index: int32(s.problem.Columns) + i, Value: -1})
		s.matrix.End()
	}
	for _, j := range s.unknowns[rows:] {
		for _, e := range s.columns.At(s.pieces[j].Column) {
			s.matrix.Add(e.Index, e.Value*s.scales[e.Index]*s.scales[s.placeOf[j]])
		}
		if s.pieces[j].Slope > 0 {
			s.matrix.Add(s.placeOf[j], -1)
		}
		s.matrix.End()
	}
	s.updates, s.links, s.spent = s.updates[:0], s.links[:0], 0
	s.directions.Reset()
	s.due.Reset(maxUpdates + 2)
	s.latest, s.readBy = filled(s.latest, len(s.pieces), -1), filled(s.readBy, len(s.pieces)+int(rows), -1)
	rank := s.factors.Factorise(&s.matrix, len(s.unknowns))
	s.Work += int64(40*s.factors.Size() + 3*len(s.problem.Rows.Entries))
	return rank == len(s.unknowns)
}

func (s *Solver) addBasicPieces(row int32, e sparse.Entry) {
	for _, place := range s.placeOf[s.firstPiece[e.Index]:s.firstPiece[e.Index+1]] {
		if place >= 0 {
			s.matrix.Add(place, e.Value*s.scales[row]*s.scales[place])
		}
	}
}

func filled(list []int32, n int, value int32) []int32 {
	list = resized(list, n)
	for i := range list {
		list[i] = value
	}
	return list
}

// findScales makes each slope the largest entry of its column, so that it is taken as a pivot before rows fill in.
func (s *Solver) findScales() {
	rows := len(s.Dual)
	s.scales = zeroed(s.scales, len(s.unknowns))
	for _, j := range s.unknowns[rows:] {
		if p := &s.pieces[j]; p.Slope > 0 {
			own := 1 / math.Sqrt(p.Slope)
			s.scales[s.placeOf[j]] = own
			for _, e := range s.columns.At(p.Column) {
				s.scales[e.Index] = max(s.scales[e.Index], own)
			}
		}
	}
	for i, largest := range s.scales[:rows] {
		s.scales[i] = 1 / max(largest, 1)
	}
	for _, j := range s.unknowns[rows:] {
		if p, largest := &s.pieces[j], 0.0; p.Slope == 0 {
			for _, e := range s.columns.At(p.Column) {
				largest = max(largest, s.scales[e.Index])
			}
			s.scales[s.placeOf[j]] = 1 / max(largest, leastRate)
		}
	}
}

// repair makes the equations independent. Flat pieces that depend on others come to a stand, and rows that no basic piece can
// meet go slack.
func (s *Solver) repair() {
	for _, withSlopes := range []bool{false, true} {
		s.unknowns = s.unknowns[:0]
		s.matrix.Reset()
		for j := range int32(len(s.pieces)) {
			if p := &s.pieces[j]; s.States[j] == Basic && (withSlopes || p.Slope == 0) {
				s.unknowns, s.matrix.Entries = append(s.unknowns, j), append(s.matrix.Entries, s.columns.At(p.Column)...)
				s.matrix.End()
			}
		}
		s.factors.Factorise(&s.matrix, len(s.Dual))
		for k, j := range s.unknowns {
			if s.factors.ColumnStep[k] < 0 && !withSlopes {
				s.States[j] = AtLo
			}
		}
	}
	for i, step := range s.factors.RowStep {
		if step < 0 {
			s.States[len(s.problem.Pieces)+i] = Basic
		}
	}
}

// refresh factors the equations and solves them afresh. Unless mustFactor, factors with few updates serve.
func (s *Solver) refresh(mustFactor bool) error {
	if (mustFactor || len(s.updates) > 0) && !s.factorise() {
		if s.repair(); !s.factorise() {
			return ErrStuck
		}
	}
	for j := range s.pieces {
		s.stand(j)
	}
	const passes = 2 // the second mends the rounding of the first
	for range passes {
		s.findPrices()
		for j, x := range s.X {
			for k, entries := 0, s.columns.At(s.pieces[j].Column); x != 0 && k < len(entries); k++ {
				s.factors.Load(entries[k].Index, -x*entries[k].Value*s.scales[entries[k].Index])
			}
			if place := s.placeOf[j]; place >= 0 {
				s.factors.Load(place, -s.Surplus(int32(j))*s.scales[place])
			}
		}
		s.solved = s.factors.Solve(s.solved[:0])
		for _, e := range s.solved {
			if i := s.unknowns[e.Index]; int(i) < len(s.X) {
				s.X[i] += e.Value * s.scales[e.Index]
			} else {
				s.Dual[int(i)-len(s.X)] += e.Value * s.scales[e.Index]
			}
		}
	}
	s.findPrices()
	s.Work += int64(20*s.factors.Size() + 10*len(s.problem.Rows.Entries))
	return nil
}

// stand puts a piece that is not basic at its bound, or at one that it has.
func (s *Solver) stand(j int) {
	switch p, state := &s.pieces[j], &s.States[j]; {
	case *state == Basic:
	case !math.IsInf(p.Hi, 0) && (*state == AtHi || math.IsInf(p.Lo, 0)):
		*state, s.X[j] = AtHi, p.Hi
	case !math.IsInf(p.Lo, 0):
		*state, s.X[j] = AtLo, p.Lo
	default:
		*state, s.X[j] = AtZero, 0
	}
}

func (s *Solver) findPrices() {
	clear(s.Price)
	for i, dual := range s.Dual {
		if s.Price[s.problem.Columns+i] = -dual; dual != 0 {
			for _, e := range s.problem.Rows.At(int32(i)) {
				s.Price[e.Index] += e.Value * dual
			}
		}
	}
}

// isDue reports whether the updates have come to cost as much as factoring again would.
func (s *Solver) isDue() bool {
	const costPerEntry = 25
	return len(s.updates) >= maxUpdates || s.spent > costPerEntry*(s.factors.Size()+len(s.pieces)+len(s.problem.Rows.Entries)/4)
}

func (s *Solver) refreshIfDue() error {
	if s.isDue() {
		return s.refresh(true)
	}
	return nil
}

// solve writes the move of all unknowns that changes the equations of some pieces by these amounts, and no other.
func (s *Solver) solve(v *sparse.Vector, sides []sparse.Entry) {
	v.Clear()
	for _, side := range sides {
		switch j := side.Index; {
		case s.latest[j] >= 0:
			s.updates[s.latest[j]].side = side.Value
			s.due.Add(s.latest[j])
		case s.placeOf[j] >= 0:
			s.factors.Load(s.placeOf[j], side.Value*s.scales[s.placeOf[j]])
		default:
			v.Add(j, side.Value)
			for _, e := range s.columns.At(s.pieces[j].Column) {
				s.factors.Load(e.Index, -side.Value*e.Value*s.scales[e.Index])
			}
		}
	}
	s.solved = s.factors.Solve(s.solved[:0])
	for _, e := range s.solved {
		v.Add(s.unknowns[e.Index], e.Value*s.scales[e.Index])
	}
	spent := 0
	for last, known := int32(-1), 0; ; {
		for _, i := range v.Places[known:] {
			for at := s.readBy[i]; at >= 0 && s.links[at].update > last; at = s.links[at].earlier {
				s.due.Add(s.links[at].update)
				spent++
			}
		}
		if known, last = len(v.Places), s.due.PopLeast(); last < 0 {
			break
		}
		u := &s.updates[last]
		factor := (u.side - s.equation(u.piece, u.isBasic, v)) * u.inverse
		if u.side, spent = 0, spent+8; math.Abs(factor) > dust {
			for _, e := range s.directions.At(last) {
				v.Add(e.Index, factor*e.Value)
			}
			spent += len(s.directions.At(last))
		}
	}
	s.spent += spent
	s.Work += int64(100 + 3*spent + 30*len(s.solved))
}

// equation returns the value of a piece's equation along a move.
func (s *Solver) equation(j int32, isBasic bool, v *sparse.Vector) float64 {
	if !isBasic {
		return v.Values[j]
	}
	sum, duals := -s.pieces[j].Slope*v.Values[j], v.Values[len(s.pieces):]
	for _, e := range s.columns.At(s.pieces[j].Column) {
		sum += e.Value * duals[e.Index]
	}
	return sum
}

// replace gives piece j the equation of a state, in place of the one that a move changes.
func (s *Solver) replace(along *sparse.Vector, j int32, state State) {
	next := int32(len(s.updates))
	s.updates = append(s.updates, update{piece: j, isBasic: state == Basic, inverse: 1 / s.equation(j, state == Basic, along)})
	for _, i := range along.Places {
		if value := along.Values[i]; math.Abs(value) > dust {
			s.directions.Add(i, value)
		}
	}
	s.directions.End()
	reads := func(i int32) {
		s.links = append(s.links, link{next, s.readBy[i]})
		s.readBy[i] = int32(len(s.links) - 1)
	}
	reads(j)
	for k, entries := 0, s.columns.At(s.pieces[j].Column); state == Basic && k < len(entries); k++ {
		reads(int32(len(s.pieces)) + entries[k].Index)
	}
	s.States[j], s.latest[j] = state, next
}

// dualsOf returns a move's part that lies on the rows.
func (s *Solver) dualsOf(v *sparse.Vector) (weights []sparse.Entry) {
	for _, i := range slices.Sorted(slices.Values(v.Places)) {
		if row := i - int32(len(s.pieces)); row >= 0 && math.Abs(v.Values[i]) > leastRate {
			weights = append(weights, sparse.Entry{Index: row, Value: v.Values[i]})
		}
	}
	return weights
}
