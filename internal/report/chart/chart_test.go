package chart

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r2"
	"pgregory.net/rapid"
)

// wordsIn renders a chart, and returns the text of its SVG, which must be well formed and hold only finite numbers.
func wordsIn(t rapid.TB, chart Chart) (words []string) {
	t.Helper()
	svg, pdf, err := Render(chart)
	if err != nil || !bytes.HasPrefix(pdf, []byte("%PDF-")) {
		t.Fatalf("no figure: %v", err)
	}
	for decoder := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return words
		} else if err != nil {
			t.Fatal(err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			if tag := fmt.Sprint(token); !slices.Contains([]string{"svg", "g", "path", "text"}, token.Name.Local) || strings.Contains(tag, "NaN") || strings.Contains(tag, "Inf") {
				t.Fatalf("the SVG holds %.300s", tag)
			}
		case xml.CharData:
			if word := strings.TrimSpace(string(token)); word != "" {
				words = append(words, word)
			}
		}
	}
}

func TestEachChartShowsItsUnitsLegendAndNamesAsText(t *testing.T) {
	const name, label = `<b>&"x"</b>`, "Price ($/MWh)"
	for _, chart := range []Chart{
		XY{Y: Axis{Label: label}, Series: []Series{{Name: name, X: []float64{1, 2}, Y: []float64{3, 4}}}},
		Bars{Label: label, Categories: []string{"a"}, Series: []BarSeries{{Name: name, Values: []float64{1}}}},
		HeatMap{Label: label, Rows: []string{name}, Columns: []string{"1"}, Values: [][]float64{{1}}},
		Network{Label: label, Buses: []string{name, "b"}, Values: []float64{1, 2}, Branches: []Branch{{0, 1, Congested}}},
	} {
		if words := strings.Join(wordsIn(t, chart), "|"); !strings.Contains(words, name) || !strings.Contains(words, label) {
			t.Errorf("%T shows %s", chart, words)
		}
		svg, pdf, _ := Render(chart)
		if svgAgain, pdfAgain, _ := Render(chart); !bytes.Equal(svg, svgAgain) || !bytes.Equal(pdf, pdfAgain) || !bytes.Contains(pdf, []byte("D:19700101")) {
			t.Errorf("the bytes of %T depend on more than its data", chart)
		}
	}
}

// Arial's digits are 0.556 em wide, and its ">" 0.584.
func TestTextKeepsItsWidthInAnyFont(t *testing.T) {
	svg, _, err := Render(XY{X: Axis{Label: "2>0"}, Series: []Series{{X: []float64{1, 2}, Y: []float64{3, 4}}}})
	want := fmt.Sprintf(`textLength="%.2f" lengthAdjust="spacingAndGlyphs">2&gt;0</text>`, (2*0.5562+0.584)*fontSize)
	if text := string(svg); err != nil || !strings.Contains(text, want) || strings.Count(text, "<text ") != strings.Count(text, "textLength") {
		t.Errorf("%v: no %s in\n%s", err, want, svg)
	}
}

func TestAnyDataCanBeDrawn(t *testing.T) {
	number := rapid.OneOf(rapid.Float64(), rapid.SampledFrom([]float64{0, 1, 1 + 1e-15, -1, 1e-320, 1e299, math.NaN(), math.Inf(1), math.Inf(-1)}))
	rapid.Check(t, func(t *rapid.T) {
		list := func() []float64 { return rapid.SliceOfN(number, 0, 4).Draw(t, "values") }
		flag := func() bool { return rapid.Bool().Draw(t, "flag") }
		axis := func() Axis { return Axis{Log: flag(), Integer: flag(), Zero: flag()} }
		names := rapid.SliceOfN(rapid.StringN(0, 3, -1), 0, 3).Draw(t, "names")
		wordsIn(t, XY{X: axis(), Y: axis(),
			Series: []Series{{X: list(), Y: list(), Low: list(), High: list(), Style: Style(rapid.IntRange(0, int(Rings)).Draw(t, "style"))}},
			Guides: []Guide{{Kind: GuideKind(rapid.IntRange(0, 2).Draw(t, "guide")), At: number.Draw(t, "at")}},
		})
		wordsIn(t, Bars{Categories: names, Series: []BarSeries{{Values: list()}, {Values: list()}}, Stacked: flag()})
		wordsIn(t, HeatMap{Rows: names, Columns: names, Values: [][]float64{list(), list()}, Scale: Scale(rapid.IntRange(0, 2).Draw(t, "scale"))})
		wordsIn(t, Network{Buses: names, Values: append(list(), 0, 0, 0)})
	})
}

func TestNumbersAreSpeltForPeople(t *testing.T) {
	for value, want := range map[float64]string{0: "0", 1e-12: "0", 10: "10", 99.99: "100", -0.25: "−0.25", 1234567.8: "1,234,568", 0.012345: "0.0123", 2e-5: "2e−05"} {
		if got := Short(value); got != want {
			t.Errorf("%v is %q, want %q", value, got, want)
		}
	}
	if got := Fixed(-0.001, 2); got != "0.00" {
		t.Errorf("got %q", got)
	}
}

func TestManyBarsKeepTheExtremesAndCountTheRest(t *testing.T) {
	bars := Bars{Series: []BarSeries{{}}}
	for i := range 200 {
		bars.Categories, bars.Series[0].Values = append(bars.Categories, fmt.Sprint("agent", i)), append(bars.Series[0].Values, float64((i+50)%200))
	}
	words := wordsIn(t, bars)
	for word, want := range map[string]bool{"agent149": true, "agent150": true, "… 180 more": true, "agent0": false} {
		if slices.Contains(words, word) != want {
			t.Errorf("%q in %q", word, words)
		}
	}
}

func TestACrowdBecomesItsQuantiles(t *testing.T) {
	var series []Series
	for i := range 101 {
		series = append(series, Series{Name: fmt.Sprint(i), X: []float64{0}, Y: []float64{float64(i)}})
	}
	crowd := Crowd("agents", series)
	got := []float64{crowd[0].Low[0], crowd[1].Low[0], crowd[1].Y[0], crowd[1].High[0], crowd[0].High[0]}
	if !slices.Equal(got, []float64{0, 25, 50, 75, 100}) || crowd[2].Name != "highest: 100" || crowd[3].Name != "lowest: 0" {
		t.Errorf("got %+v", crowd)
	}
	if merged := Merge([]Series{series[1], series[2], series[1]}); len(merged) != 2 || merged[0].Name != "1 and 1 more alike" {
		t.Errorf("got %+v", merged)
	}
}

func TestOnlyABlotIsSmoothed(t *testing.T) {
	var rising, swinging Series
	for i := range 600 {
		rising.X, rising.Y, swinging.Y = append(rising.X, float64(i)), append(rising.Y, float64(i)), append(swinging.Y, float64(i%2))
	}
	if _, stretch := Smooth([]Series{rising}); stretch != 0 {
		t.Error("a straight line was smoothed")
	}
	swinging.X = rising.X
	smooth, stretch := Smooth([]Series{swinging})
	if s := smooth[0]; stretch != 10 || len(s.X) != 60 || s.X[0] != 4.5 || s.Y[59] != 0.5 || s.Low[0] != 0 || s.High[0] != 1 {
		t.Errorf("got %+v over %v", s, stretch)
	}
}

// lattice returns the neighbours in a square grid.
func lattice(side int) [][]int {
	neighbours := make([][]int, side*side)
	join := func(a, b int) { neighbours[a], neighbours[b] = append(neighbours[a], b), append(neighbours[b], a) }
	for node := range neighbours {
		if node%side > 0 {
			join(node, node-1)
		}
		if node >= side {
			join(node, node-side)
		}
	}
	return neighbours
}

func TestALatticeIsLaidOutFlat(t *testing.T) {
	for _, side := range []int{5, 45} { // exactly, and by pivots
		places := layOut(append(lattice(side), nil, nil)) // with two buses that stand alone
		for a := range places {
			for b := range a {
				apart := r2.Norm(r2.Sub(places[a], places[b]))
				// In the plane, hops overstate a distance by up to √2.
				want := math.Hypot(float64(a/side-b/side), float64(a%side-b%side))
				if apart < 0.3 || a < side*side && (apart < want/2 || apart > 2*want) {
					t.Fatalf("in a lattice of %d, nodes %d and %d are %.2f apart, want about %.2f", side, a, b, apart, want)
				}
			}
		}
	}
}

func BenchmarkLayOut(b *testing.B) {
	for _, side := range []int{10, 45, 100} {
		b.Run(fmt.Sprint(side*side), func(b *testing.B) {
			for neighbours := lattice(side); b.Loop(); {
				layOut(neighbours)
			}
		})
	}
}
