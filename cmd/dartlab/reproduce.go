package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"dartlab/cmd/dartlab/internal/display"
	"dartlab/cmd/dartlab/internal/output"
	"dartlab/engine"
	"dartlab/experiments/published"
	"dartlab/internal/files/input"
	"dartlab/internal/report"
	"dartlab/internal/solver/milp"
)

var errNotReproduced = errors.New("a figure is out of tolerance, or was not computed")

func init() {
	register(reproduceCommand)
	report.Register("reproduce", output.ReproductionPage)
}

// reproducer is the command "reproduce".
type reproducer struct {
	pipeline
	full bool
}

func reproduceCommand() *cobra.Command {
	r := &reproducer{}
	command := &cobra.Command{
		Use:   "reproduce [NAME...]",
		Short: "Set published tables beside ours",
		Long: `Run published studies from the built-in examples, and print each figure: published,
recomputed, ours, its tolerance and the verdict. The exit code is 1 if one is out of
tolerance. A misprint or a local optimum is shown as differing, with the reason, and
is held to a value that was recomputed independently.

With no NAME it runs them all. An author's name, such as "kim", runs all of theirs.`,
		Example: `  dartlab reproduce
  dartlab reproduce kohansal guo-two-nodes
  dartlab reproduce kim --full --out kim`,
		RunE: r.run,
	}
	// Building the catalogue takes milliseconds, which every other command would pay at its start.
	showHelp := command.HelpFunc()
	command.SetHelpFunc(func(command *cobra.Command, args []string) {
		var list display.Page
		for _, study := range published.Studies(false) {
			list.Line("  %-23s %s", study.Name, study.Title)
		}
		command.Long += "\n\n" + strings.TrimSuffix(list.String(), "\n")
		showHelp(command, args)
	})
	r.workFlags.addTo(command)
	r.printFlags.addTo(command)
	command.Flags().Lookup("allow-external").Hidden = true // no built-in study starts a program
	command.Flags().BoolVar(&r.full, "full", false, "give the Monte Carlo studies all their draws, and run every robust case")
	return command
}

// chooseStudies returns the studies that the names pick, each once and in the catalogue's order.
func chooseStudies(all []published.Study, names []string) ([]published.Study, error) {
	picks := func(name string, study published.Study) bool {
		author, _, _ := strings.Cut(study.Name, "-")
		return name == study.Name || name == author
	}
	var known []string
	for _, study := range all {
		known = append(known, study.Name)
	}
	for _, name := range names {
		if slices.ContainsFunc(all, func(study published.Study) bool { return picks(name, study) }) {
			continue
		}
		advice := "choose from " + strings.Join(known, ", ")
		if nearest, isNear := input.Nearest(name, known); isNear {
			advice = fmt.Sprintf("did you mean %q?", nearest)
		}
		return nil, &input.Error{Message: fmt.Sprintf("there is no published study %q; %s", name, advice)}
	}
	return slices.DeleteFunc(all, func(study published.Study) bool {
		return len(names) > 0 && !slices.ContainsFunc(names, func(name string) bool { return picks(name, study) })
	}), nil
}

func (r *reproducer) run(command *cobra.Command, names []string) error {
	if err := r.validate(command); err != nil {
		return err
	}
	if _, err := milp.Find(r.solver); err != nil {
		return &input.Error{Key: "--solver", Message: err.Error()}
	}
	studies, err := chooseStudies(published.Studies(r.full), names)
	if err != nil {
		return err
	}
	return r.deliverFresh(command, "published", func(folder *output.Folder) (*product, error) {
		document, err := r.reproduce(command, studies)
		if err != nil {
			return nil, err
		}
		result := &product{document: document, describe: document.Describe}
		if document.Verdicts[published.Fails] > 0 {
			result.ending = errNotReproduced
		}
		return result, document.WriteTable(folder)
	})
}

func (r *reproducer) reproduce(command *cobra.Command, studies []published.Study) (*output.Reproduction, error) {
	options := engine.Options{Workers: r.workers, Solver: r.solver}
	var earlier, total int
	for _, study := range studies {
		total += study.Len()
	}
	if !r.quiet {
		bar := display.NewProgress(command.ErrOrStderr(), "cases")
		defer bar.Close()
		options.Progress = func(done, _ int) { bar.Update(earlier+done, total) }
	}
	var results []output.ReproducedStudy
	for _, study := range studies {
		cases, err := study.Run(command.Context(), options)
		if err != nil {
			return nil, err
		}
		results, earlier = append(results, output.ReproducedStudy{Study: study, Cases: cases}), earlier+len(cases)
	}
	return output.NewReproduction(results, r.full), nil
}
