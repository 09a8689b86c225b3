package grid

// Case is a MATPOWER case as a DC market sees it. Isolated buses and out-of-service rows are gone,
// and MATPOWER's zero sentinels are translated.
type Case struct {
	Network    *Network  // buses are named by their numbers
	Demand     []float64 // Pd by bus, MW
	Shunt      []float64 // Gs by bus, MW withdrawn
	Area       []float64 // the number of each bus's area
	Generators []CaseGenerator
	DCLines    []CaseDCLine

	// Warnings name what the case has that would change a market, and is not read.
	Warnings []string
	// Start-up costs and ramp rates are not read either, but they matter only over several hours.
	HasStartCosts, HasRamps bool
}

// CaseGenerator is a row of the gen matrix. A dispatchable load has Minimum < 0 and Capacity 0.
type CaseGenerator struct {
	Row               int // from 1, counting out-of-service rows too
	Bus               int
	Minimum, Capacity float64 // MW
	Cost              CaseCost
}

// CaseDCLine is a row of the dcline matrix. Of P MW taken at From, P − LossMW − LossShare·P reach To.
type CaseDCLine struct {
	Row               int
	From, To          int
	Minimum, Capacity float64 // bounds on P, MW
	LossMW, LossShare float64
	Cost              CaseCost
}

// CaseCost is a total cost in $/h, convex over its unit's range. At most one field is set.
type CaseCost struct {
	Polynomial []float64   // coefficients of MW⁰, MW¹, …
	Points     []CostPoint // two or more, by rising MW; the end pieces extend without bound
}

// CostPoint is a corner of a piecewise-linear total cost.
type CostPoint struct{ MW, Cost float64 }
