package pricemaker

import (
	"math"
	"math/rand/v2"
	"testing"
)

// Prices and sizes are small whole numbers, so that most draws have ties and steps that meet exactly.
func TestMeritOrderClearsAsTheKernelDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	draw := func() (column, order) {
		weight := float64(1 - 2*random.IntN(2))
		return at(0, weight), order{float64(random.IntN(5)), weight * float64(1+random.IntN(6))}
	}
	for trial := range 2000 {
		b := &book{rows: &rows{islands: 1, islandOf: []int{0}}, fixed: []float64{0}, floor: -100}
		b.rivals = []block{{at: at(0, 1), ask: -100, size: 1}, {at: at(0, -1), ask: -100, size: 2}}
		var orders []order
		for range 4 {
			on, o := draw()
			b.rivals = append(b.rivals, block{at: on, ask: o.ask, size: o.mw + 1})
			on, o = draw()
			b.legs, orders = append(b.legs, leg{at: on}), append(orders, o)
		}
		kernel := b.open()
		kernel.merit = nil
		got, want := b.open().clear(orders), kernel.clear(orders)
		for i := range orders {
			if math.Abs(got.X[i]-want.X[i]) > 1e-6 || math.Abs(got.Price[0]-want.Price[0]) > 1e-6 {
				t.Fatalf("trial %d: got %v at %v, want %v at %v", trial, got.X, got.Price, want.X[:4], want.Price)
			}
		}
	}
}
