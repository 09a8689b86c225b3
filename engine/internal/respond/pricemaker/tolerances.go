package pricemaker

const (
	leastShiftFactor   = 1e-11 // MW of flow for each MW injected; less counts as none
	balanceToleranceMW = 1e-9  // a shortfall this small counts as balance
	gridTolerance      = 1e-3  // share of a step by which MW may miss the grid of bids
	limitTolerance     = 1e-9  // MW or $ by which a plan may pass a limit of the day
	stepGapToleranceMW = 1e-6  // steps of a path's price this far apart still meet
	walkToleranceMW    = 1e-5  // a quantity this near to a bound is at it
	leastDual          = 1e-7  // probability: a smaller dual weight counts as zero
)
