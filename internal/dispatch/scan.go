package dispatch

import "math"

// shortlist is how many violated rows a scan of the whole network keeps, to be tried before the next scan.
const shortlist = 6

type violation struct {
	id     int
	excess float64 // activity beyond the bound: positive above it, negative below
}

func excessOver(activity, lo, hi float64) float64 { return activity - clamp(activity, lo, hi) }

// activateWorstRow brings in the most violated row that it finds. If it finds none, out.X and out.Flow are
// current.
func (s *Solver) activateWorstRow() bool {
	for j := range s.at {
		p := &s.at[j]
		s.x[j] = clamp(p.x, p.from, p.to)
	}
	tolerance := s.mwTolerance()
	kept := s.candidates[:0]
	for _, candidate := range s.candidates {
		lo, hi := s.bounds(candidate.id)
		candidate.excess = excessOver(dot(s.table.row(candidate.id), s.x), lo, hi)
		if !s.isActive[candidate.id] && math.Abs(candidate.excess) > tolerance {
			kept = append(kept, candidate)
		}
	}
	if s.candidates = kept; len(kept) == 0 {
		s.scan(tolerance)
	}
	if len(s.candidates) == 0 {
		return false
	}
	worst := s.candidates[0]
	for _, candidate := range s.candidates[1:] {
		if math.Abs(candidate.excess) > math.Abs(worst.excess) {
			worst = candidate
		}
	}
	s.activate(worst.id, -math.Copysign(1, worst.excess), -worst.excess)
	return true
}

// scan finds the flows by one sparse solve, and shortlists the worst violations.
func (s *Solver) scan(tolerance float64) {
	t := s.table
	if len(t.lineLimit) > 0 {
		t.inject(s.injection, s.problem.Fixed, s.x)
		t.network.Flows(s.out.Flow, s.injection)
	}
	for line, limit := range t.lineLimit {
		if flow := s.out.Flow[line]; math.Abs(flow)-limit > tolerance && !s.isActive[t.islands+line] {
			s.consider(violation{t.islands + line, excessOver(flow, -limit, limit)})
		}
	}
	for k := range t.terms {
		if id := t.firstLimit() + k; !s.isActive[id] {
			lo, hi := t.bounds(id)
			if excess := excessOver(t.limitActivity(k, s.x), lo, hi); math.Abs(excess) > tolerance {
				s.consider(violation{id, excess})
			}
		}
	}
}

func (s *Solver) consider(next violation) {
	if len(s.candidates) < shortlist {
		s.candidates = append(s.candidates, next)
		return
	}
	least := &s.candidates[0]
	for i := range s.candidates {
		if math.Abs(s.candidates[i].excess) < math.Abs(least.excess) {
			least = &s.candidates[i]
		}
	}
	if math.Abs(next.excess) > math.Abs(least.excess) {
		*least = next
	}
}

// activeRow returns row id held at its lower bound if side is positive, and at its upper one if not.
func (s *Solver) activeRow(id int, side float64) row {
	lo, hi := s.bounds(id)
	switch {
	case lo == hi:
		return row{id, s.table.row(id), lo, 0}
	case side > 0:
		return row{id, s.table.row(id), lo, 1}
	}
	return row{id, s.table.row(id), hi, -1}
}

func (s *Solver) activate(id int, side, residual float64) {
	s.add(s.activeRow(id, side), residual)
	s.isActive[id] = true
}
