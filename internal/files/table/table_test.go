package table_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"dartlab/internal/files/input"
	"dartlab/internal/files/table"
)

var (
	formats = []table.Format{table.CSV, table.Parquet}
	columns = []table.Column{{Name: "z", Kind: table.Integer}, {Name: "=name, \"quoted\"", Kind: table.Text}, {Name: "a.b", Kind: table.Number}}
	names   = []string{"plain", "=1+1", "'", "two\nlines", `a,"b"`, " padded ", "Zürich 北"}
)

func valueIn(row int) float64 {
	if row%5 == 4 {
		return math.NaN()
	}
	return math.Sqrt(float64(row)) - 3
}

func write(t *testing.T, format table.Format, rows, flushEvery int) []byte {
	t.Helper()
	var out bytes.Buffer
	w, err := table.NewWriter(&out, format, columns)
	for row := 0; row < rows && err == nil; row++ {
		w.Numbers(float64(row))
		w.Text(names[row%len(names)])
		w.Numbers(valueIn(row))
		if err = w.EndRow(); row%flushEvery == 0 {
			err = errors.Join(err, w.Flush())
		}
	}
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func open(t *testing.T, format table.Format, data []byte) (*table.Reader, error) {
	t.Helper()
	stem := filepath.Join(t.TempDir(), "t")
	if err := os.WriteFile(stem+string(format), data, 0o666); err != nil {
		t.Fatal(err)
	}
	return table.Open(stem)
}

func TestRowsComeBackExactly(t *testing.T) {
	for _, format := range formats {
		for _, rows := range []int{0, 1, 200_000} { // the last has two row groups
			r, err := open(t, format, write(t, format, rows, 1000))
			if err != nil {
				t.Fatal(err)
			}
			if want := []string{"z", `=name, "quoted"`, "a.b"}; !slices.Equal(r.Columns, want) {
				t.Errorf("%s has the columns %q", format, r.Columns)
			}
			row := 0
			for ; r.Next(); row++ {
				if row%13 != 0 {
					continue
				}
				want := valueIn(row)
				if r.Number(0) != float64(row) || r.IsEmpty(2) != math.IsNaN(want) || r.Text(1) != names[row%len(names)] ||
					!math.IsNaN(want) && r.Number(2) != want {
					t.Fatalf("%s row %d is %v, %q, %v", format, row, r.Number(0), r.Text(1), r.Number(2))
				}
			}
			if err := r.Close(); err != nil || row != rows {
				t.Errorf("%s gave %d of %d rows: %v", format, row, rows, err)
			}
		}
	}
}

func TestBytesDoNotDependOnFlushes(t *testing.T) {
	for _, format := range formats {
		if !bytes.Equal(write(t, format, 9000, 7), write(t, format, 9000, 5000)) {
			t.Errorf("%s differs", format)
		}
	}
}

func TestParquetKeepsColumnsOfOneNameApart(t *testing.T) {
	var out bytes.Buffer
	w, _ := table.NewWriter(&out, table.Parquet, table.Columns(table.Number, "a", "a"))
	w.Numbers(1, 2)
	if err := errors.Join(w.EndRow(), w.Close()); err != nil {
		t.Fatal(err)
	}
	r, err := open(t, table.Parquet, out.Bytes())
	if err != nil || !r.Next() || r.Number(r.Index("a#2")) != 2 || r.Close() != nil {
		t.Errorf("got %v, %v", r, err)
	}
}

func TestParquetRefusesARowThatDoesNotFit(t *testing.T) {
	for _, cells := range [][]float64{{1}, {1, 2, 3}, {1, 2, 3, 4}} {
		w, _ := table.NewWriter(io.Discard, table.Parquet, columns)
		if w.Numbers(cells...); w.EndRow() == nil || w.Close() == nil {
			t.Errorf("%v was taken", cells)
		}
	}
}

func TestAFailedWriteIsReported(t *testing.T) {
	full := errors.New("disk full")
	for _, format := range formats {
		reader, out := io.Pipe()
		reader.CloseWithError(full)
		if w, _ := table.NewWriter(out, format, columns); !errors.Is(w.Close(), full) {
			t.Errorf("%s hides it", format)
		}
	}
}

func TestADamagedTableSaysWhere(t *testing.T) {
	whole := string(write(t, table.Parquet, 10, 1))
	for _, c := range []struct {
		format     table.Format
		data, want string
	}{
		{table.CSV, "", "t.csv: the file is empty"},
		{table.CSV, "a,c\n1,2\n", "t.csv:1: b: there is no such column"},
		{table.CSV, "\ufeffa,b\r\n\"x\ny\",2\r\n1,two\r\n", `t.csv:4: b: "two" is not a number`},
		{table.CSV, "a,b\n1,2\n3", "t.csv:3: b: the row has 1 cells"},
		{table.CSV, "a,b\n\"1,2\n", "a quote is out of place"},
		{table.Parquet, whole[:len(whole)-9], "t.parquet: "},
	} {
		r, err := open(t, c.format, []byte(c.data))
		if err == nil {
			for b := r.Index("b"); r.Next(); {
				r.Number(b)
			}
			err = r.Close()
		}
		if !errors.As(err, new(*input.Error)) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q gives %v, want %q", c.data, err, c.want)
		}
	}
	if _, err := table.Open(filepath.Join(t.TempDir(), "none")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("an absent table gives %v", err)
	}
}

// BenchmarkWideTable has the columns of a trajectory on 10,000 buses.
func BenchmarkWideTable(b *testing.B) {
	wide, row := make([]table.Column, 30_000), make([]float64, 30_000)
	for c := range wide {
		wide[c].Name, row[c] = strconv.Itoa(c), math.Sqrt(float64(c))
	}
	for _, format := range formats {
		b.Run(string(format), func(b *testing.B) {
			for b.ReportAllocs(); b.Loop(); {
				w, err := table.NewWriter(io.Discard, format, wide)
				for range 150 {
					w.Numbers(row...)
					err = errors.Join(err, w.EndRow())
				}
				if err := errors.Join(err, w.Close()); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
