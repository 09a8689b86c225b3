package grid

import "gonum.org/v1/gonum/floats"

// Scratch is working memory for flow calculations. Each goroutine needs its own.
type Scratch struct{ angles []float64 }

// NewScratch returns working memory that fits this network.
func (n *Network) NewScratch() Scratch {
	return Scratch{make([]float64, len(n.buses)-n.islands+1)}
}

// TransferFlows writes the MW that a pattern of injections, by bus, adds to each line. An island's
// imbalance is withdrawn at its first bus.
func (n *Network) TransferFlows(flows, injection []float64, scratch Scratch) {
	angles, injection := scratch.angles, injection[:len(n.slot)]
	for b, slot := range n.slot {
		angles[slot] = injection[b]
	}
	n.solve(angles)
	branches := n.branches
	flows = flows[:len(branches)]
	for l := range branches {
		line := &branches[l]
		flows[l] = line.susceptance * (angles[line.from] - angles[line.to])
	}
}

// Flows writes the MW on each line: the transfer flows plus what the phase shifters drive.
func (n *Network) Flows(flows, injection []float64, scratch Scratch) {
	n.TransferFlows(flows, injection, scratch)
	if n.loopFlow != nil {
		floats.Add(flows[:len(n.loopFlow)], n.loopFlow)
	}
}

// ShiftFactors returns, by bus, the MW on a line for one MW sent from that bus to its island's first
// bus. A line's factors are computed when first asked for. The caller must not change them.
func (n *Network) ShiftFactors(line int) []float64 {
	if known := n.shiftFactors[line].Load(); known != nil {
		return *known
	}
	// The susceptance matrix is symmetric, so a row of factors is one solve.
	angles, ends := n.NewScratch().angles, n.branches[line]
	angles[ends.from] += ends.susceptance
	angles[ends.to] -= ends.susceptance
	n.solve(angles)
	factors := make([]float64, len(n.buses))
	for b, slot := range n.slot {
		factors[b] = angles[slot]
	}
	n.shiftFactors[line].Store(&factors)
	return factors
}

func (n *Network) solve(angles []float64) {
	reference := len(angles) - 1
	n.factor.Solve(angles[:reference])
	angles[reference] = 0
}
