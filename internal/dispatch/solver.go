package dispatch

import (
	"errors"
	"math"
)

// Tolerances, as shares of the MW and of the prices in play.
const (
	mwRounding     = 1e-11 // a residual or violation below this is none
	mwShortfall    = 1e-8  // a problem that misses feasibility by less is taken as feasible
	priceRounding  = 1e-10 // a variable moves only for a price further than this from its piece
	goodSolution   = 1e-9  // the optimality error that ends the polishing
	usableSolution = 1e-7  // the optimality error above which a solution is refused
	stallTilt      = 1e-7  // the size of the cost perturbation that breaks a stall
)

// Solver clears one problem after another, each from the active set of the last.
type Solver struct {
	table   *rowTable
	problem *Problem
	basis
	at       []position
	isActive []bool
	pinned   []float64 // by row: the side at which it must be held as an equality; nil or 0 for none

	mwScale, leastMWScale float64
	priceScale            float64
	forgiven              float64 // MW of shortfall accepted in this solve
	tilt                  float64 // the cost perturbation, while a stall is being broken
	pivotsSinceRebuild    int

	out                    Solution
	x, rate, step          []float64
	injection, islandError []float64
	sloped                 []slopedVariable
	candidates             []violation
	search                 lineSearch
	priceWork              priceWork

	ties    tieBreak
	lowest  lowestPrices
	tangent tangent
	isChild bool // it settles another solver's ties or prices, and has none of its own to settle

	// Steps counts the line searches of the last solve.
	Steps int
}

// NewSolver returns a solver for problems on a network. With a nil network, variables inject nowhere and
// only side limits join them.
func NewSolver(network Network) *Solver {
	return &Solver{table: newRowTable(network), leastMWScale: 1e-3}
}

// Reset forgets the active set, so that the next solve is cold.
func (s *Solver) Reset() { s.at = nil }

// Solve returns the optimal dispatch and its prices, checked against the optimality conditions. Tied
// variables share pro rata, and of a range of prices the lowest is taken, so the result does not depend on
// earlier solves. The problem must stay unchanged while the solution is in use.
//
// An error is an [*Infeasible], an [*Unbounded] or [ErrInaccurate].
func (s *Solver) Solve(p *Problem) (*Solution, error) {
	return s.solveLoaded(p, s.table.load(p))
}

func (s *Solver) solveLoaded(p *Problem, restructured bool) (*Solution, error) {
	s.problem, s.Steps = p, 0
	cold := restructured || len(s.at) != len(p.Variables) || len(s.isActive) != s.table.count()
	solution, err := s.attempt(cold)
	if !cold && errors.Is(err, ErrInaccurate) {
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
		if pass > 1 {
			s.rebuild()
		}
		if err := s.optimise(); err != nil {
			return nil, err
		}
		s.table.price(&s.out, s.rows, s.dual, &s.priceWork)
		fault = s.fault(&s.out)
	}
	if !(fault <= usableSolution) {
		return nil, ErrInaccurate
	}
	if s.isChild {
		return &s.out, nil
	}
	return s.applyRules()
}

// applyRules picks, from all optimal solutions, the one that the rules for ties and prices name.
func (s *Solver) applyRules() (*Solution, error) {
	chosen := &s.ties.chosen
	*chosen = s.out
	if s.ties.share(s, chosen) != nil || s.lowest.choose(s, chosen) != nil {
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
	s.isActive = zeroed(s.isActive, s.table.count())
	s.injection = resized(s.injection, len(s.table.islandOf))
	s.out.X, s.out.Flow = s.x, resized(s.out.Flow, len(s.table.lineLimit))
	s.clear()
	s.pivotsSinceRebuild = 0
	for island := range s.table.islands {
		s.activate(island, 0, 0)
	}
}

// load fits the kept active set to the problem's bounds and curves.
func (s *Solver) load() {
	s.forgiven, s.tilt, s.candidates = 0, 0, s.candidates[:0]
	for j := range s.at {
		s.at[j].span(&s.problem.Variables[j])
	}
	for id, side := range s.pinned {
		if side != 0 && !s.isActive[id] {
			s.activate(id, 0, 0)
		}
	}
	for i := range s.rows {
		r := &s.rows[i]
		lo, hi := s.bounds(r.id)
		switch {
		case lo == hi:
			r.side = 0
		case r.side == 0:
			r.side = math.Copysign(1, s.dual[i])
		}
		r.target = lo
		if r.side < 0 {
			r.target = hi
		}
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

func (s *Solver) mwTolerance() float64    { return max(mwRounding*s.mwScale, s.forgiven) }
func (s *Solver) priceTolerance() float64 { return priceRounding * s.priceScale }

// tiltOf returns variable j's share of the cost perturbation: a fixed, irregular number in [1, 2) times tilt.
func (s *Solver) tiltOf(j int) float64 {
	if s.tilt == 0 {
		return 0
	}
	return s.tilt * (1 + float64(uint32(j+1)*2654435761)/(1<<32))
}

// optimise climbs the dual objective until no direction gains and no bound or row is violated.
func (s *Solver) optimise() error {
	s.refresh()
	stalls, tilts, confirmed := 0, 0, false
	for budget := 2000 + 50*(len(s.at)+s.table.count()); budget > 0; budget-- {
		if !s.chooseStep() {
			switch {
			case s.releaseWorstHold() || s.activateWorstRow():
			case s.tilt != 0:
				s.tilt = 0
				s.refresh()
			default:
				return nil
			}
			continue
		}
		length, shortfall := s.search.run(s)
		s.Steps++
		switch {
		case shortfall > 0:
			// Rounding may have built up, so the verdict is given only on fresh residuals.
			s.refresh()
			if confirmed && shortfall > mwShortfall*s.mwScale {
				return s.infeasible()
			} else if confirmed {
				s.forgiven = 2 * shortfall
			}
			confirmed = true
		case length > s.priceTolerance():
			stalls = 0
		case stalls < 20:
			stalls++
		default:
			tilts, stalls = tilts+1, 0
			s.tilt = stallTilt * s.priceScale * (1 + float64(tilts%7))
			s.refresh()
		}
	}
	return ErrInaccurate
}

// infeasible reads the conflict from the ray along which the dual objective rises without end.
func (s *Solver) infeasible() error {
	const involved = 1e-7
	conflict := &Infeasible{}
	for i, id := range s.search.rayRows {
		switch move := s.step[i]; {
		case math.Abs(move) < involved:
		case id < s.table.islands:
			conflict.Islands, conflict.Short = append(conflict.Islands, id), move > 0
		case id < s.table.firstLimit():
			conflict.Lines = append(conflict.Lines, id-s.table.islands)
		default:
			conflict.Limits = append(conflict.Limits, id-s.table.firstLimit())
		}
	}
	return conflict
}

// chooseStep sets step to a ray that gains, or else to the Newton step in the free directions. It reports
// whether there is any.
func (s *Solver) chooseStep() bool {
	if !s.conjugated {
		s.sloped = s.sloped[:0]
		for j := range s.at {
			if give := s.at[j].give; give > 0 {
				s.sloped = append(s.sloped, slopedVariable{j, math.Sqrt(give)})
			}
		}
		s.conjugate(s.sloped)
	}
	tolerance := s.mwTolerance()
	s.pivots = resized(s.pivots, len(s.rows))
	rayGains, curveGains := false, false
	for _, i := range s.freeOnes {
		s.pivots[i] = dot(s.directions[i].d, s.residual)
		if s.directions[i].curvature == 0 {
			rayGains = rayGains || math.Abs(s.pivots[i]) > tolerance
		} else {
			// A Newton step is exact and cheap, so it is worth taking for much less.
			curveGains = curveGains || math.Abs(s.pivots[i]) > max(tolerance/100, s.forgiven)
		}
	}
	if !rayGains && !curveGains {
		return false
	}
	s.step = zeroed(s.step, len(s.rows))
	for _, i := range s.freeOnes {
		switch next := &s.directions[i]; {
		case rayGains && next.curvature == 0:
			addScaled(s.step, s.pivots[i], next.d)
		case !rayGains && next.curvature > 0:
			addScaled(s.step, s.pivots[i]/next.curvature, next.d)
		}
	}
	scale(s.step, 1/norm(s.step))
	return true
}

// releaseWorstHold lets the held variables take up the residuals, and releases the one that is then
// furthest outside its segment, measured along its direction (dual steepest edge).
func (s *Solver) releaseWorstHold() bool {
	worst, worstScore := free, 0.0
	tolerance := s.mwTolerance()
	for i := range s.directions {
		next := &s.directions[i]
		if next.holder == free {
			continue
		}
		p := &s.at[next.holder]
		p.x += dot(next.d, s.residual)
		p.counted = p.x
		if excess := max(p.from-p.x, p.x-p.to); excess > tolerance {
			if score := excess * excess / dot(next.d, next.d); score > worstScore {
				worst, worstScore = i, score
			}
		}
	}
	clear(s.residual)
	if worst == free {
		return false
	}
	j := s.directions[worst].holder
	p := &s.at[j]
	s.release(worst)
	p.held = false
	if p.x < p.from {
		p.enter(&s.problem.Variables[j], p.piece-1, s.tiltOf(j))
	} else {
		p.enter(&s.problem.Variables[j], p.piece+1, s.tiltOf(j))
	}
	for i := range s.rows {
		s.residual[i] = s.rows[i].a[j] * (p.counted - p.x)
	}
	p.counted = p.x
	return true
}
