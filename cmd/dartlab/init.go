package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"dartlab/cmd/dartlab/internal/display"
	"dartlab/configs"
	"dartlab/internal/files/input"
	"dartlab/internal/files/resultdir"
)

func init() { register(initCommand) }

func initCommand() *cobra.Command {
	var printer printFlags
	var force bool
	var firms int
	command := &cobra.Command{
		Use:   "init [EXAMPLE|GRID [FILE]]",
		Short: "List the built-in examples, or start a study from one or from your own grid",
		Long: `List the built-in examples, or start a study from one or from your own grid.

FILE is EXAMPLE.toml or GRID.toml unless you name another. Any files that an
example reads are written beside it. A GRID is a MATPOWER case, a PSS/E .raw file,
a PyPSA CSV folder or a folder of RTS-GMLC tables. It stays where it is, and gets
a study with one agent of each kind, for you to edit. With --firms N its units
are dealt to N firms, largest first, for a study of market power.`,
		Example: `  dartlab init
  dartlab init four-agents
  dartlab init four-agents studies/mine.toml
  dartlab init case118.m
  dartlab init case118.m --firms 5`,
		Args: cobra.MaximumNArgs(2),
		RunE: func(command *cobra.Command, args []string) error {
			if command.Flags().Changed("firms") && (len(args) == 0 || !configs.IsGrid(args[0])) {
				return &input.Error{Key: "--firms", Message: "needs a grid, such as a MATPOWER case, as in dartlab init case118.m --firms 5"}
			} else if command.Flags().Changed("firms") && firms < 1 {
				return &input.Error{Key: "--firms", Message: fmt.Sprintf("is %d; give 1 or more", firms)}
			}
			if len(args) == 0 {
				return listExamples(command, &printer)
			}
			source, _ := filepath.Abs(args[0]) // so that "." has a name
			path := strings.TrimSuffix(filepath.Base(source), filepath.Ext(source)) + ".toml"
			if len(args) > 1 {
				path = args[1]
			}
			example, err := startFrom(command.Context(), args[0], path, firms)
			if err != nil {
				return err
			}
			paths, err := copyExample(example, path, force)
			if err != nil {
				return err
			}
			return printer.printDocument(command, map[string]any{"format": 1, "files": paths}, func(page *display.Page) {
				page.Line("Wrote %s.", strings.Join(paths, ", "))
				if firms > 0 {
					page.Line("To see who has market power: dartlab solve %s", path)
				} else {
					page.Line("Edit it, then: dartlab run %s", path)
				}
			})
		},
	}
	printer.addTo(command)
	command.Flags().BoolVar(&force, "force", false, "replace files that exist")
	command.Flags().IntVar(&firms, "firms", 0, "deal a case's units to `N` firms that choose markups")
	return command
}

func listExamples(command *cobra.Command, printer *printFlags) error {
	examples := configs.Examples()
	titles, width := map[string]string{}, 0
	for _, example := range examples {
		titles[example.Name], width = example.Title, max(width, len(example.Name))
	}
	return printer.printDocument(command, map[string]any{"format": 1, "examples": titles}, func(page *display.Page) {
		for _, example := range examples {
			page.Line("%-*s  %s", width, example.Name, example.Title)
		}
		page.Line("")
		page.Line("Run one with 'dartlab run NAME', or copy it with 'dartlab init NAME'.")
		page.Line("To start from a grid of your own, in MATPOWER, PSS/E, PyPSA or RTS-GMLC form: dartlab init CASE.m")
	})
}

// startFrom returns the study that is to be saved at path.
func startFrom(ctx context.Context, source, path string, firms int) (*configs.Example, error) {
	switch {
	case configs.IsGrid(path):
		return nil, &input.Error{File: path, Message: "is the name of a grid; give the study one that ends in .toml"}
	case configs.IsGrid(source):
		return configs.Starter(ctx, source, path, firms)
	}
	if err := input.OtherGridFormat(source); err != nil {
		return nil, err
	}
	return findExample(source)
}

func findExample(name string) (*configs.Example, error) {
	var names []string
	for _, example := range configs.Examples() {
		if example.Name == name {
			return &example, nil
		}
		names = append(names, example.Name)
	}
	advice := "'dartlab init' lists them"
	if nearest, found := input.Nearest(name, names); found {
		advice = fmt.Sprintf("did you mean %q?", nearest)
	}
	return nil, &input.Error{Message: fmt.Sprintf("no example is named %q; %s", name, advice)}
}

// copyExample returns the paths of the example's files. It writes none if any is in the way.
func copyExample(example *configs.Example, path string, force bool) (paths []string, err error) {
	if path == "" || os.IsPathSeparator(path[len(path)-1]) {
		return nil, &input.Error{File: path, Message: "name a file, such as " + filepath.Join(path, example.Name+".toml")}
	}
	paths, contents := []string{path}, [][]byte{[]byte(example.Text)}
	for _, name := range slices.Sorted(maps.Keys(example.Files)) {
		paths, contents = append(paths, filepath.Join(filepath.Dir(path), name)), append(contents, example.Files[name])
	}
	for f, path := range paths {
		switch info, absent := os.Stat(path); {
		case absent != nil:
		case !info.Mode().IsRegular():
			err = errors.Join(err, &input.Error{File: path, Message: "is not a file; name one, such as " + example.Name + ".toml"})
		case !force && (f == 0 || !holds(path, contents[f])):
			err = errors.Join(err, &input.Error{File: path, Message: "exists; name another file, or add --force to replace it"})
		}
	}
	for f := 0; f < len(paths) && err == nil; f++ {
		err = resultdir.ReplaceFile(paths[f], contents[f])
	}
	return paths, err
}

// holds lets examples that share a grid be copied to one folder.
func holds(path string, contents []byte) bool {
	existing, err := os.ReadFile(path)
	return err == nil && bytes.Equal(existing, contents)
}
