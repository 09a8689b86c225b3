package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"dartlab/cmd/dartlab/internal/output"
	"dartlab/cmd/dartlab/internal/sweepdir"
	"dartlab/configs"
	"dartlab/experiments"
	"dartlab/internal/files/input"
	"dartlab/internal/files/table"
)

func init() { register(mergeCommand) }

// merger makes a sweep's result from its saved points.
type merger struct {
	pipeline
	format string

	started time.Time
	file    *configs.File
	sweep   *experiments.Sweep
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

func (m *merger) run(command *cobra.Command, args []string) (err error) {
	m.started = time.Now()
	if err := errors.Join(m.validate(command), m.checkFormat()); err != nil {
		return err
	}
	dirs := make([]*sweepdir.Dir, len(args))
	for i, path := range args {
		if dirs[i], err = sweepdir.Open(path); err != nil {
			return err
		}
	}
	path, identity := filepath.Join(args[0], output.StudyFile), dirs[0].Identity()
	if m.file, err = configs.Load(path, configs.Overrides{}); err != nil {
		return err
	}
	study := sweepdir.Resolve(m.file, identity.Version, identity.Solver)
	if study.Digest != identity.Digest {
		return &input.Error{File: path, Message: "this, or a file that it reads, has changed since the sweep began; undo the change"}
	}
	if identity.Version != version() { // another version may draw other values for the same points
		return &input.Error{File: args[0], Message: fmt.Sprintf("dartlab %s wrote this, and this is %s; merge it with that version", identity.Version, version())}
	}
	if m.sweep, err = experiments.NewSweep(m.file); err != nil {
		return err
	}
	if m.out == "" {
		return m.merge(command, dirs[0], dirs)
	}
	if _, err := sweepdir.Gather(command.Context(), m.sweep, dirs); err != nil {
		return err // before a folder is made
	}
	target, err := sweepdir.Claim(m.out, study)
	if _, isRefusal := errors.AsType[*input.Error](err); isRefusal && m.force { // so it is none of the sources
		if err = sweepdir.Wipe(m.out, study); err == nil {
			target, err = sweepdir.Claim(m.out, study)
		}
	}
	if err != nil {
		return err
	}
	return m.merge(command, target, dirs)
}

// merge writes the result of the points that the sources hold to the target.
func (m *merger) merge(command *cobra.Command, target *sweepdir.Dir, sources []*sweepdir.Dir) error {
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
		manifest: output.Manifest{Command: "sweep", Seed: m.file.Study.Seed, Started: m.started},
		folder:   folder, commit: folder.CommitOver,
		make: func(folder *output.Folder) (*product, error) {
			whole, err := sweepdir.Gather(ctx, m.sweep, sources)
			if err != nil {
				return nil, err
			}
			summary, err := whole.Write(ctx, folder, m.file, table.Format("."+m.format))
			if err != nil {
				return nil, err
			}
			return &product{document: summary, describe: summary.Describe}, nil
		},
	})
}
