package clearing

import (
	"slices"

	"dartlab/clearing/grid"
	"dartlab/internal/solver/contingency"
	"dartlab/internal/solver/dispatch"
)

// kernelGrid is a grid as the kernel needs it, with working memory of its own.
type kernelGrid struct {
	network  *grid.Network
	trading  *grid.Network // its islands are the buses that can trade with each other, over lines or transfers
	islandOf []int
	limits   []float64
	ends     [][2]int32 // by line
	scratch  grid.Scratch
}

func newKernelGrid(network *grid.Network) *kernelGrid {
	k := &kernelGrid{network: network, trading: network, scratch: network.NewScratch()}
	for bus := range network.Buses() {
		k.islandOf = append(k.islandOf, network.Island(bus))
	}
	for _, line := range network.Lines() {
		k.limits, k.ends = append(k.limits, line.Limit), append(k.ends, [2]int32{int32(line.From), int32(line.To)})
	}
	return k
}

func (k *kernelGrid) Islands() (count int, ofBus []int) { return k.network.Islands(), k.islandOf }

func (k *kernelGrid) Limits() []float64 { return k.limits }

func (k *kernelGrid) Flows(flows, injection []float64) { k.network.Flows(flows, injection, k.scratch) }

func (k *kernelGrid) TransferFlows(flows, injection []float64) {
	k.network.TransferFlows(flows, injection, k.scratch)
}

func (k *kernelGrid) ShiftFactors(line int) (first int, factors []float64) {
	return 0, k.network.ShiftFactors(line)
}

func (k *kernelGrid) WeighShiftFactors(sum []float64, lines []int, weights []float64) {
	k.network.WeighShiftFactors(sum, lines, weights, k.scratch)
}

// windowGrid is the grid repeated for each hour, or interval, of a window that clears together. Hour h's buses,
// lines and islands follow those of hour h−1. The kernel's bus is called a node here.
type windowGrid struct {
	one          *kernelGrid
	network      dispatch.Network     // what the kernel clears on: one, or secured
	secured      *contingency.Network // nil without outages
	hours        int
	buses, lines int // in one hour
	islands      int // in all
	islandOf     []int
}

func newWindowGrid(one *kernelGrid, hours int) *windowGrid {
	islands, _ := one.Islands()
	w := &windowGrid{one: one, network: one, hours: hours, buses: len(one.islandOf), lines: len(one.limits), islands: hours * islands}
	for hour := range hours {
		for _, island := range w.one.islandOf {
			w.islandOf = append(w.islandOf, hour*islands+island)
		}
	}
	return w
}

// tradingArea returns the position, below islands, of the nodes that can trade with a node.
func (w *windowGrid) tradingArea(node int) int {
	return node/w.buses*(w.islands/w.hours) + w.one.trading.Island(node%w.buses)
}

// inHour returns one hour's part of a list that holds size entries for each hour.
func inHour[T any](list []T, hour, size int) []T { return list[hour*size : (hour+1)*size] }

// rowsPerStep returns how many lines each step of the award has. Those after the grid's own are limits after outages.
func (s *stage) rowsPerStep() int {
	if s.grid.secured == nil {
		return s.grid.lines
	}
	return len(s.award.Flow) / s.grid.hours
}

// flows returns the MW on the grid's own lines in one step.
func (s *stage) flows(step int) []float64 {
	return inHour(s.award.Flow, step, s.rowsPerStep())[:s.grid.lines]
}

// shiftFactors returns, by bus, the MW on a line for one MW that is injected in a step.
func (s *stage) shiftFactors(step, line int) []float64 {
	_, factors := s.grid.network.ShiftFactors(line)
	if s.hasLosses() {
		factors = slices.Clone(factors)
		dispatch.Recentre(factors, inHour(s.book.Losses.Share, step, s.grid.buses), s.grid.one.islandOf, make([]float64, s.grid.islands/s.grid.hours))
	}
	return factors
}
