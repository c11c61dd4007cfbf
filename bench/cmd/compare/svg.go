package main

import (
	"bytes"
	"fmt"
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A chart has no background, and these mid tones show on both white and black.
var (
	ink       = color.RGBA{0x76, 0x7d, 0x87, 0xff}
	highlight = color.RGBA{0x2f, 0x81, 0xf7, 0xff}
	muted     = color.RGBA{0x8c, 0x95, 0x9f, 0xff}
)

// Sizes in points.
const (
	chartWidth = 660
	barPitch   = 15
	titleRoom  = 26
	axisRoom   = 18
	nameRoom   = 64
	figureRoom = 36
)

func (c chart) svg() ([]byte, error) {
	columns := 3
	if len(c.panels) == 4 {
		columns = 2
	}
	// The layout goes from the top down, and the height is known only at the end.
	rows, tops, note := slices.Collect(slices.Chunk(c.panels, columns)), []vg.Length{titleRoom}, ""
	for i, row := range rows {
		most := 0
		for _, p := range row {
			most = max(most, len(p.bars))
			if slices.ContainsFunc(p.bars, func(b bar) bool { return b.cache == ristretto }) {
				note = dropsWrites
			}
		}
		tops = append(tops, tops[i]+titleRoom+vg.Length(most*barPitch)+axisRoom)
	}
	height := tops[len(rows)] + axisRoom
	image := vgsvg.New(chartWidth, height)
	canvas := draw.New(image)

	canvas.FillText(style(ink, 14, text.XCenter), vg.Point{X: chartWidth / 2, Y: height - titleRoom/2}, c.title)
	canvas.FillText(style(ink, 10, text.XCenter), vg.Point{X: chartWidth / 2, Y: axisRoom / 2}, note)
	width := chartWidth / vg.Length(columns)
	for i, row := range rows {
		for j, p := range row {
			c.drawPanel(&canvas, p, vg.Point{X: vg.Length(j) * width, Y: height - tops[i]}, width)
		}
	}

	var svg bytes.Buffer
	if _, err := image.WriteTo(&svg); err != nil {
		return nil, err
	}
	// Few readers have Liberation Sans, and these have the same widths.
	return bytes.ReplaceAll(svg.Bytes(), []byte("Liberation Sans"), []byte("Liberation Sans,Arial,Helvetica,sans-serif")), nil
}

// drawPanel draws p from its top left corner. Only dashcache's bar gets a figure; the tables have the rest.
func (c chart) drawPanel(canvas *draw.Canvas, p panel, corner vg.Point, width vg.Length) {
	x := func(value float64) vg.Length {
		return corner.X + nameRoom + (width-nameRoom-figureRoom)*vg.Length(value/c.longest)
	}
	top := corner.Y - titleRoom
	bottom := top - vg.Length(len(p.bars)*barPitch)
	canvas.FillText(style(ink, 13, text.XLeft), vg.Point{X: x(0), Y: top + 11}, p.title)
	for i := 0.0; i*c.step() <= c.longest; i++ {
		at := i * c.step()
		canvas.StrokeLine2(draw.LineStyle{Color: muted, Width: 0.25}, x(at), top, x(at), bottom)
		canvas.FillText(style(ink, 9, text.XCenter), vg.Point{X: x(at), Y: bottom - 6}, fmt.Sprintf("%.4g%s", at, c.suffix))
	}
	for i, b := range p.bars {
		const half = barPitch * 0.35
		y, fill := top-(vg.Length(i)+0.5)*barPitch, muted
		canvas.FillText(style(ink, 11, text.XRight), vg.Point{X: x(0) - 5, Y: y + 1.5}, display(b.cache))
		if b.cache == dashcache {
			fill = highlight
			canvas.FillText(style(fill, 11, text.XLeft), vg.Point{X: x(b.value) + 3, Y: y + 1.5}, figure(b.value)+c.suffix)
		}
		canvas.FillPolygon(fill, []vg.Point{{X: x(0), Y: y - half}, {X: x(b.value), Y: y - half}, {X: x(b.value), Y: y + half}, {X: x(0), Y: y + half}})
	}
}

func style(c color.Color, size vg.Length, align text.XAlignment) text.Style {
	return text.Style{
		Color:   c,
		Font:    font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
		XAlign:  align,
		YAlign:  text.YCenter,
		Handler: plot.DefaultTextHandler,
	}
}
