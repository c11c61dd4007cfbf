package main

import (
	"encoding/csv"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/dashcache/dashcache/bench/internal/trace"
)

// writeSummary says how the trace was understood, so that a wrong guess shows.
func (s *study) writeSummary(w io.Writer) error {
	t := s.trace
	counts := fmt.Sprintf("%d requests, %d distinct keys", t.Count(trace.Get), t.Distinct)
	if t.Ops != nil {
		counts += fmt.Sprintf(" (writes: %d, deletes: %d)", t.Count(trace.Set), t.Count(trace.Delete))
	}
	_, err := fmt.Fprintf(w, "%s: %s\nRead as: %s\n", printable(s.name), counts, t.ReadAs)
	return err
}

func (s *study) writeTables(w io.Writer) error {
	var text strings.Builder
	for _, m := range s.measures() {
		fmt.Fprintf(&text, "\n%s\n%s\t", m.title, s.unit.name)
		for _, c := range s.curves {
			if m.covers(c) {
				text.WriteString(c.policy + "\t")
			}
		}
		for i, n := range s.limits {
			fmt.Fprintf(&text, "\n%s\t", s.unit.format(n))
			for _, c := range s.curves {
				if m.covers(c) {
					fmt.Fprintf(&text, "%.2f\t", m.of(c.results[i]))
				}
			}
		}
		text.WriteString("\n")
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	if _, err := io.WriteString(table, text.String()); err != nil {
		return err
	}
	return table.Flush()
}

// writeCSV writes only numbers and fixed names. With none of the user's text in
// it, no cell can turn into a spreadsheet's formula, whatever it is split at.
func (s *study) writeCSV(w io.Writer) error {
	rows := [][]string{{"policy", "max_" + s.unit.name}}
	for _, m := range s.measures() {
		rows[0] = append(rows[0], m.column)
	}
	for _, c := range s.curves {
		for i, n := range s.limits {
			row := []string{c.policy, strconv.FormatInt(n, 10)}
			for _, m := range s.measures() {
				cell := ""
				if m.covers(c) {
					cell = fmt.Sprintf("%.4f", m.of(c.results[i]))
				}
				row = append(row, cell)
			}
			rows = append(rows, row)
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// printable replaces what a terminal would obey, or XML refuse, in the user's text.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}
