// Package book is a market's bids as the kernel clears them, with one participant's part marked. The clearing writes
// them, so a search that reads one sees every rule of the market.
package book

import (
	"math"
	"slices"

	"dartlab/internal/solver/dispatch"
)

// Book is one market over a window of hours. Hour h's buses follow those of hour h−1, and are called nodes.
type Book struct {
	dispatch.Book
	Scenario int // DayAhead, or a real-time scenario
	Hours    int // in a real-time market with intervals, these are its intervals
	// Intervals is how many of those make an hour.
	Intervals int

	// The participant's generators, loads and virtual bids, by hour and then in the order of its portfolio.
	Offers, Purchases, Virtuals []Entry

	// NewNetwork returns one hour's grid, with working memory of its own. It may be a [dispatch.SecuredNetwork].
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

	Least, Most float64 // a generator's true bounds in this market, in MW
}

// NoSink is the Sink of an entry that stands at one node.
const NoSink = -1

// Without returns a copy of the book from which some entries are gone, with the side limits that they stand in.
// Their variables stay, fixed at zero.
func (b *Book) Without(entries ...[]Entry) *dispatch.Book {
	rest := &dispatch.Book{
		Variables: slices.Clone(b.Variables), Fixed: slices.Clone(b.Fixed), Demand: slices.Clone(b.Demand), Supply: slices.Clone(b.Supply),
		Cap: b.Cap, Floor: b.Floor, Conditions: b.Conditions,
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
			rest.Limits = append(rest.Limits, dispatch.Limit{Terms: slices.Clone(limit.Terms), Lo: limit.Lo, Hi: limit.Hi, IsPriced: limit.IsPriced})
		}
	}
	return rest
}

// ReleaseFirm takes an entry's MW out of what a shortage or a surplus may cut.
func ReleaseFirm(b *dispatch.Book, e Entry) {
	const leastMW = 1e-9
	firm, mw := &b.Supply[e.Node], e.Firm
	if mw < 0 {
		firm, mw = &b.Demand[e.Node], -mw
	}
	if *firm -= mw; *firm < leastMW {
		*firm = 0
	}
}

// Same reports whether two books hold the same bids and limits.
func Same(a, b *dispatch.Book) bool {
	sameVariable := func(x, y dispatch.Variable) bool {
		return x.Shift == y.Shift && x.Lo == y.Lo && x.Hi == y.Hi && x.Scale == y.Scale && x.Steepen == y.Steepen && x.At == y.At &&
			len(x.Curve) == len(y.Curve) && (len(x.Curve) == 0 || &x.Curve[0] == &y.Curve[0])
	}
	sameLimit := func(x, y dispatch.Limit) bool { return x.Lo == y.Lo && x.Hi == y.Hi && slices.Equal(x.Terms, y.Terms) }
	return slices.Equal(a.Fixed, b.Fixed) && slices.Equal(a.Demand, b.Demand) && slices.Equal(a.Supply, b.Supply) &&
		slices.Equal(a.LineLimits, b.LineLimits) && a.Losses.Equal(&b.Losses) &&
		slices.EqualFunc(a.Variables, b.Variables, sameVariable) && slices.EqualFunc(a.Limits, b.Limits, sameLimit)
}

// Copy copies a book's bids and limits, reusing the memory of the one that it writes.
func Copy(to, from *dispatch.Book) {
	to.Fixed, to.Demand, to.Supply = append(to.Fixed[:0], from.Fixed...), append(to.Demand[:0], from.Demand...), append(to.Supply[:0], from.Supply...)
	to.Variables, to.Limits = append(to.Variables[:0], from.Variables...), slices.Grow(to.Limits[:0], len(from.Limits))[:len(from.Limits)]
	to.LineLimits, to.TieOrigins = append(to.LineLimits[:0], from.LineLimits...), append(to.TieOrigins[:0], from.TieOrigins...)
	to.Losses.Copy(&from.Losses)
	for k, limit := range from.Limits {
		to.Limits[k] = dispatch.Limit{Terms: append(to.Limits[k].Terms[:0], limit.Terms...), Lo: limit.Lo, Hi: limit.Hi, IsPriced: limit.IsPriced}
	}
}

// Cost returns the offered cost of an award, with what is cut valued at the price limits. Each variable's cost is
// counted from zero.
func Cost(b *dispatch.Book, award *dispatch.Award) (cost float64) {
	for j := range b.Variables {
		v, x := &b.Variables[j], award.X[j]
		cost += x * (v.Shift + v.Steepen*x/2)
		for k, s := range v.Curve {
			if k == 0 {
				s.From = math.Inf(-1)
			}
			if k == len(v.Curve)-1 {
				s.To = math.Inf(1)
			}
			from, to := min(max(0, s.From), s.To), min(max(x, s.From), s.To)
			cost += v.Scale * (to - from) * (s.Intercept + s.Slope*(from+to)/2)
		}
	}
	for node := range award.Unserved {
		if award.Unserved[node] != 0 {
			cost += b.Cap * award.Unserved[node]
		}
		if award.Spilled[node] != 0 {
			cost -= b.Floor * award.Spilled[node]
		}
	}
	return cost
}
