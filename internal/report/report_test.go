package report_test

import (
	"slices"
	"strings"
	"testing"

	"dartlab/internal/report"
	"dartlab/internal/report/chart"
)

func TestAPageKeepsNamesAsTextAndItsFilesInPlace(t *testing.T) {
	const name = `../<script>"x"</script>`
	page := &report.Page{Title: name, Subtitle: name}
	page.Find("%s", name)
	page.Section("Nothing here").Table(report.Table{Title: "No rows"})
	section := page.Section(name)
	section.Text("%s", name)
	for _, file := range []string{name, name, "北"} {
		section.Figure(report.Figure{Name: file, Title: name, Caption: name, Chart: chart.Bars{Categories: []string{name}, Series: []chart.BarSeries{{Values: []float64{1}}}}})
	}
	section.Figure(report.Figure{Name: "zero", Chart: chart.XY{Series: []chart.Series{{X: []float64{1, 2}, Y: []float64{0, 1e-12}}}}})
	section.Table(report.Table{Title: name, Header: []string{name}, Rows: slices.Repeat([][]string{{name}}, report.MaxRows+2)})
	files, err := page.Render(0)
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, file := range files {
		names = append(names, strings.TrimPrefix(file.Name, "figures/"))
	}
	const want = "script-x-script.svg script-x-script.pdf script-x-script-2.svg script-x-script-2.pdf figure.svg figure.pdf report.html"
	if got := strings.Join(names, " "); got != want {
		t.Errorf("the files are %s", got)
	}
	html := string(files[len(files)-1].Data)
	for text, want := range map[string]int{"<script": 0, "Nothing here": 0, "<svg": 3, "<td>": report.MaxRows, "2 more rows": 1} {
		if got := strings.Count(html, text); got != want {
			t.Errorf("%q stands %d times, want %d", text, got, want)
		}
	}
}

func TestMoneyIsSpeltForASentence(t *testing.T) {
	for value, want := range map[float64]string{12.5: "$12.50", -1204.4: "−$1,204", -0.001: "$0.00"} {
		if got := report.Money(value); got != want {
			t.Errorf("%v is %q, want %q", value, got, want)
		}
	}
}
