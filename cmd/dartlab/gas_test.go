package main

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"dartlab/cmd/dartlab/internal/output"
)

func TestGasGivesTheThesisChangesInSurplus(t *testing.T) {
	t.Chdir(t.TempDir())
	stdout, _ := dartlab(t, exitDone, "gas", gasExample, "--json", "--out", "out")
	var result output.GasSummary
	must(t, json.Unmarshal([]byte(stdout), &result))
	expectNear(t, "consumers' gain", result.With.Surplus.Consumers, 248_680, 200)
	expectNear(t, "producers' gain", result.With.Surplus.Producers, -108_000, 200)
	expectNear(t, "the expansion's own part", result.Expansion.Consumers, result.With.Surplus.Consumers-result.Without.Surplus.Consumers, 1e-6)
	zones := readTable(t, "out/zones.csv")
	expectNear(t, "zone 4 without the expansion", number(t, zones[1]["price"]), 84.36, 0.01)
	expectNear(t, "and with it", number(t, zones[6]["price"]), 64.01, 0.02)
	page := readFile(t, "out/report.html")
	if dartlab(t, exitDone, "report", "out"); readFile(t, "out/report.html") != page {
		t.Error("the report is drawn differently the second time")
	}
}

func TestAGasDayThatCannotClearIsNamedAndLeftOutOfSums(t *testing.T) {
	t.Chdir(t.TempDir())
	study, _ := dartlab(t, exitDone, "gas", "--example")
	study = strings.NewReplacer(`["2014-01-28"]`, `["open", "shut"]`, `to = "zone-5", cost = 0.73`, `to = "zone-5", cost = 0.73, capacity = [inf, 0]`,
		`"station-195", to = "zone-6"`, `"station-195", to = "zone-6", capacity = [inf, 1000]`).Replace(study)
	must(t, os.WriteFile("pipeline.toml", []byte(study), 0o666))
	stdout, stderr := dartlab(t, exitInfeasible, "gas", "pipeline.toml", "--json", "--out", "out")
	expectText(t, stderr, "Day shut, with the expansion", "station-195")
	var result output.GasSummary
	must(t, json.Unmarshal([]byte(stdout), &result))
	expectNear(t, "consumers' gain", result.With.Surplus.Consumers, 248_680, 200)
	expectText(t, readFile(t, "out/report.html"), "Price at zone-4")
}

// The thesis's day with the demand elasticities of homes and of industry; the prices are those of an independent program.
func TestAGasSweepWritesARowForEachPoint(t *testing.T) {
	t.Chdir(t.TempDir())
	dartlab(t, exitDone, "gas", gasExample, "-o", "a", "--set", `sweep.grid={ "zone.*.demand.elasticity" = [-0.361, -0.257] }`)
	rows, err := csv.NewReader(strings.NewReader(readFile(t, "a", "sweep.csv"))).ReadAll()
	must(t, err)
	for i, want := range []struct {
		label string
		price float64
	}{{"-0.361", 65.60}, {"-0.257", 61.73}} {
		price, err := strconv.ParseFloat(rows[1+i][slices.Index(rows[0], "price:zone-4")], 64)
		if err != nil || rows[1+i][0] != want.label || math.Abs(price-want.price) > 0.005 {
			t.Errorf("got %q, want %v", rows[1+i], want)
		}
	}
	_, stderr := dartlab(t, exitBadInput, "sweep", filepath.Join("a", "gas.toml"))
	expectText(t, stderr, "run it with dartlab gas")
}
