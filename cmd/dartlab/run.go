package main

import (
	"context"

	"github.com/spf13/cobra"

	"dartlab/engine"
)

func init() { register(runCommand) }

func runCommand() *cobra.Command {
	p := &pipeline{unit: "rounds", work: playRounds}
	return p.command(&cobra.Command{
		Use:   "run STUDY",
		Short: "Let the agents bid round after round, and log the trajectory",
		Long: `Let the agents bid round after round, until no bid moves or the last round is played.

STUDY is a study file or the name of a built-in example. The output folder gets
trajectory.csv, a row for each round, and the last round's result. Ctrl-C stops
the run and writes what it has.`,
		Example: `  dartlab run four-agents
  dartlab run study.toml --set agent.trader.count=5 --seed 7 --out five-traders
  dartlab run study.toml --json | jq .welfare`,
	})
}

func playRounds(ctx context.Context, j *job) (*product, error) {
	out, err := j.folder.Create("trajectory.csv")
	if err != nil {
		return nil, err
	}
	trajectory := engine.NewTrajectoryWriter(out, j.study)
	j.options.Record = trajectory.Record
	result, err := engine.Run(ctx, j.study, j.options)
	if err != nil {
		return nil, err
	}
	return played(result), trajectory.Flush()
}
