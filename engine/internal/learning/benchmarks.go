package learning

import (
	"context"
	"math"
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine/internal/game"
	"dartlab/engine/internal/respond"
	"dartlab/internal/bidkind"
)

// In a market of more buses × hours × states × scenarios than smallMarket, or with forfeiture's jumps in profit, a full
// search for the joint monopoly can take many minutes. By default it then moves one decision at a time, for at most
// cartelSweeps.
const smallMarket, cartelSweeps = 200, 10

// IsPlayer reports whether an agent counts in the joint profit: it is strategic, and decides something.
func IsPlayer(g *game.Game, agent int) bool {
	return g.Bids[agent].Conduct == clearing.Strategic && len(g.Decisions[agent]) > 0
}

// JointProfit adds up the players' profits.
func JointProfit(g *game.Game, profits []float64) (sum float64) {
	for agent, profit := range profits {
		if IsPlayer(g, agent) {
			sum += profit
		}
	}
	return sum
}

// CompetitiveProfit returns the joint profit if every player takes prices as given. FTRs and forward contracts stand. If
// price takers have no consistent expectations, or offers are paid as bid, the players bid truthfully instead, with no virtual bids.
func CompetitiveProfit(g *game.Game) (profit float64, isTruthful bool, err error) {
	bids := g.Bids.Clone()
	for a, agent := range g.Agents {
		if !IsPlayer(g, a) {
			continue
		}
		agent.Offer, agent.Forwards, agent.DominantInRealTime = agents.OfferRange{}, nil, false
		if agent.Conduct = clearing.Competitive; agent.Virtual != nil {
			agent.Virtual = &agents.Book{Positions: agent.Virtual.Positions, Collateral: agent.Virtual.Collateral}
		}
		if bids[a], _, err = agents.NewSpace(g.Market, &agent, a); err != nil {
			return 0, false, err
		}
		bids[a].Forwards = g.Bids[a].Forwards
	}
	outcome, err := g.Session.Clear(bids)
	if isTruthful = clearing.CannotClear(err) || g.Market.PayAsBid; isTruthful {
		for a := range bids {
			if IsPlayer(g, a) {
				bids[a].Conduct, bids[a].Virtuals = clearing.Strategic, nil
			}
		}
		outcome, err = g.Session.Clear(bids)
	}
	if err != nil {
		return 0, false, err
	}
	return JointProfit(g, outcome.Profit), isTruthful, nil
}

// Monopoly is the best that the players were found to do by acting as one.
type Monopoly struct {
	Profit float64
	Bids   game.Point
	Global bool
}

// JointMonopoly finds the best response of the players merged into one, from the standing bids, and settles it among
// the real ones. Merging pools their collateral, and changes what they forfeit and what a dominant firm sells in real time,
// so the answer is global only where none of those mattered. It moves the game's bids.
func JointMonopoly(ctx context.Context, g *game.Game, responder *respond.Responder, isThorough bool) (*Monopoly, error) {
	outcome, err := g.Clear()
	if err != nil {
		return nil, err
	}
	best, m := &Monopoly{Profit: JointProfit(g, outcome.Profit), Bids: game.Clone(g.Decisions)}, g.Market
	bids, space := cartel(g)
	var response respond.Response
	size := len(m.Network.Buses()) * m.Periods * len(m.StateProbabilities()) * len(m.ScenarioProbabilities())
	if size <= smallMarket && !m.Rules.Forfeiture || len(space.Decisions) == 1 || isThorough {
		response, err = responder.BestIn(ctx, &respond.Task{Bids: bids, Space: space})
	} else {
		response.Decisions, err = climbByDecision(ctx, responder, bids, space)
	}
	if err != nil {
		return nil, err
	}
	rest := response.Decisions
	best.Global = response.Global && (!m.Rules.Forfeiture || len(bids) == len(g.Bids)) &&
		!slices.ContainsFunc(g.Bids, func(p clearing.Portfolio) bool { return p.DominantInRealTime && p.Conduct == clearing.Strategic })
	for agent, own := range g.Spaces {
		if IsPlayer(g, agent) {
			bid := rest[:len(own.Decisions)]
			if rest = rest[len(bid):]; !own.Contains(bid) {
				own.Project(bid)
				best.Global = false
			}
			g.Place(agent, bid)
		}
	}
	if outcome, err = g.Clear(); err != nil {
		return nil, err
	}
	if found := JointProfit(g, outcome.Profit); found > best.Profit {
		best.Profit, best.Bids = found, g.Decisions
	}
	return best, nil
}

// climbByDecision gives each decision in turn its best value, until a sweep gains little.
func climbByDecision(ctx context.Context, responder *respond.Responder, bids clearing.Bids, space *agents.Space) (bid []float64, err error) {
	const little = 1e-4 // of all that was gained
	for _, decision := range space.Decisions {
		bid = append(bid, bids.Get(decision.Lever))
	}
	for sweep, gained := 0, 0.0; sweep < cartelSweeps; sweep++ {
		before := gained
		for d, decision := range space.Decisions {
			bid[d] = 0
			one := &agents.Space{Decisions: space.Decisions[d : d+1], Collateral: max(0, space.Collateral-space.Posted(bid))}
			response, err := responder.BestIn(ctx, &respond.Task{Bids: bids, Space: one})
			if err != nil {
				return nil, err
			}
			bid[d], gained = response.Decisions[0], gained+response.Gain
			bids.Set(decision.Lever, bid[d])
		}
		if gained-before <= little*gained {
			break
		}
	}
	return bid, nil
}

// cartel returns the standing bids with all the players' in the first portfolio, and that portfolio's space.
func cartel(g *game.Game) (clearing.Bids, *agents.Space) {
	bids, space, isLimited := clearing.Bids{{Name: "joint monopoly"}}, &agents.Space{}, false
	for agent, own := range g.Bids.Clone() {
		if !IsPlayer(g, agent) {
			bids = append(bids, own)
			continue
		}
		all, collateral := &bids[0], g.Spaces[agent].Collateral
		for _, decision := range g.Spaces[agent].Decisions {
			decision.Lever.Portfolio = 0
			decision.Lever.Item += listLength(all, decision.Lever.Kind.Info().List)
			if math.IsInf(collateral, 1) {
				decision.IncReference, decision.DecReference = 0, 0
			}
			space.Decisions = append(space.Decisions, decision)
		}
		if !math.IsInf(collateral, 1) {
			space.Collateral, isLimited = space.Collateral+collateral, true
		}
		all.Offers, all.Purchases = slices.Concat(all.Offers, own.Offers), slices.Concat(all.Purchases, own.Purchases)
		all.Virtuals, all.FTRs = slices.Concat(all.Virtuals, own.Virtuals), slices.Concat(all.FTRs, own.FTRs)
		all.Forwards = slices.Concat(all.Forwards, own.Forwards)
	}
	if !isLimited {
		space.Collateral = math.Inf(1)
	}
	return bids, space
}

func listLength(p *clearing.Portfolio, list bidkind.List) int {
	return [...]int{
		bidkind.Offers: len(p.Offers), bidkind.Purchases: len(p.Purchases), bidkind.Virtuals: len(p.Virtuals), bidkind.FTRs: len(p.FTRs), bidkind.Forwards: len(p.Forwards),
	}[list]
}
