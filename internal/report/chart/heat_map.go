package chart

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// HeatMap is a grid of coloured cells. Where they are large enough, each shows its value.
type HeatMap struct {
	X, Y          string      // what the columns and the rows are
	Label         string      // the quantity and its unit
	Columns, Rows []string    // from the left, and from the top
	Values        [][]float64 // by row and column; NaN leaves a cell blank
	Scale         Scale
}

const (
	maxHeatRows = 32 // that are named
	heatRow     = 12 // points, for a named row
)

func (h HeatMap) height() vg.Length {
	return vg.Length(max(150, 50+min(len(h.Rows)*22, maxHeatRows*heatRow)))
}

func (h HeatMap) draw(c draw.Canvas) {
	shades := newShading(h.Scale, slices.Concat(h.Values...), 0)
	c = shades.drawKey(c, h.Label)
	p := newPlot()
	p.X.Label.Text, p.Y.Label.Text = fit(h.X, labelLength), fit(h.Y, labelLength)
	p.X.Min, p.X.Max = -0.5, float64(max(1, len(h.Columns)))-0.5
	p.Y.Min, p.Y.Max, p.Y.Scale = -0.5, float64(max(1, len(h.Rows)))-0.5, plot.InvertedScale{Normalizer: plot.LinearScale{}}
	rowTicks := nameTicks(h.Rows, maxHeatRows)
	var rowName, columnName vg.Length
	for _, tick := range rowTicks {
		rowName = max(rowName, textWidth(tick.Label))
	}
	for _, name := range h.Columns {
		columnName = max(columnName, textWidth(fit(name, nameLength)))
	}
	p.Y.Tick.Marker = rowTicks
	p.X.Tick.Marker = nameTicks(h.Columns, max(1, int((c.Size().X-rowName-2*fontSize)/(columnName+6))))
	p.Add(plotterFunc(func(f frame) { h.plot(f, shades) }))
	p.Draw(c)
}

func (h HeatMap) plot(f frame, shades shading) {
	var paths [shadeCount]vg.Path
	shadeOf := func(value float64) int {
		if !isDrawable(value) {
			return -1
		}
		return shades.shade(value)
	}
	values := h.Values[:min(len(h.Values), len(h.Rows))]
	for r, row := range values {
		row, y := row[:min(len(row), len(h.Columns))], float64(r)
		for from, to := 0, 0; from < len(row); from = to { // neighbours of one shade are one box
			shade := shadeOf(row[from])
			for to < len(row) && shadeOf(row[to]) == shade {
				to++
			}
			if shade >= 0 {
				paths[shade] = box(paths[shade], f.x(float64(from)-0.5), f.y(y+0.5), f.x(float64(to)-0.5), f.y(y-0.5))
			}
		}
	}
	for shade, path := range paths {
		fill(f.Canvas, shades.colour(shade), path)
	}
	cell := f.at(1, 0).Sub(f.at(0, 1))
	if cell.Y < heatRow || slices.ContainsFunc(slices.Concat(values...), func(v float64) bool { return textWidth(Short(v))+6 > cell.X }) {
		return
	}
	for r, row := range values {
		for column, value := range row[:min(len(row), len(h.Columns))] {
			if isDrawable(value) {
				writeIn(f.Canvas, readableOn(shades.colour(shades.shade(value))), draw.XCenter, f.at(float64(column), float64(r)), Short(value))
			}
		}
	}
}

func readableOn(ground color.NRGBA) color.Color {
	if color.GrayModel.Convert(ground).(color.Gray).Y < math.MaxUint8/2 {
		return color.White
	}
	return ink
}
