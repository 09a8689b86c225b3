package pricemaker

import (
	"context"
	"math"
	"time"

	"dartlab/internal/solver/milp"
)

// sharedBids is one set of the firm's bids in a model, with the optimality conditions of each market that they meet.
type sharedBids struct {
	asks, sizes []ranged
	clearings   []*conditions
	profits     []milp.Expr // by market
	posted      milp.Expr   // $ of collateral
}

// addSharedBids takes books in units, which have the same legs.
func (p *Problem) addSharedBids(model *milp.Model, books []*book, limits []*priceLimits) *sharedBids {
	s := &sharedBids{}
	for k, b := range books {
		s.clearings = append(s.clearings, newConditions(model, b, limits[k]))
	}
	legs := books[0].legs
	for i, l := range legs {
		lo, hi := math.Inf(1), math.Inf(-1)
		for _, c := range s.clearings { // an ask beyond every rate does no more than one at the end
			lo, hi = min(lo, c.rateOf(l.at).lo), max(hi, c.rateOf(l.at).hi)
		}
		var ask, size ranged
		if l.side < 0 && p.TwoSided {
			ask, size = ranged{milp.Expr{}.Plus(-1, s.asks[i-1].Expr), -s.asks[i-1].hi, -s.asks[i-1].lo}, s.sizes[i-1]
			model.AtMost("size "+l.name, size.Expr, l.size)
		} else if ask = newRanged(model, "ask "+l.name, min(max(lo, l.lo), l.hi), max(min(hi, l.hi), l.lo)); l.kind == minimumLeg || l.kind == offerLeg && p.MustOffer {
			size = exactly(l.size)
		} else {
			size = newRanged(model, "size "+l.name, 0, l.size)
		}
		if l.side < 0 && !p.TwoSided {
			isInc := model.Binary("side " + l.name).Times(1)
			model.AtMost("inc_only", s.sizes[i-1].Plus(-legs[i-1].size, isInc), 0)
			model.AtMost("dec_only", size.Plus(l.size, isInc), l.size)
		}
		if i > 0 && p.MustOffer && l.sameUnit(&legs[i-1]) {
			model.AtLeast("rising "+l.name, ask.Plus(-1, s.asks[i-1].Expr), 0)
		}
		s.asks, s.sizes = append(s.asks, ask), append(s.sizes, size)
		s.posted.AddExpr(l.reference, size.Expr)
	}
	for _, c := range s.clearings {
		for i, l := range legs {
			mw, _ := c.addBid(l.name, l.at, s.asks[i], s.sizes[i])
			c.cleared = append(c.cleared, mw)
		}
		s.profits = append(s.profits, c.earnings().Plus(-1, c.trueCost()))
	}
	return s
}

// trueCost is cost, with each unit's output made by its cheapest blocks, whichever of them cleared.
func (c *conditions) trueCost() (cost milp.Expr) {
	var unmade milp.Expr
	for i, l := range c.legs {
		isLast := i+1 == len(c.legs) || !l.sameUnit(&c.legs[i+1])
		if isLast && unmade.Terms == nil {
			cost.AddExpr(l.cost, c.cleared[i])
			continue
		}
		made := c.model.Continuous("made "+l.name, 0, l.size)
		cost.Add(l.cost, made)
		if unmade = unmade.Plus(1, c.cleared[i]).Plus(-1, made.Times(1)); isLast {
			c.model.Equal("output "+l.name, unmade, 0)
			unmade = milp.Expr{}
		}
	}
	return cost
}

// masterProblem is what a stochastic hour maximises, as a MILP sees it. Books, floors and profits are in units.
type masterProblem struct {
	books  []*book
	floors []float64 // by book: the least that the best bids can earn there
	gain   func(*milp.Model, *sharedBids) milp.Expr
}

func (g *stochasticHour) sharedProgram(ctx context.Context, target masterProblem, built **sharedBids) program {
	var limits []*priceLimits
	for k, b := range target.books {
		limits = append(limits, b.limitsFor(ctx, target.floors[k]))
	}
	return program{limits: limits, build: func(model *milp.Model) (milp.Expr, []*conditions) {
		s := g.addSharedBids(model, target.books, limits)
		if *built = s; !math.IsInf(g.budget, 1) {
			model.AtMost("collateral", s.posted, g.budget)
		}
		return target.gain(model, s), s.clearings
	}}
}

// prove bounds a stochastic hour's score, and returns the best bids, which may now be the solver's, shaded.
func (g *stochasticHour) prove(ctx context.Context, target masterProblem, best attempt, deadline time.Time) (Proof, attempt, error) {
	if time.Until(deadline) <= 0 {
		return Proof{TimedOut: true}, best, ctx.Err()
	}
	var s *sharedBids
	shared := g.sharedProgram(ctx, target, &s)
	shared.known = best.value
	proof, x, err := g.maximise(ctx, shared, deadline)
	if x == nil || err != nil || proof.HasBound && proof.Bound <= best.value+g.noise(best.value) {
		return proof, best, err
	}
	const climbs = 2
	timed, cancel := context.WithDeadline(ctx, g.deadline)
	defer cancel()
	return proof, g.search(timed, append(g.shadeSolution(s, x), best.orders), climbs, 0), nil
}

// shadeSolution returns orders near a solver's. Each of its asks ties with a rival's, and each size ends on a step, so
// these lie on either side of them.
func (g *stochasticHour) shadeSolution(s *sharedBids, x []float64) (starts [][]order) {
	const count = 32
	for k := range count {
		orders := make([]order, len(g.legs))
		for i, l := range g.legs {
			ask, way := g.unit*s.asks[i].At(x), k
			if k >= 4 {
				way = g.random.IntN(4)
			}
			if orders[i] = (order{0, g.below(ask)}); way%2 == 1 {
				orders[i].ask = g.above(ask)
			}
			if mw := s.sizes[i].At(x); mw > g.StepMW/2 {
				orders[i].mw = g.roundDown(mw, float64(way/2*3-1), l.size)
			}
		}
		starts = append(starts, g.allowed(orders))
	}
	return starts
}
