package clearing

import "dartlab/internal/solver/vector"

// givenLoads writes the loads of a market in which none has a bid curve. Most of a grid's book is such loads, and their tables
// run the other way, load by load. So it keeps each period's MW side by side.
type givenLoads struct {
	buses             []int32
	planned, changes  loadRows  // by period and state; by period and scenario
	keepsPlan, actual []float64 // by load: 0 if it has an Actual, and else 1; working memory
}

// loadRows holds a number for each load, by period and outcome, until they take mostKeptLoads.
type loadRows struct {
	rows  map[[2]int][]float64
	spare []float64
}

const mostKeptLoads = 1 << 20

func (r *loadRows) at(key [2]int, loads []Load, value func(*Load) float64) []float64 {
	row, isKept := r.rows[key]
	if isKept {
		return row
	}
	if len(r.rows)*(len(loads)+16) < mostKeptLoads { // 16 stands for the map's own memory
		row = make([]float64, len(loads))
		r.rows[key] = row
	} else {
		r.spare = zeroed(r.spare, len(loads))
		row = r.spare
	}
	for i := range loads {
		row[i] = value(&loads[i])
	}
	return row
}

// newGivenLoads returns nil unless the market's loads are all given.
func newGivenLoads(m *Market) *givenLoads {
	g := &givenLoads{planned: loadRows{rows: map[[2]int][]float64{}}, changes: loadRows{rows: map[[2]int][]float64{}}, actual: make([]float64, len(m.Loads))}
	for i := range m.Loads {
		load := &m.Loads[i]
		if g.buses, g.keepsPlan = append(g.buses, int32(load.Bus)), append(g.keepsPlan, 1); load.Bid != nil || load.MW == nil {
			return nil
		} else if load.Actual != nil {
			g.keepsPlan[i] = 0
		}
	}
	return g
}

// writtenLoads says which loads a stage's slots hold from its last book.
type writtenLoads struct {
	areGiven bool // so only their MW need to be written
	key      [3]int

	// What they added to a book of one step, once it has come twice in a row.
	fixed, demand, supply []float64
}

// writeGivenLoads adds every load's slot for one step of an hourly stage.
func (w *bookWriter) writeGivenLoads(s *stage, step int) {
	g, last, period := w.given, &s.writtenLoads, w.first+step
	key := [3]int{period, w.state, w.scenario}
	if s.kind == dayAheadStage {
		key[2] = nobody
	}
	if s.loads = s.loads[:len(s.loads)+len(g.buses)]; !last.areGiven {
		for i, bus := range g.buses {
			inHour(s.loads, step, len(g.buses))[i] = slot{node: int32(step*s.grid.buses) + bus, sign: -1}
		}
	}
	repeats := last.areGiven && s.grid.hours == 1 && key == last.key
	last.key, last.areGiven = key, last.areGiven || step == s.grid.hours-1
	if !repeats {
		last.fixed = last.fixed[:0]
		addGiven(inHour(s.loads, step, len(g.buses)), w.givenMW(s, period), s.book.Fixed, s.book.Demand, s.book.Supply)
		return
	}
	if nodes := len(s.book.Fixed); len(last.fixed) == 0 {
		last.fixed, last.demand, last.supply = zeroed(last.fixed, nodes), zeroed(last.demand, nodes), zeroed(last.supply, nodes)
		addGiven(s.loads, w.givenMW(s, period), last.fixed, last.demand, last.supply)
	}
	vector.AddScaled(s.book.Fixed, 1, last.fixed)
	vector.AddScaled(s.book.Demand, 1, last.demand)
	vector.AddScaled(s.book.Supply, 1, last.supply)
}

func (w *bookWriter) givenMW(s *stage, period int) []float64 {
	g, loads := w.given, w.market.Loads
	planned := g.planned.at([2]int{period, w.state}, loads, func(load *Load) float64 { return load.MW.At(period, w.state) })
	if s.kind == dayAheadStage {
		return planned
	}
	for i, change := range g.changes.at([2]int{period, w.scenario}, loads, func(load *Load) float64 {
		if load.Actual != nil {
			return load.Actual.At(period, w.scenario)
		}
		return load.Deviation.At(period, w.scenario)
	}) {
		g.actual[i] = g.keepsPlan[i]*planned[i] + change
	}
	return g.actual
}

// addGiven is [stage.fixPlain] for each load.
func addGiven(slots []slot, demands, fixed, demand, supply []float64) {
	for i, mw := range demands[:len(slots)] {
		to := &slots[i]
		to.base.Value, to.priceTaking.Value = mw, mw
		if fixed[to.node] -= mw; mw < 0 {
			supply[to.node] -= mw
		} else {
			demand[to.node] += mw
		}
	}
}
