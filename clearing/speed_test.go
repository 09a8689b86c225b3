package clearing

import (
	"math/rand/v2"
	"testing"

	"dartlab/clearing/grid"
	"dartlab/internal/testenv"
)

// movingOffers returns a lane on a MATPOWER case, and a function that moves every offer price by up to 10% and
// clears the day-ahead market.
func movingOffers(t testing.TB, name string) (*lane, func()) {
	c, err := grid.ReadCase(testenv.SharedData(t, "matpower", name+".m"))
	if err != nil {
		t.Fatal(err)
	}
	session, err := NewSession(FromCase(c, 1), 1)
	if err != nil {
		t.Fatal(err)
	}
	bids := Bids{{Name: "all"}}
	for g := range c.Generators {
		bids[0].Offers = append(bids[0].Offers, Offer{Generator: g, Markup: []float64{0}})
	}
	if err := session.prepare(bids); err != nil {
		t.Fatal(err)
	}
	l, random := session.lanesFor(1, 1)[0], rand.New(rand.NewPCG(1, 2))
	l.bids = bids
	return l, func() {
		for _, offer := range bids[0].Offers {
			offer.Markup[0] = 0.2*random.Float64() - 0.1
		}
		if err := l.clearState(0, 0); err != nil {
			t.Fatal(err)
		}
	}
}

var benchmarkCases = []string{
	"pglib_opf_case5_pjm", "pglib_opf_case24_ieee_rts__api", "pglib_opf_case118_ieee__api",
	"pglib_opf_case1354_pegase__api", "pglib_opf_case2000_goc", "pglib_opf_case10000_goc",
}

func TestWarmClearingDoesNotAllocate(t *testing.T) {
	for _, name := range benchmarkCases[:4] {
		_, clear := movingOffers(t, name)
		for range 500 {
			clear()
		}
		if allocations := testing.AllocsPerRun(100, clear); allocations != 0 {
			t.Errorf("%s: %g allocations in a warm clearing", name, allocations)
		}
	}
}

func BenchmarkWarmClearing(b *testing.B) {
	for _, name := range benchmarkCases {
		b.Run(name, func(b *testing.B) {
			_, clear := movingOffers(b, name)
			for range 200 {
				clear()
			}
			b.ReportAllocs()
			for b.Loop() {
				clear()
			}
		})
	}
}

func BenchmarkColdClearing(b *testing.B) {
	for _, name := range benchmarkCases {
		b.Run(name, func(b *testing.B) {
			l, clear := movingOffers(b, name)
			for b.Loop() {
				l.dayAhead.auction.Reset()
				clear()
			}
		})
	}
}
