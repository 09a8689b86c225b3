package clearing

import (
	"dartlab/internal/solver/dispatch"
	"dartlab/internal/solver/piecewise"
)

// differential is a value with its rates along up to three directions of the bids. Books are written in differentials, so
// that one piece of code gives both a clearing and its derivative.
type differential = piecewise.Affine

func fixed(value float64) differential { return differential{Value: value} }

// differentiator follows differentials through their kinks, and keeps the conditions under which their rates hold.
type differentiator struct {
	directions int // how many directions are followed; 0 for a plain clearing
	margins    dispatch.Margins
}

// keepNonNegative records that n stays at or above zero.
func (d *differentiator) keepNonNegative(n differential) {
	if d.directions > 0 && n.Moves() {
		d.margins.Keep(n.Value, kinkTolerance, func(k int) float64 { return n.Slope[k] })
	}
}

// isPositive reports whether n is above zero, and records that it stays on its side.
func (d *differentiator) isPositive(n differential) bool {
	if n.Value > 0 {
		d.keepNonNegative(n)
		return true
	}
	if d.directions > 0 {
		d.keepNonNegative(n.Times(-1))
	}
	return false
}

func (d *differentiator) max(a, b differential) differential {
	if d.directions == 0 && a.Value > b.Value || d.directions > 0 && d.isPositive(a.Plus(-1, b)) {
		return a
	}
	return b
}

func (d *differentiator) min(a, b differential) differential {
	if d.directions == 0 && a.Value < b.Value || d.directions > 0 && d.isPositive(b.Plus(-1, a)) {
		return a
	}
	return b
}

// clamp returns n within fixed bounds. Unlike max and min, it lets n be when n is at a bound.
func (d *differentiator) clamp(n differential, lo, hi float64) differential {
	switch {
	case n.Value < lo-boundToleranceMW:
		d.keepNonNegative(fixed(lo).Plus(-1, n))
		return fixed(lo)
	case n.Value > hi+boundToleranceMW:
		d.keepNonNegative(n.Plus(-1, fixed(hi)))
		return fixed(hi)
	}
	d.keepNonNegative(n.Plus(-1, fixed(lo)))
	d.keepNonNegative(fixed(hi).Plus(-1, n))
	n.Value = min(max(n.Value, lo), hi)
	return n
}

// times returns a·b to first order.
func (d *differentiator) times(a, b differential) differential {
	if d.directions > 0 && a.Moves() && b.Moves() {
		d.margins.Curved = true
	}
	return differential{Value: a.Value * b.Value, Slope: a.Slope.Times(b.Value).Plus(a.Value, b.Slope)}
}

// addTimes adds factor·a·q to a sum, to second order.
func (d *differentiator) addTimes(sum *piecewise.Quadratic, factor float64, a differential, q *piecewise.Quadratic) {
	curvature := piecewise.Quadratic{Hessian: q.Hessian}
	d.margins.Curved = d.margins.Curved || a.Moves() && curvature != piecewise.Quadratic{}
	sum.AddProduct(factor, a, q.Affine)
	sum.Add(factor*a.Value, &curvature)
}

// share returns part/whole to first order.
func (d *differentiator) share(part, whole differential) differential {
	ratio := part.Value / whole.Value
	slope := part.Slope.Plus(-ratio, whole.Slope)
	if slope.Dot(slope) <= steadyShareTolerance*steadyShareTolerance*whole.Slope.Dot(whole.Slope) {
		return fixed(ratio)
	}
	d.margins.Curved = d.margins.Curved || whole.Moves()
	return differential{Value: ratio, Slope: slope.Times(1 / whole.Value)}
}

// segment returns the piece of a curve at mw, and records that mw stays on it. At a corner, or within rounding
// above one, that is the piece below.
func (d *differentiator) segment(c Curve, mw differential) dispatch.Segment {
	pieces, i := c.pieces(), c.locate(mw.Value-cornerTolerance*(1+max(mw.Value, -mw.Value)))
	if isSmooth(pieces) {
		d.margins.Curved = d.margins.Curved || mw.Moves()
		return pieces[i]
	}
	if i > 0 {
		d.keepNonNegative(mw.Plus(-1, fixed(pieces[i].From)))
	}
	if i < len(pieces)-1 {
		d.keepNonNegative(fixed(pieces[i].To).Plus(-1, mw))
	}
	return pieces[i]
}

// price is [Curve.Price] for a differential.
func (d *differentiator) price(c Curve, mw differential) differential {
	s := d.segment(c, mw)
	return fixed(s.Intercept).Plus(s.Slope, mw)
}

// addArea adds factor times [Curve.Area] to a sum.
func (d *differentiator) addArea(sum *piecewise.Quadratic, factor float64, c Curve, mw differential) {
	sum.Value += factor * c.Area(mw.Value)
	if mw.Moves() {
		s, step := d.segment(c, mw), differential{Slope: mw.Slope}
		sum.AddProduct(factor, fixed(s.Intercept+s.Slope*mw.Value).Plus(s.Slope/2, step), step)
	}
}
