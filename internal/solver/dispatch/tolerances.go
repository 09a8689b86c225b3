package dispatch

const (
	nullEntryTolerance    = 1e-9  // share of a null direction's largest entry below which an entry is zero
	priceGapTolerance     = 1e-13 // share of the price within which a variable lies on its curve
	independenceTolerance = 1e-9  // length left after orthogonalising, below which a direction is dependent
)
