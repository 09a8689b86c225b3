package chart

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r2"
)

// A grid's files give no coordinates, so buses are placed at distances near their number of lines apart. The start
// is Brandes and Pich's pivot MDS, and the rest is stress majorisation in which a few pivots stand for all distant
// buses. The work is linear in the size of the grid; gonum's own layouts are quadratic, or lose the large shape.
const (
	pivotCount  = 40
	nearCount   = 16        // the nearest buses, from which each keeps its distance exactly
	layoutTerms = 8_000_000 // distances to mend in all, which sets the number of sweeps
)

// layOut places the nodes of a graph, about one apart along each edge, with its islands side by side.
func layOut(neighbours [][]int) []r2.Vec {
	places, local := make([]r2.Vec, len(neighbours)), make([]int, len(neighbours))
	var islands [][]int
	search := newSearch(neighbours)
	for node := range neighbours {
		if search.seenIn[node] == 0 {
			islands = append(islands, slices.Clone(search.from(node, len(neighbours))))
		}
	}
	slices.SortStableFunc(islands, func(a, b []int) int { return cmp.Compare(len(b), len(a)) })
	boxes, area := make([]r2.Box, len(islands)), 0.0
	for i, island := range islands {
		for k, node := range island {
			local[node] = k
		}
		own := make([][]int, len(island))
		for k, node := range island {
			for _, other := range neighbours[node] {
				own[k] = append(own[k], local[other])
			}
		}
		placed := layOutIsland(own)
		for k, node := range island {
			places[node] = placed[k]
		}
		boxes[i] = bounds(placed)
		area += (boxes[i].Size().X + 1) * (boxes[i].Size().Y + 1)
	}
	var corner r2.Vec
	var rowHeight float64
	for i, island := range islands {
		size := r2.Add(boxes[i].Size(), r2.Vec{X: 1, Y: 1})
		if corner.X > 0 && corner.X+size.X > math.Sqrt(2*area) {
			corner, rowHeight = r2.Vec{Y: corner.Y - rowHeight}, 0
		}
		for _, node := range island {
			places[node] = r2.Add(places[node], r2.Vec{X: corner.X - boxes[i].Min.X, Y: corner.Y - boxes[i].Max.Y})
		}
		corner.X, rowHeight = corner.X+size.X, max(rowHeight, size.Y)
	}
	return places
}

func bounds(places []r2.Vec) r2.Box {
	b := r2.Box{Min: places[0], Max: places[0]}
	for _, p := range places {
		b.Min, b.Max = r2.Vec{X: min(b.Min.X, p.X), Y: min(b.Min.Y, p.Y)}, r2.Vec{X: max(b.Max.X, p.X), Y: max(b.Max.Y, p.Y)}
	}
	return b
}

// search is a breadth-first search whose cost is that of the nodes it reaches.
type search struct {
	neighbours [][]int
	hops       []float64 // from the last start, for the nodes that it reached
	seenIn     []int     // the last search that reached each node, from 1
	count      int
	order      []int
}

func newSearch(neighbours [][]int) *search {
	return &search{neighbours: neighbours, hops: make([]float64, len(neighbours)), seenIn: make([]int, len(neighbours))}
}

// from returns the start and the nodes nearest to it, about that many in all. The list lasts until the next call.
func (s *search) from(start, most int) []int {
	s.count++
	s.order, s.hops[start], s.seenIn[start] = append(s.order[:0], start), 0, s.count
	for at := 0; at < len(s.order) && len(s.order) < most; at++ {
		for _, next := range s.neighbours[s.order[at]] {
			if s.seenIn[next] != s.count && (at == 0 || len(s.order) < 2*most) {
				s.order, s.hops[next], s.seenIn[next] = append(s.order, next), s.hops[s.order[at]]+1, s.count
			}
		}
	}
	return s.order
}

// spring asks that a node stand a distance from another.
type spring struct {
	other            int32
	distance, weight float32
}

func layOutIsland(neighbours [][]int) []r2.Vec {
	n := len(neighbours)
	if n <= 2 {
		return []r2.Vec{{}, {X: 1}}[:n]
	}
	search, springs := newSearch(neighbours), make([][]spring, n)
	const exactUpTo = 300 // nodes, for which every distance counts
	near := nearCount
	if n <= exactUpTo {
		near = n
	}
	for node := range n {
		springs[node] = make([]spring, 0, near+pivotCount)
		for _, other := range search.from(node, near)[1:] {
			hops := float32(search.hops[other])
			springs[node] = append(springs[node], spring{int32(other), hops, 1 / (hops * hops)})
		}
	}
	// Each pivot is the node furthest from those before it.
	squares, toPivots := mat.NewDense(n, min(n, pivotCount), nil), slices.Repeat([]float64{math.Inf(1)}, n)
	for k := range min(n, pivotCount) {
		pivot := slices.Index(toPivots, slices.Max(toPivots))
		search.from(pivot, n)
		for node, hops := range search.hops {
			squares.Set(node, k, hops*hops)
			toPivots[node] = min(toPivots[node], hops)
			if n > exactUpTo && hops > 0 {
				const far = 3 // hops; nearer than that a pivot stands for fewer nodes, and must not pull as many
				share := min(float64(n)/pivotCount/4, hops*hops/far)
				springs[node] = append(springs[node], spring{int32(pivot), float32(hops), float32(share / (hops * hops))})
			}
		}
	}
	places := scaleDown(squares)
	relax(places, springs, min(200, max(10, layoutTerms/(n*len(springs[0])))))
	return places
}

// scaleDown returns the two main axes of the nodes' squared distances to the pivots, at about their true size.
func scaleDown(squares *mat.Dense) []r2.Vec {
	n, k := squares.Dims()
	diameter, columnMeans, mean := math.Sqrt(mat.Max(squares)), make([]float64, k), 0.0
	for node := range n {
		for c, square := range squares.RawRowView(node) {
			columnMeans[c] += square / float64(n)
			mean += square / float64(n*k)
		}
	}
	for node := range n {
		row := squares.RawRowView(node)
		rowMean := mat.Sum(squares.RowView(node)) / float64(k)
		for c := range row {
			row[c] += mean - rowMean - columnMeans[c]
		}
	}
	var product mat.SymDense
	var eigen mat.EigenSym
	axes := mat.NewDense(k, k, nil)
	if product.SymOuterK(1, squares.T()); eigen.Factorize(&product, true) {
		eigen.VectorsTo(axes)
	}
	places := make([]r2.Vec, n)
	for node := range places {
		places[node] = r2.Vec{X: mat.Dot(squares.RowView(node), axes.ColView(k-1)), Y: mat.Dot(squares.RowView(node), axes.ColView(k-2))}
	}
	// Nodes that are alike start at one place, and need a nudge to part.
	scale, nudge := diameter/max(bounds(places).Size().X, 1e-9), rand.New(rand.NewPCG(1, 1))
	for node := range places {
		places[node] = r2.Add(r2.Scale(scale, places[node]), r2.Vec{X: nudge.Float64() / 50, Y: nudge.Float64() / 50})
	}
	return places
}

// relax moves each node in turn to the weighted mean of where its springs would have it.
func relax(places []r2.Vec, springs [][]spring, sweeps int) {
	for range sweeps {
		for node, own := range springs {
			var sum r2.Vec
			var total float64
			for _, s := range own {
				away := r2.Sub(places[node], places[s.other])
				wanted := r2.Add(places[s.other], r2.Scale(float64(s.distance)/(math.Sqrt(r2.Norm2(away))+1e-9), away))
				sum, total = r2.Add(sum, r2.Scale(float64(s.weight), wanted)), total+float64(s.weight)
			}
			places[node] = r2.Scale(1/total, sum)
		}
	}
}
