package published

import (
	"encoding/csv"
	"fmt"
	"os"
	"strconv"
	"testing"

	"dartlab/engine"
	"dartlab/internal/testenv"
)

// observedLoads returns the overrides that put ISO New England's 90 observed loads in the example, with their
// means as the day-ahead loads.
func observedLoads(t testing.TB) (overrides []string) {
	file, err := os.Open(testenv.SharedData(t, "iso-ne", "load_hour19.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for column := 1; column < len(rows[0]); column++ {
		loads := make([]float64, len(rows)-1)
		for i := range loads {
			if loads[i], err = strconv.ParseFloat(rows[i+1][column], 64); err != nil {
				t.Fatal(err)
			}
		}
		key := fmt.Sprint("load.load-", rows[0][column])
		overrides = append(overrides, set(key+".mw", sum(loads)/float64(len(loads))), key+".actual="+list(loads...))
	}
	return append(overrides, "real_time={}")
}

func TestNewEnglandOnTheObservedLoads(t *testing.T) {
	loads := observedLoads(t)
	for _, trial := range newEnglandTrials() {
		t.Run(trial.label, func(t *testing.T) {
			trial.set = append(trial.set, loads...)
			expectToHold(t, trial.run(t.Context(), engine.Options{}))
		})
	}
}
