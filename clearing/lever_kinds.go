package clearing

import (
	"fmt"

	"dartlab/internal/bidkind"
)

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

	leverKindCount // new kinds go before this, so that the others keep their values
)

// leverKindRow describes a kind, and says where in a portfolio its number is kept.
type leverKindRow struct {
	bidkind.Info
	at          func(p *Portfolio, item, period, block int) *float64
	everyPeriod func(p *Portfolio, item int) []float64 // only for a kind that holds in all periods
}

var (
	dayAheadOnly = bidkind.Markets{DayAhead: true}
	bothMarkets  = bidkind.Markets{DayAhead: true, RealTime: true}
)

var leverKinds = [leverKindCount]leverKindRow{
	Markup: {
		Info: bidkind.Info{Name: "markup", Unit: "share", List: bidkind.Offers, IsPrice: true, Moves: bothMarkets},
		at:   func(p *Portfolio, item, period, _ int) *float64 { return &p.Offers[item].Markup[period] },
	},
	BlockPrice: {
		Info: bidkind.Info{Name: "price", Unit: "$/MWh", List: bidkind.Offers, IsPrice: true, Moves: bothMarkets},
		at: func(p *Portfolio, item, period, block int) *float64 {
			return &p.Offers[item].Blocks[period][block].Price
		},
	},
	BlockMW: {
		Info: bidkind.Info{Name: "quantity", Unit: "MW", List: bidkind.Offers, Moves: bothMarkets},
		at:   func(p *Portfolio, item, period, block int) *float64 { return &p.Offers[item].Blocks[period][block].MW },
	},
	PurchaseMW: {
		Info: bidkind.Info{Name: "purchase", Unit: "MW", List: bidkind.Purchases, Moves: dayAheadOnly},
		at:   func(p *Portfolio, item, period, _ int) *float64 { return &p.Purchases[item].MW[period] },
	},
	VirtualMW: {
		Info: bidkind.Info{Name: "virtual", Unit: "MW", List: bidkind.Virtuals, Moves: dayAheadOnly},
		at:   func(p *Portfolio, item, period, _ int) *float64 { return &p.Virtuals[item].MW[period] },
	},
	VirtualPrice: {
		Info: bidkind.Info{Name: "virtual_price", Unit: "$/MWh", List: bidkind.Virtuals, IsPrice: true, Moves: dayAheadOnly},
		at:   func(p *Portfolio, item, period, _ int) *float64 { return &p.Virtuals[item].Price[period] },
	},
	FTRSize: {
		// It stands in the day-ahead book of a Cournot holder.
		Info:        bidkind.Info{Name: "ftr", Unit: "MW", List: bidkind.FTRs, Moves: dayAheadOnly, AllPeriods: true, ChosenEarlier: true},
		at:          func(p *Portfolio, item, _, _ int) *float64 { return &p.FTRs[item].MW[0] },
		everyPeriod: func(p *Portfolio, item int) []float64 { return p.FTRs[item].MW },
	},
}

func (k LeverKind) row() *leverKindRow {
	if k < 0 || k >= leverKindCount {
		panic(unknownLeverKind(k))
	}
	return &leverKinds[k]
}

type unknownLeverKind LeverKind

func (k unknownLeverKind) Error() string {
	return fmt.Sprintf("clearing: %d is not a LeverKind", int(k))
}

// Info describes the kind to dartlab's own agents and searches. It panics if k is not one of the kinds above.
func (k LeverKind) Info() bidkind.Info { return k.row().Info }

// IsPrice reports whether the lever moves a price, and not a quantity.
func (k LeverKind) IsPrice() bool { return k.row().IsPrice }
