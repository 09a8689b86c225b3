package pricemaker

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"dartlab/internal/parallel"
	"dartlab/internal/solver/dispatch"
	"dartlab/internal/solver/milp"
)

// The profit of FTRs is MW times a spread, and the firm moves both. The bound separates the markets by a Lagrange
// multiplier: each clearing may hold any MW within a box, at a rent for each path, and the auction is paid those rents.
// A clearing then takes an end of each path's range, which needs one binary. Any rents give a bound, and halving the
// box lowers it. Collateral and the firm's ramps are set aside, and each day-ahead state has bids of its own.

// rentedClearing is one hour and state, without the new FTRs.
type rentedClearing struct {
	*book
	weight float64
	plans  []dayAheadPlan // those known
}

// dayAheadPlan is what some bids earn without the new FTRs, and what each path then pays.
type dayAheadPlan struct {
	profit  float64
	spreads []float64
}

// holdingBox is a range of MW for each path.
type holdingBox struct {
	lo, hi []float64
	rents  [][]float64 // by clearing and path
	doubt  []float64   // by path: the $ that its range adds to the bound
	proof  Proof
}

// boundHoldings bounds the profit, weighted by outcome, of all bids in both markets. Some MW are known to reach a value.
func (b *bidder) boundHoldings(ctx context.Context, weights, mw []float64, known float64) (Proof, error) {
	const mostBoxes, closeShare = 120, 2.5e-3
	if b.Solver == nil || len(b.rampedRivals) > 0 {
		return Proof{}, nil
	}
	b.startClock()
	clearings := b.rentedClearings(ctx, weights, mw)
	whole := &holdingBox{lo: make([]float64, len(mw)), hi: make([]float64, len(mw))}
	for k, path := range b.paths {
		whole.hi[k] = path.MW
	}
	for range clearings {
		whole.rents = append(whole.rents, make([]float64, len(mw)))
	}
	err := b.boundBox(ctx, whole, clearings, known)
	boxes, isAssumed := []*holdingBox{whole}, false
	for {
		top := slices.MaxFunc(boxes, func(x, y *holdingBox) int { return cmp.Compare(x.proof.Bound, y.proof.Bound) })
		isAssumed = isAssumed || top.proof.Assumed
		isClose, isLate := top.proof.Bound-known <= closeShare*math.Abs(known)+b.noise(known), time.Until(b.deadline) <= 0
		if err != nil || !top.proof.HasBound || isClose || isLate || len(boxes) >= mostBoxes {
			return Proof{max(top.proof.Bound, known), top.proof.HasBound, isAssumed, top.proof.TimedOut || isLate && !isClose}, err
		}
		other := top.halve()
		boxes = append(boxes, other)
		err = cmp.Or(b.boundBox(ctx, top, clearings, known), b.boundBox(ctx, other, clearings, known))
	}
}

// halve keeps the lower half of the most doubtful range, and returns the upper.
func (x *holdingBox) halve() *holdingBox {
	k, other := floats.MaxIdx(x.doubt), &holdingBox{lo: slices.Clone(x.lo), hi: slices.Clone(x.hi), rents: cloneRows(x.rents), proof: x.proof}
	x.hi[k] = (x.lo[k] + x.hi[k]) / 2
	other.lo[k] = x.hi[k]
	return other
}

func cloneRows(rows [][]float64) [][]float64 {
	return slices.Collect(slices.Chunk(slices.Concat(rows...), len(rows[0])))
}

// rentedClearings returns the clearings that have weight, with the plans met so far and those that suit some MW.
func (b *bidder) rentedClearings(ctx context.Context, weights, mw []float64) (clearings []*rentedClearing) {
	scenarios, none := len(b.market.ScenarioProbabilities()), make([]float64, len(mw))
	b.buy(none, none)
	for t, states := range b.books {
		for state, whole := range states {
			shares := weights[state*scenarios:][:scenarios]
			c := &rentedClearing{book: whole.merged().clone(), weight: floats.Sum(shares)}
			if c.weight <= 0 {
				continue
			}
			b.weighScenarios(c.legs, shares)
			a := newPriceRegions(c.clone())
			a.payout = slices.Clone(c.payout)
			for k, path := range b.paths {
				along(path.Sink, path.Source, 1).inject(a.payout, mw[k])
				c.watched = append(c.watched, path.Source, path.Sink)
			}
			for _, cell := range b.hours[t].cells {
				if state == 0 {
					a.note(cell.price, cell.linePrice)
				}
			}
			a.search(ctx, effort{probes: 4, cells: 4, allFaces: true})
			for _, cell := range a.cells {
				if cell.mw != nil {
					c.plans = append(c.plans, dayAheadPlan{c.profit(cell.mw, cell.price), b.spreadsAt(cell.price)})
				}
			}
			clearings = append(clearings, c)
		}
	}
	return clearings
}

func (b *bidder) spreadsAt(price []float64) []float64 {
	spreads := make([]float64, len(b.paths))
	for k, path := range b.paths {
		spreads[k] = price[path.Sink] - price[path.Source]
	}
	return spreads
}

// bestPlan returns the most that a known plan earns at some rents, and fills mw with what it holds.
func (x *holdingBox) bestPlan(c *rentedClearing, rents, mw []float64) (best *dayAheadPlan, most float64) {
	most = math.Inf(-1)
	for i := range c.plans {
		value := c.plans[i].profit
		for k, spread := range c.plans[i].spreads {
			value += max(x.lo[k]*(spread-rents[k]), x.hi[k]*(spread-rents[k]))
		}
		if value > most {
			best, most = &c.plans[i], value
		}
	}
	for k := 0; best != nil && k < len(mw); k++ {
		if mw[k] = x.lo[k]; best.spreads[k] > rents[k] {
			mw[k] = x.hi[k]
		}
	}
	return best, most
}

// rentAuction makes the auction's legs worth the rents of the mean hour.
func (b *bidder) rentAuction(x *holdingBox, clearings []*rentedClearing) *cell {
	b.rights.limits = nil
	for k := range b.paths {
		l := &b.rights.legs[k]
		l.cost, l.size = 0, x.hi[k]
		for i, c := range clearings {
			l.cost -= c.weight * x.rents[i][k] / float64(len(b.hours))
		}
		if x.lo[k] > 0 {
			b.rights.limits = append(b.rights.limits, dispatch.Limit{Terms: []dispatch.Term{{Variable: k, Weight: 1}}, Lo: x.lo[k], Hi: x.hi[k]})
		}
	}
	b.rights.reevaluate()
	return b.rights.best()
}

// chooseRents lowers the bound that the known plans give, by Polyak's subgradient steps towards a known value.
func (b *bidder) chooseRents(ctx context.Context, x *holdingBox, clearings []*rentedClearing, known float64) {
	const steps, patience = 200, 10
	best, least, share, held := cloneRows(x.rents), math.Inf(1), 1.0, cloneRows(x.rents)
	for step, stale := 0, 0; step < steps && ctx.Err() == nil; step++ {
		bought := b.rentAuction(x, clearings)
		if bought == nil {
			break
		}
		value, norm := float64(len(b.hours))*bought.value, 0.0
		for i, c := range clearings {
			_, most := x.bestPlan(c, x.rents[i], held[i])
			floats.Sub(held[i], bought.mw)
			value, norm = value+c.weight*most, norm+c.weight*dot(held[i], held[i])
		}
		if stale++; value < least {
			best, least, stale = cloneRows(x.rents), value, 0
		} else if stale >= patience {
			share, stale = share/2, 0
		}
		if !(value > known) || norm == 0 {
			break
		}
		for i := range clearings {
			floats.AddScaled(x.rents[i], share*(value-known)/norm, held[i])
		}
	}
	x.rents = best
}

// boundBox has the solver bound a box, which keeps the bound that it has if that is lower.
func (b *bidder) boundBox(ctx context.Context, x *holdingBox, clearings []*rentedClearing, known float64) error {
	b.chooseRents(ctx, x, clearings, known)
	x.doubt = floats.SubTo(make([]float64, len(x.lo)), x.hi, x.lo)
	b.rentAuction(x, clearings)
	if gain, _ := b.rights.mostWelfare(b.rights.rows); math.IsInf(gain, -1) { // the grid has no room for these MW
		x.proof.Bound = math.Inf(-1)
		return nil
	}
	total, err := b.Problem.prove(ctx, b.rights, b.deadline)
	if err != nil {
		return err
	}
	total.Bound *= float64(len(b.hours))
	proofs := make([]Proof, len(clearings))
	err = parallel.Do(b.Workers, len(clearings), func(i int) (err error) {
		proofs[i], err = b.proveRented(ctx, x, clearings[i], x.rents[i], b.share(i, len(clearings), parallel.Workers(b.Workers)))
		proofs[i].Bound *= clearings[i].weight
		return err
	})
	apart := make([]float64, len(x.lo))
	for i, c := range clearings {
		best, _ := x.bestPlan(c, x.rents[i], nil)
		for k := 0; best != nil && k < len(apart); k++ {
			apart[k] += c.weight * (math.Abs(best.spreads[k]-x.rents[i][k]) + b.unit)
		}
	}
	floats.Mul(x.doubt, apart)
	x.proof = x.proof.tighter(total.plus(sumProofs(proofs)))
	return err
}

// proveRented bounds one clearing, and notes the solver's plan.
func (b *bidder) proveRented(ctx context.Context, x *holdingBox, c *rentedClearing, rents []float64, deadline time.Time) (Proof, error) {
	if time.Until(deadline) <= 0 {
		return Proof{TimedOut: true}, ctx.Err()
	}
	scaled := c.inUnits()
	limits := scaled.limitsFor(ctx, math.Inf(-1))
	var profit milp.Expr
	var spreads []milp.Expr
	_, known := x.bestPlan(c, rents, nil)
	proof, solved, err := b.maximise(ctx, program{limits: []*priceLimits{limits}, known: known, build: func(model *milp.Model) (milp.Expr, []*conditions) {
		clearing := newConditions(model, scaled, limits)
		profit, spreads = clearing.freeProfit(), nil
		gain := milp.Expr{}.Plus(1, profit)
		for k, path := range b.paths {
			spread, rent := clearing.rateOf(along(path.Sink, path.Source, 1)), rents[k]/b.unit
			net, most, least := spread.Plus(-1, milp.Constant(rent)), max(0, spread.hi-rent), min(0, spread.lo-rent)
			surplus, pays := model.Continuous("ftr_surplus", 0, most), model.Binary("ftr_pays")
			model.AtMost("ftr_surplus_if_pays", surplus.Times(1).Plus(-most, pays.Times(1)), 0)
			model.AtMost("ftr_surplus", surplus.Times(1).Plus(-1, net).Plus(-least, pays.Times(1)), -least)
			gain.AddExpr(x.lo[k], net)
			gain.Add(x.hi[k]-x.lo[k], surplus)
			spreads = append(spreads, spread.Expr)
		}
		return gain, []*conditions{clearing}
	}}, deadline)
	if solved != nil {
		c.plans = append(c.plans, dayAheadPlan{b.unit * profit.At(solved), valuesAt(spreads, solved, b.unit)})
	}
	return proof, err
}
