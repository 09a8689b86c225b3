package gas

import (
	"math"
	"slices"
	"strings"
	"testing"
)

const town = `format = 1
[zone.well]
injection = 80
[zone.town]
price = 5
demand.homes = { quantity = 100, elasticity = -1 }
[arc.main]
from = "well"
to = "town"
`

// The town gets a fixed amount q, so its price is 5·(q/100)^(1/elasticity).
func TestASweepOverKeysAndNamedLevels(t *testing.T) {
	study, err := Source{Name: "gas.toml", Text: town + `[sweep.grid]
"zone.well.injection" = [50, 90]
demand = { high = { "zone.*.demand.homes.elasticity" = -0.68 }, low = { "zone.*.demand.homes.elasticity" = -0.2 } }
`, Set: []string{"title=A town"}}.Parse()
	if err != nil {
		t.Fatal(err)
	}
	if study.Points() != 4 || study.Title != "A town" {
		t.Fatalf("got %+v", study)
	}
	for point := range study.Points() {
		changed, labels, err := study.Point(point)
		if err != nil {
			t.Fatal(err)
		}
		if want := []string{[]string{"50", "90"}[point/2], []string{"high", "low"}[point%2]}; !slices.Equal(labels, want) {
			t.Errorf("got %q, want %q", labels, want)
		}
		// The text that a result keeps holds the changes.
		want := 5 * math.Pow([]float64{0.5, 0.9}[point/2], 1/[]float64{-0.68, -0.2}[point%2])
		expectNear(t, "the price", solved(t, changed.Text, false).Price, 1e-5, want, want)
	}
}

func TestAChangeThatCannotBeMadeIsNamed(t *testing.T) {
	for set, want := range map[string]string{
		"zone.*.supply.elasticity=1":          "leads to no table",
		"zone.town.prise=4":                   `did you mean "price"`,
		"zone.town.demand.homes.elasticity=2": "--set zone.town.demand.homes.elasticity",
		"zone.town.price":                     "write key.path=value",
		"zone.town.price=[1,":                 "not one TOML value",
		"zone.town.price.x.y=1":               "leads to no table",
		"sweep.grid.zone.town.price=[1, 2]":   "in quotes",
		"sweep.grid.price=[]":                 "has no values",
	} {
		if _, err := (Source{Name: "gas.toml", Text: town, Set: []string{set}}).Parse(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", set, err, want)
		}
	}
}
