package output

import (
	"context"
	"math"
	"slices"
	"strconv"

	"dartlab/configs"
	"dartlab/experiments"
	"dartlab/experiments/batch"
	"dartlab/internal/files/table"
)

// The tables of a sweep, without their extensions.
const (
	resultsTable   = "results"
	meansTableName = "means"
)

// sweepTables writes a row for each point, and if a cell has several points, one for each figure of each cell.
type sweepTables struct {
	sweep          *experiments.Sweep
	figures        []string
	keys           []table.Column
	seed           table.Column
	results, means table.Writer // means is nil if each cell is one point
	columnOf       map[string]int
	numbers        []float64
}

// WriteSweep adds a sweep's tables to a result, and returns its summary.
func WriteSweep(ctx context.Context, folder *Folder, source *batch.Folder, rows *batch.Rows, format table.Format) (*SweepSummary, error) {
	file := source.File
	t := &sweepTables{sweep: source.Sweep, figures: rows.Figures, columnOf: map[string]int{}, numbers: make([]float64, len(rows.Figures))}
	for column, name := range rows.Figures {
		t.columnOf[name] = column
	}
	t.findKinds()
	create := func(name string, columns ...[]table.Column) (table.Writer, error) {
		out, err := folder.Create(name + string(format))
		if err != nil {
			return nil, err
		}
		return table.NewWriter(out, format, slices.Concat(columns...))
	}
	var err error
	if t.results, err = create(resultsTable, table.Columns(table.Integer, "point"), t.keys,
		table.Columns(table.Integer, "draw", "replication"), []table.Column{t.seed},
		table.Columns(table.Text, "status", "stop", "strength", "reason"), table.Columns(table.Number, rows.Figures...)); err != nil {
		return nil, err
	}
	if file.Sweep.Draws*file.Sweep.Replications > 1 {
		if t.means, err = create(meansTableName, t.keys[:len(t.sweep.Shape())], table.Columns(table.Text, "figure"), table.Columns(table.Integer, "samples"),
			table.Columns(table.Number, "mean", "sd", "ci_low", "ci_high", "min", "max", "share_gaining")); err != nil {
			return nil, err
		}
	}

	summary, means := newSweepSummary(t.sweep, file), t.sweep.NewMeans()
	err = rows.Each(ctx, func(row *experiments.Row) error {
		point := t.sweep.At(row.Point)
		summary.addRow(row)
		if cell := means.Add(row); cell != nil {
			summary.addCell(cell, point.Values)
			if err := t.writeCell(cell, point.Values); err != nil {
				return err
			}
		}
		return t.writeRow(row, point)
	})
	if err == nil && t.means != nil {
		err = t.means.Close()
	}
	if err != nil {
		return nil, err
	}
	return summary, t.results.Close()
}

// findKinds makes a column text if any of its values is not a number that a table can hold exactly.
func (t *sweepTables) findKinds() {
	t.keys, t.seed = table.Columns(table.Number, t.sweep.Keys()...), table.Column{Name: "seed", Kind: table.Integer}
	for number := range t.sweep.Len() {
		point := t.sweep.At(number)
		for k, value := range point.Values {
			if math.IsNaN(value.Number) {
				t.keys[k].Kind = table.Text
			}
		}
		if point.Seed > 1<<53 {
			t.seed.Kind = table.Text
		}
	}
	for k := range t.keys {
		if t.keys[k].Name == t.seed.Name {
			t.keys[k].Name = "first_seed"
		}
	}
}

func label(value configs.Value) string {
	if math.IsNaN(value.Number) {
		return value.Text
	}
	return strconv.FormatFloat(value.Number, 'f', -1, 64)
}

func (t *sweepTables) writeValues(to table.Writer, values []configs.Value) {
	for k, value := range values {
		if t.keys[k].Kind == table.Text {
			to.Text(label(value))
		} else {
			to.Numbers(value.Number)
		}
	}
}

func (t *sweepTables) writeRow(row *experiments.Row, point configs.Point) error {
	t.results.Numbers(float64(row.Point + 1))
	t.writeValues(t.results, point.Values)
	t.results.Numbers(float64(point.Draw+1), float64(point.Replication+1))
	if t.seed.Kind == table.Text {
		t.results.Text(strconv.FormatUint(point.Seed, 10))
	} else {
		t.results.Numbers(float64(point.Seed))
	}
	t.results.Text(string(row.Status), string(row.Stop), row.Strength, row.Reason)
	for column := range t.numbers {
		t.numbers[column] = math.NaN()
	}
	for column, figure := range row.Figures {
		if t.figures[column] != figure.Name {
			column = t.columnOf[figure.Name]
		}
		t.numbers[column] = figure.Value
	}
	t.results.Numbers(t.numbers...)
	return t.results.EndRow()
}

func (t *sweepTables) writeCell(cell *experiments.Cell, values []configs.Value) error {
	if t.means == nil {
		return nil
	}
	for _, s := range cell.Statistics {
		t.writeValues(t.means, values[:len(t.sweep.Shape())])
		t.means.Text(s.Name)
		t.means.Numbers(float64(s.Samples), s.Mean, s.Deviation, s.Low, s.High, s.Min, s.Max, s.Gaining)
		if err := t.means.EndRow(); err != nil {
			return err
		}
	}
	return nil
}
