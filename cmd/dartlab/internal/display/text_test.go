package display

import (
	"bytes"
	"testing"
	"time"
)

func TestPrintableSpellsOutControlCharacters(t *testing.T) {
	got := Printable("Zürich\x1b[2J\r\n\u009b\u202e\xff 東京")
	if want := `Zürich\x1b[2J\r\n\u009b\u202e� 東京`; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestFigure(t *testing.T) {
	for value, want := range map[float64]string{
		0: "0.00", -0.004: "0.00", 999.999: "1,000.00", -1234567.891: "-1,234,567.89", 123456: "123,456.00", 2.5e20: "2.5e+20",
	} {
		if got := Figure(value); got != want {
			t.Errorf("Figure(%v) = %q, want %q", value, got, want)
		}
	}
}

func TestSignsReadPlainly(t *testing.T) {
	for _, c := range [][2]string{
		{fixed(-1e-9, 4), "0.0000"},
		{fixed(-0.002, 3), "-0.002"},
		{slope(-1e-9), "+0.000000"},
		{slope(-0.25), "-0.250000"},
		{costEffect(-353.41), "lowers the production cost by $353.41"},
		{costEffect(230), "raises the production cost by $230.00"},
		{costEffect(-1e-9), "leaves the production cost as it is"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestTableAlignsWideAndLongNames(t *testing.T) {
	var page Page
	page.Table([][]string{{"bus", "price"}, {"東京", "1.00"}, {"a-name-that-goes-on-and-on-and-on-until-7", "100.00"}})
	const want = `
bus                               price
東京                               1.00
a-name-that-goe…-and-on-until-7  100.00
`
	if page.String() != want {
		t.Errorf("got%swant%s", page.String(), want)
	}
}

func TestProgressShowsOnlyOnATerminal(t *testing.T) {
	for _, terminal := range []bool{false, true} {
		var out bytes.Buffer
		progress := NewProgress(&out, "rounds")
		if progress.drawn = time.Now().Add(-time.Second); terminal {
			progress.out = &out
		}
		progress.Update(3, 10)
		progress.Close()
		if shown := bytes.Contains(out.Bytes(), []byte("3/10")); shown != terminal {
			t.Errorf("with terminal = %v it printed %q", terminal, out.String())
		}
	}
}
