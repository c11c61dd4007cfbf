package main

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func parse(t *testing.T, text string) results {
	t.Helper()
	all, err := parseResults(strings.NewReader(text), "test")
	require.NoError(t, err)
	return all
}

func TestNamesSplitIntoRowAndCache(t *testing.T) {
	for name, want := range map[string][3]string{
		"Map/workload=big-read/keys=string/cache=xsync-v4-16": {"Map", "workload=big-read/keys=string", "xsync-v4"},
		"Map/workload=read/cache=xsync-v4":                    {"Map", "workload=read", "xsync-v4"},
		"RoundTrip-2":                                         {"RoundTrip", "", ""},
	} {
		s := parse(t, "Benchmark"+name+" 1 5 ns/op\n")[0]
		assert.Equal(t, want, [3]string{s.benchmark, s.row, s.cache})
	}
}

func TestUnitsSurviveSaving(t *testing.T) {
	text, err := parse(t, "cpu: Z80\nBenchmarkX 1 8 ns/op 120 p99.9-ns 61.5 hit% 70 cpu-ns/expiry\nPASS\n").text()
	require.NoError(t, err)
	all := parse(t, text.String())
	for unit, want := range map[string]float64{"ns/op": 8, rate: 125, "p99.9-ns": 120, "hit%": 61.5, "cpu-ns/expiry": 70} {
		assert.Equal(t, want, all.median(unit), unit)
	}
	assert.True(t, math.IsNaN(all.median("B/entry")))
	assert.Equal(t, "Z80", all[0].line.GetConfig("cpu"))
}

func TestBadResultsAreRefused(t *testing.T) {
	_, err := parseResults(strings.NewReader("BenchmarkX 1 5 ns/op\nBenchmarkX 1 fast ns/op\n"), "old.txt")
	require.ErrorContains(t, err, "old.txt:2")
	_, err = parseResults(strings.NewReader("PASS\n"), "old.txt")
	require.EqualError(t, err, "old.txt: no benchmark results")
}

func TestMedian(t *testing.T) {
	assert.Equal(t, 2.0, median([]float64{9, 1, 2}))
	assert.Equal(t, 2.5, median([]float64{9, 3, 1, 2}))
}

func TestAnUpdateReplacesWholeRowsInPlace(t *testing.T) {
	merged := parse(t, `
BenchmarkRoundTrip 1 1 ns/op
BenchmarkX/n=1/cache=a 1 2 ns/op
BenchmarkX/n=1/cache=b 1 3 ns/op
BenchmarkX/n=2/cache=a 1 4 ns/op
`).updatedBy(parse(t, `
BenchmarkRoundTrip 1 5 ns/op
BenchmarkY/n=2/cache=a 1 6 ns/op
BenchmarkX/n=1/cache=a 1 7 ns/op
`))
	assert.Equal(t, []float64{1, 5, 7, 4, 6}, merged.values("ns/op"))
}
