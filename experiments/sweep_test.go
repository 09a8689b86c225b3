package experiments

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"dartlab/configs"
	"dartlab/engine"
)

func sweepOf(t testing.TB, example string, set ...string) *Sweep {
	t.Helper()
	file, err := configs.Load(example, configs.Overrides{Set: set})
	if err != nil {
		t.Fatal(err)
	}
	sweep, err := NewSweep(file)
	if err != nil {
		t.Fatal(err)
	}
	return sweep
}

func rowsOf(t *testing.T, sweep *Sweep, workers int) (rows []*Row) {
	t.Helper()
	err := sweep.Run(t.Context(), engine.Options{Workers: workers}, func(row *Row) error {
		rows = append(rows, row)
		return nil
	})
	if err != nil || len(rows) != sweep.Len() {
		t.Fatalf("%d rows of %d, and %v", len(rows), sweep.Len(), err)
	}
	return rows
}

func expectFigure(t *testing.T, row *Row, name string, want, tolerance float64) {
	t.Helper()
	if got, found := row.Figure(name); !found || !(math.Abs(got-want) <= tolerance) {
		t.Errorf("point %d (%s %s): %s is %v, want %v", row.Point, row.Status, row.Reason, name, got, want)
	}
}

func TestCournotTradersCloseTheSpread(t *testing.T) {
	for _, row := range rowsOf(t, sweepOf(t, "trader-count"), 0) {
		n := float64(row.Point + 1)
		expectFigure(t, row, "spread", 6/(n+1), 1e-9)
		expectFigure(t, row, "inc_mw", 60*n/(n+1), 1e-7)
		expectFigure(t, row, "change_traders", 360*n/(n+1)/(n+1), 1e-7)
	}
}

// The values are a global search's, on Kim's two-bus network.
func TestRowsCarryTheChangesInWelfareByBus(t *testing.T) {
	sweep := sweepOf(t, "congested-two-bus", `sweep={ command = "solve", grid = { "network.lines.1-2.limit" = [75] }, by = ["bus", "line", "asset"] }`)
	row := rowsOf(t, sweep, 1)[0]
	for name, want := range map[string]float64{
		"change_consumers": -590.18, "change_producers": 496.69, "change_traders": 3.6987, "change_operator": 96.63, "change_cost": -6.837,
		"change_total": 6.837, "change_consumers:1": -167.9, "virtual:1": -0.850, "virtual:2": -0.855, "day_ahead_flow:1-2": 75, "day_ahead_mw:west": 200,
	} {
		expectFigure(t, row, name, want, 0.01*math.Abs(want))
	}
}

func TestAPointThatFailsIsARowWithItsReason(t *testing.T) {
	sweep := sweepOf(t, "trader-count", "market.price_cap=inf", "agent.trader.count=0", `load.city={ name = "city", mw = 1 }`,
		`sweep.grid={ "load.city.mw" = [300, 500], "generator.plant.minimum" = [0, 350], "generator.plant.capacity" = [320, 400] }`)
	sweep.Adjust = func(point configs.Point, _ *engine.Study) error {
		if point.Number == 1 {
			panic("a slip")
		}
		return nil
	}
	rows := rowsOf(t, sweep, 2)
	for point, want := range map[int]string{0: "cleared: ", 1: "failed: a fault in dartlab: a slip", 2: "invalid: generator.plant.", 4: "infeasible: the day-ahead market cannot clear in hour 1"} {
		row := rows[point]
		if got := fmt.Sprintf("%s: %s", row.Status, row.Reason); !strings.HasPrefix(got, want) || row.Solved() != (point == 0) {
			t.Errorf("point %d is %q, want %q", point, got, want)
		}
	}
}

func TestASearchThatDoesNotSettleIsARowThatMeansLeaveOut(t *testing.T) {
	sweep := sweepOf(t, "strategic-loads", `solve={ sweeps = 1, starts = 1, tolerance = 1e-14, method = "jacobi" }`, `sweep={ command = "solve" }`)
	row := rowsOf(t, sweep, 1)[0]
	if row.Solved() || row.Reason == "" || len(row.Figures) == 0 {
		t.Fatalf("the row is %+v", row)
	}
	if cell := sweep.NewMeans().Add(row); cell.Solved != 0 || len(cell.Statistics) != 0 {
		t.Errorf("the cell is %+v", cell)
	}
}

func TestAFaultOfTheMachineEndsTheSweepAndIsNoRow(t *testing.T) {
	sweep := sweepOf(t, "trader-count")
	sweep.Adjust = func(configs.Point, *engine.Study) error { return syscall.ENOSPC }
	err := sweep.Run(t.Context(), engine.Options{}, func(row *Row) error { return fmt.Errorf("got the row %v", row) })
	if !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("it ended with %v", err)
	}
}

func TestRowsAreTheSameOnAnyNumberOfWorkers(t *testing.T) {
	sweep := sweepOf(t, "cournot-traders", "run.rounds=5", `agent.trader.learning={ rule = "random" }`,
		`sweep={ replications = 3, draws = 10, random = { "load.city.mw" = { normal = 50, mean = 1000 } } }`)
	spell := func(workers int) (texts []string) {
		for _, row := range rowsOf(t, sweep, workers) {
			texts = append(texts, fmt.Sprint(*row))
		}
		return texts
	}
	if one, many := spell(1), spell(7); !reflect.DeepEqual(one, many) {
		t.Errorf("one worker gave\n%v\nand seven\n%v", one, many)
	}
}

func TestWorkersDoNotRunFarAheadOfASlowPoint(t *testing.T) {
	sweep := sweepOf(t, "trader-count", "sweep.grid={}", "sweep.replications=1500", "sweep.compare=false", "sweep.plot=[]")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var furthest atomic.Int64
	sweep.Adjust = func(point configs.Point, _ *engine.Study) error {
		if point.Number == 0 {
			<-ctx.Done()
		} else {
			furthest.Store(int64(point.Number))
		}
		return nil
	}
	visited := 0
	err := sweep.RunSome(ctx, sweep.Len(), func(i int) int { return i }, engine.Options{Workers: 2}, func(*Row) error {
		if visited++; visited == leastLead-1 {
			go cancel()
		}
		return nil
	})
	if !errors.Is(err, context.Canceled) || furthest.Load() != leastLead-1 {
		t.Errorf("it reached point %d, and ended with %v", furthest.Load(), err)
	}
}

// The draws' means are 2, 4, −3 and 9; Student's t for 3 degrees of freedom is 3.182446.
func TestMeansTreatEachDrawAsOneSample(t *testing.T) {
	means := sweepOf(t, "trader-count", `sweep.grid={ "$g" = [1, 2] }`, "sweep.draws=5", "sweep.replications=2", `sweep.random={ "$x" = { normal = 1 } }`).NewMeans()
	for first := 0; first < 20; first += 10 {
		var cell *Cell
		for i, value := range []float64{1, 3, 4, math.NaN(), -2, -4, 9, 9, 1000, 1000} {
			row := &Row{Point: first + i, Status: engine.Cleared, Figures: []Figure{{"change_total", value}}}
			if i >= 8 {
				row.Status = engine.NotConverged
			}
			if cell = means.Add(row); (cell != nil) != (i == 9) {
				t.Fatalf("row %d gave the cell %v", i, cell)
			}
		}
		s, deviation := cell.Statistics[0], math.Sqrt(74.0/3)
		got := []float64{float64(cell.Solved), float64(s.Samples), s.Mean, s.Deviation, s.Low, s.High, s.Min, s.Max, s.Gaining}
		for i, want := range []float64{8, 4, 3, deviation, 3 - 3.182446*deviation/2, 3 + 3.182446*deviation/2, -3, 9, 0.75} {
			if !(math.Abs(got[i]-want) < 1e-5) {
				t.Errorf("figure %d of %+v is not %v", i, s, want)
			}
		}
	}
}

func ExampleSweep_Run() {
	file, err := configs.Load("trader-count", configs.Overrides{Set: []string{`sweep.grid={ "agent.trader.count" = [1, 2, 5] }`}})
	if err != nil {
		panic(err)
	}
	sweep, err := NewSweep(file)
	if err != nil {
		panic(err)
	}
	err = sweep.Run(context.Background(), engine.Options{}, func(row *Row) error {
		spread, _ := row.Figure("spread")
		fmt.Printf("N = %g: $%.2f\n", sweep.At(row.Point).Values[0].Number, spread)
		return nil
	})
	if err != nil {
		panic(err)
	}
	// Output:
	// N = 1: $3.00
	// N = 2: $2.00
	// N = 5: $1.00
}
