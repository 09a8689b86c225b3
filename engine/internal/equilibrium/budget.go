package equilibrium

import (
	"cmp"
	"context"
	"math"
	"time"

	"dartlab/engine/internal/game"
)

// The default budget, in seconds of one core as work counts them. It grows with the players beyond ten, with the square
// root of the clearings in a round beyond three, and from 1,000 to 2,000 buses, and with the firms that choose forward sales.
const (
	baseBudget, mostBudget = 5.0, 70.0
	workPerSecond          = 0.75e9
)

// Shares of the budget.
const (
	firstStartShare  = 0.4 // for sweeps from the first start
	otherStartsShare = 0.2 // for those from the others together, and as much again for continua or mixed strategies
	certificateShare = 0.04
	// A sweep may take this share at most, so that a search of a large game still makes some.
	sweepShare = firstStartShare / 24
)

// budget is what a whole search may spend: work, or else time.
type budget struct {
	work     int64 // with a time limit, about what that time allows
	duration time.Duration
}

func newBudget(g *game.Game, settings *Settings) budget {
	if settings.TimeLimit > 0 {
		const longest = 1e8 // seconds, so that the work is a number
		return budget{int64(min(settings.TimeLimit.Seconds(), longest) * workPerSecond), settings.TimeLimit}
	}
	m := g.Market
	clearings := float64(m.Periods * len(m.StateProbabilities()) * len(m.ScenarioProbabilities()))
	seconds := min(baseBudget*max(1, float64(len(g.Deciders()))/10)*max(1, math.Sqrt(clearings/3))*min(max(1, float64(len(m.Network.Buses()))/1000), 2), mostBudget)
	if sellers := forwardSellers(g); sellers > 0 { // each size that one of them tries takes a search
		seconds = min(seconds*float64(2+sellers), mostBudget)
	}
	return budget{work: int64(min(seconds*cmp.Or(settings.Budget, 1), 1e8) * workPerSecond)}
}

// forwardSellers counts the strategic agents that choose a forward sale.
func forwardSellers(g *game.Game) (count int) {
	for _, agent := range g.Agents {
		if game.BidsAgainstChosenForward(agent) {
			count++
		}
	}
	return count
}

func (b budget) share(share float64) int64 { return max(1, int64(share*float64(b.work))) }

// phase is a part of a search, which ends when a share of the budget is spent.
type phase struct {
	ctx      context.Context // ends at the phase's time, if there is a time limit
	from, to int64           // readings of the search's work
}

// begin starts a phase, and returns the function that ends it.
func (s *search) begin(share float64) (end func()) {
	outer, cancel := s.phase, context.CancelFunc(func() {})
	s.phase.from = s.work()
	if s.budget.duration > 0 {
		s.phase.ctx, cancel = context.WithTimeout(outer.ctx, time.Duration(share*float64(s.budget.duration)))
	} else {
		s.phase.to = min(outer.to, s.phase.from+s.budget.share(share))
	}
	return func() {
		cancel()
		s.phase = outer
	}
}

// work returns all that the search has done, with the searches that it has waited for.
func (s *search) work() int64 { return s.Session.Work() + s.responder.Work() + s.delegated }

func (s *search) isSpent() bool { return s.work() >= s.phase.to || s.phase.ctx.Err() != nil }

// spentShare returns the share of the whole budget that the phase has used.
func (s *search) spentShare() float64 { return float64(s.work()-s.phase.from) / float64(s.budget.work) }

// leftShare returns the share of the whole budget that is left to the phase.
func (s *search) leftShare() float64 {
	if deadline, isSet := s.phase.ctx.Deadline(); isSet && s.budget.duration > 0 {
		return max(0, time.Until(deadline).Seconds()/s.budget.duration.Seconds())
	}
	return max(0, float64(s.phase.to-s.work())/float64(s.budget.work))
}

// workEach returns each player's part of a share of the budget.
func (s *search) workEach(share float64) int64 {
	return s.budget.share(share / float64(max(1, len(s.players))))
}
