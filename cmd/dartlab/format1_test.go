package main

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"dartlab/internal/testenv"
)

// inFormat1 moves the test to a copy of a study, and of the folders that the first release wrote for it.
func inFormat1(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.CopyFS(".", os.DirFS(filepath.Join(testenv.Root(t), "cmd", "dartlab", "testdata", "format1"))))
}

func TestAFormat1StudyKeepsItsMeaning(t *testing.T) {
	inFormat1(t)
	opening := readTable(t, "run", "trajectory.csv")[0]
	for _, study := range []string{"study.toml", "run/study.toml", "sweep/study.toml"} {
		stdout, _ := dartlab(t, exitDone, "check", study)
		expectText(t, stdout, "Format 1", "is valid")
		result, _ := resultOf(t, "clear", study, "--no-report")
		figures := map[string]float64{"day_ahead_cost": result.DayAhead.Cost, "real_time_cost": result.RealTime.Cost}
		for _, agent := range []string{"genco", "utility", "holder"} {
			figures["profit:"+agent] = result.Agents[agent].Profit
		}
		for bus, prices := range result.DayAhead.Price {
			for hour, price := range prices {
				figures[fmt.Sprintf("day_ahead_price:%s@%d", bus, hour+1)] = price
			}
		}
		for column, figure := range figures {
			expectNear(t, study+": "+column, figure, number(t, opening[column]), 1e-3)
		}
	}
}

func TestFormat1FoldersKeepOpening(t *testing.T) {
	inFormat1(t)
	for command, parts := range map[string][]string{
		"run":   {"Format 1", "in 3 rounds", "figures/bids-markup.svg", "figures/network.svg", "figures/commitment-day-ahead.svg", "figures/welfare-change.svg"},
		"sweep": {"Format 1", "market.virtual_fee", "<svg"},
	} {
		dartlab(t, exitDone, "report", command)
		expectText(t, readFile(t, command, "report.html"), parts...)
		dartlab(t, exitDone, command, "study.toml", "--out", command, "--force", "--no-report")
	}
}
