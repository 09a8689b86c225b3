package clearing

import "dartlab/clearing/grid"

// Market is everything that does not bid: the grid, the assets' true curves and the scenarios.
//
// Random day-ahead inputs make "states", each cleared on its own. Every state is followed by every
// real-time "scenario". A table's comment says which of the two its second index runs over.
type Market struct {
	Network *grid.Network
	Periods int

	// Unserved load clears at PriceCap and spilled output at PriceFloor. Where one is infinite, that
	// shortage or surplus is an [InfeasibleError].
	PriceCap, PriceFloor float64

	Generators []Generator
	Loads      []Load
	Links      []Link

	States    []float64 // probability of each day-ahead state; nil for one
	Scenarios []float64 // probability of each real-time scenario; nil for one

	// Forecast, if not nil, holds real-time prices by bus and scenario, and takes the place of
	// real-time clearing. A bus with a nil table keeps its day-ahead price.
	Forecast []Table[float64]

	Rules Rules

	// Changes to the network's limits, in MW. LimitScale, by period, multiplies them all. LineLimits, by line and period,
	// takes the place of that, and RealTimeLimits, by line and scenario, of both in real time. Any may be nil.
	LimitScale                 Table[float64]
	LineLimits, RealTimeLimits []Table[float64]

	Security *Security
	Reserves []Reserve
	// Losses prices the lines' marginal losses. Their factors are those of the day-ahead market with all offers at cost.
	Losses bool
	// Intervals is how many times real time clears in an hour; 0 for once. A table by scenario may then have a row for each
	// interval. Ramps are divided among the intervals, and each settles for its share of the hour.
	Intervals int
	Horizon   *Horizon // nil if joined hours all clear together

	// The market's design. The zero values clear both markets on the whole grid, and pay each trade the price at its bus.
	// Under any other design, loads are charged what the operator pays out in real time.
	PayAsBid         bool // generators are paid their own offers, and loads pay the average
	Zonal            *Zonal
	RedispatchAtCost bool // a generator's change from its schedule is paid at its true cost

	// BinaryCommitment makes each unit with a [Commitment] wholly on or off. That takes a MILP solver: the one that
	// Solver names ("highs", "glpsol", "cbc" or "lp_solve"), or the first on the PATH if it is empty. Prices come from the
	// dispatch at that commitment, and a unit that ends the day at a loss is made whole.
	BinaryCommitment bool
	Solver           string
}

// Rules are the operator's measures against manipulation. The zero value has none.
type Rules struct {
	VirtualFee    float64  // $ for each MW of virtual bid that clears
	PositionLimit *float64 // the most MW in one virtual bid
	OfferCap      *float64 // $/MWh: no offer may be raised above it

	// Forfeiture takes away an FTR's profit in each hour in which its holder's virtual bids raised its
	// payout, against the day-ahead market without those bids.
	Forfeiture bool
}

// Generator is a unit with a convex cost.
type Generator struct {
	Name      string
	Bus       int
	Minimum   Table[float64] // MW by state; nil for 0; negative for a unit that can consume
	Capacity  Table[float64] // MW by state; nil for as far as Cost reaches
	Cost      Table[Curve]   // by state; rising
	FixedCost float64        // $/h: total cost is this plus the area under Cost from 0 MW

	// Ramp is the most by which output changes from one hour to the next, in MW by period and state; nil for no
	// limit. The first period is free unless InitialMW gives the output before it.
	Ramp      Table[float64]
	InitialMW *float64

	// RealTimeCapacity, in MW by scenario, takes the place of Capacity in real time. It lowers a minimum that is above it.
	RealTimeCapacity Table[float64]
	RealTimeMinimum  Table[float64] // likewise for Minimum; it needs RealTimeCapacity

	RealTimeOnly bool // takes no part in the day-ahead market
	RealTime     Redispatch

	// At most one of these is set.
	Commitment *Commitment
	Storage    *Storage
}

// Commitment lets a generator be off. Committed to a share u, it produces between u times its minimum and u times
// its capacity, and ramps by u times its limit. Real time starts from the day-ahead commitment and may add to it.
type Commitment struct {
	StartUpCost float64 // $ for each rise of u by one
	NoLoadCost  float64 // $/h times u
	InitiallyOn bool

	MinUp, MinDown int // hours; they apply only with binary commitment
}

// Storage makes a generator a store. Capacity and Cost are those of discharging, and its output is negative while
// it charges.
type Storage struct {
	ChargeMW   float64
	Energy     float64 // MWh that it can hold
	Efficiency float64 // MWh stored for each MWh taken from the grid, in (0, 1]

	Initial, Final float64 // MWh held before the first period, and the least held after the last
}

// Redispatch says how a generator moves from its schedule in real time. The zero value moves it along
// its offer. At most one of the fields may be set.
type Redispatch struct {
	Fixed   bool           // held at its schedule
	UpSlope Table[float64] // $/MWh per MW, by scenario: above the schedule the price climbs from there at this rate; +Inf if it cannot rise
	Adjust  Table[Curve]   // by scenario: a separate offer for the change from the schedule
	Peaker  *Peaker
}

// Peaker prices output above the schedule on a second curve, pasted so that the price does not jump.
// With used = max(schedule − BaseMW, 0), z MW above the schedule cost
//
//	price at the schedule + Curve(used + z) − Curve(used).
type Peaker struct {
	Curve  Curve
	BaseMW float64
}

// Load is demand at a bus. Without Bid it is inelastic.
type Load struct {
	Name    string
	Bus     int
	MW      Table[float64] // by state; with Bid the most that it buys, and nil for as far as Bid reaches
	Bid     Table[Curve]   // by state; falling
	Minimum Table[float64] // MW by state, with Bid; nil for 0; may be −Inf

	// Real-time demand is Actual, or MW plus Deviation, both by scenario. Deviation is added to the
	// day-ahead schedule if MW is nil. With neither, a load buys in real time as it did day-ahead.
	Deviation, Actual Table[float64]

	// BidDeviation, by scenario, is added to the prices of Bid in real time. It needs a load that stays on its curve.
	BidDeviation Table[float64]
}

// Link is a DC line, run by the operator. Of P MW taken at From, P − LossMW − LossShare·P reach To.
type Link struct {
	Name              string
	From, To          int
	Minimum, Capacity float64 // bounds on P
	LossMW, LossShare float64
	Cost              Curve // rising; the zero value is free
	FixedCost         float64
}

// The price limits that a study has unless it sets its own, in $/MWh.
const (
	DefaultPriceCap   = 10000
	DefaultPriceFloor = -10000
)

var certain = []float64{1}

// StateProbabilities returns the probability of each day-ahead state. The caller must not change them.
func (m *Market) StateProbabilities() []float64 {
	if len(m.States) == 0 {
		return certain
	}
	return m.States
}

// ScenarioProbabilities returns the probability of each real-time scenario. The caller must not change them.
func (m *Market) ScenarioProbabilities() []float64 {
	if len(m.Scenarios) == 0 {
		return certain
	}
	return m.Scenarios
}
