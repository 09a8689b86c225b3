package main

import (
	"github.com/spf13/cobra"

	"dartlab/cmd/dartlab/internal/serve"
	"dartlab/engine"
)

func init() { register(serveCommand) }

func serveCommand() *cobra.Command {
	var source studyFlags
	var names []string
	var options engine.Options
	command := &cobra.Command{
		Use:   "serve STUDY",
		Short: "Let another program play the agents, over standard input and output",
		Long: `Let another program play the agents, a round at a time, in lines of JSON on standard
input and output. It opens no port and writes no file. The Python environment is
built on it.

The first line written describes the agents. Then each request gets one answer:

  {"op": "reset", "seed": 1}
  {"op": "step", "bids": {"trader1": [25]}}
  {"op": "regret"}`,
		Example: `  dartlab serve cournot-traders
  dartlab serve study.toml --agent trader1 --set run.rounds=1000`,
		Args: oneStudy,
		RunE: func(command *cobra.Command, args []string) error {
			if err := (&workFlags{workers: options.Workers}).validate(command); err != nil {
				return err
			}
			file, err := source.load(command, args[0])
			if err != nil {
				return err
			}
			return serve.Lines(command.Context(), file.Study, names, options, command.InOrStdin(), command.OutOrStdout())
		},
	}
	source.addTo(command)
	flags := command.Flags()
	flags.StringArrayVar(&names, "agent", nil, "play only the agent `NAME`, and let the others follow their rules; may be repeated")
	flags.IntVar(&options.Workers, "workers", 0, "work on `N` threads; the result is the same (default: every core)")
	flags.BoolVar(&options.AllowExternal, "allow-external", false, "let the study start the programs that its external agents name")
	return command
}
