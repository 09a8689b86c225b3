package pricemaker

import (
	"context"
	"math"
	"slices"
)

// A column's profits are those of its hour alone. Where a ramp limit binds they are wrong, so the columns are chosen
// again by what the real market pays for the whole day.

// realObjective clears one column for each hour. It returns −Inf if they cannot clear or need too much collateral.
func (h *cvarSearch) realObjective(weight float64, picks []int) float64 {
	if _, posted := h.totalsOf(picks, -1); posted > h.collateral() {
		return math.Inf(-1)
	}
	h.writePicks(picks)
	paid, err := h.realise()
	if err != nil {
		return math.Inf(-1)
	}
	return paid.objective(weight)
}

func (h *cvarSearch) writePicks(picks []int) {
	for t, k := range picks {
		h.write(h.hours[t].legs, h.columns[t][k].orders)
	}
}

// followRamps improves each weight's columns, unless no ramp limit changes what they earn.
func (h *cvarSearch) followRamps(ctx context.Context, weights []float64, picks [][]int) {
	standing := h.portfolio()
	defer func() { h.bids[h.firm] = standing }()
	var planned []int
	for k, weight := range weights {
		alone, reached := h.objectiveOf(weight, picks[k]), h.realObjective(weight, picks[k])
		if math.Abs(reached-alone) <= h.noise(alone) {
			continue
		}
		if planned == nil {
			planned = h.planWithRamps(ctx, picks[k])
		}
		if next := h.realObjective(weight, planned); next > reached {
			picks[k], reached = slices.Clone(planned), next
		}
		h.swapInRealMarket(ctx, weight, picks[k], reached)
	}
}

// planWithRamps returns columns for the best day in the first state, which the search of cells finds with its ramps.
// An hour for which it has none keeps the given one.
func (h *cvarSearch) planWithRamps(ctx context.Context, given []int) []int {
	d, picks := h.newDay(), slices.Clone(given)
	if d.search(ctx, thorough) != nil || math.IsInf(d.value(), -1) {
		return picks
	}
	var orders []order
	for _, a := range d.regionSets() {
		shaded := h.shade(a.book, a.best(), shading{margin: 4})
		if shaded == nil {
			shaded = h.shade(a.book, a.best(), shading{})
		}
		orders = append(orders, shaded...)
	}
	for t, g := range h.hours {
		hour := orders[:len(g.legs)]
		for i, l := range g.legs {
			if hour[i].mw == 0 { // it may have to be offered all the same
				hour[i].ask = l.hi
			}
		}
		if k := h.addColumn(t, g.allowed(hour)); k >= 0 {
			picks[t] = k
		}
		orders = orders[len(hour):]
	}
	return picks
}

// swapInRealMarket changes one hour's column at a time, until a round of the day gains nothing.
func (h *cvarSearch) swapInRealMarket(ctx context.Context, weight float64, picks []int, reached float64) {
	const rounds = 3
	for turn, lastGain := 0, 0; turn < lastGain+len(picks) && turn < rounds*len(picks); turn++ {
		t := turn % len(picks)
		from, best := picks[t], picks[t]
		for k := 0; k < len(h.columns[t]) && ctx.Err() == nil; k++ {
			if picks[t] = k; k == from {
				continue
			}
			if next := h.realObjective(weight, picks); next-reached > h.noise(next) {
				best, reached, lastGain = k, next, turn
			}
		}
		picks[t] = best
	}
}
