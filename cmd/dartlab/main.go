// Dartlab simulates two-settlement electricity markets. Run "dartlab --help" for its commands.
//
// Each command is one file that calls [register]. One that works on a study and writes a result describes
// itself as a [pipeline], which does the loading, writing and printing.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"dartlab/clearing"
	"dartlab/cmd/dartlab/internal/display"
	"dartlab/internal/files/input"
	"dartlab/internal/memory"
)

// Exit codes. Outside scripts depend on them.
const (
	exitDone          = 0
	exitFailed        = 1
	exitBadInput      = 2
	exitInfeasible    = 3
	exitNoEquilibrium = 4
)

var (
	errInterrupted   = errors.New("interrupted")
	errNoEquilibrium = errors.New("no equilibrium was found within the limits; the best point is written")
	errBoundsApart   = errors.New("time or rounds ran out before the bounds on the worst case met; the best bids found are written")
)

func main() {
	memory.LimitHeap()
	os.Exit(execute(untilSignal(), os.Args[1:], os.Stdout, os.Stderr))
}

var commands []func() *cobra.Command

// register adds a command. Its file calls this from init.
func register(command func() *cobra.Command) { commands = append(commands, command) }

type argumentsKey struct{}

// execute runs one command line and returns its exit code.
func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := newRoot()
	root.SetArgs(append([]string{}, args...)) // given nil, cobra would read os.Args
	root.SetOut(stdout)
	root.SetErr(stderr)

	// cobra's errors have no types, so whatever fails before a command starts is taken for bad usage.
	started := false
	for _, build := range commands {
		command := build()
		run := command.RunE
		command.RunE = func(command *cobra.Command, args []string) error {
			started = true
			return run(command, args)
		}
		root.AddCommand(command)
	}
	command, err := root.ExecuteContextC(context.WithValue(ctx, argumentsKey{}, args))
	switch {
	case err == nil:
		return exitDone
	case !started:
		complain(stderr, fmt.Errorf("%w\nSee '%s --help'", err, command.CommandPath()))
		return exitBadInput
	}
	complain(stderr, err)
	return exitCode(err)
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "dartlab",
		Short: "Simulate two-settlement electricity markets",
		Long: `dartlab simulates day-ahead and real-time electricity markets in which generators,
loads, virtual traders and FTR holders bid strategically on a DC grid.

Exit codes: 0 done; 1 failed or interrupted; 2 bad input; 3 the market cannot
clear; 4 no equilibrium within the limits.`,
		Example: `  dartlab run four-agents     play a built-in example
  dartlab init four-agents    copy it, to start a study of your own
  dartlab clear case118.m     price a MATPOWER case of your own
  dartlab init case118.m      start a study on it`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("dartlab {{.Version}}\n")
	return root
}

func exitCode(err error) int {
	switch {
	case errors.As(err, new(*input.Error)), errors.As(err, new(*clearing.InvalidError)), errors.Is(err, memory.ErrTooLittle):
		return exitBadInput
	case errors.As(err, new(*clearing.InfeasibleError)):
		return exitInfeasible
	case errors.Is(err, errNoEquilibrium), errors.Is(err, errBoundsApart), errors.Is(err, clearing.ErrUnsettled):
		return exitNoEquilibrium
	}
	return exitFailed
}

// complain prints an error, with each of several faults on a line of its own.
func complain(stderr io.Writer, err error) {
	var page display.Page
	prefix := "dartlab: "
	for line := range strings.FieldsFuncSeq(err.Error(), func(r rune) bool { return r == '\n' }) {
		page.Line("%s%s", prefix, strings.ReplaceAll(line, "\t", "  "))
		prefix = strings.Repeat(" ", len(prefix))
	}
	_, _ = io.WriteString(stderr, page.String()) // there is nowhere left to report a failure
}
