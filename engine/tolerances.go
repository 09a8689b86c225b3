package engine

const (
	benchmarkTolerance = 1e-5 // share of profit: bids that stand back from a price jump, or from a rule's threshold, move it by less
	collinearTolerance = 1e-9 // share of the price by which two pieces may miss one straight line
	revenueTolerance   = 1e-7 // share of the congestion rent by which FTR payouts may pass it
	lossTolerance      = 1e-9 // $
)
