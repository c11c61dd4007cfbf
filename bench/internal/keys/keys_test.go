package keys

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func counts[K Key](s []K) map[K]int {
	m := map[K]int{}
	for _, k := range s {
		m[k]++
	}
	return m
}

func TestKeysAreDistinct(t *testing.T) {
	assert.Len(t, counts(Distinct[uint64](5000)), 5000)
	strs := Distinct[string](5000)
	assert.Len(t, counts(strs), 5000)
	assert.Len(t, strs[4999], 32)
}

func TestShuffledKeepsEveryKeyAndItsInput(t *testing.T) {
	all := Distinct[uint64](100)
	shuffled := Shuffled(all)
	assert.ElementsMatch(t, all, shuffled)
	assert.NotEqual(t, all, shuffled)
}

func TestZipfGivesEachRankItsShare(t *testing.T) {
	all := Distinct[uint64](1000)
	draws := Zipf(all, 0.9, 100_000)
	seen := counts(draws)
	for rank, k := range all {
		require.InDelta(t, float64(seen[all[0]])/math.Pow(float64(rank+1), 0.9), seen[k], 2, "rank %d", rank)
	}
	assert.Greater(t, len(counts(draws[:100])), 30, "the draws are not shuffled")
}

func TestWeightsHaveTheStatedMean(t *testing.T) {
	assert.InEpsilon(t, MeanWeight, meanWeight[uint64](), 0.03)
	assert.InEpsilon(t, MeanWeight, meanWeight[string](), 0.03)
}

func meanWeight[K Key]() float64 {
	const n = 20_000
	weigh, total := Weigher[K](), int64(0)
	for _, k := range Distinct[K](n) {
		total += weigh(k)
	}
	return float64(total) / n
}

func TestBodiesComeInEightSizes(t *testing.T) {
	sizes := map[int]int{}
	for _, body := range Bodies(Distinct[string](8000)) {
		sizes[len(body)]++
	}
	assert.Len(t, sizes, 8)
	for size := 64; size <= 8<<10; size *= 2 {
		assert.InEpsilon(t, 1000, sizes[size], 0.1, size)
	}
}
