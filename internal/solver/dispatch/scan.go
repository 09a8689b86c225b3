package dispatch

import (
	"cmp"
	"math"
	"slices"

	"dartlab/internal/solver/vector"
)

// shortlist is how many overloaded lines a scan of an hour keeps, to be tried before the next scan.
const shortlist = 6

// scanner remembers which rows are worth looking at.
type scanner struct {
	lines   []violation // of the hour last scanned
	limits  []violation // worst last
	stale   []int       // hours whose dispatch has moved since their flows were found
	isStale []bool

	// The lines that have lately bound, by hour. They are checked first, so that a clearing mostly finds its flows once.
	watched [][]watchedLine
	solves  int
}

type watchedLine struct{ id, lastBound int } // lastBound counts solves

const (
	// A line is watched for watchedSolves solves after it last came to bind.
	watchedSolves = 200
	// Up to fewLines, products with lines' shift factors are quicker than one sparse solve.
	fewLines = 24
)

func (s *Solver) forgetWatched() {
	s.watched = resized(s.watched, len(s.table.hours))
	for h := range s.watched {
		s.watched[h] = s.watched[h][:0]
	}
}

func (s *Solver) watchesFewLines() bool {
	count := 0
	for _, lines := range s.watched {
		count += len(lines)
	}
	return count <= fewLines*len(s.watched)
}

func (s *Solver) watch(id int) {
	lines := &s.watched[s.table.hourOf(id)]
	for i := range *lines {
		if line := &(*lines)[i]; line.id == id {
			line.lastBound = s.solves
			return
		}
	}
	*lines = append(*lines, watchedLine{id, s.solves})
}

// listWatched shortlists an hour's watched lines that are not active.
func (s *Solver) listWatched(h int) {
	kept := s.watched[h][:0]
	for _, line := range s.watched[h] {
		if s.owner[line.id] != nil {
			line.lastBound = s.solves
		} else if s.solves-line.lastBound > watchedSolves {
			continue
		} else {
			s.lines = append(s.lines, violation{id: line.id})
		}
		kept = append(kept, line)
	}
	s.watched[h] = kept
}

type violation struct {
	id     int
	excess float64 // activity beyond the bound: positive above it, negative below
}

func excessOver(activity, lo, hi float64) float64 { return activity - clamp(activity, lo, hi) }

func (s *Solver) markStale(c *cluster) {
	for _, h := range c.hours {
		if !s.isStale[h] {
			s.isStale[h], s.stale = true, append(s.stale, h)
		}
	}
}

// activateViolatedRow brings in a row that the dispatch violates. Lines go first, since side limits join hours. If
// there is none, out.X and out.Flow are current.
func (s *Solver) activateViolatedRow() bool {
	tolerance := s.mwTolerance()
	for {
		if s.activateWorstLine(tolerance) || s.activateNextLimit(tolerance) {
			return true
		}
		last := len(s.stale) - 1
		if last < 0 {
			s.scanLimits(tolerance)
			return s.activateNextLimit(tolerance)
		}
		h := s.stale[last]
		if s.listWatched(h); s.activateWorstLine(tolerance) {
			return true
		}
		s.stale, s.isStale[h] = s.stale[:last], false
		s.scanLines(h, tolerance)
	}
}

func (s *Solver) activateWorstLine(tolerance float64) bool {
	kept, worst := s.lines[:0], violation{}
	for _, line := range s.lines {
		if s.owner[line.id] != nil {
			continue
		}
		lo, hi := s.bounds(line.id)
		if line.excess = excessOver(s.table.row(line.id).dot(s.x), lo, hi); math.Abs(line.excess) > tolerance {
			if kept = append(kept, line); math.Abs(line.excess) > math.Abs(worst.excess) {
				worst = line
			}
		}
	}
	if s.lines = kept; len(kept) > 0 {
		s.activate(worst.id, -math.Copysign(1, worst.excess), -worst.excess)
		s.watch(worst.id)
	}
	return len(kept) > 0
}

func (s *Solver) activateNextLimit(tolerance float64) bool {
	for len(s.limits) > 0 {
		id := s.limits[len(s.limits)-1].id
		s.limits = s.limits[:len(s.limits)-1]
		if excess := s.limitExcess(id); math.Abs(excess) > tolerance {
			s.activate(id, -math.Copysign(1, excess), -excess)
			return true
		}
	}
	return false
}

func (s *Solver) limitExcess(id int) float64 {
	if s.owner[id] != nil {
		return 0
	}
	lo, hi := s.table.bounds(id)
	return excessOver(s.table.limitActivity(id-s.table.firstLimit(), s.x), lo, hi)
}

func (s *Solver) scanLimits(tolerance float64) {
	for id := s.table.firstLimit(); id < s.table.count(); id++ {
		if excess := s.limitExcess(id); math.Abs(excess) > tolerance {
			s.limits = append(s.limits, violation{id, excess})
		}
	}
	slices.SortFunc(s.limits, func(a, b violation) int {
		return cmp.Or(cmp.Compare(math.Abs(a.excess), math.Abs(b.excess)), cmp.Compare(b.id, a.id))
	})
}

// scanLines finds an hour's flows by one sparse solve, and shortlists the worst violations.
func (s *Solver) scanLines(h int, tolerance float64) {
	t := s.table
	if t.inHour.lines == 0 {
		return
	}
	flows, first := t.linesOf(s.out.Flow, h), t.islands+h*t.inHour.lines
	t.inject(s.injection, h, s.problem.Fixed, s.x)
	t.network.Flows(flows, s.injection)
	limits := t.linesOf(t.lineLimit, h)
	for line := vector.NextOver(flows, limits, 0, tolerance); line < len(flows); line = vector.NextOver(flows, limits, line+1, tolerance) {
		if flow, limit := flows[line], limits[line]; math.Abs(flow)-limit > tolerance && s.owner[first+line] == nil {
			s.consider(violation{first + line, excessOver(flow, -limit, limit)})
		}
	}
}

func (s *Solver) consider(next violation) {
	if len(s.lines) < shortlist {
		s.lines = append(s.lines, next)
		return
	}
	least := &s.lines[0]
	for i := range s.lines {
		if math.Abs(s.lines[i].excess) < math.Abs(least.excess) {
			least = &s.lines[i]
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
		return row{id, *s.table.row(id), lo, 0}
	case side > 0:
		return row{id, *s.table.row(id), lo, 1}
	}
	return row{id, *s.table.row(id), hi, -1}
}

func (s *Solver) activate(id int, side, residual float64) {
	s.attach(s.activeRow(id, side), residual, func(j int) bool { return s.at[j].moves() })
}
