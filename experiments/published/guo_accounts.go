package published

import (
	"dartlab/clearing"
	"dartlab/engine"
)

// Guo's consumer surplus credits the resale of what was bought day-ahead and not used, but never charges its
// purchase. His welfare serves only to compare with his tables.
const (
	guoWelfare     = "welfare, by Guo's formula"
	guoProcurement = "procurement cost"
)

// purchase is one load in one scenario of one hour.
type purchase struct {
	bought, used                 float64 // MW day-ahead, and in real time
	dayAheadPrice, realTimePrice float64
}

func purchasesOf(market *clearing.Market, s *clearing.Scenario) []purchase {
	purchases := make([]purchase, len(market.Loads))
	for i, load := range market.Loads {
		purchases[i] = purchase{s.DayAhead.Consumption[i], s.RealTime.Consumption[i], s.DayAhead.Price[load.Bus], s.RealTime.Price[load.Bus]}
	}
	return purchases
}

func readProcurement(l *caseRun, result *engine.Result) {
	if cost := result.Summary().ProcurementCost; cost != nil {
		l.figures[guoProcurement] = *cost
	}
}

// surplus is for a day-ahead demand curve of the given slope, and a mean worth, in $/MWh, of what is used beyond
// the purchase.
func (p purchase) surplus(slope, worth float64) float64 {
	if p.used > p.bought {
		return slope*p.bought*p.bought/2 + (worth-p.realTimePrice)*(p.used-p.bought)
	}
	return slope*p.bought*p.used - slope*p.used*p.used/2 + p.realTimePrice*(p.bought-p.used)
}

// welfareBesideConsumers is what Guo adds to his consumer surplus.
func welfareBesideConsumers(result *engine.Result) float64 {
	welfare := result.Outcome.Welfare
	return welfare.Producers + welfare.Traders + welfare.Operator
}
