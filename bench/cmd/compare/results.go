package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"

	"golang.org/x/perf/benchfmt"
)

// A sample is one line of benchmark output.
type sample struct {
	benchmark string // Throughput
	row       string // workload=read/keys=uint64
	cache     string // otter
	line      *benchfmt.Result
}

// results holds samples in the order in which they were taken.
type results []sample

var errNoResults = errors.New("no benchmark results")

func readResults(path string) (results, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return parseResults(bytes.NewReader(text), path)
}

func parseResults(r io.Reader, name string) (all results, err error) {
	lines := benchfmt.NewReader(r, name)
	for lines.Scan() {
		switch record := lines.Result().(type) {
		case *benchfmt.SyntaxError:
			return nil, record
		case *benchfmt.Result:
			all = append(all, newSample(record.Clone()))
		}
	}
	if lines.Err() == nil && all == nil {
		return nil, fmt.Errorf("%s: %w", name, errNoResults)
	}
	return all, lines.Err()
}

func newSample(line *benchfmt.Result) sample {
	base, parts := line.Name.Parts()
	s := sample{benchmark: string(base), line: line}
	for _, part := range parts {
		if cache, ok := strings.CutPrefix(string(part), "/cache="); ok {
			s.cache = cache
		} else if part[0] == '/' { // The last part may be GOMAXPROCS.
			s.row += string(part)
		}
	}
	s.row = strings.TrimPrefix(s.row, "/")
	return s
}

// text returns the results in Go's benchmark format.
func (all results) text() (*bytes.Buffer, error) {
	var text bytes.Buffer
	w := benchfmt.NewWriter(&text)
	for _, s := range all {
		if err := w.Write(s.line); err != nil {
			return nil, err
		}
	}
	return &text, nil
}

// updatedBy replaces whole rows, so that no ratio spans two runs. Rows keep their places.
func (all results) updatedBy(fresh results) (merged results) {
	id := func(s sample) string { return s.benchmark + "/" + s.row }
	for _, row := range slices.Concat(all, fresh).distinct(id) {
		inRow := func(s sample) bool { return id(s) == row }
		samples := fresh.where(inRow)
		if samples == nil || samples[0].benchmark == roundTrip {
			samples = append(all.where(inRow), samples...)
		}
		merged = append(merged, samples...)
	}
	return merged
}

func (all results) where(keep func(sample) bool) (kept results) {
	for _, s := range all {
		if keep(s) {
			kept = append(kept, s)
		}
	}
	return kept
}

func (all results) of(benchmark string) results {
	return all.where(func(s sample) bool { return s.benchmark == benchmark })
}

func (all results) by(cache string) results {
	return all.where(func(s sample) bool { return s.cache == cache })
}

// with keeps the samples whose row has the part key=value.
func (all results) with(key, value string) results {
	return all.where(func(s sample) bool { return s.label(key) == value })
}

// label returns the value of a key in the sample's row, or "".
func (s sample) label(key string) string {
	for part := range strings.SplitSeq(s.row, "/") {
		if value, ok := strings.CutPrefix(part, key+"="); ok {
			return value
		}
	}
	return ""
}

// distinct returns the values of a field, other than "", in order of first appearance.
func (all results) distinct(field func(sample) string) (values []string) {
	for _, s := range all {
		if v := field(s); v != "" && !slices.Contains(values, v) {
			values = append(values, v)
		}
	}
	return values
}

// groups gathers the samples that have the same value of a field.
func (all results) groups(field func(sample) string) (groups []results) {
	places := map[string]int{}
	for _, s := range all {
		place, ok := places[field(s)]
		if !ok {
			place, groups = len(groups), append(groups, nil)
			places[field(s)] = place
		}
		groups[place] = append(groups[place], s)
	}
	return groups
}

func (all results) caches() []string { return all.distinct(func(s sample) string { return s.cache }) }

const (
	rate = "Mops/s" // millions of operations a second, derived from ns/op
	hits = "hit%"
)

// values returns the measurements in a unit, as the benchmark reported it.
func (all results) values(unit string) (values []float64) {
	for _, s := range all {
		for _, v := range s.line.Values {
			if v.OrigUnit != "" {
				v.Value, v.Unit = v.OrigValue, v.OrigUnit
			}
			if v.Unit == unit {
				values = append(values, v.Value)
			} else if unit == rate && v.Unit == "ns/op" && v.Value > 0 {
				values = append(values, 1000/v.Value)
			}
		}
	}
	return values
}

// median is NaN if nothing was measured.
func (all results) median(unit string) float64 { return median(all.values(unit)) }

func median(values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
