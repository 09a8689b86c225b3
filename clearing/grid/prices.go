package grid

import "dartlab/internal/solver/vector"

// fewLines is the most whose shift factors are quicker to add up than a sparse solve.
const fewLines = 24

// WeighShiftFactors writes, by bus, Σ weights[i]·(shift factor of lines[i]). With the
// lines' shadow prices as weights, that is each bus's price less the price at its island's first bus.
func (n *Network) WeighShiftFactors(sum []float64, lines []int, weights []float64, scratch Scratch) {
	if len(lines) <= fewLines {
		var combination vector.Combination
		sum = sum[:len(n.slot)]
		clear(sum)
		for i, line := range lines {
			combination.Add(sum, weights[i], n.ShiftFactors(line))
		}
		combination.Flush()
		return
	}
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
