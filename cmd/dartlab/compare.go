package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"dartlab/cmd/dartlab/internal/display"
	"dartlab/cmd/dartlab/internal/output"
	"dartlab/configs"
	"dartlab/engine"
	"dartlab/internal/files/input"
	"dartlab/internal/files/jsonfile"
	"dartlab/internal/report"
	"dartlab/internal/report/comparison"
)

func init() {
	register(compareCommand)
	report.Register("compare", comparison.Build)
}

type player func(context.Context, *engine.Study, engine.Options) (*engine.Result, error)

var players = map[string]player{"solve": engine.Solve, "run": engine.Run, "clear": engine.Clear}

// compared is one side of a comparison: a study to play, or a result's JSON.
type compared struct {
	name     string
	study    *engine.Study
	document []byte
}

func compareCommand() *cobra.Command {
	var play string
	var variants []string
	p := &pipeline{}
	command := &cobra.Command{
		Use:   "compare A [B…]",
		Short: "Set results or studies side by side: prices, profits, welfare, market power and redispatch",
		Long: `Set results or studies side by side: prices, profits, welfare, market power and redispatch.

Each argument is a result folder, or a study, which is solved first. Each --with
adds the first study again, with some keys changed. If a study has no
equilibrium the exit code is 4, and the comparison says so beside its figures.`,
		Example: `  dartlab compare inc-dec --with market.pricing=nodal --with market.redispatch=cost
  dartlab compare results/before results/after`,
		Args: func(_ *cobra.Command, args []string) error {
			if count := len(args) + len(variants); len(args) == 0 || count < 2 || count > comparison.MaxResults {
				return fmt.Errorf("name from 2 to %d results or studies, or one study and --with key.path=value", comparison.MaxResults)
			} else if players[play] == nil {
				return fmt.Errorf("--play is %q; give solve, run or clear", play)
			}
			return nil
		},
		RunE: func(command *cobra.Command, args []string) error {
			sides, err := p.loadSides(command, args, variants)
			if err = cmp.Or(p.validate(command), err); err != nil {
				return err
			}
			label := strings.TrimSuffix(filepath.Base(args[0]), filepath.Ext(args[0]))
			return p.deliverFresh(command, label, func(folder *output.Folder) (*product, error) { return p.compare(command, folder, sides, players[play]) })
		},
	}
	p.studyFlags.addTo(command)
	p.workFlags.addTo(command)
	p.printFlags.addTo(command)
	command.Flags().StringVar(&play, "play", "solve", "work out each study by `COMMAND`: solve, run or clear")
	command.Flags().StringArrayVar(&variants, "with", nil, "add the first study with `key.path=value` changed, or several joined by ';'; may be repeated")
	return command
}

// loadSides reads every side before any is played, so that a fault in the last costs no time.
func (p *pipeline) loadSides(command *cobra.Command, args, variants []string) (sides []compared, err error) {
	first := ""
	for i, source := range slices.Concat(args, variants) {
		side, flags := compared{name: source}, p.studyFlags
		if i >= len(args) {
			side.name, flags.set, source = first+" with "+source, slices.Concat(p.set, strings.Split(source, ";")), first
		}
		if !configs.IsGrid(source) {
			side.document, err = comparison.ReadResult(source)
		}
		if side.document == nil && err == nil && source != "" {
			file, err := flags.load(command, source)
			if err != nil {
				return nil, err
			}
			side.study, first = file.Study, cmp.Or(first, source)
		}
		if sides = append(sides, side); err != nil {
			return nil, err
		}
	}
	if first == "" && (variants != nil || p.set != nil || command.Flags().Changed("seed")) || slices.Contains(args, "") {
		return nil, &input.Error{Message: "--with, --set and --seed change a study, and none is named; name one, such as a result's study.toml"}
	}
	return sides, nil
}

func (p *pipeline) compare(command *cobra.Command, folder *output.Folder, sides []compared, play player) (*product, error) {
	c := &comparison.Comparison{}
	made := &product{document: c, describe: func(page *display.Page) { page.Comparison(c) }}
	for i := 0; i < len(sides) && !errors.Is(made.ending, errInterrupted); i++ {
		side := &sides[i]
		if side.study != nil {
			if !p.quiet {
				command.PrintErrln(display.Printable("Working on " + side.name))
			}
			result, err := play(command.Context(), side.study, engine.Options{Workers: p.workers, AllowExternal: p.allowExternal, Solver: p.solver})
			if result == nil && i == 0 {
				return nil, fmt.Errorf("%s: %w", side.name, err)
			} else if result == nil {
				made.lacks(side.name, err)
				continue
			}
			own := played(result)
			if side.document, err = jsonfile.Encode(own.document); err != nil {
				return nil, err
			} else if own.ending != nil {
				made.ending = errors.Join(made.ending, fmt.Errorf("%s: %w", side.name, own.ending))
			}
		}
		added, err := c.Add(side.name, side.document)
		if err == nil && side.study != nil {
			err = folder.WriteFile("result-"+added.Label+".json", side.document)
		}
		if err != nil {
			return nil, err
		}
	}
	return made, nil
}
