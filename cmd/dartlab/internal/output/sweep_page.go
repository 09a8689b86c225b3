package output

import (
	"cmp"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"dartlab/internal/files/input"
	"dartlab/internal/files/resultdir"
	"dartlab/internal/report"
	"dartlab/internal/report/chart"
)

// mostLines is how many lines a figure takes before a heat map is the clearer.
const mostLines = 6

// SweepPage draws the sweep in a folder.
func SweepPage(dir string) (*report.Page, error) {
	var s SweepSummary
	if err := report.ReadJSON(dir, resultdir.ResultFile, &s); err != nil {
		return nil, err
	}
	if !s.isWhole() {
		return nil, &input.Error{File: filepath.Join(dir, resultdir.ResultFile), Message: "its means do not fit its grid; run 'dartlab merge' on the folder"}
	}
	page := &report.Page{Title: cmp.Or(s.Title, "Sweep"), Subtitle: s.size(), Findings: s.findings()}
	for _, warning := range s.Warnings {
		page.Find("Warning: %s", warning)
	}
	if s.Solved == 0 {
		return page, nil
	}
	caption := ""
	if s.samples() != "" {
		caption = "Means over the " + s.samples() + " that were solved, with 95% confidence intervals."
	}
	section := page.Section("Figures")
	for _, axis := range s.Grid {
		if axis.Every > 1 {
			section.Text("This page shows one in %d of the values of %s. The tables in the folder have them all.", axis.Every, axis.Key)
		}
	}
	means := report.Table{Title: "Means", Caption: strings.Join(append([]string{caption}, s.footnotes()...), " ")}
	if len(s.Grid) == 0 {
		means.Header, means.Rows = []string{"figure", "mean", "95% from", "to"}, s.Means[0].rows()
	} else {
		view := s.view()
		for _, figure := range s.Plot {
			section.Figure(report.Figure{Name: figure, Title: describeFigure(figure) + " against " + view.along.Key, Caption: strings.TrimSpace(caption + " " + comparisonOf(figure)), Chart: view.chart(figure)})
		}
		rows := s.meansTable(s.Plot, report.Number)
		means.Header, means.Rows = rows[0], rows[1:]
	}
	if gains := s.gainsTable(); gains != nil {
		caption := "The share of the " + s.samples() + " in which a group is better off than in the same market without virtual trading."
		who := page.Section("Who gains")
		who.Figure(report.Figure{Name: "who-gains", Title: "Who gains from virtual trading", Caption: caption, Chart: s.gainsChart()})
		who.Table(report.Table{Title: "Share that gains", Header: gains[0], Rows: gains[1:]})
	}
	page.Section("Numbers").Table(means)
	return page, nil
}

func (s *SweepSummary) isWhole() bool {
	cells := 1
	for _, axis := range s.Grid {
		if axis == nil || len(axis.Values) == 0 || cells > len(s.Means) {
			return false
		}
		cells *= len(axis.Values)
	}
	return cells == len(s.Means) && !slices.Contains(s.Outcomes, nil) &&
		!slices.ContainsFunc(s.Means, func(c SweepCell) bool { return len(c.At) != len(s.Grid) })
}

func (c *SweepCell) rows() (rows [][]string) {
	for _, name := range slices.Sorted(maps.Keys(c.Figures)) {
		e := c.Figures[name]
		rows = append(rows, []string{name, report.Number(float64(e.Mean)), report.Number(float64(e.Low)), report.Number(float64(e.High))})
	}
	return rows
}

// describeFigure puts a column's name in words.
func describeFigure(figure string) string {
	measure, item, hasItem := strings.Cut(figure, ":")
	isHeld := strings.HasPrefix(measure, "change_")
	measure = strings.Replace(measure, "replay_", "change_", 1)
	words := strings.NewReplacer("day_ahead", "day-ahead", "real_time", "real-time", "change_cost", "change in production cost",
		"change_total", "change in total welfare", "welfare_total", "total welfare", "change_", "gain of ", "welfare_", "welfare of ",
		"inc_mw", "INCs", "dec_mw", "DECs", "_mw", "", "_", " ").Replace(measure)
	if hasItem {
		words += ", " + item
	}
	if isHeld {
		words += ", other bids held"
	}
	if words == "" {
		return words
	}
	return strings.ToUpper(words[:1]) + words[1:]
}

func withUnit(figure string) string {
	measure, _, _ := strings.Cut(figure, ":")
	endsIn := func(ends ...string) bool {
		return slices.ContainsFunc(ends, func(end string) bool { return strings.HasSuffix(measure, end) })
	}
	switch {
	case endsIn("rounds"):
		return describeFigure(figure)
	case endsIn("price", "spread"):
		return describeFigure(figure) + " ($/MWh)"
	case endsIn("_mw", "flow", "virtual", "position"):
		return describeFigure(figure) + " (MW)"
	}
	return describeFigure(figure) + " ($)"
}

// view lays the cells out along one key, with a line for each combination of the others.
type view struct {
	along  *Axis
	others []*Axis
	x      []float64 // nil if the key's values are not all numbers
	labels []string
	names  []string       // of the lines
	lines  [][]*SweepCell // by line and position
}

func numbers(axis *Axis) (values []float64) {
	for _, value := range axis.Values {
		number, isNumber := value.(float64)
		if !isNumber {
			return nil
		}
		values = append(values, number)
	}
	return values
}

// view runs along the longest key of numbers, in ascending order, or failing that the longest key.
func (s *SweepSummary) view() *view {
	along := slices.MaxFunc(s.Grid, func(a, b *Axis) int {
		return cmp.Or(max(len(numbers(a)), 1)-max(len(numbers(b)), 1), len(a.Values)-len(b.Values))
	})
	k, stride, length := slices.Index(s.Grid, along), 1, len(along.Values)
	for _, axis := range s.Grid[k+1:] {
		stride *= len(axis.Values)
	}
	v := &view{along: along, others: slices.Concat(s.Grid[:k], s.Grid[k+1:]), x: numbers(along)}
	order := make([]int, length)
	for i := range order {
		order[i] = i
	}
	if v.x != nil {
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(v.x[a], v.x[b]) })
		slices.Sort(v.x)
	}
	for _, position := range order {
		v.labels = append(v.labels, labels(along.Values[position:position+1]))
	}
	for first, cell := range s.Means {
		if first/stride%length != 0 {
			continue
		}
		var line []*SweepCell
		for _, position := range order {
			line = append(line, &s.Means[first+position*stride])
		}
		for position, cell := range line {
			if cell.Unsettled > 0 && !strings.HasSuffix(v.labels[position], " *") {
				v.labels[position] += " *"
			}
		}
		v.names, v.lines = append(v.names, labels(slices.Concat(cell.At[:k], cell.At[k+1:]))), append(v.lines, line)
	}
	return v
}

func (v *view) chart(figure string) chart.Chart {
	const mostMarks = 25
	series, unsettled := make([]chart.Series, len(v.lines)), chart.Series{Name: "did not converge", Style: chart.Points}
	for l, line := range v.lines {
		s := &series[l]
		if s.X = v.x; len(v.others) > 0 {
			s.Name = keysOf(v.others) + " = " + v.names[l]
		}
		if len(line) <= mostMarks {
			s.Style = chart.LineAndPoints
		}
		for position, cell := range line {
			e := cell.estimate(figure)
			if cell.Unsettled > 0 && v.x != nil && !math.IsNaN(float64(e.Mean)) {
				unsettled.X, unsettled.Y = append(unsettled.X, v.x[position]), append(unsettled.Y, float64(e.Mean))
			}
			s.Y, s.Low, s.High = append(s.Y, float64(e.Mean)), append(s.Low, float64(e.Low)), append(s.High, float64(e.High))
		}
	}
	switch {
	case len(series) > mostLines:
		heat := chart.HeatMap{X: v.along.Key, Y: keysOf(v.others), Label: withUnit(figure), Columns: v.labels, Rows: v.names}
		if comparisonOf(figure) != "" || strings.HasPrefix(figure, "spread") {
			heat.Scale = chart.Diverging
		}
		for _, s := range series {
			heat.Values = append(heat.Values, s.Y)
		}
		return heat
	case v.x == nil:
		bars := chart.Bars{Label: withUnit(figure), Categories: v.labels}
		for _, s := range series {
			bars.Series = append(bars.Series, chart.BarSeries{Name: s.Name, Values: s.Y})
		}
		return bars
	}
	if unsettled.X != nil {
		series = append(series, unsettled)
	}
	isWhole := !slices.ContainsFunc(v.x, func(x float64) bool { return x != float64(int64(x)) })
	return chart.XY{X: chart.Axis{Label: v.along.Key, Integer: isWhole}, Y: chart.Axis{Label: withUnit(figure)}, Series: series}
}

func (s *SweepSummary) gainsChart() chart.Chart {
	heat := chart.HeatMap{X: keysOf(s.Grid), Label: "Share that gains", Scale: chart.Share}
	for _, cell := range s.Means {
		heat.Columns = append(heat.Columns, labels(cell.At))
	}
	for _, group := range groups {
		var shares []float64
		for _, cell := range s.Means {
			shares = append(shares, float64(cell.gainOf(group.figure).Gaining))
		}
		heat.Rows, heat.Values = append(heat.Rows, group.name), append(heat.Values, shares)
	}
	return heat
}
