package clearing

import (
	"math"

	"dartlab/internal/solver/dispatch"
)

// A competitive generator values a day-ahead sale at the expected real-time price, so at that price it is indifferent
// to its schedule. The kernel would share such a tie pro rata, whatever the units cost. A second clearing of the tied
// units, at their true costs, picks the cheapest schedule instead. It holds every other award, and every line and
// limit that has a price, so prices and profits stay as they are.

// leastCostTie is a worker's memory for that second clearing.
type leastCostTie struct {
	*window
	book   dispatch.Book
	award  dispatch.Award
	source []int // by variable of book: its position in the day-ahead book
	place  []int // the reverse; nobody for a variable that is held
}

// breakTie replaces the day-ahead award by the cheapest one at its prices. If that cannot be found, the award stands.
func (t *leastCostTie) breakTie() {
	s := t.dayAhead
	if !t.findTied() {
		return
	}
	t.holdOthers()
	if s.leastCost == nil {
		s.leastCost = dispatch.NewAuction(s.grid.network, s.grid.hours)
	}
	cheapest, err := s.leastCost.Clear(&t.book)
	if err != nil {
		return
	}
	x, flow := append(t.award.X[:0], s.award.X...), append(t.award.Flow[:0], s.award.Flow...)
	for hour := range t.hours { // the second clearing may have come to watch more outages
		copy(inHour(flow, hour, s.rowsPerStep()), inHour(cheapest.Flow, hour, len(cheapest.Flow)/t.hours))
	}
	for i, j := range t.source {
		x[j] = cheapest.X[i]
	}
	t.award = *s.award
	t.award.X, t.award.Flow, s.award, s.lost = x, flow, &t.award, s.lost[:0]
}

// findTied writes a variable for each unit that is indifferent, and reports whether a competitive one is among two or more.
func (t *leastCostTie) findTied() bool {
	s, anyCompetitive := t.dayAhead, false
	t.book.Variables, t.source = t.book.Variables[:0], t.source[:0]
	for i := range s.generators {
		of, hour, g := &s.generators[i], i/len(t.market.Generators), i%len(t.market.Generators)
		unit, owner := &t.market.Generators[g], t.plan.generatorOwner[g]
		isOwned := owner.portfolio != nobody
		if of.end != of.first+1 || unit.followsSchedule() || t.plan.rolls && unit.Ramp != nil || // that would move later windows' prices
			isOwned && (t.bids[owner.portfolio].Conduct != Competitive || t.bids[owner.portfolio].seesSlopeInRealTime()) {
			continue
		}
		offer, cost, price := &s.book.Variables[of.first], unit.Cost.At(t.first+hour, t.state), s.award.Price[of.node]
		isPrice := func(other float64) bool { return math.Abs(other-price) <= indifferenceTolerance*(1+math.Abs(price)) }
		tied := dispatch.Variable{Curve: cost.segments, Scale: 1, Lo: offer.Lo, Hi: offer.Hi, At: offer.At}
		if t.sellsAtExpectedPrice(g) {
			if !isPrice(t.expected[of.node].Value) {
				continue
			}
			anyCompetitive = true
		} else { // it is offered at cost, and so is indifferent only along a flat step at the price
			tied.Lo, tied.Hi = math.Inf(1), math.Inf(-1)
			pieces := cost.pieces()
			for k, piece := range pieces {
				if piece.Slope == 0 && isPrice(piece.Intercept) {
					from, to := piece.From, piece.To
					if k == 0 {
						from = offer.Lo
					}
					if k == len(pieces)-1 {
						to = offer.Hi
					}
					tied.Lo, tied.Hi = min(tied.Lo, max(from, offer.Lo)), max(tied.Hi, min(to, offer.Hi))
				}
			}
		}
		if tied.Lo < tied.Hi {
			t.book.Variables, t.source = append(t.book.Variables, tied), append(t.source, int(of.first))
		}
	}
	return anyCompetitive && len(t.source) > 1
}

// holdOthers completes the book with everything that does not move.
func (t *leastCostTie) holdOthers() {
	s, b := t.dayAhead, &t.book
	x, nodes := s.award.X, len(s.book.Fixed)
	b.Cap, b.Floor, b.Limits = math.Inf(1), math.Inf(-1), b.Limits[:0]
	b.Fixed, b.Demand, b.Supply = append(b.Fixed[:0], s.book.Fixed...), zeroed(b.Demand, nodes), zeroed(b.Supply, nodes)
	b.LineLimits, b.Losses, t.place = s.book.LineLimits, s.book.Losses, t.place[:0]
	for range s.book.Variables {
		t.place = append(t.place, nobody)
	}
	for i, j := range t.source {
		t.place[j] = i
	}
	for j := range s.book.Variables {
		for _, at := range s.book.Variables[j].At {
			if t.place[j] == nobody {
				b.Fixed[at.Bus] += at.Weight * x[j]
			}
		}
	}
	for node := range s.award.Unserved {
		b.Fixed[node] += s.award.Unserved[node] - s.award.Spilled[node]
	}
	for k, limit := range s.book.Limits {
		kept, now := dispatch.Limit{Lo: limit.Lo, Hi: limit.Hi}, 0.0
		for _, term := range limit.Terms {
			if mw := term.Weight * x[term.Variable]; t.place[term.Variable] == nobody {
				kept.Lo, kept.Hi = kept.Lo-mw, kept.Hi-mw
			} else {
				kept.Terms, now = append(kept.Terms, dispatch.Term{Variable: t.place[term.Variable], Weight: term.Weight}), now+mw
			}
		}
		if math.Abs(s.award.LimitPrice[k]) > indifferenceTolerance {
			kept.Lo, kept.Hi = now, now
		}
		if kept.Terms != nil {
			b.Limits = append(b.Limits, kept)
		}
	}
	for line, price := range s.award.LinePrice {
		if math.Abs(price) > indifferenceTolerance {
			t.holdFlow(line)
		}
	}
}

// holdFlow keeps a line, counted over all hours, at its flow.
func (t *leastCostTie) holdFlow(line int) {
	s, held := t.dayAhead, dispatch.Limit{}
	hour, factors := line/s.rowsPerStep(), s.shiftFactors(line/s.rowsPerStep(), line%s.rowsPerStep())
	for i, j := range t.source {
		node := t.book.Variables[i].At[0].Bus
		if factor := factors[node%s.grid.buses]; node/s.grid.buses == hour && math.Abs(factor) > leastShiftFactor {
			held.Terms, held.Lo = append(held.Terms, dispatch.Term{Variable: i, Weight: factor}), held.Lo+factor*s.award.X[j]
		}
	}
	if held.Hi = held.Lo; held.Terms != nil {
		t.book.Limits = append(t.book.Limits, held)
	}
}
