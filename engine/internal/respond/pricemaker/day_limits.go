package pricemaker

import (
	"math"
	"slices"

	"dartlab/clearing"
	"dartlab/internal/solver/dispatch"
)

// rampCanBind reports whether a generator's ramp limit is less than its range.
func (p *Problem) rampCanBind(g int) bool {
	unit := &p.market.Generators[g]
	for state := 0; unit.Ramp != nil && !unit.RealTimeOnly && state < len(p.market.StateProbabilities()); state++ {
		lastLo, lastHi := math.Inf(1), math.Inf(-1)
		if unit.InitialMW != nil {
			lastLo, lastHi = *unit.InitialMW, *unit.InitialMW
		}
		for period := range p.market.Periods {
			lo, hi := unit.Bounds(period, state)
			if ramp := unit.Ramp.At(period, state); hi-lastLo > ramp || lastHi-lo > ramp {
				return true
			}
			lastLo, lastHi = lo, hi
		}
	}
	return false
}

// hasRamps reports whether any ramp limit can bind.
func (p *Problem) hasRamps() bool {
	return len(p.rampedRivals)+len(p.rampedOwn) > 0
}

// collateral returns the firm's, or +Inf.
func (p *Problem) collateral() float64 {
	if posted := p.bids[p.firm].Collateral; posted != nil {
		return *posted
	}
	return math.Inf(1)
}

// wholeDay joins the hours of the first state, with the rivals' ramps as lines and the firm's own limits.
func (p *Problem) wholeDay(hours []*book) *book {
	day := join(hours)
	p.addRampLines(day, len(hours))
	for item, offer := range p.bids[p.firm].Offers {
		if p.rampCanBind(offer.Generator) {
			day.addOwnRamps(item, &p.market.Generators[offer.Generator], len(hours))
		}
	}
	posted := dispatch.Limit{Lo: math.Inf(-1), Hi: p.collateral()}
	for i, l := range day.legs {
		if l.reference > 0 {
			posted.Terms = append(posted.Terms, dispatch.Term{Variable: i, Weight: l.reference})
		}
	}
	if posted.Terms != nil && !math.IsInf(posted.Hi, 1) {
		day.limits = append(day.limits, posted)
	}
	return day
}

func (b *book) addOwnRamps(item int, unit *clearing.Generator, periods int) {
	for period := range periods {
		ramp := dispatch.Limit{Lo: -unit.Ramp.At(period, 0), Hi: unit.Ramp.At(period, 0)}
		if period == 0 && unit.InitialMW == nil || math.IsInf(ramp.Hi, 1) {
			continue
		}
		if period == 0 {
			ramp.Lo, ramp.Hi = ramp.Lo+*unit.InitialMW, ramp.Hi+*unit.InitialMW
		}
		for i, l := range b.legs {
			if l.kind != virtualLeg && l.item == item && (l.period == period || l.period == period-1) {
				ramp.Terms = append(ramp.Terms, dispatch.Term{Variable: i, Weight: float64(1 - 2*(period-l.period))})
			}
		}
		if ramp.Terms != nil {
			b.limits = append(b.limits, ramp)
		}
	}
}

// addRampLines holds the ramps of the units that have nodes of their own. Their minimum outputs stand at their buses.
func (p *Problem) addRampLines(day *book, periods int, own ...int) {
	nodes := len(day.fixed) / periods
	for k, g := range slices.Concat(p.rampedRivals, own) {
		unit, node := &p.market.Generators[g], len(p.market.Network.Buses())+k
		step := make([]float64, nodes+1)
		step[0], step[nodes] = -1, 1
		for period := range periods {
			ramp := line{name: "ramp " + unit.Name, first: node, factors: []float64{1}, limit: unit.Ramp.At(period, 0), isOwn: k >= len(p.rampedRivals)}
			if ramp.offset, _ = unit.Bounds(period, 0); period > 0 {
				before, _ := unit.Bounds(period-1, 0)
				ramp.first, ramp.factors, ramp.offset = node+(period-1)*nodes, step, ramp.offset-before
			} else if unit.InitialMW != nil {
				ramp.offset -= *unit.InitialMW
			} else {
				continue
			}
			if !math.IsInf(ramp.limit, 1) {
				day.rows.lines = append(day.rows.lines, ramp)
			}
		}
	}
}

// robustBooks returns each hour's book, or one for the day if a ramp can bind. The firm then cannot choose what it clears, so
// the market holds its ramps too, as it does its rivals'.
func (p *Problem) robustBooks() (books []*book) {
	for _, states := range p.books {
		books = append(books, states[0])
	}
	if !p.hasRamps() {
		return books
	}
	day := join(books)
	p.addRampLines(day, len(books), p.rampedOwn...)
	for i, l := range day.legs {
		if l.kind == offerLeg && l.isRamped {
			k := len(p.rampedRivals) + slices.Index(p.rampedOwn, p.bids[p.firm].Offers[l.item].Generator)
			day.legs[i].at, day.legs[i].paidAt = at(l.period*len(books[0].fixed)+len(p.market.Network.Buses())+k, 1), &l.at
		}
	}
	return []*book{day}
}
