package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"dartlab/cmd/dartlab/internal/display"
	"dartlab/cmd/dartlab/internal/output"
	"dartlab/experiments/calibration"
	"dartlab/internal/files/input"
	"dartlab/internal/files/resultdir"
	"dartlab/internal/report"
)

func init() {
	register(calibrateCommand)
	report.Register("calibrate", output.FitPage)
}

func calibrateCommand() *cobra.Command {
	var p pipeline
	var settings calibration.Settings
	var split string
	command := &cobra.Command{
		Use:   "calibrate FILE...",
		Short: "Fit a market to hourly prices and loads, and write it as a study",
		Long: `Fit the slopes of the day-ahead and real-time markets to prices and loads, and write a study.

Each FILE is CSV or an Excel workbook. Together they must hold the day-ahead price, the
real-time price, the day-ahead load and the actual load, each with its time. Rows finer
than an hour are averaged. Columns with names such as "DA LMP" or "actual_load" are found
unaided. A flag shown with [FILE=] may be repeated, and with that prefix holds only for the
files or sheets that match it.`,
		Example: `  dartlab calibrate year.xlsx
  dartlab calibrate da.csv rt.csv loads.csv --place WEST --timezone America/New_York \
    --day-ahead-price da.csv=LMP --real-time-price rt.csv=LMP --stamps rt.csv=end`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New("name the CSV files or workbooks that hold the prices and loads")
			}
			return nil
		},
		RunE: func(command *cobra.Command, paths []string) error {
			return calibrate(command, &p, paths, settings, split)
		},
	}
	p.addPlaceTo(command)
	flags := command.Flags()
	for series := range settings.Columns {
		name := calibration.Series(series).String()
		flags.StringArrayVar(&settings.Columns[series], strings.ReplaceAll(name, " ", "-"), nil, "the `[FILE=]COLUMN` of the "+name)
	}
	flags.StringArrayVar(&settings.Time, "time", nil, "the `[FILE=]COLUMN` of the time, or several, as in Date+Hour")
	flags.StringArrayVar(&settings.Timezone, "timezone", nil, "the `[FILE=]ZONE` of times without an offset, as in America/New_York or -05:00")
	flags.StringArrayVar(&settings.Stamps, "stamps", nil, "whether a time marks its interval's `[FILE=]start` or end")
	flags.StringArrayVar(&settings.DateOrder, "date-order", nil, "read 01/02/2024 as `[FILE=]mdy` or dmy")
	flags.StringArrayVar(&settings.Sheet, "sheet", nil, "read only the sheet `[FILE=]NAME` of a workbook")
	flags.StringArrayVar(&settings.Places, "place", nil, "read only the rows, or the sheet, of the zone or node `[FILE=]NAME`")
	flags.StringArrayVar(&settings.Sum, "sum", nil, "add up the loads of the zones in `[FILE=]COLUMN`")
	flags.StringVar(&settings.From, "from", "", "use no hour before `DAY`, as in 2018-01-01")
	flags.StringVar(&settings.To, "to", "", "use no hour after `DAY`")
	flags.StringVar(&split, "split", "", "compare the share of load bought day-ahead, and the spread, before and from `DAY`")
	flags.StringArrayVar(&settings.Where, "where", nil, "read only the rows with `COLUMN=VALUE`, of the tables that have that column")
	flags.StringArrayVar(&settings.Exclude, "exclude", nil, "leave out a `DAY`, or FIRST..LAST, as in 2018-01-01..2018-01-09")
	flags.Float64Var(&settings.LoadScale, "load-scale", 1, "multiply loads by `X` to get MW")
	flags.Float64Var(&settings.Coverage, "coverage", calibration.DefaultCoverage, "use an hour that has rows for at least this `SHARE` of its length")
	return command
}

func calibrate(command *cobra.Command, p *pipeline, paths []string, settings calibration.Settings, split string) error {
	if err := p.validate(command); err != nil {
		return err
	}
	if settings.LoadScale == 0 || settings.Coverage == 0 { // to the package, zero means the default
		return &input.Error{Message: "--load-scale and --coverage must be above zero"}
	}
	label := strings.TrimSuffix(filepath.Base(paths[0]), filepath.Ext(paths[0]))
	return p.deliverFresh(command, label, func(folder *output.Folder) (*product, error) {
		data, err := calibration.Read(paths, settings)
		if err != nil {
			return nil, err
		}
		fit, err := data.Fit()
		if err != nil {
			return nil, err
		}
		var shift *calibration.Shift
		if command.Flags().Changed("split") {
			if shift, err = data.Shift(split); err != nil {
				return nil, err
			}
		}
		study, ending := fit.Study()
		if ending != nil {
			ending = fmt.Errorf("the fit is written, but no study: %w", ending)
		}
		summary, err := output.WriteFit(folder, data, fit, study)
		if err != nil {
			return nil, err
		}
		summary.Shift = shift
		return &product{document: summary, ending: ending, describe: func(page *display.Page) {
			if summary.Describe(page); study != "" {
				page.Line("")
				page.Line("Study:   %s", filepath.Join(folder.Path(), resultdir.StudyFile))
			}
		}}, command.Context().Err()
	})
}
