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
	command := &cobra.Command{
		Use:   "gas STUDY",
		Short: "Price a gas pipeline under arbitrage, with and without an expansion",
		Long: `Find the prices and flows at which shippers on a gas pipeline have nothing left to gain,
for each day, with and without an expansion, and the changes in surplus.

STUDY is a gas study file, which has a format of its own, or the built-in ` + gasExample + `.`,
		Example: `  dartlab gas ` + gasExample + `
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
			return solveGas(command, &p, args[0])
		},
	}
	p.addPlaceTo(command)
	command.Flags().IntVar(&p.workers, "workers", 0, "work on `N` days at once; the result is the same (default: every core)")
	command.Flags().BoolVar(&showExample, "example", false, "print the built-in study, to start one of your own")
	return command
}

func loadGas(source string) (*gas.Study, error) {
	if info, err := os.Stat(source); source == gasExample && (err != nil || info.IsDir()) {
		return gas.Parse(source, gas.Example())
	}
	return gas.Load(source)
}

// gasFailure ends the command as a market that cannot clear does.
type gasFailure struct{ days []string }

func (f gasFailure) Error() string {
	return "some days have no equilibrium; the result is written, and its sums leave them out\n" + strings.Join(f.days, "\n")
}

func (gasFailure) Unwrap() error { return &clearing.InfeasibleError{} }

func solveGas(command *cobra.Command, p *pipeline, source string) error {
	if err := p.validate(command); err != nil {
		return err
	}
	study, err := loadGas(source)
	if err != nil {
		return err
	}
	label := strings.TrimSuffix(filepath.Base(source), filepath.Ext(source))
	return p.deliverFresh(command, label, func(folder *output.Folder) (*product, error) {
		summary, err := output.SolveGas(command.Context(), study, p.workers)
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
