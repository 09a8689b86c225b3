// Package experiments works out a study at many points: over a grid of its keys, random draws and seeds.
package experiments

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os/exec"
	"slices"
	"strings"
	"syscall"

	"dartlab/clearing"
	"dartlab/configs"
	"dartlab/engine"
)

// Sweep is a study with a [sweep] table, ready to be worked out. It is safe for concurrent use.
type Sweep struct {
	*configs.Points

	// Adjust, if not nil, may change each point's study before it is worked out: to plug in a strategy, or to
	// set what no formula can. It is called concurrently. An error is treated as one of the point's own.
	Adjust func(configs.Point, *engine.Study) error

	settings *configs.Sweep
	totals   []measure
}

// NewSweep prepares the sweep that a study file describes.
func NewSweep(file *configs.File) (*Sweep, error) {
	points, err := file.Points()
	if err != nil {
		return nil, err
	}
	s := &Sweep{Points: points, settings: file.Sweep, totals: chosen(totals, file.Sweep)}
	return s, s.checkPlot()
}

// Row is the result at one point.
type Row struct {
	Point    int // from 0; [configs.Points.At] gives its values
	Status   engine.Status
	Stop     engine.Stop // after a run
	Strength string      // of the certificate, if there is one: "global" or "local"
	Reason   string      // why the point is not solved, did not converge, or is not compared

	// Figures starts with those that [Sweep.Totals] names, and goes on with those by agent, bus, line and
	// asset, such as "spread:north". It is empty if there is no result.
	Figures []Figure
}

// Figure is one named number of a row. It is NaN where it does not apply.
type Figure struct {
	Name  string
	Value float64
}

// The statuses of a point that has no result, beside those of [engine.Status].
const (
	Infeasible engine.Status = "infeasible" // the market cannot clear
	Invalid    engine.Status = "invalid"    // the point's values make no valid study
	Failed     engine.Status = "failed"     // anything else
)

// Solved reports whether the row holds what was asked for, and so counts in means.
func (r *Row) Solved() bool {
	return r.Status == engine.Cleared || r.Status == engine.Finished || r.Status == engine.Equilibrium
}

// Figure returns the figure of that name, if the row has it.
func (r *Row) Figure(name string) (value float64, found bool) {
	for _, figure := range r.Figures {
		if figure.Name == name {
			return figure.Value, true
		}
	}
	return 0, false
}

var commands = map[string]func(context.Context, *engine.Study, engine.Options) (*engine.Result, error){
	"clear": engine.Clear, "run": engine.Run, "solve": engine.Solve,
}

// Row works out one point. What is wrong with the point itself goes into the row. An error means that a
// second try might succeed: the context ended, the disk is full, or a program is missing.
func (s *Sweep) Row(ctx context.Context, point int, options engine.Options) (*Row, error) {
	row := &Row{Point: point}
	study, err := s.Study(point)
	if err != nil {
		row.Status, row.Reason = Invalid, oneLine(err)
		return row, nil
	}
	err = s.fill(ctx, row, study, options)
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err() // a result that was cut short is not the point's own
	case err == nil:
		return row, nil
	case isPassing(err):
		return nil, fmt.Errorf("point %d: %w", point+1, err)
	}
	return &Row{Point: point, Status: statusOf(err), Reason: oneLine(err)}, nil
}

func (s *Sweep) fill(ctx context.Context, row *Row, study *engine.Study, options engine.Options) (err error) {
	defer func() { // else one point would end the sweep at every attempt
		if cause := recover(); cause != nil {
			err = fmt.Errorf("a fault in dartlab: %v", cause)
		}
	}()
	if s.Adjust != nil {
		if err := s.Adjust(s.At(row.Point), study); err != nil {
			return err
		}
	}
	result, err := commands[s.settings.Command](ctx, study, options)
	if err != nil {
		return err
	}
	row.Status, row.Stop = result.Status, result.Stop
	if certificate := result.Certificate; certificate != nil {
		if row.Strength = "local"; certificate.Global {
			row.Strength = "global"
		}
	}
	if result.Play != nil && result.Play.Verdict != engine.Converged {
		row.Reason = "play did not converge; the figures are those of the last round"
	}
	switch result.Status {
	case engine.Cycle:
		row.Reason = "best responses repeat without settling; the figures are those of the best point"
	case engine.NotConverged:
		row.Reason = "no equilibrium was found within the limits; the figures are those of the best point"
	}
	if s.settings.Compare {
		if err := result.Compare(ctx, options); err != nil {
			return err
		}
		if err := result.Replay(ctx, options); err != nil {
			return err
		}
		switch replayed := result.Monitor.Replayed; {
		case row.Reason != "":
		case result.Monitor.Failure != "":
			row.Reason = "without virtual bids, " + result.Monitor.Failure
		case replayed != nil && replayed.Failure != "":
			row.Reason = "not played again without virtual bids: " + replayed.Failure
		case replayed != nil && !replayed.Settled:
			row.Reason = "played again without virtual bids, it did not converge; the replay columns compare with where that ended"
		}
	}
	row.Figures = s.figures(result)
	return nil
}

func statusOf(err error) engine.Status {
	switch {
	case errors.As(err, new(*clearing.InfeasibleError)):
		return Infeasible
	case errors.As(err, new(*clearing.InvalidError)):
		return Invalid
	case errors.Is(err, clearing.ErrUnsettled):
		return engine.NotConverged
	}
	return Failed
}

// isPassing reports whether an error comes from the machine or the options, and not from the point.
func isPassing(err error) bool {
	if invalid, ok := errors.AsType[*clearing.InvalidError](err); ok {
		// The study is valid as loaded, so these say that a program may not start, or that there is no solver.
		return slices.Contains([]string{"learning.command", "solver", "commitment"}, invalid.Field)
	}
	return errors.As(err, new(*fs.PathError)) || errors.As(err, new(syscall.Errno)) || errors.As(err, new(*exec.Error))
}

func oneLine(err error) string { return strings.ReplaceAll(err.Error(), "\n", "; ") }
