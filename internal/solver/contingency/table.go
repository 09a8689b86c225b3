// Package contingency finds the few limits after an outage that a dispatch comes near, without listing the others.
//
// After line k trips, line l carries f[l] + LODF(l, k)·f[k], where LODF is the line outage distribution factor. Each line
// keeps the outages that can move it most, in falling order of that, so a scan stops at the first that is too weak.
package contingency

import (
	"cmp"
	"math"
	"slices"
	"sync/atomic"

	"dartlab/internal/solver/dispatch"
)

const (
	// leastFactor is the smallest distribution factor that is more than rounding.
	leastFactor = 1e-9
	// A line keeps firstOutages of its strongest outages, and moreOutages times as many whenever those run out.
	firstOutages, moreOutages = 24, 8
)

// Table is the outages of one grid. It is safe for concurrent use.
type Table struct {
	ends    [][2]int32
	rating  float64
	outages []int32
	bypass  []float64 // by line: the share of a transfer between its ends that other lines carry
	typical []float64 // by line: a large flow for it, in MW, by which its outage is ranked
	inverse []float64 // by line: 1/typical for an outage, and zero for any other
	ranked  []atomic.Pointer[ranking]

	// Islanding lists the outages that are left out, because they split an island.
	Islanding []int
}

// ranking is a line's strongest outages. Those that it leaves out reach no further than rest.
type ranking struct {
	outages []effect
	rest    float64
}

// effect is what an outage does to one line.
type effect struct {
	reach, factor float64 // reach is |factor| times the outage's typical flow
	outage        int32
}

// New returns the table for some outages, after which each line may carry rating times its limit.
func New(network dispatch.Network, ends [][2]int32, outages []int, rating float64) *Table {
	lines := len(ends)
	t := &Table{
		ends: ends, rating: rating, ranked: make([]atomic.Pointer[ranking], lines),
		bypass: make([]float64, lines), typical: slices.Clone(network.Limits()), inverse: make([]float64, lines),
	}
	largest := 1.0
	for _, limit := range t.typical {
		if !math.IsInf(limit, 1) {
			largest = max(largest, limit)
		}
	}
	_, islandOf := network.Islands()
	isBridge, factors := Bridges(len(islandOf), ends), make([]float64, len(islandOf))
	for _, k := range outages {
		if !isBridge[k] {
			network.WeighShiftFactors(factors, []int{k}, []float64{1})
			t.bypass[k] = 1 - (factors[ends[k][0]] - factors[ends[k][1]])
		}
		if math.Abs(t.bypass[k]) < leastFactor {
			t.Islanding = append(t.Islanding, k)
			continue
		}
		const leastTypical = 1e-3 // as a share of the largest limit
		t.typical[k] = max(min(t.typical[k], largest), leastTypical*largest)
		t.outages, t.inverse[k] = append(t.outages, int32(k)), 1/t.typical[k]
	}
	return t
}

// Outages returns how many outages are held.
func (t *Table) Outages() int { return len(t.outages) }

// rank returns more of a line's outages than the ranking that has run out, which may be nil.
func (t *Table) rank(network dispatch.Network, line int, short *ranking) *ranking {
	keep := firstOutages
	if short != nil {
		keep = moreOutages * len(short.outages)
	}
	_, islandOf := network.Islands()
	factors, r := make([]float64, len(islandOf)), &ranking{}
	network.WeighShiftFactors(factors, []int{line}, []float64{1})
	trim := func() {
		slices.SortFunc(r.outages, func(a, b effect) int { return cmp.Or(cmp.Compare(b.reach, a.reach), cmp.Compare(a.outage, b.outage)) })
		if len(r.outages) > keep {
			r.rest, r.outages = r.outages[keep].reach, r.outages[:keep]
		}
	}
	for _, k := range t.outages {
		factor := (factors[t.ends[k][0]] - factors[t.ends[k][1]]) / t.bypass[k]
		if reach := math.Abs(factor) * t.typical[k]; reach > r.rest && math.Abs(factor) > leastFactor && int(k) != line {
			if r.outages = append(r.outages, effect{reach, factor, k}); len(r.outages) > 2*keep {
				trim()
			}
		}
	}
	trim()
	r.outages = slices.Clone(r.outages)
	t.ranked[line].Store(r)
	return r
}

// loading returns the largest flow on any outage, as a share of its typical one.
func (t *Table) loading(flows []float64) (most float64) {
	for line, inverse := range t.inverse {
		if share := math.Abs(flows[line]) * inverse; share > most {
			most = share
		}
	}
	return most
}

// stronger returns a ranking of a line that holds every outage whose reach is above some MW.
func (t *Table) stronger(network dispatch.Network, line int, mw float64) []effect {
	r := t.ranked[line].Load()
	for r == nil || r.rest > mw && r.rest > 0 {
		r = t.rank(network, line, r)
	}
	return r.outages
}

// Near visits at least those limits that flows of these sizes, by line, can meet after an outage. The network is one that
// the caller may use.
func (t *Table) Near(network dispatch.Network, sizes, limits []float64, visit func(line, outage int, factor, limit float64)) {
	loading := t.loading(sizes)
	for line := 0; line < len(t.ends) && loading > 0; line++ {
		limit := t.rating * limits[line]
		if math.IsInf(limit, 1) {
			continue
		}
		room := limit - sizes[line]
		for _, e := range t.stronger(network, line, room/loading) {
			if e.reach*loading < room {
				break
			}
			if math.Abs(e.factor)*sizes[e.outage] >= room {
				visit(line, int(e.outage), e.factor, limit)
			}
		}
	}
}
