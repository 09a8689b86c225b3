package clearing

import (
	"slices"

	"dartlab/internal/solver/book"
	"dartlab/internal/solver/dispatch"
	"dartlab/internal/solver/piecewise"
)

// stageKind says which of the two markets a stage is.
type stageKind int

const (
	dayAheadStage stageKind = iota
	realTimeStage
)

// stage is one market, day-ahead or real-time, over a window of hours: its book, who stands behind each part
// of it, and its award.
type stage struct {
	*differentiator
	kind      stageKind
	intervals int  // its steps in an hour
	isNodal   bool // it clears on the market's own grid
	grid      *windowGrid
	auction   *dispatch.Auction
	book      dispatch.Book
	changes   [piecewise.MaxDimension]dispatch.BookChange

	// Slots run over steps, then over the market's assets or the bids' virtuals.
	generators, loads, links, virtuals, transfers []slot

	writtenLoads writtenLoads

	commitments  []commitment  // by hour and generator; empty if no unit has one
	firstLevel   []int32       // by generator: the variable of a store's level after the first step
	held         []int32       // by step and provision: its variable, or nobody
	requirements []requirement // by step and reserve

	solved    dispatch.Book // a copy of the book behind award, where that is likely to come again
	tangent   tangentMarket
	leastCost *dispatch.Auction // for the tie among followers
	isNew     bool              // the last clearing was of another book than the one before

	award *dispatch.Award
	rates []dispatch.Award
	lost  []float64 // MW by island; empty until it is asked for

	solves   int   // so far
	followed int   // the day-ahead market's solves, when this one was last written
	ownWork  int64 // of writing and settling books, and of MILP solvers
}

// Units of [Session.Work]: for writing and settling one asset's bid, and for one run of a MILP solver.
const workPerSlot, workPerMILP, workPerStep = 40, 20e6, 1e5

func (s *stage) work() int64 {
	if s == nil {
		return 0
	}
	return s.ownWork + s.auction.Work() + s.tangent.auction.Work() + s.leastCost.Work()
}

// slot is one asset's or bid's part of a book, in one hour. Its MW are sign times its injection at node.
type slot struct {
	node, first, end int32 // its variables are first to end−1
	sign             float32
	base             differential // MW that it has whatever its variables do
	priceTaking      differential // MW that it has at any price, and that a shortage or surplus may cut
}

// curve is a variable in differentials: its marginal cost is scale·segments + shift + steepen·x.
type curve struct {
	segments              []dispatch.Segment
	scale, shift, steepen differential
	lo, hi                differential
}

var one = fixed(1)

func newStage(w *window, kind stageKind) *stage {
	s := &stage{differentiator: &w.differentiator, kind: kind, intervals: 1}
	hours := w.hours
	if kind == realTimeStage {
		s.intervals, hours = w.intervals, min(hours, w.plan.realTimeHours)
	}
	s.grid = newWindowGrid(w.rule.network(kind), hours*s.intervals)
	s.isNodal = s.grid.one.network == w.market.Network
	w.secure(s)
	s.auction = dispatch.NewAuction(s.grid.network, s.grid.hours)
	return s
}

func zeroed(v []float64, n int) []float64 {
	if cap(v) < n {
		return make([]float64, n)
	}
	clear(v[:n])
	return v[:n]
}

// withRoom doubles a list that is full. A long one would be copied many times over by append's smaller steps.
func withRoom[T any](list []T) []T {
	if len(list) < cap(list) {
		return list
	}
	return slices.Grow(list, len(list)+1)
}

// begin empties the book.
func (s *stage) begin(m *Market) {
	nodes, b := len(s.grid.islandOf), &s.book
	b.Cap, b.Floor = m.PriceCap, m.PriceFloor
	b.Variables, b.Limits = b.Variables[:0], b.Limits[:0]
	b.Fixed, b.Demand, b.Supply = zeroed(b.Fixed, nodes), zeroed(b.Demand, nodes), zeroed(b.Supply, nodes)
	for k := range s.directions {
		c := &s.changes[k]
		c.Variables, c.Limits = c.Variables[:0], c.Limits[:0]
		c.Fixed, c.Demand, c.Supply = zeroed(c.Fixed, nodes), zeroed(c.Demand, nodes), zeroed(c.Supply, nodes)
	}
	units, loads := s.grid.hours*len(m.Generators), s.grid.hours*len(m.Loads)
	s.generators, s.loads, s.links, s.virtuals = slices.Grow(s.generators[:0], units), slices.Grow(s.loads[:0], loads), s.links[:0], s.virtuals[:0]
	s.commitments, s.transfers = s.commitments[:0], s.transfers[:0]
	s.ownWork += int64(workPerSlot * (units + loads) * (1 + s.directions))
}

// open starts a slot, to which the variables added next belong.
func (s *stage) open(slots *[]slot, step, bus int, sign float32) *slot {
	*slots = append(*slots, slot{})
	to, next := &(*slots)[len(*slots)-1], int32(len(s.book.Variables))
	to.node, to.first, to.end, to.sign = int32(step*s.grid.buses+bus), next, next, sign
	return to
}

// variable adds a variable of no slot, and returns its position.
func (s *stage) variable(c *curve, at [2]dispatch.Injection) int {
	s.book.Variables = append(s.book.Variables, dispatch.Variable{
		Curve: c.segments, Scale: c.scale.Value, Shift: c.shift.Value, Steepen: c.steepen.Value,
		Lo: c.lo.Value, Hi: c.hi.Value, At: at,
	})
	for k := range s.directions {
		s.changes[k].Variables = append(s.changes[k].Variables, dispatch.VariableChange{
			Scale: c.scale.Slope[k], Shift: c.shift.Slope[k], Steepen: c.steepen.Slope[k],
			Lo: c.lo.Slope[k], Hi: c.hi.Slope[k],
		})
	}
	return len(s.book.Variables) - 1
}

// derived adds a variable that injects nowhere, and that side limits make follow from the others.
func (s *stage) derived(c *curve) int32 {
	j := s.variable(c, [2]dispatch.Injection{})
	s.book.Variables[j].Derived = true
	return int32(j)
}

// bid adds a variable that adds to a slot's MW.
func (s *stage) bid(to *slot, c *curve) {
	s.variable(c, [2]dispatch.Injection{{Bus: int(to.node), Weight: float64(to.sign)}})
	to.end++
}

// Most of a book depends on no lever. The next three write such parts without the cost of carrying rates.

// bidPlain is bid for the marginal cost scale·segments + shift between two bounds. The MW that those bounds
// force on the slot are price-taking.
func (s *stage) bidPlain(to *slot, segments []dispatch.Segment, scale, shift, lo, hi float64) {
	s.book.Variables = append(withRoom(s.book.Variables), dispatch.Variable{})
	v := &s.book.Variables[len(s.book.Variables)-1]
	v.Curve, v.Scale, v.Shift, v.Lo, v.Hi = segments, scale, shift, lo, hi
	v.At[0].Bus, v.At[0].Weight = int(to.node), float64(to.sign)
	for k := range s.directions {
		s.changes[k].Variables = append(s.changes[k].Variables, dispatch.VariableChange{})
	}
	to.end++
	s.setPriceTakingPlain(to, nearestZero(lo, hi))
}

func (s *stage) fixPlain(to *slot, mw float64) {
	to.base.Value = mw
	s.book.Fixed[to.node] += float64(to.sign) * mw
	s.setPriceTakingPlain(to, mw)
}

func (s *stage) setPriceTakingPlain(to *slot, mw float64) {
	to.priceTaking.Value = mw
	if injected := float64(to.sign) * mw; injected > 0 {
		s.book.Supply[to.node] += injected
	} else {
		s.book.Demand[to.node] -= injected
	}
}

// limit adds a side limit, and returns it for its terms to be appended.
func (s *stage) limit(lo, hi differential) *dispatch.Limit {
	limits := withRoom(s.book.Limits)[:len(s.book.Limits)+1]
	s.book.Limits = limits
	next := &limits[len(limits)-1]
	next.Terms, next.Lo, next.Hi, next.IsPriced = next.Terms[:0], lo.Value, hi.Value, false
	for k := range s.directions {
		s.changes[k].Limits = append(s.changes[k].Limits, dispatch.LimitChange{Lo: lo.Slope[k], Hi: hi.Slope[k]})
	}
	return next
}

func (s *stage) inject(node int32, factor float64, mw *differential) {
	s.book.Fixed[node] += factor * mw.Value
	for k := range s.directions {
		s.changes[k].Fixed[node] += factor * mw.Slope[k]
	}
}

// fix gives a slot MW that take any price.
func (s *stage) fix(to *slot, mw differential) {
	s.setBase(to, mw)
	s.setPriceTaking(to, mw)
}

// setBase gives a slot MW to which its variables add.
func (s *stage) setBase(to *slot, mw differential) {
	to.base = mw
	s.inject(to.node, float64(to.sign), &to.base)
}

// setPriceTaking marks mw of a bid as price-taking: they are curtailed only at the price cap or floor.
func (s *stage) setPriceTaking(to *slot, mw differential) {
	s.setPriceTakingPlain(to, mw.Value)
	to.priceTaking = mw
	sign := float64(to.sign)
	for k := range s.directions {
		if sign*mw.Value > 0 {
			s.changes[k].Supply[to.node] += sign * mw.Slope[k]
		} else {
			s.changes[k].Demand[to.node] -= sign * mw.Slope[k]
		}
	}
}

// clear solves the book, and differentiates the award if directions are being followed. If the book may be the
// last one again, that is checked first.
func (s *stage) clear(mayRepeat bool) (err error) {
	s.rates, s.lost = nil, s.lost[:0]
	s.auction.NeedsRates = s.directions > 0
	if s.isNew = !mayRepeat || s.award == nil || s.directions > 0 && !s.auction.HasRates() || !book.Same(&s.book, &s.solved); s.isNew {
		s.solved.Fixed, s.solves = s.solved.Fixed[:0], s.solves+1
		if s.award, err = s.auction.Clear(&s.book); err != nil {
			return err
		}
		if mayRepeat {
			book.Copy(&s.solved, &s.book)
		}
	}
	if s.directions == 0 {
		return nil
	}
	auction := s.auction
	if s.tangent.write(s) {
		auction, s.margins.Curved = s.tangent.auction, true
		if _, err := auction.ClearLike(&s.tangent.book, s.auction); err != nil {
			return err
		}
	}
	s.rates = auction.Differentiate(s.changes[:s.directions], &s.margins)
	if s.award.Unserved != nil { // then it matters which side a price-taking bid is on
		for _, slots := range [][]slot{s.generators, s.loads, s.virtuals} {
			for i := range slots {
				s.isPositive(slots[i].priceTaking)
			}
		}
	}
	return nil
}

func (s *stage) price(node int) differential {
	n := fixed(s.award.Price[node])
	for k := range s.rates {
		n.Slope[k] = s.rates[k].Price[node]
	}
	return n
}

func (s *stage) x(variable int32) differential {
	n := fixed(s.award.X[variable])
	for k := range s.rates {
		n.Slope[k] = s.rates[k].X[variable]
	}
	return n
}

// mw returns a slot's award.
func (s *stage) mw(of *slot) differential {
	if len(s.rates) == 0 {
		return fixed(s.plainMW(of))
	}
	return s.uncutMW(of).Plus(-1, s.cut(of))
}

// uncutMW is mw before any shortage or surplus.
func (s *stage) uncutMW(of *slot) differential {
	total := of.base
	for j := of.first; j < of.end; j++ {
		total = total.Plus(float64(of.sign)*s.book.Variables[j].At[0].Weight, s.x(j))
	}
	return total
}

// plainMW is mw without the rates.
func (s *stage) plainMW(of *slot) float64 {
	if of.first == of.end && s.award.Unserved == nil {
		return of.base.Value
	}
	return s.summedMW(of)
}

func (s *stage) summedMW(of *slot) float64 {
	total := of.base.Value
	for j := of.first; j < of.end; j++ {
		total += float64(of.sign) * s.book.Variables[j].At[0].Weight * s.award.X[j]
	}
	if s.award.Unserved != nil {
		total -= s.cut(of).Value
	}
	return total
}

// cut returns the MW that a slot loses to a shortage or surplus, which price-taking bids at a bus share pro rata.
func (s *stage) cut(of *slot) differential {
	if s.award.Unserved == nil || of.priceTaking.Value == 0 {
		return differential{}
	}
	lost, all := fixed(s.award.Unserved[of.node]), fixed(s.book.Demand[of.node])
	isSupply := float64(of.sign)*of.priceTaking.Value > 0
	if isSupply {
		lost, all = fixed(s.award.Spilled[of.node]), fixed(s.book.Supply[of.node])
	}
	for k := range s.rates {
		lost.Slope[k], all.Slope[k] = s.rates[k].Unserved[of.node], s.changes[k].Demand[of.node]
		if isSupply {
			lost.Slope[k], all.Slope[k] = s.rates[k].Spilled[of.node], s.changes[k].Supply[of.node]
		}
	}
	if lost == (differential{}) {
		return lost
	}
	return s.times(lost, s.share(of.priceTaking, all))
}
