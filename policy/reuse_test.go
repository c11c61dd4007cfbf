package policy_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dashcache/dashcache/concurrent"
)

// hitShare plays keys through the default policy, and returns the share of the
// second half that hit.
func hitShare(limit, requests int, key func(i int) int) float64 {
	c := concurrent.Must(concurrent.New(concurrent.Config[int, int]{
		MaxEntries: limit,
		Hasher:     func(key int) uint64 { return uint64(key) },
	}))
	hits := 0
	for i := range requests {
		if _, ok := c.Get(key(i)); !ok {
			c.Set(key(i), 0)
		} else if i >= requests/2 {
			hits++
		}
	}
	return float64(hits) / float64(requests-requests/2)
}

func TestReuseKeepsMostOfALoopThatDoesNotFit(t *testing.T) {
	const limit = 1000
	for _, loop := range []int{1020, 1050, 1100, 1200, 1500, 2000, 5000} {
		got := hitShare(limit, 40*loop, func(i int) int { return i % loop })
		assert.Greater(t, got, 0.9*limit/float64(loop), "a loop of %d", loop)
	}
}

func TestReuseKeepsItsWorkingSetThroughAScan(t *testing.T) {
	got := hitShare(1000, 60_000, func(i int) int {
		if i%3 == 0 {
			return -(i / 3 % 800)
		}
		return i
	})
	assert.InDelta(t, 1.0/3, got, 0.01)
}

// Where popularity never changes, the best that can be done is to hold the most
// popular keys. A trial queue that grows for no reason falls well short of that.
func TestReuseIsNearTheBestOnSteadyPopularity(t *testing.T) {
	const keys = 1 << 16
	cumulative, total := make([]float64, keys), 0.0
	for i := range cumulative {
		total += math.Pow(float64(i+1), -0.9)
		cumulative[i] = total
	}
	for _, limit := range []int{500, 2500} {
		random := rand.New(rand.NewPCG(1, 2))
		got := hitShare(limit, 300_000, func(int) int {
			key, _ := slices.BinarySearch(cumulative, random.Float64()*total)
			return key
		})
		assert.Greater(t, got, cumulative[limit-1]/total-0.03, "at %d", limit)
	}
}
