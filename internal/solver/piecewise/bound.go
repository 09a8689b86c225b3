package piecewise

import (
	"container/heap"
	"errors"
	"math"
	"slices"
)

// Limits on the work of one search, beyond which it gives up its proof.
const (
	maxRegionsPerTerm = 4000
	maxFragmentCuts   = 3_000_000
)

// About the nanoseconds that it takes to cut a fragment and bound its parts, to cut a polytope, and to test a point.
const workPerFragment, workPerCut, workPerTest = 4000, 500, 15

// Limits end a search early, and it then proves nothing.
type Limits struct {
	Work int64       // for its own geometry, in about nanoseconds
	Stop func() bool // may be nil
}

// Search yields the peaks of a function of two or three variables, highest first, by branch and bound.
//
// Each term's regions are found first. A cell of the domain in which every term has one region is a leaf, with an
// exact peak. For any other cell, each undecided term is bounded by one of its quadratics plus the most by which
// another exceeds it, and the cell is split along a region's wall.
type Search struct {
	// Approximate is true if some region is curved. The peaks are then guesses, and prove nothing.
	Approximate bool

	Work int64 // of its own geometry so far

	limits Limits
	cells  cellQueue
	cuts   int
}

type cell struct {
	shape     polytope
	decided   Quadratic    // the sum of the terms that have one region here
	undecided [][]fragment // the other terms
	peak      Peak         // its Value bounds the cell
	isCurved  bool         // some decided term is
	loosest   int          // the undecided term with the most to gain from a split
}

type fragment struct {
	*region
	shape polytope // the region within the cell
}

// NewSearch covers the part of the unit cube where every wall is at or above zero. The search yields nothing if
// that part has no thickness, or the function is undefined somewhere on it, or has too many pieces.
func NewSearch(f Function, dimension int, walls []Affine, limits Limits) (*Search, error) {
	s := &Search{limits: limits}
	domain := unitCube(dimension)
	for _, wall := range walls {
		if wall.Moves() {
			domain = domain.clip(wall.unit())
		}
	}
	if len(domain) == 0 {
		return s, nil
	}
	root := &cell{shape: domain}
	terms, works := make([][]fragment, f.Terms()), make([]int64, f.Terms())
	err := f.Each(func(term int, oracle Oracle) error {
		regions, err := cover(oracle, domain, limits.Work/int64(len(terms)), &works[term])
		for _, r := range regions {
			terms[term] = append(terms[term], fragment{r, r.shape})
		}
		return err
	})
	for _, work := range works {
		s.Work += work
	}
	if errors.Is(err, errNoCover) {
		return s, nil
	} else if err != nil {
		return s, err
	}
	for _, fragments := range terms {
		s.Approximate = s.Approximate || slices.ContainsFunc(fragments, func(f fragment) bool { return f.isCurved })
		if !root.take(fragments) {
			return s, nil
		}
	}
	s.push(root)
	return s, nil
}

// take adds a term to the cell. It fails if the term has nothing there, which happens only in a sliver.
func (c *cell) take(fragments []fragment) bool {
	if len(fragments) == 1 {
		c.decided.Add(1, &fragments[0].quadratic)
		c.isCurved = c.isCurved || fragments[0].isCurved
	} else if len(fragments) > 1 {
		c.undecided = append(c.undecided, fragments)
	}
	return len(fragments) > 0
}

func (s *Search) push(c *cell) {
	sum, centre := c.decided, c.shape.interior(0)
	allowance, most := 0.0, -1.0
	for term, fragments := range c.undecided {
		reference := fragments[0].region
		for _, part := range fragments[1:] {
			if part.contains(centre) {
				reference = part.region
			}
		}
		excess, spread := 0.0, 0.0
		for _, part := range fragments {
			if part.region != reference {
				difference := part.quadratic
				difference.Add(-1, &reference.quadratic)
				_, above := part.shape.maximise(&difference)
				excess, spread = max(excess, above), max(spread, above, -difference.At(part.shape.interior(0)))
			}
		}
		sum.Add(1, &reference.quadratic)
		if allowance += excess; spread > most {
			c.loosest, most = term, spread
		}
	}
	point, value := c.shape.maximise(&sum)
	c.peak = Peak{Point: point, Value: value + allowance, Slope: sum.Gradient(point), Inside: centre, Curved: c.isCurved}
	heap.Push(&s.cells, c)
}

// Next returns the highest peak not yet returned, if one is above floor. If the work runs out first, it returns
// the bound of the highest cell, and exact is false.
func (s *Search) Next(floor float64) (peak Peak, found, exact bool) {
	for len(s.cells) > 0 && s.cells[0].peak.Value > floor {
		c := heap.Pop(&s.cells).(*cell)
		if len(c.undecided) == 0 || s.cuts > maxFragmentCuts || s.Work > s.limits.Work || s.limits.Stop != nil && s.limits.Stop() {
			return c.peak, true, len(c.undecided) == 0
		}
		s.branch(c)
	}
	return Peak{}, false, true
}

func (s *Search) branch(c *cell) {
	s.Work += workPerFragment * int64(len(c.undecided[c.loosest]))
	wall, found := c.centralWall()
	if !found {
		// No wall cuts the cell, so the term's regions all but coincide with it: any of them will do.
		last := len(c.undecided) - 1
		c.take(c.undecided[c.loosest][:1])
		c.undecided[c.loosest], c.undecided = c.undecided[last], c.undecided[:last]
		s.push(c)
		return
	}
	halves := [2]*cell{{decided: c.decided, isCurved: c.isCurved}, {decided: c.decided, isCurved: c.isCurved}}
	halves[0].shape, halves[1].shape = c.shape.split(wall)
	isWhole := [2]bool{len(halves[0].shape) > 0, len(halves[1].shape) > 0}
	for _, fragments := range c.undecided {
		var sides [2][]fragment
		for _, part := range fragments {
			positive, negative := part.shape.split(wall)
			for side, shape := range [2]polytope{positive, negative} {
				if len(shape) > 0 {
					sides[side] = append(sides[side], fragment{part.region, shape})
				}
			}
		}
		s.cuts, s.Work = s.cuts+len(fragments), s.Work+workPerFragment*int64(len(fragments))
		for side, half := range halves {
			isWhole[side] = half.take(sides[side]) && isWhole[side]
		}
	}
	for side, half := range halves {
		if isWhole[side] {
			s.push(half)
		}
	}
}

// centralWall returns the wall of the loosest term that splits the cell most evenly.
func (c *cell) centralWall() (wall Affine, found bool) {
	best := 0.0
	for _, part := range c.undecided[c.loosest] {
		for _, candidate := range part.walls {
			lo, hi := c.shape.extent(candidate)
			if thinner := min(-lo, hi); thinner > hairline && thinner/(hi-lo) > best {
				wall, best = candidate, thinner/(hi-lo)
			}
		}
	}
	return wall, best > 0
}

type cellQueue []*cell

func (q cellQueue) Len() int      { return len(q) }
func (q cellQueue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }

// Less puts the higher bound first, and of two within rounding the one nearer to being a leaf.
func (q cellQueue) Less(i, j int) bool {
	a, b := q[i].peak.Value, q[j].peak.Value
	if math.Abs(a-b) <= valueNoise*math.Abs(a) {
		return len(q[i].undecided) < len(q[j].undecided)
	}
	return a > b
}

func (q *cellQueue) Push(c any) { *q = append(*q, c.(*cell)) }

func (q *cellQueue) Pop() any {
	last := len(*q) - 1
	c := (*q)[last]
	(*q)[last], *q = nil, (*q)[:last]
	return c
}
