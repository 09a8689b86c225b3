package engine

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"testing"
)

func writtenTrajectory(t *testing.T, result *Result, rounds ...int) *bytes.Buffer {
	t.Helper()
	var out bytes.Buffer
	writer := NewTrajectoryWriter(&out, result.Study)
	for _, result.Number = range rounds {
		if err := writer.Record(&result.Round); err != nil {
			t.Fatal(err)
		}
	}
	if err := writer.Close(); err != nil {
		t.Fatal(err)
	}
	return &out
}

func TestTrajectoryHasARowForEachRound(t *testing.T) {
	const figures = ",0.1,0,-1145,20,0,20,30,32.5,-2.5,700,800,-1000,200,30,0,-770,\n"
	const want = "round,bid:firm:markup:coal,bid:firm:virtual:N,profit:firm," +
		"day_ahead_price:N,real_time_price:N,spread:N,day_ahead_price:=S,real_time_price:=S,spread:=S," +
		"day_ahead_cost,real_time_cost,welfare:consumers,welfare:producers,welfare:traders,welfare:operator,welfare:total,regret:firm\n" +
		"0" + figures + "1000000" + figures
	if got := writtenTrajectory(t, writtenResult(t, 1), 0, 1000000).String(); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestTrajectoryNamesTheHourAndAddsUpCosts(t *testing.T) {
	result := writtenResult(t, 3)
	result.Outcome.Hours[2].DayAhead.Price = []float64{41, 42}
	result.Regrets = []float64{1.5}
	rows, err := csv.NewReader(writtenTrajectory(t, result, 0)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for column, want := range map[string]string{"day_ahead_price:N@1": "20", "spread:=S@3": "9.5", "real_time_cost": "2400", "regret:firm": "1.5"} {
		if at := slices.Index(rows[0], column); at < 0 || rows[1][at] != want {
			t.Errorf("%s is not %s in %q", column, want, rows)
		}
	}
}

func TestTrajectoryDoesNotAllocateForARound(t *testing.T) {
	result := writtenResult(t, 2)
	writer := NewTrajectoryWriter(io.Discard, result.Study)
	// AllocsPerRun warms up with one call, which grows the buffer.
	allocations := testing.AllocsPerRun(3, func() {
		for range 5000 {
			result.Number++
			if err := writer.Record(&result.Round); err != nil {
				t.Fatal(err)
			}
		}
	})
	if allocations > 0 {
		t.Errorf("5000 rounds allocate %v times", allocations)
	}
}

func TestTrajectoryReportsAFailedWrite(t *testing.T) {
	full := errors.New("disk full")
	reader, out := io.Pipe()
	reader.CloseWithError(full)
	result := writtenResult(t, 1)
	if err := NewTrajectoryWriter(out, result.Study).Record(&result.Round); !errors.Is(err, full) {
		t.Errorf("got %v, want %v", err, full)
	}
}
