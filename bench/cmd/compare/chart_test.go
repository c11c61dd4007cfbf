package main

import (
	"encoding/xml"
	"regexp"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// barLengths returns the lengths of the filled shapes, which are all bars.
func barLengths(t *testing.T, c chart) (lengths []float64) {
	t.Helper()
	svg, err := c.svg()
	require.NoError(t, err)
	for _, match := range regexp.MustCompile(`<path d="M([\d.]+),[\d.]+L([\d.]+),[^>]*fill:#`).FindAllStringSubmatch(string(svg), -1) {
		left, _ := strconv.ParseFloat(match[1], 64)
		right, _ := strconv.ParseFloat(match[2], 64)
		lengths = append(lengths, right-left)
	}
	return lengths
}

func TestSpeedsShareAScaleAcrossPanelsAndCharts(t *testing.T) {
	all := charts(parse(t, `
BenchmarkServices/workload=a/cache=dashcache 1 10 ns/op
BenchmarkServices/workload=a/cache=otter 1 20 ns/op
BenchmarkServices/workload=b/cache=dashcache 1 200 ns/op
BenchmarkServices/workload=b/cache=otter 1 100 ns/op
BenchmarkThroughput/workload=c/keys=string/cache=dashcache 1 10 ns/op
BenchmarkThroughput/workload=c/keys=string/cache=otter 1 40 ns/op
`))
	require.Len(t, all, 2)
	got := append(barLengths(t, all[0]), barLengths(t, all[1])...)
	require.Len(t, got, 6)
	one := got[1]
	assert.InEpsilonSlice(t, []float64{2 * one, one, one / 2, one, 4 * one, one}, got, 0.01)
}

func TestChartsShowNamesAsText(t *testing.T) {
	all := parse(t, "BenchmarkMemory/entries=1000/cache=<a&b> 1 125 B/entry\nBenchmarkMemory/entries=2/cache=dashcache 1 64 B/entry\n")
	svg, err := charts(all)[0].svg()
	require.NoError(t, err)
	var image struct {
		Text []string `xml:"g>text"`
	}
	require.NoError(t, xml.Unmarshal(svg, &image))
	assert.Subset(t, image.Text, []string{"1,000", "<a&b>", "64.0", "0", "50", "100"})
}
