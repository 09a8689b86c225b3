package clearing

// Bids holds what each participant brings to the market. An asset that appears in no portfolio is bid at
// its true curve.
type Bids []Portfolio

// Portfolio is one participant's assets, bids and rights. Lists of numbers run over periods.
type Portfolio struct {
	Name      string
	Conduct   Conduct
	Offers    []Offer
	Purchases []Purchase
	Virtuals  []Virtual
	FTRs      []FTR
	Forwards  []Forward

	// Collateral, if not nil, bounds Σ reference price·|MW| over the portfolio's virtual bids and all
	// periods, in $.
	Collateral *float64

	// A Cournot or competitive owner of generators values a day-ahead sale at the expected real-time price, and
	// offers at cost in real time. SellsAtCost makes it value the sale at its own cost. CournotInRealTime makes
	// it see the slope of demand there too, for its change from the schedule.
	SellsAtCost, CournotInRealTime bool

	// DominantInRealTime makes an owner of generators, of any conduct, sell again in real time after it has seen the
	// day-ahead result. It then faces the slope of demand and of the other units that are offered at cost.
	DominantInRealTime bool
}

// Conduct says how a participant's quantities come about.
type Conduct int

const (
	// Strategic participants submit the bids in their portfolio.
	Strategic Conduct = iota
	// Cournot participants have their quantities found within the clearing, from their first-order
	// conditions: they see the slope of demand, and take transmission prices and expected real-time
	// prices as given.
	Cournot
	// Competitive participants are like Cournot ones, but take all prices as given.
	Competitive
)

// Offer is a generator's offer. It stands in both markets, unless RealTime is set. At most one of Markup, Slope, Share
// and Blocks is given.
type Offer struct {
	Generator int
	Markup    []float64 // its true prices × (1 + markup); nil for none
	Slope     []float64 // the rise of its true prices from 0 MW × (1 + slope); nil for none
	Share     []float64 // of its capacity, which is offered at cost; nil for all

	// Blocks, if not nil, are offered above its minimum output in place of its true curve. A store has two: what
	// it will discharge and what it will charge, each with what it asks for a MWh beyond the energy's own value.
	Blocks [][]Block

	// RealTime, if not nil, is its offer in real time. That offer's own Generator and RealTime are not read.
	RealTime *Offer
}

// Purchase is what a load buys day-ahead. The rest of its demand settles in real time.
type Purchase struct {
	Load int
	MW   []float64 // nil: it bids as if nobody owned it
}

// Virtual is a day-ahead position that is bought back in real time: an INC (MW > 0) or a DEC (MW < 0) at
// a bus, or an up-to-congestion bid, which injects at Bus and withdraws at Sink.
type Virtual struct {
	Bus            int
	UpToCongestion bool
	Sink           int

	// MW is the position. For a Cournot or competitive participant it is the most that it may take
	// in either direction.
	MW []float64

	// Price, if not nil, limits the bid. An INC clears at or above it and a DEC at or below it. An
	// up-to-congestion bid with MW > 0 clears while sink less source is at or below it, and one with
	// MW < 0 while it is at or above it.
	Price []float64

	IncReference, DecReference float64 // $ of collateral for each MW above and below zero
}

// FTR is a financial transmission right. In every period it pays MW × (day-ahead price at Sink less that
// at Source), and its holder pays MW × Price.
type FTR struct {
	Source, Sink int
	MW           []float64
	Price        float64 // $/MWh
	Option       bool    // pays only while the sink is dearer
}

// Forward is a contract for differences that its holder has sold to consumers; a purchase has negative MW. In every period
// it pays the holder MW × (Price less the day-ahead price at Bus).
type Forward struct {
	Bus int
	MW  []float64

	// Price is in $/MWh. If it is nil, the contract is yet to be sold at the expected day-ahead price, and so pays nothing.
	Price []float64
}
