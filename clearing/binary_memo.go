package clearing

import (
	"context"
	"crypto/sha256"
	"slices"
	"sync"

	"dartlab/internal/solver/milp"
)

// solvedModels holds the latest commitment models that were solved, since one command clears the same bids several times.
var solvedModels struct {
	sync.Mutex
	latest []solvedModel
}

type solvedModel struct {
	solver   string
	digest   [sha256.Size]byte
	solution *milp.Solution
}

func solveCommitment(solver *milp.Solver, model *milp.Model) (*milp.Solution, error) {
	const kept = 64
	hash := sha256.New()
	if err := model.WriteMPS(hash); err != nil {
		return nil, err
	}
	key := solvedModel{solver: solver.Name, digest: [sha256.Size]byte(hash.Sum(nil))}
	solvedModels.Lock()
	if k := slices.IndexFunc(solvedModels.latest, func(m solvedModel) bool { return m.solver == key.solver && m.digest == key.digest }); k >= 0 {
		key = solvedModels.latest[k]
	}
	if solvedModels.Unlock(); key.solution != nil {
		return key.solution, nil
	}
	var err error
	if key.solution, err = solver.Solve(context.Background(), model, commitmentTime); err == nil && key.solution.Status == milp.Optimal {
		solvedModels.Lock()
		defer solvedModels.Unlock()
		solvedModels.latest = append(solvedModels.latest[max(0, len(solvedModels.latest)-kept+1):], key)
	}
	return key.solution, err
}
