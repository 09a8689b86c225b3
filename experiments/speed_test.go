package experiments

import (
	"testing"

	"dartlab/engine"
)

// BenchmarkPoint sets a whole point of a very small market beside the engine's part of it.
func BenchmarkPoint(b *testing.B) {
	sweep := sweepOf(b, "congested-two-bus", "real_time={ scenarios = 20 }", `sweep={ command = "clear", grid = { "load.west.mw" = [150.5] } }`)
	options := engine.Options{Workers: 1}
	b.Run("row", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			if row, err := sweep.Row(b.Context(), 0, options); err != nil || !row.Solved() {
				b.Fatal(row, err)
			}
		}
	})
	b.Run("engine", func(b *testing.B) {
		b.ReportAllocs()
		study, err := sweep.Study(0)
		for err == nil && b.Loop() {
			var result *engine.Result
			if result, err = engine.Clear(b.Context(), study, options); err == nil {
				err = result.Compare(b.Context(), options)
			}
		}
		if err != nil {
			b.Fatal(err)
		}
	})
}
