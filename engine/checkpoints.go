package engine

import (
	"errors"
	"os"
	"path/filepath"

	"dartlab/engine/internal/respond"
	"dartlab/internal/checkpoint"
	"dartlab/internal/files/resultdir"
)

// Checkpoints is a folder in which [Run], [Solve] and [Result.Replay] save their progress. Given the same folder and
// study again, the same version of dartlab goes on from there, and ends with the result that it would have had anyway.
//
// A run with a custom or an external strategy, and a price maker's search, save nothing and start again.
type Checkpoints struct {
	dir        string
	name       string            // of the run, among repeats and replays
	trajectory *TrajectoryWriter // nil for a run that has none
	responses  *respond.Memo
}

// OpenCheckpoints makes or opens the folder. A run that goes on writes its earlier rounds to the trajectory again; that
// may be nil. The caller must Close the checkpoints.
func OpenCheckpoints(dir string, trajectory *TrajectoryWriter) (*Checkpoints, error) {
	if err := os.MkdirAll(dir, resultdir.DirMode); err != nil {
		return nil, err
	}
	return &Checkpoints{dir, "run", trajectory, checkpoint.OpenMemo[respond.Saved](dir, "responses")}, nil
}

// Close closes the folder's files, and leaves them there.
func (c *Checkpoints) Close() error {
	if c.trajectory == nil || c.trajectory.copy == nil {
		return c.responses.Close()
	}
	return errors.Join(c.responses.Close(), c.trajectory.copy.Close())
}

// of returns the checkpoints of a further run or search. They are nil if c is.
func (c *Checkpoints) of(name string) *Checkpoints {
	if c == nil {
		return nil
	}
	return &Checkpoints{dir: c.dir, name: name, responses: c.responses}
}

func (c *Checkpoints) path(suffix string) string { return filepath.Join(c.dir, c.name+suffix) }

// runStore saves a run together with the rows of its trajectory.
type runStore struct {
	*Checkpoints
	round *Round // which gives the trajectory its columns
}

func (s runStore) Save(state []any) (err error) {
	var rows int
	if s.trajectory != nil {
		if rows, err = s.trajectory.copy.Sync(); err != nil {
			return err
		}
	}
	return checkpoint.Save(s.path(".state"), append(state, &rows)...)
}

func (s runStore) Load(state []any) (found bool, err error) {
	var rows int
	if found, err = checkpoint.Load(s.path(".state"), append(state, &rows)...); err != nil || s.trajectory == nil {
		return found, err
	}
	w := s.trajectory
	if err := w.start(s.round); err != nil {
		return false, err
	}
	w.copy, err = checkpoint.OpenRows(s.path(".rows"), rows, w.columns, w.add)
	return found, err
}
