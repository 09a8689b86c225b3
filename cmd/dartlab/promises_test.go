package main

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"dartlab/cmd/dartlab/internal/output"
	"dartlab/configs"
	"dartlab/engine"
	"dartlab/internal/files/resultdir"
	"dartlab/internal/files/table"
	"dartlab/internal/report/comparison"
	"dartlab/internal/testenv"
)

var updatePromises = flag.Bool("update", false, "add what is new to testdata/promises.txt")

var marketResult = reflect.TypeFor[engine.Summary]()

// TestPromises fails if a line of the list is no longer true. What is new does not fail it.
func TestPromises(t *testing.T) {
	path := filepath.Join(testenv.Root(t), "cmd", "dartlab", "testdata", "promises.txt")
	now := slices.Concat(goPromises(t), commandPromises(), keyPromises(), tablePromises(t), pythonPromises(t))
	for _, example := range configs.Examples() {
		now = append(now, "example "+example.Name)
	}
	slices.Sort(now)
	now = slices.Compact(now)
	for line := range strings.Lines(readFile(t, path)) {
		if _, kept := slices.BinarySearch(now, strings.TrimSpace(line)); !kept {
			t.Errorf("this was promised, and is gone or changed: %s", line)
		}
	}
	if *updatePromises && !t.Failed() {
		must(t, os.WriteFile(path, []byte(strings.Join(now, "\n")+"\n"), 0o666))
	}
}

func commandPromises() (promises []string) {
	for _, build := range commands {
		command := build()
		promises = append(promises, "command "+command.Name())
		command.Flags().VisitAll(func(f *pflag.Flag) {
			promises = append(promises, fmt.Sprintf("flag %s --%s", command.Name(), f.Name))
			if f.Shorthand != "" {
				promises = append(promises, fmt.Sprintf("flag %s -%s", command.Name(), f.Shorthand))
			}
		})
	}
	return promises
}

func keyPromises() (promises []string) {
	for name, document := range map[string]reflect.Type{
		"result": marketResult, "manifest": reflect.TypeFor[resultdir.Manifest](), "check": reflect.TypeFor[validStudy](),
		"sweep": reflect.TypeFor[output.SweepSummary](), "calibrate": reflect.TypeFor[output.FitSummary](),
		"gas": reflect.TypeFor[output.GasSummary](), "reproduce": reflect.TypeFor[output.Reproduction](),
		"compare": reflect.TypeFor[comparison.Comparison](),
	} {
		promises = append(promises, keyPaths(document, "key "+name+" ")...)
	}
	return promises
}

// keyPaths lists the keys that a type has in JSON. A star stands for any name or position.
func keyPaths(document reflect.Type, prefix string) (paths []string) {
	switch document.Kind() {
	case reflect.Pointer:
		return keyPaths(document.Elem(), prefix)
	case reflect.Map, reflect.Slice, reflect.Array:
		return keyPaths(document.Elem(), prefix+"*.")
	case reflect.Struct:
		for field := range document.Fields() {
			switch name, _, _ := strings.Cut(field.Tag.Get("json"), ","); {
			case name == "" && field.Anonymous:
				paths = append(paths, keyPaths(field.Type, prefix)...)
			case name != "-" && field.IsExported():
				if name == "" {
					name = field.Name
				}
				paths = append(append(paths, prefix+name), keyPaths(field.Type, prefix+name+".")...)
			}
		}
	}
	return paths
}

// tablePromises lists the files that commands write on small studies, and their tables' columns.
func tablePromises(t *testing.T) (promises []string) {
	workIn(t, twoBuses)
	hours := "time,da_price,rt_price,da_load,rt_load\n"
	for hour := range 24 {
		load, surprise := 100+10*hour, hour*7%5
		hours += fmt.Sprintf("2024-01-01 %02d:00,%d,%d,%d,%d\n", hour, load/10+hour%2, load/10+surprise+hour%3, load, load+surprise)
	}
	must(t, os.WriteFile("hours.csv", []byte(hours), 0o666))
	for _, line := range []string{
		"run study.toml",
		"solve ftr-gaming --reactions holder,arbitrageur",
		"solve ftr-joint-five-bus --solver none",
		"sensitivity study.toml --bus south",
		"sweep study.toml --command clear --grid load.city.mw=90,100 --replications 2",
		"gas atlantic-sunrise",
		"reproduce kohansal",
		"clear study.toml",
		"run study.toml --parquet",
		"solve ftr-gaming --parquet",
		"sweep study.toml --command clear --grid load.city.mw=90,100 --replications 2 --format parquet",
		"solve price-maker-five-bus --solver none --mps --set bidding.risk={weight=0.5,frontier=[0,1]}",
		"calibrate hours.csv",
		"compare inc-dec --with market.pricing=nodal",
	} {
		args, dir := strings.Fields(line), t.TempDir()
		dartlab(t, exitDone, append(args, "--out", dir)...)
		entries, err := os.ReadDir(dir)
		must(t, err)
		for _, entry := range entries {
			if !entry.IsDir() {
				promises = append(promises, "file "+args[0]+" "+entry.Name())
			}
			if format := table.Format(filepath.Ext(entry.Name())); format == table.CSV || format == table.Parquet {
				rows, err := table.Open(filepath.Join(dir, strings.TrimSuffix(entry.Name(), string(format))))
				must(t, err)
				must(t, rows.Close())
				for _, column := range rows.Columns {
					// What follows a colon names an agent or a place of this study.
					if kind, _, isNamed := strings.Cut(column, ":"); isNamed && kind != "welfare" {
						column = kind + ":*"
					}
					promises = append(promises, "column "+entry.Name()+" "+column)
				}
			}
		}
	}
	return promises
}

// pythonPromises lists the package's names, and the public methods and properties of its classes.
func pythonPromises(t *testing.T) (promises []string) {
	folder := filepath.Join(testenv.Root(t), "python", "src", "dartlab")
	for _, name := range regexp.MustCompile(`(?m)^    "(\w+)",$`).FindAllStringSubmatch(readFile(t, filepath.Join(folder, "__init__.py")), -1) {
		promises = append(promises, "python dartlab."+name[1])
	}
	member, class := regexp.MustCompile(`(?m)^class (\w+)|^    def ([a-z]\w*)|^        self\.([a-z]\w*)[: ]`), ""
	for _, file := range []string{"environment.py", "results.py"} {
		for _, found := range member.FindAllStringSubmatch(readFile(t, filepath.Join(folder, file)), -1) {
			if class = cmp.Or(found[1], class); found[1] == "" {
				promises = append(promises, "python "+class+"."+found[2]+found[3])
			}
		}
	}
	return promises
}
