package learning

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine/internal/game"
	"dartlab/engine/internal/respond"
	"dartlab/internal/bidkind"
)

// runTick is how far a best response in a run undercuts a rival's price, as a share of its range. With no tick, a
// price war would creep down by rounding errors.
const runTick = 1e-3

// agentTurn is one agent's strategy, and its view of the run. It is the [agents.Turn].
type agentTurn struct {
	*Run
	agent    int
	strategy agents.Strategy
	source   *rand.PCG
	random   *rand.Rand

	groups []*leverGroup // made on first use: one for each period, then one of all the decisions
	slopes []float64
}

func (s *agentTurn) Context() context.Context       { return s.ctx }
func (s *agentTurn) Name() string                   { return s.Bids[s.agent].Name }
func (s *agentTurn) Market() *clearing.Market       { return s.Game.Market }
func (s *agentTurn) Round() int                     { return s.Number + 1 }
func (s *agentTurn) Rounds() int                    { return s.settings.Rounds }
func (s *agentTurn) Rand() *rand.Rand               { return s.random }
func (s *agentTurn) LastBid() []float64             { return s.last[s.agent] }
func (s *agentTurn) LastBids() [][]float64          { return s.last }
func (s *agentTurn) AllSpaces() []*agents.Space     { return s.Spaces }
func (s *agentTurn) LastProfit() float64            { return s.Outcome.Profit[s.agent] }
func (s *agentTurn) LastOutcome() *clearing.Outcome { return s.Outcome }

func (s *agentTurn) LastPrices(decision int) (dayAhead, realTime float64) {
	lever, own := s.Spaces[s.agent].Decisions[decision].Lever, &s.Bids[s.agent]
	hour := &s.Outcome.Hours[lever.Period]
	at := func(bus int) (float64, float64) { return hour.DayAhead.Price[bus], hour.RealTime.Price[bus] }
	along := func(source, sink int) (float64, float64) {
		return hour.DayAhead.Price[sink] - hour.DayAhead.Price[source], hour.RealTime.Price[sink] - hour.RealTime.Price[source]
	}
	switch lever.Kind.Info().List {
	case bidkind.Purchases:
		return at(s.Game.Market.Loads[own.Purchases[lever.Item].Load].Bus)
	case bidkind.Virtuals:
		bid := &own.Virtuals[lever.Item]
		if bid.UpToCongestion {
			return along(bid.Bus, bid.Sink)
		}
		return at(bid.Bus)
	case bidkind.Forwards:
		return at(own.Forwards[lever.Item].Bus)
	case bidkind.FTRs:
		return along(own.FTRs[lever.Item].Source, own.FTRs[lever.Item].Sink)
	}
	return at(s.Game.Market.Generators[own.Offers[lever.Item].Generator].Bus)
}

func (s *agentTurn) BestResponse() ([]float64, error) {
	response, err := s.responder.Best(s.ctx, s.agent, respond.Effort{Tick: runTick})
	return response.Decisions, err
}

func (s *agentTurn) BestResponseTo(bids [][]float64) ([]float64, error) {
	if !slices.EqualFunc(bids, s.Spaces, func(bid []float64, space *agents.Space) bool {
		return space == s.Spaces[s.agent] || space.Contains(bid)
	}) {
		return nil, errors.New("a best response needs a bid for each agent, within its space")
	}
	if s.whatIf.standing == nil {
		s.whatIf.standing = game.Clone(s.Decisions)
	}
	for agent, bid := range bids {
		if copy(s.whatIf.standing[agent], s.Decisions[agent]); agent != s.agent {
			s.Place(agent, bid)
		}
	}
	defer s.PlaceAll(s.whatIf.standing)
	return s.BestResponse()
}

// whatIf is the working memory for agents' questions about bids that they did not make.
type whatIf struct {
	session  *clearing.Session // made on first use
	standing [][]float64

	past      clearing.Bids // the last round's bids
	pastRound int

	standingPool, pastPool *pool // nil if too few bids can be pooled

	// The focus on the past that the session holds, if any, and its value at the bid that was made.
	focused *leverGroup
	focus   *clearing.Focus
	made    float64
}

// freshSession returns the what-if session for a use that ends any focus.
func (r *Run) freshSession() (session *clearing.Session, err error) {
	if r.whatIf.focused = nil; r.whatIf.session == nil {
		market := *r.Market
		if r.whatIf.standingPool = newPool(r.Market, r.Bids); r.whatIf.standingPool != nil {
			market.Rules.PositionLimit = nil // each agent's space keeps it
		}
		r.whatIf.session, err = clearing.NewSession(&market, r.Workers)
	}
	return r.whatIf.session, err
}

// leverGroup is some of an agent's decisions.
type leverGroup struct {
	decisions []int
	levers    []clearing.Lever
	values    []float64
}

func (g *leverGroup) valuesIn(bid []float64) []float64 {
	g.values = g.values[:0]
	for _, d := range g.decisions {
		g.values = append(g.values, bid[d])
	}
	return g.values
}

func (s *agentTurn) leverGroups() (byPeriod []*leverGroup, all *leverGroup) {
	periods := s.Game.Market.Periods
	if s.groups == nil {
		for range periods + 1 {
			s.groups = append(s.groups, &leverGroup{})
		}
		for d, decision := range s.Spaces[s.agent].Decisions {
			for _, group := range []*leverGroup{s.groups[decision.Lever.Period], s.groups[periods]} {
				group.decisions, group.levers = append(group.decisions, d), append(group.levers, decision.Lever)
			}
		}
	}
	return s.groups[:periods], s.groups[periods]
}

func (s *agentTurn) setLevers(bids clearing.Bids, agent int, bid []float64) {
	for d, value := range bid {
		decision := &s.Spaces[agent].Decisions[d]
		bids.Set(decision.Lever, min(max(value, decision.Lo), decision.Hi))
	}
}

func (s *agentTurn) Profit(bid []float64) (float64, error) {
	session, err := s.freshSession()
	if err = errors.Join(err, s.Spaces[s.agent].Check(bid)); err != nil {
		return 0, err
	}
	s.setLevers(s.Bids, s.agent, bid)
	defer s.setLevers(s.Bids, s.agent, s.Decisions[s.agent])
	bids, own := s.whatIf.standingPool.seenBy(s.Bids, s.agent, s.Number)
	outcome, err := session.Clear(bids)
	if err != nil {
		return 0, err
	}
	return outcome.Profit[own], nil
}

func (s *agentTurn) Hindsight(bid []float64) (float64, error) {
	if err := errors.Join(s.ctx.Err(), s.Spaces[s.agent].Check(bid)); err != nil {
		return 0, err
	}
	if slices.Equal(bid, s.LastBid()) {
		return s.LastProfit(), nil
	}
	s.recallPast()
	// A focus costs some memory to make, and saves clearing the other periods, and often real time.
	if m := s.Game.Market; s.draws == nil && m.Periods*len(m.ScenarioProbabilities()) > 1 {
		return s.focusedHindsight(bid)
	}
	session, err := s.freshSession()
	if err != nil {
		return 0, err
	}
	s.setLevers(s.whatIf.past, s.agent, bid)
	defer s.setLevers(s.whatIf.past, s.agent, s.LastBid())
	bids, own := s.whatIf.pastPool.seenBy(s.whatIf.past, s.agent, s.Number)
	outcome, err := s.settleIn(session, bids)
	if err != nil {
		return 0, err
	}
	return outcome.Profit[own], nil
}

func (s *agentTurn) recallPast() {
	q := &s.whatIf
	if q.past == nil {
		q.past = s.Bids.Clone()
		q.pastPool = newPool(s.Game.Market, q.past)
	} else if q.pastRound == s.Number {
		return
	}
	q.pastRound, q.focused = s.Number, nil
	for agent, bid := range s.last {
		s.setLevers(q.past, agent, bid)
	}
}

func (s *agentTurn) focusedHindsight(bid []float64) (float64, error) {
	q, group := &s.whatIf, s.groupChangedBy(bid)
	if q.focused != group {
		session, err := s.freshSession()
		if err == nil {
			bids, own := q.pastPool.seenBy(q.past, s.agent, s.Number)
			q.focus, err = session.Focus(bids, own, group.levers)
		}
		if err == nil {
			q.made, err = q.focus.Profit(group.valuesIn(s.LastBid()))
		}
		if err != nil {
			return 0, err
		}
		q.focused = group
	}
	profit, err := q.focus.Profit(group.valuesIn(bid))
	return s.LastProfit() + (profit - q.made), err
}

// groupChangedBy returns the smallest group that holds every decision in which a bid differs from the last.
func (s *agentTurn) groupChangedBy(bid []float64) (changed *leverGroup) {
	byPeriod, all := s.leverGroups()
	for d, last := range s.LastBid() {
		if group := byPeriod[all.levers[d].Period]; bid[d] != last && group != changed {
			if changed != nil {
				return all
			}
			changed = group
		}
	}
	return changed
}

func (s *agentTurn) Gradient() ([]float64, error) {
	byPeriod, all := s.leverGroups()
	if s.slopes == nil {
		s.slopes = make([]float64, len(all.decisions))
	}
	for _, group := range byPeriod {
		if len(group.decisions) > 0 {
			if err := s.findSlopes(group); err != nil {
				return nil, err
			}
		}
	}
	return s.slopes, nil
}

func (s *agentTurn) findSlopes(group *leverGroup) error {
	const together = 3 // directions that a probe follows
	session, err := s.freshSession()
	if err != nil {
		return err
	}
	bids, own := s.whatIf.standingPool.seenBy(s.Bids, s.agent, s.Number)
	focus, err := session.Focus(bids, own, group.levers)
	if err != nil {
		return err
	}
	values, count := group.valuesIn(s.LastBid()), len(group.decisions)
	parts := make([][together]float64, focus.Terms()) // summed in order, whichever worker found them
	oneHot := make([]float64, 2*count)                // each direction is a window on it
	oneHot[count] = 1
	directions, reach := make([][]float64, 0, together), make([]float64, together)
	for first := 0; first < count; first += together {
		directions = directions[:0]
		for i := first; i < min(first+together, count); i++ {
			directions = append(directions, oneHot[count-i:][:count])
		}
		if err := focus.Each(func(term int, probe *clearing.Probe) error {
			piece, err := probe.Profit(values, directions, reach[:len(directions)])
			if err == nil {
				parts[term] = piece.Slope
			}
			return err
		}); err != nil {
			return err
		}
		for k := range directions {
			slope := 0.0
			for _, part := range parts {
				slope += part[k]
			}
			s.slopes[group.decisions[first+k]] = slope
		}
	}
	return nil
}
