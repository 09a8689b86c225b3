// Package chart draws figures with gonum/plot, as SVG and PDF whose bytes depend only on the data.
//
// A chart takes any data without failing: values that are not finite are left out, and long names are cut.
package chart

import (
	"bytes"
	"fmt"
	"html"
	"image/color"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Sizes in points. A chart is as wide as the text of a one-column paper.
const (
	width       = 460
	usualHeight = 260
	margin      = 6
	fontSize    = 9
)

// Chart is an [XY], [Bars], [HeatMap] or [Network].
type Chart interface {
	height() vg.Length
	draw(draw.Canvas)
}

// Render returns a chart as an SVG document, which may also stand inside HTML, and as a PDF.
func Render(chart Chart) (svg, pdf []byte, err error) {
	// gonum/plot reports what it cannot draw by a panic, which must not cost a command its result.
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("cannot draw a figure: %v", fault)
		}
	}()
	height := chart.height()
	canvases := [...]vg.CanvasWriterTo{vgsvg.New(width, height), newPDF(width, height)}
	whole := draw.NewCanvas(vg.MultiCanvas(canvases[0], canvases[1]), width, height)
	fill(whole, color.White, whole.Path())
	chart.draw(draw.Crop(whole, margin, -margin, margin, -margin))

	var out [2]bytes.Buffer
	for i, canvas := range canvases {
		if _, err := canvas.WriteTo(&out[i]); err != nil {
			return nil, nil, err
		}
	}
	svg = out[0].Bytes()
	svg = svg[bytes.Index(svg, []byte("<svg")):]
	// Arial and Helvetica have the widths of Liberation Sans, with which the text was laid out.
	const family = `style="font-family:Liberation Sans`
	svg = bytes.ReplaceAll(svg, []byte(family), []byte(family+",Arial,Helvetica,sans-serif"))
	return pinTextWidths(svg), out[1].Bytes(), nil
}

// pinTextWidths gives each text the width that was laid out for it. A viewer with none of those fonts would
// otherwise run labels into each other, and off the edge.
func pinTextWidths(svg []byte) (pinned []byte) {
	const endTag = "</text>"
	for part := range bytes.SplitAfterSeq(svg, []byte(endTag)) {
		if body, isText := bytes.CutSuffix(part, []byte(endTag)); isText {
			at := bytes.LastIndexByte(body, '>') // the end of the start tag, as the text itself is escaped
			length := textWidth(html.UnescapeString(string(body[at+1:])))
			pinned = fmt.Appendf(pinned, `%s textLength="%.2f" lengthAdjust="spacingAndGlyphs"`, body[:at], float64(length))
			part = part[at:]
		}
		pinned = append(pinned, part...)
	}
	return pinned
}

func textStyle(x text.XAlignment, y text.YAlignment) text.Style {
	return text.Style{
		Color: ink, XAlign: x, YAlign: y, Handler: plot.DefaultTextHandler,
		Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: fontSize},
	}
}

func textWidth(s string) vg.Length { return textStyle(0, 0).Width(s) }

// write puts text beside a point, with its middle at that height.
func write(c draw.Canvas, align text.XAlignment, at vg.Point, s string) {
	writeIn(c, ink, align, at, s)
}

func writeIn(c draw.Canvas, paint color.Color, align text.XAlignment, at vg.Point, s string) {
	const baseline = 0.34 * fontSize // below the middle of a digit
	style := textStyle(align, 0)
	c.SetColor(paint)
	c.FillString(font.DefaultCache.Lookup(style.Font, fontSize), vg.Point{X: at.X + vg.Length(align)*style.Width(s), Y: at.Y - baseline}, s)
}

// The most characters in a name, and in an axis's label.
const (
	nameLength  = 36
	labelLength = 90
)

// fit makes text one line of at most that many characters, all of which XML allows. It cuts out the middle,
// since names that differ mostly do so at their ends.
func fit(s string, most int) string {
	runes := []rune(strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return unicode.ReplacementChar
		}
		return r
	}, s))
	if half := (most - 1) / 2; len(runes) > most {
		return string(runes[:half]) + "…" + string(runes[len(runes)-half:])
	}
	return string(runes)
}

func fill(c draw.Canvas, paint color.Color, path vg.Path) {
	if len(path) > 0 {
		c.SetColor(paint)
		c.Fill(path)
	}
}

func stroke(c draw.Canvas, style draw.LineStyle, path vg.Path) {
	if len(path) > 0 {
		c.SetLineStyle(style)
		c.Stroke(path)
	}
}

func segment(path vg.Path, from, to vg.Point) vg.Path {
	path.Move(from)
	path.Line(to)
	return path
}

func box(path vg.Path, x0, y0, x1, y1 vg.Length) vg.Path {
	return append(path, vg.Rectangle{Min: vg.Point{X: x0, Y: y0}, Max: vg.Point{X: x1, Y: y1}}.Path()...)
}

// dot adds a disc to a path, or a square where it is too small to tell from one.
func dot(path vg.Path, at vg.Point, radius vg.Length) vg.Path {
	if radius < 1.6 {
		return box(path, at.X-radius, at.Y-radius, at.X+radius, at.Y+radius)
	}
	const handle = 0.5523 // of the Bézier curve nearest to a quarter circle
	from := vg.Point{X: radius}
	path.Move(at.Add(from))
	for range 4 {
		to := vg.Point{X: -from.Y, Y: from.X}
		path.CubeTo(at.Add(from).Add(to.Scale(handle)), at.Add(to).Add(from.Scale(handle)), at.Add(to))
		from = to
	}
	path.Close()
	return path
}
