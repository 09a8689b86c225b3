package pricemaker

import (
	"math"
	"slices"

	"dartlab/clearing/grid"
)

// rows holds the constraints that the market puts prices on: a balance for each island, and lines. A node is a bus in
// one hour, or a ramp-limited rival at its bus, whose ramp limit is then one more line. It is a dispatch.Network.
type rows struct {
	islands  int
	islandOf []int // by node
	lines    []line
}

// line keeps |offset + Σ factors[i]·(injection at node first+i)| within limit.
type line struct {
	name          string
	first         int
	factors       []float64
	offset, limit float64
	isOwn         bool // it is a ramp of the firm's, which keeps its rent
}

// newRows returns the balances of one hour of a network, with extra nodes at some buses.
func newRows(network *grid.Network, extra []int) *rows {
	r := &rows{islands: network.Islands()}
	for bus := range network.Buses() {
		r.islandOf = append(r.islandOf, network.Island(bus))
	}
	for _, bus := range extra {
		r.islandOf = append(r.islandOf, network.Island(bus))
	}
	return r
}

// addLines adds the lines that have a limit. offsets is what flows on each line already.
func (r *rows) addLines(network *grid.Network, extra []int, offsets []float64) {
	for l, limited := range network.Lines() {
		if math.IsInf(limited.Limit, 1) {
			continue
		}
		factors := slices.Clip(network.ShiftFactors(l))
		for _, bus := range extra {
			factors = append(factors, factors[bus])
		}
		r.lines = append(r.lines, line{name: limited.Name, factors: factors, offset: offsets[l], limit: limited.Limit})
	}
}

// edited returns a copy whose lines may be changed.
func (r *rows) edited() *rows { return &rows{r.islands, r.islandOf, slices.Clone(r.lines)} }

// pin holds a line at its upper limit (side 1) or its lower one (side −1).
func (l *line) pin(side float64) { l.offset, l.limit = l.offset-side*l.limit, 0 }

func (l *line) factor(node int) float64 {
	if node -= l.first; node < 0 || node >= len(l.factors) || math.Abs(l.factors[node]) < leastShiftFactor {
		return 0
	}
	return l.factors[node]
}

func (r *rows) Islands() (count int, ofNode []int) { return r.islands, r.islandOf }

func (r *rows) Limits() []float64 {
	limits := make([]float64, len(r.lines))
	for l := range r.lines {
		limits[l] = r.lines[l].limit
	}
	return limits
}

func (r *rows) Flows(flows, injection []float64) {
	r.TransferFlows(flows, injection)
	for l := range r.lines {
		flows[l] += r.lines[l].offset
	}
}

func (r *rows) TransferFlows(flows, injection []float64) {
	for l := range r.lines {
		flows[l] = dot(r.lines[l].factors, injection[r.lines[l].first:])
	}
}

func (r *rows) ShiftFactors(l int) (first int, factors []float64) {
	return r.lines[l].first, r.lines[l].factors
}

func (r *rows) WeighShiftFactors(sum []float64, lines []int, weights []float64) {
	clear(sum)
	for i, l := range lines {
		for k, factor := range r.lines[l].factors {
			sum[r.lines[l].first+k] += weights[i] * factor
		}
	}
}

// dot returns Σ a[i]·b[i] over a's length.
func dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i := range a {
		sum += a[i] * b[i]
	}
	return sum
}

// weight returns a node's coefficient in a balance, or in a line after those.
func (r *rows) weight(row, node int) float64 {
	if row >= r.islands {
		return r.lines[row-r.islands].factor(node)
	} else if r.islandOf[node] == row {
		return 1
	}
	return 0
}

func (r *rows) columnWeight(row int, on column) float64 {
	return on[0].Weight*r.weight(row, on[0].Bus) + on[1].Weight*r.weight(row, on[1].Bus)
}
