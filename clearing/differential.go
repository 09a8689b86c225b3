package clearing

import (
	"dartlab/internal/solver/dispatch"
	"dartlab/internal/solver/piecewise"
)

// differential is a value with its rates along up to three directions of the bids. Books are written in differentials, so
// that one piece of code gives both a clearing and its derivative.
type differential = piecewise.Affine

func fixed(value float64) differential { return differential{Value: value} }

// differentiator follows numbers through their kinks, and keeps the conditions under which their rates hold.
type differentiator struct {
	directions int // how many directions are followed; 0 for a plain clearing
	margins    dispatch.Margins
}

// kinkTolerance is how far past a kink a number may go unnoticed, in its own unit.
const kinkTolerance = 1e-10

// keepNonNegative records that n stays at or above zero.
func (t *differentiator) keepNonNegative(n differential) {
	if t.directions > 0 && n.Moves() {
		t.margins.Keep(n.Value, kinkTolerance, func(k int) float64 { return n.Slope[k] })
	}
}

// isPositive reports whether n is above zero, and records that it stays on its side.
func (t *differentiator) isPositive(n differential) bool {
	if n.Value > 0 {
		t.keepNonNegative(n)
		return true
	}
	if t.directions > 0 {
		t.keepNonNegative(n.Times(-1))
	}
	return false
}

func (t *differentiator) max(a, b differential) differential {
	if t.directions == 0 && a.Value > b.Value || t.directions > 0 && t.isPositive(a.Plus(-1, b)) {
		return a
	}
	return b
}

func (t *differentiator) min(a, b differential) differential {
	if t.directions == 0 && a.Value < b.Value || t.directions > 0 && t.isPositive(b.Plus(-1, a)) {
		return a
	}
	return b
}

// clamp returns n within fixed bounds. Unlike max and min, it lets n be when n is at a bound.
func (t *differentiator) clamp(n differential, lo, hi float64) differential {
	const rounding = 1e-9
	switch {
	case n.Value < lo-rounding:
		t.keepNonNegative(fixed(lo).Plus(-1, n))
		return fixed(lo)
	case n.Value > hi+rounding:
		t.keepNonNegative(n.Plus(-1, fixed(hi)))
		return fixed(hi)
	}
	t.keepNonNegative(n.Plus(-1, fixed(lo)))
	t.keepNonNegative(fixed(hi).Plus(-1, n))
	n.Value = min(max(n.Value, lo), hi)
	return n
}

// times returns a·b to first order.
func (t *differentiator) times(a, b differential) differential {
	if t.directions > 0 && a.Moves() && b.Moves() {
		t.margins.Curved = true
	}
	return differential{Value: a.Value * b.Value, Slope: a.Slope.Times(b.Value).Plus(a.Value, b.Slope)}
}

// share returns part/whole to first order.
func (t *differentiator) share(part, whole differential) differential {
	const rounding = 1e-12
	ratio := part.Value / whole.Value
	slope := part.Slope.Plus(-ratio, whole.Slope)
	if slope.Dot(slope) <= rounding*rounding*whole.Slope.Dot(whole.Slope) {
		return fixed(ratio)
	}
	t.margins.Curved = t.margins.Curved || whole.Moves()
	return differential{Value: ratio, Slope: slope.Times(1 / whole.Value)}
}

// segment returns the piece of a curve at mw, and records that mw stays on it. At a corner, or within rounding
// above one, that is the piece below.
func (t *differentiator) segment(c Curve, mw differential) dispatch.Segment {
	const rounding = 1e-9
	pieces, i := c.pieces(), c.locate(mw.Value-rounding*(1+max(mw.Value, -mw.Value)))
	if isSmooth(pieces) {
		t.margins.Curved = t.margins.Curved || mw.Moves()
		return pieces[i]
	}
	if i > 0 {
		t.keepNonNegative(mw.Plus(-1, fixed(pieces[i].From)))
	}
	if i < len(pieces)-1 {
		t.keepNonNegative(fixed(pieces[i].To).Plus(-1, mw))
	}
	return pieces[i]
}

// price is [Curve.Price] for a number.
func (t *differentiator) price(c Curve, mw differential) differential {
	s := t.segment(c, mw)
	return fixed(s.Intercept).Plus(s.Slope, mw)
}

// addArea adds factor times [Curve.Area] to a sum.
func (t *differentiator) addArea(sum *piecewise.Quadratic, factor float64, c Curve, mw differential) {
	sum.Value += factor * c.Area(mw.Value)
	if mw.Moves() {
		s, step := t.segment(c, mw), differential{Slope: mw.Slope}
		sum.AddProduct(factor, fixed(s.Intercept+s.Slope*mw.Value).Plus(s.Slope/2, step), step)
	}
}
