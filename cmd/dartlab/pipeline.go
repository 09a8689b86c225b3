package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"dartlab/cmd/dartlab/internal/display"
	"dartlab/cmd/dartlab/internal/output"
	"dartlab/configs"
	"dartlab/engine"
	"dartlab/internal/files/input"
	"dartlab/internal/files/resultdir"
)

const (
	resultsDir = "results"
	eventsFile = "events.jsonl"
)

// pipeline is a command that loads a study, works on it, writes an output folder and prints the result.
type pipeline struct {
	studyFlags
	workFlags
	printFlags

	tables string
	playFlags

	unit    string                                    // what the progress bar counts; empty for a search, whose length is not known
	prepare func(*cobra.Command, *engine.Study) error // changes the study before any folder is made; may be nil
	work    func(context.Context, *job) (*product, error)
}

// job is what a command's work is given.
type job struct {
	study   *engine.Study
	options engine.Options // with workers, events and progress filled in
	folder  *output.Folder // for files that are written as the work goes on

	trajectory *engine.TrajectoryWriter // nil unless the command plays
}

// command gives a command the pipeline's argument, flags and action.
func (p *pipeline) command(command *cobra.Command) *cobra.Command {
	p.studyFlags.addTo(command)
	p.workFlags.addTo(command)
	p.printFlags.addTo(command)
	if p.work != nil { // a sweep has its own way to work, and writes no such tables
		command.Flags().StringVar(&p.tables, "tables", allTables, "write `all` of each scenario's own tables, or none")
	}
	command.Args = func(command *cobra.Command, args []string) error {
		if command.Flags().Changed("resume") {
			return checkResume(command, args)
		}
		return oneStudy(command, args)
	}
	command.RunE = p.run
	return command
}

func (p *pipeline) run(command *cobra.Command, args []string) error {
	started := time.Now()
	if err := p.validate(command); err != nil {
		return err
	}
	start := p.startAfresh
	if command.Flags().Changed("resume") {
		start = p.startAgain
	}
	a, err := start(command, args, started)
	if err != nil {
		return err
	}
	result, err := p.produce(command, a)
	if errors.Is(err, context.Canceled) {
		err = fmt.Errorf("%w before there was a result; nothing is written", errInterrupted)
	}
	if err != nil {
		return a.giveUp(err)
	}
	return errors.Join(result.ending, p.announce(command, result, a.folder))
}

// attempt is a study on its way to a folder.
type attempt struct {
	file     *configs.File
	folder   *output.Folder
	manifest resultdir.Manifest
	saved    *savedCommand // nil for a command that cannot be resumed
}

func (p *pipeline) startAfresh(command *cobra.Command, args []string, started time.Time) (*attempt, error) {
	if p.tables != allTables && p.tables != noTables {
		return nil, &input.Error{Key: "--tables", Message: fmt.Sprintf("is %q; give %s or %s", p.tables, allTables, noTables)}
	}
	file, err := p.load(command, args[0])
	if err == nil && p.prepare != nil {
		err = p.prepare(command, file.Study)
	}
	if err == nil {
		err = p.checkSize(command, file.Study)
	}
	if err != nil {
		return nil, err
	}
	a := &attempt{file: file, manifest: resultdir.Manifest{Version: version(), Command: command.Name(), Seed: file.Study.Seed, Started: started}}
	a.manifest.Arguments, _ = command.Context().Value(argumentsKey{}).([]string)
	if p.out == "" {
		a.folder, err = output.Fresh(resultsDir, file.Name+"-"+command.Name(), started)
	} else {
		a.folder, err = output.Open(p.out, p.force)
	}
	if err != nil {
		return nil, err
	}
	if err = p.stageStudy(a); err == nil && p.plays {
		a.saved, err = saveCommand(command, a, args[0])
	}
	if err != nil {
		return nil, errors.Join(err, a.folder.Discard())
	}
	return a, nil
}

// stageStudy writes the study, and checks that none of a user's files is in the way of what will follow.
func (p *pipeline) stageStudy(a *attempt) error {
	names := append(p.reportFiles(), eventsFile, "buses.csv", "lines.csv")
	if p.tables == allTables {
		names = append(names, output.ScenarioFiles(a.file.Study.Market)...)
	}
	if p.plays {
		names = append(names, p.trajectoryFile())
	}
	return cmp.Or(a.folder.WriteStudy(a.file), a.folder.CheckRoom(names...))
}

// produce does the work and commits the folder.
func (p *pipeline) produce(command *cobra.Command, a *attempt) (*written, error) {
	events, err := a.folder.Create(eventsFile)
	if err != nil {
		return nil, err
	}
	log := zerolog.New(zerolog.SyncWriter(uncomplaining{events})).Level(zerolog.InfoLevel).With().Timestamp().Logger()
	log.Info().Str("command", command.Name()).Str("study", a.file.Name).Uint64("seed", a.manifest.Seed).
		Str("version", a.manifest.Version).Msg("study loaded")
	product, err := p.doWork(command, &job{study: a.file.Study, folder: a.folder,
		options: engine.Options{Workers: p.workers, Log: &log, AllowExternal: p.allowExternal, Solver: p.solver}})
	if err != nil {
		return nil, err
	}
	log.Info().AnErr("ending", product.ending).Float64("seconds", time.Since(a.manifest.Started).Seconds()).Msg("work done")
	ctx, cancel := withGrace(command.Context())
	defer cancel()
	result, err := p.write(ctx, product, a)
	if err != nil {
		return nil, err
	}
	p.addReport(ctx, result, a.folder, command.Name())
	a.manifest.Seconds = time.Since(a.manifest.Started).Seconds()
	log.Info().Float64("seconds", a.manifest.Seconds).Msg("result written")
	if err := a.prepareCommit(result); err != nil {
		return nil, err
	}
	if err := result.commit(a.folder, a.manifest); err != nil {
		return nil, err
	}
	a.advise(result)
	return result, nil
}

// doWork does the command's work, and then has the market monitor screen it.
func (p *pipeline) doWork(command *cobra.Command, j *job) (*product, error) {
	if p.plays {
		if err := p.startPlay(j); err != nil {
			return nil, err
		}
		defer func() { _ = j.options.Checkpoints.Close() }() // one that is not whole only makes a resumed search longer
	}
	options := j.options
	options.Record = nil
	product, err := p.workWithProgress(command, j)
	if err == nil && p.plays {
		err = j.trajectory.Close()
	}
	if err != nil {
		return nil, err
	}
	if warn(command, product.warnings...); product.screen != nil {
		product.lacks("all of its comparison without virtual bids", product.screen(command.Context(), options, !p.noReplay))
	}
	return product, nil
}

// uncomplaining keeps zerolog from printing each failed write. The folder reports the failure once.
type uncomplaining struct{ io.Writer }

func (u uncomplaining) Write(event []byte) (int, error) {
	_, _ = u.Writer.Write(event)
	return len(event), nil
}

func (p *pipeline) workWithProgress(command *cobra.Command, j *job) (*product, error) {
	if !p.quiet && p.unit == "" && p.plays {
		line := display.NewSearchProgress(command.ErrOrStderr())
		defer line.Close()
		j.options.Searching = line.Update
	} else if !p.quiet && p.unit != "" {
		bar := display.NewProgress(command.ErrOrStderr(), p.unit)
		defer bar.Close()
		j.options.Progress = bar.Update
	}
	return p.work(command.Context(), j)
}
