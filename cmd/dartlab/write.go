package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"dartlab/cmd/dartlab/internal/display"
	"dartlab/cmd/dartlab/internal/output"
	"dartlab/internal/files/resultdir"
	"dartlab/internal/report"
)

// The values of --tables.
const allTables, noTables = "all", "none"

// written is a result that stands in its folder.
type written struct {
	*product
	pages []string
}

// write stages a result. Its result.json comes before the scenarios' tables, which may fill the disk.
func (p *pipeline) write(ctx context.Context, product *product, a *attempt) (result *written, err error) {
	result = &written{product: product}
	if err = cmp.Or(a.folder.WriteResult(product.document), a.folder.WriteNetwork(a.file.Study.Market)); err == nil && product.tables != nil {
		err = product.tables(a.folder)
	}
	if err == nil && product.scenarios != nil && p.tables == allTables {
		product.lacks("each scenario's own tables", a.folder.Optional(func() error { return product.scenarios(ctx, a.folder) }))
	}
	product.tables, product.scenarios, product.screen = nil, nil, nil // so that the report can have the outcome's memory
	return result, err
}

// reportFiles returns the names that a report needs free.
func (p *pipeline) reportFiles() []string {
	if p.noReport {
		return nil
	}
	return []string{report.PageFile, report.FiguresDir + "/" + report.PageFile} // the second stands for any figure
}

// addReport draws a staged result, and adds as much of the report as can be written.
func (p *pipeline) addReport(ctx context.Context, result *written, folder *output.Folder, command string) {
	build := report.For(command)
	if build == nil || p.noReport {
		return
	}
	staged := folder.Staged()
	files, err := unlessEnded(ctx, func() ([]report.File, error) { return draw(staged, build, p.workers) })
	result.lacks("its report", err)
	var missing []string
	var cause error
	for _, file := range files {
		err := folder.Optional(func() error { return cmp.Or(folder.CheckName(file.Name), folder.WriteFile(file.Name, file.Data)) })
		if cause = cmp.Or(cause, err); err != nil {
			missing = append(missing, file.Name)
		} else if file.Name == report.PageFile {
			result.pages = []string{report.PageFile}
		}
	}
	result.lacks(strings.Join(missing, ", "), cause)
}

// commit puts the result in place. If a user's file has come into its way, it goes to a subfolder.
func (w *written) commit(folder *output.Folder, manifest resultdir.Manifest) error {
	if obstacle := folder.CheckRoom(); obstacle != nil {
		if err := folder.KeepEarlier("new-result"); err != nil {
			return errors.Join(obstacle, err)
		}
		// The cause is not wrapped: the exit code must not blame the study.
		w.ending = errors.Join(w.ending, fmt.Errorf("the result is written to %s instead: %v", folder.Path(), obstacle))
	}
	return folder.Commit(manifest)
}

// announce prints the result and where it is. With --json the place goes to standard error.
func (p *pipeline) announce(command *cobra.Command, result *written, folder *output.Folder) error {
	where := func(page *display.Page) {
		page.Line("Results: %s", folder.Path())
		for _, name := range result.pages {
			page.Line("Report:  %s", filepath.Join(folder.Path(), name))
		}
	}
	if p.json && !p.quiet {
		var page display.Page
		where(&page)
		command.PrintErr(page.String())
	}
	return p.print(command, folder.CopyResult, func(page *display.Page) {
		result.describe(page)
		page.Line("")
		where(page)
	})
}
