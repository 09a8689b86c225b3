package dispatch

import (
	"math"

	"dartlab/internal/solver/vector"
)

var infinity = math.Inf(1)

func dot(a, b []float64) float64 { return vector.Dot(a, b) }

// addScaled adds factor·source to sum.
func addScaled(sum []float64, factor float64, source []float64) {
	if factor != 0 {
		vector.AddScaled(sum, factor, source)
	}
}

func scale(v []float64, factor float64) {
	for i := range v {
		v[i] *= factor
	}
}

func norm(v []float64) float64 { return math.Sqrt(dot(v, v)) }

func largest(v []float64) float64 { return vector.Largest(v) }

// clamp is min(max(x, lo), hi) without the built-ins' care for NaN, which costs in the inner loops.
func clamp(x, lo, hi float64) float64 {
	if x < lo {
		return lo
	}
	if x > hi {
		return hi
	}
	return x
}

// resized returns a slice of length n. Elements beyond the old length keep what they last held, so that
// their own buffers are used again.
func resized[T any](v []T, n int) []T {
	if n <= cap(v) {
		return v[:n]
	}
	return append(v[:cap(v)], make([]T, n-cap(v))...)
}

func zeroed[T any](v []T, n int) []T {
	v = resized(v, n)
	clear(v)
	return v
}

func copied[T any](v, source []T) []T { return append(v[:0], source...) }
