package main

import (
	"context"
	"path/filepath"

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
the run and writes what it has. After that, or a kill, --resume goes on.`,
		Example: `  dartlab run four-agents
  dartlab run study.toml --set agent.trader.count=5 --seed 7 --out five-traders
  dartlab run study.toml --json | jq .welfare`,
	}))
}

func playRounds(ctx context.Context, j *job) (*product, error) {
	result, err := engine.Run(ctx, j.study, j.options)
	if err != nil {
		return nil, err
	}
	return played(result), nil
}

// playFlags are those of a command in which agents choose their bids.
type playFlags struct {
	plays             bool // the command is one
	parquet, noReplay bool
	resume            string
}

func (p *pipeline) addPlayFlagsTo(command *cobra.Command) *cobra.Command {
	p.plays = true
	command.Flags().BoolVar(&p.parquet, "parquet", false, "write trajectory.parquet in place of trajectory.csv")
	command.Flags().BoolVar(&p.noReplay, "no-replay", false, "do not play the market a second time without virtual trading")
	command.Flags().StringVar(&p.resume, "resume", "", "go on from the last checkpoint in `FOLDER`, after an interruption or a kill; name no study")
	return command
}

func (f *playFlags) trajectoryFile() string {
	if f.parquet {
		return "trajectory" + string(table.Parquet)
	}
	return "trajectory" + string(table.CSV)
}

// startPlay has a job's rounds and checkpoints written to its folder.
func (f *playFlags) startPlay(j *job) error {
	out, err := j.folder.Create(f.trajectoryFile())
	if err != nil {
		return err
	}
	if j.trajectory = engine.NewTrajectoryWriter(out, j.study); f.parquet {
		j.trajectory = engine.NewParquetTrajectoryWriter(out, j.study)
	}
	j.options.Record = j.trajectory.Record
	j.options.Checkpoints, err = engine.OpenCheckpoints(filepath.Join(j.folder.Staged(), checkpointDir), j.trajectory)
	return err
}
