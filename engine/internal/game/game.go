// Package game holds a market's agents with their standing bids, and clears those.
package game

import (
	"errors"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
)

// Point holds a bid for each agent, in the order of its space.
type Point = [][]float64

// Game is a market, its agents and their standing bids. It is not safe for concurrent use.
type Game struct {
	Market *clearing.Market
	Agents []agents.Agent
	Seed   uint64

	Spaces    []*agents.Space
	Decisions Point
	Bids      clearing.Bids

	Workers int
	Session *clearing.Session
}

// Open returns the game at the agents' opening bids, with no session yet, or their faults as joined
// [clearing.InvalidError]s. The market must be valid.
func Open(market *clearing.Market, players []agents.Agent, seed uint64) (*Game, error) {
	g, named := &Game{Market: market, Agents: players, Seed: seed}, map[string]bool{}
	var faults []error
	for a := range players {
		agent := &players[a]
		if named[agent.Name] {
			faults = append(faults, &clearing.InvalidError{Kind: "agent", Name: agent.Name, Field: "name", Message: "is used by another agent; rename one"})
		}
		portfolio, space, err := agents.NewSpace(market, agent, a)
		named[agent.Name], faults = true, append(faults, err)
		g.Bids, g.Spaces, g.Decisions = append(g.Bids, portfolio), append(g.Spaces, space), append(g.Decisions, space.Start())
	}
	if err := errors.Join(faults...); err != nil {
		return nil, err
	}
	return g, market.CheckBids(g.Bids)
}

// Fork returns a copy of the game with a new session on some workers.
func (g *Game) Fork(workers int) (*Game, error) {
	fork := *g
	fork.Decisions, fork.Bids, fork.Workers = Clone(g.Decisions), g.Bids.Clone(), workers
	var err error
	fork.Session, err = clearing.NewSession(g.Market, workers)
	return &fork, err
}

// Place makes a bid an agent's standing one, and returns the furthest that a decision moved, as a share of its range.
func (g *Game) Place(agent int, bid []float64) (moved float64) {
	for d := range bid {
		decision := &g.Spaces[agent].Decisions[d]
		if decision.Hi > decision.Lo {
			moved = max(moved, math.Abs(bid[d]-g.Decisions[agent][d])/(decision.Hi-decision.Lo))
		}
		g.Decisions[agent][d] = min(max(bid[d], decision.Lo), decision.Hi)
		g.Bids.Set(decision.Lever, g.Decisions[agent][d])
	}
	return moved
}

// PlaceAll is [Game.Place] for every agent.
func (g *Game) PlaceAll(point Point) (moved float64) {
	for agent, bid := range point {
		moved = max(moved, g.Place(agent, bid))
	}
	return moved
}

// Clear clears the standing bids. The outcome lasts until the session's next call.
func (g *Game) Clear() (*clearing.Outcome, error) { return g.Session.Clear(g.Bids) }

// Deciders returns the agents that have a choice.
func (g *Game) Deciders() (deciders []int) {
	for agent, space := range g.Spaces {
		if slices.ContainsFunc(space.Decisions, func(d agents.Decision) bool { return d.Lo < d.Hi }) {
			deciders = append(deciders, agent)
		}
	}
	return deciders
}

// Clone returns a copy of a point.
func Clone(point Point) Point {
	clone := make(Point, len(point))
	for agent := range point {
		clone[agent] = slices.Clone(point[agent])
	}
	return clone
}

// MeanPrice returns the day-ahead price over all buses and hours, weighted by what loads buy. If they buy nothing,
// every bus weighs the same. Under pay-as-bid it is the average that they pay.
func MeanPrice(market *clearing.Market, outcome *clearing.Outcome) float64 {
	paid, bought, plain := 0.0, 0.0, 0.0
	for h := range outcome.Hours {
		cleared := &outcome.Hours[h].DayAhead
		for l, mw := range cleared.Consumption {
			if bought += max(mw, 0); market.PayAsBid && mw > 0 {
				paid -= outcome.Hours[h].Loads[l].DayAhead
			} else {
				paid += max(mw, 0) * cleared.Price[market.Loads[l].Bus]
			}
		}
		for _, price := range cleared.Price {
			plain += price / float64(len(cleared.Price)*len(outcome.Hours))
		}
	}
	if bought == 0 {
		return plain
	}
	return paid / bought
}

// NewStream returns a random stream that depends only on a seed and a name.
func NewStream(seed uint64, name string) *rand.Rand { return rand.New(NewSource(seed, name)) }

// NewSource returns the source of [NewStream], whose state can be saved.
func NewSource(seed uint64, name string) *rand.PCG {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(name)) // a hash cannot fail
	// Mixing keeps the streams of neighbouring seeds, as repeats have, unrelated from their first draw.
	mixer := rand.NewPCG(seed, hash.Sum64())
	return rand.NewPCG(mixer.Uint64(), mixer.Uint64())
}
