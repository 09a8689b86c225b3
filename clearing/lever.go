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

func (b Bids) at(lever Lever) *float64 {
	return lever.Kind.row().at(&b[lever.Portfolio], lever.Item, lever.Period, lever.Block)
}

// Get returns the number that a lever names.
func (b Bids) Get(lever Lever) float64 { return *b.at(lever) }

// Set changes the number that a lever names.
func (b Bids) Set(lever Lever, value float64) {
	*b.at(lever) = value
	if row := lever.Kind.row(); row.AllPeriods {
		numbers := row.everyPeriod(&b[lever.Portfolio], lever.Item)
		for period := range numbers {
			numbers[period] = value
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
