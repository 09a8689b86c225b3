package dispatch

// cluster is a part of the active set that can be solved on its own: every active row of a variable that moves, on
// a flat segment or a sloped one, lies in one cluster. So does every active row of an hour. Hours join only where a
// limit binds between marginal units, and so a long horizon costs in proportion to its length.
type cluster struct {
	basis
	index int // in the list of clusters

	// These follow from the rows; see [activeSet.describe].
	isDescribed bool
	hours       []int
	spans       []span // they cover every variable in its rows, and may cover others
	anchors     int

	sloped             []slopedVariable
	slopesChanged      bool // sloped may be out of date
	isPending          bool // its residuals may not be settled
	mayPart            bool // a variable has stopped moving, or a limit has gone
	pivotsSinceRebuild int
}

// activeSet is the rows that are held at a bound, in clusters.
type activeSet struct {
	table        *rowTable
	clusters     []*cluster
	owner        []*cluster // by row; nil if it is not active
	pending      []*cluster // a stack, which may also hold clusters that are no longer pending
	spare        []*cluster
	work         workspace
	clusterSplit clusterSplit
}

// rows visits every active row, with its dual.
func (a *activeSet) rows(visit func(r *row, dual float64) bool) {
	for _, c := range a.clusters {
		for i := range c.rows {
			if !visit(&c.rows[i], c.dual[i]) {
				return
			}
		}
	}
}

// empty leaves no row active.
func (a *activeSet) empty(t *rowTable) {
	for len(a.clusters) > 0 {
		a.retire(a.clusters[len(a.clusters)-1])
	}
	a.table, a.owner, a.pending = t, zeroed(a.owner, t.count()), a.pending[:0]
}

func (a *activeSet) copyFrom(source *activeSet, t *rowTable) {
	a.empty(t)
	for _, original := range source.clusters {
		c := a.newCluster()
		c.conjugated = true // as it is empty
		c.append(&original.basis)
		c.pivotsSinceRebuild = original.pivotsSinceRebuild
		a.own(c, c.rows)
	}
}

func (a *activeSet) newCluster() *cluster {
	var c *cluster
	if last := len(a.spare) - 1; last >= 0 {
		c, a.spare = a.spare[last], a.spare[:last]
	} else {
		c = &cluster{basis: basis{workspace: &a.work}}
	}
	c.slopesChanged = true
	c.index, a.clusters = len(a.clusters), append(a.clusters, c)
	return c
}

func (a *activeSet) retire(c *cluster) {
	last := len(a.clusters) - 1
	a.clusters[c.index], a.clusters[last].index = a.clusters[last], c.index
	a.clusters, a.spare = a.clusters[:last], append(a.spare, c)
	c.clear()
	c.isDescribed, c.isPending, c.mayPart, c.pivotsSinceRebuild = false, false, false, 0
}

func (a *activeSet) own(c *cluster, rows []row) {
	for i := range rows {
		a.owner[rows[i].id] = c
	}
}

func (a *activeSet) markPending(c *cluster) {
	if !c.isPending {
		c.isPending, a.pending = true, append(a.pending, c)
	}
}

// nextPending returns a cluster that is pending, or nil.
func (a *activeSet) nextPending() *cluster {
	for last := len(a.pending) - 1; last >= 0; last-- {
		if c := a.pending[last]; c.isPending {
			return c
		}
		a.pending = a.pending[:last]
	}
	return nil
}

func (a *activeSet) describe(c *cluster) {
	if c.isDescribed {
		return
	}
	t := a.table
	c.isDescribed, c.hours, c.spans, c.anchors = true, c.hours[:0], c.spans[:0], 0
	for i := range c.rows {
		if id := c.rows[i].id; id >= t.firstLimit() {
			c.spans, c.anchors = c.rows[i].a.appendSpans(c.spans), c.anchors+1
		} else if id < t.islands && id == t.anchorOf(id) {
			h := t.hourOf(id)
			c.hours, c.spans, c.anchors = append(c.hours, h), append(c.spans, t.hours[h].spans...), c.anchors+1
		}
	}
	c.spans = joinSpans(c.spans, 0)
}

// join brings every active row of a variable into cluster c. If c is nil, it uses the first that it finds.
func (a *activeSet) join(c *cluster, variable int) *cluster {
	for _, anchor := range a.table.anchors(variable) {
		switch other := a.owner[anchor]; {
		case other == nil || other == c:
		case c == nil:
			c = other
		default:
			a.own(c, other.rows)
			c.append(&other.basis)
			c.isDescribed, c.slopesChanged, c.mayPart = false, true, c.mayPart || other.mayPart
			c.pivotsSinceRebuild = max(c.pivotsSinceRebuild, other.pivotsSinceRebuild)
			a.retire(other)
			a.markPending(c)
		}
	}
	return c
}

// attach makes a row active, in the cluster of its hour or of the variables in it that move.
func (a *activeSet) attach(r row, residual float64, moves func(variable int) bool) {
	t := a.table
	c := a.owner[t.anchorOf(r.id)]
	if k := r.id - t.firstLimit(); k >= 0 {
		for _, term := range t.terms[k] {
			if moves(term.Variable) {
				c = a.join(c, term.Variable)
			}
		}
	}
	if c == nil {
		c = a.newCluster()
	}
	c.add(r, residual)
	if a.owner[r.id] = c; r.id == t.anchorOf(r.id) {
		c.isDescribed, c.slopesChanged = false, true
	}
	a.markPending(c)
}

// detach is [basis.drop] for a cluster. One that it leaves empty is retired when next it is parted.
func (a *activeSet) detach(c *cluster, i int, mayRelease bool) (released int) {
	id := c.rows[i].id
	a.owner[id], c.pivotsSinceRebuild = nil, c.pivotsSinceRebuild+1
	if id >= a.table.firstLimit() {
		c.isDescribed, c.slopesChanged, c.mayPart = false, true, true
	}
	if released = c.drop(i, mayRelease); released != free {
		c.mayPart = true
	}
	return released
}

// combine writes, for each variable in the cluster's spans, Σ weights[row]·coefficient.
func (c *cluster) combine(sum, weights []float64) {
	c.clearSpans(sum)
	c.addRows(sum, weights)
}

func (c *cluster) clearSpans(byVariable []float64) {
	for _, s := range c.spans {
		clear(byVariable[s.from:s.to])
	}
}

func (c *cluster) addRows(sum, weights []float64) {
	for i := range c.rows {
		a := &c.rows[i].a
		c.combination.Add(sum[a.first:a.first+len(a.values)], weights[i], a.values)
		for _, r := range a.more {
			c.combination.Add(sum[r.first:r.first+len(r.values)], weights[i], r.values)
		}
	}
	c.combination.Flush()
}
