package clearing

import "dartlab/clearing/grid"

// windowGrid is the grid repeated for each hour of a window of periods that clear together. Hour h's buses,
// lines and islands follow those of hour h−1. The kernel's bus is called a node here.
type windowGrid struct {
	network      *grid.Network
	hours        int
	buses, lines int
	islandOf     []int
	limits       []float64

	scratch     grid.Scratch
	hourLines   []int
	hourWeights []float64
}

func newWindowGrid(network *grid.Network, hours int) *windowGrid {
	w := &windowGrid{network: network, hours: hours, buses: len(network.Buses()), lines: len(network.Lines()), scratch: network.NewScratch()}
	for hour := range hours {
		for bus := range w.buses {
			w.islandOf = append(w.islandOf, hour*network.Islands()+network.Island(bus))
		}
		for _, line := range network.Lines() {
			w.limits = append(w.limits, line.Limit)
		}
	}
	return w
}

// inHour returns one hour's part of a list that holds size entries for each hour.
func inHour[T any](list []T, hour, size int) []T { return list[hour*size : (hour+1)*size] }

func (w *windowGrid) Islands() (count int, ofBus []int) {
	return w.hours * w.network.Islands(), w.islandOf
}

func (w *windowGrid) Limits() []float64 { return w.limits }

func (w *windowGrid) Flows(flows, injection []float64) {
	for hour := range w.hours {
		w.network.Flows(inHour(flows, hour, w.lines), inHour(injection, hour, w.buses), w.scratch)
	}
}

func (w *windowGrid) TransferFlows(flows, injection []float64) {
	for hour := range w.hours {
		w.network.TransferFlows(inHour(flows, hour, w.lines), inHour(injection, hour, w.buses), w.scratch)
	}
}

func (w *windowGrid) ShiftFactors(line int) (first int, factors []float64) {
	return line / w.lines * w.buses, w.network.ShiftFactors(line % w.lines)
}

func (w *windowGrid) WeighShiftFactors(sum []float64, lines []int, weights []float64) {
	for hour := range w.hours {
		w.hourLines, w.hourWeights = w.hourLines[:0], w.hourWeights[:0]
		for i, line := range lines {
			if line -= hour * w.lines; line >= 0 && line < w.lines {
				w.hourLines, w.hourWeights = append(w.hourLines, line), append(w.hourWeights, weights[i])
			}
		}
		w.network.WeighShiftFactors(inHour(sum, hour, w.buses), w.hourLines, w.hourWeights, w.scratch)
	}
}
