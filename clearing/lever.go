package clearing

import "slices"

// Lever names one number in a set of bids.
type Lever struct {
	Kind      LeverKind
	Portfolio int
	Item      int // position among the portfolio's offers, purchases, virtual bids or FTRs
	Block     int // for BlockPrice and BlockMW
	Period    int // ignored by FTRSize, which holds in every period
}

// LeverKind says which number of a bid a [Lever] names.
type LeverKind int

// The kinds of lever.
const (
	Markup LeverKind = iota
	BlockPrice
	BlockMW
	PurchaseMW
	VirtualMW
	VirtualPrice
	FTRSize
)

// IsPrice reports whether the lever moves a price, and not a quantity.
func (k LeverKind) IsPrice() bool { return k == Markup || k == BlockPrice || k == VirtualPrice }

func (b Bids) at(lever Lever) *float64 {
	p := &b[lever.Portfolio]
	switch lever.Kind {
	case Markup:
		return &p.Offers[lever.Item].Markup[lever.Period]
	case BlockPrice:
		return &p.Offers[lever.Item].Blocks[lever.Period][lever.Block].Price
	case BlockMW:
		return &p.Offers[lever.Item].Blocks[lever.Period][lever.Block].MW
	case PurchaseMW:
		return &p.Purchases[lever.Item].MW[lever.Period]
	case VirtualMW:
		return &p.Virtuals[lever.Item].MW[lever.Period]
	case VirtualPrice:
		return &p.Virtuals[lever.Item].Price[lever.Period]
	}
	return &p.FTRs[lever.Item].MW[0]
}

// Get returns the number that a lever names.
func (b Bids) Get(lever Lever) float64 { return *b.at(lever) }

// Set changes the number that a lever names.
func (b Bids) Set(lever Lever, value float64) {
	*b.at(lever) = value
	if lever.Kind == FTRSize {
		sizes := b[lever.Portfolio].FTRs[lever.Item].MW
		for period := range sizes {
			sizes[period] = value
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
		p.Virtuals, p.FTRs = slices.Clone(p.Virtuals), slices.Clone(p.FTRs)
		for k := range p.Offers {
			offer := &p.Offers[k]
			offer.Markup, offer.Blocks = numbers(offer.Markup), slices.Clone(offer.Blocks)
			for period := range offer.Blocks {
				offer.Blocks[period] = blocks(offer.Blocks[period])
			}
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
	}
	return result
}
