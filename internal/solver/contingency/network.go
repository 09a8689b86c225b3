package contingency

import (
	"math"
	"slices"

	"dartlab/internal/solver/dispatch"
)

// Pair is a line's limit after another's outage. The line then carries Factor times the outage's flow on top of its own.
type Pair struct {
	Line, Outage int
	Factor       float64
}

// Network is a grid that watches the limits that its dispatches have met. It is a [dispatch.SecuredNetwork], for one
// goroutine.
type Network struct {
	dispatch.Network
	table *Table

	Watched   []Pair
	isWatched map[[2]int32]bool
	room      int // for watched lines; it doubles, as each change makes solvers start cold

	lines            []int
	weights, factors []float64
	sizes            []float64
	strongest        []float64 // by line: the reach of its strongest outage; +Inf until that is known
}

// Secure returns a grid that holds the table's outages.
func (t *Table) Secure(network dispatch.Network) *Network {
	const firstRoom = 16
	return &Network{Network: network, table: t, isWatched: map[[2]int32]bool{}, room: firstRoom}
}

// Lines is part of [dispatch.SecuredNetwork], as are the methods that follow.
func (n *Network) Lines() (count, watched int) { return len(n.table.ends) + n.room, len(n.Watched) }

// RateWatched gives each watched line its emergency limit.
func (n *Network) RateWatched(limits []float64) {
	for i, further := 0, limits[len(n.table.ends):]; i < len(further); i++ {
		if further[i] = math.Inf(1); i < len(n.Watched) {
			further[i] = n.table.rating * limits[n.Watched[i].Line]
		}
	}
}

// Flows writes the flows on the grid's lines, and on the watched ones after their outages.
func (n *Network) Flows(flows, injection []float64) {
	n.Network.Flows(flows[:len(n.table.ends)], injection)
	n.afterOutages(flows)
}

// TransferFlows is Flows without what flows when nothing is injected.
func (n *Network) TransferFlows(flows, injection []float64) {
	n.Network.TransferFlows(flows[:len(n.table.ends)], injection)
	n.afterOutages(flows)
}

func (n *Network) afterOutages(flows []float64) {
	further := flows[len(n.table.ends):]
	watched := n.Watched[:min(len(further), len(n.Watched))]
	for i, pair := range watched {
		further[i] = flows[pair.Line] + pair.Factor*flows[pair.Outage]
	}
	clear(further[len(watched):])
}

// ShiftFactors returns a line's factors. Those of a watched line last until the next call.
func (n *Network) ShiftFactors(line int) (first int, factors []float64) {
	if line < len(n.table.ends) {
		return n.Network.ShiftFactors(line)
	}
	pair := n.Watched[line-len(n.table.ends)]
	first, factors = n.Network.ShiftFactors(pair.Line)
	n.factors = append(n.factors[:0], factors...)
	_, factors = n.Network.ShiftFactors(pair.Outage)
	for bus, factor := range factors {
		n.factors[bus] += pair.Factor * factor
	}
	return first, n.factors
}

// WeighShiftFactors writes, by bus, Σ weights[i]·(shift factor of lines[i]).
func (n *Network) WeighShiftFactors(sum []float64, lines []int, weights []float64) {
	n.lines, n.weights = append(n.lines[:0], lines...), append(n.weights[:0], weights...)
	for i, line := range lines {
		if line >= len(n.table.ends) {
			pair := n.Watched[line-len(n.table.ends)]
			n.lines[i] = pair.Line
			n.lines, n.weights = append(n.lines, pair.Outage), append(n.weights, weights[i]*pair.Factor)
		}
	}
	n.Network.WeighShiftFactors(sum, n.lines, n.weights)
}

// Watch adds, for each line, the worst of its limits that is met and not yet watched.
func (n *Network) Watch(flows, limits []float64, toleranceMW float64) (added bool) {
	t := n.table
	loading := t.loading(flows)
	if loading == 0 {
		return false
	}
	if n.strongest == nil {
		n.strongest = slices.Repeat([]float64{math.Inf(1)}, len(t.ends))
	}
	perLoading := 1 / loading
	for line, limit := range limits[:len(t.ends)] {
		if limit > math.MaxFloat64 {
			continue
		}
		flow, most, worst := flows[line], t.rating*limit-toleranceMW, effect{}
		room := (most - math.Abs(flow)) * perLoading
		if n.strongest[line] < room {
			continue
		}
		outages := t.stronger(n.Network, line, room)
		if n.strongest[line] = 0; len(outages) > 0 {
			n.strongest[line] = outages[0].reach
		}
		for _, e := range outages {
			if e.reach < room {
				break
			}
			if after := math.Abs(flow + e.factor*flows[e.outage]); after > most && !n.isWatched[[2]int32{int32(line), e.outage}] {
				most, worst = after, e
			}
		}
		if worst.factor != 0 {
			n.add(Pair{line, int(worst.outage), worst.factor})
			added = true
		}
	}
	return added
}

func (n *Network) add(pair Pair) {
	n.isWatched[[2]int32{int32(pair.Line), int32(pair.Outage)}], n.Watched = true, append(n.Watched, pair)
	if len(n.Watched) > n.room {
		n.room *= 2
	}
}

// Unwatched visits the limits that the flows can meet within their swings, and that the caller has no line for.
func (n *Network) Unwatched(flows, swing, limits []float64, visit func(line, outage int, factor, limit float64)) {
	n.sizes = n.sizes[:0]
	for line := range n.table.ends {
		n.sizes = append(n.sizes, math.Abs(flows[line])+swing[line])
	}
	known := n.Watched // the caller may have solved before the last were added
	for len(known) > 0 && (len(n.table.ends)+len(known) > len(limits) || math.IsInf(limits[len(n.table.ends)+len(known)-1], 1)) {
		known = known[:len(known)-1]
	}
	n.table.Near(n.Network, n.sizes, limits, func(line, outage int, factor, limit float64) {
		if math.Abs(flows[line]+factor*flows[outage])+swing[line]+math.Abs(factor)*swing[outage] > limit &&
			(!n.isWatched[[2]int32{int32(line), int32(outage)}] || slices.Contains(n.Watched[len(known):], Pair{line, outage, factor})) {
			visit(line, outage, factor, limit)
		}
	})
}

// Listed returns a grid on which every limit after an outage is a line of its own, or nil if there would be more than
// some number. Its limits are to be completed by the function that comes with it.
func (n *Network) Listed(most int) (listed dispatch.Network, rate func(own []float64) []float64) {
	t := n.table
	if len(t.ends)*len(t.outages) > most {
		return nil, nil
	}
	all := t.Secure(n.Network)
	for line := range t.ends {
		for _, e := range t.stronger(n.Network, line, 0) {
			all.add(Pair{line, int(e.outage), e.factor})
		}
	}
	return all.Frozen()
}

// Frozen returns the grid with the lines that are watched now, and no others, as [Network.Listed] does.
func (n *Network) Frozen() (frozen dispatch.Network, rate func(own []float64) []float64) {
	kept := &Network{Network: n.Network, table: n.table, Watched: slices.Clone(n.Watched)}
	rate = func(own []float64) []float64 {
		limits := make([]float64, len(own)+len(kept.Watched))
		copy(limits, own)
		kept.RateWatched(limits)
		return limits
	}
	return fixedLines{kept, rate(n.Limits())}, rate
}

// fixedLines hides that a network could watch more.
type fixedLines struct {
	dispatch.Network
	limits []float64
}

func (f fixedLines) Limits() []float64 { return f.limits }
