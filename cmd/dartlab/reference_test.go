package main

import (
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"dartlab/internal/testenv"
)

func TestClearMatchesMATPOWER(t *testing.T) {
	for _, set := range []struct {
		answers, cases string
		count          int
	}{{"reference", "matpower", 34}, {"oddities", "oddities", 13}} {
		answers, err := filepath.Glob(filepath.Join(testenv.SharedData(t, set.answers), "*.json"))
		if must(t, err); len(answers) < set.count {
			t.Errorf("%s holds %d answers, want %d", set.answers, len(answers), set.count)
		}
		for _, path := range answers {
			name := strings.TrimSuffix(filepath.Base(path), ".json")
			t.Run(name, func(t *testing.T) {
				var want struct {
					Objective float64
					LMP       map[string]float64
				}
				must(t, json.Unmarshal([]byte(readFile(t, path)), &want))
				result, _ := resultOf(t, "clear", testenv.SharedData(t, set.cases, name+".m"))
				got := result.DayAhead
				expectNear(t, "the cost", got.Cost, want.Objective, 1e-6*math.Abs(want.Objective))
				if len(got.Price) != len(want.LMP) {
					t.Fatalf("%d buses have a price, want %d", len(got.Price), len(want.LMP))
				}
				for bus, price := range want.LMP {
					if len(got.Price[bus]) != 1 || !(math.Abs(got.Price[bus][0]-price) <= 1e-3) {
						t.Fatalf("the price at bus %s is %v, want %v", bus, got.Price[bus], price)
					}
				}
			})
		}
	}
}

// You, Gayme and Mallada: of N players with demand D in all, one with demand d buys d − k(d − D/(N+1))
// day-ahead, where k is the ratio of the day-ahead supply slope to the real-time one.
func TestRunReachesTheStrategicLoadsClosedForm(t *testing.T) {
	const k, share, tolerance = 0.5, 1000.0 / 9, 1e-3
	result, _ := resultOf(t, "run", testenv.Shared(t, "studies", "strategic-loads.toml"))
	for trader := 1; trader <= 5; trader++ {
		name := fmt.Sprint("trader", trader)
		expectNear(t, name+"'s position", result.Agents[name].Virtual["system"][0], -k*share, tolerance)
	}
	for load, demand := range map[string]float64{"city": 500, "suburb": 300, "plant": 200} {
		expectNear(t, load+"'s purchase", result.DayAhead.Schedule[load][0], demand-k*(demand-share), tolerance)
	}
	expectNear(t, "the spread", result.Spread["system"][0], -0.025*share, tolerance)
}

func TestTheTrajectoryDoesNotDependOnTheWorkers(t *testing.T) {
	study := testenv.Shared(t, "studies", "ieee118-traders.toml")
	result, one := resultOf(t, "run", study, "--workers", "1")
	_, two := resultOf(t, "run", study, "--workers", "2")
	if rows := readTable(t, one, "trajectory.csv"); result.Rounds < 2 || len(rows) != result.Rounds+1 {
		t.Errorf("%d rounds left %d rows", result.Rounds, len(rows))
	}
	for _, name := range []string{"trajectory.csv", "result.json", "prices.csv", "settlements.csv"} {
		if readFile(t, one, name) != readFile(t, two, name) {
			t.Errorf("%s differs between one worker and two", name)
		}
	}
}
