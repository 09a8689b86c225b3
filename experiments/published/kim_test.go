package published

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"dartlab/clearing"
	"dartlab/engine"
	"dartlab/experiments"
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
			c := caseSpec.run(t.Context(), engine.Options{})
			expectToHold(t, c)
			for _, figure := range c.Figures {
				if figure.Name == producersChange+" at CT" {
					if math.Abs(*figure.Ours-635) > 6.35 { // by an independent program
						t.Errorf("Connecticut's producers gain %g", *figure.Ours)
					}
				} else if figure.Verdict == Disagrees {
					t.Errorf("%s is %g, not %g", figure.Name, *figure.Ours, *figure.Published)
				}
			}
		})
	}
}

func TestDrawnReactancesKeepTheFlowOfTwoBuses(t *testing.T) {
	l := &caseRun{ctx: t.Context(), caseSpec: &caseSpec{example: "random-loop-flow"}}
	sweep, err := l.sweep("sweep.command=clear", `sweep.by=["line"]`, "sweep.draws=40", `sweep.set."network.lines.1-2.limit"="= 1e6"`, "real_time.scenarios=8")
	if err != nil {
		t.Fatal(err)
	}
	exact := 0
	if err := sweep.Run(t.Context(), engine.Options{}, func(row *experiments.Row) error {
		drawn := sweep.At(row.Point).Values
		west, east := drawn[0].Number, drawn[1].Number
		price := (west + east) / 1.4
		flow, fromThird := price-west, (1-drawn[3].Number)*price-(1-drawn[2].Number)*west
		allowed := 0.05*math.Abs(fromThird) + 0.0024*math.Abs(flow) // what Table 5.9's reactances send round by bus 3
		if flow*fromThird < 0 {
			allowed, exact = 1e-6, exact+1
		}
		if got := (point{Row: row}).of("day_ahead_flow:1-2"); !(math.Abs(got-flow) <= allowed) {
			t.Errorf("draw %d: the line carries %g, not %g", row.Point, got, flow)
		}
		return nil
	}); err != nil || exact < 10 {
		t.Errorf("%v, with %d exact draws", err, exact)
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
