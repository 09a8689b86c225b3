package output

import (
	"slices"

	"dartlab/internal/files/table"
)

// WriteRows adds a CSV table whose text columns come before its numbers. fill calls add for each row.
func (f *Folder) WriteRows(name string, texts, numbers []string, fill func(add func(texts []string, numbers ...float64))) error {
	out, err := f.Create(name + string(table.CSV))
	if err != nil {
		return err
	}
	w, err := table.NewWriter(out, table.CSV, slices.Concat(table.Columns(table.Text, texts...), table.Columns(table.Number, numbers...)))
	if err != nil {
		return err
	}
	fill(func(texts []string, numbers ...float64) {
		w.Text(texts...)
		w.Numbers(numbers...)
		err = w.EndRow() // the first failure so far
	})
	if err != nil {
		return err
	}
	return w.Close()
}
