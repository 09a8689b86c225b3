// Package agents describes market participants: what each owns, what it may bid, and how it chooses.
package agents

import "dartlab/clearing"

// Agent is one participant. What it decides follows from what it has: see [NewSpace].
type Agent struct {
	Name    string
	Conduct clearing.Conduct

	// For a Cournot or competitive owner of generators: see [clearing.Portfolio].
	SellsAtCost, CournotInRealTime bool

	Generators []int // positions in the market's generators
	Loads      []int // positions in the market's loads
	Offer      OfferRange
	Virtual    *Book // nil if it places no virtual bids
	FTRs       []Right
	Learning   Learning
}

// Range is a closed interval.
type Range struct{ Lo, Hi float64 }

// OfferRange bounds a strategic generator's offer. At most one field is set; with neither, the markup
// lies in [0, 1].
type OfferRange struct {
	Markup *Range // its true prices × (1 + markup)
	Price  *Range // any price in the range, and any quantity, for each block
}

// Book holds the virtual bids that an agent may place in each period.
type Book struct {
	Positions  []Position
	Collateral *float64 // $ bound on Σ reference price·|MW| over all positions and periods; nil for none
	Priced     bool     // it chooses a price for each bid too
}

// Position is a place where an agent may bid: a bus, or with UpToCongestion the path from Bus to Sink.
type Position struct {
	Bus            int
	UpToCongestion bool
	Sink           int

	MaxMW      clearing.Table[float64] // by period, in either direction; nil for no limit
	Start      clearing.Table[float64] // opening MW by period; nil for 0
	StartPrice clearing.Table[float64] // opening price of a priced bid; nil for one that always clears

	IncReference, DecReference float64 // $ of collateral for each MW above and below zero
}

// Right is an FTR that an agent holds, or whose size it chooses before the day-ahead market.
type Right struct {
	Source, Sink int
	MW           clearing.Table[float64] // by period; with Choose, the opening size
	Choose       *Range                  // MW, one size for all periods
	Price        float64                 // $/MWh paid for it
	Option       bool
}
