package agents

const (
	beliefTolerance = 1e-9 // share of a bid within which it meets its rivals' belief
	rangeTolerance  = 1e-9 // share of a range, or of the collateral, by which a bid may pass it
	leastBinWidth   = 1e-6 // $/MWh: prices that differ by less are one price
)
