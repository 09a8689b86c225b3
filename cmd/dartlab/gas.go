package main

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"dartlab/clearing"
	"dartlab/cmd/dartlab/internal/output"
	"dartlab/experiments/gas"
	"dartlab/internal/files/input"
	"dartlab/internal/report"
)

const gasExample = "atlantic-sunrise"

func init() {
	register(gasCommand)
	report.Register("gas", output.GasPage)
}

func gasCommand() *cobra.Command {
	var p pipeline
	var showExample bool
	var set []string
	command := &cobra.Command{
		Use:   "gas STUDY",
		Short: "Price a gas pipeline under arbitrage, with and without an expansion",
		Long: `Find the prices and flows at which shippers on a gas pipeline have nothing left to gain,
for each day, with and without an expansion, and the changes in surplus.

STUDY is a gas study file, which has a format of its own, or the built-in ` + gasExample + `.`,
		Example: `  dartlab gas ` + gasExample + `
  dartlab gas ` + gasExample + ` --set 'zone.*.supply.elasticity=0.81'
  dartlab gas --example > pipeline.toml
  dartlab gas pipeline.toml --json | jq .expansion_effect`,
		Args: func(_ *cobra.Command, args []string) error {
			if showExample != (len(args) == 0) || len(args) > 1 {
				return errors.New("name one gas study, such as " + gasExample + ", or give --example alone")
			}
			return nil
		},
		RunE: func(command *cobra.Command, args []string) error {
			if showExample {
				_, err := io.WriteString(command.OutOrStdout(), gas.Example())
				return err
			}
			return solveGas(command, &p, args[0], set)
		},
	}
	p.addPlaceTo(command)
	command.Flags().IntVar(&p.workers, "workers", 0, "work on `N` days at once; the result is the same (default: every core)")
	command.Flags().StringArrayVar(&set, "set", nil, "change a key of the study, as `key.path=value`; may be repeated")
	command.Flags().BoolVar(&showExample, "example", false, "print the built-in study, to start one of your own")
	return command
}

func loadGas(name string, set []string) (_ *gas.Study, err error) {
	source := gas.Source{Name: name, Text: gas.Example(), Set: set}
	if info, missing := os.Stat(name); name != gasExample || missing == nil && !info.IsDir() {
		if source.Text, err = input.ReadText(name); err != nil {
			return nil, err
		}
	}
	return source.Parse()
}

// gasFailure ends the command as a market that cannot clear does.
type gasFailure struct{ days []string }

func (f gasFailure) Error() string {
	return "some days have no equilibrium; the result is written, and its sums leave them out\n" + strings.Join(f.days, "\n")
}

func (gasFailure) Unwrap() error { return &clearing.InfeasibleError{} }

func solveGas(command *cobra.Command, p *pipeline, source string, set []string) error {
	if err := p.validate(command); err != nil {
		return err
	}
	study, err := loadGas(source, set)
	if err != nil {
		return err
	}
	label := strings.TrimSuffix(filepath.Base(source), filepath.Ext(source))
	return p.deliverFresh(command, label, func(folder *output.Folder) (*product, error) {
		summary, err := output.SolveGas(command.Context(), study, p.workers)
		if err == nil {
			summary.Sweep, err = output.SweepGas(command.Context(), study, p.workers)
		}
		if err != nil {
			return nil, err
		}
		result := &product{document: summary, describe: summary.Describe}
		if problems := summary.Problems(); problems != nil {
			result.ending = gasFailure{problems}
		}
		return result, errors.Join(summary.Write(folder), folder.WriteFile("gas.toml", []byte(study.Text)))
	})
}
