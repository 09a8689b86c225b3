package engine

import "context"

// SolveSettings says how [Solve] searches.
type SolveSettings struct {
	Jacobi         bool
	Sweeps, Starts int
	Tolerance      float64
}

// Defaults of [SolveSettings].
const (
	DefaultSweeps          = 500
	DefaultRegretTolerance = 1e-6
)

// SearchSummary describes a search for equilibria.
type SearchSummary struct{}

func (s *SolveSettings) check() []error { return nil }

// Solve searches for equilibria and certifies them.
func Solve(ctx context.Context, study *Study, options Options) (*Result, error) {
	g, err := newGame(study, options)
	if err != nil {
		return nil, err
	}
	return g.solveBidding(ctx)
}
