//go:build !purego

package vector

import "golang.org/x/sys/cpu"

var hasAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA

//go:noescape
func dotAVX2(a, b []float64) float64

//go:noescape
func addScaledAVX2(sum, source []float64, factor float64)

//go:noescape
func addFourAVX2(sum []float64, sources *[4]*float64, factors *[4]float64)

//go:noescape
func largestAVX2(v []float64) float64

//go:noescape
func leastAVX2(v []float64) float64

//go:noescape
func sumsAVX2(v []float64) (sum, size float64)

//go:noescape
func skipInsideAVX2(v []float64, lo, hi float64) int

//go:noescape
func skipUnderAVX2(v, limits []float64, margin float64) int

//go:noescape
func exitsAVX2(steps []float64, values, rates, floors, ceilings *float64, slack, leastRate float64)
