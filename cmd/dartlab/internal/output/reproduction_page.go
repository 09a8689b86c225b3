package output

import (
	"slices"
	"strings"

	"dartlab/experiments/published"
	"dartlab/internal/files/resultdir"
	"dartlab/internal/report"
	"dartlab/internal/report/chart"
)

// ReproductionPage is the report of the result in a folder.
func ReproductionPage(dir string) (*report.Page, error) {
	var d Reproduction
	if err := report.ReadJSON(dir, resultdir.ResultFile, &d); err != nil {
		return nil, err
	}
	page := &report.Page{Title: "Published studies beside dartlab", Findings: d.findings()}
	if page.Subtitle = "Monte Carlo studies take their first draws only; --full takes them all."; d.Full {
		page.Subtitle = "Monte Carlo studies take all their draws."
	}
	overview := d.overview()
	page.Section("Verdicts").Table(report.Table{Title: "Figures by study", Header: overview[0], Rows: overview[1:]})
	if rows := d.experiments(); len(rows) > 1 {
		page.Section("Experiments").Table(report.Table{Title: "What is run, and what lacks its data", Header: rows[0], Rows: rows[1:]})
	}
	for _, study := range d.Studies {
		section := page.Section(study.Title)
		section.Text("%s", study.Source)
		for _, c := range study.Cases {
			if c.Problem != "" {
				section.Text("%s: %s.", c.Label, c.Problem)
			}
			var reasons numberedReasons
			table := report.Table{Title: c.Label, Header: figureColumns}
			for _, figure := range c.Figures {
				table.Rows = append(table.Rows, reasons.cells(&figure))
			}
			table.Caption = strings.Join(append(reasons.lines(), origin(&c)), " ")
			section.Table(table)
			for _, xy := range curveCharts(c.Curves) {
				section.Figure(report.Figure{Name: study.Name + " " + c.Label, Title: c.Label + ": " + xy.Y.Label, Chart: xy})
			}
		}
	}
	return page, nil
}

// origin says where a case's figures come from. Long lists of draws are left to result.json.
func origin(c *published.Case) string {
	const longest = 300
	text := strings.TrimSpace("From dartlab " + c.Command + " " + c.Example)
	switch overrides := strings.Join(c.Set, "; "); {
	case len(overrides) > longest:
		text += ", with the overrides in " + resultdir.ResultFile
	case overrides != "":
		text += ", with " + overrides
	}
	return text + "."
}

// curveCharts puts curves of one unit together.
func curveCharts(curves []published.Curve) (curveCharts []chart.XY) {
	for _, curve := range curves {
		i := slices.IndexFunc(curveCharts, func(xy chart.XY) bool { return xy.Y.Label == curve.Unit })
		if i < 0 {
			i, curveCharts = len(curveCharts), append(curveCharts, chart.XY{X: chart.Axis{Label: curve.Key}, Y: chart.Axis{Label: curve.Unit, Zero: true}})
		}
		series := chart.Series{Name: curve.Name, X: curve.X, Y: curve.Y, Style: chart.LineAndPoints}
		if curve.IsReference {
			series.Style = chart.Dashed
		}
		curveCharts[i].Series = append(curveCharts[i].Series, series)
	}
	return curveCharts
}
