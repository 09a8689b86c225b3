package main

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/BurntSushi/toml"

	"dartlab/configs"
	"dartlab/experiments/gas"
)

// hostStudy has the buses and the agent that the manual's fragments speak of.
const hostStudy = `format = 1
network = { buses = ["A", "B"], lines = [{ from = "A", to = "B", reactance = 0.1 }] }
generator = [{ name = "host plant", bus = "A", cost = 20, capacity = 500 }]
load = [{ name = "host load", bus = "B", mw = 100 }]

[[agent]]
name = "host agent"
virtual = { buses = ["A", "B"], max_mw = 10 }
`

func decoded(t *testing.T, text string) (tree map[string]any) {
	t.Helper()
	if _, err := toml.Decode(text, &tree); err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return tree
}

// graft puts a fragment's keys into a study. A table meets a list of tables at its first entry.
func graft(study, fragment map[string]any) {
	for key, value := range fragment {
		table, isTable := value.(map[string]any)
		existing := study[key]
		if list, isList := existing.([]map[string]any); isList {
			existing = list[0]
		}
		if target, found := existing.(map[string]any); found && isTable {
			graft(target, table)
		} else {
			study[key] = value
		}
	}
}

// fitsAStudy loads a fragment as part of the host study, of its agent, or of a built-in example.
func fitsAStudy(t *testing.T, fragment string) (err error) {
	hosts := []string{hostStudy}
	for _, example := range configs.Examples() {
		hosts = append(hosts, example.Text)
	}
	for h, host := range hosts {
		for _, keys := range []map[string]any{decoded(t, fragment), {"agent": decoded(t, fragment)}} {
			study := decoded(t, host)
			graft(study, keys)
			text, fault := toml.Marshal(study)
			must(t, errors.Join(fault, os.WriteFile("study.toml", text, 0o666)))
			if fault = loads("study.toml"); fault == nil {
				return nil
			} else if h == 0 {
				err = errors.Join(err, fault)
			}
		}
	}
	return err
}

func loads(path string) error {
	file, err := configs.Load(path, configs.Overrides{})
	if err == nil && file.Sweep != nil {
		_, err = file.Points()
	}
	return err
}

// supplyTables writes the CSV files that a study names, each with one row for all the columns that it names.
// Files that come with the manual are copied.
func supplyTables(t *testing.T, docs, study string) {
	columns := map[string]bool{}
	for _, name := range captures(regexp.MustCompile(`column = "([^"]+)"`), study) {
		columns[name] = true
	}
	table := strings.Join(slices.Sorted(maps.Keys(columns)), ",") + "\n" + strings.Join(slices.Repeat([]string{"5"}, len(columns)), ",") + "\n"
	for _, name := range captures(regexp.MustCompile(`file = "([\w-]+\.csv)"`), study) {
		must(t, os.WriteFile(name, []byte(table), 0o666))
	}
	for _, name := range captures(regexp.MustCompile(`file = "([\w.-]+)"`), study) {
		if shipped, err := os.ReadFile(filepath.Join(docs, name)); err == nil {
			must(t, os.WriteFile(name, shipped, 0o666))
		}
	}
}

func TestTheManualsStudiesLoad(t *testing.T) {
	docs, err := filepath.Abs("../../docs")
	must(t, err)
	t.Chdir(t.TempDir())
	for _, page := range manual(t) {
		for _, block := range page.blocks {
			if block.language != "toml" {
				continue
			}
			supplyTables(t, docs, block.text)
			var err error
			switch tree := decoded(t, block.text); {
			case tree["zone"] != nil:
				_, err = gas.Parse("gas.toml", block.text)
			case tree["format"] != nil:
				must(t, os.WriteFile("study.toml", []byte(block.text), 0o666))
				resultOf(t, "clear", "study.toml", "--no-report")
			default:
				err = fitsAStudy(t, block.text)
			}
			if err != nil {
				t.Errorf("%s:\n%s%v", page.path, block.text, err)
			}
		}
	}
}

func TestAMisspeltFragmentFitsNoStudy(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := fitsAStudy(t, "[market]\nvirtual_fees = 1\n"); err == nil || !strings.Contains(err.Error(), "virtual_fees") {
		t.Errorf("got %v", err)
	}
}
