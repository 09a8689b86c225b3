package dispatch

import (
	"errors"
	"math"
)

// Tolerances, as shares of the MW and of the prices in play.
const (
	mwRounding      = 1e-11 // a residual or violation below this is none
	mwShortfall     = 1e-8  // a problem that misses feasibility by less is taken as feasible
	priceRounding   = 1e-10 // a variable moves only for a price further than this from its piece
	goodSolution    = 1e-9  // the optimality error that ends the polishing
	usableSolution  = 1e-7  // the optimality error above which a solution is refused
	leastPriceShare = 1e-3  // of the highest cost: the least price that is in play
	stallTilt       = 1e-7  // the size of the cost perturbation that breaks a stall
)

// retry is another way to solve a problem whose basis is ill-conditioned. There the residuals' rounding can pass mwRounding,
// so that steps chase it for ever, or a pivot can be all rounding. A coarser tolerance ends the first, and a path
// through other bases avoids the second. The optimality check is the same for all.
type retry struct {
	rounding float64 // the least share of the MW that is none
	tilt     float64 // the opening cost perturbation, as a share of the highest cost
}

var retries = []retry{{1e-10, 0}, {1e-9, 0}, {1e-8, 0}, {0, 0.1}, {1e-9, -0.1}, {1e-8, 1}, {1e-10, -1}, {1e-9, 1e-3}, {5e-8, 0}, {5e-8, -1e-3}}

// Solver clears one problem after another, each from the active set of the last.
type Solver struct {
	problem *Problem
	activeSet
	scanner
	at     []position
	pinned []float64 // by row: the side at which it must be held as an equality; nil or 0 for none

	mwScale, leastMWScale       float64
	priceScale, leastPriceScale float64
	rounding                    float64 // the share of mwScale that is none
	forgiven                    float64 // MW of shortfall accepted in this solve
	tilt                        float64 // the cost perturbation, while a stall is being broken
	retry                       retry

	out                    Solution
	prices                 []float64 // by variable: what the duals pay it
	floors, ceilings       []float64 // by variable: the prices that end its piece; infinite if it is held or on a slope
	x, rate, step          []float64
	injection, islandError []float64
	duals                  []float64 // by row; only the active ones are kept current
	recounted              []int
	holders                []int

	secureFlow, swing []float64 // by line, on a secured network: the last solution's flows, and working memory
	lossVersion       int       // of the row table, when the basis inverses were made

	search    lineSearch
	priceWork priceWork

	ties         tieBreak
	lowest       lowestPrices
	tangent      tangent
	mostRows     int  // in a cluster, before it gives up with errLongCluster; 0 for no limit
	prefersOther bool // in the next call of SolveFrom, even if it could start warm
	isChild      bool // it settles another solver's ties or prices, and has none of its own to settle

	workDone int64
}

// NewSolver returns a solver for problems on a network. With a nil network, variables inject nowhere and
// only side limits join them.
func NewSolver(network Network) *Solver { return NewSolverOver(network, 1) }

// NewSolverOver is [NewSolver] for a network that is repeated for some hours. In its problems and solutions, hour
// h's buses, islands and lines follow those of hour h−1.
func NewSolverOver(network Network, hours int) *Solver {
	return &Solver{activeSet: activeSet{table: newRowTable(network, hours)}, rounding: mwRounding, leastMWScale: 1e-3}
}

// NewSolverOfAnyOptimum is [NewSolver] without the rules for ties and for ranges of prices. Which optimum it returns
// depends on its earlier solves.
func NewSolverOfAnyOptimum(network Network) *Solver {
	s := NewSolver(network)
	s.isChild = true
	return s
}

// Solve returns the optimal dispatch and its prices, checked against the optimality conditions. Tied
// variables share pro rata, and of a range of prices the lowest is taken, so the result does not depend on
// earlier solves. The problem must stay unchanged while the solution is in use.
//
// An error is an [*Infeasible], an [*Unbounded] or [ErrInaccurate].
func (s *Solver) Solve(p *Problem) (*Solution, error) {
	s.table.hasFewLines = s.watchesFewLines()
	return s.solveSecurely(p, s.table.load(p))
}

// SolveFrom is [Solver.Solve], but if this solver would start cold, it starts from the active set of another on the
// same network, provided that their problems have one structure.
func (s *Solver) SolveFrom(p *Problem, other *Solver) (*Solution, error) {
	s.table.hasFewLines = s.watchesFewLines()
	restructured := s.table.load(p)
	prefersOther := s.prefersOther
	s.prefersOther = false
	if (prefersOther || s.isCold(p, restructured)) && other.at != nil && other.table.sameStructure(p) && other.table.count() == s.table.count() {
		s.problem, restructured = p, false
		s.start()
		copy(s.at, other.at)
		for h := range s.watched {
			s.watched[h] = copied(s.watched[h], other.watched[h])
		}
		s.solves = other.solves
		s.copyFrom(&other.activeSet, s.table)
		for r := range s.rows {
			r.a = *s.table.row(r.id)
		}
		if !s.table.losses.Equal(&other.table.losses) {
			s.lossVersion = -1
		}
	}
	return s.solveSecurely(p, restructured)
}

func (s *Solver) isCold(p *Problem, restructured bool) bool {
	return restructured || len(s.at) != len(p.Variables) || len(s.owner) != s.table.count()
}

func (s *Solver) solveLoaded(p *Problem, restructured bool) (*Solution, error) {
	s.problem = p
	cold := s.isCold(p, restructured)
	s.retry = retry{}
	solution, err := s.attempt(cold)
	if !cold && errors.Is(err, ErrInaccurate) {
		solution, err = s.attempt(true)
	}
	for i := 0; i < len(retries) && errors.Is(err, ErrInaccurate); i++ {
		s.retry = retries[i]
		solution, err = s.attempt(true)
	}
	if err != nil {
		return nil, err
	}
	for j, x := range solution.X {
		if math.Abs(x) >= farBound*(1-usableSolution) {
			return nil, &Unbounded{j}
		}
	}
	return solution, nil
}

func (s *Solver) attempt(cold bool) (*Solution, error) {
	if cold {
		s.start()
	}
	s.load()
	const passes = 5
	fault := infinity
	for pass := 0; pass < passes && !(fault <= goodSolution); pass++ {
		for i := 0; pass > 0 && i < len(s.clusters); i++ {
			if s.clusters[i].conjugated = false; pass > 1 {
				s.rebuild(s.clusters[i])
			}
		}
		s.countPass()
		if err := s.optimise(); err != nil {
			return nil, err
		}
		for _, c := range s.clusters {
			c.scatter(s.duals, c.dual)
		}
		s.table.price(&s.out, &s.activeSet, s.duals, &s.priceWork)
		fault = s.fault(&s.out)
	}
	if !(fault <= usableSolution) {
		return nil, ErrInaccurate
	}
	if s.isChild {
		return &s.out, nil
	}
	chosen, err := s.applyRules()
	if errors.Is(err, ErrInaccurate) && cold {
		// Only numbers many orders of magnitude apart come here. A cold optimum at least depends on no earlier solve.
		s.ties.used, s.lowest.used, s.lowest.isSplit = false, false, false
		s.fault(&s.out)
		return &s.out, nil
	}
	return chosen, err
}

// applyRules picks, from all optimal solutions, the one that the rules for ties and prices name.
func (s *Solver) applyRules() (*Solution, error) {
	chosen := &s.ties.chosen
	*chosen = s.out
	if err := s.ties.share(s, chosen); errors.Is(err, errLongCluster) {
		return nil, err
	} else if err != nil || s.lowest.choose(s, chosen) != nil {
		return nil, ErrInaccurate
	}
	if (s.ties.used || s.lowest.used) && !(s.fault(chosen) <= usableSolution) {
		return nil, ErrInaccurate
	}
	return chosen, nil
}

// start sets up a cold solve: no duals, and only the balances in the active set.
func (s *Solver) start() {
	n := len(s.problem.Variables)
	s.at, s.x, s.rate = zeroed(s.at, n), resized(s.x, n), resized(s.rate, n)
	s.prices, s.floors, s.ceilings, s.search.exits = resized(s.prices, n), resized(s.floors, n), resized(s.ceilings, n), resized(s.search.exits, n)
	s.duals, s.injection = resized(s.duals, s.table.count()), resized(s.injection, s.table.inHour.buses)
	s.stale, s.isStale = s.stale[:0], zeroed(s.isStale, len(s.table.hours))
	s.forgetWatched()
	s.out.X, s.out.Flow = s.x, resized(s.out.Flow, len(s.table.lineLimit))
	s.empty(s.table)
	s.lossVersion = s.table.lossVersion
	for island := range s.table.islands {
		s.activate(island, 0, 0)
	}
}

// load fits the kept active set to the problem's bounds and curves.
func (s *Solver) load() {
	s.forgiven, s.tilt, s.lines, s.limits = 0, 0, s.lines[:0], s.limits[:0]
	s.solves++
	s.spanCurves()
	s.tilt = s.retry.tilt * s.leastPriceScale / leastPriceShare
	for i := 0; i < len(s.clusters) && s.lossVersion != s.table.lossVersion; i++ {
		s.rebuild(s.clusters[i])
	}
	s.lossVersion = s.table.lossVersion
	for id, side := range s.pinned {
		if side != 0 && s.owner[id] == nil {
			s.activate(id, 0, 0)
		}
	}
	for _, c := range s.clusters {
		for i := range c.rows {
			r := &c.rows[i]
			lo, hi := s.bounds(r.id)
			switch {
			case lo == hi:
				r.side = 0
			case r.side == 0:
				r.side = math.Copysign(1, c.dual[i])
			}
			r.target = lo
			if r.side < 0 {
				r.target = hi
			}
		}
	}
}

// spanCurves finds each variable's segments. It also sets leastPriceScale, which keeps the price tolerance above
// rounding when the market clears at or near zero.
func (s *Solver) spanCurves() {
	most := 0.0
	for j := range s.at {
		v := &s.problem.Variables[j]
		if s.at[j].span(v); !v.Last && v.Lo < v.Hi {
			if size := math.Abs(v.marginal(s.at[j].first, clamp(s.leastMWScale, v.Lo, v.Hi))); size > most {
				most = size
			}
		}
	}
	if s.leastPriceScale = leastPriceShare * most; most == 0 {
		s.leastPriceScale = leastPriceShare
	}
}

func (s *Solver) bounds(id int) (lo, hi float64) {
	lo, hi = s.table.bounds(id)
	switch {
	case s.pinned == nil || s.pinned[id] == 0:
		return lo, hi
	case s.pinned[id] > 0:
		return lo, lo
	}
	return hi, hi
}

func (s *Solver) mwTolerance() float64 {
	return max(max(s.rounding, s.retry.rounding)*s.mwScale, s.forgiven)
}
func (s *Solver) priceTolerance() float64 { return priceRounding * s.priceScale }

// edgeMW is the distance from a bound within which a quantity is at it.
func (s *Solver) edgeMW() float64 {
	if s.problem.InheritsRounding {
		return inheritedEdgeWidth * s.mwTolerance()
	}
	return edgeWidth * s.mwTolerance()
}

// tiltOf returns variable j's share of the cost perturbation: a fixed, irregular number in [1, 2) times tilt.
func (s *Solver) tiltOf(j int) float64 {
	if s.tilt == 0 {
		return 0
	}
	return s.tilt * (1 + float64(uint32(j+1)*2654435761)/(1<<32))
}

// notePiece brings a variable's floor and ceiling up to date with its position.
func (s *Solver) notePiece(j int) {
	p := &s.at[j]
	if s.floors[j], s.ceilings[j] = p.floor, p.ceiling; p.moves() {
		s.floors[j], s.ceilings[j] = -infinity, infinity
	}
}
