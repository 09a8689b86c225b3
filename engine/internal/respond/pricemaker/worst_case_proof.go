package pricemaker

import (
	"context"
	"math"
	"slices"
	"time"

	"dartlab/agents"
	"dartlab/internal/solver/milp"
)

// extreme returns the market, in units, in which rivals are the most eager (1) or the least (−1), with the firm's
// orders as more rivals. Its FTRs become blocks of no size, so that their buses have prices.
func (a *worstCaseSearch) extreme(orders []order, eagerness float64) *book {
	b := a.bookAt(slices.Repeat([]float64{-eagerness, eagerness}, len(a.nominal.rivals)))
	for i, o := range orders {
		b.rivals = append(b.rivals, block{at: b.legs[i].at, ask: o.ask, size: o.mw})
	}
	for node, mw := range b.payout {
		if mw != 0 {
			b.rivals = append(b.rivals, block{at: at(node, 1)})
		}
	}
	b.legs, b.payout, b.constant = nil, make([]float64, len(b.payout)), 0
	return b.inUnits()
}

// certify bounds the worst profit of orders from below, with every tie lost. The proof's bound is on minus the profit.
// It also returns the solver's worst case, which has no point if it found none.
func (a *worstCaseSearch) certify(ctx context.Context, orders []order, known float64, deadline time.Time) (Proof, worstCase, error) {
	limits, b := limitsBetween(ctx, a.extreme(orders, -1), a.extreme(orders, 1), 0), a.nominal.inUnits()
	var c *conditions
	var traded []milp.Expr // by leg, and then by rival
	build := func(model *milp.Model) (loss milp.Expr, clearings []*conditions) {
		c, traded = newConditions(model, b, limits), nil
		for i, l := range b.legs {
			mw, surplus := c.addBid(l.name, l.at, exactly(orders[i].ask/a.unit), exactly(orders[i].mw))
			loss.AddExpr(l.cost-orders[i].ask/a.unit, mw)
			loss.AddExpr(-orders[i].mw, surplus)
			traded = append(traded, mw)
		}
		for k, rival := range b.rivals {
			asks, sizes := a.ranges(k)
			traded = append(traded, c.addLooseBid(rival.name, rival.at, agents.Range{Lo: asks.Lo / a.unit, Hi: asks.Hi / a.unit}, sizes))
		}
		c.close()
		return loss.Plus(-1, c.rights()).Plus(-1, c.ownRent), []*conditions{c}
	}
	proof, x, err := a.maximise(ctx, program{limits: []*priceLimits{limits}, build: build, known: -known}, deadline)
	if x == nil {
		return proof, worstCase{}, err
	}
	mw, price := valuesAt(traded, x, 1), make([]float64, len(c.price))
	for node := range price {
		price[node] = a.unit * c.price[node].At(x)
	}
	if a.walk != nil {
		a.walk.kicks = 0
		if next := a.walk.down(orders, mw, math.Inf(1)); next.point != nil {
			return proof, next, err
		}
	}
	return proof, worstCase{point: a.pointAt(price, mw[len(orders):])}, err
}

// pointAt returns a point at which rivals trade some MW at some prices. Each that can asks just its rate, with all the MW
// that it may have, so that these prices hold as widely as they can.
func (a *worstCaseSearch) pointAt(price, mw []float64) []float64 {
	point, tolerance := make([]float64, 2*len(mw)), 100*a.nominal.tolerance(price)
	share := func(move, reach float64) float64 {
		if reach == 0 {
			return 0
		}
		return min(max(move/reach, -1), 1)
	}
	for k := range mw {
		rival := &a.nominal.rivals[k]
		ask, size := a.reach(rival)
		above := rival.at.rate(price) - rival.ask
		if point[2*k], point[2*k+1] = share(above, ask), 1; above > ask+tolerance {
			point[2*k+1] = share(mw[k]-rival.size, size)
		}
	}
	return point
}
