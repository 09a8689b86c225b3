package sparse

import (
	"slices"
	"unsafe"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// Position returns where a row of the matrix stands in the vectors that Solve takes.
func (f *Factor) Position(row int) int { return f.position[row] }

// Solve overwrites the right-hand side x with the solution.
func (f *Factor) Solve(x []float64) {
	x = x[:len(f.position)]
	substitute(x, f.entries)
	for i, inverse := range f.inverse {
		x[i] *= inverse
	}
	if n := f.tail.Rows; n > 0 {
		lapack64.Getrs(blas.NoTrans, f.tail, blas64.General{Rows: n, Cols: 1, Stride: 1, Data: x[len(f.inverse):]}, f.swaps)
	}
	substitute(x, f.back)
}

// substitute does x[row] −= value·x[column] for each entry. Rows and columns are positions of the factor, and Solve has checked
// that x holds them all; checking each again would take a third of the time.
func substitute(x []float64, entries []entry) {
	base := unsafe.Pointer(unsafe.SliceData(x))
	for i := range entries {
		e := &entries[i]
		*(*float64)(unsafe.Add(base, 8*int(e.row))) -= e.value * *(*float64)(unsafe.Add(base, 8*int(e.column)))
	}
}

// schedule orders both substitutions so that neighbouring updates are independent, and the processor overlaps them.
func (f *Factor) schedule() {
	f.back = make([]entry, len(f.entries))
	for i, e := range f.entries {
		f.back[len(f.back)-1-i] = entry{e.column, e.row, e.value}
	}
	f.entries, f.back = byDepth(f.entries, len(f.position)), byDepth(f.back, len(f.position))
}

// byDepth sorts updates by the length of the longest chain of updates that each must wait for.
func byDepth(entries []entry, n int) []entry {
	ready, depths, starts := make([]int32, n), make([]int32, len(entries)), make([]int, len(entries)+2)
	for i, e := range entries {
		ready[e.row] = max(ready[e.row], ready[e.column]) + 1
		depths[i] = ready[e.row]
		starts[depths[i]+1]++
	}
	for depth := 1; depth < len(starts); depth++ {
		starts[depth] += starts[depth-1]
	}
	sorted := slices.Clone(entries)
	for i, e := range entries {
		sorted[starts[depths[i]]] = e
		starts[depths[i]]++
	}
	return sorted
}
