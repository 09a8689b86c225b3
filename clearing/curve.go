package clearing

import (
	"math"
	"slices"

	"dartlab/internal/numeric"
	"dartlab/internal/solver/dispatch"
)

// Curve is a marginal price against MW, made of straight pieces. The zero value is a price of zero
// for any quantity.
type Curve struct {
	segments []dispatch.Segment
	areas    []float64 // area under the curve from 0 MW to each segment's point nearest 0 MW
}

// Block is a quantity offered or bid at one price.
type Block struct{ MW, Price float64 }

// Flat returns one price for any quantity.
func Flat(price float64) Curve { return Linear(price, 0) }

// Linear returns the price intercept + slope·MW. A demand curve has a negative slope.
func Linear(intercept, slope float64) Curve {
	return newCurve([]dispatch.Segment{{From: math.Inf(-1), To: math.Inf(1), Intercept: intercept, Slope: slope}})
}

// Blocks returns a staircase that starts at 0 MW and ends with its last block.
func Blocks(blocks ...Block) Curve {
	var segments []dispatch.Segment
	from := 0.0
	for _, block := range blocks {
		if block.MW != 0 {
			segments = append(segments, dispatch.Segment{From: from, To: from + block.MW, Intercept: block.Price})
			from += block.MW
		}
	}
	if segments == nil {
		segments = []dispatch.Segment{{}}
	}
	return newCurve(segments)
}

// Chords of a smooth curve stay within smoothError of its price, relative, or absolute below 1 $/MWh.
const (
	smoothError              = 5e-6
	minHalvings, maxHalvings = 3, 16
)

// Smooth returns the curve price(MW) between two finite quantities, as chords that stay within five
// parts in a million of it.
func Smooth(price func(mw float64) float64, from, to float64) Curve {
	if !(to > from) {
		return newCurve([]dispatch.Segment{{From: from, To: from, Intercept: price(from)}})
	}
	var segments []dispatch.Segment
	var halve func(from, to float64, depth int)
	halve = func(from, to float64, depth int) {
		middle, first, last := (from+to)/2, price(from), price(to)
		gap := math.Abs(price(middle) - (first+last)/2)
		if depth < minHalvings || depth < maxHalvings && gap > smoothError*max(1, math.Abs(first)) {
			halve(from, middle, depth+1)
			halve(middle, to, depth+1)
			return
		}
		slope := (last - first) / (to - from)
		segments = append(segments, dispatch.Segment{From: from, To: to, Intercept: first - slope*from, Slope: slope})
	}
	halve(from, to, 0)
	return newCurve(segments)
}

func newCurve(segments []dispatch.Segment) Curve {
	c := Curve{segments, make([]float64, len(segments))}
	origin := c.locate(0)
	for i := origin + 1; i < len(segments); i++ {
		c.areas[i] = c.areaVia(i-1, segments[i].From)
	}
	for i := origin - 1; i >= 0; i-- {
		c.areas[i] = c.areaVia(i+1, segments[i].To)
	}
	first := segments[origin]
	start := nearestZero(first.From, first.To)
	for i := range c.areas {
		c.areas[i] += start * (first.Intercept + first.Slope*start/2)
	}
	return c
}

var free = Flat(0)

func (c Curve) pieces() []dispatch.Segment {
	if c.segments == nil {
		return free.segments
	}
	return c.segments
}

// Segments returns the curve's straight pieces, for dartlab's own searches. The caller must not change them.
func (c Curve) Segments() []dispatch.Segment { return c.pieces() }

// locate returns the segment that holds mw; at a corner, the one below it.
func (c Curve) locate(mw float64) int {
	low, high := 0, len(c.segments)-1
	for low < high {
		if middle := (low + high) / 2; c.segments[middle].To >= mw {
			high = middle
		} else {
			low = middle + 1
		}
	}
	return low
}

func (c Curve) areaVia(i int, mw float64) float64 {
	s := &c.segments[i]
	start := nearestZero(s.From, s.To)
	return c.areas[i] + (mw-start)*(s.Intercept+s.Slope*(mw+start)/2)
}

// Price returns the marginal price at a quantity; at a step, the price just below it. The end pieces
// extend beyond the curve's range.
func (c Curve) Price(mw float64) float64 {
	s := c.pieces()[c.locate(mw)]
	return s.Intercept + s.Slope*mw
}

// quantityAt returns the MW at which a rising curve reaches a price. It is infinite if an end piece never does.
func (c Curve) quantityAt(price float64) float64 {
	for _, s := range c.pieces() {
		if s.Slope > 0 && (price-s.Intercept)/s.Slope <= s.To {
			return max((price-s.Intercept)/s.Slope, s.From)
		} else if s.Slope == 0 && s.Intercept > price {
			return s.From
		}
	}
	_, end := c.Range()
	return end
}

// Area returns the total in $ from 0 MW to a quantity: a cost, or the value of consuming.
func (c Curve) Area(mw float64) float64 {
	if c.segments == nil {
		return 0
	}
	return c.areaVia(c.locate(mw), mw)
}

// Shifted returns the curve with every price raised by that much.
func (c Curve) Shifted(by float64) Curve {
	segments := slices.Clone(c.pieces())
	for i := range segments {
		segments[i].Intercept += by
	}
	return newCurve(segments)
}

// Range returns the least and the most MW that the curve covers.
func (c Curve) Range() (from, to float64) {
	segments := c.pieces()
	return segments[0].From, segments[len(segments)-1].To
}

// Steps returns the curve between two quantities as blocks, and whether it is a staircase there.
func (c Curve) Steps(from, to float64) (blocks []Block, isStaircase bool) {
	for _, s := range c.pieces() {
		if width := min(to, s.To) - max(from, s.From); width > 0 {
			if s.Slope != 0 {
				return nil, false
			}
			blocks = append(blocks, Block{width, s.Intercept})
		}
	}
	return blocks, true
}

// isMonotone reports whether the curve is finite and, times sign, never falls by more than rounding.
func (c Curve) isMonotone(sign float64) bool {
	for i, s := range c.segments {
		if !numeric.IsFinite(s.Intercept) || !numeric.IsFinite(s.Slope) || sign*s.Slope < 0 || !(s.To >= s.From) {
			return false
		}
		if i > 0 {
			before, after := c.Price(s.From), s.Intercept+s.Slope*s.From
			if sign*(before-after) > monotoneTolerance*(math.Abs(before)+math.Abs(s.Intercept)) {
				return false
			}
		}
	}
	return true
}
