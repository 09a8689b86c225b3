package main

import (
	"io"
	"path/filepath"
	"strconv"
	"testing"

	"dartlab/internal/testenv"
)

// BenchmarkClearCommand times the whole command: loading, clearing and writing the folder.
func BenchmarkClearCommand(b *testing.B) {
	for _, bench := range []struct {
		name string
		args []string
	}{
		{"10000-buses", []string{testenv.SharedData(b, "matpower", "pglib_opf_case10000_goc.m")}},
		{"400-scenarios", []string{testenv.Shared(b, "studies", "ieee118-traders.toml"), "--set", "real_time.scenarios=400"}},
	} {
		b.Run(bench.name, func(b *testing.B) {
			dir := b.TempDir()
			for n := 0; b.Loop(); n++ {
				args := append([]string{"clear", "--out", filepath.Join(dir, strconv.Itoa(n))}, bench.args...)
				if code := execute(b.Context(), args, io.Discard, b.Output()); code != exitDone {
					b.Fatalf("the exit code is %d", code)
				}
			}
		})
	}
}
