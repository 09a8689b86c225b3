package dispatch

import (
	"math"
	"slices"
)

// rowTable knows every constraint. Rows are numbered: islands' balances, then lines, then side limits.
type rowTable struct {
	network   Network
	islands   int
	islandOf  []int
	lineLimit []float64

	problem      *Problem
	version      int            // counts changes of structure
	injections   [][2]Injection // the structure that the coefficients were made for
	terms        [][]Term
	coefficients [][]float64 // by row; empty until first needed
	made         []int       // rows whose coefficients exist
	limitScale   []float64   // the largest weight in each side limit

	fixed     []float64 // the injections that baseFlow and balance were made for
	baseFlow  []float64
	balance   []float64 // by island: what the variables must inject
	fixedSize float64   // Σ |fixed|
}

func newRowTable(network Network) *rowTable {
	t := &rowTable{network: network}
	if network != nil {
		t.islands, t.islandOf = network.Islands()
		t.lineLimit = network.Limits()
		t.baseFlow, t.balance = make([]float64, len(t.lineLimit)), make([]float64, t.islands)
	}
	return t
}

func (t *rowTable) firstLimit() int { return t.islands + len(t.lineLimit) }
func (t *rowTable) count() int      { return t.firstLimit() + len(t.terms) }

// load takes in a problem, and reports whether its structure differs from the last one's.
func (t *rowTable) load(p *Problem) (changed bool) {
	t.problem = p
	if changed = !t.sameStructure(p); changed {
		t.restructure(p)
	}
	if t.network != nil && !slices.Equal(t.fixed, p.Fixed) {
		t.fixed, t.fixedSize = copied(t.fixed, p.Fixed), 0
		t.network.Flows(t.baseFlow, p.Fixed)
		clear(t.balance)
		for bus, mw := range p.Fixed {
			t.balance[t.islandOf[bus]] -= mw
			t.fixedSize += math.Abs(mw)
		}
	}
	return changed
}

func (t *rowTable) sameStructure(p *Problem) bool {
	if len(p.Variables) != len(t.injections) || len(p.Limits) != len(t.terms) || len(t.coefficients) != t.count() {
		return false
	}
	for j := range p.Variables {
		if p.Variables[j].At != t.injections[j] {
			return false
		}
	}
	for k := range p.Limits {
		if !slices.Equal(p.Limits[k].Terms, t.terms[k]) {
			return false
		}
	}
	return true
}

func (t *rowTable) restructure(p *Problem) {
	for _, id := range t.made {
		t.coefficients[id] = t.coefficients[id][:0]
	}
	t.made, t.version = t.made[:0], t.version+1
	t.injections = resized(t.injections, len(p.Variables))
	for j := range p.Variables {
		t.injections[j] = p.Variables[j].At
	}
	t.terms, t.limitScale = resized(t.terms, len(p.Limits)), zeroed(t.limitScale, len(p.Limits))
	for k := range p.Limits {
		t.terms[k] = copied(t.terms[k], p.Limits[k].Terms)
		for _, term := range t.terms[k] {
			t.limitScale[k] = max(t.limitScale[k], math.Abs(term.Weight))
		}
		if t.limitScale[k] == 0 {
			t.limitScale[k] = 1
		}
	}
	t.coefficients = resized(t.coefficients, t.count())
}

// row returns a row's coefficient for each variable.
func (t *rowTable) row(id int) []float64 {
	if a := t.coefficients[id]; len(a) > 0 || len(t.injections) == 0 {
		return a
	}
	a := zeroed(t.coefficients[id], len(t.injections))
	switch {
	case id < t.islands:
		for j := range t.injections {
			for _, at := range t.injections[j] {
				if t.islandOf[at.Bus] == id {
					a[j] += at.Weight
				}
			}
		}
	case id < t.firstLimit():
		first, factors := t.network.ShiftFactors(id - t.islands)
		for j := range t.injections {
			for _, at := range t.injections[j] {
				if bus := at.Bus - first; bus >= 0 && bus < len(factors) {
					a[j] += at.Weight * factors[bus]
				}
			}
		}
	default:
		k := id - t.firstLimit()
		for _, term := range t.terms[k] {
			a[term.Variable] += term.Weight / t.limitScale[k]
		}
	}
	t.coefficients[id], t.made = a, append(t.made, id)
	return a
}

// bounds returns the range that a row allows to the variables' activity.
func (t *rowTable) bounds(id int) (lo, hi float64) {
	switch {
	case id < t.islands:
		return t.balance[id], t.balance[id]
	case id < t.firstLimit():
		line := id - t.islands
		return -t.lineLimit[line] - t.baseFlow[line], t.lineLimit[line] - t.baseFlow[line]
	}
	k := id - t.firstLimit()
	return t.problem.Limits[k].Lo / t.limitScale[k], t.problem.Limits[k].Hi / t.limitScale[k]
}

// limitActivity returns side limit k's scaled Σ weight·x.
func (t *rowTable) limitActivity(k int, x []float64) float64 {
	sum := 0.0
	for _, term := range t.terms[k] {
		sum += term.Weight * x[term.Variable]
	}
	return sum / t.limitScale[k]
}

// inject writes each bus's net injection.
func (t *rowTable) inject(injection, fixed, x []float64) {
	if copy(injection, fixed) == 0 {
		clear(injection)
	}
	for j := range t.injections {
		at := &t.injections[j]
		injection[at[0].Bus] += at[0].Weight * x[j]
		injection[at[1].Bus] += at[1].Weight * x[j]
	}
}

// priceWork is working memory for rowTable.price.
type priceWork struct {
	lines             []int
	weights, byIsland []float64
}

// price writes the prices of buses, lines and side limits that the active rows' duals give.
func (t *rowTable) price(out *Solution, rows []row, dual []float64, work *priceWork) {
	out.Price = resized(out.Price, len(t.islandOf))
	out.LinePrice, out.LimitPrice = zeroed(out.LinePrice, len(t.lineLimit)), zeroed(out.LimitPrice, len(t.terms))
	work.lines, work.weights, work.byIsland = work.lines[:0], work.weights[:0], zeroed(work.byIsland, t.islands)
	for i := range rows {
		switch id := rows[i].id; {
		case id < t.islands:
			work.byIsland[id] = dual[i]
		case id < t.firstLimit():
			out.LinePrice[id-t.islands] = dual[i]
			work.lines, work.weights = append(work.lines, id-t.islands), append(work.weights, dual[i])
		default:
			out.LimitPrice[id-t.firstLimit()] = dual[i] / t.limitScale[id-t.firstLimit()]
		}
	}
	if len(work.lines) > 0 {
		t.network.WeighShiftFactors(out.Price, work.lines, work.weights)
	} else {
		clear(out.Price)
	}
	for bus, island := range t.islandOf {
		out.Price[bus] += work.byIsland[island]
	}
}
