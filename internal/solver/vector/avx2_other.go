//go:build !amd64 || purego

package vector

var hasAVX2 = false

// These are never called.

func dotAVX2(a, b []float64) float64                                       { panic(noAVX2) }
func addScaledAVX2(sum, source []float64, factor float64)                  { panic(noAVX2) }
func addFourAVX2(sum []float64, sources *[4]*float64, factors *[4]float64) { panic(noAVX2) }
func largestAVX2(v []float64) float64                                      { panic(noAVX2) }
func leastAVX2(v []float64) float64                                        { panic(noAVX2) }
func sumsAVX2(v []float64) (sum, size float64)                             { panic(noAVX2) }
func skipInsideAVX2(v []float64, lo, hi float64) int                       { panic(noAVX2) }
func skipUnderAVX2(v, limits []float64, margin float64) int                { panic(noAVX2) }
func exitsAVX2(steps []float64, values, rates, floors, ceilings *float64, slack, leastRate float64) {
	panic(noAVX2)
}

const noAVX2 = "this build has no AVX2"
