package published

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"dartlab/clearing"
	"dartlab/engine"
	"dartlab/internal/testenv"
)

// observedLoads returns the overrides that put ISO New England's 90 observed loads in the example, with their
// means as the day-ahead loads.
func observedLoads(t testing.TB) (overrides []string) {
	text, err := os.ReadFile(testenv.SharedData(t, "iso-ne", "load_hour19.csv"))
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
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
		overrides = append(overrides, set(key+".mw", floats.Sum(loads)/float64(len(loads))), key+".actual="+list(loads...))
	}
	return append(overrides, "real_time={}")
}

func TestNewEnglandOnTheObservedLoads(t *testing.T) {
	loads := observedLoads(t)
	for _, caseSpec := range newEnglandTrials() {
		t.Run(caseSpec.label, func(t *testing.T) {
			caseSpec.set = append(caseSpec.set, loads...)
			expectToHold(t, caseSpec.run(t.Context(), engine.Options{}))
		})
	}
}

// These are the slow Monte Carlo cases at a size that the tests can afford. What Kim finds in every draw must
// hold in these too.
func TestMonteCarloStudiesOnAFewDraws(t *testing.T) {
	newEngland := randomNewEngland(30).specs[0]
	newEngland.set = append(newEngland.set, `agent.trader.virtual.buses=["CT"]`)
	for _, caseSpec := range append(randomNetworks(3).specs, newEngland) {
		t.Run(caseSpec.label, func(t *testing.T) { expectToHold(t, caseSpec.run(t.Context(), engine.Options{})) })
	}
}

// Vermont has no peakers. Were it only dear to raise, a trader could force it up and set any price.
func TestVermontCannotRiseInRealTime(t *testing.T) {
	l := &caseRun{ctx: t.Context(), caseSpec: &caseSpec{example: "iso-new-england"}}
	// Vermont is cut off, and an INC there takes the place of its own output day-ahead.
	_, err := l.clear("market.price_cap=inf", "network.lines.VT-NH.limit=1", "network.lines.VT-WCMASS.limit=1", "load.load-VT.mw=500",
		"load.load-VT.actual=500", `agent.trader.virtual={ buses = ["VT"], max_mw = 50, start = 50 }`)
	if !errors.As(err, new(*clearing.InfeasibleError)) || !strings.Contains(err.Error(), "real-time") {
		t.Errorf("got %v", err)
	}
}
