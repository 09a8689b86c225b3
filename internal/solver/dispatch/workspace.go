package dispatch

import (
	"fmt"
	"math/bits"

	"dartlab/internal/memory"
	"dartlab/internal/solver/vector"
)

// workspace is the memory that an active set's clusters share. Directions are kept for reuse by capacity, so that
// memory follows what the clusters need now, and not the largest that each has ever been.
type workspace struct {
	column, pivots []float64
	combination    vector.Combination
	nonzero        []int
	weighted       []float64
	unused         [][][]float64 // by the logarithm of their capacity

	taken, checked int // bytes of all directions, now and at the last call of checkMemory
}

// checkMemory fails if there is no room for the directions to grow further. The inverse of a cluster is dense, so one step
// may double them.
func (w *workspace) checkMemory() error {
	const every = 16 << 20
	if w.taken-w.checked < every {
		return nil
	}
	w.checked = w.taken
	if err := memory.Require(float64(w.taken)); err != nil {
		return fmt.Errorf("clearing these hours together %w; study fewer hours at a time", err)
	}
	return nil
}

const leastCapacityLog = 3

// vector returns n zeros.
func (w *workspace) vector(n int) []float64 {
	class := max(bits.Len(uint(n)), leastCapacityLog)
	w.unused = resized(w.unused, max(len(w.unused), class+1))
	last := len(w.unused[class]) - 1
	if last < 0 {
		w.taken += 8 << class
		return make([]float64, n, 1<<class)
	}
	v := w.unused[class][last][:n]
	w.unused[class] = w.unused[class][:last]
	clear(v)
	return v
}

func (w *workspace) recycle(v []float64) {
	class := bits.Len(uint(cap(v))) - 1
	w.unused[class] = append(w.unused[class], v)
}

// padded returns v with zeros added, up to length n.
func (w *workspace) padded(v []float64, n int) []float64 {
	if n > cap(v) {
		longer := w.vector(n)
		copy(longer, v)
		w.recycle(v)
		return longer
	}
	for len(v) < n {
		v = append(v, 0)
	}
	return v
}
