package dispatch

import "math"

// row is a constraint in the active set, scaled so that its coefficients are of order one.
type row struct {
	id     int
	a      coefficients
	target float64 // the bound at which it is held
	side   float64 // the sign that its dual must have: +1 at its lower bound, −1 at its upper, 0 for an equality
}

// direction is a move of the active rows' duals. A held direction raises its holder's price by one and
// leaves the other holders' alone; a free one leaves them all alone. Together they are the rows of the
// basis inverse.
type direction struct {
	d         []float64
	holder    int     // a variable on a flat segment, or free
	curvature float64 // of the dual objective along a free direction; zero for a ray; or unknown
}

const (
	free = -1
	// unknown is the curvature of a direction that has come free since the others were made conjugate.
	unknown = -1

	// In a basis of longVector rows or more, zeros are worth skipping, and a number below dust is one.
	longVector, dust = 48, 1e-13
)

// basis is some active rows, their duals and residuals, and as many directions as rows.
type basis struct {
	rows       []row
	dual       []float64
	residual   []float64 // target − activity, which is the gradient of the dual objective
	directions []direction
	conjugated bool // the free directions of known curvature are conjugate, for the slopes last counted
	updates    int  // since they were made so from scratch
	freeOnes   []int

	*workspace
}

func (b *basis) clear() {
	for i := range b.directions {
		b.recycle(b.directions[i].d)
	}
	b.rows, b.dual, b.residual, b.directions = b.rows[:0], b.dual[:0], b.residual[:0], b.directions[:0]
	b.conjugated = false
}

// append adds a copy of another basis, with which this one shares no holder's row.
func (b *basis) append(other *basis) {
	own, m := len(b.rows), len(b.rows)+len(other.rows)
	b.rows, b.dual, b.residual = append(b.rows, other.rows...), append(b.dual, other.dual...), append(b.residual, other.residual...)
	for i := range b.directions {
		b.directions[i].d = b.padded(b.directions[i].d, m)
	}
	for _, original := range other.directions {
		d := b.vector(m)
		copy(d[own:], original.d)
		b.directions = append(b.directions, direction{d, original.holder, original.curvature})
	}
	b.conjugated, b.updates = b.conjugated && other.conjugated, max(b.updates, other.updates)
}

// add brings in a row with a dual of zero, and a free direction that moves that dual.
func (b *basis) add(r row, residual float64) {
	m := len(b.rows)
	b.rows, b.dual, b.residual = append(b.rows, r), append(b.dual, 0), append(b.residual, residual)
	d := b.vector(m + 1)
	d[m] = 1
	for i := range m {
		other := &b.directions[i]
		other.d = b.padded(other.d, m+1)
		if other.holder != free {
			addScaled(d, -r.a.at(other.holder), other.d)
		}
	}
	b.directions = append(b.directions, direction{d, free, unknown})
}

// measure sets each direction's pivot to its product with a vector by row. In a cluster of many hours, most of that
// vector is zero.
func (b *basis) measure(v []float64) {
	b.pivots = resized(b.pivots, len(v))
	isSparse := len(v) >= longVector && b.listNonzeros(v)
	for i := range b.directions {
		d, sum := b.directions[i].d, 0.0
		if !isSparse {
			b.pivots[i] = dot(d, v)
			continue
		}
		for _, r := range b.nonzero {
			sum += d[r] * v[r]
		}
		b.pivots[i] = sum
	}
}

// listNonzeros lists a vector's entries that are not zero, and reports whether they are few.
func (b *basis) listNonzeros(v []float64) (isSparse bool) {
	const sparseShare = 4
	b.nonzero = b.nonzero[:0]
	for r, value := range v {
		if value != 0 {
			b.nonzero = append(b.nonzero, r)
		}
	}
	return len(b.nonzero)*sparseShare < len(v)
}

// measureVariable sets each direction's pivot to the rate at which it moves a variable's price.
func (b *basis) measureVariable(variable int) {
	b.column = resized(b.column, len(b.rows))
	for i := range b.rows {
		b.column[i] = b.rows[i].a.at(variable)
	}
	b.measure(b.column)
}

// measureRow sets each direction's pivot to the rate at which it moves a row's dual.
func (b *basis) measureRow(r int) {
	b.pivots = resized(b.pivots, len(b.rows))
	for i := range b.directions {
		b.pivots[i] = b.directions[i].d[r]
	}
}

// bestFree returns the free direction with the largest pivot, or free if none has one.
func (b *basis) bestFree() (best int, size float64) {
	best = free
	for i := range b.directions {
		if b.directions[i].holder == free && math.Abs(b.pivots[i]) > size {
			best, size = i, math.Abs(b.pivots[i])
		}
	}
	return best, size
}

// eliminate scales direction p to a pivot of one, and takes it out of the others.
func (b *basis) eliminate(p int) {
	pivot := b.directions[p].d
	scale(pivot, 1/b.pivots[p])
	if len(pivot) < longVector {
		for i := range b.directions {
			if i != p {
				addScaled(b.directions[i].d, -b.pivots[i], pivot)
			}
		}
		return
	}
	// What cancels must be seen to, or rounding would fill every direction in.
	for r, value := range pivot {
		if math.Abs(value) < dust {
			pivot[r] = 0
		}
	}
	isSparse := b.listNonzeros(pivot)
	for i, factor := range b.pivots {
		switch d := b.directions[i].d; {
		case i == p || math.Abs(factor) < dust:
		case isSparse:
			for _, r := range b.nonzero {
				d[r] -= factor * pivot[r]
			}
		default:
			addScaled(d, -factor, pivot)
		}
	}
}

// hold spends a free direction on keeping a variable's price. It fails if the others already fix that price.
func (b *basis) hold(variable int) bool {
	const smallestPivot = 1e-11
	b.measureVariable(variable)
	b.concentrate()
	p, size := b.bestFree()
	if size < smallestPivot {
		return false
	}
	b.eliminate(p)
	b.directions[p].holder = variable
	return true
}

func (b *basis) release(i int) {
	b.directions[i].holder, b.directions[i].curvature = free, unknown
}

// drop brings row r's dual to zero and removes the row. If no free direction can do that, it takes a held
// one and returns its holder.
func (b *basis) drop(r int, mayRelease bool) (released int) {
	const usablePivot = 1e-6
	last := len(b.rows) - 1
	b.measureRow(r)
	b.concentrate()
	p, size := b.bestFree()
	if p == free || mayRelease && size < usablePivot*norm(b.directions[p].d) {
		size, b.conjugated = -1, false
		for i := range b.directions {
			if b.pivots[i] == 0 {
				continue
			}
			if share := math.Abs(b.pivots[i]) / norm(b.directions[i].d); share > size {
				p, size = i, share
			}
		}
	}
	released = b.directions[p].holder
	b.eliminate(p)
	addScaled(b.dual, -b.dual[r], b.directions[p].d)

	b.recycle(b.directions[p].d)
	b.directions[p] = b.directions[last]
	b.directions = b.directions[:last]
	for i := range b.directions {
		d := b.directions[i].d
		d[r] = d[last]
		b.directions[i].d = d[:last]
	}
	b.rows[r], b.dual[r], b.residual[r] = b.rows[last], b.dual[last], b.residual[last]
	b.rows, b.dual, b.residual = b.rows[:last], b.dual[:last], b.residual[:last]
	return released
}

// resetDirections frees every direction and makes it a unit vector.
func (b *basis) resetDirections() {
	for i := range b.directions {
		clear(b.directions[i].d)
		b.directions[i].d[i], b.directions[i].holder = 1, free
	}
	b.conjugated = false
}
