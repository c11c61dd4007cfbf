package concurrent_test

import (
	"context"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
	"github.com/dashcache/dashcache/internal/race"
	"github.com/dashcache/dashcache/policy"
)

func TestUntouchedEntriesAreReportedWithinASecond(t *testing.T) {
	for _, spread := range []time.Duration{time.Second, time.Minute, 30 * 24 * time.Hour} {
		runInBubble(t, spread.String(), func(t *testing.T) {
			const n = 3000
			var reports [n]atomic.Int32
			c := newCache(t, concurrent.Config[int, time.Time]{
				OnRemove: func(key int, deadline time.Time, cause concurrent.Cause) {
					reports[key].Add(1)
					assert.Equal(t, concurrent.Expired, cause)
					assert.WithinRange(t, time.Now(), deadline, deadline.Add(time.Second))
				},
			})
			random := rand.New(rand.NewPCG(1, 2))
			for key := range n {
				ttl := 1 + time.Duration(random.Int64N(int64(spread)))
				c.SetWithTTL(key, time.Now().Add(ttl), ttl)
			}
			passTime(spread + time.Second)
			for key := range reports {
				require.EqualValues(t, 1, reports[key].Load(), "key %d", key)
			}
			assert.Equal(t, concurrent.Stats{Inserts: n, Expirations: n}, c.Stats())
			assert.Len(t, concurrent.Shares(c), 1, "the table should shrink again")
		})
	}
}

func TestTheTimerIsArmedOnlyWhileSomethingCanExpire(t *testing.T) {
	for name, end := range map[string]func(c *intCache){
		"expiry":    func(*intCache) { passTime(time.Minute + time.Second) },
		"Delete":    func(c *intCache) { c.Delete(1) },
		"Clear":     func(c *intCache) { c.Clear() },
		"overwrite": func(c *intCache) { c.SetWithTTL(1, 1, concurrent.Forever) },
		"SetTTL":    func(c *intCache) { c.SetTTL(1, concurrent.Forever) },
		"eviction":  func(c *intCache) { c.SetWithTTL(2, 2, concurrent.Forever) },
	} {
		runInBubble(t, name, func(t *testing.T) {
			c := newCache(t, intConfig{TTL: time.Minute, MaxEntries: 1})
			for range 2 {
				assert.False(t, concurrent.TimerArmed(c))
				c.Set(1, 1)
				assert.True(t, concurrent.TimerArmed(c))
				end(c)
			}
		})
	}
	runInBubble(t, "RefreshAfter alone", func(t *testing.T) {
		c := newCache(t, intConfig{RefreshAfter: time.Minute})
		fill(c, 0, 500)
		assert.False(t, concurrent.TimerArmed(c))
	})
}

// fillWithSomeExpired fills c with n keys. One in every so many has just expired,
// and is not yet swept.
func fillWithSomeExpired(t *testing.T, c *intCache, n, every int) {
	for key := range n {
		ttl := time.Hour
		if key%every == 0 {
			ttl = time.Minute
		}
		c.SetWithTTL(key, 1, ttl)
	}
	passTime(time.Minute)
	require.Equal(t, n, c.Len())
}

func TestExpiredEntriesMakeRoomBeforeLiveOnes(t *testing.T) {
	const n, every = 4000, 100
	const room = n / every
	limits := map[string]intConfig{"entries": {MaxEntries: n}, "weight": {MaxWeight: n, Weigher: weighValue}}
	for limit, cfg := range limits {
		for name, use := range map[string]func(t *testing.T, c *intCache){
			"Set": func(_ *testing.T, c *intCache) {
				for i := range room {
					c.Set(n+i, 1)
				}
			},
			"TrySet": func(t *testing.T, c *intCache) {
				for i := range room + 1 {
					_, _, err := c.TrySet(n+i, 1)
					require.Equal(t, i == room, err != nil, "write %d: %v", i, err)
				}
			},
			"GetOrLoad": func(t *testing.T, c *intCache) {
				for i := range room {
					requireLoaded(t, c, n+i, loadsValue(1), 1)
				}
			},
			"a heavier overwrite": func(t *testing.T, c *intCache) {
				_, _, err := c.TrySet(1, 1+room)
				require.NoError(t, err)
			},
			"Resize": func(t *testing.T, c *intCache) {
				require.NoError(t, c.Resize(max(cfg.MaxEntries-room, 0), max(cfg.MaxWeight-room, 0)))
			},
		} {
			runInBubble(t, limit+"/"+name, func(t *testing.T) {
				c := newCache(t, cfg)
				fillWithSomeExpired(t, c, n, every)
				use(t, c)
				assert.Zero(t, c.Stats().Evictions)
			})
		}
	}
}

func TestTheListenerMayUseTheCacheOnExpiry(t *testing.T) {
	for name, discover := range map[string]func(c *intCache){
		"timer":     func(*intCache) { passTime(time.Second) },
		"Set":       func(c *intCache) { c.Set(1, 5) },
		"other Set": func(c *intCache) { c.Set(2, 5) },
		"Compute":   func(c *intCache) { computeTo(c, 5, concurrent.OpSet) },
		"Clear":     func(c *intCache) { c.Clear() },
		"GetOrLoad": func(c *intCache) { _, _ = c.GetOrLoad(context.Background(), 1, loadsValue(5)) },
	} {
		runInBubble(t, name, func(t *testing.T) {
			var c *intCache
			var completed atomic.Int32
			c = newCache(t, intConfig{MaxEntries: 1, OnRemove: func(key, _ int, cause concurrent.Cause) {
				if cause != concurrent.Expired {
					return
				}
				c.Get(key)
				c.Delete(key)
				value, err := c.GetOrLoad(t.Context(), key, loadsValue(8))
				assert.NoError(t, err)
				assert.Equal(t, 8, value)
				c.SetWithTTL(key, 9, time.Hour)
				assert.Equal(t, 1, c.Len())
				completed.Add(1)
			}})
			c.SetWithTTL(1, 1, time.Minute)
			passTime(time.Minute)
			discover(c)
			assert.EqualValues(t, 1, completed.Load())
		})
	}
}

func TestAFailingListenerDoesNotStopTheSweep(t *testing.T) {
	for name, fail := range failures {
		runInBubble(t, name, func(t *testing.T) {
			logged := capturePanicLog(t)
			const n = 1000
			var calls atomic.Int32
			c := newCache(t, intConfig{TTL: time.Minute, OnRemove: func(int, int, concurrent.Cause) {
				calls.Add(1)
				fail()
			}})
			for round := 1; round <= 2; round++ {
				fill(c, 0, n)
				passTime(time.Minute + time.Second)
				assert.Zero(t, c.Len())
				assert.EqualValues(t, round*n, calls.Load())
				assert.False(t, concurrent.TimerArmed(c))
			}
			if name == "panic" {
				assert.Contains(t, logged.String(), "user code failed")
			}
		})
	}
}

// hookedPolicy is FIFO, but calls a hook before each removal, under the lock.
type hookedPolicy struct {
	policy.Policy
	segment policy.Segment
	hook    func(s policy.Segment, slot int)
}

func (p hookedPolicy) Name() string { return "hooked" }

func (p hookedPolicy) New(s policy.Segment) policy.Policy {
	return hookedPolicy{policy.FIFO().New(s), s, p.hook}
}

func (p hookedPolicy) Remove(e policy.Entry, evicted bool) {
	p.hook(p.segment, e.Slot)
	p.Policy.Remove(e, evicted)
}

// hashesOnRemove is a policy that brings the Hasher onto the cache's own goroutines.
var hashesOnRemove = hookedPolicy{hook: func(s policy.Segment, slot int) { s.KeyHash(slot) }}

func TestAHasherThatFailsDuringASweep(t *testing.T) {
	for name, fail := range failures {
		runInBubble(t, name, func(t *testing.T) {
			capturePanicLog(t)
			var broken atomic.Bool
			var failed atomic.Int32
			c, removed := newLoggedCache(t, intConfig{
				TTL: time.Minute, MaxEntries: 100, Policy: hashesOnRemove,
				Hasher: func(key int) uint64 {
					if broken.Load() {
						failed.Add(1)
						fail()
					}
					return uint64(key)
				},
			})
			fill(c, 0, 50)
			broken.Store(true)
			passTime(time.Minute + 10*time.Second)
			assert.Positive(t, failed.Load())
			assert.LessOrEqual(t, failed.Load(), int32(40), "it should pause between tries")
			assert.Empty(t, contents(c))

			broken.Store(false)
			passTime(time.Second)
			assert.Zero(t, c.Len())
			assert.Len(t, removed.take(), 50)
		})
	}
}

func TestEachValueIsReportedOnceWhileEntriesExpire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const writers = 8
		each := scaled(20_000)
		reports := make([]atomic.Int32, writers*each)
		deadlines := make([]time.Time, writers*each)
		c := newCache(t, intConfig{MaxEntries: 1500, OnRemove: func(_, value int, cause concurrent.Cause) {
			reports[value].Add(1)
			if late := !time.Now().Before(deadlines[value]); late != (cause == concurrent.Expired) {
				t.Errorf("value %d was %v, %v after its deadline", value, cause, time.Since(deadlines[value]))
			}
		}})
		inParallel(writers, func(id int) {
			random := rand.New(rand.NewPCG(uint64(id), 0))
			for value := id * each; value < (id+1)*each; value++ {
				ttl := time.Duration(1+random.IntN(40)) * 50 * time.Millisecond
				deadlines[value] = time.Now().Add(ttl)
				c.SetWithTTL(random.IntN(5000), value, ttl)
				if got, ok := c.Get(random.IntN(5000)); ok && !time.Now().Before(deadlines[got]) {
					t.Errorf("value %d was served after its deadline", got)
				}
				if value%10 == 0 {
					c.Delete(random.IntN(5000))
				}
				if value%20 == 0 {
					time.Sleep(50 * time.Millisecond)
				}
			}
		})
		passTime(3 * time.Second)
		for value := range reports {
			require.EqualValues(t, 1, reports[value].Load(), "value %d", value)
		}
	})
}

func TestTheHeapLevelsOffUnderWritesWithTTL(t *testing.T) {
	for name, cfg := range map[string]intConfig{
		"evicted first": {MaxEntries: 10_000, TTL: time.Hour},
		"expired first": {MaxEntries: 10_000, IdleTTL: 500 * time.Millisecond},
	} {
		runInBubble(t, name, func(t *testing.T) {
			c := newCache(t, cfg)
			key := 0
			write := func(n int) {
				for end := key + n; key < end; key += 1000 {
					fill(c, key, key+1000)
					time.Sleep(100 * time.Millisecond)
				}
			}
			write(40_000)
			level := liveHeap()
			writes := 10_000_000
			if testing.Short() || race.Enabled {
				writes = 100_000
			}
			write(writes)
			assert.Less(t, liveHeap()-level, int64(512<<10))
		})
	}
}

// droppedCaches returns weak pointers to caches whose timers are armed.
func droppedCaches(n int) (dropped []weak.Pointer[intCache]) {
	for i := range n {
		var c *intCache
		cfg := intConfig{TTL: time.Hour}
		if i%2 == 0 {
			cfg.OnRemove = func(key, _ int, _ concurrent.Cause) { c.Delete(key) }
		}
		c = concurrent.Must(concurrent.New(cfg))
		fill(c, 0, 10)
		dropped = append(dropped, weak.Make(c))
	}
	return dropped
}

func requireCollected(t *testing.T, dropped []weak.Pointer[intCache]) {
	t.Helper()
	runtime.GC()
	runtime.GC()
	for i, p := range dropped {
		require.True(t, p.Value() == nil, "cache %d is still reachable", i)
	}
}

func TestDroppedCachesAreFreed(t *testing.T) {
	goroutines, heap := runtime.NumGoroutine(), liveHeap()
	dropped := droppedCaches(1000)
	assert.LessOrEqual(t, runtime.NumGoroutine(), goroutines)
	requireCollected(t, dropped)
	// Timers are stopped by cleanups, which run in their own time. One that was
	// left behind would keep well over 100 bytes.
	assert.Eventually(t, func() bool { return liveHeap()-heap < 100*1000 }, time.Minute, time.Millisecond)
}

func TestACacheFromABubbleIsCollectedOutsideIt(t *testing.T) {
	var dropped []weak.Pointer[intCache]
	synctest.Test(t, func(*testing.T) { dropped = droppedCaches(100) })
	requireCollected(t, dropped)

	synctest.Test(t, func(t *testing.T) {
		requireCollected(t, droppedCaches(100))
		passTime(2 * time.Hour) // their timers fire to no effect
	})
}

func TestTheTimerRunsOnTheRealClock(t *testing.T) {
	causes := make(chan concurrent.Cause, 1)
	c := newCache(t, intConfig{TTL: 1, OnRemove: func(_, _ int, cause concurrent.Cause) { causes <- cause }})
	c.Set(1, 1)
	runtime.GC()
	assert.Equal(t, concurrent.Expired, <-causes)
}

func TestOnlyEntriesWithADeadlinePayForOne(t *testing.T) {
	const n = 50_000
	bytesEach := func(cfg intConfig, ttl time.Duration) float64 {
		before := liveHeap()
		c := concurrent.Must(concurrent.New(cfg))
		for key := range n {
			c.SetWithTTL(key, key, ttl)
		}
		defer runtime.KeepAlive(c)
		return float64(liveHeap()-before) / n
	}
	plain := bytesEach(intConfig{Hasher: identity}, concurrent.Forever)
	assert.InDelta(t, plain, bytesEach(intConfig{Hasher: identity, TTL: time.Hour}, concurrent.Forever), 4)
	assert.Greater(t, bytesEach(intConfig{Hasher: identity}, time.Hour), plain+8)
}
