package dispatch

import "slices"

// noCurvature is the curvature that counts as none: a share of the steepest that a unit direction could have, in
// square roots.
const noCurvature = 1e-10

// slopedVariable is a variable that answers its price, with the square root of dx/dprice.
type slopedVariable struct {
	index int
	root  float64
}

// conjugate makes the free directions conjugate under the dual's Hessian, Σ give·a·aᵀ over the sloped
// variables. It is Gram-Schmidt with pivoting on the Hessian's square root, which keeps the digits that
// forming the Hessian would lose.
func (b *basis) conjugate(sloped []slopedVariable) {
	b.conjugated, b.updates = true, 0
	ones := b.orthonormalise()
	n := len(sloped)
	if len(ones) == 0 || n == 0 {
		return
	}
	b.weighted, b.column = zeroed(b.weighted, n*len(b.directions)), resized(b.column, n)
	image := func(i int) []float64 { return b.weighted[i*n : (i+1)*n] }
	noise := curvatureNoise(sloped)
	addRun := func(r int, splitCluster *run) {
		from, _ := slices.BinarySearchFunc(sloped, splitCluster.first, func(v slopedVariable, j int) int { return v.index - j })
		column := b.column[:0]
		for k := from; k < n && sloped[k].index < splitCluster.first+len(splitCluster.values); k++ {
			column = append(column, splitCluster.values[sloped[k].index-splitCluster.first]*sloped[k].root)
		}
		for k := 0; k < len(ones) && len(column) > 0; k++ {
			addScaled(image(ones[k])[from:from+len(column)], b.directions[ones[k]].d[r], column)
		}
	}
	for r := range b.rows {
		a := &b.rows[r].a
		addRun(r, &a.run)
		for k := range a.more {
			addRun(r, &a.more[k])
		}
	}
	b.pivots = resized(b.pivots, len(b.directions))
	squares := b.pivots
	for _, i := range ones {
		squares[i] = dot(image(i), image(i))
	}
	for len(ones) > 0 {
		best, curvature := 0, -1.0
		for k, i := range ones {
			if squares[i] > curvature {
				best, curvature = k, squares[i]
			}
		}
		if curvature <= noise {
			return
		}
		ones[0], ones[best] = ones[best], ones[0]
		p := ones[0]
		b.directions[p].curvature, ones = curvature, ones[1:]
		for _, i := range ones {
			if overlap := -dot(image(i), image(p)) / curvature; overlap != 0 {
				addScaled(image(i), overlap, image(p))
				addScaled(b.directions[i].d, overlap, b.directions[p].d)
				squares[i] = dot(image(i), image(i))
			}
		}
	}
}

func curvatureNoise(sloped []slopedVariable) float64 {
	root := 0.0
	for _, v := range sloped {
		root = max(root, noCurvature*v.root)
	}
	return root * root
}

// orthonormalise makes the free directions orthonormal rays, and lists them.
func (b *basis) orthonormalise() []int {
	b.freeOnes = b.freeOnes[:0]
	for i := range b.directions {
		next := &b.directions[i]
		if next.holder != free {
			continue
		}
		for _, k := range b.freeOnes {
			addScaled(next.d, -dot(next.d, b.directions[k].d), b.directions[k].d)
		}
		scale(next.d, 1/norm(next.d))
		next.curvature = 0
		b.freeOnes = append(b.freeOnes, i)
	}
	return b.freeOnes
}
