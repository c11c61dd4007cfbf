package policy_test

import (
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/policy"
)

// hitCounter returns a policy that adds its hit notices to n.
func hitCounter(n *uint64) policy.Factory {
	return rogue{before: func(method string) {
		if method == "Hit" {
			*n++
		}
	}}
}

func TestHitNoticesAreExactWithOneGoroutine(t *testing.T) {
	for _, switched := range []bool{false, true} {
		var notices uint64
		c := newCache(hitCounter(&notices), churnConfig)
		if switched {
			c = newCache(policy.Reuse(), churnConfig)
			require.NoError(t, c.SetPolicy(hitCounter(&notices)))
		}
		for i := range uint64(20_000) {
			churn(c, i)
		}
		require.Greater(t, notices, uint64(1000))
		require.Equal(t, c.Stats().Hits, notices)
	}
}

func TestLookingIsNotAHit(t *testing.T) {
	var notices uint64
	c := newCache(hitCounter(&notices), config{MaxEntries: 10})
	c.Set(1, 1)
	c.Peek(1)
	c.Contains(1)
	c.Inspect(1)
	require.Len(t, keysOf(c), 1)
	require.Zero(t, notices)
	c.GetOrSet(1, 1)
	require.EqualValues(t, 1, notices)
}

func TestAReadDropsItsNoticeRatherThanWait(t *testing.T) {
	var c *cache
	notices, hits := 0, 0
	c = newCache(rogue{before: func(method string) {
		switch method {
		case "Hit":
			notices++
		case "Update": // the segment is locked
			var reader sync.WaitGroup
			reader.Go(func() { hits = hitsAmong(c, 2) })
			reader.Wait()
		}
	}}, config{MaxEntries: 10})
	c.Set(0, 1)
	c.Set(1, 1)
	c.Set(1, 2)
	require.Equal(t, 2, hits)
	require.Zero(t, notices)
}

// The cache may sample the hits of a built-in policy, but not of one it does not know.
func TestOneGoroutinesHitsAreNotSampled(t *testing.T) {
	for _, f := range []policy.Factory{policy.LRU(), policy.GDSF()} {
		var evicted [2][]uint64
		for i, f := range []policy.Factory{f, struct{ policy.Factory }{f}} {
			c := newCache(f, config{MaxEntries: 3000, OnRemove: onEvict(&evicted[i])})
			keys := rand.NewZipf(rand.New(rand.NewPCG(1, 2)), 1.01, 10, 10_000)
			for range 100_000 {
				request(c, keys.Uint64(), 1)
			}
		}
		require.Greater(t, len(evicted[0]), 10_000)
		require.True(t, slices.Equal(evicted[0], evicted[1]), f.Name())
	}
}

// zipfHits plays skewed traffic from so many goroutines, and returns the percentage of hits.
func zipfHits(f policy.Factory, limit, goroutines int) float64 {
	const requests = 200_000
	c := newCache(f, config{MaxEntries: limit})
	var wg sync.WaitGroup
	for g := range goroutines {
		wg.Go(func() {
			keys := rand.NewZipf(rand.New(rand.NewPCG(uint64(g), 1)), 1.01, 10, uint64(10*limit))
			for range requests / goroutines {
				request(c, keys.Uint64(), 1)
			}
		})
	}
	wg.Wait()
	return 100 * float64(c.Stats().Hits) / requests
}

func TestDroppedNoticesCostUnderAPoint(t *testing.T) {
	for _, f := range []policy.Factory{policy.LRU(), policy.GDSF()} {
		for _, limit := range []int{500, 5000} {
			exact, shared := zipfHits(f, limit, 1), zipfHits(f, limit, 2)
			t.Logf("%s at %d: %.2f alone, %.2f shared", f.Name(), limit, exact, shared)
			assert.Greater(t, shared, exact-1, "%s at %d", f.Name(), limit)
		}
	}
}
