package clearing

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
