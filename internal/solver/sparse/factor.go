// Package sparse factors the symmetric, possibly indefinite matrices of DC power flow.
package sparse

import (
	"container/heap"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
)

const (
	// pivotThreshold is the least share of its row's largest entry that a pivot must have.
	pivotThreshold = 0.01
	// singularTolerance is the share of a row's size below which a pivot is rounding error.
	singularTolerance = 1e-14
	// maxUpdates and maxTailRows bound time and memory far above what a real grid needs.
	maxUpdates  = 50_000_000
	maxTailRows = 3000
)

// ErrTooDense reports a matrix whose factor would pass the limits on time and memory.
var ErrTooDense = errors.New("the matrix is too dense to factor")

// Symmetric is a sparse symmetric matrix under construction.
type Symmetric struct {
	diagonal []float64
	size     []float64 // the scale of each diagonal entry's rounding error: at first, Σ|terms| added
	rows     []map[int]float64
	updates  int // entries changed by elimination so far
}

// NewSymmetric returns a zero matrix of order n.
func NewSymmetric(n int) *Symmetric {
	m := &Symmetric{diagonal: make([]float64, n), size: make([]float64, n), rows: make([]map[int]float64, n)}
	for i := range m.rows {
		m.rows[i] = map[int]float64{}
	}
	return m
}

// Add adds value to entry (i, j) and to its mirror.
func (m *Symmetric) Add(i, j int, value float64) {
	if i == j {
		m.diagonal[i] += value
		m.size[i] += math.Abs(value)
		return
	}
	m.rows[i][j] += value
	m.rows[j][i] += value
}

// Factor is L·D·Lᵀ in minimum-degree order. Rows that never offer a safe diagonal pivot, which
// only an indefinite matrix has, come last and are factored densely with row exchanges.
type Factor struct {
	position []int
	entries  []entry   // L below its diagonal
	back     []entry   // Lᵀ above its diagonal
	inverse  []float64 // 1/D
	tail     blas64.General
	swaps    []int
}

type entry struct {
	row, column int32
	value       float64
}

// Singular names a row that depends on the others.
type Singular struct{ Row int }

func (s *Singular) Error() string { return fmt.Sprintf("row %d depends on the others", s.Row) }

// Factorise consumes the matrix. Its error is a *Singular or ErrTooDense.
func (m *Symmetric) Factorise() (*Factor, error) {
	f := &Factor{position: make([]int, len(m.rows))}
	queue := make(degreeQueue, len(m.rows))
	for i, row := range m.rows {
		queue[i] = candidate{len(row), i}
	}
	heap.Init(&queue)
	for queue.Len() > 0 {
		next := heap.Pop(&queue).(candidate)
		row := m.rows[next.row]
		if row == nil || len(row) != next.degree || !m.isSafePivot(next.row) {
			continue // an unsafe row is queued again when a neighbour's elimination changes it
		}
		if m.updates += len(row) * (len(row) + 1) / 2; m.updates > maxUpdates {
			return nil, ErrTooDense
		}
		for _, neighbour := range m.eliminate(next.row, f) {
			heap.Push(&queue, candidate{len(m.rows[neighbour]), neighbour})
		}
	}
	if err := m.factoriseTail(f); err != nil {
		return nil, err
	}
	for e := range f.entries {
		f.entries[e].row = int32(f.position[f.entries[e].row])
	}
	f.schedule()
	return f, nil
}

func (m *Symmetric) isSafePivot(i int) bool {
	pivot := math.Abs(m.diagonal[i])
	for _, value := range m.rows[i] {
		if pivot < pivotThreshold*math.Abs(value) {
			return false
		}
	}
	return pivot > singularTolerance*m.size[i]
}

func (m *Symmetric) eliminate(i int, f *Factor) (neighbours []int) {
	row, column := m.rows[i], len(f.inverse)
	neighbours = slices.Sorted(maps.Keys(row))
	f.position[i] = column
	f.inverse = append(f.inverse, 1/m.diagonal[i])
	for a, j := range neighbours {
		multiplier := row[j] / m.diagonal[i]
		f.entries = append(f.entries, entry{int32(j), int32(column), multiplier})
		delete(m.rows[j], i)
		m.diagonal[j] -= multiplier * row[j]
		m.size[j] += multiplier * multiplier * m.size[i] // the pivot's rounding error is passed on so
		for _, k := range neighbours[:a] {
			m.Add(j, k, -multiplier*row[k])
		}
	}
	m.rows[i] = nil
	return neighbours
}

func (m *Symmetric) factoriseTail(f *Factor) error {
	var left []int
	for i, row := range m.rows {
		if row != nil {
			f.position[i] = len(f.inverse) + len(left)
			left = append(left, i)
		}
	}
	n := len(left)
	if n == 0 {
		return nil
	}
	if n > maxTailRows {
		return ErrTooDense
	}
	f.tail = blas64.General{Rows: n, Cols: n, Stride: n, Data: make([]float64, n*n)}
	for a, i := range left {
		for b, j := range left {
			f.tail.Data[a*n+b] = m.rows[i][j]
		}
		f.tail.Data[a*n+a] = m.diagonal[i]
	}
	f.swaps = make([]int, n)
	lapack64.Getrf(f.tail, f.swaps)
	for a, i := range left {
		if !(math.Abs(f.tail.Data[a*n+a]) > singularTolerance*m.size[i]) {
			return &Singular{i}
		}
	}
	return nil
}

type candidate struct{ degree, row int }

type degreeQueue []candidate

func (q degreeQueue) Len() int      { return len(q) }
func (q degreeQueue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q degreeQueue) Less(i, j int) bool {
	return q[i].degree < q[j].degree || q[i].degree == q[j].degree && q[i].row < q[j].row
}
func (q *degreeQueue) Push(x any) { *q = append(*q, x.(candidate)) }
func (q *degreeQueue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
