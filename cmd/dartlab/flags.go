package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"dartlab/cmd/dartlab/internal/display"
	"dartlab/configs"
	"dartlab/internal/files/input"
	"dartlab/internal/files/jsonfile"
	"dartlab/internal/solver/milp"
)

// oneStudy accepts exactly one argument, the study.
func oneStudy(_ *cobra.Command, args []string) error {
	switch {
	case len(args) == 0:
		return errors.New("name a study: a file, a grid, or one of the examples that 'dartlab init' lists")
	case len(args) > 1:
		return fmt.Errorf("name one study, not %d: %q", len(args), args)
	}
	return nil
}

// studyFlags change a study as it is loaded.
type studyFlags struct {
	set       []string
	seed      uint64
	loadScale float64
}

func (f *studyFlags) addTo(command *cobra.Command) {
	command.Flags().StringArrayVar(&f.set, "set", nil, "change a key of the study, as `key.path=value`; may be repeated")
	command.Flags().Uint64Var(&f.seed, "seed", 0, "draw random numbers from seed `N`, not the study's own")
}

func (f *studyFlags) addLoadScaleTo(command *cobra.Command) {
	command.Flags().Float64Var(&f.loadScale, "load-scale", 1, "multiply each bus's Pd, and each load's mw, by `X`")
}

func (f *studyFlags) load(command *cobra.Command, source string) (*configs.File, error) {
	overrides := configs.Overrides{Set: f.set}
	if command.Flags().Changed("seed") {
		overrides.Seed = &f.seed
	}
	if command.Flags().Changed("load-scale") {
		overrides.LoadScale = &f.loadScale
	}
	file, err := unlessEnded(command.Context(), func() (*configs.File, error) { return configs.Load(source, overrides) })
	if errors.Is(err, context.Canceled) {
		return nil, fmt.Errorf("%w before there was a result; nothing is written", errInterrupted)
	}
	if err != nil {
		return nil, err
	}
	if solver := command.Flags().Lookup("solver"); solver != nil {
		file.Study.Market.Solver = solver.Value.String()
	}
	warn(command, file.Study.Warnings...)
	return file, nil
}

// warn writes to standard error, even with --quiet.
func warn(command *cobra.Command, warnings ...string) {
	var page display.Page
	for _, warning := range warnings {
		page.Line("dartlab: warning: %s", warning)
	}
	command.PrintErr(page.String())
}

// printFlags say what goes to standard output.
type printFlags struct{ json, quiet bool }

func (f *printFlags) addTo(command *cobra.Command) {
	command.Flags().BoolVar(&f.json, "json", false, "print the result as JSON, and nothing else, on standard output")
	command.Flags().BoolVarP(&f.quiet, "quiet", "q", false, "print no summary and no progress")
}

// print writes either a document's JSON or a page for people.
func (f *printFlags) print(command *cobra.Command, writeJSON func(io.Writer) error, describe func(*display.Page)) (err error) {
	switch {
	case f.json:
		err = writeJSON(command.OutOrStdout())
	case !f.quiet:
		var page display.Page
		describe(&page)
		_, err = io.WriteString(command.OutOrStdout(), page.String())
	}
	return err
}

// printDocument is print for a document that is not yet encoded.
func (f *printFlags) printDocument(command *cobra.Command, document any, describe func(*display.Page)) error {
	return f.print(command, func(to io.Writer) error { return jsonfile.Write(to, document) }, describe)
}

// workFlags say how a result is worked out and where it goes.
type workFlags struct {
	out             string
	force, noReport bool
	workers         int
	allowExternal   bool
	solver          string
}

func (f *workFlags) addTo(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVarP(&f.out, "out", "o", "", "write to the new or empty folder `DIR` (default: a fresh one under "+resultsDir+"/)")
	flags.BoolVar(&f.force, "force", false, "let --out replace an earlier result")
	flags.BoolVar(&f.noReport, "no-report", false, "draw no report")
	flags.IntVar(&f.workers, "workers", 0, "work on `N` threads; the result is the same (default: every core)")
	flags.BoolVar(&f.allowExternal, "allow-external", false, "let the study start the programs that its external agents name")
	flags.StringVar(&f.solver, "solver", "", "use the MILP solver `NAME`: highs, glpsol, cbc, lp_solve or none (default: the first on the PATH)")
}

func (f *workFlags) validate(command *cobra.Command) error {
	switch {
	case f.workers < 0:
		return &input.Error{Key: "--workers", Message: fmt.Sprintf("is %d; give 1 or more, or 0 for every core", f.workers)}
	case !slices.Contains(append(milp.Names(), "", "none"), f.solver):
		return &input.Error{Key: "--solver", Message: fmt.Sprintf("is %q; give %s or none", f.solver, strings.Join(milp.Names(), ", "))}
	case f.out == "" && command.Flags().Changed("out"):
		return &input.Error{Key: "--out", Message: "is empty; name a folder"}
	}
	return nil
}
