package main

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"dartlab/cmd/dartlab/internal/display"
	"dartlab/cmd/dartlab/internal/output"
	"dartlab/internal/files/input"
	"dartlab/internal/files/resultdir"
	"dartlab/internal/report"
	"dartlab/internal/report/market"
)

func init() {
	register(reportCommand)
	for _, command := range []string{"clear", "run", "solve", "sensitivity"} {
		report.Register(command, market.Build)
	}
}

func reportCommand() *cobra.Command {
	var printing printFlags
	var work workFlags
	command := &cobra.Command{
		Use:   "report DIR",
		Short: "Draw the report of a result again",
		Long: `Draw the report of a result again, from the files in its folder.

It writes report.html, one page that opens offline, and each figure under
figures/ as SVG and PDF. The other files stay as they are.`,
		Example: `  dartlab report first    after 'dartlab run four-agents --no-report --out first'`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("name one result folder")
			}
			return nil
		},
		RunE: func(command *cobra.Command, args []string) error {
			if err := work.validate(command); err != nil {
				return err
			}
			if err := redraw(args[0], work.workers); err != nil {
				return err
			}
			path := filepath.Join(args[0], report.PageFile)
			return printing.printDocument(command, map[string]string{"report": path}, func(page *display.Page) { page.Line("Report:  %s", path) })
		},
	}
	printing.addTo(command)
	command.Flags().IntVar(&work.workers, "workers", 0, "draw on `N` threads; the files are the same (default: every core)")
	return command
}

func redraw(dir string, workers int) error {
	manifest, err := resultdir.ReadManifest(dir)
	if errors.Is(err, fs.ErrPermission) {
		return err
	} else if err != nil {
		return &input.Error{File: dir, Message: "is not a dartlab result; name the folder that a command wrote, which holds " + resultdir.ManifestFile}
	}
	build := report.For(manifest.Command)
	if build == nil {
		return &input.Error{File: dir, Message: fmt.Sprintf("holds a result of %q, which has no report", manifest.Command)}
	}
	folder, err := output.Amend(dir, manifest, func(name string) bool {
		return name == report.PageFile || strings.HasPrefix(name, report.FiguresDir+"/")
	})
	if err != nil {
		return err
	}
	files, err := draw(dir, build, workers)
	for i := 0; i < len(files) && err == nil; i++ {
		err = folder.WriteFile(files[i].Name, files[i].Data)
	}
	if err == nil {
		err = folder.Commit(*manifest)
	}
	return errors.Join(err, folder.Discard())
}

func draw(dir string, build report.Builder, workers int) ([]report.File, error) {
	page, err := build(dir)
	if err != nil {
		return nil, err
	}
	return page.Render(workers)
}
