package engine

import (
	"io"
	"math"
	"strconv"
	"time"

	"dartlab/internal/checkpoint"
	"dartlab/internal/files/table"
)

// trajectoryFlushInterval lets a person follow a slow run, and bounds what a killed one loses.
const trajectoryFlushInterval = time.Second

// TrajectoryWriter streams the rounds of a run as a table, a row for each. It writes only whole rows, and its
// memory does not grow with their number.
type TrajectoryWriter struct {
	study   *Study
	out     io.Writer
	format  table.Format
	table   table.Writer // nil until the first round gives the columns
	columns int
	copy    *checkpoint.Rows // nil unless the run saves checkpoints
	row     []float64
	flushed time.Time
}

// NewTrajectoryWriter returns a writer of CSV for one run of a study. Give its Record to [Options], and Close it
// after the run.
func NewTrajectoryWriter(out io.Writer, study *Study) *TrajectoryWriter {
	return &TrajectoryWriter{study: study, out: out, format: table.CSV}
}

// NewParquetTrajectoryWriter is [NewTrajectoryWriter] for Parquet, which can be read only after Close.
func NewParquetTrajectoryWriter(out io.Writer, study *Study) *TrajectoryWriter {
	return &TrajectoryWriter{study: study, out: out, format: table.Parquet}
}

// Record adds a round's row, after the header if it is the first.
func (w *TrajectoryWriter) Record(round *Round) error {
	if err := w.start(round); err != nil {
		return err
	}
	if w.row = appendTrajectoryRow(w.row[:0], round); w.copy != nil {
		w.copy.Add(w.row)
	}
	return w.add(w.row)
}

func (w *TrajectoryWriter) start(round *Round) (err error) {
	if w.table == nil {
		columns := table.Columns(table.Number, trajectoryColumns(w.study, round)...)
		columns[0].Kind, w.columns = table.Integer, len(columns)
		w.table, err = table.NewWriter(w.out, w.format, columns)
	}
	return err
}

func (w *TrajectoryWriter) add(row []float64) error {
	w.table.Numbers(row...)
	if err := w.table.EndRow(); err != nil || time.Since(w.flushed) < trajectoryFlushInterval {
		return err
	}
	return w.Flush()
}

// Flush writes the rows of CSV that are still held back. Record does that once a second.
func (w *TrajectoryWriter) Flush() error {
	if w.flushed = time.Now(); w.table == nil {
		return nil
	}
	return w.table.Flush()
}

// Close finishes the table. It does not close the destination.
func (w *TrajectoryWriter) Close() error {
	if w.table == nil {
		return nil
	}
	return w.table.Close()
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
	columns = append(columns, "day_ahead_cost", "real_time_cost",
		"welfare:consumers", "welfare:producers", "welfare:traders", "welfare:operator", "welfare:total")
	// Regrets come last, so that a row's last byte tells whether they were measured.
	for a := range round.Spaces {
		columns = append(columns, "regret:"+study.Agents[a].Name)
	}
	return columns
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
	row = append(row, dayAheadCost, realTimeCost,
		welfare.Consumers, welfare.Producers, welfare.Traders, welfare.Operator, welfare.Total())
	if round.Regrets != nil {
		return append(row, round.Regrets...)
	}
	for range round.Spaces {
		row = append(row, math.NaN())
	}
	return row
}
