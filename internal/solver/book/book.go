// Package book is a market's bids as the kernel clears them, with one participant's part marked. The clearing writes
// them, so a search that reads one sees every rule of the market.
package book

import (
	"slices"

	"dartlab/internal/solver/dispatch"
)

// Book is one market over a window of hours. Hour h's buses follow those of hour h−1, and are called nodes.
type Book struct {
	dispatch.Book
	Scenario int // DayAhead, or a real-time scenario
	Hours    int

	// The participant's generators, loads and virtual bids, by hour and then in the order of its portfolio.
	Offers, Purchases, Virtuals []Entry

	// NewNetwork returns one hour's grid, with working memory of its own.
	NewNetwork func() dispatch.Network
}

// DayAhead is the Scenario of the day-ahead book.
const DayAhead = -1

// Entry is one asset's or bid's part of a book, in one hour.
type Entry struct {
	Node       int
	Sink       int     // where an up-to-congestion bid withdraws what it injects; NoSink for any other entry
	First, End int     // its variables are First to End−1
	Fixed      float64 // MW that it injects whatever its variables do
	Firm       float64 // MW that it injects at any price, short of the cap or floor; negative for demand
}

// NoSink is the Sink of an entry that stands at one node.
const NoSink = -1

// Without returns a copy of the book from which some entries are gone, with the side limits that they stand in.
// Their variables stay, fixed at zero.
func (b *Book) Without(entries ...[]Entry) *dispatch.Book {
	rest := &dispatch.Book{
		Variables: slices.Clone(b.Variables), Fixed: slices.Clone(b.Fixed), Demand: slices.Clone(b.Demand), Supply: slices.Clone(b.Supply),
		Cap: b.Cap, Floor: b.Floor,
	}
	isGone := make([]bool, len(b.Variables))
	for _, e := range slices.Concat(entries...) {
		for j := e.First; j < e.End; j++ {
			rest.Variables[j].Lo, rest.Variables[j].Hi, isGone[j] = 0, 0, true
		}
		if rest.Fixed[e.Node] -= e.Fixed; e.Sink != NoSink {
			rest.Fixed[e.Sink] += e.Fixed
		}
		ReleaseFirm(rest, e)
	}
	for _, limit := range b.Limits {
		if !slices.ContainsFunc(limit.Terms, func(term dispatch.Term) bool { return isGone[term.Variable] }) {
			rest.Limits = append(rest.Limits, dispatch.Limit{Terms: slices.Clone(limit.Terms), Lo: limit.Lo, Hi: limit.Hi})
		}
	}
	return rest
}

// ReleaseFirm takes an entry's MW out of what a shortage or a surplus may cut.
func ReleaseFirm(b *dispatch.Book, e Entry) {
	const roundingMW = 1e-9
	firm, mw := &b.Supply[e.Node], e.Firm
	if mw < 0 {
		firm, mw = &b.Demand[e.Node], -mw
	}
	if *firm -= mw; *firm < roundingMW {
		*firm = 0
	}
}
