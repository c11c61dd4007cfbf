package concurrent_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
	"github.com/dashcache/dashcache/policy"
)

// removers each make key 1 leave a full cache of two entries.
var removers = map[string]struct {
	remove func(*intCache)
	cause  concurrent.Cause
}{
	"Delete":          {func(c *intCache) { c.Delete(1) }, concurrent.Deleted},
	"DeleteFunc":      {func(c *intCache) { c.DeleteFunc(func(key, _ int) bool { return key == 1 }) }, concurrent.Deleted},
	"Clear":           {(*intCache).Clear, concurrent.Deleted},
	"overwrite":       {func(c *intCache) { c.Set(1, 5) }, concurrent.Replaced},
	"insert":          {func(c *intCache) { c.Set(3, 3) }, concurrent.Evicted},
	"GetOrSetWithTTL": {func(c *intCache) { c.GetOrSetWithTTL(3, 3, time.Hour) }, concurrent.Evicted},
	"Resize":          {func(c *intCache) { _ = c.Resize(1, 0) }, concurrent.Evicted},
	"SetTTL":          {func(c *intCache) { c.SetTTL(1, 0) }, concurrent.Expired},
	"Compute": {func(c *intCache) {
		c.Compute(1, func(int, bool) (int, concurrent.Op) { return 0, concurrent.OpDelete })
	}, concurrent.Deleted},
}

func TestListenerMayUseTheCache(t *testing.T) {
	for name, r := range removers {
		var c *intCache
		var causes []concurrent.Cause
		c = newCache(t, intConfig{MaxEntries: 2, Policy: policy.FIFO(), OnRemove: func(key, value int, cause concurrent.Cause) {
			if key == 1 && value == 1 {
				causes = append(causes, cause)
				c.Get(key)
				c.Set(key, -1)
				c.Delete(key)
				require.NoError(t, c.Resize(c.Len()+1, 0))
				c.Clear()
			}
		}})
		fill(c, 1, 3)
		r.remove(c)
		require.Equal(t, []concurrent.Cause{r.cause}, causes, name)
	}
}

func TestFailingListenerLeavesTheChangeDone(t *testing.T) {
	for how, fail := range failures {
		for name, r := range removers {
			failing := true
			c := newCache(t, intConfig{MaxEntries: 2, Policy: policy.FIFO(), OnRemove: func(int, int, concurrent.Cause) {
				if failing {
					fail()
				}
			}})
			fill(c, 1, 3)
			require.False(t, returns(func() { r.remove(c) }), "%s in %s", how, name)
			require.NotEqual(t, 1, contents(c)[1], "%s in %s", how, name)
			failing = false
			require.True(t, c.Set(1, 1))
		}
	}
}

func TestFailingListenerOfAnOverwriteWithoutTheLockFreesTheKey(t *testing.T) {
	for how, fail := range failures {
		for _, cfg := range []intConfig{{}, {TTL: time.Hour}} {
			cfg.OnRemove = func(int, int, concurrent.Cause) { fail() }
			c := newCache(t, cfg)
			c.Set(1, 1)
			require.False(t, returns(func() { c.Set(1, 2) }), how)
			require.False(t, returns(func() { c.Compute(1, addOne) }), how)
			require.Equal(t, map[int]int{1: 3}, contents(c), how)
		}
	}
}

func TestFailingListenerStillHearsOfEveryRemoval(t *testing.T) {
	for how, fail := range failures {
		heard := 0
		c := newCache(t, intConfig{MaxWeight: 3000, Weigher: weighValue, OnRemove: func(int, int, concurrent.Cause) {
			if heard++; heard%100 == 1 {
				fail()
			}
		}})
		for key := range 3000 {
			c.Set(key, 1)
		}
		require.False(t, returns(func() { c.Set(-1, 3000) }), how)
		require.Equal(t, 3000, heard, how)
		require.Equal(t, map[int]int{-1: 3000}, contents(c), how)
	}
}

func TestAFailingFunctionOfTheConfigChangesNothing(t *testing.T) {
	for how, fail := range failures {
		failing := false
		maybeFail := func() {
			if failing {
				fail()
			}
		}
		for field, cfg := range map[string]intConfig{
			"Weigher": {MaxEntries: 2, Weigher: func(int, int) int64 { maybeFail(); return 1 }},
			"Cost":    {MaxEntries: 2, Cost: func(int, int) int64 { maybeFail(); return 2 }},
			"TTLFunc": {MaxEntries: 2, TTLFunc: func(int, int) time.Duration { maybeFail(); return time.Hour }},
			"Hasher":  {MaxEntries: 2, Hasher: func(key int) uint64 { maybeFail(); return uint64(key) }},
		} {
			c := newCache(t, cfg)
			fill(c, 1, 3)
			failing = true
			writes := []func(){
				func() { c.Set(1, 9) },
				func() { c.Set(3, 9) },
				func() { _, _, _ = c.TrySet(1, 9) },
				func() { c.GetOrSet(3, 9) },
				func() { c.Compute(1, func(int, bool) (int, concurrent.Op) { return 9, concurrent.OpSet }) },
				func() { c.Compute(3, addOne) },
				func() { c.AsMap().CompareAndSwap(1, 1, 9) },
			}
			if cfg.TTLFunc == nil { // which is not asked where a call names the TTL
				writes = append(writes, func() { c.SetWithTTL(1, 9, time.Hour) }, func() { c.GetOrSetWithTTL(3, 9, time.Hour) })
			}
			for _, write := range writes {
				require.False(t, returns(write), "%s in %s", how, field)
			}
			failing = false
			require.Equal(t, map[int]int{1: 1, 2: 2}, contents(c))
			require.True(t, c.Set(1, 1) && c.Set(3, 3), "a key is still held")
		}
	}
}

func TestUserCodeThatFailsInALoadWithATimeoutFreesTheKey(t *testing.T) {
	capturePanicLog(t)
	for how, fail := range failures {
		for _, culprit := range []string{"loader", "late loader", "TTLFunc", "Cost"} {
			runInBubble(t, how+" in "+culprit, func(t *testing.T) {
				failIn := func(place string, value int) {
					if place == culprit && value == 1 {
						fail()
					}
				}
				c := newCache(t, intConfig{
					LoadTimeout: time.Minute,
					TTLFunc:     func(_, value int) time.Duration { failIn("TTLFunc", value); return time.Hour },
					Cost:        func(_, value int) int64 { failIn("Cost", value); return 2 },
				})
				load := func(context.Context, int) (int, error) {
					time.Sleep(time.Second)
					if failIn("loader", 1); culprit == "late loader" {
						time.Sleep(time.Minute)
						fail()
					}
					return 1, nil
				}
				starter, joiner := startLoad(t.Context(), c, 1, load), startLoad(t.Context(), c, 1, load)
				started, joined := starter(), joiner()
				require.Equal(t, how == "panic" && culprit != "late loader", started.panicked != nil)
				require.True(t, started.panicked != nil || started.err != nil)
				require.Error(t, joined.err)
				require.Equal(t, culprit == "late loader", errors.Is(joined.err, context.DeadlineExceeded))

				// Neither the timer nor the late loader may end the load a second time.
				requireLoaded(t, c, 1, loadsValue(2), 2)
				passTime(2 * time.Minute)
				require.Equal(t, map[int]int{1: 2}, contents(c))
				require.Equal(t, concurrent.Stats{Misses: 3, Inserts: 1, Loads: 2, LoadErrors: 1}, c.Stats())
			})
		}
	}
}

func TestAListenerThatFailsOnARefreshThatFoundNothing(t *testing.T) {
	capturePanicLog(t)
	for how, fail := range failures {
		runInBubble(t, how, func(t *testing.T) {
			heard := 0
			c := newCache(t, intConfig{RefreshAfter: time.Second, OnRemove: func(int, int, concurrent.Cause) { heard++; fail() }})
			c.Set(1, 1)
			passTime(time.Second)
			requireLoaded(t, c, 1, func(context.Context, int) (int, error) { return 0, concurrent.ErrNotFound }, 1)
			synctest.Wait()
			require.Equal(t, 1, heard)
			require.Zero(t, c.Len())
			requireLoaded(t, c, 1, loadsValue(2), 2)
		})
	}
}

func TestWeigherRunsOncePerWriteAndMayUseTheCache(t *testing.T) {
	var c *intCache
	calls := 0
	c = newCache(t, intConfig{MaxWeight: 2000, Weigher: func(key, _ int) int64 {
		calls++
		c.Delete(-key - 1)
		return 1
	}})
	fill(c, 0, 5000)
	require.NoError(t, c.Resize(0, 10))
	c.Clear()
	require.Equal(t, 5000, calls)
}

// fragile is a policy that calls trip before each of its methods.
type fragile struct {
	policy.HitListener
	trip func()
}

func (f fragile) Name() string { return "fragile" }

func (f fragile) New(s policy.Segment) policy.Policy {
	f.trip()
	return fragile{policy.LRU().New(s).(policy.HitListener), f.trip}
}

func (f fragile) Insert(e policy.Entry)               { f.trip(); f.HitListener.Insert(e) }
func (f fragile) Hit(e policy.Entry)                  { f.trip(); f.HitListener.Hit(e) }
func (f fragile) Update(e policy.Entry, old int64)    { f.trip(); f.HitListener.Update(e, old) }
func (f fragile) Remove(e policy.Entry, evicted bool) { f.trip(); f.HitListener.Remove(e, evicted) }
func (f fragile) Victim(newcomer uint64) int          { f.trip(); return f.HitListener.Victim(newcomer) }

func TestPolicyThatFailsAnywhereLeavesTheCacheWhole(t *testing.T) {
	for how, fail := range failures {
		// Every so many calls, whichever method that is, the policy fails.
		for _, period := range []int{211, 1999, 5003} {
			calls, failed := 0, 0
			c := newCache(t, intConfig{MaxWeight: 6000, Weigher: weighValue, Hasher: identity, Policy: fragile{trip: func() {
				if calls++; period > 0 && calls%period == 0 {
					fail()
				}
			}}})
			for i := range max(scaledAlone(6000), 2000) {
				if !returns(func() {
					c.Set(i, 1+i%3)
					c.Get(i - 5)
					c.Set(i-7, 2)
					switch i % 2000 {
					case 1500:
						c.Set(-1, 3000)
					case 1999:
						c.Clear()
					}
				}) {
					failed++
				}
				require.LessOrEqual(t, c.Weight(), int64(6000))
			}
			require.Positive(t, failed, how)
			period = 0
			require.True(t, c.Set(0, 1))
		}
	}
}

func TestLimitsHoldAfterAPolicyFailsUnderResize(t *testing.T) {
	for how, fail := range failures {
		for _, limit := range []int{0, 10_000} {
			// From this call on, the policy fails every time.
			for _, lastsFor := range []int{0, 1, 700, 3000} {
				left := math.MaxInt
				frail := fragile{trip: func() {
					if left--; left < 0 {
						fail()
					}
				}}
				for _, p := range []policy.Factory{frail, policy.Auto(frail, frail)} {
					name := fmt.Sprintf("%s in %s after %d calls, from limit %d", how, p.Name(), lastsFor, limit)
					c, removed := newLoggedCache(t, intConfig{MaxEntries: limit, Policy: p})
					fill(c, 0, 5000)
					left = lastsFor
					require.False(t, returns(func() { _ = c.Resize(100, 0) }), name)
					left = math.MaxInt

					// Either the limit is the old one, or it holds.
					want := 5000
					if now, _ := c.Limits(); now != limit {
						want = 100
					}
					require.Len(t, contents(c), want, name)
					require.Len(t, removed.take(), 5000-want, name)
					require.NoError(t, c.Resize(50, 0), name)
					fill(c, 0, 1000)
					require.Equal(t, 50, c.Len(), name)
				}
			}
		}
	}
}
