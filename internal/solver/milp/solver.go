package milp

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// Status says how a solve ended.
type Status string

// The ways in which a solve ends.
const (
	Optimal    Status = "optimal"
	Feasible   Status = "feasible"  // a solution, not proved the best: time ran out, or rounding its integers cost something
	Undecided  Status = "undecided" // no solution: time ran out, or the solver's one failed with its integers rounded
	Infeasible Status = "infeasible"
	Unbounded  Status = "unbounded"
)

// Solution is the result of a solve.
type Solution struct {
	Status    Status
	X         []float64 // by variable; nil unless Optimal or Feasible
	Objective float64   // at X
	Bound     float64   // no solution has a lower objective, by the solver's word; −Inf if it gave none

	// Duals holds, by row, the rise in the objective for a unit rise in the row's bounds, with the integers fixed.
	Duals []float64
}

// Solver is an installed program. It is safe for concurrent use.
type Solver struct {
	Name, Path string
	backend    backend
}

// Names returns the solvers that can be run, in the order of preference.
func Names() []string {
	var names []string
	for _, b := range backends {
		names = append(names, b.name)
	}
	return names
}

// ErrNoSuchSolver is wrapped by the errors of [Find].
var ErrNoSuchSolver = errors.New("no such MILP solver")

// Find returns the solver of that name, or with no name the first on the PATH. It returns nil, and no error, for the
// name "none", and for no name if none is installed.
func Find(name string) (*Solver, error) {
	for _, b := range backends {
		if name != "" && name != b.name {
			continue
		}
		path, err := exec.LookPath(b.name)
		if err == nil {
			path, err = filepath.Abs(path)
		}
		if err == nil {
			return &Solver{Name: b.name, Path: path, backend: b}, nil
		}
		if name != "" {
			return nil, fmt.Errorf("%w: %s is not on the PATH; install it (%s), or choose \"none\"", ErrNoSuchSolver, name, b.source)
		}
	}
	if name == "" || name == "none" {
		return nil, nil
	}
	return nil, fmt.Errorf("%w: %q; choose from %s or none", ErrNoSuchSolver, name, strings.Join(Names(), ", "))
}

// Alternative returns the same solver with other numerical settings, for a second opinion on a doubtful answer.
func (s *Solver) Alternative() *Solver {
	other := *s
	other.backend.isAlternative = true
	return &other
}

const (
	// grace is how long past its time limit a solver may take to write what it has, before it is killed.
	grace = time.Second
	// polishTime is the least time allowed for the linear program that checks a solution.
	polishTime = 5 * time.Second
	// agreement is how far apart two objectives may be and count as one, as a share of their size.
	agreement = 1e-6
)

// Solve minimises a model within a time limit. Solvers take a value near a whole number for whole, and a large
// weight on it then lets a false solution through. So the integers are rounded and fixed, and the rest is solved again
// as a step from the first answer, which also restores the digits that the solver did not print.
//
// Running out of time is a status, not an error. No process or file outlasts the call.
func (s *Solver) Solve(ctx context.Context, model *Model, limit time.Duration) (*Solution, error) {
	deadline := time.Now().Add(limit)
	found, err := s.run(ctx, model, limit)
	if err != nil || found.X == nil {
		return found, err
	}
	for j, v := range model.variables {
		if v.isInteger {
			found.X[j] = math.Round(found.X[j])
		}
	}
	step, err := s.run(ctx, model.around(found.X), max(time.Until(deadline), polishTime))
	if err != nil {
		return nil, err
	}
	if step.Status != Optimal {
		return &Solution{Status: Undecided, Bound: found.Bound}, nil
	}
	for j, v := range model.variables {
		found.X[j] = min(max(found.X[j]+step.X[j], v.lo), v.hi)
	}
	found.Objective, found.Duals = model.Objective.At(found.X), step.Duals
	if _, integers, _ := model.Size(); integers == 0 || found.Objective-found.Bound <= agreement*(1+math.Abs(found.Objective)) {
		found.Status, found.Bound = Optimal, found.Objective
	} else {
		found.Status = Feasible
	}
	return found, nil
}

// run runs the program once, in a folder of its own.
func (s *Solver) run(ctx context.Context, model *Model, limit time.Duration) (solution *Solution, err error) {
	outOfTime := &Solution{Status: Undecided, Bound: math.Inf(-1)}
	if limit <= 0 {
		return outOfTime, ctx.Err()
	}
	var text bytes.Buffer
	if err := model.WriteMPS(&text); err != nil {
		return nil, err
	}
	folder, err := os.MkdirTemp("", "dartlab-milp-")
	if err != nil {
		return nil, fmt.Errorf("making a folder for %s: %w", s.Name, err)
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	for name, data := range map[string][]byte{modelFile: text.Bytes(), optionsFile: []byte(s.backend.options)} {
		if err := os.WriteFile(filepath.Join(folder, name), data, 0o600); err != nil {
			return nil, err
		}
	}

	timed, cancel := context.WithTimeout(ctx, limit+grace)
	defer cancel()
	j := job{folder: folder, seconds: int(min(math.Ceil(limit.Seconds()), 1e6)), isAlternative: s.backend.isAlternative}
	j.variables, j.integers, j.rows = model.Size()
	command := exec.CommandContext(timed, s.Path, s.backend.arguments(&j)...)
	command.Dir, command.WaitDelay = folder, grace
	endWithChildren(command)
	output, failure := command.CombinedOutput()
	switch j.log = string(output); {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case failure != nil && timed.Err() != nil:
		return outOfTime, nil
	}
	solution = &Solution{Bound: math.Inf(-1)}
	if err := s.backend.read(&j, solution); err != nil {
		lines := strings.Split(strings.TrimSpace(j.log), "\n")
		return nil, fmt.Errorf("%s gave no answer that can be read (%w); its last words: %q", s.Name, errors.Join(failure, err), lines[max(0, len(lines)-3):])
	}
	if solution.Status == Optimal {
		solution.Bound = solution.Objective
	} else if solution.Status != Feasible {
		solution.X, solution.Duals = nil, nil
	}
	solution.X = slices.Clip(solution.X)
	return solution, nil
}
