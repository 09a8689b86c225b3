package market

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"dartlab/internal/files/input"
	"dartlab/internal/files/table"
	"dartlab/internal/report/chart"
)

// folder writes a result of one bus and two hours. The keys given take the place of its own.
func folder(t testing.TB, keys string, tables ...string) string {
	t.Helper()
	dir := t.TempDir()
	files := append([]string{"buses.csv", "bus,island\nA,1\n", resultFile, `{"status": "cleared", "periods": 2,
		"day_ahead": {"price": {"A": [10, 30]}}, "real_time": {"price": {"A": [12, 25]}}` + keys + `}`}, tables...)
	for pair := range slices.Chunk(files, 2) {
		if err := os.WriteFile(filepath.Join(dir, pair[0]), []byte(pair[1]), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func built(t testing.TB, dir string) (findings string, charts map[string]chart.Chart) {
	t.Helper()
	page, err := Build(dir)
	if err != nil {
		t.Fatal(err)
	}
	charts = map[string]chart.Chart{}
	for _, section := range page.Sections {
		for _, block := range section.Blocks {
			if block.Figure != nil {
				charts[block.Figure.Name] = block.Figure.Chart
			}
		}
	}
	return strings.Join(page.Findings, "\n"), charts
}

func TestThePageOpensWithTheFinding(t *testing.T) {
	const agents = `, "agents": {"a": {"profit": 5, "regret": 0}, "b": {"profit": -7, "regret": 1.5}}`
	for keys, want := range map[string]string{
		``:     "The day-ahead price is from 10.00 to 30.00 $/MWh, and the spread over real time is from −2.00 to 5.00 $/MWh.",
		agents: "Profits run from −$7.00 (b) to $5.00 (a).",
		agents + `, "certificate": {"max_regret": 1.5, "strength": "local"}`:                   "regret is at least $1.50, by local best responses. No bound on it is known",
		`, "status": "equilibrium", "certificate": {"strength": "global"}`:                     "Found an equilibrium",
		`, "status": "equilibrium", "certificate": {"strength": "local"}`:                      "A local search finds no better bid",
		`, "bidding": {"agent": "a", "profit": 9, "bound": 10, "gap": 1, "strength": "local"}`: "a earn $9.00 when the market clears them.\nNo bids have a profit above $10.00: the gap is $1.00",
		`, "status": "cycle"`: "no pure equilibrium",
		`, "status": "finished", "stop": "interrupted", "rounds": 3`:                                     "interrupted after 3 rounds",
		`, "status": "finished", "rounds": 99, "play": {"verdict": "cycled", "cycle_length": 2}`:         "did not converge in 99 rounds: it cycled, repeating every 2 rounds",
		`, "status": "finished", "rounds": 99, "play": {"verdict": "wandered"}`:                          "it wandered",
		`, "real_time": {"unserved": {"A": [1, 2.5]}}`:                                                   "3.5 MWh of load goes unserved in real time, the most at bus A",
		`, "monitor": {"failure": "hour 1 is short"}`:                                                    "does not clear: hour 1 is short",
		`, "monitor": {"welfare_change": {"consumers": -3, "traders": 8}, "production_cost_change": -5}`: "traders gain $8.00 and consumers lose $3.00. Production cost falls by $5.00; the rest is transfers.",
	} {
		if findings, _ := built(t, folder(t, keys)); !strings.Contains(findings, want) {
			t.Errorf("with %s, %q is missing from:\n%s", keys, want, findings)
		}
	}
}

func TestHoursShowCommitmentStorageAndPositions(t *testing.T) {
	_, charts := built(t, folder(t, `, "agents": {"t": {"virtual": {"A": [4, -6]}}},
		"day_ahead": {"commitment": {"peaker": [0, 0.5], "base": [1, 1]}, "stored": {"lake": [7, 0]}}`))
	heat := charts["commitment-day-ahead"].(chart.HeatMap)
	if !slices.Equal(heat.Rows, []string{"base", "peaker"}) || heat.Values[1][1] != 0.5 {
		t.Errorf("got %+v", heat)
	}
	for name, want := range map[string][]float64{"storage-by-hour": {7, 0}, "virtual-by-hour": {4, -6}, "prices-by-hour": {10, 30}} {
		if got := charts[name].(chart.XY).Series[0].Y; !slices.Equal(got, want) {
			t.Errorf("%s shows %v, want %v", name, got, want)
		}
	}
}

func TestReactionCurvesShareOnePlaneAndBreakAtJumps(t *testing.T) {
	reactions := "agent,decision,rival,rival_decision,rival_value,best_response\n"
	for i, best := range []int{1, 2, 3, 50, 51} {
		reactions += fmt.Sprintf("a,markup:a,b,markup:b,%d,%d\nb,markup:b,a,markup:a,%d,7\n", i, best, i)
	}
	_, charts := built(t, folder(t, "", "reactions.csv", reactions))
	series := charts["reactions"].(chart.XY).Series
	if got := fmt.Sprint(series[0].X, series[0].Y, series[1].X, series[1].Y); got != "[1 2 3 NaN 50 51] [0 1 2 NaN 3 4] [0 1 2 3 4] [7 7 7 7 7]" {
		t.Errorf("got %s", got)
	}
}

func TestScarcityDoesNotFlattenTheSensitivityCurve(t *testing.T) {
	_, charts := built(t, folder(t, `, "sensitivity": {"bus": "A", "unit": "MW"}`, "sensitivity.csv",
		"mw,day_ahead_price,real_time_price,spread,slope,profit\n-20,9000,20,8980,0,-1\n-10,9000,20,8980,0,-1\n-10,40,20,20,-1,-200\n30,0,20,-20,-1,-600\n"))
	if near, whole := charts["sensitivity"].(chart.XY).Series[0], charts["sensitivity-whole"].(chart.XY).Series[0]; !slices.Equal(near.Y, []float64{20, -20}) || len(whole.Y) != 4 {
		t.Errorf("got %v and %v", near.Y, whole.Y)
	}
	// The spread is 10 − MW, so profit peaks at 5 MW, inside the piece.
	if peak := slices.Max(charts["sensitivity-profit"].(chart.XY).Series[0].Y); math.Abs(peak-25) > 0.01 {
		t.Errorf("profit peaks at %v", peak)
	}
}

func TestOnlyAnExactCurveShowsBreakpoints(t *testing.T) {
	for curved, series := range map[string]int{"false": 2, "true": 1} {
		_, charts := built(t, folder(t, `, "sensitivity": {"bus": "A", "unit": "MW", "breakpoints": [0], "curved": `+curved+`}`, "sensitivity.csv",
			"mw,day_ahead_price,real_time_price,spread,slope,profit\n-10,30,20,10,-1,-100\n0,20,20,0,0,0\n10,20,20,0,0,0\n"))
		if got := len(charts["sensitivity"].(chart.XY).Series); got != series {
			t.Errorf("with curved %s there are %d series, not %d", curved, got, series)
		}
	}
}

// longRun writes a run in which a bid cycles between 0 and 1, and regret is measured in every 9,973rd round.
func longRun(t testing.TB, format table.Format, rounds int) string {
	t.Helper()
	dir := folder(t, fmt.Sprintf(`, "status": "finished", "rounds": %d, "play": {"verdict": "cycled"}, "agents": {"a:b": {"decisions": {"virtual:A": 0}}}`, rounds))
	out, err := os.Create(filepath.Join(dir, "trajectory"+string(format)))
	if err != nil {
		t.Fatal(err)
	}
	w, err := table.NewWriter(out, format, table.Columns(table.Number, "round", "bid:a:b:virtual:A", "profit:a:b", "spread:A", "regret:a:b"))
	for round := 0; round <= rounds && err == nil; round++ {
		regret := math.NaN()
		if round%9973 == 0 {
			regret = 1 / float64(1+round)
		}
		w.Numbers(float64(round), float64(round%2), float64(round), 0, regret)
		err = w.EndRow()
	}
	if err := errors.Join(err, w.Close(), out.Close()); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestThinningKeepsTheEndsTheCycleAndEveryRegret(t *testing.T) {
	const rounds = 1 << 17
	for _, format := range []table.Format{table.CSV, table.Parquet} {
		_, charts := built(t, longRun(t, format, rounds))
		line := func(name string) chart.Series { return charts[name].(chart.XY).Series[0] }
		if p := line("profits"); len(p.X) > mostRows+lastRounds || len(p.X) < mostRows/3 || p.X[0] != 0 || p.X[len(p.X)-1] != rounds || !slices.Equal(p.X, p.Y) {
			t.Errorf("%s: %d profits, from round %v to %v", format, len(p.X), p.X[0], p.X[len(p.X)-1])
		}
		if bids := line("bids-virtual"); bids.Name != "a:b" || math.Abs(mean(bids.Y)-0.5) > 0.1 || mean(bids.High)-mean(bids.Low) < 0.9 {
			t.Errorf("%s: the cycle shows as %+v", format, bids)
		}
		if last, regrets := line("bids-virtual-last"), line("regret"); len(last.X) != lastRounds || len(regrets.X) != rounds/9973+1 {
			t.Errorf("%s: %d last rounds and %d regrets", format, len(last.X), len(regrets.X))
		}
	}
}

func TestADamagedFolderIsNamed(t *testing.T) {
	for want, dir := range map[string]string{
		"result.json: cannot be read":    folder(t, ","),
		"result.json: its figures do no": folder(t, `, "periods": 3`),
		"each bus of buses.csv":          folder(t, "", "buses.csv", "bus\nB\n"),
		"lines.csv: a line ends":         folder(t, "", "lines.csv", "line,kind,from,to,limit_mw\nx,line,A,B,\n"),
		"trajectory.csv:3: spread:A":     folder(t, "", "trajectory.csv", "round,spread:A\n0,1\n1,x\n"),
		"trajectory: it has no rows":     folder(t, "", "trajectory.csv", "round,spread:A\r0,1\r"),
		"frontier.csv:1: expected_prof":  folder(t, "", "frontier.csv", "risk_weight\n1\n"),
	} {
		if _, err := Build(dir); !errors.As(err, new(*input.Error)) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func BenchmarkMillionRounds(b *testing.B) {
	for _, format := range []table.Format{table.CSV, table.Parquet} {
		b.Run(string(format), func(b *testing.B) {
			b.ReportAllocs()
			for dir := longRun(b, format, 1_000_000); b.Loop(); {
				if _, err := Build(dir); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
