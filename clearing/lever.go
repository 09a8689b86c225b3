package clearing

import "slices"

// Lever names one number in a set of bids, or several that move as one.
type Lever struct {
	Kind      LeverKind
	Portfolio int
	Item      int // position among the portfolio's offers, purchases, virtual bids, FTRs or forward contracts
	Block     int // for BlockPrice and BlockMW
	Period    int // ignored by a lever that holds in every period

	MoreItems  int  // how many of the items after Item share the number
	AllPeriods bool // every period shares it, as is always so for FTRSize and ForwardMW
	RealTime   bool // it is in an offer's separate real-time offer
}

// HoldsInAllPeriods reports whether the lever sets its number in every period.
func (l Lever) HoldsInAllPeriods() bool { return l.AllPeriods || l.Kind.row().AllPeriods }

// Get returns the number that a lever names.
func (b Bids) Get(lever Lever) float64 {
	if lever.HoldsInAllPeriods() {
		lever.Period = 0
	}
	return *lever.Kind.row().at(&b[lever.Portfolio], lever.Item, lever.Period, lever.Block, lever.RealTime)
}

// Set changes the number that a lever names.
func (b Bids) Set(lever Lever, value float64) {
	row, p := lever.Kind.row(), &b[lever.Portfolio]
	isInAll := lever.AllPeriods || row.AllPeriods
	for item := lever.Item; item <= lever.Item+lever.MoreItems; item++ {
		if !isInAll {
			*row.at(p, item, lever.Period, lever.Block, lever.RealTime) = value
			continue
		}
		for period := range row.periods(p, item, lever.RealTime) {
			*row.at(p, item, period, lever.Block, lever.RealTime) = value
		}
	}
}

// Clone returns a copy that shares nothing with b.
func (b Bids) Clone() Bids { return b.mapped(slices.Clone, slices.Clone) }

// zero returns bids of the same shape, in which every lever is zero.
func (b Bids) zero() Bids { return b.mapped(zerosLike, zerosLike) }

func zerosLike[S ~[]T, T any](list S) S {
	if list == nil {
		return nil
	}
	return make(S, len(list))
}

func (b Bids) mapped(numbers func([]float64) []float64, blocks func([]Block) []Block) Bids {
	result := slices.Clone(b)
	for i := range result {
		p := &result[i]
		p.Offers, p.Purchases = slices.Clone(p.Offers), slices.Clone(p.Purchases)
		p.Virtuals, p.FTRs, p.Forwards = slices.Clone(p.Virtuals), slices.Clone(p.FTRs), slices.Clone(p.Forwards)
		for k := range p.Offers {
			p.Offers[k].remake(numbers, blocks)
		}
		for k := range p.Purchases {
			p.Purchases[k].MW = numbers(p.Purchases[k].MW)
		}
		for k := range p.Virtuals {
			p.Virtuals[k].MW, p.Virtuals[k].Price = numbers(p.Virtuals[k].MW), numbers(p.Virtuals[k].Price)
		}
		for k := range p.FTRs {
			p.FTRs[k].MW = numbers(p.FTRs[k].MW)
		}
		for k := range p.Forwards {
			p.Forwards[k].MW, p.Forwards[k].Price = numbers(p.Forwards[k].MW), numbers(p.Forwards[k].Price)
		}
	}
	return result
}

// remake gives an offer lists of its own.
func (o *Offer) remake(numbers func([]float64) []float64, blocks func([]Block) []Block) {
	o.Markup, o.Slope, o.Share, o.Blocks = numbers(o.Markup), numbers(o.Slope), numbers(o.Share), slices.Clone(o.Blocks)
	for period := range o.Blocks {
		o.Blocks[period] = blocks(o.Blocks[period])
	}
	if o.RealTime != nil {
		separate := *o.RealTime
		separate.remake(numbers, blocks)
		o.RealTime = &separate
	}
}
