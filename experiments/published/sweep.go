package published

import (
	"fmt"
	"math"

	"dartlab/experiments"
)

// point is one row of a sweep, with the value of the sweep's first key.
type point struct {
	*experiments.Row
	key float64
}

// of returns a column of the sweep's table, or NaN if there is no such column.
func (p point) of(column string) float64 {
	if value, found := p.Figure(column); found {
		return value
	}
	return math.NaN()
}

func (l *caseRun) sweep(further ...string) (*experiments.Sweep, error) {
	file, err := l.load(further...)
	if err != nil {
		return nil, err
	}
	return experiments.NewSweep(file)
}

func unsolved(row *experiments.Row) error {
	return fmt.Errorf("point %d of the sweep is %s: %s", row.Point+1, row.Status, row.Reason)
}

// bySweeping fails unless every point is solved.
func bySweeping(read func(*caseRun, []point) error) method {
	return method{"sweep", func(l *caseRun) error {
		sweep, err := l.sweep()
		if err != nil {
			return err
		}
		var points []point
		err = sweep.Run(l.ctx, l.options, func(row *experiments.Row) error {
			if !row.Solved() {
				return unsolved(row)
			}
			points = append(points, point{row, sweep.At(row.Point).Values[0].Number})
			return nil
		})
		if err != nil {
			return err
		}
		return read(l, points)
	}}
}

// solvingOver returns the overrides that solve a study at each of a key's values.
func solvingOver(key, values string) []string {
	return []string{"sweep.command=solve", `sweep.by=["agent", "bus"]`, fmt.Sprintf("sweep.grid={ %q = %s }", key, values)}
}

// curveOf returns the sum of some columns against the swept key.
func curveOf(points []point, name, key, unit string, columns ...string) Curve {
	curve := Curve{Name: name, Key: key, Unit: unit, X: make([]float64, len(points)), Y: make([]float64, len(points))}
	for i, p := range points {
		curve.X[i] = p.key
		for _, column := range columns {
			curve.Y[i] += p.of(column)
		}
	}
	return curve
}

// plot keeps curves for the report, and notes each of their points as the figure "NAME at X".
func (l *caseRun) plot(curves ...Curve) {
	for _, curve := range curves {
		for i, x := range curve.X {
			l.figures[at(curve.Name, x)] = curve.Y[i]
		}
	}
	l.curves = append(l.curves, curves...)
}

func at(name string, x float64) string { return fmt.Sprintf("%s at %g", name, x) }
