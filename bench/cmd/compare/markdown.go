package main

import (
	"math"
	"strconv"
	"strings"
)

// A table is a header and rows of plain text.
type table struct {
	labels int // how many columns, from the left, are not figures
	notes  int // and how many from the right
	header []string
	rows   [][]string
}

var escaper = strings.NewReplacer(
	`\`, `\\`, "|", `\|`, "*", `\*`, "_", `\_`, "`", "\\`", "[", `\[`, "<", "&lt;", "&", "&amp;")

func (t table) markdown() string {
	var b strings.Builder
	line := func(cells []string) {
		for _, cell := range cells {
			b.WriteString("| " + escaper.Replace(cell) + " ")
		}
		b.WriteString("|\n")
	}
	line(t.header)
	const words, figures = "| --- ", "| ---: "
	b.WriteString(strings.Repeat(words, t.labels) + strings.Repeat(figures, len(t.header)-t.labels-t.notes) + strings.Repeat(words, t.notes) + "|\n")
	for _, row := range t.rows {
		line(row)
	}
	return b.String()
}

const missing = "–"

// figure shows three digits, or all that stand before the point.
func figure(v float64) string {
	switch {
	case math.IsNaN(v):
		return missing
	case v < 9.995:
		return strconv.FormatFloat(v, 'f', 2, 64)
	case v < 99.95:
		return strconv.FormatFloat(v, 'f', 1, 64)
	}
	return grouped(strconv.FormatFloat(v, 'f', 0, 64))
}

// rounded returns the number that figure shows.
func rounded(v float64) float64 {
	shown, err := strconv.ParseFloat(strings.ReplaceAll(figure(v), ",", ""), 64)
	if err != nil {
		return math.NaN()
	}
	return shown
}

func multiple(v float64) string {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return missing
	}
	return figure(v) + "×"
}

// grouped puts commas in a whole number, and leaves other text alone.
func grouped(s string) string {
	if _, err := strconv.ParseUint(s, 10, 64); err == nil {
		for i := len(s) - 3; i > 0; i -= 3 {
			s = s[:i] + "," + s[i:]
		}
	}
	return s
}
