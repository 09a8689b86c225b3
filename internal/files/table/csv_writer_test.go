package table

import (
	"bytes"
	"encoding/csv"
	"errors"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func row(t *testing.T, fill func(*CSVWriter)) string {
	t.Helper()
	var out bytes.Buffer
	w := NewCSVWriter(&out)
	fill(w)
	if err := errors.Join(w.EndRow(), w.Flush()); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestNumbersAreShort(t *testing.T) {
	got := row(t, func(w *CSVWriter) {
		w.Numbers(0.1, math.Copysign(0, -1), 2e6, -1.5e-9, 1e21, math.Inf(1), math.NaN(), 0.1)
	})
	if want := "0.1,0,2000000,-1.5e-09,1e+21,,,0.1\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestNumbersReadBackExactly(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	values := []float64{-math.MaxFloat64, math.SmallestNonzeroFloat64, -1.2345678901234567e-6, -9.999999999999999e20}
	for range 20000 {
		values = append(values, random.NormFloat64()*math.Pow(10, float64(random.IntN(60)-30)))
		values = append(values, values[random.IntN(len(values))])
	}
	cells := strings.Split(strings.TrimSpace(row(t, func(w *CSVWriter) { w.Numbers(values...) })), ",")
	for i, want := range values {
		if got, err := strconv.ParseFloat(cells[i], 64); err != nil || got != want {
			t.Fatalf("%v was written as %q", want, cells[i])
		}
	}
}

func TestTextIsNeverAFormula(t *testing.T) {
	for text, want := range map[string]string{
		"north": "north", "a-b": "a-b", "": "", `say "a,b"`: `say "a,b"`, "two\nlines": "two\nlines",
		"=1+1": "'=1+1", "+1": "'+1", "-A1": "'-A1", "@SUM(A1)": "'@SUM(A1)", "  =1": "'  =1",
		"\t=1": "'\t=1", "＝1": "'＝1", "'kept": "''kept", `=F("a",1)`: `'=F("a",1)`,
	} {
		line := row(t, func(w *CSVWriter) { w.Text(text); w.Label(NewLabel(text)) })
		cells, err := csv.NewReader(strings.NewReader(line)).Read()
		if err != nil || len(cells) != 2 || cells[0] != want || cells[1] != want {
			t.Errorf("%q was read back as %q (%v), want %q twice", text, cells, err, want)
		}
	}
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestOnlyWholeRowsAreWritten(t *testing.T) {
	const line, rows = "name,12.5\n", 20000
	writes, total := 0, 0
	w := NewCSVWriter(writerFunc(func(p []byte) (int, error) {
		if len(p)%len(line) != 0 {
			t.Errorf("a write of %d bytes splits a row", len(p))
		}
		writes, total = writes+1, total+len(p)
		return len(p), nil
	}))
	for range rows {
		w.Text("name")
		w.Numbers(12.5)
		if err := w.EndRow(); err != nil {
			t.Fatal(err)
		}
	}
	w.Text("unfinished")
	if err := w.Flush(); err != nil || writes < 2 || total != rows*len(line) {
		t.Errorf("%d bytes in %d writes (%v), want %d in several", total, writes, err, rows*len(line))
	}
}

func TestAFailedWriteIsRemembered(t *testing.T) {
	full := errors.New("disk full")
	w := NewCSVWriter(writerFunc(func([]byte) (int, error) { return 0, full }))
	w.Numbers(1)
	if err := w.EndRow(); err != nil {
		t.Fatal(err)
	}
	if first, second := w.Flush(), w.Flush(); first != full || second != full {
		t.Errorf("got %v, then %v", first, second)
	}
}
