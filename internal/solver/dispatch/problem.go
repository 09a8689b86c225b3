// Package dispatch is the clearing kernel. It minimises a separable convex piecewise-quadratic cost
//
//	min Σ cost_j(x_j)   subject to   a balance for each island, line limits, and side limits,
//
// by an active-set method on the dual. It works in the small space of the rows that bind, keeps that
// space between calls, and differentiates its solution exactly.
package dispatch

// Segment is a straight piece of a marginal curve: Intercept + Slope·x for x in [From, To].
type Segment struct{ From, To, Intercept, Slope float64 }

// Variable is a quantity x in [Lo, Hi] with the rising marginal cost
//
//	Scale·curve(x) + Shift + Steepen·x.
//
// A bid to buy has a negative Scale and a negative weight in its injection.
type Variable struct {
	Curve                 []Segment // contiguous; nil for zero; the end pieces extend to Lo and Hi
	Scale, Shift, Steepen float64
	Lo, Hi                float64 // may be infinite
	At                    [2]Injection
	Last                  bool // in a tie, it is used only after the others
	Derived               bool // side limits, or its islands' balances, make it follow from the others, so it has no say in a tie
}

// Injection is the MW that one unit of a variable puts into a bus. The zero value is none.
type Injection struct {
	Bus    int
	Weight float64
}

// Limit is a side constraint: Lo ≤ Σ Weight·x ≤ Hi.
type Limit struct {
	Terms  []Term
	Lo, Hi float64
	// IsPriced marks a limit whose price is paid to someone. Of a range of such prices, the one nearest zero is taken.
	IsPriced bool
}

// Term is one variable's part in a limit.
type Term struct {
	Variable int
	Weight   float64
}

// Problem is one market to clear.
type Problem struct {
	Variables []Variable
	Fixed     []float64 // MW injected at each bus, whatever the price
	Limits    []Limit
	Conditions

	// LowPrice is where prices go when nothing bounds them from below.
	LowPrice float64
}

// Conditions is what may differ, on one network, from one problem to the next. The zero value changes nothing.
type Conditions struct {
	LineLimits []float64 // MW by line, in place of the network's own
	Losses     Losses
	// TieOrigins is, by variable, where a tie leaves it if it can. One that has no entry starts from zero.
	TieOrigins []float64
	// InheritsRounding says that some bounds come from an earlier solution, which stood on them but for its rounding.
	InheritsRounding bool
}

// Network is the grid as the kernel needs it. One solver uses it at a time.
type Network interface {
	Islands() (count int, ofBus []int)
	Limits() []float64 // MW by line, in either direction
	Flows(flows, injection []float64)
	TransferFlows(flows, injection []float64) // without what flows when nothing is injected

	// ShiftFactors returns the MW on a line for one MW injected at each bus from first on; it is zero
	// at the other buses. The factors last until the next call.
	ShiftFactors(line int) (first int, factors []float64)
	// WeighShiftFactors writes, by bus, Σ weights[i]·(shift factor of lines[i]).
	WeighShiftFactors(sum []float64, lines []int, weights []float64)
}

// Solution is an optimal dispatch with its prices, or the rate at which they change. Its slices belong
// to the solver and last until its next call.
type Solution struct {
	X          []float64 // by variable
	Price      []float64 // by bus
	Flow       []float64 // by line
	LinePrice  []float64 // by line: positive at its lower limit, negative at its upper one
	LimitPrice []float64 // by side limit, likewise
}
