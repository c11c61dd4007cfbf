package concurrent_test

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
)

// valueMinutes is a TTLFunc by which a value is its own lifetime in minutes.
func valueMinutes(_, value int) time.Duration {
	if value == math.MaxInt {
		return concurrent.Forever
	}
	return time.Duration(value) * time.Minute
}

// counted returns f, and the number of times that it has been called.
func counted[T any](f func(key, value int) T) (func(key, value int) T, *atomic.Int32) {
	calls := new(atomic.Int32)
	return func(key, value int) T { calls.Add(1); return f(key, value) }, calls
}

// valueWrites are the ways to store a value under key 1 without naming a TTL.
var valueWrites = map[string]struct {
	inserts, overwrites bool
	write               func(c *intCache, value int)
}{
	"Set":              {true, true, func(c *intCache, v int) { c.Set(1, v) }},
	"TrySet":           {true, true, func(c *intCache, v int) { _, _, _ = c.TrySet(1, v) }},
	"Compute":          {true, true, func(c *intCache, v int) { computeTo(c, v, concurrent.OpSet) }},
	"GetOrSet":         {true, false, func(c *intCache, v int) { c.GetOrSet(1, v) }},
	"Map.Store":        {true, true, func(c *intCache, v int) { c.AsMap().Store(1, v) }},
	"Map.Swap":         {true, true, func(c *intCache, v int) { c.AsMap().Swap(1, v) }},
	"Map.LoadAndStore": {true, true, func(c *intCache, v int) { c.AsMap().LoadAndStore(1, v) }},
	"Map.LoadOrStore":  {true, false, func(c *intCache, v int) { c.AsMap().LoadOrStore(1, v) }},
	"Map.Compute": {true, true, func(c *intCache, v int) {
		c.AsMap().Compute(1, func(int, bool) (int, bool) { return v, false })
	}},
	"Map.CompareAndSwap": {false, true, func(c *intCache, v int) {
		old, _ := c.Peek(1)
		c.AsMap().CompareAndSwap(1, old, v)
	}},
	"Map.LoadOrCompute": {true, false, func(c *intCache, v int) {
		c.AsMap().LoadOrCompute(1, func() int { return v })
	}},
	"Map.LoadOrTryCompute": {true, false, func(c *intCache, v int) {
		c.AsMap().LoadOrTryCompute(1, func() (int, bool) { return v, false })
	}},
	"GetOrLoad": {true, false, func(c *intCache, v int) {
		_, _ = c.GetOrLoad(context.Background(), 1, loadsValue(v))
	}},
	"GetOrLoadAll": {true, false, func(c *intCache, v int) {
		_, _ = c.GetOrLoadAll(context.Background(), []int{1}, (&slowBackend{value: v}).loadAll)
	}},
}

// writePaths are caches whose writes take different ways through the store.
var writePaths = map[string]intConfig{
	"unlimited":  {},
	"limited":    {MaxEntries: 10},
	"listened":   {MaxEntries: 10, OnRemove: func(int, int, concurrent.Cause) {}},
	"weighed":    {MaxWeight: 100, Weigher: func(_, value int) int64 { return int64(value & 7) }},
	"own policy": {MaxEntries: 10, Policy: fragile{trip: func() {}}},
	"refreshing": {RefreshAfter: 1000 * time.Hour},
}

// requireValuesLifetime checks that key 1 has value, for the time that valueMinutes gives.
func requireValuesLifetime(t *testing.T, c *intCache, value int) {
	t.Helper()
	require.Equal(t, map[int]int{1: value}, contents(c))
	if value == math.MaxInt {
		passTime(24 * time.Hour)
		require.True(t, c.Contains(1))
		return
	}
	requireLivesFor(t, c, valueMinutes(1, value))
	passTime(time.Second)
	require.Zero(t, c.Len(), "the timer should know of the deadline")
}

func TestTTLFuncIsAskedOnceForEachValueStored(t *testing.T) {
	const absent, forever = 0, math.MaxInt
	for kind, cfg := range writePaths {
		for name, tc := range valueWrites {
			runInBubble(t, kind+"/"+name, func(t *testing.T) {
				for _, old := range []int{absent, 2, 9, forever} {
					for _, value := range []int{5, forever} {
						var asked *atomic.Int32
						cfg.TTLFunc, asked = counted(valueMinutes)
						c := newCache(t, cfg)
						if old != absent {
							c.Set(1, old)
							passTime(time.Minute)
						}
						asked.Store(0)
						tc.write(c, value)
						if old == absent && tc.inserts || old != absent && tc.overwrites {
							requireValuesLifetime(t, c, value)
							require.EqualValues(t, 1, asked.Load(), "%d over %d", value, old)
						} else {
							require.Zero(t, asked.Load(), "%d over %d", value, old)
						}
					}
				}
			})
		}
	}
}

func TestTTLFuncTimesARefreshedValue(t *testing.T) {
	for name, refresh := range map[string]func(c *intCache, value int){
		"single": valueWrites["GetOrLoad"].write,
		"bulk":   valueWrites["GetOrLoadAll"].write,
	} {
		for _, value := range []int{-1, 0, 5, 90} {
			runInBubble(t, fmt.Sprint(name, "/", value), func(t *testing.T) {
				ttl, asked := counted(valueMinutes)
				c, removed := newLoggedCache(t, intConfig{TTLFunc: ttl, RefreshAfter: time.Minute})
				c.Set(1, 60)
				passTime(time.Minute)
				refresh(c, value)
				synctest.Wait()
				assert.EqualValues(t, 2, asked.Load())
				if value > 0 {
					requireValuesLifetime(t, c, value)
					return
				}
				assert.Empty(t, contents(c))
				assert.Equal(t, intRemovals{{1, 60, concurrent.Expired}}, removed.take())
			})
		}
	}
}

func TestTTLFuncIsNotAskedWhereTheTTLIsNamed(t *testing.T) {
	for name, write := range map[string]func(t *testing.T, c *intCache){
		"SetWithTTL":      func(_ *testing.T, c *intCache) { c.SetWithTTL(1, 5, time.Hour) },
		"GetOrSetWithTTL": func(_ *testing.T, c *intCache) { c.GetOrSetWithTTL(1, 5, time.Hour) },
		"SetTTL":          func(_ *testing.T, c *intCache) { c.SetWithTTL(1, 5, 1); c.SetTTL(1, time.Hour) },
		"Compute keep": func(_ *testing.T, c *intCache) {
			c.SetWithTTL(1, 5, time.Hour)
			computeTo(c, 7, concurrent.OpKeep)
		},
		"a snapshot": func(t *testing.T, c *intCache) { restoreOne(t, c, time.Hour) },
	} {
		runInBubble(t, name, func(t *testing.T) {
			ttl, asked := counted(valueMinutes)
			c := newCache(t, intConfig{TTLFunc: ttl})
			write(t, c)
			requireLivesFor(t, c, time.Hour)
			assert.Zero(t, asked.Load())
		})
	}
}

// restoreOne has c restore a snapshot in which key 1 holds 5.
func restoreOne(t *testing.T, c *intCache, ttl time.Duration) {
	var file bytes.Buffer
	source := newCache(t, intConfig{})
	source.SetWithTTL(1, 5, ttl)
	require.NoError(t, source.Save(&file))
	require.NoError(t, c.Restore(&file))
}

func TestTTLFuncTimesARestoredValueThatHadNoDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ttl, asked := counted(valueMinutes)
		c := newCache(t, intConfig{TTLFunc: ttl})
		restoreOne(t, c, concurrent.Forever)
		requireValuesLifetime(t, c, 5)
		assert.EqualValues(t, 1, asked.Load())
	})
}

func TestAValueWithNoTimeLeftRemovesItsKeyAsSetWithTTLDoes(t *testing.T) {
	for name, tc := range valueWrites {
		for _, ttl := range []time.Duration{0, -1, math.MinInt64} {
			runInBubble(t, name+"/"+ttl.String(), func(t *testing.T) {
				c, removed := newLoggedCache(t, intConfig{MaxEntries: 1, TTLFunc: func(int, int) time.Duration { return ttl }})
				c.SetWithTTL(2, 2, time.Hour)
				tc.write(c, 5)
				assert.Equal(t, map[int]int{2: 2}, contents(c), "it needs no room")
				assert.Empty(t, removed.take(), "it was never stored")

				c.Delete(2)
				c.SetWithTTL(1, 1, time.Hour)
				removed.take()
				tc.write(c, 5)
				if tc.overwrites {
					assert.Zero(t, c.Len())
					assert.Equal(t, intRemovals{{1, 1, concurrent.Expired}}, removed.take())
				} else {
					assert.Equal(t, map[int]int{1: 1}, contents(c))
				}
				assert.EqualValues(t, 2, c.Stats().Inserts)
				assert.Zero(t, c.Stats().Updates+c.Stats().Rejections+c.Stats().LoadErrors)
			})
		}
	}
}

func TestWhatCallsReturnForAValueWithNoTimeLeft(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const spent = -5
		c := newCache(t, intConfig{TTLFunc: valueMinutes})
		results := func(values ...any) []any { return values }
		present := func() *intCache { c.Set(1, 1); return c }

		assert.False(t, present().Set(1, spent))
		assert.Equal(t, results(1, true, nil), results(present().TrySet(1, spent)))
		assert.Equal(t, results(1, true), results(present().AsMap().Swap(1, spent)))
		assert.True(t, present().AsMap().CompareAndSwap(1, 1, spent))
		assert.Equal(t, results(0, false), results(present().Compute(1, func(int, bool) (int, concurrent.Op) {
			return spent, concurrent.OpSet
		})))
		assert.Equal(t, results(spent, false), results(c.GetOrSet(1, spent)))
		assert.Equal(t, results(spent, false), results(c.AsMap().LoadOrCompute(1, func() int { return spent })))

		b := &slowBackend{delay: time.Second, value: spent}
		starter, joiner, bulk := startLoad(t.Context(), c, 1, b.load), startLoad(t.Context(), c, 1, b.load), startLoadAll(t.Context(), c, b, 1, 2)
		assert.Equal(t, loadOutcome[int]{value: spent, took: time.Second}, starter())
		assert.Equal(t, loadOutcome[int]{value: spent, took: time.Second}, joiner())
		assert.Equal(t, map[int]int{1: spent, 2: spent}, bulk().value)
		assert.Zero(t, c.Len())
	})
}

func TestIdleTTLAppliesBesideTTLFunc(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intConfig{TTLFunc: valueMinutes, IdleTTL: 2 * time.Minute})
		for _, value := range []int{10, math.MaxInt} {
			c.Set(1, value)
			requireLivesFor(t, c, 2*time.Minute)
		}
		c.Set(1, 10)
		for range 9 {
			passTime(time.Minute)
			c.Get(1)
		}
		requireLivesFor(t, c, time.Minute)
	})
}

func TestTTLFuncIsRefusedBesideTTL(t *testing.T) {
	_, err := concurrent.New(intConfig{TTL: time.Minute, TTLFunc: valueMinutes})
	require.EqualError(t, err, "dashcache: TTL is 1m0s, but TTLFunc is set too")
}

func TestATokenRevokedDuringItsLoadIsNotServed(t *testing.T) {
	for name, tc := range loadBeaters {
		// The write may also come between the loader's return and the store.
		for _, moment := range []time.Duration{0, 1500 * time.Millisecond} {
			runInBubble(t, name+"/"+moment.String(), func(t *testing.T) {
				c := newCache(t, intConfig{TTLFunc: func(_, value int) time.Duration {
					if value == 5 {
						time.Sleep(time.Second)
					}
					return time.Hour
				}})
				load := startLoad(t.Context(), c, 1, (&slowBackend{delay: time.Second, value: 5}).load)
				passTime(moment)
				tc.write(c)
				assert.Equal(t, 5, load().value)
				assert.Equal(t, tc.holds, contents(c))
			})
		}
	}
}

func TestAValueWithNoTimeLeftBeatsALoad(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intConfig{TTLFunc: valueMinutes})
		load := startLoad(t.Context(), c, 1, (&slowBackend{delay: time.Second, value: 5}).load)
		c.Set(1, 0)
		load()
		assert.Empty(t, contents(c))
	})
}
