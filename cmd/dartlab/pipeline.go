package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"dartlab/cmd/dartlab/internal/display"
	"dartlab/cmd/dartlab/internal/output"
	"dartlab/configs"
	"dartlab/engine"
	"dartlab/internal/files/resultdir"
	"dartlab/internal/files/table"
	"dartlab/internal/report"
)

const (
	resultsDir = "results"
	eventsFile = "events.jsonl"
)

// extraTables add the files that only some results have. Each one's file appends it from init.
var extraTables []func(*output.Folder, *engine.Result) error

// pipeline is a command that loads a study, works on it, writes an output folder and prints the result.
type pipeline struct {
	studyFlags
	workFlags
	printFlags

	parquet, noReplay bool // see addPlayFlagsTo

	unit    string                                    // what the progress bar counts; empty for a search, whose length is not known
	prepare func(*cobra.Command, *engine.Study) error // changes the study before any folder is made; may be nil
	work    func(context.Context, *job) (*product, error)
}

// job is what a command's work is given.
type job struct {
	study   *engine.Study
	options engine.Options // with workers, events and progress filled in
	folder  *output.Folder // for files that are written as the work goes on
	format  table.Format   // of the trajectory
}

// product is what a command's work gives back.
type product struct {
	document any                        // result.json, and what --json prints
	tables   func(*output.Folder) error // adds the other files; may be nil
	describe func(*display.Page)        // the summary for people

	// screen, if not nil, adds the market monitor's figures to the document.
	screen func(ctx context.Context, options engine.Options, replays bool) error

	// ending, such as errInterrupted, says why a result that is written is not what was asked for.
	ending error
}

// played is the product of work that ends in one set of bids.
func played(result *engine.Result) *product {
	summary := result.Summary()
	p := &product{
		document: summary,
		tables: func(folder *output.Folder) error {
			err := folder.WriteScenarios(result)
			for _, write := range extraTables {
				err = errors.Join(err, write(folder, result))
			}
			return err
		},
		describe: func(page *display.Page) { page.Result(result.Study, summary) },
	}
	isInterrupted := result.Stop == engine.Interrupted || result.Search != nil && result.Search.Stop == engine.Interrupted
	if result.HasVirtuals() && !isInterrupted {
		p.screen = func(ctx context.Context, options engine.Options, replays bool) error {
			err := result.Screen(ctx, options)
			if summary.Monitor = result.Monitor; err == nil && replays {
				err = result.Replay(ctx, options)
			}
			return err
		}
	}
	switch {
	case isInterrupted:
		p.ending = errInterrupted
	case result.Status == engine.NotConverged && result.Bidding != nil && result.Bidding.Robust != nil:
		p.ending = errBoundsApart
	case result.Status == engine.Cycle, result.Status == engine.NotConverged:
		p.ending = errNoEquilibrium
	}
	return p
}

// lacks notes a step after the work that failed. The result is written all the same, as hours of work are worth more
// than their picture.
func (p *product) lacks(what string, err error) {
	if errors.Is(err, context.Canceled) {
		p.ending = errors.Join(p.ending, fmt.Errorf("%w; the result is written, but not %s", errInterrupted, what))
	} else if err != nil {
		// The cause is not wrapped: the exit code must not blame the study.
		p.ending = errors.Join(p.ending, fmt.Errorf("the result is written, but not %s: %v", what, err))
	}
}

// command gives a command the pipeline's argument, flags and action.
func (p *pipeline) command(command *cobra.Command) *cobra.Command {
	p.studyFlags.addTo(command)
	p.workFlags.addTo(command)
	p.printFlags.addTo(command)
	command.Args = oneStudy
	command.RunE = p.run
	return command
}

// written is a result that stands in its folder.
type written struct {
	*product
	json  []byte
	pages []string
}

func (p *pipeline) run(command *cobra.Command, args []string) error {
	started := time.Now()
	if err := p.validate(command); err != nil {
		return err
	}
	file, err := p.load(command, args[0])
	if err == nil && p.prepare != nil {
		err = p.prepare(command, file.Study)
	}
	if err != nil {
		return err
	}
	var folder *output.Folder
	if p.out == "" {
		folder, err = output.Fresh(resultsDir, file.Name+"-"+command.Name(), started)
	} else {
		folder, err = output.Open(p.out, p.force)
	}
	if err != nil {
		return err
	}
	result, err := p.produce(command, file, folder, started)
	if errors.Is(err, context.Canceled) {
		err = fmt.Errorf("%w before there was a result; nothing is written", errInterrupted)
	}
	if err != nil {
		return errors.Join(err, folder.Discard())
	}
	return errors.Join(result.ending, p.announce(command, result, folder))
}

// produce does the work and commits the folder.
func (p *pipeline) produce(command *cobra.Command, file *configs.File, folder *output.Folder, started time.Time) (*written, error) {
	manifest := resultdir.Manifest{Version: version(), Command: command.Name(), Seed: file.Study.Seed, Started: started}
	manifest.Arguments, _ = command.Context().Value(argumentsKey{}).([]string)
	if err := folder.WriteStudy(file); err != nil {
		return nil, err
	}
	events, err := folder.Create(eventsFile)
	if err != nil {
		return nil, err
	}
	log := zerolog.New(zerolog.SyncWriter(uncomplaining{events})).Level(zerolog.InfoLevel).With().Timestamp().Logger()
	log.Info().Str("command", command.Name()).Str("study", file.Name).Uint64("seed", manifest.Seed).
		Str("version", manifest.Version).Msg("study loaded")

	options := engine.Options{Workers: p.workers, Log: &log, AllowExternal: p.allowExternal, Solver: p.solver}
	j := &job{study: file.Study, options: options, folder: folder, format: table.CSV}
	if p.parquet {
		j.format = table.Parquet
	}
	product, err := p.workWithProgress(command, j)
	if err != nil {
		return nil, err
	}
	if product.screen != nil {
		product.lacks("all of its comparison without virtual bids", product.screen(command.Context(), options, !p.noReplay))
	}
	log.Info().AnErr("ending", product.ending).Float64("seconds", time.Since(started).Seconds()).Msg("work done")
	result, err := p.write(product, file.Study, folder)
	if err != nil {
		return nil, err
	}
	if build := report.For(command.Name()); build != nil && !p.noReport {
		err := addReport(folder, folder.Staged(), build, p.workers)
		if product.lacks("its report", err); err == nil {
			result.pages = []string{report.PageFile}
		}
	}
	manifest.Seconds = time.Since(started).Seconds()
	log.Info().Float64("seconds", manifest.Seconds).Msg("result written")
	if errors.Is(product.ending, errInterrupted) && folder.Replaces() {
		if err := folder.KeepEarlier("interrupted"); err != nil {
			return nil, err
		}
	}
	return result, folder.Commit(manifest)
}

// uncomplaining keeps zerolog from printing each failed write. The folder reports the failure once.
type uncomplaining struct{ io.Writer }

func (u uncomplaining) Write(event []byte) (int, error) {
	_, _ = u.Writer.Write(event)
	return len(event), nil
}

func (p *pipeline) workWithProgress(command *cobra.Command, j *job) (*product, error) {
	if !p.quiet && p.unit == "" {
		line := display.NewSearchProgress(command.ErrOrStderr())
		defer line.Close()
		j.options.Searching = line.Update
	} else if !p.quiet {
		bar := display.NewProgress(command.ErrOrStderr(), p.unit)
		defer bar.Close()
		j.options.Progress = bar.Update
	}
	return p.work(command.Context(), j)
}

func (p *pipeline) write(product *product, study *engine.Study, folder *output.Folder) (*written, error) {
	result := &written{product: product}
	// On a large grid the JSON takes as long as the tables.
	var encoding errgroup.Group
	encoding.Go(func() (err error) {
		result.json, err = output.EncodeJSON(product.document)
		return err
	})
	err := folder.WriteNetwork(study.Market)
	if err == nil && product.tables != nil {
		err = product.tables(folder)
	}
	if err := errors.Join(err, encoding.Wait()); err != nil {
		return nil, err
	}
	return result, folder.WriteFile(resultdir.ResultFile, result.json)
}

// announce prints the result and where it is. With --json the place goes to standard error.
func (p *pipeline) announce(command *cobra.Command, result *written, folder *output.Folder) error {
	where := func(page *display.Page) {
		page.Line("Results: %s", folder.Path())
		for _, name := range result.pages {
			page.Line("Report:  %s", filepath.Join(folder.Path(), name))
		}
	}
	if p.json && !p.quiet {
		var page display.Page
		where(&page)
		command.PrintErr(page.String())
	}
	return p.print(command, result.json, func(page *display.Page) {
		result.describe(page)
		page.Line("")
		where(page)
	})
}
