package activeset

import (
	"math"

	"dartlab/internal/solver/sparse"
)

const (
	// leastRate is the smallest move of a price or a quantity, for a unit step, that is more than rounding.
	leastRate = 1e-9
	// dust is the size below which such a move is not kept.
	dust = 1e-13
	// pivotAgreement is the share by which a pivot may differ between its row and its column.
	pivotAgreement = 1e-6
)

// steps is the working memory of the search.
type steps struct {
	direction, response sparse.Vector // of the piece that leaves the basis, and of one that enters
	rates               sparse.Vector // by column: how a move changes prices

	violations heap
	isListed   []bool    // by piece
	weights    []float64 // by piece: Devex's estimate of the square of its direction's length
	blocking   heap
	flips      []sparse.Entry
}

// excess returns by how much a basic piece is above its upper bound, or minus how much it is below its lower one.
func (s *Solver) excess(j int32) float64 {
	p, x, tolerance := &s.pieces[j], s.X[j], s.problem.QuantityTolerance
	if x > p.Hi+tolerance {
		return x - p.Hi
	} else if x < p.Lo-tolerance {
		return x - p.Lo
	}
	return 0
}

func (s *Solver) listViolations() int {
	s.violations, s.isListed = s.violations[:0], zeroed(s.isListed, len(s.pieces))
	for j := range int32(len(s.pieces)) {
		s.listIfViolated(j)
	}
	return len(s.violations)
}

func (s *Solver) listIfViolated(j int32) {
	if excess := s.excess(j); excess != 0 && !s.isListed[j] && s.States[j] == Basic {
		s.isListed[j] = true
		s.violations.push(keyed{-excess * excess / s.weights[j], j})
	}
}

// iterate brings each basic piece within its bounds, the worst first.
func (s *Solver) iterate() error {
	for budget := 1000 + 20*len(s.pieces); len(s.violations) > 0; budget-- {
		next := s.violations.pop()
		j := next.piece
		s.isListed[j] = false
		const stale = 4 // by which a listed violation may have shrunk
		if excess := s.excess(j); -stale*excess*excess/s.weights[j] > next.key || s.States[j] != Basic {
			s.listIfViolated(j)
			continue
		}
		isTrusted, err := s.bringBack(j)
		if err != nil {
			return err
		}
		if budget < 0 || !isTrusted && len(s.updates) == 0 {
			return ErrStuck
		}
		if !isTrusted || s.isDue() {
			if err := s.refresh(true); err != nil {
				return err
			}
			s.shiftMisplaced()
			s.listViolations()
		}
	}
	return nil
}

// shiftMisplaced moves the costs that rounding has left on the wrong side of their prices.
func (s *Solver) shiftMisplaced() {
	for j := range int32(len(s.pieces)) {
		if s.isMisplaced(j) {
			s.pieces[j].Cost += s.Surplus(j)
			s.perturbOne(j)
		}
	}
}

// bringBack lets the price of piece p part from its marginal cost, until p has come back to its bound. It reports false if
// the factors must first be made afresh.
func (s *Solver) bringBack(p int32) (isTrusted bool, err error) {
	side, bound, state := 1.0, s.pieces[p].Hi, AtHi
	if s.X[p] < bound {
		side, bound, state = -1, s.pieces[p].Lo, AtLo
	}
	for {
		s.solve(&s.direction, []sparse.Entry{{Index: p, Value: side}})
		s.findRates(&s.direction)
		excess, full := side*(s.X[p]-bound), math.Inf(1)
		if fall := -side * s.direction.Values[p]; fall > 0 && s.bendsCosts(&s.direction) {
			full = max(excess, 0) / fall
		}
		q, length := s.firstToEnter(excess)
		switch {
		case q >= 0 && length < full:
		case !math.IsInf(full, 1):
			s.move(&s.direction, full)
			s.leave(&s.direction, p, state, bound)
			return true, nil
		case excess <= s.problem.Forgiven:
			s.pieces[p].Lo, s.pieces[p].Hi = min(s.pieces[p].Lo, s.X[p]), max(s.pieces[p].Hi, s.X[p])
			return true, nil
		case len(s.updates) > 0:
			return false, nil
		default:
			return true, &Infeasible{s.dualsOf(&s.direction)}
		}
		rate := s.rates.Values[s.pieces[q].Column]
		s.move(&s.direction, length)
		s.pieces[q].Cost += s.Surplus(q) // which rounding, and the choice of a large pivot, have left
		s.flip(s.flips)
		s.respond(q)
		if math.Abs(side*s.response.Values[p]+rate) > pivotAgreement*math.Abs(rate)+dust*1e2 && len(s.updates) > 0 {
			return false, nil
		}
		if s.curvature(&s.response) > 0 {
			if s.replace(&s.response, q, Basic); len(s.updates) >= maxUpdates {
				return false, nil
			}
			continue
		}
		if s.response.Values[p] == 0 {
			return false, nil
		}
		s.exchange(p, q, state, bound)
		return true, nil
	}
}

// exchange has flat piece q take the place of p in the basis.
func (s *Solver) exchange(p, q int32, state State, bound float64) {
	pivot := s.response.Values[p]
	s.replace(&s.direction, q, Basic)
	for _, j := range s.response.Places {
		if int(j) < len(s.pieces) && j != p {
			ratio := s.response.Values[j] / pivot
			s.weights[j] = min(max(s.weights[j], ratio*ratio*s.weights[p]), maxWeight)
		}
	}
	s.weights[q] = min(max(1, s.weights[p]/(pivot*pivot)), maxWeight)
	s.moveQuantities(&s.response, (bound-s.X[p])/pivot)
	s.leave(&s.response, p, state, bound)
}

const maxWeight = 1e6

func (s *Solver) leave(along *sparse.Vector, p int32, state State, bound float64) {
	s.X[p] = bound
	s.replace(along, p, state)
	s.perturbOne(p)
}

// respond finds what follows from one more unit of a piece that stands still.
func (s *Solver) respond(j int32) { s.solve(&s.response, []sparse.Entry{{Index: j, Value: 1}}) }

// enter makes a piece basic, by moving it until its price is its marginal cost. That price must answer it.
func (s *Solver) enter(j int32) {
	length := s.Surplus(j) / s.curvature(&s.response)
	s.findRates(&s.response)
	s.replace(&s.response, j, Basic)
	s.move(&s.response, length)
}

// curvature returns Σ slope·move² for a move of quantities, or zero if only flat pieces move.
func (s *Solver) curvature(v *sparse.Vector) (sum float64) {
	for k := 0; s.hasSlopes && k < len(v.Places); k++ {
		if j := v.Places[k]; int(j) < len(s.pieces) && math.Abs(v.Values[j]) > 100*leastRate {
			sum += s.pieces[j].Slope * v.Values[j] * v.Values[j]
		}
	}
	return sum
}

// bendsCosts reports whether a move of prices moves any marginal cost.
func (s *Solver) bendsCosts(v *sparse.Vector) bool {
	for k := 0; s.hasSlopes && k < len(v.Places); k++ {
		if j := v.Places[k]; int(j) < len(s.pieces) && math.Abs(s.pieces[j].Slope*v.Values[j]) > 100*leastRate {
			return true
		}
	}
	return false
}

func (s *Solver) findRates(v *sparse.Vector) {
	s.rates.Clear()
	for _, i := range v.Places {
		if row, dual := i-int32(len(s.pieces)), v.Values[i]; row >= 0 && math.Abs(dual) > dust {
			for _, e := range s.problem.Rows.At(row) {
				s.rates.Add(e.Index, e.Value*dual)
			}
			s.rates.Add(int32(s.problem.Columns)+row, -dual)
		}
	}
	s.Work += int64(20 * len(s.rates.Places))
}

// firstToEnter returns the piece whose price first reaches its marginal cost along the direction, or −1, and the length of
// that step. In a linear problem it passes the pieces that can go to their other bounds and leave some excess, and lists them.
// Of pieces that are reached at nearly one length it takes the one whose price moves fastest (Harris's rule).
func (s *Solver) firstToEnter(excess float64) (entering int32, length float64) {
	s.blocking, s.flips = s.blocking[:0], s.flips[:0]
	tolerance, horizon := s.problem.PriceTolerance/2, math.Inf(1)
	for _, column := range s.rates.Places {
		rate := s.rates.Values[column]
		size, away := math.Abs(rate), AtHi
		if rate < 0 {
			away = AtLo
		}
		for j := s.firstPiece[column]; size > leastRate && j < s.firstPiece[column+1]; j++ {
			if p := &s.pieces[j]; s.States[j] != Basic && s.States[j] != away && p.Lo < p.Hi {
				if at := -s.Surplus(j) / rate; at <= horizon {
					if s.blocking = append(s.blocking, keyed{at, j}); s.hasSlopes || size*(p.Hi-p.Lo) >= excess {
						horizon = min(horizon, max(at, 0)+tolerance/size)
					}
				}
			}
		}
	}
	s.blocking.keepUpTo(horizon)
	entering, reach, fastest := -1, math.Inf(1), 0.0
	for len(s.blocking) > 0 && s.blocking[0].key <= reach {
		next := s.blocking.pop()
		p := &s.pieces[next.piece]
		size := math.Abs(s.rates.Values[p.Column])
		if left := excess - size*(p.Hi-p.Lo); entering < 0 && !s.hasSlopes && left > s.problem.QuantityTolerance && (len(s.blocking) > 0 || left > s.problem.Forgiven) {
			excess, s.flips = left, append(s.flips, sparse.Entry{Index: next.piece})
			continue
		}
		if reach = min(reach, max(next.key, 0)+tolerance/size); size > fastest {
			entering, length, fastest = next.piece, max(next.key, 0), size
		}
	}
	return entering, length
}

// flip takes some flat pieces to their other bounds, which moves only quantities.
func (s *Solver) flip(pieces []sparse.Entry) {
	if len(pieces) == 0 {
		return
	}
	for k, e := range pieces {
		p, state := &s.pieces[e.Index], &s.States[e.Index]
		if *state == AtHi {
			pieces[k].Value, *state = p.Lo-p.Hi, AtLo
		} else {
			pieces[k].Value, *state = p.Hi-p.Lo, AtHi
		}
	}
	s.solve(&s.response, pieces)
	s.moveQuantities(&s.response, 1)
	for _, e := range pieces {
		s.stand(int(e.Index))
	}
}

// move takes a step, whose rates have been found.
func (s *Solver) move(v *sparse.Vector, length float64) {
	if length == 0 {
		return
	}
	s.moveQuantities(v, length)
	for _, i := range v.Places {
		if row := int(i) - len(s.pieces); row >= 0 {
			s.Dual[row] += length * v.Values[i]
		}
	}
	for _, column := range s.rates.Places {
		s.Price[column] += length * s.rates.Values[column]
	}
}

func (s *Solver) moveQuantities(v *sparse.Vector, length float64) {
	for _, j := range v.Places {
		if int(j) < len(s.pieces) && math.Abs(v.Values[j]) > dust {
			if s.X[j] += length * v.Values[j]; len(s.isListed) == len(s.pieces) {
				s.listIfViolated(j)
			}
		}
	}
}
