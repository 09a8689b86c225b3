package dispatch

import (
	"math"
	"slices"

	"dartlab/internal/solver/vector"
)

const (
	// leastRate is the smallest change of a price, for a unit step, that is more than rounding.
	leastRate = 1e-10
	// Events within harrisSlack of each other, as a share of the prices, are taken largest pivot first.
	harrisSlack = 1e-12
)

// lineSearch maximises the dual objective along a step, exactly. The objective's slope is the residual
// along the step; it falls steadily as sloped variables move, and by a jump as each flat segment is crossed.
type lineSearch struct {
	events []event // a heap, by key

	// A step seldom passes many corners. So their keys wait in exits, by variable, and only those up to horizon are in events.
	exits          []float64
	horizon, reach float64 // reach is how far the horizon next goes beyond the nearest exit, as a multiple of it
	crossed        []int

	moved   []move
	joining []int // shared variables that have come onto a slope
	cluster *cluster
	told    []*cluster
	rayRows []int // the active rows when a step last found no end
	slack   float64

	curvature, peak float64
	moving          int // sloped variables that add to the curvature
}

// event is a variable reaching the end of its piece.
type event struct {
	key, at  float64
	variable int
}

type move struct {
	variable int
	by       float64
}

// run takes the step and returns its length. If the objective rises without end, it returns that slope as
// shortfall, and the solver must be refreshed.
func (l *lineSearch) run(s *Solver, c *cluster) (length, shortfall float64) {
	c.combine(s.rate, s.step)
	l.cluster, l.joining = c, l.joining[:0]
	l.slack = harrisSlack * s.priceScale
	leaving, leavesAt, leavingKey := l.firstDualAtZero(s)
	l.collect(s)

	slope, tolerance := dot(s.step, c.residual), s.mwTolerance()
	entering := free
	for {
		for l.horizon < leavingKey && (len(l.events) == 0 || l.events[0].key > l.horizon) {
			l.extendHorizon(s, leavingKey)
		}
		next, rowFirst := leavesAt, true
		if len(l.events) > 0 && l.events[0].key < leavingKey {
			next, rowFirst = l.events[0].at, false
		}
		next = max(next, length)
		if l.curvature > 0 && l.curvature*(next-length) >= slope {
			length, leaving = length+slope/l.curvature, free
			break
		}
		if next == infinity {
			l.rayRows = l.rayRows[:0]
			for i := range c.rows {
				l.rayRows = append(l.rayRows, c.rows[i].id)
			}
			if slope > tolerance {
				return 0, slope
			}
			s.forgiven, leaving = max(s.forgiven, slope), free
			break
		}
		slope, length = slope-l.curvature*(next-length), next
		if rowFirst {
			break
		}
		j := l.pop()
		if slope, entering = l.cross(s, j, length, slope, tolerance); entering != free {
			leaving = free
			break
		}
	}
	l.advance(s, length)
	if leaving != free {
		s.deactivate(c, leaving, false)
	}
	for _, j := range l.joining {
		if s.at[j].give > 0 {
			s.join(c, j)
		}
	}
	if entering != free {
		l.holdEntering(s, entering)
	}
	return length, 0
}

// firstDualAtZero returns the inequality row whose dual the step first brings to zero.
func (l *lineSearch) firstDualAtZero(s *Solver) (leaving int, at, key float64) {
	leaving, at, key = free, infinity, infinity
	c := l.cluster
	for i := range c.rows {
		side := c.rows[i].side
		if fall := -side * s.step[i]; fall > leastRate {
			if room := clamp(side*c.dual[i], 0, infinity); room+l.slack < key*fall {
				leaving, at, key = i, room/fall, (room+l.slack)/fall
			}
		}
	}
	return leaving, at, key
}

// collect finds each variable's first event, and sums the curvature.
func (l *lineSearch) collect(s *Solver) {
	l.events, l.crossed, l.curvature, l.moving, l.horizon, l.reach = l.events[:0], l.crossed[:0], 0, 0, -infinity, 1
	prices := vector.Ranges{Values: s.prices, Rates: s.rate, Floors: s.floors, Ceilings: s.ceilings}
	for _, span := range l.cluster.spans {
		prices.Exits(l.exits, span.from, span.to, l.slack, leastRate)
	}
	for _, v := range l.cluster.sloped {
		if p, rate := &s.at[v.index], s.rate[v.index]; math.Abs(rate) > leastRate {
			l.curvature += rate * rate * p.give
			l.moving++
			l.events = append(l.events, l.nextEvent(s, v.index))
		}
	}
	l.peak = l.curvature
	for i := len(l.events)/2 - 1; i >= 0; i-- {
		l.siftDown(i)
	}
}

// extendHorizon moves the nearest exits to the events, and more of them each time. None beyond last can matter.
func (l *lineSearch) extendHorizon(s *Solver, last float64) {
	nearest := infinity
	for _, span := range l.cluster.spans {
		nearest = min(nearest, vector.Least(l.exits[span.from:span.to]))
	}
	if nearest >= last {
		l.horizon = infinity
		return
	}
	l.horizon, l.reach = min(nearest+l.reach*math.Abs(nearest), last, math.MaxFloat64), 6*l.reach
	beyond := math.Nextafter(l.horizon, infinity)
	for _, span := range l.cluster.spans {
		exits := l.exits[:span.to]
		for j := vector.NextOutside(exits, span.from, beyond, infinity); j < span.to; j = vector.NextOutside(exits, j+1, beyond, infinity) {
			l.push(l.nextEvent(s, j))
			exits[j] = infinity
		}
	}
}

func (l *lineSearch) nextEvent(s *Solver, j int) event {
	p, rate := &s.at[j], s.rate[j]
	end, price := p.to, p.ceiling
	if rate < 0 {
		end, price = p.from, p.floor
	}
	if p.give > 0 {
		at := p.since + (end-p.x)/(rate*p.give)
		return event{at, at, j}
	}
	inverse := 1 / rate
	at := (price - s.prices[j]) * inverse
	return event{at + l.slack*math.Abs(inverse), at, j}
}

// cross takes variable j into its next piece. It returns the objective's slope beyond, and j if the slope
// runs out on a flat segment.
func (l *lineSearch) cross(s *Solver, j int, length, slope, tolerance float64) (remaining float64, entering int) {
	p, v, rate, tilt := &s.at[j], &s.problem.Variables[j], s.rate[j], s.tiltOf(j)
	onward := int32(1)
	if rate < 0 {
		onward = -1
	}
	if !p.isCrossed {
		p.isCrossed, l.crossed = true, append(l.crossed, j)
	}
	gave := p.give
	p.enter(v, p.piece+onward, tilt)
	switch {
	case gave > 0:
		l.stopMoving(s, rate*rate*gave)
		l.cluster.slopesChanged, l.cluster.mayPart = true, true
	case p.give > 0:
		p.since = length
		l.curvature += rate * rate * p.give
		l.peak, l.moving = max(l.peak, l.curvature), l.moving+1
		if l.cluster.slopesChanged = true; s.table.isShared(j) {
			l.joining = append(l.joining, j)
		}
	default:
		if slope -= math.Abs(rate) * (p.to - p.from); slope <= tolerance {
			return 0, j
		}
		p.enter(v, p.piece+onward, tilt)
	}
	if next := l.nextEvent(s, j); next.key < infinity {
		l.push(next)
	}
	return slope, free
}

// stopMoving takes a variable's share out of the curvature, and sums it afresh if little but rounding is left.
func (l *lineSearch) stopMoving(s *Solver, share float64) {
	const trusted = 1e-6
	l.curvature, l.moving = l.curvature-share, l.moving-1
	if l.curvature > trusted*l.peak {
		return
	}
	l.curvature = 0
	for _, span := range l.cluster.spans {
		for j := span.from; j < span.to && l.moving > 0; j++ {
			if rate := s.rate[j]; math.Abs(rate) > leastRate {
				l.curvature += rate * rate * s.at[j].give
			}
		}
	}
	l.peak = l.curvature
}

// advance moves the duals, prices and sloped variables by the step, and updates the residuals.
func (l *lineSearch) advance(s *Solver, length float64) {
	c := l.cluster
	addScaled(c.dual, length, s.step)
	l.moved = l.moved[:0]
	for _, span := range c.spans {
		addScaled(s.prices[span.from:span.to], length, s.rate[span.from:span.to])
	}
	for _, v := range c.sloped {
		if !s.at[v.index].isCrossed {
			l.advanceVariable(s, v.index, length)
		}
	}
	for _, j := range l.crossed {
		s.at[j].isCrossed = false
		l.advanceVariable(s, j, length)
		s.notePiece(j)
	}
	s.priceScale = max(s.priceScale, length)
	if len(l.moved) == 0 {
		return
	}
	if len(l.moved) < manyMoves {
		c.count(l.moved)
	} else {
		c.countMany(l.moved, s.rate)
	}
	if len(s.clusters) > 1 {
		l.updateOthers(s)
	}
}

func (l *lineSearch) advanceVariable(s *Solver, j int, length float64) {
	p, rate := &s.at[j], s.rate[j]
	if p.give > 0 && math.Abs(rate) > leastRate {
		p.x, p.since = clamp(p.x+(length-p.since)*rate*p.give, p.from, p.to), 0
	}
	if p.x != p.counted {
		l.moved = append(l.moved, move{j, p.x - p.counted})
		s.mwScale, p.counted, s.x[j] = max(s.mwScale, math.Abs(p.x)), p.x, p.x
	}
}

// count takes some moves out of the residuals.
func (c *cluster) count(moves []move) {
	for i := range c.rows {
		a, sum := &c.rows[i].a, 0.0
		for _, m := range moves {
			sum += a.at(m.variable) * m.by
		}
		c.residual[i] -= sum
	}
}

// manyMoves is where a product with each whole row becomes quicker than looking up each move in it.
const manyMoves = 12

// countMany is count, with a list by variable to work in.
func (c *cluster) countMany(moves []move, work []float64) {
	c.clearSpans(work)
	for _, m := range moves {
		work[m.variable] = m.by
	}
	for i := range c.rows {
		c.residual[i] -= c.rows[i].a.dot(work)
	}
}

// updateOthers counts the moves in the other clusters that hold a row of a variable that moved.
func (l *lineSearch) updateOthers(s *Solver) {
	for i, m := range l.moved {
		if !s.table.isShared(m.variable) {
			continue
		}
		l.told = append(l.told[:0], l.cluster)
		for _, anchor := range s.table.anchors(m.variable) {
			if other := s.owner[anchor]; other != nil && !slices.Contains(l.told, other) {
				l.told = append(l.told, other)
				other.count(l.moved[i : i+1])
				s.markPending(other)
			}
		}
	}
}

func (l *lineSearch) holdEntering(s *Solver, j int) {
	c := s.join(l.cluster, j)
	c.pivotsSinceRebuild++
	if s.at[j].held = c.hold(j); !s.at[j].held {
		s.rebuild(c)
		s.refresh()
	}
	s.notePiece(j)
}

func (l *lineSearch) push(e event) {
	i := len(l.events)
	l.events = append(l.events, e)
	for parent := (i - 1) / 2; i > 0 && l.events[parent].key > e.key; i, parent = parent, (parent-1)/2 {
		l.events[i] = l.events[parent]
	}
	l.events[i] = e
}

func (l *lineSearch) pop() (variable int) {
	variable, last := l.events[0].variable, len(l.events)-1
	l.events[0] = l.events[last]
	if l.events = l.events[:last]; last > 0 {
		l.siftDown(0)
	}
	return variable
}

func (l *lineSearch) siftDown(i int) {
	events, e := l.events, l.events[i]
	for child := 2*i + 1; child < len(events); i, child = child, 2*child+1 {
		if child+1 < len(events) && events[child+1].key < events[child].key {
			child++
		}
		if events[child].key >= e.key {
			break
		}
		events[i] = events[child]
	}
	events[i] = e
}
