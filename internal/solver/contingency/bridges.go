package contingency

// Bridges marks the lines whose loss splits an island: those that lie on no loop.
func Bridges(buses int, ends [][2]int32) []bool {
	linesAt := make([][]int32, buses)
	for line, pair := range ends {
		linesAt[pair[0]], linesAt[pair[1]] = append(linesAt[pair[0]], int32(line)), append(linesAt[pair[1]], int32(line))
	}
	// Tarjan's depth-first search: lowest is the earliest bus that a subtree reaches without its own way in.
	isBridge, order, visited := make([]bool, len(ends)), make([]int, buses), 0
	var search func(bus, via int32) (lowest int)
	search = func(bus, via int32) (lowest int) {
		visited++
		order[bus], lowest = visited, visited
		for _, line := range linesAt[bus] {
			switch other := ends[line][0] + ends[line][1] - bus; {
			case line == via:
			case order[other] > 0:
				lowest = min(lowest, order[other])
			default:
				below := search(other, line)
				isBridge[line], lowest = below > order[bus], min(lowest, below)
			}
		}
		return lowest
	}
	for bus := range buses {
		if order[bus] == 0 {
			search(int32(bus), -1)
		}
	}
	return isBridge
}
