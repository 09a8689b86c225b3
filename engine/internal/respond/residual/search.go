package residual

import (
	"math"
	"slices"

	"dartlab/internal/solver/dispatch"
)

// exactness is the share of the firm's turnover within which a bound counts as met.
const exactness = 1e-10

// search finds the best outcome that the firm can bring about in one market, and bounds the profit of all others.
type search struct {
	*clearer
	workCounter *workCounter

	relaxation *relaxation // made on first use
	counted    int64       // of its work and the clearer's, what the meter has
	byClearing *costLimit  // made on first use
	best       *outcome
	bound      float64
	slack      float64
}

// newSearch starts from an outcome of some offers. It returns nil if they have none.
func newSearch(m *market, solver *dispatch.Solver, offers []curve, workCounter *workCounter) *search {
	s := &search{clearer: m.newClearer(solver), workCounter: workCounter, counted: solver.Work(), bound: math.Inf(1)}
	workCounter.add(workPerPlace * int64(4*len(m.rivals)))
	if s.best = s.clear(offers); s.best == nil {
		return nil
	}
	s.slack = exactness * (1 + m.turnover(s.best))
	return s
}

// isSpent brings the meter up to date, and reports whether it has passed a reading or must stop.
func (s *search) isSpent(until int64) bool {
	work := s.solver.Work()
	if s.relaxation != nil {
		work += s.relaxation.Work()
	}
	s.workCounter.add(work - s.counted)
	s.counted = work
	return s.workCounter.isPast(until)
}

func (s *search) isExact() bool { return s.bound <= s.best.profit+2*s.slack }

func (s *search) relaxed() *relaxation {
	if s.relaxation == nil {
		s.relaxation = newRelaxation(s.market, s.best)
	}
	return s.relaxation
}

func (s *search) keep(o *outcome) {
	if o != nil && o.profit > s.best.profit {
		s.best = o
	}
}

// ascend climbs from an outcome, region by region. Each step finds the best outcome on the pieces that touch the last.
func (s *search) ascend(from *outcome, until int64) {
	const nodesPerStep = 16
	r := s.relaxed()
	for from != nil && !s.isSpent(until) {
		for i := range r.relations {
			r.restrict(i, r.relations[i].touching(r.relations[i].pointOf(from)))
		}
		t := newTree(r, from, s.slack)
		for !t.isClosed() && (t.nodes < nodesPerStep || t.best == from && t.nodes < 4*nodesPerStep) && !s.isSpent(until) {
			t.step()
		}
		if s.keep(t.best); t.best == from {
			return
		}
		from = t.best
	}
}

// With fewLines, it is quicker to branch on each than to rule some out first.
const fewLines = 8

// root returns the tree of whole curves, less what can be ruled out before it branches.
func (s *search) root() *tree {
	r := s.relaxed()
	isLarge := len(s.network.Limits()) > fewLines
	if isLarge { // the lines and rivals of earlier climbs would slow every node
		s.isSpent(0)
		s.counted -= r.Work()
		s.relaxation = nil
		r = s.relaxed()
		if s.byClearing == nil {
			s.byClearing = s.limitByClearing(s.best.output)
		}
		if s.byClearing != nil {
			r.limits, s.counted = []*costLimit{s.byClearing}, s.counted+s.byClearing.solver.Work()
		}
	}
	for i := range r.relations {
		r.restrict(i, r.relations[i].whole())
	}
	t := newTree(r, s.best, s.slack)
	if lead := t.bound() - s.best.profit; isLarge && !t.isClosed() && !r.isInexact && !math.IsInf(lead, 1) {
		byProfit := r.limitByProfit(lead)
		if r.ruleOutSpills(byProfit, s.best.profit) {
			if t = newTree(r, s.best, s.slack); !r.isInexact {
				byProfit = r.limitByProfit(t.bound() - s.best.profit)
			}
		}
		r.limits = slices.Insert(r.limits, 0, byProfit)
	}
	return t
}

// prove runs branch and bound over whole curves, until the bound is met or the meter passes a reading. Now and then it
// climbs from the offers that a node's output suggests.
func (s *search) prove(until int64, climbs bool) {
	t := s.root()
	t.mustStop = func() bool { return s.isSpent(until) }
	defer func() { t.mustStop = nil }()
	for nextTry := 8; !t.isClosed() && !s.isSpent(until); {
		if t.step(); climbs && t.nodes >= nextTry {
			nextTry += 8 + t.nodes/8
			if found := s.clearPriceTaking(t.output); found != nil && found.profit > t.best.profit {
				t.best = found
			}
		}
	}
	s.keep(t.best)
	s.bound = min(s.bound, t.bound())
	s.isSpent(until)
}
