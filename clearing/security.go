package clearing

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"dartlab/clearing/grid"
	"dartlab/internal/solver/contingency"
)

// Security holds the lines within their emergency limits after the loss of any one of some lines (N-1). The dispatch is
// preventive: nothing is redispatched after the outage. It must not be copied, or changed once it is in use.
type Security struct {
	Outages         []int   // lines; nil for all. One whose loss splits an island is left out
	EmergencyRating float64 // the multiple of its limit that a line may carry after an outage; 0 for 1

	DayAheadOnly, RealTimeOnly bool

	mutex   sync.Mutex
	network *grid.Network // that table was made for
	table   *contingency.Table
}

// BindingOutage is a line's limit after another's outage, where that has a price.
type BindingOutage struct {
	Line, Outage int
	ShadowPrice  float64 // $/h saved by one more MW after the outage

	factor, signedPrice float64 // the price is positive if the line is full from From to To
}

func (s *Security) rating() float64 { return cmp.Or(s.EmergencyRating, 1) }

// tableOn returns the outages' effects on a network.
func (s *Security) tableOn(network *grid.Network) *contingency.Table {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.network != network {
		k, outages := newKernelGrid(network), slices.Compact(slices.Sorted(slices.Values(s.Outages)))
		for line := 0; s.Outages == nil && line < len(k.ends); line++ {
			outages = append(outages, line)
		}
		s.network, s.table = network, contingency.New(k, k.ends, outages, s.rating())
	}
	return s.table
}

func (s *Security) holdsIn(market stageKind) bool {
	return s != nil && (!s.DayAheadOnly || market != realTimeStage) && (!s.RealTimeOnly || market != dayAheadStage)
}

// Outages returns how many outages the market holds, and the lines that are left out because their loss splits an island.
func (m *Market) Outages() (held int, islanding []int) {
	if m.Security == nil {
		return 0, nil
	}
	table := m.Security.tableOn(m.Network)
	return table.Outages(), slices.Clone(table.Islanding)
}

// OutageLimits visits at least those limits on FTRs that flows of some sizes, by line, can meet after an outage. Each is
// |flow[line] + factor·flow[outage]| ≤ limit. There are none unless the day-ahead market holds outages.
func (m *Market) OutageLimits(sizes []float64, visit func(line, outage int, factor, limit float64)) {
	if m.Security.holdsIn(dayAheadStage) {
		m.Security.tableOn(m.Network).Near(newKernelGrid(m.Network), sizes, m.LeastLimits(), visit)
	}
}

// secure has a stage's grid hold the outages. A worker's stages watch the same limits, so that one can start from another.
func (w *window) secure(s *stage) {
	if !s.isNodal || !w.market.Security.holdsIn(s.kind) {
		return
	}
	if w.secured == nil {
		w.secured = w.market.Security.tableOn(w.market.Network).Secure(s.grid.one)
	}
	s.grid.secured, s.grid.network = w.secured, w.secured
}

// addBinding adds weight times the prices of a network's watched limits to a list. One more MW of a line's limit raises
// those too, so they also count towards its own shadow price.
func (s *Security) addBinding(list []BindingOutage, shadowPrice []float64, secured *contingency.Network, prices []float64, weight float64) []BindingOutage {
	for i, price := range prices {
		if math.Abs(price) > leastShadowPrice {
			pair := secured.Watched[i]
			shadowPrice[pair.Line] += weight * s.rating() * math.Abs(price)
			list = withOutage(list, BindingOutage{pair.Line, pair.Outage, weight * math.Abs(price), pair.Factor, -weight * price})
		}
	}
	return list
}

// withOutage adds one to a list that is in the order of lines and outages.
func withOutage(list []BindingOutage, more BindingOutage) []BindingOutage {
	at, isListed := slices.BinarySearchFunc(list, more, func(a, b BindingOutage) int { return cmp.Or(a.Line-b.Line, a.Outage-b.Outage) })
	if !isListed {
		return slices.Insert(list, at, more)
	}
	list[at].ShadowPrice += more.ShadowPrice
	list[at].signedPrice += more.signedPrice
	return list
}

func (c *checker) security() {
	m, s := c.market, c.market.Security
	if s == nil {
		return
	}
	c.require(s.rating() >= 1 && isBelowInfinity(s.rating()), "security.emergency_rating", "is %g; give 1 or more, or lower the lines' own limits", s.rating())
	c.require(!s.DayAheadOnly || !s.RealTimeOnly, "security.markets", "names neither market; name one, or remove [security]")
	c.require(!s.RealTimeOnly || m.Forecast == nil, "security.markets", needsRealTime)
	c.require(!s.DayAheadOnly || m.Zonal == nil, "security.markets", "names only the day-ahead market, which is zonal and sees no lines; name real time")
	c.require(!slices.ContainsFunc(s.Outages, func(line int) bool { return line < 0 || line >= len(m.Network.Lines()) }), "security.outages", "names a line that is not in the network")
}
