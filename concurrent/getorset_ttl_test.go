package concurrent_test

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
)

func requireGetOrSet(t *testing.T, c *intCache, value int, ttl time.Duration, want int) {
	t.Helper()
	actual, loaded := c.GetOrSetWithTTL(1, value, ttl)
	require.Equal(t, want, actual)
	require.Equal(t, want != value, loaded)
}

func TestGetOrSetWithTTLTimesOnlyTheValueThatItSets(t *testing.T) {
	for kind, cfg := range map[string]intConfig{"plain": {}, "TTL": {TTL: time.Second}, "IdleTTL": {IdleTTL: time.Hour}} {
		runInBubble(t, kind, func(t *testing.T) {
			c := newCache(t, cfg)
			requireGetOrSet(t, c, 1, time.Minute, 1)
			passTime(20 * time.Second)
			for _, ttl := range []time.Duration{-1, 0, time.Second, concurrent.Forever} {
				requireGetOrSet(t, c, 2, ttl, 1)
			}
			requireLivesFor(t, c, 40*time.Second)

			requireGetOrSet(t, c, 3, time.Minute, 3)
			assert.Equal(t, concurrent.Stats{Hits: 4, Misses: 2, Inserts: 2, Expirations: 1}, c.Stats())
			requireLivesFor(t, c, time.Minute)
		})
	}
}

func TestGetOrSetWithNoTimeLeftSetsNothing(t *testing.T) {
	c := newCache(t, intConfig{MaxEntries: 1})
	c.Set(2, 2)
	requireGetOrSet(t, c, 1, 0, 1)
	requireGetOrSet(t, c, 1, -time.Hour, 1)
	assert.Equal(t, map[int]int{2: 2}, contents(c))
}

func TestGetOrSetWithTTLBeatsALoad(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intConfig{})
		load := startLoad(t.Context(), c, 1, (&slowBackend{delay: time.Second, value: 5}).load)
		requireGetOrSet(t, c, 7, time.Minute, 7)
		load()
		requireLivesFor(t, c, 59*time.Second)
	})
}

func TestALeaseHasOneHolderAndThatHoldersTTL(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intConfig{})
		lease := func(id int) time.Duration { return time.Duration(id+1) * time.Millisecond }
		for range scaled(3000) {
			var winners atomic.Int32
			var saw [4]int
			inParallel(len(saw), func(id int) {
				var loaded bool
				if saw[id], loaded = c.GetOrSetWithTTL(1, id, lease(id)); !loaded {
					winners.Add(1)
				}
			})
			holder, _ := c.Peek(1)
			require.EqualValues(t, 1, winners.Load())
			require.Equal(t, [...]int{holder, holder, holder, holder}, saw)
			requireLivesFor(t, c, lease(holder))
		}
	})
}
