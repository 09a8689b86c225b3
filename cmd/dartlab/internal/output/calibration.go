package output

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"dartlab/cmd/dartlab/internal/display"
	"dartlab/experiments/calibration"
	"dartlab/internal/files/input"
	"dartlab/internal/files/resultdir"
	"dartlab/internal/files/table"
	"dartlab/internal/report"
	"dartlab/internal/report/chart"
	"dartlab/internal/words"
)

const (
	hoursTable   = "hours"
	droppedTable = "dropped"
	mostDots     = 3000 // in a scatter; more only make the page heavy
)

var hourColumns = []string{"day_ahead_price", "real_time_price", "day_ahead_load", "real_time_load", "fitted_day_ahead_price", "fitted_real_time_price"}

// FitSummary is a calibration's result.json.
type FitSummary struct {
	Format int    `json:"format"`
	Status string `json:"status"`
	Hours  int    `json:"hours"`
	First  string `json:"first_hour"`
	Last   string `json:"last_hour"`
	calibration.Fit
	Shift   *calibration.Shift   `json:"split,omitempty"`
	Study   string               `json:"study,omitempty"` // its file in the folder
	Sources []calibration.Source `json:"sources"`
	Dropped []calibration.Tally  `json:"dropped"`
	Notes   []string             `json:"notes"`
}

// WriteFit adds the hours that were used, what was dropped and the study, unless that is empty.
func WriteFit(folder *Folder, data *calibration.Data, fit *calibration.Fit, study string) (*FitSummary, error) {
	s := &FitSummary{
		Format: 1, Status: "finished", Hours: len(data.Hours), Fit: *fit,
		First: data.Spell(data.Hours[0].Start), Last: data.Spell(data.Hours[len(data.Hours)-1].Start),
		Sources: data.Sources, Dropped: data.Tally(), Notes: append([]string{}, data.Notes...),
	}
	err := folder.WriteRows(hoursTable, []string{"hour_start"}, hourColumns, func(add func([]string, ...float64)) {
		for i, hour := range data.Hours {
			add([]string{data.Spell(hour.Start)}, append(hour.Values[:], fit.DayAhead.Fitted[i], fit.RealTime.Fitted[i])...)
		}
	})
	if err != nil {
		return nil, err
	}
	err = folder.WriteRows(droppedTable, []string{"reason", "hour_start", "file"}, []string{"line"}, func(add func([]string, ...float64)) {
		for _, drop := range data.Dropped {
			if drop.Table == "" {
				add([]string{drop.Reason, data.Spell(drop.Hour), ""}, math.NaN())
			} else {
				add([]string{drop.Reason, "", drop.Table}, float64(drop.Line))
			}
		}
	})
	if err != nil || study == "" {
		return s, err
	}
	s.Study = resultdir.StudyFile
	return s, folder.WriteFile(s.Study, []byte(study))
}

var equations = [2]string{
	"day-ahead price = slope × day-ahead load + intercept",
	"real-time price = slope × (actual − day-ahead load) + day_ahead_price × day-ahead price + intercept",
}

func (s *FitSummary) regressions() [2]*calibration.Regression {
	return [2]*calibration.Regression{&s.DayAhead, &s.RealTime}
}

func coefficients(r *calibration.Regression) [][]string {
	rows := [][]string{{"", "estimate", "standard error", "robust error", "p-value"}}
	for _, c := range r.Coefficients {
		p := fmt.Sprintf("%.3f", c.PValue)
		if c.PValue < 0.001 {
			p = "< 0.001"
		}
		rows = append(rows, []string{c.Name, fmt.Sprintf("%.6g", c.Estimate), fmt.Sprintf("%.3g", c.StandardError), fmt.Sprintf("%.3g", c.RobustError), p})
	}
	return rows
}

func shiftRows(s *calibration.Shift) [][]string {
	row := func(name string, d calibration.Difference, scale float64) []string {
		return []string{name, display.Figure(scale * d.Before), display.Figure(scale * d.After), display.Figure(scale * d.Change), display.Figure(scale * d.RobustError)}
	}
	return [][]string{{"Split at " + s.Day, "before", "from then", "change", "robust error"}, row("load bought day-ahead, %", s.Share, 100), row("spread, $/MWh", s.Spread, 1)}
}

func shiftCaveat(s *calibration.Shift) string {
	return fmt.Sprintf("These are means of %s and %s. A change may come from the season as well as from a rule.", words.Count(s.HoursBefore, "hour"), words.Count(s.HoursAfter, "hour"))
}

func quality(r *calibration.Regression) string {
	return fmt.Sprintf("R² %.4f, RMSE %.4g $/MWh", r.RSquared, r.RMSE)
}

func (s *FitSummary) span() string {
	return fmt.Sprintf("%s, from %s to %s", words.Count(s.Hours, "hour"), s.First, s.Last)
}

func (s *FitSummary) sourceRows() (rows [][]string) {
	for _, source := range s.Sources {
		rows = append(rows, []string{source.Series, source.Table, source.Column, source.Time, fmt.Sprintf("%g min, by its %s", source.Minutes, source.Stamps)})
	}
	return append([][]string{{"series", "table", "column", "time", "a row is"}}, rows...)
}

// Describe prints the summary for people.
func (s *FitSummary) Describe(page *display.Page) {
	const mostSources = 12
	page.Line("Fitted to %s. Loads are in MW and prices in $/MWh.", s.span())
	rows := s.sourceRows()
	if len(rows) > 1+mostSources {
		rows = append(rows[:mostSources], []string{fmt.Sprintf("… %d more", len(rows)-mostSources)})
	}
	page.Table(rows)
	for i, r := range s.regressions() {
		page.Line("")
		page.Line("%s", equations[i])
		page.Line("%s", quality(r))
		page.Table(coefficients(r))
	}
	if s.Shift != nil {
		page.Table(shiftRows(s.Shift))
		page.Line("%s", shiftCaveat(s.Shift))
	}
	page.Line("")
	if len(s.Dropped) == 0 {
		page.Line("Nothing was dropped.")
	}
	for _, tally := range s.Dropped {
		page.Line("Dropped %s.", tally)
	}
	for _, note := range s.Notes {
		page.Line("%s", note)
	}
}

// FitPage draws the calibration in a folder.
func FitPage(dir string) (*report.Page, error) {
	var s FitSummary
	if err := report.ReadJSON(dir, resultdir.ResultFile, &s); err != nil {
		return nil, err
	}
	every := s.Hours/mostDots + 1
	columns, err := readHours(dir, every)
	if err != nil {
		return nil, err
	}
	if len(s.DayAhead.Coefficients) != 2 || len(s.RealTime.Coefficients) != 3 || len(columns[0]) == 0 {
		return nil, &input.Error{File: dir, Message: "this does not hold both regressions and their hours; calibrate again"}
	}
	dayAhead, realTime, load, actual := columns[0], columns[1], columns[2], columns[3]
	a, c := s.DayAhead.Coefficients, s.RealTime.Coefficients
	deviation, adjusted := make([]float64, len(load)), make([]float64, len(load))
	for i := range load {
		deviation[i], adjusted[i] = actual[i]-load[i], realTime[i]-c[1].Estimate*dayAhead[i]
	}
	caption := ""
	if every > 1 {
		caption = fmt.Sprintf("One hour in %d is drawn; the fit uses them all.", every)
	}
	page := &report.Page{Title: "Calibration", Subtitle: s.span()}
	page.Find("Another 1,000 MW raises the price by %s/MWh day-ahead and by %s/MWh in real time.", report.Money(1000*a[0].Estimate), report.Money(1000*c[0].Estimate))
	page.Find("The real-time price moves with the day-ahead price by a factor of %.3f, with an intercept of %s/MWh. The model has 1 and 0.", c[1].Estimate, report.Money(c[2].Estimate))
	charts := [2]chart.XY{
		scatter("Day-ahead load (MW)", "Day-ahead price ($/MWh)", load, dayAhead, a[0].Estimate, a[1].Estimate),
		scatter("Actual less day-ahead load (MW)", fmt.Sprintf("RT less %.3f × DA price ($/MWh)", c[1].Estimate), deviation, adjusted, c[0].Estimate, c[2].Estimate),
	}
	for i, name := range []string{"Day-ahead", "Real-time"} {
		section, r := page.Section(name+" market"), s.regressions()[i]
		rows := coefficients(r)
		section.Figure(report.Figure{Name: name + " fit", Title: name + " price against load", Caption: caption, Chart: charts[i]})
		section.Table(report.Table{Title: equations[i], Caption: quality(r), Header: rows[0], Rows: rows[1:]})
		section.Figure(report.Figure{Name: name + " residuals", Title: name + " residuals", Caption: "A bend or a fan says that the line misses something. " + caption,
			Chart: residuals(columns[4+i], columns[i])})
	}
	if s.Shift != nil {
		rows := shiftRows(s.Shift)
		page.Section("Before and after").Table(report.Table{Title: "Means of hours", Caption: shiftCaveat(s.Shift), Header: rows[0], Rows: rows[1:]})
	}
	data, rows := page.Section("Data"), s.sourceRows()
	data.Table(report.Table{Title: "What was read", Header: rows[0], Rows: rows[1:]})
	for _, tally := range s.Dropped {
		data.Text("Dropped %s.", tally)
	}
	for _, note := range s.Notes {
		data.Text("%s", note)
	}
	return page, nil
}

// readHours returns the columns of one hour in so many. The hours that it takes drift through the day.
func readHours(dir string, every int) ([][]float64, error) {
	hours, err := table.Open(filepath.Join(dir, hoursTable))
	if err != nil {
		return nil, err
	}
	columns := make([][]float64, len(hourColumns))
	for row := 0; hours.Next(); row++ {
		for c := 0; c < len(columns) && (row+row/24)%every == 0; c++ {
			columns[c] = append(columns[c], hours.Number(hours.Index(hourColumns[c])))
		}
	}
	return columns, hours.Close()
}

func scatter(xLabel, yLabel string, x, y []float64, slope, intercept float64) chart.XY {
	ends := []float64{slices.Min(x), slices.Max(x)}
	return chart.XY{X: chart.Axis{Label: xLabel}, Y: chart.Axis{Label: yLabel}, Series: []chart.Series{
		{Name: "hours", X: x, Y: y, Style: chart.Points},
		{Name: "fit", X: ends, Y: []float64{slope*ends[0] + intercept, slope*ends[1] + intercept}},
	}}
}

func residuals(fitted, observed []float64) chart.XY {
	errs := make([]float64, len(fitted))
	for i := range errs {
		errs[i] = observed[i] - fitted[i]
	}
	return chart.XY{
		X: chart.Axis{Label: "Fitted price ($/MWh)"}, Y: chart.Axis{Label: "Price less fit ($/MWh)"},
		Series: []chart.Series{{X: fitted, Y: errs, Style: chart.Points}}, Guides: []chart.Guide{{Kind: chart.Horizontal}},
	}
}
