package pricemaker

import (
	"context"
	"math"
	"slices"

	"dartlab/internal/solver/dispatch"
)

// Ramps and collateral join the hours. With each hour's cell chosen the day is one linear program, so the search
// alternates between that and choosing one hour's cell afresh, with the other hours' MW held.

// plan is the firm's MW by leg of the whole day, and the cell of each hour. An hour without a cell is still open.
type plan struct {
	mw    []float64
	cells []*cell
}

// reconcile searches the whole day, unless the hours' own optima meet all that joins them.
func (d *day) reconcile(ctx context.Context) {
	whole := d.joined()
	if len(whole.limits) == 0 && len(d.rampedRivals) == 0 {
		return
	}
	separate := d.separately()
	if len(d.rampedRivals) == 0 && separate != nil && !slices.ContainsFunc(whole.limits, separate.breaks) {
		d.whole, d.surcharge = nil, 0
		return
	}
	if d.whole == nil {
		d.whole = newPriceRegions(whole)
	}
	var starts []*plan
	d.priceCollateral(ctx)
	if priced := d.separately(); priced != nil {
		starts = append(starts, priced)
	}
	for _, backwards := range []bool{false, true} {
		start := &plan{make([]float64, len(whole.legs)), make([]*cell, len(d.hours))}
		if d.revise(ctx, start, backwards) {
			starts = append(starts, start)
		}
	}
	d.charge(0)
	if _, mw := whole.mostWelfare(whole.rows); mw != nil {
		starts = append(starts, &plan{slices.Clone(mw[:len(whole.legs)]), slices.Repeat([]*cell{{}}, len(d.hours))})
	}
	for _, start := range starts {
		d.improve(ctx, start)
	}
	d.charge(0)
	const fewPlaces, climbs = 24, 6 // exploring a cell of the day takes a linear program for each place
	if places := len(d.whole.places); places <= fewPlaces {
		e := thorough
		e.cells = min(e.cells, 3*fewPlaces*fewPlaces/max(1, places*places))
		d.whole.search(ctx, e)
	} else if len(d.rampedRivals) > 0 {
		d.whole.probeWidely(0)
		for climb := 0; climb < climbs && d.whole.best() != nil && !d.whole.best().isExplored; climb++ {
			d.whole.search(ctx, effort{cells: 1})
		}
	}
}

func (p *plan) breaks(limit dispatch.Limit) bool {
	used := 0.0
	for _, term := range limit.Terms {
		used += term.Weight * p.mw[term.Variable]
	}
	return used < limit.Lo-limitTolerance || used > limit.Hi+limitTolerance
}

// separately returns each hour's best, or nil if one has none.
func (d *day) separately() *plan {
	p := &plan{}
	for _, a := range d.hours {
		best := a.best()
		if best == nil {
			return nil
		}
		p.mw, p.cells = append(p.mw, best.mw...), append(p.cells, best)
	}
	return p
}

// charge frees the hours of their limits, and adds a price for collateral to their legs' costs.
func (d *day) charge(surcharge float64) {
	_ = d.eachHour(func(t int, a *priceRegions) error { // it cannot fail
		for i, l := range d.books[t][0].legs {
			a.legs[i].cost = l.cost + surcharge*l.reference
		}
		a.limits = nil
		a.reevaluate()
		return nil
	})
}

// priceCollateral finds the least surcharge at which the hours' own optima fit the collateral, and leaves it charged.
func (d *day) priceCollateral(ctx context.Context) {
	const doublings, halvings = 40, 14
	fits := func(surcharge float64, e effort) bool {
		d.charge(surcharge)
		posted := 0.0
		for _, a := range d.hours {
			if best := a.search(ctx, e); best != nil {
				for i, mw := range best.mw {
					posted += mw * a.legs[i].reference
				}
			}
		}
		return posted <= d.collateral()+1e-9
	}
	if d.surcharge = 0; math.IsInf(d.collateral(), 1) || fits(0, effort{}) {
		return
	}
	low, high := 0.0, d.unit/slices.MaxFunc(d.whole.legs, func(a, b leg) int { return int(side(a.reference-b.reference, 0)) }).reference
	for try := 0; try < doublings && !fits(high, brief); try++ {
		low, high = high, 2*high
	}
	for range halvings {
		if middle := (low + high) / 2; fits(middle, effort{cells: 1, allFaces: true}) {
			high = middle
		} else {
			low = middle
		}
	}
	d.surcharge = high
	d.charge(high)
}

// revise chooses each hour's cell in turn, within what the other hours leave. It reports whether every hour has one.
func (d *day) revise(ctx context.Context, p *plan, backwards bool) bool {
	for turn := range d.hours {
		t := turn
		if backwards {
			t = len(d.hours) - 1 - turn
		}
		a, first := d.hours[t], slices.IndexFunc(d.whole.legs, func(l leg) bool { return l.period == t })
		if first < 0 {
			p.cells[t] = a.best()
			continue
		}
		a.limits = d.leftFor(t, first, p)
		a.reevaluate()
		a.probe(p.mw[first:])
		if best := a.search(ctx, brief); best != nil {
			p.cells[t] = best
			copy(p.mw[first:], best.mw)
		}
	}
	return !slices.ContainsFunc(p.cells, func(c *cell) bool { return c == nil || c.price == nil })
}

// leftFor returns the day's limits on one hour's legs, which start at first. Open hours may take any MW.
func (d *day) leftFor(t, first int, p *plan) (limits []dispatch.Limit) {
	for _, limit := range d.whole.limits {
		left := dispatch.Limit{Lo: limit.Lo, Hi: limit.Hi}
		for _, term := range limit.Terms {
			switch l := &d.whole.legs[term.Variable]; {
			case l.period == t:
				left.Terms = append(left.Terms, dispatch.Term{Variable: term.Variable - first, Weight: term.Weight})
			case p.cells[l.period] == nil && l.kind != minimumLeg:
				left.Lo, left.Hi = left.Lo-max(0, term.Weight*l.size), left.Hi-min(0, term.Weight*l.size)
			case p.cells[l.period] == nil:
				left.Lo, left.Hi = left.Lo-term.Weight*l.size, left.Hi-term.Weight*l.size
			default:
				left.Lo, left.Hi = left.Lo-term.Weight*p.mw[term.Variable], left.Hi-term.Weight*p.mw[term.Variable]
			}
		}
		if left.Terms != nil {
			limits = append(limits, left)
		}
	}
	return limits
}

// improve alternates from one start until it gains nothing, and notes each day's cell on the way.
func (d *day) improve(ctx context.Context, p *plan) {
	const rounds = 6
	reached := math.Inf(-1)
	for round := 0; round < rounds && ctx.Err() == nil; round++ {
		if len(d.rampedRivals) > 0 {
			d.whole.probe(p.mw)
		}
		if c := d.cellOf(p); c != nil {
			d.whole.note(c.price, c.linePrice)
			if d.whole.evaluateCell(c); c.mw != nil && c.value <= reached+d.noise(c.value) {
				return
			} else if c.mw != nil {
				reached, p.mw = c.value, c.mw
			}
		}
		d.revise(ctx, p, round%2 == 1)
	}
}

// cellOf returns the day's cell of a plan, in which no rival's ramp has a price, or nil if an hour has none.
func (d *day) cellOf(p *plan) *cell {
	whole := &cell{linePrice: make([]float64, len(d.whole.rows.lines))}
	for t, c := range p.cells {
		if c == nil || c.price == nil {
			return nil
		}
		whole.price = append(whole.price, c.price...)
		copy(whole.linePrice[t*len(c.linePrice):], c.linePrice)
	}
	return whole
}
