package published

import (
	"context"
	"fmt"
	"math"
	"os"
	"slices"

	"dartlab/configs"
	"dartlab/engine"
)

// caseRun is where one case is worked out. Each of its methods takes overrides beyond the case's own.
type caseRun struct {
	ctx      context.Context
	caseSpec *caseSpec
	options  engine.Options

	figures map[string]float64 // by the name of their check
	curves  []Curve
}

func (l *caseRun) load(further ...string) (*configs.File, error) {
	if info, err := os.Stat(l.caseSpec.example); err == nil && !info.IsDir() {
		return nil, fmt.Errorf("the file %s in this folder hides the built-in example; rename it, or work in another folder", l.caseSpec.example)
	}
	file, err := configs.Load(l.caseSpec.example, configs.Overrides{Set: slices.Concat(l.caseSpec.set, further)})
	if err == nil && l.caseSpec.adjust != nil {
		l.caseSpec.adjust(file.Study)
	}
	return file, err
}

func (l *caseRun) clear(further ...string) (*engine.Result, error) {
	file, err := l.load(further...)
	if err != nil {
		return nil, err
	}
	return engine.Clear(l.ctx, file.Study, l.options)
}

func (l *caseRun) solve(further ...string) (*engine.Result, error) {
	file, err := l.load(further...)
	if err != nil {
		return nil, err
	}
	return l.solveStudy(file.Study)
}

// solveStudy returns an error unless it finds an equilibrium.
func (l *caseRun) solveStudy(study *engine.Study) (*engine.Result, error) {
	result, err := engine.Solve(l.ctx, study, l.options)
	if err == nil && result.Status != engine.Equilibrium {
		return nil, fmt.Errorf("the search found no equilibrium: its status is %s", result.Status)
	}
	return result, err
}

// with returns a run whose case has further overrides. It notes its figures in the same place.
func (l *caseRun) with(further ...string) *caseRun {
	changed, inner := *l.caseSpec, *l
	changed.set, inner.caseSpec = slices.Concat(changed.set, further), &changed
	return &inner
}

// reader notes the figures of a result.
type reader func(*caseRun, *engine.Result) error

func bySolving(read reader) method { return byCommand("solve", (*caseRun).solve, read) }

func byClearing(read reader) method { return byCommand("clear", (*caseRun).clear, read) }

func byCommand(command string, work func(*caseRun, ...string) (*engine.Result, error), read reader) method {
	return method{command, func(l *caseRun) error {
		result, err := work(l)
		if err != nil {
			return err
		}
		return read(l, result)
	}}
}

// root finds where f changes sign between lo and hi, by bisection.
func root(f func(float64) (float64, error), lo, hi, precision float64) (float64, error) {
	atLo, err := f(lo)
	if err != nil {
		return 0, err
	}
	for hi-lo > precision {
		middle := (lo + hi) / 2
		value, err := f(middle)
		if err != nil {
			return 0, err
		}
		if math.Signbit(value) == math.Signbit(atLo) {
			lo = middle
		} else {
			hi = middle
		}
	}
	return (lo + hi) / 2, nil
}
