package main

import (
	"context"

	"github.com/spf13/cobra"

	"dartlab/engine"
	"dartlab/internal/files/input"
)

func init() { register(solveCommand) }

// solveFlags add flags to the solve command. Each one's file appends it from init.
var solveFlags []func(*cobra.Command)

func solveCommand() *cobra.Command {
	var reacting []string
	p := &pipeline{unit: "sweeps"}
	p.work = func(ctx context.Context, j *job) (*product, error) { return searchEquilibria(ctx, j, reacting) }
	command := p.command(&cobra.Command{
		Use:   "solve STUDY",
		Short: "Search for equilibria and certify them; with one strategic agent, find its optimal bids",
		Long: `Search for equilibria by diagonalization from several starts, and certify them.

Every answer carries each agent's regret, and says whether the best responses
behind it were proved global or are local. If no equilibrium is found, the best
point is still written, with any cycle and a mixed equilibrium, and the exit
code is 4.`,
		Example: `  dartlab solve congested-two-bus
  dartlab solve study.toml --set solve.starts=16 --json | jq .search.equilibria
  dartlab solve strategic-loads --reactions city,trader1`,
	})
	command.Flags().StringSliceVar(&reacting, "reactions", nil, "also write the reaction curves of two agents, `A,B`; each may be AGENT:DECISION")
	p.addParquetTo(command)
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
	trajectory, err := j.recordTrajectory()
	if err != nil {
		return nil, err
	}
	result, err := engine.Solve(ctx, j.study, j.options)
	if err == nil && reacting != nil {
		err = writeReactions(ctx, j, result, reacting)
	}
	if err != nil {
		return nil, err
	}
	return played(result), trajectory.Close()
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
