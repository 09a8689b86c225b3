package vector

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// everything runs each function on some vectors of one length, and lists all that comes out.
func everything(v [6][]float64) (out []float64) {
	n := len(v[0])
	sum, size := Sums(v[0])
	out = append(out, Dot(v[0], v[1]), Largest(v[0]), Least(v[0]), sum, size)
	for from := range n + 1 {
		out = append(out, float64(NextOutside(v[0], from, -1.5, 2)), float64(NextOver(v[0], v[1], from, 1.5)),
			float64(NextOutside(v[0], from, -3, 2.5)), float64(NextOver(v[0], v[1], from, 3.5)))
	}
	combined, other, steps := slices.Clone(v[0]), slices.Clone(v[1]), make([]float64, n)
	var c Combination
	for k, source := range v {
		c.Add(combined, float64(k)/3, source)
	}
	c.Add(other, 0.7, v[2])
	c.Flush()
	(&Ranges{v[0], v[1], v[2], v[3]}).Exits(steps, n/5, n, 1e-3, 0.2)
	return slices.Concat(out, combined, other, steps)
}

func TestAssemblyGivesThePortableBits(t *testing.T) {
	if !hasAVX2 {
		t.Skip("this processor or build has no AVX2 and FMA")
	}
	defer func() { hasAVX2 = true }()
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 400 {
		var v [6][]float64
		for k := range v {
			for range trial % 70 {
				v[k] = append(v[k], random.NormFloat64())
			}
			if len(v[k]) > 0 && trial > 200 {
				v[k][random.IntN(len(v[k]))] = []float64{math.NaN(), math.Inf(1), math.Inf(-1), 0}[random.IntN(4)]
			}
		}
		hasAVX2 = true
		got := everything(v)
		hasAVX2 = false
		if want := everything(v); !slices.EqualFunc(got, want, func(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }) {
			t.Fatalf("trial %d: got %v, want %v", trial, got, want)
		}
	}
}

func TestSumsOfWholeNumbers(t *testing.T) {
	const n = 37
	v := make([]float64, n)
	for i := range v {
		v[i] = -float64(i + 1)
	}
	sum, size := Sums(v)
	got := []float64{Dot(v, v), sum, size, Largest(v), Least(v), float64(NextOutside(v, 2, -20, 0))}
	if want := []float64{n * (n + 1) * (2*n + 1) / 6, -n * (n + 1) / 2, n * (n + 1) / 2, n, -n, 20}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
