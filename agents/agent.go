// Package agents describes market participants: what each owns, what it may bid, and how it chooses.
package agents

import "dartlab/clearing"

// Agent is one participant. What it decides follows from what it has: see [NewSpace].
type Agent struct {
	Name    string
	Conduct clearing.Conduct

	// For a Cournot or competitive owner of generators: see [clearing.Portfolio].
	SellsAtCost, CournotInRealTime bool

	DominantInRealTime bool // see [clearing.Portfolio]

	Generators []int // positions in the market's generators
	Loads      []int // positions in the market's loads
	Offer      OfferRange
	Virtual    *Book // nil if it places no virtual bids
	FTRs       []Right
	Forwards   []Contract
	Learning   Learning
}

// Range is a closed interval.
type Range struct{ Lo, Hi float64 }

// OfferRange bounds a strategic generator's offer. At most one of the ranges is set; with none, the markup
// lies in [0, 1].
type OfferRange struct {
	Markup   *Range // its true prices × (1 + markup)
	Price    *Range // any price in the range, and any quantity, for each block
	Slope    *Range // the rise of its true prices from 0 MW × (1 + slope): a supply function
	Quantity *Range // the share of its capacity that it offers, at cost

	// PerFirm makes one number stand for all the agent's generators but its stores. A price is then for all their capacity.
	PerFirm          bool
	AllHours         bool // one number stands for every period
	SeparateRealTime bool // it makes a second offer for real time, before the day-ahead result is known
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

// Contract is a forward sale that an agent has made, or whose size it chooses a stage before the bids. See
// [clearing.Forward].
type Contract struct {
	Bus    int
	MW     clearing.Table[float64] // by period; with Choose, the opening size
	Price  clearing.Table[float64] // $/MWh by period; nil for the expected day-ahead price
	Choose *Range                  // MW, one size for all periods
}
