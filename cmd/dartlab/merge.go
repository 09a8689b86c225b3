package main

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"dartlab/cmd/dartlab/internal/output"
	"dartlab/experiments/batch"
	"dartlab/internal/files/input"
	"dartlab/internal/files/resultdir"
	"dartlab/internal/files/table"
)

func init() { register(mergeCommand) }

// merger makes a sweep's result from its saved points.
type merger struct {
	pipeline
	format string

	started time.Time
}

func mergeCommand() *cobra.Command {
	m := &merger{}
	command := &cobra.Command{
		Use:   "merge DIR...",
		Short: "Join the shards of a sweep into its result",
		Long: `Join the shards of a sweep into the same tables and report that one machine would write.

The shards may share one folder or each have their own. The result goes to the first
folder, or to --out. If a shard is missing or unfinished it is named, and nothing is written.`,
		Example: `  dartlab merge big
  dartlab merge from-laptop from-desktop --out joined`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New("name the folder or folders that 'dartlab sweep --shard' wrote")
			}
			return nil
		},
		RunE: m.run,
	}
	m.addPlaceTo(command)
	m.addFormatTo(command)
	command.Flags().Lookup("out").Usage = "write to the folder `DIR` (default: the first one named)"
	return command
}

func (m *merger) addFormatTo(command *cobra.Command) {
	if command.Flags().Lookup("format") == nil {
		command.Flags().StringVar(&m.format, "format", "csv", "write the tables as `csv` or parquet")
	}
}

func (m *merger) checkFormat() error {
	if m.format != "csv" && m.format != "parquet" {
		return &input.Error{Key: "--format", Message: fmt.Sprintf("is %q; give csv or parquet", m.format)}
	}
	return nil
}

// checkRoom refuses a folder in which a user's own file has the name of one of the result's, before any work is done.
func (m *merger) checkRoom(path string) error {
	return output.CheckRoom(path, append(m.reportFiles(), "results."+m.format, "means."+m.format)...)
}

func (m *merger) run(command *cobra.Command, args []string) (err error) {
	m.started = time.Now()
	if err := errors.Join(m.validate(command), m.checkFormat()); err != nil {
		return err
	}
	sources := make([]*batch.Folder, len(args))
	for i, path := range args {
		if sources[i], err = batch.Open(path, version()); err != nil {
			return err
		}
	}
	if err := m.checkRoom(cmp.Or(m.out, args[0])); err != nil {
		return err
	}
	if m.out == "" {
		return m.merge(command, sources[0], sources...)
	}
	if _, err := batch.Gather(command.Context(), sources...); err != nil {
		return err // before a folder is made
	}
	study := sources[0].Study
	target, err := study.Claim(m.out)
	if _, isRefusal := errors.AsType[*input.Error](err); isRefusal && m.force { // so it is none of the sources
		if err = study.Wipe(m.out); err == nil {
			target, err = study.Claim(m.out)
		}
	}
	if err != nil {
		return err
	}
	return m.merge(command, target, sources...)
}

// merge writes the result of the points that the sources hold to the target.
func (m *merger) merge(command *cobra.Command, target *batch.Folder, sources ...*batch.Folder) error {
	ctx := command.Context()
	unlock, err := target.Lock(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	folder, err := output.Rewrite(target.Path())
	if err != nil {
		return err
	}
	return m.deliver(command, delivery{
		manifest: resultdir.Manifest{Command: "sweep", Seed: target.File.Study.Seed, Started: m.started},
		folder:   folder,
		make: func(folder *output.Folder) (*product, error) {
			rows, err := batch.Gather(ctx, sources...)
			if err != nil {
				return nil, err
			}
			summary, err := output.WriteSweep(ctx, folder, target, rows, table.Format("."+m.format))
			if err != nil {
				return nil, err
			}
			return &product{document: summary, describe: summary.Describe}, nil
		},
	})
}
