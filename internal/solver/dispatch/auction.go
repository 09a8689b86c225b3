package dispatch

import (
	"errors"
	"math"

	"dartlab/internal/solver/vector"
)

// Book is a problem in which what takes any price can be cut: demand at the price cap, and supply at the floor.
type Book struct {
	Variables      []Variable
	Fixed          []float64
	Demand, Supply []float64 // MW by bus that take any price, whether fixed or a variable's least
	Limits         []Limit
	Cap, Floor     float64 // may be infinite
	Conditions
}

// BookChange is a rate of change of a book's numbers.
type BookChange struct {
	Variables             []VariableChange
	Fixed, Demand, Supply []float64
	Limits                []LimitChange
}

// Award is a book's solution, or its rate of change.
type Award struct {
	Solution
	Unserved, Spilled []float64 // MW by bus; nil if the market cleared within its price limits
}

// Auction clears books. Shortage is rare, so it first clears without the variables that stand for it, and
// adds them only if that fails or a price passes its limit.
type Auction struct {
	network     Network
	hours       int
	plain, full *Solver
	guide       *Auction

	// NeedsRates says that the next clearing will be differentiated, and so must be a [Solver]'s.
	NeedsRates      bool
	long            [2]*longSolver // without cuts and with them
	isLong, wasLong bool           // its clusters have grown large; the last clearing was a longSolver's
	book            *Book
	problem         Problem
	withCuts        []Variable
	isShort         bool
	award           Award

	changes []Change
	cuts    [][]VariableChange
	rates   []Award
}

// defaultLowPrice is where prices that nothing bounds from below go in a market without a floor.
const defaultLowPrice = -10000

// NewAuction returns an auction on a network that is repeated for some hours, as in [NewSolverOver].
func NewAuction(network Network, hours int) *Auction {
	return &Auction{network: network, hours: hours, plain: NewSolverOver(network, hours)}
}

// Follow has each clearing that would start cold start from where another auction on the same network last ended,
// if their books have one structure. The two must not clear at the same time.
func (a *Auction) Follow(guide *Auction) { a.guide = guide }

// Refollow has the next clearing start from the auction that this one follows, as if it would start cold.
func (a *Auction) Refollow() { a.plain.prefersOther = true }

// longCluster is the number of rows from which sparse factors are quicker than a cluster's dense inverse.
const longCluster = 150

// solve uses dense clusters until one grows large, and sparse factors from then on.
func (a *Auction) solve() (*Solution, error) {
	mayBeLong := !a.NeedsRates && len(a.problem.Limits) > longCluster
	if a.wasLong = false; !mayBeLong {
		return a.solveDense(0)
	}
	if !a.isLong {
		if solution, err := a.solveDense(longCluster); !errors.Is(err, errLongCluster) {
			return solution, err
		}
	}
	long := &a.long[0]
	if a.isShort {
		long = &a.long[1]
	}
	if a.isLong = true; *long == nil {
		*long = newLongSolver(a.network, a.hours)
	}
	solution, err := (*long).solve(&a.problem)
	if errors.Is(err, ErrInaccurate) {
		return a.solveDense(0)
	}
	a.wasLong = true
	return solution, err
}

// HasRates reports whether the last award can be differentiated.
func (a *Auction) HasRates() bool { return !a.wasLong }

func (a *Auction) solveDense(mostRows int) (*Solution, error) {
	own := a.solver(a.isShort)
	own.mostRows = mostRows
	if a.guide != nil && a.guide.solver(a.isShort) != nil && !a.guide.wasLong {
		return own.SolveFrom(&a.problem, a.guide.solver(a.isShort))
	}
	return own.Solve(&a.problem)
}

// Clear solves a book, which must stay unchanged while the award is in use. Errors are those of [Solver.Solve].
func (a *Auction) Clear(book *Book) (*Award, error) {
	if a.cutsSome() { // a shortage tends to last, and then the clearing without cuts is wasted
		a.pose(book)
		if award, err := a.clearWithCuts(); err == nil && a.cutsSome() {
			return award, nil
		}
	}
	a.pose(book)
	solution, err := a.solve()
	if err == nil && a.withinLimits(solution.Price) {
		a.award = Award{Solution: *solution}
		return &a.award, nil
	}
	if err != nil && (math.IsInf(book.Cap, 0) && math.IsInf(book.Floor, 0) || errors.As(err, new(*Unbounded))) {
		return nil, err
	}
	return a.clearWithCuts()
}

// cutsSome reports whether the last award cuts more than rounding.
func (a *Auction) cutsSome() bool {
	const leastShare = 1e-4
	return a.isShort && max(largest(a.award.Unserved), largest(a.award.Spilled)) > leastShare*(1+largest(a.book.Demand))
}

// ClearLike solves a book that has the same solution as another auction's last one, with or without the variables
// for shortage as that did, so that their awards have the same parts.
func (a *Auction) ClearLike(book *Book, other *Auction) (*Award, error) {
	if !other.isShort {
		return a.Clear(book)
	}
	a.pose(book)
	return a.clearWithCuts()
}

func (a *Auction) pose(book *Book) {
	a.book, a.isShort = book, false
	p := &a.problem
	p.Variables, p.Fixed, p.Limits, p.LowPrice = book.Variables, book.Fixed, book.Limits, book.Floor
	if p.Conditions = book.Conditions; math.IsInf(book.Floor, 0) {
		p.LowPrice = defaultLowPrice
	}
}

func (a *Auction) withinLimits(prices []float64) bool {
	highest, lowest := a.book.Cap, a.book.Floor
	for bus := vector.NextOutside(prices, 0, lowest, highest); bus < len(prices); bus = vector.NextOutside(prices, bus+1, lowest, highest) {
		if price := prices[bus]; price > highest && a.book.Demand[bus] > 0 || price < lowest && a.book.Supply[bus] > 0 {
			return false
		}
	}
	return true
}

func (a *Auction) clearWithCuts() (*Award, error) {
	book := a.book
	own, buses := len(book.Variables), len(book.Demand)
	isLaidOut := len(a.withCuts) == own+2*buses // from the last time, so that only sizes and prices change
	a.withCuts = resized(a.withCuts, own+2*buses)
	copy(a.withCuts, book.Variables)
	cut := func(variables []Variable, firm []float64, weight, price float64) {
		for bus, mw := range firm {
			v := &variables[bus]
			if !isLaidOut {
				*v = Variable{At: [2]Injection{{bus, weight}}, Last: true}
			}
			if v.Shift, v.Hi = weight*price, mw; math.IsInf(price, 0) {
				v.Shift, v.Hi = 0, 0
			}
		}
	}
	cut(a.withCuts[own:], book.Demand, 1, book.Cap)
	cut(a.withCuts[own+buses:], book.Supply, -1, book.Floor)
	if a.full == nil {
		a.full = NewSolverOver(a.network, a.hours)
	}
	a.problem.Variables, a.isShort = a.withCuts, true
	solution, err := a.solve()
	if err != nil {
		return nil, err
	}
	a.award = a.split(solution)
	return &a.award, nil
}

func (a *Auction) split(solution *Solution) Award {
	award := Award{Solution: *solution}
	if n, buses := len(a.book.Variables), len(a.book.Demand); a.isShort {
		award.X, award.Unserved, award.Spilled = solution.X[:n], solution.X[n:n+buses], solution.X[n+buses:]
	}
	return award
}

func (a *Auction) solver(withCuts bool) *Solver {
	if withCuts {
		return a.full
	}
	return a.plain
}

// Differentiate is [Solver.Differentiate] for the last award.
func (a *Auction) Differentiate(changes []BookChange, margins *Margins) []Award {
	a.changes, a.cuts, a.rates = resized(a.changes, len(changes)), resized(a.cuts, len(changes)), resized(a.rates, len(changes))
	for c := range changes {
		change := &a.changes[c]
		*change = Change{changes[c].Variables, changes[c].Fixed, changes[c].Limits}
		if a.isShort {
			a.cuts[c] = appendCutChanges(copied(a.cuts[c], change.Variables), changes[c].Demand, a.book.Cap)
			a.cuts[c] = appendCutChanges(a.cuts[c], changes[c].Supply, a.book.Floor)
			change.Variables = a.cuts[c]
		}
	}
	rates := a.solver(a.isShort).Differentiate(a.changes, margins)
	for c := range rates {
		a.rates[c] = a.split(&rates[c])
	}
	if !a.isShort {
		a.keepWithinLimits(changes, rates, margins)
	}
	return a.rates
}

func appendCutChanges(changes []VariableChange, firm []float64, price float64) []VariableChange {
	for _, rate := range firm {
		if math.IsInf(price, 0) {
			rate = 0
		}
		changes = append(changes, VariableChange{Hi: rate})
	}
	return changes
}

func (a *Auction) keepWithinLimits(changes []BookChange, rates []Solution, margins *Margins) {
	book, tolerance := a.book, a.plain.priceTolerance()
	for bus, price := range a.award.Price {
		swing, demands, supplies := 0.0, book.Demand[bus] > 0, book.Supply[bus] > 0
		for c, reach := range margins.Reach {
			swing += math.Abs(rates[c].Price[bus]) * reach
			if changes[c].Demand[bus] != 0 || changes[c].Supply[bus] != 0 { // it may change sides
				demands, supplies = demands || price <= book.Cap, supplies || price >= book.Floor
			}
		}
		if demands && price+swing > book.Cap {
			margins.Keep(book.Cap-price, tolerance, func(c int) float64 { return -rates[c].Price[bus] })
		}
		if supplies && price-swing < book.Floor {
			margins.Keep(price-book.Floor, tolerance, func(c int) float64 { return rates[c].Price[bus] })
		}
	}
}
