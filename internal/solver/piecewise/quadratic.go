// Package piecewise maximises sums of piecewise-quadratic functions of up to three variables, which need not be
// concave or continuous. It learns each function from an oracle that gives the piece around a point.
package piecewise

// MaxDimension is the most variables that a function may have.
const MaxDimension = 3

// Vector is a point or a direction. Entries beyond the function's dimension are zero.
type Vector [MaxDimension]float64

// Dot returns the inner product.
func (a Vector) Dot(b Vector) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }

// Plus returns a + factor·b.
func (a Vector) Plus(factor float64, b Vector) Vector {
	return Vector{a[0] + factor*b[0], a[1] + factor*b[1], a[2] + factor*b[2]}
}

// Times returns factor·a.
func (a Vector) Times(factor float64) Vector { return Vector{}.Plus(factor, a) }

// Affine is the function Value + Slope·t.
type Affine struct {
	Value float64
	Slope Vector
}

// At evaluates the function.
func (a Affine) At(t Vector) float64 { return a.Value + a.Slope.Dot(t) }

// Plus returns a + factor·b.
func (a Affine) Plus(factor float64, b Affine) Affine {
	return Affine{a.Value + factor*b.Value, a.Slope.Plus(factor, b.Slope)}
}

// Times returns factor·a.
func (a Affine) Times(factor float64) Affine { return Affine{factor * a.Value, a.Slope.Times(factor)} }

// Moves reports whether the function is other than constant.
func (a Affine) Moves() bool { return a.Slope != Vector{} }

// Quadratic is the function Value + Slope·t + ½ tᵀ·Hessian·t.
type Quadratic struct {
	Affine
	Hessian [MaxDimension]Vector
}

// At evaluates the function.
func (q *Quadratic) At(t Vector) float64 {
	return q.Value + (q.Slope.Dot(t)+q.Gradient(t).Dot(t))/2
}

// Gradient returns the function's gradient at t.
func (q *Quadratic) Gradient(t Vector) Vector {
	return q.Slope.Plus(1, Vector{q.Hessian[0].Dot(t), q.Hessian[1].Dot(t), q.Hessian[2].Dot(t)})
}

// Add adds factor·other.
func (q *Quadratic) Add(factor float64, other *Quadratic) {
	q.Affine = q.Plus(factor, other.Affine)
	for i := range q.Hessian {
		q.Hessian[i] = q.Hessian[i].Plus(factor, other.Hessian[i])
	}
}

// AddProduct adds factor·a·b.
func (q *Quadratic) AddProduct(factor float64, a, b Affine) {
	a = a.Times(factor)
	q.Value += a.Value * b.Value
	q.Slope = q.Slope.Plus(a.Value, b.Slope).Plus(b.Value, a.Slope)
	for i := range q.Hessian {
		q.Hessian[i] = q.Hessian[i].Plus(a.Slope[i], b.Slope).Plus(b.Slope[i], a.Slope)
	}
}

// About returns the same function of a variable whose zero is at origin.
func (q *Quadratic) About(origin Vector) Quadratic {
	return Quadratic{Affine{q.At(origin), q.Gradient(origin)}, q.Hessian}
}

// Piece is a function around a point, as a function of the step from that point.
type Piece struct {
	Quadratic
	Margins []Affine // it holds where all of these are at or above zero

	// Curved means that the function is smooth here but not quadratic: only its value and slope are exact.
	Curved bool
}
