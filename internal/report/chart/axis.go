package chart

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Axis describes one axis.
type Axis struct {
	Label   string // the quantity and its unit, such as "Price ($/MWh)"
	Log     bool   // values of zero or less are left out
	Integer bool   // ticks stand only at whole numbers
	Zero    bool   // the range takes in zero
}

var hairline = draw.LineStyle{Color: grey, Width: 0.5}

// isDrawable also rules out values whose differences could overflow.
func isDrawable(value float64) bool { return math.Abs(value) < 1e300 }

func (a Axis) shows(value float64) bool {
	return isDrawable(value) && (!a.Log || value > 1e-100 && value < 1e100)
}

// isFlat reports whether a range is no more than rounding, which must not be blown up into a shape.
func isFlat(lo, hi float64) bool { return hi-lo <= 1e-9+1e-7*max(-lo, hi) }

func widenFlat(lo, hi float64) (float64, float64) {
	if isFlat(lo, hi) {
		reach := max(1, math.Abs(lo)/20)
		return lo - reach, hi + reach
	}
	return lo, hi
}

// extent is the range of the values on an axis.
type extent struct {
	Axis
	lo, hi float64
}

func newExtent(axis Axis) *extent {
	e := &extent{axis, math.Inf(1), math.Inf(-1)}
	if axis.Zero {
		e.add(0)
	}
	return e
}

func (e *extent) add(values ...float64) {
	for _, value := range values {
		if e.shows(value) {
			e.lo, e.hi = min(e.lo, value), max(e.hi, value)
		}
	}
}

// apply sets a plot's axis to the range, with that share of it added at each end.
func (e *extent) apply(axis *plot.Axis, padding float64) {
	lo, hi := e.lo, e.hi
	if lo > hi {
		lo, hi = 1, 1
	}
	axis.Label.Text = fit(e.Label, labelLength)
	if e.Log {
		room := math.Pow(max(hi/lo, 10), padding)
		if hi < 10*lo {
			room *= math.Sqrt(10 * lo / hi)
		}
		axis.Min, axis.Max, axis.Scale = lo/room, hi*room, plot.LogScale{}
		axis.Tick.Marker = logTicks(axis.Min, axis.Max)
		return
	}
	lo, hi = widenFlat(lo, hi)
	axis.Min, axis.Max = lo-padding*(hi-lo), hi+padding*(hi-lo)
	axis.Tick.Marker = linearTicks(axis.Min, axis.Max, e.Integer)
}

// linearTicks returns up to eight ticks, at multiples of 1, 2 or 5 times a power of ten.
func linearTicks(lo, hi float64, areWhole bool) (ticks plot.ConstantTicks) {
	least := (hi - lo) / 7
	power := math.Floor(math.Log10(least))
	step := math.Pow(10, power)
	switch {
	case areWhole && least <= 1:
		step, power = 1, 0
	case least > 5*step:
		step, power = 10*step, power+1
	case least > 2*step:
		step *= 5
	case least > step:
		step *= 2
	}
	for i := math.Ceil(lo/step - 1e-9); i*step <= hi+step*1e-9; i++ {
		value := i*step + 0
		label := Fixed(value, max(0, -int(power)))
		if power < -6 || max(-lo, hi) >= 1e10 {
			label = strings.Replace(strconv.FormatFloat(value, 'g', 9, 64), "-", "−", 2)
		}
		ticks = append(ticks, plot.Tick{Value: min(max(value, lo), hi), Label: label})
	}
	return ticks
}

func logTicks(lo, hi float64) (ticks plot.ConstantTicks) {
	first, last := int(math.Ceil(math.Log10(lo))), int(math.Floor(math.Log10(hi)))
	multiples := []float64{1}
	if last-first < 2 {
		first, multiples = first-1, []float64{1, 2, 5}
	}
	for power := first; power <= last; power += 1 + (last-first)/8 {
		for _, multiple := range multiples {
			value := multiple * math.Pow10(power)
			label := Fixed(value, max(0, -power))
			if power < -4 || power > 7 {
				label = strings.Replace(Fixed(multiple, 0)+"e"+strconv.Itoa(power), "-", "−", 1)
			}
			if value >= lo && value <= hi {
				ticks = append(ticks, plot.Tick{Value: value, Label: label})
			}
		}
	}
	return ticks
}

// Fixed spells a number to that many decimals, with commas between thousands and a true minus sign.
func Fixed(value float64, decimals int) string {
	if !(math.Abs(value) < 1e15) {
		return strings.ReplaceAll(strconv.FormatFloat(value, 'g', 4, 64), "-", "−")
	}
	digits := strconv.FormatFloat(math.Abs(value), 'f', decimals, 64)
	whole, _, _ := strings.Cut(digits, ".")
	for at := len(whole) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	if value < 0 && strings.Trim(digits, "0.") != "" {
		return "−" + digits
	}
	return digits
}

// Short spells a number to about three figures, or to the unit if it is larger.
func Short(value float64) string {
	switch size := math.Abs(value); {
	case size >= 100 || size < 1e-9:
		return Fixed(value, 0)
	case size >= 1e-3:
		return strings.TrimSuffix(strings.TrimRight(Fixed(value, 2-int(math.Floor(math.Log10(size)))), "0"), ".")
	}
	return strings.ReplaceAll(strconv.FormatFloat(value, 'g', 2, 64), "-", "−")
}

// nameTicks labels the places 0, 1, 2… with names, and skips enough of them that there are at most that many.
func nameTicks(names []string, most int) (ticks plot.ConstantTicks) {
	for i := 0; i < len(names); i += (len(names) + most - 1) / most {
		ticks = append(ticks, plot.Tick{Value: float64(i), Label: fit(names[i], nameLength)})
	}
	return ticks
}

func newPlot() *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle, axis.Label.Padding = textStyle(draw.XCenter, draw.YBottom), 4
		axis.LineStyle, axis.Tick.LineStyle, axis.Tick.Length, axis.Padding = hairline, hairline, 3, 0
	}
	p.X.Tick.Label, p.Y.Tick.Label = textStyle(draw.XCenter, draw.YTop), textStyle(draw.XRight, draw.YCenter)
	return p
}

// frame is a plot's data area.
type frame struct {
	draw.Canvas
	plot *plot.Plot
	x, y func(float64) vg.Length
}

type plotterFunc func(frame)

func (f plotterFunc) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	f(frame{c, p, x, y})
}

func (f frame) at(x, y float64) vg.Point { return vg.Point{X: f.x(x), Y: f.y(y)} }

func (f frame) horizontal(path vg.Path, y float64) vg.Path {
	return segment(path, vg.Point{X: f.Min.X, Y: f.y(y)}, vg.Point{X: f.Max.X, Y: f.y(y)})
}

func (f frame) vertical(path vg.Path, x float64) vg.Path {
	return segment(path, vg.Point{X: f.x(x), Y: f.Min.Y}, vg.Point{X: f.x(x), Y: f.Max.Y})
}

// grid rules the frame at an axis's ticks, and more strongly at zero.
func (f frame) grid(axis *plot.Axis, rule func(vg.Path, float64) vg.Path) {
	var path vg.Path
	for _, tick := range axis.Tick.Marker.Ticks(axis.Min, axis.Max) {
		path = rule(path, tick.Value)
	}
	stroke(f.Canvas, draw.LineStyle{Color: faint, Width: 0.5}, path)
	if axis.Min < 0 && axis.Max > 0 {
		stroke(f.Canvas, hairline, rule(nil, 0))
	}
}
