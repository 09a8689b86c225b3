package piecewise

import (
	"cmp"
	"errors"
	"slices"
)

// region is where a term is one quadratic.
type region struct {
	quadratic Quadratic // about the cube's origin
	walls     []Affine  // of unit slope; the region is where all are positive
	shape     polytope
	isCurved  bool
}

func (r *region) contains(point Vector) bool {
	for _, wall := range r.walls {
		if wall.At(point) < 0 {
			return false
		}
	}
	return true
}

// errNoCover means that a term could not be covered: it is undefined somewhere, or has too many regions.
var errNoCover = errors.New("no cover")

// cover finds the regions of a term within a domain. It takes an uncovered part, asks for the piece at a point
// inside, and splits what that piece leaves into convex parts. It adds to a count of its work.
func cover(oracle Oracle, domain polytope, mostWork int64, work *int64) ([]*region, error) {
	const tries = 4
	var regions []*region
	uncovered := []polytope{domain}
	for parts := 0; len(uncovered) > 0; parts++ {
		part := uncovered[len(uncovered)-1]
		uncovered = uncovered[:len(uncovered)-1]
		covered := false
		if *work += workPerTest * int64(len(regions)); *work > mostWork || parts > 100*maxRegionsPerTerm {
			return nil, errNoCover
		}
		for try := 0; try < tries && !covered; try++ {
			point := part.interior(try)
			var found *region
			for i := len(regions) - 1; i >= 0 && found == nil; i-- {
				if regions[i].contains(point) {
					found = regions[i]
				}
			}
			if found == nil {
				piece, err := oracle(point)
				if err != nil {
					return nil, err
				}
				if piece == nil || len(regions) >= maxRegionsPerTerm {
					return nil, errNoCover
				}
				*work += workPerCut * int64(len(piece.Margins))
				if found = regionOf(piece, point, domain); found == nil {
					continue
				}
				regions = append(regions, found)
			}
			*work += workPerCut * int64(2*len(found.walls))
			uncovered, covered = appendRemainder(uncovered, part, found)
		}
		if !covered && part.thickness() > sliver {
			return nil, errNoCover
		}
	}
	return regions, nil
}

// regionOf returns a piece's region within a domain, or nil if it has no thickness.
func regionOf(piece *Piece, point Vector, domain polytope) *region {
	r := &region{quadratic: piece.About(point.Times(-1)), shape: domain, isCurved: piece.Curved}
	walls := make([]Affine, len(piece.Margins))
	for i, margin := range piece.Margins {
		walls[i] = margin.unit()
	}
	// The nearest walls first: most of the others then cut nothing.
	slices.SortFunc(walls, func(a, b Affine) int { return cmp.Compare(a.Value, b.Value) })
	for _, wall := range walls {
		wall.Value -= wall.Slope.Dot(point)
		if lo, _ := r.shape.extent(wall); lo >= -hairline {
			continue
		}
		if r.shape, r.walls = r.shape.clip(wall), append(r.walls, wall); len(r.shape) == 0 {
			return nil
		}
	}
	r.walls = slices.DeleteFunc(r.walls, func(wall Affine) bool { lo, _ := r.shape.extent(wall); return lo > 2*hairline })
	return r
}

// appendRemainder appends the convex parts of part that lie outside a region. It appends none if the two do
// not overlap.
func appendRemainder(list []polytope, part polytope, r *region) (longer []polytope, overlaps bool) {
	before := len(list)
	for _, wall := range r.walls {
		inside, outside := part.split(wall)
		if len(inside) == 0 {
			return list[:before], false
		}
		if part = inside; len(outside) > 0 {
			list = append(list, outside)
		}
	}
	return list, true
}
