package chart

import (
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Network is a drawing of a grid, with its buses coloured by a value. Distances follow the number of lines between
// buses, not geography.
type Network struct {
	Label    string    // the quantity and its unit
	Buses    []string  // named in the drawing if they are few
	Values   []float64 // by bus
	Branches []Branch
}

// Branch joins two buses. Power flows from From to To.
type Branch struct {
	From, To int
	Kind     BranchKind
}

// BranchKind says how a branch is drawn. Later kinds are drawn over earlier ones.
type BranchKind int

// The kinds of branch.
const (
	FreeLine BranchKind = iota
	DCLine
	CongestedInRealTime
	Congested
)

const (
	maxNamedBuses = 40
	mostStretch   = 1.5 // of one axis against the other, to fill the page
)

func (n Network) branchStyles() [Congested + 1]draw.LineStyle {
	thin := vg.Length(min(1.1, max(0.25, 14/math.Sqrt(float64(len(n.Buses))))))
	return [...]draw.LineStyle{
		FreeLine:            {Color: rgb(0xaab0b8), Width: thin},
		DCLine:              {Color: grey, Width: 1, Dashes: []vg.Length{1.5, 2}},
		CongestedInRealTime: {Color: rgb(0xf08c00), Width: 2.2, Dashes: []vg.Length{4, 1.5}},
		Congested:           {Color: alarm, Width: 2.2},
	}
}

func (n Network) legend() (l legend) {
	for kind, name := range [...]string{"line", "DC line", "congested only in real time", "congested day-ahead"} {
		if slices.ContainsFunc(n.Branches, func(b Branch) bool { return b.Kind == BranchKind(kind) }) {
			l = l.withLine(name, n.branchStyles()[kind])
		}
	}
	return l
}

func (n Network) height() vg.Length {
	switch buses := len(n.Buses); {
	case buses <= 2:
		return 150
	case buses <= 10:
		return usualHeight
	}
	return 380
}

func (n Network) draw(c draw.Canvas) {
	if len(n.Buses) == 0 {
		return
	}
	trim := 0.0
	if len(n.Buses) > maxNamedBuses {
		trim = 0.02
	}
	shades := newShading(Sequential, n.Values, trim)
	c = shades.drawKey(n.legend().draw(c), n.Label)
	radius := vg.Length(min(8, max(0.8, 50/math.Sqrt(float64(len(n.Buses))))))
	points := n.place(c, radius)

	var lines, arrows [Congested + 1]vg.Path
	for _, b := range n.Branches {
		lines[b.Kind] = segment(lines[b.Kind], points[b.From], points[b.To])
		arrows[b.Kind] = n.arrow(arrows[b.Kind], points[b.From], points[b.To], b.Kind)
	}
	drawBranches := func(kinds ...BranchKind) {
		for _, kind := range kinds {
			stroke(c, n.branchStyles()[kind], lines[kind])
			fill(c, n.branchStyles()[kind].Color, arrows[kind])
		}
	}
	if drawBranches(FreeLine, DCLine); len(n.Buses) <= maxNamedBuses {
		drawBranches(CongestedInRealTime, Congested)
	}
	var dots [shadeCount]vg.Path
	for bus, point := range points {
		if isDrawable(n.Values[bus]) {
			shade := shades.shade(n.Values[bus])
			dots[shade] = dot(dots[shade], point, radius)
		}
	}
	for shade, path := range dots {
		fill(c, shades.colour(shade), path)
	}
	if len(n.Buses) > maxNamedBuses { // among many buses, a short line would be hidden under them
		drawBranches(CongestedInRealTime, Congested)
		return
	}
	n.name(c, points, radius)
}

// place fits the layout to the canvas.
func (n Network) place(c draw.Canvas, radius vg.Length) []vg.Point {
	neighbours := make([][]int, len(n.Buses))
	for _, b := range n.Branches {
		neighbours[b.From], neighbours[b.To] = append(neighbours[b.From], b.To), append(neighbours[b.To], b.From)
	}
	room := c.Size().Sub(vg.Point{X: 2 * radius, Y: 2 * radius})
	if len(n.Buses) <= maxNamedBuses {
		room = room.Sub(vg.Point{X: 80, Y: 4 * fontSize})
	}
	places := layOut(neighbours)
	extent := bounds(places)
	across, up := float64(room.X)/max(extent.Size().X, 1e-9), float64(room.Y)/max(extent.Size().Y, 1e-9)
	across, up = min(across, mostStretch*up), min(up, mostStretch*across)
	points := make([]vg.Point, len(places))
	for bus, p := range places {
		points[bus] = c.Center().Add(vg.Point{X: vg.Length(across * (p.X - extent.Center().X)), Y: vg.Length(up * (p.Y - extent.Center().Y))})
	}
	return points
}

// arrow adds a head at the middle of a branch, if the branch is congested or one of a few.
func (n Network) arrow(path vg.Path, from, to vg.Point, kind BranchKind) vg.Path {
	along, size := to.Sub(from), vg.Length(3)
	if kind >= CongestedInRealTime {
		size = 4.5
	} else if len(n.Buses) > maxNamedBuses {
		return path
	}
	length := vg.Length(math.Sqrt(float64(along.Dot(along))))
	if length == 0 {
		return path
	}
	if len(n.Buses) > maxNamedBuses {
		size = 3
	}
	middle, along := from.Add(along.Scale(0.5)), along.Scale(size/length)
	aside := vg.Point{X: -along.Y, Y: along.X}
	path = segment(path, middle.Add(along.Scale(1.3)), middle.Sub(along).Add(aside))
	path.Line(middle.Sub(along).Sub(aside))
	path.Close()
	return path
}

// name writes each bus's name, and its value if the buses are very few, on the side that has most room.
func (n Network) name(c draw.Canvas, points []vg.Point, radius vg.Length) {
	const maxValued = 14
	obstacles := slices.Clone(points)
	for _, b := range n.Branches {
		for share := vg.Length(0.05); share < 1; share += 0.05 {
			obstacles = append(obstacles, points[b.From].Scale(share).Add(points[b.To].Scale(1-share)))
		}
	}
	for bus, point := range points {
		label := fit(n.Buses[bus], nameLength/2)
		if len(points) <= maxValued {
			label += ": " + Fixed(n.Values[bus], 2)
		}
		half := vg.Point{X: textWidth(label)/2 + 2, Y: fontSize/2 + 1}
		best, fewest := point, math.MaxInt
		for _, side := range []vg.Point{{Y: 1}, {Y: -1}, {X: 1}, {X: -1}, {X: 0.8, Y: 0.8}, {X: -0.8, Y: 0.8}, {X: 0.8, Y: -0.8}, {X: -0.8, Y: -0.8}} {
			at := point.Add(vg.Point{X: side.X * (radius + 1 + half.X), Y: side.Y * (radius + 1 + half.Y)})
			at.X = min(max(at.X, c.Min.X+half.X), c.Max.X-half.X)
			covered := 0
			for _, p := range obstacles {
				if gap := p.Sub(at); max(gap.X, -gap.X) < half.X+2 && max(gap.Y, -gap.Y) < half.Y+2 {
					covered++
				}
			}
			if covered < fewest {
				best, fewest = at, covered
			}
		}
		write(c, draw.XCenter, best, label)
		for x := -half.X; x <= half.X; x += 2 {
			obstacles = append(obstacles, best.Add(vg.Point{X: x, Y: half.Y / 2}), best.Add(vg.Point{X: x, Y: -half.Y / 2}))
		}
	}
}
