package pricemaker

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"dartlab/agents"
)

// worstCaseSearch moves rivals' prices and quantities within their boxes, against fixed bids.
type worstCaseSearch struct {
	*Problem
	ctx     context.Context
	box     Box
	nominal *book // with the real-time prices that are worst for each leg, and with like rivals as one
	market  *market
	walk    *priceWalk // nil for a book that is too large
	random  *rand.Rand

	knownPrices []*foundPrices // from which it walks too
	unmerged    []block
	mergedInto  []int
}

// worstCase is a point of the box and what some bids earn there. Rival k's ask moves by point[2k] of its reach and its
// size by point[2k+1], each in [−1, 1].
type worstCase struct {
	point  []float64
	profit float64
	prices *foundPrices // nil unless a walk has found it
}

func (p *Problem) newWorstCaseSearch(ctx context.Context, b *book, box Box) *worstCaseSearch {
	a := &worstCaseSearch{Problem: p, ctx: ctx, box: box, unmerged: b.rivals, random: rand.New(rand.NewPCG(3, 3))}
	a.nominal, a.mergedInto = b.clone().mergedWithPlaces()
	for i, l := range a.nominal.legs {
		for _, into := range l.at {
			if l.kind == virtualLeg && into.Weight != 0 {
				a.nominal.legs[i].cost += box.RealTime * math.Abs(into.Weight*p.market.Forecast[into.Bus%len(p.books[0][0].fixed)].At(l.period, 0))
			}
		}
	}
	a.market, a.walk = a.nominal.open(), newPriceWalk(a)
	return a
}

// reach returns how far a rival's ask and size may move.
func (a *worstCaseSearch) reach(rival *block) (ask, size float64) {
	shares := a.box.Offers
	if rival.at[0].Weight < 0 {
		shares = a.box.Bids
	}
	if !rival.isFirm {
		ask = shares.Prices * math.Abs(rival.ask)
	}
	return ask, shares.Quantities * rival.size
}

// ranges returns the asks and sizes that rival k may have.
func (a *worstCaseSearch) ranges(k int) (asks, sizes agents.Range) {
	rival := &a.nominal.rivals[k]
	ask, size := a.reach(rival)
	return agents.Range{Lo: rival.ask - ask, Hi: rival.ask + ask}, agents.Range{Lo: rival.size - size, Hi: rival.size + size}
}

func (a *worstCaseSearch) moved(rival block, by []float64) block {
	ask, size := a.reach(&rival)
	rival.ask, rival.size = rival.ask+by[0]*ask, rival.size+by[1]*size
	return rival
}

func (a *worstCaseSearch) rivalAt(point []float64, k int) block {
	return a.moved(a.nominal.rivals[k], point[2*k:])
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
	fewDraws  = 60
	manyDraws = 400
)

// sample returns what orders earn at some known points, the corners, and random points: vertices, and points with half of
// their coordinates inside. The worst comes first.
func (a *worstCaseSearch) sample(orders []order, known [][]float64, draws int) (sampled []worstCase) {
	const corners = 16
	for number := 0; number < corners+draws && (number == 0 || !a.isLate()); number++ {
		point := a.corner(number)
		for j := 0; number >= corners && j < len(point); j++ {
			if point[j] = min(max(4*a.random.Float64()-2, -1), 1); number%2 == 0 {
				point[j] = math.Copysign(1, point[j])
			}
		}
		sampled = append(sampled, worstCase{point: point, profit: a.earn(orders, point)})
	}
	for _, point := range known {
		sampled = append(sampled, worstCase{point: slices.Clone(point), profit: a.earn(orders, point)})
	}
	slices.SortStableFunc(sampled, func(x, y worstCase) int { return cmp.Compare(x.profit, y.profit) })
	return sampled
}

// isLate reports whether the search must end with what it has.
func (a *worstCaseSearch) isLate() bool {
	return a.ctx.Err() != nil || time.Since(a.deadline) > a.TimeLimit/10
}

// search walks downhill from the worst of a sample, and from others spread through it. It proves nothing. The profit counts
// every tie as lost, so the point itself may pay more.
func (a *worstCaseSearch) search(orders []order, known [][]float64, draws int) worstCase {
	if a.isSafe(orders) {
		return worstCase{point: make([]float64, 2*len(a.nominal.rivals)), profit: a.nominal.constant}
	}
	if a.walk == nil {
		return a.clearedWorst(orders, known)
	}
	sampled, walks := a.sample(orders, known, draws), 4+draws/40
	worst := sampled[0]
	var reached []worstCase // with their MW in place of a point
	for k := 0; k < len(a.knownPrices) && !a.isLate(); k++ {
		if profit := a.walk.earnAt(orders, a.knownPrices[k]); !math.IsInf(profit, 1) {
			reached = append(reached, worstCase{point: slices.Clone(a.walk.mw), profit: profit})
		}
	}
	slices.SortStableFunc(reached, func(x, y worstCase) int { return cmp.Compare(x.profit, y.profit) })
	a.walk.kicks = 0
	for k := 0; k < min(len(reached), 3*walks) && !a.isLate(); k++ {
		if next := a.walk.down(orders, reached[k].point, worst.profit); next.point != nil {
			worst = next
		}
	}
	a.walk.kicks = 2 + draws/30
	for k := 0; k < walks && !a.isLate(); k++ {
		start := sampled[min(k/2, len(sampled)-1)]
		if k%2 == 1 {
			start = sampled[a.random.IntN(len(sampled))]
		}
		if next := a.walk.from(orders, start.point, worst.profit); next.point != nil {
			worst = next
		}
	}
	return worst
}

// clearedWorst returns the point at which real clearing pays the least, of those that a search finds.
func (a *worstCaseSearch) clearedWorst(orders []order, known [][]float64) worstCase {
	const descents = 3
	if a.isSafe(orders) {
		return worstCase{point: make([]float64, 2*len(a.nominal.rivals)), profit: a.nominal.constant}
	}
	sampled := a.sample(orders, known, fewDraws)
	for k := range min(descents, len(sampled)) {
		a.descend(orders, &sampled[k])
	}
	return slices.MinFunc(sampled, func(x, y worstCase) int { return cmp.Compare(x.profit, y.profit) })
}

// descend moves one coordinate at a time. The worst case is often inside the box, where a bid is just cut off.
func (a *worstCaseSearch) descend(orders []order, t *worstCase) {
	a.descendOn(t, 4, func(point []float64) float64 { return a.earn(orders, point) })
}

func (a *worstCaseSearch) descendOn(t *worstCase, sweeps int, value func(point []float64) float64) {
	for turn, lastGain := 0, 0; turn < lastGain+len(t.point) && turn < sweeps*len(t.point) && !a.isLate(); turn++ {
		j := turn % len(t.point)
		if ask, size := a.reach(&a.nominal.rivals[j/2]); []float64{ask, size}[j%2] == 0 {
			continue
		}
		from, best := t.point[j], t.point[j]
		for _, to := range [...]float64{-1, 1, -0.5, 0, 0.5, from - 0.125, from + 0.125} {
			if t.point[j] = to; to == from || math.Abs(to) > 1 {
				continue
			}
			if profit := value(t.point); profit < t.profit-1e-9*(a.unit+math.Abs(profit)) {
				t.profit, best, lastGain = profit, to, turn
			}
		}
		t.point[j] = best
	}
}
