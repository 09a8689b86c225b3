package pricemaker

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/clearing"
	"dartlab/engine/internal/respond/cvar"
)

// FTRs are bought before the day-ahead state is known. For given day-ahead bids the objective is concave in their MW,
// so the best MW need not end on a step of the auction. The search alternates between the two markets.

// hedger is that search.
type hedger struct {
	*bidder
	*cvar.Measure
}

// hedge is bids in both markets, and what they really earn in each outcome.
type hedge struct {
	JointBid
	profits []float64
}

// JointAtRisk is [Problem.Joint] for a firm that weighs risk, or whose bids meet several states. It also returns the
// frontier.
func (p *Problem) JointAtRisk(ctx context.Context, auction *clearing.FTRAuction, paths []Path, risk Risk) (*JointBids, []RiskPoint, error) {
	h, solver := &hedger{p.newBidder(auction, paths), cvar.NewMeasure(p.market, risk.Confidence)}, p.Solver
	p.Solver = nil // it is kept for the bound
	if err := h.search(ctx, thorough); err != nil {
		return nil, nil, err
	}
	h.rights.search(ctx, thorough)
	spreads := h.startsOfSeveral(ctx, h.spreads()).spreads
	h.valueAt(ctx, spreads)
	neutral := h.shadeRights(spreads) // the best for the first state
	var found []*hedge
	var chosen *JointBids
	for _, weight := range risk.Weights() {
		strategies, tried, err := h.strategies(ctx, weight, neutral)
		if err != nil {
			return nil, nil, err
		}
		if found = append(found, tried...); weight == risk.Weight {
			chosen = strategies
		}
	}
	p.Solver = solver
	var points []RiskPoint
	for _, weight := range risk.Weights() {
		best := slices.MaxFunc(found, func(a, b *hedge) int {
			return cmp.Compare(h.Objective(weight, a.profits), h.Objective(weight, b.profits))
		})
		point := RiskPoint{Weight: weight, Expected: h.Expected(best.profits), CVaR: h.CVaR(best.profits), Objective: h.Objective(weight, best.profits)}
		if weight == risk.Weight {
			proof, err := h.boundHoldings(ctx, h.Weights(weight, best.profits), best.Award.MW[len(auction.Bids):], point.Objective)
			if err != nil {
				return nil, nil, err
			}
			p.bids[p.firm] = best.Portfolio
			chosen.Joint = &JointBid{p.newAnswer(point.Expected, point.Objective, proof), best.Bids, best.Award}
			point.Proof = chosen.Joint.Proof
		}
		points = append(points, point)
	}
	return chosen, points, ctx.Err()
}

// strategies returns the other ways to bid at one weight, and all the joint bids that it met.
func (h *hedger) strategies(ctx context.Context, weight float64, neutral []order) (*JointBids, []*hedge, error) {
	const rounds = 4
	var tried []*hedge
	var failure error
	try := func(orders []order, dayAhead *hedge) *hedge {
		if failure == nil {
			var next *hedge
			if next, failure = h.clearBothAtRisk(ctx, weight, orders, dayAhead); failure == nil {
				tried = append(tried, next)
				return next
			}
		}
		return &hedge{}
	}
	alone, v := try(h.rights.idle(), nil), &JointBids{}
	starts := []*hedge{try(h.bestRights(ctx, weight, alone), alone), try(neutral, nil)}
	if v.Separate = &starts[0].JointBid; h.hasForecast() {
		v.Naive, starts = &try(h.forecastOrders(), alone).JointBid, append(starts, try(h.forecastOrders(), nil))
		v.Adapted = &starts[2].JointBid
	}
	for _, at := range starts {
		for round := 0; round < rounds && failure == nil; round++ {
			next := try(h.bestRights(ctx, weight, at), nil)
			if failure != nil || next.Objective <= at.Objective+h.noise(at.Objective) {
				break
			}
			at = next
		}
		try(h.bestRights(ctx, weight, at), at)
	}
	return v, tried, failure
}

// clearBothAtRisk clears the auction, and then the day-ahead market with given bids, or with nil the best for the FTRs won.
func (h *hedger) clearBothAtRisk(ctx context.Context, weight float64, orders []order, dayAhead *hedge) (*hedge, error) {
	bids, award, err := h.clearAuction(orders)
	if err != nil {
		return nil, err
	}
	h.buy(award.MW[len(h.auction.Bids):], award.Price[len(h.auction.Bids):])
	if dayAhead != nil {
		h.bidDayAheadAs(dayAhead.Portfolio)
	} else if _, _, err = h.RiskAverse(ctx, Risk{Weight: weight, Confidence: h.Confidence}); err != nil {
		return nil, err
	}
	profits, err := h.profitsByOutcome()
	return &hedge{JointBid{h.newAnswer(h.Expected(profits), h.Objective(weight, profits), Proof{}), bids, award}, profits}, err
}

// bestRights returns the auction bids that do best beside some day-ahead bids, whose prices they do not move.
func (h *hedger) bestRights(ctx context.Context, weight float64, dayAhead *hedge) []order {
	best := h.rights.idle()
	if dayAhead.Answer == nil {
		return best
	}
	h.buy(make([]float64, len(h.paths)), make([]float64, len(h.paths)))
	h.bidDayAheadAs(dayAhead.Portfolio)
	base, spreads, err := h.spreadsByOutcome()
	if err != nil {
		return best
	}
	reached, earned, first, hours := h.Objective(weight, base), base, len(h.auction.Bids), float64(len(h.hours))
	try := func(orders []order) {
		_, award, err := h.clearAuction(orders)
		if err != nil {
			return
		}
		profits := slices.Clone(base)
		for outcome := range profits {
			profits[outcome] += hours * (dot(spreads[outcome], award.MW[first:]) - dot(award.Price[first:], award.MW[first:]))
		}
		if value := h.Objective(weight, profits); value > reached+h.noise(value)/10 {
			best, reached, earned = orders, value, profits
		}
	}
	const rounds, points, levels = 3, 4, 9
	for round := range rounds {
		weighted := make([]float64, len(h.paths))
		for outcome, share := range h.Weights(weight*float64(min(round, 1)), earned) {
			floats.AddScaled(weighted, share, spreads[outcome])
		}
		h.valueAt(ctx, weighted)
		try(h.shadeRights(weighted))
		for k, path := range h.paths {
			most := math.Inf(-1) // no hedge is worth more than it can pay
			for _, spread := range spreads {
				most = max(most, spread[k])
			}
			for level, step := 0, path.MW/points; level < levels; level, step = level+1, step/points {
				for from, i := best, -points; i <= points; i++ {
					orders := slices.Clone(from)
					orders[k] = order{h.roundDown(max(0, from[k].mw+float64(i)*step), 0, path.MW), h.below(-most)}
					try(orders)
				}
			}
		}
	}
	return best
}

// spreadsByOutcome returns what the standing bids earn in each outcome, and what each path pays there in the mean hour.
func (h *hedger) spreadsByOutcome() (profits []float64, spreads [][]float64, err error) {
	scenarios := len(h.market.ScenarioProbabilities())
	profits, spreads = make([]float64, len(h.Chances)), slices.Collect(slices.Chunk(make([]float64, len(h.Chances)*len(h.paths)), len(h.paths)))
	return profits, spreads, h.session.Scenarios(h.bids, func(s *clearing.Scenario) error {
		outcome := s.State*scenarios + s.Scenario
		profits[outcome] += s.Portfolios[h.firm].Profit
		for k, path := range h.paths {
			spreads[outcome][k] += (s.DayAhead.Price[path.Sink] - s.DayAhead.Price[path.Source]) / float64(len(h.hours))
		}
		return nil
	})
}
