package chart

import (
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	legendRow  = 13
	sampleSize = 16
)

// legend stands above a chart, in as many rows as it needs, so that it never hides data.
type legend []legendEntry

type legendEntry struct {
	name   string
	sample func(c draw.Canvas, left, right vg.Point)
}

// with adds an entry, unless it has no name or that of an earlier one.
func (l legend) with(name string, sample func(c draw.Canvas, left, right vg.Point)) legend {
	name = fit(name, 2*nameLength)
	for _, entry := range l {
		if entry.name == name {
			return l
		}
	}
	if name == "" {
		return l
	}
	return append(l, legendEntry{name, sample})
}

func (l legend) withLine(name string, style draw.LineStyle) legend {
	return l.with(name, func(c draw.Canvas, left, right vg.Point) { stroke(c, style, segment(nil, left, right)) })
}

// layout returns where each entry starts, from the top left corner, and the height of them all.
func (l legend) layout() (places []vg.Point, height vg.Length) {
	at := vg.Point{Y: -legendRow / 2}
	for _, entry := range l {
		length := sampleSize + 4 + textWidth(entry.name)
		if at.X > 0 && at.X+length > width-2*margin {
			at = vg.Point{Y: at.Y - legendRow}
		}
		places, height = append(places, at), legendRow-at.Y
		at.X += length + 12
	}
	return places, height
}

func (l legend) height() vg.Length {
	_, height := l.layout()
	return height
}

// draw returns what is left of the canvas.
func (l legend) draw(c draw.Canvas) draw.Canvas {
	places, height := l.layout()
	for i, entry := range l {
		left := places[i].Add(vg.Point{X: c.Min.X, Y: c.Max.Y})
		entry.sample(c, left, left.Add(vg.Point{X: sampleSize}))
		write(c, draw.XLeft, left.Add(vg.Point{X: sampleSize + 4}), entry.name)
	}
	c.Max.Y -= height
	return c
}
