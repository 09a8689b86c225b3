package clearing

const (
	kinkTolerance         = 1e-10 // in the value's own unit: how far past a kink it may go unnoticed
	boundToleranceMW      = 1e-9  // a schedule this far past a unit's bound is at the bound
	tripToleranceMW       = 1e-7  // a ramp that misses a bound by more gives way to it
	leastShadowPrice      = 1e-9  // $/MWh: a limit after an outage with less does not bind
	cornerTolerance       = 1e-9  // share of the MW: output this far above a curve's corner is on the piece below
	steadyShareTolerance  = 1e-12 // share of the whole's rate: a part's share that moves by less is constant
	monotoneTolerance     = 1e-9  // share of the price by which a rising curve may fall at a corner
	bidLimitTolerance     = 1e-8  // share by which a bid may pass a limit
	indifferenceTolerance = 1e-7  // share of the price, or $/MWh below 1, within which a seller is indifferent
	leastShiftFactor      = 1e-10 // MW of flow for each MW injected; less counts as none
)
