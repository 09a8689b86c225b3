package pricemaker

import (
	"slices"

	"dartlab/agents"
	"dartlab/internal/solver/milp"
)

// TextbookModel returns the day as one MILP in which every price, of a bus or a line, lies within ±bigM.
func (p *Problem) TextbookModel(bigM float64) *milp.Model {
	whole, within := p.newDay().joined(), []agents.Range{{Lo: -bigM, Hi: bigM}}
	return p.freeModel(whole, &priceLimits{node: slices.Repeat(within, len(whole.fixed)), line: slices.Repeat(within, len(whole.rows.lines))})
}
