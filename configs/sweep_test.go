package configs

import (
	"math"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
)

const sweptMarket = `seed = 7

[[generator]]
name = "plant"
cost = { intercept = 10, slope = 0.1 }
capacity = 500

[[load]]
name = "city"
mw = 100

[sweep]
`

func pointsOf(t *testing.T, sweep string) *Points {
	t.Helper()
	points, err := load(t, sweptMarket+sweep).Points()
	if err != nil {
		t.Fatal(err)
	}
	return points
}

func valuesOfKey(points *Points, key int) (values []float64) {
	for number := range points.Len() {
		values = append(values, points.At(number).Values[key].Number)
	}
	return values
}

func TestTheGridRunsInTheOrderOfTheFile(t *testing.T) {
	points := pointsOf(t, `grid = { "load.city.mw" = [1, 2], generator.plant.capacity = [30, 20, 10] }`+"\nreplications = 2")
	equal(t, "the keys", points.Keys(), []string{"load.city.mw", "generator.plant.capacity"})
	equal(t, "the first key", valuesOfKey(points, 0), []float64{1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2})
	equal(t, "the second", valuesOfKey(points, 1), []float64{30, 30, 20, 20, 10, 10, 30, 30, 20, 20, 10, 10})
	study, err := points.Study(9)
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "the seed", study.Seed, 8)
	equal(t, "the capacity", study.Market.Generators[0].Capacity.At(0, 0), 20)
}

func TestRangesHitRoundNumbers(t *testing.T) {
	for text, want := range map[string][]float64{
		"{ from = 1, to = 3 }":                  {1, 2, 3},
		"{ from = -0.3, to = 0.3, step = 0.1 }": {-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3},
		"{ from = 10, to = 5, step = 2 }":       {10, 8, 6},
		"{ from = 0, to = 1, count = 5 }":       {0, 0.25, 0.5, 0.75, 1},
		"{ from = 0, to = 0 }":                  {0},
	} {
		equal(t, text, valuesOfKey(pointsOf(t, `grid = { "generator.plant.cost.intercept" = `+text+" }"), 0), want)
	}
}

func TestASweptSeedIsThatOfTheFirstReplication(t *testing.T) {
	points := pointsOf(t, "grid = { seed = [100, 200] }\nreplications = 2")
	for number, want := range []uint64{100, 101, 200, 201} {
		study, err := points.Study(number)
		if err != nil {
			t.Fatal(err)
		}
		equal(t, "the seeds", [2]uint64{points.At(number).Seed, study.Seed}, [2]uint64{want, want})
	}
}

func TestDrawsFollowTheirDistributions(t *testing.T) {
	const n = 20_000
	points := pointsOf(t, `draws = 20000
random = { "$u" = { uniform = [2, 8] }, "$n" = { normal = 3, mean = 50 }, "$v" = { values = [0, 1, 1, 1] } }`)
	for key, want := range [][2]float64{{5, math.Sqrt(3)}, {50, 3}, {0.75, math.Sqrt(3) / 4}} {
		mean, deviation := stat.MeanStdDev(valuesOfKey(points, key), nil)
		near(t, "the mean", mean, want[0], 4*want[1]/math.Sqrt(n))
		near(t, "the deviation", deviation, want[1], 4*want[1]/math.Sqrt(n))
	}
	near(t, "the correlation", stat.Correlation(valuesOfKey(points, 0), valuesOfKey(points, 1), nil), 0, 4/math.Sqrt(n))

	// Other keys, fewer draws and a grid leave a key's draws as they were.
	other := pointsOf(t, "draws = 3\ngrid = { \"$g\" = [1, 2] }\nrandom = { \"$n\" = { normal = 3, mean = 50 } }")
	first := valuesOfKey(points, 1)[:3]
	equal(t, "the draws", valuesOfKey(other, 1), append(first, first...))
}

func TestFormulasSetSeveralKeysFromOneDraw(t *testing.T) {
	points := pointsOf(t, `draws = 5
grid = { "$rule" = ["fixed"] }
random = { "load.city.mw" = { uniform = [100, 300] } }
[sweep.set]
"$band" = "= 0.05 * ${load.city.mw}"
"load.city.deviation" = ["= -$band", "= +$band"]
"generator.plant.capacity" = "= max(2, 1) * (${load.city.mw} + $band) - pow(2, 3) / sqrt(16) + round(abs(-0.6)) + log(exp(1))"
"generator.plant.real_time" = "= $rule"`)
	for number := range points.Len() {
		values := points.At(number).Values
		study, err := points.Study(number)
		if err != nil {
			t.Fatal(err)
		}
		mw := values[1].Number
		near(t, "the capacity", study.Market.Generators[0].Capacity.At(0, 0), 2.1*mw, 1e-10)
		equal(t, "the deviation", values[3].Text, "["+formatFloat(-0.05*mw)+", "+formatFloat(0.05*mw)+"]")
		equal(t, "the scenarios", len(study.Market.ScenarioProbabilities()), 2)
		equal(t, "the copied text", values[5].Text, "fixed")
	}
}

func TestFaultsOfASweepNameTheirLine(t *testing.T) {
	for sweep, want := range map[string]string{
		`grid = { "load.cty.mw" = [1] }`:                             `did you mean "city"?`,
		`grid = { "load.city.mww" = [1] }`:                           `did you mean "mw"?`,
		`grid = { "load.city.mw" = [] }`:                             "is an empty list",
		`grid = { "load.city.mw" = 5 }`:                              "a list of values",
		`grid = { "load.city.mw" = [1, "two", 3] }`:                  "its value 2 makes no valid study",
		`grid = { "load.city.mw" = { from = 1 } }`:                   "to: is missing",
		`grid = { "load.city.mw" = { from = 1, to = 2, step = 0 } }`: "above zero",
		`grid = { "load.city.mw" = { from = 0, to = 1e300 } }`:       "over the limit",
		`grid = { "sweep.draws" = [1] }`:                             "part of the sweep itself",
		`grid = { "a=b" = [1] }`:                                     "is not a key of the study",
		`grid = { "$1" = [1] }`:                                      "not the name of a variable",
		`grid = [1]`:                                                 "write grid = ",
		`replications = 0`:                                           "a whole number from 1",
		`replicatons = 2`:                                            `did you mean "replications"?`,
		`command = "solv"`:                                           `did you mean "solve"?`,
		`by = ["buses"]`:                                             `"bus"`,
		`draws = 5`:                                                  "has nothing to draw",
		`random = { "$x" = { uniform = [1, 2] } }`:                   "draws: is missing",
		`random = { "$x" = { uniform = [2, 1] } }`:                   "lo no more than hi",
		`random = { "$x" = 3 }`:                                      "uniform = [lo, hi]",
		`set = { "load.city.mw" = 3 }`:                               "holds no formula",
		`set = { "load.city.mw" = "= 2 * $x" }`:                      "$x is not swept above it",
		`set = { "load.city.mw" = "= 2 ^ 3" }`:                       "pow(x, y)",
		`set = { "load.city.mw" = "= 4 // 2" }`:                      "pow(x, y)",
		`set = { "load.city.mw" = "= (2)(3)" }`:                      "pow(x, y)",
		`set = { "load.city.mw" = "= 0 / 0" }`:                       "makes no valid study",
	} {
		file, err := Load(write(t, "format = 1\n"+sweptMarket+sweep), Overrides{})
		if err == nil {
			_, err = file.Points()
		}
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), ":14: ") && !strings.Contains(err.Error(), ":13: ") {
			t.Errorf("%s\ngave %v\nwant its line and %q", sweep, err, want)
		}
	}
}

func TestSweptFilesTravelWithTheResolvedStudy(t *testing.T) {
	path := write(t, "format = 1\n"+sweptMarket+`grid = { "load.city.mw" = [{ file = "low/mw.csv", column = "mw" }, { file = "high/mw.csv", column = "mw" }] }`)
	save(t, filepath.Dir(path), map[string][]byte{"low/mw.csv": []byte("mw\n10\n"), "high/mw.csv": []byte("mw\n20\n")})
	original := mustLoad(t, path, Overrides{})
	text, files := original.Resolved()
	files["study.toml"] = text
	copied := t.TempDir()
	save(t, copied, files)
	for _, file := range []*File{original, mustLoad(t, filepath.Join(copied, "study.toml"), Overrides{})} {
		points, err := file.Points()
		if err != nil {
			t.Fatal(err)
		}
		again, _ := file.Resolved()
		equal(t, "the resolved study", string(again), string(text))
		equal(t, "the label", points.At(1).Values[0].Text, `{ file = "2-mw.csv", column = "mw" }`)
	}
}
