package grid

import (
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"dartlab/internal/numeric"
	"dartlab/internal/solver/sparse"
)

// Line is a branch. It carries (angle[From] − angle[To])/Reactance + ShiftMW from From to To.
type Line struct {
	Name      string
	From, To  int     // positions in the list of buses
	Reactance float64 // per unit, any tap ratio included; may be negative
	Limit     float64 // MW in either direction; +Inf for none
	ShiftMW   float64 // the flow that a phase shifter drives when both ends are at one angle

	// AngleRangeMW is the least and the most flow that a case's limits on the angle across the line allow; both are zero
	// if it has none. Markets hold only Limit; see [Network.WithAngleLimits].
	AngleRangeMW [2]float64

	Resistance float64 // per unit on 100 MVA; only a market with losses reads it
}

// resistanceBase is the MVA on which resistances are per unit.
const resistanceBase = 100

// Loss returns the MW that the line loses at a flow.
func (l *Line) Loss(mw float64) float64 { return l.Resistance / resistanceBase * mw * mw }

// Network is a DC grid with its susceptance matrix factored. It is safe for concurrent use.
type Network struct {
	buses   []string
	lines   []Line
	index   map[string]int
	island  []int
	islands int

	// Angles are kept in the factor's elimination order. Each island's first bus is its
	// reference, and all references share one last slot that stays zero.
	factor   *sparse.Factor
	slot     []int32
	branches []branch
	loopFlow []float64 // MW that the phase shifters drive with no injection anywhere; nil if there are none

	shiftFactors []atomic.Pointer[[]float64]
}

type branch struct {
	from, to    int32
	susceptance float64
}

// New builds a network. It fails on a duplicate name, a line that is not well formed, or
// reactances that cancel so that flows are not determined.
func New(buses []string, lines []Line) (*Network, error) {
	n := &Network{
		buses:        append([]string(nil), buses...),
		lines:        append([]Line(nil), lines...),
		index:        make(map[string]int, len(buses)),
		shiftFactors: make([]atomic.Pointer[[]float64], len(lines)),
	}
	if err := n.validate(); err != nil {
		return nil, err
	}
	if err := n.factorise(n.findIslands()); err != nil {
		return nil, err
	}
	n.findLoopFlows()
	return n, nil
}

func (n *Network) validate() error {
	if len(n.buses) == 0 {
		return fmt.Errorf("a network needs at least one bus")
	}
	for b, name := range n.buses {
		if _, seen := n.index[name]; seen {
			return fmt.Errorf("two buses are named %q; rename one", name)
		}
		n.index[name] = b
	}
	for _, line := range n.lines {
		switch {
		case min(line.From, line.To) < 0 || max(line.From, line.To) >= len(n.buses):
			return fmt.Errorf("line %q ends at a bus that is not in the network", line.Name)
		case line.From == line.To:
			return fmt.Errorf("line %q joins bus %q to itself", line.Name, n.buses[line.From])
		case !numeric.IsFinite(line.Reactance) || !numeric.IsFinite(1/line.Reactance):
			return fmt.Errorf("line %q has reactance %g; give a finite number other than zero", line.Name, line.Reactance)
		case !(line.Limit >= 0):
			return fmt.Errorf("line %q has limit %g; give zero or more MW", line.Name, line.Limit)
		case !numeric.IsFinite(line.ShiftMW):
			return fmt.Errorf("line %q has a phase shift that is not finite", line.Name)
		}
	}
	return nil
}

// findIslands numbers the connected parts and reports which buses are their references.
func (n *Network) findIslands() (isReference []bool) {
	root := make([]int, len(n.buses))
	for b := range root {
		root[b] = b
	}
	find := func(b int) int {
		for root[b] != b {
			root[b] = root[root[b]]
			b = root[b]
		}
		return b
	}
	for _, line := range n.lines {
		from, to := find(line.From), find(line.To)
		root[max(from, to)] = min(from, to)
	}
	n.island = make([]int, len(n.buses))
	isReference = make([]bool, len(n.buses))
	for b := range n.buses {
		if first := find(b); first != b {
			n.island[b] = n.island[first]
			continue
		}
		n.island[b], isReference[b] = n.islands, true
		n.islands++
	}
	return isReference
}

func (n *Network) factorise(isReference []bool) error {
	row := make([]int, len(n.buses))
	var busOfRow []int
	for b := range n.buses {
		row[b] = -1
		if !isReference[b] {
			row[b] = len(busOfRow)
			busOfRow = append(busOfRow, b)
		}
	}
	matrix := sparse.NewSymmetric(len(busOfRow))
	for _, line := range n.lines {
		from, to, susceptance := row[line.From], row[line.To], 1/line.Reactance
		if from >= 0 {
			matrix.Add(from, from, susceptance)
		}
		if to >= 0 {
			matrix.Add(to, to, susceptance)
		}
		if from >= 0 && to >= 0 {
			matrix.Add(from, to, -susceptance)
		}
	}
	factor, err := matrix.Factorise()
	if singular, ok := errors.AsType[*sparse.Singular](err); ok {
		return fmt.Errorf("the reactances around bus %q cancel, so flows are not determined; change one of them",
			n.buses[busOfRow[singular.Row]])
	}
	if err != nil {
		return fmt.Errorf("the network is meshed far more densely than a real grid, or thousands of its reactances cancel; "+
			"check the lines' ends and reactances (%w)", err)
	}
	n.factor = factor
	n.slot = make([]int32, len(n.buses))
	for b := range n.buses {
		n.slot[b] = int32(len(busOfRow))
		if row[b] >= 0 {
			n.slot[b] = int32(factor.Position(row[b]))
		}
	}
	for _, line := range n.lines {
		n.branches = append(n.branches, branch{n.slot[line.From], n.slot[line.To], 1 / line.Reactance})
	}
	return nil
}

func (n *Network) findLoopFlows() {
	if !slices.ContainsFunc(n.lines, func(line Line) bool { return line.ShiftMW != 0 }) {
		return
	}
	injection := make([]float64, len(n.buses))
	for _, line := range n.lines {
		injection[line.From] -= line.ShiftMW
		injection[line.To] += line.ShiftMW
	}
	n.loopFlow = make([]float64, len(n.lines))
	n.TransferFlows(n.loopFlow, injection, n.NewScratch())
	for l, line := range n.lines {
		n.loopFlow[l] += line.ShiftMW
	}
}

// Buses returns the bus names. The caller must not change them.
func (n *Network) Buses() []string { return n.buses }

// Lines returns the lines. The caller must not change them.
func (n *Network) Lines() []Line { return n.lines }

// Bus returns the position of the bus with that name.
func (n *Network) Bus(name string) (bus int, found bool) {
	bus, found = n.index[name]
	return bus, found
}

// Islands returns how many parts the lines connect the buses into.
func (n *Network) Islands() int { return n.islands }

// Island returns the part that a bus lies in, from 0.
func (n *Network) Island(bus int) int { return n.island[bus] }
