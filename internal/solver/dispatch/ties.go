package dispatch

import (
	"math"
	"slices"
)

const (
	// Prices within tieWidth price tolerances of each other are tied.
	tieWidth = 2
	// unlimitedWidth is the size at which a block without a limit shares in a tie, in MW.
	unlimitedWidth = 1e6
	// lastResort is the handicap of a Last variable in a tie, where the others' costs are at most one.
	lastResort = 1e3
)

// tieBreak chooses among optimal dispatches: the one with the least Σ (x − origin)²/width over the tied flat
// stretches, where origin is a stretch's point nearest zero, or nearest the one that the problem gives. That shares pro
// rata where the network allows.
type tieBreak struct {
	used    bool
	child   *Solver
	problem Problem
	tied    []stretch
	chosen  Solution
	changes []Change
	isLoose []bool // by variable
	seen    []*cluster
	version int // of the row table when the child last solved
}

// stretch is a run of flat segments at a variable's price, from corner first to corner last.
type stretch struct {
	variable    int
	first, last int32
}

// share replaces the dispatch in chosen if there is a tie.
func (b *tieBreak) share(s *Solver, chosen *Solution) error {
	tolerance := tieWidth * s.priceTolerance()
	b.tied, b.used = b.tied[:0], false
	for j := range s.at {
		p := &s.at[j]
		if p.held || s.prices[j]-p.floor <= tolerance || p.ceiling-s.prices[j] <= tolerance {
			run, v := s.stretchOf(j, tolerance), &s.problem.Variables[j]
			if p.knot(v, run.last)-p.knot(v, run.first) > s.edgeMW() {
				b.tied, b.used = append(b.tied, run), b.used || !p.held
			}
		}
	}
	for r, dual := range s.rows {
		b.used = b.used || len(b.tied) > 0 && r.side != 0 && math.Abs(dual) <= tolerance
	}
	if !b.used {
		return nil
	}
	b.dropRigid(s, tolerance)
	if b.child == nil {
		b.child = &Solver{activeSet: activeSet{table: s.table}, rounding: mwRounding, leastMWScale: s.leastMWScale, isChild: true}
	}
	b.pose(s, tolerance)
	b.child.mostRows = s.mostRows
	restructured := b.version != s.table.version
	b.version = s.table.version
	shared, err := b.child.solveLoaded(&b.problem, restructured)
	if err != nil {
		return err
	}
	chosen.X, chosen.Flow = shared.X, shared.Flow
	return nil
}

// dropRigid takes out of the tie each held variable that the rows fix whatever the others do. Few are left, and the
// child's clusters are as small as the ties are.
func (b *tieBreak) dropRigid(s *Solver, tolerance float64) {
	b.isLoose = zeroed(b.isLoose, len(s.at))
	loosen := func(c *cluster) {
		for i, held := range c.directions {
			if held.holder != free && math.Abs(c.pivots[i]) > leastRate {
				b.isLoose[held.holder] = true
			}
		}
	}
	for _, run := range b.tied {
		if s.at[run.variable].held {
			continue
		}
		b.isLoose[run.variable], b.seen = true, b.seen[:0]
		for _, anchor := range s.table.anchors(run.variable) {
			if c := s.owner[anchor]; c != nil && !slices.Contains(b.seen, c) {
				b.seen = append(b.seen, c)
				c.measureVariable(run.variable)
				loosen(c)
			}
		}
	}
	for _, c := range s.clusters {
		for r := range c.rows {
			if c.rows[r].side != 0 && math.Abs(c.dual[r]) <= tolerance {
				c.measureRow(r)
				loosen(c)
			}
		}
	}
	b.tied = slices.DeleteFunc(b.tied, func(run stretch) bool { return !b.isLoose[run.variable] })
}

func (s *Solver) stretchOf(j int, tolerance float64) stretch {
	p, v := &s.at[j], &s.problem.Variables[j]
	isTied := func(k int32) bool {
		if k < p.first || k > p.last {
			return false
		}
		probe := *p
		probe.enter(v, 2*k+1, 0)
		return probe.give == 0 && math.Abs(probe.floor-s.prices[j]) <= tolerance
	}
	run := stretch{j, p.piece >> 1, (p.piece + 1) >> 1}
	if p.give > 0 { // a slope has no room of its own, but may end where a flat segment begins
		if p.x-p.from <= s.edgeMW() {
			run.last = run.first
		} else if run.first = run.last; p.to-p.x > s.edgeMW() {
			return run
		}
	}
	for isTied(run.first - 1) {
		run.first--
	}
	for isTied(run.last) {
		run.last++
	}
	return run
}

// pose writes the child's problem: the tied stretches are its only freedom, and rows with a price stay tight.
func (b *tieBreak) pose(s *Solver, tolerance float64) {
	b.problem.Fixed, b.problem.Limits = s.problem.Fixed, s.problem.Limits
	b.problem.Variables = resized(b.problem.Variables, len(s.at))
	for j, x := range s.out.X {
		fixed := &b.problem.Variables[j]
		fixed.Lo, fixed.Hi, fixed.Shift, fixed.Steepen, fixed.Last, fixed.At = x, x, 0, 0, false, s.problem.Variables[j].At
	}
	for _, run := range b.tied {
		p, v, shared := &s.at[run.variable], &s.problem.Variables[run.variable], &b.problem.Variables[run.variable]
		shared.Lo, shared.Hi = p.knot(v, run.first), p.knot(v, run.last)
		if v.Derived {
			continue
		}
		shared.Steepen = 1 / min(shared.Hi-shared.Lo, unlimitedWidth)
		shared.Shift = -clamp(s.problem.tieOrigin(run.variable), shared.Lo, shared.Hi) * shared.Steepen
		if shared.Last = v.Last; v.Last {
			shared.Shift += lastResort
		}
	}
	b.child.pinned = zeroed(b.child.pinned, s.table.count())
	for r, dual := range s.rows {
		if math.Abs(dual) > tolerance {
			b.child.pinned[r.id] = r.side
		}
	}
}

// differentiate replaces the rates of the dispatch by those of the shared one.
func (b *tieBreak) differentiate(s *Solver, changes []Change, rates []Solution, margins *Margins) {
	own := s.tangent.byChange
	b.changes = resized(b.changes, len(changes))
	for c := range changes {
		shared := &b.changes[c]
		shared.Fixed, shared.Limits = changes[c].Fixed, changes[c].Limits
		shared.Variables = resized(shared.Variables, len(s.at))
		for j, rate := range own[c].X {
			shared.Variables[j] = VariableChange{Lo: rate, Hi: rate}
		}
	}
	for _, run := range b.tied {
		j := run.variable
		for c := range changes {
			change := &changes[c].Variables[j]
			lo, hi := s.at[j].knotRate(change, run.first), s.at[j].knotRate(change, run.last)
			b.changes[c].Variables[j] = stretchChange(&b.problem.Variables[j], s.problem.tieOrigin(j), lo, hi)
		}
		for k := run.first; k < run.last; k++ {
			margins.keepZero(s.priceTolerance(), func(c int) float64 {
				return own[c].price[j] - changes[c].Variables[j].marginal(&s.problem.Variables[j], k, s.x[j])
			})
		}
	}
	for r := range s.rows {
		if r.side != 0 && b.child.pinned[r.id] == 0 {
			margins.keepZero(s.priceTolerance(), func(c int) float64 { return own[c].dual[r.id] })
		}
	}
	for c, shared := range b.child.Differentiate(b.changes, margins) {
		rates[c].X, rates[c].Flow = shared.X, shared.Flow
	}
}

// stretchChange returns how a stretch's cost (x − origin)/width changes as its ends move.
func stretchChange(shared *Variable, origin, lo, hi float64) VariableChange {
	change := VariableChange{Lo: lo, Hi: hi}
	if shared.Hi-shared.Lo < unlimitedWidth {
		change.Steepen = -(hi - lo) * shared.Steepen * shared.Steepen
	}
	change.Shift = -clamp(origin, shared.Lo, shared.Hi) * change.Steepen
	if shared.Lo > origin {
		change.Shift -= lo * shared.Steepen
	} else if shared.Hi < origin {
		change.Shift -= hi * shared.Steepen
	}
	return change
}

func (c *Conditions) tieOrigin(j int) float64 {
	if j < len(c.TieOrigins) {
		return c.TieOrigins[j]
	}
	return 0
}
