package chart

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// XY is a chart of lines, bands and points.
type XY struct {
	X, Y   Axis
	Series []Series
	Guides []Guide
}

// Style says how a series is drawn.
type Style int

// The styles of a series.
const (
	Line Style = iota
	Dashed
	Points // a scatter
	LineAndPoints
	Steps // each value holds from halfway to the last X until halfway to the next
	Rings // points that stand out, such as an equilibrium; black unless given a colour
)

// Series is one line or set of points. A NaN breaks a line.
type Series struct {
	Name      string // in the legend; empty for no entry
	X, Y      []float64
	Low, High []float64 // a band round a line, or error bars on points; nil for none. With a band, Y may be nil
	Style     Style
	Colour    int // from 1, for series that share one; 0 for that of its place in the list
}

// Guide is a dashed reference line right across the chart.
type Guide struct {
	Name string
	Kind GuideKind
	At   float64
}

// GuideKind says which way a guide runs.
type GuideKind int

// The kinds of guide.
const (
	Horizontal GuideKind = iota // y = At
	Vertical                    // x = At
	Diagonal                    // y = x; both axes get the same range
)

func (s *Series) colour(place int) color.NRGBA {
	switch {
	case s.Colour > 0:
		return seriesColour(s.Colour - 1)
	case s.Style == Rings:
		return ink
	}
	return seriesColour(place)
}

func (s *Series) lineStyle(paint color.NRGBA) draw.LineStyle {
	const crowded = 300 // points, above which a thick line would blot
	style := draw.LineStyle{Color: paint, Width: 1.4}
	if len(s.X) > crowded {
		style.Width = 0.9
	}
	if s.Style == Dashed {
		style.Dashes = []vg.Length{4, 2.5}
	}
	return style
}

func (s *Series) hasLine() bool { return s.Style != Points && s.Style != Rings }

func guideStyle(place int) draw.LineStyle {
	dashes := [][]vg.Length{{5, 3}, {1, 2}, {7, 2, 1, 2}}
	return draw.LineStyle{Color: rgb(0x555c66), Width: 0.8, Dashes: dashes[place%len(dashes)]}
}

const bandOpacity = 0.2

func (xy XY) legend() (l legend) {
	for i, s := range xy.Series {
		if len(s.X) == 0 {
			continue
		}
		paint := s.colour(i)
		l = l.with(s.Name, func(c draw.Canvas, left, right vg.Point) {
			if s.Low != nil && s.hasLine() {
				fill(c, translucent(paint, bandOpacity), box(nil, left.X, left.Y-4, right.X, right.Y+4))
			}
			if s.Y != nil && s.hasLine() {
				stroke(c, s.lineStyle(paint), segment(nil, left, right))
			}
			if s.Y != nil && (!s.hasLine() || s.Style == LineAndPoints) {
				s.mark(c, paint, []vg.Point{left.Add(right).Scale(0.5)})
			}
		})
	}
	for i, guide := range xy.Guides {
		l = l.withLine(guide.Name, guideStyle(i))
	}
	return l
}

func (xy XY) height() vg.Length { return usualHeight - 20 + xy.legend().height() }

func (xy XY) draw(c draw.Canvas) {
	x, y := newExtent(xy.X), newExtent(xy.Y)
	for _, s := range xy.Series {
		x.add(s.X...)
		y.add(slices.Concat(s.Y, s.Low, s.High)...)
		if s.Style == Steps && len(s.X) > 1 {
			first, _ := s.step(0)
			_, last := s.step(len(s.X) - 1)
			x.add(first, last)
		}
	}
	for _, guide := range xy.Guides {
		switch guide.Kind {
		case Horizontal:
			y.add(guide.At)
		case Vertical:
			x.add(guide.At)
		case Diagonal:
			x.add(y.lo, y.hi)
			y.add(x.lo, x.hi)
		}
	}
	p := newPlot()
	x.apply(&p.X, 0.02)
	y.apply(&p.Y, 0.05)
	p.Add(plotterFunc(xy.plot))
	p.Draw(xy.legend().draw(c))
}

func (xy XY) plot(f frame) {
	f.grid(&f.plot.Y, f.horizontal)
	for i, s := range xy.Series {
		if s.Low != nil {
			xy.drawBand(f, &s, s.colour(i))
		}
	}
	for i, guide := range xy.Guides {
		lo, hi := max(f.plot.X.Min, f.plot.Y.Min), min(f.plot.X.Max, f.plot.Y.Max)
		switch {
		case guide.Kind == Horizontal && xy.Y.shows(guide.At):
			stroke(f.Canvas, guideStyle(i), f.horizontal(nil, guide.At))
		case guide.Kind == Vertical && xy.X.shows(guide.At):
			stroke(f.Canvas, guideStyle(i), f.vertical(nil, guide.At))
		case guide.Kind == Diagonal && lo < hi:
			stroke(f.Canvas, guideStyle(i), segment(nil, f.at(lo, lo), f.at(hi, hi)))
		}
	}
	for i, s := range xy.Series {
		var path vg.Path
		var marks []vg.Point
		for _, run := range xy.runs(f, &s, s.Y) {
			if s.hasLine() {
				path = polyline(path, run)
			}
			if !s.hasLine() || s.Style == LineAndPoints || len(run) == 1 {
				marks = append(marks, run...)
			}
		}
		stroke(f.Canvas, s.lineStyle(s.colour(i)), path)
		s.mark(f.Canvas, s.colour(i), marks)
	}
}

// step returns the stretch of x over which value i holds.
func (s *Series) step(i int) (from, to float64) {
	before, after := s.X[i]-s.X[max(i-1, 0)], s.X[min(i+1, len(s.X)-1)]-s.X[i]
	if i == 0 {
		before = after
	} else if i == len(s.X)-1 {
		after = before
	}
	return s.X[i] - before/2, s.X[i] + after/2
}

// runs returns the unbroken stretches of values that can be shown, as points of the frame.
func (xy XY) runs(f frame, s *Series, values []float64) (runs [][]vg.Point) {
	var run []vg.Point
	for i, y := range values[:min(len(values), len(s.X))] {
		switch from, to := s.step(i); {
		case !xy.X.shows(s.X[i]) || !xy.Y.shows(y):
			runs, run = append(runs, run), nil
		case s.Style == Steps && from < to && xy.X.shows(from) && xy.X.shows(to):
			run = append(run, f.at(from, y), f.at(to, y))
		default:
			run = append(run, f.at(s.X[i], y))
		}
	}
	return slices.DeleteFunc(append(runs, run), func(run []vg.Point) bool { return run == nil })
}

// polyline adds a line to a path, without the points that lie too near the last one to be seen.
func polyline(path vg.Path, points []vg.Point) vg.Path {
	const unseen = 0.25
	path.Move(points[0])
	for i, point := range points[1:] {
		if gap := point.Sub(path[len(path)-1].Pos); gap.Dot(gap) > unseen*unseen || i == len(points)-2 {
			path.Line(point)
		}
	}
	return path
}

func (xy XY) drawBand(f frame, s *Series, paint color.NRGBA) {
	count := min(len(s.Low), len(s.High))
	low, high := slices.Clone(s.Low[:count]), slices.Clone(s.High[:count])
	for i := range count {
		if xy.Y.Log && low[i] < f.plot.Y.Min {
			low[i] = f.plot.Y.Min
		}
		if !xy.Y.shows(low[i]) || !xy.Y.shows(high[i]) {
			low[i], high[i] = math.NaN(), math.NaN()
		}
	}
	var band, bars vg.Path
	tops := xy.runs(f, s, high)
	for r, bottom := range xy.runs(f, s, low) {
		if s.hasLine() && len(bottom) > 1 {
			slices.Reverse(bottom)
			band = polyline(band, append(tops[r], bottom...))
			band.Close()
			continue
		}
		for i := range bottom {
			bars = segment(bars, bottom[i], tops[r][i])
		}
	}
	fill(f.Canvas, translucent(paint, bandOpacity), band)
	stroke(f.Canvas, draw.LineStyle{Color: paint, Width: 0.8}, bars)
}

// mark draws points, smaller the more there are, and one of any that coincide.
func (s *Series) mark(c draw.Canvas, paint color.NRGBA, points []vg.Point) {
	radius := vg.Length(min(2.8, max(1, 22/math.Sqrt(float64(len(points))))))
	if s.Style == Rings {
		radius = 4.5
	} else if s.hasLine() {
		radius = min(radius, 2.2)
	}
	var path vg.Path
	drawn := map[[2]int]bool{}
	for _, point := range points {
		if cell := [2]int{int(2 * point.X / radius), int(2 * point.Y / radius)}; !drawn[cell] {
			drawn[cell], path = true, dot(path, point, radius)
		}
	}
	if s.Style == Rings {
		stroke(c, draw.LineStyle{Color: paint, Width: 1.3}, path)
	} else {
		fill(c, translucent(paint, 0.85), path)
	}
}
