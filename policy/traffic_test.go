package policy_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/internal/race"
	"github.com/dashcache/dashcache/policy"
)

// settled returns the hit ratio on a shape once five times the limit has been written.
func (c *client) settled(s shape) float64 {
	c.play(s)
	return c.play(s)
}

// sixthLap returns the hit ratio on a loop after five laps.
func (c *client) sixthLap() float64 {
	for range 5 {
		c.lap()
	}
	return c.lap()
}

// kinds names a shape of each kind, for the tests that cannot afford them all.
var kinds = []string{"lag 2", "lag 10", "lag 50", "batches of 50", "hot set, lag 50", "logins 50", "twice 30"}

// manySegments returns a large limit. The detector slows the work of one goroutine
// twentyfold, and can find no race in it.
func manySegments() int {
	if testing.Short() || race.Enabled {
		return 2500
	}
	return 20_000
}

func TestRecentWritesAreKeptAndThenALoop(t *testing.T) {
	for name, s := range recent {
		limits := []int{100, 1000}
		if slices.Contains(kinds, name) {
			limits = append(limits, manySegments())
		}
		for _, limit := range limits {
			t.Run(fmt.Sprint(name, "/", limit), func(t *testing.T) {
				t.Parallel()
				seed := uint64(len(name))
				lru := newClient(policy.LRU(), limit, seed).settled(s)
				c := newClient(policy.Reuse(), limit, seed)
				assert.GreaterOrEqual(t, c.settled(s), lru-5)
				assert.GreaterOrEqual(t, c.sixthLap(), 75.0, "the loop")
				if slices.Contains(kinds, name) {
					assert.GreaterOrEqual(t, newClient(policy.Auto(), limit, seed).settled(s), lru-5, "Auto")
				}
			})
		}
	}
}

func TestRecentWritesAreKeptAfterOtherTraffic(t *testing.T) {
	t.Parallel()
	for _, name := range kinds {
		for _, limit := range []int{100, 1000} {
			c := newClient(policy.Reuse(), limit, 1)
			c.sixthLap()
			c.sixthLap()
			assert.GreaterOrEqual(t, c.settled(recent[name]), newClient(policy.LRU(), limit, 1).settled(recent[name])-5,
				"%s at %d", name, limit)
		}
	}
}

func TestRecentWritesAreKeptUnderAWeightLimit(t *testing.T) {
	t.Parallel()
	for name, s := range recent {
		c := newWeightedClient(policy.Reuse(), 1000)
		assert.GreaterOrEqual(t, c.settled(s), newWeightedClient(policy.LRU(), 1000).settled(s)-5, name)
		assert.GreaterOrEqual(t, c.sixthLap(), 75.0, "a loop after %s", name)
	}
}

func TestAutoSeesTrafficThatIsNotRefilled(t *testing.T) {
	for _, name := range []string{"lag 50", "batches of 50", "logins 50", "renewed 20"} {
		// Coldest keeps what it has for ever, and so hits little on these.
		c := newClient(policy.Auto(policy.Coldest(), policy.LRU()), 1000, 0)
		for key := range 1000 {
			c.getOrFill(5<<32 + key)
			c.getOrFill(5<<32 + key)
		}
		c.play(recent[name])
		assert.Greater(t, c.settled(recent[name]), 95.0, name)
		assert.Equal(t, "auto(lru)", c.cache.Policy(), name)
	}
}

func TestAnEmptiedCacheDoesAsWellAsANewOne(t *testing.T) {
	t.Parallel()
	traffic := map[string]func(*client) float64{
		"lag":  func(c *client) float64 { c.steps += 1 << 20; return c.play(lagged(50)) },
		"loop": func(c *client) float64 { c.lap(); return (c.lap() + c.lap()) / 2 },
	}
	empty := map[string]func(*testing.T, *client){
		"Clear": func(_ *testing.T, c *client) { c.cache.Clear() },
		"Resize": func(t *testing.T, c *client) {
			require.NoError(t, c.cache.Resize(1, 0))
			for i := range 300 {
				c.getOrFill(6<<32 + i/3 + i%2)
			}
			require.NoError(t, c.cache.Resize(c.limit, 0))
		},
	}
	for _, limit := range []int{100, 1000, 5000} {
		for how, empty := range empty {
			for name, play := range traffic {
				for before, playBefore := range traffic {
					c := newClient(policy.Reuse(), limit, 0)
					playBefore(c)
					empty(t, c)
					assert.GreaterOrEqual(t, play(c), play(newClient(policy.Reuse(), limit, 0))-3,
						"%s, %s, %s at %d", before, how, name, limit)
				}
			}
		}
	}
}
