package engine

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/clearing"
)

// StackSummary is the supply of all generators, as offered and at cost, in the hour of most load. It is that of the
// first day-ahead state, and leaves out the grid and any store.
type StackSummary struct {
	Hour    int     `json:"hour"` // from 1
	Load    float64 `json:"load"` // MW
	Offered Stack   `json:"offered"`
	Cost    Stack   `json:"cost"`
}

// Stack is a rising curve through some points. One of very many corners keeps only some of them.
type Stack struct {
	MW    []float64 `json:"mw"`
	Price []float64 `json:"price"`
}

// tranche is some MW whose price rises evenly from one value to another.
type tranche struct{ mw, from, to float64 }

// describeStacks returns nil if no generator makes an offer of its own.
func describeStacks(market *clearing.Market, bids clearing.Bids, loads []float64) *StackSummary {
	offers := map[int]*clearing.Offer{}
	for p := range bids {
		for k := range bids[p].Offers {
			if offer := &bids[p].Offers[k]; offer.Markup != nil || offer.Blocks != nil || offer.Slope != nil || offer.Share != nil {
				offers[offer.Generator] = offer
			}
		}
	}
	if len(offers) == 0 {
		return nil
	}
	period, least := floats.MaxIdx(loads), 0.0
	var offered, atCost []tranche
	for g := range market.Generators {
		unit := &market.Generators[g]
		lo, hi := unit.Bounds(period, 0)
		if lo = max(lo, 0); unit.Storage != nil || unit.RealTimeOnly || hi <= 0 {
			continue
		}
		if math.IsInf(hi, 1) {
			hi = lo + max(loads[period], 1)
		}
		own := tranchesOf(unit.Cost.At(period, 0), lo, hi)
		least, atCost, offered = least+lo, append(atCost, own...), append(offered, asOffered(unit.Cost.At(period, 0), lo, hi, offers[g], period)...)
	}
	return &StackSummary{Hour: period + 1, Load: loads[period], Offered: stackOf(offered, least), Cost: stackOf(atCost, least)}
}

func tranchesOf(cost clearing.Curve, lo, hi float64) (tranches []tranche) {
	for _, s := range cost.Segments() {
		if from, to := max(s.From, lo), min(s.To, hi); from < to {
			tranches = append(tranches, tranche{to - from, s.Intercept + s.Slope*from, s.Intercept + s.Slope*to})
		}
	}
	return tranches
}

func asOffered(cost clearing.Curve, lo, hi float64, offer *clearing.Offer, period int) (offered []tranche) {
	var pivot, scale float64
	switch {
	case offer == nil:
		return tranchesOf(cost, lo, hi)
	case offer.Blocks != nil:
		for _, block := range offer.Blocks[period] {
			offered = append(offered, tranche{block.MW, block.Price, block.Price})
		}
		return offered
	case offer.Share != nil:
		return tranchesOf(cost, lo, offer.Share[period]*hi)
	case offer.Slope != nil:
		pivot, scale = cost.Price(0), 1+offer.Slope[period]
	default:
		scale = 1 + offer.Markup[period]
	}
	for _, t := range tranchesOf(cost, lo, hi) {
		offered = append(offered, tranche{t.mw, pivot + (t.from-pivot)*scale, pivot + (t.to-pivot)*scale})
	}
	return offered
}

// stackOf sums tranches above the MW that run at any price.
func stackOf(tranches []tranche, least float64) Stack {
	const mostPrices = 200
	var prices []float64
	for _, t := range tranches {
		prices = append(prices, t.from, t.to)
	}
	slices.Sort(prices)
	prices = slices.Compact(prices)
	stack := Stack{MW: []float64{}, Price: []float64{}}
	for i, count := 0, min(len(prices), mostPrices); i < count; i++ {
		price, below, within := prices[i*(len(prices)-1)/max(count-1, 1)], least, 0.0
		for _, t := range tranches {
			if t.from == price && t.to == price {
				within += t.mw
			} else if price >= t.to {
				below += t.mw
			} else if price > t.from {
				below += t.mw * (price - t.from) / (t.to - t.from)
			}
		}
		for _, mw := range slices.Compact([]float64{below, below + within}) {
			stack.MW, stack.Price = append(stack.MW, mw), append(stack.Price, unsignedZero(price))
		}
	}
	return stack
}
