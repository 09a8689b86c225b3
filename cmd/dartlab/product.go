package main

import (
	"context"
	"errors"
	"fmt"

	"dartlab/cmd/dartlab/internal/display"
	"dartlab/cmd/dartlab/internal/output"
	"dartlab/engine"
)

// extraTables add the files that only some results have. Each one's file appends it from init.
var extraTables []func(*output.Folder, *engine.Result) error

// product is what a command's work gives back.
type product struct {
	document  any                                         // result.json, and what --json prints
	tables    func(*output.Folder) error                  // adds the other files; may be nil
	scenarios func(context.Context, *output.Folder) error // adds each scenario's own tables; may be nil
	describe  func(*display.Page)                         // the summary for people
	warnings  []string                                    // beyond the study's own

	// screen, if not nil, adds the market monitor's figures to the document.
	screen func(ctx context.Context, options engine.Options, replays bool) error

	// ending, such as errInterrupted, says why a result that is written is not what was asked for.
	ending error
}

// played is the product of work that ends in one set of bids.
func played(result *engine.Result) *product {
	study, summary := result.Study, result.Summary()
	p := &product{
		document: summary, warnings: summary.Warnings[len(result.Study.Warnings):],
		scenarios: func(ctx context.Context, folder *output.Folder) error { return folder.WriteScenarios(ctx, result) },
		tables: func(folder *output.Folder) (err error) {
			for _, write := range extraTables {
				err = errors.Join(err, write(folder, result))
			}
			return err
		},
		describe: func(page *display.Page) { page.Result(study, summary) },
	}
	isInterrupted := result.Stop == engine.Interrupted || result.Search != nil && result.Search.Stop == engine.Interrupted
	if result.HasVirtuals() && !isInterrupted {
		p.screen = func(ctx context.Context, options engine.Options, replays bool) error {
			err := result.Screen(ctx, options)
			if summary.Monitor = result.Monitor; err == nil && replays {
				err = result.Replay(ctx, options)
			}
			return err
		}
	}
	switch {
	case isInterrupted:
		p.ending = errInterrupted
	case result.Status == engine.NotConverged && result.Bidding != nil && result.Bidding.Robust != nil:
		p.ending = errBoundsApart
	case result.Status == engine.Cycle, result.Status == engine.NotConverged:
		p.ending = errNoEquilibrium
	}
	return p
}

// lacks notes a step after the work that failed. The result is written all the same, as hours of work are worth more
// than their picture.
func (p *product) lacks(what string, err error) {
	if errors.Is(err, context.Canceled) {
		p.ending = errors.Join(p.ending, fmt.Errorf("%w; the result is written, but not %s", errInterrupted, what))
	} else if err != nil {
		// The cause is not wrapped: the exit code must not blame the study.
		p.ending = errors.Join(p.ending, fmt.Errorf("the result is written, but not %s: %v", what, err))
	}
}
