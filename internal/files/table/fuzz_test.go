package table_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"dartlab/internal/files/input"
	"dartlab/internal/files/table"
)

// FuzzReadCSV requires that any text is read to its end, or refused as bad input.
func FuzzReadCSV(f *testing.F) {
	f.Add("\ufeffround,agent,mw\r\n1,\"a,\n\"\"b\",2.5\n\n2,'=c,\n")
	stem := filepath.Join(f.TempDir(), "t")
	f.Fuzz(func(t *testing.T, text string) {
		if err := os.WriteFile(stem+".csv", []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		r, err := table.Open(stem)
		if err == nil {
			for r.Next() {
				for c := range r.Columns {
					if !r.IsEmpty(c) && r.Text(c) != "a" {
						r.Number(c)
					}
				}
			}
			err = r.Close()
		}
		if _, isInput := errors.AsType[*input.Error](err); err != nil && !isInput {
			t.Errorf("%v is not an input error", err)
		}
	})
}
