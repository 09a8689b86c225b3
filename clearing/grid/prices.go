package grid

// WeighShiftFactors writes, by bus, Σ weights[i]·(shift factor of lines[i]), in one sparse solve. With the
// lines' shadow prices as weights, that is each bus's price less the price at its island's first bus.
func (n *Network) WeighShiftFactors(sum []float64, lines []int, weights []float64, scratch Scratch) {
	angles := scratch.angles
	clear(angles)
	for i, line := range lines {
		ends := n.branches[line]
		angles[ends.from] += weights[i] * ends.susceptance
		angles[ends.to] -= weights[i] * ends.susceptance
	}
	n.solve(angles)
	for b, slot := range n.slot {
		sum[b] = angles[slot]
	}
}
