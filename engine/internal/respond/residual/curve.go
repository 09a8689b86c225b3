package residual

import (
	"math"
	"sort"

	"dartlab/internal/solver/dispatch"
)

// farMW stands in for a quantity without a limit.
const farMW = 1e6

// vertex is a corner of a curve.
type vertex struct{ mw, price float64 }

// curve is the graph of an offer: MW injected against price, and neither ever falls. Piece k joins vertices k and
// k+1. The first and last pieces are vertical, and end at prices of −∞ and +∞.
type curve []vertex

// fixedAt returns the curve of MW that take any price.
func fixedAt(mw float64) curve { return curve{{mw, math.Inf(-1)}, {mw, math.Inf(1)}} }

// flatAt returns the curve of a block.
func flatAt(price, from, to float64) curve {
	if !(to > from) {
		return fixedAt(from)
	}
	return curve{{from, math.Inf(-1)}, {from, price}, {to, price}, {to, math.Inf(1)}}
}

// with appends a vertex. It drops a corner that is none, and lets no rounding make the curve fall.
func (c curve) with(mw, price float64) curve {
	n := len(c)
	if n == 0 {
		return append(c, vertex{mw, price})
	}
	next := vertex{max(mw, c[n-1].mw), max(price, c[n-1].price)}
	switch {
	case next == c[n-1]:
		return c
	case n > 1 && (c[n-2].mw == next.mw || c[n-2].price == next.price):
		c[n-1] = next
		return c
	}
	return append(c, next)
}

func (c curve) closed() curve { return c.with(c[len(c)-1].mw, math.Inf(1)) }

// curveOf returns a variable's marginal cost against its value.
func curveOf(v *dispatch.Variable) curve {
	lo, hi := max(v.Lo, -farMW), min(v.Hi, farMW)
	segments := v.Curve
	if segments == nil {
		segments = []dispatch.Segment{{}}
	}
	c := append(make(curve, 0, 2+2*len(segments)), vertex{lo, math.Inf(-1)})
	for k, s := range segments {
		from, to := max(s.From, lo), min(s.To, hi)
		if k == 0 {
			from = lo
		}
		if k == len(segments)-1 {
			to = hi
		}
		if from < to {
			intercept, slope := v.Scale*s.Intercept+v.Shift, v.Scale*s.Slope+v.Steepen
			c = c.with(from, intercept+slope*from).with(to, intercept+slope*to)
		}
	}
	return c.closed()
}

// weighted returns the curve of weight·x against the price that one unit of that earns.
func (c curve) weighted(weight float64) curve {
	if weight == 1 {
		return c
	}
	scaled := make(curve, len(c))
	for i, v := range c {
		if weight < 0 {
			i = len(c) - 1 - i
		}
		scaled[i] = vertex{v.mw * weight, v.price / weight}
	}
	return scaled
}

// repriced returns the curve with each finite price passed through a rising function that is straight on either side
// of zero.
func (c curve) repriced(pivot float64, price func(float64) float64) curve {
	result := append(make(curve, 0, len(c)+1), c[0])
	for k := 1; k < len(c)-1; k++ {
		if k > 1 && c[k-1].price < pivot && c[k].price > pivot {
			result = result.with(c.mwOn(k-1, pivot), price(pivot))
		}
		result = result.with(c[k].mw, price(c[k].price))
	}
	return result.closed()
}

func (c curve) isVertical(piece int) bool { return c[piece].mw == c[piece+1].mw }
func (c curve) isFlat(piece int) bool     { return c[piece].price == c[piece+1].price }

// slope returns the $/MWh by which a piece that is not vertical rises for each MW.
func (c curve) slope(piece int) float64 {
	return (c[piece+1].price - c[piece].price) / (c[piece+1].mw - c[piece].mw)
}

// mwOn returns the MW at a price on a piece that is not flat. It measures from the nearer end, as the other may be far.
func (c curve) mwOn(piece int, price float64) float64 {
	from, to := c[piece], c[piece+1]
	if from.mw == to.mw {
		return from.mw
	}
	if price-from.price > to.price-price {
		from = to
	}
	return from.mw + (price-from.price)/c.slope(piece)
}

// priceOn is mwOn with the axes exchanged.
func (c curve) priceOn(piece int, mw float64) float64 {
	from, to := c[piece], c[piece+1]
	if mw-from.mw > to.mw-mw {
		from = to
	}
	return from.price + (mw-from.mw)*c.slope(piece)
}

// mwAt returns the least and the most MW at a finite price.
func (c curve) mwAt(price float64) (least, most float64) {
	k := sort.Search(len(c), func(i int) bool { return c[i].price >= price })
	if c[k].price > price {
		least = c.mwOn(k-1, price)
		return least, least
	}
	if least = c[k].mw; c[k+1].price == price {
		k++
	}
	return least, c[k].mw
}

// priceAt returns the least and the most price at some MW, which it first brings within the curve.
func (c curve) priceAt(mw float64) (least, most float64) {
	mw = min(max(mw, c[0].mw), c[len(c)-1].mw)
	k := sort.Search(len(c), func(i int) bool { return c[i].mw >= mw })
	if c[k].mw > mw {
		least = c.priceOn(k-1, mw)
		return least, least
	}
	if least = c[k].price; k+1 < len(c) && c[k+1].mw == mw {
		k++
	}
	return least, c[k].price
}

// areaAbove returns ∫ (price(x) − base) dx between two quantities within the curve.
func (c curve) areaAbove(base, from, to float64) (area float64) {
	if from > to {
		return -c.areaAbove(base, to, from)
	}
	first := max(0, sort.Search(len(c), func(i int) bool { return c[i].mw > from })-1)
	for k := first; k < len(c)-1 && c[k].mw < to; k++ {
		if lo, hi := max(from, c[k].mw), min(to, c[k+1].mw); lo < hi {
			area += (hi - lo) * (c.priceOn(k, (lo+hi)/2) - base)
		}
	}
	return area
}

// lostSurplus returns the $ that the curve's owner loses by some MW at a price, against its best MW there. It is zero
// only on the curve (the Fenchel gap).
func (c curve) lostSurplus(mw, price float64) float64 {
	best, _ := c.mwAt(price)
	return c.areaAbove(price, best, mw)
}

// sum returns the curve of several offers together.
func sum(curves ...curve) curve {
	switch len(curves) {
	case 0:
		return fixedAt(0)
	case 1:
		return curves[0]
	}
	a, b := sum(curves[:len(curves)/2]...), sum(curves[len(curves)/2:]...)
	total := append(make(curve, 0, len(a)+len(b)), vertex{a[0].mw + b[0].mw, math.Inf(-1)})
	for i, j := 1, 1; i < len(a)-1 || j < len(b)-1; {
		price := min(a[i].price, b[j].price)
		var least, most [2]float64
		least[0], most[0], i = a.pass(i, price)
		least[1], most[1], j = b.pass(j, price)
		total = total.with(least[0]+least[1], price).with(most[0]+most[1], price)
	}
	return total.closed()
}

// pass is mwAt for a price that vertex next is the first to reach. It also returns the first vertex above the price.
func (c curve) pass(next int, price float64) (least, most float64, above int) {
	if c[next].price > price {
		least = c.mwOn(next-1, price)
		return least, least, next
	}
	if least = c[next].mw; c[next+1].price == price {
		next++
	}
	return least, c[next].mw, next + 1
}

// spliced returns the curve that follows one curve up to some MW, and a dearer one from there on.
func spliced(below, above curve, mw float64) curve {
	mw = min(max(mw, above[0].mw), below[len(below)-1].mw)
	c := make(curve, 0, len(below)+len(above))
	for k := 0; below[k].mw < mw; k++ {
		c = append(c, below[k])
	}
	from, _ := below.priceAt(mw)
	if c = c.with(mw, from); mw > above[len(above)-1].mw {
		return c.closed()
	}
	_, to := above.priceAt(mw)
	c = c.with(mw, to)
	for _, v := range above {
		if v.mw > mw {
			c = c.with(v.mw, v.price)
		}
	}
	return c
}

// within returns the part of the curve between two quantities.
func (c curve) within(lo, hi float64) curve {
	if lo > c[0].mw {
		c = spliced(fixedAt(lo), c, lo)
	}
	if hi < c[len(c)-1].mw {
		c = spliced(c, fixedAt(hi), hi)
	}
	return c
}

// appendSegments appends the curve's price against its MW less an origin, as the kernel reads it.
func (c curve) appendSegments(segments []dispatch.Segment, origin float64) []dispatch.Segment {
	for k := range len(c) - 1 {
		if !c.isVertical(k) {
			segments = append(segments, dispatch.Segment{From: c[k].mw - origin, To: c[k+1].mw - origin, Intercept: c.priceOn(k, origin), Slope: c.slope(k)})
		}
	}
	return segments
}

// variable returns the curve as the kernel clears it.
func (c curve) variable(at position) dispatch.Variable {
	return dispatch.Variable{Curve: c.appendSegments(nil, 0), Scale: 1, Lo: c[0].mw, Hi: c[len(c)-1].mw, At: at}
}
