package residual

import (
	"math"

	"dartlab/internal/solver/dispatch"
)

// An outcome is on a curve if it is within these of it, in MW and in $/MWh.
const mwTolerance, priceTolerance = 1e-6, 1e-7

type relationKind int8

const (
	ofRival    relationKind = iota // its MW and its price lie on its curve
	ofLine                         // its price is zero unless its flow is at a limit
	ofDearest                      // a unit's MW are at least those of its dearest offer
	ofCheapest                     // and at most those of its cheapest
)

// span is the part of a curve from one vertex to a later one.
type span struct{ first, last int }

// relation is one of the conditions, between a quantity and a price, that every clearing meets. None is convex, but
// each is linear on a single piece of its curve.
type relation struct {
	kind  relationKind
	index int // of the rival, line or unit
	at    position
	curve curve
	span
	open span // the part that has not been ruled out
	next span // working memory of [tree.place]

	// It rests at restMW for any price from restFrom to restTo. Only if it must leave that does it become active,
	// and get variables and rows.
	restMW, restFrom, restTo        float64
	isActive, isChanged, isScreened bool

	mwVariable, priceVariable int // the price's is what lies beyond the range of its row
	priceRow                  int
	priceTerms                []dispatch.Term
	hull                      []hullRow
	mwCost, priceCost         []dispatch.Segment
}

// hullRow bounds price − slope·MW, which is constant on a sloped piece.
type hullRow struct{ piece, row int }

func (r *relation) isOwn() bool { return r.kind == ofDearest || r.kind == ofCheapest }
func (r *relation) whole() span { return span{0, len(r.curve) - 1} }

// rest sets where the relation rests: on the vertical piece at some MW, or else at that point of its curve.
func (r *relation) rest(mw float64) {
	for _, v := range r.curve {
		if math.Abs(v.mw-mw) <= mwTolerance {
			mw = v.mw
		}
	}
	r.restMW = mw
	r.restFrom, r.restTo = r.curve.priceAt(mw)
}

// restsWithin reports whether the span holds some of where the relation rests.
func (r *relation) restsWithin() bool {
	from, to := r.curve[r.first], r.curve[r.last]
	switch r.kind {
	case ofLine:
		return from.price <= 0 && to.price >= 0 && from.mw < to.mw
	case ofRival:
		return from.mw <= r.restMW && r.restMW <= to.mw && from.price <= r.restFrom && r.restTo <= to.price
	}
	return true
}

// touching returns the pieces on which a point lies. For the firm's own offers only the price counts.
func (r *relation) touching(mw, price float64) span {
	const reach = 5
	c, slackMW, slackPrice := r.curve, reach*mwTolerance, reach*priceTolerance
	if r.isOwn() {
		slackMW = math.Inf(1)
	} else { // the point may be off the curve by rounding
		least, _ := c.priceAt(mw - slackMW)
		_, most := c.priceAt(mw + slackMW)
		price = min(max(price, least), most)
	}
	s := r.whole()
	for s.first+1 < s.last && (c[s.first+1].mw < mw-slackMW || c[s.first+1].price < price-slackPrice) {
		s.first++
	}
	for s.last-1 > s.first && (c[s.last-1].mw > mw+slackMW || c[s.last-1].price > price+slackPrice) {
		s.last--
	}
	return s
}

// violation returns how far a point is from meeting the relation, in $. It is zero only within the tolerances.
func (r *relation) violation(mw, price float64) float64 {
	least, _ := r.curve.mwAt(price - priceTolerance)
	_, most := r.curve.mwAt(price + priceTolerance)
	if mw < least-mwTolerance && r.kind != ofCheapest || mw > most+mwTolerance && r.kind != ofDearest {
		return max(r.curve.lostSurplus(mw, price), math.SmallestNonzeroFloat64)
	}
	return 0
}

// separating returns the vertex inside the span at which to split it, so that a point lies in neither part. If the
// point is beside a sloped piece, that is an end of the piece.
func (r *relation) separating(mw, price float64) (best int) {
	most := math.Inf(-1)
	for k := r.first + 1; k < r.last; k++ {
		across, along := r.curve[k].mw-mw, price-r.curve[k].price
		score := across * along
		if score == 0 {
			score = -(math.Abs(across) + math.Abs(along)) * priceTolerance
		}
		if score > most {
			best, most = k, score
		}
	}
	return best
}

// hullRange returns the least and the most of price − slope·(MW − restMW) over the span.
func (r *relation) hullRange(slope float64) (lo, hi float64) {
	lo, hi = math.Inf(1), math.Inf(-1)
	for _, v := range r.curve[r.first : r.last+1] {
		value := v.price - slope*(v.mw-r.restMW)
		lo, hi = min(lo, value), max(hi, value)
	}
	switch {
	case r.kind == ofDearest:
		lo = math.Inf(-1)
	case r.kind == ofCheapest:
		hi = math.Inf(1)
	case r.last == r.first+1 && hi-lo < priceTolerance:
		hi = lo
	}
	return lo, hi
}

// shading keeps prices away from flat pieces, so that no tie is left. The zero value is none.
type shading struct {
	share      float64 // of the flat piece's price
	usualPrice float64 // $/MWh, which stands in for a price near zero, as a line's is
}

// shadedRange returns the span's range of prices. The single vertical piece of a rival or a line is cut at each end where
// a flat piece follows.
func (r *relation) shadedRange(shade shading) (from, to float64) {
	c := r.curve
	from, to = c[r.first].price, c[r.last].price
	if shade.share > 0 && !r.isOwn() && r.last == r.first+1 && c.isVertical(r.first) {
		most := (to - from) / 3
		if r.first > 0 && c.isFlat(r.first-1) {
			from += min(shade.share*max(math.Abs(from), shade.usualPrice), most)
		}
		if r.last < len(c)-1 && c.isFlat(r.last) {
			to -= min(shade.share*max(math.Abs(to), shade.usualPrice), most)
		}
	}
	return from, to
}
