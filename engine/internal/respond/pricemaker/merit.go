package pricemaker

import (
	"cmp"
	"math"
	"slices"

	"dartlab/internal/solver/dispatch"
)

// meritOrder clears a book of one island with no line limits, as the kernel would, from a sorted table. A search over
// scenarios clears millions of them.
type meritOrder struct {
	legs     []leg
	levels   []level // by rising price
	base     float64 // net supply below the lowest level
	solution dispatch.Solution
}

// level is the rivals' MW offered and bid at one price, and their net supply just above it.
type level struct{ price, offered, bid, supply float64 }

// newMeritOrder returns nil for a book that needs the kernel.
func newMeritOrder(b *book) *meritOrder {
	isPlain := func(c column) bool { return math.Abs(c[0].Weight) == 1 && c[1].Weight == 0 }
	if b.rows.islands > 1 || len(b.rows.lines) > 0 || slices.ContainsFunc(b.legs, func(l leg) bool { return !isPlain(l.at) }) ||
		slices.ContainsFunc(b.rivals, func(r block) bool { return !isPlain(r.at) }) {
		return nil
	}
	m := &meritOrder{legs: b.legs}
	m.solution.X, m.solution.Price = make([]float64, len(b.legs)), make([]float64, len(b.fixed))
	for _, mw := range b.fixed {
		m.base += mw
	}
	priceOf := func(r block) float64 { return r.at[0].Weight * r.ask }
	for _, rival := range slices.SortedStableFunc(slices.Values(b.rivals), func(a, b block) int { return cmp.Compare(priceOf(a), priceOf(b)) }) {
		if len(m.levels) == 0 || m.levels[len(m.levels)-1].price != priceOf(rival) {
			m.levels = append(m.levels, level{price: priceOf(rival)})
		}
		if last := &m.levels[len(m.levels)-1]; rival.at[0].Weight > 0 {
			last.offered += rival.size
		} else {
			last.bid, m.base = last.bid+rival.size, m.base-rival.size
		}
	}
	supply := m.base
	for k := range m.levels {
		supply += m.levels[k].offered + m.levels[k].bid
		m.levels[k].supply = supply
	}
	return m
}

// above returns the first level above a price, and net supply just above that price.
func (m *meritOrder) above(price float64, orders []order) (next int, supply float64) {
	for end := len(m.levels); next < end; {
		if middle := (next + end) / 2; m.levels[middle].price <= price {
			next = middle + 1
		} else {
			end = middle
		}
	}
	if supply = m.base; next > 0 {
		supply = m.levels[next-1].supply
	}
	return next, supply + m.ownSupply(price, orders)
}

func (m *meritOrder) ownSupply(price float64, orders []order) (supply float64) {
	for i, o := range orders {
		if sells := m.legs[i].at[0].Weight > 0; sells && o.ask <= price {
			supply += o.mw
		} else if !sells && -o.ask > price {
			supply -= o.mw
		}
	}
	return supply
}

func (m *meritOrder) clear(orders []order) *dispatch.Solution {
	first, price, below := 0, math.Inf(1), math.Inf(-1)
	for end := len(m.levels); first < end; {
		middle := (first + end) / 2
		if l := &m.levels[middle]; l.supply+m.ownSupply(l.price, orders) >= -balanceToleranceMW {
			end, price = middle, l.price
		} else {
			first, below = middle+1, l.price
		}
	}
	for i, o := range orders {
		if own := m.legs[i].at[0].Weight * o.ask; own < price && own > below && o.mw > 0 {
			if _, supply := m.above(own, orders); supply >= -balanceToleranceMW {
				price = own
			}
		}
	}
	if math.IsInf(price, 1) {
		return nil
	}
	next, supply := m.above(price, orders)
	var tied level
	if next > 0 && m.levels[next-1].price == price {
		tied = m.levels[next-1]
	}
	for i, o := range orders {
		if weight := m.legs[i].at[0].Weight; weight*o.ask == price && weight > 0 {
			tied.offered += o.mw
		} else if weight*o.ask == price {
			tied.bid += o.mw
		}
	}
	needed := tied.offered - supply // from the tied blocks, net
	if -needed > tied.bid+balanceToleranceMW {
		return nil
	}
	for i, o := range orders {
		switch weight := m.legs[i].at[0].Weight; {
		case weight*price > o.ask:
			m.solution.X[i] = o.mw
		case weight*price < o.ask || o.mw == 0:
			m.solution.X[i] = 0
		case weight > 0:
			m.solution.X[i] = o.mw * max(0, needed) / tied.offered
		default:
			m.solution.X[i] = o.mw * max(0, -needed) / tied.bid
		}
	}
	for node := range m.solution.Price {
		m.solution.Price[node] = price
	}
	return &m.solution
}
