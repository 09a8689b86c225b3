package agents

import (
	"math"
	"slices"

	"dartlab/clearing"
)

// peakOf returns the most that a load takes in a period. A curve without an end counts down to a price of zero.
func peakOf(market *clearing.Market, load *clearing.Load, period int) (peak float64) {
	for state := range market.StateProbabilities() {
		_, hi := load.Bounds(period, state)
		if bid := load.Bid.At(period, state); math.IsInf(hi, 1) {
			if hi = 0; bid.Price(1) < bid.Price(0) {
				hi = bid.Price(0) / (bid.Price(0) - bid.Price(1))
			}
		}
		peak = max(peak, hi)
	}
	dayAhead := peak
	for _, row := range clearing.InHour(market, load.Actual, period) {
		peak = max(peak, slices.Max(row))
	}
	for _, row := range clearing.InHour(market, load.Deviation, period) {
		peak = max(peak, dayAhead+slices.Max(row))
	}
	return peak
}

// TotalDemand returns the most MW that all loads take in a period, or 1,000 if that is none. It stands in for a
// bound that a study leaves open.
func TotalDemand(market *clearing.Market, period int) (total float64) {
	const withoutDemand = 1000
	for l := range market.Loads {
		total += peakOf(market, &market.Loads[l], period)
	}
	if total == 0 {
		return withoutDemand
	}
	return total
}

func (o *opening) marketSize(period int) float64 {
	for len(o.demand) <= period {
		o.demand = append(o.demand, TotalDemand(o.market, len(o.demand)))
	}
	return o.demand[period]
}
