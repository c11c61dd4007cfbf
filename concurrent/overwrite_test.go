package concurrent_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
	"github.com/dashcache/dashcache/policy"
)

// overwriters are the calls that can replace a value without the segment's lock.
// Each returns the value that it replaced, or 0.
var overwriters = map[string]func(c *intCache, key, value int) int{
	"Swap": func(c *intCache, key, value int) int {
		old, _ := c.AsMap().Swap(key, value)
		return old
	},
	"Compute": func(c *intCache, key, value int) (replaced int) {
		c.Compute(key, func(old int, _ bool) (int, concurrent.Op) {
			replaced = old
			return value, concurrent.OpSet
		})
		return replaced
	},
}

func oneHour(int, int) time.Duration { return time.Hour }

// forEachOverwrite runs test in a bubble for each way in which a value is replaced: in
// place, or by a new entry because of its deadline or because a listener wants the old one.
func forEachOverwrite(t *testing.T, test func(t *testing.T, cfg intConfig, overwrite func(c *intCache, key, value int) int)) {
	for way, cfg := range map[string]intConfig{
		"plain": {},
		"timed": {TTLFunc: oneHour},
		"heard": {OnRemove: func(int, int, concurrent.Cause) {}},
	} {
		for name, overwrite := range overwriters {
			runInBubble(t, way+"/"+name, func(t *testing.T) { test(t, cfg, overwrite) })
		}
	}
}

// holdKey starts a Compute that adds one to key 1, and keeps it from ending until release is called.
func holdKey(c *intCache) (release func()) {
	gate := make(chan struct{})
	go c.Compute(1, func(old int, found bool) (int, concurrent.Op) {
		<-gate
		return addOne(old, found)
	})
	synctest.Wait()
	return func() {
		close(gate)
		synctest.Wait()
	}
}

// The writes run on the goroutine that has the lock, so one that took it would hang.
func TestOverwritesReturnWhileTheSegmentIsLocked(t *testing.T) {
	forEachOverwrite(t, func(t *testing.T, cfg intConfig, overwrite func(*intCache, int, int) int) {
		for _, cfg.MaxEntries = range []int{0, 10} {
			c := newCache(t, cfg)
			c.Set(1, 1)
			unlock := concurrent.LockSegment(c, 1)
			old := overwrite(c, 1, 2)
			unlock()
			require.Equal(t, 1, old)
			require.Equal(t, map[int]int{1: 2}, contents(c))
		}
	})
}

// A writer that spun would keep synctest.Wait from returning.
func TestWritersSleepInOrderBehindAComputeOfAPresentKey(t *testing.T) {
	for name, meanwhile := range map[string]func(c *intCache){
		"at rest":  func(*intCache) {},
		"rebuilt":  func(c *intCache) { fill(c, 100, 200) },
		"spared":   func(c *intCache) { _ = c.Resize(2, 0); fill(c, 100, 110); _ = c.Resize(0, 0) },
		"switched": func(c *intCache) { _ = c.SetPolicy(policy.LRU()) },
	} {
		t.Run(name, func(t *testing.T) {
			forEachOverwrite(t, func(t *testing.T, cfg intConfig, overwrite func(*intCache, int, int) int) {
				cfg.MaxEntries = 1000
				c := newCache(t, cfg)
				c.Set(1, 10)
				release := holdKey(c)
				for i := range 3 {
					go func() { assert.Equal(t, 11+i, overwrite(c, 1, 12+i)) }()
					synctest.Wait()
					meanwhile(c)
				}
				require.Equal(t, 10, contents(c)[1])
				release()
				require.Equal(t, 14, contents(c)[1])
			})
		})
	}
}

func TestAWriterThatComesAsAComputeEndsDoesNotJumpTheQueue(t *testing.T) {
	forEachOverwrite(t, func(t *testing.T, cfg intConfig, overwrite func(*intCache, int, int) int) {
		c := newCache(t, cfg)
		for range 20 {
			c.Set(1, 10)
			c.Compute(1, func(old int, found bool) (int, concurrent.Op) {
				go c.Set(1, 12)
				synctest.Wait()
				return addOne(old, found)
			})
			require.Equal(t, 12, overwrite(c, 1, 13))
		}
	})
}

func TestDeletesWaitForACompute(t *testing.T) {
	for name, remove := range map[string]func(c *intCache) bool{
		"Delete":           func(c *intCache) bool { old, _ := c.Delete(1); return old == 11 },
		"CompareAndDelete": func(c *intCache) bool { return !c.AsMap().CompareAndDelete(1, 10) },
		"DeleteFunc":       func(c *intCache) bool { return c.DeleteFunc(func(_, value int) bool { return value == 10 }) == 0 },
	} {
		runInBubble(t, name, func(t *testing.T) {
			c := newCache(t, intConfig{})
			c.Set(1, 10)
			release := holdKey(c)
			go func() { assert.True(t, remove(c), "it should have met the computed value") }()
			synctest.Wait()
			require.True(t, c.Contains(1))
			release()
		})
	}
}

// A segment takes the short paths only once it has been written, hence the other key.
func TestADeleteWaitsForAComputeOfAnAbsentKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intConfig{})
		c.Set(2, 2)
		release := holdKey(c)
		go c.Delete(1)
		synctest.Wait()
		release()
		require.False(t, c.Contains(1))
	})
}

func TestAWriteOnAShortPathBeatsALoad(t *testing.T) {
	for name, beater := range loadBeaters {
		runInBubble(t, name, func(t *testing.T) {
			c := newCache(t, intConfig{MaxEntries: 100})
			c.Set(2, 2)
			loaded := startLoad(t.Context(), c, 1, (&slowBackend{delay: time.Second, value: 5}).load)
			beater.write(c)
			require.Equal(t, 5, loaded().value)
			c.Delete(2)
			require.Equal(t, beater.holds, contents(c))
		})
	}
}

func TestAComputeWhoseEntryWasRemovedStillBeatsALoad(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intConfig{})
		c.Set(1, 10)
		release := holdKey(c)
		c.Clear()
		loaded := startLoad(t.Context(), c, 1, (&slowBackend{delay: time.Second, value: 5}).load)
		release()
		require.Equal(t, 5, loaded().value)
		require.Zero(t, c.Len())
	})
}

func TestWritersStillWaitForAComputeWhoseEntryWasRemoved(t *testing.T) {
	forEachOverwrite(t, func(t *testing.T, cfg intConfig, overwrite func(*intCache, int, int) int) {
		cfg.MaxEntries = 1
		for name, remove := range map[string]func(c *intCache){
			"cleared": (*intCache).Clear,
			"evicted": func(c *intCache) { c.Set(2, 2); c.Delete(2) },
			"expired": func(*intCache) { passTime(time.Hour) },
		} {
			c := newCache(t, cfg)
			c.SetWithTTL(1, 10, time.Minute)
			release := holdKey(c)
			remove(c)
			go func() { assert.Zero(t, overwrite(c, 1, 20), name) }()
			synctest.Wait()
			require.Zero(t, c.Len(), name)
			release()
			require.Equal(t, map[int]int{1: 20}, contents(c), name)
		}
	})
}

func TestAnOverwriteThatChangesTheWeightIsCounted(t *testing.T) {
	forEachOverwrite(t, func(t *testing.T, cfg intConfig, overwrite func(*intCache, int, int) int) {
		cfg.MaxWeight, cfg.Weigher = 10, weighValue
		c := newCache(t, cfg)
		fill(c, 4, 6)
		overwrite(c, 4, 2)
		require.EqualValues(t, 7, c.Weight())
		overwrite(c, 4, 6)
		require.Equal(t, map[int]int{4: 6}, contents(c))
	})
}

func TestAnOverwriteThatBringsTheDeadlineForwardIsSweptOnTime(t *testing.T) {
	for name, overwrite := range overwriters {
		for _, first := range []time.Duration{time.Hour, concurrent.Forever} {
			runInBubble(t, name, func(t *testing.T) {
				c := newCache(t, intConfig{TTLFunc: func(int, int) time.Duration { return time.Second }})
				c.SetWithTTL(1, 1, first)
				overwrite(c, 1, 2)
				passTime(2 * time.Second)
				require.Zero(t, c.Len())
			})
		}
	}
}

func TestAPolicyThatComesInHearsOfEachOverwrite(t *testing.T) {
	forEachOverwrite(t, func(t *testing.T, cfg intConfig, overwrite func(*intCache, int, int) int) {
		cfg.MaxEntries = 10
		c, calls := newCache(t, cfg), 0
		c.Set(1, 1)
		release := holdKey(c)
		require.NoError(t, c.SetPolicy(fragile{trip: func() { calls++ }}))
		calls = 0
		release()
		overwrite(c, 1, 3)
		require.Equal(t, 2, calls)
	})
}
