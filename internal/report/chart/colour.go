package chart

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

func rgb(hex uint32) color.NRGBA {
	return color.NRGBA{R: uint8(hex >> 16), G: uint8(hex >> 8), B: uint8(hex), A: 255}
}

var (
	ink   = rgb(0x22272e)
	grey  = rgb(0x7d8590)
	faint = rgb(0xe6e8eb)
	alarm = rgb(0xd7191c)

	// Okabe and Ito's colours, which stay apart for colour-blind readers, with brown in place of yellow.
	palette = []color.NRGBA{rgb(0x0072b2), rgb(0xd55e00), rgb(0x009e73), rgb(0xcc79a7), rgb(0xe69f00), rgb(0x56b4e9), rgb(0x8c6d31), ink}

	sequential = []color.NRGBA{rgb(0x440154), rgb(0x3b528b), rgb(0x21918c), rgb(0x5ec962), rgb(0xfde725)} // viridis
	diverging  = []color.NRGBA{rgb(0xb35806), rgb(0xf1a340), rgb(0xf3f3f3), rgb(0x67a9cf), rgb(0x2166ac)}
	shares     = []color.NRGBA{rgb(0xf3f3f3), rgb(0x67a9cf), rgb(0x08306b)}
)

// MaxSeries is the most series that colour tells apart. See [Crowd] for more.
const MaxSeries = 8

func seriesColour(i int) color.NRGBA { return palette[i%len(palette)] }

func translucent(paint color.NRGBA, opacity float64) color.NRGBA {
	paint.A = uint8(255 * opacity)
	return paint
}

// Scale says how values become colours.
type Scale int

// The colour scales.
const (
	Sequential Scale = iota // from the least value to the greatest
	Diverging               // centred on zero
	Share                   // from 0 to 1
)

// shadeCount is few enough to draw all marks of one shade as one path.
const shadeCount = 49

// shading maps values to shades.
type shading struct {
	stops  []color.NRGBA
	lo, hi float64
	isCut  bool // some values lie beyond the ends
}

// newShading spans the values. With a positive trim, it leaves out that share at each end if they would take up
// most of the scale.
func newShading(scale Scale, values []float64, trim float64) shading {
	if scale == Share {
		return shading{stops: shares, hi: 1}
	}
	s, sorted := shading{stops: sequential}, sortedFinite(values)
	if len(sorted) > 0 {
		s.lo, s.hi = sorted[0], sorted[len(sorted)-1]
		cut := int(trim * float64(len(sorted)))
		if lo, hi := sorted[cut], sorted[len(sorted)-1-cut]; !isFlat(lo, hi) && hi-lo < (s.hi-s.lo)/2 {
			s.lo, s.hi, s.isCut = lo, hi, true
		}
	}
	if scale == Diverging {
		reach := max(-s.lo, s.hi)
		s.stops, s.lo, s.hi = diverging, -reach, reach
	}
	s.lo, s.hi = widenFlat(s.lo, s.hi)
	return s
}

func sortedFinite(values []float64) []float64 {
	sorted := slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return !isDrawable(v) })
	slices.Sort(sorted)
	return sorted
}

func (s shading) shade(value float64) int {
	return int(math.Round(min(max((value-s.lo)/(s.hi-s.lo), 0), 1) * (shadeCount - 1)))
}

func (s shading) colour(shade int) color.NRGBA {
	at := float64(shade) / (shadeCount - 1) * float64(len(s.stops)-1)
	i := min(int(at), len(s.stops)-2)
	mix := func(a, b uint8) uint8 { return uint8(math.Round(float64(a) + (at-float64(i))*(float64(b)-float64(a)))) }
	a, b := s.stops[i], s.stops[i+1]
	return color.NRGBA{R: mix(a.R, b.R), G: mix(a.G, b.G), B: mix(a.B, b.B), A: 255}
}

// drawKey draws the scale at the right of a canvas, and returns what is left of it.
func (s shading) drawKey(c draw.Canvas, label string) draw.Canvas {
	const bar, gap = 9, 4
	ticks := linearTicks(s.lo, s.hi, false)
	var widest vg.Length
	for _, tick := range ticks {
		widest = max(widest, textWidth(tick.Label))
	}
	length := min(c.Size().Y-2*fontSize, 190)
	left, bottom := c.Max.X-fontSize-widest-3*gap-bar, c.Center().Y-length/2
	for shade := range shadeCount {
		y := bottom + length*vg.Length(shade)/shadeCount
		fill(c, s.colour(shade), box(nil, left, y, left+bar, bottom+length))
	}
	for _, tick := range ticks {
		y := bottom + length*vg.Length((tick.Value-s.lo)/(s.hi-s.lo))
		stroke(c, hairline, segment(nil, vg.Point{X: left + bar, Y: y}, vg.Point{X: left + bar + gap/2, Y: y}))
		write(c, draw.XLeft, vg.Point{X: left + bar + gap, Y: y}, tick.Label)
	}
	if s.isCut {
		label += "; outliers take the end colours"
	}
	style := textStyle(draw.XCenter, draw.YBottom)
	style.Rotation = math.Pi / 2
	c.FillText(style, vg.Point{X: c.Max.X - 1, Y: c.Center().Y}, fit(label, labelLength))
	c.Max.X = left - 3*gap
	return c
}
