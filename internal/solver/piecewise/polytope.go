package piecewise

import (
	"cmp"
	"math"
	"slices"
)

// polytope is a convex set in two or three dimensions, as its faces. In two it is a single face. Nil is empty.
type polytope []face

// face is a convex polygon. Its corners go round anticlockwise as seen from the side that plane.Slope points to.
type face struct {
	corners []Vector
	plane   Affine // of unit slope; in three dimensions the polytope is on its positive side
}

func cross(a, b Vector) Vector {
	return Vector{a[1]*b[2] - a[2]*b[1], a[2]*b[0] - a[0]*b[2], a[0]*b[1] - a[1]*b[0]}
}

func (a Vector) length() float64 { return math.Sqrt(a.Dot(a)) }

// unit returns the same half-space, measuring distance.
func (a Affine) unit() Affine { return a.Times(1 / a.Slope.length()) }

func unitCube(dimension int) polytope {
	if dimension == 2 {
		return polytope{{[]Vector{{0, 0}, {1, 0}, {1, 1}, {0, 1}}, Affine{Slope: Vector{0, 0, 1}}}}
	}
	var cube polytope
	for axis := range 3 {
		for _, level := range []float64{0, 1} {
			var plane Affine
			plane.Value, plane.Slope[axis] = level, 1-2*level
			corners := make([]Vector, 4)
			for i := range corners {
				corners[i][axis], corners[i][(axis+1)%3], corners[i][(axis+2)%3] = level, float64(i%2), float64(i/2)
			}
			cube = append(cube, faceThrough(corners, plane))
		}
	}
	return cube
}

// axes returns two orthonormal vectors in a plane, anticlockwise about its unit normal.
func axes(normal Vector) (u, v Vector) {
	if u = cross(normal, Vector{1, 0, 0}); u.length() < 0.5 {
		u = cross(normal, Vector{0, 1, 0})
	}
	u = u.Times(1 / u.length())
	return u, cross(normal, u)
}

func mean(points []Vector) (centre Vector) {
	for _, point := range points {
		centre = centre.Plus(1/float64(len(points)), point)
	}
	return centre
}

// faceThrough puts the points of a plane in order around their centre, without repeats.
func faceThrough(points []Vector, plane Affine) face {
	distinct := points[:0]
	for _, point := range points {
		if !slices.ContainsFunc(distinct, func(seen Vector) bool { return seen.Plus(-1, point).length() < hairline/100 }) {
			distinct = append(distinct, point)
		}
	}
	centre := mean(distinct)
	u, v := axes(plane.Slope)
	// A number that rises with the angle, without the cost of an arc tangent.
	turn := func(point Vector) float64 {
		offset := point.Plus(-1, centre)
		x, y := offset.Dot(u), offset.Dot(v)
		return math.Copysign(1-x/(math.Abs(x)+math.Abs(y)), y)
	}
	slices.SortFunc(distinct, func(a, b Vector) int { return cmp.Compare(turn(a), turn(b)) })
	return face{distinct, plane}
}

// extent returns the least and the greatest value of a function at the corners.
func (p polytope) extent(of Affine) (lo, hi float64) {
	lo, hi = math.Inf(1), math.Inf(-1)
	for i := range p {
		for _, corner := range p[i].corners {
			value := of.At(corner)
			if value < lo {
				lo = value
			}
			if value > hi {
				hi = value
			}
		}
	}
	return lo, hi
}

// split returns the parts on the positive and the negative side of a plane of unit slope. A part no thicker
// than a hairline stays with the other.
func (p polytope) split(plane Affine) (positive, negative polytope) {
	switch lo, hi := p.extent(plane); {
	case lo >= -hairline:
		return p, nil
	case hi <= hairline:
		return nil, p
	}
	return p.cut(plane), p.cut(plane.Times(-1))
}

// clip returns the part on the positive side.
func (p polytope) clip(plane Affine) polytope {
	switch lo, hi := p.extent(plane); {
	case lo >= -hairline:
		return p
	case hi <= hairline:
		return nil
	}
	return p.cut(plane)
}

func (p polytope) cut(plane Affine) polytope {
	const onPlane = hairline / 1000
	kept := make(polytope, 0, len(p)+1)
	var rim []Vector
	for _, old := range p {
		if lo, _ := (polytope{old}).extent(plane); lo > onPlane {
			kept = append(kept, old)
			continue
		}
		corners := make([]Vector, 0, len(old.corners)+1)
		from := old.corners[len(old.corners)-1]
		before := plane.At(from)
		for _, to := range old.corners {
			after := plane.At(to)
			if before > onPlane && after < -onPlane || before < -onPlane && after > onPlane {
				crossing := from.Plus(before/(before-after), to.Plus(-1, from))
				corners, rim = append(corners, crossing), append(rim, crossing)
			}
			if after >= -onPlane {
				if corners = append(corners, to); after <= onPlane {
					rim = append(rim, to)
				}
			}
			from, before = to, after
		}
		if len(corners) >= 3 {
			kept = append(kept, face{corners, old.plane})
		}
	}
	if len(p) > 1 && len(rim) >= 3 {
		kept = append(kept, faceThrough(rim, plane))
	}
	return kept
}

// interior returns a point inside. Each variant gives another, none of them symmetric.
func (p polytope) interior(variant int) (point Vector) {
	total, count := 0.0, 0
	for i := range p {
		for _, corner := range p[i].corners {
			count++
			_, irregular := math.Modf(float64(count*count*(count+variant)) * math.Phi)
			point, total = point.Plus(1+irregular, corner), total+1+irregular
		}
	}
	return point.Times(1 / total)
}

// thickness returns the least width across any face, or in two dimensions any edge.
func (p polytope) thickness() float64 {
	least := math.Inf(1)
	across := func(normal Vector) {
		if length := normal.length(); length > 0 {
			lo, hi := p.extent(Affine{Slope: normal})
			least = min(least, (hi-lo)/length)
		}
	}
	for _, side := range p {
		for i := 0; len(p) == 1 && i < len(side.corners); i++ {
			across(cross(side.plane.Slope, side.corners[i].Plus(-1, side.corners[(i+1)%len(side.corners)])))
		}
		if len(p) > 1 {
			across(side.plane.Slope)
		}
	}
	return least
}

// maximise returns the highest point of a quadratic, concave or not: a corner, or a stationary point within an
// edge, a face or the whole.
func (p polytope) maximise(q *Quadratic) (best Vector, value float64) {
	value = math.Inf(-1)
	try := func(point Vector) {
		if there := q.At(point); there > value {
			best, value = point, there
		}
	}
	isLinear := q.Hessian == [MaxDimension]Vector{}
	for i := range p {
		from := p[i].corners[len(p[i].corners)-1]
		for _, to := range p[i].corners {
			if try(to); isLinear {
				continue
			}
			edge := to.Plus(-1, from)
			if curvatureAlong, rise := q.curvatureAlong(edge, edge), q.Gradient(from).Dot(edge); rise > 0 && rise < -curvatureAlong {
				try(from.Plus(-rise/curvatureAlong, edge))
			}
			from = to
		}
		if top, found := p[i].maximum(q); found {
			try(top)
		}
	}
	if top, found := q.maximum(); found && len(p) > 1 && !slices.ContainsFunc(p, func(f face) bool { return f.plane.At(top) < 0 }) {
		try(top)
	}
	return best, value
}

// curvatureAlong returns aᵀ·Hessian·b.
func (q *Quadratic) curvatureAlong(a, b Vector) float64 {
	return a[0]*q.Hessian[0].Dot(b) + a[1]*q.Hessian[1].Dot(b) + a[2]*q.Hessian[2].Dot(b)
}

// levelShare is the share of its terms below which a determinant is rounding. The quadratic then has a ridge, and
// its maximum is also reached on the boundary.
const levelShare = 1e-11

// maximum returns the maximum of a quadratic within a face, if it has one away from the edges.
func (f *face) maximum(q *Quadratic) (top Vector, found bool) {
	u, v := axes(f.plane.Slope)
	uu, uv, vv := q.curvatureAlong(u, u), q.curvatureAlong(u, v), q.curvatureAlong(v, v)
	determinant := uu*vv - uv*uv
	if uu >= 0 || determinant <= levelShare*uu*vv {
		return top, false
	}
	gradient := q.Gradient(f.corners[0])
	gu, gv := gradient.Dot(u), gradient.Dot(v)
	top = f.corners[0].Plus((uv*gv-vv*gu)/determinant, u).Plus((uv*gu-uu*gv)/determinant, v)
	from := f.corners[len(f.corners)-1]
	for _, to := range f.corners {
		if edge := to.Plus(-1, from); edge.length() > hairline/10 && cross(edge, top.Plus(-1, from)).Dot(f.plane.Slope) < 0 {
			return top, false
		}
		from = to
	}
	return top, true
}

// maximum returns the maximum of a strictly concave quadratic in three variables.
func (q *Quadratic) maximum() (top Vector, found bool) {
	h := q.Hessian
	inverse := [3]Vector{cross(h[1], h[2]), cross(h[2], h[0]), cross(h[0], h[1])}
	determinant := h[0].Dot(inverse[0])
	if h[0][0] >= 0 || inverse[2][2] <= 0 || determinant >= -levelShare*math.Abs(h[0][0]*h[1][1]*h[2][2]) {
		return top, false
	}
	for i := range top {
		top[i] = -inverse[i].Dot(q.Slope) / determinant
	}
	return top, true
}
