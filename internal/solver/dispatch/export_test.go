package dispatch

// NewLongSolver returns the solver on sparse factors, which an auction uses only for large clusters.
func NewLongSolver(network Network, hours int) func(*Problem) (*Solution, error) {
	return newLongSolver(network, hours).solve
}
