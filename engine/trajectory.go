package engine

import (
	"io"
	"strconv"
	"time"

	"dartlab/internal/csvout"
)

// trajectoryFlushInterval lets a person follow a slow run, and bounds what a killed one loses.
const trajectoryFlushInterval = time.Second

// TrajectoryWriter streams the rounds of a run as CSV, a row for each. It writes only whole rows, and its
// memory does not grow with their number.
type TrajectoryWriter struct {
	study   *Study
	csv     *csvout.Writer
	row     []float64 // nil until the header is written
	flushed time.Time
}

// NewTrajectoryWriter returns a writer for one run of a study. Give its Record to [Options], and Flush it
// after the run.
func NewTrajectoryWriter(out io.Writer, study *Study) *TrajectoryWriter {
	return &TrajectoryWriter{study: study, csv: csvout.NewWriter(out)}
}

// Record adds a round's row, after the header if it is the first.
func (w *TrajectoryWriter) Record(round *Round) error {
	if w.row == nil {
		w.csv.Text(trajectoryColumns(w.study, round)...)
		if err := w.csv.EndRow(); err != nil {
			return err
		}
	}
	w.row = appendTrajectoryRow(w.row[:0], round)
	w.csv.Numbers(w.row...)
	if err := w.csv.EndRow(); err != nil || time.Since(w.flushed) < trajectoryFlushInterval {
		return err
	}
	return w.Flush()
}

// Flush writes the rows that are still held back.
func (w *TrajectoryWriter) Flush() error {
	w.flushed = time.Now()
	return w.csv.Flush()
}

// trajectoryColumns names the values of [appendTrajectoryRow]. A name starts with its quantity, so that a
// reader picks a family of columns by prefix.
func trajectoryColumns(study *Study, round *Round) []string {
	columns := []string{"round"}
	for a, space := range round.Spaces {
		agent := study.Agents[a].Name
		for _, decision := range space.Decisions {
			columns = append(columns, "bid:"+agent+":"+decision.Name)
		}
		columns = append(columns, "profit:"+agent)
	}
	for period := range round.Outcome.Hours {
		hour := ""
		if len(round.Outcome.Hours) > 1 {
			hour = "@" + strconv.Itoa(period+1)
		}
		for _, bus := range study.Market.Network.Buses() {
			columns = append(columns, "day_ahead_price:"+bus+hour, "real_time_price:"+bus+hour, "spread:"+bus+hour)
		}
	}
	return append(columns, "day_ahead_cost", "real_time_cost",
		"welfare:consumers", "welfare:producers", "welfare:traders", "welfare:operator", "welfare:total")
}

func appendTrajectoryRow(row []float64, round *Round) []float64 {
	outcome := round.Outcome
	row = append(row, float64(round.Number))
	for a, decisions := range round.Decisions {
		row = append(append(row, decisions...), outcome.Profit[a])
	}
	var dayAheadCost, realTimeCost float64
	for period := range outcome.Hours {
		hour := &outcome.Hours[period]
		for bus, dayAhead := range hour.DayAhead.Price {
			realTime := hour.RealTime.Price[bus]
			row = append(row, dayAhead, realTime, dayAhead-realTime)
		}
		dayAheadCost += hour.DayAhead.Cost
		realTimeCost += hour.RealTime.Cost
	}
	welfare := outcome.Welfare
	return append(row, dayAheadCost, realTimeCost,
		welfare.Consumers, welfare.Producers, welfare.Traders, welfare.Operator, welfare.Total())
}
