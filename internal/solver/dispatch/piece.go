package dispatch

import "math"

const (
	// farBound stands in for an infinite bound. A solution that reaches it is unbounded.
	farBound = 1e8
	// A segment whose price rises by less than flatRise of itself is treated as flat.
	flatRise = 1e-10
)

// position is where a variable stands on the staircase-and-slope graph of its marginal cost. That graph
// alternates between corners, where x is fixed and the price has a range, and segments. Piece 2k is the
// corner before segment k, and piece 2k+1 is segment k.
type position struct {
	x              float64
	floor, ceiling float64 // the piece's range of prices
	from, to       float64 // the piece's range of x
	give           float64 // dx/dprice on a sloped segment; zero elsewhere
	counted        float64 // the x that the residuals reflect
	countedGive    float64 // the give that its cluster's curvatures reflect
	since          float64 // how far into the current line search it entered its piece

	piece       int32
	first, last int32 // the segments within the variable's bounds; last < first if it is fixed
	isCrossed   bool  // it has changed its piece in the current line search
	held        bool  // on a flat segment, whose price the duals must keep
}

func (p *position) onSegment() bool { return p.piece&1 == 1 }

// moves reports whether x answers the duals, or they it.
func (p *position) moves() bool { return p.held || p.give > 0 }

var zeroCurve = []Segment{{}}

func (v *Variable) segments() []Segment {
	if v.Curve == nil {
		return zeroCurve
	}
	return v.Curve
}

func (v *Variable) bounds() (lo, hi float64) {
	return clamp(v.Lo, -farBound, farBound), clamp(v.Hi, -farBound, farBound)
}

// segmentAt returns the first segment that ends above x, or the last one.
func segmentAt(curve []Segment, x float64) int32 {
	low, high := 0, len(curve)-1
	for low < high {
		if middle := (low + high) / 2; curve[middle].To > x {
			high = middle
		} else {
			low = middle + 1
		}
	}
	return int32(low)
}

// span finds the segments within a variable's bounds.
func (p *position) span(v *Variable) {
	lo, hi := v.bounds()
	p.first, p.last = 0, 0
	if last := len(v.Curve) - 1; last > 0 && v.Curve[0].To > lo && v.Curve[last].From < hi && v.Curve[last-1].To <= hi {
		p.last = int32(last)
	} else if last > 0 {
		p.first, p.last = segmentAt(v.Curve, lo), segmentAt(v.Curve, hi)
		if p.last > p.first && v.Curve[p.last].From >= hi {
			p.last--
		}
	}
	if lo >= hi {
		p.last = p.first - 1
	}
}

// line returns the marginal cost on segment k, as intercept + slope·x.
func (v *Variable) line(k int32) (intercept, slope float64) {
	s := &v.segments()[k]
	return v.Scale*s.Intercept + v.Shift, v.Scale*s.Slope + v.Steepen
}

func (v *Variable) marginal(k int32, x float64) float64 {
	intercept, slope := v.line(k)
	return intercept + slope*x
}

// knot returns the x at corner k.
func (p *position) knot(v *Variable, k int32) float64 {
	switch {
	case k <= p.first:
		return clamp(v.Lo, -farBound, farBound)
	case k > p.last:
		return clamp(v.Hi, -farBound, farBound)
	}
	return v.Curve[k].From
}

// enter moves a variable to a piece. On a segment, x is left for the caller to set. tilt is added to its prices.
func (p *position) enter(v *Variable, piece int32, tilt float64) {
	k := piece >> 1
	p.piece, p.give, p.from = piece, 0, p.knot(v, k)
	if !p.onSegment() {
		p.x, p.to = p.from, p.from
		p.floor, p.ceiling = -infinity, infinity
		if k > p.first {
			p.floor = v.marginal(k-1, p.x) + tilt
		}
		if k <= p.last {
			p.ceiling = v.marginal(k, p.x) + tilt
		}
		return
	}
	p.to = p.knot(v, k+1)
	intercept, slope := v.line(k)
	p.floor, p.ceiling = intercept+slope*p.from+tilt, intercept+slope*p.to+tilt
	if p.ceiling-p.floor > flatRise*math.Abs(p.floor) {
		p.give = 1 / slope
	} else {
		p.ceiling = p.floor
	}
}

// follow walks a variable that is not held from its last piece to where its price puts it.
func (p *position) follow(v *Variable, price, tilt, tolerance float64) {
	if p.last < p.first { // it is fixed
		x, _ := v.bounds()
		p.piece, p.x, p.from, p.to, p.floor, p.ceiling, p.give = 2*p.first, x, x, x, -infinity, infinity, 0
		return
	}
	if p.first == p.last && !p.onSegment() && p.followCorner(v, price, tilt, tolerance) {
		return
	}
	lastX := p.x
	p.enter(v, min(max(p.piece, 2*p.first), 2*p.last+2), tilt)
	for price > p.ceiling+tolerance || p.give > 0 && price > p.ceiling {
		p.enter(v, p.piece+1, tilt)
	}
	for price < p.floor-tolerance || p.give > 0 && price < p.floor {
		p.enter(v, p.piece-1, tilt)
	}
	switch {
	case p.give > 0:
		// Where the slope is slight, x from the price is mostly rounding: keep the x that the steps gave.
		intercept, slope := v.line(p.piece >> 1)
		p.x = lastX
		if gap := price - tilt - intercept; math.Abs(gap-slope*lastX) > priceGapTolerance*math.Abs(price) {
			p.x = gap * p.give
		}
		p.x = clamp(p.x, p.from, p.to)
	case p.onSegment() && lastX-p.from <= p.to-lastX:
		p.enter(v, p.piece-1, tilt)
	case p.onSegment():
		p.enter(v, p.piece+1, tilt)
	}
}

// followCorner is a short cut of follow, for a variable of one segment that stays at the same end of it.
func (p *position) followCorner(v *Variable, price, tilt, tolerance float64) (stays bool) {
	intercept, slope := v.line(p.first)
	lo, hi := v.bounds()
	if p.piece <= 2*p.first {
		if ceiling := intercept + slope*lo + tilt; price <= ceiling+tolerance {
			p.piece, p.x, p.from, p.to, p.floor, p.ceiling, p.give = 2*p.first, lo, lo, lo, -infinity, ceiling, 0
			return true
		}
	} else if floor := intercept + slope*hi + tilt; price >= floor-tolerance {
		p.piece, p.x, p.from, p.to, p.floor, p.ceiling, p.give = 2*p.first+2, hi, hi, hi, floor, infinity, 0
		return true
	}
	return false
}
