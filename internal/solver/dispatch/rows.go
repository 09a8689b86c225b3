package dispatch

import (
	"math"
	"slices"

	"dartlab/internal/solver/vector"
)

// runGap is the most zeros that are stored so as to keep a row's coefficients in one run.
const runGap = 8

// rowTable knows every constraint. Rows are numbered: islands' balances, then lines, then side limits. The network
// is repeated for each hour, and hour h's buses, islands and lines follow those of hour h−1.
type rowTable struct {
	network    Network
	hours      []hour
	inHour     struct{ buses, islands, lines int }
	islands    int
	islandOf   []int
	islandRuns []span // of buses in one island
	lineLimit  []float64

	secured     SecuredNetwork // the network, if it is one
	watched     int
	givenLimits []float64 // those of the last problem
	ownsLimits  bool      // lineLimit is not the network's own list

	losses            Losses
	lossVersion       int
	byBus, islandSums []float64 // working memory for one hour
	isPriced          []bool    // by side limit

	problem      *Problem
	version      int            // counts changes of structure
	injections   [][2]Injection // the structure that the coefficients were made for
	terms        [][]Term
	coefficients []*coefficients // by row; nil until first needed
	made         []int           // rows whose coefficients exist
	spare        []*coefficients
	spans        []span
	limitScale   []float64 // the largest weight in each side limit

	// Variable j's anchors are links[firstLink[j]:firstLink[j+1]]. An anchor is a side limit, or an hour's first
	// balance, which stands for all of that hour's rows.
	firstLink, links []int32

	fixed     []float64 // the injections that baseFlow and balance were made for
	baseFlow  []float64 // by line; see [rowTable.baseFlowOf]
	balance   []float64 // by island: what the variables must inject
	fixedSize float64   // Σ |fixed|

	// If few lines are likely to be rows, each one's base flow is found when it is first needed.
	hasFewLines, isLazy bool
	loads               int32     // counts changes of fixed
	baseOf              []int32   // by line: the value of loads for which its base flow was found
	idleFlow            []float64 // by line of one hour, when nothing is injected
}

// hour lists the injections of the variables in one copy of the network.
type hour struct {
	members []member
	spans   []span
}

type member struct {
	variable, bus int32 // the bus is counted within its hour
	weight        float64
}

func newRowTable(network Network, hours int) *rowTable {
	t := &rowTable{network: network}
	if network == nil {
		return t
	}
	islands, islandOf := network.Islands()
	t.secured, _ = network.(SecuredNetwork)
	t.inHour.buses, t.inHour.islands, t.inHour.lines = len(islandOf), islands, len(network.Limits())
	t.hours, t.islands, t.lineLimit = make([]hour, hours), hours*islands, network.Limits()
	if hours > 1 {
		t.lineLimit = slices.Repeat(t.lineLimit, hours)
	}
	for h := range hours {
		for _, island := range islandOf {
			t.islandOf = append(t.islandOf, h*islands+island)
		}
	}
	for bus, island := range t.islandOf {
		if bus == 0 || island != t.islandOf[bus-1] {
			t.islandRuns = append(t.islandRuns, span{from: bus})
		}
		t.islandRuns[len(t.islandRuns)-1].to = bus + 1
	}
	t.baseOf = make([]int32, len(t.lineLimit))
	t.baseFlow, t.balance = make([]float64, len(t.lineLimit)), make([]float64, t.islands)
	return t
}

func (t *rowTable) firstLimit() int { return t.islands + len(t.lineLimit) }
func (t *rowTable) count() int      { return t.firstLimit() + len(t.terms) }

// hasRuledPrice reports whether the rule for a range of prices covers a row's dual.
func (t *rowTable) hasRuledPrice(id int) bool {
	return id < t.firstLimit() || t.isPriced[id-t.firstLimit()]
}

func (t *rowTable) busesOf(byBus []float64, h int) []float64 {
	return byBus[h*t.inHour.buses : (h+1)*t.inHour.buses]
}

func (t *rowTable) linesOf(byLine []float64, h int) []float64 {
	return byLine[h*t.inHour.lines : (h+1)*t.inHour.lines]
}

// hourOf returns the hour of a balance or a line.
func (t *rowTable) hourOf(id int) int {
	switch {
	case len(t.hours) == 1:
		return 0
	case id < t.islands:
		return id / t.inHour.islands
	}
	return (id - t.islands) / t.inHour.lines
}

func (t *rowTable) anchorOf(id int) int {
	if id >= t.firstLimit() {
		return id
	}
	return t.hourOf(id) * t.inHour.islands
}

func (t *rowTable) anchors(variable int) []int32 {
	return t.links[t.firstLink[variable]:t.firstLink[variable+1]]
}

// isShared reports whether a variable can stand in the rows of more than one cluster.
func (t *rowTable) isShared(variable int) bool {
	return t.firstLink[variable+1]-t.firstLink[variable] > 1
}

// shiftFactors is [Network.ShiftFactors] for a line's row, with its buses counted over all hours.
func (t *rowTable) shiftFactors(id int) (first int, factors []float64) {
	h := t.hourOf(id)
	first, factors = t.network.ShiftFactors(id - t.islands - h*t.inHour.lines)
	if t.hasLosses() {
		t.byBus = zeroed(t.byBus, t.inHour.buses)
		copy(t.byBus[first:], factors)
		t.recentre(t.byBus, h)
		first, factors = 0, t.byBus
	}
	return first + h*t.inHour.buses, factors
}

// load takes in a problem, and reports whether its structure differs from the last one's.
func (t *rowTable) load(p *Problem) (changed bool) {
	t.problem = p
	var isStale bool
	if t.secured != nil || len(p.LineLimits)+len(t.givenLimits) > 0 {
		changed, isStale = t.loadLimits(p.LineLimits)
	}
	if changed = changed || !t.sameStructure(p); changed {
		t.restructure(p)
	}
	if t.hasLosses() || len(p.Losses.Delivery) > 0 {
		isStale = t.loadLosses(&p.Losses) || isStale
	}
	if t.network == nil || !isStale && slices.Equal(t.fixed, p.Fixed) {
		return changed
	}
	t.fixed = copied(t.fixed, p.Fixed)
	if t.isLazy = t.hasFewLines && t.secured == nil && !t.hasLosses() && t.loads < math.MaxInt32; t.isLazy {
		t.loads++
	}
	for h := 0; h < len(t.hours) && !t.hasLosses() && !t.isLazy; h++ {
		t.network.Flows(t.linesOf(t.baseFlow, h), t.busesOf(p.Fixed, h))
	}
	clear(t.balance)
	t.fixedSize = 0
	for _, r := range t.islandRuns {
		sum, size := vector.Sums(p.Fixed[r.from:r.to])
		t.balance[t.islandOf[r.from]] -= sum
		t.fixedSize += size
	}
	if t.hasLosses() {
		t.loadFixedWithLosses(p.Fixed)
	}
	return changed
}

// baseFlowOf returns the flow on a line when the variables are zero.
func (t *rowTable) baseFlowOf(line int) float64 {
	if t.isLazy && t.baseOf[line] != t.loads {
		t.findBaseFlow(line)
	}
	return t.baseFlow[line]
}

func (t *rowTable) findBaseFlow(line int) {
	if t.idleFlow == nil {
		t.idleFlow = make([]float64, t.inHour.lines)
		t.network.Flows(t.idleFlow, make([]float64, t.inHour.buses))
	}
	first, factors := t.shiftFactors(t.islands + line)
	t.baseFlow[line], t.baseOf[line] = t.idleFlow[line%t.inHour.lines]+dot(factors, t.fixed[first:]), t.loads
}

func (t *rowTable) sameStructure(p *Problem) bool {
	if t.version == 0 || len(p.Variables) != len(t.injections) || len(p.Limits) != len(t.terms) {
		return false
	}
	for j := range p.Variables {
		at, was := &p.Variables[j].At, &t.injections[j]
		if at[0] != was[0] || at[1] != was[1] {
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
		t.spare, t.coefficients[id] = append(t.spare, t.coefficients[id]), nil
	}
	t.made, t.version = t.made[:0], t.version+1
	t.injections = resized(t.injections, len(p.Variables))
	for j := range p.Variables {
		t.injections[j] = p.Variables[j].At
	}
	t.terms, t.limitScale = resized(t.terms, len(p.Limits)), zeroed(t.limitScale, len(p.Limits))
	t.isPriced = resized(t.isPriced, len(p.Limits))
	for k := range p.Limits {
		t.terms[k], t.isPriced[k] = copied(t.terms[k], p.Limits[k].Terms), p.Limits[k].IsPriced
		for _, term := range t.terms[k] {
			t.limitScale[k] = max(t.limitScale[k], math.Abs(term.Weight))
		}
		if t.limitScale[k] == 0 {
			t.limitScale[k] = 1
		}
	}
	t.coefficients = resized(t.coefficients, t.count())
	t.findMembers()
	t.link()
}

func (t *rowTable) findMembers() {
	for h := range t.hours {
		t.hours[h] = hour{t.hours[h].members[:0], t.hours[h].spans[:0]}
	}
	for j := 0; j < len(t.injections) && t.network != nil; j++ {
		for _, at := range t.injections[j] {
			if at.Weight == 0 {
				continue
			}
			h := &t.hours[at.Bus/t.inHour.buses]
			h.members = append(h.members, member{int32(j), int32(at.Bus % t.inHour.buses), at.Weight})
			if last := len(h.spans) - 1; last >= 0 && j <= h.spans[last].to+runGap {
				h.spans[last].to = j + 1
			} else {
				h.spans = append(h.spans, span{j, j + 1})
			}
		}
	}
}

// link lists each variable's anchors, by a counting sort.
func (t *rowTable) link() {
	each := func(visit func(variable, anchor int)) {
		for h := range t.hours {
			for i, m := range t.hours[h].members {
				if i == 0 || m.variable != t.hours[h].members[i-1].variable {
					visit(int(m.variable), h*t.inHour.islands)
				}
			}
		}
		for k, terms := range t.terms {
			for _, term := range terms {
				visit(term.Variable, t.firstLimit()+k)
			}
		}
	}
	t.firstLink = zeroed(t.firstLink, len(t.injections)+2)
	each(func(j, _ int) { t.firstLink[j+2]++ })
	for j := 1; j < len(t.firstLink); j++ {
		t.firstLink[j] += t.firstLink[j-1]
	}
	t.links = resized(t.links, int(t.firstLink[len(t.firstLink)-1]))
	each(func(j, anchor int) {
		t.links[t.firstLink[j+1]] = int32(anchor)
		t.firstLink[j+1]++
	})
}

// row returns a row's coefficients.
func (t *rowTable) row(id int) *coefficients {
	if a := t.coefficients[id]; a != nil {
		return a
	}
	var a *coefficients
	if last := len(t.spare) - 1; last >= 0 {
		a, t.spare = t.spare[last], t.spare[:last]
	} else {
		a = new(coefficients)
	}
	t.coefficients[id], t.made, a.first = a, append(t.made, id), 0
	if k := id - t.firstLimit(); k >= 0 {
		t.writeLimit(a, k)
	} else {
		t.writeNetworkRow(a, id)
	}
	return a
}

func (t *rowTable) writeLimit(a *coefficients, k int) {
	t.spans = t.spans[:0]
	for _, term := range t.terms[k] {
		t.spans = append(t.spans, span{term.Variable, term.Variable + 1})
	}
	a.lay(joinSpans(t.spans, runGap))
	for _, term := range t.terms[k] {
		*a.place(term.Variable) += term.Weight / t.limitScale[k]
	}
}

func (t *rowTable) writeNetworkRow(a *coefficients, id int) {
	h := t.hourOf(id)
	a.lay(t.hours[h].spans)
	start := h * t.inHour.buses
	if id < t.islands {
		for _, m := range t.hours[h].members {
			if t.islandOf[start+int(m.bus)] == id {
				*a.place(int(m.variable)) += m.weight * t.delivery(start+int(m.bus))
			}
		}
		return
	}
	first, factors := t.shiftFactors(id)
	for _, m := range t.hours[h].members {
		if bus := start + int(m.bus) - first; bus >= 0 && bus < len(factors) {
			*a.place(int(m.variable)) += m.weight * factors[bus]
		}
	}
}

// bounds returns the range that a row allows to the variables' activity.
func (t *rowTable) bounds(id int) (lo, hi float64) {
	switch {
	case id < t.islands:
		return t.balance[id], t.balance[id]
	case id < t.firstLimit():
		line := id - t.islands
		base := t.baseFlowOf(line)
		return -t.lineLimit[line] - base, t.lineLimit[line] - base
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

// inject writes the net injection at each bus of an hour. With fixed nil, it counts the variables alone.
func (t *rowTable) inject(injection []float64, h int, fixed, x []float64) {
	if fixed == nil {
		clear(injection)
	} else {
		copy(injection, t.busesOf(fixed, h))
	}
	for _, m := range t.hours[h].members {
		injection[m.bus] += m.weight * x[m.variable]
	}
	if t.hasLosses() {
		t.withdraw(injection, h)
	}
}
