package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"dartlab/cmd/dartlab/internal/output"
	"dartlab/internal/files/resultdir"
)

// delivery is a result that is not that of one market, on its way to a folder.
type delivery struct {
	manifest resultdir.Manifest // its Command picks the report
	folder   *output.Folder
	make     func(*output.Folder) (*product, error)
}

// deliverFresh delivers to --out, or to a fresh folder that is named after the label.
func (p *pipeline) deliverFresh(command *cobra.Command, label string, make func(*output.Folder) (*product, error)) (err error) {
	d := delivery{manifest: resultdir.Manifest{Command: command.Name(), Started: time.Now()}, make: make}
	if p.out == "" {
		d.folder, err = output.Fresh(resultsDir, label+"-"+command.Name(), d.manifest.Started)
	} else {
		d.folder, err = output.Open(p.out, p.force)
	}
	if err != nil {
		return err
	}
	if err := d.folder.CheckRoom(p.reportFiles()...); err != nil {
		return errors.Join(err, d.folder.Discard())
	}
	return p.deliver(command, d)
}

// deliver makes a product, writes it with its report, commits the folder and prints the result.
func (p *pipeline) deliver(command *cobra.Command, d delivery) error {
	result, err := p.stage(command.Context(), d)
	if err == nil {
		d.manifest.Version, d.manifest.Seconds = version(), time.Since(d.manifest.Started).Seconds()
		d.manifest.Arguments, _ = command.Context().Value(argumentsKey{}).([]string)
		err = result.commit(d.folder, d.manifest)
	}
	if errors.Is(err, context.Canceled) {
		err = fmt.Errorf("%w before the result was written", errInterrupted)
	}
	if err != nil {
		return errors.Join(err, d.folder.Discard())
	}
	return errors.Join(result.ending, p.announce(command, result, d.folder))
}

func (p *pipeline) stage(ctx context.Context, d delivery) (*written, error) {
	product, err := d.make(d.folder)
	if err != nil {
		return nil, err
	}
	result := &written{product: product}
	if err := d.folder.WriteResult(product.document); err != nil {
		return nil, err
	}
	p.addReport(ctx, result, d.folder, d.manifest.Command)
	return result, nil
}

// addPlaceTo gives a command that plays no market only the flags that say where its result goes.
func (p *pipeline) addPlaceTo(command *cobra.Command) {
	all := &cobra.Command{}
	p.workFlags.addTo(all)
	for _, name := range []string{"out", "force", "no-report"} {
		command.Flags().AddFlag(all.Flags().Lookup(name))
	}
	p.printFlags.addTo(command)
}
