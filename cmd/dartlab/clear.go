package main

import (
	"context"

	"github.com/spf13/cobra"

	"dartlab/engine"
)

func init() { register(clearCommand) }

func clearCommand() *cobra.Command {
	p := &pipeline{work: clearOnce}
	command := p.command(&cobra.Command{
		Use:   "clear STUDY|GRID",
		Short: "Clear and settle both markets once, on the opening bids",
		Long: `Clear and settle the day-ahead and real-time markets once, on the opening bids.

STUDY is a study file or the name of a built-in example. A GRID is a MATPOWER
case, a PSS/E .raw file, a PyPSA CSV folder or a folder of RTS-GMLC tables. Only
the last has a price cap, so a shortage on the others ends with exit code 3.`,
		Example: `  dartlab clear four-agents
  dartlab clear case118.m --load-scale 1.1
  dartlab clear case118.m --json | jq .day_ahead.price`,
	})
	p.addLoadScaleTo(command)
	return command
}

func clearOnce(ctx context.Context, j *job) (*product, error) {
	result, err := unlessEnded(ctx, func() (*engine.Result, error) { return engine.Clear(ctx, j.study, j.options) })
	if err != nil {
		return nil, err
	}
	return played(result), nil
}
