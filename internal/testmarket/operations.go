package testmarket

import (
	"fmt"
	"math"
	"slices"

	"dartlab/clearing"
	"dartlab/clearing/grid"
)

// AddOperations gives a market each of the features of an operator's market, with a chance of one in n: limits that vary,
// outages, losses, reserves, real-time capacities, intervals and rolling windows.
func (d *Drawer) AddOperations(m *clearing.Market, n int) {
	if d.oneIn(n) {
		m.Intervals = 2 + d.IntN(2)
	}
	if d.oneIn(n) && m.Periods > 1 {
		m.Horizon = &clearing.Horizon{Step: 1 + d.IntN(2), LookAhead: d.IntN(3)}
	}
	d.changeLines(m, n)
	for g := range m.Generators {
		if unit := &m.Generators[g]; unit.Storage == nil && d.oneIn(2*n+1) {
			unit.RealTimeCapacity = d.byInterval(m, 0, 130)
		}
	}
	for l := range m.Loads {
		if load := &m.Loads[l]; load.Deviation != nil {
			load.Deviation = d.byInterval(m, -10, 10)
		}
	}
	for k := 0; k < 3 && d.oneIn(n); k++ {
		m.Reserves = append(m.Reserves, d.reserve(m, k))
	}
}

func (d *Drawer) byInterval(m *clearing.Market, lo, hi float64) (table clearing.Table[float64]) {
	for range m.IntervalsPerHour() {
		table = append(table, d.table(d.Scenarios, lo, hi)...)
	}
	return table
}

func (d *Drawer) changeLines(m *clearing.Market, n int) {
	lines := slices.Clone(m.Network.Lines())
	if m.Losses = d.oneIn(n); m.Losses {
		for l := range lines {
			lines[l].Resistance = d.Between(0, 0.3) * math.Abs(lines[l].Reactance)
		}
		m.Network, _ = grid.New(m.Network.Buses(), lines) // it differs from a valid one in no reactance
	}
	if d.oneIn(n) {
		m.Security = &clearing.Security{EmergencyRating: d.Between(1, 1.4), RealTimeOnly: d.oneIn(5)}
	}
	if len(lines) > 0 && d.oneIn(n) {
		m.LimitScale, m.LineLimits, m.RealTimeLimits = d.table(1, 0.8, 1.6), make([]clearing.Table[float64], len(lines)), make([]clearing.Table[float64], len(lines))
		m.LineLimits[d.IntN(len(lines))], m.RealTimeLimits[d.IntN(len(lines))] = d.table(1, 10, 90), d.byInterval(m, 10, 90)
	}
}

func (d *Drawer) reserve(m *clearing.Market, k int) clearing.Reserve {
	r := clearing.Reserve{Name: fmt.Sprint("reserve", k), MW: d.table(1, 0, 20*float64(d.Buses)), Down: k == 1, ShortagePrice: new(d.Between(60, 140))}
	if d.oneIn(2) {
		r.MaxShare = new(d.Between(0.1, 0.5))
	}
	if d.oneIn(3) {
		r.RealTimeMW = d.byInterval(m, 0, 40)
	}
	for g := range m.Generators {
		if provider := (clearing.Provider{Generator: g}); d.oneIn(3) {
			provider.MaxMW = clearing.Constant(d.Between(0, 20))
			r.Providers = append(r.Providers, provider)
		} else if d.oneIn(2) {
			r.Providers = append(r.Providers, provider)
		}
	}
	return r
}
