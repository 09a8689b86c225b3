package residual

import (
	"container/heap"
	"math"
)

// node is a set of spans: its parent's, with one relation's made shorter.
type node struct {
	parent   *node
	relation int
	span     span

	bound        float64
	next, vertex int // the relation to split, and where
}

type openNodes []*node

func (o openNodes) Len() int           { return len(o) }
func (o openNodes) Less(i, j int) bool { return o[i].bound > o[j].bound }
func (o openNodes) Swap(i, j int)      { o[i], o[j] = o[j], o[i] }
func (o *openNodes) Push(n any)        { *o = append(*o, n.(*node)) }

func (o *openNodes) Pop() any {
	last := (*o)[len(*o)-1]
	*o = (*o)[:len(*o)-1]
	return last
}

// tree is branch and bound on the relations. As a curve never falls, a point on it is either below and to the left of
// a vertex, or above and to the right, so each split keeps both parts convex.
type tree struct {
	*relaxation
	root     []span // by relation
	open     openNodes
	placed   *node // whose spans the relaxation holds
	nodes    int
	best     *outcome
	slack    float64 // $: a node whose bound is within this of the best profit is not split
	leftOver float64 // the highest bound of the nodes that were not split
}

// newTree starts from the relaxation's spans, and from an outcome within them.
func newTree(r *relaxation, best *outcome, slack float64) *tree {
	t := &tree{relaxation: r, best: best, slack: slack, leftOver: math.Inf(-1), root: make([]span, len(r.relations))}
	for i := range r.relations {
		t.root[i] = r.relations[i].span
	}
	t.evaluate(&node{relation: -1, bound: math.Inf(1)})
	return t
}

// bound returns what no outcome within the root's spans earns more than.
func (t *tree) bound() float64 {
	bound := max(t.leftOver, t.best.profit)
	if len(t.open) > 0 {
		bound = max(bound, t.open[0].bound)
	}
	return bound
}

func (t *tree) isClosed() bool { return len(t.open) == 0 || t.open[0].bound <= t.best.profit+t.slack }

// step splits the node of the highest bound.
func (t *tree) step() {
	n := heap.Pop(&t.open).(*node)
	t.place(n)
	whole := t.relations[n.next].span
	for _, part := range []span{{whole.first, n.vertex}, {n.vertex, whole.last}} {
		t.evaluate(&node{parent: n, relation: n.next, span: part, bound: n.bound})
	}
}

// place gives the relaxation a node's spans.
func (t *tree) place(n *node) {
	for old := t.placed; old != nil && old.relation >= 0; old = old.parent {
		t.relations[old.relation].next = t.root[old.relation]
	}
	for own := n; own.relation >= 0; own = own.parent {
		t.relations[own.relation].next = t.root[own.relation]
	}
	for own := n; own.relation >= 0; own = own.parent {
		next := &t.relations[own.relation].next
		*next = span{max(next.first, own.span.first), min(next.last, own.span.last)}
	}
	for _, path := range []*node{t.placed, n} {
		for ; path != nil && path.relation >= 0; path = path.parent {
			t.restrict(path.relation, t.relations[path.relation].next)
		}
	}
	t.placed = n
}

func (t *tree) evaluate(n *node) {
	t.place(n)
	t.nodes++
	value := t.solve()
	if n.bound = min(n.bound, value); n.bound <= t.best.profit+t.slack {
		t.leftOver = max(t.leftOver, n.bound)
		return
	}
	if n.next = t.mostViolated(); n.next >= 0 {
		relation := &t.relations[n.next]
		n.vertex = relation.separating(relation.pointOf(&t.outcome))
		heap.Push(&t.open, n)
		return
	}
	t.leftOver = max(t.leftOver, n.bound)
	if t.profit = t.profitAt(&t.outcome); !t.isInexact && t.profit > t.best.profit {
		t.best = t.clone()
	}
}
