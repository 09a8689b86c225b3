package dispatch

import (
	"cmp"
	"math"
	"slices"
)

// nullDirection is a move of the duals that changes no price of a variable inside its piece.
type nullDirection struct {
	cluster *cluster  // of wide; null directions of different clusters move different prices
	dual    []float64 // by row of the cluster
	feature []float64 // prices at the buses of the cluster's hours, or if it moves none of them, weighted duals

	movesBuses bool
}

// findNullSpace lists the null directions, cluster by cluster, and reports whether any can move a bus's or a line's price.
func (l *lowestPrices) findNullSpace(s *Solver) bool {
	l.nullSpace, l.price = l.nullSpace[:0], resized(l.price, len(s.table.islandOf))
	for _, c := range l.wide.clusters {
		if !c.isPending {
			continue
		}
		l.wide.describe(c)
		first := len(l.nullSpace)
		if len(c.rows) < longVector {
			l.conjugateInside(s, c)
		} else {
			l.eliminateInside(s, c)
		}
		for _, i := range c.freeOnes {
			if c.directions[i].curvature == 0 {
				l.addNullDirection(c, c.directions[i].d, first)
			}
		}
	}
	if !slices.ContainsFunc(l.nullSpace, func(f nullDirection) bool { return f.cluster.movesNetwork(s.table, f.dual) }) {
		return false
	}
	for first, end := 0, 0; first < len(l.nullSpace); first = end {
		for end < len(l.nullSpace) && l.nullSpace[end].cluster == l.nullSpace[first].cluster {
			end++
		}
		l.separate(l.nullSpace[first:end])
	}
	return true
}

// conjugateInside leaves a cluster's null directions as its free ones without curvature.
func (l *lowestPrices) conjugateInside(s *Solver, c *cluster) {
	c.sloped = c.sloped[:0]
	for _, span := range c.spans {
		for j := span.from; j < span.to; j++ {
			if s.at[j].give > 0 && l.corner[j] == inside {
				c.sloped = append(c.sloped, slopedVariable{j, 1})
			}
		}
	}
	c.conjugate(c.sloped)
}

// eliminateInside does the same by Gaussian elimination from unit vectors. Those stay sparse in a large cluster, where
// conjugate directions are dense.
func (l *lowestPrices) eliminateInside(s *Solver, c *cluster) {
	l.entries = l.entries[:0]
	for r := range c.rows {
		c.rows[r].a.each(func(j int, value float64) {
			if l.corner[j] == inside && math.Abs(value) > dust {
				l.entries = append(l.entries, entry{int32(j), int32(r), value})
			}
		})
	}
	slices.SortFunc(l.entries, func(a, b entry) int { return cmp.Or(cmp.Compare(a.variable, b.variable), cmp.Compare(a.row, b.row)) })
	l.columns = l.columns[:0]
	for first, end := 0, 0; first < len(l.entries); first = end {
		for end < len(l.entries) && l.entries[end].variable == l.entries[first].variable {
			end++
		}
		l.columns = append(l.columns, l.entries[first:end])
	}
	slices.SortStableFunc(l.columns, func(a, b []entry) int { return len(a) - len(b) })
	c.resetDirections()
	c.freeOnes, c.pivots = c.freeOnes[:0], resized(c.pivots, len(c.rows))
	for i := range c.directions {
		c.freeOnes = append(c.freeOnes, i)
	}
	for _, column := range l.columns {
		c.eliminateColumn(column)
	}
	for _, i := range c.freeOnes {
		c.directions[i].curvature = 0
		c.directions[i].normalise()
	}
}

// entry is a variable's coefficient in one of a cluster's rows.
type entry struct {
	variable, row int32
	value         float64
}

// eliminateColumn spends one of the listed free directions so that the others leave a variable's price alone.
func (c *cluster) eliminateColumn(column []entry) {
	best, size := free, independenceTolerance
	for k, i := range c.freeOnes {
		d, sum := c.directions[i].d, 0.0
		for _, e := range column {
			sum += d[e.row] * e.value
		}
		if c.pivots[i] = sum; math.Abs(sum) > size {
			best, size = k, math.Abs(sum)
		}
	}
	if best == free {
		return
	}
	spent := c.freeOnes[best]
	c.freeOnes = slices.Delete(c.freeOnes, best, best+1)
	pivot := c.directions[spent].d
	c.listNonzeros(pivot)
	for _, i := range c.freeOnes {
		if factor, d := c.pivots[i]/c.pivots[spent], c.directions[i].d; math.Abs(factor) > dust {
			for _, r := range c.nonzero {
				if d[r] -= factor * pivot[r]; math.Abs(d[r]) < dust {
					d[r] = 0
				}
			}
		}
	}
}

// addNullDirection adds a ray, made orthonormal in bus prices to its cluster's null directions from first on.
func (l *lowestPrices) addNullDirection(c *cluster, ray []float64, first int) {
	t, last := l.wide.table, len(l.nullSpace)
	l.nullSpace = resized(l.nullSpace, last+1)
	next := &l.nullSpace[last]
	next.cluster, next.dual, next.movesBuses = c, copied(next.dual, ray), false
	if !c.movesNetwork(t, ray) {
		return
	}
	for _, h := range c.hours {
		clear(t.busesOf(l.price, h))
	}
	t.addBusPrices(l.price, c, ray)
	// Most null directions of a long horizon move no bus, so the long list is kept only for those that do.
	own := next.feature
	next.feature = l.busFeatures(c, l.gap, l.price)
	next.movesBuses = next.orthonormalise(l.nullSpace[first:last], true)
	if l.gap, next.feature = next.feature, own; next.movesBuses {
		next.feature = copied(own, l.gap)
	}
}

// movesNetwork reports whether a direction moves the dual of a balance, a line or a priced limit.
func (c *cluster) movesNetwork(t *rowTable, d []float64) bool {
	for i := range c.rows {
		if t.hasRuledPrice(c.rows[i].id) && math.Abs(d[i]) > dust {
			return true
		}
	}
	return false
}

// separate deals with the null directions that move no bus's price, and only split a price among rows. They are measured on
// the rows, and the others are cleared of them, so that the choice of bus prices comes first.
func (l *lowestPrices) separate(nullSpace []nullDirection) {
	for q := range nullSpace {
		if next := &nullSpace[q]; !next.movesBuses {
			next.feature = l.rowFeatures(next.cluster, next.feature, next.dual)
			next.orthonormalise(nullSpace[:q], false)
		}
	}
	for _, next := range nullSpace {
		if !next.movesBuses {
			continue
		}
		l.gap = l.rowFeatures(next.cluster, l.gap, next.dual)
		for _, other := range nullSpace {
			if !other.movesBuses {
				addScaled(next.dual, -dot(l.gap, other.feature), other.dual)
			}
		}
	}
}

// orthonormalise makes a null direction orthogonal to the earlier ones of one kind, and of unit length unless nothing but
// rounding is left. It reports whether more was.
func (f *nullDirection) orthonormalise(earlier []nullDirection, movesBuses bool) bool {
	for range 2 { // a second pass restores the orthogonality that the first loses to rounding
		for _, other := range earlier {
			if other.movesBuses == movesBuses {
				overlap := -dot(f.feature, other.feature)
				addScaled(f.feature, overlap, other.feature)
				addScaled(f.dual, overlap, other.dual)
			}
		}
	}
	length := norm(f.feature)
	if length <= independenceTolerance*norm(f.dual) {
		return false
	}
	scale(f.feature, 1/length)
	scale(f.dual, 1/length)
	return true
}

// busFeatures and rowFeatures return a cluster's parts of the vector whose length the rule minimises.
func (l *lowestPrices) busFeatures(c *cluster, feature, price []float64) []float64 {
	feature = feature[:0]
	for _, h := range c.hours {
		feature = append(feature, l.wide.table.busesOf(price, h)...)
	}
	return feature
}

func (l *lowestPrices) rowFeatures(c *cluster, feature, dual []float64) []float64 {
	feature = zeroed(feature, len(c.rows))
	for i, value := range dual {
		if id := c.rows[i].id; !l.wide.table.hasRuledPrice(id) {
			feature[i] = limitMoveWeight * value
		} else if id >= l.wide.table.firstLimit() {
			feature[i] = value
		} else if id >= l.wide.table.islands {
			feature[i] = linePriceWeight * value
		}
	}
	return feature
}
