package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"dartlab/cmd/dartlab/internal/output"
	"dartlab/engine"
	"dartlab/internal/files/input"
	"dartlab/internal/memory"
)

// largeOutput is the size of a result, in bytes, that is worth a word before the work starts.
const largeOutput = 500e6

// checkSize refuses a study whose result does not fit in memory, and says so if its files will be large.
func (p *pipeline) checkSize(command *cobra.Command, study *engine.Study) error {
	const (
		memoryPerPartHour = 110 // bytes of an outcome and its summary, for a bus, line or asset
		perTrajectoryCell = 18
	)
	m := study.Market
	parts := len(m.Network.Buses())*(1+m.Intervals/4) + len(m.Network.Lines()) + len(m.Generators) + len(m.Loads)
	if err := memory.Reserve(memoryPerPartHour * float64(parts) * float64(m.Periods)); err != nil {
		return &input.Error{Key: "periods", Message: fmt.Sprintf("the result of %d hours %v; study fewer hours at a time", m.Periods, err)}
	}
	if size := output.ScenarioBytes(m); size > largeOutput && p.tables == allTables {
		warn(command, fmt.Sprintf("Each scenario's own tables will take about %s. With --tables none they are left out.", memory.Spell(size)))
	}
	rows := cmp.Or(study.Run.Rounds, engine.DefaultRounds) / max(1, study.Run.RecordEvery)
	if size := perTrajectoryCell * float64(rows) * float64(3*len(m.Network.Buses())*m.Periods); size > largeOutput && command.Name() == "run" {
		warn(command, fmt.Sprintf("If every round is played, the trajectory will take about %s as CSV. run.record_every and --parquet make it smaller.", memory.Spell(size)))
	}
	return nil
}
