package chart

import (
	"image/color"
	"time"

	"codeberg.org/go-pdf/fpdf"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgpdf"
)

// vgpdf does not hand out its document, so only these defaults keep the clock and map order out of a file.
func init() {
	fpdf.SetDefaultCreationDate(time.Unix(0, 0).UTC())
	fpdf.SetDefaultModificationDate(time.Unix(0, 0).UTC())
	fpdf.SetDefaultCatalogSort(true)
}

// pdfCanvas draws text as outlines. vgpdf would embed a whole font in each file, and garble all but ASCII.
type pdfCanvas struct {
	*vgpdf.Canvas
	glyphs sfnt.Buffer
}

func newPDF(width, height vg.Length) *pdfCanvas { return &pdfCanvas{Canvas: vgpdf.New(width, height)} }

// SetColor makes up for vgpdf, which takes premultiplied channels for plain ones.
func (c *pdfCanvas) SetColor(paint color.Color) {
	c.Canvas.SetColor(color.RGBA(color.NRGBAModel.Convert(paint).(color.NRGBA)))
}

func (c *pdfCanvas) FillString(face font.Face, at vg.Point, s string) {
	em := fixed.Int26_6(face.Face.UnitsPerEm())
	scale := face.Font.Size / vg.Length(em)
	place := func(p fixed.Point26_6) vg.Point {
		return vg.Point{X: at.X + vg.Length(p.X)*scale, Y: at.Y - vg.Length(p.Y)*scale}
	}
	var path vg.Path
	for _, r := range s {
		// The font is built in, so none of these fails. A character that it lacks is glyph 0, a box.
		glyph, _ := face.Face.GlyphIndex(&c.glyphs, r)
		advance, _ := face.Face.GlyphAdvance(&c.glyphs, glyph, em, 0)
		outline, _ := face.Face.LoadGlyph(&c.glyphs, glyph, em, nil)
		for _, piece := range outline {
			switch first := place(piece.Args[0]); piece.Op {
			case sfnt.SegmentOpMoveTo:
				path.Move(first)
			case sfnt.SegmentOpLineTo:
				path.Line(first)
			default: // TrueType curves are quadratic, and PDF has only cubic ones
				from, to, pull := path[len(path)-1].Pos, place(piece.Args[1]), first.Scale(2.0/3)
				path.CubeTo(pull.Add(from.Scale(1.0/3)), pull.Add(to.Scale(1.0/3)), to)
			}
		}
		at.X += vg.Length(advance) * scale
	}
	if len(path) > 0 {
		c.Fill(path)
	}
}
