package clearing

import (
	"dartlab/clearing/grid"
	"dartlab/internal/solver/piecewise"
)

// rule is a market's design: the grid that each stage sees, what the operator adds to the bids, and what a trade is
// paid. Each rule but the first wraps another, and changes only its own part.
type rule interface {
	// network returns a grid for a stage's own use.
	network(of stageKind) *kernelGrid
	// write adds the operator's own variables and rows for one hour, after the bids.
	write(w *window, s *stage, hour int)
	// pay adds factor times what a trade receives in an hour, in $. A buyer receives less than nothing.
	pay(l *ledger, to *piecewise.Quadratic, factor float64, t trade)
	// rent returns what the operator is left with in one market and hour.
	rent(l *ledger, in stageKind, hour int) float64
	// paysBusPrice reports whether pay is MW times the bus's price for every trade. The settlement and the searches
	// then take short cuts.
	paysBusPrice() bool
}

func (m *Market) rule() rule {
	var r rule = nodalPricing{m.Network}
	if m.Zonal != nil {
		r = newZonalPricing(r, m)
	}
	if m.PayAsBid {
		r = loadsPayOutlay{payAsBid{r}, dayAheadStage}
	}
	if m.Forecast != nil || r.paysBusPrice() && !m.Redispatches() {
		return r
	}
	if m.RedispatchAtCost {
		r = costRedispatch{r}
	}
	return loadsPayOutlay{r, realTimeStage}
}

// nodalPricing clears both markets on the whole grid, and pays every trade the price at its bus.
type nodalPricing struct{ grid *grid.Network }

func (n nodalPricing) network(stageKind) *kernelGrid { return newKernelGrid(n.grid) }

func (nodalPricing) write(*window, *stage, int) {}

func (nodalPricing) pay(_ *ledger, to *piecewise.Quadratic, factor float64, t trade) {
	to.AddProduct(factor, t.mw, t.price)
}

// The rent is each line's flow, or in real time its change of flow, times the price difference along it.
func (nodalPricing) rent(l *ledger, in stageKind, hour int) float64 {
	if in == dayAheadStage {
		return l.dayAhead.rentAt(hour, inHour(l.dayAhead.award.Price, hour, l.dayAhead.grid.buses))
	}
	step := l.step(l.realTime, hour)
	price := inHour(l.realTime.award.Price, step, l.realTime.grid.buses)
	return l.realTime.rentAt(step, price) - l.dayAhead.rentAt(hour, price)
}

// rentAt returns the value of a step's flows at some prices by bus, less that of its losses.
func (s *stage) rentAt(step int, price []float64) (rent float64) {
	flow := s.flows(step)
	ends, other := s.grid.one.ends, 0.0
	for i := len(ends) % 2; i < len(ends); i += 2 { // two sums, so that neither waits for the other
		rent += flow[i] * (price[ends[i][1]] - price[ends[i][0]])
		other += flow[i+1] * (price[ends[i+1][1]] - price[ends[i+1][0]])
	}
	if rent += other; len(ends)%2 == 1 {
		rent += flow[0] * (price[ends[0][1]] - price[ends[0][0]])
	}
	if s.hasLosses() {
		rent -= s.costOfLosses(step, price)
	}
	return rent
}

func (nodalPricing) paysBusPrice() bool { return true }
