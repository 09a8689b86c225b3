package main

import (
	"context"

	"github.com/spf13/cobra"

	"dartlab/engine"
	"dartlab/internal/files/table"
)

func init() { register(runCommand) }

func runCommand() *cobra.Command {
	p := &pipeline{unit: "rounds", work: playRounds}
	return p.addPlayFlagsTo(p.command(&cobra.Command{
		Use:   "run STUDY",
		Short: "Let the agents bid round after round, and log the trajectory",
		Long: `Let the agents bid round after round, until no bid moves or the last round is played.

STUDY is a study file or the name of a built-in example. The output folder gets
trajectory.csv, a row for each round, and the last round's result. Ctrl-C stops
the run and writes what it has.`,
		Example: `  dartlab run four-agents
  dartlab run study.toml --set agent.trader.count=5 --seed 7 --out five-traders
  dartlab run study.toml --json | jq .welfare`,
	}))
}

func playRounds(ctx context.Context, j *job) (*product, error) {
	trajectory, err := j.recordTrajectory()
	if err != nil {
		return nil, err
	}
	result, err := engine.Run(ctx, j.study, j.options)
	if err != nil {
		return nil, err
	}
	return played(result), trajectory.Close()
}

// addPlayFlagsTo adds the flags of a command in which agents choose their bids.
func (p *pipeline) addPlayFlagsTo(command *cobra.Command) *cobra.Command {
	command.Flags().BoolVar(&p.parquet, "parquet", false, "write trajectory.parquet in place of trajectory.csv")
	command.Flags().BoolVar(&p.noReplay, "no-replay", false, "do not play the market a second time without virtual trading")
	return command
}

// recordTrajectory has the job's rounds written to its folder. The caller must Close the writer.
func (j *job) recordTrajectory() (*engine.TrajectoryWriter, error) {
	out, err := j.folder.Create("trajectory" + string(j.format))
	if err != nil {
		return nil, err
	}
	trajectory := engine.NewTrajectoryWriter(out, j.study)
	if j.format == table.Parquet {
		trajectory = engine.NewParquetTrajectoryWriter(out, j.study)
	}
	j.options.Record = trajectory.Record
	return trajectory, nil
}
