package market

import (
	"reflect"
	"testing"
)

func TestALargeSumGetsAChartOfItsOwn(t *testing.T) {
	for _, c := range []struct{ sizes, large, small []float64 }{
		{[]float64{1200, 18000, 230, 0}, []float64{18000}, []float64{1200, 230, 0}},
		{[]float64{900, 300, 100, 0}, []float64{900, 300, 100, 0}, nil},
	} {
		groups := append(byScale(c.sizes, func(size float64) float64 { return size }), scaleGroup[float64]{})
		if !reflect.DeepEqual([][]float64{groups[0].items, groups[1].items}, [][]float64{c.large, c.small}) {
			t.Errorf("%v is split into %v", c.sizes, groups)
		}
	}
}
