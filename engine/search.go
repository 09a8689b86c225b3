package engine

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/agents"
	"dartlab/engine/internal/respond/trace"
)

// Distances are in shares of each decision's range.
const (
	atRest    = 1e-12 // a sweep that moves nothing further has converged
	revisited = 1e-8  // a point this near an earlier one, after a real move, closes a cycle
	realMove  = 1e-5

	// Prices first undercut by coarseTick, so that a price war ends in few sweeps. The tick shrinks tenfold
	// whenever play rests at a point that is no equilibrium, and is dropped below finestTick.
	coarseTick, finestTick = 1e-2, 5e-8

	// So many sweeps may pass without progress: damped, undamped, and undamped in a price war, which must have
	// time to go round.
	dampedPatience, patience, warPatience = 12, 25, 3 / coarseTick
	// maxCertificates bounds how often one start may rest at a point that its certificate then rejects.
	maxCertificates = 12
)

// search is diagonalization from one start.
type search struct {
	*game
	ctx      context.Context
	settings SolveSettings
	players  []int // the agents that decide something
	progress func(sweeps int)

	planned int  // the most sweeps from all starts
	isExtra bool // an equilibrium is known, so a failure here needs no certificate

	sweeps int
	tick   float64
	path   [][][]float64
	cycle  [][][]float64

	calmest     [][]float64 // the start of the sweep in which agents gained least
	calmestGain float64
}

func newSearch(ctx context.Context, g *game) *search {
	s := &search{game: g, ctx: ctx, settings: g.study.Solve, players: g.deciders(), calmestGain: math.Inf(1)}
	s.settings.Sweeps, s.settings.Tolerance = cmp.Or(s.settings.Sweeps, DefaultSweeps), cmp.Or(s.settings.Tolerance, DefaultRegretTolerance)
	if len(s.players) > 1 {
		s.tick = coarseTick
	}
	return s
}

// flatten lists a point's decisions, each as a share of its range.
func (s *search) flatten(point [][]float64) (shares []float64) {
	for _, agent := range s.players {
		for d, decision := range s.Spaces[agent].Decisions {
			shares = append(shares, (point[agent][d]-decision.Lo)/cmp.Or(decision.Hi-decision.Lo, 1))
		}
	}
	return shares
}

// unflatten returns the allowed point nearest to those shares.
func (s *search) unflatten(shares []float64) [][]float64 {
	point := cloneDecisions(s.Decisions)
	for _, agent := range s.players {
		for d, decision := range s.Spaces[agent].Decisions {
			point[agent][d], shares = decision.Lo+shares[0]*(decision.Hi-decision.Lo), shares[1:]
		}
		s.Spaces[agent].Project(point[agent])
	}
	return point
}

func (s *search) apart(a, b [][]float64) float64 {
	return floats.Distance(s.flatten(a), s.flatten(b), math.Inf(1))
}

// from searches from a start. An extra search that fails has no ending.
//
// Gauss-Seidel sweeps begin undamped, which shows a cycle if there is one, and are then
// damped. Jacobi sweeps begin damped, since they overshoot with three players or more.
func (s *search) from(start [][]float64) (*ending, error) {
	s.placeAll(start)
	s.path = [][][]float64{cloneDecisions(s.Decisions)}
	if len(s.players) == 1 {
		return s.optimise()
	}
	var best *ending
	for _, jacobi := range []bool{s.settings.Jacobi, false} {
		isDamped := jacobi || best != nil && !s.settings.Jacobi
		for certificates, rests := 0, true; rests && certificates < maxCertificates; certificates++ {
			var err error
			if rests, err = s.iterate(jacobi, isDamped); err != nil {
				return nil, err
			}
			if !rests && s.isExtra {
				return nil, nil
			}
			if !rests && s.calmest != nil {
				s.placeAll(s.calmest)
			}
			end, err := s.judge(s.Decisions)
			if err != nil {
				return nil, err
			}
			if best == nil || end.excess < best.excess {
				best = end
			}
			if end.isEquilibrium || s.sweeps >= s.settings.Sweeps {
				return s.finish(best), nil
			}
			if rests {
				s.leave(end)
			}
		}
	}
	return s.finish(best), nil
}

// optimise is the search for a lone player. Its best response does not depend on its own bid, so one that is global
// is its own certificate. A local one is climbed from again until that gains nothing.
func (s *search) optimise() (*ending, error) {
	agent := s.players[0]
	for effort := s.thorough(); ; effort.Starts = 0 {
		end, err := s.judgeBy(s.Decisions, effort, math.Inf(1))
		if err != nil {
			return nil, err
		}
		best := end.certificate.Deviations[agent]
		if s.sweeps > 0 && end.isEquilibrium || s.sweeps == min(s.settings.Sweeps, maxCertificates) {
			return s.finish(end), nil
		}
		s.place(agent, best.Decisions)
		if s.sweeps, s.path = s.sweeps+1, append(s.path, cloneDecisions(s.Decisions)); best.Global {
			err = s.clear()
			if err != nil {
				return nil, err
			}
			// What the search found, less what settlement pays for it.
			regret := max(0, end.profits[agent]+best.Regret-s.Outcome.Profit[agent])
			end.certificate.Deviations[agent].Regret, end.certificate.MaxRegret = regret, regret
			end.path, end.profits = s.path, slices.Clone(s.Outcome.Profit)
			end.isEquilibrium = regret <= s.tolerated(end.profits[agent])
			return end, nil
		}
	}
}

// leave moves on from a resting point that is no equilibrium.
func (s *search) leave(end *ending) {
	if s.tick /= 10; s.tick < finestTick {
		s.tick = 0
	}
	for agent, deviation := range end.certificate.Deviations {
		// A search from other starts found what the sweeps' own cannot.
		if !deviation.Global && deviation.Regret > s.tolerated(end.profits[agent]) {
			s.place(agent, deviation.Decisions)
			return
		}
	}
}

func (s *search) finish(end *ending) *ending {
	if point := end.point(); s.apart(point, s.path[len(s.path)-1]) > 0 {
		s.path = append(s.path, point)
	}
	if end.path = s.path; !end.isEquilibrium {
		end.cycle = s.cycle
	}
	return end
}

// response is what one sweep found.
type response struct {
	wanted []float64 // best response less bid, in shares
	size   float64   // the largest of those
	gain   float64   // the largest gain, in $
}

// sweep lets each player move a share weight of the way to its best response.
func (s *search) sweep(jacobi bool, weight float64) (r response, err error) {
	before, targets, next := cloneDecisions(s.Decisions), cloneDecisions(s.Decisions), cloneDecisions(s.Decisions)
	for _, agent := range s.players {
		if err := s.ctx.Err(); err != nil {
			return r, err
		}
		effort := trace.Effort{Tick: s.tick, Seed: s.study.Seed}
		best, err := s.bestResponse(s.ctx, agent, effort)
		if err != nil {
			return r, err
		}
		if targets[agent], r.gain = best.Decisions, max(r.gain, best.Gain); best.Forced {
			r.gain = math.Inf(1)
		}
		for d, target := range best.Decisions {
			next[agent][d] = target + (1-weight)*(before[agent][d]-target)
		}
		if !jacobi {
			s.place(agent, next[agent])
		}
	}
	if r.gain < s.calmestGain {
		s.calmest, s.calmestGain = before, r.gain
	}
	s.placeAll(next)
	s.sweeps, s.path = s.sweeps+1, append(s.path, cloneDecisions(s.Decisions))
	if s.progress != nil {
		s.progress(1)
	}
	r.wanted = s.flatten(targets)
	floats.Sub(r.wanted, s.flatten(before))
	r.size = floats.Norm(r.wanted, math.Inf(1))
	return r, nil
}

// iterate sweeps until play rests, cycles, stalls or runs out of sweeps. It reports whether it rests.
func (s *search) iterate(jacobi, isDamped bool) (rests bool, err error) {
	const settling = 3 // sweeps before progress is judged
	var last response
	weight, least, idle := 1.0, math.Inf(1), 0
	first, nextBoost, boostEvery := len(s.path), s.sweeps+settling, settling
	for s.sweeps < s.settings.Sweeps && len(s.players) > 0 {
		r, err := s.sweep(jacobi, weight)
		if err != nil || r.size <= atRest {
			return true, err
		}
		if !isDamped && r.size > realMove && s.closesCycle(first) {
			return false, nil
		}
		if idle++; r.size < least*0.7 {
			least, idle = r.size, 0
		}
		switch isCalm := r.gain <= s.settings.Tolerance/100; {
		case isCalm && idle > settling && boostEvery > settling:
			return true, nil // what is left is rounding, or a drift among equally good bids
		case isDamped && idle > dampedPatience, idle > patience && !s.setsPrices(), idle > warPatience:
			return isCalm, nil
		}
		if isDamped && last.wanted != nil {
			weight = adapted(weight, last.wanted, r.wanted)
		}
		// Price makers' responses to step curves are not smooth, and gain nothing from acceleration.
		if s.sweeps >= nextBoost && r.size > last.size/10 && (s.study.Market.Forecast == nil || !s.setsPrices()) {
			helped, err := s.accelerate()
			if err != nil {
				return false, err
			}
			if boostEvery *= 3; helped {
				boostEvery, first, r = settling, len(s.path), response{}
			}
			nextBoost = s.sweeps + boostEvery
		}
		last = r
	}
	return len(s.players) == 0, nil
}

func (s *search) setsPrices() bool {
	return slices.ContainsFunc(s.Spaces, func(space *agents.Space) bool {
		return slices.ContainsFunc(space.Decisions, func(d agents.Decision) bool { return d.Lever.Kind.IsPrice() })
	})
}

// adapted returns the next weight of a damped sweep. If the wanted move shrank by the factor ρ along its old
// direction, the weight weight/(1 − ρ) would have closed it (Aitken's rule). It grows only slowly.
func adapted(weight float64, before, now []float64) float64 {
	const leastWeight = 1e-3
	shrinkage := floats.Dot(now, before) / floats.Dot(before, before)
	return min(max(weight/max(1-shrinkage, 2.0/3), leastWeight), 1)
}

// closesCycle reports whether the last point repeats one from position first of the path on, and keeps the cycle.
func (s *search) closesCycle(first int) bool {
	last := len(s.path) - 1
	here := s.flatten(s.path[last])
	for earlier := last - 2; earlier >= first; earlier-- {
		if floats.Distance(here, s.flatten(s.path[earlier]), math.Inf(1)) <= revisited {
			s.cycle = slices.Clone(s.path[earlier:last])
			return true
		}
	}
	return false
}
