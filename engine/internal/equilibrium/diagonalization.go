package equilibrium

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/agents"
	"dartlab/engine/internal/game"
	"dartlab/engine/internal/respond"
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
	// lowGainPoints is how many points a search that does not rest chooses its answer from.
	lowGainPoints = 8
)

// search is diagonalization from one start.
type search struct {
	*game.Game
	responder *respond.Responder
	settings  Settings
	players   []int // the agents that decide something
	reporter  *reporter

	budget                       budget
	phase                        phase
	interrupt                    context.Context // the caller's, which has no time limit of this search
	delegated                    int64           // work of the searches that it has waited for
	firstShare                   float64         // of the budget, that the first start took
	ranOutOfTime, ranOutOfBudget bool

	isOther bool // it is not the first start, so its bounds can wait
	isExtra bool // an equilibrium is known, so a failure here needs no certificate

	sizesTried, sizesPassedOver int // in an earlier stage

	sweeps      int
	tick        float64
	isThorough  bool // quick best responses have missed a deviation, so sweeps search as a certificate does
	path        []game.Point
	cycle       []game.Point
	lowestGains []lowGainPoint // the sweeps in which agents gained least, the least first
}

// lowGainPoint is the start of a sweep, and the largest gain in it.
type lowGainPoint struct {
	point game.Point
	gain  float64
}

// on returns a new search of a game, with this one's settings and the end of its phase.
func (s *search) on(g *game.Game) (*search, error) {
	next := &search{Game: g, settings: s.settings, players: g.Deciders(), reporter: s.reporter, budget: s.budget, interrupt: s.interrupt}
	if next.phase = (phase{ctx: s.phase.ctx, to: s.phase.to}); len(next.players) > 1 {
		next.tick = coarseTick
	}
	var err error
	next.responder, err = respond.New(g, s.settings.Respond)
	return next, err
}

// fork returns a new search of a copy of the game. Its work is counted from zero.
func (s *search) fork(workers int) (*search, error) {
	g, err := s.Fork(workers)
	if err != nil {
		return nil, err
	}
	return s.on(g)
}

// flatten lists a point's decisions, each as a share of its range.
func (s *search) flatten(point game.Point) (shares []float64) {
	for _, agent := range s.players {
		for d, decision := range s.Spaces[agent].Decisions {
			shares = append(shares, (point[agent][d]-decision.Lo)/cmp.Or(decision.Hi-decision.Lo, 1))
		}
	}
	return shares
}

// unflatten returns the allowed point nearest to those shares.
func (s *search) unflatten(shares []float64) game.Point {
	point := game.Clone(s.Decisions)
	for _, agent := range s.players {
		for d, decision := range s.Spaces[agent].Decisions {
			point[agent][d], shares = decision.Lo+shares[0]*(decision.Hi-decision.Lo), shares[1:]
		}
		s.Spaces[agent].Project(point[agent])
	}
	return point
}

func (s *search) apart(a, b game.Point) float64 {
	return floats.Distance(s.flatten(a), s.flatten(b), math.Inf(1))
}

// from searches from a start, with a share of the budget for its sweeps. An extra search that fails has no candidate.
//
// Gauss-Seidel sweeps begin undamped, which shows a cycle if there is one, and are then
// damped. Jacobi sweeps begin damped, since they overshoot with three players or more.
func (s *search) from(start game.Point, share float64) (*Candidate, error) {
	s.PlaceAll(start)
	s.path = []game.Point{game.Clone(s.Decisions)}
	if len(s.players) == 1 {
		return s.optimise(share)
	}
	var best *Candidate
	for _, jacobi := range []bool{s.settings.Jacobi, false} {
		isDamped := jacobi || best != nil && !s.settings.Jacobi
		for certificates, rests := 0, true; rests && certificates < maxCertificates; certificates++ {
			end := s.begin(share)
			var err error
			rests, err = s.iterate(jacobi, isDamped)
			spent, isOver := s.spentShare(), !s.maySweep()
			s.ranOutOfTime, s.ranOutOfBudget = s.ranOutOfTime || s.phase.ctx.Err() != nil, s.isSpent()
			if end(); err != nil && (!isMarketFailure(err) || s.sweeps == 0) {
				return nil, err
			} else if !rests && s.isExtra {
				return nil, nil
			}
			before := s.work()
			c, err := s.certifyEnd(rests)
			if c == nil || err != nil {
				return best, err
			}
			if best == nil || c.IsEquilibrium || c.shortfall() < best.shortfall() {
				best = c
			}
			share -= spent + min(float64(s.work()-before)/float64(s.budget.work), certificateShare)
			if c.IsEquilibrium || isOver || share <= 0 {
				return s.finish(best), nil
			}
			if rests {
				s.leave(c)
			}
		}
	}
	return s.finish(best), nil
}

func (s *search) maySweep() bool { return s.sweeps < s.settings.Sweeps && !s.isSpent() }

// certifyEnd certifies where play rests, or else the point of least regret among the sweeps of least gain. A certificate that
// would decide the result is tightened at once, while the search can still go on from what that finds.
func (s *search) certifyEnd(rests bool) (*Candidate, error) {
	point := game.Clone(s.Decisions)
	if !rests && s.lowestGains != nil {
		point = s.leastRegret()
	}
	if s.isOther {
		c, err := s.certify(point, certificateShare/2)
		if s.endsPhase(err) {
			return nil, nil
		}
		return c, err
	}
	s.reporter.update(func(p *Progress) { p.Phase = "certifying" })
	defer s.reporter.update(func(p *Progress) { p.Phase = "searching" })
	c, err := s.certifyAnyhow(point)
	if err == nil && c.excess <= 1 {
		err = s.tighten(c, s.leftShare()-certificateShare)
	}
	return c, err
}

// leastRegret returns the low-gain point at which quick best responses gain least. In a sweep each agent answers other
// bids, so its gains only hint at that.
func (s *search) leastRegret() game.Point {
	defer s.begin(certificateShare)()
	best, least := s.lowestGains[0].point, math.Inf(1)
	for _, next := range s.lowestGains {
		s.PlaceAll(next.point)
		regret := 0.0
		for _, agent := range s.players {
			response, err := s.responder.Best(s.phase.ctx, agent, respond.Effort{Work: s.workEach(sweepShare)})
			if err != nil || s.isSpent() {
				return best
			} else if regret = max(regret, response.Gain); regret >= least {
				break
			}
		}
		if regret < least {
			best, least = next.point, regret
		}
	}
	return best
}

// optimise is the search for a lone player. Its best response does not depend on its own bid, so a bound on its profit
// serves every later certificate. A local response is climbed from again until that gains nothing.
func (s *search) optimise(share float64) (*Candidate, error) {
	agent := s.players[0]
	var earlier *Candidate
	for {
		c, err := s.certifyLone(earlier, min(share, s.leftShare()/2))
		if err != nil {
			return nil, err
		}
		best := c.Responses[agent]
		isOver := s.sweeps == min(s.settings.Sweeps, maxCertificates) || s.sweeps > 0 && (s.leftShare() < certificateShare || s.phase.ctx.Err() != nil)
		if s.sweeps > 0 && (c.IsEquilibrium || best.Gain <= 0) || isOver {
			return s.finish(c), nil
		}
		s.Place(agent, best.Decisions)
		s.sweeps, s.path, earlier = s.sweeps+1, append(s.path, game.Clone(s.Decisions)), c
		s.reporter.update(func(p *Progress) { p.Sweeps++ })
	}
}

// certifyLone certifies a lone player's standing bid. If an earlier response was global, this bid is that response, and
// its regret is what the search found less what settlement pays for it.
func (s *search) certifyLone(earlier *Candidate, share float64) (c *Candidate, err error) {
	agent := s.players[0]
	switch {
	case earlier != nil && earlier.Responses[agent].Global:
		if c, err = s.candidateAt(s.Decisions); err == nil {
			c.Responses, c.boundsShare = slices.Clone(earlier.Responses), earlier.boundsShare
			c.Responses[agent] = c.Responses[agent].After(c.Profits[agent] - earlier.Profits[agent])
		}
	case s.phase.ctx.Err() == nil:
		end := s.begin(share + certificateShare)
		if c, err = s.certify(s.Decisions, share); s.endsPhase(err) {
			s.ranOutOfTime, err = true, nil
		}
		end()
	default:
		c, err = s.certifyAnyhow(s.Decisions)
	}
	if err == nil {
		s.rate(c)
	}
	return c, err
}

// leave moves on from a resting point that is no equilibrium.
func (s *search) leave(c *Candidate) {
	if s.tick /= 10; s.tick < finestTick {
		s.tick = 0
	}
	for agent, deviation := range c.Responses {
		tolerated := s.tolerated(c.Profits[agent])
		if deviation.Gain <= tolerated {
			continue
		}
		quick, err := s.responder.Best(s.phase.ctx, agent, respond.Effort{Work: s.workEach(sweepShare)})
		if err == nil && quick.Gain < deviation.Gain-tolerated/2 { // the sweeps' own search cannot find it
			s.Place(agent, deviation.Decisions)
			s.isThorough = true
			return
		}
	}
}

func (s *search) finish(c *Candidate) *Candidate {
	if point := c.Point(); s.apart(point, s.path[len(s.path)-1]) > 0 {
		s.path = append(s.path, point)
	}
	if c.Path = s.path; !c.IsEquilibrium {
		c.cycle = s.cycle
	}
	return c
}

// response is what one sweep found.
type response struct {
	wanted []float64 // best response less bid, in shares
	size   float64   // the largest of those
	gain   float64   // the largest gain, in $
	excess float64   // the largest gain, in multiples of what is tolerated
}

// sweep lets each player move a share weight of the way to its best response.
func (s *search) sweep(jacobi bool, weight float64) (r response, err error) {
	before, targets, next := game.Clone(s.Decisions), game.Clone(s.Decisions), game.Clone(s.Decisions)
	for _, agent := range s.players {
		best, err := s.responder.Best(s.phase.ctx, agent, respond.Effort{Tick: s.tick, Certifies: s.isThorough, Work: s.workEach(sweepShare), SkipsBounds: true})
		if err != nil {
			return r, err
		}
		r.excess = max(r.excess, best.Gain/s.tolerated(best.Profit))
		if targets[agent], r.gain = best.Decisions, max(r.gain, best.Gain); best.Forced {
			r.gain, r.excess = math.Inf(1), math.Inf(1)
		}
		for d, target := range best.Decisions {
			next[agent][d] = target + (1-weight)*(before[agent][d]-target)
		}
		if !jacobi {
			s.Place(agent, next[agent])
		}
	}
	place, _ := slices.BinarySearchFunc(s.lowestGains, r.gain, func(c lowGainPoint, gain float64) int { return cmp.Or(cmp.Compare(c.gain, gain), -1) })
	s.lowestGains = slices.Insert(s.lowestGains, place, lowGainPoint{before, r.gain})
	s.lowestGains = s.lowestGains[:min(len(s.lowestGains), lowGainPoints)]
	s.PlaceAll(next)
	s.sweeps, s.path = s.sweeps+1, append(s.path, game.Clone(s.Decisions))
	s.reporter.update(func(p *Progress) { p.Sweeps, p.Regret = p.Sweeps+1, r.gain })
	r.wanted = s.flatten(targets)
	floats.Sub(r.wanted, s.flatten(before))
	r.size = floats.Norm(r.wanted, math.Inf(1))
	return r, nil
}

// iterate sweeps until play rests, cycles, stalls or runs out of sweeps or budget. It reports whether it rests.
func (s *search) iterate(jacobi, isDamped bool) (rests bool, err error) {
	const settling = 3 // sweeps before progress is judged
	const leastSpent = 0.02
	var last response
	weight, least, idle := 1.0, math.Inf(1), 0
	first, nextBoost, boostEvery := len(s.path), s.sweeps+settling, settling
	for s.maySweep() && len(s.players) > 0 {
		r, err := s.sweep(jacobi, weight)
		if s.endsPhase(err) {
			return false, nil
		} else if err != nil {
			return false, err
		}
		// A cheap search goes on until the bids stand still. The more it has cost, the sooner it is certified.
		if spent := s.spentShare() / firstStartShare; r.size <= atRest || r.excess <= spent*spent && spent > leastSpent {
			return true, nil
		}
		if !isDamped && r.size > realMove && s.closesCycle(first) {
			return false, nil
		}
		if idle++; r.size < least*0.7 {
			least, idle = r.size, 0
		}
		switch isCalm := r.excess <= 0.01; {
		case isCalm && idle > settling && boostEvery > settling:
			return true, nil // what is left is rounding, or a drift among equally good bids
		case isDamped && idle > dampedPatience, idle > patience && !s.setsPrices(), idle > warPatience:
			return isCalm, nil
		}
		if isDamped && last.wanted != nil {
			weight = adapted(weight, last.wanted, r.wanted)
		}
		// Price makers' responses to step curves are not smooth, and gain nothing from acceleration.
		if s.sweeps >= nextBoost && r.size > last.size/10 && (s.Market.Forecast == nil || !s.setsPrices()) {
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
