package main

import (
	"context"
	"errors"
	"math"
	"strconv"

	"github.com/spf13/cobra"

	"dartlab/cmd/dartlab/internal/output"
	"dartlab/engine"
	"dartlab/internal/files/input"
)

func init() { register(solveCommand) }

// solveFlags add flags to the solve command. Each one's file appends it from init.
var solveFlags []func(*cobra.Command)

func solveCommand() *cobra.Command {
	var reacting []string
	var from string
	p := &pipeline{}
	p.prepare = func(command *cobra.Command, study *engine.Study) (err error) {
		if command.Flags().Changed("from") {
			study.Solve.From, err = output.ReadDecisions(from)
		}
		return err
	}
	p.work = func(ctx context.Context, j *job) (*product, error) { return searchEquilibria(ctx, j, reacting) }
	command := p.command(&cobra.Command{
		Use:   "solve STUDY",
		Short: "Search for equilibria and certify them; with one strategic agent, find its optimal bids",
		Long: `Search for equilibria by diagonalization from several starts, and certify them.

Every answer carries each agent's regret: the gain of the best deviation found,
and a bound that no deviation beats. The search always ends, by a budget of work,
by --time-limit or by Ctrl-C, and its best point is always written. If that is no
equilibrium the exit code is 4, and --from goes on from it.`,
		Example: `  dartlab solve congested-two-bus
  dartlab solve study.toml --set solve.starts=16 --json | jq .search.equilibria
  dartlab solve study.toml --time-limit 60 --from results/first-try
  dartlab solve strategic-loads --reactions city,trader1`,
	})
	command.Flags().StringSliceVar(&reacting, "reactions", nil, "also write the reaction curves of two agents, `A,B`; each may be AGENT:DECISION")
	command.Flags().StringVar(&from, "from", "", "start from the bids of the result in `FOLDER`; with --set solve.sweeps=0, only certify them")
	command.Flags().Func("time-limit", "end the search and its certificate within `SECONDS`, in place of the default budget", func(text string) error {
		if seconds, err := strconv.ParseFloat(text, 64); err == nil && seconds > 0 && !math.IsInf(seconds, 1) {
			return command.Flags().Set("set", "solve.time_limit="+strconv.FormatFloat(seconds, 'e', -1, 64))
		}
		return errors.New("give a number of seconds above zero, such as 60")
	})
	p.addPlayFlagsTo(command)
	for _, add := range solveFlags {
		add(command)
	}
	return command
}

func searchEquilibria(ctx context.Context, j *job, reacting []string) (*product, error) {
	if reacting != nil && len(reacting) != 2 {
		return nil, &input.Error{Key: "--reactions", Message: "needs two agents, as in --reactions A,B"}
	}
	for _, name := range reacting {
		if err := j.study.CheckDecision(name); err != nil {
			return nil, err
		}
	}
	result, err := engine.Solve(ctx, j.study, j.options)
	if result == nil {
		return nil, err
	}
	p := played(result)
	if err == nil && reacting != nil {
		if err = writeReactions(ctx, j, result, reacting); !errors.Is(err, context.Canceled) && err != nil {
			return nil, err
		}
		p.lacks("its reaction curves", err)
	}
	return p, nil
}

func writeReactions(ctx context.Context, j *job, result *engine.Result, names []string) error {
	curves, err := result.Reactions(ctx, names[0], names[1], j.options)
	if err != nil {
		return err
	}
	table, err := j.folder.Table("reactions.csv", "agent", "decision", "rival", "rival_decision", "rival_value", "best_response")
	for i := 0; i < len(curves) && err == nil; i++ {
		table.Text(curves[i].Agent, curves[i].Decision, curves[i].Rival, curves[i].RivalDecision)
		table.Numbers(curves[i].RivalValue, curves[i].Best)
		err = table.EndRow()
	}
	if err != nil {
		return err
	}
	return table.Flush()
}
