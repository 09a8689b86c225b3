package pricemaker

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"dartlab/internal/solver/milp"
)

// worstCaseSearch moves rivals' prices and quantities within their boxes, against fixed bids.
type worstCaseSearch struct {
	*Problem
	box     Box
	nominal *book // with the real-time prices that are worst for each leg
	market  *market
	random  *rand.Rand
}

// worstCase is a point of the box and what some bids earn there. Rival k's ask moves by point[2k] of its reach and its
// size by point[2k+1], each in [−1, 1].
type worstCase struct {
	point  []float64
	profit float64
}

func (p *Problem) newWorstCaseSearch(period int, box Box) *worstCaseSearch {
	a := &worstCaseSearch{Problem: p, box: box, nominal: p.books[period][0].clone(), random: rand.New(rand.NewPCG(3, 3))}
	for i, l := range a.nominal.legs {
		if l.kind != virtualLeg {
			continue
		}
		for _, into := range l.at {
			a.nominal.legs[i].cost += box.RealTime * math.Abs(into.Weight*p.market.Forecast[into.Bus].At(period, 0))
		}
	}
	a.market = a.nominal.open()
	return a
}

// reach returns how far a rival's ask and size may move.
func (a *worstCaseSearch) reach(k int) (ask, size float64) {
	rival := &a.nominal.rivals[k]
	if !rival.isFirm {
		ask = a.box.Prices * math.Abs(rival.ask)
	}
	return ask, a.box.Quantities * rival.size
}

func (a *worstCaseSearch) rivalAt(point []float64, k int) block {
	rival := a.nominal.rivals[k]
	ask, size := a.reach(k)
	rival.ask, rival.size = rival.ask+point[2*k]*ask, rival.size+point[2*k+1]*size
	return rival
}

func (a *worstCaseSearch) bookAt(point []float64) *book {
	b := a.nominal.clone()
	for k := range b.rivals {
		b.rivals[k] = a.rivalAt(point, k)
	}
	return b
}

// earn returns what orders earn at a point, or +Inf if that market cannot clear.
func (a *worstCaseSearch) earn(orders []order, point []float64) float64 {
	variables := a.market.problem.Variables
	for k := range a.nominal.rivals {
		rival := a.rivalAt(point, k)
		variables[len(orders)+k].Shift, variables[len(orders)+k].Hi = rival.ask, rival.size
	}
	a.market.merit = nil // its table is of the nominal market
	if profit := a.market.earn(orders); !math.IsInf(profit, -1) {
		return profit
	}
	return math.Inf(1)
}

// corner returns one of the 16 points at which all sellers move alike, and all buyers.
func (a *worstCaseSearch) corner(number int) []float64 {
	point := make([]float64, 2*len(a.nominal.rivals))
	for j := range point {
		bit := j % 2
		if a.nominal.rivals[j/2].at[0].Weight < 0 {
			bit += 2
		}
		point[j] = float64(number>>bit&1*2 - 1)
	}
	return point
}

// isSafe reports whether nothing that the rivals do touches the firm.
func (a *worstCaseSearch) isSafe(orders []order) bool {
	return !bidsAnything(orders) && !slices.ContainsFunc(a.nominal.payout, func(mw float64) bool { return mw != 0 })
}

// How many random points a search draws: for a first answer, and before bids are said to hold.
const (
	fewDraws  = 200
	manyDraws = 4000
)

// search descends from the worst of some known points, the corners, and random points: vertices, and points with half
// of their coordinates inside. It proves nothing.
func (a *worstCaseSearch) search(orders []order, known [][]float64, draws int) worstCase {
	const corners, descents = 16, 5
	if a.isSafe(orders) {
		return worstCase{make([]float64, 2*len(a.nominal.rivals)), a.nominal.constant}
	}
	var worstCases []worstCase
	for number := range corners + draws {
		point := a.corner(number)
		for j := 0; number >= corners && j < len(point); j++ {
			if point[j] = min(max(4*a.random.Float64()-2, -1), 1); number%2 == 0 {
				point[j] = math.Copysign(1, point[j])
			}
		}
		worstCases = append(worstCases, worstCase{point, a.earn(orders, point)})
	}
	for _, point := range known {
		worstCases = append(worstCases, worstCase{slices.Clone(point), a.earn(orders, point)})
	}
	byProfit := func(x, y worstCase) int { return cmp.Compare(x.profit, y.profit) }
	slices.SortStableFunc(worstCases, byProfit)
	for k := range descents {
		a.descend(orders, &worstCases[k])
	}
	return slices.MinFunc(worstCases, byProfit)
}

// descend moves one coordinate at a time. The worst case is often inside the box, where a bid is just cut off.
func (a *worstCaseSearch) descend(orders []order, t *worstCase) {
	const sweeps = 4
	for turn, lastGain := 0, 0; turn < lastGain+len(t.point) && turn < sweeps*len(t.point); turn++ {
		j := turn % len(t.point)
		from, best := t.point[j], t.point[j]
		for _, to := range [...]float64{-1, 1, -0.5, 0, 0.5, from - 0.125, from + 0.125} {
			if t.point[j] = to; to == from || math.Abs(to) > 1 {
				continue
			}
			if profit := a.earn(orders, t.point); profit < t.profit-1e-9*(a.unit+math.Abs(profit)) {
				t.profit, best, lastGain = profit, to, turn
			}
		}
		t.point[j] = best
	}
}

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
// It also returns the solver's point, or nil.
func (a *worstCaseSearch) certify(ctx context.Context, orders []order, known float64, deadline time.Time) (Proof, []float64, error) {
	limits, b := limitsBetween(ctx, a.extreme(orders, -1), a.extreme(orders, 1), 0), a.nominal.inUnits()
	var moves []milp.Expr
	build := func(model *milp.Model) (loss milp.Expr, clearings []*conditions) {
		c := newConditions(model, b, limits)
		moves = nil
		within := func(name string, middle, reach float64) ranged {
			move := model.Continuous(name, -1, 1)
			moves = append(moves, move.Times(1))
			return ranged{move.Times(reach).Plus(1, milp.Constant(middle)), middle - reach, middle + reach}
		}
		for k, rival := range b.rivals {
			ask, size := a.reach(k)
			c.addBid(rival.name, rival.at, within("ask", rival.ask, ask/a.unit), within("size", rival.size, size))
		}
		for i, l := range b.legs {
			mw, surplus := c.addBid(l.name, l.at, exactly(orders[i].ask/a.unit), exactly(orders[i].mw))
			loss.AddExpr(l.cost-orders[i].ask/a.unit, mw)
			loss.AddExpr(-orders[i].mw, surplus)
		}
		c.close()
		return loss.Plus(-1, c.rights()), []*conditions{c}
	}
	proof, x, err := a.maximise(ctx, program{[]*priceLimits{limits}, build, -known}, deadline)
	if x == nil {
		return proof, nil, err
	}
	return proof, valuesAt(moves, x, 1), err
}

// refineNear returns a worst case near the solver's point. That point hurts through ties, which real clearing may settle the
// other way, so the search starts from small moves off it.
func (a *worstCaseSearch) refineNear(orders []order, point []float64) worstCase {
	const tries = 60
	worst := worstCase{point, a.earn(orders, point)}
	for try := range tries {
		near := slices.Clone(point)
		for j := range near {
			near[j] = min(max(near[j]+math.Pow10(-2-try%3)*a.random.NormFloat64(), -1), 1)
		}
		if profit := a.earn(orders, near); profit < worst.profit {
			worst = worstCase{near, profit}
		}
	}
	a.descend(orders, &worst)
	return worst
}
