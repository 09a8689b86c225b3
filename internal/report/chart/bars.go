package chart

import (
	"cmp"
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// maxBars is the most rows of a bar chart.
const maxBars = 24

// Bars is a chart of horizontal bars, a row for each category from the top down. Of more than 24 categories it
// shows those with the highest and the lowest totals, and says how many it leaves out.
type Bars struct {
	Label      string // the quantity and its unit
	Categories []string
	Series     []BarSeries
	Stacked    bool // a row's bars stand end to end, with a mark at their sum, and not side by side
}

// BarSeries is one bar in each row.
type BarSeries struct {
	Name   string    // in the legend; empty for no entry
	Values []float64 // by category
	Colour int       // as in [Series]
}

func (b Bars) value(series, category int) float64 {
	if values := b.Series[series].Values; category >= 0 && category < len(values) && isDrawable(values[category]) {
		return values[category]
	}
	return 0
}

// ends returns how far a row's bars reach on each side of zero, and their sum.
func (b Bars) ends(category int) (left, right, total float64) {
	for s := range b.Series {
		value := b.value(s, category)
		if total += value; b.Stacked {
			left, right = left+min(value, 0), right+max(value, 0)
		} else {
			left, right = min(left, value), max(right, value)
		}
	}
	return left, right, total
}

// rows returns the category in each row, or −1 for the row that stands for those left out.
func (b Bars) rows() []int {
	rows, totals := make([]int, len(b.Categories)), make([]float64, len(b.Categories))
	for i := range rows {
		rows[i] = i
		_, _, totals[i] = b.ends(i)
	}
	if len(rows) <= maxBars {
		return rows
	}
	slices.SortStableFunc(rows, func(i, j int) int { return cmp.Compare(totals[j], totals[i]) })
	const each = maxBars/2 - 2
	return slices.Concat(rows[:each], []int{-1}, rows[len(rows)-each:])
}

func (b Bars) showsSums() bool { return b.Stacked && len(b.Series) > 1 }

func (b Bars) legend() (l legend) {
	for i, s := range b.Series {
		l = l.with(s.Name, func(c draw.Canvas, left, right vg.Point) {
			fill(c, b.colour(i), box(nil, left.X+4, left.Y-4, right.X, right.Y+4))
		})
	}
	if b.showsSums() {
		l = l.with("sum", func(c draw.Canvas, _, right vg.Point) { fill(c, ink, dot(nil, right.Sub(vg.Point{X: 4}), 2.2)) })
	}
	return l
}

func (b Bars) colour(series int) color.NRGBA {
	return seriesColour(cmp.Or(b.Series[series].Colour, series+1) - 1)
}

func (b Bars) height() vg.Length {
	row := 17
	if !b.Stacked {
		row = 6 + 11*max(1, len(b.Series))
	}
	return vg.Length(48+row*max(1, len(b.rows()))) + b.legend().height()
}

func (b Bars) draw(c draw.Canvas) {
	rows, x := b.rows(), newExtent(Axis{Label: b.Label, Zero: true})
	var ticks plot.ConstantTicks
	for r, category := range rows {
		name := "… " + Fixed(float64(len(b.Categories)-len(rows)+1), 0) + " more"
		if category >= 0 {
			name = fit(b.Categories[category], nameLength)
		}
		left, right, _ := b.ends(category)
		x.add(left, right)
		ticks = append(ticks, plot.Tick{Value: -float64(r), Label: name})
	}
	// Figures stand beyond the ends of the bars.
	room := 0.2 * (x.hi - x.lo)
	if x.add(x.hi + room); x.lo < -room*1e-6 {
		x.add(x.lo - room)
	}
	p := newPlot()
	x.apply(&p.X, 0)
	p.Y.Min, p.Y.Max, p.Y.Tick.Marker, p.Y.Tick.Length = 0.4-float64(max(1, len(rows))), 0.6, ticks, 0
	p.Add(plotterFunc(func(f frame) {
		f.grid(&p.X, f.vertical)
		for r, category := range rows {
			if category >= 0 {
				b.drawRow(f, category, -float64(r))
			}
		}
	}))
	p.Draw(b.legend().draw(c))
}

func (b Bars) drawRow(f frame, category int, y float64) {
	const thickness = 0.72 // of a row
	figure := func(value, end, y float64) {
		align, gap, label := draw.XLeft, vg.Length(4), Short(value)
		if Short(end) != label { // the bars reach past their sum
			label = "sum " + label
		}
		if isBelow := strings.HasPrefix(Short(value), "−"); isBelow && f.x(end)-f.Min.X > textWidth(label)+gap {
			align, gap = draw.XRight, -gap
		} else if isBelow {
			_, end, _ = b.ends(category)
		}
		write(f.Canvas, align, f.at(end, y).Add(vg.Point{X: gap}), label)
	}
	var ends [2]float64 // of the stack, below and above zero
	for s := range b.Series {
		value := b.value(s, category)
		from, top, bottom := 0.0, y+thickness/2, y-thickness/2
		if side := 1; b.Stacked {
			if math.Signbit(value) {
				side = 0
			}
			from, ends[side] = ends[side], ends[side]+value
		} else {
			each := thickness / float64(len(b.Series))
			top -= each * float64(s)
			bottom = top - each
			if values := b.Series[s].Values; category < len(values) && isDrawable(values[category]) {
				figure(value, value, (top+bottom)/2)
			}
		}
		if value != 0 {
			fill(f.Canvas, b.colour(s), box(nil, f.x(from), f.y(bottom), f.x(from+value), f.y(top)))
		}
	}
	if total := ends[0] + ends[1]; b.Stacked {
		if b.showsSums() {
			fill(f.Canvas, ink, dot(nil, f.at(total, y), 2.2))
		}
		if total < -1e-9 {
			figure(total, ends[0], y)
		} else {
			figure(total, ends[1], y)
		}
	}
}
