package equilibrium

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"dartlab/engine/internal/game"
	"dartlab/engine/internal/respond"
	"dartlab/internal/parallel"
)

// Candidate is a point with its regrets.
type Candidate struct {
	Path          []game.Point       // the start, and the bids after each sweep; the last is the point
	Responses     []respond.Response // by agent
	Profits       []float64
	IsEquilibrium bool

	excess      float64      // the largest regret, in multiples of what is tolerated
	cycle       []game.Point // the points of a cycle that undamped best responses went round, if any
	boundsShare float64      // of the budget, that its certificate was given
}

// Point returns the bids.
func (c *Candidate) Point() game.Point { return c.Path[len(c.Path)-1] }

// MaxRegret returns the largest gain that any agent was found to have.
func (c *Candidate) MaxRegret() (most float64) {
	for _, response := range c.Responses {
		most = max(most, response.Gain)
	}
	return most
}

// shortfall orders candidates: every equilibrium alike, then the rest by regret, and last those whose certificate was
// cut short by the clock.
func (c *Candidate) shortfall() float64 {
	if c.IsEquilibrium {
		return -1
	} else if c.boundsShare == 0 {
		return math.Inf(1)
	}
	return c.MaxRegret()
}

func (s *search) tolerated(profit float64) float64 {
	return s.settings.Tolerance * max(1, math.Abs(profit))
}

// rate works out whether a candidate is an equilibrium. It is none while some agent's search is unfinished.
func (s *search) rate(c *Candidate) {
	c.excess, c.IsEquilibrium = 0, len(c.Responses) == len(s.Spaces)
	for agent, response := range c.Responses {
		if c.excess = max(c.excess, response.Gain/s.tolerated(c.Profits[agent])); response.Forced {
			c.excess = math.Inf(1)
		}
		c.IsEquilibrium = c.IsEquilibrium && c.excess <= 1 && !response.Unfinished
	}
}

// endsPhase reports whether an error says only that the phase's time is up, or the search was interrupted.
func (s *search) endsPhase(err error) bool {
	return s.phase.ctx.Err() != nil && errors.Is(err, s.phase.ctx.Err())
}

// candidateAt places a point and clears it.
func (s *search) candidateAt(point game.Point) (*Candidate, error) {
	s.PlaceAll(point)
	outcome, err := s.Clear()
	if err != nil {
		return nil, err
	}
	return &Candidate{Path: []game.Point{game.Clone(s.Decisions)}, Profits: s.Profits(outcome)}, nil
}

// certify places a point, and measures every agent's regret by a fresh best response, within a share of the budget. If
// the phase ends first, it returns what it has with that error.
func (s *search) certify(point game.Point, share float64) (*Candidate, error) {
	return s.certifyUpTo(point, share, math.Inf(1))
}

// certifyUpTo is certify, but stops at the first agent whose regret is more than enough times what is tolerated.
func (s *search) certifyUpTo(point game.Point, share, enough float64) (*Candidate, error) {
	c, err := s.candidateAt(point)
	if err != nil {
		return nil, err
	}
	for agent := 0; agent < len(point) && c.excess <= enough; agent++ {
		response, err := s.responder.Best(s.phase.ctx, agent, respond.Effort{Certifies: true, Work: s.workEach(share)})
		if err != nil && !s.endsPhase(err) {
			return nil, err
		}
		c.Responses = append(c.Responses, response)
		s.rate(c)
	}
	if s.rate(c); s.phase.ctx.Err() == nil {
		c.boundsShare = share
	}
	s.reporter.update(func(p *Progress) { p.Regret = c.MaxRegret() })
	return c, s.phase.ctx.Err()
}

// lastWord is how long a certificate may take once the search has been interrupted or its time is up.
const lastWord = 700 * time.Millisecond

// certifyAnyhow is certify for a point that must have a certificate, however little time is left.
func (s *search) certifyAnyhow(point game.Point) (*Candidate, error) {
	var c *Candidate
	err := s.phase.ctx.Err()
	if err == nil {
		c, err = s.certify(point, certificateShare)
	}
	if err == nil || !s.endsPhase(err) {
		return c, err
	}
	s.ranOutOfTime = true
	outer := s.phase.ctx
	ctx, cancel := context.WithTimeout(context.WithoutCancel(outer), lastWord)
	defer func() {
		cancel()
		s.phase.ctx = outer
	}()
	s.phase.ctx = ctx
	if c, err = s.certify(point, lastWord.Seconds()/2*workPerSecond/float64(s.budget.work)); s.endsPhase(err) {
		err = nil
	}
	return c, err
}

// tighten spends a share of the budget on the agents whose best responses are not yet global, if that is well above
// what they had. Each is searched in a game of its own, so that no result depends on the workers.
func (s *search) tighten(c *Candidate, share float64) error {
	var open []int
	for agent, response := range c.Responses {
		if !response.Global {
			open = append(open, agent)
		}
	}
	if share *= 0.9; len(open) == 0 || share < 1.5*c.boundsShare || s.phase.ctx.Err() != nil {
		return nil
	}
	s.PlaceAll(c.Point())
	s.reporter.update(func(p *Progress) { p.Phase = "tightening bounds" })
	workers := parallel.Workers(s.Workers)
	// The wider an agent's gap, the more it gets, and the sooner it starts.
	weights, total, works := make([]float64, len(c.Responses)), 0.0, make([]int64, len(open))
	for _, agent := range open {
		weights[agent] = 1e-3 + c.Responses[agent].RelativeGap()
		total += weights[agent]
	}
	slices.SortStableFunc(open, func(a, b int) int { return cmp.Compare(weights[b], weights[a]) })
	err := parallel.Do(workers, len(open), func(i int) error {
		own, err := s.fork(max(1, workers/len(open)))
		if err != nil {
			return err
		}
		each := share * (weights[open[i]]/total*0.8 + 0.2/float64(len(open)))
		if s.budget.duration > 0 { // a share of time holds on each worker, less what the last to start leaves idle
			each = min(share, each*float64(len(open))/math.Ceil(float64(len(open))/float64(workers)))
		}
		effort := respond.Effort{Certifies: true, Work: s.budget.share(each), UsesSolver: s.settings.UsesSolver}
		if s.budget.duration > 0 {
			defer own.begin(each)()
			effort.Work -= effort.Work / 4 // a bound that the clock cuts short may be lost
		}
		response, err := own.responder.Best(own.phase.ctx, open[i], effort)
		if works[i] = own.work(); err != nil && !own.endsPhase(err) && !isMarketFailure(err) {
			return err
		}
		c.Responses[open[i]] = respond.Merged(c.Responses[open[i]], response)
		return nil
	})
	for _, work := range works {
		s.delegated += work
	}
	c.boundsShare = share
	s.rate(c)
	s.reporter.update(func(p *Progress) { p.Regret = c.MaxRegret() })
	return err
}
