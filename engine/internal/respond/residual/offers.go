package residual

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/clearing"
)

// Many bids bring about one outcome, and they differ in what rivals can then do, and in how ties fall. A style picks one.
type style struct {
	// Units that run at a corner of their curves are offered as cheaply as keeps them there, which leaves rivals
	// nothing to undercut. To hold the price up, the dearest of them or all may be offered at the price instead.
	dearestSetsPrice, allSetPrice bool

	withholds    bool // quantities are a hair short, so that the price is at the top of any range that clears
	offersRest   bool // a block that sets the price is offered whole
	offersLowest bool // blocks that run are offered at the lowest price allowed, and not at cost
}

var styles = []style{{}, {dearestSetsPrice: true}, {withholds: true}, {allSetPrice: true}, {allSetPrice: true, offersRest: true}, {offersLowest: true}}

// hair is the share of a price or quantity by which a bid stands back from a tie, which clearing can just tell.
const hair = 1e-7

// bidFor returns the decisions that would bring about an outcome of a market, starting from others.
func (f *firm) bidFor(m *market, o *outcome, how style, from []float64) []float64 {
	w := bidWriter{firm: f, how: how, values: slices.Clone(from)}
	setter, dearest := -1, math.Inf(-1)
	for u := range m.units {
		own := &m.units[u]
		if cost, _ := own.cost.priceAt(o.output[u]); own.dearest != nil && runsAboveMinimum(own, o.output[u]) && cost > dearest {
			setter, dearest = u, cost
		}
	}
	for u := 0; u < len(m.units); u++ {
		own, mw := &m.units[u], o.output[u]
		price, setsPrice := own.at.of(o.price), how.allSetPrice || how.dearestSetsPrice && u == setter
		switch own.lever.Kind {
		case clearing.OfferShare:
			w.writeShare(own, mw, price)
		case clearing.Markup, clearing.OfferSlope:
			w.writeMarkup(own, mw, price, setsPrice)
		case clearing.BlockPrice:
			w.writeBlocks(own, mw, price, setsPrice)
		default:
			if u+1 < len(m.units) && m.units[u+1].lever == own.lever { // its other side
				u, mw = u+1, mw+o.output[u+1]
			}
			w.writePosition(own, mw, price)
		}
	}
	if !f.space.Contains(w.values) {
		f.space.Project(w.values)
	}
	return w.values
}

// minimumOf returns what a generator produces at any price above the floor.
func (f *firm) minimumOf(own *unit) float64 {
	lo, _ := f.generatorOf(own.lever).Bounds(own.lever.Period, 0)
	return lo
}

func runsAboveMinimum(own *unit, mw float64) bool {
	least, _ := own.dearest.mwAt(0)
	return mw > least+5*mwTolerance
}

type bidWriter struct {
	*firm
	how    style
	values []float64
}

// set gives a lever the allowed value nearest to one, and returns it. A separate real-time offer follows the day-ahead one.
func (w *bidWriter) set(lever clearing.Lever, value float64) float64 {
	allowed := w.rangeOf(lever)
	value = min(max(value, allowed.Lo), allowed.Hi) + 0 // adding zero turns −0 into 0
	if d, isFree := w.decision[lever]; isFree {
		w.values[d] = value
	}
	lever.RealTime = true
	if d, isFree := w.decision[lever]; isFree {
		w.values[d] = value
	}
	return value
}

// writeMarkup sets price ÷ marginal cost − 1, both counted from the unit's pivot. At a corner of the cost curve a range of markups serves.
func (w *bidWriter) writeMarkup(own *unit, mw, price float64, setsPrice bool) {
	if offer := w.offerOf(own.lever); offer.Markup == nil && offer.Slope == nil {
		return
	}
	const reach = 5 * mwTolerance
	below, _ := own.cost.priceAt(mw - reach)
	_, above := own.cost.priceAt(mw + reach)
	if mw-reach <= w.minimumOf(own) {
		below = math.Inf(-1)
	}
	cost, _ := own.cost.priceAt(mw)
	if isCorner := above-below > 1e-6*(1+math.Abs(min(above, max(below, 0)))); isCorner {
		if cost = below; !setsPrice || math.IsInf(below, -1) {
			_, further := own.cost.priceAt(mw + 2*reach)
			if cost = above; further == above { // a flat step follows, and must not tie
				cost /= 1 + hair
			}
		}
	}
	switch {
	case math.IsInf(cost, 1):
		w.set(own.lever, math.Copysign(cost, own.pivot-below))
	case cost != own.pivot:
		w.set(own.lever, (price-own.pivot)/(cost-own.pivot)-1)
	}
}

// writeShare offers the MW wanted, or all that it may where the price does not call for the rest.
func (w *bidWriter) writeShare(own *unit, mw, price float64) {
	if _, next := own.cost.priceAt(mw + 5*mwTolerance); next > price || w.how.offersRest {
		mw = own.most()
	} else if w.how.withholds {
		mw -= hair*own.most() + 10*mwTolerance
	}
	w.set(own.lever, mw/own.most())
}

// writeBlocks offers the MW wanted at no more than the price, and the rest above it or not at all.
func (w *bidWriter) writeBlocks(own *unit, mw, price float64, setsPrice bool) {
	from, step := w.minimumOf(own), hair*max(math.Abs(price), 1)
	for block := range w.offerOf(own.lever).Blocks[own.lever.Period] {
		asks, offers := own.lever, own.lever
		asks.Block, offers.Block, offers.Kind = block, block, clearing.BlockMW
		size := w.rangeOf(offers).Hi
		used := min(max(mw-from, 0), size)
		cost, _ := own.cost.priceAt(from + size/2)
		from += size
		switch {
		case used <= 5*mwTolerance:
			if used = size; w.set(asks, max(cost, price+step)) <= price {
				used = 0
			}
		case setsPrice:
			if w.set(asks, price) == price && w.how.offersRest {
				used = size
			}
		case w.how.offersLowest:
			w.set(asks, math.Inf(-1))
		default:
			w.set(asks, min(cost, price-step))
		}
		if used >= size-5*mwTolerance {
			used = size
		}
		if w.how.withholds && mw > from-size+5*mwTolerance {
			used -= min(used, hair*size+10*mwTolerance)
		}
		w.set(offers, used)
	}
}

// writePosition sets a purchase or a virtual bid. One that has a price is offered so that it surely clears, or at the price.
func (w *bidWriter) writePosition(own *unit, mw, price float64) {
	if math.Abs(mw) <= mwTolerance {
		mw = 0
	} else if w.how.withholds {
		mw -= math.Copysign(min(math.Abs(mw), hair*math.Abs(mw)+10*mwTolerance), mw)
	} else if w.how.offersLowest {
		mw += math.Copysign(hair*math.Abs(mw)+10*mwTolerance, mw)
	}
	lever := own.lever
	if w.set(lever, sideOf(lever)*mw); lever.Kind != clearing.VirtualMW || w.portfolio.Virtuals[lever.Item].Price == nil {
		return
	}
	if !w.how.allSetPrice {
		price = math.Copysign(math.Inf(1), -mw)
	}
	if lever.Kind = clearing.VirtualPrice; w.portfolio.Virtuals[lever.Item].UpToCongestion {
		price = -price
	}
	w.set(lever, price)
}

// shaded returns the best outcome near one that leaves no tie. Rivals' prices keep a share of themselves away from their
// flat offers, and a line at its limit has a price. It is nil if there is no tie.
func (s *search) shaded(o *outcome, share float64) *outcome {
	r, hasTie := s.relaxed(), false
	shade := shading{share, 1 + floats.Norm(o.price, 1)/float64(len(o.price))}
	for i := range r.relations {
		relation := &r.relations[i]
		mw, price := relation.pointOf(o)
		r.restrict(i, relation.onePiece(relation.touching(mw, price), mw))
		from, to := relation.shadedRange(shade)
		hasTie = hasTie || price < from && from > relation.curve[relation.first].price || price > to && to < relation.curve[relation.last].price
	}
	if !hasTie {
		return nil
	}
	r.setShade(shade)
	defer r.setShade(shading{})
	if math.IsInf(r.solve(), 0) {
		return nil
	}
	return r.clone()
}

// onePiece picks, of the pieces that touch a point, a vertical one on whose side the MW are, or else the longest.
func (r *relation) onePiece(touching span, mw float64) span {
	best, most := touching.first, math.Inf(-1)
	for k := touching.first; k < touching.last; k++ {
		from, to := r.curve[k], r.curve[k+1]
		if r.kind == ofDearest && mw < from.mw-5*mwTolerance || r.kind == ofCheapest && mw > to.mw+5*mwTolerance {
			continue
		}
		if length := to.price - from.price; length > most {
			best, most = k, length
		}
	}
	return span{best, best + 1}
}

func (r *relaxation) setShade(shade shading) {
	r.shade = shade
	for _, i := range r.active {
		r.relations[i].isChanged = true
	}
}
