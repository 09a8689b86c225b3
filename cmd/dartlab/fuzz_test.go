package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"dartlab/cmd/dartlab/internal/serve"
	"dartlab/configs"
	"dartlab/engine"
	"dartlab/experiments"
	"dartlab/internal/files/input"
)

// FuzzGrid requires that any --grid is refused as bad input, or gives a sweep.
func FuzzGrid(f *testing.F) {
	for _, axis := range []string{"agent.trader.count=1,2,5", "seed=1:9:2", `title="a",b`, "market.price_cap={ from = 1, to = 2, count = 3 }", "=", "run.rounds=1:1e300:1e-300"} {
		f.Add(axis, "market.virtual_fee=0:1:0.5")
	}
	file, err := configs.Load("cournot-traders", configs.Overrides{})
	if err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, first, second string) {
		if strings.Contains(first+second, "file") {
			t.Skip("a made-up path could lead to any file")
		}
		set, err := (&sweeper{grid: []string{first, second}}).assignments(newRoot())
		swept := file
		if err == nil {
			swept, err = file.With(configs.Overrides{Set: set})
		}
		if err == nil {
			_, err = experiments.NewSweep(swept)
		}
		if err != nil && !errors.As(err, new(*input.Error)) {
			t.Errorf("%#v is no fault of the input", err)
		}
	})
}

// FuzzServe requires that each line to serve gets one line of JSON, whatever it holds.
func FuzzServe(f *testing.F) {
	f.Add("{\"op\": \"step\", \"bids\": {\"trader1\": [1.5]}}\n{\"op\": \"reset\", \"seed\": 3}")
	f.Add("\uFEFF{\"op\": \"regret\"}\r\n\n[null]")
	file, err := configs.Load("cournot-traders", configs.Overrides{})
	if err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, lines string) {
		var out bytes.Buffer
		must(t, serve.Lines(t.Context(), file.Study, nil, engine.Options{Workers: 1}, strings.NewReader(lines+"\n"), &out))
		answers := 0
		for line := range bytes.Lines(out.Bytes()) {
			if answers++; !json.Valid(line) {
				t.Errorf("answered %q", line)
			}
		}
		if want := strings.Count(lines, "\n") + 2; answers != want {
			t.Errorf("%d lines with the greeting, want %d", answers, want)
		}
	})
}
