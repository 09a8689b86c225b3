package dispatch

// clusterSplit is working memory for splitting a cluster.
type clusterSplit struct {
	position []int32 // by row: where it stands in the cluster
	root     []int32 // by position: a union-find forest
	holderAt []int32 // by direction: the position of one of its holder's rows
	slack    []int32 // by root: its rows less its holders
	members  []int32
	loose    []float64 // the free directions, cut down to one part's rows
}

func (p *clusterSplit) find(i int32) int32 {
	for p.root[i] != i {
		p.root[i] = p.root[p.root[i]]
		i = p.root[i]
	}
	return i
}

// splitCluster splits a cluster whose rows no longer hang together, and reports whether the cluster is gone.
func (a *activeSet) splitCluster(c *cluster, at []position) bool {
	if !c.mayPart {
		return false
	}
	c.mayPart = false
	if a.describe(c); c.anchors == 1 {
		return false
	}
	p := &a.clusterSplit
	if a.findComponents(c, at) == 1 || !a.placeHolders(c) || !p.isWorthwhile() {
		return false
	}
	for i := range p.root {
		if p.root[i] == int32(i) {
			a.extract(c, int32(i))
		}
	}
	a.retire(c)
	return true
}

// isWorthwhile is false if one part would keep most of the rows. Splitting costs as much as many steps, and the small
// parts often join again at once.
func (p *clusterSplit) isWorthwhile() bool {
	const mostKept = 0.8
	p.members = zeroed(p.members, len(p.root))
	for _, root := range p.root {
		if p.members[root]++; float64(p.members[root]) > mostKept*float64(len(p.root)) {
			return false
		}
	}
	return true
}

// findComponents joins the rows of each hour and of each variable that moves, and counts the parts that are left.
func (a *activeSet) findComponents(c *cluster, at []position) (parts int) {
	t, p := a.table, &a.clusterSplit
	p.position, p.root = resized(p.position, t.count()), resized(p.root, len(c.rows))
	for i := range c.rows {
		p.position[c.rows[i].id] = int32(i)
	}
	for i := range c.rows {
		p.root[i] = p.position[t.anchorOf(c.rows[i].id)]
	}
	parts = c.anchors
	for _, s := range c.spans {
		for j := s.from; j < s.to; j++ {
			if !at[j].moves() {
				continue
			}
			first := int32(free)
			for _, anchor := range t.anchors(j) {
				if a.owner[anchor] != c {
					continue
				}
				if next := p.find(p.position[anchor]); first == free {
					first = next
				} else if next != first {
					p.root[next], parts = first, parts-1
				}
			}
		}
	}
	return parts
}

// placeHolders finds each holder's part. It fails if rounding has let a part hold more variables than it has rows.
func (a *activeSet) placeHolders(c *cluster) bool {
	p := &a.clusterSplit
	p.holderAt, p.slack = resized(p.holderAt, len(c.rows)), zeroed(p.slack, len(c.rows))
	for i := range p.root {
		p.root[i] = p.find(int32(i))
		p.slack[p.root[i]]++
	}
	for i := range c.directions {
		if p.holderAt[i] = free; c.directions[i].holder == free {
			continue
		}
		for _, anchor := range a.table.anchors(c.directions[i].holder) {
			if a.owner[anchor] == c {
				p.holderAt[i] = p.root[p.position[anchor]]
			}
		}
		if p.holderAt[i] == free || p.slack[p.holderAt[i]] == 0 {
			return false
		}
		p.slack[p.holderAt[i]]--
	}
	return true
}

// extract makes a cluster of one part. The basis is block diagonal, so a direction cut down to the part's rows does
// the same to its holders as before.
func (a *activeSet) extract(c *cluster, root int32) {
	p, splitCluster := &a.clusterSplit, a.newCluster()
	p.members = p.members[:0]
	for i := range c.rows {
		if p.root[i] == root {
			p.members = append(p.members, int32(i))
			splitCluster.rows, splitCluster.dual, splitCluster.residual = append(splitCluster.rows, c.rows[i]), append(splitCluster.dual, c.dual[i]), append(splitCluster.residual, c.residual[i])
		}
	}
	m := len(p.members)
	cut := func(to, whole []float64) []float64 {
		for k, i := range p.members {
			to[k] = whole[i]
		}
		return to
	}
	p.loose = p.loose[:0]
	for i, whole := range c.directions {
		if p.holderAt[i] == root {
			splitCluster.directions = append(splitCluster.directions, direction{d: cut(a.work.vector(m), whole.d), holder: whole.holder})
		} else if whole.holder == free && p.slack[root] > 0 {
			p.loose = resized(p.loose, len(p.loose)+m)
			scale(cut(p.loose[len(p.loose)-m:], whole.d), 1/norm(whole.d))
		}
	}
	for len(splitCluster.directions) < m {
		splitCluster.directions = append(splitCluster.directions, direction{d: takeLongest(a.work.vector(m), p.loose), holder: free})
	}
	splitCluster.pivotsSinceRebuild = c.pivotsSinceRebuild
	a.own(splitCluster, splitCluster.rows)
	a.markPending(splitCluster)
}

// takeLongest writes the longest of some vectors, laid end to end, at unit length, and takes it out of them all.
func takeLongest(taken, vectors []float64) []float64 {
	m, longest := len(taken), -1.0
	for i := 0; i < len(vectors); i += m {
		if length := norm(vectors[i : i+m]); length > longest {
			longest = length
			copy(taken, vectors[i:i+m])
		}
	}
	scale(taken, 1/longest)
	for i := 0; i < len(vectors); i += m {
		addScaled(vectors[i:i+m], -dot(vectors[i:i+m], taken), taken)
	}
	return taken
}
