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
	OfferSlope
	OfferShare
	ForwardMW

	leverKindCount // new kinds go before this, so that the others keep their values
)

// leverKindRow describes a kind, and says where in a portfolio its numbers are kept.
type leverKindRow struct {
	bidkind.Info
	at      func(p *Portfolio, item, period, block int, inRealTime bool) *float64
	periods func(p *Portfolio, item int, inRealTime bool) int
}

// hourly is the row of a kind that has one list of numbers, by period, for each item.
func hourly(info bidkind.Info, list func(p *Portfolio, item int, inRealTime bool) []float64) leverKindRow {
	return leverKindRow{
		info,
		func(p *Portfolio, item, period, _ int, inRealTime bool) *float64 {
			return &list(p, item, inRealTime)[period]
		},
		func(p *Portfolio, item int, inRealTime bool) int { return len(list(p, item, inRealTime)) },
	}
}

// inBlocks is the row of a kind that is a field of an offer's blocks.
func inBlocks(info bidkind.Info, field func(*Block) *float64) leverKindRow {
	return leverKindRow{
		info,
		func(p *Portfolio, item, period, block int, inRealTime bool) *float64 {
			return field(&p.offer(item, inRealTime).Blocks[period][block])
		},
		func(p *Portfolio, item int, inRealTime bool) int { return len(p.offer(item, inRealTime).Blocks) },
	}
}

func (p *Portfolio) offer(item int, isSeparate bool) *Offer {
	if isSeparate {
		return p.Offers[item].RealTime
	}
	return &p.Offers[item]
}

var (
	dayAheadOnly = bidkind.Markets{DayAhead: true}
	bothMarkets  = bidkind.Markets{DayAhead: true, RealTime: true}
)

var leverKinds = [leverKindCount]leverKindRow{
	Markup: hourly(bidkind.Info{Name: "markup", Unit: "share", List: bidkind.Offers, IsPrice: true, Moves: bothMarkets},
		func(p *Portfolio, item int, inRealTime bool) []float64 { return p.offer(item, inRealTime).Markup }),
	OfferSlope: hourly(bidkind.Info{Name: "slope", Unit: "share", List: bidkind.Offers, IsPrice: true, Moves: bothMarkets},
		func(p *Portfolio, item int, inRealTime bool) []float64 { return p.offer(item, inRealTime).Slope }),
	OfferShare: hourly(bidkind.Info{Name: "offered", Unit: "share", List: bidkind.Offers, Moves: bothMarkets},
		func(p *Portfolio, item int, inRealTime bool) []float64 { return p.offer(item, inRealTime).Share }),
	BlockPrice: inBlocks(bidkind.Info{Name: "price", Unit: "$/MWh", List: bidkind.Offers, IsPrice: true, Moves: bothMarkets},
		func(b *Block) *float64 { return &b.Price }),
	BlockMW: inBlocks(bidkind.Info{Name: "quantity", Unit: "MW", List: bidkind.Offers, Moves: bothMarkets},
		func(b *Block) *float64 { return &b.MW }),
	PurchaseMW: hourly(bidkind.Info{Name: "purchase", Unit: "MW", List: bidkind.Purchases, Moves: dayAheadOnly},
		func(p *Portfolio, item int, _ bool) []float64 { return p.Purchases[item].MW }),
	VirtualMW: hourly(bidkind.Info{Name: "virtual", Unit: "MW", List: bidkind.Virtuals, Moves: dayAheadOnly},
		func(p *Portfolio, item int, _ bool) []float64 { return p.Virtuals[item].MW }),
	VirtualPrice: hourly(bidkind.Info{Name: "virtual_price", Unit: "$/MWh", List: bidkind.Virtuals, IsPrice: true, Moves: dayAheadOnly},
		func(p *Portfolio, item int, _ bool) []float64 { return p.Virtuals[item].Price }),

	// The next two stand in the day-ahead book of a Cournot holder.
	FTRSize: hourly(bidkind.Info{Name: "ftr", Unit: "MW", List: bidkind.FTRs, Moves: dayAheadOnly, AllPeriods: true, ChosenEarlier: true},
		func(p *Portfolio, item int, _ bool) []float64 { return p.FTRs[item].MW }),
	ForwardMW: hourly(bidkind.Info{Name: "forward", Unit: "MW", List: bidkind.Forwards, Moves: dayAheadOnly, AllPeriods: true, ChosenEarlier: true},
		func(p *Portfolio, item int, _ bool) []float64 { return p.Forwards[item].MW }),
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
