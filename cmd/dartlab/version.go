package main

import (
	"fmt"
	"runtime/debug"

	"github.com/spf13/cobra"
)

func init() { register(versionCommand) }

// release is the version that tools/release gives to the linker.
var release string

// version returns the release, or else what the Go toolchain stamped on this binary: a name made of the
// commit's time and hash. A build outside version control, or by "go run", has neither.
func version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the release, or the commit that this binary was built from",
		Example: "  dartlab version",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			_, err := fmt.Fprintln(command.OutOrStdout(), "dartlab", version())
			return err
		},
	}
}
