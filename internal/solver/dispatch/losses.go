package dispatch

import "slices"

// Losses makes a network lose power at fixed marginal rates. Each island's balance becomes
//
//	Σ Delivery[bus]·injection[bus] = Constant[island],
//
// and what is lost, Σ injection, is withdrawn at its buses in proportion to Share. No bus is a reference. The zero value
// is a network without losses.
type Losses struct {
	Delivery []float64 // by bus
	Share    []float64 // by bus; each island's add up to 1
	Constant []float64 // by island
}

// Equal reports whether two sets of factors are the same.
func (l *Losses) Equal(other *Losses) bool {
	return slices.Equal(l.Delivery, other.Delivery) && slices.Equal(l.Share, other.Share) && slices.Equal(l.Constant, other.Constant)
}

// Copy copies another set of factors, in the memory that this one has.
func (l *Losses) Copy(from *Losses) {
	l.Delivery, l.Share, l.Constant = copied(l.Delivery, from.Delivery), copied(l.Share, from.Share), copied(l.Constant, from.Constant)
}

// Withdraw takes each island's net injection out at its buses, by their shares. sums is working memory by island.
func Withdraw(injection, share []float64, islandOf []int, sums []float64) {
	clear(sums)
	for bus, mw := range injection {
		sums[islandOf[bus]] += mw
	}
	for bus := range injection {
		injection[bus] -= share[bus] * sums[islandOf[bus]]
	}
}

// Recentre turns shift factors, or the prices that follow from them, into those for MW that are withdrawn by the shares.
// It is the transpose of [Withdraw].
func Recentre(byBus, share []float64, islandOf []int, sums []float64) {
	clear(sums)
	for bus, value := range byBus {
		sums[islandOf[bus]] += share[bus] * value
	}
	for bus := range byBus {
		byBus[bus] -= sums[islandOf[bus]]
	}
}

func (t *rowTable) hasLosses() bool { return len(t.losses.Delivery) > 0 }

// delivery returns a bus's weight in its island's balance.
func (t *rowTable) delivery(bus int) float64 {
	if t.hasLosses() {
		return t.losses.Delivery[bus]
	}
	return 1
}

func (t *rowTable) withdraw(injection []float64, h int) {
	Withdraw(injection, t.busesOf(t.losses.Share, h), t.islandOf, t.islandSums)
}

func (t *rowTable) recentre(byBus []float64, h int) {
	Recentre(byBus, t.busesOf(t.losses.Share, h), t.islandOf, t.islandSums)
}

// loadLosses takes in a problem's factors, and reports whether they are new. Rows are rewritten where they lie, so that
// active sets stay as they are.
func (t *rowTable) loadLosses(losses *Losses) (changed bool) {
	if t.losses.Equal(losses) {
		return false
	}
	t.losses.Copy(losses)
	t.lossVersion++
	t.islandSums = resized(t.islandSums, t.inHour.islands)
	for _, id := range t.made {
		if id < t.firstLimit() {
			t.writeNetworkRow(t.coefficients[id], id)
		}
	}
	return true
}

// loadFixedWithLosses finds the flows and balances that the fixed injections leave.
func (t *rowTable) loadFixedWithLosses(fixed []float64) {
	for h := range t.hours {
		t.byBus = copied(t.byBus, t.busesOf(fixed, h))
		t.withdraw(t.byBus, h)
		t.network.Flows(t.linesOf(t.baseFlow, h), t.byBus)
	}
	copy(t.balance, t.losses.Constant)
	for bus, mw := range fixed {
		t.balance[t.islandOf[bus]] -= t.losses.Delivery[bus] * mw
	}
}

// imbalanceWithLosses writes by how much each island's variables miss its balance.
func (t *rowTable) imbalanceWithLosses(byIsland, x []float64) {
	copy(byIsland, t.balance)
	for h := range t.hours {
		for _, m := range t.hours[h].members {
			bus := h*t.inHour.buses + int(m.bus)
			byIsland[t.islandOf[bus]] -= t.losses.Delivery[bus] * m.weight * x[m.variable]
		}
	}
}
