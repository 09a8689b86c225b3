package dispatch

import (
	"math"
	"slices"
)

// Making f directions conjugate costs f times as much as keeping them so through one change. These functions keep
// them so, in clusters where that pays.

const (
	// leastToUpdate is the fewest free directions that are updated and not made afresh.
	leastToUpdate = 12
	// mostUpdates bounds how long rounding may build up in them.
	mostUpdates = 300
)

// updateCurvatures makes a cluster's free directions conjugate for the variables that are now on slopes.
func (s *Solver) updateCurvatures(c *cluster) {
	if s.recounted = s.recounted[:0]; c.slopesChanged {
		s.listSlopes(c)
	}
	c.freeOnes = c.freeOnes[:0]
	changes := len(s.recounted)
	for i := range c.directions {
		if next := &c.directions[i]; next.holder == free {
			if c.freeOnes = append(c.freeOnes, i); next.curvature == unknown {
				changes++
			}
		}
	}
	if c.updates += changes; changes > 0 && (len(c.freeOnes) < max(leastToUpdate, 4*changes) || c.updates > mostUpdates+4*len(c.freeOnes)) {
		c.conjugated = false
	}
	for _, j := range s.recounted {
		if c.conjugated {
			s.recount(c, j)
		}
		s.at[j].countedGive = s.at[j].give
	}
	if !c.conjugated {
		c.conjugate(c.sloped)
	}
	for _, i := range c.freeOnes {
		if c.directions[i].curvature == unknown {
			s.conjugateOne(c, i)
		}
	}
}

// listSlopes lists the cluster's sloped variables, and those whose give has changed.
func (s *Solver) listSlopes(c *cluster) {
	c.sloped, c.slopesChanged = c.sloped[:0], false
	isOwn := func(anchor int32) bool { return s.owner[anchor] == c }
	for _, span := range c.spans {
		for j := span.from; j < span.to; j++ {
			p := &s.at[j]
			if p.give == 0 && p.countedGive == 0 || !slices.ContainsFunc(s.table.anchors(j), isOwn) {
				continue
			}
			if p.give > 0 {
				c.sloped = append(c.sloped, slopedVariable{j, math.Sqrt(p.give)})
			}
			if p.give != p.countedGive {
				s.recounted = append(s.recounted, j)
			}
		}
	}
}

// recount takes in a change of one variable's give.
func (s *Solver) recount(c *cluster, j int) {
	c.measureVariable(j)
	i, p := c.concentrateKnown(), &s.at[j]
	if i == free {
		return
	}
	moved := &c.directions[i]
	curvature := moved.curvature + (p.give-p.countedGive)*c.pivots[i]*c.pivots[i]
	// Where most of the curvature has gone, what is left may be rounding.
	const trusted = 1e-3
	if curvature < trusted*moved.curvature || curvature <= curvatureNoise(c.sloped) {
		curvature = unknown
	}
	moved.curvature = curvature
}

// conjugateOne makes a direction conjugate to those of known curvature, and finds its own.
func (s *Solver) conjugateOne(c *cluster, i int) {
	next := &c.directions[i]
	for pass := 0; ; pass++ {
		for _, k := range c.freeOnes {
			if ray := &c.directions[k]; ray.curvature == 0 {
				addScaled(next.d, -dot(next.d, ray.d), ray.d)
			}
		}
		scale(next.d, 1/norm(next.d))
		curvature := s.curvatureAlong(c, next.d)
		if curvature <= curvatureNoise(c.sloped) {
			next.curvature = 0
			return
		}
		if pass == 2 { // the second has restored what the first lost to rounding
			next.curvature = curvature
			return
		}
		for _, k := range c.freeOnes {
			if curved := &c.directions[k]; curved.curvature > 0 {
				addScaled(next.d, -dot(curved.d, c.column)/curved.curvature, curved.d)
			}
		}
	}
}

// curvatureAlong returns the curvature along a direction, and leaves the Hessian times that direction in column.
func (s *Solver) curvatureAlong(c *cluster, d []float64) (curvature float64) {
	c.combine(s.rate, d)
	c.weighted = resized(c.weighted, len(c.sloped))
	for k, v := range c.sloped {
		c.weighted[k] = s.at[v.index].give * s.rate[v.index]
		curvature += c.weighted[k] * s.rate[v.index]
	}
	c.clearSpans(s.rate)
	for k, v := range c.sloped {
		s.rate[v.index] = c.weighted[k]
	}
	c.column = resized(c.column, len(c.rows))
	for r := range c.rows {
		c.column[r] = c.rows[r].a.dot(s.rate)
	}
	return curvature
}

// concentrate prepares for a free direction to be spent on the pivots. It leaves only one free direction with a
// pivot, so that the others stay conjugate, or else notes that they will not.
func (b *basis) concentrate() {
	count := 0
	for i := 0; i < len(b.directions) && b.conjugated; i++ {
		if next := &b.directions[i]; next.holder == free {
			count++
			b.conjugated = next.curvature != unknown
		}
	}
	if b.conjugated = b.conjugated && count >= leastToUpdate; b.conjugated {
		b.concentrateKnown()
		b.updates++
	}
}

// concentrateKnown turns the free directions of known curvature so that only one has a pivot, and returns it, or free.
func (b *basis) concentrateKnown() int {
	const (
		noPivot   = 1e-13
		safePivot = 1e-4 // as a share of the one that it cancels
	)
	ray, curved := free, free
	for i := range b.directions {
		switch next := &b.directions[i]; {
		case next.holder != free || next.curvature == unknown:
		case math.Abs(b.pivots[i]) <= noPivot:
			b.pivots[i] = 0
		case next.curvature == 0:
			ray = b.turn(ray, i)
		default:
			curved = b.turn(curved, i)
		}
	}
	switch {
	case ray == free:
		return curved
	case curved == free:
	case math.Abs(b.pivots[ray]) < safePivot*math.Abs(b.pivots[curved]):
		b.conjugated = false
	default:
		addScaled(b.directions[curved].d, -b.pivots[curved]/b.pivots[ray], b.directions[ray].d)
		b.pivots[curved] = 0
		b.directions[curved].normalise()
	}
	return ray
}

// turn moves direction i's pivot to direction p, or to itself if p is free, by a plane rotation. Rays are measured
// by their length and the others by their curvature, and in that measure the two stay orthogonal.
func (b *basis) turn(p, i int) int {
	if p == free {
		return i
	}
	kept, cleared := &b.directions[p], &b.directions[i]
	keptRoot, clearedRoot := 1.0, 1.0
	if kept.curvature > 0 {
		keptRoot, clearedRoot = math.Sqrt(kept.curvature), math.Sqrt(cleared.curvature)
		kept.curvature, cleared.curvature = 1, 1
	}
	x, y := b.pivots[p]/keptRoot, b.pivots[i]/clearedRoot
	pivot := math.Hypot(x, y)
	cos, sin := x/pivot, y/pivot
	keptKept, keptCleared, clearedKept, clearedCleared := cos/keptRoot, sin/clearedRoot, -sin/keptRoot, cos/clearedRoot
	for r, u := range kept.d {
		v := cleared.d[r]
		kept.d[r], cleared.d[r] = keptKept*u+keptCleared*v, clearedKept*u+clearedCleared*v
	}
	cleared.normalise()
	b.pivots[p], b.pivots[i] = pivot*kept.normalise(), 0
	return p
}

// normalise scales a free direction to unit length, and returns the factor.
func (d *direction) normalise() float64 {
	factor := 1 / norm(d.d)
	scale(d.d, factor)
	d.curvature *= factor * factor
	return factor
}
