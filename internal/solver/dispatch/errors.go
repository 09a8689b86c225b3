package dispatch

import (
	"errors"
	"fmt"
)

// Infeasible names constraints that cannot all hold.
type Infeasible struct {
	Islands, Lines, Limits []int
	Short                  bool // the islands lack supply, and not demand
}

func (e *Infeasible) Error() string {
	return fmt.Sprintf("no dispatch meets islands %v, lines %v and limits %v", e.Islands, e.Lines, e.Limits)
}

// Unbounded names a variable that gains without limit.
type Unbounded struct{ Variable int }

func (e *Unbounded) Error() string { return fmt.Sprintf("variable %d grows without bound", e.Variable) }

// errLongCluster reports that a cluster has passed the size that its solver was given.
var errLongCluster = errors.New("a cluster is too large")

// ErrInaccurate reports that no solution passed the optimality check.
var ErrInaccurate = errors.New("the clearing did not pass its optimality check; look for reactances, slopes or prices that differ by many orders of magnitude")
