package main

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"dartlab/agents"
	"dartlab/cmd/dartlab/internal/output"
	"dartlab/engine"
	"dartlab/internal/files/input"
)

func init() {
	register(sensitivityCommand)
	extraTables = append(extraTables, writePriceCurve)
}

func sensitivityCommand() *cobra.Command {
	var request engine.SensitivityRequest
	var hour int
	var ends []float64
	var group []string
	p := &pipeline{unit: "buses"}
	p.work = func(ctx context.Context, j *job) (*product, error) {
		if request.Period = hour - 1; len(ends) == 2 {
			request.Range = &agents.Range{Lo: ends[0], Hi: ends[1]}
		} else if ends != nil {
			return nil, &input.Error{Key: "--range", Message: "needs two numbers, as in --range -50,50"}
		}
		var err error
		if request.Group, err = readGroup(group); err != nil {
			return nil, err
		}
		result, err := engine.Sensitivity(ctx, j.study, request, j.options)
		if err != nil {
			return nil, err
		}
		return played(result), nil
	}
	command := p.command(&cobra.Command{
		Use:   "sensitivity STUDY|CASE.m",
		Short: "Show how prices and the spread answer a bid: slopes and breakpoints",
		Long: `Show how expected day-ahead and real-time prices answer a bid, from the opening bids.

With --bus, a virtual bid is placed there. You get the exact one-sided slope of
both prices at every bus, and the whole curve of the spread with its breakpoints.
Without it, every bus is screened for a profitable bid that widens the spread.`,
		Example: `  dartlab sensitivity price-divergence --bus 2
  dartlab sensitivity price-divergence
  dartlab sensitivity price-divergence --group 1=-1,2=0.5 --bus 2
  dartlab sensitivity four-agents --bid genco:markup:gas --bus city`,
	})
	flags := command.Flags()
	flags.StringVar(&request.Bus, "bus", "", "trace prices at bus `B` against a virtual bid there")
	flags.StringVar(&request.Bid, "bid", "", "vary an agent's own decision, `AGENT[:DECISION]`, and not a further virtual bid")
	flags.StringSliceVar(&group, "group", nil, "move virtual bids at several buses together, as `BUS[=WEIGHT],...`; with --bid AGENT, several of its decisions")
	flags.IntVar(&hour, "hour", 1, "bid and watch in hour `H`")
	flags.Float64SliceVar(&ends, "range", nil, "trace the bid over `LO,HI` (default: all demand either way, or the decision's range)")
	return command
}

func readGroup(members []string) (group map[string]float64, err error) {
	for _, member := range members {
		name, weight := member, 1.0
		if at := strings.LastIndex(member, "="); at >= 0 {
			name = member[:at]
			weight, err = strconv.ParseFloat(strings.TrimSpace(member[at+1:]), 64)
		}
		name = strings.TrimSpace(name)
		if _, isRepeated := group[name]; err != nil || isRepeated {
			return nil, &input.Error{Key: "--group", Message: fmt.Sprintf("holds %q; name each bid once, with a number if it has a weight, as in north=2,south=-1", member)}
		} else if group == nil {
			group = map[string]float64{}
		}
		group[name] = weight
	}
	return group, nil
}

func writePriceCurve(folder *output.Folder, result *engine.Result) error {
	if result.Sensitivity == nil || result.Sensitivity.Curve == nil {
		return nil
	}
	table, err := folder.Table("sensitivity.csv", "mw", "day_ahead_price", "real_time_price", "spread", "slope", "profit")
	if err != nil {
		return err
	}
	for _, piece := range result.Sensitivity.Curve {
		for end, mw := range [2]float64{piece.From, piece.To} {
			table.Numbers(mw, piece.DayAhead[end], piece.RealTime[end], piece.Spread[end], piece.Slope)
			if result.Sensitivity.Bid == "" && result.Sensitivity.Group == nil {
				table.Numbers(mw * piece.Spread[end])
			} else {
				table.Text("")
			}
			if err := table.EndRow(); err != nil {
				return err
			}
		}
	}
	return table.Flush()
}
