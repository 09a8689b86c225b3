// Package bidkind describes a kind of bid to the code that searches or learns over bids. The table that holds one
// description for each kind is in clearing/lever_kinds.go.
package bidkind

// Info is what is known about one kind of lever, whatever the market.
type Info struct {
	Name string // starts the name of a decision, as in "markup:gen5"
	Unit string // "MW", "$/MWh" or "share"
	List List   // what a lever's Item counts through

	IsPrice       bool // it moves a price, and not a quantity
	Moves         Markets
	AllPeriods    bool // one number holds in every period, and a lever's Period is ignored
	ChosenEarlier bool // an equilibrium search chooses it a stage before the other bids
}

// List names one of a portfolio's lists.
type List int

// The lists of a portfolio.
const (
	Offers List = iota
	Purchases
	Virtuals
	FTRs
	Forwards
)

// Markets says in which books a number stands. Real time may also depend on it through the day-ahead schedule, which
// is a property of the market and not of the bid.
type Markets struct{ DayAhead, RealTime bool }
