package piecewise

// Oracle returns a term's piece around a point of the unit cube, or nil if the term has no value there. The
// piece lasts until the next call.
type Oracle func(point Vector) (*Piece, error)

// Function is a sum of piecewise-quadratic terms on the unit cube.
type Function interface {
	Terms() int
	// Each visits every term, possibly several at once.
	Each(visit func(term int, oracle Oracle) error) error
}

// Peak is the highest point of a stretch or cell on which the whole function is one quadratic. The function may
// jump at the cell's edge, and then the peak is a limit from inside.
type Peak struct {
	Point  Vector
	Value  float64
	Slope  Vector // the quadratic's gradient there
	Inside Vector // a point well inside the cell

	Curved bool // the function is not quadratic here, and Value is a measured upper estimate
}

// Widths as shares of the unit cube's side.
const (
	// hairline is the width below which a gap between pieces is rounding.
	hairline = 1e-8
	// sliver is the width below which a part of the cube may go without a piece, if none is found for it.
	sliver = 1e-6
)
