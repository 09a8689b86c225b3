package clearing

import "dartlab/internal/solver/piecewise"

// rule is a market's design: the grid that each stage sees, what the operator adds to the bids, and what a trade is
// paid.
type rule interface {
	// network returns a grid for a stage's own use.
	network(m *Market, of stageKind) *kernelGrid
	// write adds the operator's own variables and rows for one hour, after the bids.
	write(w *window, s *stage, hour int)
	// pay adds factor times what a trade receives in an hour, in $. A buyer receives less than nothing.
	pay(w *window, to *piecewise.Quadratic, factor float64, t *trade)
	// paysBusPrice reports whether pay is MW times the bus's price for every trade. The settlement and the searches
	// then take short cuts.
	paysBusPrice() bool
}

func (m *Market) rule() rule { return nodalPricing{} }

// nodalPricing clears both markets on the whole grid, and pays every trade the price at its bus.
type nodalPricing struct{}

func (nodalPricing) network(m *Market, _ stageKind) *kernelGrid { return newKernelGrid(m.Network) }

func (nodalPricing) write(*window, *stage, int) {}

func (nodalPricing) pay(_ *window, to *piecewise.Quadratic, factor float64, t *trade) {
	to.AddProduct(factor, t.mw, t.price)
}

func (nodalPricing) paysBusPrice() bool { return true }
