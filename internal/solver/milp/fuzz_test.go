package milp

import (
	"os"
	"path/filepath"
	"testing"
)

// FuzzRead requires that whatever a solver prints is an error, no solution, or a value for each variable.
func FuzzRead(f *testing.F) {
	f.Add("s mip 2 3 o 7\ni 1 4\ni 2 0\nj 1 1\nj 2 3\nj 3 1\n", uint8(1))
	f.Add("s bas 2 3 f f 7\ni 1 u 4 1\ni 2 b 0 0\nj 1 b 1 0\nj 2 b 3 0\nj 3 s 1 0\n", uint8(0))
	f.Add("Value of objective function: 7\nActual values of the variables\nx 1\ny 3\nz 1\n\nDual value\nr 1\ns 0\n", uint8(0))
	f.Add("Optimal - objective value 7\nLower bound: 6\n", uint8(1))
	folder := f.TempDir()
	f.Fuzz(func(t *testing.T, text string, integers uint8) {
		for _, name := range []string{solutionFile, doublesFile} {
			if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		for _, b := range backends {
			var s Solution
			err := b.read(&job{folder: folder, variables: 2, rows: 1, integers: int(integers % 2), log: text}, &s)
			if err == nil && (s.Status == Optimal || s.Status == Feasible) && len(s.X) != 2 {
				t.Errorf("%s gives %+v", b.name, s)
			}
		}
	})
}
