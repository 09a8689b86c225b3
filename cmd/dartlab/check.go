package main

import (
	"github.com/spf13/cobra"

	"dartlab/cmd/dartlab/internal/display"
)

func init() { register(checkCommand) }

// validStudy is what check prints with --json.
type validStudy struct {
	Format     int    `json:"format"`
	Status     string `json:"status"`
	Title      string `json:"title"`
	Buses      int    `json:"buses"`
	Lines      int    `json:"lines"`
	Generators int    `json:"generators"`
	Loads      int    `json:"loads"`
	Agents     int    `json:"agents"`
	Periods    int    `json:"periods"`
	States     int    `json:"states"`
	Scenarios  int    `json:"scenarios"`

	Warnings []string `json:"warnings,omitempty"`
}

func checkCommand() *cobra.Command {
	var source studyFlags
	var printer printFlags
	command := &cobra.Command{
		Use:   "check STUDY|CASE.m",
		Short: "Validate a study and the files that it names",
		Long: `Validate a study and the files that it names, and list their faults by file and line.

It clears no market and writes nothing.`,
		Example: `  dartlab check study.toml
  dartlab check study.toml --set agent.trader.count=5`,
		Args: oneStudy,
		RunE: func(command *cobra.Command, args []string) error {
			file, err := source.load(command, args[0])
			if err != nil {
				return err
			}
			study, market := file.Study, file.Study.Market
			document := validStudy{
				Format: 1, Status: "valid", Title: study.Title, Warnings: study.Warnings,
				Buses: len(market.Network.Buses()), Lines: len(market.Network.Lines()) + len(market.Links),
				Generators: len(market.Generators), Loads: len(market.Loads), Agents: len(study.Agents),
				Periods: market.Periods, States: len(market.StateProbabilities()), Scenarios: len(market.ScenarioProbabilities()),
			}
			return printer.printDocument(command, document, func(page *display.Page) {
				page.Study(study)
				page.Warnings(study.Warnings)
				page.Line("%s is valid.", args[0])
			})
		},
	}
	source.addTo(command)
	printer.addTo(command)
	return command
}
